//! Takes out comments, which is where solutions are kept.

use std::ops::Range;

use pulldown_cmark::Event;

use super::{Expanded, is_in};
use crate::diagnostic::Severity;
use crate::render::html::edits::Edits;
use crate::render::html::tokens::{TokenKind, tokens};
use crate::render::markdown::{code_blocks, commonmark, formulas};

const PAIRS: [(&str, &str); 3] = [("%%", "%%"), ("<!--", "-->"), ("{% comment %}", "{% endcomment %}")];

pub fn remove(expanded: &mut Expanded) {
    let text = &expanded.text;
    if !PAIRS.iter().any(|(opening, _)| text.contains(opening)) {
        return;
    }
    let mut code = code_blocks(text);
    code.extend(
        commonmark::parser(text)
            .into_offset_iter()
            .filter_map(|(event, range)| matches!(event, Event::Code(_)).then_some(range)),
    );
    code.sort_by_key(|range| range.start);
    code.dedup_by(|inner, outer| inner.end <= outer.end);
    let maths: Vec<_> = formulas::mask(text).formulas.into_iter().map(|formula| formula.range).collect();
    let mut openings: Vec<_> =
        PAIRS.iter().flat_map(|pair| text.match_indices(pair.0).map(move |(at, _)| (at, pair))).collect();
    openings.sort_unstable();
    let (mut found, mut unclosed) = (Vec::<Range<usize>>::new(), None);
    for (start, &(opening, closing)) in openings {
        let is_escaped = text[..start].ends_with('\\');
        if is_escaped
            || is_in(&code, start)
            || opening == "%%" && is_in(&maths, start)
            || is_in(&found, start)
        {
            continue;
        }
        let from = start + opening.len();
        let mut ends = text[from..].match_indices(closing).map(|(at, _)| from + at);
        let end = ends.find(|&at| opening != "%%" || !is_in(&code, at));
        unclosed = end.is_none().then_some((start, closing));
        found.push(start..end.map_or(text.len(), |end| end + closing.len()));
    }
    let mut edits = Edits::default();
    found.iter().for_each(|comment| edits.replace(with_own_lines(text, comment), ""));
    let withheld: Vec<_> = found.iter().map(|comment| expanded.original_range(comment)).collect();
    expanded.withheld.extend(withheld);
    if let Some((start, closing)) = unclosed {
        let hint = format!("end it with `{closing}`, or put a backslash before it if it is no comment");
        expanded.note(
            Severity::Loss,
            start,
            "this comment is never closed, so the rest of the text is left out",
            hint,
        );
    }
    expanded.apply(edits);
}

/// A blank line in its place would cut a paragraph or a table in two.
fn with_own_lines(text: &str, comment: &Range<usize>) -> Range<usize> {
    let before = text[..comment.start].trim_end_matches([' ', '\t', '>']);
    let after = text[comment.end..].trim_start_matches([' ', '\t']);
    let is_alone = (before.is_empty() || before.ends_with('\n')) && after.starts_with('\n');
    if is_alone { before.len()..text.len() - after.len() + 1 } else { comment.clone() }
}

pub fn in_html(html: &str) -> Edits {
    let mut edits = Edits::default();
    let comments =
        tokens(html).filter(|token| token.kind == TokenKind::Opaque && token.text().starts_with("<!--"));
    comments.for_each(|comment| edits.replace(comment.range, ""));
    edits
}

pub fn without_html_comments(html: &str) -> String {
    in_html(html).apply(html).text
}
