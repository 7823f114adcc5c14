//! Finds each member's entry in the record. `docs/targets.md` has the rules.

mod displaced;
mod doubts;

use std::collections::{HashMap, HashSet};

use super::adopt::{ALIKE, RELATED, majority, plain};
use super::content::{Sameness, Stock, numbers};
use super::descent::PATH;
use super::record::{Entry, OwnFile, order_key};
use super::{Acquaintance, CourseRecord, Local, Member, Node, Tree};
use crate::{Address, Attr, Kind, RemoteId, fingerprint};

/// A likeness is an estimate, so one that is higher by less than this is not.
const NOISE: f32 = 0.03;

/// What speaks for a member being an entry.
#[derive(Clone, Copy)]
struct Match {
    member: usize,
    entry: usize,
    has_name: bool,
    /// Whether it stands in the same section or book.
    has_place: bool,
    has_path: bool,
    sameness: Sameness,
    likeness: f32,
    /// Whether it is against the file as this clone last had it, and not as it was last pushed.
    is_by_own_file: bool,
}

impl Match {
    fn rank(&self) -> [bool; 3] {
        [self.has_name, self.has_place, self.has_path]
    }

    /// Whether this, which has the member or the entry of `other`, is as good a reading.
    fn rivals(&self, other: &Self) -> bool {
        let is_about_as_alike = self.sameness >= other.sameness && self.likeness >= other.likeness - NOISE;
        self.likeness >= RELATED && self.likeness > other.likeness + NOISE
            || self.sameness == Sameness::Identical && other.sameness < self.sameness && self.likeness > 0.0
            || self.rank() > other.rank() && self.sameness > Sameness::Other
            || self.rank() >= other.rank() && (is_about_as_alike || other.sameness == Sameness::Other)
    }
}

struct Pairing<'a> {
    local: &'a Local,
    record: &'a CourseRecord,
    /// Each entry's item in Moodle.
    nodes: Vec<Option<&'a Node>>,
    /// The names of the members and of the entries. See [`plain`].
    names: [Vec<String>; 2],
    name_prints: Vec<String>,
    stock: Stock,
    /// Each entry's file as this clone last had it, if that is anything like what Moodle has had.
    own_files: Vec<Option<&'a OwnFile>>,
    /// For each item, the [`order_key`] of what it last stood in.
    homes: HashMap<RemoteId, &'a str>,
    entry_of: &'a mut [Option<usize>],
    is_open: &'a [bool],
    taken: HashSet<usize>,
}

/// Fills `entry_of` for the members that are open. Gives those that may be an item which no member is.
pub(crate) fn pair(
    local: &Local,
    is_open: &[bool],
    record: &CourseRecord,
    tree: &Tree,
    entry_of: &mut [Option<usize>],
) -> HashMap<usize, Vec<(RemoteId, String)>> {
    let (members, entries) = (&local.members, &record.entries);
    let set_aside = (0..entries.len()).filter(|&entry| {
        local.unreadable.iter().any(|file| entries[entry].address.is_in(file))
            || entries[entry].id == tree.top()
            || entries[entry].address.tasks().is_some()
    });
    let homes = record.orders.iter().flat_map(|(home, order)| order.iter().map(move |&id| (id, &**home)));
    let stock = Stock::of(entries.iter().map(|entry| &entry.sketch));
    let own_file = |entry: &Entry| record.own_file(entry).filter(|own| is_like_moodles(own, entry, &stock));
    let mut pairing = Pairing {
        local,
        record,
        nodes: entries.iter().map(|entry| entry.id.and_then(|id| tree.get(id))).collect(),
        names: [
            members.iter().map(|member| plain(&member.name)).collect(),
            entries.iter().map(|entry| plain(&entry.name)).collect(),
        ],
        name_prints: members.iter().map(|member| fingerprint::of_line(&member.name)).collect(),
        own_files: entries.iter().map(own_file).collect(),
        stock,
        homes: homes.collect(),
        taken: entry_of.iter().flatten().copied().chain(set_aside).collect(),
        entry_of,
        is_open,
    };
    let twins = pairing.twins();
    pairing.by_key();
    pairing.as_told();
    pairing.unchanged(&twins);
    pairing.by_evidence(|own| match members[own.member].kind.is_container() {
        true => own.sameness > Sameness::Other && own.likeness > 0.0,
        false => !twins.contains(&own.member),
    });
    // Books and subsections first, and then the sections that hold them.
    pairing.by_children();
    pairing.by_children();
    pairing.by_evidence(|own| members[own.member].kind.is_container());
    pairing.by_children();
    pairing.by_evidence(|_| true);
    pairing.part_moved_chapters();
    let displaced = pairing.part_displaced();
    pairing.doubts(&displaced)
}

