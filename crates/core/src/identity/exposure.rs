//! What students can see of a target, and should not.

use super::record::Origin;
use super::{Node, Removed, Survey};
use crate::{Address, Attr, Field, Kind, RemoteId};

impl Survey {
    /// Whether it is visible, and so is all that it stands in.
    pub fn is_seen(&self, node: &Node) -> bool {
        std::iter::successors(Some(node), |node| self.tree.get(node.parent?)).all(|node| node.visible)
    }

    /// The items that were pushed and are private now, as far as they are visible or would be along with their section.
    pub fn private(&self) -> Vec<Removed> {
        let one = |index: usize| {
            // What was only taken for a draft's item by its name may be a colleague's.
            let entry = self
                .entry(index)
                .filter(|entry| entry.origin != Origin::Adopted || !entry.bases.is_empty())?;
            let node = self
                .tree
                .get(self.identities[index].id()?)
                .filter(|node| Some(node.id) != self.tree.top())?;
            let may_show =
                !entry.is_pruned && entry.starts_visible != Some(false) && self.may_come_back(node);
            (node.visible || may_show)
                .then(|| Removed { address: self.local.members[index].address.clone(), node: node.clone() })
        };
        (0..self.local.members.len())
            .filter(|&index| self.local.members[index].is_private)
            .filter_map(one)
            .collect()
    }

    /// The member that stands for the top section, if it is private and its summary was pushed. Moodle hides no top section.
    pub fn private_top(&self) -> Option<&Address> {
        let (index, top) = (self.index_of(self.tree.top()?)?, self.tree.nodes().first()?);
        let summary = self.entry(index)?.bases.get(&Attr::Text(Field::Summary).to_string())?;
        (self.local.members[index].is_private && top.has_summary && summary.local.is_some())
            .then(|| &self.local.members[index].address)
    }

    /// The member's item, if students see it and `attr` was once pushed to it.
    pub fn seen_with(&self, address: &Address, attr: Attr) -> Option<&Node> {
        let index = self.index(address)?;
        self.entry(index)?
            .bases
            .get(&attr.to_string())?
            .local
            .as_ref()
            .filter(|own| **own != crate::fingerprint::of_no_files())?;
        self.tree.get(self.identities[index].id()?).filter(|node| self.is_seen(node))
    }

    /// The page with the record, if somebody has shown it.
    pub fn shown_record(&self) -> Option<RemoteId> {
        self.stored
            .as_ref()
            .and_then(|(page, _)| self.tree.get(*page))
            .filter(|page| page.visible)
            .map(|page| page.id)
    }

    /// What stands in the member's hidden section with no file in its folder, and may show along with it.
    pub fn guests_of(&self, address: &Address) -> Vec<&Node> {
        let index = self.index(address).filter(|&index| self.local.members[index].kind == Kind::SECTION);
        let Some(section) = index.and_then(|index| self.node(index)).filter(|node| !node.visible) else {
            return Vec::new();
        };
        let is_guest = |node: &&Node| match self.index_of(node.id) {
            Some(own) => self.local.members[own].parent != index,
            None => self.record.entries.iter().all(|entry| entry.id != Some(node.id) || !entry.is_pruned),
        };
        self.tree
            .children(Some(section.id))
            .filter(is_guest)
            .filter(|node| node.visible || self.may_come_back(node))
            .collect()
    }

    /// Whether the member, which is in a hidden section, shows once that does.
    pub fn shows_with_section(&self, address: &Address) -> bool {
        let Some(index) = self.index(address).filter(|&index| !self.local.members[index].is_private) else {
            return false;
        };
        let Some(node) = self.identities[index].id().and_then(|id| self.tree.get(id)) else { return false };
        let wanted = self.local.members[index].visible.or_else(|| self.entry(index)?.starts_visible);
        self.tree.is_in_hidden_section(node) && wanted.unwrap_or(self.may_come_back(node))
    }
}
