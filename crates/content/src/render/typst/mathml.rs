//! Spells equations so that they come through Moodle's editor unharmed.
//!
//! TinyMCE takes `math` for a block. It moves one out of a paragraph, trims the spaces around it, drops its `display`
//! attribute and any stylesheet, and gives it a `display` style that stacks its parts unless it has an inline one.

use std::sync::LazyLock;

use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::{Token, TokenKind, tokens};
use regex::Regex;
use scraper::{Html, Selector};

/// As wide as a space, and a line can break at it, but the editor does not trim it.
const SPACE: &str = "\u{2005}";
const INLINE: &str = "display: inline math";

pub fn for_editor(html: &str) -> String {
    if html.contains("<math") { as_inline(&with_inline_styles(html)) } else { html.into() }
}

fn add_style(tag: &Token<'_>, style: &str, edits: &mut Edits) {
    let style = html_escape::encode_double_quoted_attribute(style);
    match tag.attribute("style") {
        Some(own) => edits.insert(own.range.start, format!("{style}; ")),
        None => edits.insert(tag.name_end(), format!(" style=\"{style}\"")),
    }
}

/// Gives each element within an equation what Typst's stylesheet says of it, and takes that out.
fn with_inline_styles(html: &str) -> String {
    static SHEET: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?s)<style>([^<]*?mtable[^<]*)</style>").expect("a constant"));
    static RULE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?s)(?:/\*.*?\*/)?([^{}/]+)\{([^{}]*)\}").expect("a constant"));
    let Some(sheet) = SHEET.captures_iter(html).last() else { return html.into() };
    let rules: Vec<_> = RULE
        .captures_iter(&sheet[1])
        .filter_map(|rule| Some((Selector::parse(rule[1].trim()).ok()?, rule.get(2)?.as_str())))
        .collect();
    let (document, all) = (Html::parse_fragment(html), Selector::parse("math *").expect("a constant"));
    let (mut elements, mut depth, mut edits) = (document.select(&all), 0, Edits::default());
    for token in tokens(html) {
        depth += i32::from(token.opens(&["math"])) - i32::from(token.closes(&["math"]));
        if token.kind == TokenKind::Open
            && depth > i32::from(token.opens(&["math"]))
            && let Some(element) = elements.next()
        {
            let own = rules.iter().filter(|(selector, _)| selector.matches(&element));
            let style: Vec<_> = own
                .flat_map(|(_, style)| style.split(';'))
                .map(str::trim)
                .filter(|part| !part.is_empty())
                .collect();
            if !style.is_empty() {
                add_style(&token, &style.join("; "), &mut edits);
            }
        }
    }
    edits.replace(sheet.get_match().range(), "");
    edits.apply(html).text
}

fn as_inline(html: &str) -> String {
    let (mut edits, mut paragraph, mut is_block) = (Edits::default(), None, false);
    for token in tokens(html) {
        let Token { range, .. } = &token;
        if token.opens(&["p"]) {
            paragraph = Some((token.clone(), false));
        } else if token.closes(&["p"])
            && let Some((start, true)) = paragraph.take()
        {
            add_style(&start, "margin-bottom: 1rem", &mut edits);
            edits.replace(start.range.start + 1..start.name_end(), "div");
            edits.replace(range.clone(), "</div>");
        } else if token.opens(&["math"]) {
            paragraph.iter_mut().for_each(|(_, has_equation)| *has_equation = true);
            is_block = token.attribute("display").is_some();
            let id = token.attribute("id").map_or("", |id| &html[id.whole]);
            if is_block {
                let start = format!(
                    "<div{id} style=\"text-align: center; margin-bottom: 1rem\"><math style=\"{INLINE}; math-style: normal\">"
                );
                edits.replace(range.clone(), start);
            } else {
                edits.replace(range.clone(), format!("<math{id} style=\"{INLINE}\">"));
                if html[..range.start].ends_with(' ')
                    && !html[..range.start].trim_end_matches(' ').ends_with('\n')
                {
                    edits.replace(range.start - 1..range.start, SPACE);
                }
            }
        } else if token.closes(&["math"]) && is_block {
            edits.insert(range.end, "</div>");
        } else if token.closes(&["math"]) && html[range.end..].starts_with(' ') {
            edits.replace(range.end..range.end + 1, SPACE);
        }
    }
    edits.apply(html).text
}
