//! The rules. They look at Moodle and the files, and use none of mdl's own comparison.

use std::collections::{BTreeSet, HashMap};

use mdl_core::{Action, PushMode, RemoteId};

use crate::clone::{Disk, Report};
use crate::files::{Files, number_in};
use crate::moodle::Moodle;

pub type Verdict = Result<(), String>;

/// Every word that the colleague writes starts with this.
pub const COLLEAGUE: &str = "colleague";

pub fn require(holds: bool, rule: impl Into<String>) -> Verdict {
    if holds { Ok(()) } else { Err(rule.into()) }
}

fn file_of(moodle: &Moodle, id: RemoteId) -> Option<usize> {
    number_in(&moodle.things.get(&id)?.text.stored)
}

/// What holds after any push, however it has ended.
pub fn check_push(before: &Moodle, after: &Moodle, disk: &Disk, mode: PushMode) -> Verdict {
    for (&id, old) in &before.things {
        let new = after.things.get(&id).ok_or(format!("{id} was deleted"))?;
        let was = file_of(before, id);
        require(was.is_none() || file_of(after, id) == was, format!("{id} has become another file's"))?;
        let is_foreign = old.name.starts_with(COLLEAGUE);
        require(!is_foreign || new == old, format!("the colleague's {id} was changed"))?;
        for word in old.text.stored.split(' ').filter(|word| word.starts_with(COLLEAGUE)) {
            let has = |text: &String| text.split(' ').any(|other| other == word);
            let is_replaced = mode == PushMode::Force && disk.backups.iter().any(has);
            require(has(&new.text.stored) || is_replaced, format!("`{word}` in {id} was overwritten"))?;
        }
    }
    let foreign = |moodle: &Moodle, parent| {
        let mut children = moodle.children(parent);
        children.retain(|id| moodle.things[id].name.starts_with(COLLEAGUE));
        children
    };
    for parent in before.children(None).into_iter().map(Some).chain([None]) {
        require(foreign(before, parent) == foreign(after, parent), "the colleague's own were reordered")?;
    }
    let (mut names, mut files) = (HashMap::new(), HashMap::new());
    for (&id, thing) in after.things.iter().filter(|(_, thing)| !thing.name.is_empty()) {
        let twin =
            names.insert(&thing.name, id).or(file_of(after, id).and_then(|file| files.insert(file, id)));
        require(twin.is_none(), format!("{id} duplicates {twin:?}"))?;
        require(!thing.is_record() || !thing.visible, "students see the record")?;
    }
    Ok(())
}

/// Moodle has changed in no item that the plan did not name. If all `is_well`, each that it did name was dealt with.
pub fn check_planned(before: &Moodle, after: &Moodle, report: &Report, is_well: bool) -> Verdict {
    let Some(survey) = &report.after else { return Ok(()) };
    let named = |action: &Action| match action {
        Action::Move { step, .. } => Some(step.node.id),
        Action::Prune(removed) => Some(removed.node.id),
        _ => Some(survey.locate(action.address()?)?.0),
    };
    let planned: BTreeSet<_> = report.actions.iter().filter_map(named).collect();
    let creates = report.actions.iter().any(|action| matches!(action, Action::Create(_)));
    for (id, thing) in after.things.iter().filter(|(id, thing)| !thing.is_record() && !planned.contains(id)) {
        // After a lost answer, what was created has no id in the survey.
        let is_as_planned = before.things.get(id).map_or(creates && !is_well, |old| old == thing);
        require(is_as_planned, format!("the plan did not name what was written: {id}"))?;
    }
    let unmoved = |moodle: &Moodle, parent| {
        moodle
            .children(parent)
            .into_iter()
            .filter(|id| !planned.contains(id) && before.things.contains_key(id))
            .collect::<Vec<_>>()
    };
    for parent in before.children(None).into_iter().map(Some).chain([None]) {
        require(unmoved(before, parent) == unmoved(after, parent), "the plan did not name what was moved")?;
    }
    let is_done = |id: &&RemoteId| report.done.contains(id) || before.outline() != after.outline();
    let left = planned.iter().find(|id| !is_done(id)).filter(|_| is_well && report.problems.is_empty());
    require(left.is_none(), format!("an action was planned and not done: {left:?} {:?}", report.actions))
}

/// What holds if the files have the places that they had at the last push with no problem.
pub fn check_nothing_moved(before: &Moodle, after: &Moodle) -> Verdict {
    let mut now = after.outline();
    now.retain(|id| before.things.contains_key(id));
    require(now == before.outline(), "what the colleague has moved was moved back")
}

pub fn check_converged(moodle: &Moodle, files: &Files) -> Verdict {
    let wanted: Vec<_> = files.listed().into_iter().map(|(_, file, _)| (&file.name, &file.text)).collect();
    let is_wanted =
        |id: &RemoteId| files.listed().iter().any(|(_, file, _)| Some(file.number) == file_of(moodle, *id));
    let (own, others): (Vec<_>, Vec<_>) = moodle.outline().into_iter().partition(is_wanted);
    let found: Vec<_> =
        own.iter().map(|id| (&moodle.things[id].name, &moodle.things[id].text.stored)).collect();
    require(found == wanted, "Moodle differs from the files")?;
    for (id, (_, _, parent)) in own.iter().zip(files.listed()) {
        require(
            moodle.things[id].parent == parent.map(|index| own[index]),
            format!("{id} is in another section"),
        )?;
    }
    let is_left = |id: &&RemoteId| file_of(moodle, **id).is_some();
    others
        .iter()
        .filter(is_left)
        .try_for_each(|id| require(moodle.things[id].parent.is_some(), "a section is left over"))
}

/// The item that a file was pushed to, as its author would recognise it.
pub fn item_of(moodle: &Moodle, number: usize, name: &str) -> Option<RemoteId> {
    let mut ids = moodle.things.keys().copied();
    ids.find(|&id| file_of(moodle, id).map_or(moodle.things[&id].name == name, |file| file == number))
}
