//! Recognises items in Moodle that no id leads to, by their kind, name, place and content.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::Hash;

use super::{Doubt, Identity, Member, Node, Sketch, Tree};
use crate::{Kind, RemoteId};

/// From this likeness on, two contents are one with small edits, if something else says so too.
pub(crate) const ALIKE: f32 = 0.5;
/// From this likeness on, it cannot be ruled out.
pub(crate) const RELATED: f32 = 0.25;
/// Sections, subsections, books and chapters.
const LEVELS: usize = 4;

/// What is known of something that is looked for.
pub(crate) struct Look {
    pub kind: Kind,
    /// See [`plain`].
    pub name: String,
    /// The index of what it stands in.
    pub parent: Option<usize>,
    /// Orders those with the same parent.
    pub rank: usize,
    /// Its id is higher than this.
    pub after: u64,
}

/// A name without what Moodle may change in showing it.
pub(crate) fn plain(name: &str) -> String {
    html_escape::decode_html_entities(name).split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The pairs that have more than half of the votes of either side.
pub(crate) fn majority<A: Copy + Ord + Hash, B: Copy + Ord + Hash>(votes: Vec<(A, B)>) -> Vec<(A, B)> {
    let (mut pairs, mut lefts, mut rights) =
        (BTreeMap::<_, usize>::new(), HashMap::<_, usize>::new(), HashMap::<_, usize>::new());
    for (left, right) in votes {
        *pairs.entry((left, right)).or_default() += 1;
        *lefts.entry(left).or_default() += 1;
        *rights.entry(right).or_default() += 1;
    }
    let wins = |((left, right), count): &((A, B), usize)| 2 * count > lefts[left].max(rights[right]);
    pairs.into_iter().filter(wins).map(|(pair, _)| pair).collect()
}

struct Search<'a> {
    looks: &'a [Look],
    ids: &'a mut [Option<RemoteId>],
    is_open: &'a [bool],
    nodes: &'a [&'a Node],
}

/// Fills in `ids`. The record says that these were in Moodle, so a name that only one has is enough.
pub(crate) fn pair_entries(looks: &[Look], ids: &mut [Option<RemoteId>], nodes: &[&Node]) {
    let mut search = Search { looks, ids, is_open: &vec![true; looks.len()], nodes };
    let by_name = search.by_name();
    search.take(by_name.iter().copied().filter(|(_, node)| node.kind != Kind::CHAPTER));
    search.by_place(&by_name);
}

