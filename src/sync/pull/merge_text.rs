//! Brings the base and Moodle's side of a text into the form of its source, and merges the three.

use std::path::Path;

use mdl_base::config::MarkdownMode;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::html;
use mdl_base::html::tokens::tokens;
use mdl_base::paths;
use mdl_content::render::{self, stored_text};
use mdl_core::canonical_html::detailed_html;
use mdl_core::{Attr, Comparison, Field, Format, Item, Text};

use super::convert;
use super::source_text::TypedLinks;
use super::three_way::{self, Merged, Paragraph};
use crate::compile::Module;
use crate::sync::Syncer;

/// The end of one of these ends a paragraph of an HTML source.
const BLOCKS: [&str; 14] =
    ["p", "li", "ul", "ol", "div", "blockquote", "pre", "table", "h1", "h2", "h3", "h4", "h5", "h6"];

/// The three sides of one text.
pub struct Sides<'a> {
    pub module: &'a Module,
    pub field: Field,
    pub mode: MarkdownMode,
    pub comparison: &'a Comparison,
    pub found: &'a Item,
    pub syncer: &'a Syncer,
}

impl Sides<'_> {
    /// `file`, the text of `source`, merged. `None` if it cannot say what Moodle holds, as a Typst document cannot.
    pub fn merge(&self, source: &Path, file: &str) -> Result<Option<Merged>, Diagnostic> {
        let mut body = render::body(source, file, self.module.lead(source))?;
        if self.module.questions.is_some() && paths::language(source) == "md" {
            body.end =
                body.start + convert::start_of_questions(&file[body.clone()], self.module.dialect.as_deref());
        }
        let merged = self.merge_body(&file[body.clone()], &paths::language(source));
        Ok(merged
            .map(|merged| Merged { text: convert::with_body(file, body.clone(), &merged.text), ..merged }))
    }

    fn merge_body(&self, ours: &str, extension: &str) -> Option<Merged> {
        let theirs = self.found.text(self.field)?;
        let base = self.comparison.base_text(Attr::Text(self.field)).cloned();
        let base = base.map(|(text, format)| stored_text(text, format));
        let (links, id_prefix) = (
            TypedLinks::of(self.module, self.field, self.syncer, true),
            self.syncer.id_prefix(self.module, self.field),
        );
        let is_markdown = self.mode == MarkdownMode::Moodle
            && base.iter().chain([theirs]).all(|text| text.format == Format::MARKDOWN);
        let in_place = base.as_ref().filter(|_| extension == "md" && !is_markdown);
        if let Some(merged) = in_place.and_then(|base| links.in_place(ours, base, theirs, &id_prefix)) {
            return Some(merged);
        }
        let as_source = |text: &Text| match extension {
            "typ" => None,
            "txt" => (text.format == Format::PLAIN).then(|| text.stored.clone()),
            "md" if is_markdown => links.in_markdown(text),
            "md" => links.converted(text, ours, &id_prefix),
            _ => Some(text.as_html().into()),
        };
        let key = |text: &str| match extension {
            "md" if !is_markdown => {
                let html = convert::rendered(text, self.module.dialect.as_deref(), &id_prefix, &mut |link| {
                    links.resolve(&link)
                });
                // Comments render as nothing, and are not all the same for that.
                if html.trim().is_empty() { text.trim().into() } else { detailed_html(&html) }
            }
            "md" | "txt" => text.trim().into(),
            _ => detailed_html(&html::rewrite_links(text, &mut |link| links.resolve(&link))),
        };
        let (base, theirs) = (base.as_ref().and_then(as_source), as_source(theirs)?);
        let [base, ours, theirs] = [base.as_deref(), Some(ours), Some(&theirs)].map(|text| {
            let paragraphs =
                split(text?, extension).into_iter().map(|text| Paragraph { text, key: key(text) });
            Some(paragraphs.collect::<Vec<_>>())
        });
        let gap = if matches!(extension, "md" | "txt") { "\n\n" } else { "\n" };
        Some(three_way::merge(base.as_deref(), &ours?, &theirs?, gap))
    }
}

/// Cuts a source into paragraphs. No cut falls inside a code block or a table.
fn split<'a>(source: &'a str, extension: &str) -> Vec<&'a str> {
    let ends: Vec<usize> = match extension {
        "md" => convert::blocks(source)
            .iter()
            .skip(1)
            .map(|block| source[..block.start].rfind('\n').map_or(0, |end| end + 1))
            .collect(),
        "txt" => source
            .match_indices("\n\n")
            .map(|(end, _)| source.len() - source[end..].trim_start_matches('\n').len())
            .collect(),
        _ => {
            let mut tables = 0usize;
            let ends = tokens(source).filter(|token| {
                tables = (tables + usize::from(token.opens(&["table"])))
                    .saturating_sub(usize::from(token.closes(&["table"])));
                tables == 0 && token.closes(&BLOCKS)
            });
            ends.map(|token| source.len() - source[token.range.end..].trim_start_matches('\n').len())
                .collect()
        }
    };
    let cuts: Vec<_> = [0].into_iter().chain(ends).chain([source.len()]).collect();
    cuts.windows(2)
        .map(|cut| &source[cut[0]..cut[1]])
        .filter(|paragraph| !paragraph.trim().is_empty())
        .collect()
}
