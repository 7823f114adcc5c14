//! Holds what a push would open at once, though no line of its own file asks for that.

use super::{Action, Obstacle, Step};
use crate::identity::{Node, Survey};
use crate::term::Window;
use crate::{Address, Attr, Course, Item, RemoteId};

/// Holds each item whose opening is still to come in Moodle, and has passed by the dates or folders that it follows from.
pub(super) fn hold_dates(survey: &Survey, wanted: &Course, steps: &mut [Step]) {
    let to_come =
        |item: &Item| Window::parse(item.line(Attr::AVAILABLE)?).from.filter(|own| *own > survey.local.now);
    for (item, step) in wanted.items.iter().zip(steps) {
        let (Step::Update { comparison, decision }, Some(index)) = (&*step, survey.index(&item.address))
        else {
            continue;
        };
        let member = &survey.local.members[index];
        if member.has_implied_opening
            && !member.is_asked_for
            && decision.send.contains(&Attr::AVAILABLE)
            && to_come(&comparison.wanted).is_none()
            && let Some(date) = to_come(&comparison.found)
        {
            *step = Step::Hold(Obstacle::OpensEarly(date));
        }
    }
}

/// The items that `moves` take out of a section that the files close, or that they have lost, to where nothing closes them.
pub(super) fn uncovered_by(survey: &Survey, moves: &[Action]) -> Vec<(Address, RemoteId)> {
    let members = &survey.local.members;
    let closes = |own: usize| !members[own].closing.is_empty() || members[own].visible == Some(false);
    let one = |action: &Action| {
        let Action::Move { step, .. } = action else { return None };
        let index = survey.index_of(step.node.id).filter(|_| step.parent != step.node.parent)?;
        let around: Vec<_> = survey.parents(index).chain([index]).collect();
        let is_closed = |home: &Node| {
            home.is_restricted
                && survey.index_of(home.id).is_none_or(|own| closes(own) || !members[own].is_ready)
        };
        let mut homes = std::iter::successors(Some(&step.node), |node| survey.tree.get(node.parent?));
        let is_covered = |&own: &usize| closes(own) || survey.node(own).is_some_and(|node| !node.visible);
        (homes.by_ref().skip(1).any(is_closed)
            && !around.iter().any(is_covered)
            && !members[index].is_asked_for)
            .then(|| (members[index].address.clone(), step.node.id))
    };
    moves.iter().filter_map(one).collect()
}
