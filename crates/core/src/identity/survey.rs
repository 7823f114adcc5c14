//! What is known of a target at one moment: its structure, its record, and which item each member is.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::identify::{find_entries, identify, unclaimed};
use super::record::{Entry, Origin};
use super::storage::{self, Stored};
use super::{Acquaintance, CourseRecord, Identity, Local, Member, Node, Sketch, Tree};
use crate::apply::hash_area;
use crate::plan::order::{self, Arrangement, Wanted};
use crate::{Address, Area, Attr, CourseId, Driver, Item, Kind, Locator, ModuleId, RemoteId, Result, Value};

#[derive(Clone)]
pub struct Survey {
    pub local: Local,
    pub tree: Tree,
    pub(crate) record: CourseRecord,
    pub(crate) stored: Option<Stored>,
    pub(crate) identities: Vec<Identity>,
    /// For each member, the index of its entry in the record.
    pub(crate) entries: Vec<Option<usize>>,
    by_address: HashMap<Address, usize>,
    /// Whether the record in the course is that of other files, so that nothing may be written.
    pub is_foreign: bool,
    /// The members whose files count for more than a colleague's later move or pruning.
    insisted: Vec<Address>,
    /// Whether it is for a push on save, which moves nothing and brings back nothing that is pruned.
    pub(crate) is_on_save: bool,
    /// The sections whose restrictions have yet to reach Moodle. Nothing is shown in those until then.
    pub(crate) restricting: HashSet<Address>,
    /// The first day, as `2026-09-07`. A date from before it is left over from another year.
    pub start: Option<String>,
}

/// An item that was pushed and has no file now.
#[derive(Debug, Clone)]
pub struct Removed {
    pub address: Address,
    pub node: Node,
}

impl Survey {
    /// Of a candidate for a member.
    pub fn may_hold_work(&self, id: RemoteId) -> bool {
        self.tree.get(id).is_some_and(|node| node.kind.can_hold_work()) && !self.local.unused.contains(&id)
    }

    /// Changes nothing in Moodle.
    pub async fn read(driver: &dyn Driver, course: CourseId, mut local: Local) -> Result<Self> {
        let site = driver.base_url();
        local.record.take_if(|own| !own.is_of(&site, course));
        local.unused.clear();
        let (own, members) = (local.record.clone(), &local.members);
        let has_books = members.iter().any(|member| member.kind == Kind::BOOK)
            || own.iter().flat_map(|own| &own.entries).any(|entry| entry.kind == Kind::BOOK);
        let tree = driver.tree(course, has_books).await?;
        let stored = storage::read(driver, course, &tree).await?;
        let (mut record, is_copy) = match (own, stored.clone().map(|(_, stored)| stored)) {
            (Some(own), Some(stored)) if stored.is_of(&site, course) => (own.merged(stored), false),
            (Some(own), _) if !own.entries.is_empty() => (own, false),
            (_, Some(stored)) => {
                let is_copy = !stored.is_of(&site, course);
                (CourseRecord { site, course, ..stored }, is_copy)
            }
            (_, None) => (CourseRecord::new(site, course), false),
        };
        find_entries(&mut record, &tree, is_copy);
        let is_foreign = local.is_stranger_to(&record, &tree);
        let mut identified = record.clone();
        let mut found = identify(&local, &mut identified, &tree);
        let doubted = found.iter().flat_map(|(identity, _)| identity.candidates());
        let doubted = doubted.filter_map(|(id, _)| tree.get(*id)).filter(|node| node.kind.can_hold_work());
        for (id, kind) in doubted.map(|node| (node.id, node.kind)).collect::<BTreeMap<_, _>>() {
            match driver.has_work(course, ModuleId(id.number()), kind).await {
                Ok(false) => _ = local.unused.insert(id),
                Err(error) => {
                    let error = driver.narrow(error).await;
                    if error.is_general() {
                        return Err(error);
                    }
                }
                Ok(true) => {}
            }
        }
        if !local.unused.is_empty() {
            identified = record.clone();
            found = identify(&local, &mut identified, &tree);
        }
        // A new chapter waits for its book, and in a book that is shown already it starts as an activity does.
        for index in 0..local.members.len() {
            let book = local.members[index].parent.filter(|_| local.members[index].kind == Kind::CHAPTER);
            let is_shown = |book: &usize| {
                found[*book].0.id().and_then(|id| tree.get(id)).is_some_and(|node| node.visible)
            };
            if let Some(book) = book.filter(is_shown) {
                local.members[index].starts_visible = local.members[book].starts_visible;
            }
        }
        let members = &local.members;
        // What is about to be created may be in Moodle under another name.
        let is_new = |identity: &Identity| identity.id().is_none();
        let kinds: HashSet<_> = members
            .iter()
            .zip(&found)
            .filter(|(member, (identity, _))| member.is_ready && is_new(identity))
            .map(|(member, _)| member.kind)
            .collect();
        // So may it be what another file was about to adopt by its name.
        let is_sure = |entry: &&Entry| {
            !entry.kind.can_hold_work() || record.entries.iter().any(|old| old.id == entry.id)
        };
        let unread: Vec<_> =
            unclaimed(&tree, identified.entries.iter().filter(is_sure).filter_map(|entry| entry.id))
                .into_iter()
                .filter(|node| kinds.contains(&node.kind) && !record.others.contains_key(&node.id.slug()))
                .filter(|node| {
                    (node.kind != Kind::SECTION || node.has_summary) && driver.abilities().has_kind(node.kind)
                })
                .collect();
        if !unread.is_empty() {
            record.others.extend(sketches(driver, course, &unread).await?);
            identified = record;
            found = identify(&local, &mut identified, &tree);
        }
        let others: HashSet<_> = unclaimed(&tree, identified.entries.iter().filter_map(|entry| entry.id))
            .iter()
            .map(|node| node.id.slug())
            .collect();
        identified.others.retain(|slug, _| others.contains(slug));
        let by_address =
            members.iter().enumerate().map(|(index, member)| (member.address.clone(), index)).collect();
        let (identities, entries) = found.into_iter().unzip();
        let mut survey = Self {
            local,
            tree,
            record: identified,
            stored,
            identities,
            entries,
            by_address,
            is_foreign,
            insisted: Vec::new(),
            is_on_save: false,
            restricting: HashSet::new(),
            start: None,
        };
        let is_due = |&(index, member): &(usize, &Member)| {
            member.kind == Kind::SECTION
                && member.is_restricted
                && survey.node(index).is_none_or(|node| !node.is_restricted)
        };
        let due = survey.local.members.iter().enumerate().filter(is_due);
        survey.restricting = due.map(|(_, member)| member.address.clone()).collect();
        super::solutions::hide_doubtful(&mut survey.local.members, &survey.identities, &survey.tree);
        survey.keep_hidings();
        Ok(survey)
    }

