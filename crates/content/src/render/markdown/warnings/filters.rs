//! Damage by the default filters. They work on HTML, so each case is traced back to the source.

use mdl_base::html::tokens::{Inside, TokenKind, tokens};

use super::{Findings, Problem};
use crate::render::filters::{emoticons, mathjax};
use crate::render::markdown::commonmark::Reading;
use crate::render::markdown::extra::Rendered;

/// Tracing a case back reads the whole text.
const MOST_TRACED: usize = 20;
/// How much of what surrounds a case is compared.
const CONTEXT_BYTES: usize = 24;

pub fn find(meant: &Reading<'_>, shown: &Rendered) -> Findings {
    let html = &*shown.html;
    let braces = mathjax::braced_tags(html)
        .into_iter()
        .filter(|range| html[range.clone()].contains("</") || html[range.clone()].contains("/>"));
    let braces = braces.map(|range| (range.start..range.start + 1, Problem::Braces));

    let mut code = Inside::default();
    let mut in_code = Vec::new();
    let mut in_tags = Vec::new();
    for token in tokens(html) {
        if code.step(&token, token.opens(&["code"])) && token.kind == TokenKind::Text {
            in_code.push(token.range.clone());
        }
        // In an attribute, the picture's own tag tears the element apart.
        for attribute in token.attributes().filter(|_| !code.is_open()) {
            let at = attribute.range.start;
            in_tags.extend(
                emoticons::find(attribute.written).map(|(range, _)| at + range.start..at + range.end),
            );
        }
    }
    let replaced = emoticons::replaced(html).into_iter().map(|(range, _)| range);
    let accidents = replaced
        .filter(|range| emoticons::is_accident(html, range) || mathjax::shields(&in_code, range.start));
    let smileys = accidents
        .map(|range| (range, Problem::Emoticon))
        .chain(in_tags.into_iter().map(|range| (range, Problem::EmoticonInTag)));

    let cases = braces.take(MOST_TRACED).chain(smileys.take(MOST_TRACED));
    cases.map(|(range, problem)| (trace(meant.source, html, range.start, &html[range]), problem)).collect()
}

/// The place in `source` where `written` has the surroundings most like those at `at` in `html`.
fn trace(source: &str, html: &str, at: usize, written: &str) -> usize {
    let (source_bytes, html_bytes) = (source.as_bytes(), html.as_bytes());
    let nth = html[..at].matches(written).count();
    let likeness = |&(index, (candidate, _)): &(usize, (usize, &str))| {
        let before = source_bytes[..candidate].iter().rev().zip(html_bytes[..at].iter().rev());
        let after = source_bytes[candidate..].iter().zip(&html_bytes[at..]);
        let same = before.take(CONTEXT_BYTES).take_while(|(a, b)| a == b).count()
            + after.take(CONTEXT_BYTES).take_while(|(a, b)| a == b).count();
        (same, std::cmp::Reverse(index.abs_diff(nth)))
    };
    source.match_indices(written).enumerate().max_by_key(likeness).map_or(0, |(_, (offset, _))| offset)
}
