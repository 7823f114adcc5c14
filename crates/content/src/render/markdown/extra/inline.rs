//! Text within a block. Code, escapes and tags rank first, then links, then emphasis.

use std::ops::Range;

use html_escape::{encode_double_quoted_attribute, encode_text};
use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::skip;

use super::lines::{Joined, Line};
use super::raw::code_len;
use super::{Found, Renderer};
use crate::render::markdown::MOODLE_ESCAPES;

pub struct Inline<'r, 'l, 'a> {
    pub renderer: &'r mut Renderer<'a>,
    pub joined: &'l Joined<'l, 'a>,
    /// The text, with what is already claimed overwritten by letters, which is how later ranks see it.
    pub open: Vec<u8>,
    pub edits: Edits,
}

impl<'a> Renderer<'a> {
    pub fn inline(&mut self, lines: &[Line<'a>]) -> String {
        let joined = Joined::new(lines);
        let mut inline = Inline::new(self, &joined);
        inline.links();
        inline.decorate(0..joined.text.len());
        inline.edits.apply_with(&joined.text, escape).text
    }

    /// The offsets of the pipes in `row` that are not in code, escaped or in a tag.
    pub fn pipes(&mut self, row: Line<'a>) -> Vec<usize> {
        let lines = [row.trimmed()];
        let joined = Joined::new(&lines);
        let open = Inline::new(self, &joined).open;
        (0..open.len()).filter(|&at| open[at] == b'|').collect()
    }
}

/// Escapes `<`, and each `&` that starts nothing like an entity.
pub fn escape(text: &str, out: &mut String) {
    let mut done = 0;
    for (at, sign) in text.match_indices(['<', '&']) {
        let name = at + 1 + usize::from(text[at + 1..].starts_with('#'));
        let end = skip(text, name, is_word);
        if sign == "<" || end == name || !text[end..].starts_with(';') {
            out.extend([&text[done..at], if sign == "<" { "&lt;" } else { "&amp;" }]);
            done = at + 1;
        }
    }
    out.push_str(&text[done..]);
}

pub fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl<'r, 'l, 'a> Inline<'r, 'l, 'a> {
    /// Claims code, escapes and tags.
    fn new(renderer: &'r mut Renderer<'a>, joined: &'l Joined<'l, 'a>) -> Self {
        let text = &*joined.text;
        let mut this = Self { renderer, joined, open: text.into(), edits: Edits::default() };
        let mut at = 0;
        loop {
            at = skip(text, at, |b| !b"\\`<".contains(&b));
            let rest = &text[at..];
            at += match *rest.as_bytes() {
                [] => return this,
                [b'\\', escaped, ..] if MOODLE_ESCAPES.contains(&escaped) => {
                    this.claim(at..at + 2, format!("&#{escaped};"));
                    2
                }
                [b'`', ..] => this.code(at),
                [b'<', ..] => this.renderer.inline_html_len(rest).map_or(1, |len| {
                    this.mark(Found::Tag, at..at + len);
                    this.renderer.mark_urls(joined, at..at + len);
                    this.claim(at..at + len, &rest[..len]);
                    len
                }),
                _ => 1,
            };
        }
    }

    /// Returns the number of bytes read.
    fn code(&mut self, at: usize) -> usize {
        let rest = &self.joined.text[at..];
        let ticks = skip(rest, 0, |b| b == b'`');
        let Some(len) = self.renderer.search(rest, code_len) else { return ticks };
        self.mark(Found::Code, at..at + len);
        self.claim(
            at..at + len,
            format!("<code>{}</code>", encode_text(rest[ticks..len - ticks].trim_ascii())),
        );
        len
    }

    pub fn claim(&mut self, range: Range<usize>, html: impl Into<String>) {
        self.open[range.clone()].fill(b'X');
        self.edits.replace(range, html);
    }

    pub fn mark(&mut self, found: Found, range: Range<usize>) {
        self.renderer.mark(found, self.joined.in_source(range));
    }

    /// Adds what ranks below links.
    pub fn decorate(&mut self, range: Range<usize>) {
        self.emphasis(range.clone());
        for at in range.clone() {
            if self.open[at] == b'\n' && self.open[range.start..at].ends_with(b"  ") {
                let spaces = self.open[range.start..at].iter().rev().take_while(|&&b| b == b' ').count();
                self.edits.replace(at - spaces..at, "<br />");
            }
        }
        for index in 0..self.renderer.definitions.abbreviations.len() {
            if !self.renderer.spend(range.len() / 4 + 1) {
                break;
            }
            self.abbreviate(range.clone(), self.renderer.definitions.abbreviations[index]);
        }
    }

    fn abbreviate(&mut self, range: Range<usize>, (word, meaning): (&str, &str)) {
        for (at, _) in self.joined.text[range.clone()].match_indices(word) {
            let found = range.start + at..range.start + at + word.len();
            let touches = |at: usize| range.contains(&at) && is_word(self.open[at]);
            if self.open[found.clone()] == *word.as_bytes()
                && !touches(found.start.wrapping_sub(1))
                && !touches(found.end)
                && self.renderer.spend(meaning.len())
            {
                let title = if meaning.is_empty() {
                    String::new()
                } else {
                    format!(" title=\"{}\"", encode_double_quoted_attribute(meaning))
                };
                self.claim(found, format!("<abbr{title}>{}</abbr>", encode_text(word)));
            }
        }
    }
}
