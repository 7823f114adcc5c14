//! Markdown in its two modes: left for Moodle to render, or rendered here.

mod attributes;
mod commonmark;
pub mod extended;
mod extra;
mod formulas;
pub mod questions;
mod rich;
#[cfg(test)]
mod tests;
mod urls;
mod warnings;

use commonmark::Reading;
pub use rich::code_blocks;

use super::{Note, Resolve};

/// What a backslash escapes in Moodle. Before anything else it stays.
const MOODLE_ESCAPES: &[u8] = b"\\`*_{}[]()>#+-.!:|";
/// The elements that Moodle sets apart from the Markdown around them.
#[rustfmt::skip]
const BLOCKS: [&str; 31] = [
    "address", "article", "aside", "blockquote", "details", "div", "dl", "fieldset", "figcaption", "figure",
    "footer", "form", "h1", "h2", "h3", "h4", "h5", "h6", "header", "hgroup", "hr", "iframe", "legend", "nav",
    "ol", "p", "pre", "section", "summary", "table", "ul",
];
/// In these elements, `markdown="1"` makes no paragraphs.
#[rustfmt::skip]
const HOLDS_NO_PARAGRAPH: [&str; 14] =
    ["address", "dd", "dt", "h1", "h2", "h3", "h4", "h5", "h6", "legend", "li", "p", "td", "th"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Mode {
    #[default]
    Moodle,
    Html,
    /// As `Html`, for a text that is [`extended::Expanded`]. Every heading gets an id.
    Extended {
        breaks_lines: bool,
    },
}

pub struct Output {
    /// What is sent: Markdown in [`Mode::Moodle`], HTML in [`Mode::Html`].
    pub text: String,
    /// What Moodle makes of `text` before its filters. Empty in [`Mode::Html`], where that is `text`.
    pub html: String,
    pub notes: Vec<Note>,
}

pub fn render(source: &str, mode: Mode, id_prefix: &str, resolve: Resolve<'_>) -> Output {
    match mode {
        Mode::Moodle => for_moodle(source, resolve),
        Mode::Extended { .. } if source.contains("<span data-item=") => {
            let output = rich::render(source, mode, id_prefix, resolve);
            Output { text: extended::letters::as_typed(&output.text).into(), ..output }
        }
        _ => rich::render(source, mode, id_prefix, resolve),
    }
}

fn for_moodle(source: &str, resolve: Resolve<'_>) -> Output {
    let masked = formulas::mask(source);
    let (meant, shown) = (Reading::new(source, &masked), extra::render(source));
    let edited = urls::resolve(&meant, &shown.marks, resolve).apply(source);
    if edited.text == source {
        return Output { notes: warnings::find(&meant, &shown), text: edited.text, html: shown.html };
    }
    // A new URL can change how Moodle reads a link, for instance by having no space in it.
    let (masked, shown) = (formulas::mask(&edited.text), extra::render(&edited.text));
    let mut notes = warnings::find(&Reading::new(&edited.text, &masked), &shown);
    for note in &mut notes {
        note.offset = edited.original(note.offset);
    }
    Output { text: edited.text, html: shown.html, notes }
}

/// The id that GitHub gives a heading with these words.
pub fn slug(words: &str) -> String {
    words.to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
}

/// Every offset stays.
pub fn without_formulas(source: &str) -> String {
    formulas::mask(source).text
}
