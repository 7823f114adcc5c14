//! Definitions of links, abbreviations and footnotes, and the list of footnotes at the end.

use std::collections::HashMap;

use html_escape::encode_double_quoted_attribute;
use mdl_base::html::tokens::skip;

use super::blocks::Claim;
use super::lines::{Line, extent, skip_lines};
use super::links::Target;
use super::{Found, PLACEHOLDER, Renderer, TAB_WIDTH};
use crate::render::markdown::Mode;
use crate::render::markdown::attributes::Attributes;

#[derive(Default)]
pub struct Definitions<'a> {
    /// By label, in lower case.
    pub links: HashMap<String, Target>,
    pub abbreviations: Vec<(&'a str, &'a str)>,
    pub footnotes: HashMap<&'a str, Vec<Line<'a>>>,
}

/// The label of `{opening}label]: rest`, and the rest.
fn labelled<'a>(line: &Line<'a>, opening: &str) -> Option<(&'a str, Line<'a>)> {
    let text = line.text.strip_prefix(opening).filter(|_| line.is_shallow())?;
    let (end, colon) =
        ["]:", "] :"].into_iter().filter_map(|colon| Some((text.find(colon)?, colon))).min()?;
    (end > 0).then(|| (&text[..end], line.after(opening.len() + end + colon.len())))
}

fn title(text: &str) -> Option<&str> {
    text.strip_prefix(['"', '('])?.strip_suffix(['"', ')'])
}

impl<'a> Renderer<'a> {
    pub fn take_definitions(&mut self, lines: Vec<Line<'a>>) -> Vec<Line<'a>> {
        let lines = self.sweep(lines, Self::footnote);
        let lines = self.sweep(lines, Self::link_definition);
        self.sweep(lines, Self::abbreviation)
    }

    fn footnote(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let (label, first) = labelled(&lines[0], "[^")?;
        let ends = |pair: &[Line<'_>]| {
            pair[1].is_flush() && labelled(&pair[1], "[").is_some()
                || pair[0].is_blank() && !pair[1].is_blank() && pair[1].is_shallow()
        };
        let end = lines.windows(2).position(ends).map_or(lines.len(), |before| before + 1);
        let end = lines[..end].iter().rposition(|line| !line.is_blank())? + 1;
        self.mark(Found::Definition, extent(&lines[..end]));
        let rest = lines[1..end].iter().map(|line| line.outdented(TAB_WIDTH));
        self.definitions
            .footnotes
            .insert(label, [Line { indent: 0, ..first }].into_iter().chain(rest).collect());
        Some(Claim { lines: end, html: None, apart: false })
    }

    fn link_definition(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let (label, rest) = labelled(&lines[0], "[")?;
        let mut count = 1 + usize::from(rest.is_blank());
        let line =
            if rest.is_blank() { *lines.get(1).filter(|next| next.block.is_none())? } else { rest }.trimmed();
        let (url, end) = match line.text.find('>').filter(|_| line.text.starts_with('<')) {
            Some(close) => (1..close, close + 1),
            None => {
                let end = skip(line.text, 0, |b| b != b' ');
                (0..end, end)
            }
        };
        let (rest, attributes) = Attributes::trailing(&line.text[end..], Mode::Moodle);
        let title = match rest.trim_start() {
            "" => lines.get(count).and_then(|next| title(next.trimmed().text)).inspect(|_| count += 1),
            rest => Some(title(rest)?),
        };
        if url.is_empty() {
            return None;
        }
        self.mark(Found::Definition, extent(&lines[..count]));
        self.mark(Found::Url, line.at + url.start..line.at + url.end);
        self.definitions
            .links
            .insert(label.to_ascii_lowercase(), Target::new(&line.text[url], title, &attributes));
        Some(Claim { lines: skip_lines(lines, count, |line| line.is_blank()), html: None, apart: false })
    }

    fn abbreviation(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let (word, meaning) = labelled(&lines[0], "*[")?;
        self.mark(Found::Definition, extent(&lines[..1]));
        self.definitions.abbreviations.push((word, meaning.trimmed().text));
        Some(Claim { lines: 1, html: None, apart: false })
    }

    /// Numbers the references, which stand in `body` as labels between placeholders, and appends their notes.
    pub fn with_footnotes(&mut self, body: String) -> String {
        let mut cited = Citations::default();
        let mut html = cited.number(&body, &self.definitions) + "\n";
        let mut notes = Vec::new();
        while let Some(label) = cited.order.get(notes.len()) {
            let note = self.nested(self.definitions.footnotes[&**label].clone());
            notes.push(cited.number(&note, &self.definitions));
        }
        if notes.is_empty() {
            return html;
        }
        html.push_str("\n<div class=\"footnotes\" role=\"doc-endnotes\">\n<hr />\n<ol>\n\n");
        for (label, note) in cited.order.iter().zip(notes) {
            let id = encode_double_quoted_attribute(label);
            let back = |nth| {
                format!(
                    "<a href=\"#{}:{id}\" class=\"footnote-backref\" role=\"doc-backlink\">&#8617;&#xFE0E;</a>",
                    reference(nth)
                )
            };
            let back = (1..=cited.counts[label].1).map(back).collect::<Vec<_>>().join(" ");
            let note = match note.strip_suffix("</p>") {
                Some(open) => format!("{open}&#160;{back}</p>"),
                None => format!("{note}\n\n<p>{back}</p>"),
            };
            html.push_str(&format!("<li id=\"fn:{id}\" role=\"doc-endnote\">\n{note}\n</li>\n\n"));
        }
        html + "</ol>\n</div>\n"
    }
}

fn reference(nth: usize) -> String {
    if nth == 1 { "fnref".into() } else { format!("fnref{nth}") }
}

#[derive(Default)]
struct Citations {
    order: Vec<String>,
    /// Each note's number, and how often it is cited.
    counts: HashMap<String, (usize, usize)>,
}

impl Citations {
    fn number(&mut self, html: &str, definitions: &Definitions<'_>) -> String {
        let mut pieces = html.split(PLACEHOLDER);
        let mut numbered = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let Some((label, rest)) = piece.strip_prefix("[^").and_then(|piece| piece.split_once(']')) else {
                numbered.push_str(piece);
                continue;
            };
            if !definitions.footnotes.contains_key(label) {
                numbered.push_str(&format!("[^{}]{rest}", encode_double_quoted_attribute(label)));
                continue;
            }
            let (number, count) = self.counts.entry(label.into()).or_insert_with(|| {
                self.order.push(label.into());
                (self.order.len(), 0)
            });
            *count += 1;
            let (id, reference) = (encode_double_quoted_attribute(label), reference(*count));
            numbered.push_str(&format!(
                "<sup id=\"{reference}:{id}\"><a href=\"#fn:{id}\" class=\"footnote-ref\" role=\"doc-noteref\">{number}</a></sup>{rest}"
            ));
        }
        numbered
    }
}
