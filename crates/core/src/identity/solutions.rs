//! A page of solutions has no identity of its own. It is that of its tasks, which come right before it.

use super::record::Entry;
use super::{CourseRecord, Identity, Member};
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

/// In a course that is under way, a new task that is overdue was most likely copied with its date. Its solutions start hidden.
pub(super) fn hide_overdue(members: &mut [Member], identities: &[Identity]) {
    let is_under_way = members.iter().zip(identities).any(|(own, id)| !own.is_top && id.id().is_some());
    for page in Vec::from_iter(pages(members)) {
        let mut around = std::iter::successors(Some(page), |&own| members[own].parent);
        let waits = around.any(|own| members[own].closing.iter().any(|(attr, _)| *attr == Attr::AVAILABLE));
        if is_under_way && !waits && identities[page - 1] == Identity::New {
            members[page].starts_visible = false;
        }
    }
}
