//! Says which item in Moodle each member of the files is. Nothing in here does any I/O.
//!
//! Entries of the record are first found in Moodle, then members among the entries, and then the members
//! that are left among what mdl does not manage yet.

use std::collections::{HashMap, HashSet};

use super::adopt::{self, Look};
use super::record::{Entry, Origin, Unfinished, order_key, trace};
use super::sketch::hash;
use super::{
    Acquaintance, CourseRecord, Details, Local, Node, Sketch, Tree, is_record_page, pairing, solutions,
};
use crate::{Address, Attr, Kind, RemoteId, fingerprint};

/// A section, module or chapter of the files, as far as it matters for telling which one it is.
#[derive(Debug, Clone)]
pub struct Member {
    pub address: Address,
    /// The manifest's `id`.
    pub key: Option<String>,
    pub kind: Kind,
    pub name: String,
    /// The index of the member that it stands in. A module with none is created in the top section, and not moved.
    pub parent: Option<usize>,
    pub is_top: bool,
    /// A hand-written id, and whether it is one of the target's site.
    pub written_id: Option<(RemoteId, bool)>,
    pub sketch: Sketch,
    pub details: Details,
    /// The manifest's `visible`.
    pub visible: Option<bool>,
    /// How it would start without that.
    pub starts_visible: bool,
    /// Whether its files restrict it.
    pub is_restricted: bool,
    /// Its own settings that keep some student out today, each with its fingerprint.
    pub closing: Vec<(Attr, String)>,
    /// Whether its opening follows from a deadline, or is counted in weeks.
    pub has_implied_opening: bool,
    /// Whether this push is told to show it.
    pub is_asked_for: bool,
    /// Whether only its place in the folder makes it a member.
    pub is_implied: bool,
    /// If not, it is a draft or has errors. It keeps its item, and nothing is done with that.
    pub is_ready: bool,
    /// Whether students are not to get it as it is. Then its item may be pruned.
    pub is_private: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Identity {
    Known(RemoteId),
    /// With the address that it had.
    Renamed(RemoteId, Address),
    /// It was in Moodle already, and the record did not have it.
    Adopted(RemoteId),
    New,
    Unclear(Doubt),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Doubt {
    /// It was pushed, and is no longer in Moodle.
    Deleted,
    /// It was pushed, and may stand in a section that Moodle does not list for this user.
    Unlisted,
    /// Its hand-written id is not one of the target.
    Foreign(RemoteId),
    /// It may be one of these, each with its name in Moodle.
    MayBe(Vec<(RemoteId, String)>),
    /// Its file goes or went with another, or was private because of one.
    WasPart,
}

impl Doubt {
    /// For an item that was pushed and that `tree` lacks.
    pub(crate) fn of_missing(tree: &Tree) -> Self {
        if tree.lacks_sections { Self::Unlisted } else { Self::Deleted }
    }
}

impl Identity {
    pub(crate) fn candidates(&self) -> &[(RemoteId, String)] {
        if let Self::Unclear(Doubt::MayBe(nodes)) = self { nodes } else { &[] }
    }

    pub fn id(&self) -> Option<RemoteId> {
        match self {
            Self::Known(id) | Self::Renamed(id, _) | Self::Adopted(id) => Some(*id),
            Self::New | Self::Unclear(_) => None,
        }
    }
}

/// For each member, what it is and the index of its entry.
pub(crate) type Identified = Vec<(Identity, Option<usize>)>;

/// Gives the entries their ids in `tree`, where a copy or a lost answer has left them with none that holds.
pub(crate) fn find_entries(record: &mut CourseRecord, tree: &Tree, is_copy: bool) {
    let mut seen = HashSet::new();
    record.entries.retain(|entry| entry.id.is_none_or(|id| seen.insert(id)));
    // A blank section that a push chose and never named is not its own. Another clone may have taken it since.
    for entry in record.entries.iter_mut().filter(|entry| entry.kind == Kind::SECTION && entry.is_unplaced) {
        let node = entry.id.and_then(|id| tree.get(id));
        let unconfirmed = entry
            .bases
            .get(&Attr::Name.to_string())
            .filter(|base| base.local.is_none() && base.remote.len() > 1);
        if let Some((node, base)) = node.zip(unconfirmed)
            && (node.name.is_empty() || !base.remote.contains(&fingerprint::of_line(&node.name)))
        {
            entry.id = None;
        }
    }
    let lives = |entry: &Entry| {
        entry.id.filter(|&id| !is_copy && tree.get(id).is_some_and(|node| node.kind == entry.kind))
    };
    let mut ids: Vec<_> = record.entries.iter().map(lives).collect();
    if ids.iter().all(Option::is_some) && !is_copy {
        return;
    }
    let by_key: HashMap<_, _> =
        record.entries.iter().enumerate().map(|(index, entry)| (order_key(entry.id), index)).collect();
    let mut places = HashMap::new();
    for (parent, order) in &record.orders {
        let parent = by_key.get(parent).copied().filter(|&index| record.entries[index].id.is_some());
        places.extend(order.iter().enumerate().map(|(rank, &id)| (Some(id), (parent, rank))));
    }
    let look = |entry: &Entry| {
        let (parent, rank) = places.get(&entry.id).copied().unwrap_or_default();
        let after = if entry.id.is_none() && !is_copy { entry.after } else { 0 };
        Look { kind: entry.kind, name: adopt::plain(&entry.name), parent, rank, after }
    };
    let looks: Vec<_> = record.entries.iter().map(look).collect();
    // In a copy, the top section is the one that the record never had to place.
    let is_top = |entry: &Entry| {
        entry.kind == Kind::SECTION
            && entry.id.is_some()
            && record.orders.get(&order_key(None)).and_then(|order| order.first()) == entry.id.as_ref()
    };
    if let Some(top) = record.entries.iter().position(is_top).filter(|_| is_copy) {
        ids[top] = tree.top();
    }
    let unclaimed = unclaimed(tree, ids.iter().flatten().copied());
    adopt::pair_entries(&looks, &mut ids, &unclaimed);
    let mut new_ids = HashMap::new();
    for (entry, id) in record.entries.iter_mut().zip(&ids) {
        if let Some(id) = *id
            && (is_copy || entry.id != Some(id))
        {
            entry.origin = match (entry.id.replace(id), entry.origin) {
                (None, _) => Origin::Known,
                (Some(old), origin) => {
                    new_ids.insert(old, id);
                    if origin == Origin::Adopted { origin } else { Origin::Copied }
                }
            };
        }
    }
    let new_keys: HashMap<_, _> = new_ids.iter().map(|(&old, &new)| (old.slug(), new.slug())).collect();
    for orders in [&mut record.orders, &mut record.own_orders] {
        let renumbered = std::mem::take(orders).into_iter().filter_map(|(parent, order)| {
            let is_kept = !is_copy || parent == order_key(None);
            let order =
                order.into_iter().filter_map(|id| new_ids.get(&id).copied().or((!is_copy).then_some(id)));
            Some((new_keys.get(&parent).cloned().or(is_kept.then_some(parent))?, order.collect()))
        });
        *orders = renumbered.collect();
    }
    if is_copy {
        let mut ids = ids.iter();
        record.entries.retain(|_| ids.next().is_some_and(Option::is_some));
        record.others.clear();
    }
}

/// What mdl could take over: neither claimed, nor the top section, nor blank, nor the record.
pub(crate) fn unclaimed(tree: &Tree, claimed: impl IntoIterator<Item = RemoteId>) -> Vec<&Node> {
    let claimed: HashSet<_> = claimed.into_iter().chain(tree.top()).collect();
    let is_free = |node: &&Node| !claimed.contains(&node.id) && !is_record_page(node);
    tree.nodes().iter().filter(is_free).collect()
}

/// Also brings `record` up to date with it.
pub(crate) fn identify(local: &Local, record: &mut CourseRecord, tree: &Tree) -> Identified {
    let members = &local.members;
    let node = |entry: &Entry| entry.id.and_then(|id| tree.get(id)).filter(|node| node.kind == entry.kind);
    let mut identities = vec![Identity::New; members.len()];
    let mut entry_of = vec![None; members.len()];
    let mut is_open = vec![true; members.len()];
    for (index, member) in members.iter().enumerate() {
        let id = match member.written_id {
            Some((id, true)) if tree.get(id).is_some() => Some(id),
            Some((id, _)) => {
                (identities[index], is_open[index]) = (Identity::Unclear(Doubt::Foreign(id)), false);
                None
            }
            None => tree.top().filter(|_| member.is_top),
        };
        if let Some(id) = id {
            let known = record.entries.iter().position(|entry| entry.id == Some(id));
            entry_of[index] = Some(known.unwrap_or_else(|| {
                record.entries.push(Entry::new(
                    member.address.clone(),
                    member.kind,
                    Some(id),
                    Origin::Adopted,
                ));
                record.entries.len() - 1
            }));
            (identities[index], is_open[index]) = (Identity::Known(id), false);
        }
    }
    let part = |address: &Address| hash(&[&address.to_string()]);
    // A document that another file has stopped using does not take that file's activity.
    for (index, member) in members.iter().enumerate() {
        if is_open[index]
            && member.is_implied
            && member.kind == Kind::RESOURCE
            && record.parts.contains(&part(&member.address))
            && record.entries.iter().all(|entry| entry.address != member.address)
        {
            (identities[index], is_open[index]) = (Identity::Unclear(Doubt::WasPart), false);
        }
    }
    let is_paired =
        is_open.iter().zip(members).map(|(is_open, own)| *is_open && own.address.tasks().is_none());
    let doubts = pairing::pair(local, &is_paired.collect::<Vec<_>>(), record, tree, &mut entry_of);
    solutions::pair(members, record, |tasks| doubts.contains_key(&tasks), &mut entry_of);
    for (index, member) in members.iter().enumerate() {
        if !is_open[index] {
            continue;
        }
        let entry = entry_of[index].map(|entry| &record.entries[entry]);
        identities[index] = match (entry, entry.and_then(node), doubts.get(&index)) {
            (Some(entry), Some(node), _)
                if entry.address == member.address || local.lacks_move(record, member, entry) =>
            {
                Identity::Known(node.id)
            }
            (Some(entry), Some(node), _) => Identity::Renamed(node.id, entry.address.clone()),
            (Some(entry), None, _) if entry.id.is_some() => Identity::Unclear(Doubt::of_missing(tree)),
            (None, _, Some(nodes)) => Identity::Unclear(Doubt::MayBe(nodes.clone())),
            _ => Identity::New,
        };
        is_open[index] = matches!(identities[index], Identity::New | Identity::Unclear(Doubt::Deleted))
            && entry.is_none_or(|entry| entry.origin != Origin::Distinct);
    }
    let unclaimed = unclaimed(tree, record.entries.iter().filter_map(node).map(|node| node.id));
    adopt::pair_members(members, &is_open, &mut identities, &unclaimed, &record.others, tree);
    let before = record.entries.iter().filter(|entry| entry.origin == Origin::Adopted).map(|entry| entry.id);
    let now = identities.iter().filter(|own| matches!(own, Identity::Adopted(_))).map(Identity::id);
    let adopted = before.chain(now).flatten().collect();
    adopt::doubt_new_sections(members, &is_open, &mut identities, &adopted, &unclaimed, tree);
    record.parts.extend(local.parts.iter().map(part));
    record.parts.extend(local.private_contents.iter().map(|sha1| hash(&[sha1])));
    for (index, member) in members.iter().enumerate() {
        let is_new = identities[index] == Identity::New && entry_of[index].is_none();
        let contents = member.details.files.hashes().iter().filter(|_| member.kind == Kind::RESOURCE);
        let text = local.texts.get(&member.address).map(|sha1| hash(&[sha1]));
        // A subchapter of a draft comes out with that, and not by itself.
        let comes_out = |&before: &usize| {
            identities[before] == Identity::New
                && members[before].is_ready
                && record.parts.contains(&part(&members[before].address.as_private_chapter()))
        };
        let alone = (member.kind == Kind::CHAPTER && index.checked_sub(1).filter(comes_out).is_none())
            .then(|| part(&member.address.as_subchapter()));
        if is_new
            && member.is_implied
            && contents
                .chain(&text)
                .chain(&alone)
                .chain([&part(&member.address)])
                .any(|own| record.parts.contains(own))
        {
            identities[index] = Identity::Unclear(Doubt::WasPart);
        } else if is_new && record.deleted.contains(&trace(&member.address, &member.name)) {
            identities[index] = Identity::Unclear(Doubt::Deleted);
        }
        if let Identity::Adopted(id) = identities[index] {
            let announced = entry_of[index].map(|entry| &mut record.entries[entry]).filter(|entry| {
                entry.id.is_none()
                    && entry.unfinished == Some(Unfinished::Creation)
                    && id.number() > entry.after
            });
            if let Some(entry) = announced {
                (entry.id, identities[index]) = (Some(id), Identity::Known(id));
            } else {
                record.entries.push(Entry::new(
                    member.address.clone(),
                    member.kind,
                    Some(id),
                    Origin::Adopted,
                ));
                entry_of[index] = Some(record.entries.len() - 1);
            }
        }
        let Some(slot) = entry_of[index] else { continue };
        let lacks_move = local.lacks_move(record, member, &record.entries[slot]);
        let entry = &mut record.entries[slot];
        if !lacks_move {
            entry.move_to(&member.address, || local.history.versions(&member.address, None));
        }
        if member.is_ready {
            entry.key.clone_from(&member.key);
        }
        if entry.sketch.is_empty() && entry.bases.is_empty() {
            entry.take_content(member);
        }
        entry.is_removed &= matches!(identities[index], Identity::Known(_));
        let returned = entry.id.filter(|_| !entry.is_pruned && !member.is_private);
        entry.id.into_iter().for_each(|id| record.note_own_file(id, member));
        returned.into_iter().for_each(|id| _ = record.own_prunings.remove(&id.slug()));
    }
    let has_doubt = identities.iter().any(|identity| matches!(identity, Identity::Unclear(Doubt::MayBe(_))));
    let public = entry_of.iter().zip(members).filter(|(_, member)| !member.is_private);
    let (used, public): (HashSet<_>, HashSet<_>) =
        (entry_of.iter().flatten().collect(), public.filter_map(|(entry, _)| *entry).collect());
    for slot in (0..record.entries.len()).filter(|slot| !public.contains(slot)) {
        let entry = &record.entries[slot];
        if local.unreadable.iter().any(|file| entry.address.is_in(file)) {
            continue;
        }
        let is_removed = !used.contains(&slot)
            && !has_doubt
            && !entry.is_removed
            && local.acquaintance_of_gone(record, entry) == Acquaintance::Own;
        record
            .own_prunings
            .extend(entry.id.filter(|_| entry.is_pruned).map(|id| (id.slug(), entry.prunings)));
        record.entries[slot].is_removed |= is_removed;
    }
    // Of an entry with neither a file nor an item, only a trace is kept.
    let used: HashSet<_> = entry_of.iter().flatten().copied().collect();
    let mut new_index = HashMap::new();
    for (index, entry) in std::mem::take(&mut record.entries).into_iter().enumerate() {
        if used.contains(&index) || node(&entry).is_some() {
            new_index.insert(index, record.entries.len());
            record.entries.push(entry);
        } else if entry.id.is_some() && !tree.lacks_sections {
            record.deleted.insert(trace(&entry.address, &entry.name));
        }
    }
    identities.into_iter().zip(entry_of.into_iter().map(|entry| Some(new_index[&entry?]))).collect()
}
