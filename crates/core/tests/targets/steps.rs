//! The random steps, and the pushes that have to converge at the end.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use mdl_core::identity::Identity;
use mdl_core::{PushMode, Step, Text};

use crate::clone::{Command, Disk, NoHistory, Report};
use crate::faults::{Call, Faults, Injection};
use crate::files::Files;
use crate::moodle::Moodle;
use crate::oracle::{self, COLLEAGUE, Verdict, require};
use crate::time::Time;

/// How often each thing has happened.
pub type Tally = BTreeMap<&'static str, usize>;

pub struct Simulation<'a> {
    random: Rng,
    time: Time,
    files: Files,
    clones: [Disk; 2],
    targets: [Target; 2],
    tally: &'a mut Tally,
    pub log: Vec<String>,
}

struct Target {
    moodle: Mutex<Moodle>,
    /// Each record that the course has held.
    records: Vec<Text>,
    /// Whether the files have the places that they had at the last push with no problem.
    is_placed: bool,
}

impl<'a> Simulation<'a> {
    pub fn new(seed: u64, tally: &'a mut Tally) -> Self {
        let targets = [1, 2].map(|course| Target {
            moodle: Moodle::new(course).into(),
            records: Vec::new(),
            is_placed: false,
        });
        let (random, files, clones) = (Rng::with_seed(seed), Files::of_size(2, 2), Default::default());
        Self {
            random,
            time: Time::new(seed),
            log: vec![format!("files:{files}")],
            files,
            clones,
            targets,
            tally,
        }
    }

    fn count(&mut self, event: &'static str, times: usize) {
        if times > 0 {
            *self.tally.entry(event).or_default() += times;
        }
    }

    pub fn step(&mut self) -> Verdict {
        let (clone, target) = (self.random.usize(..2), usize::from(self.random.u8(..4) == 0));
        match self.random.u8(..20) {
            0..6 => {
                if self.files.change(&mut self.random) {
                    self.targets.iter_mut().for_each(|target| target.is_placed = false);
                }
                self.log.push(format!("files:{}", self.files));
            }
            6..9 => self.colleague(target),
            9 => self.spoil_record(target),
            10 => {
                self.clones[clone] = Disk::default();
                self.log.push(format!("clone {clone} is fresh"));
            }
            _ => {
                let mode = if self.random.u8(..6) == 0 { PushMode::Force } else { PushMode::Careful };
                let fault = (self.random.u8(..3) == 0).then(|| Injection::random(&mut self.random));
                let prunes = self.random.u8(..6) == 0;
                self.push(clone, target, mode, prunes, fault)?;
            }
        }
        Ok(())
    }

    fn colleague(&mut self, target: usize) {
        let (moodle, random, word) = (
            self.targets[target].moodle.get_mut().unwrap(),
            &mut self.random,
            format!("{COLLEAGUE}{}", self.log.len()),
        );
        let used =
            moodle.things.iter().filter(|(_, thing)| !thing.is_record() && !thing.text.stored.is_empty());
        let (id, sections) =
            (random.choice(used.map(|(id, _)| *id).collect::<Vec<_>>()), moodle.children(None));
        let section = random.choice(sections.iter().copied());
        match (random.u8(..5), id) {
            (0 | 1, Some(id)) => {
                let parent = moodle.things[&id].parent.and(section);
                let places =
                    moodle.children(parent).into_iter().skip(usize::from(parent.is_none())).map(Some);
                let next = random.choice(places.chain([None]).collect::<Vec<_>>()).flatten();
                moodle.place(id, parent, next);
            }
            (2, Some(id)) => moodle.things.get_mut(&id).unwrap().text.stored += &format!(" {word}"),
            (3, Some(id)) => moodle.things.get_mut(&id).unwrap().visible ^= true,
            _ => {
                let id = moodle.add(section.filter(|_| random.u8(..4) > 0));
                let thing = moodle.things.get_mut(&id).unwrap();
                (thing.name, thing.text) = (word.clone(), Text::of_html(word));
            }
        }
        self.log.push(format!("colleague in {target}:{moodle}"));
    }

    fn spoil_record(&mut self, target: usize) {
        let Target { moodle, records, is_placed } = &mut self.targets[target];
        let moodle = moodle.get_mut().unwrap();
        let Some((&id, page)) = moodle.things.iter_mut().find(|(_, thing)| thing.is_record()) else { return };
        let older = self.random.choice(0..records.len()).filter(|_| self.random.bool());
        match older {
            Some(older) => page.text = records[older].clone(),
            None => moodle.remove(id),
        }
        // An older record may have the very order that the colleague has made since.
        *is_placed &= older.is_none();
        self.log.push(format!("the record of {target} becomes {older:?}"));
        self.count(if older.is_some() { "stale records" } else { "deleted records" }, 1);
    }

