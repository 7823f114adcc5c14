//! Renders Markdown Extra, the dialect of Moodle's format 4, and records what it found where.
//!
//! CommonMark reads from top to bottom. In this dialect each kind of block has a rank, and claims its
//! lines across the whole text before the next kind does, so no CommonMark parser can be tuned to match.

mod blocks;
mod definitions;
mod emphasis;
mod inline;
mod lines;
mod links;
mod lists;
mod raw;
mod tables;
#[cfg(test)]
mod tests;

use std::ops::Range;

use definitions::Definitions;
use lines::Line;
use mdl_base::html::edits::{Edited, Edits};

/// Stands for finished HTML. Moodle removes this character from the source.
const PLACEHOLDER: &str = "\x1a";
const TAB_WIDTH: usize = 4;
const MAX_DEPTH: usize = 24;
/// How often, on average, a byte may be read in search of something's end.
const SEARCHES_PER_BYTE: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Found {
    Item {
        depth: usize,
    },
    Heading,
    UnderlinedHeading,
    Fence,
    IndentedCode,
    Quote,
    Table,
    Rule,
    Paragraph,
    Definition,
    RawBlock,
    /// A block element without its closing tag.
    Unclosed,
    /// The content of an element with `markdown="1"`.
    Markdown,
    Code,
    Tag,
    Emphasis,
    Link,
    Image,
    Footnote,
    /// A URL, as Markdown spells it.
    Url,
    /// A URL in an HTML attribute.
    RawUrl,
    /// A term of a definition list that Moodle fails to mark up.
    IndentedTerm,
    /// Where nesting or searching reached its limit.
    Tangle,
}

pub struct Mark {
    pub found: Found,
    pub range: Range<usize>,
}

pub struct Rendered {
    pub html: String,
    /// Ordered by start.
    pub marks: Vec<Mark>,
}

struct Renderer<'a> {
    source: &'a str,
    /// The HTML of lines that are claimed.
    blocks: Vec<String>,
    marks: Vec<Mark>,
    definitions: Definitions<'a>,
    depth: usize,
    list_depth: usize,
    /// Bytes left for searches ahead, which would otherwise take quadratic time when they keep failing.
    budget: usize,
}

pub fn render(source: &str) -> Rendered {
    let clean = normalize(source);
    let mut renderer = Renderer {
        source: &clean.text,
        blocks: Vec::new(),
        marks: Vec::new(),
        definitions: Definitions::default(),
        depth: 0,
        list_depth: 0,
        budget: (source.len() + 1000).saturating_mul(SEARCHES_PER_BYTE),
    };
    let lines = renderer.claim_raw(Line::split(&clean.text));
    let lines = renderer.sweep(lines, Renderer::fence);
    let lines = renderer.take_definitions(lines);
    let body = renderer.markdown_blocks(lines);
    let html = renderer.with_footnotes(body);
    let mut marks = renderer.marks;
    for Mark { range, .. } in &mut marks {
        *range = clean.original(range.start)..clean.original(range.end);
    }
    marks.sort_by_key(|mark| mark.range.start);
    Rendered { html, marks }
}

/// Moodle expands tabs everywhere, in code too.
fn normalize(source: &str) -> Edited {
    let mut edits = Edits::default();
    let mut column = 0;
    for (at, c) in source.char_indices() {
        match c {
            '\n' => column = 0,
            '\r' => {
                edits.replace(at..at + 1, if source[at + 1..].starts_with('\n') { "" } else { "\n" });
                column = 0;
            }
            '\t' => {
                edits.replace(at..at + 1, " ".repeat(TAB_WIDTH - column % TAB_WIDTH));
                column = 0;
            }
            '\x1a' => edits.replace(at..at + 1, ""),
            '\u{feff}' if at == 0 => edits.replace(0..c.len_utf8(), ""),
            _ => column += 1,
        }
    }
    edits.apply(source)
}

impl Renderer<'_> {
    fn mark(&mut self, found: Found, range: Range<usize>) {
        self.marks.push(Mark { found, range });
    }

    /// Runs a search ahead, which returns an offset into `text`, and pays for the bytes that it read.
    fn search(&mut self, text: &str, find: impl FnOnce(&str) -> Option<usize>) -> Option<usize> {
        if self.budget == 0 {
            return None;
        }
        let found = find(text);
        self.spend(found.unwrap_or(text.len()));
        found
    }

    /// Whether there is budget left afterwards.
    fn spend(&mut self, bytes: usize) -> bool {
        if (1..=bytes).contains(&self.budget) {
            self.mark(Found::Tangle, 0..0);
        }
        self.budget = self.budget.saturating_sub(bytes);
        self.budget > 0
    }
}
