//! Judges one run of mdl by its exit status, and by Moodle and the files before and after it.
//!
//! It reads neither mdl's output nor its records. It does not count the writes to a module, and it lets a
//! push send some parts of a module while it holds others.

use std::collections::{BTreeMap, BTreeSet};

use super::content::{Part, PublishedCourse, Slot, marks_in};
use super::faults::Outcome;
use super::folder::{Folder, Module};
use super::history::{History, Writer};
use crate::support::Route;

#[derive(Debug, Clone, PartialEq)]
pub enum Command {
    /// With no manifest, the whole course is pushed.
    Push {
        is_forced: bool,
        manifest: Option<String>,
    },
    PullOnly(String),
    PullCourse,
    Restore(String),
}

impl Command {
    pub fn line(&self) -> String {
        match self {
            Self::Push { is_forced, manifest } => {
                let words = [Some("push"), is_forced.then_some("--force"), manifest.as_deref()];
                words.into_iter().flatten().collect::<Vec<_>>().join(" ")
            }
            Self::PullOnly(manifest) => format!("pull --only {manifest}"),
            Self::PullCourse => "pull 2".into(),
            Self::Restore(backup) => format!("restore {backup}"),
        }
    }
}

pub struct Snapshot {
    pub moodle: PublishedCourse,
    pub folder: Folder,
}

pub struct Violation {
    pub rule: &'static str,
    pub id: Option<u64>,
    pub detail: String,
}

pub struct Run<'a> {
    pub route: Route,
    pub clone: usize,
    pub command: &'a Command,
    pub outcome: &'a Outcome,
    pub before: &'a Snapshot,
    pub after: &'a Snapshot,
}

