//! The actions that only a target has: hiding first, moving, showing last, pruning, and keeping the record.

mod arrange;
mod chapters;
mod create;
mod prune;
mod recording;
mod turn;
mod visibility;

use std::collections::HashSet;

pub use turn::{Clock, Turn};

use super::update::{Batch, update_all};
use super::{Backend, Event, Report};
use crate::identity::record::{Entry, Unfinished};
use crate::identity::{CourseRecord, Doubt, Identity, Survey};
use crate::{Action, Address, Course, Error, Kind, PushMode, PushOptions, Result, Step, Syntax};

type Keep<'a> = &'a (dyn Fn(&CourseRecord) -> Result<()> + Sync);

pub struct Target<'a> {
    pub survey: Survey,
    /// Stores this clone's copy of the record.
    pub keep: Keep<'a>,
    pub turn: &'a Turn,
}

pub(super) struct Run<'a> {
    pub survey: Survey,
    pub turn: &'a Turn,
    pub options: PushOptions,
    backend: Backend<'a>,
    keep: Keep<'a>,
    items: &'a Course,
}

/// Puts this clone's copy of the record into the course. `is_first` for a course that was pushed before it had one.
pub async fn store_record(backend: Backend<'_>, target: Target<'_>, is_first: bool) -> Result<()> {
    let items = Course::default();
    let mut run = Run::new(backend, &items, PushMode::Careful.into(), target);
    if is_first {
        run.survey.agree_on_order();
        run.share_all()?;
    }
    run.store_record().await
}

impl<'a> Run<'a> {
    pub fn new(backend: Backend<'a>, items: &'a Course, options: PushOptions, target: Target<'a>) -> Self {
        let Target { mut survey, keep, turn } = target;
        survey.is_on_save = options.is_on_save;
        Self { survey, turn, options, backend, keep, items }
    }

    fn restructures(&self) -> bool {
        self.backend.driver.abilities().creates && !self.options.is_on_save
    }

    /// Hides what is to be hidden first, and tells other clones what is about to be created.
    pub async fn prepare(&mut self, actions: &[Action], report: Report<'_>) -> Result<()> {
        if self.restructures() {
            self.take_back_pruned()?;
        }
        let creates = actions.iter().any(|action| matches!(action, Action::Create(_)));
        for action in actions.iter().filter(|_| creates) {
            if let Action::Update { address, attrs, .. } = action
                && attrs.iter().any(|attr| attr.is(Syntax::restricts))
            {
                self.survey.restricting.insert(address.clone());
            }
        }
        let hidden = actions.iter().filter(|action| matches!(action, Action::Hide(_)));
        self.switch(&hidden.filter_map(Action::address).cloned().collect(), report).await?;
        let new = actions.iter().filter(|action| matches!(action, Action::Create(_)));
        let new: Vec<_> = new
            .filter_map(|action| self.survey.index(action.address()?))
            .map(|index| Entry { unfinished: Some(Unfinished::Creation), ..self.survey.new_entry(index) })
            .collect();
        if new.is_empty() { Ok(()) } else { self.announce(new).await }
    }

    /// Gives the items that are up to date afterwards.
    pub async fn update(&mut self, batch: Batch, report: Report<'_>) -> Result<HashSet<Address>> {
        self.announce_questions(&batch.steps).await?;
        let sides = |step: &Step| match step {
            Step::Update { comparison, .. } => Some(Some(comparison.clone())),
            Step::Skip => Some(None),
            _ => None,
        };
        let (sides, mut outcomes): (Vec<_>, _) = (batch.steps.iter().map(sides).collect(), Vec::new());
        {
            let store = self.survey.store(self.backend.store);
            update_all(Backend { store: &store, ..self.backend }, batch, |index, outcome| {
                outcomes.push(outcome.clone().ok());
                report(Event::Updated(index, outcome));
            })
            .await;
        }
        let mut worked = HashSet::new();
        for (item, pair) in self.items.items.iter().zip(outcomes.into_iter().zip(sides)) {
            let (Some(outcome), Some(sides)) = pair else { continue };
            self.note(item, &outcome, sides.as_deref())?;
            worked.extend(outcome.held.is_none().then(|| item.address.clone()));
        }
        self.survey.restricting.retain(|section| !worked.contains(section));
        Ok(worked)
    }

    async fn failure(&self, address: &Address, error: Error) -> Result<Event<'static>> {
        super::failure(self.backend.driver, address, error).await
    }

    async fn read_tree(&mut self) -> Result<()> {
        let has_books = self.survey.record.entries.iter().any(|entry| entry.kind == Kind::BOOK);
        let tree = self.backend.driver.tree(self.survey.course(), has_books).await?;
        for identity in &mut self.survey.identities {
            if identity.id().is_some_and(|id| tree.get(id).is_none()) {
                *identity = Identity::Unclear(Doubt::of_missing(&tree));
            }
        }
        self.survey.tree = tree;
        Ok(())
    }

    /// Stores this clone's copy of the record alone.
    pub fn save(&self) -> Result<()> {
        (self.keep)(&self.survey.own_record())
    }
}
