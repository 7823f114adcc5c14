//! Small edits to HTML that leave every other byte as it is.

pub mod edits;
pub mod tokens;

use std::collections::HashSet;
use std::ops::Range;

use edits::Edits;
use html_escape::{decode_html_entities, encode_quoted_attribute};
use tokens::{Inside, Token, TokenKind, is_any, skip, tokens};

use crate::names;

const HEADINGS: [&str; 6] = ["h1", "h2", "h3", "h4", "h5", "h6"];
/// Attributes that hold ids, separated by spaces.
const ID_LISTS: [&str; 7] =
    ["for", "headers", "list", "form", "aria-labelledby", "aria-describedby", "aria-controls"];
/// Attributes that hold `#id`. Bootstrap's tabs and collapsing boxes use the `data-` ones.
const ID_LINKS: [&str; 6] =
    ["href", "xlink:href", "data-target", "data-parent", "data-bs-target", "data-bs-parent"];

/// A URL in a source.
pub struct Link<'a> {
    /// With entities and Markdown escapes decoded, and percent-encoding untouched.
    pub url: &'a str,
    pub offset: usize,
}

/// Returns the URL to write instead, in plain ASCII, or `None` to leave it.
pub type Resolve<'a> = &'a mut dyn FnMut(Link<'_>) -> Option<String>;

/// Offers each URL in an attribute to `resolve`.
pub fn rewrite_links(html: &str, resolve: Resolve<'_>) -> String {
    let mut edits = Edits::default();
    for range in urls(html) {
        if let Some(url) =
            resolve(Link { url: &decode_html_entities(&html[range.clone()]), offset: range.start })
        {
            edits.replace(range, escape_url(&url));
        }
    }
    edits.apply(html).text
}

/// Spells a URL for an attribute with either kind of quotes, or none.
pub fn escape_url(url: &str) -> String {
    encode_quoted_attribute(url).replace(' ', "%20")
}

/// Where the URLs in attributes are written.
pub fn urls(html: &str) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    for token in tokens(html) {
        for attribute in token.attributes().filter(|attribute| !attribute.written.is_empty()) {
            if is_any(attribute.name, &["src", "href", "poster", "xlink:href"])
                || is_any(attribute.name, &["data"]) && token.opens(&["object"])
            {
                found.push(attribute.range);
            } else if is_any(attribute.name, &["srcset"]) {
                found.extend(candidates(&html[..attribute.range.end], attribute.range.start));
            }
        }
    }
    found
}

/// The URLs of a `srcset`. They can hold commas, but no spaces.
fn candidates(html: &str, mut at: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = skip(html, at, |b| b.is_ascii_whitespace() || b == b',');
        let word = &html[start..skip(html, start, |b| !b.is_ascii_whitespace())];
        let end = start + word.trim_end_matches(',').len();
        at = skip(html, end, |b| b != b',');
        (start < end).then_some(start..end)
    })
}

/// The content of a whole document's `body`, or all of a fragment.
pub fn body(html: &str) -> Range<usize> {
    let (mut body, mut after_head, mut end) = (None, None, None);
    for token in tokens(html) {
        if token.opens(&["body"]) {
            body = body.or(Some(token.range.end));
        } else if token.closes(&["head"]) || token.opens(&["html"]) {
            after_head = Some(token.range.end);
        } else if token.closes(&["body"]) || token.closes(&["html"]) && end.is_none() {
            end = Some(token.range.start);
        }
    }
    body.or(after_head).map_or(0..html.len(), |start| start..end.unwrap_or(html.len()).max(start))
}

/// The outermost elements that show code. One that is never closed does not count.
pub fn code_elements(html: &str) -> Vec<Range<usize>> {
    let (mut found, mut code, mut start) = (Vec::new(), Inside::default(), 0);
    for token in tokens(html) {
        if !code.is_open() {
            start = token.range.start;
        }
        if code.step(&token, token.opens(&["pre", "code", "samp", "textarea"])) && !code.is_open() {
            found.push(start..token.range.end);
        }
    }
    found
}

