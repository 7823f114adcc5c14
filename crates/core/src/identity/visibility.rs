//! Says which members of a target are to be shown or hidden.

use std::collections::HashSet;

use super::record::Entry;
use super::{Acquaintance, Identity, Node, Removed, Survey};
use crate::{Address, Base, Item, Kind, PushMode, RemoteId, fingerprint};

/// The base of the visibility of what was pruned.
pub(crate) fn hidden_by_us() -> Base {
    Base { remote: vec![fingerprint::of_flag(false)], ours: true, ..Base::default() }
}

impl Survey {
    pub(super) fn keep_hidings(&mut self) {
        self.note_hidden_subchapters();
        self.hide_solutions_of_hidden_tasks();
        self.hide_heirs();
    }

    /// Those that are hidden by themselves, and not along with their main chapter.
    fn note_hidden_subchapters(&mut self) {
        for entry in self.record.entries.iter_mut().filter(|entry| entry.kind == Kind::CHAPTER) {
            let Some(node) = entry.id.and_then(|id| self.tree.get(id)) else { continue };
            let before = self.tree.children(node.parent).take_while(|other| other.id != node.id);
            let main = before.filter(|other| node.is_indented && !other.is_indented).last();
            if main.is_none_or(|main| main.visible) {
                entry.is_hidden_alone = !node.visible && main.is_some() && entry.was_shown();
            }
        }
    }

    fn hide_solutions_of_hidden_tasks(&mut self) {
        for index in 1..self.local.members.len() {
            let (task, own) = (&self.local.members[index - 1].address, &self.local.members[index].address);
            if own.tasks().as_ref() == Some(task)
                && self.was_hidden_in_moodle(task)
                && self.node(index - 1).is_some_and(|node| !self.tree.is_in_hidden_section(node))
            {
                self.local.members[index].visible = Some(false);
            }
        }
    }

    /// A hidden section or book that has lost its index is a plain folder, and a hidden file may become another kind.
    fn hide_heirs(&mut self) {
        let used: HashSet<_> = self.entries.iter().flatten().collect();
        let left = self.record.entries.iter().enumerate().filter(|(slot, _)| !used.contains(slot));
        let left = left.filter_map(|(_, entry)| Some((entry, self.tree.get(entry.id?)?)));
        let is_on_purpose = |entry: &Entry| entry.was_withheld || entry.was_shown() && !entry.is_pruned;
        for (entry, node) in left.filter(|(entry, node)| !node.visible && is_on_purpose(entry)) {
            for (member, identity) in self.local.members.iter_mut().zip(&self.identities) {
                let is_heir = match identity {
                    Identity::New => member.address != entry.address || member.kind != entry.kind,
                    Identity::Known(id) => self.tree.get(*id).is_some_and(|own| own.parent == Some(node.id)),
                    _ => false,
                };
                if is_heir && member.address.is_below(&entry.address) {
                    member.visible.get_or_insert(false);
                }
            }
        }
    }

    /// By its file, or else by how it was to start.
    fn wanted_visibility(&self, index: usize) -> Option<bool> {
        self.local.members[index].visible.or_else(|| self.entry(index)?.starts_visible)
    }

    /// Whether it is to be shown, once its sections are.
    pub(crate) fn is_to_be_shown(&self, index: usize) -> bool {
        self.wanted_visibility(index) == Some(true)
            && !self.misses_pruning(&self.local.members[index].address)
            && !(self.is_on_save && self.entry(index).is_some_and(|entry| entry.is_pruned))
    }

