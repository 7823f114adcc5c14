//! Compares one item three ways, attribute by attribute: wanted, base and found.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::fingerprint::{self, merged, share};
use crate::question::{self, Merge};
use crate::{Abilities, Area, Attr, Base, BeforeMerge, Binding, Field, Format, Item, Kind, RemoteId, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    InSync,
    ChangedHere,
    ChangedInMoodle,
    ChangedInBoth,
    NeverPushed,
    Draft,
    Error,
}

impl State {
    /// Also its value in `--json`.
    pub fn words(self) -> &'static str {
        match self {
            Self::InSync => "in sync",
            Self::ChangedHere => "changed here",
            Self::ChangedInMoodle => "changed in Moodle",
            Self::ChangedInBoth => "changed in both",
            Self::NeverPushed => "never pushed",
            Self::Draft => "draft",
            Self::Error => "error",
        }
    }

    pub fn is_conflict(self) -> bool {
        matches!(self, Self::ChangedInMoodle | Self::ChangedInBoth)
    }
}

/// Where an attribute was changed since the base.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Here,
    Moodle,
    Both,
}

/// How the files lack an edit that Moodle has from another push.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lag {
    /// They have a value that the push has replaced.
    Older,
    /// They have an edit of their own, to such a value.
    Diverged,
}

#[derive(Debug, Clone)]
pub struct Comparison {
    pub wanted: Arc<Item>,
    pub binding: Option<Binding>,
    pub found: Arc<Item>,
    /// See [`managed_attrs`].
    pub managed: Vec<Attr>,
    /// The managed attributes in which the two sides differ.
    pub changes: BTreeMap<Attr, Side>,
    /// In a target, some of `changes`.
    pub lags: BTreeMap<Attr, Lag>,
    /// Those of `changes` that have to be backed up before they are written.
    pub foreign: Vec<Attr>,
    /// The managed attributes that could not be read.
    pub unchecked: Vec<Attr>,
    /// Someone saved the item, and a push would overwrite a text that cannot be read.
    pub saved_unseen: bool,
    /// The texts that the manifest leaves out, that the driver has to send and that it cannot read exactly.
    pub at_risk: Vec<Field>,
    /// The manifest gives a name or visibility that differs and that the driver cannot set.
    pub is_unsettable: bool,
    pub(crate) abilities: &'static Abilities,
}

/// The attributes of `wanted` that mdl keeps in step.
pub fn managed_attrs(wanted: &Item, binding: Option<&Binding>, abilities: &Abilities) -> Vec<Attr> {
    let had_any = |attr| {
        let base = binding.and_then(|binding| binding.any_base(attr));
        base.is_some_and(|base| match attr {
            Attr::Files(_) => base.local != Some(fingerprint::of_no_files()),
            _ => base.local.as_ref().is_some_and(|local| *local != fingerprint::of_line("")),
        })
    };
    let is_managed = |&attr: &Attr| {
        abilities.can_write(wanted.kind, attr) && (!says_nothing(wanted, attr) || had_any(attr))
    };
    wanted.attrs.keys().copied().filter(is_managed).collect()
}

/// Whether nothing of `wanted` has changed since it was last pushed or pulled.
pub(crate) fn is_as_agreed(wanted: &Item, binding: Option<&Binding>, abilities: &Abilities) -> bool {
    let is_same = |&attr: &Attr| {
        let base = binding.and_then(|binding| binding.any_base(attr));
        base.is_some_and(|base| base.local == Some(fingerprint::wanted(wanted, attr)))
    };
    managed_attrs(wanted, binding, abilities).iter().all(is_same)
}

/// Whether the files have started to hide it since it was last pushed or pulled.
pub(crate) fn is_newly_hidden(wanted: &Item, binding: Option<&Binding>) -> bool {
    let base = binding.and_then(|binding| binding.any_base(Attr::Visible));
    wanted.visible() == Some(false)
        && base.is_some_and(|base| base.local != Some(fingerprint::of_flag(false)))
}

/// A text with no attachments says nothing about files that someone else put there, nor does `requires` about grades.
pub(crate) fn says_nothing(item: &Item, attr: Attr) -> bool {
    (matches!(attr, Attr::Files(Area::Text(_))) || attr == Attr::REQUIRED_GRADES) && !item.has_content(attr)
}

