//! A push into a target, in its phases: hide, create, arrange, update, show, prune, and store the record.

use std::collections::HashSet;
use std::sync::Arc;

use super::record::{Entry, Unfinished};
use super::{Arrangement, Change, CourseRecord, Dispute, Doubt, Identity, Move, Removed, Survey, Turn};
use crate::push::{self, Backend, Outcome, Plan};
use crate::{Address, Attr, Course, Error, Item, Kind, PushMode, RemoteId, Result, Step};

/// A section, a subsection and a module.
const LEVELS: usize = 3;

pub struct Run<'a> {
    pub survey: Survey,
    pub backend: Backend<'a>,
    /// Stores this clone's copy of the record.
    pub keep: &'a (dyn Fn(&CourseRecord) -> Result<()> + Sync),
    /// What to push, not resolved yet, each after its parent.
    pub items: &'a Course,
    pub mode: PushMode,
    pub turn: &'a Turn,
    /// The members that were created whole, or could not be created. They need no update.
    pub finished: HashSet<Address>,
}

/// What a push does beside its updates.
#[derive(Debug, Clone)]
pub enum Event {
    Created(Address, RemoteId),
    Moved(Move),
    Held(Dispute),
    /// With whether it is visible now.
    Switched(Address, bool),
    Pruned(Removed),
    Failed(Address, Error),
}