/// Gives the members that are open an [`Identity::Adopted`] or a doubt, where `nodes` give cause.
pub(crate) fn pair_members(
    members: &[Member],
    is_open: &[bool],
    identities: &mut [Identity],
    nodes: &[&Node],
    sketches: &BTreeMap<String, Sketch>,
    tree: &Tree,
) {
    let nodes: Vec<_> = nodes.iter().copied().filter(|node| !tree.is_blank(node)).collect();
    if nodes.is_empty() || !is_open.contains(&true) {
        return;
    }
    let look = |(rank, member): (usize, &Member)| Look {
        kind: member.kind,
        name: plain(&member.name),
        parent: member.parent,
        rank,
        after: 0,
    };
    let looks: Vec<_> = members.iter().enumerate().map(look).collect();
    let mut ids: Vec<_> = identities.iter().map(Identity::id).collect();
    let sketches: HashMap<_, _> =
        nodes.iter().filter_map(|node| Some((node.id, sketches.get(&node.id.slug())?))).collect();
    let likeness = |member: usize, node: &Node| {
        sketches.get(&node.id).map_or(0.0, |sketch| members[member].sketch.likeness(sketch))
    };
    // After a renumbering, the file with an activity's name is not the one with its content.
    let is_contested = |node: &&Node| {
        let open = (0..members.len()).filter(|&index| is_open[index] && fits(&looks[index], node));
        let (namesakes, others): (Vec<_>, Vec<_>) =
            open.partition(|&index| looks[index].name == plain(&node.name));
        let best = |all: Vec<usize>| all.into_iter().map(|index| likeness(index, node)).reduce(f32::max);
        best(namesakes).zip(best(others)).is_some_and(|(named, other)| other >= ALIKE && other > named)
    };
    let (contested, nodes): (Vec<_>, Vec<_>) =
        nodes.iter().copied().partition(|node| node.kind.can_hold_work() && is_contested(node));
    let mut search = Search { looks: &looks, ids: &mut ids, is_open, nodes: &nodes };
    let by_name = search.by_name();
    search.by_place(&by_name);
    let is_alike =
        |&(member, node): &(usize, &Node)| node.kind != Kind::CHAPTER && likeness(member, node) >= ALIKE;
    search.take(by_name.iter().copied().filter(is_alike));
    search.by_place(&by_name);
    let left = [search.open_nodes(), contested].concat();
    for index in (0..members.len()).filter(|&index| is_open[index]) {
        let (member, parent) = (&members[index], members[index].parent.map(|parent| search.ids[parent]));
        let may_be = |node: &&&Node| {
            let is_beside = parent.is_none_or(|parent| parent == node.parent);
            // Elsewhere, only content can tell a namesake from the thing itself.
            let is_namesake = || {
                (is_beside || member.sketch.is_empty() || !sketches.contains_key(&node.id))
                    && !member.name.is_empty()
                    && plain(&node.name) == looks[index].name
            };
            // Nothing tells two apart that have no content, and Moodle may have renamed either.
            let is_as_bare = is_beside
                && member.kind.can_hold_work()
                && member.sketch.is_empty()
                && sketches.get(&node.id).is_some_and(|sketch| sketch.is_empty());
            fits(&looks[index], node)
                && (is_beside || member.kind != Kind::CHAPTER)
                && (likeness(index, node) >= if is_beside { RELATED } else { ALIKE }
                    || is_namesake()
                    || is_as_bare)
        };
        if let Some(id) = search.ids[index] {
            identities[index] = Identity::Adopted(id);
        } else {
            let doubts: Vec<_> =
                left.iter().filter(may_be).map(|node| (node.id, node.name.clone())).collect();
            if !doubts.is_empty() {
                identities[index] = Identity::Unclear(Doubt::MayBe(doubts));
            }
        }
    }
}

/// A section that is left over and holds what was `adopted` was most likely made from these files, so a new one may be it.
pub(crate) fn doubt_new_sections(
    members: &[Member],
    is_open: &[bool],
    identities: &mut [Identity],
    adopted: &HashSet<RemoteId>,
    nodes: &[&Node],
    tree: &Tree,
) {
    let taken: HashSet<_> = identities.iter().filter_map(Identity::id).collect();
    let holds_adopted = |node: &Node| {
        tree.children(Some(node.id)).any(|own| adopted.contains(&own.id) && taken.contains(&own.id))
    };
    let left = nodes.iter().filter(|node| node.kind == Kind::SECTION && !taken.contains(&node.id));
    let left: Vec<_> = left.filter(|node| holds_adopted(node)).collect();
    for ((member, identity), _) in
        members.iter().zip(identities).zip(is_open).filter(|(_, is_open)| **is_open)
    {
        let fitting = left.iter().filter(|node| node.parent.is_some() == member.parent.is_some());
        let doubts: Vec<_> = fitting.map(|node| (node.id, node.name.clone())).collect();
        if member.kind == Kind::SECTION && *identity == Identity::New && !doubts.is_empty() {
            *identity = Identity::Unclear(Doubt::MayBe(doubts));
        }
    }
}

fn fits(look: &Look, node: &Node) -> bool {
    look.kind == node.kind
        && node.id.number() > look.after
        && (look.kind != Kind::SECTION || look.after > 0 || look.parent.is_some() == node.parent.is_some())
}

impl<'a> Search<'a> {
    fn open_looks(&self) -> impl Iterator<Item = usize> {
        (0..self.looks.len()).filter(|&index| self.is_open[index] && self.ids[index].is_none())
    }

