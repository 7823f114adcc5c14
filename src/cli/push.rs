//! `mdl push`.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::{Build, Key, Placed};
use crate::config::Flags;
use crate::diagnostic::Diagnostic;
use crate::sync::{self, Mode, Outcome, Session, State, Status};
use crate::terminal::{self, Progress};

/// Send what changed here to Moodle, and create new modules. Holds back what was edited there
///
/// Whatever it overwrites that mdl did not write is saved first; see `mdl restore`.
#[derive(clap::Args)]
pub struct Args {
    /// Manifests, sources or folders [default: the whole course]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Say what would be sent, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Overwrite edits made in Moodle, after saving them as a backup
    #[arg(long)]
    force: bool,
}

/// How many modules came to each end.
#[derive(Default)]
struct Tally {
    counts: BTreeMap<&'static str, usize>,
    failed: bool,
    /// These are counted once, whatever else is sent for them.
    created: HashSet<Key>,
}

impl Tally {
    fn add(&mut self, end: &'static str) {
        *self.counts.entry(end).or_default() += 1;
        self.failed |= matches!(end, "held" | "failed");
    }
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::of(&self.paths, flags)?;
        let (mut build, session) = (course.modules()?, course.session()?);
        let mut tally = Tally::default();
        if self.create(&build, &session, &mut tally).await? {
            build = course.build();
        }
        tally.failed |= report(build.diagnostics());
        let items: Vec<_> = build.items().filter(|item| !item.is_new()).collect();
        let mode = if self.force { Mode::Force } else { Mode::Careful };
        let held = if self.dry_run {
            foretell(&session, &items, mode, &mut tally).await?
        } else {
            push(&session, &items, mode, &mut tally).await?
        };
        for status in &held {
            terminal::result(session.diff(status).await?.trim_end());
        }
        if !held.is_empty() {
            let warning = Diagnostic::warning("what was edited in Moodle is not overwritten");
            terminal::diagnostic(&warning.hint("`mdl pull --only PATH` takes Moodle's side; `mdl push --force PATH` takes yours, and backs up what it can read"));
        }
        terminal::result(
            tally.counts.iter().map(|(end, n)| format!("{n} {end}")).collect::<Vec<_>>().join(", "),
        );
        Ok(Exit::failed_if(tally.failed))
    }

    /// Says whether a manifest has been given its id.
    async fn create(&self, build: &Build, session: &Session, tally: &mut Tally) -> Result<bool> {
        let mut created = false;
        for item in build.items().filter(|item| item.is_new()) {
            let label = item.listed.label();
            match session.can_create(item) {
                Err(warning) => {
                    terminal::diagnostic(&warning);
                    tally.add("without an id");
                }
                Ok(section) if self.dry_run => {
                    terminal::result(format!("{label}: would be created in section {section}"));
                    tally.add("to create");
                }
                Ok(_) => match session.create(item, self.force).await {
                    Ok(new) => {
                        terminal::result(format!("{label}: {new}"));
                        tally.add("created");
                        tally.created.insert(item.module.key.clone());
                        created = true;
                    }
                    Err(error) if error.is_general() => return Err(error.into()),
                    Err(error) => {
                        terminal::diagnostic(&item.module.blame(error.into()));
                        tally.add("failed");
                    }
                },
            }
        }
        Ok(created)
    }
}

/// Gives the modules that were held.
async fn push(session: &Session, items: &[Placed<'_>], mode: Mode, tally: &mut Tally) -> Result<Vec<Status>> {
    let progress = Progress::new("pushing", items.len());
    let push = session.begin_push(items, mode).await?;
    report(&sync::warnings(
        push.statuses.iter().filter(|status| status.state != State::InSync || status.is_unsettable()),
    ));
    let (mut held, mut outage) = (Vec::new(), None);
    let tell = |index: usize, outcome: Outcome| {
        let item = items[index];
        progress.step();
        if !matches!(outcome, Outcome::Skipped(_)) {
            terminal::result(format!("{}: {outcome}", item.listed.label()));
        }
        match outcome {
            Outcome::Skipped(_) | Outcome::Pushed { .. } if tally.created.contains(&item.module.key) => {}
            Outcome::Skipped(State::Draft) => tally.add("draft"),
            Outcome::Skipped(_) => tally.add("in sync"),
            Outcome::Pushed { .. } => tally.add("pushed"),
            Outcome::Held(status) => {
                tally.add("held");
                held.push(status);
            }
            Outcome::Failed { error, passing } => {
                tally.add("failed");
                if passing {
                    outage = Some(error);
                } else if item.error().is_none() {
                    terminal::diagnostic(&item.module.blame(error));
                }
            }
        }
    };
    push.run(tell).await;
    report(&outage);
    Ok(held)
}

/// Gives the modules that would be held.
async fn foretell(
    session: &Session,
    items: &[Placed<'_>],
    mode: Mode,
    tally: &mut Tally,
) -> Result<Vec<Status>> {
    let statuses = session.preview_push(items, mode).await?;
    report(&sync::warnings(&statuses));
    let mut held = Vec::new();
    for (item, status) in items.iter().zip(statuses) {
        match status.state {
            State::InSync => tally.add("in sync"),
            State::Draft => tally.add("draft"),
            State::Error => {
                report(status.error.iter().filter(|_| item.error().is_none()));
                tally.add("failed");
            }
            state if state.is_conflict() && mode == Mode::Careful => {
                terminal::result(format!("{}: would be held ({})", status.label, state.words()));
                tally.add("held");
                held.push(status);
            }
            _ => {
                terminal::result(format!(
                    "{}: would be pushed ({})",
                    status.label,
                    sync::listed(status.changes())
                ));
                tally.add("to push");
            }
        }
    }
    Ok(held)
}
