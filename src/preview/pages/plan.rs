//! What a push of the whole course would do, with the button that does it.

use maud::html;

use super::problems::{problem_box, with_code};
use crate::diagnostic::Diagnostic;
use crate::sync::{FIRST_SEEN, Note};

pub fn plan(notes: Result<Vec<Note>, Diagnostic>) -> String {
    let without_place =
        |problem: &Diagnostic| problem_box(&Diagnostic { place: None, ..problem.clone() }, "");
    let markup = match notes {
        Err(error) => without_place(&error),
        Ok(notes) => html! {
            @let (first_seen, notes): (Vec<_>, Vec<_>) = notes.iter().partition(|note| note.end == FIRST_SEEN);
            ul.mdl-plan {
                @for note in notes.iter().filter(|note| !note.words.is_empty()) {
                    li.mdl-failed[note.is_failure()] { span.mdl-path { (note.label) } " " (with_code(&note.words)) }
                }
            }
            @if !first_seen.is_empty() {
                h3 { "Students will see for the first time" }
                ul.mdl-plan.mdl-first-seen { @for note in first_seen { li { span.mdl-path { (note.label) } " " (note.words) } } }
            }
            @for problem in notes.iter().filter_map(|note| note.problem.as_ref()) { (without_place(problem)) }
            @if notes.iter().any(|note| note.end.starts_with("to ") || matches!(note.end, "renamed" | "adopted")) {
                button.mdl-button.mdl-primary data-action="push-all" { "Push" }
            } @else {
                p { "There is nothing that a push would send." }
            }
        },
    };
    markup.into_string()
}
