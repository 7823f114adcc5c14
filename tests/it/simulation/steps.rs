//! Chooses each step, carries it out, and has the oracle judge each run of mdl.

use std::fs;

use fastrand::Rng;

use super::author::Author;
use super::colleague::Colleague;
use super::content::{Marks, Part, Slot, published};
use super::faults::{self, Outcome};
use super::folder::{BACKUPS, Folder, Module};
use super::history::{History, Writer};
use super::log::Log;
use super::oracle::{Command, Run, Snapshot, Violation};
use super::{SECTION, Tally};
use crate::fake::Fake;
use crate::fake::site::File;
use crate::support::{Course, Moodle, Route, World};

/// Once the course has this many modules more than at the start, the colleague deletes some.
const MOST_ADDED: usize = 3;
const MOST_BACKUPS: usize = 6;

pub struct Simulation {
    route: Route,
    moodle: Fake,
    clones: [Course; 2],
    /// The backups of each clone, oldest first.
    backups: [Vec<String>; 2],
    /// The clone and the manifest of the last step. Most steps stay with them, since a loss takes several.
    clone: usize,
    manifest: String,
    random: Rng,
    marks: Marks,
    history: History,
    pub log: Log,
    pub(super) tally: Tally,
}

impl Simulation {
    /// Starts with one module of each kind, which the first clone has pushed.
    pub fn start(route: Route, seed: u64) -> Self {
        let (moodle, mut random, mut marks) = (Fake::start(0), Rng::with_seed(seed), Marks::default());
        let mut site = moodle.site();
        site.entries.retain(|entry| entry.number == 1);
        let resource = site.entry("resource", moodle.seeded().resource).unwrap();
        resource.save_files("files", [("files-a.txt".into(), File::new(marks.fresh(), 1))].into());
        let modules = published(&site);
        drop(site);
        let clones = [(); 2].map(|()| World::<Fake>::checkout(moodle.seeded(), route));
        clones[0].write(
            "mdl.toml",
            if seed.is_multiple_of(2) { "markdown = 'moodle'" } else { "markdown = 'html'" },
        );
        let mut author = Author { course: &clones[0], route, random: &mut random, marks: &mut marks };
        modules.iter().for_each(|(&id, module)| _ = author.add(&module.kind, Some(id)));
        Folder::read(&clones[0]).write(&clones[1]);
        let (backups, manifest, history, log, tally) = Default::default();
        let mut simulation =
            Self { route, moodle, clones, backups, clone: 0, manifest, random, marks, history, log, tally };
        simulation.converge();
        simulation
    }

    pub fn step(&mut self, random: Rng) {
        self.random = random;
        if self.random.usize(..12) == 0 {
            self.clone = 1 - self.clone;
        }
        let now = self.snapshot();
        let last = now.folder.modules.iter().find(|module| module.manifest == self.manifest);
        let module =
            last.filter(|_| self.random.usize(..8) > 0).or(self.random.choice(&now.folder.modules)).unwrap();
        self.manifest.clone_from(&module.manifest);
        let manifest = Some(module.manifest.clone());
        let has_room =
            now.moodle.keys().filter(|&&id| id > SECTION).count() + now.folder.without_id() < MOST_ADDED;
        match (self.random.usize(..100), module.id) {
            (0..20, _) if !module.broken.is_empty() => self.author(None, |author| author.tidy(&now.moodle)),
            (0..26, _) => {
                self.author(module.id, |author| author.edit(module));
                if self.random.bool() {
                    self.run_at_risk(module.id, &Command::Push { is_forced: false, manifest });
                }
            }
            (26..29, _) => self.author(module.id, |author| author.stop_managing(module)),
            (29..31, _) => self.author(None, |author| author.tidy(&now.moodle)),
            (31..52, Some(id)) if now.moodle.contains_key(&id) => {
                self.colleague(|colleague| (id, colleague.edit(id, module)));
                if self.random.usize(..3) == 0 {
                    self.run_at_risk(module.id, &Command::PullOnly(module.manifest.clone()));
                }
            }
            (31..52 | 71..81, None) => self.colleague_adds(Some(module)),
            (31..64, _) => self.run_at_risk(module.id, &Command::Push { is_forced: false, manifest }),
            (64..71, _) => self.run_at_risk(module.id, &Command::Push { is_forced: true, manifest }),
            (71..81, _) => self.run_at_risk(module.id, &Command::PullOnly(module.manifest.clone())),
            (81..85, _) => {
                let is_forced = self.random.usize(..4) == 0;
                self.run_at_risk(None, &Command::Push { is_forced, manifest: None });
            }
            (85..87, _) => self.run_at_risk(None, &Command::PullCourse),
            (87..90, _) => self.restore(&now.folder),
            (90..92, _) => self.share(&now.folder),
            _ if !has_room => self.colleague_deletes(&now),
            (92..98, _) if self.route == Route::Forms => self.author_adds(),
            _ => self.colleague_adds(None),
        }
    }

