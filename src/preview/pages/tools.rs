//! How a module compares with Moodle: its badge, its buttons, its last push and its diff.

use maud::{Markup, html};
use mdl_content::audience::{Audience, Reason};
use mdl_core::{Kind, RemoteId, State};

use super::View;
use super::problems::with_code;
use crate::compile::Placed;

impl View<'_> {
    /// `None` while nothing is known.
    pub(super) fn state(self, item: Placed<'_>) -> Option<State> {
        match (item.error(), item.is_draft()) {
            (Some(_), _) => Some(State::Error),
            (None, true) => Some(State::Draft),
            (None, false) => {
                let badge = self.badge(item)?;
                let state = badge.state_of(item.module);
                let moved = badge.place.as_ref().filter(|_| state == Some(State::InSync));
                moved.map(|(state, _)| *state).or(state)
            }
        }
    }

    /// In Moodle, if that is known. A chapter is hidden with its book.
    pub(super) fn is_visible(self, item: Placed<'_>) -> Option<bool> {
        let book = item.parents().next().filter(|_| item.module.spec.kind == Kind::CHAPTER);
        Some(self.badge(item)?.is_visible? && book.and_then(|book| self.is_visible(book)) != Some(false))
    }

    pub(super) fn badges(self, item: Placed<'_>) -> Markup {
        let unchecked = self.badge(item).map(|badge| &badge.unchecked).filter(|parts| !parts.is_empty());
        html! {
            span.mdl-badges hidden[self.student.is_some()] {
                @match (self.is_visible(item), item.visible()) {
                    (Some(false), _) => span.mdl-badge { "hidden from students" },
                    (Some(true), Some(false)) => span.mdl-badge.mdl-warning { "visible until you push" },
                    (None, Some(false)) => span.mdl-badge { "set to hidden" },
                    _ => {},
                }
                @if let Some(state) = self.state(item) { span class={ "mdl-badge " (class(state)) } { (state.words()) } }
                @if let Some(parts) = unchecked { span.mdl-badge title="These credentials cannot read it in Moodle" { "unchecked: " (parts) } }
            }
        }
    }

    fn remote_id(self, item: Placed<'_>) -> Option<RemoteId> {
        if self.sync_view.target.is_some() { self.badge(item)?.id } else { item.module.spec.id }
    }

    pub(super) fn in_moodle(self, item: Placed<'_>) -> Option<String> {
        Some(self.sync_view.site.as_ref()?.join(&self.remote_id(item)?.url_path(item.module.spec.kind)))
    }

    pub(super) fn tools(self, item: Placed<'_>) -> Markup {
        let (id, badge, remote) = (item.module.key.id(), self.badge(item), self.remote_id(item));
        let can_push = self.sync_view.is_connected && !item.is_draft() && item.error().is_none();
        let kind = item.module.spec.kind;
        let is_busy = badge.is_some_and(|badge| badge.is_busy);
        let (action, words) = match (remote, self.state(item)) {
            (None, _) => ("push", "Create in Moodle"),
            (_, Some(state)) if state.is_conflict() => ("force", "Overwrite Moodle"),
            _ => ("push", "Push"),
        };
        let state = self.state(item).filter(|_| can_push && badge.is_some_and(|badge| badge.lag.is_none()));
        let can_hide = self.sync_view.target.is_some()
            && self.is_visible(item) == Some(true)
            && item.visible().is_none()
            && !item.module.spec.is_top;
        let can_show = self.sync_view.target.is_some()
            && self.is_visible(item) == Some(false)
            && item.visible() != Some(false);
        html! {
            div.mdl-tools {
                span.mdl-path { (item.module.key.label()) }
                (self.badges(item))
                @if let Some(url) = self.in_moodle(item) { a.mdl-button href=(url) target="_blank" rel="noreferrer" { "Open in Moodle" } }
                @if can_push && remote.is_some() { button.mdl-button data-action="diff" data-target=(id) { "Diff" } }
                @if can_push && remote.is_some() && kind == Kind::QUIZ { button.mdl-button data-action="results" data-target=(id) { "Results" } }
                @if item.error().is_none() && kind != Kind::LESSON && !item.module.spec.is_solutions() && (kind.is_container() || kind == Kind::QUIZ || !item.module.texts.is_empty()) {
                    a.mdl-button href={ "/print/" (id) "/paper.pdf" } target="_blank" { "Print" }
                    @if kind == Kind::QUIZ { a.mdl-button href={ "/print/" (id) "/key.pdf" } target="_blank" { "Key" } }
                }
                @if state == Some(State::ChangedInBoth) { button.mdl-button data-action="merge" data-target=(id) { "Merge both" } }
                @if state.is_some_and(State::is_conflict) && badge.is_some_and(|badge| badge.state.is_some_and(State::is_conflict)) {
                    button.mdl-button data-action="take" data-target=(id) { "Take Moodle's side" }
                }
                @if can_push && can_hide { button.mdl-button data-action="hide" data-target=(id) { "Hide…" } }
                @if can_push && can_show { button.mdl-button data-action="show" data-target=(id) { "Show to students…" } }
                @if can_push && (remote.is_some() || badge.is_some_and(|badge| badge.can_create)) {
                    button.mdl-button.mdl-primary data-action=(action) data-target=(id) aria-disabled=[is_busy.then_some("true")] {
                        (if is_busy { "Pushing…" } else { words })
                    }
                }
                @if let Some(reason) = item.reason().filter(|reason| reason.audience() > Audience::Restricted && ![Reason::Draft, Reason::Hidden, Reason::Unclear].contains(reason)) {
                    p.mdl-last {
                        @if self.is_visible(item) == Some(true) { "Students can still open this in Moodle, though " } @else { "Students do not get this, since " }
                        (with_code(&reason.to_string())) "."
                    }
                }
                @if let Some(candidates) = badge.and_then(|badge| badge.candidates.as_ref()).filter(|_| can_push) {
                    p.mdl-last role="group" {
                        (if candidates.is_empty() { "Is it for students now?" } else { "Which activity is it?" })
                        @for (other, name) in candidates {
                            " " button.mdl-button data-action="adopt" data-target=(id) data-activity=(other.number()) { "“" (name) "” (" (other) ")" }
                        }
                        " " button.mdl-button data-action="adopt" data-target=(id) { "A new activity" }
                    }
                }
                @if let Some((_, words)) = badge.and_then(|badge| badge.place.as_ref()) { p.mdl-last { "In a push, it " (with_code(words)) } }
                @if let Some(lag) = badge.and_then(|badge| badge.lag.as_ref()).filter(|_| action == "force") {
                    p.mdl-last { "It is not sent, since " (lag) ". Bring them up to date, as with " code { "git pull" } "." }
                }
                p.mdl-last role="status" {
                    @if let Some(last) = badge.and_then(|badge| badge.last.as_ref()) {
                        span.mdl-failed[!last.worked] { time { (last.time) } " " (with_code(&last.result)) }
                    }
                }
            }
        }
    }
}

pub(super) fn class(state: State) -> &'static str {
    match state {
        State::InSync => "mdl-good",
        State::ChangedHere | State::NeverPushed => "mdl-new",
        State::ChangedInMoodle | State::ChangedInBoth => "mdl-warning",
        State::Draft => "mdl-draft",
        State::Error => "mdl-error",
    }
}
