//! Finds no-break spaces after the markers of headings and list items. Some keyboards type them unseen.

use pulldown_cmark::{Event, Tag};

use super::{Findings, Problem};
use crate::render::markdown::commonmark::Reading;

pub fn find(meant: &Reading<'_>) -> Findings {
    if !meant.source.contains('\u{a0}') {
        return Findings::new();
    }
    let is_marker = |word: &str| {
        let is_number =
            |number: &str| (1..4).contains(&number.len()) && number.bytes().all(|b| b.is_ascii_digit());
        matches!(word, "-" | "*" | "+")
            || (1..=6).contains(&word.len()) && word.bytes().all(|b| b == b'#')
            || word.strip_suffix('.').is_some_and(is_number)
    };
    let starts_a_line = |event: &Event<'_>| matches!(event, Event::Start(Tag::Paragraph) | Event::SoftBreak);
    let lines = meant.events.windows(2).filter(|pair| starts_a_line(&pair[0].0)).map(|pair| pair[1].1.start);
    let is_affected = |start: &usize| {
        let head: String = meant.source[*start..].chars().take(7).collect();
        head.split_once('\u{a0}').is_some_and(|(word, _)| is_marker(word))
    };
    lines.filter(is_affected).map(|start| (start, Problem::NoBreakSpace)).collect()
}
