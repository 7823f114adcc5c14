//! Replaces the URLs in a source that stays Markdown.

use std::collections::BTreeMap;
use std::ops::Range;

use html_escape::decode_html_entities;
use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::skip;
use mdl_base::html::{escape_url, urls};
use pulldown_cmark::{Event, LinkType, Tag, TagEnd};

use super::commonmark::Reading;
use super::extra::{Found, Mark};
use crate::render::filters::emoticons;
use crate::render::{Link, Resolve};

/// Offers `resolve` each URL that Moodle or CommonMark sees, once and in the order of the source.
pub fn resolve(meant: &Reading<'_>, marks: &[Mark], resolve: Resolve<'_>) -> Edits {
    let source = meant.source;
    let in_formula = |at: usize| {
        let next = meant.formulas.partition_point(|formula| formula.range.end <= at);
        meant.formulas.get(next).is_some_and(|formula| formula.range.contains(&at))
    };
    let seen = marks
        .iter()
        .filter(|mark| matches!(mark.found, Found::Url | Found::RawUrl) && !in_formula(mark.range.start));
    let seen = seen.map(|mark| (mark.found, mark.range.clone()));
    let all: BTreeMap<_, _> =
        seen.chain(commonmark_urls(meant)).map(|(found, range)| (range.start, (found, range))).collect();
    let mut edits = Edits::default();
    for (found, range) in all.into_values().filter(|(_, range)| !range.is_empty()) {
        let written = &source[range.clone()];
        let url = if found == Found::Url { unescape(written) } else { written.into() };
        if let Some(url) = resolve(Link { url: &decode_html_entities(&url), offset: range.start }) {
            let url = emoticons::hide_in_url(&url);
            let url = if found == Found::Url {
                url.replace(' ', "%20").replace('(', "%28").replace(')', "%29")
            } else {
                escape_url(&url)
            };
            edits.replace(range, url);
        }
    }
    edits
}

pub fn unescape(written: &str) -> String {
    let mut plain = String::new();
    let mut chars = written.chars().peekable();
    while let Some(c) = chars.next() {
        plain.push(chars.next_if(|next| c == '\\' && next.is_ascii_punctuation()).unwrap_or(c));
    }
    plain
}

fn commonmark_urls(meant: &Reading<'_>) -> Vec<(Found, Range<usize>)> {
    let source = meant.source;
    let after = |opening: &str, within: Range<usize>| {
        let at = within.start + source.get(within.clone())?.find(opening)? + opening.len();
        Some((Found::Url, destination(&source[..within.end], at)))
    };
    let mut found: Vec<_> =
        meant.definitions.iter().filter_map(|(_, place)| after("]:", place.clone())).collect();
    let mut is_inline = Vec::new();
    let mut text_end = 0;
    for (event, range) in &meant.events {
        match event {
            Event::Start(Tag::Link { link_type, .. } | Tag::Image { link_type, .. }) => {
                is_inline.push(*link_type == LinkType::Inline)
            }
            Event::End(TagEnd::Link | TagEnd::Image) if is_inline.pop() == Some(true) => {
                found.extend(after("](", text_end..range.end))
            }
            Event::Start(Tag::HtmlBlock) | Event::InlineHtml(_) => {
                let urls = urls(&source[range.clone()]).into_iter();
                found.extend(urls.map(|url| (Found::RawUrl, range.start + url.start..range.start + url.end)));
            }
            _ => {}
        }
        text_end = if matches!(event, Event::Start(_)) { range.start } else { range.end };
    }
    found
}

/// The URL that follows `from`, without its angle brackets.
fn destination(source: &str, from: usize) -> Range<usize> {
    let start = skip(source, from, |b| b.is_ascii_whitespace() || b == b'>');
    let is_angled = source[start..].starts_with('<');
    let start = start + usize::from(is_angled);
    let (mut depth, mut is_escaped) = (0, false);
    let ends = |b: u8| {
        if std::mem::replace(&mut is_escaped, false) && b.is_ascii_punctuation() {
            return false;
        }
        is_escaped = b == b'\\';
        depth += i32::from(b == b'(') - i32::from(b == b')');
        if is_angled { b == b'>' } else { depth < 0 || b.is_ascii_whitespace() }
    };
    start..source[start..].bytes().position(ends).map_or(source.len(), |len| start + len)
}
