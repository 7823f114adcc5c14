//! Reads what a plan needs, and does what it says.

mod create;
mod in_target;
mod read;
mod restore;
mod update;
mod write;
mod written_ids;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use in_target::Run;
pub use in_target::{Clock, Target, Turn, store_record};
pub use read::{hash_area, read_one, read_plan, remember};
pub use restore::{Restored, restore};
pub use update::{Outcome, Pushed};
use written_ids::WrittenIds;
pub use written_ids::unfinished_creations;

use crate::identity::{Move, Node, Removed, Survey};
use crate::plan::to_come;
use crate::{
    Action, Address, Attr, Course, Dispute, Driver, Error, Item, Plan, PushOptions, RemoteId, Result, Step,
    Store,
};

/// More would mostly queue up in the server, and take its workers from students.
const IN_FLIGHT: usize = 4;

/// Moodle and this machine. Whoever writes through it has to keep this clone's other pushes out.
#[derive(Clone, Copy)]
pub struct Backend<'a> {
    pub driver: &'a dyn Driver,
    pub store: &'a dyn Store,
}

/// What has come of an action.
pub enum Event<'a> {
    /// With whether this push has made it, and not an earlier one that got no answer.
    Created {
        address: Address,
        id: RemoteId,
        is_new: bool,
    },
    /// With what it stands in now.
    Moved(Box<Move>, Option<Node>),
    Held(Dispute),
    /// Before the updates: a step for each item, as it is after creating and moving.
    Compared(&'a [Step]),
    /// For each item in order, with its index.
    Updated(usize, Result<Outcome>),
    /// With whether it is visible now.
    Switched(Address, bool),
    Pruned(Removed),
    Failed(Address, Error),
}