    fn open_nodes(&self) -> Vec<&'a Node> {
        let taken: HashSet<_> = self.ids.iter().flatten().collect();
        self.nodes.iter().copied().filter(|node| !taken.contains(&node.id)).collect()
    }

    fn take(&mut self, pairs: impl IntoIterator<Item = (usize, &'a Node)>) {
        let mut taken: HashSet<_> = self.ids.iter().flatten().copied().collect();
        for (index, node) in pairs {
            if self.is_open[index]
                && self.ids[index].is_none()
                && fits(&self.looks[index], node)
                && taken.insert(node.id)
            {
                self.ids[index] = Some(node.id);
            }
        }
    }

    /// Those that are alone with their kind and name on both sides.
    fn by_name(&self) -> Vec<(usize, &'a Node)> {
        let mut groups = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
        for index in self.open_looks().filter(|&index| !self.looks[index].name.is_empty()) {
            groups.entry((self.looks[index].kind, self.looks[index].name.clone())).or_default().0.push(index);
        }
        for node in self.open_nodes() {
            if let Some((looks, nodes)) = groups.get_mut(&(node.kind, plain(&node.name)))
                && looks.iter().any(|&index| fits(&self.looks[index], node))
            {
                nodes.push(node);
            }
        }
        let only = |(looks, nodes): (Vec<usize>, Vec<&'a Node>)| {
            (looks.len() == 1 && nodes.len() == 1).then(|| (looks[0], nodes[0]))
        };
        groups.into_values().filter_map(only).collect()
    }

    /// Pairs, level by level, those of one kind and name in one parent, in order if both sides have as many.
    /// A parent may also be known by the `namesakes` that stand in it.
    fn by_place(&mut self, namesakes: &[(usize, &'a Node)]) {
        let votes =
            namesakes.iter().filter_map(|(index, node)| Some((self.looks[*index].parent?, node.parent?)));
        let by_id: HashMap<_, _> = self.nodes.iter().map(|&node| (node.id, node)).collect();
        let by_children =
            majority(votes.collect()).into_iter().filter_map(|(index, id)| Some((index, *by_id.get(&id)?)));
        // A single namesake may be chance, unless nothing else tells what the parent is.
        let by_children: Vec<_> = by_children
            .filter(|&(index, node)| {
                let voters = namesakes.iter().filter(|(child, _)| self.looks[*child].parent == Some(index));
                let is_alone = || self.nodes.iter().filter(|own| own.parent == Some(node.id)).count() == 1;
                self.looks[index].name.is_empty() || node.name.is_empty() && is_alone() || voters.count() > 1
            })
            .collect();
        let top = self
            .nodes
            .iter()
            .filter_map(|node| node.parent)
            .find(|parent| !by_id.contains_key(parent) && !self.ids.contains(&Some(*parent)));
        for level in 0..=LEVELS {
            let mut groups = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
            for index in self.open_looks() {
                let look = &self.looks[index];
                let parent = match look.parent {
                    Some(parent) => self.ids[parent].map(Some),
                    None if look.kind == Kind::SECTION => Some(None),
                    None => top.map(Some),
                };
                // Sections with no name are told apart by what stands in them, if that can be done.
                if let Some(parent) = parent.filter(|_| level > 0 || !look.name.is_empty()) {
                    groups.entry((parent, look.kind, look.name.clone())).or_default().0.push(index);
                }
            }
            for node in self.open_nodes() {
                if let Some((_, nodes)) = groups.get_mut(&(node.parent, node.kind, plain(&node.name))) {
                    nodes.push(node);
                }
            }
            for (mut looks, nodes) in groups.into_values().filter(|(looks, nodes)| looks.len() == nodes.len())
            {
                looks.sort_by_key(|&index| self.looks[index].rank);
                self.take(looks.into_iter().zip(nodes));
            }
            self.take(by_children.iter().copied());
        }
    }
}
