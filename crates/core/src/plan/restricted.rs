//! Keeps what is restricted from being open in the middle of a push, or after one that held a part.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Action, Obstacle, Step};
use crate::identity::Survey;
use crate::term::Window;
use crate::{Address, Attr, Course, Item, Kind, Setting, Syntax};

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

/// Holds new content while a restriction that closes it in the files is neither in Moodle nor sent by this push.
pub(super) fn hold_unprotected(survey: &Survey, wanted: &Course, steps: &mut [Step], moves: bool) {
    let (known, members) = (by_address(wanted, steps), &survey.local.members);
    let lacks = |own: usize, (attr, print): &(Attr, String)| match known.get(&members[own].address) {
        Some(Step::Update { comparison, decision }) => {
            let start =
                |item: &Item| Window::parse(item.line(*attr)?).from.filter(|own| own != Setting::NONE);
            let (ours, theirs) = (start(&comparison.wanted), start(&comparison.found));
            let is_later = attr.is(Syntax::has_dates) && ours.is_some() && theirs >= ours;
            decision.hold.iter().chain(&decision.keep).any(|own| own == attr) && !is_later
        }
        Some(Step::Add) => false,
        _ => {
            let pushed =
                survey.entry(own).and_then(|entry| entry.bases.get(&attr.to_string())?.local.as_ref());
            // Until they are sent, links to what is required have no ids.
            if attr.is(|own| matches!(own, Syntax::Window | Syntax::Groups)) {
                pushed != Some(print)
            } else {
                pushed.is_none()
            }
        }
    };
    let is_unprotected = |&(item, step): &(&Arc<Item>, &Step)| {
        let has_content = match step {
            Step::Update { decision, .. } => {
                decision.send.iter().any(|attr| attr.area().is_some() || *attr == Attr::Questions)
            }
            step => matches!(step, Step::Add),
        };
        let Some(index) = survey.index(&item.address).filter(|_| has_content) else { return false };
        let is_hidden = members[index].visible == Some(false) && step.creates()
            || survey.node(index).is_some_and(|node| !survey.is_seen(node))
                && step.sent_visibility() != Some(true);
        let home = |own: usize| survey.node(own).map(|node| node.id);
        let is_outside = !moves
            && survey.node(index).is_some_and(|node| node.parent != members[index].parent.and_then(home));
        let is_open = |own: usize| {
            members[own].closing.iter().any(|closing| lacks(own, closing) || own != index && is_outside)
        };
        // Students read a section's summary whatever its restrictions are.
        !is_hidden && survey.parents(index).chain((item.kind != Kind::SECTION).then_some(index)).any(is_open)
    };
    let all = wanted.items.iter().zip(&*steps).enumerate();
    let held: Vec<_> = all.filter(|(_, pair)| is_unprotected(pair)).map(|(index, _)| index).collect();
    for index in held {
        match &mut steps[index] {
            // The dispute is what has to be settled.
            Step::Update { decision, .. } if !decision.hold.is_empty() => {
                decision.hold.extend(
                    decision.send.extract_if(.., |attr| attr.area().is_some() || *attr == Attr::Questions),
                );
                decision.hold.sort();
                decision.hold.dedup();
            }
            step => *step = Step::Hold(Obstacle::StillOpen),
        }
    }
}

/// Files that lack a date which another push has sent may lack its breaks too, so they date nothing new.
pub(super) fn hold_older_dates(wanted: &Course, steps: &mut [Step]) {
    let is_dated = |attr: &Attr| attr.is(Syntax::has_dates);
    let is_older = |step: &Step| {
        let Step::Update { comparison, decision } = step else { return false };
        decision
            .hold
            .iter()
            .chain(&decision.keep)
            .any(|attr| is_dated(attr) && comparison.lags.contains_key(attr))
    };
    if steps.iter().any(is_older) {
        for (item, step) in wanted.items.iter().zip(steps).filter(|(_, step)| matches!(step, Step::Add)) {
            if item.attrs.keys().any(|attr| is_dated(attr) && item.has_content(*attr)) {
                *step = Step::Hold(Obstacle::OlderDates);
            }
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