fn is_like_moodles(own: &OwnFile, entry: &Entry, stock: &Stock) -> bool {
    let is_related = || {
        let (sameness, likeness) =
            stock.compare((&own.sketch, &own.details), (&entry.sketch, entry.details.as_ref()));
        sameness > Sameness::Other || likeness >= RELATED
    };
    own.is_pulled
        || entry.is_told
        || entry.details.as_ref().is_none_or(|pushed| pushed.whole == own.details.whole)
        || entry.earlier.contains(&own.details.whole[0])
        || is_related()
}

impl Pairing<'_> {
    fn open_members(&self) -> impl Iterator<Item = usize> {
        (0..self.entry_of.len()).filter(|&member| self.is_open[member] && self.entry_of[member].is_none())
    }

    fn open_entries(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|entry| !self.taken.contains(entry))
    }

    fn sides(&self, member: usize, entry: usize) -> (&Member, &Entry) {
        (&self.local.members[member], &self.record.entries[entry])
    }

    /// Whether Moodle could make the one of the other, and no `id` says that they differ.
    fn fits(&self, member: usize, entry: usize) -> bool {
        let (node, (member, entry)) = (self.nodes[entry], self.sides(member, entry));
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

    /// By the entry as it was last pushed, or as this clone last had it if that fits better.
    fn matched(&self, index: usize, slot: usize) -> Match {
        self.matched_with(index, slot, self.own_files[slot])
    }

    fn matched_with(&self, index: usize, slot: usize, own: Option<&OwnFile>) -> Match {
        let (member, entry) = self.sides(index, slot);
        let home = member.parent.and_then(|parent| self.record.entries[self.entry_of[parent]?].id);
        let has_place =
            home.is_some() && entry.id.and_then(|id| self.homes.get(&id)) == Some(&&*order_key(home));
        let against = |address: &Address, name: &str, has_name: bool, content| {
            let (mut sameness, likeness) = self.stock.compare((&member.sketch, &member.details), content);
            // "Lab 4" may be made from "Lab 3", and one year's exam from another's.
            if sameness == Sameness::Clear
                && (!has_name && is_renumbered(&member.name, name)
                    || is_renumbered(&years(&member.address), &years(address)))
            {
                sameness = Sameness::Other;
            }
            Match {
                member: index,
                entry: slot,
                has_name,
                has_place,
                has_path: member.address == *address,
                sameness,
                likeness,
                is_by_own_file: false,
            }
        };
        let pushed_name = entry.bases.get(&Attr::Name.to_string()).and_then(|base| base.local.as_ref());
        let has_name =
            self.names[0][index] == self.names[1][slot] || pushed_name == Some(&self.name_prints[index]);
        let mut pushed =
            against(&entry.address, &entry.name, has_name, (&entry.sketch, entry.details.as_ref()));
        if pushed.sameness < Sameness::Identical
            && !member.sketch.is_empty()
            && entry.earlier.contains(&member.details.whole[0])
        {
            // An old checkout has a content that was once pushed, with the name and the path of that time.
            let had =
                |key: &str, value: &str| entry.descents.get(key).is_some_and(|descent| descent.has(value));
            pushed.has_name |= had(&Attr::Name.to_string(), &self.name_prints[index]);
            pushed.has_path |= had(PATH, &member.address.to_string());
            (pushed.sameness, pushed.likeness) = (pushed.sameness.max(Sameness::Earlier), 1.0);
        }
        let own = own.map(|own| {
            against(&own.address, &own.name, own.name == member.name, (&own.sketch, Some(&own.details)))
        });
        let is_better = |own: &Match| {
            own.likeness > pushed.likeness + NOISE
                || own.likeness >= pushed.likeness - NOISE
                    && (own.sameness.min(Sameness::Clear), own.rank(), own.sameness)
                        > (pushed.sameness.min(Sameness::Clear), pushed.rank(), pushed.sameness)
        };
        own.filter(is_better).map_or(pushed, |own| Match { is_by_own_file: true, ..own })
    }

    /// All that give any cause, between what is open.
    fn matches(&self) -> Vec<Match> {
        let entries: Vec<_> = self.open_entries().collect();
        let pairs = self.open_members().flat_map(|member| entries.iter().map(move |&entry| (member, entry)));
        let all = pairs.filter(|&(member, entry)| self.fits(member, entry)).map(|(a, b)| self.matched(a, b));
        all.filter(|own| own.has_name || own.has_path || own.likeness >= RELATED || self.is_former(own))
            .collect()
    }

    fn is_former(&self, own: &Match) -> bool {
        let (member, entry) = self.sides(own.member, own.entry);
        entry.former.contains(&member.address)
    }

    fn is_evidence(&self, own: &Match) -> bool {
        let ((member, entry), node) = (self.sides(own.member, own.entry), self.nodes[own.entry]);
        // Two sections without a summary are not the same because this clone once had one at that path.
        let is_bare = member.kind.is_container() && own.is_by_own_file && own.likeness == 0.0;
        let is_same = own.sameness > Sameness::Other && !is_bare;
        let shows_nothing_new =
            member.visible.is_some() || member.starts_visible || node.is_none_or(|node| !node.visible);
        let is_harmless = node.is_none() || !member.kind.can_hold_work() && shows_nothing_new;
        // What a push has seen removed, or has moved, is not rewritten in place.
        let is_in_place = !entry.is_removed && !own.is_by_own_file;
        let is_enough = match (own.has_path, own.has_name) {
            (true, true) => is_same || own.likeness >= RELATED || is_in_place,
            // Nothing is sent of a member that is not ready, and it is judged again once it is.
            (true, false) => is_same || is_harmless && is_in_place || !member.is_ready,
            (false, true) => is_same && !member.name.is_empty(),
            (false, false) => own.sameness >= Sameness::Earlier && own.likeness > 0.0,
        };
        // Two people may each have started a file at one path, from one template.
        let is_related = own.sameness == Sameness::Identical || own.likeness >= RELATED;
        let may_be_rewritten =
            !self.stock.has_template_of(&entry.sketch) && !self.local.lacks_creation(entry);
        let is_that_file = is_related
            || !member.is_ready
            || member.kind.is_container()
            || may_be_rewritten && self.local.record.is_none();
        is_enough
            && match self.local.acquaintance(self.record, entry) {
                Acquaintance::Own => true,
                _ if own.has_path => is_that_file,
                Acquaintance::Unknown => own.has_name && (own.sameness >= Sameness::Earlier || is_harmless),
                Acquaintance::Colleagues => false,
            }
    }

    /// The members that only their place tells apart, since several entries have their name and content.
    fn twins(&self) -> HashSet<usize> {
        let mut counts = HashMap::<_, usize>::new();
        for index in self.open_entries() {
            let entry = &self.record.entries[index];
            *counts.entry((entry.kind, &self.names[1][index], &entry.sketch)).or_default() += 1;
        }
        let is_twin = |&index: &usize| {
            let member = &self.local.members[index];
            counts.get(&(member.kind, &self.names[0][index], &member.sketch)).is_some_and(|&count| count > 1)
        };
        self.open_members().filter(is_twin).collect()
    }

    fn by_key(&mut self) {
        for member in
            self.open_members().filter(|&index| self.local.members[index].key.is_some()).collect::<Vec<_>>()
        {
            let is_named = |&entry: &usize| {
                self.record.entries[entry].key == self.local.members[member].key && self.fits(member, entry)
            };
            let entry = self.open_entries().filter(is_named).max_by_key(|&entry| {
                (
                    self.nodes[entry].is_some(),
                    self.record.entries[entry].address == self.local.members[member].address,
                )
            });
            // An `id` that was changed, or copied with a template, does not take a file from what it clearly is.
            let is_home = |&home: &usize| {
                let (own, other) = self.sides(member, home);
                own.address == other.address && own.kind == other.kind && self.nodes[home].is_some() && {
                    let found = self.matched(member, home);
                    found.has_name && found.sameness > Sameness::Other && found.likeness > 0.0
                }
            };
            let is_claimed = |home: &usize| {
                self.open_members().any(|other| {
                    self.local.members[other].key.is_some()
                        && self.local.members[other].key == self.record.entries[*home].key
                        && self.matched(other, *home).sameness > Sameness::Other
                })
            };
            let is_other = entry.is_none_or(|entry| self.matched(member, entry).sameness == Sameness::Other);
            let home =
                self.open_entries().filter(|_| is_other).find(|home| is_home(home) && !is_claimed(home));
            home.or(entry).into_iter().for_each(|entry| self.join(member, entry));
        }
    }

    /// The user's word holds for the file that it was given of.
    fn as_told(&mut self) {
        for entry in
            self.open_entries().filter(|&entry| self.record.entries[entry].is_told).collect::<Vec<_>>()
        {
            let told = &self.record.entries[entry];
            let is_meant =
                |own: &Match| own.has_name && (own.sameness > Sameness::Other || own.likeness >= ALIKE);
            let is_there = |&member: &usize| {
                self.local.members[member].address == told.address && self.fits(member, entry)
            };
            // Another clone may since have created what was to be new, or have rewritten an item into it.
            let has_become_it = |other: &Entry| {
                other.details == told.details
                    && other.details.as_ref().is_some_and(|own| !told.earlier.contains(&own.whole[0]))
            };
            let is_made = |other: &Entry| {
                other.address == told.address
                    && other.id.is_some_and(|id| id.number() > told.after || has_become_it(other))
            };
            let member =
                self.open_members().find(is_there).filter(|&member| is_meant(&self.matched(member, entry)));
            let is_made_elsewhere = |member: usize| {
                let is_later =
                    |other: &usize| self.nodes[*other].is_some_and(|own| own.id.number() > told.after);
                let mut later = self.open_entries().filter(is_later).map(|other| self.matched(member, other));
                later.any(|own| own.likeness >= RELATED && self.is_colleagues(&own))
            };
            let is_new = |member| !self.record.entries.iter().any(is_made) && !is_made_elsewhere(member);
            match member.filter(|&member| told.id.is_some() || is_new(member)) {
                Some(member) => self.join(member, entry),
                None if told.id.is_none() => _ = self.taken.insert(entry),
                None => {}
            }
        }
    }

    /// Pairs those that no rival could beat, which are most, without comparing each with each.
    fn unchanged(&mut self, twins: &HashSet<usize>) {
        let living = self.open_entries().filter(|&entry| self.nodes[entry].is_some());
        let mut by_address = HashMap::<_, Vec<_>>::new();
        living
            .for_each(|entry| by_address.entry(&self.record.entries[entry].address).or_default().push(entry));
        for index in self.open_members().filter(|index| !twins.contains(index)).collect::<Vec<_>>() {
            let member = &self.local.members[index];
            let entries = by_address.get(&member.address).into_iter().flatten();
            let all =
                entries.filter(|&&entry| self.fits(index, entry)).map(|&entry| self.matched(index, entry));
            let is_sure = |own: &Match| match member.kind.is_container() {
                true => own.has_name && own.sameness > Sameness::Other && own.likeness > 0.0,
                false => own.has_name && own.sameness == Sameness::Identical,
            };
            if let [own] = all.filter(is_sure).collect::<Vec<_>>()[..] {
                self.join(index, own.entry);
            }
        }
    }

    /// Makes the `chosen` pairs that have evidence and no rival. Each pair may clear the way for another.
    fn by_evidence(&mut self, chosen: impl Fn(&Match) -> bool) {
        let mut all = self.matches();
        loop {
            let (mut by_member, mut by_entry) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
            for own in &all {
                by_member.entry(own.member).or_default().push(own);
                by_entry.entry(own.entry).or_default().push(own);
            }
            let is_beaten = |own: &Match, other: &Match| match [own, other]
                .map(|it| self.nodes[it.entry].is_some())
            {
                _ if (own.member, own.entry) == (other.member, other.entry) => false,
                // What was deleted in Moodle gives way to what is there.
                [true, false] => false,
                [false, true] if self.is_evidence(other) => true,
                _ if self.may_be_copy(own, other, &by_member[&other.member]) => true,
                [false, true] if other.sameness >= Sameness::Earlier && other.likeness > 0.0 => true,
                _ => {
                    let is_closer =
                        other.has_path || other.has_name && !own.has_name || other.likeness > own.likeness;
                    other.rivals(own) && (is_closer || !self.is_colleagues(other))
                }
            };
            let stands = |own: &&Match| {
                let mut others = by_member[&own.member].iter().chain(&by_entry[&own.entry]);
                chosen(own) && !others.any(|other| is_beaten(own, other)) && self.is_evidence(own)
            };
            let pairs: Vec<_> = all.iter().filter(stands).map(|own| (own.member, own.entry)).collect();
            let count = |side: fn(&(usize, usize)) -> usize, own: usize| {
                pairs.iter().filter(|pair| side(pair) == own).count()
            };
            let is_alone = |pair: &&(usize, usize)| {
                count(|pair| pair.0, pair.0) == 1 && count(|pair| pair.1, pair.1) == 1
            };
            let pairs: Vec<_> = pairs.iter().filter(is_alone).collect();
            if pairs.is_empty() {
                return;
            }
            pairs.into_iter().for_each(|&(member, entry)| self.join(member, entry));
            all.retain(|own| self.entry_of[own.member].is_none() && !self.taken.contains(&own.entry));
        }
    }

    /// Whether `own` may be a copy of `other`, a file that has stayed in place and was corrected. `rivals` are all matches of that.
    fn may_be_copy(&self, own: &Match, other: &Match, rivals: &[&Match]) -> bool {
        own.entry == other.entry
            && !own.has_path
            && other.has_path
            && other.has_name
            && other.likeness >= ALIKE
            && self.record.entries[own.entry].kind.can_hold_work()
            && rivals.iter().all(|rival| rival.entry == other.entry || rival.sameness == Sameness::Other)
    }

    fn is_colleagues(&self, own: &Match) -> bool {
        self.local.acquaintance(self.record, &self.record.entries[own.entry]) == Acquaintance::Colleagues
    }

    /// Pairs a section or book with the one that most of what stands in it comes from, and goes to.
    fn by_children(&mut self) {
        let by_id: HashMap<_, _> =
            self.open_entries().filter_map(|entry| Some((self.nodes[entry]?.id, entry))).collect();
        let places = self.local.members.iter().zip(&*self.entry_of);
        let votes =
            places.filter_map(|(member, entry)| Some((member.parent?, self.agreed_parent((*entry)?)?)));
        let votes: Vec<_> = votes.filter(|(_, id)| by_id.contains_key(id)).collect();
        let undecided: HashSet<_> = if votes.is_empty() {
            HashSet::new()
        } else {
            self.matches().iter().map(|own| own.entry).collect()
        };
        for (member, id) in majority(votes.clone()) {
            // Children that are yet to be paired count against it. So do removed ones, if a folder still has its path.
            let is_kept = |entry: usize| {
                let has_path = |other: usize| {
                    other != member && self.local.members[other].address == self.record.entries[entry].address
                };
                let counts = |child: &usize| {
                    self.taken.contains(child)
                        || undecided.contains(child)
                        || self.open_members().any(has_path)
                };
                let children = (0..self.nodes.len()).filter(|&child| self.agreed_parent(child) == Some(id));
                2 * votes.iter().filter(|vote| **vote == (member, id)).count()
                    <= children.filter(counts).count()
            };
            if let Some(&entry) = by_id.get(&id)
                && !is_kept(entry)
                && self.is_open[member]
                && self.entry_of[member].is_none()
                && self.fits(member, entry)
            {
                self.join(member, entry);
            }
        }
    }

    /// What the entry's item stands in, unless somebody has moved it there in Moodle.
    fn agreed_parent(&self, entry: usize) -> Option<RemoteId> {
        let node = self.nodes[entry]?;
        node.parent.filter(|_| self.homes.get(&node.id).is_none_or(|home| *home == order_key(node.parent)))
    }

    fn is_in_its_book(&self, member: usize, entry: usize) -> bool {
        let own = &self.local.members[member];
        let book = || self.record.entries[self.entry_of[own.parent?]?].id;
        own.kind != Kind::CHAPTER || self.nodes[entry].is_none_or(|node| node.parent == book())
    }

    /// Moodle cannot move a chapter into another book.
    fn part_moved_chapters(&mut self) {
        for member in 0..self.entry_of.len() {
            if let Some(entry) = self.entry_of[member].filter(|&entry| !self.is_in_its_book(member, entry)) {
                self.entry_of[member] = None;
                self.taken.remove(&entry);
            }
        }
    }
}

/// Those in its path.
fn years(address: &Address) -> String {
    let is_year = |number: &&str| number.len() == 4 && (number.starts_with("19") || number.starts_with("20"));
    numbers(&address.to_string()).filter(is_year).collect()
}

/// Whether both have numbers, and those differ.
fn is_renumbered(ours: &str, theirs: &str) -> bool {
    [ours, theirs].iter().all(|text| numbers(text).next().is_some()) && numbers(ours).ne(numbers(theirs))
}
