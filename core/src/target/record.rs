//! The record of a course: which item is which, and what was last pushed. Its field names are a stored format.
//!
//! One copy lies in the course, for every clone. Each clone has another, which is ahead while a push is under way.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::{Deserialize, Serialize, Serializer};

use super::Sketch;
use crate::{Address, Base, CourseId, Kind, RemoteId, Setting};

const FORMER_ADDRESSES: usize = 4;

/// For each parent by [`order_key`], the managed items in it as both sides last agreed.
pub(super) type Orders = BTreeMap<String, Vec<RemoteId>>;

pub(super) fn order_key(parent: Option<RemoteId>) -> String {
    parent.map_or("course".into(), RemoteId::slug)
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CourseRecord {
    pub(super) site: String,
    pub(super) course: CourseId,
    pub(super) entries: Vec<Entry>,
    /// As the last push from any clone left them.
    pub(super) orders: Orders,
    /// The sketches of items that mdl does not manage, by their slugs, so that each is read only once.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) others: BTreeMap<String, Sketch>,
    /// Only in a clone: the orders as it last agreed on them.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) own_orders: Orders,
    /// Only in a clone: whether it has changes that the copy in the course lacks.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) is_ahead: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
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
    /// As the last push from any clone left them, without their texts. With no id, what was sent.
    #[serde(serialize_with = "without_secrets")]
    pub bases: BTreeMap<String, Base>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub origin: Origin,
    /// The visibility that a new item has yet to be given.
    #[serde(default, skip_serializing_if = "is_default")]
    pub starts_visible: Option<bool>,
    /// Whether mdl has yet to put it in its place, so that its place now is nobody's choice.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_unplaced: bool,
    /// Whether its file is gone and mdl has hidden it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_pruned: bool,
    /// That of the binding which `bases` were last taken from.
    #[serde(default, skip_serializing_if = "is_default")]
    pub stamp: Option<u64>,
}

/// How an entry came by its id, until a push has found or made the two sides the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Origin {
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
        }
    }

    pub fn remember_address(&mut self, former: Address) {
        self.former.retain(|other| *other != former && *other != self.address);
        if former != self.address {
            self.former.insert(0, former);
            self.former.truncate(FORMER_ADDRESSES);
        }
    }
}

impl CourseRecord {
    pub(super) fn new(site: String, course: CourseId) -> Self {
        let (entries, orders, others, own_orders) = Default::default();
        Self { site, course, entries, orders, others, own_orders, is_ahead: false }
    }

    /// Whether the file at `address` is known to be in Moodle.
    pub fn has(&self, address: &Address) -> bool {
        self.entries.iter().any(|entry| entry.address == *address && entry.id.is_some())
    }

    pub(super) fn is_of(&self, site: &str, course: CourseId) -> bool {
        self.site == site && self.course == course
    }

    /// A clone's copy with that in the course. Where both have an item, the one that is ahead says where its file is.
    pub(super) fn merged(self, stored: Self) -> Self {
        let (is_ahead, own_orders) = (self.is_ahead, self.own_orders.clone());
        let (mut first, second) = if is_ahead { (self, stored) } else { (stored, self) };
        let by_id: HashMap<_, _> =
            first.entries.iter().enumerate().filter_map(|(index, entry)| Some((entry.id?, index))).collect();
        let taken: HashSet<_> =
            first.entries.iter().map(|entry| (entry.address.clone(), entry.kind)).collect();
        for entry in second.entries {
            match entry.id.and_then(|id| by_id.get(&id)) {
                Some(&index) => {
                    first.entries[index].remember_address(entry.address);
                    if is_ahead {
                        first.entries[index].bases.extend(entry.bases);
                        first.entries[index].stamp = entry.stamp;
                    }
                }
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
        Self { own_orders, is_ahead, ..first }
    }

    /// Takes in what another clone has stored since `before` was read, where this one has changed nothing.
    pub(super) fn catch_up(&mut self, before: &Self, now: Self) {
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
        for (parent, order) in now.orders {
            if self.orders.get(&parent) == before.orders.get(&parent) {
                self.orders.insert(parent, order);
            }
        }
    }

    /// Whether another clone would act differently by it than by `stored`, beyond a download more or less.
    pub(super) fn differs_from(&self, stored: &Self) -> bool {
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
            || essence(self) != essence(stored)
    }
}
