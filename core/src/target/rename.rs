//! Finds each member's entry in the record, through renames, moves and renumbered files.

use std::collections::{HashMap, HashSet};

use super::adopt::{ALIKE, RELATED, majority, plain};
use super::record::Entry;
use super::{Member, Node, Tree};
use crate::{Address, Kind, RemoteId};

/// From this likeness on, a member is its entry even under another name.
const NEARLY_SAME: f32 = 0.8;

struct Pairing<'a> {
    members: &'a [Member],
    entries: &'a [Entry],
    /// Each entry's item in Moodle.
    nodes: Vec<Option<&'a Node>>,
    entry_of: &'a mut [Option<usize>],
    is_open: &'a [bool],
    taken: HashSet<usize>,
}

/// Fills `entry_of` for the members that are open. Gives those that may be an item whose file is gone.
pub(super) fn pair(
    members: &[Member],
    is_open: &[bool],
    unreadable: &[Address],
    entries: &[Entry],
    tree: &Tree,
    entry_of: &mut [Option<usize>],
) -> HashMap<usize, Vec<(RemoteId, String)>> {
    let nodes = entries.iter().map(|entry| entry.id.and_then(|id| tree.get(id))).collect();
    let set_aside = (0..entries.len()).filter(|&entry| {
        unreadable.iter().any(|file| entries[entry].address.is_in(file)) || entries[entry].id == tree.top()
    });
    let taken = entry_of.iter().flatten().copied().chain(set_aside).collect();
    let mut pairing = Pairing { members, entries, nodes, entry_of, is_open, taken };
    let has_same_name = |member: &Member, entry: &Entry| plain(&member.name) == plain(&entry.name);
    let likeness = |member: &Member, entry: &Entry| member.sketch.likeness(&entry.sketch);

    pairing.by(|member| member.key.clone(), |entry| entry.key.clone(), |_, _| true);
    pairing.by_address(|member, entry| {
        let is_same = !member.sketch.is_empty() && member.sketch == entry.sketch;
        !member.is_ready || is_same || has_same_name(member, entry) && likeness(member, entry) >= ALIKE
    });
    // Renumbering gives a file the path of another, so content comes before the path.
    pairing.by(
        |member| Some((member.kind, member.sketch.clone())),
        |entry| Some((entry.kind, entry.sketch.clone())),
        |member, _| !member.sketch.is_empty(),
    );
    let is_alike = |member: &Member, entry: &Entry| {
        likeness(member, entry) >= ALIKE
            || member.sketch.is_empty() && entry.sketch.is_empty() && !member.kind.is_container()
    };
    pairing.by(
        |member| Some((member.kind, plain(&member.name))),
        |entry| Some((entry.kind, plain(&entry.name))),
        is_alike,
    );
    pairing.by_address(|member, entry| likeness(member, entry) >= ALIKE);
    pairing.by(|member| Some(stem(&member.address)), |entry| Some(stem(&entry.address)), is_alike);
    // "Lab 4" may be made from "Lab 3", and must not get its submissions.
    let letters = |name: &str| plain(name).replace(|c: char| c.is_ascii_digit(), "");
    pairing.by(
        |member| Some(member.kind),
        |entry| Some(entry.kind),
        |member, entry| {
            likeness(member, entry) >= NEARLY_SAME && letters(&member.name) != letters(&entry.name)
        },
    );
    // Books and subsections first, and then the sections that hold them.
    pairing.by_children();
    pairing.by_children();
    pairing.by_address(|_, _| true);
    pairing.by_children();
    pairing.by(
        |member| Some(plain(&member.name)).filter(|name| member.kind == Kind::SECTION && !name.is_empty()),
        |entry| Some(plain(&entry.name)),
        |_, _| true,
    );
    pairing.part_moved_chapters();

    let gone: Vec<_> = pairing.open_entries().filter(|&entry| !entries[entry].is_pruned).collect();
    let doubt = |index: usize| {
        let member = &members[index];
        let may_be = |&&entry: &&usize| {
            pairing.fits(index, entry)
                && pairing.is_in_its_book(index, entry)
                && (likeness(member, &entries[entry]) >= RELATED
                    || !member.name.is_empty() && has_same_name(member, &entries[entry])
                    || entries[entry].former.contains(&member.address))
        };
        let nodes = gone.iter().filter(may_be).filter_map(|&entry| pairing.nodes[entry]);
        Some((index, nodes.map(|node| (node.id, node.name.clone())).collect::<Vec<_>>()))
            .filter(|(_, nodes)| !nodes.is_empty())
    };
    pairing.open_members().filter_map(doubt).collect()
}

