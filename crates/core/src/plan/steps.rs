//! Decides for each item whether it is created, and what is sent, kept or held of it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::Found;
use crate::creation::Made;
use crate::identity::{Doubt, Identity, Survey};
use crate::question::Question;
use crate::{
    Abilities, Address, Attr, Comparison, Course, Creation, Error, Item, Kind, ModuleId, SectionId, Side,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PushMode {
    /// Sends what changed here, and holds what is in dispute.
    Careful,
    /// Makes Moodle match the files, wherever the two differ.
    Force,
    /// Sends everything.
    Upload,
}

#[derive(Debug, Clone)]
pub enum Step {
    /// Makes a new module at the end of `section`.
    Create {
        section: SectionId,
    },
    /// In a course with a target: makes a new section, module or chapter in its place.
    Add,
    /// Takes the module that an earlier attempt has made.
    Adopt {
        id: ModuleId,
        creation: Creation,
    },
    /// Brings an item that is in Moodle up to date. There may be nothing to send.
    Update {
        comparison: Box<Comparison>,
        decision: Decision,
    },
    /// Leaves the item out, since a later one has the same id.
    Skip,
    Hold(Obstacle),
}

/// Why nothing can be done for an item.
#[derive(Debug, Clone)]
pub enum Obstacle {
    /// It is a section with no id.
    NewSection,
    /// The driver creates nothing.
    CannotCreate,
    /// The driver cannot write its kind.
    UnsupportedKind,
    NoName,
    NoSection,
    /// An earlier attempt may have made this module, which holds something else.
    Resembles(ModuleId),
    /// In a course with a target: it is not clear which item in Moodle it is.
    Unclear(Doubt),
    /// The files hide or restrict it, and students could still open it after this push.
    StillOpen,
    /// Its opening follows from other values, and would pass. This is the one in Moodle.
    OpensEarly(String),
    /// It has the solutions of tasks that are held.
    TasksHeld,
    /// It is new and has dates, and the files lack others that have been pushed.
    OlderDates,
    /// It has an id, and is not in the found course, for this reason.
    Unread(Option<Error>),
}

/// What a push does with each attribute that differs.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Decision {
    pub send: Vec<Attr>,
    /// In dispute. Somebody has to choose a side.
    pub hold: Vec<Attr>,
    /// Changed in Moodle alone, and left so.
    pub keep: Vec<Attr>,
    /// The new items that it links to. Students are shown no link to them before they are in Moodle.
    pub waits_for: Vec<Address>,
    /// The list of questions to send. Some may be held at the same time.
    pub questions: Vec<Question>,
}

impl Step {
    pub(crate) fn creates(&self) -> bool {
        matches!(self, Self::Create { .. } | Self::Add | Self::Adopt { .. })
    }

    pub(crate) fn sent_visibility(&self) -> Option<bool> {
        let Self::Update { comparison, decision } = self else { return None };
        comparison.wanted.visible().filter(|_| decision.send.contains(&Attr::Visible))
    }

    /// Also sends what is in sync but for its links to the `new` items.
    pub(super) fn send_links_to(&mut self, new: &HashSet<Address>) {
        let Self::Update { comparison, decision } = self else { return };
        if !comparison.wanted.links.iter().any(|link| new.contains(link)) {
            return;
        }
        let mut bound = Item::clone(&comparison.wanted);
        bound.bind("", |link| new.contains(link).then_some((Kind::PAGE.id(0), Kind::PAGE)));
        let is_linking = |attr: &&Attr| bound.attrs[attr] != comparison.wanted.attrs[attr];
        let linking = comparison.managed.iter().filter(is_linking);
        decision.send.extend(linking.filter(|attr| !comparison.changes.contains_key(attr)));
        decision.send.sort();
        decision.waits_for = awaited(comparison, &decision.send, |link| {
            new.contains(link) || decision.waits_for.contains(link)
        });
    }
}

