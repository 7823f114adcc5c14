//! Splits HTML into tags and text by byte range, without building or repairing a tree.
//!
//! Markdown hands us fragments with unmatched tags, and Moodle's filters work on the bytes too.

use std::borrow::Cow;
use std::ops::Range;

/// Elements whose content is not markup.
const RAW: [&str; 4] = ["script", "style", "textarea", "title"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    Text,
    Open,
    Close,
    /// A comment, a declaration, or the content of an element such as `script`.
    Opaque,
}

#[derive(Debug, Clone)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub range: Range<usize>,
    /// Of a tag, as written.
    pub name: &'a str,
    html: &'a str,
}

pub struct Attribute<'a> {
    pub name: &'a str,
    /// From the space before the name to the closing quote.
    pub whole: Range<usize>,
    /// Without its quotes.
    pub range: Range<usize>,
    pub written: &'a str,
}

pub fn tokens(html: &str) -> impl Iterator<Item = Token<'_>> {
    let mut at = 0;
    let mut raw: Option<&str> = None;
    std::iter::from_fn(move || {
        let rest = html.get(at..).filter(|rest| !rest.is_empty())?;
        let (kind, name, len) = match raw.take() {
            Some(name) => (TokenKind::Opaque, "", closing_tag(rest, name).unwrap_or(rest.len())),
            None => next(rest),
        };
        if kind == TokenKind::Open && is_any(name, &RAW) && !rest[..len].ends_with("/>") {
            raw = Some(name);
        }
        at += len;
        Some(Token { kind, range: at - len..at, name, html })
    })
}

fn next(rest: &str) -> (TokenKind, &str, usize) {
    let until =
        |end: &str, from: usize| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
    let tag = |kind, from: usize| {
        let name_end = skip(rest, from, |b| !b.is_ascii_whitespace() && !b"/>".contains(&b));
        let last = attributes(rest, name_end).last().map_or(name_end, |attribute| attribute.whole.end);
        (kind, &rest[from..name_end], until(">", last))
    };
    match rest.as_bytes() {
        [b'<', b'!', b'-', b'-', ..] => (TokenKind::Opaque, "", until("-->", 2)),
        [b'<', b'!' | b'?', ..] => (TokenKind::Opaque, "", until(">", 2)),
        [b'<', b'/', letter, ..] if letter.is_ascii_alphabetic() => tag(TokenKind::Close, 2),
        [b'<', letter, ..] if letter.is_ascii_alphabetic() => tag(TokenKind::Open, 1),
        _ => (TokenKind::Text, "", skip(rest, 1, |b| b != b'<')),
    }
}

/// Where the first `</name` starts.
pub fn closing_tag(html: &str, name: &str) -> Option<usize> {
    let named =
        |at: &usize| html.get(at + 2..at + 2 + name.len()).is_some_and(|it| it.eq_ignore_ascii_case(name));
    html.match_indices("</").map(|(at, _)| at).find(named)
}

fn attributes(html: &str, mut at: usize) -> impl Iterator<Item = Attribute<'_>> {
    let bytes = html.as_bytes();
    std::iter::from_fn(move || {
        let before = at;
        let start = skip(html, at, |b| b.is_ascii_whitespace() || b == b'/');
        bytes.get(start).filter(|&&b| b != b'>')?;
        at = skip(html, start + 1, |b| !b.is_ascii_whitespace() && !b"/>=".contains(&b));
        let name = &html[start..at];
        let mut range = at..at;
        let equals = skip(html, at, |b| b.is_ascii_whitespace());
        if bytes.get(equals) == Some(&b'=') {
            let value = skip(html, equals + 1, |b| b.is_ascii_whitespace());
            if let Some(&quote @ (b'"' | b'\'')) = bytes.get(value) {
                range = value + 1..skip(html, value + 1, |b| b != quote);
                at = html.len().min(range.end + 1);
            } else {
                range = value..skip(html, value, |b| !b.is_ascii_whitespace() && b != b'>');
                at = range.end;
            }
        }
        Some(Attribute { name, whole: before..at, written: &html[range.clone()], range })
    })
}

/// The first offset from `from` on whose byte is not `wanted`.
pub fn skip(text: &str, from: usize, wanted: impl Fn(u8) -> bool) -> usize {
    from + text.as_bytes().iter().skip(from).take_while(|&&b| wanted(b)).count()
}

pub fn is_any(name: &str, names: &[&str]) -> bool {
    names.iter().any(|other| name.eq_ignore_ascii_case(other))
}

impl<'a> Token<'a> {
    pub fn text(&self) -> &'a str {
        &self.html[self.range.clone()]
    }

    pub fn opens(&self, names: &[&str]) -> bool {
        self.kind == TokenKind::Open && is_any(self.name, names)
    }

    pub fn closes(&self, names: &[&str]) -> bool {
        self.kind == TokenKind::Close && is_any(self.name, names)
    }

    pub fn name_end(&self) -> usize {
        self.range.start + 1 + self.name.len()
    }

    pub fn attributes(&self) -> impl Iterator<Item = Attribute<'a>> + use<'a> {
        let from = if self.kind == TokenKind::Open { self.name_end() } else { self.range.end };
        attributes(&self.html[..self.range.end], from)
    }

    pub fn attribute(&self, name: &str) -> Option<Attribute<'a>> {
        self.attributes().find(|attribute| attribute.name.eq_ignore_ascii_case(name))
    }

    pub fn has_class(&self, class: &str) -> bool {
        self.attribute("class")
            .is_some_and(|all| all.written.split_ascii_whitespace().any(|one| one == class))
    }
}

impl<'a> Attribute<'a> {
    pub fn value(&self) -> Cow<'a, str> {
        html_escape::decode_html_entities(self.written)
    }
}

/// Tells whether a walk over tokens is inside an element of some kind.
#[derive(Default)]
pub struct Inside<'a> {
    name: &'a str,
    depth: usize,
}

impl<'a> Inside<'a> {
    /// Takes the next token, and whether it starts such an element. The element's own tags count as inside.
    pub fn step(&mut self, token: &Token<'a>, starts: bool) -> bool {
        if self.depth == 0 && starts {
            self.name = token.name;
        } else if self.depth == 0 {
            return false;
        }
        self.depth += usize::from(token.opens(&[self.name]));
        self.depth -= usize::from(token.closes(&[self.name]));
        true
    }

    pub fn is_open(&self) -> bool {
        self.depth > 0
    }
}
