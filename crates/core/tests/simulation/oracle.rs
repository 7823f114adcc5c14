//! Judges one run by Moodle's journal, the files, the backups and what the user was told.
//! It uses neither mdl's comparison nor its records.

use std::collections::BTreeSet;

use mdl_core::{Area, Attr, Kind, PushMode};

use crate::content::{Content, Part, mark_in};
use crate::driver::Profile;
use crate::history::{Agreement, History, Seen};
use crate::moodle::{Actor, Module, Moodle, Save};
use crate::run::{Command, Report, Told};
use crate::store::{Folder, Key, Manifests, dead_link, render};

/// The error is the broken rule, and how it was broken.
pub type Verdict = Result<(), String>;

macro_rules! require {
    ($holds:expr, $($violation:tt)*) => {
        if !$holds {
            return Err(format!($($violation)*));
        }
    };
}
pub(crate) use require;

pub struct Run<'a> {
    pub profile: Profile,
    pub clone: usize,
    pub command: &'a Command,
    /// `None` if the run failed as a whole or was killed.
    pub report: Option<&'a Report>,
    pub had_fault: bool,
    pub saves: &'a [Save],
    pub manifests_before: &'a Manifests,
    pub folder: &'a Folder,
    pub moodle: &'a Moodle,
}

impl Run<'_> {
    /// Also adds the run to `history`. Gives how many items had edits on both sides that both had to be kept.
    pub fn judge(&self, history: &mut History) -> Result<usize, String> {
        self.note_start(&mut history.clones[self.clone]);
        for save in self.saves {
            let is_push = save.actor == Actor::Mdl && matches!(self.command, Command::Push(..));
            if save.actor == Actor::Mdl {
                self.check_nothing_is_lost(save, &history.clones[self.clone])?;
            }
            if is_push {
                let key = self.check_ownership(save, history)?;
                self.check_overwrites(save, key, &mut history.clones[self.clone])?;
                self.check_links(save, key)?;
            }
            history.note_save(save, is_push.then_some(self.clone));
        }
        let mut merges = 0;
        for &key in self.command.keys() {
            let Some(id) = self.folder.manifests[&key].id else { continue };
            let seen = &mut history.clones[self.clone];
            if self.manifests_before[&key].id.is_none() {
                require!(
                    history.origins.get(&id) == Some(&key),
                    "nobody's module is adopted: {key}.md got {id}"
                );
                seen.unclaimed.remove(&id);
            }
            if let Some(module) = self.moodle.modules.get(&id) {
                merges += usize::from(self.check_undisputed(key, id, module, seen)?);
                self.check_success(key, id, module, seen)?;
            }
        }
        self.check_restore(&mut history.clones[self.clone])?;
        Ok(merges)
    }

    fn note_start(&self, seen: &mut Seen) {
        seen.note_marks(self.manifests_before);
        for &key in self.command.keys() {
            let manifest = &self.folder.manifests[&key];
            let id = manifest.id;
            if self.manifests_before[&key].id != id {
                let values = seen.values.remove(&(key, None)).unwrap_or_default();
                values.iter().for_each(|(&attr, parts)| {
                    parts.iter().for_each(|part| seen.note_value(key, id, attr, part))
                });
            }
            manifest.content.iter().for_each(|(&attr, part)| seen.note_value(key, id, attr, part));
            // A manifest may take up a name, visibility or setting that has stayed as this clone first found it.
            let Some(new) = id.filter(|id| !seen.known.contains(id)) else { continue };
            let earlier = self.saves.iter().filter(|save| save.id == new).map(|save| &save.before);
            for content in earlier.chain(self.moodle.modules.get(&new).map(|module| &module.content)) {
                // So may a later push replace what a first one has backed up and failed to replace.
                let given = manifest.content.keys().copied().filter(|_| self.had_fault);
                for attr in content.keys().copied().filter(|attr| attr.area().is_none()).chain(given) {
                    seen.note_value(key, id, attr, &content[&attr]);
                }
            }
        }
    }

    fn check_nothing_is_lost(&self, save: &Save, seen: &Seen) -> Verdict {
        let in_files = self.folder.manifests.values().map(|manifest| &manifest.content);
        let in_backups = self.folder.backups.iter().map(|backup| &backup.content);
        let copies = in_files.chain(in_backups).chain([&save.after.content]).flat_map(Content::values);
        let is_kept = |mark| copies.clone().flat_map(Part::marks).any(|other| other == mark);
        let id = save.id;
        for (attr, old, new) in self.readable_changes(save) {
            for mark in old.marks() {
                require!(
                    seen.marks.contains(mark) || is_kept(mark),
                    "nothing is lost: ~{mark}~ in {attr} of {id}"
                );
            }
            for (name, body) in old.files().filter(|(name, _)| new.files().all(|(other, _)| other != *name)) {
                require!(
                    mark_in(body).is_some_and(is_kept),
                    "a deleted file is recoverable: {name} in {attr} of {id}"
                );
            }
        }
        Ok(())
    }

    /// Gives the manifest that the save was for.
    fn check_ownership(&self, save: &Save, history: &mut History) -> Result<Key, String> {
        let is_its = |key: &&Key| match save.is_creation {
            true => {
                let manifest = &self.manifests_before[key];
                manifest.id.is_none() && manifest.content[&Attr::Name] == save.after.content[&Attr::Name]
            }
            false => self.folder.manifests[key].id == Some(save.id),
        };
        let key = self.command.keys().iter().find(is_its);
        let &key = key.ok_or_else(|| format!("a push writes only its own items: {} was saved", save.id))?;
        if save.is_creation {
            let unclaimed = &mut history.clones[self.clone].unclaimed;
            for (id, edited) in unclaimed.extract_if(.., |id, _| history.origins[id] == key) {
                // Force creates another if the first was edited, and a renamed one may be past recognition.
                let is_excused = !self.moodle.modules.contains_key(&id)
                    || edited.contains(&Attr::Name)
                    || !self.is_careful() && edited.iter().any(|attr| *attr != Attr::Visible);
                require!(is_excused, "nothing exists twice: {id} and {} were made from {key}.md", save.id);
            }
            unclaimed.insert(save.id, BTreeSet::new());
            history.origins.insert(save.id, key);
        }
        Ok(key)
    }

    fn check_overwrites(&self, save: &Save, key: Key, seen: &mut Seen) -> Verdict {
        let id = save.id;
        // A clone that has not dealt with a module backs up and sends.
        for (attr, old, _) in
            self.readable_changes(save).filter(|_| self.is_careful() && seen.known.contains(&id))
        {
            require!(
                seen.own.contains(&(id, attr)) || seen.has_met(key, id, attr, old),
                "a careful push overwrites nobody else's edit: {attr} of {id} was {old:?}"
            );
        }
        // If the answer is lost, the old value coming back looks like a write that never arrived.
        save.changes().for_each(|(attr, old, _)| seen.note_value(key, Some(id), attr, old));
        seen.known.insert(id);
        Ok(())
    }

    /// A commit may not bring it about that students see a dead link. One that they saw before is not its doing.
    fn check_links(&self, save: &Save, key: Key) -> Verdict {
        for (attr, target) in &self.manifests_before[&key].links {
            let shows_dead_link = |content: &Content| {
                content[&Attr::Visible] == Part::Flag(true)
                    && content[attr].words().contains(&dead_link(*target))
            };
            let is_to_be_created =
                self.command.keys().contains(target) && self.manifests_before[target].id.is_none();
            require!(
                !is_to_be_created || shows_dead_link(&save.before) || !shows_dead_link(&save.after.content),
                "students see no dead link: {attr} of {} links to {target}.md",
                save.id
            );
        }
        Ok(())
    }

    /// Where the two sides have edited different attributes since they agreed, both edits stay and nothing is held.
    /// Says whether both sides had edits.
    fn check_undisputed(&self, key: Key, id: u64, module: &Module, seen: &mut Seen) -> Result<bool, String> {
        let Some(old) = seen.agreements.remove(&id).filter(|_| !self.had_fault) else { return Ok(false) };
        let content = self.wanted(key);
        let ours: Vec<_> =
            content.keys().copied().filter(|attr| old.content.get(attr) != content.get(attr)).collect();
        let theirs = &old.edited | &old.kept;
        let is_disputed = |attr: &Attr| {
            !old.content.contains_key(attr) || theirs.iter().any(|other| other.goes_with(*attr))
        };
        // With the token alone any save may hold a page, and a text cannot be sent back as it is.
        let may_be_held = self.profile == Profile::TokenAlone
            && (seen.saved_by_others.contains(&id) && module.kind == Kind::PAGE
                || theirs.iter().any(|attr| matches!(attr.area(), Some(Area::Text(_)))));
        let is_interrupted = self.saves.iter().any(|save| save.actor == Actor::Colleague && save.id == id);
        if ours.iter().any(is_disputed) || may_be_held || is_interrupted {
            return Ok(false);
        } else if let Command::Status(_) = self.command {
            seen.agreements.insert(id, old);
            return Ok(false);
        }
        // With nothing changed here, a new edit in Moodle is held, and force overwrites any.
        let contested = if self.is_careful() { &old.edited } else { &theirs };
        let has_new_link = |target| self.folder.manifests.get(target).is_some_and(|other| other.id.is_none());
        if (ours.is_empty() || !self.is_careful()) && contested.iter().any(|attr| content.contains_key(attr))
            || self.folder.manifests[&key].links.values().any(has_new_link)
        {
            return Ok(false);
        }
        const RULE: &str = "edits that nobody disputes are all kept";
        let told = self.told(key);
        require!(matches!(told, Some(Told::Done | Told::Kept)), "{RULE}: {key}.md was {told:?}");
        for attr in &ours {
            require!(module.content[attr] == content[attr], "{RULE}: {attr} of {key}.md was not sent");
        }
        for save in self.saves.iter().filter(|save| save.id == id) {
            require!(!ours.is_empty(), "{RULE}: {key}.md was sent with no change");
            for (attr, ..) in self.readable_changes(save) {
                require!(ours.contains(&attr), "{RULE}: {attr} of {id} was overwritten");
            }
        }
        let is_merge = !ours.is_empty() && !old.edited.is_empty();
        // What is not managed may differ unnoticed, but is in dispute anyway once it is managed.
        seen.agreements.insert(id, Agreement { content, kept: theirs, ..Agreement::default() });
        Ok(is_merge)
    }

    fn check_success(&self, key: Key, id: u64, module: &Module, seen: &mut Seen) -> Verdict {
        if self.told(key) != Some(&Told::Done) {
            return Ok(());
        }
        seen.known.insert(id);
        let content = self.wanted(key);
        for (&attr, part) in &content {
            let is_own = seen.own.contains(&(id, attr));
            if *part == module.content[&attr] {
                let values = seen.values.entry((key, Some(id))).or_default();
                values.insert(attr, [part.without_links()].into());
            } else {
                // A text with no attachments says nothing about files that someone else put there.
                let is_silent = matches!(attr, Attr::Files(Area::Text(_))) && *part == Part::empty(attr);
                require!(
                    !is_own && (is_silent || !self.profile.can_read(module, attr)),
                    "a push that succeeds has sent everything: {attr} of {key}.md is {part:?} here and {:?} in Moodle",
                    module.content[&attr]
                );
            }
        }
        if !self.had_fault && content.iter().all(|(attr, part)| module.content[attr] == *part) {
            seen.agreements.insert(id, Agreement { content, ..Agreement::default() });
        }
        Ok(())
    }

    fn check_restore(&self, seen: &mut Seen) -> Verdict {
        let Command::Restore(index) = *self.command else { return Ok(()) };
        let backup = &self.folder.backups[index];
        seen.agreements.remove(&backup.id);
        for (attr, part) in backup.content.iter().filter(|_| self.report.is_some()) {
            let is_back = self.moodle.modules[&backup.id].content[attr] == *part;
            require!(is_back, "a restore puts the backup into Moodle: {attr} of {}", backup.id);
        }
        Ok(())
    }

    fn is_careful(&self) -> bool {
        matches!(self.command, Command::Push(PushMode::Careful, _))
    }

    fn told(&self, key: Key) -> Option<&Told> {
        self.report?.get(&key)
    }

    /// What the files give after the run, as far as the driver can write it.
    fn wanted(&self, key: Key) -> Content {
        let mut content = render(&self.folder.manifests, key);
        content.retain(|&attr, _| self.profile.can_write(attr));
        content
    }

    /// What the credentials cannot read may be overwritten.
    fn readable_changes<'a>(&self, save: &'a Save) -> impl Iterator<Item = (Attr, &'a Part, &'a Part)> {
        let profile = self.profile;
        save.changes().filter(move |(attr, ..)| !save.is_creation && profile.can_read(&save.after, *attr))
    }
}
