//! Pushes modules, several at a time, and holds back those that were edited in Moodle.

use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::OnceLock;

use futures_util::{StreamExt, stream};

use super::plan::State;
use super::survey::{Depth, Status};
use super::write::Written;
use super::{IN_FLIGHT, Part, Session};
use crate::compile::Placed;
use crate::diagnostic::{Diagnostic, count};
use crate::moodle::{self, Error, Fault, back_off};
use crate::paths;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Sends what changed here, and holds what changed in Moodle.
    Careful,
    /// Sends what differs, wherever it changed.
    Force,
    /// Sends everything.
    Upload,
}

#[derive(Debug, Clone)]
pub enum Outcome {
    /// There was nothing to send: it is in sync, a draft, or has no id yet.
    Skipped(State),
    Pushed {
        parts: Vec<Part>,
        uploads: usize,
        /// Left out of the manifest, and sent empty all the same.
        emptied: Vec<Part>,
        backup: Option<PathBuf>,
    },
    /// Edited in Moodle.
    Held(Status),
    /// `passing` if it is worth trying again unchanged.
    Failed { error: Diagnostic, passing: bool },
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Skipped(state) => f.write_str(state.words()),
            Self::Pushed { parts, uploads, emptied, backup } => {
                let emptied =
                    (!emptied.is_empty()).then(|| format!("; {} sent empty", super::listed(emptied)));
                let uploads = (*uploads > 0).then(|| format!("; {} uploaded", count(*uploads, "file")));
                let backup = backup.as_ref().map(|dir| format!("; backup {}", paths::file_name(dir)));
                let notes: String = [uploads, emptied, backup].into_iter().flatten().collect();
                write!(f, "pushed ({}{notes})", super::listed(parts))
            }
            Self::Held(status) => write!(f, "held ({})", status.state.words()),
            Self::Failed { .. } => f.write_str("failed"),
        }
    }
}

/// Modules that have been compared with Moodle, with the course's state locked.
pub struct Push<'a> {
    session: &'a Session,
    items: &'a [Placed<'a>],
    mode: Mode,
    pub statuses: Vec<Status>,
    _lock: super::state::Lock,
}

impl Session {
    /// Where each module stands, with nothing changed here or there.
    pub async fn preview_push(&self, items: &[Placed<'_>], mode: Mode) -> moodle::Result<Vec<Status>> {
        self.survey(items, depth(mode)).await
    }

    pub async fn begin_push<'a>(&'a self, items: &'a [Placed<'a>], mode: Mode) -> moodle::Result<Push<'a>> {
        let _lock = self.store.lock().await?;
        Ok(Push { session: self, items, mode, statuses: self.survey(items, depth(mode)).await?, _lock })
    }
}

fn depth(mode: Mode) -> Depth {
    if mode == Mode::Upload { Depth::Listing } else { Depth::Full }
}

impl Push<'_> {
    /// Reports each module's outcome in order, with its index.
    pub async fn run(self, mut report: impl FnMut(usize, Outcome)) {
        let Self { session, items, mode, statuses, _lock } = self;
        let last: HashMap<_, _> = statuses
            .iter()
            .enumerate()
            .filter_map(|(index, status)| Some((status.compared.as_ref()?.target(), index)))
            .collect();
        let outage = OnceLock::new();
        let mut jobs = Vec::new();
        for (index, status) in statuses.into_iter().enumerate() {
            let (outage, is_replaced) =
                (&outage, status.compared.as_ref().is_some_and(|compared| last[&compared.target()] != index));
            jobs.push(async move {
                let pushed = match outage.get() {
                    _ if is_replaced => Ok((Outcome::Skipped(State::InSync), None)),
                    // Once Moodle is known to be down, the rest need not each find that out.
                    Some(error)
                        if status.state != State::InSync && status.compared.is_some()
                            || mode == Mode::Upload =>
                    {
                        Err(Error::clone(error))
                    }
                    _ => match session.push_one(items[index], status, mode).await {
                        Err(error) => Err(session.site.narrow(error).await),
                        pushed => pushed,
                    },
                };
                let failed = |error: Error| {
                    let passing = error.is_general();
                    if passing {
                        outage.set(error.clone()).ok();
                    }
                    (Outcome::Failed { error: error.into(), passing }, None)
                };
                (index, pushed.unwrap_or_else(failed))
            });
        }
        // A slow module must not keep the free places from being used, but outcomes are told in order.
        let (mut finished, mut waiting, mut next, mut all_written) =
            (stream::iter(jobs).buffer_unordered(IN_FLIGHT), HashMap::new(), 0, Vec::new());
        let mut unlooked = Vec::new();
        while let Some((index, (outcome, written))) = finished.next().await {
            all_written.extend(written);
            waiting.insert(index, outcome);
            while let Some(outcome) = waiting.remove(&next) {
                // The last is told once all is over, so that whoever waits for it finds the state complete.
                if next + 1 == items.len() {
                    unlooked.push((next, outcome))
                } else {
                    report(next, outcome)
                }
                next += 1;
            }
        }
        if let Err(error) = session.look_at(all_written).await {
            tracing::debug!(%error, "could not read back what was pushed");
        }
        unlooked.into_iter().for_each(|(index, outcome)| report(index, outcome));
    }
}

