//! Gives a quiz with no attempts the slots for a list of questions, and its bank the questions and groups for them.

use std::collections::HashMap;

use mdl_core::question::{Question, carries};
use serde_json::json;

use super::Activity;
use super::bank::Bank;
use super::quiz::{Pool, pools};
use super::slots::{self, Filling, Slot, Slots};
use crate::reply::unexpected;
use crate::{Error, Fault, Result};

/// Gives the questions of the quiz's own bank, if it had to export them.
pub(super) async fn arrange(
    activity: Activity<'_>,
    list: &[Question],
    slots: &mut Slots,
) -> Result<Option<Vec<Question>>> {
    let mut pools = pools(activity, slots).await?;
    let is_pooled = |id: Option<u64>, pool: Option<&str>| {
        let home = pools.iter().find(|pool| pool.members.iter().any(|member| member.id == id));
        home.map(|home| &*home.name) == pool
    };
    let is_sorted_out = list.iter().all(|question| {
        question.id.is_some() && is_pooled(question.id, question.pool().map(|(name, _)| name))
    }) && pools
        .iter()
        .flat_map(|pool| &pool.members)
        .all(|member| list.iter().any(|question| question.id == member.id));
    let mut ids: Vec<_> = list.iter().map(|question| question.id).collect();
    let (mut exported, known_pools, known_slots) = (None, pools.len(), slots.list.clone());
    if !is_sorted_out {
        exported = Some(stock(activity, list, &mut ids, &mut pools).await?);
    }
    // A new group comes with a slot.
    if pools.len() > known_pools {
        *slots = Slots::read(activity).await?;
    }
    // Each slot to have, with its points and whether it starts a page.
    let mut wanted: Vec<(Filling, f64, bool)> = Vec::new();
    for (question, id) in list.iter().zip(ids) {
        let pool = question
            .pool()
            .and_then(|(name, count)| Some((pools.iter().find(|pool| pool.name == name)?, count)));
        let (filling, count) = pool
            .map_or((Filling::Question(id.unwrap_or_default()), 1), |(pool, count)| {
                (Filling::Random(pool.category), count)
            });
        if wanted.iter().all(|(other, ..)| *other != filling) {
            wanted.extend(
                (0..count).map(|rank| (filling, question.points(), rank == 0 && question.starts_page())),
            );
        }
    }
    keep_layout_of_groups(&mut wanted, &known_slots);
    let (kept, missing, spare) = assign(&wanted, slots);
    let is_known = |id: &u64| known_slots.iter().any(|slot| slot.id == *id);
    slots.refuse_disturbing_headings(&kept.into_iter().filter(is_known).collect::<Vec<_>>())?;
    let fixed: Vec<_> = missing
        .iter()
        .filter_map(|filling| if let Filling::Question(id) = filling { Some(*id) } else { None })
        .collect();
    let has_few_pages = 2 * wanted.iter().filter(|(.., starts_page)| *starts_page).count() < wanted.len();
    slots::add(activity, &fixed, has_few_pages.then(|| slots.list.last().map_or(1, |slot| slot.page)))
        .await?;
    for filling in &missing {
        if let Filling::Random(category) = filling {
            let filter = json!({"filter": {"category": {"jointype": 1, "values": [category], "filteroptions": {"includesubcategories": false}}}});
            let arguments = json!({"cmid": activity.id, "addonpage": 0, "randomcount": 1, "filtercondition": filter.to_string()});
            activity.session.call_once("mod_quiz_add_random_questions", arguments).await?;
        }
    }
    if !spare.is_empty() {
        slots.remove(activity, &spare).await?;
    }
    if !missing.is_empty() || !spare.is_empty() {
        *slots = Slots::read(activity).await?;
    }
    let (order, missing, spare) = assign(&wanted, slots);
    if !missing.is_empty() || !spare.is_empty() {
        return Err(Error::new(Fault::Refused, "the quiz does not have the questions that were put into it")
            .hint("push again"));
    }
    slots.reorder(activity, &order).await?;
    for (slot, (_, points, _)) in
        slots.list.iter().zip(&wanted).filter(|(slot, (_, points, _))| (slot.points - points).abs() > 0.005)
    {
        slots.set_points(activity, slot.id, *points).await?;
    }
    slots.paginate(activity, wanted.iter().map(|(.., starts_page)| *starts_page).collect()).await?;
    Ok(exported)
}

/// The files tell only of a group's first slot. The others keep their pages, their points while the first does,
/// and their places while nothing is added, removed or moved.
fn keep_layout_of_groups(wanted: &mut [(Filling, f64, bool)], slots: &[Slot]) {
    // For each wanted slot, where it stands now.
    let mut places = Vec::new();
    for group in wanted.chunk_by_mut(|a, b| a.0 == b.0) {
        let (filling, points, _) = group[0];
        let own: Vec<_> = (0..slots.len()).filter(|&at| slots[at].filling == filling).collect();
        for (slot, &at) in group.iter_mut().zip(&own).skip(1) {
            slot.1 = if slots[own[0]].points == points { slots[at].points } else { points };
            slot.2 = slots[at].page != slots[at - 1].page;
        }
        places.extend((0..group.len()).map(|rank| own.get(rank).map(|&at| (at, own[0]))));
    }
    if let Some(places) = places.into_iter().collect::<Option<Vec<_>>>()
        && places.len() == slots.len()
        && places.is_sorted_by_key(|(_, first)| first)
    {
        places.iter().zip(wanted.to_vec()).for_each(|(&(at, _), slot)| wanted[at] = slot);
    }
}

