//! The bar on top: whether saves go to Moodle, and what needs attention.

use std::collections::BTreeSet;

use maud::{Markup, html};
use mdl_base::diagnostic::count;

use super::problems::with_code;
use super::{LAST_PUSH, LEFT_OUT, PROBLEMS, TERM, View};

impl View<'_> {
    pub(super) fn bar(self) -> Markup {
        let sync_view = self.sync_view;
        let problems = self.problems();
        let has_errors = problems.iter().any(|problem| problem.is_error());
        let languages: BTreeSet<_> =
            self.build.modules.iter().flat_map(|module| &module.languages).map(String::as_str).collect();
        let current = self.reader().language;
        html! {
            a.mdl-home href="/" data-theme=[sync_view.theme.as_ref().map(|theme| format!("/theme.css?{:x}", theme.version))] { (self.snapshot.config.name) }
            span.mdl-offline role="alert" { "mdl is not running; this page catches up when it is" }
            span.mdl-connection.mdl-on[sync_view.on_save && sync_view.is_connected] role="status" {
                (sync_view.connection())
                @if sync_view.waiting > 0 { " · " (count(sync_view.waiting, "save")) " waiting" }
            }
            @if !languages.is_empty() {
                span.mdl-languages role="group" aria-label="The student's language" {
                    @for language in languages.into_iter().chain([&*self.snapshot.config.build.dialect.language]).collect::<BTreeSet<_>>().into_iter().chain([""]) {
                        button.mdl-button data-action="language" data-target=(language) aria-pressed=(current.unwrap_or_default() == language) {
                            (if language.is_empty() { "all" } else { language })
                        }
                    }
                }
            }
            a.mdl-count.mdl-error[has_errors].mdl-warning[!problems.is_empty()] href=(PROBLEMS) {
                @if problems.is_empty() { "No problems" } @else { (count(problems.len(), "problem")) }
            }
            a.mdl-count href=(LEFT_OUT) title="The files that students do not get, and why" { "Not sent" }
            a.mdl-count href=(TERM) title="Every date, and the course as a student has it on any day" { "Term" }
            @if let Some((done, steps)) = sync_view.progress {
                label.mdl-count { "Pushing " progress value=(done) max=(steps.max(1)) {} }
            } @else if let Some((_, notes)) = &sync_view.outcome {
                a.mdl-count.mdl-good.mdl-error[notes.iter().any(|note| note.kind.is_failure())] href=(LAST_PUSH) { "Last push: " (super::outcome::in_short(notes)) }
            }
            @if sync_view.site.is_some() && (!sync_view.is_connected || sync_view.trouble.is_some()) {
                button.mdl-button data-action="log-in" { "Log in…" }
            }
            @if sync_view.is_connected {
                button.mdl-button data-action="refresh" title="Read Moodle again" { "Refresh" }
                button.mdl-button.mdl-primary data-action=(if sync_view.target.is_some() { "plan" } else { "push-all" }) { "Push all" }
            }
            @if sync_view.is_slow {
                p.mdl-notice role="alert" { "Moodle is slow to answer, and mdl is still waiting. The badges may be out of date." }
            } @else if let Some(trouble) = &sync_view.trouble {
                p.mdl-notice role="alert" { "Cannot push: " (with_code(&trouble.message)) @if let Some(hint) = &trouble.hint { " (" (with_code(hint)) ")" } }
            } @else if sync_view.held > 0 {
                p.mdl-notice role="alert" {
                    (count(sync_view.held, "module")) " changed at once, as after a branch switch, and will not be pushed unasked. "
                    button.mdl-button data-action="release" { "Push them" }
                }
            }
        }
    }
}
