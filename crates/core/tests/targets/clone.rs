//! What a clone keeps in `.mdl/`, and its commands, put together from the core as the real ones are.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use mdl_core::apply::{Backend, Clock, Event, Push, Target, Turn, read_plan};
use mdl_core::identity::{CourseRecord, Details, History, Local, Member, Sketch, Survey};
use mdl_core::{
    Action, Address, Area, Attr, Binding, Course, CourseId, Creation, Item, Kind, ModuleId, Plan, PushMode,
    PushOptions, RemoteId, Result, Step, Store, Text, Value,
};

use crate::faults::{Call, Faults};
use crate::moodle::{MemoryDriver, Moodle};
use crate::time::Time;

/// A file or a folder, each after its parent.
#[derive(Clone)]
pub struct Listed {
    pub address: Address,
    pub kind: Kind,
    pub name: String,
    pub text: Option<String>,
    pub visible: Option<bool>,
    pub parent: Option<usize>,
}

impl Listed {
    fn build(self) -> (Member, Item) {
        let Self { address, kind, name, text, visible, parent } = self;
        let (mut item, field) = (Item::new(address.clone(), kind), kind.row().main);
        item.set(Attr::Name, Value::Line(name.clone()));
        item.attrs.extend(visible.map(|visible| (Attr::Visible, Value::Flag(visible))));
        if let Some(text) = text {
            item.set(Attr::Text(field), Value::Text(Text::of_html(text)));
            item.set(Attr::Files(Area::Text(field)), Value::Files(Vec::new()));
        }
        let member = Member {
            address,
            key: None,
            kind,
            name,
            parent,
            is_top: false,
            written_id: None,
            sketch: Sketch::of(&item),
            details: Details::of(&item),
            visible,
            starts_visible: true,
            is_restricted: false,
            is_implied: false,
            has_implied_opening: false,
            is_asked_for: false,
            closing: Vec::new(),
            is_ready: true,
            is_private: false,
        };
        (member, item)
    }
}

pub struct NoHistory;

impl History for NoHistory {}

#[async_trait]
impl Clock for Time {
    fn now(&self) -> Duration {
        Time::now(self)
    }

    async fn sleep(&self, duration: Duration) {
        Time::sleep(self, duration).await
    }
}

#[derive(Default)]
pub struct Disk {
    pub bindings: HashMap<RemoteId, Binding>,
    pub records: HashMap<CourseId, CourseRecord>,
    /// The names and texts that were saved.
    pub backups: Vec<String>,
}

/// What a push has told its user.
#[derive(Default)]
pub struct Report {
    pub before: Option<Survey>,
    /// Those of the plan that was carried out.
    pub actions: Vec<Action>,
    /// The items that it has said to have created, moved, updated, shown, hidden or pruned.
    pub done: Vec<RemoteId>,
    pub moves: usize,
    pub held_orders: usize,
    pub after: Option<Survey>,
    /// What was held or has failed.
    pub problems: Vec<String>,
    pub has_kept: bool,
}

pub struct Command<'a> {
    driver: MemoryDriver<'a>,
    course: CourseId,
    disk: Mutex<&'a mut Disk>,
    members: Vec<Member>,
    items: Course,
    history: Arc<dyn History>,
}

impl<'a> Command<'a> {
    pub fn new(
        moodle: &'a Mutex<Moodle>,
        disk: &'a mut Disk,
        files: Vec<Listed>,
        faults: &'a Faults,
        time: &'a Time,
    ) -> Self {
        let (course, driver) = (moodle.lock().unwrap().course, MemoryDriver { moodle, faults, time, who: 0 });
        let (members, items): (_, Vec<_>) = files.into_iter().map(Listed::build).unzip();
        Self {
            driver,
            course,
            disk: Mutex::new(disk),
            members,
            items: items.into_iter().collect(),
            history: Arc::new(NoHistory),
        }
    }

    pub fn of_clone(self, who: usize, history: Arc<dyn History>) -> Self {
        Self { driver: MemoryDriver { who, ..self.driver }, history, ..self }
    }

    fn on_disk<T>(&self, work: impl FnOnce(&mut Disk) -> T) -> Result<T> {
        self.driver.faults.call(Call::Store, || Ok(work(&mut self.disk.lock().unwrap())))
    }

    pub async fn survey(&self) -> Result<Survey> {
        let (record, bound) = self.on_disk(|disk| {
            (disk.records.get(&self.course).cloned(), disk.bindings.keys().map(|id| id.slug()).collect())
        })?;
        let (members, history, (unreadable, parts, private_contents)) =
            (self.members.clone(), self.history.clone(), Default::default());
        Survey::read(
            &self.driver,
            self.course,
            Local {
                texts: Default::default(),
                members,
                unreadable,
                parts,
                private_contents,
                record,
                bound,
                history,
                unused: Default::default(),
                now: String::new(),
            },
        )
        .await
    }

