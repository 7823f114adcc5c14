//! The emoticon filter. Emoji stand in for Moodle's pictures.

use std::ops::Range;

use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::{Inside, TokenKind, tokens};

use super::mathjax;

#[rustfmt::skip]
const EMOTICONS: [(&str, &str); 30] = [
    (":-)", "🙂"), (":)", "🙂"), (":-D", "😃"), (";-)", "😉"), (":-/", "😕"), ("V-.", "🤔"),
    (":-P", "😛"), (":-p", "😛"), ("B-)", "😎"), ("^-)", "😊"), ("8-)", "😳"), (":o)", "🤡"),
    (":-(", "🙁"), (":(", "🙁"), ("8-.", "😌"), (":-I", "😳"), (":-X", "😘"), ("8-o", "😮"),
    ("P-|", "🤕"), ("8-[", "😠"), ("(grr)", "😠"), ("xx-P", "😵"), ("|-.", "😴"), ("}-]", "😈"),
    ("(h)", "❤️"), ("(heart)", "❤️"), ("(y)", "👍"), ("(n)", "👎"), ("(martin)", "🧔"), ("( )", "🥚"),
];

/// Each emoticon in `text`, and its picture. Moodle needs no space around one.
pub fn find(text: &str) -> impl Iterator<Item = (Range<usize>, &'static str)> {
    let bytes = text.as_bytes();
    let can_start = |at: &usize| matches!(bytes[*at..], [b':' | b'(', ..] | [_, b'-', ..] | [b'x', b'x', ..]);
    (0..bytes.len()).filter(can_start).filter_map(|at| {
        let (written, picture) =
            EMOTICONS.iter().find(|(written, _)| bytes[at..].starts_with(written.as_bytes()))?;
        Some((at..at + written.len(), *picture))
    })
}

/// Whether the emoticon at `range` is no face that stands alone, but something like `f(n)` or `8-ounce`.
pub fn is_accident(text: &str, range: &Range<usize>) -> bool {
    let written = &text[range.clone()];
    ["(h)", "(y)", "(n)", "( )"].contains(&written)
        || text[range.end..].starts_with(char::is_alphanumeric)
        || !written.starts_with([':', ';']) && text[..range.start].ends_with(char::is_alphanumeric)
}

/// Percent-encodes the end of each emoticon in `url`. The filter would tear the tag of `08-outline.png` apart.
pub fn hide_in_url(url: &str) -> String {
    let mut edits = Edits::default();
    for (range, _) in find(url) {
        edits.replace(range.end - 1..range.end, format!("%{:02X}", url.as_bytes()[range.end - 1]));
    }
    edits.apply(url).text
}

/// The emoticons that the filter replaces in the text of `html`.
pub fn replaced(html: &str) -> Vec<(Range<usize>, &'static str)> {
    let formulas = mathjax::formulas(html);
    let mut skipped = Inside::default();
    let mut all = Vec::new();
    for token in tokens(html) {
        let starts =
            token.opens(&["pre"]) || token.opens(&["span"]) && token.text().contains("class=\"nolink");
        if !skipped.step(&token, starts) && token.kind == TokenKind::Text {
            let at = token.range.start;
            let found =
                find(token.text()).map(|(range, picture)| (at + range.start..at + range.end, picture));
            all.extend(found.filter(|(range, _)| !mathjax::shields(&formulas, range.start)));
        }
    }
    all
}

pub fn replace(html: &str) -> String {
    let mut edits = Edits::default();
    for (range, picture) in replaced(html) {
        edits.replace(range, format!("<span class=\"icon emoticon\">{picture}</span>"));
    }
    edits.apply(html).text
}