impl Comparison {
    pub fn new(
        wanted: Arc<Item>,
        binding: Option<Binding>,
        found: Arc<Item>,
        abilities: &'static Abilities,
    ) -> Self {
        let (binding, lags) =
            binding.map(|binding| crate::identity::completed(binding, &wanted, &found)).unzip();
        let mut lags = lags.unwrap_or_default();
        let managed = managed_attrs(&wanted, binding.as_ref(), abilities);
        let mut changes: BTreeMap<_, _> = managed
            .iter()
            .filter(|_| !found.is_assumed || !is_as_agreed(&wanted, binding.as_ref(), abilities))
            .filter_map(|&attr| Some((attr, side(&wanted, binding.as_ref(), &found, attr)?)))
            .collect();
        lags.retain(|attr, _| changes.contains_key(attr));
        changes.extend(
            lags.iter()
                .map(|(&attr, lag)| (attr, if *lag == Lag::Older { Side::Moodle } else { Side::Both })),
        );
        // A text refers to its attachments, so the two are in dispute together.
        for (attr, side) in changes.clone() {
            if changes.iter().any(|(other, its_side)| attr.goes_with(*other) && *its_side != side) {
                changes.insert(attr, Side::Both);
            }
        }
        let fields = || wanted.kind.row().fields.iter().copied();
        let known_time = binding.as_ref().and_then(|binding| binding.saved_at);
        let saved_unseen = known_time.zip(found.saved_at).is_some_and(|(known, now)| known != now)
            && changes.values().any(|side| *side != Side::Moodle)
            && fields().any(|field| !found.has(Attr::Text(field)));
        let is_at_risk = |&field: &Field| !wanted.has(Attr::Text(field)) && found.exact_text(field).is_none();
        // Moodle makes a label's name from its text.
        let renames = wanted.kind != Kind::LABEL
            && wanted
                .line(Attr::Name)
                .is_some_and(|name| Some(name) != found.line(Attr::Name).map(str::trim));
        let hides_or_shows = wanted.visible().is_some_and(|visible| found.visible() != Some(visible));
        let mut comparison = Self {
            unchecked: managed
                .iter()
                .copied()
                .filter(|&attr| fingerprint::found(&found, attr).is_empty())
                .collect(),
            at_risk: fields().filter(|_| abilities.sends_every_text).filter(is_at_risk).collect(),
            is_unsettable: !abilities.sets_values && (renames || hides_or_shows),
            foreign: Vec::new(),
            wanted,
            binding,
            found,
            managed,
            changes,
            lags,
            saved_unseen,
            abilities,
        };
        comparison.foreign =
            comparison.changes.keys().copied().filter(|&attr| comparison.needs_backup(attr)).collect();
        comparison
    }

    pub fn id(&self) -> RemoteId {
        self.found.locator().id
    }

    pub fn base(&self, attr: Attr) -> Option<&Base> {
        self.binding.as_ref()?.base(attr)
    }

    /// The text that both sides have started from.
    pub fn base_text(&self, attr: Attr) -> Option<&(String, Format)> {
        let base = self.base(attr)?;
        base.undone_merge(&self.wanted, attr).map_or(&base.text, |before| &before.text).as_ref()
    }

    /// What to note when a pull is about to change `attr` in the files.
    pub fn before_merge(&self, attr: Attr) -> BeforeMerge {
        BeforeMerge {
            local: fingerprint::wanted(&self.wanted, attr),
            agreed: self.base(attr).and_then(|base| base.local.clone()),
            own_text: None,
            text: self.base_text(attr).cloned(),
            questions: self.base(attr).map_or(Vec::new(), |base| base.agreed_questions(&self.wanted).into()),
        }
    }

    /// See [`Merge::new`] for `overwrites`.
    pub fn merge_questions(&self, overwrites: bool) -> Option<Merge> {
        merge_questions(&self.wanted, self.binding.as_ref(), &self.found, overwrites)
    }

    pub fn changed(&self, side: Side) -> Vec<Attr> {
        self.changes.iter().filter(|(_, its_side)| **its_side == side).map(|(&attr, _)| attr).collect()
    }

    pub fn state(&self) -> State {
        let has = |side| self.changes.values().any(|other| *other == side);
        match () {
            () if self.changes.is_empty() => State::InSync,
            () if self.binding.is_none() => State::NeverPushed,
            () if has(Side::Both) || has(Side::Here) && !self.is_separable() => State::ChangedInBoth,
            () if has(Side::Here) => State::ChangedHere,
            () => State::ChangedInMoodle,
        }
    }

