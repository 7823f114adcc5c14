//! Text such as `List<String>`, which is passed on as a tag and so vanishes.

use std::collections::HashSet;

use mdl_base::html::tokens::{Inside, Token, TokenKind, is_any, tokens};
use pulldown_cmark::{Event, Tag};

use super::{Findings, Problem};
use crate::render::markdown::commonmark::Reading;

/// The elements that need no end tag.
#[rustfmt::skip]
const MAY_STAY_OPEN: &[&str] = &[
    "area", "base", "body", "br", "caption", "col", "colgroup", "dd", "dt", "embed", "head", "hr", "html", "img",
    "input", "li", "link", "meta", "optgroup", "option", "p", "param", "rp", "rt", "source", "tbody", "td", "tfoot",
    "th", "thead", "tr", "track", "wbr",
];
/// The other elements that browsers know, and in the last line those of Moodle's filters.
#[rustfmt::skip]
const NEED_AN_END: &[&str] = &[
    "a", "abbr", "acronym", "address", "article", "aside", "audio", "b", "bdi", "bdo", "big", "blockquote", "button",
    "canvas", "center", "cite", "code", "data", "datalist", "del", "details", "dfn", "dialog", "div", "dl", "em",
    "fieldset", "figcaption", "figure", "font", "footer", "form", "h1", "h2", "h3", "h4", "h5", "h6", "header",
    "hgroup", "i", "iframe", "ins", "kbd", "label", "legend", "main", "map", "mark", "marquee", "math", "menu",
    "meter", "nav", "nobr", "noscript", "object", "ol", "output", "picture", "pre", "progress", "q", "rb", "ruby", "s",
    "samp", "script", "search", "section", "select", "slot", "small", "span", "strike", "strong", "style", "sub",
    "summary", "sup", "svg", "table", "template", "textarea", "time", "title", "tt", "u", "ul", "var", "video",
    "algebra", "lang", "nolink", "tex",
];

pub fn find(meant: &Reading<'_>) -> Findings {
    let mut tags = Vec::new();
    for (event, range) in &meant.events {
        let is_inline = matches!(event, Event::InlineHtml(_));
        // A block with `markdown="1"` can hold code, in which nothing is a tag.
        let is_raw_block = matches!(event, Event::Start(Tag::HtmlBlock))
            && !meant.source[range.clone()].contains("markdown=");
        if is_inline || is_raw_block {
            let found = tokens(&meant.source[range.clone()]).filter(|token| !token.name.is_empty());
            tags.extend(found.map(|token| (range.start + token.range.start, token, is_inline)));
        }
    }
    let ends = tags.iter().filter(|(_, token, _)| token.kind == TokenKind::Close);
    let closed: HashSet<_> = ends.map(|(_, token, _)| token.name.to_ascii_lowercase()).collect();
    let mut foreign = Inside::default();
    let mut findings = Findings::new();
    for (offset, token, is_inline) in &tags {
        let is_closed = closed.contains(&token.name.to_ascii_lowercase());
        let is_foreign = foreign.step(token, token.opens(&["svg", "math"]) && is_closed);
        if token.kind == TokenKind::Open && !is_foreign && !is_element(token, is_closed, *is_inline) {
            findings.push((*offset, Problem::NoElement));
        }
    }
    findings
}

fn is_element(tag: &Token<'_>, is_closed: bool, is_inline: bool) -> bool {
    if is_any(tag.name, NEED_AN_END) {
        // `List<Object>` has the name of an element, but no end tag and no attribute.
        is_closed || !is_inline || tag.attributes().next().is_some()
    } else {
        // A custom element has a hyphen in its name, and so has a placeholder such as `<file-name>`.
        is_any(tag.name, MAY_STAY_OPEN) || is_closed && tag.name.contains(['-', ':'])
    }
}