    /// As `push --dry-run`.
    pub async fn survey_and_plan(&self) -> Result<(Survey, Plan)> {
        let backend = Backend { driver: &self.driver, store: self };
        let survey = self.survey().await?;
        let plan = read_plan(backend, &self.items, Some(&survey), PushMode::Careful.into()).await?;
        Ok((survey, plan))
    }

    pub async fn push(&self, mode: PushMode, prunes: bool) -> Report {
        let mut report = Report::default();
        if let Err(error) = self.run(mode, prunes, &mut report).await {
            report.problems.push(error.message);
        }
        report
    }

    async fn run(&self, mode: PushMode, prunes: bool, report: &mut Report) -> Result<()> {
        let Report { before, actions, done, moves, held_orders, after, problems, has_kept } = report;
        let (mut survey, items) = (before.insert(self.survey().await?).clone(), &self.items);
        survey.refuse_if_foreign()?;
        if mode == PushMode::Force {
            survey.insist(&self.members.iter().map(|member| member.address.clone()).collect::<Vec<_>>());
        }
        let turn = &Turn::new(self.driver.who.to_string(), Box::new(self.driver.time.clone()));
        let keep =
            |record: &CourseRecord| self.on_disk(|disk| _ = disk.records.insert(self.course, record.clone()));
        let (backend, options) =
            (Backend { driver: &self.driver, store: self }, PushOptions { prunes, ..mode.into() });
        let mut push = Push::new(backend, items, options, Some(Target { survey, keep: &keep, turn }));
        let planned = async {
            let plan = push.plan().await?;
            Ok(push.take_turn(&plan).await?.unwrap_or(plan))
        };
        let plan: Plan = match planned.await {
            Ok(plan) => plan,
            Err(error) => {
                push.give_up().await;
                return Err(error);
            }
        };
        actions.clone_from(&plan.actions);
        let mut written = Vec::new();
        let mut note = |event: Event<'_>| match event {
            Event::Created { id, .. } => done.push(id),
            Event::Moved(step, _) => {
                done.push(step.node.id);
                *moves += 1;
            }
            Event::Switched(address, _) => written.push(address),
            Event::Pruned(removed) => done.push(removed.node.id),
            Event::Held(dispute) => {
                problems.push(format!("Held({dispute:?})"));
                *held_orders += 1;
            }
            Event::Failed(address, error) => problems.push(format!("{address}: {error}")),
            Event::Compared(steps) => {
                let holds = steps.iter().zip(&items.items).filter(|(step, _)| matches!(step, Step::Hold(_)));
                problems.extend(holds.map(|(step, item)| format!("{}: {step:?}", item.address)));
            }
            Event::Updated(index, Err(error)) => {
                problems.push(format!("{}: {error}", items.items[index].address))
            }
            Event::Updated(index, Ok(outcome)) => {
                let address = &items.items[index].address;
                *has_kept |= !outcome.kept.is_empty();
                written.extend(outcome.pushed.map(|_| address.clone()));
                problems.extend(outcome.held.map(|held| format!("{address}: held {:?}", held.changes)));
            }
        };
        let outcome = push.apply(plan, &mut note).await;
        let survey = after.insert(push.survey().unwrap().clone());
        done.extend(written.iter().filter_map(|address| Some(survey.locate(address)?.0)));
        outcome
    }
}

#[async_trait]
impl Store for Command<'_> {
    fn binding(&self, wanted: &Item) -> Result<Option<Binding>> {
        wanted.id.map_or(Ok(None), |id| self.binding_of(id))
    }

    fn binding_of(&self, id: RemoteId) -> Result<Option<Binding>> {
        self.on_disk(|disk| disk.bindings.get(&id).cloned())
    }

    fn save_binding(&self, id: RemoteId, binding: &Binding) -> Result<()> {
        self.on_disk(|disk| _ = disk.bindings.insert(id, Binding { shared: None, ..binding.clone() }))
    }

    fn creations(&self) -> Vec<Result<Creation>> {
        unreachable!("the record notes what is created")
    }

    fn save_creation(&self, _: &mut Creation) -> Result<()> {
        unreachable!("the record notes what is created")
    }

    fn forget_creation(&self, _: &Creation) {}

    fn check_id_fits(&self, _: &Address) -> Result<()> {
        Ok(())
    }

    fn write_id(&self, _: &Address, _: ModuleId) -> Result<()> {
        unreachable!("a push to a target writes into no file")
    }

    async fn back_up(&self, found: &Item, attrs: &[Attr], _: bool) -> Result<Option<String>> {
        let saved = attrs.iter().filter_map(|&attr| match attr {
            Attr::Text(field) => Some(found.text(field)?.stored.clone()),
            _ => found.line(attr).map(String::from),
        });
        self.on_disk(|disk| disk.backups.extend(saved)).map(|()| None)
    }
}
