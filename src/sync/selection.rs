//! The modules that a command is about, as a wanted course, and the plan's steps as their statuses.

use std::sync::Arc;

use mdl_base::diagnostic::{Diagnostic, Severity, some_of};
use mdl_base::paths;
use mdl_core::apply;
use mdl_core::identity::{Doubt, Identity, Survey};
use mdl_core::{Abilities, Course, Error, Obstacle, Plan, PushMode, PushOptions, Result, State, Step};

use super::store::DiskStore;
use super::{Status, Syncer, closed, refusals, wanted};
use crate::compile::Placed;

pub struct Selection<'a> {
    pub modules: &'a [Placed<'a>],
    pub store: DiskStore<'a>,
    /// Without drafts and modules with errors.
    pub wanted: Course,
    /// For each item of `wanted`, its index in `modules`.
    pub indices: Vec<usize>,
    /// Of a course with a target, whose `wanted` has no ids.
    pub survey: Option<Arc<Survey>>,
    /// For each module, what is known without a plan.
    unplanned: Vec<Status>,
}

impl<'a> Selection<'a> {
    /// Also reads which item each module is, if that is not known.
    pub async fn read(syncer: &'a Syncer, modules: &'a [Placed<'a>], mode: PushMode) -> Result<Self> {
        if let Some(first) = modules.first()
            && let Some((survey, target)) = syncer.survey(first.build).await?.zip(syncer.target.as_ref())
            && mode == PushMode::Force
        {
            let mut survey = Survey::clone(&survey);
            let ready = modules.iter().filter(|placed| !placed.is_draft() && placed.error().is_none());
            survey.insist(&ready.map(|placed| placed.module.address.clone()).collect::<Vec<_>>());
            target.keep(survey.into(), first.build);
        }
        let mut selection = Self::new(syncer, modules).await;
        selection.drop_oversized(syncer).await?;
        Ok(selection)
    }

    /// Fails each new item that has a file over the upload limit, which would else be left half made.
    async fn drop_oversized(&mut self, syncer: &Syncer) -> Result<()> {
        let Some(survey) = self.survey.clone() else { return Ok(()) };
        for at in (0..self.indices.len()).rev() {
            let item = &self.wanted.items[at];
            if survey.identity(&item.address) != Some(&Identity::New) {
                continue;
            }
            let attrs: Vec<_> = item.attrs.keys().copied().collect();
            match refusals::check_uploads(syncer, Some(survey.course()), item, None, &attrs).await {
                Err(error) if error.is_general() => return Err(error),
                Err(error) => {
                    let (index, _) = (self.indices.remove(at), self.wanted.items.remove(at));
                    self.unplanned[index].fail(self.modules[index], error.into());
                }
                Ok(()) => {}
            }
        }
        Ok(())
    }

    /// Makes no request.
    pub async fn new(syncer: &'a Syncer, modules: &'a [Placed<'a>]) -> Self {
        let (mut wanted, mut indices, mut unplanned) = (Course::default(), Vec::new(), Vec::new());
        let survey = syncer
            .target
            .as_ref()
            .zip(modules.first())
            .and_then(|(target, first)| target.survey(first.build));
        for (index, &placed) in modules.iter().enumerate() {
            let mut status = Status::new(placed, State::Draft);
            status.id = syncer.id_of(placed.module);
            if !placed.is_draft() {
                let closed = || closed::embed_error(syncer, survey.as_ref()?, placed);
                let item = match placed.error().cloned().or_else(closed) {
                    Some(error) => Err(error),
                    None => wanted::item(syncer, placed, &mut status.warnings).await,
                };
                match item {
                    Ok(item) => {
                        wanted.items.push(item.into());
                        indices.push(index);
                    }
                    Err(error) => status.fail(placed, error),
                }
            }
            unplanned.push(status);
        }
        Self { modules, store: DiskStore::new(syncer, modules), wanted, indices, survey, unplanned }
    }

    /// Reads Moodle and plans. There is a status for each module.
    pub async fn compare(&self, options: PushOptions) -> Result<(Plan, Vec<Status>)> {
        let plan =
            apply::read_plan(self.store.backend(), &self.wanted, self.survey.as_deref(), options).await?;
        let statuses = self.statuses(&plan.steps);
        Ok((plan, statuses))
    }

    pub fn statuses(&self, steps: &[Step]) -> Vec<Status> {
        let (mut statuses, abilities) = (self.unplanned.clone(), self.store.backend().driver.abilities());
        for (step, &index) in steps.iter().zip(&self.indices) {
            let (status, placed) = (&mut statuses[index], self.modules[index]);
            status.state = State::NeverPushed;
            match step {
                Step::Create { section } => status.creation = Some(Ok(Some(*section))),
                Step::Add => status.creation = Some(Ok(None)),
                Step::Adopt { creation, .. } => status.creation = Some(Ok(Some(creation.section))),
                Step::Skip => status.state = State::InSync,
                Step::Update { comparison, decision } => {
                    status.decision = decision.clone();
                    status.id = Some(comparison.id());
                    (status.state, status.comparison) = (comparison.state(), Some(comparison.clone()));
                }
                Step::Hold(obstacle) => {
                    status.candidates = match obstacle {
                        Obstacle::Unclear(Doubt::MayBe(items)) => Some(items.clone()),
                        Obstacle::Unclear(Doubt::WasPart) => Some(Vec::new()),
                        _ => None,
                    };
                    let mut problem = placed.module.blame(explain(obstacle, placed, abilities));
                    let mut candidates = status.candidates.iter().flatten();
                    if self
                        .survey
                        .as_ref()
                        .is_some_and(|survey| candidates.any(|(id, _)| survey.may_hold_work(*id)))
                    {
                        problem.message += "; any work and grades of students there would go with this file";
                    }
                    match status.id {
                        // The push to a target has no other way to tell that something was left out.
                        None if self.survey.is_some() => {
                            status.fail(placed, Diagnostic { severity: Severity::Error, ..problem })
                        }
                        None if !matches!(obstacle, Obstacle::Unread(_)) => {
                            status.creation = Some(Err(problem))
                        }
                        _ => status.fail(placed, problem),
                    }
                }
            }
        }
        statuses
    }
}

/// A warning if the manifest only lacks something to be created, and else an error.
fn explain(obstacle: &Obstacle, placed: Placed<'_>, abilities: &Abilities) -> Diagnostic {
    let warning = |reason: &str, hint: &str| {
        Diagnostic::warning(format!("`{}` is not pushed: {reason}", placed.listed.label())).hint(hint)
    };
    match obstacle {
        Obstacle::NewSection => warning(
            "it has no `section` id",
            "mdl creates sections in a target, which `mdl init --course ID` or `mdl migrate` adds; or take an id from `mdl contents COURSE`",
        ),
        Obstacle::CannotCreate => warning(
            &format!("it has no `cmid`, and {} cannot create activities", abilities.name),
            &format!("add the `cmid` of an existing one, or use {}", abilities.alternative),
        ),
        Obstacle::NoName => {
            warning("it has no `cmid`, and no `name` to create it with", "add one of the two")
        }
        Obstacle::NoSection => warning(
            "it has no section to be created in",
            "add `section` with an id from `mdl contents COURSE`, or put it into the folder or the `children` of a `$section` that has one",
        ),
        Obstacle::UnsupportedKind => Error::unsupported(placed.module.spec.kind, abilities).into(),
        Obstacle::StillOpen => Diagnostic::error(format!(
            "`{}` is held: the files hide or restrict it, but students can still open it in Moodle",
            placed.listed.label()
        ))
        .hint("push the whole course, which hides, restricts and moves first, and settle what it holds or keeps of those; in a hidden folder, `visible: true` says that they may"),
        Obstacle::TasksHeld => Diagnostic::error(format!(
            "`{}` is held, since Moodle does not have its tasks and their dates as the file does",
            placed.listed.label()
        ))
        .hint("settle what holds the tasks, or take Moodle's dates with `mdl pull --merge`, and push again"),
        Obstacle::OpensEarly(date) => Diagnostic::error(format!(
            "`{}` is held, since it would open at once, and was to open on {date}",
            placed.listed.label()
        ))
        .hint(match placed.module.spec.is_solutions() {
            true => "correct the date of its tasks; if students are to have it now, `mdl push --show` opens it",
            false => "see that its week, `start` and `breaks` are right; `weekly` counts the folders, and one whose index has `draft: true` keeps its week; if students are to have it now, `mdl push --show` opens it",
        }),
        Obstacle::OlderDates => Diagnostic::error(format!(
            "`{}` is not created, since your files lack dates that have been pushed, and may count its weeks wrongly",
            placed.listed.label()
        ))
        .hint("bring your files up to date, as with `git pull`"),
        Obstacle::Resembles(id) => Error::resembles(*id).into(),
        Obstacle::Unclear(doubt) => explain_doubt(doubt, &placed.listed.label()),
        Obstacle::Unread(why) => {
            why.clone().map_or(Diagnostic::error("it was not read from Moodle"), Into::into)
        }
    }
}

fn explain_doubt(doubt: &Doubt, label: &str) -> Diagnostic {
    let path = paths::quoted(label);
    let (reason, hint) = match doubt {
        Doubt::WasPart => (
            "it has been private or a part of another file, or looks like a copy or a companion of a private one, and students would get it by itself".into(),
            format!("delete it, or start its name with `_`; `mdl adopt {path} new` says that it is for students"),
        ),
        Doubt::Deleted => (
            "it was deleted in Moodle".into(),
            format!(
                "`mdl push --force {path}` creates it again; or remove the file, or mark it `draft: true`"
            ),
        ),
        Doubt::Unlisted => (
            "Moodle does not list it for you, and the course has sections that you cannot see".into(),
            format!(
                "ask for the right to view hidden sections, or choose a format that shows them all; if it was deleted, `mdl adopt {path} new` has it created again"
            ),
        ),
        Doubt::Foreign(id) => (
            format!("it names {id}, which is not in the target"),
            "remove the id; `mdl migrate` does that for a whole course".into(),
        ),
        Doubt::MayBe(items) => (
            format!("it may be {}", some_of(items.iter().map(|(id, name)| format!("{id} ({name})")), 5)),
            format!(
                "`mdl adopt {path} {}` says that it is, and `mdl adopt {path} new` that it is not; if a colleague has renamed files, get theirs first",
                items[0].0.number()
            ),
        ),
    };
    Diagnostic::error(format!("`{label}` is held: {reason}")).hint(hint)
}
