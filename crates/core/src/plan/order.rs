//! Plans the moves that give a course the order of its files. Nothing in here does any I/O.
//!
//! Orders are compared three ways, pair by pair. What mdl does not manage is never moved.

use std::collections::{HashMap, HashSet};

use crate::RemoteId;
use crate::identity::record::{Orders, order_key};
use crate::identity::{CourseRecord, Move, Node, Tree};

/// A parent, with the items that the files have in it.
pub(crate) type Wanted = (Option<RemoteId>, Vec<RemoteId>);

#[derive(Debug, Clone, Default)]
pub struct Arrangement {
    pub moves: Vec<Move>,
    pub disputes: Vec<Dispute>,
    /// For each parent, the wanted items that stand in it after the moves, and whether their order is agreed.
    pub(crate) results: Vec<(Wanted, bool)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dispute {
    /// Somebody has put this item into another section.
    Parent(RemoteId),
    /// Somebody has changed the order in this parent, or that of the sections.
    Order(Option<RemoteId>),
    /// Somebody has hidden or shown this item, which only came out when the push got to it.
    Visibility(RemoteId),
    /// Moving this item would take it from behind a restriction.
    Opening(RemoteId),
}

/// Each item's parent, as an [`order_key`], and its rank there.
type Places<'a> = HashMap<RemoteId, (&'a str, usize)>;

fn places(orders: &Orders) -> Places<'_> {
    let ranked = orders
        .iter()
        .flat_map(|(parent, order)| order.iter().enumerate().map(move |(rank, &id)| (id, (&**parent, rank))));
    ranked.collect()
}

/// Only parents with a `chosen` item are put in order, and only such an item changes its parent.
pub(crate) fn arrange(
    wanted: &[Wanted],
    chosen: &HashSet<RemoteId>,
    record: &CourseRecord,
    tree: &Tree,
    force: bool,
) -> Arrangement {
    let unplaced: HashSet<_> =
        record.entries.iter().filter(|entry| entry.is_unplaced).filter_map(|entry| entry.id).collect();
    let bases = [places(&record.own_orders), places(&record.orders)];
    let mut lists = HashMap::<_, Vec<&Node>>::new();
    tree.nodes().iter().for_each(|node| lists.entry(node.parent).or_default().push(node));
    let mut arrangement = Arrangement::default();
    for (parent, order) in wanted.iter().filter(|(_, order)| order.iter().any(|id| chosen.contains(id))) {
        let key = order_key(*parent);
        let mut members = Vec::new();
        for node in order.iter().filter_map(|&id| tree.get(id)) {
            let base = |places: &Places<'_>| places.get(&node.id).map(|(parent, _)| parent.to_string());
            let homes = [&bases[0], &bases[1]].map(base);
            let is_moved_here =
                !homes.contains(&Some(key.clone())) && homes.contains(&Some(order_key(node.parent)));
            if node.parent == *parent
                || chosen.contains(&node.id) && (force || is_moved_here || unplaced.contains(&node.id))
            {
                members.push(node);
            } else if chosen.contains(&node.id) {
                arrangement.disputes.push(Dispute::Parent(node.id));
            }
        }
        let ranks: HashMap<_, _> = members.iter().enumerate().map(|(rank, node)| (node.id, rank)).collect();
        let found = lists.entry(*parent).or_default().iter().map(|node| node.id);
        let settled: Vec<_> = found.filter(|id| ranks.contains_key(id) && !unplaced.contains(id)).collect();
        let is_disputed = !force && is_disputed(&settled, &ranks, &bases, &key);
        let staying = if is_disputed { settled } else { longest_in_order(&settled, &ranks) };
        let staying: HashSet<_> = staying.into_iter().collect();
        arrangement.disputes.extend(is_disputed.then_some(Dispute::Order(*parent)));
        for (rank, &node) in members.iter().enumerate().filter(|(_, node)| !staying.contains(&node.id)) {
            let list = lists.entry(*parent).or_default();
            let position = |node: &Node| list.iter().position(|other| other.id == node.id);
            let earliest = rank.checked_sub(1).and_then(|before| position(members[before])).map(|at| at + 1);
            let next = members[rank..]
                .iter()
                .find(|next| staying.contains(&next.id))
                .and_then(|next| position(next));
            let is_in_place = |at: usize| {
                earliest.is_none_or(|earliest| at >= earliest) && next.is_none_or(|next| at < next)
            };
            if position(node).is_some_and(|at| is_in_place(at) || earliest == Some(at)) {
                continue;
            }
            let at = earliest.or(next).unwrap_or(list.len());
            let at = at - usize::from(position(node).is_some_and(|now| now < at));
            lists.entry(node.parent).or_default().retain(|other| other.id != node.id);
            let list = lists.entry(*parent).or_default();
            let previous = at.checked_sub(1).map(|before| list[before].clone());
            // Only a chapter is moved by way of all that follow it.
            let most = if matches!(node.id, RemoteId::Chapter(..)) { usize::MAX } else { 1 };
            let following = list[at..].iter().take(most).map(|&node| node.clone()).collect();
            arrangement.moves.push(Move { node: node.clone(), parent: *parent, previous, following });
            list.insert(at, node);
        }
        arrangement.results.push(((*parent, members.iter().map(|node| node.id).collect()), !is_disputed));
    }
    arrangement
}