/// Fails if a question would leave or join a category that other quizzes may draw from.
fn refuse_changing_shared(
    bank: &Bank<'_>,
    list: &[Question],
    own: &[Question],
    pools: &[Pool],
) -> Result<()> {
    let has = |questions: &[Question], id: Option<u64>| questions.iter().any(|question| question.id == id);
    let mut names: Vec<_> = list.iter().filter_map(|question| Some(question.pool()?.0)).collect();
    names.dedup();
    for name in names {
        let members = list.iter().filter(|question| question.pool().is_some_and(|(other, _)| other == name));
        let pool = pools.iter().find(|pool| pool.name == name);
        let was_member = |question: &Question| pool.is_some_and(|pool| has(&pool.members, question.id));
        let is_harmless = match pool.filter(|pool| !bank.has(pool.category)) {
            Some(shared) => {
                members.clone().count() == shared.members.len() && members.clone().all(was_member)
            }
            None => members
                .clone()
                .all(|question| question.id.is_none() || was_member(question) || has(own, question.id)),
        };
        if !is_harmless {
            let message = format!(
                "changing the group `{name}` would change a question bank that other quizzes may use"
            );
            return Err(
                Error::new(Fault::Refused, message).hint("move those questions in Moodle's question bank")
            );
        }
    }
    Ok(())
}

/// The ids of the slots that are wanted, in order; what has no slot; and the ids of the other slots.
fn assign(wanted: &[(Filling, f64, bool)], slots: &Slots) -> (Vec<u64>, Vec<Filling>, Vec<u64>) {
    let (mut order, mut missing, mut spare) = (Vec::new(), Vec::new(), slots.list.clone());
    for (filling, ..) in wanted {
        match spare.iter().position(|slot| slot.filling == *filling) {
            Some(at) => order.push(spare.remove(at).id),
            None => missing.push(*filling),
        }
    }
    (order, missing, spare.iter().map(|slot| slot.id).collect())
}

/// Gives every question its id and its category, and every group its category. Gives those of the quiz's own bank.
async fn stock(
    activity: Activity<'_>,
    list: &[Question],
    ids: &mut [Option<u64>],
    pools: &mut Vec<Pool>,
) -> Result<Vec<Question>> {
    let bank = Bank::open(activity).await?;
    let mut known = bank.questions().await?;
    refuse_changing_shared(&bank, list, &known, pools)?;
    // One that was removed, or that an interrupted push has imported, is not imported again.
    for (index, question) in
        list.iter().enumerate().filter(|(_, question)| question.id.is_none() && question.is_editable())
    {
        ids[index] =
            known.iter().find(|old| !ids.contains(&old.id) && carries(question, old)).and_then(|old| old.id);
    }
    let new: Vec<_> = (0..list.len()).filter(|&index| ids[index].is_none()).collect();
    if !new.is_empty() {
        let imported = bank
            .import(bank.category, &new.iter().map(|&index| &list[index]).collect::<Vec<_>>(), &mut known)
            .await?;
        new.into_iter().zip(imported).for_each(|(index, id)| ids[index] = Some(id));
    }
    let mut added = Vec::new();
    for (name, _) in list.iter().filter_map(Question::pool) {
        if pools.iter().all(|pool| pool.name != name) && !added.contains(&name) {
            let arguments = json!({"cmid": activity.id, "addonpage": 0, "randomcount": 1, "newcategory": name, "parentcategory": bank.key(bank.category)});
            activity.session.call_once("mod_quiz_add_random_questions", arguments).await?;
            added.push(name);
        }
    }
    // Each has got a slot at the end.
    let slots = if added.is_empty() { Vec::new() } else { Slots::read(activity).await?.list };
    let last = slots.len().checked_sub(added.len()).map(|first| &slots[first..]);
    for (name, slot) in added.into_iter().zip(last.ok_or_else(|| unexpected("a random question"))?) {
        let Filling::Random(category) = slot.filling else { return Err(unexpected("a random question")) };
        pools.push(Pool { category, name: name.into(), members: Vec::new() });
    }
    let home = |id: Option<u64>| {
        let (name, _) = list[ids.iter().position(|own| *own == id)?].pool()?;
        pools.iter().find(|pool| pool.name == name).map(|pool| pool.category)
    };
    let mut moves = HashMap::<u64, Vec<u64>>::new();
    for pool in pools.iter() {
        let has = |id: Option<u64>| pool.members.iter().any(|member| member.id == id);
        moves
            .entry(pool.category)
            .or_default()
            .extend(ids.iter().filter(|&&id| home(id) == Some(pool.category) && !has(id)).flatten());
        // A group that goes as a whole may be another quiz's too, so it keeps its questions.
        let stays = list.iter().any(|question| question.pool().is_some_and(|(name, _)| name == pool.name));
        moves.entry(bank.category).or_default().extend(
            pool.members
                .iter()
                .filter(|member| stays && home(member.id).is_none())
                .filter_map(|member| member.id),
        );
    }
    for (category, ids) in moves.iter().filter(|(_, ids)| !ids.is_empty()) {
        bank.move_to(*category, ids).await?;
    }
    Ok(known)
}
