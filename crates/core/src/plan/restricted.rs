//! Keeps what is restricted from being open in the middle of a push, or after one that held a part.

use std::collections::HashMap;

use super::{Action, Obstacle, Step};
use crate::identity::Survey;
use crate::term::Window;
use crate::{Address, Attr, Course, Item, Syntax};

fn by_address<'a>(wanted: &'a Course, steps: &'a [Step]) -> HashMap<&'a Address, &'a Step> {
    wanted.items.iter().map(|item| &item.address).zip(steps).collect()
}

fn changes_restrictions(step: &Step) -> bool {
    let Step::Update { decision, .. } = step else { return false };
    decision.send.iter().chain(&decision.hold).any(|attr| attr.is(Syntax::restricts))
}

/// An item leaves a restricted section only once the restrictions that it is to have in its new place are in Moodle.
pub(super) fn postpone_moves(survey: &Survey, wanted: &Course, steps: &[Step], moves: &mut [Action]) {
    if moves.is_empty() {
        return;
    }
    let (steps, members) = (by_address(wanted, steps), &survey.local.members);
    for action in moves {
        let Action::Move { step, restricted, .. } = action else { continue };
        let Some(index) = survey.index_of(step.node.id).filter(|_| step.parent != step.node.parent) else {
            continue;
        };
        let homes = std::iter::successors(Some(&step.node), |node| survey.tree.get(node.parent?));
        let is_hidden = |own: usize| {
            members[own].visible == Some(false) || survey.node(own).is_none_or(|node| !node.visible)
        };
        if homes.skip(1).any(|home| home.is_restricted) && !survey.parents(index).any(is_hidden) {
            let around = survey.parents(index).chain([index]).map(|own| &members[own].address);
            let is_changed = |own: &&Address| steps.get(own).is_some_and(|own| changes_restrictions(own));
            restricted.extend(around.filter(is_changed).cloned());
        }
    }
}

/// Solutions go only with their tasks. While those are held, nothing is sent of them but what closes them.
pub(super) fn hold_solutions(survey: &Survey, wanted: &Course, steps: &mut [Step]) {
    let opening = |item: &Item| Window::parse(item.line(Attr::AVAILABLE).unwrap_or_default()).from;
    for (index, item) in wanted.items.iter().enumerate() {
        let Some(tasks) = item.address.tasks() else { continue };
        let step = index.checked_sub(1).filter(|&before| wanted.items[before].address == tasks);
        let is_held = match step.map(|before| &steps[before]) {
            Some(Step::Update { decision, .. }) => {
                !decision.hold.is_empty() || decision.keep.iter().any(|attr| attr.is(Syntax::has_dates))
            }
            Some(step) => matches!(step, Step::Hold(_)),
            None => survey
                .index(&tasks)
                .is_none_or(|own| !survey.local.members[own].is_ready || survey.node(own).is_none()),
        };
        match &mut steps[index] {
            _ if !is_held => {}
            Step::Update { decision, .. } if decision.send.is_empty() => {}
            Step::Update { comparison, decision } => {
                decision.send.retain(|&attr| match attr {
                    Attr::Visible => comparison.wanted.visible() == Some(false),
                    _ => attr == Attr::AVAILABLE && opening(&comparison.wanted) > opening(&comparison.found),
                });
                if decision.send.is_empty() {
                    steps[index] = Step::Hold(Obstacle::TasksHeld);
                }
            }
            step => *step = Step::Hold(Obstacle::TasksHeld),
        }
    }
}
