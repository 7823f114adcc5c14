//! Chooses who does what next, and has each run of mdl judged.

use std::fmt;
use std::sync::Mutex;

use futures_util::FutureExt;
use mdl_core::PushMode;
use mdl_core::apply::Backend;

use crate::content::Chance;
use crate::driver::{MemoryDriver, Profile};
use crate::faults::{Call, Faults, Injection};
use crate::history::History;
use crate::moodle::{Actor, KINDS, Moodle, Save};
use crate::oracle::{Run, Verdict, require};
use crate::run::{self, Command, Report, Told};
use crate::store::{Folder, Key, MemoryStore};
use crate::{author, colleague};

/// With more, two people would seldom meet in one module.
const MOST_MANIFESTS: usize = 5;

pub struct Simulation<'a> {
    profile: Profile,
    chance: Chance,
    moodle: Moodle,
    folders: [Folder; 2],
    next_key: Key,
    history: History,
    tally: &'a mut Tally,
    pub log: Vec<String>,
}

#[derive(Default)]
pub struct Tally {
    runs: usize,
    commits: usize,
    creations: usize,
    merges: usize,
    interruptions: usize,
    faults: usize,
    pub faults_on_writes: usize,
    kills: usize,
    /// What mdl has changed in a module that was there already, and what the colleague has.
    pub changed: [std::collections::BTreeSet<String>; 2],
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { runs, commits, creations, merges, interruptions, faults, faults_on_writes, kills, .. } =
            self;
        write!(
            f,
            "{runs} runs, {commits} commits, {creations} creations, {merges} edits on both sides kept, "
        )?;
        write!(
            f,
            "{interruptions} edits during uploads, {faults} faults, {faults_on_writes} of them on a write, "
        )?;
        write!(f, "{kills} kills")
    }
}

impl<'a> Simulation<'a> {
    /// Starts with modules that were made in Moodle, and two clones that name them by hand-written ids.
    pub fn new(profile: Profile, seed: u64, tally: &'a mut Tally) -> Self {
        let (mut chance, mut moodle) = (Chance::new(seed), Moodle::default());
        let (mut folders, mut log) = (<[Folder; 2]>::default(), Vec::new());
        let next_key = if profile == Profile::Forms { 2 } else { 3 };
        for key in 0..next_key {
            let kind = chance.pick(KINDS).expect("there are kinds");
            let mut manifest = author::manifest(&mut chance, kind);
            let content =
                if chance.one_in(2) { manifest.clone() } else { author::manifest(&mut chance, kind) }.content;
            manifest.id = Some(moodle.create(Actor::Colleague, kind, content));
            log.push(format!("{key}.md is {kind} {:?} with {:?}", manifest.id, manifest.content));
            folders.iter_mut().for_each(|folder| drop(folder.manifests.insert(key, manifest.clone())));
        }
        let mut simulation =
            Self { profile, chance, moodle, folders, next_key, history: History::default(), tally, log };
        simulation.take_journal();
        simulation
    }

    pub fn step(&mut self) -> Verdict {
        let Self { chance, moodle, folders: [first, second], .. } = self;
        let (clone, can_create) = (usize::from(chance.one_in(4)), self.profile == Profile::Forms);
        let (folder, other) = if clone == 0 { (first, second) } else { (second, first) };
        let manifests = &mut folder.manifests;
        let line = match chance.random.u8(..100) {
            0..28 => author::edit(manifests, chance),
            28..31 => author::stop_managing(manifests, chance),
            31..35 => author::copy_from_moodle(manifests, chance, moodle),
            35..38 => author::take(manifests, &other.manifests),
            38..42 => author::tidy(manifests, chance, moodle, can_create),
            42..47 if can_create && manifests.len() < MOST_MANIFESTS => {
                author::add(manifests, chance, &mut self.next_key)
            }
            42..47 => author::edit(manifests, chance),
            47 => {
                (*folder, self.history.clones[clone]) = Default::default();
                author::take(&mut folder.manifests, &other.manifests).map(|_| "starts a fresh clone".into())
            }
            48..68 => {
                self.log.extend(colleague::act(moodle, chance, manifests));
                self.take_journal().iter().for_each(|save| self.history.note_save(save, None));
                None
            }
            _ => return self.run_any(clone),
        };
        self.log.extend(line.map(|line| format!("author {clone} {line}")));
        Ok(())
    }

