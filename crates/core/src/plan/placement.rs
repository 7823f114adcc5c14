//! Plans the moves of what is in Moodle already, in the course as it will be once what is new has been created.

use std::borrow::Cow;

use super::{Action, PushMode};
use crate::identity::{Identity, Move, Node, Survey};
use crate::{Address, Dispute, Kind};

/// The moves and the disputes for the `chosen` members.
pub fn placement(survey: &Survey, chosen: &[Address], mode: PushMode) -> Vec<Action> {
    let all = unchecked(survey, chosen, mode);
    let held = super::opening::uncovered_by(survey, &all);
    if held.is_empty() {
        return all;
    }
    let others: Vec<_> =
        chosen.iter().filter(|own| held.iter().all(|held| held.0 != **own)).cloned().collect();
    let holds = held.into_iter().map(|(_, id)| Action::Hold(Dispute::Opening(id)));
    unchecked(survey, &others, mode).into_iter().chain(holds).collect()
}

fn unchecked(survey: &Survey, chosen: &[Address], mode: PushMode) -> Vec<Action> {
    let members = &survey.local.members;
    let is_new = |&index: &usize| {
        survey.is_new(index, mode)
            && (members[index].kind == Kind::SECTION || !members[index].name.is_empty())
    };
    let mut new: Vec<_> = chosen.iter().filter_map(|address| survey.index(address)).filter(is_new).collect();
    new.sort_by_key(|&index| members[index].kind != Kind::SECTION);
    let mut later = Cow::Borrowed(survey);
    new.into_iter().for_each(|index| assume_created(later.to_mut(), index));
    let arrangement = later.arrangement(chosen, mode == PushMode::Force);
    let planned = |step: Move| {
        let is_new = |id| survey.index_of(id).is_none();
        let after = step.parent.filter(|&id| is_new(id)).and_then(|id| later.address_of(id)).cloned();
        (!is_new(step.node.id)).then_some(Action::Move { step, after, restricted: Vec::new() })
    };
    let moves = arrangement.moves.into_iter().filter_map(planned);
    moves.chain(arrangement.disputes.into_iter().map(Action::Hold)).collect()
}

/// Puts the member where Moodle would create it, under an id that Moodle never gives.
fn assume_created(survey: &mut Survey, index: usize) {
    let member = survey.local.members[index].clone();
    let Ok(parent) = survey.home_for(index) else { return };
    let blank = survey.free_section(parent, u64::MAX).filter(|_| member.kind == Kind::SECTION);
    let id = match blank {
        Some(blank) => blank.id,
        None => {
            let id = member.kind.id(u64::MAX - index as u64);
            let name = if member.name.is_empty() { member.address.to_string() } else { member.name };
            let chapter = parent.filter(|_| member.kind == Kind::CHAPTER);
            let next = chapter.and_then(|book| survey.chapter_after(index, true, book)).map(|node| node.id);
            survey.tree.insert(Node::new(id, member.kind, &name, parent), next);
            id
        }
    };
    let slot = survey.start_entry(index);
    (survey.record.entries[slot].id, survey.identities[index]) = (Some(id), Identity::Known(id));
}
