//! Stands in for MathJax in the browser: finds the formulas that it would, and writes them as MathML.

use std::ops::Range;

use html_escape::{decode_html_entities, encode_double_quoted_attribute, encode_text};
use math_core::MathDisplay;
use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::{Inside, TokenKind, skip, tokens};

use super::tex::{Converter, MathJax};

const SKIPPED: [&str; 6] = ["annotation", "code", "math", "noscript", "pre", "svg"];
/// The converter recurses for each level of nesting, of which a formula can have one a byte.
const STACK_BYTES: usize = 256 << 20;

struct Formula<'a> {
    range: Range<usize>,
    tex: &'a str,
    display: MathDisplay,
}

pub fn all(html: String, version: MathJax) -> String {
    let typeset = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn_scoped(scope, || replace_formulas(&html, version)).ok()?.join().ok()
    });
    typeset.unwrap_or(html)
}

fn replace_formulas(html: &str, version: MathJax) -> String {
    let mut converter = Converter::new(version);
    let mut edits = Edits::default();
    for run in runs(html) {
        // Where each tag of the run is, since it is written back if it is outside a formula.
        let (mut text, mut tags) = (String::new(), Vec::new());
        for token in tokens(&html[run.clone()]) {
            if token.kind == TokenKind::Text {
                text.push_str(&decode_html_entities(token.text()));
            } else {
                tags.push((text.len(), token.text()));
            }
        }
        let mut pieces = Edits::default();
        for formula in formulas(&text) {
            pieces.replace(
                formula.range.clone(),
                element(&mut converter, &formula, &text[formula.range.clone()]),
            );
        }
        if !pieces.is_empty() {
            tags.into_iter().for_each(|(at, tag)| pieces.insert(at, tag));
            edits.replace(run, pieces.apply_with(&text, |text, out| out.push_str(&encode_text(text))).text);
        }
    }
    edits.apply(html).text
}

/// Stretches of text that a formula can span: no tag but a line break or a comment is in them.
fn runs(html: &str) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    let mut skipped = Inside::default();
    for token in tokens(html) {
        let is_skipped = skipped.step(&token, token.opens(&SKIPPED) || token.has_class("tex2jax_ignore"));
        if !is_skipped
            && (token.kind == TokenKind::Text || token.opens(&["br"]) || token.text().starts_with("<!--"))
        {
            match runs.last_mut().filter(|run| run.end == token.range.start) {
                Some(run) => run.end = token.range.end,
                None => runs.push(token.range),
            }
        }
    }
    runs
}

fn formulas(text: &str) -> Vec<Formula<'_>> {
    let mut found: Vec<Formula<'_>> = Vec::new();
    let mut unclosed = Vec::new();
    for (start, _) in text.match_indices(['\\', '$']) {
        let rest = &text[start..];
        let (closing, delimiter, display) = match rest.as_bytes() {
            _ if found.last().is_some_and(|last| start < last.range.end) => continue,
            [b'\\', b'(', ..] => ("\\)".into(), 2, MathDisplay::Inline),
            [b'\\', b'[', ..] => ("\\]".into(), 2, MathDisplay::Block),
            [b'$', b'$', ..] => ("$$".into(), 2, MathDisplay::Block),
            _ if rest.starts_with("\\begin{") => {
                let name = &rest[7..skip(rest, 7, |b| b.is_ascii_alphabetic() || b == b'*')];
                (format!("\\end{{{name}}}"), 0, MathDisplay::Block)
            }
            _ => continue,
        };
        // Remembering what is never closed keeps the search linear.
        if unclosed.len() < 8 && !unclosed.contains(&closing) {
            match closing_at(&rest[2..], &closing).map(|at| 2 + at + closing.len()) {
                Some(len) => found.push(Formula {
                    range: start..start + len,
                    tex: &rest[delimiter..len - delimiter],
                    display,
                }),
                None => unclosed.push(closing),
            }
        }
    }
    found
}

/// Where `closing` is, but not as the tail of `\\`.
fn closing_at(text: &str, closing: &str) -> Option<usize> {
    let is_escaped = |at: usize| text[..at].bytes().rev().take_while(|&b| b == b'\\').count() % 2 == 1;
    text.match_indices(closing).map(|(at, _)| at).find(|&at| !is_escaped(at))
}

fn element(converter: &mut Converter, formula: &Formula<'_>, written: &str) -> String {
    match converter.mathml(formula.tex, formula.display) {
        Ok(mathml) => format!("<span class=\"typeset\">{mathml}</span>"),
        Err(problem) => format!(
            "<span class=\"untypeset\" title=\"The preview cannot typeset this, though Moodle may. {}\">{}</span>",
            encode_double_quoted_attribute(&problem),
            encode_text(written)
        ),
    }
}