    /// Whether what changed here can be written without touching what changed in Moodle.
    pub(crate) fn is_separable(&self) -> bool {
        // Moodle's services also give no instructions for an assignment whose grades are locked.
        let is_inexact = |field| {
            self.found.exact_text(field).is_none()
                || field == Field::Activity && !self.found.has_content(Attr::Text(field))
        };
        let would_be_resent_inexactly = |(attr, side): (&Attr, &Side)| {
            *side != Side::Here && matches!(attr.area(), Some(Area::Text(field)) if is_inexact(field))
        };
        let resends = self.abilities.sends_every_text && self.changes.iter().any(would_be_resent_inexactly);
        !self.saved_unseen && !resends
    }

    /// Whether a push has to call [`crate::Driver::keep_hidden`].
    pub(crate) fn is_to_stay_hidden(&self) -> bool {
        self.found.is_in_hidden_section
            && self.changes.contains_key(&Attr::Visible)
            && self.wanted.visible() == Some(false)
    }

    /// Whether an earlier push has left this very edit in Moodle in place.
    pub(crate) fn was_kept(&self, attr: Attr) -> bool {
        self.base(attr).is_some_and(|base| share(&fingerprint::found(&self.found, attr), &base.kept))
    }

    /// The texts that any push has to send empty.
    pub fn emptied(&self) -> Vec<Attr> {
        self.at_risk.iter().map(|&field| Attr::Text(field)).filter(|&attr| !self.found.has(attr)).collect()
    }

    fn needs_backup(&self, attr: Attr) -> bool {
        // A quiz's bank keeps every version, and a lesson none.
        if attr == Attr::Questions {
            return self.wanted.kind == Kind::LESSON
                || self.changes[&attr] != Side::Here
                || self.binding.is_none();
        }
        let is_ours = self
            .base(attr)
            .is_some_and(|base| base.ours && fingerprint::matches_strictly(&self.found, attr, base));
        // A file may have no other copy, whoever wrote it. Its text is saved too, since that refers to it.
        let deletes = |area| {
            self.managed.contains(&Attr::Files(area)) && loses_files(&self.wanted, &self.found, area, false)
        };
        !is_ours || attr.area().is_some_and(deletes)
    }

    /// The binding with every attribute in it that the two sides agree on, as it is now.
    pub fn agreed(&self) -> Binding {
        if self.found.is_assumed {
            // A base from the record in the course has no text.
            let mut binding = self.binding.clone().unwrap_or_default();
            for &attr in self.managed.iter().filter(|_| self.changes.is_empty()) {
                if let Some(base) =
                    binding.bases.get_mut(&attr.to_string()).filter(|base| base.text.is_none())
                {
                    base.text = Base::of(&self.wanted, attr, Vec::new()).text;
                }
            }
            return binding;
        }
        let same: Vec<_> =
            self.managed.iter().copied().filter(|attr| !self.changes.contains_key(attr)).collect();
        let mut binding = self.agreeing_on(self.binding.clone().unwrap_or_default(), &same);
        binding.stamp = self.found.stamp.filter(|_| self.changes.is_empty());
        if self.changes.is_empty()
            && same.iter().any(|&attr| self.known_base(self.base(attr), attr).is_none())
        {
            // Someone pushed the very thing that we would, so that is what the last save was.
            binding.saved_at = self.found.saved_at;
        }
        binding
    }

    /// `binding`, with the two sides of `attrs` noted as the same.
    pub fn agreeing_on(&self, mut binding: Binding, attrs: &[Attr]) -> Binding {
        let Self { wanted, found, .. } = self;
        (binding.course, binding.stamp) = (found.course, None);
        // A value that is left to Moodle is noted once, so that a change there is known if the manifest takes it up.
        let is_noted = |attr: &Attr| attr.area().is_none() && !attr.is(crate::Syntax::starts_empty);
        for attr in wanted.kind.attrs().filter(|_| self.abilities.sets_values).filter(is_noted) {
            let seen = Base::seen(found, attr);
            if binding.base(attr).is_none() && !seen.remote.is_empty() && !wanted.has(attr) {
                binding.set(attr, seen);
            }
        }
        for &attr in attrs {
            let (known, ours) = match self.known_base(binding.base(attr), attr) {
                Some(base) => (base.remote.clone(), base.ours),
                None => (fingerprint::expected(wanted, attr), false),
            };
            let base = Base::of(wanted, attr, merged(known, fingerprint::found(found, attr)));
            let before_merge = binding
                .base(attr)
                .filter(|_| binding.is_unchanged(wanted, attr))
                .and_then(|base| base.before_merge.clone());
            let earlier = binding.base(attr).map_or(&[][..], |base| &base.questions);
            let lists = wanted.questions().zip(found.questions()).filter(|_| attr == Attr::Questions);
            let questions = lists
                .map(|(ours, theirs)| question::agreed(ours, earlier, theirs, &ours.list))
                .unwrap_or_default();
            binding.set(
                attr,
                Base {
                    local: Some(fingerprint::wanted(wanted, attr)),
                    ours,
                    questions,
                    before_merge,
                    ..base
                },
            );
        }
        binding
    }