/// Whether two of `found` stand the other way round than the files want, and not as this clone and the
/// record last agreed.
fn is_disputed(
    found: &[RemoteId],
    ranks: &HashMap<RemoteId, usize>,
    bases: &[Places<'_>; 2],
    key: &str,
) -> bool {
    let rank_in =
        |places: &Places<'_>, id| places.get(id).filter(|(parent, _)| *parent == key).map(|(_, rank)| *rank);
    let found: Vec<_> =
        found.iter().map(|id| (ranks[id], [rank_in(&bases[0], id), rank_in(&bases[1], id)])).collect();
    found.iter().enumerate().any(|(index, (first, first_bases))| {
        found[index..].iter().filter(|(second, _)| second < first).any(|(_, second_bases)| {
            let mut known =
                first_bases.iter().zip(second_bases).filter_map(|(first, second)| first.zip(*second));
            known.clone().next().is_none() || known.any(|(first, second)| first > second)
        })
    })
}

/// The most of `found` that are in the wanted order already.
fn longest_in_order(found: &[RemoteId], ranks: &HashMap<RemoteId, usize>) -> Vec<RemoteId> {
    let (mut ends, mut before) = (Vec::<usize>::new(), Vec::new());
    for (index, id) in found.iter().enumerate() {
        let length = ends.partition_point(|&end| ranks[&found[end]] < ranks[id]);
        before.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        if length == ends.len() { ends.push(index) } else { ends[length] = index }
    }
    std::iter::successors(ends.last().copied(), |&index| before[index]).map(|index| found[index]).collect()
}

/// Puts `id` after the last of `earlier` that `order` has, or else first. Says where.
fn insert_after(order: &mut Vec<RemoteId>, id: RemoteId, earlier: &[RemoteId]) -> usize {
    let previous = earlier.iter().rev().find_map(|before| order.iter().position(|other| other == before));
    let at = previous.map_or(0, |at| at + 1);
    order.insert(at, id);
    at
}

impl Arrangement {
    /// Leaves what stands in `parent` as it is.
    pub(crate) fn hold(&mut self, parent: Option<RemoteId>) {
        self.moves.retain(|step| step.parent != parent);
        self.results.retain(|((own, _), _)| *own != parent);
        self.disputes.retain(|dispute| *dispute != Dispute::Order(parent));
        self.disputes.push(Dispute::Order(parent));
    }

    /// Notes in `record` that the moves are made.
    pub(crate) fn note_done(&self, record: &mut CourseRecord, tree: &Tree) {
        let unplaced: HashSet<_> =
            record.entries.iter().filter(|entry| entry.is_unplaced).filter_map(|entry| entry.id).collect();
        for orders in [&mut record.orders, &mut record.own_orders] {
            let homes: HashMap<_, _> = self
                .results
                .iter()
                .flat_map(|((parent, order), _)| order.iter().map(|&id| (id, order_key(*parent))))
                .collect();
            for (parent, order) in orders.iter_mut() {
                order.retain(|id| tree.get(*id).is_some() && homes.get(id).is_none_or(|home| home == parent));
            }
            for ((parent, order), is_agreed) in &self.results {
                let base = orders.entry(order_key(*parent)).or_default();
                if *is_agreed {
                    // One that stands elsewhere for now keeps its place after its neighbour.
                    let old = std::mem::replace(base, order.clone());
                    for (rank, id) in old.iter().enumerate().filter(|(_, id)| !homes.contains_key(id)) {
                        let mut at = insert_after(base, *id, &old[..rank]);
                        // What this push has put between the two stays there.
                        let position = |id| tree.children(*parent).position(|node| node.id == id);
                        while base
                            .get(at + 1)
                            .is_some_and(|next| unplaced.contains(next) && position(*next) < position(*id))
                        {
                            base.swap(at, at + 1);
                            at += 1;
                        }
                    }
                    continue;
                }
                for (rank, &id) in order.iter().enumerate().filter(|(_, id)| unplaced.contains(id)) {
                    base.retain(|other| *other != id);
                    insert_after(base, id, &order[..rank]);
                }
            }
            orders.retain(|_, order| !order.is_empty());
        }
        let placed: HashSet<_> =
            self.results.iter().flat_map(|((_, order), _)| order).copied().map(Some).collect();
        record
            .entries
            .iter_mut()
            .filter(|entry| placed.contains(&entry.id))
            .for_each(|entry| entry.is_unplaced = false);
    }
}
