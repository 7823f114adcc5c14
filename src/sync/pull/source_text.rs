//! Writes a text from Moodle the way that an existing source file would say it.

use mdl_base::config::Dialect;
use mdl_base::html::Link;
use mdl_base::names::PLUGINFILE;
use mdl_core::{Field, Format, Text};

use super::convert::{self, Earlier};
use super::in_place::Source;
use super::three_way::Merged;
use crate::compile::Module;
use crate::sync::Syncer;

/// The links of one of a module's texts, each as it was typed and as it was sent.
pub struct TypedLinks(Vec<(String, String)>, Option<Dialect>);

impl TypedLinks {
    /// Links to attachments count only `with_files`.
    pub fn of(module: &Module, field: Field, syncer: &Syncer, with_files: bool) -> Self {
        let links = module.text(field).into_iter().flat_map(|text| &text.links);
        let links = links.filter(|(_, sent)| with_files || !sent.starts_with(PLUGINFILE));
        Self(
            links.map(|(typed, sent)| (typed.replace(' ', "%20"), syncer.url(sent))).collect(),
            module.dialect.as_deref().cloned(),
        )
    }

    pub fn resolve(&self, link: &Link<'_>) -> Option<String> {
        self.0.iter().find(|(typed, _)| *typed == link.url.replace(' ', "%20")).map(|(_, sent)| sent.clone())
    }

    /// Markdown that Moodle has stored as such, with its links as they were typed.
    pub fn in_markdown(&self, text: &Text) -> Option<String> {
        (text.format == Format::MARKDOWN).then(|| self.retyped(text.stored.clone()))
    }

    fn retyped(&self, markdown: String) -> String {
        let retype = |text: String, (typed, sent): &(String, String)| {
            text.replace(&format!("]({sent})"), &format!("](\0{typed})"))
        };
        self.0.iter().fold(markdown, retype).replace("](\0", "](")
    }

    /// `source` with the edits from `base` to `theirs`. See [`Source::with_edits`].
    pub fn in_place(&self, source: &str, base: &Text, theirs: &Text, id_prefix: &str) -> Option<Merged> {
        let dialect = self.1.as_ref();
        let render =
            |text: &str| convert::rendered(text, dialect, id_prefix, &mut |link| self.resolve(&link));
        Source { text: source, dialect, render: &render, retype: &|text| self.retyped(text) }
            .with_edits(base.as_html(), theirs.as_html())
    }

    /// Any text as Markdown, if that loses nothing. The blocks of `source` that still hold stay as they were typed.
    pub fn converted(&self, text: &Text, source: &str, id_prefix: &str) -> Option<String> {
        let earlier =
            Earlier { source, id_prefix, resolve: &mut |link| self.resolve(&link), dialect: self.1.as_ref() };
        convert::to_markdown(text.as_html(), Some(earlier))
    }
}
