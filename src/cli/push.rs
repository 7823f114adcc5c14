//! `mdl push`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use mdl_core::{Attr, Decision, PushMode, State};

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::Placed;
use crate::config::Flags;
use crate::diagnostic::Diagnostic;
use crate::sync::{self, Push, Report, Status, Syncer};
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
    held: Vec<Status>,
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
        let (build, syncer) = (course.modules()?, course.syncer()?);
        let (items, mut tally) = (build.items().collect::<Vec<_>>(), Tally::default());
        let mode = if self.force { PushMode::Force } else { PushMode::Careful };
        if self.dry_run {
            tally.failed |= report(build.diagnostics());
            dry_run(&syncer, &items, mode, &mut tally).await?;
        } else {
            let mut push = Push::begin(&syncer, &items, mode).await?;
            create(&mut push, &mut tally).await?;
            // The warnings about links to the new modules no longer hold.
            let rebuilt = tally.counts.contains_key("created").then(|| course.build());
            tally.failed |= report(rebuilt.as_ref().unwrap_or(&build).diagnostics());
            update(push, &items, &mut tally).await?;
        }
        for status in &tally.held {
            terminal::result(sync::diff(&syncer, status).await?.trim_end());
        }
        if !tally.held.is_empty() {
            let warning = Diagnostic::warning("what was edited in Moodle is not overwritten");
            terminal::diagnostic(&warning.hint(WAYS_OUT));
        }
        terminal::result(
            tally.counts.iter().map(|(end, n)| format!("{n} {end}")).collect::<Vec<_>>().join(", "),
        );
        Ok(Exit::failed_if(tally.failed))
    }
}

const WAYS_OUT: &str = "`mdl pull --merge PATH` merges the two sides; `mdl pull --only PATH` takes Moodle's side; \
    `mdl push --force PATH` takes yours, and backs up what it can read";

async fn create(push: &mut Push<'_>, tally: &mut Tally) -> Result<()> {
    let created = push.create(|item, created| match created {
        Ok((_, words)) => {
            terminal::result(format!("{}: {words}", item.listed.label()));
            tally.add("created");
        }
        Err(error) => {
            terminal::diagnostic(&item.module.blame(error.into()));
            tally.add("failed");
        }
    });
    Ok(created.await?)
}

async fn update(push: Push<'_>, items: &[Placed<'_>], tally: &mut Tally) -> Result<()> {
    let progress = Progress::new("pushing", items.len());
    let (plan, statuses) = push.compare().await?;
    for warning in statuses.iter().filter_map(Status::creation_warning) {
        terminal::diagnostic(warning);
        tally.add("without an id");
    }
    let is_due = |status: &&Status| status.state != State::InSync || status.is_unsettable();
    report(&sync::warnings(statuses.iter().filter(is_due)));
    let mut outage = None;
    let tell = |index: usize, outcome: Report| {
        let item = items[index];
        progress.step();
        if !matches!(outcome, Report::Skipped(_)) {
            terminal::result(format!("{}: {outcome}", item.listed.label()));
        }
        match outcome {
            Report::Done { held: Some(status), .. } => {
                tally.add("held");
                tally.held.push(*status);
            }
            // A new module is counted already.
            Report::Skipped(_) | Report::Done { .. } if item.is_new() => {}
            Report::Skipped(state) => tally.add(state.words()),
            Report::Done { pushed, .. } => tally.add(if pushed.is_some() { "pushed" } else { "kept" }),
            Report::Failed { error, retryable } => {
                tally.add("failed");
                if retryable {
                    outage = Some(error);
                } else if item.error().is_none() {
                    terminal::diagnostic(&item.module.blame(error));
                }
            }
        }
    };
    push.run(plan, statuses, tell).await;
    report(&outage);
    Ok(())
}

async fn dry_run(syncer: &Syncer, items: &[Placed<'_>], mode: PushMode, tally: &mut Tally) -> Result<()> {
    let statuses = sync::dry_run(syncer, items, mode).await?;
    report(&sync::warnings(&statuses));
    // A push creates first.
    for status in &statuses {
        match &status.creation {
            Some(Ok(section)) => {
                terminal::result(format!("{}: would be created in section {section}", status.label));
                tally.add("to create");
            }
            Some(Err(problem)) => tally.add(if report([problem]) { "failed" } else { "without an id" }),
            None => {}
        }
    }
    for (item, status) in items.iter().zip(statuses).filter(|(_, status)| status.creation.is_none()) {
        let Some(comparison) = status.comparison.as_ref().filter(|_| status.state != State::InSync) else {
            report(status.error.iter().filter(|_| item.error().is_none()));
            tally.add(if status.state == State::Error { "failed" } else { status.state.words() });
            continue;
        };
        let Decision { send, hold, keep, .. } = Decision::new(comparison, mode);
        let ends = [
            (!hold.is_empty()).then(|| ("held", format!("would be held ({})", status.state.words()))),
            (!send.is_empty()).then(|| ("to push", format!("would be pushed ({})", Attr::list(&send)))),
            (!keep.is_empty()).then(|| ("kept", format!("would keep Moodle's side ({})", Attr::list(&keep)))),
        ];
        let (ends, words): (Vec<_>, Vec<_>) = ends.into_iter().flatten().unzip();
        terminal::result(format!("{}: {}", status.label, words.join("; ")));
        tally.add(ends[0]);
        tally.held.extend((!hold.is_empty()).then_some(status));
    }
    Ok(())
}
