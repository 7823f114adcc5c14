//! What a push would do, with the button that does it.

use maud::html;
use mdl_base::diagnostic::Diagnostic;
use mdl_core::PushMode;

use super::problems::{problem_box, with_code};
use crate::preview::{Extent, Plan};

/// `objection` says why it takes the place of a push that was asked for.
pub fn plan(plan: Result<Plan, Diagnostic>, objection: Option<&str>) -> String {
    let without_place =
        |problem: &Diagnostic| problem_box(&Diagnostic { place: None, ..problem.clone() }, "");
    let markup = match plan {
        Err(error) => without_place(&error),
        Ok(Plan { extent, notes, first_seen, writes, .. }) => html! {
            @if let Some(objection) = objection { p.mdl-failed role="alert" { "Nothing was pushed, since " (objection) ". This is the plan now." } }
            ul.mdl-plan {
                @for note in notes.iter().filter(|note| !note.words.is_empty()) {
                    li.mdl-failed[note.kind.is_failure()] { span.mdl-path { (note.label) } " " (with_code(&note.words)) }
                }
            }
            @if !first_seen.is_empty() {
                h3 { "Students will see for the first time" }
                ul.mdl-plan.mdl-first-seen { @for note in first_seen { li { span.mdl-path { (note.label) } " " (note.words) } } }
            }
            @for problem in notes.iter().filter_map(|note| note.problem.as_ref()) { (without_place(problem)) }
            @if let Some(writes) = writes {
                @if let Extent::Shown(key) = &extent {
                    button.mdl-button.mdl-primary data-action="show-now" data-target=[key.as_ref().map(|key| key.id())] data-plan=(writes) { "Push and show" }
                } @else if let Extent::Module(key, mode) = &extent {
                    @let (action, words) = if *mode == PushMode::Force { ("force", "Overwrite Moodle") } else { ("push", "Push") };
                    button.mdl-button.mdl-primary data-action=(action) data-target=(key.id()) data-plan=(writes) { (words) }
                } @else if let Extent::Hidden(key) = &extent {
                    button.mdl-button.mdl-primary data-action="hide-now" data-target=(key.id()) data-plan=(writes) { "Push and hide" }
                } @else {
                    button.mdl-button.mdl-primary data-action="push-all" data-plan=(writes) { "Push" }
                }
            } @else {
                p { "There is nothing that a push would send." }
            }
            @if matches!(extent, Extent::Course) { " " button.mdl-button data-action="show" { "Also show what is new…" } }
        },
    };
    markup.into_string()
}