/// One for each item of `wanted`, in its order.
pub(crate) fn steps(
    wanted: &Course,
    survey: Option<&Survey>,
    Found { record, course: found, failures, .. }: &Found,
    abilities: &'static Abilities,
    mode: PushMode,
) -> Vec<Step> {
    let by_address: HashMap<_, _> = found.items.iter().map(|item| (&item.address, item)).collect();
    let is_unclaimed = |item: &&Arc<Item>| item.id.is_some_and(|id| item.address == Address::of_id(id));
    let unclaimed = Course { items: found.items.iter().filter(is_unclaimed).cloned().collect() };
    let last: HashMap<_, _> = wanted.items.iter().enumerate().map(|(index, item)| (item.id, index)).collect();
    let to_come = to_come(wanted, survey, abilities);
    let step = |(index, item): (usize, &Arc<Item>)| match (item.id, by_address.get(&item.address)) {
        (None, _) if let Some(survey) = survey => new_member(item, survey, abilities, mode),
        (None, _) => new_item(item, &record.creations, &unclaimed, abilities, mode),
        _ if !abilities.has_kind(item.kind) => Step::Hold(Obstacle::UnsupportedKind),
        (_, None) => Step::Hold(Obstacle::Unread(failures.get(&item.address).cloned())),
        _ if last[&item.id] != index => Step::Skip,
        (_, Some(&found)) => {
            let binding = record.bindings.get(&item.address).cloned();
            let comparison = Box::new(Comparison::new(item.clone(), binding, found.clone(), abilities));
            let mut decision = Decision::new(&comparison, mode);
            decision.waits_for = awaited(&comparison, &decision.send, |link| to_come.contains(link));
            Step::Update { comparison, decision }
        }
    };
    wanted.items.iter().enumerate().map(step).collect()
}

/// The items that have no id, and that a push will give one.
pub(crate) fn to_come(wanted: &Course, survey: Option<&Survey>, abilities: &Abilities) -> HashSet<Address> {
    let Some(survey) = survey else {
        let new =
            wanted.items.iter().filter(|item| item.id.is_none() && section_for(item, abilities).is_ok());
        return new.map(|item| item.address.clone()).collect();
    };
    let members = survey.local.members.iter().zip(&survey.identities);
    members
        .filter(|(member, own)| member.is_ready && own.id().is_none())
        .map(|(member, _)| member.address.clone())
        .collect()
}

fn new_member(item: &Item, survey: &Survey, abilities: &Abilities, mode: PushMode) -> Step {
    let is_new = survey.index(&item.address).is_none_or(|index| survey.is_new(index, mode));
    match survey.identity(&item.address) {
        Some(Identity::Unclear(doubt)) if !is_new => Step::Hold(Obstacle::Unclear(doubt.clone())),
        _ if !abilities.creates => Step::Hold(Obstacle::CannotCreate),
        _ if !item.has(Attr::Name) && item.kind != Kind::SECTION => Step::Hold(Obstacle::NoName),
        _ => Step::Add,
    }
}

pub(crate) fn new_item(
    item: &Item,
    creations: &[Creation],
    unclaimed: &Course,
    abilities: &Abilities,
    mode: PushMode,
) -> Step {
    let section = match section_for(item, abilities) {
        Ok(section) => section,
        Err(obstacle) => return Step::Hold(obstacle),
    };
    let mut step = Step::Create { section };
    for creation in creations.iter().filter(|creation| creation.is_of(item)) {
        match creation.made(Some(item), unclaimed) {
            Some(Made::Surely(id)) => return Step::Adopt { id, creation: creation.clone() },
            Some(Made::Perhaps(id)) if mode != PushMode::Force => step = Step::Hold(Obstacle::Resembles(id)),
            _ => {}
        }
    }
    step
}