    /// The same files against the course as it is now.
    pub(crate) async fn read_again(&self, driver: &dyn Driver) -> Result<Self> {
        let mut survey = Self {
            start: self.start.clone(),
            ..Self::read(driver, self.course(), self.local.clone()).await?
        };
        survey.record.timezone = survey.record.timezone.or(self.record.timezone.clone());
        survey.insist(&self.insisted);
        Ok(survey)
    }

    /// Whether the files, as they now are, would be the same items in the course as it was read.
    pub fn holds_for(&self, members: Vec<Member>) -> bool {
        let local = Local { members, ..self.local.clone() };
        let now = identify(&local, &mut self.record.clone(), &self.tree);
        now.iter().map(|(identity, _)| identity.id()).eq(self.identities.iter().map(Identity::id))
    }

    pub fn timezone(&self) -> Option<&str> {
        self.record.timezone()
    }

    /// Whether the record has dates, and this clone has pushed none of their items.
    pub fn has_dates_of_others(&self) -> bool {
        let has_date = |entry: &&Entry| {
            let mut dates = entry.kind.settings().filter(|setting| setting.syntax == crate::Syntax::Date);
            dates.any(|setting| entry.bases.get(setting.key).is_some_and(|base| base.local.is_some()))
        };
        let mut dated = self.record.entries.iter().filter(has_date).peekable();
        dated.peek().is_some()
            && !dated.any(|entry| entry.id.is_some_and(|id| self.local.bound.contains(&id.slug())))
    }

    pub fn set_timezone(&mut self, name: &str) {
        self.record.timezone = Some(name.into());
    }

    /// Whether another clone has moved the member's file, and where to. Its item then stays where it is.
    pub fn missed_move(&self, address: &Address) -> Option<&Address> {
        self.entry(self.index(address)?).map(|entry| &entry.address).filter(|moved| *moved != address)
    }

    /// Whether another clone has pruned the member's item, and this one has had its file all along. It then stays hidden.
    pub fn misses_pruning(&self, address: &Address) -> bool {
        let entry = self.index(address).and_then(|index| self.entry(index));
        entry.is_some_and(|entry| self.local.lacks_pruning(&self.record, entry))
            && !self.insisted.contains(address)
    }

    /// Takes the user's word that these members are where, and as visible as, their files say.
    pub fn insist(&mut self, addresses: &[Address]) {
        for address in addresses {
            let Some(slot) = self.index(address).and_then(|index| self.entries[index]) else { continue };
            let entry = &mut self.record.entries[slot];
            entry.move_to(address, || self.local.history.versions(address, None));
        }
        self.insisted = addresses.into();
    }

