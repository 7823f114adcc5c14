//! The bar on top: whether saves go to Moodle, and what needs attention.

use maud::{Markup, html};

use super::problems::with_code;
use super::{PROBLEMS, View};
use crate::diagnostic::count;

impl View<'_> {
    pub(super) fn bar(self) -> Markup {
        let board = self.board;
        let problems = self.problems();
        let has_errors = problems.iter().any(|problem| problem.is_error());
        html! {
            a.mdl-home href="/" data-theme=[board.theme.as_ref().map(|theme| format!("/theme.css?{:x}", theme.version))] { (self.snapshot.config.name) }
            span.mdl-offline role="alert" { "mdl is not running; this page catches up when it is" }
            span.mdl-connection.mdl-on[board.on_save && board.route.is_some()] role="status" {
                (board.connection())
                @if board.waiting > 0 { " · " (count(board.waiting, "save")) " waiting" }
            }
            a.mdl-count.mdl-error[has_errors].mdl-warning[!problems.is_empty()] href=(PROBLEMS) {
                @if problems.is_empty() { "No problems" } @else { (count(problems.len(), "problem")) }
            }
            @if board.route.is_some() {
                button.mdl-button data-action="refresh" title="Read Moodle again" { "Refresh" }
                button.mdl-button.mdl-primary data-action="push-all" { "Push all" }
            }
            @if let Some(trouble) = &board.trouble {
                p.mdl-notice role="alert" { "Cannot push: " (with_code(&trouble.message)) @if let Some(hint) = &trouble.hint { " (" (with_code(hint)) ")" } }
            } @else if board.held > 0 {
                p.mdl-notice role="alert" {
                    (count(board.held, "module")) " changed at once, as after a branch switch, and will not be pushed unasked. "
                    button.mdl-button data-action="release" { "Push them" }
                }
            }
        }
    }
}
