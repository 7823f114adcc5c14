//! Runs the steps for items that are in Moodle, several at a time.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use futures_util::{StreamExt, stream};

use super::read::{read_steps, remember};
use super::write::{Written, read_back, write};
use super::{Backend, IN_FLIGHT};
use crate::compare::loses_files;
use crate::plan::awaited;
use crate::{
    Address, Attr, Comparison, Course, Decision, Error, Fault, Kind, Obstacle, PushMode, Result, Step,
    Syntax, Value,
};

/// What came of one item. It may have been written and held, in different attributes.
#[derive(Debug, Clone, Default)]
pub struct Outcome {
    pub pushed: Option<Pushed>,
    /// Changed in Moodle alone, and left so.
    pub kept: Vec<Attr>,
    /// The comparison by which some attributes were held.
    pub held: Option<Box<Comparison>>,
}

#[derive(Debug, Clone)]
pub struct Pushed {
    pub attrs: Vec<Attr>,
    pub uploads: usize,
    /// Left out of the manifest, and sent empty all the same.
    pub emptied: Vec<Attr>,
    /// The name of the backup.
    pub backup: Option<String>,
}

pub(super) struct Batch {
    pub steps: Vec<Step>,
    /// The items that have no id yet. Students are shown no link to those.
    pub to_come: HashSet<Address>,
    pub mode: PushMode,
    pub read_at: Instant,
}

/// Runs each [`Step::Update`]. `report` gets the index and outcome of every step, in order.
pub(super) async fn update_all(
    backend: Backend<'_>,
    batch: Batch,
    mut report: impl FnMut(usize, Result<Outcome>),
) {
    let Batch { steps, to_come: new, mode, read_at } = batch;
    let (count, outage, unhidden) = (steps.len(), OnceLock::new(), OnceLock::new());
    let unweighted = OnceLock::<Vec<&str>>::new();
    let mut rounds: [Vec<_>; 3] = Default::default();
    // Every update may use up some of Moodle's allowance of drafts, but only an upload has to wait for it.
    let mut steps: Vec<_> = steps.into_iter().enumerate().collect();
    steps.sort_by_key(|(_, step)| !sends_files(step));
    for (index, step) in steps {
        let (outage, unhidden, new, round) = (&outage, &unhidden, &new, Round::of(&step));
        let unweighted = &unweighted;
        rounds[round as usize].push(async move {
            let Step::Update { comparison, decision } = step else { return (index, Ok(Default::default())) };
            // Once Moodle is known to be down, the rest need not each find that out.
            if let Some(error) =
                outage.get().filter(|_| mode == PushMode::Upload || !comparison.changes.is_empty())
            {
                return (index, Err(Error::clone(error)));
            }
            let shows_section = round == Round::Sections && comparison.wanted.visible() == Some(true);
            if let Some(address) = unhidden.get().filter(|_| shows_section) {
                let message = format!("it stays hidden, since `{address}` could not be hidden");
                return (index, Err(Error::new(Fault::Refused, message).hint("push again once that works")));
            }
            let category = decision.send.iter().find(|attr| attr.syntax() == Some(Syntax::Category));
            let category = category.and_then(|attr| comparison.wanted.line(*attr));
            if unweighted.get().is_some_and(|names| category.is_some_and(|own| names.contains(&own))) {
                let message = "it stays in its grade category, since the new one has no weight in Moodle";
                return (
                    index,
                    Err(Error::new(Fault::Refused, message).hint("push again once `[grades]` is sent")),
                );
            }
            let new_categories = new_categories(&comparison, &decision);
            let to_hide = comparison.is_to_stay_hidden().then(|| comparison.wanted.address.clone());
            let error = match update(backend, comparison, decision, new, mode, read_at).await {
                Ok(done) => return (index, Ok(done)),
                Err(error) => backend.driver.narrow(error).await,
            };
            if let Some(address) = to_hide {
                unhidden.set(address).ok();
            }
            if !new_categories.is_empty() {
                unweighted.set(new_categories).ok();
            }
            if error.is_general() {
                outage.set(error.clone()).ok();
            }
            (index, Err(error))
        });
    }
    // The jobs of a round finish in any order, so that a slow one blocks no other. Outcomes are reported in order.
    let [hiding, sections, rest] = rounds.map(|jobs| stream::iter(jobs).buffer_unordered(IN_FLIGHT));
    let mut finished = hiding.chain(sections).chain(rest);
    let (mut waiting, mut next, mut all_written) = (HashMap::new(), 0, Vec::new());
    while let Some((index, done)) = finished.next().await {
        let outcome = done.map(|(outcome, written)| {
            all_written.extend(written);
            outcome
        });
        waiting.insert(index, outcome);
        while next + 1 < count
            && let Some(outcome) = waiting.remove(&next)
        {
            report(next, outcome);
            next += 1;
        }
    }
    // If this fails, the next comparison takes a download more.
    read_back(backend, all_written).await.ok();
    // The last outcome is reported after the read-back, when the record is complete.
    waiting.into_iter().for_each(|(index, outcome)| report(index, outcome));
}

fn new_categories(comparison: &Comparison, decision: &Decision) -> Vec<&'static str> {
    let name = |&attr: &Attr| match attr {
        Attr::Setting(own) if own.syntax == Syntax::Weight && !comparison.found.has_content(attr) => {
            Some(own.form_name)
        }
        _ => None,
    };
    decision.send.iter().filter_map(name).collect()
}

