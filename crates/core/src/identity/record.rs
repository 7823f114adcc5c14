//! The record of a course: which item is which, and what was last pushed. Its field names are a stored format.
//!
//! One copy lies in the course, for every clone. Each clone has another, which is ahead while a push is under way.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::{Deserialize, Serialize, Serializer};

use super::descent::{Descent, PATH};
use super::{Details, Member, Sketch, Versions};
use crate::{Address, Attr, Base, CourseId, Kind, RemoteId, Setting};

const FORMER_ADDRESSES: usize = 4;
const EARLIER_CONTENTS: usize = 32;

/// For each parent by [`order_key`], the managed items in it as both sides last agreed.
pub(crate) type Orders = BTreeMap<String, Vec<RemoteId>>;

pub(crate) fn order_key(parent: Option<RemoteId>) -> String {
    parent.map_or("course".into(), RemoteId::slug)
}

/// What the record keeps of an item that was deleted, so that older files do not bring it back.
pub(crate) fn trace(address: &Address, name: &str) -> u32 {
    super::sketch::hash(&[&address.to_string(), &super::adopt::plain(name)])
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CourseRecord {
    pub(crate) site: String,
    pub(crate) course: CourseId,
    pub(crate) entries: Vec<Entry>,
    /// As the last push from any clone left them.
    pub(crate) orders: Orders,
    /// The sketches of items that mdl does not manage, by their slugs, so that each is read only once.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) others: BTreeMap<String, Sketch>,
    /// Hashes of what has been among some clone's [`super::Local::parts`] and `private_contents`.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) parts: BTreeSet<u32>,
    /// See [`trace`]. Of the items that are gone from Moodle and from the files of some clone.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) deleted: BTreeSet<u32>,
    /// That of the course's dates, by its IANA name.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) timezone: Option<String>,
    /// Only in a clone: each item's file as it last had it, by the item's slug.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) own_files: BTreeMap<String, OwnFile>,
    /// Only in a clone: the [`Entry::prunings`] of when it was last without an item's file, until it has that again.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) own_prunings: BTreeMap<String, u32>,
    /// Only in a clone: the orders as it last agreed on them.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) own_orders: Orders,
    /// Only in a clone: whether it has changes that the copy in the course lacks.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) is_ahead: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub address: Address,
    /// The manifest's `id`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub key: Option<String>,
    /// Where it was before it was renamed, the latest first.
    #[serde(default, skip_serializing_if = "is_default")]
    pub former: Vec<Address>,
    pub kind: Kind,
    /// `None` until it is known to be created.
    pub id: Option<RemoteId>,
    /// With no id: the highest id of its kind before it could have been created.
    #[serde(default, skip_serializing_if = "is_default")]
    pub after: u64,
    /// In Moodle.
    pub name: String,
    pub sketch: Sketch,
    #[serde(default, skip_serializing_if = "is_default")]
    pub details: Option<Details>,
    /// Of the [`Details`] that it had before, the oldest first. If it was told to be new, of those that its path had then.
    #[serde(default, skip_serializing_if = "is_default")]
    pub earlier: Vec<u32>,
    /// Whether the user has said that the file at `address` is this item, and no push has followed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_told: bool,
    /// By the names of `bases`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub descents: BTreeMap<String, Descent>,
    /// As the last push from any clone left them, without their texts. With no id, what was sent.
    #[serde(serialize_with = "without_secrets")]
    pub bases: BTreeMap<String, Base>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub origin: Origin,
    /// The visibility that a new item has yet to be given.
    #[serde(default, skip_serializing_if = "is_default")]
    pub starts_visible: Option<bool>,
    /// Whether its files have ever hidden it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub was_withheld: bool,
    /// Of a subchapter: whether somebody had hidden it in Moodle when its main chapter was last seen shown.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_hidden_alone: bool,
    /// Whether mdl has yet to put it in its place, so that its place now is nobody's choice.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_unplaced: bool,
    /// Whether its file is gone and mdl has hidden it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_pruned: bool,
    /// How often it has been pruned.
    #[serde(default, skip_serializing_if = "is_default")]
    pub prunings: u32,
    /// Whether a push has seen its file gone, and no other file that it could be.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_removed: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub unfinished: Option<Unfinished>,
    /// That of the binding which `bases` were last taken from.
    #[serde(default, skip_serializing_if = "is_default")]
    pub stamp: Option<u64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct OwnFile {
    pub address: Address,
    pub name: String,
    pub sketch: Sketch,
    pub details: Details,
    /// Whether a pull has written this content, so that it is what Moodle had.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_pulled: bool,
}

/// What a push has said that it is about to do. If that is cut off, any clone goes on with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unfinished {
    Creation,
    /// Adding, removing or moving some.
    Questions,
}

/// How an entry came by its id, until a push has found or made the two sides the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Origin {
    #[default]
    Known,
    /// It was in Moodle already, and nothing is known of who changed what.
    Adopted,
    /// Moodle has copied it from the item that the bases are about.
    Copied,
    /// The user has said that it is none of the items that are in Moodle.
    Distinct,
}

