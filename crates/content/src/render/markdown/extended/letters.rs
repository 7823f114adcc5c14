//! Pandoc's lists with letters or Roman numerals, which CommonMark reads as text and code.

use std::borrow::Cow;
use std::ops::Range;

use mdl_base::html::edits::Edits;
use mdl_base::pattern;

use super::{Line, is_in};
use crate::render::markdown::code_blocks;

const ROMAN: [&str; 12] = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"];

/// Gives each item a number of the same width, and a mark that [`as_typed`] reads.
/// A list starts with `a` or `i` and goes on in order, so that a line such as `p. 3` stays text.
pub fn to_numbers(text: &str) -> Edits {
    let marker = pattern!(r"^( *)(\(?([a-z]{1,4})[.)])( +)(?:[\w*$(\[]|`[^`])");
    let (mut open, mut items, mut follows_text) = (Vec::<(usize, char, usize)>::new(), Vec::new(), false);
    for line in Line::all(text) {
        let is_joined = std::mem::replace(&mut follows_text, !line.text.trim().is_empty());
        let may_be = line.text.trim_start().bytes().take(6).any(|byte| matches!(byte, b'.' | b')'));
        let Some(found) = may_be.then(|| marker.captures(line.text)).flatten() else { continue };
        let (indent, label) = (found[1].len(), &found[3]);
        let is_label = |style: char, index: usize| match style {
            'i' => ROMAN.get(index) == Some(&label),
            _ => label.bytes().map(usize::from).eq([usize::from(b'a') + index]),
        };
        let goes_on = open
            .iter()
            .rposition(|&(own, style, last)| own.abs_diff(indent) < 2 && is_label(style, last + 1));
        match (goes_on, label.parse()) {
            (Some(list), _) => {
                open.truncate(list + 1);
                open[list].2 += 1;
            }
            (None, Ok(style @ ('a' | 'i'))) if !is_joined || indent > 0 => {
                open.retain(|list| list.0 < indent);
                open.push((indent, style, 0));
            }
            _ => continue,
        }
        let (_, style, index) = open[open.len() - 1];
        let (start, width) = (line.at + indent, found[2].len() - 1);
        let item = format!("{:0>width$}.{}<span data-item=\"{style}{}\"></span>", 1, &found[4], index + 1);
        items.push((start..start + found[2].len() + found[4].len(), item));
    }
    if items.is_empty() {
        return Edits::default();
    }
    // What is code shows only once the lists around it are lists.
    let tried = edits(&items).apply(text);
    let code = code_blocks(&tried.text).into_iter();
    let code = Vec::from_iter(code.map(|own| tried.original(own.start)..tried.original(own.end)));
    items.retain(|(range, _)| !is_in(&code, range.start));
    edits(&items)
}

fn edits(items: &[(Range<usize>, String)]) -> Edits {
    let mut edits = Edits::default();
    items.iter().for_each(|(range, item)| edits.replace(range.clone(), item));
    edits
}

/// Gives the rendered items their letters again.
pub fn as_typed(html: &str) -> Cow<'_, str> {
    let item = pattern!(r#"(?:<ol>(\s*<li>\s*(?:<p>)?))?<span data-item="([ai])(\d+)"></span>"#);
    item.replace_all(html, |found: &regex::Captures<'_>| {
        let list = |rest: &str| format!("<ol type=\"{}\" start=\"{}\">{rest}", &found[2], &found[3]);
        found.get(1).map_or_else(String::new, |rest| list(rest.as_str()))
    })
}
