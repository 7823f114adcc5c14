//! The server's half of the MathJax filter, which reads bytes and knows nothing of tags or code.

use std::ops::Range;

use mdl_base::html::edits::Edits;

/// Whether the filter touches the text at all.
pub fn is_triggered(html: &str) -> bool {
    ["\\(", "\\[", "$$"].iter().any(|opening| html.contains(opening))
}

/// What the filter takes for formulas and shields from later filters. With none, MathJax does not run.
pub fn formulas(html: &str) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    let (mut inline, mut at) = (None, 0);
    let mut display: Option<(usize, &[u8])> = None;
    while let Some(pair) = html.as_bytes().get(at..at + 2) {
        match (display, pair) {
            (Some((start, closing)), _) if pair == closing => {
                found.push(start..at + 2);
                (display, inline) = (None, None);
                at += 1;
            }
            (None, b"\\[") => display = Some((at, b"\\]")),
            (None, b"$$") => display = Some((at, b"$$")),
            (None, b"\\(") => inline = Some(at),
            (None, b"\\)") => found.extend(inline.take().map(|start| start..at + 2)),
            _ => {}
        }
        at += 1;
    }
    found
}

/// Whether `at` lies in one of `formulas`.
pub fn shields(formulas: &[Range<usize>], at: usize) -> bool {
    formulas
        .get(formulas.partition_point(|formula| formula.end <= at))
        .is_some_and(|formula| formula.contains(&at))
}

/// Each stretch from a `{` to the next `}` whose tags the filter turns into text.
pub fn braced_tags(html: &str) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    let mut at = if is_triggered(html) { 0 } else { html.len() };
    while let Some(open) = html[at..].find('{').map(|len| at + len)
        && let Some(close) = html[open..].find('}').map(|len| open + len)
    {
        if html[open..close].contains(['<', '>']) {
            found.push(open..close);
        }
        at = close;
    }
    found
}

pub fn escape_braced_tags(html: &str) -> String {
    let mut edits = Edits::default();
    for range in braced_tags(html) {
        edits.replace(range.clone(), html[range].replace('<', "&lt;").replace('>', "&gt;"));
    }
    edits.apply(html).text
}
