//! HTML in Markdown. A block element is raw up to its closing tag, blank lines or not, wherever it starts.

use std::ops::Range;

use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::{Inside, TokenKind, closing_tag, is_any, skip, tokens};
use mdl_base::html::urls;

use super::blocks::fence_opening;
use super::lines::{Joined, Line, skip_lines};
use super::{Found, Renderer};
use crate::render::markdown::{BLOCKS, HOLDS_NO_PARAGRAPH};

/// Blocks if their opening tag ends its line.
#[rustfmt::skip]
const BLOCKS_AT_LINE_END: [&str; 14] = [
    "audio", "canvas", "del", "ins", "math", "noscript", "object", "param", "script", "source", "style", "svg",
    "track", "video",
];
const EMPTY: [&str; 4] = ["hr", "param", "source", "track"];
/// Part of a paragraph, but with no Markdown inside.
const OPAQUE: [&str; 4] = ["math", "script", "style", "svg"];

/// The name after the `<` that `text` starts with.
fn tag_name(text: &str) -> &str {
    &text[1..skip(text, 1, |b| b.is_ascii_alphanumeric() || b"-_:".contains(&b))]
}

/// The length of the element that `text` starts with, if it is closed.
fn element_len(text: &str) -> Option<usize> {
    let name = tag_name(text);
    let mut depth = 0;
    let mut at = 0;

    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        at = start + 1;
        if rest.starts_with("<!--") {
            at = start + rest.find("-->")?;
        } else if rest.starts_with("</") && tag_name(&rest[1..]) == name {
            at = start + rest.find('>')? + 1;
            depth -= 1;
        } else if tag_name(rest) == name {
            at = start + tag_len(rest)?;
            depth += i32::from(!EMPTY.contains(&name) && !text[..at].ends_with("/>"));
        } else if is_like_a_tag(rest) {
            at = start + tag_len(rest)?;
        }
        if depth <= 0 {
            return Some(at);
        }
    }
    None
}

/// Inside an element, Moodle reads even `i<10` as a tag, up to whichever `>` comes next.
fn is_like_a_tag(text: &str) -> bool {
    let name = &text[1..skip(text, 1, |b| b.is_ascii_alphanumeric() || b"_:$".contains(&b))];
    !name.is_empty() && text[1 + name.len()..].starts_with([' ', '\n', '"', '\'', '/', '>'])
        || name.bytes().skip(1).any(|b| b.is_ascii_alphanumeric())
}

/// The length of the tag that `text` starts with. A quote that is never closed is a character like any other.
fn tag_len(text: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += text[at..].find(['>', '"', '\''])? + 1;
        match &text[at - 1..at] {
            ">" => return Some(at),
            quote => at += text[at..].find(quote).map_or(0, |len| len + 1),
        }
    }
}

/// The offset after the run of backticks that closes the run which `text` starts with.
pub fn code_len(text: &str) -> Option<usize> {
    let ticks = skip(text, 0, |b| b == b'`');
    let mut at = ticks;
    loop {
        let start = at + text[at..].find('`')?;
        at = skip(text, start, |b| b == b'`');
        if at - start == ticks {
            return Some(at);
        }
    }
}

