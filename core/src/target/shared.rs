//! Completes a clone's own binding with what the record in the course knows of pushes from other clones.

use std::collections::{BTreeMap, HashMap};

use super::record::Origin;
use crate::{Attr, Base, Binding, Item, Kind, Setting, Syntax, fingerprint};

#[derive(Debug, Clone, PartialEq)]
pub struct Shared {
    pub(crate) bases: BTreeMap<String, Base>,
    pub(super) origin: Origin,
    /// The first day of the target, as `2026-09-07`.
    pub(super) start: Option<String>,
}

pub(crate) fn completed(mut binding: Binding, wanted: &Item, found: &Item) -> Binding {
    let Some(shared) = binding.shared.take() else { return binding };
    for &attr in wanted.attrs.keys() {
        // A copy has other ids, and dates that Moodle has shifted or that are last year's.
        let is_outdated =
            shared.origin == Origin::Copied && matches!(attr.syntax(), Some(Syntax::Date | Syntax::Requires));
        let theirs = shared.bases.get(&attr.to_string()).filter(|_| !is_outdated);
        // What another clone has pushed is backed up before it is replaced.
        let borrowed = |base: &Base| Base { ours: false, ..base.clone() };
        let base = match (binding.base(attr), theirs) {
            (None, Some(theirs)) if shared.origin == Origin::Copied && is_relinked(found, attr, theirs) => {
                Base { remote: fingerprint::found(found, attr), ..borrowed(theirs) }
            }
            (None, Some(theirs)) => borrowed(theirs),
            (Some(own), Some(theirs)) if builds_on(own, theirs, wanted, found, attr) => borrowed(theirs),
            // With no fingerprint that Moodle may show, any difference is in dispute.
            (None, None) if shared.origin == Origin::Adopted && is_chosen(found, attr, &shared) => {
                Base::default()
            }
            // The record has no password, so nothing tells who has set the one in Moodle.
            (None, None)
                if Setting::is_secret(&attr.to_string())
                    && found.line(attr).is_some_and(|word| !word.is_empty()) =>
            {
                Base::default()
            }
            _ => continue,
        };
        binding.set(attr, base);
    }
    binding
}

/// `base` as the record has it, which holds no text.
pub(super) fn for_others(base: Base) -> Base {
    let unlinked = base.text.and_then(|(text, _)| fingerprint::of_unlinked(&text));
    let remote = fingerprint::merged(base.remote, unlinked.into_iter().collect());
    Base { remote, text: None, before_merge: None, ..base }
}

/// Whether a text is that of `base`, but for the links that Moodle has pointed at the copies.
fn is_relinked(found: &Item, attr: Attr, base: &Base) -> bool {
    let Attr::Text(field) = attr else { return false };
    let unlinked = found.text(field).and_then(|text| fingerprint::of_unlinked(&text.stored));
    unlinked.is_some_and(|unlinked| base.remote.contains(&unlinked))
}

/// Whether Moodle holds what another clone has pushed since `own`, and the files here have all of that edit.
fn builds_on(own: &Base, theirs: &Base, wanted: &Item, found: &Item, attr: Attr) -> bool {
    if fingerprint::matches(found, attr, own) || !fingerprint::matches(found, attr, theirs) {
        return false;
    }
    if theirs.local == Some(fingerprint::wanted(wanted, attr)) {
        return true;
    }
    let Attr::Text(field) = attr else { return false };
    let (Some((before, _)), Some(pushed), Some(here)) = (&own.text, found.text(field), wanted.text(field))
    else {
        return false;
    };
    let mut counts = HashMap::<_, [usize; 3]>::new();
    for (side, text) in [before, &pushed.stored, &here.stored].into_iter().enumerate() {
        for piece in text.split_inclusive(|c: char| !c.is_alphanumeric()) {
            let (word, mark) = piece.split_at(piece.trim_end_matches(|c: char| !c.is_alphanumeric()).len());
            for token in [word, mark.trim()].into_iter().filter(|token| !token.is_empty()) {
                counts.entry(token).or_default()[side] += 1;
            }
        }
    }
    // An edit that only moves words cannot be recognised here.
    counts.values().any(|[before, pushed, _]| before != pushed)
        && counts.values().all(|[before, pushed, here]| {
            (pushed <= before || here >= pushed) && (pushed >= before || here <= pushed)
        })
}

/// Whether somebody may have chosen a single value of an adopted item.
fn is_chosen(found: &Item, attr: Attr, shared: &Shared) -> bool {
    let value = found.line(attr);
    match (attr, attr.syntax()) {
        (_, Some(Syntax::Date)) => value.is_some_and(|date| {
            date != Setting::NONE && shared.start.as_deref().is_none_or(|start| date >= start)
        }),
        // Moodle names a label after its text.
        (Attr::Name, _) if found.kind == Kind::LABEL => false,
        _ => attr.area().is_none() && attr != Attr::Questions && value != Some(""),
    }
}
