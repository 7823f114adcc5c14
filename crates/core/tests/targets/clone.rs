//! What a clone keeps in `.mdl/`, and its commands, put together from the core as the real ones are.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use mdl_core::push::{Backend, Plan};
use mdl_core::target::{
    Clock, CourseRecord, Details, Event, History, Local, Member, Run, Sketch, Survey, Turn,
};
use mdl_core::{
    Address, Area, Attr, Binding, Course, CourseId, Creation, Item, Kind, ModuleId, PushMode, RemoteId,
    Result, Step, Store, Text, Value,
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
            is_implied: false,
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
    pub events: Vec<Event>,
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
                members,
                unreadable,
                parts,
                private_contents,
                record,
                bound,
                history,
                unused: Default::default(),
            },
        )
        .await
    }

    /// As `push --dry-run`.
    pub async fn survey_and_plan(&self) -> Result<(Survey, Plan)> {
        let backend = Backend { driver: &self.driver, store: self };
        let survey = self.survey().await?;
        let plan = survey.read_plan(backend, &self.items, PushMode::Careful).await?;
        Ok((survey, plan))
    }

    pub async fn push(&self, mode: PushMode, prunes: bool) -> Report {
        let mut report = Report::default();
        if let Err(error) = self.run(mode, prunes, &mut report).await {
            report.problems.push(error.message);
        }
        let is_problem = |event: &&Event| matches!(event, Event::Held(_) | Event::Failed(..));
        report.problems.extend(report.events.iter().filter(is_problem).map(|event| format!("{event:?}")));
        report
    }

    async fn run(&self, mode: PushMode, prunes: bool, report: &mut Report) -> Result<()> {
        let Report { before, events, problems, has_kept } = report;
        let (mut survey, items) = (before.insert(self.survey().await?).clone(), &self.items);
        survey.refuse_if_foreign()?;
        if mode == PushMode::Force {
            survey.insist(&self.members.iter().map(|member| member.address.clone()).collect::<Vec<_>>());
        }
        let turn = &Turn::new(self.driver.who.to_string(), Box::new(self.driver.time.clone()));
        let keep =
            |record: &CourseRecord| self.on_disk(|disk| _ = disk.records.insert(self.course, record.clone()));
        let (backend, finished) = (Backend { driver: &self.driver, store: self }, Default::default());
        let mut run = Run { survey, backend, keep: &keep, items, mode, turn, finished };
        let tell = &mut |event| events.push(event);
        let outcome = async {
            run.restructure(tell).await?;
            let plan = run.read_plan().await?;
            let holds = plan.steps.iter().zip(&items.items).filter(|(step, _)| matches!(step, Step::Hold(_)));
            problems.extend(holds.map(|(step, item)| format!("{}: {step:?}", item.address)));
            let note = |index: usize, outcome: Result<mdl_core::push::Outcome>| {
                *has_kept |= outcome.as_ref().is_ok_and(|outcome| !outcome.kept.is_empty());
                let problem = outcome.map_or_else(
                    |error| Some(error.message),
                    |outcome| {
                        outcome.held.map(|held| {
                            format!(
                                "held {} {:?}",
                                Attr::list(&held.changes.keys().copied().collect::<Vec<_>>()),
                                held.changes.values()
                            )
                        })
                    },
                );
                problems.extend(problem.map(|problem| format!("{}: {problem}", items.items[index].address)));
            };
            run.update(plan, note, tell).await?;
            if prunes { run.prune(tell).await } else { Ok(()) }
        };
        outcome.await.and(run.store_record().await)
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