    pub fn course(&self) -> CourseId {
        self.record.course
    }

    pub(crate) fn index(&self, address: &Address) -> Option<usize> {
        self.by_address.get(address).copied()
    }

    pub fn identity(&self, address: &Address) -> Option<&Identity> {
        Some(&self.identities[self.index(address)?])
    }

    /// The id and kind of the member at `address`.
    pub fn locate(&self, address: &Address) -> Option<(RemoteId, Kind)> {
        let index = self.index(address)?;
        Some((self.identities[index].id()?, self.local.members[index].kind))
    }

    /// The address of the member that has this id.
    pub fn address_of(&self, id: RemoteId) -> Option<&Address> {
        Some(&self.local.members[self.index_of(id)?].address)
    }

    pub(crate) fn address_or_id(&self, id: RemoteId) -> Address {
        self.address_of(id).cloned().unwrap_or(Address::of_id(id))
    }

    pub(crate) fn index_of(&self, id: RemoteId) -> Option<usize> {
        self.identities.iter().position(|identity| identity.id() == Some(id))
    }

    pub(crate) fn entry(&self, index: usize) -> Option<&Entry> {
        Some(&self.record.entries[self.entries[index]?])
    }

    pub(crate) fn node(&self, index: usize) -> Option<&Node> {
        self.tree.get(self.identities[index].id()?)
    }

