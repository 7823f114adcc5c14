//! Stands in for MathJax in the browser: finds the formulas that it would, and writes them as MathML.

use std::ops::Range;

use html_escape::{decode_html_entities, encode_double_quoted_attribute, encode_text};
use math_core::{LatexToMathML, MathCoreConfig, MathDisplay};

use crate::render::html::edits::Edits;
use crate::render::html::tokens::{Inside, Kind, skip, tokens};

const SKIPPED: [&str; 6] = ["annotation", "code", "math", "noscript", "pre", "svg"];
/// MathJax gives up on longer formulas too.
const MAX_FORMULA_BYTES: usize = 5 * 1024;
/// The converter recurses for each level of nesting, of which a formula can have one a byte.
const STACK_BYTES: usize = 256 << 20;
const MAX_MACROS: usize = 200;

struct Formula<'a> {
    range: Range<usize>,
    tex: &'a str,
    display: MathDisplay,
}

pub fn all(html: String) -> String {
    let typeset = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn_scoped(scope, || replace_formulas(&html)).ok()?.join().ok()
    });
    typeset.unwrap_or(html)
}

fn replace_formulas(html: &str) -> String {
    let mut typesetter = Typesetter::default();
    let mut edits = Edits::default();
    for run in runs(html) {
        // Where each tag of the run is, since it is written back if it is outside a formula.
        let (mut text, mut tags) = (String::new(), Vec::new());
        for token in tokens(&html[run.clone()]) {
            if token.kind == Kind::Text {
                text.push_str(&decode_html_entities(token.text()));
            } else {
                tags.push((text.len(), token.text()));
            }
        }
        let mut pieces = Edits::default();
        for formula in formulas(&text) {
            pieces.replace(formula.range.clone(), typesetter.mathml(&formula, &text[formula.range.clone()]));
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
            && (token.kind == Kind::Text || token.opens(&["br"]) || token.text().starts_with("<!--"))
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

/// Keeps the macros that earlier formulas defined.
#[derive(Default)]
struct Typesetter {
    macros: Vec<(String, String)>,
    converter: Option<LatexToMathML>,
}

impl Typesetter {
    fn mathml(&mut self, formula: &Formula<'_>, written: &str) -> String {
        self.convert(formula).unwrap_or_else(|problem| {
            let title = format!("The preview cannot typeset this, though Moodle may: {problem}");
            format!(
                "<span class=\"untypeset\" title=\"{}\">{}</span>",
                encode_double_quoted_attribute(&title),
                encode_text(written)
            )
        })
    }

    fn convert(&mut self, formula: &Formula<'_>) -> Result<String, String> {
        if formula.tex.len() > MAX_FORMULA_BYTES {
            return Err("the formula is too long".into());
        }
        let tex = self.take_macros(&formula.tex.replace('\u{a0}', " "));
        let converter = match &mut self.converter {
            Some(converter) => converter,
            empty => {
                let config = MathCoreConfig {
                    macros: self.macros.clone(),
                    allow_unreliable_rendering: true,
                    ..Default::default()
                };
                empty.insert(LatexToMathML::new(config).map_err(|(error, ..)| error.to_string())?)
            }
        };
        let converted = converter.convert_with_local_state(&tex, formula.display);
        converted
            .map(|result| format!("<span class=\"typeset\">{}</span>", result.mathml))
            .map_err(|error| error.to_string())
    }

    /// Returns `tex` without its definitions.
    fn take_macros(&mut self, tex: &str) -> String {
        let mut edits = Edits::default();
        for (at, _) in tex.match_indices('\\') {
            if self.macros.len() < MAX_MACROS
                && let Some((name, body, rest)) = definition(&tex[at + 1..])
            {
                edits.replace(at..tex.len() - rest.len(), "");
                let entry = (name.to_owned(), body);
                if LatexToMathML::new(MathCoreConfig { macros: vec![entry.clone()], ..Default::default() })
                    .is_ok()
                {
                    self.macros.push(entry);
                    self.converter = None;
                }
            }
        }
        edits.apply(tex).text
    }
}

/// The name and body of the macro whose definition `tex` starts with, and what follows.
fn definition(tex: &str) -> Option<(&str, String, &str)> {
    let commands = ["newcommand", "renewcommand", "def", "DeclareMathOperator"];
    let (command, rest) = commands.iter().find_map(|command| Some((*command, tex.strip_prefix(command)?)))?;
    let rest = rest.trim_start_matches(['*', ' ', '{']).strip_prefix('\\')?;
    let (name, rest) = rest.split_at(skip(rest, 0, |b| b.is_ascii_alphabetic()));
    let rest =
        rest.trim_start_matches(|c: char| "}[]# ".contains(c) || c.is_ascii_digit()).strip_prefix('{')?;
    let mut depth = 1;
    let end = rest.bytes().position(|b| {
        depth += i32::from(b == b'{') - i32::from(b == b'}');
        depth == 0
    })?;
    let body = &rest[..end];
    let body =
        if command == "DeclareMathOperator" { format!("\\operatorname{{{body}}}") } else { body.into() };
    Some((name, body, &rest[end + 1..]))
}
