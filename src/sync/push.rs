//! A push of some modules, and the words for what came of each.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use mdl_base::diagnostic::{Diagnostic, count};
use mdl_core::push::{self, Created, Outcome, Plan, Pushed};
use mdl_core::target::{CourseRecord, Event, Run, Survey};
use mdl_core::{Address, Attr, Kind, ModuleId, PushMode, Result, State};

use super::forecast::{identity_notes, removal_notes};
use super::note::Narrator;
use super::selection::Selection;
use super::state::Lock;
use super::{Note, NoteKind, Status, Syncer, Target};
use crate::compile::Placed;

/// While it lives, no other mdl pushes the course.
pub struct Push<'a> {
    syncer: &'a Syncer,
    selection: Selection<'a>,
    mode: PushMode,
    /// In a target: see [`Run::finished`].
    finished: HashSet<Address>,
    /// Whether it leaves the record in the course for [`Syncer::store_record`].
    is_on_save: bool,
    lock: Lock,
}

/// What came of one module.
#[derive(Debug, Clone)]
pub enum Report {
    /// There was nothing to send: it is in sync, a draft, or has no id.
    Skipped(State),
    /// Something was pushed, kept or held.
    Done { pushed: Option<Pushed>, kept: Vec<Attr>, held: Option<Box<Status>>, lag: Option<String> },
    /// `retryable` if it is worth trying again unchanged.
    Failed { error: Diagnostic, retryable: bool },
}

impl<'a> Push<'a> {
    pub async fn begin(syncer: &'a Syncer, modules: &'a [Placed<'a>], mode: PushMode) -> Result<Self> {
        Self::start(syncer, modules, mode, false).await
    }

    /// It creates and moves nothing, so what is known of the target's structure will do.
    pub async fn on_save(syncer: &'a Syncer, modules: &'a [Placed<'a>]) -> Result<Self> {
        Self::start(syncer, modules, PushMode::Careful, true).await
    }

    async fn start(
        syncer: &'a Syncer,
        modules: &'a [Placed<'a>],
        mode: PushMode,
        is_on_save: bool,
    ) -> Result<Self> {
        let lock = syncer.folder.lock().await?;
        if !is_on_save || modules.iter().any(|placed| syncer.id_of(placed.module).is_none()) {
            syncer.target.iter().for_each(Target::forget);
        } else if let Some(first) = modules.first() {
            syncer.forget_if_outdated(first.build).await;
        }
        Ok(Self {
            syncer,
            selection: Selection::read(syncer, modules, mode).await?,
            mode,
            finished: HashSet::new(),
            is_on_save,
            lock,
        })
    }

    pub fn has_target(&self) -> bool {
        self.syncer.target.is_some()
    }

    /// With no target: gives the new modules their ids. `tell` gets each with its id and the words for it.
    pub async fn create(
        &mut self,
        mut tell: impl FnMut(Placed<'a>, Result<(ModuleId, String)>),
    ) -> Result<()> {
        let Selection { modules, store, wanted, indices, survey: None, .. } = &mut self.selection else {
            return Ok(());
        };
        let report = |index: usize, created: Result<Created>| {
            let placed = modules[indices[index]];
            tell(placed, created.map(|created| (created.id, describe(created, placed))));
        };
        push::create_all(store.backend(), wanted, self.mode, report).await
    }

    /// In a target: creates what is new, and puts everything in its place.
    pub async fn restructure(&mut self, mut tell: impl FnMut(Note) + Send) -> Result<()> {
        let (Some(before), Some(first)) = (self.selection.survey.clone(), self.selection.modules.first())
        else {
            return Ok(());
        };
        let narrator = Narrator { build: first.build, survey: &before };
        identity_notes(narrator, self.selection.modules).into_iter().for_each(&mut tell);
        let keep = |record: &CourseRecord| self.syncer.keep_record(record);
        let (mut run, mut later) = (self.target_run(&before, &keep), Vec::new());
        // A move may name a section that has only just got its id.
        let mut report = |event| match event {
            Event::Moved(_) | Event::Held(_) => later.push(event),
            _ => tell(narrator.event(event)),
        };
        let outcome = run.restructure(&mut report).await;
        if outcome.is_err() {
            run.store_record().await.ok();
        }
        let Run { survey, finished, .. } = run;
        later.into_iter().for_each(|event| tell(Narrator { survey: &survey, ..narrator }.event(event)));
        self.finished = finished;
        self.selection.survey = Some(self.keep(survey));
        outcome
    }

    fn target_run<'r>(
        &'r self,
        survey: &Survey,
        keep: &'r (dyn Fn(&CourseRecord) -> Result<()> + Sync),
    ) -> Run<'r> {
        Run {
            survey: survey.clone(),
            backend: self.selection.store.backend(),
            keep,
            items: &self.selection.wanted,
            mode: self.mode,
            turn: &self.lock.turn,
            finished: self.finished.clone(),
        }
    }

