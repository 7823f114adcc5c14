//! What a clone keeps in `.mdl/`, and its commands, put together from the core as the real ones are.

use std::collections::HashMap;
use std::sync::Mutex;

use async_trait::async_trait;
use futures_util::FutureExt;
use mdl_core::push::{Backend, Plan};
use mdl_core::target::{CourseRecord, Event, Run, Survey};
use mdl_core::{
    Address, Attr, Binding, CourseId, Creation, Item, ModuleId, PushMode, RemoteId, Result, Step, Store,
};

use crate::faults::{Call, Faults};
use crate::files::Files;
use crate::moodle::{MemoryDriver, Moodle};

#[derive(Default)]
pub struct Disk {
    bindings: HashMap<RemoteId, Binding>,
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
}

pub struct Command<'a> {
    driver: MemoryDriver<'a>,
    course: CourseId,
    disk: Mutex<&'a mut Disk>,
    files: &'a Files,
}

impl<'a> Command<'a> {
    pub fn new(moodle: &'a mut Moodle, disk: &'a mut Disk, files: &'a Files, faults: &'a Faults) -> Self {
        let course = moodle.course;
        Self {
            driver: MemoryDriver { moodle: Mutex::new(moodle), faults },
            course,
            disk: Mutex::new(disk),
            files,
        }
    }

    fn on_disk<T>(&self, work: impl FnOnce(&mut Disk) -> T) -> Result<T> {
        self.driver.faults.call(Call::Store, || Ok(work(&mut self.disk.lock().unwrap())))
    }

    pub fn survey(&self) -> Result<Survey> {
        let own = self.on_disk(|disk| disk.records.get(&self.course).cloned())?;
        done(Survey::read(&self.driver, self.course, own, self.files.build().0, Vec::new()))
    }

    /// As `push --dry-run`.
    pub fn plan(&self) -> Result<(Survey, Plan)> {
        let (survey, backend) = (self.survey()?, Backend { driver: &self.driver, store: self });
        let plan = done(survey.read_plan(backend, &self.files.build().1, PushMode::Careful))?;
        Ok((survey, plan))
    }

    pub fn push(&self, mode: PushMode, prunes: bool) -> Report {
        let mut report = Report::default();
        if let Err(error) = done(self.run(mode, prunes, &mut report)) {
            report.problems.push(error.message);
        }
        let is_problem = |event: &&Event| matches!(event, Event::Held(_) | Event::Failed(..));
        report.problems.extend(report.events.iter().filter(is_problem).map(|event| format!("{event:?}")));
        report
    }

    async fn run(&self, mode: PushMode, prunes: bool, report: &mut Report) -> Result<()> {
        let Report { before, events, problems } = report;
        let (survey, items) = (before.insert(self.survey()?).clone(), &self.files.build().1);
        let keep =
            |record: &CourseRecord| self.on_disk(|disk| _ = disk.records.insert(self.course, record.clone()));
        let (backend, finished) = (Backend { driver: &self.driver, store: self }, Default::default());
        let mut run = Run { survey, backend, keep: &keep, items, mode, starts_visible: true, finished };
        let tell = &mut |event| events.push(event);
        let outcome = async {
            run.restructure(tell).await?;
            let plan = run.read_plan().await?;
            let holds = plan.steps.iter().zip(&items.items).filter(|(step, _)| matches!(step, Step::Hold(_)));
            problems.extend(holds.map(|(step, item)| format!("{}: {step:?}", item.address)));
            let note = |index: usize, outcome: Result<mdl_core::push::Outcome>| {
                let problem = outcome.map_or_else(
                    |error| Some(error.message),
                    |outcome| outcome.held.map(|held| format!("held {:?}", held.changes)),
                );
                problems.extend(problem.map(|problem| format!("{}: {problem}", items.items[index].address)));
            };
            run.update(plan, note, tell).await?;
            if prunes { run.prune(tell).await } else { Ok(()) }
        };
        outcome.await.and(run.store_record().await)
    }
}

fn done<T>(future: impl Future<Output = T>) -> T {
    future.now_or_never().expect("nothing in memory waits")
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
