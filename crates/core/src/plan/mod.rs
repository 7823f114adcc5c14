//! Decides all that a push does. Nothing in here does any I/O.

mod opening;
pub(crate) mod order;
mod placement;
mod restricted;
mod steps;
#[cfg(test)]
mod tests;
mod uncovered;

use std::collections::{HashMap, HashSet};
use std::time::Instant;

pub use order::Dispute;
pub use placement::placement;
pub use steps::{Decision, Obstacle, PushMode, Step};
pub(crate) use steps::{awaited, new_item, steps, to_come};

use crate::identity::{Move, Removed, Survey};
use crate::{Abilities, Address, Attr, Course, Error, Item, Kind, Record};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PushOptions {
    pub mode: PushMode,
    /// Whether to hide what is left of files that are gone or private.
    pub prunes: bool,
    /// A push on save creates and moves nothing, and leaves the record in the course for later.
    pub is_on_save: bool,
}

impl From<PushMode> for PushOptions {
    fn from(mode: PushMode) -> Self {
        Self { mode, prunes: false, is_on_save: false }
    }
}

/// What was read for a plan.
pub struct Found {
    pub record: Record,
    /// The wanted items that were read, under their addresses, and the modules that the record's creations may have made.
    pub course: Course,
    /// Why the others were not.
    pub failures: HashMap<Address, Error>,
    pub read_at: Instant,
}

impl Found {
    pub fn now(record: Record, course: Course) -> Self {
        Self { record, course, failures: HashMap::new(), read_at: Instant::now() }
    }
}

pub struct Plan {
    /// One for each item: how its two sides compare, and what is held.
    pub steps: Vec<Step>,
    /// In the order in which they are done.
    pub actions: Vec<Action>,
    pub(crate) read_at: Instant,
}

/// `after` names the items whose own actions have to work first.
#[derive(Debug, Clone)]
pub enum Action {
    /// Of a section or book, before anything is put into it.
    Hide(Address),
    /// With all its attributes, and in its place.
    Create(Address),
    Move {
        step: Move,
        after: Option<Address>,
        /// If there are any, it is made after the updates, and only if theirs have worked.
        restricted: Vec<Address>,
    },
    /// Leaves a place or an order as Moodle has it.
    Hold(Dispute),
    Update {
        address: Address,
        attrs: Vec<Attr>,
        after: Vec<Address>,
    },
    /// Of what is new, what shows other items too, and what is hidden along with a section.
    Show {
        address: Address,
        after: Vec<Address>,
    },
    Prune(Removed),
}

impl Action {
    pub fn is_write(&self) -> bool {
        !matches!(self, Self::Hold(_))
    }

    pub(crate) fn is_late_move(&self) -> bool {
        matches!(self, Self::Move { restricted, .. } if !restricted.is_empty())
    }

    /// That of the item whose attributes it writes.
    pub fn address(&self) -> Option<&Address> {
        match self {
            Self::Hide(address) | Self::Create(address) => Some(address),
            Self::Update { address, .. } | Self::Show { address, .. } => Some(address),
            Self::Move { .. } | Self::Hold(_) | Self::Prune(_) => None,
        }
    }
}