    /// With no faults, the first forced push sends what changed here, and the second replaces what the first kept.
    pub fn converge(&mut self) -> Verdict {
        let clone = self.chance.random.usize(..2);
        let manifests = &mut self.folders[clone].manifests;
        self.log.extend(author::tidy(
            manifests,
            &mut self.chance,
            &self.moodle,
            self.profile == Profile::Forms,
        ));
        let keys: Vec<_> = manifests.keys().copied().collect();
        for _ in 0..2 {
            self.run(clone, &Command::Push(PushMode::Force, keys.clone()), None, false)?;
        }
        let clock = self.moodle.clock;
        let report = self.run(clone, &Command::Push(PushMode::Careful, keys), None, false)?;
        let is_done = report.is_some_and(|report| report.values().all(|told| *told == Told::Done));
        require!(is_done && self.moodle.clock == clock, "pushes with no faults converge");
        Ok(())
    }

    fn run_any(&mut self, clone: usize) -> Verdict {
        let (chance, folder) = (&mut self.chance, &self.folders[clone]);
        let is_whole = chance.one_in(2);
        let keys = folder.manifests.keys().copied().filter(|_| is_whole || chance.one_in(2)).collect();
        let command = match chance.random.u8(..12) {
            0 if !folder.backups.is_empty() => Command::Restore(chance.random.usize(..folder.backups.len())),
            1 => Command::Status(keys),
            2..5 => Command::Push(PushMode::Force, keys),
            _ => Command::Push(PushMode::Careful, keys),
        };
        let (injection, is_interrupted) =
            (chance.one_in(2).then(|| Injection::random(&mut chance.random)), chance.one_in(4));
        self.run(clone, &command, injection, is_interrupted).map(drop)
    }

    fn run(
        &mut self,
        clone: usize,
        command: &Command,
        injection: Option<Injection>,
        is_interrupted: bool,
    ) -> Result<Option<Report>, String> {
        let (profile, faults, folder) = (self.profile, &Faults::new(injection), &mut self.folders[clone]);
        let manifests = &folder.manifests.clone();
        let backup =
            if let Command::Restore(index) = command { Some(folder.backups[*index].clone()) } else { None };
        let chance = is_interrupted.then_some(Mutex::new(&mut self.chance));
        let driver = MemoryDriver { profile, moodle: Mutex::new(&mut self.moodle), faults, chance };
        let backend = Backend { driver: &driver, store: &MemoryStore { folder: Mutex::new(folder), faults } };
        let outcome = match command {
            Command::Push(mode, keys) => run::push(backend, manifests, keys, *mode).now_or_never(),
            Command::Status(keys) => run::status(backend, manifests, keys).now_or_never(),
            Command::Restore(_) => {
                run::restore(backend, manifests, &backup.expect("it is a restore")).now_or_never()
            }
        };
        let outcome = outcome.expect("nothing in memory has to be waited for").map_err(|error| error.message);
        let fault =
            faults.hit().zip(injection).map(|fault| format!(", hit at {fault:?}")).unwrap_or_default();
        self.log.push(format!("author {clone} runs {command:?}{fault}: {outcome:?}"));
        let (saves, report) = (self.take_journal(), outcome.ok().filter(|_| !faults.has_killed()));
        let run = Run {
            profile,
            clone,
            command,
            report: report.as_ref(),
            had_fault: faults.hit().is_some(),
            saves: &saves,
            manifests_before: manifests,
            folder: &self.folders[clone],
            moodle: &self.moodle,
        };
        self.tally.merges += run.judge(&mut self.history)?;
        self.tally.add(faults, &saves);
        Ok(report)
    }

    fn take_journal(&mut self) -> Vec<Save> {
        for save in &self.moodle.journal {
            let changed = save.changes().filter(|_| !save.is_creation).map(|(attr, ..)| attr.to_string());
            self.tally.changed[usize::from(save.actor == crate::moodle::Actor::Colleague)].extend(changed);
            let changes: Vec<_> = save.changes().map(|(attr, _, new)| format!("{attr} = {new:?}")).collect();
            let verb = if save.is_creation { "creates" } else { "saves" };
            self.log.push(format!("  {:?} {verb} module {}: {}", save.actor, save.id, changes.join(", ")));
        }
        std::mem::take(&mut self.moodle.journal)
    }
}

impl Tally {
    fn add(&mut self, faults: &Faults, saves: &[Save]) {
        let commits = saves.iter().filter(|save| save.actor == Actor::Mdl);
        self.runs += 1;
        self.commits += commits.clone().count();
        self.interruptions += saves.len() - commits.clone().count();
        self.creations += commits.filter(|save| save.is_creation).count();
        self.faults += usize::from(faults.hit().is_some());
        self.faults_on_writes += usize::from(faults.hit() == Some(Call::Commit));
        self.kills += usize::from(faults.has_killed());
    }
}