fn without_secrets<S: Serializer>(bases: &BTreeMap<String, Base>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(bases.iter().filter(|(attr, _)| !Setting::is_secret(attr)))
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Entry {
    pub fn new(address: Address, kind: Kind, id: Option<RemoteId>, origin: Origin) -> Self {
        let (key, former, after, name, sketch, bases, starts_visible, is_unplaced, is_pruned) =
            Default::default();
        Self {
            address,
            key,
            former,
            kind,
            id,
            after,
            name,
            sketch,
            bases,
            origin,
            starts_visible,
            is_unplaced,
            is_pruned,
            stamp: None,
            details: None,
            earlier: Vec::new(),
            is_told: false,
            was_withheld: false,
            is_hidden_alone: false,
            descents: BTreeMap::new(),
            prunings: 0,
            is_removed: false,
            unfinished: None,
        }
    }

    /// Whether the last push of its visibility has hidden it. Pruning it then hides nothing that its file's return may show.
    pub fn was_pushed_hidden(&self) -> bool {
        let base = self.bases.get(&Attr::Visible.to_string());
        base.is_some_and(|base| base.local == Some(crate::fingerprint::of_flag(false)))
    }

    /// Whether it was last pushed or pulled as shown.
    pub fn was_shown(&self) -> bool {
        let (base, shown) = (self.bases.get(&Attr::Visible.to_string()), crate::fingerprint::of_flag(true));
        base.is_some_and(|base| {
            base.local.as_ref().map_or(base.remote.contains(&shown), |local| *local == shown)
        })
    }

    pub fn take_content(&mut self, member: &Member) {
        let old =
            self.details.replace(member.details.clone()).filter(|old| old.whole != member.details.whole);
        self.earlier.extend(old.map(|old| old.whole[0]));
        self.earlier.drain(..self.earlier.len().saturating_sub(EARLIER_CONTENTS));
        self.sketch = member.sketch.clone();
    }

    /// Its file has been moved there, with these versions.
    pub fn move_to(&mut self, address: &Address, versions: impl FnOnce() -> Versions) {
        if self.address != *address {
            let former = std::mem::replace(&mut self.address, address.clone());
            let paths = [&former, address].map(Address::to_string);
            self.descents.entry(PATH.into()).or_default().note(
                [&paths[0], &paths[1]],
                versions(),
                Attr::Name,
                None,
            );
            self.remember_address(former);
        }
    }

    /// Takes in `stored`, the same item in the course's copy, while this clone's copy is ahead.
    fn take_newer(&mut self, mut stored: Self) {
        let none = Descent::default();
        let is_newer = |own: &Self, other: &Self, key: &str| {
            own.descents.get(key).is_some_and(|own| own.continues(other.descents.get(key).unwrap_or(&none)))
        };
        let ahead: Vec<_> =
            self.descents.keys().filter(|key| is_newer(self, &stored, key)).cloned().collect();
        let has_content = |key: &String| !key.starts_with('/');
        if stored.descents.keys().any(|key| has_content(key) && is_newer(&stored, self, key)) {
            (self.sketch, self.details, self.earlier) =
                (stored.sketch.clone(), stored.details.clone(), stored.earlier.clone());
        }
        if is_newer(&stored, self, PATH) {
            std::mem::swap(&mut self.address, &mut stored.address);
        }
        if stored.prunings > self.prunings {
            (self.is_pruned, self.prunings, self.starts_visible) =
                (stored.is_pruned, stored.prunings, stored.starts_visible);
        }
        self.bases.extend(stored.bases.into_iter().filter(|(key, _)| !ahead.contains(key)));
        self.descents.extend(stored.descents.into_iter().filter(|(key, _)| !ahead.contains(key)));
        self.was_withheld |= stored.was_withheld;
        self.is_unplaced &= stored.is_unplaced;
        self.stamp = stored.stamp.filter(|_| ahead.is_empty());
        self.remember_address(stored.address);
    }

    fn remember_address(&mut self, former: Address) {
        self.former.retain(|other| *other != former && *other != self.address);
        if former != self.address {
            self.former.insert(0, former);
            self.former.truncate(FORMER_ADDRESSES);
        }
    }
}

impl CourseRecord {
    /// Version 1 has no details, no descents, and nothing of pushes that are under way.
    pub const VERSION: u64 = 2;

    pub(crate) fn new(site: String, course: CourseId) -> Self {
        let (entries, orders, others, parts, timezone, own_orders, own_files, own_prunings) =
            Default::default();
        Self {
            site,
            course,
            entries,
            orders,
            others,
            parts,
            deleted: BTreeSet::new(),
            timezone,
            own_orders,
            own_files,
            own_prunings,
            is_ahead: false,
        }
    }

    pub fn timezone(&self) -> Option<&str> {
        self.timezone.as_deref()
    }

    pub(crate) fn own_file(&self, entry: &Entry) -> Option<&OwnFile> {
        self.own_files.get(&entry.id?.slug())
    }

    /// A member that is not ready has only its path noted, since it has yet to be judged.
    pub(crate) fn note_own_file(&mut self, id: RemoteId, member: &Member) {
        let Member { address, name, sketch, details, .. } = member.clone();
        match self.own_files.get_mut(&id.slug()) {
            Some(own) if !member.is_ready => own.address = address,
            _ if member.is_ready => {
                let is_pulled =
                    self.own_files.get(&id.slug()).is_some_and(|own| own.is_pulled && own.details == details);
                self.own_files.insert(id.slug(), OwnFile { address, name, sketch, details, is_pulled });
            }
            _ => {}
        }
    }

    /// Whether the file at `address` is known to be in Moodle.
    pub fn has(&self, address: &Address) -> bool {
        self.entries.iter().any(|entry| entry.address == *address && entry.id.is_some())
    }

    pub(crate) fn is_of(&self, site: &str, course: CourseId) -> bool {
        self.site == site && self.course == course
    }

    /// A clone's copy with that in the course. Where both have an item, the one that is ahead says where its file is.
    pub(crate) fn merged(self, stored: Self) -> Self {
        let (is_ahead, own_orders) = (self.is_ahead, self.own_orders.clone());
        let (own_files, own_prunings) = (self.own_files.clone(), self.own_prunings.clone());
        let timezone = stored.timezone.clone().or(self.timezone.clone());
        let (mut first, second) = if is_ahead { (self, stored) } else { (stored, self) };
        let by_id: HashMap<_, _> =
            first.entries.iter().enumerate().filter_map(|(index, entry)| Some((entry.id?, index))).collect();
        let taken: HashSet<_> =
            first.entries.iter().map(|entry| (entry.address.clone(), entry.kind)).collect();
        for entry in second.entries {
            match entry.id.and_then(|id| by_id.get(&id)) {
                Some(&index) if is_ahead => first.entries[index].take_newer(entry),
                Some(&index) => first.entries[index].remember_address(entry.address),
                None if entry.id.is_some() && is_ahead
                    || !taken.contains(&(entry.address.clone(), entry.kind)) =>
                {
                    first.entries.push(entry);
                }
                None => {}
            }
        }
        for (parent, order) in second.orders {
            if is_ahead || !first.orders.contains_key(&parent) {
                first.orders.insert(parent, order);
            }
        }
        first.others.extend(second.others);
        first.parts.extend(second.parts);
        first.deleted.extend(second.deleted);
        Self { timezone, own_orders, own_files, own_prunings, is_ahead, ..first }
    }

    /// Takes in what another clone has stored since `before` was read, where this one has changed nothing.
    pub(crate) fn catch_up(&mut self, before: &Self, now: Self) {
        let old: HashMap<_, _> = before.entries.iter().map(|entry| (entry.id, entry)).collect();
        for entry in now.entries.into_iter().filter(|entry| entry.id.is_some()) {
            let old = old.get(&entry.id).copied();
            if old != Some(&entry) {
                match self.entries.iter_mut().find(|own| own.id == entry.id) {
                    Some(own) if Some(&*own) == old => *own = entry,
                    Some(_) => {}
                    None => self.entries.push(entry),
                }
            }
        }
        self.parts.extend(now.parts);
        self.deleted.extend(now.deleted);
        for (parent, order) in now.orders {
            if self.orders.get(&parent) == before.orders.get(&parent) {
                self.orders.insert(parent, order);
            }
        }
    }

    /// Whether another clone would act differently by it than by `stored`, beyond a download more or less.
    pub(crate) fn differs_from(&self, stored: &Self) -> bool {
        let essence = |record: &Self| -> BTreeMap<_, _> {
            let bare = |entry: &Entry| {
                let pushed = entry
                    .bases
                    .iter()
                    .filter(|(attr, _)| !Setting::is_secret(attr))
                    .filter_map(|(attr, base)| Some((attr.clone(), base.local.clone()?)));
                (
                    Entry { bases: BTreeMap::new(), former: Vec::new(), stamp: None, ..entry.clone() },
                    pushed.collect::<Vec<_>>(),
                )
            };
            record.entries.iter().map(|entry| ((entry.id, entry.address.clone()), bare(entry))).collect()
        };
        !stored.is_of(&self.site, self.course)
            || self.orders != stored.orders
            || self.timezone != stored.timezone
            || self.parts != stored.parts
            || self.deleted != stored.deleted
            || essence(self) != essence(stored)
    }
}
