//! Errors and warnings, each with its source line and a link that opens the editor there.

use maud::{Markup, html};
use mdl_base::diagnostic::{Diagnostic, Place, Severity, count};
use mdl_base::names;

use super::{PROBLEMS, View};
use crate::compile::Placed;

/// Above content, more would push it out of sight.
const MOST_ABOVE_CONTENT: usize = 5;

impl<'a> View<'a> {
    pub(super) fn problems(self) -> Vec<&'a Diagnostic> {
        let notes = self
            .build
            .items()
            .filter(|_| !self.sync_view.modules.is_empty())
            .flat_map(|item| self.objections(item));
        let own = self.snapshot.config_problems.iter().chain(self.build.diagnostics());
        ranked(own.chain(self.snapshot.wide_problems()).chain(notes).chain(&self.sync_view.exposed))
    }

    /// Why it cannot be pushed, or could not be, where the build has no such error.
    pub(super) fn objections(self, item: Placed<'_>) -> impl Iterator<Item = &'a Diagnostic> + use<'a> {
        self.badge(item).into_iter().flat_map(|badge| badge.note.iter().chain(&badge.refusal))
    }

    pub(super) fn all_problems(self) -> Markup {
        let problems = self.problems();
        html! {
            h1.mdl-title { "Problems" }
            @if problems.is_empty() { p { "There are none." } }
            @for problem in problems { (problem_box(problem, &self.snapshot.config.editor_url)) }
        }
    }

    pub(super) fn problem_list(self, problems: impl Iterator<Item = &'a Diagnostic>) -> Markup {
        let problems = ranked(problems);
        html! {
            div.mdl-problems aria-live="polite" {
                @for problem in problems.iter().take(MOST_ABOVE_CONTENT) { (problem_box(problem, &self.snapshot.config.editor_url)) }
                @if problems.len() > MOST_ABOVE_CONTENT {
                    p { a.mdl-link href=(PROBLEMS) { (problems.len() - MOST_ABOVE_CONTENT) " more" } }
                }
            }
        }
    }
}

/// A count that opens a list above the page, so that nothing moves when one comes or goes.
pub(super) fn warning_count(warnings: &[&Diagnostic], editor_url: &str) -> Markup {
    html! {
        @if !warnings.is_empty() {
            details.mdl-warnings {
                summary.mdl-count.mdl-warning.mdl-error[warnings.iter().any(|warning| warning.severity == Severity::Loss)] { (count(warnings.len(), "warning")) }
                div { @for warning in warnings { (problem_box(warning, editor_url)) } }
            }
        }
    }
}

/// The gravest first, each once.
pub(super) fn ranked<'a>(problems: impl Iterator<Item = &'a Diagnostic>) -> Vec<&'a Diagnostic> {
    let mut seen = std::collections::HashSet::new();
    let mut problems: Vec<_> = problems.filter(|problem| seen.insert(*problem)).collect();
    problems.sort_by_key(|problem| problem.severity as u8);
    problems
}

pub(super) fn problem_box(problem: &Diagnostic, editor_url: &str) -> Markup {
    html! {
        div.mdl-problem.mdl-error[problem.severity != Severity::Warning] {
            p { strong { (problem.severity.word()) ": " } (with_code(&problem.message)) }
            @if let Some(place) = &problem.place {
                p { a href=(editor_link(editor_url, place)) title="Open in your editor" { (place) } }
                @if !place.excerpt.trim().is_empty() { pre { (place.excerpt) } }
            }
            @if let Some(hint) = &problem.hint { p { strong { "hint: " } (with_code(hint)) } }
        }
    }
}

/// Messages put names and code between backticks.
pub(super) fn with_code(text: &str) -> Markup {
    let pieces: Vec<_> = if text.matches('`').count().is_multiple_of(2) && !text.contains("``") {
        text.split('`').collect()
    } else {
        vec![text]
    };
    html! { @for (index, piece) in pieces.iter().enumerate() { @if index % 2 == 1 { code { (piece) } } @else { (piece) } } }
}

pub(super) fn editor_link(template: &str, place: &Place) -> String {
    let path = names::encode(&mdl_base::paths::with_slashes(&place.path)).replace("%3A/", ":/");
    // `vscode://file/{path}` already has the slash that a Unix path starts with.
    let template = if template.contains("file/{path}") && path.starts_with('/') {
        template.replace("file/{path}", "file{path}")
    } else {
        template.into()
    };
    template
        .replace("{line}", &place.line.to_string())
        .replace("{column}", &place.column.to_string())
        .replace("{path}", &path)
}
