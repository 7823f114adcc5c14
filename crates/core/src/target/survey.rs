//! What is known of a target at one moment: its structure, its record, and which item each member is.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::identify::{find_entries, identify, unclaimed};
use super::order::{self, Wanted};
use super::record::{Entry, Origin};
use super::storage::{self, Stored};
use super::{Acquaintance, Arrangement, CourseRecord, Doubt, Identity, Local, Member, Node, Sketch, Tree};
use crate::push::{self, Backend, Plan};
use crate::{
    Address, Area, Attr, Course, CourseId, Driver, Item, Kind, Locator, ModuleId, Obstacle, PushMode,
    RemoteId, Result, Step, Value,
};

#[derive(Clone)]
pub struct Survey {
    pub local: Local,
    pub tree: Tree,
    pub(super) record: CourseRecord,
    pub(super) stored: Option<Stored>,
    pub(super) identities: Vec<Identity>,
    /// For each member, the index of its entry in the record.
    pub(super) entries: Vec<Option<usize>>,
    by_address: HashMap<Address, usize>,
    /// Whether the record in the course is that of other files, so that nothing may be written.
    pub is_foreign: bool,
    /// The members whose files count for more than a colleague's later move or pruning.
    insisted: Vec<Address>,
    /// Whether it is for a push on save, which moves nothing and brings back nothing that is pruned.
    pub(super) is_on_save: bool,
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
        let members = &local.members;
        // What is about to be created may be in Moodle under another name.
        let is_new = |identity: &Identity| identity.id().is_none();
        let kinds: HashSet<_> = members
            .iter()
            .zip(&found)
            .filter(|(member, (identity, _))| member.is_ready && is_new(identity))
            .map(|(member, _)| member.kind)
            .collect();
        let unread: Vec<_> = unclaimed(&tree, identified.entries.iter().filter_map(|entry| entry.id))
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
        Ok(Self {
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
            start: None,
        })
    }

    /// The same files against the course as it is now.
    pub(super) async fn read_again(&self, driver: &dyn Driver) -> Result<Self> {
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

    pub(super) fn index(&self, address: &Address) -> Option<usize> {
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

    pub(super) fn address_or_id(&self, id: RemoteId) -> Address {
        self.address_of(id).cloned().unwrap_or(Address::of_id(id))
    }

    pub(super) fn index_of(&self, id: RemoteId) -> Option<usize> {
        self.identities.iter().position(|identity| identity.id() == Some(id))
    }

    pub(super) fn entry(&self, index: usize) -> Option<&Entry> {
        Some(&self.record.entries[self.entries[index]?])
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

    /// `None` if it is left to Moodle, which hides and shows what stands in a section together with that.
    pub(super) fn visible(&self, index: usize) -> Option<bool> {
        let wanted =
            |index: usize| self.local.members[index].visible.or_else(|| self.entry(index)?.starts_visible);
        let hides = |parent: usize| {
            let node = self.identities[parent].id().and_then(|id| self.tree.get(id));
            self.local.members[parent].kind == Kind::SECTION
                && (wanted(parent) == Some(false) || node.is_some_and(|node| !node.visible))
        };
        let mut parents = std::iter::successors(self.local.members[index].parent, |&parent| {
            self.local.members[parent].parent
        });
        // Its file may have left a hidden section in which it still stands.
        let has_to_wait = || {
            let node = self.identities[index].id().and_then(|id| self.tree.get(id));
            self.is_on_save
                && (self.entry(index).is_some_and(|entry| entry.is_pruned)
                    || node.is_some_and(|node| {
                        node.kind != Kind::CHAPTER && self.tree.is_in_hidden_section(node)
                    }))
        };
        wanted(index)
            .filter(|&visible| {
                !visible || !self.misses_pruning(&self.local.members[index].address) && !has_to_wait()
            })
            .filter(|&visible| {
                !visible || self.local.members[index].kind == Kind::CHAPTER || !parents.any(hides)
            })
    }

    /// The visibility that the item should have, if it has another.
    pub(super) fn due_visibility(&self, item: &Item) -> Option<bool> {
        let node = self.tree.get(self.locate(&item.address)?.0)?;
        self.visible(self.index(&item.address)?).filter(|&visible| visible != node.visible)
    }

    /// Whether Moodle may have hidden it only together with its section. See [`Driver::keep_hidden`].
    pub(super) fn may_come_back(&self, node: &Node) -> bool {
        self.tree.is_in_hidden_section(node) && !self.was_pushed_hidden(node.id)
    }

    pub(super) fn was_pushed_hidden(&self, id: RemoteId) -> bool {
        self.record.entries.iter().any(|entry| entry.id == Some(id) && entry.was_pushed_hidden())
    }

    /// Whether the member's item is hidden for another reason than that it is new.
    pub fn is_hidden_on_purpose(&self, address: &Address) -> bool {
        let entry = self.index(address).and_then(|index| self.entry(index));
        entry.is_some_and(|entry| entry.was_withheld && self.is_hidden(entry))
            || self.was_hidden_in_moodle(address)
    }

    /// Whether the member's item was last pushed as shown, and is hidden now.
    pub fn was_hidden_in_moodle(&self, address: &Address) -> bool {
        let entry = self.index(address).and_then(|index| self.entry(index));
        entry.is_some_and(|entry| self.is_hidden(entry) && !entry.is_pruned && entry.was_shown())
    }

    fn is_hidden(&self, entry: &Entry) -> bool {
        entry.id.and_then(|id| self.tree.get(id)).is_some_and(|node| !node.visible)
    }

    /// `record`, this clone's copy, with the member's file as it is now.
    pub fn with_own_file(&self, mut record: CourseRecord, address: &Address) -> CourseRecord {
        if let Some((index, (id, _))) = self.index(address).zip(self.locate(address)) {
            record.note_own_file(id, &self.local.members[index]);
            record.own_files.get_mut(&id.slug()).into_iter().for_each(|own| own.is_pulled = true);
        }
        record
    }

    /// Whether showing the member at `section` may show `item`, which its file hides.
    pub(super) fn would_reveal(&self, section: &Address, item: &Item) -> bool {
        let Some(index) = self.index(&item.address).filter(|&index| self.visible(index) == Some(false))
        else {
            return false;
        };
        let node = self.identities[index].id().and_then(|id| self.tree.get(id));
        let mut parents = std::iter::successors(self.local.members[index].parent, |&parent| {
            self.local.members[parent].parent
        });
        parents.any(|parent| self.local.members[parent].address == *section)
            && node.is_some_and(|node| self.may_come_back(node))
    }

    /// One step for each of `items`, which are not resolved yet.
    pub async fn read_plan(&self, backend: Backend<'_>, items: &Course, mode: PushMode) -> Result<Plan> {
        let resolved: Vec<_> = items.items.iter().map(|item| self.resolve(item)).collect();
        let bound: Course = resolved.iter().filter(|item| item.id.is_some()).cloned().collect();
        let store = self.store(backend.store);
        let mut plan = push::read_plan(Backend { store: &store, ..backend }, &bound, mode).await?;
        // Students are shown no link to what is not in Moodle yet and will be.
        let awaited = (0..self.local.members.len())
            .filter(|&index| self.local.members[index].is_ready && self.identities[index].id().is_none());
        plan.wait_for(awaited.map(|index| self.local.members[index].address.clone()).collect());
        let mut steps = std::mem::take(&mut plan.steps).into_iter();
        for item in &resolved {
            plan.steps.extend(match (item.id, self.identity(&item.address)) {
                (Some(_), _) => steps.next(),
                (_, Some(Identity::Unclear(Doubt::Deleted))) if mode == PushMode::Force => Some(Step::Add),
                (_, Some(Identity::Unclear(doubt))) => Some(Step::Hold(Obstacle::Unclear(doubt.clone()))),
                _ if !backend.driver.abilities().creates => Some(Step::Hold(Obstacle::CannotCreate)),
                _ if !item.has(Attr::Name) && item.kind != Kind::SECTION => {
                    Some(Step::Hold(Obstacle::NoName))
                }
                _ => Some(Step::Add),
            });
        }
        Ok(plan)
    }

    /// The moves for the `chosen` members. Those that are not in Moodle yet play no part.
    pub fn arrangement(&self, chosen: &[Address], force: bool) -> Arrangement {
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
        if id.is_none() {
            entry.name.clone_from(&member.name);
            entry.take_content(member);
            let rejected = self.record.entries.iter().filter(|other| other.address == *address);
            entry.earlier = rejected.filter_map(|other| Some(other.details.as_ref()?.whole[0])).collect();
        }
        entry.move_to(address, || self.local.history.versions(address, None));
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
                push::hash_area(driver, &mut found, Area::Files).await?;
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
