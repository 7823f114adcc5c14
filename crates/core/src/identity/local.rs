//! A clone's side of a survey: its files, and what it knows of their past.

use std::collections::HashSet;
use std::sync::Arc;

use super::adopt::{RELATED, plain};
use super::content::Stock;
use super::descent::{CREATION, Descent, PATH, PRUNING, RETURN};
use super::record::{Entry, OwnFile};
use super::{CourseRecord, History, Member, Standing, Tree};
use crate::{Address, RemoteId};

#[derive(Clone)]
pub struct Local {
    /// The whole course, each after its parent, but for what the `unreadable` files hold.
    pub members: Vec<Member>,
    pub unreadable: Vec<Address>,
    /// The files that would be members, if others did not use them or make them private.
    pub parts: Vec<Address>,
    /// The SHA-1 of each of those that is a private document.
    pub private_contents: Vec<String>,
    /// The same of the members that are texts, and may be such a file under another name.
    pub texts: std::collections::HashMap<Address, String>,
    /// This clone's copy of the record.
    pub record: Option<CourseRecord>,
    /// The slugs of the items that it has a binding for.
    pub bound: HashSet<String>,
    pub history: Arc<dyn History>,
    /// As a setting spells a date.
    pub now: String,
    /// The activities that Moodle has said hold no work of students. A survey fills it.
    pub unused: HashSet<RemoteId>,
}

/// Whether a clone has ever had an item's file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Acquaintance {
    Own,
    /// It has neither a record nor a whole history.
    Unknown,
    Colleagues,
}

impl Local {
    pub(crate) fn acquaintance(&self, record: &CourseRecord, entry: &Entry) -> Acquaintance {
        if self.has_seen(record, entry) {
            return Acquaintance::Own;
        }
        // A path alone may have been another file's.
        match self.history.has_had(&entry.address) {
            Some(true) if entry.descents.values().any(Descent::names_versions) => Acquaintance::Colleagues,
            Some(true)
                if entry.details.is_none()
                    && !self.members.iter().any(|member| member.address == entry.address) =>
            {
                Acquaintance::Own
            }
            None | Some(true) if self.record.is_none() => Acquaintance::Unknown,
            _ => Acquaintance::Colleagues,
        }
    }

    /// The same of an item that no member is. An older commit lacks the files of later ones.
    pub(crate) fn acquaintance_of_gone(&self, record: &CourseRecord, entry: &Entry) -> Acquaintance {
        match self.standing(entry, CREATION) {
            Standing::Elsewhere => Acquaintance::Colleagues,
            _ if self.lacks_return(record, entry) => Acquaintance::Colleagues,
            _ if self.record.is_some() && !self.has_seen(record, entry) => Acquaintance::Colleagues,
            _ => self.acquaintance(record, entry),
        }
    }

    fn has_seen(&self, record: &CourseRecord, entry: &Entry) -> bool {
        entry.id.is_none_or(|id| self.bound.contains(&id.slug()))
            || record.own_file(entry).is_some()
            || entry.descents.keys().any(|descent| self.standing(entry, descent) == Standing::Included)
    }

    fn standing(&self, entry: &Entry, descent: &str) -> Standing {
        entry.descents.get(descent).map_or(Standing::Unknown, |own| own.standing(&*self.history))
    }

    /// Whether the history is known to lack the files that the item was created from.
    pub(crate) fn lacks_creation(&self, entry: &Entry) -> bool {
        matches!(self.standing(entry, CREATION), Standing::Elsewhere | Standing::Absent)
    }

    /// Whether the item's file, as this clone last had it, lacks an edit that has been pushed.
    pub(crate) fn lacks_edit(&self, record: &CourseRecord, entry: &Entry) -> bool {
        let edits = entry.descents.keys().filter(|key| !key.starts_with('/'));
        let is_earlier = |own: &OwnFile| {
            entry.earlier.contains(&own.details.whole[0])
                && entry.details.as_ref().is_some_and(|now| now.whole != own.details.whole)
        };
        match edits.map(|key| self.standing(entry, key)).max() {
            None | Some(Standing::Included) => false,
            Some(Standing::Elsewhere) => true,
            _ => record.own_file(entry).is_some_and(is_earlier),
        }
    }

    /// Whether another push has moved the member's file, and these files have yet to follow.
    pub(crate) fn lacks_move(&self, record: &CourseRecord, member: &Member, entry: &Entry) -> bool {
        let was_there =
            || entry.descents.get(PATH).is_some_and(|paths| paths.has(&member.address.to_string()));
        member.address != entry.address
            && match (self.standing(entry, PATH), record.own_file(entry)) {
                (Standing::Included, _) => false,
                (Standing::Elsewhere, _) | (_, None) => was_there(),
                (_, Some(own)) => {
                    own.address == member.address || own.address != entry.address && was_there()
                }
            }
    }

    /// Whether another push has pruned the item, and these files have had it all along.
    pub(crate) fn lacks_pruning(&self, record: &CourseRecord, entry: &Entry) -> bool {
        let has_missed_it =
            || entry.id.is_some_and(|id| record.own_prunings.get(&id.slug()) == Some(&entry.prunings));
        entry.is_pruned
            && entry.descents.contains_key(PRUNING)
            && match self.standing(entry, PRUNING) {
                Standing::Included => false,
                Standing::Elsewhere => true,
                _ => !has_missed_it(),
            }
    }

    /// Whether another push has brought a pruned item back, and these files have been without it all along.
    fn lacks_return(&self, record: &CourseRecord, entry: &Entry) -> bool {
        !entry.is_pruned
            && match self.standing(entry, RETURN) {
                Standing::Included => false,
                Standing::Elsewhere | Standing::Absent => true,
                _ => entry.id.is_some_and(|id| record.own_prunings.contains_key(&id.slug())),
            }
    }

    /// Whether `record`, which this clone meets for the first time, is that of other files.
    pub(crate) fn is_stranger_to(&self, record: &CourseRecord, tree: &Tree) -> bool {
        let entries = record.entries.iter().filter(|entry| entry.id.is_some_and(|id| tree.get(id).is_some()));
        let entries: Vec<_> = entries.filter(|entry| !entry.sketch.is_empty()).collect();
        let members: Vec<_> = self.members.iter().filter(|member| !member.sketch.is_empty()).collect();
        let stock = Stock::of(entries.iter().map(|entry| &entry.sketch))
            .and(Stock::of(members.iter().map(|member| &member.sketch)));
        let is_common = |member: &Member| {
            let is_related = |entry: &Entry| {
                stock.compare((&member.sketch, &member.details), (&entry.sketch, entry.details.as_ref())).1
                    >= RELATED
            };
            entries.iter().any(|entry| entry.kind == member.kind && is_related(entry))
        };
        // A small course may have been rewritten in place.
        let is_in_place = |entry: &&Entry| {
            let is_own = |member: &Member| {
                member.address == entry.address && plain(&member.name) == plain(&entry.name)
            };
            !entry.kind.can_hold_work() && self.members.iter().any(is_own)
        };
        // A single page, such as the rules of the school, may be in every course.
        let fewest = entries.len().min(members.len());
        let needed = fewest.div_ceil(4).max(2 * usize::from(fewest > 2));
        self.record.is_none()
            && members.iter().filter(|member| is_common(member)).take(needed).count() < needed
            && !entries.iter().all(is_in_place)
            && !entries.iter().any(|entry| self.has_seen(record, entry))
    }
}
