//! Where the code blocks of a source are.

use std::ops::Range;

use mdl_base::html::code_elements;
use pulldown_cmark::{Event, Tag};

use super::containers;
use crate::render::markdown::commonmark;

/// Fences, indented code and HTML elements such as `pre`, in order.
pub fn code_blocks(source: &str) -> Vec<Range<usize>> {
    let opened = containers::open(source).edited;
    // The source with spaces for all that is not HTML, since an element can span several blocks.
    let mut html = String::new();
    let mut blocks = Vec::new();
    for (event, range) in commonmark::parser(&opened.text).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(_)) => blocks.push(range),
            Event::Html(_) | Event::InlineHtml(_) if range.start >= html.len() => {
                html.extend(std::iter::repeat_n(' ', range.start - html.len()));
                html.push_str(&opened.text[range]);
            }
            _ => {}
        }
    }
    blocks.extend(code_elements(&html));
    blocks.sort_by_key(|block| block.start);
    blocks.dedup_by(|inner, outer| inner.end <= outer.end);
    blocks.into_iter().map(|block| opened.original(block.start)..opened.original(block.end)).collect()
}