    /// The members that it stands in, from the inside out.
    pub(crate) fn parents(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.local.members[index].parent, |&parent| self.local.members[parent].parent)
    }

    /// `item` as this target should have it now: with its ids, and shown only in a section that is.
    pub fn resolve(&self, item: &Item) -> Item {
        let mut item = Item { id: None, course: Some(self.course()), section: None, ..item.clone() };
        item.bind(&self.record.site, |address| self.locate(address));
        let Some(index) = self.index(&item.address) else { return item };
        match self.visible(index).filter(|_| !item.attrs.keys().any(|attr| attr.is_availability())) {
            Some(visible) => item.set(Attr::Visible, Value::Flag(visible)),
            None => drop(item.attrs.remove(&Attr::Visible)),
        }
        item
    }

    /// `record`, this clone's copy, with the member's file as it is now.
    pub fn with_own_file(&self, mut record: CourseRecord, address: &Address) -> CourseRecord {
        if let Some((index, (id, _))) = self.index(address).zip(self.locate(address)) {
            record.note_own_file(id, &self.local.members[index]);
            record.own_files.get_mut(&id.slug()).into_iter().for_each(|own| own.is_pulled = true);
        }
        record
    }

    /// The moves for the `chosen` members. Those that are not in Moodle yet play no part.
    pub(crate) fn arrangement(&self, chosen: &[Address], force: bool) -> Arrangement {
        let (mut wanted, mut slots) = (Vec::<Wanted>::new(), HashMap::new());
        // The top section stays first, so that no other is put before it.
        wanted.push((None, self.tree.top().into_iter().collect()));
        slots.insert(None, 0);
        for (member, identity) in self.local.members.iter().zip(&self.identities) {
            let parent = match member.parent {
                Some(parent) => self.identities[parent].id().map(Some),
                None => (member.kind == Kind::SECTION && identity.id() != self.tree.top()).then_some(None),
            };
            if let (Some(parent), Some(id), None) = (parent, identity.id(), self.missed_move(&member.address))
            {
                let slot = *slots.entry(parent).or_insert_with(|| {
                    wanted.push((parent, Vec::new()));
                    wanted.len() - 1
                });
                wanted[slot].1.push(id);
            }
        }
        let chosen = chosen.iter().filter_map(|address| Some(self.locate(address)?.0)).collect();
        order::arrange(&wanted, &chosen, &self.record, &self.tree, force)
    }

    /// Where the item's file was, if no member is that item now.
    pub fn former_address(&self, id: RemoteId) -> Option<&Address> {
        let entry = self.record.entries.iter().find(|entry| entry.id == Some(id))?;
        self.index_of(id).is_none().then_some(&entry.address)
    }

    /// Whether the item was pushed from a file that this clone has not had.
    pub fn is_colleagues(&self, id: RemoteId) -> bool {
        self.without_file(Acquaintance::Colleagues).iter().any(|gone| gone.node.id == id)
    }

    /// The items that some member may be.
    pub fn doubted(&self) -> HashSet<RemoteId> {
        self.identities.iter().flat_map(Identity::candidates).map(|(id, _)| *id).collect()
    }

    /// What students may still see of files that this clone has had and that are gone, each before what it stands in.
    pub fn removed(&self) -> Vec<Removed> {
        self.without_file(Acquaintance::Own)
    }

    /// The same by any acquaintance.
    pub fn without_file(&self, acquaintance: Acquaintance) -> Vec<Removed> {
        let used: HashSet<_> = self.entries.iter().flatten().collect();
        let doubted: HashSet<_> = self.doubted().into_iter().chain(self.tree.top()).collect();
        let is_gone = |(index, entry): &(usize, &Entry)| {
            !used.contains(index)
                && !self.local.unreadable.iter().any(|file| entry.address.is_in(file))
                && self.local.acquaintance_of_gone(&self.record, entry) == acquaintance
        };
        let removed = self.record.entries.iter().enumerate().filter(is_gone).filter_map(|(_, entry)| {
            let node = self
                .tree
                .get(entry.id?)
                .filter(|node| !doubted.contains(&node.id) && (node.visible || !entry.is_pruned))?;
            Some(Removed { address: entry.address.clone(), node: node.clone() })
        });
        let mut removed: Vec<_> = removed.collect();
        removed.sort_by_key(|removed| (removed.node.kind == Kind::SECTION, removed.node.parent.is_none()));
        removed
    }

    /// Takes the user's word that the member at `address` is the item `id`, or none of those in Moodle.
    pub fn assign(&mut self, address: &Address, id: Option<RemoteId>) {
        let Some(index) = self.index(address) else { return };
        let member = &self.local.members[index];
        let origin = if id.is_some() { Origin::Adopted } else { Origin::Distinct };
        let known = self.record.entries.iter().position(|entry| id.is_some() && entry.id == id);
        let entry = Entry {
            after: if id.is_some() { 0 } else { self.tree.highest_id(member.kind) },
            ..known.map_or_else(
                || Entry::new(address.clone(), member.kind, id, origin),
                |known| self.record.entries[known].clone(),
            )
        };
        let mut entry = Entry { key: member.key.clone(), is_removed: false, is_told: true, ..entry };
        entry.was_withheld |= member.visible == Some(false);
        if id.is_none() {
            entry.name.clone_from(&member.name);
            entry.take_content(member);
            let rejected = self.record.entries.iter().filter(|other| other.address == *address);
            entry.earlier = rejected.filter_map(|other| Some(other.details.as_ref()?.whole[0])).collect();
        }
        entry.move_to(address, || self.local.history.versions(address, None));
        self.record.own_files.retain(|_, own| own.address != *address || own.details != member.details);
        id.into_iter().for_each(|id| self.record.note_own_file(id, member));
        let earlier = self.record.entries.iter_mut().filter(|other| other.address == *address);
        earlier.for_each(|other| other.is_told = false);
        if let Some(old) = self.entries[index].filter(|&old| Some(old) != known) {
            // With no id and no file, the next survey drops it.
            self.record.entries[old] = Entry::new(Address::new(""), member.kind, None, Origin::Distinct);
        }
        let slot = known.unwrap_or(self.record.entries.len());
        self.record.entries.splice(slot..(slot + 1).min(self.record.entries.len()), [entry]);
        self.is_foreign = false;
        (self.entries[index], self.identities[index]) =
            (Some(slot), id.map_or(Identity::New, Identity::Known));
    }

    /// Takes the order of the files for agreed, so that any other order in Moodle is held.
    pub fn agree_on_order(&mut self) {
        let all: Vec<_> = self.local.members.iter().map(|member| member.address.clone()).collect();
        self.arrangement(&all, true).note_done(&mut self.record, &self.tree);
    }

    /// This clone's copy of the record, with what it has yet to put into the course.
    pub fn own_record(&self) -> CourseRecord {
        CourseRecord { is_ahead: true, ..self.record.clone() }
    }
}

async fn sketches(driver: &dyn Driver, course: CourseId, nodes: &[&Node]) -> Result<Vec<(String, Sketch)>> {
    let locators: Vec<_> = nodes
        .iter()
        .map(|node| Locator {
            is_read_only: true,
            with_questions: node.kind.row().has_questions,
            ..Item::found(node.id, node.kind, course).locator()
        })
        .collect();
    let mut sketches = Vec::new();
    for (node, found) in nodes.iter().zip(driver.read(&locators).await?) {
        match found {
            Ok(mut found) => {
                hash_area(driver, &mut found, Area::Files).await?;
                sketches.push((node.id.slug(), Sketch::of(&found)));
            }
            // Without its content, a renamed item would be created a second time.
            Err(error) if error.fault == crate::Fault::Isolated => return Err(error),
            Err(_) => {}
        }
    }
    driver.release(&nodes.iter().map(|node| node.id).collect::<Vec<_>>()).await;
    Ok(sketches)
}
