//! Links, images and references to footnotes.

use std::ops::Range;

use super::inline::{Inline, escape};
use super::{Found, PLACEHOLDER};
use crate::render::markdown::attributes::Attributes;
use crate::render::markdown::{MOODLE_ESCAPES, Mode};

/// Longer labels are not looked up, or nested brackets would take quadratic time.
const MAX_LABEL_BYTES: usize = 1000;

/// Where a link leads, as HTML.
#[derive(Clone)]
pub struct Target {
    url: String,
    attributes: String,
}

impl Target {
    pub fn new(url: &str, title: Option<&str>, attributes: &Attributes) -> Self {
        let title = title.map(|title| format!(" title=\"{}\"", attribute(title))).unwrap_or_default();
        Self { url: attribute(url), attributes: title + &attributes.html() }
    }
}

fn attribute(written: &str) -> String {
    let mut plain = String::new();
    let mut chars = written.chars().peekable();
    while let Some(c) = chars.next() {
        let escaped =
            chars.next_if(|&next| c == '\\' && next.is_ascii() && MOODLE_ESCAPES.contains(&(next as u8)));
        plain.push(escaped.unwrap_or(c));
    }
    let mut html = String::new();
    escape(&plain, &mut html);
    html.replace('"', "&quot;")
}

/// Moodle writes the tags of code even into an image's description.
fn code_as_tags(text: &str) -> String {
    let pieces: Vec<_> = text.split('`').collect();
    let piece = |(index, piece): (usize, &&str)| match index % 2 {
        0 => piece.to_string(),
        _ if index + 1 == pieces.len() => format!("`{piece}"),
        _ => format!("<code>{piece}</code>"),
    };
    pieces.iter().enumerate().map(piece).collect()
}

/// What can follow a text in brackets.
#[derive(Clone, Copy)]
enum Form {
    Reference,
    Inline,
    Shortcut,
}