pub type Report<'r> = &'r mut (dyn FnMut(Event<'_>) + Send);

/// One push: [`Self::plan`], [`Self::take_turn`], and then [`Self::apply`] or [`Self::give_up`].
pub struct Push<'a> {
    backend: Backend<'a>,
    /// Each after its parent.
    items: &'a Course,
    options: PushOptions,
    identities: Identities<'a>,
}

/// What says which item in Moodle a file is.
enum Identities<'a> {
    Written(WrittenIds<'a>),
    Recorded(Box<Run<'a>>),
}

impl<'a> Push<'a> {
    /// With a `target`, `items` have no ids.
    pub fn new(
        backend: Backend<'a>,
        items: &'a Course,
        options: PushOptions,
        target: Option<Target<'a>>,
    ) -> Self {
        let identities = match target {
            Some(target) => Identities::Recorded(Run::new(backend, items, options, target).into()),
            None => Identities::Written(WrittenIds::new(backend, items, options.mode)),
        };
        Self { backend, items, options, identities }
    }

    pub fn survey(&self) -> Option<&Survey> {
        if let Identities::Recorded(run) = &self.identities { Some(&run.survey) } else { None }
    }

    fn target(&mut self) -> Option<&mut Run<'a>> {
        if let Identities::Recorded(run) = &mut self.identities { Some(run) } else { None }
    }

    fn turn(&self) -> Option<(&'a Turn, crate::CourseId)> {
        let Identities::Recorded(run) = &self.identities else { return None };
        Some((run.turn, run.survey.course()))
    }

    /// Waits for another push that is at work. Writes nothing else.
    pub async fn plan(&mut self) -> Result<Plan> {
        if let Some(run) = self.target() {
            run.wait_for_others().await?;
        }
        let plan = read_plan(self.backend, self.items, self.survey(), self.options);
        in_turn(self.turn(), self.backend, plan).await
    }

    /// Keeps other clones out if `plan` writes. Gives a new plan if one of them has written since it was made.
    pub async fn take_turn(&mut self, plan: &Plan) -> Result<Option<Plan>> {
        let writes = !self.options.is_on_save && plan.actions.iter().any(Action::is_write);
        let Some(run) = self.target().filter(|_| writes) else { return Ok(None) };
        if run.take_turn().await? { self.plan().await.map(Some) } else { Ok(None) }
    }

    /// Lets other clones in again.
    pub async fn give_up(&mut self) {
        if let Some((turn, course)) = self.turn() {
            turn.end(self.backend.driver, course, false).await;
        }
    }

    /// Does the actions of `plan`, and no others. One whose premise no longer holds is held.
    /// The error is a fault that all the rest would meet too.
    pub async fn apply(&mut self, plan: Plan, report: Report<'_>) -> Result<()> {
        let outcome = in_turn(self.turn(), self.backend, self.do_actions(plan, report)).await;
        match self.target() {
            Some(run) if run.options.is_on_save => outcome.and(run.save()),
            Some(run) => outcome.and(run.store_record().await),
            None => outcome,
        }
    }

    async fn do_actions(&mut self, plan: Plan, report: Report<'_>) -> Result<()> {
        let Plan { mut steps, actions, mut read_at } = plan;
        if let Some(run) = self.target() {
            run.prepare(&actions, report).await?;
        }
        let finished = self.create_all(&actions, report).await?;
        if let Some(run) = self.target() {
            run.arrange(&actions, report).await?;
        }
        let mut stale = Vec::new();
        let (is_restructured, sent) = (actions.iter().any(changes_course), self.allowed(&actions));
        let is_stale = is_restructured || read::is_without_drafts(self.backend, self.items, self.survey());
        for (index, item) in self.items.items.iter().enumerate() {
            if finished.contains(&item.address) {
                steps[index] = Step::Skip;
            } else if is_stale && sent.contains_key(&item.address) {
                stale.push(index);
            }
        }
        if !stale.is_empty() {
            let items: Course = stale.iter().map(|&index| self.resolve(&self.items.items[index])).collect();
            let now = read::read_steps(self.backend, &items, self.survey(), self.options.mode).await?;
            stale.into_iter().zip(now.0).for_each(|(index, step)| steps[index] = step);
            read_at = now.1;
        }
        let waiting = self.restrict(&mut steps, &actions, &sent);
        report(Event::Compared(&steps));
        let (backend, mode) = (self.backend, self.options.mode);
        let batch = update::Batch { to_come: self.to_come(), steps, mode, read_at };
        let Some(run) = self.target() else {
            update::update_all(backend, batch, |index, outcome| report(Event::Updated(index, outcome))).await;
            return Ok(());
        };
        let worked = run.update(batch, report).await?;
        run.arrange_late(&actions, &worked, report).await?;
        run.show(&actions, waiting, &worked, report).await?;
        run.prune(&actions, report).await
    }

    /// `item` with the ids that are known by now.
    fn resolve(&self, item: &Item) -> Item {
        match &self.identities {
            Identities::Written(ids) => ids.resolve(item),
            Identities::Recorded(run) => run.survey.resolve(item),
        }
    }

    /// The items that have yet to get their ids.
    fn to_come(&self) -> HashSet<Address> {
        let mut all = to_come(self.items, self.survey(), self.backend.driver.abilities());
        if let Identities::Written(ids) = &self.identities {
            all.retain(|address| !ids.created.contains_key(address));
        }
        all
    }

    /// For each item, the attributes that an update may send.
    fn allowed(&self, actions: &[Action]) -> HashMap<Address, Vec<Attr>> {
        let items: HashMap<_, &Arc<Item>> =
            self.items.items.iter().map(|item| (&item.address, item)).collect();
        let mut allowed = HashMap::<_, Vec<_>>::new();
        for action in actions {
            let (address, attrs) = match action {
                Action::Hide(address) => (address, vec![Attr::Visible]),
                Action::Create(address) => {
                    (address, items[address].attrs.keys().copied().chain([Attr::Visible]).collect())
                }
                Action::Update { address, attrs, .. } => (address, attrs.clone()),
                _ => continue,
            };
            allowed.entry(address.clone()).or_default().extend(attrs);
        }
        allowed
    }

    /// Holds what `steps` would send beyond the `allowed`. Gives the items that are left for a [`Action::Show`].
    fn restrict(
        &self,
        steps: &mut [Step],
        actions: &[Action],
        allowed: &HashMap<Address, Vec<Attr>>,
    ) -> HashSet<Address> {
        let shown = actions.iter().filter(|action| matches!(action, Action::Show { .. }));
        let mut waiting: HashSet<_> = shown.filter_map(Action::address).cloned().collect();
        for (step, item) in steps.iter_mut().zip(&self.items.items) {
            let is_shown = step.sent_visibility() == Some(true) && waiting.contains(&item.address);
            let Step::Update { decision, .. } = step else { continue };
            let allowed = allowed.get(&item.address).map_or(&[][..], Vec::as_slice);
            let shows_others = || self.survey().is_some_and(|survey| survey.shows_others(item));
            if is_shown && allowed.contains(&Attr::Visible) && !shows_others() {
                waiting.remove(&item.address);
            } else if is_shown {
                decision.send.retain(|attr| *attr != Attr::Visible);
            }
            decision.restrict_to(allowed);
        }
        waiting
    }
}

fn changes_course(action: &Action) -> bool {
    matches!(action, Action::Hide(_) | Action::Create(_) | Action::Move { .. })
}

async fn in_turn<T>(
    turn: Option<(&Turn, crate::CourseId)>,
    backend: Backend<'_>,
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    match turn {
        Some((turn, course)) => turn.during(backend.driver, course, work).await?,
        None => work.await,
    }
}

/// The event for a fault of one item, or else the fault.
async fn failure(driver: &dyn Driver, address: &Address, error: Error) -> Result<Event<'static>> {
    let error = driver.narrow(error).await;
    if error.is_general() { Err(error) } else { Ok(Event::Failed(address.clone(), error)) }
}