impl Pairing<'_> {
    fn open_members(&self) -> impl Iterator<Item = usize> {
        (0..self.members.len()).filter(|&member| self.is_open[member] && self.entry_of[member].is_none())
    }

    fn open_entries(&self) -> impl Iterator<Item = usize> {
        (0..self.entries.len()).filter(|entry| !self.taken.contains(entry))
    }

    /// Whether Moodle could make the one of the other, and no `id` says that they differ.
    fn fits(&self, index: usize, entry: usize) -> bool {
        let (member, node, entry) = (&self.members[index], self.nodes[entry], &self.entries[entry]);
        let is_same_level = member.kind != Kind::SECTION
            || node.is_none_or(|node| node.parent.is_some() == member.parent.is_some());
        member.kind == entry.kind
            && is_same_level
            && member.key.as_ref().zip(entry.key.as_ref()).is_none_or(|(a, b)| a == b)
    }

    fn join(&mut self, member: usize, entry: usize) {
        self.entry_of[member] = Some(entry);
        self.taken.insert(entry);
    }

    /// Pairs those with the same `group` that `accept` each other and no other.
    fn by<K: Eq + std::hash::Hash>(
        &mut self,
        member_group: impl Fn(&Member) -> Option<K>,
        entry_group: impl Fn(&Entry) -> Option<K>,
        accept: impl Fn(&Member, &Entry) -> bool,
    ) {
        let mut groups = HashMap::<K, Vec<usize>>::new();
        for entry in self.open_entries() {
            if let Some(group) = entry_group(&self.entries[entry]) {
                groups.entry(group).or_default().push(entry);
            }
        }
        let (mut pairs, mut claims) = (Vec::new(), HashMap::<usize, usize>::new());
        for member in self.open_members() {
            let group = member_group(&self.members[member]).and_then(|group| groups.get(&group));
            let is_accepted = |&entry: &usize| {
                self.fits(member, entry) && accept(&self.members[member], &self.entries[entry])
            };
            let mut accepted: Vec<_> = group.into_iter().flatten().copied().filter(is_accepted).collect();
            if accepted.iter().any(|&entry| self.nodes[entry].is_some()) {
                accepted.retain(|&entry| self.nodes[entry].is_some());
            }
            accepted.iter().for_each(|&entry| *claims.entry(entry).or_default() += 1);
            if let [entry] = accepted[..] {
                pairs.push((member, entry));
            }
        }
        pairs
            .into_iter()
            .filter(|(_, entry)| claims[entry] == 1)
            .for_each(|(member, entry)| self.join(member, entry));
    }

    fn by_address(&mut self, accept: impl Fn(&Member, &Entry) -> bool) {
        self.by(|member| Some(member.address.clone()), |entry| Some(entry.address.clone()), accept);
    }

    /// Pairs a section or book with the one that most of what stands in it comes from, and goes to.
    fn by_children(&mut self) {
        let by_id: HashMap<_, _> =
            self.open_entries().filter_map(|entry| Some((self.nodes[entry]?.id, entry))).collect();
        let places = self.members.iter().zip(&*self.entry_of);
        let votes =
            places.filter_map(|(member, entry)| Some((member.parent?, self.nodes[(*entry)?]?.parent?)));
        for (member, id) in majority(votes.filter(|(_, id)| by_id.contains_key(id)).collect()) {
            if let Some(&entry) = by_id.get(&id)
                && self.is_open[member]
                && self.entry_of[member].is_none()
                && self.fits(member, entry)
            {
                self.join(member, entry);
            }
        }
    }

    fn is_in_its_book(&self, member: usize, entry: usize) -> bool {
        let book = || self.entries[self.entry_of[self.members[member].parent?]?].id;
        self.members[member].kind != Kind::CHAPTER
            || self.nodes[entry].is_none_or(|node| node.parent == book())
    }

    /// Moodle cannot move a chapter into another book.
    fn part_moved_chapters(&mut self) {
        for member in 0..self.members.len() {
            if let Some(entry) = self.entry_of[member].filter(|&entry| !self.is_in_its_book(member, entry)) {
                self.entry_of[member] = None;
                self.taken.remove(&entry);
            }
        }
    }
}

/// A file's name without the number that it starts with. That of an index is its folder's.
fn stem(address: &Address) -> String {
    let path = address.to_string().to_lowercase();
    let mut names = path.rsplit('/').map(|name| name.split('.').next().unwrap_or(name));
    let name = names.find(|name| !["index", "_index", "readme", "module", "section"].contains(name));
    name.unwrap_or_default().trim_start_matches(|c: char| !c.is_alphabetic()).into()
}