impl Run<'_> {
    /// Hides the sections that are to be hidden, creates what is new, and puts everything in its place.
    /// The error is a fault that all else would meet too.
    pub async fn restructure(&mut self, tell: &mut (dyn FnMut(Event) + Send)) -> Result<()> {
        if !self.backend.driver.abilities().creates {
            return Ok(());
        }
        self.wait_for_others().await?;
        let is_due = |item: &Arc<Item>| self.to_create(item).is_some() || is_to_hide(&self.survey, item);
        if self.items.items.iter().any(is_due) || !self.arrangement().moves.is_empty() {
            self.take_turn().await?;
        }
        let (turn, driver, course) = (self.turn, self.backend.driver, self.survey.course());
        turn.during(driver, course, self.create_and_arrange(tell)).await?
    }

    async fn create_and_arrange(&mut self, tell: &mut (dyn FnMut(Event) + Send)) -> Result<()> {
        self.take_back_pruned()?;
        self.switch(is_to_hide, tell).await?;
        let items = &self.items.items;
        let new = items.iter().filter_map(|item| self.to_create(item));
        let new: Vec<_> = new
            .map(|index| Entry { unfinished: Some(Unfinished::Creation), ..self.survey.new_entry(index) })
            .collect();
        if !new.is_empty() {
            self.announce(new).await?;
        }
        // Sections first, since adding one changes the numbers of the subsections.
        let (sections, modules) = items.iter().partition::<Vec<_>, _>(|item| item.kind == Kind::SECTION);
        let mut queue = sections.into_iter().chain(modules);
        while let Some(item) = queue.next() {
            let Some(index) = self.to_create(item) else { continue };
            let next = queue.clone().find(|next| self.to_create(next).is_some());
            let created = self.create_one(index, item, next.map(Arc::as_ref)).await;
            if created.as_ref().map_or(true, |(_, is_whole)| *is_whole) {
                self.finished.insert(item.address.clone());
            }
            tell(match created {
                Ok((id, _)) => Event::Created(item.address.clone(), id),
                Err(error) => self.failure(&item.address, error).await?,
            });
        }
        self.arrange(tell).await
    }

    /// The index of the member, if it has yet to be created.
    fn to_create(&self, item: &Item) -> Option<usize> {
        let index = self.survey.index(&item.address)?;
        let is_new = match self.survey.identities[index] {
            Identity::Unclear(Doubt::Deleted) => self.mode == PushMode::Force,
            ref other => *other == Identity::New,
        };
        (is_new && (item.has(Attr::Name) || item.kind == Kind::SECTION)).then_some(index)
    }

    pub(super) async fn failure(&self, address: &Address, error: Error) -> Result<Event> {
        let error = self.backend.driver.narrow(error).await;
        if error.is_general() { Err(error) } else { Ok(Event::Failed(address.clone(), error)) }
    }

    fn arrangement(&self) -> Arrangement {
        let chosen: Vec<_> = self.items.items.iter().map(|item| item.address.clone()).collect();
        self.survey.arrangement(&chosen, self.mode == PushMode::Force)
    }

    async fn arrange(&mut self, tell: &mut (dyn FnMut(Event) + Send)) -> Result<()> {
        let mut arrangement = self.arrangement();
        if !arrangement.moves.is_empty() {
            // Creating may have taken minutes.
            self.read_tree().await?;
            arrangement = self.arrangement();
        }
        arrangement.disputes.iter().for_each(|&dispute| tell(Event::Held(dispute)));
        let mut is_done = true;
        if !arrangement.moves.is_empty() {
            // A chapter's move shifts those after it, one by one.
            let shifted = |step: &Move| {
                if step.node.kind == Kind::CHAPTER { step.following.clone() } else { Vec::new() }
            };
            let moving = arrangement
                .moves
                .iter()
                .flat_map(|step| shifted(step).into_iter().chain([step.node.clone()]));
            let moving: HashSet<_> = moving.map(|node| Some(node.id)).collect();
            let mut were_placed = HashSet::new();
            for entry in self
                .survey
                .record
                .entries
                .iter_mut()
                .filter(|entry| moving.contains(&entry.id) && !entry.is_unplaced)
            {
                entry.is_unplaced = true;
                were_placed.extend(entry.id);
            }
            self.save()?;
            if !were_placed.is_empty() {
                self.announce(Vec::new()).await?;
            }
            for step in &arrangement.moves {
                let address = self.survey.address_or_id(step.node.id);
                match self.make_move(step).await {
                    Ok(()) if were_placed.contains(&step.node.id) => tell(Event::Moved(step.clone())),
                    Ok(()) => {}
                    Err(error) => {
                        is_done = false;
                        tell(self.failure(&address, error).await?);
                    }
                }
            }
            let before = self.survey.tree.clone();
            self.read_tree().await?;
            self.restore_chapters(&arrangement.moves, &before, tell).await?;
        }
        if is_done {
            arrangement.note_done(&mut self.survey.record, &self.survey.tree);
        }
        self.save()
    }

    async fn make_move(&self, step: &Move) -> Result<()> {
        let (driver, survey) = (self.backend.driver, &self.survey);
        let is_to_stay_hidden =
            survey.index_of(step.node.id).is_some_and(|index| survey.visible(index) == Some(false));
        if is_to_stay_hidden && step.parent != step.node.parent && survey.may_come_back(&step.node) {
            driver.keep_hidden(survey.course(), step.node.id).await?;
        }
        driver.restructure(survey.course(), &Change::Move(step.clone())).await
    }

    /// Whether showing it shows other items too.
    fn is_shown_last(&self, item: &Item) -> bool {
        item.kind.is_container() || !self.survey.to_stay_hidden(item).is_empty()
    }

    /// One step for each item. A section or book that is to be shown waits until what stands in it is up to date.
    /// If there is anything to write, the push has its turn afterwards.
    pub async fn read_plan(&mut self) -> Result<Plan> {
        let (turn, driver, course) = (self.turn, self.backend.driver, self.survey.course());
        let plan = turn.during(driver, course, self.compare()).await??;
        let writes = |(step, item): (&Step, &Arc<Item>)| {
            matches!(step, Step::Update { decision, .. } if !decision.send.is_empty())
                || self.survey.due_visibility(item) == Some(true) && self.is_shown_last(item)
        };
        if plan.steps.iter().zip(&self.items.items).any(writes) && self.take_turn().await? {
            self.take_back_pruned()?;
            return turn.during(driver, course, self.compare()).await?;
        }
        Ok(plan)
    }

    /// [`Self::read_plan`] for a push on save, which waits for a push on command and takes no turn itself.
    pub async fn read_plan_on_save(&mut self) -> Result<Plan> {
        let driver = self.backend.driver;
        if driver.abilities().creates && self.turn.wait(driver, self.survey.course()).await?.2 {
            self.survey = self.survey.read_again(driver).await?;
        }
        self.survey.is_on_save = true;
        self.compare().await
    }

    async fn compare(&self) -> Result<Plan> {
        let is_open = |item: &&Arc<Item>| !self.finished.contains(&item.address);
        let open = Course { items: self.items.items.iter().filter(is_open).cloned().collect() };
        let mut plan = self.survey.read_plan(self.backend, &open, self.mode).await?;
        let mut steps = std::mem::take(&mut plan.steps).into_iter();
        for item in &self.items.items {
            let mut step = if is_open(&item) { steps.next().unwrap_or(Step::Skip) } else { Step::Skip };
            if let Step::Update { comparison, decision } = &mut step
                && comparison.wanted.visible() == Some(true)
                && self.is_shown_last(item)
            {
                decision.send.retain(|attr| *attr != Attr::Visible);
            }
            plan.steps.push(step);
        }
        Ok(plan)
    }

    /// Runs the plan, and then shows what had to wait for it. `report` gets the index and outcome of every step.
    pub async fn update(
        &mut self,
        plan: Plan,
        report: impl FnMut(usize, Result<Outcome>),
        tell: &mut (dyn FnMut(Event) + Send),
    ) -> Result<()> {
        let (turn, driver, course) = (self.turn, self.backend.driver, self.survey.course());
        turn.during(driver, course, self.update_and_show(plan, report, tell)).await?
    }

    async fn update_and_show(
        &mut self,
        plan: Plan,
        mut report: impl FnMut(usize, Result<Outcome>),
        tell: &mut (dyn FnMut(Event) + Send),
    ) -> Result<()> {
        self.announce_questions(&plan).await?;
        let sides = |step: &Step| match step {
            Step::Update { comparison, .. } => Some(comparison.clone()),
            _ => None,
        };
        let (sides, mut outcomes): (Vec<_>, _) = (plan.steps.iter().map(sides).collect(), Vec::new());
        let was_planned: Vec<_> =
            plan.steps.iter().map(|step| matches!(step, Step::Update { .. } | Step::Skip)).collect();
        let mut waiting: HashSet<_> = self
            .items
            .items
            .iter()
            .filter(|item| {
                self.is_shown_last(item)
                    || self
                        .survey
                        .index(&item.address)
                        .is_some_and(|index| self.survey.visible(index).is_none())
            })
            .map(|item| item.address.clone())
            .collect();
        {
            let store = self.survey.store(self.backend.store);
            push::update_all(Backend { store: &store, ..self.backend }, plan, |index, outcome| {
                outcomes.push(outcome.clone().ok().filter(|_| was_planned[index]));
                report(index, outcome);
            })
            .await;
        }
        for ((item, outcome), sides) in self.items.items.iter().zip(&outcomes).zip(&sides) {
            if outcome.as_ref().is_none_or(|outcome| outcome.held.is_some()) {
                waiting.remove(&item.address);
                waiting.retain(|parent| !self.survey.would_reveal(parent, item));
            }
            outcome.iter().try_for_each(|outcome| self.note(item, outcome, sides.as_deref()))?;
        }
        self.show_chapters(&waiting, tell).await?;
        waiting.retain(|address| self.survey.locate(address).is_some_and(|(_, kind)| kind != Kind::CHAPTER));
        for _ in 0..LEVELS {
            let is_due = |survey: &Survey, item: &Item| {
                waiting.contains(&item.address) && survey.due_visibility(item) == Some(true)
            };
            let sections = self.items.items.iter().filter(|item| is_due(&self.survey, item));
            let sections: Vec<_> =
                sections.filter_map(|item| Some(self.survey.locate(&item.address)?.0)).collect();
            self.keep_private_hidden(&sections, tell).await?;
            let due = self.switch(is_due, tell).await?;
            if due.is_empty() {
                break;
            }
            waiting.retain(|address| !due.contains(address));
        }
        Ok(())
    }

    /// Pushes only the visibility of the items that are `chosen`, where nobody disputes it. Gives those items.
    pub(super) async fn switch(
        &mut self,
        chosen: impl Fn(&Survey, &Item) -> bool,
        tell: &mut (dyn FnMut(Event) + Send),
    ) -> Result<Vec<Address>> {
        let chosen: Vec<_> = self.items.items.iter().filter(|item| chosen(&self.survey, item)).collect();
        // The links stay, so that nothing is shown with one that is dead.
        let bare = chosen.iter().map(|item| Item { attrs: Default::default(), ..Item::clone(item) });
        let plan = self.survey.read_plan(self.backend, &bare.collect(), self.mode).await?;
        let mut outcomes = Vec::new();
        {
            let store = self.survey.store(self.backend.store);
            push::update_all(Backend { store: &store, ..self.backend }, plan, |_, outcome| {
                outcomes.push(outcome)
            })
            .await;
        }
        let mut has_switched = false;
        for (item, outcome) in chosen.iter().zip(outcomes) {
            match outcome {
                Ok(outcome) if outcome.pushed.is_some() => {
                    tell(Event::Switched(
                        item.address.clone(),
                        self.survey.due_visibility(item) == Some(true),
                    ));
                    has_switched |= item.kind == Kind::SECTION;
                    self.share(item, None, |attr| attr == Attr::Visible.to_string())?;
                }
                Ok(_) => {}
                Err(error) => tell(self.failure(&item.address, error).await?),
            }
        }
        if has_switched {
            self.read_tree().await?;
        }
        Ok(chosen.iter().map(|item| item.address.clone()).collect())
    }

    pub(super) async fn read_tree(&mut self) -> Result<()> {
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

fn is_to_hide(survey: &Survey, item: &Item) -> bool {
    item.kind.is_container() && survey.due_visibility(item) == Some(false)
}
