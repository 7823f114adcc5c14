//! A push of some modules, and the words for what came of each.

use std::fmt;

use mdl_core::push::{self, Created, Outcome, Plan, Pushed};
use mdl_core::{Attr, ModuleId, PushMode, Result, State};

use super::selection::Selection;
use super::state::Lock;
use super::{Status, Syncer};
use crate::compile::Placed;
use crate::diagnostic::{Diagnostic, count};

/// While it lives, no other mdl pushes the course.
pub struct Push<'a> {
    selection: Selection<'a>,
    mode: PushMode,
    _lock: Lock,
}

/// What came of one module.
#[derive(Debug, Clone)]
pub enum Report {
    /// There was nothing to send: it is in sync, a draft, or has no id.
    Skipped(State),
    /// Something was pushed, kept or held.
    Done { pushed: Option<Pushed>, kept: Vec<Attr>, held: Option<Box<Status>> },
    /// `retryable` if it is worth trying again unchanged.
    Failed { error: Diagnostic, retryable: bool },
}

impl<'a> Push<'a> {
    pub async fn begin(syncer: &'a Syncer, modules: &'a [Placed<'a>], mode: PushMode) -> Result<Self> {
        let _lock = syncer.folder.lock().await?;
        Ok(Self { selection: Selection::new(syncer, modules).await, mode, _lock })
    }

    /// Gives the new modules their ids. `tell` gets each with its id and the words for it.
    pub async fn create(
        &mut self,
        mut tell: impl FnMut(Placed<'a>, Result<(ModuleId, String)>),
    ) -> Result<()> {
        let Selection { modules, store, wanted, indices, .. } = &mut self.selection;
        let report = |index: usize, created: Result<Created>| {
            let placed = modules[indices[index]];
            tell(placed, created.map(|created| (created.id, describe(created, placed))));
        };
        push::create_all(store.backend(), wanted, self.mode, report).await
    }

    /// Reads Moodle and plans. There is a status for each module.
    pub async fn compare(&self) -> Result<(Plan, Vec<Status>)> {
        self.selection.compare(self.mode).await
    }

    /// Takes the result of [`Self::compare`]. `tell` gets each module's index and report, in order.
    pub async fn run(self, plan: Plan, statuses: Vec<Status>, mut tell: impl FnMut(usize, Report)) {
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
        push::update_all(self.selection.store.backend(), plan, report).await;
        statuses.for_each(|(index, status)| tell(index, Report::new(status, Ok(Outcome::default()))));
    }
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
                let held = held
                    .map(|held| Box::new(Status { state: held.state(), comparison: Some(held), ..status }));
                Self::Done { pushed, kept, held }
            }
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (pushed, kept, held) = match self {
            Self::Skipped(state) => return f.write_str(state.words()),
            Self::Failed { .. } => return f.write_str("failed"),
            Self::Done { pushed, kept, held } => (pushed, kept, held),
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
        f.write_str(&[held, pushed, kept].into_iter().flatten().collect::<Vec<_>>().join("; "))
    }
}
