//! Holds an edit that would reach students, since the hiding that covers it in the files is not in Moodle.

use std::collections::HashSet;

use super::{Action, Obstacle, Step};
use crate::identity::Survey;
use crate::{Address, Attr, Course, Kind};

/// The author of a file in a hidden section or book may have added what students are not to read yet.
pub(super) fn hold(
    survey: &Survey,
    wanted: &Course,
    steps: &mut [Step],
    new: &HashSet<Address>,
    moves: &[Action],
) {
    let members = &survey.local.members;
    let hides = wanted.items.iter().zip(&*steps).filter(|(_, step)| step.sent_visibility() == Some(false));
    let hidden: HashSet<_> = hides.filter_map(|(item, _)| Some(survey.locate(&item.address)?.0)).collect();
    let is_closed = |index: usize| {
        new.contains(&members[index].address) && members[index].visible == Some(false)
            || survey.node(index).is_some_and(|node| !node.visible || hidden.contains(&node.id))
    };
    for (item, step) in wanted.items.iter().zip(steps) {
        let (Step::Update { decision, .. }, Some(index)) = (&*step, survey.index(&item.address)) else {
            continue;
        };
        let Some(node) = survey.node(index).filter(|_| !is_closed(index)) else { continue };
        let is_meant_hidden = (members[index].visible != Some(true) || item.kind == Kind::CHAPTER)
            && survey.parents(index).any(|parent| members[parent].visible == Some(false));
        let has_content = decision.send.iter().any(|attr| attr.area().is_some() || *attr == Attr::Questions);
        if !has_content || !is_meant_hidden {
            continue;
        }
        let is_moved = |own: usize| {
            let id = survey.node(own).map(|node| node.id);
            moves.iter().any(|action| matches!(action, Action::Move { step, .. } if Some(step.node.id) == id))
        };
        // A hidden book closes its chapters. A section hides what it holds only at the moment that it is hidden.
        let mut homes = std::iter::successors(Some(node), |node| survey.tree.get(node.parent?)).skip(1);
        let is_covered = if survey.parents(index).chain([index]).any(is_moved) {
            survey.parents(index).any(is_closed)
        } else {
            homes.any(|home| hidden.contains(&home.id) || !home.visible && node.kind == Kind::CHAPTER)
        };
        if !is_covered {
            *step = Step::Hold(Obstacle::StillOpen);
        }
    }
}
