//! What the oracle remembers: who wrote each thing in Moodle, and what each clone has seen.

use std::collections::{BTreeMap, BTreeSet};

use super::content::{Content, Part, PublishedCourse, Slot};
use super::folder::{Folder, Module};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Writer {
    /// A push from the clone with this index.
    Push(usize),
    /// A push from a clone whose `.mdl/` has since been lost.
    FormerClone,
    /// A restore counts as an edit in Moodle.
    Restore,
    Colleague,
}

#[derive(Default)]
pub struct History {
    /// Who last changed each slot in Moodle.
    writers: BTreeMap<(u64, Slot), Writer>,
    /// The modules that a push created and whose id no manifest has got yet, each with the clone that pushed.
    pub unclaimed: BTreeMap<u64, usize>,
    pub clones: [Seen; 2],
}

#[derive(Default)]
pub struct Seen {
    /// The modules that a run has dealt with in full.
    pub known: BTreeSet<u64>,
    /// The marks that a person has taken out of the files.
    pub replaced: BTreeSet<String>,
    /// The values that mdl has found in the files since both sides last agreed on the slot.
    values: BTreeMap<(u64, Slot), BTreeSet<String>>,
    /// The modules that nobody else has touched since both sides agreed, with the parts managed ever since.
    undisputed: BTreeMap<u64, BTreeSet<Part>>,
}

impl History {
    /// Who last changed the slot, unless that was a push from `clone`.
    pub fn foreign_writer(&self, clone: usize, id: u64, slot: &Slot) -> Option<Writer> {
        self.writers.get(&(id, slot.clone())).copied().filter(|writer| *writer != Writer::Push(clone))
    }

    /// Whether anyone but `clone` was the last to change some slot of the module.
    pub fn has_foreign_writer(&self, clone: usize, id: u64) -> bool {
        self.writers.iter().any(|((other, _), writer)| *other == id && *writer != Writer::Push(clone))
    }

    pub fn note_moodle(&mut self, writer: Writer, before: &PublishedCourse, after: &PublishedCourse) {
        let nothing = Content::default();
        for (&id, now) in after.iter().filter(|(id, now)| before.get(id) != Some(now)) {
            let old = before.get(&id);
            for slot in now.content.differences(old.map_or(&nothing, |old| &old.content)) {
                // The visibility that a module starts with is nobody's edit.
                if old.is_some() || slot.part != Part::Visible {
                    self.writers.insert((id, slot.clone()), writer);
                }
            }
            for (clone, seen) in self.clones.iter_mut().enumerate() {
                if writer != Writer::Push(clone) {
                    seen.undisputed.remove(&id);
                } else if old.is_none() {
                    self.unclaimed.insert(id, clone);
                }
            }
        }
        self.writers.retain(|(id, _), _| after.contains_key(id));
        self.clones.iter_mut().for_each(|seen| seen.values.retain(|(id, _), _| after.contains_key(id)));
    }

    /// The clone has lost its `.mdl/`, so it knows nothing of its earlier pushes.
    pub fn forget(&mut self, clone: usize) {
        self.clones[clone] = Seen::default();
        let own = self.writers.values_mut().filter(|writer| **writer == Writer::Push(clone));
        own.for_each(|writer| *writer = Writer::FormerClone);
    }
}

impl Seen {
    pub fn has_had(&self, id: u64, slot: &Slot, value: &str) -> bool {
        self.values.get(&(id, slot.clone())).map_or(value.is_empty(), |values| values.contains(value))
    }

    pub fn is_undisputed(&self, id: u64, module: &Module) -> bool {
        self.undisputed.get(&id).is_some_and(|parts| module.parts.is_subset(parts))
    }

    /// A person has changed the files.
    pub fn note_edit(&mut self, before: &Folder, after: &Folder) {
        self.replaced.extend(before.marks().difference(&after.marks()).map(|mark| mark.to_string()));
    }

    /// mdl has run on these files.
    pub fn note_files(&mut self, folder: &Folder) {
        for (id, module) in folder.modules.iter().filter_map(|module| Some((module.id?, module))) {
            for slot in module.content.0.keys() {
                self.values.entry((id, slot.clone())).or_insert_with(|| [String::new()].into());
            }
            for ((_, slot), values) in self.values.iter_mut().filter(|((other, _), _)| *other == id) {
                values.insert(module.content.get(slot).into());
            }
            self.undisputed.entry(id).and_modify(|parts| parts.retain(|part| module.parts.contains(part)));
        }
    }

    /// Until a run has dealt with a module in full, any run may take what Moodle holds as its starting point.
    pub fn note_first_sight(&mut self, id: u64, published: &Content) {
        for (slot, value) in published.0.iter().filter(|_| !self.known.contains(&id)) {
            let is_setting = matches!(slot.part, Part::Name | Part::Visible);
            if is_setting || self.values.contains_key(&(id, slot.clone())) {
                self.values.entry((id, slot.clone())).or_default().insert(value.clone());
            }
        }
    }

    /// A run has dealt with the module in full, and Moodle now holds `published`.
    pub fn note_success(&mut self, id: u64, module: &Module, published: &Content, stays_disputed: bool) {
        if self.known.insert(id) {
            // A manifest may take up a name or visibility that has stayed as this clone first found it.
            let settings =
                published.0.iter().filter(|(slot, _)| matches!(slot.part, Part::Name | Part::Visible));
            for (slot, value) in settings {
                self.values.entry((id, slot.clone())).or_default().insert(value.clone());
            }
        }
        let differences = module.content.differences(published);
        for ((_, slot), values) in self.values.iter_mut().filter(|((other, _), _)| *other == id) {
            if module.parts.contains(&slot.part) && !differences.contains(slot) {
                *values = [published.get(slot).to_owned()].into();
            }
        }
        if !stays_disputed && differences.iter().all(|slot| !module.parts.contains(&slot.part)) {
            self.undisputed.insert(id, module.parts.clone());
        }
    }
}
