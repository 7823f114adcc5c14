//! A module's standing with Moodle: its badge, its buttons, its last push and its diff.

use maud::{Markup, html};

use super::View;
use super::problems::with_code;
use crate::build::Item;
use crate::sync::State;

impl View<'_> {
    /// `None` while nothing is known.
    pub(super) fn state(self, item: Item<'_>) -> Option<State> {
        match (item.error(), item.module.spec.draft) {
            (Some(_), _) => Some(State::Error),
            (None, true) => Some(State::Draft),
            (None, false) => self.standing(item)?.state,
        }
    }

    pub(super) fn badges(self, item: Item<'_>) -> Markup {
        let unchecked =
            self.standing(item).map(|standing| &standing.unchecked).filter(|parts| !parts.is_empty());
        html! {
            span.mdl-badges {
                @if item.module.spec.visible == Some(false) || self.standing(item).is_some_and(|standing| standing.is_hidden) { span.mdl-badge { "hidden from students" } }
                @if let Some(state) = self.state(item) { span class={ "mdl-badge " (class(state)) } { (state.words()) } }
                @if let Some(parts) = unchecked { span.mdl-badge title="These credentials cannot read it in Moodle" { "unchecked: " (parts) } }
            }
        }
    }

    pub(super) fn tools(self, item: Item<'_>) -> Markup {
        let (spec, id, standing) = (&item.module.spec, item.module.key.id(), self.standing(item));
        let can_push = self.board.route.is_some() && !spec.draft && item.error().is_none();
        let is_busy = standing.is_some_and(|standing| standing.is_busy);
        let (action, words) = match (spec.target, self.state(item)) {
            (None, _) => ("push", "Create in Moodle"),
            (_, Some(state)) if state.is_conflict() => ("force", "Overwrite Moodle"),
            _ => ("push", "Push"),
        };
        let in_moodle = self
            .board
            .site
            .as_ref()
            .zip(spec.target)
            .map(|(site, target)| site.join(&target.address(spec.kind)));
        html! {
            div.mdl-tools {
                span.mdl-path { (item.module.key.label()) }
                (self.badges(item))
                @if let Some(url) = in_moodle { a.mdl-button href=(url) target="_blank" rel="noreferrer" { "Open in Moodle" } }
                @if can_push && spec.target.is_some() { button.mdl-button data-action="diff" data-target=(id) { "Diff" } }
                @if can_push && (spec.target.is_some() || standing.is_some_and(|standing| standing.can_create)) {
                    button.mdl-button.mdl-primary data-action=(action) data-target=(id) aria-disabled=[is_busy.then_some("true")] {
                        (if is_busy { "Pushing…" } else { words })
                    }
                }
                @if action == "force" {
                    p.mdl-last { "It was edited in Moodle. To take that side instead, run " code { "mdl pull --only " (item.module.key.label()) } "." }
                }
                p.mdl-last role="status" {
                    @if let Some(last) = standing.and_then(|standing| standing.last.as_ref()) {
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