    /// `None` if it is left to Moodle, which hides and shows what stands in a section together with that.
    pub(crate) fn visible(&self, index: usize) -> Option<bool> {
        let member = &self.local.members[index];
        let hides = |parent: usize| {
            self.local.members[parent].kind == Kind::SECTION
                && (self.wanted_visibility(parent) == Some(false)
                    || self.restricting.contains(&self.local.members[parent].address)
                    || self.node(parent).is_some_and(|node| !node.visible))
        };
        // Its file may have left a hidden section in which it still stands.
        let has_yet_to_leave = (self.is_on_save || member.parent.is_some())
            && self.node(index).is_some_and(|node| self.tree.is_in_hidden_section(node));
        let stands_open =
            member.kind == Kind::CHAPTER || !has_yet_to_leave && !self.parents(index).any(hides);
        self.wanted_visibility(index).filter(|&visible| !visible || stands_open && self.is_to_be_shown(index))
    }

    /// Whether showing it shows other items too.
    pub(crate) fn shows_others(&self, item: &Item) -> bool {
        item.kind.is_container() || !self.to_stay_hidden(item).is_empty()
    }

    /// The members in a section that their files hide, and that Moodle would show along with it until they are pushed.
    pub(crate) fn to_hide_inside(&self, section: usize) -> Vec<Address> {
        let members = &self.local.members;
        let would_show = |&index: &usize| {
            members[index].kind != Kind::CHAPTER
                && self.parents(index).any(|parent| parent == section)
                && self.visible(index) == Some(false)
                && self.node(index).is_some_and(|node| !self.was_pushed_hidden(node.id))
        };
        let all = (0..members.len()).filter(|_| members[section].kind == Kind::SECTION);
        all.filter(would_show).map(|index| members[index].address.clone()).collect()
    }

    /// The visibility that the item should have, if it has another.
    pub(crate) fn due_visibility(&self, item: &Item) -> Option<bool> {
        let node = self.tree.get(self.locate(&item.address)?.0)?;
        self.visible(self.index(&item.address)?).filter(|&visible| visible != node.visible)
    }

    /// Whether Moodle may have hidden it only together with its section. See [`Driver::keep_hidden`].
    pub(crate) fn may_come_back(&self, node: &Node) -> bool {
        self.tree.is_in_hidden_section(node) && !self.was_pushed_hidden(node.id)
    }

    pub(crate) fn was_pushed_hidden(&self, id: RemoteId) -> bool {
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

    /// The chapters in the book of `item` that their files hide or last hid, that somebody has hidden, or that were pruned.
    pub(crate) fn to_stay_hidden(&self, item: &Item) -> Vec<&Node> {
        let chapter = self.locate(&item.address).filter(|(_, kind)| *kind == Kind::CHAPTER);
        let Some(chapter) = chapter.and_then(|(id, _)| self.tree.get(id)) else { return Vec::new() };
        let is_to_stay_hidden = |node: &&Node| match self.index_of(node.id) {
            Some(index) => self
                .visible(index)
                .map_or(self.entry(index).is_some_and(|own| own.is_hidden_alone), |own| !own),
            None => {
                self.was_pushed_hidden(node.id)
                    || self.record.entries.iter().any(|entry| entry.id == Some(node.id) && entry.is_pruned)
            }
        };
        self.tree.children(chapter.parent).filter(is_to_stay_hidden).collect()
    }

    /// Whether another clone has pushed an edit that the file lacked when it was deleted here.
    pub fn has_missed_edit(&self, gone: &Removed) -> bool {
        let entry = self.record.entries.iter().find(|entry| entry.id == Some(gone.node.id));
        entry.is_some_and(|entry| self.local.lacks_edit(&self.record, entry))
    }

    /// Each before what it stands in. Only force prunes an item that may be a colleague's, or that one has edited since.
    pub fn to_prune(&self, mode: PushMode) -> Vec<Removed> {
        let unknown =
            if mode == PushMode::Force { self.without_file(Acquaintance::Unknown) } else { Vec::new() };
        let mut removed = self.removed();
        removed.retain(|own| mode == PushMode::Force || !self.has_missed_edit(own));
        let mut all = [removed, unknown, self.private()].concat();
        all.sort_by_key(|removed| (removed.node.kind == Kind::SECTION, removed.node.parent.is_none()));
        all
    }
}