impl Session {
    /// After a fault or someone's edit, starts again from reading, which also tells whether a write arrived.
    async fn push_one(
        &self,
        item: Placed<'_>,
        mut status: Status,
        mode: Mode,
    ) -> moodle::Result<(Outcome, Option<Written>)> {
        let (mut pauses, mut backup, mut tried) = (back_off(), None, None);
        loop {
            let Some(compared) = &mut status.compared else {
                let failed = status.error.map(|error| Outcome::Failed { error, passing: false });
                return Ok((failed.unwrap_or(Outcome::Skipped(status.state)), None));
            };
            let parts: Vec<_> = if mode == Mode::Upload {
                compared.local.parts().collect()
            } else {
                compared.plan.writes.clone()
            };
            if mode != Mode::Upload
                && (parts.is_empty() || (mode == Mode::Careful && status.state.is_conflict()))
            {
                self.remember(compared)?;
                let arrived = tried.map(|parts| Outcome::Pushed {
                    parts,
                    uploads: 0,
                    emptied: compared.emptied(),
                    backup,
                });
                return Ok((
                    if parts.is_empty() {
                        arrived.unwrap_or(Outcome::Skipped(State::InSync))
                    } else {
                        Outcome::Held(status)
                    },
                    None,
                ));
            }
            let attempt = async {
                // An upload from a fresh checkout, as in CI, would otherwise fetch the whole course each time.
                let loses = |area| super::plan::loses_files(&compared.local, &compared.observed, area, true);
                let downloads = mode != Mode::Upload
                    || compared.record.is_some()
                    || compared.local.files.keys().copied().any(loses);
                let foreign = compared.plan.foreign.clone();
                backup = self
                    .back_up(&status.label, &mut compared.observed.remote, &foreign, downloads)
                    .await?
                    .or(backup.take());
                self.write(compared, &parts, mode != Mode::Upload).await
            };
            let error = match attempt.await {
                Ok(Some(written)) => {
                    let outcome = Outcome::Pushed {
                        parts,
                        uploads: written.uploads,
                        emptied: compared.emptied(),
                        backup,
                    };
                    // A rendered text has no time, so only a prompt read tells our write from a later edit.
                    let mut texts = compared.observed.remote.texts.values();
                    if texts.any(|text| matches!(text, moodle::Text::Rendered(_)))
                        && compared.observed.remote.saved_at.is_none()
                    {
                        self.look_at(vec![written]).await.ok();
                        return Ok((outcome, None));
                    }
                    return Ok((outcome, Some(written)));
                }
                Ok(None) => Error::new(Fault::Refused, "someone keeps editing it in Moodle")
                    .hint("push again when they are done"),
                Err(error) if error.fault == Fault::Transient => {
                    tried = Some(parts);
                    error
                }
                Err(error) => return Err(error),
            };
            tokio::time::sleep(pauses.next().ok_or(error)?).await;
            status = self.survey(&[item], depth(mode)).await?.remove(0);
        }
    }
}