    fn keep(&self, survey: Survey) -> Arc<Survey> {
        let survey = Arc::new(survey);
        self.syncer
            .target
            .iter()
            .zip(self.selection.modules)
            .for_each(|(target, first)| target.keep(survey.clone(), first.build));
        survey
    }

    /// Reads Moodle and plans. There is a status for each module.
    pub async fn compare(&mut self) -> Result<(Plan, Vec<Status>)> {
        let (plan, mut statuses) = self.read_plan().await?;
        super::deadlines::add_warnings(self.syncer, &mut statuses, self.mode).await;
        statuses
            .iter_mut()
            .for_each(|status| status.warnings.extend(regrading(self.syncer, status, self.mode)));
        Ok((plan, statuses))
    }

    async fn read_plan(&mut self) -> Result<(Plan, Vec<Status>)> {
        let Some(survey) = &self.selection.survey else { return self.selection.compare(self.mode).await };
        let keep = |record: &CourseRecord| self.syncer.keep_record(record);
        let mut run = self.target_run(survey, &keep);
        let plan = if self.is_on_save { run.read_plan_on_save().await } else { run.read_plan().await };
        if plan.is_err() {
            run.store_record().await.ok();
        }
        let survey = self.keep(run.survey);
        self.selection.survey = Some(survey.clone());
        let (plan, modules) = (plan?, self.selection.modules);
        let mut statuses = self.selection.statuses(&plan.steps);
        for (status, placed) in statuses.iter_mut().zip(modules) {
            status.id = survey.locate(&placed.module.address).map(|(id, _)| id);
            if status.id.is_none() && status.state == State::InSync {
                status.state = State::NeverPushed;
            }
        }
        Ok((plan, statuses))
    }

    /// Takes the result of [`Self::compare`]. `tell` gets each module's index and report, in order.
    /// In a target, it gives what else there is to say, and with `prunes` hides what has no file.
    pub async fn run(
        self,
        plan: Plan,
        statuses: Vec<Status>,
        prunes: bool,
        mut tell: impl FnMut(usize, Report),
    ) -> Vec<Note> {
        let mut statuses = statuses.into_iter().enumerate().peekable();
        let report = |index: usize, outcome: Result<Outcome>| {
            let own = self.selection.indices[index];
            while let Some((index, status)) = statuses.next_if(|(index, _)| *index <= own) {
                tell(
                    index,
                    Report::new(status, if index == own { outcome.clone() } else { Ok(Outcome::default()) }),
                );
            }
        };
        let notes = match &self.selection.survey {
            Some(survey) => self.run_in_target(survey, plan, prunes, report).await,
            None => {
                push::update_all(self.selection.store.backend(), plan, report).await;
                Vec::new()
            }
        };
        statuses.for_each(|(index, status)| tell(index, Report::new(status, Ok(Outcome::default()))));
        notes
    }

