//! `mdl push`.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use mdl_base::config::Flags;
use mdl_base::diagnostic::Diagnostic;
use mdl_core::{Kind, PushMode, PushOptions, State};

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::{Build, Key, Placed};
use crate::sync::{self, Forecast, Note, NoteKind, Observer, Planned, Report, Status, Syncer};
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
    /// Hide the sections and activities whose files are gone or private. Deletes nothing
    #[arg(long, conflicts_with = "paths")]
    prune: bool,
    /// Also show these to students, with their sections, unless their files say `visible: false`
    #[arg(long)]
    show: bool,
    /// Change what counts as right, a rubric, a weight or a category even where students have attempts or grades
    #[arg(long)]
    change_marking: bool,
}

/// How many notes of each kind there were.
#[derive(Default)]
struct Tally {
    counts: BTreeMap<&'static str, usize>,
    failed: bool,
    has_created: bool,
    has_news: bool,
    held: Vec<Status>,
    holds_a_place: bool,
    /// The modules that were created, or could not be.
    new: HashSet<Key>,
}

impl Tally {
    fn tell(&mut self, note: Note) {
        if !note.words.is_empty() {
            terminal::result(format!("{}: {}", note.label, note.words));
        }
        report(&note.problem);
        // What is shown or hidden is counted with its other changes.
        if !matches!(note.kind, NoteKind::Shown | NoteKind::Hidden) {
            self.add(note.kind);
        }
        self.new.extend(note.key.filter(|_| matches!(note.kind, NoteKind::Created | NoteKind::Failed)));
    }

    fn add(&mut self, kind: NoteKind) {
        *self.counts.entry(kind.words()).or_default() += 1;
        self.failed |= kind.is_failure();
        self.has_created |= kind == NoteKind::Created;
        self.has_news |= kind != NoteKind::Skipped(State::InSync);
    }
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::of(&self.paths, flags)?;
        let (build, mut syncer) = (course.modules()?, course.syncer().await?);
        syncer.may_change_marking = self.change_marking;
        if self.change_marking {
            syncer.site.allow_regrading();
        }
        if (self.prune || self.show) && syncer.target.is_none() {
            let error = Diagnostic::error(format!(
                "`{}` needs a target",
                if self.prune { "--prune" } else { "--show" }
            ));
            return Err(error.hint("`mdl migrate` gives the course one"));
        }
        let mut items: Vec<_> = build.items().collect();
        if self.show {
            let named: Vec<_> = self.paths.iter().map(|path| mdl_base::paths::absolute(path)).collect();
            let kept = sync::choose_shown(&mut syncer, &mut items, &named).await?;
            if !kept.is_empty() {
                let names = mdl_base::diagnostic::some_of(kept.into_iter(), 5);
                terminal::note(format!(
                    "`--show` leaves out what somebody has hidden: {names}; `mdl push --show PATH` shows one by its own path"
                ));
            }
        }
        let (items, mut tally) = (sync::with_new_parents(&syncer, items).await?, Tally::default());
        let mode = if self.force { PushMode::Force } else { PushMode::Careful };
        let options = PushOptions { prunes: self.prune, ..mode.into() };
        if self.dry_run {
            tally.failed |= report(build.diagnostics());
            dry_run(&syncer, &items, options, &mut tally).await?;
        } else {
            super::adopt::ask_about_held(&syncer, &items).await?;
            let (tally, progress, outage) = (&mut tally, None, None);
            let mut printer =
                Printer { course: &course, build: &build, items: &items, tally, progress, outage };
            sync::push(&syncer, &items, options, &mut printer).await?;
            let Printer { tally, outage, .. } = { printer };
            report(&outage);
            // Any write outdates what is known of every section. Reading them now spares the next command that.
            if !syncer.site.abilities().reads_in_bulk && build.is_whole() && tally.has_news {
                let sections: Vec<_> =
                    items.iter().copied().filter(|item| item.module.spec.kind == Kind::SECTION).collect();
                sync::status(&syncer, &sections).await.ok();
            }
            if let Ok(Some(target)) = &course.config.target
                && tally.has_created
            {
                terminal::note(format!(
                    "the course is at {}",
                    syncer.site.url().join(&format!("/course/view.php?id={}", target.course))
                ));
                if !course.config.starts_visible && !self.show {
                    terminal::note("what is new is hidden from students; `mdl push --show` shows it");
                }
            }
            tell_blocked(&syncer, &items).await;
        }
        if !(self.dry_run && self.prune) {
            sync::exposure_notes(&syncer, &build).await.into_iter().for_each(|note| tally.tell(note));
        }
        for status in &tally.held {
            terminal::result(sync::diff(&syncer, status).await?.trim_end());
        }
        syncer.site.tidy().await;
        let is_disputed = |status: &Status| status.state.is_conflict();
        if tally.held.iter().any(|status| status.lag().is_some()) {
            let warning = Diagnostic::warning("what another push has sent is not undone");
            terminal::diagnostic(&warning.hint(
                "bring your files up to date, as with `git pull`; after that a commit goes back to yours on purpose, as `mdl push --force PATH` does",
            ));
        }
        if tally.held.iter().any(|status| is_disputed(status) && status.lag().is_none()) {
            let warning = Diagnostic::warning("what was edited in Moodle is not overwritten");
            terminal::diagnostic(&warning.hint(WAYS_OUT));
        }
        if tally.holds_a_place {
            let warning =
                Diagnostic::warning("what was moved in Moodle, or by another clone, is not moved back");
            terminal::diagnostic(
                &warning.hint("get your colleagues' files, or rename or move yours to match, or run `mdl push --force FOLDER`"),
            );
        }
        terminal::result(
            tally.counts.iter().map(|(kind, n)| format!("{n} {kind}")).collect::<Vec<_>>().join(", "),
        );
        Ok(Exit::failed_if(tally.failed))
    }
}

