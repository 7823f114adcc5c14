//! Keeps what is restricted from being open in the middle of a push, or after one that held a part.

use std::collections::HashMap;

use super::{Action, Obstacle, Step};
use crate::identity::Survey;
use crate::term::Window;
use crate::{Address, Attr, Course, Item, Syntax};

fn by_address<'a>(wanted: &'a Course, steps: &'a [Step]) -> HashMap<&'a Address, &'a Step> {
    wanted.items.iter().map(|item| &item.address).zip(steps).collect()
}

/// Whether an attribute of such a syntax is sent, and whether one is held.
fn changes(step: &Step, has: fn(Syntax) -> bool) -> [bool; 2] {
    let Step::Update { decision, .. } = step else { return [false; 2] };
    [&decision.send, &decision.hold].map(|attrs| attrs.iter().any(|attr| attr.is(has)))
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
            let is_changed = |own: &&Address| {
                steps.get(own).is_some_and(|own| changes(own, Syntax::restricts) != [false; 2])
            };
            restricted.extend(around.filter(is_changed).cloned());
        }
    }
}

/// Solutions open no earlier than they did while a date of their tasks is held.
pub(super) fn hold_early_solutions(wanted: &Course, steps: &mut [Step]) {
    let opening = |item: &Item| Window::parse(item.line(Attr::AVAILABLE).unwrap_or_default()).from;
    for index in 1..steps.len() {
        let Step::Update { comparison, decision } = &steps[index] else { continue };
        let is_earlier = decision.send.contains(&Attr::AVAILABLE)
            && opening(&comparison.wanted) < opening(&comparison.found)
            && wanted.items[index].address.tasks().as_ref() == Some(&wanted.items[index - 1].address);
        let tasks = &steps[index - 1];
        if is_earlier && (matches!(tasks, Step::Hold(_)) || changes(tasks, Syntax::has_dates)[1]) {
            steps[index] = Step::Hold(Obstacle::EarlySolutions);
        }
    }
}