impl Inline<'_, '_, '_> {
    pub fn links(&mut self) {
        let pairs = self.brackets();
        for &(open, close) in &pairs {
            self.footnote(open, close);
        }
        for (found, form) in [
            (Found::Image, Form::Reference),
            (Found::Image, Form::Inline),
            (Found::Link, Form::Reference),
            (Found::Link, Form::Inline),
            (Found::Link, Form::Shortcut),
        ] {
            let mut done = 0;
            for &(open, close) in &pairs {
                let is_free = open >= done && self.open[open] == b'[' && self.open[close] == b']';
                if is_free && (found == Found::Link || self.open[..open].ends_with(b"!")) {
                    done = self.link(found, form, open + 1..close).unwrap_or(done);
                }
            }
        }
        self.autolinks();
    }

    /// The offsets of matching brackets, ordered by the first.
    fn brackets(&self) -> Vec<(usize, usize)> {
        let (mut pairs, mut unclosed) = (Vec::new(), Vec::new());
        for (at, &byte) in self.open.iter().enumerate() {
            match byte {
                b'[' => unclosed.push(at),
                b']' => pairs.extend(unclosed.pop().map(|open| (open, at))),
                _ => {}
            }
        }
        pairs.sort_unstable();
        pairs
    }

    fn footnote(&mut self, open: usize, close: usize) {
        let written = &self.joined.text[open..=close];
        if self.open[open..].starts_with(b"[^")
            && written.len() > 3
            && !self.open[open + 1..close].contains(&b'[')
        {
            self.mark(Found::Footnote, open..close + 1);
            self.claim(open..close + 1, [PLACEHOLDER, written].concat());
        }
    }

    /// Returns the offset up to which no other link of this form can start.
    fn link(&mut self, found: Found, form: Form, text: Range<usize>) -> Option<usize> {
        let after = text.end + 1;
        let (target, end) = match form {
            Form::Shortcut => (self.lookup(text.clone())?, after),
            Form::Inline => {
                let gap = found == Found::Image && self.open.get(after).is_some_and(u8::is_ascii_whitespace);
                self.destination(after + usize::from(gap), found)?
            }
            Form::Reference => {
                let mut open = after + usize::from(self.open.get(after) == Some(&b' '));
                if self.open.get(open) == Some(&b'\n') {
                    open = self.skip(open + 1, |b| b == b' ');
                }
                self.open.get(open).filter(|&&b| b == b'[')?;
                let close = open + self.open[open..].iter().take(MAX_LABEL_BYTES).position(|&b| b == b']')?;
                match self.lookup(if close == open + 1 { text.clone() } else { open + 1..close }) {
                    Some(target) => (target, close + 1),
                    None => return Some(close + 1),
                }
            }
        };
        let Target { url, attributes } = target;
        if found == Found::Image {
            let alt = attribute(&code_as_tags(&self.joined.text[text.clone()]));
            self.mark(found, text.start - 2..end);
            self.claim(text.start - 2..end, format!("<img src=\"{url}\" alt=\"{alt}\"{attributes} />"));
        } else {
            self.mark(found, text.start - 1..end);
            self.decorate(text.clone());
            self.claim(text.start - 1..text.start, format!("<a href=\"{url}\"{attributes}>"));
            self.claim(text.end..end, "</a>");
            self.open[text].fill(b'X');
        }
        Some(end)
    }

    fn lookup(&mut self, label: Range<usize>) -> Option<Target> {
        if label.len() > MAX_LABEL_BYTES || self.renderer.definitions.links.is_empty() {
            return None;
        }
        // Code or an escape in a label keeps it from matching, which the overwritten text reproduces.
        let label = String::from_utf8_lossy(&self.open[label])
            .to_ascii_lowercase()
            .replace(" \n", " ")
            .replace('\n', " ");
        let len = self.renderer.definitions.links.get(&label).map(|it| it.url.len() + it.attributes.len())?;
        // A long address that is used over and over would make the output quadratic.
        self.renderer.spend(len).then(|| self.renderer.definitions.links[&label].clone())
    }

    fn skip(&self, from: usize, mut wanted: impl FnMut(u8) -> bool) -> usize {
        from + self.open.iter().skip(from).take_while(|&&b| wanted(b)).count()
    }

    /// Reads `(url "title"){attributes}`, and returns the offset after it too.
    fn destination(&mut self, open: usize, found: Found) -> Option<(Target, usize)> {
        self.open.get(open).filter(|&&b| b == b'(' && self.renderer.budget > 0)?;
        let text = &*self.joined.text;
        let is_space = |b: u8| b == b' ' || b == b'\n';
        let start = self.skip(open + 1, is_space);
        let mut depth = 0;
        let mut end = self.skip(start, |b| {
            depth += i32::from(b == b'(') - i32::from(b == b')');
            depth >= 0 && !is_space(b)
        });
        self.renderer.spend(end - start);
        if self.open.get(start) == Some(&b'<') && found == Found::Link {
            end = self
                .renderer
                .search(&text[start..], |rest| rest.find('>'))
                .map_or(end, |len| start + len + 1);
        }
        let is_angled =
            end - start > 1 && text[start..end].starts_with('<') && text[start..end].ends_with('>');
        let url = if is_angled { start + 1..end - 1 } else { start..end };
        let mut close = self.skip(end, is_space);
        let mut title = None;
        if let Some(&quote @ (b'"' | b'\'')) = self.open.get(close) {
            let rest = &text[close + 1..];
            let ends = |at: &usize| rest[at + 1..].trim_start_matches([' ', '\n']).starts_with(')');
            let len = self
                .renderer
                .search(rest, |rest| rest.match_indices(char::from(quote)).map(|(at, _)| at).find(ends))?;
            title = Some(&rest[..len]);
            close = self.skip(close + len + 2, is_space);
        }
        self.open.get(close).filter(|&&b| b == b')')?;
        let list = close + 1 + usize::from(text[close + 1..].starts_with(' '));
        let (attributes, end) = match Attributes::leading(&text[list..], Mode::Moodle) {
            Some((attributes, len)) => (attributes, list + len),
            None => (Attributes::default(), close + 1),
        };
        self.mark(Found::Url, url.clone());
        Some((Target::new(&text[url], title, &attributes), end))
    }

    fn autolinks(&mut self) {
        for (open, _) in self.joined.text.match_indices('<') {
            if self.open[open] != b'<' {
                continue;
            }
            let close = self.skip(open + 1, |b| !b.is_ascii_whitespace() && !b"<>'\"".contains(&b));
            let address = &self.joined.text[open + 1..close];
            let scheme = address.split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase());
            let is_mail =
                address.split_once('@').is_some_and(|(name, host)| !name.is_empty() && host.contains('.'));
            let (prefix, shown) = match scheme.as_deref() {
                Some("http" | "https" | "ftp" | "dict" | "tel") => ("", address),
                Some("mailto") if is_mail => ("mailto:", &address["mailto:".len()..]),
                None if is_mail && !address.contains(['(', ',', ';', '[']) => ("mailto:", address),
                _ => continue,
            };
            if self.open.get(close) == Some(&b'>') {
                self.mark(Found::Link, open..close + 1);
                if prefix.is_empty() {
                    self.mark(Found::Url, open + 1..close);
                }
                self.claim(open..close + 1, format!("<a href=\"{prefix}{0}\">{0}</a>", attribute(shown)));
            }
        }
    }
}