/// Prefixes each id, and what refers to it. A link to an id of the page around stays.
pub fn prefix_ids(html: &str, prefix: &str) -> String {
    if prefix.is_empty() {
        return html.into();
    }
    let defines = |token: &Token<'_>, name: &str| {
        is_any(name, &["id"]) || token.opens(&["a"]) && is_any(name, &["name"])
    };
    let mut ids = HashSet::new();
    for token in tokens(html) {
        let defined = token.attributes().filter(|it| defines(&token, it.name) && !it.written.is_empty());
        ids.extend(defined.map(|attribute| attribute.value()));
    }
    if ids.is_empty() {
        return html.into();
    }
    let is_ours = |written: &str| {
        let id = decode_html_entities(written);
        ids.contains(&id) || ids.contains(&*names::decode(&id))
    };
    let prefix = encode_quoted_attribute(prefix);
    let mut edits = Edits::default();
    for token in tokens(html) {
        for attribute in token.attributes() {
            let mut refer = |at: usize, id: &str| {
                if is_ours(id) {
                    edits.insert(attribute.range.start + at, &*prefix);
                }
            };
            let written = attribute.written;
            if defines(&token, attribute.name) {
                refer(0, written);
            } else if is_any(attribute.name, &ID_LINKS) {
                refer(1, written.strip_prefix('#').unwrap_or_default());
            } else if is_any(attribute.name, &ID_LISTS) {
                let mut at = 0;
                for id in written.split(' ') {
                    refer(at, id);
                    at += id.len() + 1;
                }
            } else {
                for (at, opening) in written.match_indices("url(#") {
                    let start = at + opening.len();
                    refer(start, &written[start..skip(written, start, |b| !b"()".contains(&b))]);
                }
            }
        }
    }
    edits.apply(html).text
}

/// The text of the first heading, of any level.
pub fn first_heading(html: &str) -> Option<String> {
    let mut tokens = tokens(html);
    tokens.find(|token| token.opens(&HEADINGS))?;
    let mut text = String::new();
    for token in tokens.take_while(|token| !token.closes(&HEADINGS)) {
        if token.kind == TokenKind::Text {
            text.push_str(&decode_html_entities(token.text()));
        } else if token.opens(&["br"]) {
            text.push(' ');
        }
    }
    Some(text.split_whitespace().collect::<Vec<_>>().join(" "))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_urls_are_rewritten() {
        let html = "<IMG  SRC = 'a&amp;b' alt=\"src=x>\"><!-- <a href=no> --><script>'<a href=no>'</script>\
                    <video poster=p><img srcset='s 1x, t,u 2x'><object data=\"d\"><p data=no>src=\"no\"";
        let mut seen = Vec::new();
        let rewritten = rewrite_links(html, &mut |link| {
            seen.push((link.url.to_owned(), link.offset));
            Some(format!("x/{}", link.url))
        });
        assert_eq!(seen.iter().map(|(url, _)| url).collect::<Vec<_>>(), ["a&b", "p", "s", "t,u", "d"]);
        assert_eq!(seen[0].1, 13);
        assert_eq!(rewritten.replace("x/", ""), html);
        assert!(rewritten.contains("srcset='x/s 1x, x/t,u 2x'"));
    }

    #[test]
    fn a_whole_document_gives_its_body() {
        let body = |html: &'static str| &html[body(html)];
        assert_eq!(body("<html><head><title><body></title></head><BODY a='>'>Hi</BODY></html>"), "Hi");
        assert_eq!(body("<html><head></head><p>Hi</html>"), "<p>Hi");
        assert_eq!(body("<!-- <body> --><p>Hi"), "<!-- <body> --><p>Hi");
    }

    #[test]
    fn ids_and_references_to_them_are_prefixed() {
        let html = r##"<p id=ü><a href="#%C3%BC">id="ü"</a><a href="#section-2"><g fill="url(#ü)"><td headers="x ü">"##;
        assert_eq!(
            prefix_ids(html, "m-"),
            r##"<p id=m-ü><a href="#m-%C3%BC">id="ü"</a><a href="#section-2"><g fill="url(#m-ü)"><td headers="x m-ü">"##
        );
    }

    #[test]
    fn the_first_heading_is_plain_text() {
        assert_eq!(
            first_heading("<hr><h2 id=a>Q&amp;A:<br><em>one</em></h2><h1>B</h1>").unwrap(),
            "Q&A: one"
        );
        assert_eq!(first_heading("<!-- <h1>A</h1> -->"), None);
    }

    proptest! {
        #![proptest_config(mdl_core::canonical_html::samples::seeded())]

        #[test]
        fn tokens_cover_any_input(html in "(<a|</|<!--|<script|<h1|<body| id=| srcset=| href=|url\\(#|[<>='\"/ ,#é])*") {
            prop_assert_eq!(&tokens(&html).map(|token| token.text()).collect::<String>(), &html);
            prop_assert_eq!(&rewrite_links(&html, &mut |_| None), &html);
            prop_assert_eq!(&prefix_ids(&html, "Z").replace('Z', ""), &html);
            prop_assert!(html.get(body(&html)).is_some());
            prop_assert!(first_heading(&html).is_none() || html.contains("<h1"));
        }
    }
}
