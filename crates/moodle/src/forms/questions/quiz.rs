//! Reads a quiz as a list of questions, and makes it hold such a list. No question is ever deleted from a bank.

use std::collections::HashMap;

use mdl_core::question::{Question, Questions, difference, spell};
use serde_json::json;

use super::Activity;
use super::arrange::arrange;
use super::bank::{self, Bank};
use super::slots::{Filling, Slots};
use crate::{Error, Fault, Result};

/// The questions that a random slot picks from.
pub(super) struct Pool {
    pub category: u64,
    pub name: String,
    pub members: Vec<Question>,
}

pub(super) async fn pools(activity: Activity<'_>, slots: &Slots) -> Result<Vec<Pool>> {
    let mut pools = Vec::<Pool>::new();
    for slot in &slots.list {
        if let Filling::Random(category) = slot.filling
            && pools.iter().all(|pool| pool.category != category)
        {
            let (name, members) = bank::export(activity, category).await?;
            pools.push(Pool { category, name, members });
        }
    }
    // A group goes by its name, which categories in different places may share.
    let names: Vec<_> = pools.iter().map(|pool| pool.name.clone()).collect();
    for pool in pools.iter_mut().filter(|pool| names.iter().filter(|name| **name == pool.name).count() > 1) {
        pool.name = format!("{} ({})", pool.name, pool.category);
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
    let has_filters = slots.list.iter().any(|slot| slot.is_filtered);
    Ok(Questions {
        is_attempted: slots.is_attempted,
        attempts: slots.attempts,
        has_filters,
        ..Questions::of(list)
    })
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
    if !edited.is_empty() {
        let held = read(activity, &Slots::read(activity).await?, None).await?;
        return edited
            .iter()
            .try_for_each(|(_, question)| check_arrived(question, &held))
            .map(|()| Some(held));
    }
    if exported.is_none() {
        return Ok(None);
    }
    // The write has worked, whatever comes of this.
    Ok(async { read(activity, &slots.current(activity).await?, exported).await }.await.ok())
}

/// Moodle's form has no field for some of what its XML can say.
fn check_arrived(question: &Question, held: &Questions) -> Result<()> {
    let name = question.name();
    let differences: Vec<_> = held
        .list
        .iter()
        .filter(|other| other.name() == name)
        .map(|other| difference(question, other))
        .collect();
    if differences.is_empty() {
        let error = Error::new(
            Fault::Refused,
            format!("after the edit, the quiz in Moodle has no question `{name}`"),
        );
        return Err(error.hint("`mdl diff` shows what it has"));
    }
    match differences.first().filter(|_| !differences.contains(&None)) {
        Some(Some(part)) => Err(Error::new(
            Fault::Refused,
            format!("Moodle has saved `{name}` with another `{part}` than its file has"),
        )
        .hint("`mdl diff` shows it; set that in Moodle, or take Moodle's with `mdl pull --only`")),
        _ => Ok(()),
    }
}