impl Run<'_> {
    /// Gives the rules that the run broke, and adds the run to `history`.
    pub fn judge(&self, history: &mut History) -> Vec<Violation> {
        let mut found = Vec::new();
        let mut report = |rule, id, detail| found.push(Violation { rule, id, detail });
        history.clones[self.clone].note_files(&self.before.folder);
        for (id, _) in self.covered().filter(|(id, _)| self.before.moodle.contains_key(id)) {
            history.clones[self.clone].note_first_sight(id, &self.before.moodle[&id].content);
        }
        if !self.outcome.was_killed && !matches!(self.outcome.code, Some(0 | 1)) {
            report("mdl exits with 0 or 1", None, format!("{:?}", self.outcome.code));
        }
        self.check_nothing_is_lost(history, &mut report);
        self.check_overwrites(history, &mut report);
        let is_push = matches!(self.command, Command::Push { .. });
        let writer = if is_push { Writer::Push(self.clone) } else { Writer::Restore };
        history.note_moodle(writer, &self.before.moodle, &self.after.moodle);
        self.check_nothing_is_doubled(history, &mut report);
        match self.command {
            Command::Push { is_forced, .. } => self.check_push(*is_forced, history, &mut report),
            Command::Restore(backup) => self.check_restore(backup, &mut report),
            Command::PullOnly(_) | Command::PullCourse => self.check_pull(history, &mut report),
        }
        let seen = &mut history.clones[self.clone];
        seen.note_files(&self.after.folder);
        for (id, module) in self.covered().filter(|_| self.succeeded()) {
            // With the token alone, any save of a page may have changed its description, until mdl writes that again.
            let stays_disputed = self.route == Route::Plugin
                && module.kind == "page"
                && !seen.is_undisputed(id, module)
                && self.before.moodle.get(&id) == self.after.moodle.get(&id);
            seen.note_success(id, module, &self.after.moodle[&id].content, stays_disputed);
        }
        found
    }

    fn check_nothing_is_lost(&self, history: &History, report: &mut impl Report) {
        let values = self.after.moodle.values().flat_map(|module| module.content.0.values());
        let mut kept: BTreeSet<_> = values.flat_map(|value| marks_in(value)).collect();
        kept.extend(self.after.folder.marks());
        kept.extend(self.after.folder.saved_marks());
        for mark in (&self.before.folder.marks() | &self.before.folder.saved_marks()).difference(&kept) {
            report("what was in the files or a backup is kept", None, format!("{mark} is gone"));
        }
        for (id, slot, old, new) in self.readable_changes() {
            for mark in marks_in(old).filter(|mark| !kept.contains(mark)) {
                if slot.file.is_some() && new.is_empty() {
                    let detail = format!("{slot} with {mark} was deleted with no backup");
                    report("a file that mdl deletes in Moodle is recoverable", Some(id), detail);
                } else if !history.clones[self.clone].replaced.contains(mark) {
                    report("what was in Moodle is kept", Some(id), format!("{mark} in {slot} is gone"));
                }
            }
        }
    }

    fn check_overwrites(&self, history: &History, report: &mut impl Report) {
        let Command::Push { is_forced, .. } = self.command else { return };
        for (&id, old) in &self.before.moodle {
            let is_own =
                self.before.folder.module(id).is_some() || history.unclaimed.get(&id) == Some(&self.clone);
            if !is_own && (self.after.moodle.get(&id) != Some(old) || self.after.folder.module(id).is_some())
            {
                let detail = format!("the {} was changed, or a manifest got its id", old.kind);
                report("a push takes nobody else's module for its own", Some(id), detail);
            }
        }
        let seen = &history.clones[self.clone];
        for (id, slot, old, new) in
            self.readable_changes().filter(|(id, ..)| !is_forced && seen.known.contains(id))
        {
            let writer = history.foreign_writer(self.clone, id, slot);
            if let Some(writer) = writer.filter(|_| !seen.has_had(id, slot, old)) {
                let detail = format!("{slot} went from {old:?}, by {writer:?}, to {new:?}");
                report("a careful push overwrites nobody else's edit", Some(id), detail);
            }
        }
    }

    fn check_nothing_is_doubled(&self, history: &mut History, report: &mut impl Report) {
        const RULE: &str = "nothing exists twice";
        let mut holders = BTreeMap::new();
        for (&id, module) in &self.after.moodle {
            let texts = module.content.0.iter().filter(|(slot, _)| matches!(slot.part, Part::Text(_)));
            for mark in texts.flat_map(|(_, text)| marks_in(text)) {
                let other = holders.insert(mark, id);
                if let Some(other) = other.filter(|_| self.before.moodle.get(&id) != Some(module)) {
                    report(RULE, Some(id), format!("module {other} also has {mark}"));
                }
            }
        }
        for module in &self.after.folder.modules {
            let first = module.id.and_then(|id| self.after.folder.module(id));
            if let Some(first) = first.filter(|first| first.manifest != module.manifest) {
                report(
                    RULE,
                    module.id,
                    format!("both {} and {} stand for it", first.manifest, module.manifest),
                );
            }
        }
        // A module that an unfinished attempt made must go to the manifest that it was made from.
        let is_claimed = |id| {
            self.covered().any(|(other, _)| other == id)
                && *self.command != Command::PullCourse
                && self.before.folder.module(id).is_none()
        };
        history.unclaimed.retain(|&id, clone| *clone != self.clone || !is_claimed(id));
        let own: Vec<_> = history.unclaimed.iter().filter(|(_, clone)| **clone == self.clone).collect();
        if own.len() > self.after.folder.without_id() {
            let id = *own[0].0;
            report(RULE, Some(id), "it was created, and its manifest has got another module".into());
            history.unclaimed.remove(&id);
        }
    }

    fn check_push(&self, is_forced: bool, history: &History, report: &mut impl Report) {
        for (id, module) in self.covered().filter(|(_, module)| module.broken.is_empty()) {
            let must_arrive =
                self.outcome.hit.is_none() && history.clones[self.clone].is_undisputed(id, module);
            for (slot, detail) in self.differences(id, module) {
                // A forced push that has sent something leaves what only Moodle has changed.
                let has_written = self.outcome.requests.iter().any(|request| request.is_write);
                let may_stay = history.foreign_writer(self.clone, id, slot).is_some()
                    && !(is_forced && !has_written && slot.part.is_readable(&module.kind, self.route));
                if must_arrive {
                    report("a push with no faults sends what nobody disputes", Some(id), detail);
                } else if self.succeeded() && !may_stay {
                    report("a push that exits with 0 has sent everything", Some(id), detail);
                }
            }
        }
    }

    fn check_pull(&self, history: &History, report: &mut impl Report) {
        if self.before.moodle != self.after.moodle {
            report("a pull changes nothing in Moodle", None, String::new());
        }
        for (id, module) in self.covered().filter(|_| self.succeeded()) {
            for (slot, detail) in self.differences(id, module) {
                // `pull --only` leaves the author's edits in the parts that nobody else has changed.
                let is_authors = *self.command != Command::PullCourse
                    // After a pull that was killed, the next one may find the files written and only record that.
                    && (self.before.folder.shared().ne(self.after.folder.shared())
                        || history.has_foreign_writer(self.clone, id) && !history.clones[self.clone].is_undisputed(id, module))
                    && self
                        .before
                        .folder
                        .module(id)
                        .is_some_and(|old| old.content.get(slot) == module.content.get(slot))
                    && (history.foreign_writer(self.clone, id, slot).is_none()
                        || history.clones[self.clone].has_had(
                            id,
                            slot,
                            self.after.moodle[&id].content.get(slot),
                        ));
                if slot.part.is_readable(&module.kind, self.route) && !is_authors {
                    let detail =
                        format!("{detail}; the manifest is {:?}", self.after.folder.files[&module.manifest]);
                    report("after a pull the files hold what Moodle holds", Some(id), detail);
                }
            }
        }
        if *self.command != Command::PullCourse {
            for (id, module) in self.covered().filter(|_| !self.succeeded() && self.outcome.hit.is_none()) {
                // A text whose last file was removed still manages its area.
                let areas = module.parts.iter().filter_map(|part| match part {
                    Part::Text(field) => Some(Part::Files(field.clone())),
                    _ => None,
                });
                let mut parts = module.parts.iter().cloned().chain(areas);
                let is_readable = parts.all(|part| part.is_readable(&module.kind, self.route));
                // mdl deletes no file of the author's, so a text that still refers to a withdrawn one attaches it.
                let refers_to_withdrawn = self.differences(id, module).any(|(slot, _)| {
                    let is_of_text = slot.file.is_some() && slot.part != Part::Files("files".into());
                    is_of_text && self.after.moodle[&id].content.get(slot).is_empty()
                });
                if is_readable
                    && !refers_to_withdrawn
                    && !self.after.moodle[&id].has_dead_link
                    && self.before.folder.module(id).is_some_and(|module| module.broken.is_empty())
                {
                    report("a pull with no faults succeeds", Some(id), "it failed".into());
                }
            }
            return;
        }
        for (path, text) in self.before.folder.shared() {
            if self.after.folder.files.get(path) != Some(text) {
                report("a pull of the course changes no file", None, path.clone());
            }
        }
        for &id in
            self.after.moodle.keys().filter(|id| self.succeeded() && self.after.folder.module(**id).is_none())
        {
            // A module with the name of one whose creation is unfinished may be that one.
            let name = Slot::of(Part::Name);
            let is_namesake = |own: &Module| {
                own.id.is_none() && own.content.get(&name) == self.after.moodle[&id].content.get(&name)
            };
            if history.unclaimed.get(&id) != Some(&self.clone)
                && !self.after.folder.modules.iter().any(is_namesake)
            {
                report("a pull of the course brings every module", Some(id), "it has no manifest".into());
            }
        }
    }

    fn check_restore(&self, backup: &str, report: &mut impl Report) {
        let values: Vec<_> =
            self.after.moodle.values().flat_map(|module| module.content.0.values()).collect();
        let saved = self.before.folder.backup_files(backup).filter(|(path, _)| !path.ends_with(".json"));
        for mark in saved.flat_map(|(_, text)| marks_in(text)).filter(|_| self.succeeded()) {
            if !values.iter().any(|value| value.contains(mark)) {
                report("a restore puts the backup into Moodle", None, format!("{mark} is not there"));
            }
        }
    }

    fn succeeded(&self) -> bool {
        self.outcome.code == Some(0)
    }

    /// The modules that the command was about, as the files have them afterwards.
    fn covered(&self) -> impl Iterator<Item = (u64, &Module)> {
        let is_covered = |module: &&Module| match self.command {
            Command::Push { manifest: None, .. } => true,
            Command::Push { manifest: Some(path), .. } | Command::PullOnly(path) => *path == module.manifest,
            Command::PullCourse => !self.before.folder.files.contains_key(&module.manifest),
            Command::Restore(_) => false,
        };
        let covered = self.after.folder.modules.iter().filter(is_covered);
        covered
            .filter_map(|module| Some((module.id.filter(|id| self.after.moodle.contains_key(id))?, module)))
    }

    /// The managed slots in which the files and Moodle differ afterwards.
    fn differences<'a>(&'a self, id: u64, module: &'a Module) -> impl Iterator<Item = (&'a Slot, String)> {
        let (here, there) = (&module.content, &self.after.moodle[&id].content);
        let is_managed =
            |slot: &&Slot| module.parts.contains(&slot.part) && slot.part.is_settable(self.route);
        let describe =
            |slot| (slot, format!("{slot} is {:?} here and {:?} in Moodle", here.get(slot), there.get(slot)));
        here.differences(there).into_iter().filter(is_managed).map(describe)
    }

    /// Each slot that the run changed in Moodle and that the credentials can read, with its old and new value.
    fn readable_changes(&self) -> impl Iterator<Item = (u64, &Slot, &str, &str)> {
        self.before.moodle.iter().flat_map(move |(&id, old)| {
            let new = &self.after.moodle[&id].content;
            let slots = old.content.differences(new).into_iter();
            let readable = slots.filter(move |slot| slot.part.is_readable(&old.kind, self.route));
            readable.map(move |slot| (id, slot, old.content.get(slot), new.get(slot)))
        })
    }
}

/// Takes a rule, the id of the module that breaks it, and how it does.
trait Report: FnMut(&'static str, Option<u64>, String) {}

impl<F: FnMut(&'static str, Option<u64>, String)> Report for F {}
