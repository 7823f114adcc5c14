//! Says where a member that is not in Moodle yet is created, and what the record knows of it until then.

use super::descent::{CREATION, Descent};
use super::record::{Entry, Origin};
use super::{Doubt, Identity, Node, Survey};
use crate::{Address, Attr, Error, Fault, Kind, PushMode, RemoteId, Result};

impl Survey {
    /// Only force creates again what was deleted in Moodle.
    pub(crate) fn is_new(&self, index: usize, mode: PushMode) -> bool {
        match &self.identities[index] {
            Identity::Unclear(Doubt::Deleted) => mode == PushMode::Force,
            other => *other == Identity::New,
        }
    }

    /// Whether it is shown when it is created, unless its file says.
    pub fn starts_visible(&self, address: &Address) -> bool {
        self.index(address).is_some_and(|index| self.local.members[index].starts_visible)
    }

    /// What the member is created in. `None` for a section that is no subsection.
    pub(crate) fn home_for(&self, index: usize) -> Result<Option<RemoteId>> {
        let member = &self.local.members[index];
        let Some(parent) = member.parent else {
            return Ok(self.tree.top().filter(|_| member.kind != Kind::SECTION));
        };
        self.identities[parent].id().map(Some).ok_or_else(|| {
            let message =
                format!("it stands in `{}`, which is not in Moodle", self.local.members[parent].address);
            Error::new(Fault::Refused, message).hint("push again once that is")
        })
    }

    /// A section that no entry has: a blank one, or in a `parent` one with a higher id than `after`.
    pub(crate) fn free_section(&self, parent: Option<RemoteId>, after: u64) -> Option<&Node> {
        let is_free = |node: &&Node| self.record.entries.iter().all(|entry| entry.id != Some(node.id));
        let is_made = |node: &&Node| match parent {
            Some(_) => node.kind == Kind::SECTION && node.id.number() > after,
            None => self.tree.is_blank(node),
        };
        self.tree.children(parent).filter(is_made).find(is_free)
    }

    /// The chapter that the new member `index` is created before. With none, it is created last.
    pub(crate) fn chapter_after(&self, index: usize, is_indented: bool, book: RemoteId) -> Option<&Node> {
        let chapters: Vec<_> = self.tree.children(Some(book)).collect();
        let rank =
            |other: usize| chapters.iter().position(|node| Some(node.id) == self.identities[other].id());
        let previous = (0..index).rev().find_map(rank);
        let at = previous.map(|at| at + 1).or_else(|| (index..self.local.members.len()).find_map(rank))?;
        // A main chapter may start hidden, which would hide the subchapters after it.
        chapters.get(at).copied().filter(|next| is_indented || !next.is_indented)
    }

    /// Gives the member a [`Self::new_entry`], and says where that is in the record.
    pub(crate) fn start_entry(&mut self, index: usize) -> usize {
        let (entry, entries) = (self.new_entry(index), &mut self.record.entries);
        let slot = *self.entries[index].get_or_insert(entries.len());
        entries.splice(slot..(slot + 1).min(entries.len()), [entry]);
        slot
    }

    /// For a member that is about to be created.
    pub(crate) fn new_entry(&self, index: usize) -> Entry {
        let member = self.local.members[index].clone();
        let versions = self.local.history.versions(&member.address, Some(Attr::Name));
        let is_distinct = self.entry(index).is_some_and(|entry| entry.origin == Origin::Distinct);
        Entry {
            key: member.key,
            after: self.tree.highest_id(member.kind),
            name: member.name,
            sketch: member.sketch,
            details: Some(member.details),
            starts_visible: member.visible.or(Some(member.starts_visible)),
            is_unplaced: true,
            descents: Descent::of(versions).map(|own| (CREATION.into(), own)).into_iter().collect(),
            ..Entry::new(
                member.address,
                member.kind,
                None,
                if is_distinct { Origin::Distinct } else { Origin::Known },
            )
        }
    }
}
