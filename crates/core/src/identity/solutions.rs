//! A page of solutions has no identity of its own. It is that of its tasks, which come right before it.

use super::record::Entry;
use super::{CourseRecord, Identity, Member, Tree};
use crate::Attr;

fn pages(members: &[Member]) -> impl Iterator<Item = usize> {
    (1..members.len()).filter(|&own| members[own].address.tasks().as_ref() == Some(&members[own - 1].address))
}

/// Fills `entry_of` for each page, once it has the other members. While its tasks are in doubt, a page stays what it was.
pub(super) fn pair(
    members: &[Member],
    record: &CourseRecord,
    is_doubted: impl Fn(usize) -> bool,
    entry_of: &mut [Option<usize>],
) {
    let (entries, mut pages) = (&record.entries, Vec::from_iter(pages(members)));
    let number = |entry: &Entry| entry.id.map_or(u64::MAX, |id| id.number());
    pages.sort_by_key(|page| entry_of[page - 1].is_none());
    for page in pages {
        let tasks = entry_of[page - 1].map(|slot| &entries[slot]);
        let address =
            tasks.map(|own| &own.address).or(is_doubted(page - 1).then(|| &members[page - 1].address));
        // A path may have had several activities. Each page was created after its own.
        let is_alone = entries.iter().filter(|own| Some(&own.address) == address).count() < 2;
        let fits = |&slot: &usize| {
            entries[slot].address.tasks().is_some_and(|own| Some(&own) == address)
                && !entry_of.contains(&Some(slot))
                && (is_alone || tasks.is_none_or(|tasks| number(&entries[slot]) >= number(tasks)))
        };
        entry_of[page] = (0..entries.len()).filter(fits).min_by_key(|&slot| number(&entries[slot]));
    }
}

/// A new page starts hidden if it would be open at once, or if Moodle keeps students from its tasks in a way that the files lack.
pub(super) fn hide_doubtful(members: &mut [Member], identities: &[Identity], tree: &Tree) {
    for page in Vec::from_iter(pages(members)).into_iter().filter(|&own| identities[own] == Identity::New) {
        let around = || std::iter::successors(Some(page - 1), |&own| members[own].parent);
        let waits = around()
            .skip(1)
            .chain([page])
            .any(|own| members[own].closing.iter().any(|(attr, _)| *attr == Attr::AVAILABLE));
        let is_closed_elsewhere =
            identities[page - 1].id().and_then(|id| tree.get(id)).is_some_and(|tasks| {
                let home = members[page - 1].parent.and_then(|own| identities[own].id());
                !tasks.visible
                    || tasks.is_restricted && !members[page - 1].is_restricted
                    || home.is_some() && tasks.parent != home
            });
        members[page].starts_visible &= waits && !is_closed_elsewhere;
    }
}
