//! Finds the line that each element of a rendered text comes from, by matching the words of the two.
//!
//! That works alike for Markdown in either mode, HTML, Typst and questions, and costs a build nothing.

use std::path::Path;
use std::time::{Duration, Instant};

use mdl_base::diagnostic::Place;
use mdl_base::disk::{self, Loader};
use mdl_base::html::tokens::{Token, TokenKind, tokens};
use mdl_base::names;
use similar::{Algorithm, DiffOp};

/// After this long, the rest is matched roughly.
const PATIENCE: Duration = Duration::from_millis(500);

pub struct Located<'h, 'p> {
    sources: Vec<(&'p Path, String)>,
    /// Each tag, with the source and the offset there of the first word from it on that both have.
    pub tags: Vec<(Token<'h>, Option<(usize, usize)>)>,
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

impl<'h, 'p> Located<'h, 'p> {
    pub fn new(html: &'h str, sources: impl Iterator<Item = &'p Path>) -> Self {
        let mut sources: Vec<_> =
            sources.map(|path| (path, Loader::default().text(path).unwrap_or_default())).collect();
        sources.dedup_by_key(|(path, _)| *path);
        let (mut typed, mut places) = (Vec::new(), Vec::new());
        for (index, (path, text)) in sources.iter().enumerate() {
            let start = super::body(path, text, Default::default()).map_or(0, |body| body.start);
            for word in words(&text[start..]) {
                typed.push(disk::hash(word));
                places.push((index, word.as_ptr().addr() - text.as_ptr().addr()));
            }
        }
        let (mut shown, mut tags) = (Vec::new(), Vec::new());
        for token in tokens(html).filter(|token| token.kind != TokenKind::Opaque) {
            let value = |name| token.attribute(name).map(|attribute| attribute.value()).unwrap_or_default();
            let text = match token.kind {
                TokenKind::Text => html_escape::decode_html_entities(token.text()),
                _ if token.opens(&["img"]) => format!(
                    "{} {}",
                    value("alt"),
                    names::decode(value("src").rsplit('/').next().unwrap_or_default())
                )
                .into(),
                _ => "".into(),
            };
            tags.extend((token.kind != TokenKind::Text).then_some((token, shown.len())));
            shown.extend(words(&text).map(disk::hash));
        }
        let mut found = vec![None; shown.len() + 1];
        for step in similar::capture_diff_slices_deadline(
            Algorithm::Myers,
            &typed,
            &shown,
            Some(Instant::now() + PATIENCE),
        ) {
            if let DiffOp::Equal { old_index, new_index, len } = step {
                (0..len).for_each(|count| found[new_index + count] = Some(places[old_index + count]));
            }
        }
        found[shown.len()] = found.iter().rev().find_map(|place| *place);
        (0..shown.len()).rev().for_each(|index| found[index] = found[index].or(found[index + 1]));
        Self { sources, tags: tags.into_iter().map(|(tag, word)| (tag, found[word])).collect() }
    }

    pub fn place(&self, (source, offset): (usize, usize)) -> Place {
        let (path, text) = &self.sources[source];
        Place::in_text(path, text, offset)
    }

    /// The source and the offset at which `line` of `path` ends.
    pub fn end_of(&self, path: &Path, line: usize) -> Option<(usize, usize)> {
        let source = self.sources.iter().position(|(own, _)| *own == path)?;
        Some((source, self.sources[source].1.split_inclusive('\n').take(line).map(str::len).sum()))
    }
}
