//! Readies the parser's events: formulas come back, URLs are resolved, and split text is joined.

use std::collections::HashMap;
use std::ops::Range;

use mdl_base::html::rewrite_links;
use pulldown_cmark::{CowStr, Event, LinkType, Tag, TagEnd};

use crate::render::markdown::commonmark::Reading;
use crate::render::markdown::formulas::{Delimiter, Formula};
use crate::render::markdown::urls::unescape;
use crate::render::{Link, Resolve};

/// Each formula becomes an `InlineMath` that holds the delimiters of Moodle's filter too.
/// `is_bare` tells whether the paragraph at an offset goes without its tags.
pub fn prepare<'a>(
    reading: Reading<'a>,
    is_bare: &dyn Fn(usize) -> bool,
    resolve: Resolve<'_>,
) -> Vec<Event<'a>> {
    let Reading { source, events, formulas, definitions } = reading;
    let mut defined = HashMap::new();
    for (url, place) in definitions {
        defined.extend(resolve(Link { url: &url, offset: place.start }).map(|new| (url, new)));
    }
    let mut prepared = Vec::with_capacity(events.len());
    let mut events = events.into_iter().peekable();
    let mut quotes = 0;
    while let Some((mut event, range)) = events.next() {
        match &mut event {
            Event::Start(Tag::Paragraph) | Event::End(TagEnd::Paragraph) if is_bare(range.start) => continue,
            Event::Start(Tag::BlockQuote(_)) => quotes += 1,
            Event::End(TagEnd::BlockQuote(_)) => quotes -= 1,
            // `~5 to ~10` and `H~2~O` strike nothing out.
            Event::Start(Tag::Strikethrough) | Event::End(TagEnd::Strikethrough)
                if !source[range.clone()].starts_with("~~") =>
            {
                event = Event::Text("~".into());
            }
            Event::Start(Tag::Link { link_type, dest_url, .. } | Tag::Image { link_type, dest_url, .. }) => {
                let new = match link_type {
                    LinkType::Inline | LinkType::Autolink => {
                        resolve(Link { url: dest_url, offset: range.start })
                    }
                    _ => defined.get(dest_url).cloned(),
                };
                if let Some(new) = new {
                    *dest_url = new.into();
                }
            }
            Event::InlineHtml(html) => *html = raw(vec![(html.clone(), range.start)], resolve),
            Event::Html(html) => {
                let mut lines = vec![(html.clone(), range.start)];
                while let Some((Event::Html(line), range)) =
                    events.next_if(|(next, _)| matches!(next, Event::Html(_)))
                {
                    lines.push((line, range.start));
                }
                *html = raw(lines, resolve);
            }
            Event::Text(_) => {
                let rest = &formulas[formulas.partition_point(|formula| formula.range.start < range.start)..];
                let inside = &rest[..rest.partition_point(|formula| formula.range.end <= range.end)];
                if !inside.is_empty() {
                    unmask(source, range, inside, quotes, &mut prepared);
                    continue;
                }
            }
            _ => {}
        }
        prepared.push(event);
    }
    pulldown_cmark::TextMergeStream::new(prepared.into_iter()).collect()
}

/// Joins lines of HTML, each with its offset, since a tag can span several.
fn raw<'a>(lines: Vec<(CowStr<'a>, usize)>, resolve: Resolve<'_>) -> CowStr<'a> {
    let mut html = String::new();
    let mut starts = Vec::new();
    for (line, offset) in lines {
        starts.push((html.len(), offset));
        html.push_str(&line);
    }
    let mut resolve = |link: Link<'_>| {
        let (start, offset) = starts[starts.partition_point(|&(start, _)| start <= link.offset) - 1];
        resolve(Link { offset: offset + link.offset - start, ..link })
    };
    rewrite_links(&html, &mut resolve).into()
}

fn unmask<'a>(
    source: &'a str,
    text: Range<usize>,
    formulas: &[Formula],
    quotes: usize,
    events: &mut Vec<Event<'a>>,
) {
    let mut done = text.start;
    for formula in formulas {
        events.push(Event::Text(source[done..formula.range.start].into()));
        let mut lines = source[formula.content()].split('\n');
        let mut tex = lines.next().unwrap_or_default().trim_end_matches('\r').to_owned();
        for line in lines {
            let unquoted =
                (0..quotes).fold(line, |line, _| line.trim_start().strip_prefix('>').unwrap_or(line));
            tex.extend(["\n", unquoted.trim()]);
        }
        // Whoever doubles the delimiters' backslashes has escaped the rest for Markdown too.
        if matches!(formula.delimiter, Delimiter::DoubledParenthesis | Delimiter::DoubledBracket) {
            tex = unescape(&tex);
        }
        let (opening, closing) = if formula.delimiter.is_display() { ("\\[", "\\]") } else { ("\\(", "\\)") };
        events.push(Event::InlineMath([opening, &tex, closing].concat().into()));
        done = formula.range.end;
    }
    events.push(Event::Text(source[done..text.end].into()));
}
