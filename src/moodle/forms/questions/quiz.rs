//! Reads a quiz as a list of questions, and makes it hold such a list. No question is ever deleted from a bank.

use std::collections::HashMap;

use mdl_core::question::{Question, Questions, carries, spell};
use serde_json::json;

use super::Activity;
use super::bank::{self, Bank};
use super::slots::{self, Filling, Slots};
use crate::moodle::reply::unexpected;
use crate::moodle::{Error, Fault, Result};

/// The questions that a random slot picks from.
struct Pool {
    category: u64,
    name: String,
    members: Vec<Question>,
}

async fn pools(activity: Activity<'_>, slots: &Slots) -> Result<Vec<Pool>> {
    let mut pools = Vec::<Pool>::new();
    for slot in &slots.list {
        if let Filling::Random(category) = slot.filling
            && pools.iter().all(|pool| pool.category != category)
        {
            let (name, members) = bank::export(activity, category).await?;
            pools.push(Pool { category, name, members });
        }
    }
    Ok(pools)
}

/// A group's members stand where its first slot is, in the order of their titles.
/// `exported` are the questions of the quiz's own bank, if they were just read.
pub(super) async fn read(
    activity: Activity<'_>,
    slots: &Slots,
    exported: Option<Vec<Question>>,
) -> Result<Questions> {
    if slots.list.is_empty() {
        return Ok(Questions::default());
    }
    let own = match exported {
        Some(own) => own,
        None => Bank::open(activity).await?.questions().await?,
    };
    let mut own: HashMap<_, _> = own.into_iter().map(|question| (question.id, question)).collect();
    let (mut pools, mut list) = (pools(activity, slots).await?, Vec::new());
    for (index, slot) in slots.list.iter().enumerate() {
        let mut questions = match slot.filling {
            Filling::Question(id) => match own.remove(&Some(id)) {
                Some(question) => vec![question],
                None => vec![bank::export_one(activity, id).await?],
            },
            Filling::Random(category) => {
                let Some(at) = pools.iter().position(|pool| pool.category == category) else { continue };
                let Pool { name, mut members, .. } = pools.remove(at);
                let count = slots.list.iter().filter(|other| other.filling == slot.filling).count();
                members.sort_by_key(Question::name);
                members
                    .into_iter()
                    .map(|member| Question {
                        xml: member.xml.attr("pool", &name).attr("pick", count.to_string()),
                        ..member
                    })
                    .collect()
            }
        };
        questions.iter_mut().for_each(|question| question.xml.set("mark", spell(slot.points)));
        if let Some(first) = questions.first_mut().filter(|_| index > 0 && slots.starts_page(index)) {
            first.xml.set("page", "new");
        }
        list.extend(questions);
    }
    Ok(Questions { is_attempted: slots.is_attempted, ..Questions::of(list) })
}

/// Gives what the quiz then holds, if that takes no further export.
pub(super) async fn write(activity: Activity<'_>, list: &[Question]) -> Result<Option<Questions>> {
    let (mut slots, mut exported) = (Slots::read(activity).await?, None);
    // A new version has a new id, so the slots are arranged first.
    if !slots.is_attempted {
        exported = arrange(activity, list, &mut slots).await?;
    } else if list.iter().any(|question| question.id.is_none()) {
        return Err(Error::new(Fault::Refused, "a student has just started it").hint("push again"));
    }
    let edited: Vec<_> = list
        .iter()
        .filter_map(|question| Some((question.id.filter(|_| question.is_edited)?, question)))
        .collect();
    for &(id, question) in &edited {
        bank::save_version(activity, id, question).await?;
    }
    if !edited.is_empty() {
        // A slot that was set to one version would keep showing that.
        for slot in Slots::read(activity).await?.list {
            if edited.iter().any(|(id, _)| slot.filling == Filling::Question(*id)) {
                activity
                    .session
                    .call("mod_quiz_set_question_version", json!({"slotid": slot.id, "newversion": 0}))
                    .await?;
            }
        }
    }
    if exported.is_none() || !edited.is_empty() {
        return Ok(None);
    }
    // The write has worked, whatever comes of this.
    Ok(async { read(activity, &slots.current(activity).await?, exported).await }.await.ok())
}

/// Gives the questions of the quiz's own bank, if it had to export them.
async fn arrange(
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
    let (mut exported, known_pools) = (None, pools.len());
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
    let (_, missing, spare) = assign(&wanted, slots);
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
    slots
        .paginate(activity, &wanted.iter().map(|(.., starts_page)| *starts_page).collect::<Vec<_>>())
        .await?;
    Ok(exported)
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
    for (name, _) in list.iter().filter_map(Question::pool) {
        if pools.iter().all(|pool| pool.name != name) {
            let arguments = json!({"cmid": activity.id, "addonpage": 0, "randomcount": 1, "newcategory": name, "parentcategory": bank.key(bank.category)});
            activity.session.call_once("mod_quiz_add_random_questions", arguments).await?;
            let Some(Filling::Random(category)) =
                Slots::read(activity).await?.list.last().map(|slot| slot.filling)
            else {
                return Err(unexpected("a random question"));
            };
            pools.push(Pool { category, name: name.into(), members: Vec::new() });
        }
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