    /// `base`, if it still stands for both sides.
    fn known_base<'a>(&self, base: Option<&'a Base>, attr: Attr) -> Option<&'a Base> {
        base.filter(|base| {
            base.local == Some(fingerprint::wanted(&self.wanted, attr))
                && fingerprint::matches_strictly(&self.found, attr, base)
        })
    }
}

pub(crate) fn merge_questions(
    wanted: &Item,
    binding: Option<&Binding>,
    found: &Item,
    overwrites: bool,
) -> Option<Merge> {
    let base = binding
        .and_then(|binding| binding.base(Attr::Questions))
        .map_or(&[][..], |base| base.agreed_questions(wanted));
    let is_lesson = wanted.kind == Kind::LESSON;
    Some(Merge::new(
        wanted.questions()?,
        base,
        found.questions()?,
        is_lesson,
        overwrites || binding.is_none(),
    ))
}

/// `None` if the two sides agree.
fn side(wanted: &Item, binding: Option<&Binding>, found: &Item, attr: Attr) -> Option<Side> {
    if let Some(merge) =
        (attr == Attr::Questions).then(|| merge_questions(wanted, binding, found, false)).flatten()
    {
        return match (merge.has_news || !merge.obstacles.is_empty(), merge.disputes.is_empty()) {
            (false, true) => None,
            (true, true) => Some(Side::Here),
            (false, false) if binding.is_some_and(|binding| binding.is_unchanged(wanted, attr)) => {
                Some(Side::Moodle)
            }
            _ => Some(Side::Both),
        };
    }
    if attr == Attr::Visible && found.is_in_hidden_section && is_newly_hidden(wanted, binding) {
        return Some(Side::Here);
    }
    let (base, shown) = (binding.and_then(|binding| binding.base(attr)), fingerprint::found(found, attr));
    let own = fingerprint::wanted(wanted, attr);
    let changed_here = base.is_none_or(|base| base.local.as_ref() != Some(&own));
    let changed_in_moodle = match base {
        Some(base) => !fingerprint::matches(found, attr, base) || base.undone_merge(wanted, attr).is_some(),
        // The manifest has started to give the attribute, and Moodle has content of its own there.
        None => binding.is_some() && found.has_content(attr),
    };
    // An edit here is sent even if students would see no difference, so HTML that only shows the same counts
    // as equal only where Moodle's side is new to us.
    let shows_the_same =
        || (changed_in_moodle || base.is_none()) && share(&shown, &fingerprint::expected(wanted, attr));
    match (changed_here, changed_in_moodle) {
        (false, false) => None,
        _ if shown.contains(&own) || shows_the_same() => None,
        (true, false) => Some(Side::Here),
        (false, true) => Some(Side::Moodle),
        (true, true) => Some(Side::Both),
    }
}

/// Whether writing the area deletes a file, or with `or_replaces` changes the size of one.
pub(crate) fn loses_files(wanted: &Item, found: &Item, area: Area, or_replaces: bool) -> bool {
    found.known_files(area).iter().any(|old| {
        let new = wanted.known_files(area).iter().find(|new| new.name == old.name);
        new.is_none_or(|new| or_replaces && old.size > 0 && new.size != old.size)
    })
}

/// Whether the attribute takes a download to be compared: of a deferred text, or of files to hash.
pub(crate) fn needs_download(wanted: &Item, binding: Option<&Binding>, found: &Item, attr: Attr) -> bool {
    let base = binding.and_then(|binding| binding.any_base(attr));
    let is_known = || base.is_some_and(|base| share(&fingerprint::found(found, attr), &base.remote));
    match (found.attrs.get(&attr), attr.area()) {
        (Some(Value::Deferred(_)), _) => !is_known(),
        (Some(Value::Files(listed)), Some(area)) if listed.iter().any(|file| file.sha1.is_none()) => {
            let may_be_ours =
                listed.len() == wanted.known_files(area).len() && !loses_files(wanted, found, area, true);
            !is_known() && (base.is_some() || may_be_ours)
        }
        _ => false,
    }
}