fn section_for(item: &Item, abilities: &Abilities) -> Result<SectionId, Obstacle> {
    match item.section {
        _ if item.kind == Kind::SECTION => Err(Obstacle::NewSection),
        _ if !abilities.creates => Err(Obstacle::CannotCreate),
        _ if !item.has(Attr::Name) => Err(Obstacle::NoName),
        section => section.ok_or(Obstacle::NoSection),
    }
}

/// The new items to which students would see a dead link once `sent` is written.
pub(crate) fn awaited(
    comparison: &Comparison,
    sent: &[Attr],
    is_new: impl Fn(&Address) -> bool,
) -> Vec<Address> {
    let Comparison { wanted, found, .. } = comparison;
    let stays_visible = !sent.contains(&Attr::Visible) && found.visible() == Some(true);
    let is_shown = reveals(wanted, sent)
        || stays_visible && sent.iter().any(|attr| matches!(attr, Attr::Text(_) | Attr::Questions))
        || sent.iter().any(|&attr| wanted.awaits_id(attr));
    wanted.links.iter().filter(|link| is_shown && is_new(link)).cloned().collect()
}

fn reveals(wanted: &Item, attrs: &[Attr]) -> bool {
    attrs.contains(&Attr::Visible) && wanted.visible() == Some(true)
}

impl Decision {
    /// Sends nothing if it would send more than was `planned`, since a text goes with its files and its visibility.
    pub(crate) fn restrict_to(&mut self, planned: &[Attr]) {
        if self.send.iter().any(|attr| !planned.contains(attr)) {
            self.hold.append(&mut self.send);
        }
    }

    pub fn new(comparison: &Comparison, mode: PushMode) -> Self {
        let [mut send, mut keep, mut hold] =
            [Side::Here, Side::Moodle, Side::Both].map(|side| comparison.changed(side));
        if mode == PushMode::Upload {
            (send, keep, hold) = (comparison.managed.clone(), Vec::new(), Vec::new());
        } else if !comparison.is_separable() {
            (send, keep, hold) = (Vec::new(), Vec::new(), comparison.changes.keys().copied().collect());
        } else if send.is_empty() && hold.is_empty() {
            // If only Moodle changed, that edit is held so that the push reports it, unless an earlier push kept it.
            (keep, hold) = keep.iter().partition(|&&attr| comparison.was_kept(attr));
        }
        let is_shown_unasked =
            comparison.wanted.visible() == Some(false) && comparison.found.visible() == Some(true);
        if is_shown_unasked && keep.contains(&Attr::Visible) && send.iter().any(|attr| attr.area().is_some())
        {
            // Its author takes it for hidden, and may have added what students are not to read.
            hold.extend(
                send.extract_if(.., |attr| attr.area().is_some())
                    .chain(keep.extract_if(.., |attr| *attr == Attr::Visible)),
            );
        }
        if mode == PushMode::Force {
            send.append(&mut hold);
            send.append(&mut keep);
        }
        let is_open = send.contains(&Attr::Questions)
            || hold.contains(&Attr::Questions) && !comparison.lags.contains_key(&Attr::Questions);
        let merge = is_open.then(|| comparison.merge_questions(mode != PushMode::Careful)).flatten();
        if let Some(merge) = &merge {
            for (attrs, belongs) in
                [(&mut send, merge.has_news), (&mut hold, merge.reasons().next().is_some())]
            {
                attrs.retain(|attr| *attr != Attr::Questions);
                attrs.extend(belongs.then_some(Attr::Questions));
            }
        }
        if !hold.is_empty() && reveals(&comparison.wanted, &send) {
            // The item is not shown to students while a part of it is held.
            send.retain(|attr| *attr != Attr::Visible);
            hold.push(Attr::Visible);
        }
        send.sort();
        hold.sort();
        Self {
            send,
            hold,
            keep,
            waits_for: Vec::new(),
            questions: merge.map(|merge| merge.result).unwrap_or_default(),
        }
    }
}
