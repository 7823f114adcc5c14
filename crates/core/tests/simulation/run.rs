//! One run of mdl, put together from the core's functions as the commands do it.

use std::collections::BTreeMap;

use mdl_core::apply::{self, Backend, Event, Push};
use mdl_core::{Course, PushMode, Result, Step};

use crate::store::{Backup, Key, Manifests, build};

#[derive(Debug, Clone, PartialEq)]
pub enum Command {
    Push(PushMode, Vec<Key>),
    Status(Vec<Key>),
    /// Of the backup with this index.
    Restore(usize),
}

impl Command {
    pub fn keys(&self) -> &[Key] {
        if let Self::Push(_, keys) | Self::Status(keys) = self { keys } else { &[] }
    }
}

/// What a push tells its user of one item.
#[derive(Debug, Clone, PartialEq)]
pub enum Told {
    Done,
    /// It has left an edit in Moodle in place, and sent the rest.
    Kept,
    Held,
    Failed(String),
}

pub type Report = BTreeMap<Key, Told>;

pub async fn push(
    backend: Backend<'_>,
    manifests: &Manifests,
    keys: &[Key],
    mode: PushMode,
) -> Result<Report> {
    let wanted: Course = keys.iter().map(|&key| build(manifests, key)).collect();
    let (mut push, mut report) = (Push::new(backend, &wanted, mode.into(), None), Report::new());
    let plan = push.plan().await?;
    let mut note = |event: Event<'_>| match event {
        Event::Failed(address, error) => {
            let index = wanted.items.iter().position(|item| item.address == address).unwrap();
            report.insert(keys[index], Told::Failed(error.message));
        }
        Event::Compared(steps) => {
            for (step, &key) in steps.iter().zip(keys).filter(|(step, _)| matches!(step, Step::Hold(_))) {
                report.entry(key).or_insert(Told::Failed(format!("{step:?}")));
            }
        }
        Event::Updated(index, outcome) => {
            report.entry(keys[index]).or_insert(match outcome {
                Err(error) => Told::Failed(error.message),
                Ok(outcome) if outcome.held.is_some() => Told::Held,
                Ok(outcome) if !outcome.kept.is_empty() => Told::Kept,
                Ok(_) => Told::Done,
            });
        }
        _ => {}
    };
    push.apply(plan, &mut note).await?;
    Ok(report)
}

pub async fn status(backend: Backend<'_>, manifests: &Manifests, keys: &[Key]) -> Result<Report> {
    let wanted: Course = keys.iter().map(|&key| build(manifests, key)).collect();
    for step in apply::read_plan(backend, &wanted, None, PushMode::Careful.into()).await?.steps {
        if let Step::Update { comparison, .. } = step {
            apply::remember(backend, &comparison)?;
        }
    }
    Ok(Report::new())
}

pub async fn restore(backend: Backend<'_>, manifests: &Manifests, backup: &Backup) -> Result<Report> {
    let own = manifests.iter().find(|(_, manifest)| manifest.id == Some(backup.id));
    let own = own.map(|(&key, _)| build(manifests, key));
    apply::restore(backend, backup.to_item(), own.as_ref()).await?;
    Ok(Report::new())
}
