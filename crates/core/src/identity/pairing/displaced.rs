//! Takes back the pairs that would give an activity other work than its own.

use super::{NOISE, Pairing};
use crate::identity::Acquaintance;
use crate::identity::adopt::RELATED;
use crate::identity::content::{Sameness, numbers};
use crate::identity::sketch::HASHES;

impl Pairing<'_> {
    /// An activity is not given other work unasked while it holds that of students, or while its own may have been renumbered.
    /// Gives the members and entries that may belong together instead.
    pub(super) fn part_displaced(&mut self) -> Vec<(usize, usize)> {
        let is_gone = |&entry: &usize| {
            let own = &self.record.entries[entry];
            self.nodes[entry].is_some()
                && !own.is_removed
                && self.local.acquaintance_of_gone(self.record, own) == Acquaintance::Own
        };
        let (new, gone): (Vec<_>, Vec<_>) =
            (self.open_members().collect(), self.open_entries().filter(is_gone).collect());
        // An `id` may be renumbered along with its file, and then pairs that with other content.
        let is_rewritten = |&index: &usize| {
            self.local.members[index].key.is_some()
                && self.entry_of[index]
                    .is_some_and(|slot| self.matched(index, slot).sameness == Sameness::Other)
        };
        let rewritten: Vec<_> = (0..self.entry_of.len()).filter(is_rewritten).collect();
        let mut displaced = Vec::new();
        for index in 0..self.entry_of.len() {
            let Some((slot, node)) = self.entry_of[index].and_then(|slot| Some((slot, self.nodes[slot]?)))
            else {
                continue;
            };
            let (member, entry) = self.sides(index, slot);
            if !member.kind.can_hold_work()
                || !member.is_ready
                || !self.is_open[index]
                || entry.is_told
                || entry.sketch.is_empty()
            {
                continue;
            }
            let has_work = !self.local.unused.contains(&node.id);
            // Students have worked on what Moodle has had, and not on what a file has become since.
            let own =
                self.matched_with(index, slot, self.own_files[slot].filter(|own| own.is_pulled || !has_work));
            let has_its_content = |&other: &usize| {
                self.local.members[other].kind == member.kind
                    && self.matched(other, slot).sameness > Sameness::Other
            };
            let is_elsewhere =
                has_work && rewritten.iter().filter(|other| **other != index).any(has_its_content);
            let is_named = member.key.is_some()
                && !is_elsewhere
                && member.key == entry.key
                && (!has_work || own.has_name && !new.iter().any(has_its_content));
            // A template's second use has another name and a few other words.
            let is_next_use = has_work
                && own.sameness == Sameness::Clear
                && !own.has_name
                && member.sketch.overlap(&entry.sketch, HASHES, &|_| false).replaced() > 0;
            if own.sameness > Sameness::Other && !is_next_use || is_named {
                continue;
            }
            let has_other_sheet = has_work
                && entry.details.as_ref().is_some_and(|old| member.details.has_only_other_files(old))
                && self.stock.is_cover(&entry.sketch);
            let is_other = own.likeness < RELATED || is_next_use || has_other_sheet;
            let may_be_it = |&&other: &&usize| {
                let is_as_alike = || self.matched(other, slot).likeness >= own.likeness.max(RELATED) - NOISE;
                has_work && has_its_content(&other)
                    || self.fits(other, slot)
                        && (is_other && are_neighbours(&self.names[0][other], &self.names[1][slot])
                            || has_work && is_as_alike())
            };
            let went = gone.iter().filter(|&&other| {
                is_other
                    && self.fits(index, other)
                    && are_neighbours(&self.names[0][index], &self.names[1][other])
            });
            let pairs: Vec<_> = new
                .iter()
                .filter(may_be_it)
                .map(|&other| (other, slot))
                .chain(went.map(|&other| (index, other)))
                .collect();
            if !pairs.is_empty() || is_other && has_work || is_elsewhere {
                displaced.extend(pairs.into_iter().chain([(index, slot)]));
                self.entry_of[index] = None;
                self.taken.remove(&slot);
            }
        }
        displaced
    }
}

/// Whether their first numbers are one apart, after the same words.
pub(super) fn are_neighbours(ours: &str, theirs: &str) -> bool {
    let parts = |name| {
        let number = numbers(name).next()?;
        Some((name.split_once(number)?.0, number.parse::<u64>().ok()?))
    };
    parts(ours)
        .zip(parts(theirs))
        .is_some_and(|(ours, theirs)| ours.0 == theirs.0 && ours.1.abs_diff(theirs.1) == 1)
}