    /// With no faults, two forced pushes leave nothing for the next push to do. The first may keep edits made in Moodle.
    pub fn converge(&mut self) {
        const RULE: &str = "a push with no faults converges";
        let moodle = published(&self.moodle.site());
        self.author(None, |author| author.tidy(&moodle));
        self.push_without_faults(true);
        let (forced, again) = (self.push_without_faults(true), self.push_without_faults(false));
        let (detail, outcome) = if forced.code != Some(0) || self.snapshot().folder.without_id() > 0 {
            ("the forced push did not finish", forced)
        } else if again.code != Some(0) || again.requests.iter().any(|request| request.is_write) {
            ("the push after it still had something to do", again)
        } else {
            return;
        };
        self.log.report(Violation { rule: RULE, id: None, detail: detail.into() }, &outcome.output);
    }

    fn snapshot(&self) -> Snapshot {
        Snapshot { moodle: published(&self.moodle.site()), folder: Folder::read(&self.clones[self.clone]) }
    }

    fn author(&mut self, id: Option<u64>, action: impl FnOnce(&mut Author<'_>) -> String) {
        let course = &self.clones[self.clone];
        let before = Folder::read(course);
        let done = action(&mut Author {
            course,
            route: self.route,
            random: &mut self.random,
            marks: &mut self.marks,
        });
        self.history.clones[self.clone].note_edit(&before, &Folder::read(course));
        self.log.add(id, &format!("author {} {done}", self.clone));
    }

    /// The author pushes a new module at once, so that faults have a chance to hit its creation.
    fn author_adds(&mut self) {
        let (kind, mut manifest) = (self.random.choice(["label", "page"]).unwrap(), String::new());
        self.author(None, |author| {
            manifest = author.add(kind, None);
            format!("writes a new {kind}, {manifest}")
        });
        self.manifest.clone_from(&manifest);
        if self.random.usize(..4) > 0 {
            self.run_at_risk(None, &Command::Push { is_forced: false, manifest: Some(manifest) });
        }
    }

    /// The other clone's files replace these, as with git. Sometimes this is a fresh clone, with no `.mdl/`.
    fn share(&mut self, own: &Folder) {
        let mut shared = Folder::read(&self.clones[1 - self.clone]);
        // Two clones that both have a manifest without an id would each create its module.
        if own.without_id() + shared.without_id() > 0 {
            return self.run_at_risk(None, &Command::Push { is_forced: false, manifest: None });
        }
        let is_fresh = self.random.usize(..3) == 0;
        let state = own.files.iter().filter(|(path, _)| path.starts_with(".mdl/") && !is_fresh);
        shared.files =
            shared.shared().chain(state).map(|(path, text)| (path.clone(), text.clone())).collect();
        self.author(None, |author| {
            shared.write(author.course);
            if is_fresh { "clones the other's files afresh" } else { "checks out the other's files" }.into()
        });
        if is_fresh {
            self.history.forget(self.clone);
            self.backups[self.clone].clear();
        }
    }

    fn colleague(&mut self, action: impl FnOnce(&mut Colleague<'_>) -> (u64, String)) {
        let mut site = self.moodle.site();
        let before = published(&site);
        let (id, done) =
            action(&mut Colleague { site: &mut site, random: &mut self.random, marks: &mut self.marks });
        self.history.note_moodle(Writer::Colleague, &before, &published(&site));
        self.log.add(Some(id), &format!("a colleague {done}"));
    }

    /// The colleague's module is of the same kind as `like`, and sometimes has its name.
    fn colleague_adds(&mut self, like: Option<&Module>) {
        let kind = like.map_or(self.random.choice(["label", "page"]).unwrap(), |like| &like.kind);
        let name = like.map(|like| like.content.get(&Slot::of(Part::Name))).filter(|_| self.random.bool());
        self.colleague(|colleague| colleague.add(kind, name));
    }

    fn colleague_deletes(&mut self, now: &Snapshot) {
        // The fake would give the highest id out again, which Moodle never does.
        let older = now.moodle.keys().rev().skip(1).copied();
        let ids: Vec<_> =
            older.filter(|id| *id > SECTION && !self.history.unclaimed.contains_key(id)).collect();
        let Some(id) = self.random.choice(ids) else { return self.converge() };
        self.colleague(|colleague| (id, colleague.delete(id)));
    }

    fn restore(&mut self, folder: &Folder) {
        let usable: Vec<_> =
            self.backups[self.clone].iter().filter(|name| folder.can_restore(name)).cloned().collect();
        let command = self.random.choice(usable).map_or(Command::PullCourse, Command::Restore);
        self.run_at_risk(None, &command);
    }

    fn run_at_risk(&mut self, id: Option<u64>, command: &Command) {
        let before = self.snapshot();
        let outcome =
            faults::run_at_risk(&self.moodle, &self.clones[self.clone], &command.line(), &mut self.random);
        self.judge(id, command, &before, outcome);
    }

    fn push_without_faults(&mut self, is_forced: bool) -> Outcome {
        let (before, command) = (self.snapshot(), Command::Push { is_forced, manifest: None });
        let outcome = faults::run(&self.moodle, &self.clones[self.clone], &command.line(), None);
        self.judge(None, &command, &before, outcome)
    }

    fn judge(&mut self, id: Option<u64>, command: &Command, before: &Snapshot, outcome: Outcome) -> Outcome {
        let line = command.line();
        let fault = outcome.hit.as_ref().map(|failure| format!(" with {failure}")).unwrap_or_default();
        let after = self.snapshot();
        let end = outcome.code.map_or("killed".into(), |code| format!("exit {code}"));
        self.log.add(id, &format!("author {} runs `mdl {line}`{fault}: {end}", self.clone));
        self.tally.add(&outcome);
        let run =
            Run { route: self.route, clone: self.clone, command, outcome: &outcome, before, after: &after };
        for violation in run.judge(&mut self.history) {
            self.log.report(violation, &outcome.output);
        }
        self.delete_old_backups(&after.folder);
        outcome
    }

    fn delete_old_backups(&mut self, folder: &Folder) {
        let backups = &mut self.backups[self.clone];
        let mut new: Vec<_> =
            folder.backups().into_iter().map(String::from).filter(|name| !backups.contains(name)).collect();
        // A name starts with the date and the time, which must not change what a seed chooses.
        new.sort_by_key(|name| name.splitn(3, '-').last().map(String::from));
        backups.extend(new);
        for name in backups.drain(..backups.len().saturating_sub(MOST_BACKUPS)) {
            fs::remove_dir_all(self.clones[self.clone].path(&format!("{BACKUPS}{name}"))).unwrap();
        }
    }
}
