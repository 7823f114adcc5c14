//! Takes the styling out of the texts of a lesson's pages and a quiz's questions.

use std::collections::BTreeSet;

use mdl_core::Format;
use mdl_core::question::names::format_of;
use mdl_core::question::{Question, carries};

use super::{convert, tidy};

/// Gives the styling that is dropped. A text that cannot be tidied stays as it is.
pub fn tidy_all(list: &mut [Question]) -> BTreeSet<&'static str> {
    let mut dropped = BTreeSet::new();
    for question in list.iter_mut().filter(|question| can_be_tidied(question)) {
        // In Markdown, `##` starts the next question.
        let lowered = ["<h1", "<h2", "</h1", "</h2"]
            .iter()
            .fold(question.text().to_owned(), |text, tag| text.replace(tag, &tag.replace(['1', '2'], "3")));
        let Some(tidied) = tidy::to_markdown(&lowered) else { continue };
        let html = convert::rendered(&tidied.markdown, None, "", &mut |_| None);
        if tidy::has_same_content(&html, question.text()) && !tidied.dropped.is_empty() {
            dropped.extend(
                tidied.dropped.into_iter().chain((lowered != question.text()).then_some("heading levels")),
            );
            set_text(question, html.trim());
        }
    }
    dropped
}

/// Whether `found` says all that `wanted` says, but for the styling of its text.
pub fn carries_but_for_styling(wanted: &Question, found: &Question) -> bool {
    let mut restyled = found.clone();
    if can_be_tidied(found) && tidy::has_same_content(wanted.text(), found.text()) {
        set_text(&mut restyled, wanted.text());
    }
    carries(wanted, &restyled)
}

/// In other types, the text has gaps or code whose spaces count.
fn can_be_tidied(question: &Question) -> bool {
    let is_plain = match question.kind() {
        "cloze" | "gapselect" => false,
        kind => kind == "content" || question.is_editable(),
    };
    is_plain && question.xml.find("questiontext").is_some_and(|text| format_of(text) == Format::HTML)
}

fn set_text(question: &mut Question, html: &str) {
    let parts = question.xml.children.iter_mut().filter(|part| part.tag == "questiontext");
    parts
        .flat_map(|part| &mut part.children)
        .filter(|child| child.tag == "text")
        .for_each(|text| text.text = html.into());
}
