//! Keeps Markdown and HTML from swallowing what a question or an answer says, such as `> 90°` or `List<String>`.

use std::borrow::Cow;
use std::ops::Range;

use mdl_base::pattern;

use super::scan;

const VOID: [&str; 8] = ["br", "col", "embed", "hr", "img", "source", "track", "wbr"];
/// HTML lets these go without their end.
const OPEN_ENDED: [&str; 9] = ["dd", "dt", "li", "p", "tbody", "td", "th", "thead", "tr"];

/// An answer of one line is never a quotation, a heading, a list or a rule.
pub fn without_block(markdown: &str) -> Cow<'_, str> {
    let marker =
        pattern!(r"^(?:[0-9]{1,9}([.)])(?:\s|$)|(>|#{1,6}(?:\s|$)|[-+*](?:\s|$)|(?:[-*_] *){3,}$|~~~))");
    match marker
        .captures(markdown)
        .filter(|_| !markdown.contains('\n'))
        .and_then(|found| found.get(1).or(found.get(2)))
    {
        Some(mark) => format!("{}\\{}", &markdown[..mark.start()], &markdown[mark.start()..]).into(),
        None => markdown.into(),
    }
}

/// A tag that nothing closes is text, and so are stars that all stand between two operands.
pub fn protected(markdown: &str) -> Cow<'_, str> {
    let has_stars = markdown.contains('*') && pattern!(r"[\w)]\*+[\w(]").is_match(markdown);
    if !markdown.contains('<') && !has_stars {
        return markdown.into();
    }
    let (literal, lower) = (scan(markdown).1, markdown.to_lowercase());
    let is_prose = |at: usize| {
        !literal.iter().any(|range: &Range<usize>| range.contains(&at)) && !markdown[..at].ends_with('\\')
    };
    let is_markup = |name: String| {
        VOID.contains(&&*name)
            || lower.contains(&format!("</{name}"))
            || OPEN_ENDED.contains(&&*name) && lower.contains("</")
    };
    let tags = pattern!(r"<([A-Za-z][A-Za-z0-9-]*)(?: [\w ]*)?>").captures_iter(markdown);
    let tags =
        tags.filter(|tag| !is_markup(tag[1].to_lowercase())).filter_map(|tag| Some(tag.get(0)?.start()));
    let mut edits: Vec<_> = tags.filter(|&at| is_prose(at)).map(|at| (at, "&lt;")).collect();
    let stars: Vec<_> = pattern!(r"\*+").find_iter(markdown).filter(|run| is_prose(run.start())).collect();
    let is_product = |run: &regex::Match<'_>| {
        markdown[..run.start()].ends_with(|c: char| c.is_alphanumeric() || c == ')')
            && markdown[run.end()..].starts_with(|c: char| c.is_alphanumeric() || c == '(')
    };
    if stars.iter().all(is_product) {
        edits.extend(stars.iter().flat_map(regex::Match::range).map(|at| (at, "\\*")));
    }
    edits.sort_unstable();
    let mut text = markdown.to_owned();
    edits.into_iter().rev().for_each(|(at, new)| text.replace_range(at..at + 1, new));
    text.into()
}

pub fn shows_nothing(html: &str) -> bool {
    !pattern!(r"(?:^|>)[^<]*[^<\s]|<(?:img|svg|audio|video|iframe|math|object)\b").is_match(html)
}

/// Whether Markdown shows an image, code or a formula, and not a word beside them.
pub fn has_no_words(markdown: &str) -> bool {
    let mut rest = markdown.to_owned();
    for range in scan(markdown).1 {
        rest.replace_range(range.clone(), &" ".repeat(range.len()));
    }
    !pattern!(r"!\[[^\]]*\]\([^)]*\)").replace_all(&rest, "").contains(char::is_alphabetic)
}

/// What a student types or picks from a list. Backticks keep it from being read as Markdown on GitHub.
pub fn bare(text: &str) -> &str {
    let fence = "`".repeat(text.len() - text.trim_start_matches('`').len());
    let inside = text.strip_prefix(&fence).and_then(|text| text.strip_suffix(&fence));
    inside.filter(|inside| !fence.is_empty() && !inside.contains(&fence)).map_or(text, str::trim)
}

/// `text` as the HTML of an entry in a list to choose from. It is encoded only where a browser would misread it.
pub fn in_list(text: &str) -> String {
    let words = if bare(text) == text { text.replace('`', "") } else { bare(text).into() };
    let has_entity = text.contains('`') && pattern!(r"&#?\w+;").is_match(&words);
    if has_entity || pattern!(r"<(?:\S|$)").is_match(&words) && !words.contains("multilang") {
        html_escape::encode_text(&words).into_owned()
    } else {
        words
    }
}

/// Whether `text` has maths, an image, a link or emphasis.
pub fn has_markup(text: &str) -> bool {
    bare(text) == text
        && (!super::formulas::mask(text).formulas.is_empty()
            || pattern!(r"\]\([^)]*\)|(?:^|\s)\*\*\w[^*]*\*\*").is_match(text))
}
