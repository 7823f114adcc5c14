//! Finds the items that a member without an entry may be, so that the teacher is asked.

use std::collections::{BTreeSet, HashMap};

use super::displaced::are_neighbours;
use super::{Match, Pairing, is_renumbered};
use crate::RemoteId;
use crate::identity::adopt::{ALIKE, RELATED};
use crate::identity::content::Sameness;

impl Pairing<'_> {
    /// For each member that is left, the items that it may be, the likeliest first.
    pub(super) fn doubts(&self, displaced: &[(usize, usize)]) -> HashMap<usize, Vec<(RemoteId, String)>> {
        let may_be = |own: &Match| {
            let (member, entry) = self.sides(own.member, own.entry);
            let (has_name, is_related) = (own.has_name && !member.name.is_empty(), own.likeness >= RELATED);
            // New files often share a template with a colleague's, or with one that an earlier push has seen removed.
            let is_own_text =
                is_related && (own.likeness >= ALIKE || self.stock.has_template_of(&entry.sketch));
            let is_next = member.kind.can_hold_work() && is_renumbered(&member.name, &entry.name);
            let is_cause = match () {
                () if entry.is_pruned => own.has_path && has_name || is_own_text,
                () if own.has_path || has_name && is_related => true,
                () if self.is_colleagues(own) && is_next => {
                    is_related && self.stock.has_template_of(&entry.sketch)
                }
                () if entry.is_removed || self.is_colleagues(own) => is_own_text,
                () => has_name || is_related || self.is_former(own),
            };
            is_cause && self.is_in_its_book(own.member, own.entry)
        };
        let mut all: Vec<_> = self.matches().into_iter().filter(may_be).collect();
        let is_new = |&&pair: &&(usize, usize)| all.iter().all(|own| (own.member, own.entry) != pair);
        all.extend(
            displaced
                .iter()
                .filter(is_new)
                .map(|&(member, entry)| self.matched(member, entry))
                .collect::<Vec<_>>(),
        );
        all.extend(self.held_by_others());
        all.extend(self.neighbours(&all));
        all.sort_by(|a, b| b.likeness.total_cmp(&a.likeness).then(b.rank().cmp(&a.rank())));
        let mut doubts = HashMap::<_, Vec<_>>::new();
        for (member, node) in all.iter().filter_map(|own| Some((own.member, self.nodes[own.entry]?))) {
            doubts.entry(member).or_default().push((node.id, node.name.clone()));
        }
        doubts
    }

    /// For the members that are `doubted` anyway, the other items that they would be after a renumbering.
    fn neighbours(&self, doubted: &[Match]) -> Vec<Match> {
        let members: BTreeSet<_> = doubted.iter().map(|own| own.member).collect();
        let entries: BTreeSet<_> = doubted.iter().map(|own| own.entry).collect();
        let pairs = members.into_iter().flat_map(|member| entries.iter().map(move |&entry| (member, entry)));
        pairs
            .filter(|&(member, entry)| self.fits(member, entry) && self.is_in_its_book(member, entry))
            .filter(|&(member, entry)| are_neighbours(&self.names[0][member], &self.names[1][entry]))
            .filter(|&pair| doubted.iter().all(|own| (own.member, own.entry) != pair))
            .map(|(member, entry)| self.matched(member, entry))
            .collect()
    }

    /// The members that are left and whose content another push has put into the item of another of these files.
    fn held_by_others(&self) -> Vec<Match> {
        let left: Vec<_> = self.open_members().collect();
        let is_now = |own: &Match| matches!(own.sameness, Sameness::Clear | Sameness::Identical);
        let pairs = self.entry_of.iter().enumerate().filter_map(|(member, entry)| Some((member, (*entry)?)));
        pairs
            .filter(|&(holder, entry)| !left.is_empty() && !is_now(&self.matched_with(holder, entry, None)))
            .flat_map(|(_, entry)| left.iter().map(move |&member| (member, entry)))
            .filter(|&(member, entry)| self.fits(member, entry) && self.is_in_its_book(member, entry))
            .map(|(member, entry)| self.matched_with(member, entry, None))
            .filter(|own| own.likeness >= ALIKE && !self.record.entries[own.entry].is_told)
            .collect()
    }
}
