//! What the oracle remembers: who wrote each thing in Moodle, and what each clone has seen.

use std::collections::{BTreeMap, BTreeSet};

use mdl_core::Attr;

use crate::content::{Content, Part};
use crate::moodle::Save;
use crate::store::{Key, Manifests};

#[derive(Default)]
pub struct History {
    /// The manifest that mdl made each module from.
    pub origins: BTreeMap<u64, Key>,
    pub clones: [Seen; 2],
}

/// All that concerns one clone. A fresh clone starts with none of it.
#[derive(Default)]
pub struct Seen {
    /// Every mark that has been in the files. One that is no longer there was replaced by the author.
    pub marks: BTreeSet<String>,
    /// The attributes that this clone's pushes were the last to change.
    pub own: BTreeSet<(u64, Attr)>,
    /// The modules that someone else was the last to save.
    pub saved_by_others: BTreeSet<u64>,
    /// The modules that a push has dealt with.
    pub known: BTreeSet<u64>,
    /// What a push may take for no edit: the values that mdl has met here since both sides last agreed.
    pub values: BTreeMap<(Key, Option<u64>), Values>,
    /// The modules that a push made and whose id no manifest has got, each with what others have changed in it.
    pub unclaimed: BTreeMap<u64, BTreeSet<Attr>>,
    pub agreements: BTreeMap<u64, Agreement>,
}

pub type Values = BTreeMap<Attr, BTreeSet<Part>>;

/// A module whose last push had no fault and left nothing in dispute.
#[derive(Default)]
pub struct Agreement {
    /// What the files gave then.
    pub content: Content,
    /// What others had changed by then, and the push has left in place.
    pub kept: BTreeSet<Attr>,
    /// What others have changed since.
    pub edited: BTreeSet<Attr>,
}

impl History {
    /// `pusher` is the clone whose push it was. A restore counts as an edit in Moodle.
    pub fn note_save(&mut self, save: &Save, pusher: Option<usize>) {
        let changed = || save.changes().map(|(attr, ..)| attr);
        for (clone, seen) in self.clones.iter_mut().enumerate() {
            if pusher == Some(clone) {
                seen.own.extend(changed().map(|attr| (save.id, attr)));
                seen.saved_by_others.remove(&save.id);
                continue;
            }
            seen.saved_by_others.insert(save.id);
            changed().for_each(|attr| _ = seen.own.remove(&(save.id, attr)));
            seen.unclaimed.entry(save.id).and_modify(|edited| edited.extend(changed()));
            if let Some(agreement) = seen.agreements.get_mut(&save.id) {
                agreement.edited.extend(changed());
            }
        }
    }
}

impl Seen {
    pub fn note_marks(&mut self, manifests: &Manifests) {
        let parts = manifests.values().flat_map(|manifest| manifest.content.values());
        self.marks.extend(parts.flat_map(Part::marks).map(String::from));
    }

    /// Until both sides agree on an attribute, it may also be empty.
    pub fn note_value(&mut self, key: Key, id: Option<u64>, attr: Attr, part: &Part) {
        let values = self.values.entry((key, id)).or_default().entry(attr);
        values.or_insert_with(|| [Part::empty(attr).without_links()].into()).insert(part.without_links());
    }

    pub fn has_met(&self, key: Key, id: u64, attr: Attr, part: &Part) -> bool {
        let values = self.values.get(&(key, Some(id))).and_then(|values| values.get(&attr));
        values.map_or(*part == Part::empty(attr), |values| values.contains(&part.without_links()))
    }
}
