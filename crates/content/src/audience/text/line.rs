//! A line of Markdown, and what quotes and lists put before it.

use std::ops::Range;

const SPACES: [char; 3] = [' ', '\t', '\u{a0}'];

/// Without its end.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub at: usize,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    /// The lines of `text` from the offset `from` on.
    pub fn from(text: &'a str, from: usize) -> impl Iterator<Item = Self> {
        text[from..].split_inclusive('\n').scan(from, |at, whole| {
            let start = std::mem::replace(at, *at + whole.len());
            Some(Self { at: start, text: whole.strip_suffix('\n').unwrap_or(whole) })
        })
    }

    pub fn end(self) -> usize {
        self.at + self.text.len()
    }

    /// What follows the indent and the quotes.
    pub fn unquoted(self) -> &'a str {
        self.text.trim_start_matches(|c| c == '>' || SPACES.contains(&c))
    }

    /// What follows the indent, the quotes and the markers of lists.
    pub fn content(self) -> &'a str {
        let mut rest = self.unquoted();
        while let Some(after) = after_list_marker(rest) {
            rest = Self { text: after, ..self }.unquoted();
        }
        rest
    }

    pub fn content_at(self) -> usize {
        self.end() - self.content().len()
    }

    pub fn margin(self) -> &'a str {
        &self.text[..self.content_at() - self.at]
    }

    pub fn is_blank(self) -> bool {
        self.unquoted().trim().is_empty()
    }

    pub fn starts_item(self) -> bool {
        after_list_marker(self.unquoted()).is_some()
    }

    /// In how many quotes it goes on.
    pub fn depth(self) -> usize {
        self.prefix().matches('>').count()
    }

    /// The column of [`Self::unquoted`].
    pub fn indent(self) -> usize {
        width(self.prefix())
    }

    /// The line without as much of its indent and quotes as fits into `columns`.
    pub fn after(self, columns: usize) -> Range<usize> {
        let prefix = self.prefix();
        let cut = prefix.char_indices().map(|(at, _)| at).find(|&at| width(&prefix[..at]) >= columns);
        self.at + cut.unwrap_or(prefix.len())..self.end()
    }

    fn prefix(self) -> &'a str {
        &self.text[..self.text.len() - self.unquoted().len()]
    }
}

pub fn width(margin: &str) -> usize {
    margin.chars().fold(0, |column, c| if c == '\t' { column + 4 - column % 4 } else { column + 1 })
}

fn after_list_marker(text: &str) -> Option<&str> {
    let after_number = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let markers: &[char] = if after_number.len() < text.len() { &['.', ')'] } else { &['-', '*', '+'] };
    after_number.strip_prefix(markers)?.strip_prefix(SPACES)
}
