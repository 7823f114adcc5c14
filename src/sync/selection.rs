//! The modules that a command is about, as a wanted course, and the plan's steps as their statuses.

use mdl_core::push::{self, Plan};
use mdl_core::{Abilities, Course, Error, Obstacle, PushMode, Result, State, Step};

use super::store::DiskStore;
use super::{Status, Syncer, wanted};
use crate::compile::Placed;
use crate::diagnostic::Diagnostic;

pub struct Selection<'a> {
    pub modules: &'a [Placed<'a>],
    pub store: DiskStore<'a>,
    /// Without drafts and modules with errors.
    pub wanted: Course,
    /// For each item of `wanted`, its index in `modules`.
    pub indices: Vec<usize>,
    /// For each module, what is known without a plan.
    unplanned: Vec<Status>,
}

impl<'a> Selection<'a> {
    pub async fn new(syncer: &'a Syncer, modules: &'a [Placed<'a>]) -> Self {
        let (mut wanted, mut indices, mut unplanned) = (Course::default(), Vec::new(), Vec::new());
        for (index, &placed) in modules.iter().enumerate() {
            let mut status = Status::new(placed, State::Draft);
            if !placed.module.spec.draft {
                let item = match placed.error() {
                    Some(error) => Err(error.clone()),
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
        Self { modules, store: DiskStore::new(syncer, modules), wanted, indices, unplanned }
    }

    /// Reads Moodle and plans. There is a status for each module.
    pub async fn compare(&self, mode: PushMode) -> Result<(Plan, Vec<Status>)> {
        let plan = push::read_plan(self.store.backend(), &self.wanted, mode).await?;
        let statuses = self.statuses(&plan.steps);
        Ok((plan, statuses))
    }

    pub fn statuses(&self, steps: &[Step]) -> Vec<Status> {
        let (mut statuses, abilities) = (self.unplanned.clone(), self.store.backend().driver.abilities());
        for (step, &index) in steps.iter().zip(&self.indices) {
            let (status, placed) = (&mut statuses[index], self.modules[index]);
            status.state = State::NeverPushed;
            match step {
                Step::Create { section } => status.creation = Some(Ok(*section)),
                Step::Adopt { creation, .. } => status.creation = Some(Ok(creation.section)),
                Step::Skip => status.state = State::InSync,
                Step::Update { comparison, .. } => {
                    (status.state, status.comparison) = (comparison.state(), Some(comparison.clone()));
                }
                Step::Hold(obstacle) => {
                    let problem = placed.module.blame(explain(obstacle, placed, abilities));
                    match placed.module.spec.id {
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
            "mdl creates no sections; `mdl contents COURSE` lists the ids of those in Moodle",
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
        Obstacle::Resembles(id) => Error::resembles(*id).into(),
        Obstacle::Unread(why) => {
            why.clone().map_or(Diagnostic::error("it was not read from Moodle"), Into::into)
        }
    }
}