const WAYS_OUT: &str = "`mdl pull --merge PATH` merges the two sides; `mdl pull --only PATH` takes Moodle's side; \
    `mdl push --force PATH` takes yours, and backs up what it can read";

/// Prints a push as it goes.
struct Printer<'a> {
    course: &'a CourseFolder,
    build: &'a Build,
    items: &'a [Placed<'a>],
    tally: &'a mut Tally,
    progress: Option<Progress>,
    /// The fault that several modules may have met, which is told once.
    outage: Option<Diagnostic>,
}

impl Printer<'_> {
    fn has_target(&self) -> bool {
        self.course.config.build.needs_target()
    }

    fn start(&mut self, action: &'static str, steps: usize) {
        // One bar is drawn at a time, and ending one clears the place.
        self.progress = None;
        self.progress = Some(Progress::new(action, steps));
    }
}

impl Observer for Printer<'_> {
    fn approves(&mut self, planned: Planned<'_>) -> bool {
        self.tally.failed |= self.has_target() && report(self.build.diagnostics());
        self.start("creating", planned.creations);
        true
    }

    fn note(&mut self, note: Note) {
        if matches!(note.kind, NoteKind::Created | NoteKind::Failed) {
            self.progress.iter().for_each(Progress::step);
        }
        self.tally.holds_a_place |= note.kind == NoteKind::Held && note.problem.is_none();
        if note.kind != NoteKind::Shown || note.key.as_ref().is_none_or(|key| !self.tally.new.contains(key)) {
            self.tally.tell(note);
        }
    }

    fn compared(&mut self, statuses: &[Status]) {
        if !self.has_target() {
            // The warnings about links to the new modules no longer hold.
            let rebuilt = self.tally.has_created.then(|| self.course.build());
            self.tally.failed |= report(rebuilt.as_ref().unwrap_or(self.build).diagnostics());
        }
        self.start("pushing", self.items.len());
        for warning in statuses.iter().filter_map(Status::creation_warning) {
            terminal::diagnostic(warning);
            self.tally.add(NoteKind::WithoutId);
        }
        let is_due = |status: &&Status| {
            status.state != State::InSync || status.is_unsettable() || status.label.ends_with(":solutions")
        };
        report(&sync::warnings(statuses.iter().filter(is_due)));
    }

    fn report(&mut self, index: usize, outcome: Report) {
        let (item, has_target, tally) = (self.items[index], self.has_target(), &mut *self.tally);
        self.progress.iter().for_each(Progress::step);
        let is_counted = tally.new.contains(&item.module.key) || item.is_new() && !has_target;
        if is_counted && matches!(outcome, Report::Skipped(_)) {
            return;
        }
        let is_finishing = is_counted && matches!(outcome, Report::Done { held: None, .. });
        if !matches!(outcome, Report::Skipped(_)) && (!is_finishing || !has_target) {
            terminal::result(format!("{}: {outcome}", item.listed.label()));
        }
        match outcome {
            _ if is_finishing => {}
            Report::Done { held: Some(status), .. } => {
                tally.add(NoteKind::Held);
                tally.held.push(*status);
            }
            Report::Skipped(state) => tally.add(NoteKind::Skipped(state)),
            Report::Done { pushed, .. } => {
                tally.add(if pushed.is_some() { NoteKind::Pushed } else { NoteKind::Kept })
            }
            Report::Failed { error, retryable } => {
                tally.add(NoteKind::Failed);
                if retryable {
                    self.outage = Some(error);
                } else if item.error().is_none() {
                    terminal::diagnostic(&item.module.blame(error));
                }
            }
        }
    }
}

async fn dry_run(
    syncer: &Syncer,
    items: &[Placed<'_>],
    options: PushOptions,
    tally: &mut Tally,
) -> Result<()> {
    let Forecast { statuses, notes, first_seen, .. } = Forecast::read(syncer, items, options).await?;
    report(&sync::warnings(&statuses));
    notes.into_iter().for_each(|note| tally.tell(note));
    if !first_seen.is_empty() {
        terminal::result(format!("{}:", NoteKind::FirstSeen.words()));
        first_seen
            .iter()
            .for_each(|note| terminal::result(format!("  {} {}", note.label, note.words).trim_end()));
    }
    tally.held.extend(
        statuses.into_iter().filter(|status| status.comparison.is_some() && !status.decision.hold.is_empty()),
    );
    Ok(())
}

/// Names what says `visible: true` in a section that students do not see.
async fn tell_blocked(syncer: &sync::Syncer, items: &[Placed<'_>]) {
    let shown: Vec<_> =
        items.iter().filter(|item| item.module.spec.visible == Some(true) && !item.is_draft()).collect();
    let Some(first) = shown.first().filter(|_| syncer.target.is_some()) else { return };
    let Ok(Some(survey)) = syncer.survey(first.build).await else { return };
    let is_hidden = |parent: &Placed<'_>| {
        survey
            .locate(&parent.module.address)
            .and_then(|(id, _)| survey.tree.get(id))
            .is_some_and(|node| !node.visible)
    };
    let blocked: Vec<_> = shown
        .iter()
        .filter(|item| item.parents().any(|parent| is_hidden(&parent)))
        .map(|item| item.listed.label())
        .collect();
    if !blocked.is_empty() {
        let names = mdl_base::diagnostic::some_of(blocked.into_iter(), 3);
        terminal::note(format!(
            "a hidden section still hides {names}; `mdl push --show PATH` shows the section too"
        ));
    }
}