    async fn run_in_target(
        &self,
        survey: &Survey,
        plan: Plan,
        prunes: bool,
        report: impl FnMut(usize, Result<Outcome>),
    ) -> Vec<Note> {
        let keep = |record: &CourseRecord| self.syncer.keep_record(record);
        let (mut run, mut events) = (self.target_run(survey, &keep), Vec::new());
        let mut outcome = run.update(plan, report, &mut |event| events.push(event)).await;
        if prunes && outcome.is_ok() {
            outcome = run.prune(&mut |event| events.push(event)).await;
        }
        let was_shown = run.survey.shown_record();
        let outcome = outcome.and(if self.is_on_save { run.save() } else { run.store_record().await });
        // The next save starts from this survey, and has to know that this push was its own.
        run.survey.local.record = Some(run.survey.own_record());
        let (survey, build) = (self.keep(run.survey), self.selection.modules[0].build);
        let narrator = Narrator { build, survey: &survey };
        let mut notes: Vec<_> = events.into_iter().map(|event| narrator.event(event)).collect();
        if let Some(page) = was_shown.filter(|_| survey.shown_record().is_none()) {
            notes.push(Note::of_record(
                NoteKind::Hidden,
                format!("somebody had shown {page} to students, so it is hidden again"),
            ));
        }
        if self.selection.modules.len() == build.modules.len() {
            notes.extend(
                removal_notes(narrator, None)
                    .into_iter()
                    .filter(|note| !prunes || note.kind != NoteKind::Removed),
            );
        }
        notes.extend(outcome.err().map(|error| Note::of_error(&error.into())));
        notes
    }
}

/// For a quiz whose attempts were marked by a key that the push replaces.
fn regrading(syncer: &Syncer, status: &Status, mode: PushMode) -> Option<Diagnostic> {
    let comparison = status.comparison.as_ref().filter(|_| syncer.may_change_marking)?;
    comparison.found.questions().filter(|found| found.is_attempted && comparison.found.kind == Kind::QUIZ)?;
    let merge =
        comparison.merge_questions(mode != PushMode::Careful).filter(|merge| !merge.new_keys.is_empty())?;
    let report = syncer
        .site
        .url()
        .join(&format!("/mod/quiz/report.php?id={}&mode=overview", comparison.found.id?.number()));
    let warning =
        Diagnostic::warning(format!("the attempts at {} keep the marks of the old key", status.label));
    Some(warning.hint(match merge.moves_choices {
        true => format!(
            "set their marks by hand at {report}; a regrade would change which words they have chosen"
        ),
        false => format!("regrade them at {report}"),
    }))
}

fn describe(created: Created, placed: Placed<'_>) -> String {
    match (created.is_new, placed.module.spec.visible) {
        (false, _) => format!("was created as module {} before, and has its `cmid` now", created.id),
        (true, Some(true)) => format!("created as module {}", created.id),
        (true, _) => {
            format!("created as module {}, hidden from students; `visible: true` shows it", created.id)
        }
    }
}

impl Report {
    fn new(status: Status, outcome: Result<Outcome>) -> Self {
        match (outcome, status.error.clone()) {
            (Err(error), _) => Self::Failed { retryable: error.is_general(), error: error.into() },
            (_, Some(error)) => Self::Failed { error, retryable: false },
            (Ok(Outcome { pushed: None, kept, held: None }), _) if kept.is_empty() => {
                Self::Skipped(if status.comparison.is_some() { State::InSync } else { status.state })
            }
            (Ok(Outcome { pushed, kept, held }), _) => {
                let lag = status.lag().filter(|_| held.is_some() || !kept.is_empty());
                let held = held
                    .map(|held| Box::new(Status { state: held.state(), comparison: Some(held), ..status }));
                Self::Done { pushed, kept, held, lag }
            }
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (pushed, kept, held, lag) = match self {
            Self::Skipped(state) => return f.write_str(state.words()),
            Self::Failed { .. } => return f.write_str("failed"),
            Self::Done { pushed, kept, held, lag } => (pushed, kept, held, lag),
        };
        let held = held.as_ref().map(|status| format!("held ({})", status.state.words()));
        let pushed = pushed.as_ref().map(|Pushed { attrs, uploads, emptied, backup }| {
            let uploads = (*uploads > 0).then(|| format!("; {} uploaded", count(*uploads, "file")));
            let emptied = (!emptied.is_empty()).then(|| format!("; {} sent empty", Attr::list(emptied)));
            let backup = backup.as_ref().map(|name| format!("; backup {name}"));
            let notes: String = [uploads, emptied, backup].into_iter().flatten().collect();
            format!("pushed ({}{notes})", Attr::list(attrs))
        });
        let kept = (!kept.is_empty()).then(|| format!("kept Moodle's side ({})", Attr::list(kept)));
        f.write_str(&[held, pushed, kept, lag.clone()].into_iter().flatten().collect::<Vec<_>>().join("; "))
    }
}