impl<'a> Renderer<'a> {
    /// Finishes the block elements, and makes one line of each comment or opaque element.
    pub fn claim_raw(&mut self, lines: Vec<Line<'a>>) -> Vec<Line<'a>> {
        if !lines.iter().any(|line| line.text.contains('<')) {
            return lines;
        }
        let joined = Joined::new(&lines);
        let mut left = Vec::new();
        let mut glue = false;
        let mut done = 0;
        for (range, is_block) in self.find_raw(&joined) {
            self.append(&mut left, joined.cut(done..range.start), glue);
            let place = joined.in_source(range.clone());
            if is_block {
                self.mark(Found::RawBlock, place.clone());
                let html = if range.len() == 1 {
                    "<p>&lt;</p>".into()
                } else {
                    self.raw_block(&joined, range.clone())
                };
                left.extend([Line::BLANK, self.finish(html, place.start), Line::BLANK]);
            } else {
                let indent = lines[joined.line_at(range.start)].indent;
                self.append(
                    &mut left,
                    vec![Line { indent, ..Line::new(&self.source[place.clone()], place.start) }],
                    true,
                );
            }
            (done, glue) = (range.end, !is_block);
        }
        self.append(&mut left, joined.cut(done..joined.text.len()), glue);
        left
    }

    /// With `glue`, the first of `more` carries on the last of `lines`.
    fn append(&self, lines: &mut Vec<Line<'a>>, more: Vec<Line<'a>>, glue: bool) {
        let mut more = more.into_iter();
        if glue && let (Some(last), Some(first)) = (lines.last_mut(), more.next()) {
            if last.is_blank() {
                *last = first;
            } else if !first.is_blank() {
                last.text = self.source.get(last.at..first.end()).unwrap_or(last.text);
            }
        }
        lines.extend(more);
    }

    /// Block elements (`true`) and opaque stretches outside code.
    fn find_raw(&mut self, joined: &Joined<'_, 'a>) -> Vec<(Range<usize>, bool)> {
        let (text, lines) = (&*joined.text, joined.lines);
        let mut found = Vec::new();
        let (mut at, mut paragraph_end) = (0, 0);
        while at < text.len() {
            let index = joined.line_at(at);
            let follows_blank = index == 0 || lines[index - 1].is_blank();
            if at == joined.start_of(index)
                && let Some(count) = self.code_lines(&lines[index..], follows_blank)
            {
                at = joined.start_of(index + count);
                continue;
            }
            at = skip(text, at, |b| !b"<`\n".contains(&b));
            let rest = &text[at..];
            if rest.starts_with('`') {
                if paragraph_end <= at {
                    paragraph_end = rest.find("\n\n").map_or(text.len(), |len| at + len);
                }
                at += self.search(&text[at..paragraph_end], code_len).unwrap_or(skip(rest, 0, |b| b == b'`'));
            } else if rest.starts_with('<') {
                let name = tag_name(rest);
                let ends_line = |len: usize| {
                    rest[len..].trim_start_matches(' ').bytes().next().is_none_or(|b| b == b'\n')
                };
                let is_block = (BLOCKS.contains(&name) || BLOCKS_AT_LINE_END.contains(&name))
                    && self.search(rest, tag_len).is_some_and(|len| BLOCKS.contains(&name) || ends_line(len));
                let len = if is_block { self.search(rest, element_len) } else { self.opaque_len(rest) };
                if is_block && len.is_none() {
                    self.mark(Found::Unclosed, joined.in_source(at..at + 1));
                }
                // Of an element that is never closed, Moodle makes a paragraph of the `<` alone.
                found.extend(len.or(is_block.then_some(1)).map(|len| (at..at + len, is_block)));
                at += len.unwrap_or(1);
            } else {
                at += 1;
            }
        }
        found
    }

    /// How many lines the code block has that `lines` start with.
    fn code_lines(&mut self, lines: &[Line<'a>], follows_blank: bool) -> Option<usize> {
        if !lines[0].is_shallow() {
            return follows_blank.then(|| skip_lines(lines, 0, |line| line.is_blank() || !line.is_shallow()));
        }
        let (marker, _) = fence_opening(lines[0].text)?;
        Some(self.fence_end(lines, marker)? + 1)
    }

    fn opaque_len(&mut self, text: &str) -> Option<usize> {
        let delimited = [("<!--", "-->"), ("<?", "?>"), ("<%", "%>")]
            .into_iter()
            .find(|(open, _)| text.starts_with(open));
        match (delimited, tag_name(text)) {
            (Some((open, close)), _) => {
                self.search(text, |text| Some(text[open.len()..].find(close)? + open.len() + close.len()))
            }
            (None, name @ ("script" | "style")) => self.search(text, |text| {
                let closing = closing_tag(text, name)?;
                Some(closing + text[closing..].find('>')? + 1)
            }),
            (None, name) if OPAQUE.contains(&name) => self.search(text, element_len),
            (None, _) => None,
        }
    }

    pub fn is_opaque(&mut self, text: &str) -> bool {
        text.starts_with('<') && self.opaque_len(text) == Some(text.len())
    }

    /// The length of the tag or opaque stretch that `text` starts with. Any word passes for a tag name.
    pub fn inline_html_len(&mut self, text: &str) -> Option<usize> {
        self.opaque_len(text).or_else(|| {
            let sign = usize::from(text[1..].starts_with(['/', '!', '$']));
            let name = tag_name(&text[sign..]);
            let rest = &text[sign + 1 + name.len()..];
            let is_tag = !name.is_empty() && (rest.starts_with(['>', ' ', '\n']) || rest.starts_with("/>"));
            if is_tag { self.search(text, tag_len) } else { None }
        })
    }

    pub fn mark_urls(&mut self, joined: &Joined<'_, 'a>, html: Range<usize>) {
        for url in urls(&joined.text[html.clone()]) {
            self.mark(Found::RawUrl, joined.in_source(html.start + url.start..html.start + url.end));
        }
    }

    /// The element in `range`, with the Markdown rendered that `markdown="1"` asks for.
    fn raw_block(&mut self, joined: &Joined<'_, 'a>, range: Range<usize>) -> String {
        let html = &joined.text[range.clone()];
        let mut edits = Edits::default();
        let mut tokens = tokens(html);
        while let Some(open) = tokens.next() {
            if open.kind == TokenKind::Open {
                self.mark_urls(joined, range.start + open.range.start..range.start + open.range.end);
            }
            let Some(switch) =
                open.attribute("markdown").filter(|it| ["1", "block", "span"].contains(&it.written))
            else {
                continue;
            };
            let mut inside = Inside::default();
            inside.step(&open, true);
            let close = tokens.find(|token| inside.step(token, false) && !inside.is_open());
            let content = open.range.end..close.map_or(html.len(), |close| close.range.start);
            let indent = joined.lines[joined.line_at(range.start + open.range.start)].indent;
            let lines = joined.cut(range.start + content.start..range.start + content.end);
            let lines: Vec<_> = lines.iter().map(|line| line.outdented(indent)).collect();
            self.mark(
                Found::Markdown,
                joined.in_source(range.start + content.start..range.start + content.end),
            );
            let rendered = if switch.written == "span"
                || switch.written == "1" && is_any(open.name, &HOLDS_NO_PARAGRAPH)
            {
                self.inline(&lines)
            } else {
                let lines = self.take_definitions(lines);
                format!("\n\n{}\n\n", self.nested(lines))
            };
            edits.replace(switch.whole, "");
            edits.replace(content, rendered);
        }
        edits.apply(html).text
    }
}