/// Hiding or showing a section does so to what stands in it, so no other write runs beside that.
#[derive(Clone, Copy, PartialEq)]
enum Round {
    /// What is to stay hidden, whatever becomes of its section.
    Hiding,
    /// Also the weights of the grade categories, which come before what goes into those.
    Sections,
    Rest,
}

impl Round {
    fn of(step: &Step) -> Self {
        match step {
            Step::Update { decision, .. }
                if decision.send.iter().any(|attr| attr.is(|own| own == Syntax::Weight)) =>
            {
                Self::Sections
            }
            Step::Update { comparison, decision } if decision.send.contains(&Attr::Visible) => {
                match (comparison.wanted.kind, comparison.wanted.visible()) {
                    _ if comparison.is_to_stay_hidden() => Self::Hiding,
                    (Kind::SECTION, _) => Self::Sections,
                    (_, Some(false)) => Self::Hiding,
                    _ => Self::Rest,
                }
            }
            _ => Self::Rest,
        }
    }
}

fn sends_files(step: &Step) -> bool {
    matches!(step, Step::Update { decision, .. } if decision.send.iter().any(|attr| matches!(attr, Attr::Files(_))))
}

/// After a fault or someone's edit, starts again from reading, which also tells whether a write arrived.
async fn update(
    backend: Backend<'_>,
    mut comparison: Box<Comparison>,
    mut decision: Decision,
    new: &HashSet<Address>,
    mode: PushMode,
    mut read_at: Instant,
) -> Result<(Outcome, Option<Written>)> {
    let (mut attempts, mut backup, mut tried) = (0, None, None);
    let planned = decision.send.clone();
    // Showing it may be an action of its own.
    let is_shown_later = comparison.changes.contains_key(&Attr::Visible)
        && ![&decision.send, &decision.hold, &decision.keep]
            .iter()
            .any(|attrs| attrs.contains(&Attr::Visible));
    let (sent, written) = loop {
        if let Some(address) = awaited(&comparison, &decision.send, |link| new.contains(link)).first() {
            return Err(Error::links_to_missing(&comparison.found, address));
        }
        if decision.send.is_empty() && mode != PushMode::Upload {
            remember(backend, &comparison)?;
            let has_arrived = |tried: &Vec<Attr>| !tried.iter().any(|attr| decision.hold.contains(attr));
            break (tried.filter(has_arrived), None);
        }
        let attempt = async {
            backup = back_up(backend, &mut comparison, &decision.send, mode).await?.or(backup.take());
            write(backend, &mut comparison, &decision, (mode != PushMode::Upload).then_some(read_at)).await
        };
        let error = match attempt.await {
            Ok(Some(written)) => break (Some(decision.send), Some(written)),
            Ok(None) => Error::new(Fault::Refused, "someone keeps editing it in Moodle")
                .hint("push again when they are done"),
            Err(error) if error.fault == Fault::Transient => {
                tried = Some(decision.send);
                error
            }
            Err(error) => return Err(error),
        };
        if !backend.driver.back_off(attempts).await {
            return Err(error);
        }
        let wanted = Course { items: vec![comparison.wanted.clone()] };
        let (mut steps, now) = read_steps(backend, &wanted, None, mode).await?;
        (comparison, decision) = match steps.remove(0) {
            Step::Update { comparison, decision } => (comparison, decision),
            Step::Hold(Obstacle::Unread(Some(error))) => return Err(error),
            _ => return Err(error),
        };
        decision.send.retain(|attr| *attr != Attr::Visible || !is_shown_later);
        decision.restrict_to(&planned);
        (attempts, read_at) = (attempts + 1, now);
    };
    let uploads = written.as_ref().map_or(0, |written| written.uploads);
    let pushed = sent.map(|attrs| Pushed { attrs, uploads, emptied: comparison.emptied(), backup });
    // A rendered text has no time, so only a prompt read tells our write from a later edit.
    let is_urgent = comparison.found.saved_at.is_none()
        && comparison.found.attrs.values().any(|value| matches!(value, Value::Rendered(_)));
    if decision.hold.is_empty() {
        backend.driver.release(&[comparison.id()]).await;
    }
    let outcome =
        Outcome { pushed, kept: decision.keep, held: (!decision.hold.is_empty()).then_some(comparison) };
    if is_urgent {
        read_back(backend, written.into_iter().collect()).await.ok();
        return Ok((outcome, None));
    }
    Ok((outcome, written))
}

async fn back_up(
    backend: Backend<'_>,
    comparison: &mut Comparison,
    sent: &[Attr],
    mode: PushMode,
) -> Result<Option<String>> {
    let Comparison { wanted, found, managed, binding, foreign, .. } = comparison;
    let attrs: Vec<_> = foreign.iter().copied().filter(|attr| sent.contains(attr)).collect();
    // An upload from a fresh checkout, as in CI, would otherwise fetch the whole course each time.
    let loses = |attr: &Attr| matches!(attr, Attr::Files(area) if loses_files(wanted, found, *area, true));
    let downloads = mode != PushMode::Upload || binding.is_some() || managed.iter().any(loses);
    if downloads && attrs.iter().any(|attr| matches!(attr, Attr::Text(_))) {
        backend.driver.inspect(Arc::make_mut(found)).await?;
    }
    backend.store.back_up(found, &attrs, downloads).await
}
