//! One run of mdl, put together from the core's functions as the commands do it.

use std::collections::BTreeMap;

use mdl_core::push::{self, Backend};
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
    let mut wanted: Course = keys.iter().map(|&key| build(manifests, key)).collect();
    let mut report = Report::new();
    push::create_all(backend, &mut wanted, mode, |index, created| {
        report.extend(created.err().map(|error| (keys[index], Told::Failed(error.message))));
    })
    .await?;
    let plan = push::read_plan(backend, &wanted, mode).await?;
    for (step, &key) in plan.steps.iter().zip(keys).filter(|(step, _)| !matches!(step, Step::Update { .. })) {
        report.entry(key).or_insert(Told::Failed(format!("{step:?}")));
    }
    push::update_all(backend, plan, |index, outcome| {
        report.entry(keys[index]).or_insert(match outcome {
            Err(error) => Told::Failed(error.message),
            Ok(outcome) if outcome.held.is_some() => Told::Held,
            Ok(outcome) if !outcome.kept.is_empty() => Told::Kept,
            Ok(_) => Told::Done,
        });
    })
    .await;
    Ok(report)
}

pub async fn status(backend: Backend<'_>, manifests: &Manifests, keys: &[Key]) -> Result<Report> {
    let wanted: Course = keys.iter().map(|&key| build(manifests, key)).collect();
    for step in push::read_plan(backend, &wanted, PushMode::Careful).await?.steps {
        if let Step::Update { comparison, .. } = step {
            push::remember(backend, &comparison)?;
        }
    }
    Ok(Report::new())
}

pub async fn restore(backend: Backend<'_>, manifests: &Manifests, backup: &Backup) -> Result<Report> {
    let own = manifests.iter().find(|(_, manifest)| manifest.id == Some(backup.id));
    let own = own.map(|(&key, _)| build(manifests, key));
    push::restore(backend, backup.to_item(), own.as_ref()).await?;
    Ok(Report::new())
}
