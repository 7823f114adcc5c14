//! The filter that links bare web addresses, in code too, and shows those of pictures as pictures.

use std::ops::Range;

use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::{TokenKind, tokens};

use super::mathjax;

/// Moodle takes a text with one of these for part of a tag, and leaves it alone.
const LIKE_A_TAG: [&str; 5] = ["href=\"", "src=\"", "action=\"", "background=\"", "style=\"background"];

pub fn link(html: &str) -> String {
    let formulas = mathjax::formulas(html);
    let mut edits = Edits::default();
    // The first closing tag of this name ends what is skipped, even that of an inner element.
    let mut skip_until = None;
    for token in tokens(html) {
        if let Some(name) = skip_until {
            skip_until = Some(name).filter(|_| !token.closes(&[name]));
        } else if token.opens(&["a"]) || token.opens(&["span"]) && token.text().contains("class=\"nolink\"") {
            skip_until = Some(token.name);
        } else if token.kind == TokenKind::Text {
            let found = find(token.text());
            if found.is_empty() || LIKE_A_TAG.iter().any(|part| token.text().contains(part)) {
                continue;
            }
            for range in found {
                let range = token.range.start + range.start..token.range.start + range.end;
                if !mathjax::shields(&formulas, range.start) {
                    edits.replace(range.clone(), element(&html[range]));
                }
            }
        }
    }
    edits.apply(html).text
}

fn element(url: &str) -> String {
    if url.starts_with(['w', 'W']) {
        format!("<a href=\"http://{url}\" class=\"_blanktarget\">{url}</a>")
    } else if [".jpg", ".png", ".gif"].iter().any(|extension| url.to_ascii_lowercase().ends_with(extension)) {
        format!("<img class=\"filter_urltolink_image\" alt=\"\" src=\"{url}\" />")
    } else {
        format!("<a href=\"{url}\" class=\"_blanktarget\">{url}</a>")
    }
}

/// The web addresses in `text`.
fn find(text: &str) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    let mut done = 0;
    for (at, _) in text.match_indices(['h', 'H', 'w', 'W']) {
        let starts = |opening: &&str| {
            text.get(at..at + opening.len()).is_some_and(|it| it.eq_ignore_ascii_case(opening))
        };
        if at >= done
            && let Some(opening) = ["http://", "https://", "www."].into_iter().find(starts)
            && !text[..at].ends_with("://")
            && let Some(len) = address_len(&text[at + opening.len()..])
        {
            done = at + opening.len() + len;
            found.push(at..done);
        }
    }
    found
}

/// The length of a host with a dot in it, and of the port, path, query and fragment that follow.
fn address_len(text: &str) -> Option<usize> {
    let is_letter = |c: char| c.is_alphabetic() || c.is_ascii_digit();
    let mut labels = 0;
    let mut rest = text;
    while let Some(label) = if labels == 0 { Some(rest) } else { rest.strip_prefix('.') }
        && label.starts_with(is_letter)
    {
        let len = label.find(|c| !is_letter(c) && c != '-').unwrap_or(label.len());
        rest = &label[label[..len].trim_end_matches('-').len()..];
        labels += 1;
    }
    if let Some(port) = rest.strip_prefix(':') {
        rest = port.trim_start_matches(|c: char| c.is_ascii_digit());
    }
    for (opening, more) in [('/', "/"), ('?', "/?"), ('#', "/?")] {
        if let Some(part) = rest.strip_prefix(opening).filter(|_| labels > 1) {
            rest = part
                .trim_start_matches(|c| is_letter(c) || ".!$&'()*+,;=_~:@-%".contains(c) || more.contains(c));
        }
    }
    (labels > 1).then(|| text[..text.len() - rest.len()].trim_end_matches([')', ',', '.', ';']).len())
}
