//! A push of some modules, and the words for what came of each.

use std::fmt;
use std::sync::Arc;

use mdl_base::diagnostic::{Diagnostic, count};
use mdl_core::apply::{self, Event, Outcome, Push, Pushed};
use mdl_core::identity::{CourseRecord, Survey};
use mdl_core::{Action, Attr, Kind, ModuleId, Plan, PushMode, PushOptions, RemoteId, Result, State, Step};

use super::forecast::{digest, identity_notes, removal_notes};
use super::note::Narrator;
use super::selection::Selection;
use super::{Note, NoteKind, Status, Syncer, Target, deadlines};
use crate::compile::Placed;

/// Follows a push, in this order.
pub trait Observer: Send {
    /// Nothing is written unless it says yes.
    fn approves(&mut self, planned: Planned<'_>) -> bool;

    /// For all but updates.
    fn note(&mut self, note: Note);

    /// After its note, for a module whose id has been written into its manifest.
    fn has_id(&mut self, _placed: Placed<'_>, _id: ModuleId) {}

    /// After creating and moving. There is a status for each module.
    fn compared(&mut self, statuses: &[Status]);

    /// For each module, with its index.
    fn report(&mut self, index: usize, report: Report);
}

pub struct Planned<'a> {
    /// One for each module.
    pub statuses: &'a [Status],
    pub creations: usize,
    /// That of a [`super::Forecast`] with the same actions.
    pub digest: u64,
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

impl Report {
    /// `None` if there was nothing to send.
    pub fn note(&self, placed: Placed<'_>) -> Option<Note> {
        let (kind, words, problem) = match self {
            Self::Skipped(_) => return None,
            Self::Failed { error, .. } => (NoteKind::Failed, "failed".into(), Some(error.clone())),
            Self::Done { held: Some(_), .. } => (NoteKind::Held, self.to_string(), None),
            Self::Done { pushed: Some(_), .. } => (NoteKind::Pushed, self.to_string(), None),
            Self::Done { .. } => (NoteKind::Kept, self.to_string(), None),
        };
        Some(Note {
            key: Some(placed.module.key.clone()),
            label: placed.listed.label(),
            kind,
            words,
            problem,
        })
    }
}

/// The one way to write modules to Moodle. Meanwhile, no other mdl pushes the course.
/// The error is a fault that has stopped it before the updates. A later one gets a note.
pub async fn push(
    syncer: &Syncer,
    modules: &[Placed<'_>],
    options: PushOptions,
    observer: &mut dyn Observer,
) -> Result<()> {
    let lock = syncer.folder.lock().await?;
    // A push on save creates and moves nothing, so what is known of the target's structure will do.
    if !options.is_on_save {
        syncer.target.iter().for_each(|target| target.forget_unless_fresh(syncer.folder.written_at()));
    } else if modules.iter().any(|placed| syncer.id_of(placed.module).is_none()) {
        syncer.target.iter().for_each(Target::forget);
    } else if let Some(first) = modules.first() {
        syncer.forget_if_outdated(first.build).await;
    }
    let selection = Selection::read(syncer, modules, options.mode).await?;
    let keep = |record: &CourseRecord| syncer.keep_record(record);
    let survey = selection.survey.as_deref().cloned();
    let target = survey.map(|survey| apply::Target { survey, keep: &keep, turn: &lock.turn });
    let mut push = Push::new(selection.store.backend(), &selection.wanted, options, target);
    let planned = async {
        let plan = push.plan().await?;
        Ok(push.take_turn(&plan).await?.unwrap_or(plan))
    };
    let approved = planned.await.map(|plan: Plan| {
        let statuses = &selection.statuses(&plan.steps);
        let creations = plan.actions.iter().filter(|action| matches!(action, Action::Create(_))).count();
        observer.approves(Planned { statuses, creations, digest: digest(&plan, &selection) }).then_some(plan)
    });
    let Ok(Some(plan)) = approved else {
        push.give_up().await;
        return approved.map(drop);
    };
    let before = syncer.keep_survey(push.survey(), modules);
    let narrator = before.as_deref().map(|survey| Narrator { build: modules[0].build, survey });
    let renamed = narrator.filter(|_| !options.is_on_save).map(|narrator| identity_notes(narrator, modules));
    renamed.into_iter().flatten().for_each(|note| observer.note(note));
    let mut statuses = selection.statuses(&plan.steps);
    deadlines::add_warnings(syncer, modules, &mut statuses).await;
    statuses.iter_mut().for_each(|status| status.warnings.extend(regrading(syncer, status, options.mode)));
    let mut relay = Relay { selection: &selection, narrator, observer, statuses, reported: None };
    let outcome = push.apply(plan, &mut |event| relay.event(event)).await;
    let after = syncer.keep_survey(push.survey(), modules);
    if relay.reported.is_none() {
        return outcome;
    }
    relay.report_up_to(modules.len());
    if let Some((before, survey)) = before.as_ref().zip(after.as_ref()) {
        let build = modules[0].build;
        if let Some(page) = before.shown_record().filter(|_| survey.shown_record().is_none()) {
            let words = format!("somebody had shown {page} to students, so it is hidden again");
            observer.note(Note::of_record(NoteKind::Hidden, words));
        }
        if modules.len() == build.modules.len() {
            removal_notes(Narrator { build, survey }, options)
                .into_iter()
                .for_each(|note| observer.note(note));
        }
    }
    outcome.err().into_iter().for_each(|error| observer.note(Note::of_error(&error.into())));
    Ok(())
}

impl Syncer {
    /// The next save starts from this survey, and has to know that the push was this clone's own.
    fn keep_survey(&self, survey: Option<&Survey>, modules: &[Placed<'_>]) -> Option<Arc<Survey>> {
        let mut survey = survey?.clone();
        survey.local.record = Some(survey.own_record());
        let survey = Arc::new(survey);
        self.target.as_ref()?.keep(survey.clone(), modules.first()?.build);
        Some(survey)
    }
}

/// Hands the events of a push to its observer, in terms of modules.
struct Relay<'a> {
    selection: &'a Selection<'a>,
    narrator: Option<Narrator<'a>>,
    observer: &'a mut dyn Observer,
    statuses: Vec<Status>,
    /// For how many modules there has been a report, once the updates have begun.
    reported: Option<usize>,
}

impl Relay<'_> {
    fn event(&mut self, event: Event<'_>) {
        let Selection { modules, indices, .. } = self.selection;
        let index_of =
            |address: &mdl_core::Address| modules.iter().position(|placed| placed.module.address == *address);
        if let Event::Created { address, id, .. } = &event {
            index_of(address).into_iter().for_each(|index| self.statuses[index].id = Some(*id));
        }
        match (event, self.narrator) {
            (Event::Compared(steps), _) => self.compared(steps),
            (Event::Updated(index, outcome), _) => {
                let index = indices[index];
                self.report_up_to(index);
                self.observer.report(index, Report::new(self.statuses[index].clone(), outcome));
                self.reported = Some(index + 1);
            }
            (event, Some(narrator)) => {
                self.report_up_to(modules.len());
                narrator.event(event).into_iter().for_each(|note| self.observer.note(note));
            }
            (Event::Created { address, id: RemoteId::Module(id), is_new }, None) => {
                let Some(placed) = modules[0].build.at_address(&address) else { return };
                let words = describe(id, is_new, placed);
                self.observer.note(Note::about(placed.build, &address, NoteKind::Created, words));
                self.observer.has_id(placed, id);
            }
            (Event::Failed(address, error), None) => self.fail(&address, error.into()),
            _ => {}
        }
    }

    fn fail(&mut self, address: &mdl_core::Address, error: Diagnostic) {
        let build = self.selection.modules[0].build;
        let problem = build.at_address(address).map(|placed| placed.module.blame(error));
        self.observer.note(Note { problem, ..Note::about(build, address, NoteKind::Failed, "") });
    }

    fn compared(&mut self, steps: &[Step]) {
        let now = self.selection.statuses(steps);
        let before = std::mem::replace(&mut self.statuses, now);
        for (index, (old, placed)) in before.into_iter().zip(self.selection.modules).enumerate() {
            let status = &mut self.statuses[index];
            (status.id, status.warnings) = (old.id.or(status.id), old.warnings);
            if status.id.is_none() && status.state == State::InSync {
                status.state = State::NeverPushed;
            }
            if let Some(Err(error)) = status.creation.clone().filter(|_| status.creation_warning().is_none())
            {
                self.fail(&placed.module.address, error);
            }
        }
        self.observer.compared(&self.statuses);
        self.reported = Some(0);
    }

    /// Reports the drafts and the modules with errors before `end`, which have no step.
    fn report_up_to(&mut self, end: usize) {
        for index in self.reported.unwrap_or(end)..end {
            self.observer.report(index, Report::new(self.statuses[index].clone(), Ok(Outcome::default())));
            self.reported = Some(index + 1);
        }
    }
}

/// How many questions a hint names.
const NAMED: usize = 40;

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
    let by_hand = "an attempt has only the places of its choices, so a regrade would give it other words or mark it by another task, if Moodle allows one";
    let named = merge.regradable.iter().map(|name| format!("`{name}`"));
    let only = format!(
        "at {report}, and choose only {} there, unless a task or its choices have changed since the attempts",
        mdl_base::diagnostic::some_of(named, NAMED)
    );
    Some(warning.hint(match merge.regradable.len() {
        0 => format!(
            "set their marks by hand at {report}, unless the task and each choice mean what they did; {by_hand}"
        ),
        count if count == merge.new_keys.len() => format!("regrade them {only}"),
        _ => format!("regrade them {only}; set the marks of the others by hand, since {by_hand}"),
    }))
}

fn describe(id: ModuleId, is_new: bool, placed: Placed<'_>) -> String {
    match (is_new, placed.module.spec.visible) {
        (false, _) => format!("was created as module {id} before, and has its `cmid` now"),
        (true, Some(true)) => format!("created as module {id}"),
        (true, _) => {
            format!("created as module {id}, hidden from students; `visible: true` shows it")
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