    fn push(
        &mut self,
        clone: usize,
        target: usize,
        mode: PushMode,
        prunes: bool,
        fault: Option<Injection>,
    ) -> Result<Report, String> {
        let (Target { moodle, records, is_placed }, disk) =
            (&mut self.targets[target], &mut self.clones[clone]);
        let (before, faults) = (moodle.get_mut().unwrap().clone(), Faults::new(fault));
        let command = Command::new(moodle, disk, self.files.build(), &faults, &self.time);
        let report = self.time.run(command.of_clone(clone, Arc::new(NoHistory)).push(mode, prunes));
        let moodle = moodle.get_mut().unwrap();
        let fault = faults.hit().and(fault).map(|fault| format!(" {fault:?}")).unwrap_or_default();
        let prunes = if prunes { " and prunes" } else { "" };
        self.log.push(format!(
            "clone {clone} pushes {mode:?} to {target}{prunes}{fault}: {:?}\n   {moodle}",
            report.problems
        ));
        oracle::check_push(&before, moodle, disk, mode)?;
        oracle::check_planned(&before, moodle, &report, faults.hit().is_none())?;
        if faults.hit().is_none() && report.problems.is_empty() {
            let (again, faults) = (Mutex::new(moodle.clone()), Faults::new(None));
            let command = Command::new(&again, disk, self.files.build(), &faults, &self.time);
            let next = self.time.run(command.survey_and_plan()).unwrap().1.actions;
            require(next.is_empty(), format!("the next plan is not empty: {next:?}"))?;
        }
        if *is_placed && mode == PushMode::Careful {
            oracle::check_nothing_moved(&before, moodle)?;
        }
        // A fresh clone takes a move back to an earlier place for older files, and says so.
        let seems_older = report.before.iter().any(|survey| {
            survey.local.members.iter().any(|member| survey.missed_move(&member.address).is_some())
        });
        *is_placed = report.problems.is_empty() && faults.hit().is_none() && !seems_older
            || *is_placed && mode == PushMode::Careful;
        records
            .extend(moodle.things.values().filter(|thing| thing.is_record()).map(|page| page.text.clone()));
        self.count("pushes", 1);
        self.count("faults on a write", usize::from(faults.hit() == Some(Call::Commit)));
        self.count("moves", report.moves);
        self.count("held orders", report.held_orders);
        if let Some(survey) = &report.before {
            for member in &survey.local.members {
                match survey.identity(&member.address) {
                    Some(Identity::Renamed(..)) => self.count("renames", 1),
                    Some(Identity::Adopted(_)) => self.count("adoptions", 1),
                    Some(Identity::Unclear(_)) => self.count("doubts", 1),
                    _ => {}
                }
            }
        }
        Ok(report)
    }

    /// The author answers what mdl asks, and forces the rest. Then no clone has anything left to do.
    pub fn converge(&mut self) -> Verdict {
        let faults = Faults::new(None);
        for target in 0..self.targets.len() {
            for _ in 0..2 {
                let (moodle, disk) = (&mut self.targets[target].moodle, &mut self.clones[0]);
                let mut survey = self
                    .time
                    .run(Command::new(moodle, disk, self.files.build(), &faults, &self.time).survey())
                    .unwrap();
                let moodle = moodle.get_mut().unwrap();
                for (address, file, _) in self.files.listed() {
                    if let Some(Identity::Unclear(_)) = survey.identity(&address) {
                        survey.assign(&address, oracle::item_of(moodle, file.number, &file.name));
                        disk.records.insert(moodle.course, survey.own_record());
                    }
                }
                self.push(0, target, PushMode::Force, false, None)?;
            }
            oracle::check_converged(self.targets[target].moodle.get_mut().unwrap(), &self.files)?;
            self.clones[0] = Disk::default();
            let moodle = &mut self.targets[target].moodle;
            let plan = self
                .time
                .run(
                    Command::new(moodle, &mut self.clones[0], self.files.build(), &faults, &self.time)
                        .survey_and_plan(),
                )
                .unwrap()
                .1;
            let is_idle =
                |step: &Step| matches!(step, Step::Update { decision, .. } if decision.send.is_empty());
            require(plan.steps.iter().all(is_idle), "a fresh clone has something to send")?;
            let writes = moodle.get_mut().unwrap().writes;
            let report = self.push(0, target, PushMode::Careful, false, None)?;
            require(report.problems.is_empty(), "a fresh clone has a problem")?;
            require(
                self.targets[target].moodle.lock().unwrap().writes == writes,
                "a fresh clone has written something",
            )?;
        }
        Ok(())
    }
}