/// `wanted` has the ids that are known. With no `survey`, those are the hand-written ones.
pub fn plan(
    wanted: &Course,
    survey: Option<&Survey>,
    found: &Found,
    abilities: &'static Abilities,
    options: PushOptions,
) -> Plan {
    let mut steps = steps(wanted, survey, found, abilities, options.mode);
    let restructures = abilities.creates && !options.is_on_save;
    if let Some(survey) = survey {
        restricted::hold_unprotected(survey, wanted, &mut steps, restructures);
        opening::hold_dates(survey, wanted, &mut steps);
        restricted::hold_older_dates(wanted, &mut steps);
        restricted::hold_solutions(survey, wanted, &mut steps);
    }
    let items = || wanted.items.iter().map(|item| &**item);
    let mut new: Vec<_> = items().zip(&steps).filter(|(_, step)| restructures && step.creates()).collect();
    // Sections first, since adding one changes the numbers of the subsections.
    new.sort_by_key(|(item, _)| item.kind != Kind::SECTION);
    let creations: Vec<_> = new.iter().map(|(item, _)| Action::Create(item.address.clone())).collect();
    let new: HashSet<_> = creations.iter().filter_map(Action::address).cloned().collect();
    steps.iter_mut().for_each(|step| step.send_links_to(&new));

    let is_hidden_first = |(item, step): &(&Item, &Step)| {
        survey.is_some() && restructures && item.kind.is_container() && step.sent_visibility() == Some(false)
    };
    let hidden = items().zip(&steps).filter(is_hidden_first);
    let hidings: Vec<_> = hidden.map(|(item, _)| Action::Hide(item.address.clone())).collect();
    let chosen: Vec<_> = items().map(|item| item.address.clone()).collect();
    let moves = survey.filter(|_| restructures).map(|survey| placement(survey, &chosen, options.mode));
    let mut moves = moves.unwrap_or_default();
    survey.inspect(|survey| restricted::postpone_moves(survey, wanted, &steps, &mut moves));
    survey.inspect(|survey| uncovered::hold(survey, wanted, &mut steps, &new, &moves));
    let showings = survey.map(|survey| showings(survey, wanted, &steps, &new, &moves)).unwrap_or_default();
    let switched: HashSet<_> = hidings.iter().chain(&showings).filter_map(Action::address).collect();
    let update = |(item, step): (&Item, &Step)| {
        let Step::Update { decision, .. } = step else { return None };
        let mut attrs = decision.send.clone();
        attrs.retain(|attr| *attr != Attr::Visible || !switched.contains(&item.address));
        (!attrs.is_empty() || options.mode == PushMode::Upload).then(|| Action::Update {
            address: item.address.clone(),
            attrs,
            after: decision.waits_for.clone(),
        })
    };
    let updates: Vec<_> = items().zip(&steps).filter_map(update).collect();
    let prunings = survey.map(|survey| prunings(survey, &showings, options)).unwrap_or_default();
    let (late_moves, moves) = moves.into_iter().partition(Action::is_late_move);
    let actions = [hidings, creations, moves, updates, late_moves, showings, prunings];
    Plan { steps, actions: actions.into_iter().flatten().collect(), read_at: found.read_at }
}

fn showings(
    survey: &Survey,
    wanted: &Course,
    steps: &[Step],
    new: &HashSet<Address>,
    moves: &[Action],
) -> Vec<Action> {
    let (members, mut shown, mut actions) = (&survey.local.members, HashSet::new(), Vec::new());
    let moved =
        |action: &Action| if let Action::Move { step, .. } = action { Some(step.node.id) } else { None };
    let moved: HashSet<_> = moves.iter().filter_map(moved).collect();
    for (item, step) in wanted.items.iter().zip(steps) {
        let Some(index) = survey.index(&item.address) else { continue };
        let is_open = |index: usize| {
            shown.contains(&index)
                || survey.node(index).is_some_and(|node| node.visible) && survey.visible(index) != Some(false)
        };
        let mut sections = survey.parents(index).filter(|&parent| members[parent].kind == Kind::SECTION);
        let stands_open = item.kind == Kind::CHAPTER || sections.all(is_open);
        let is_due = match (step, survey.node(index)) {
            _ if new.contains(&item.address) => {
                stands_open && members[index].visible.unwrap_or(members[index].starts_visible)
            }
            (Step::Update { decision, .. }, _) if !decision.hold.is_empty() => false,
            _ if step.sent_visibility() == Some(true) => survey.shows_others(item),
            // Its visibility was left out, since Moodle hides it along with a section.
            (Step::Update { .. }, Some(node)) if !node.visible && item.visible().is_none() => {
                let home = node.parent.filter(|_| survey.tree.is_in_hidden_section(node));
                let comes_out = |home| moved.contains(&node.id) || survey.index_of(home).is_some_and(is_open);
                stands_open && survey.is_to_be_shown(index) && home.is_none_or(comes_out)
            }
            _ => false,
        };
        if is_due {
            shown.insert(index);
            actions.push(Action::Show { address: item.address.clone(), after: survey.to_hide_inside(index) });
        }
    }
    actions
}

/// What is private would show along with its section, so it is pruned unasked when that is shown.
fn prunings(survey: &Survey, showings: &[Action], options: PushOptions) -> Vec<Action> {
    let shown = showings.iter().filter_map(|action| Some(survey.locate(action.address()?)?.0));
    let shown: HashSet<_> = shown.collect();
    let mut pruned = if options.prunes { survey.to_prune(options.mode) } else { survey.private() };
    pruned.retain(|own| {
        options.prunes
            || own.node.kind != Kind::CHAPTER && own.node.parent.is_some_and(|id| shown.contains(&id))
    });
    pruned.into_iter().map(Action::Prune).collect()
}
