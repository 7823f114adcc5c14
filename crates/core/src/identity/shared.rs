//! Completes a clone's own binding with what the record in the course knows of pushes from other clones.

use std::collections::BTreeMap;

use super::Standing;
use super::descent::Descent;
use super::record::{Origin, Unfinished};
use super::sketch::words;
use crate::{Attr, Base, Binding, Item, Kind, Lag, Setting, Syntax, edit, fingerprint, question};

#[derive(Debug, Clone, PartialEq)]
pub struct Shared {
    pub(crate) bases: BTreeMap<String, Base>,
    /// Of the attributes that differ here from what was last pushed.
    pub(crate) descents: BTreeMap<Attr, Lineage>,
    pub(crate) origin: Origin,
    pub(crate) unfinished: Option<Unfinished>,
    /// The first day of the target, as `2026-09-07`.
    pub(crate) start: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Lineage {
    pub descent: Descent,
    pub standing: Standing,
    /// Whether it has grown since this clone last pushed. The clone may then have met the newest value only in an earlier round.
    pub is_news: bool,
    /// Whether the file is an earlier commit of one that a later push may have come from.
    pub is_behind: bool,
    /// Whether the file differs from its last commit.
    pub is_uncommitted: bool,
}

/// Also gives the attributes in which the files lack an edit that Moodle has from another push.
pub(crate) fn completed(mut binding: Binding, wanted: &Item, found: &Item) -> (Binding, BTreeMap<Attr, Lag>) {
    let mut lags = BTreeMap::new();
    let Some(shared) = binding.shared.take() else { return (binding, lags) };
    // What a clone first sees of a setting that its files lack may be somebody's choice, which only the record can tell.
    for attr in wanted.kind.settings().map(Attr::Setting).filter(|_| shared.origin == Origin::Known) {
        if let Some(theirs) = shared.bases.get(&attr.to_string())
            && !wanted.has(attr)
            && binding.base(attr).is_none()
        {
            let remote = if theirs.local.is_none() { theirs.remote.clone() } else { Vec::new() };
            binding.set(attr, Base { remote, ..Base::default() });
        }
    }
    for &attr in wanted.attrs.keys() {
        // A copy has other ids, and dates that Moodle has shifted or that are last year's.
        let is_outdated = shared.origin == Origin::Copied
            && attr.is(|syntax| {
                syntax.has_dates() || matches!(syntax, Syntax::Requires | Syntax::RequiredGrades)
            });
        let theirs = shared.bases.get(&attr.to_string()).filter(|_| !is_outdated);
        // What another clone has pushed is backed up before it is replaced.
        let borrowed = |base: &Base| Base { ours: false, ..base.clone() };
        let base = match (binding.base(attr), theirs) {
            (None, Some(theirs)) if shared.origin == Origin::Copied && is_relinked(found, attr, theirs) => {
                Base { remote: fingerprint::found(found, attr), ..borrowed(theirs) }
            }
            (own, Some(theirs))
                if attr == Attr::Questions && shared.unfinished == Some(Unfinished::Questions) =>
            {
                as_left(wanted, found, attr, own.unwrap_or(theirs))
            }
            // An edit of one question in Moodle does not keep the others from being sent.
            (own, Some(theirs))
                if fingerprint::matches(found, attr, theirs) || attr == Attr::Questions && own.is_none() =>
            {
                match follows(own, theirs, shared.descents.get(&attr), wanted, found, attr) {
                    Ok(true) if own.is_none_or(|own| !fingerprint::matches(found, attr, own)) => {
                        borrowed(theirs)
                    }
                    Ok(_) => continue,
                    Err(lag) => {
                        lags.insert(attr, lag);
                        if own
                            .is_some_and(|own| own.local.is_some() && !fingerprint::matches(found, attr, own))
                        {
                            continue;
                        }
                        // A later edit of these files lacks it too.
                        let base = borrowed(&Base::written(wanted, attr));
                        match lag {
                            Lag::Older => base,
                            // They have an edit of their own, and what that started from is not known.
                            Lag::Diverged => Base { local: Some(String::new()), text: None, ..base },
                        }
                    }
                }
            }
            // Moodle's side has been set back since a push whose edit these files have by now.
            (Some(own), Some(theirs))
                if is_pushed_already(own, theirs, shared.descents.get(&attr), wanted, attr) =>
            {
                borrowed(theirs)
            }
            (None, Some(theirs)) => borrowed(theirs),
            (None, None) if is_outdated && found.has_content(attr) => Base::seen(found, attr),
            (None, None) if shared.unfinished == Some(Unfinished::Creation) => {
                as_left(wanted, found, attr, &Base::default())
            }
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
    (binding, lags)
}

/// Whether the files have the edit of another clone's push, `theirs`, which this clone's base is from before.
fn is_pushed_already(
    own: &Base,
    theirs: &Base,
    lineage: Option<&Lineage>,
    wanted: &Item,
    attr: Attr,
) -> bool {
    let has_edit = |lineage: &Lineage| lineage.is_news && lineage.descent.is_kept_by(wanted, attr);
    theirs.local.is_some()
        && own.local != theirs.local
        && own.before_merge.is_none()
        && (theirs.local == Some(fingerprint::wanted(wanted, attr)) || lineage.is_some_and(has_edit))
}

/// Whether the files hold the last push, `theirs`, which Moodle still has. With `Ok(false)`, the clone's own base decides.
fn follows(
    own: Option<&Base>,
    theirs: &Base,
    descent: Option<&Lineage>,
    wanted: &Item,
    found: &Item,
    attr: Attr,
) -> Result<bool, Lag> {
    let here = fingerprint::wanted(wanted, attr);
    let Some(newest) = theirs.local.as_ref().filter(|newest| **newest != here) else {
        return Ok(theirs.local.is_some() || own.is_none());
    };
    let unknown = Lineage {
        descent: Descent::default(),
        standing: Standing::Unknown,
        is_news: false,
        is_behind: false,
        is_uncommitted: false,
    };
    let Lineage { descent, standing, is_news, is_behind, is_uncommitted } = descent.unwrap_or(&unknown);
    let standing = if descent.is_about(newest) { *standing } else { Standing::Unknown };
    let has_met = own.is_some_and(|own| fingerprint::matches(found, attr, own));
    let is_on_old_branch =
        standing == Standing::Elsewhere && own.is_some_and(|own| own.local == theirs.local);
    // Older files may have the value that another push has gone back to.
    let may_have_met_by_chance = *is_news
        || standing != Standing::Unknown && descent.has_come_back() && own.is_some_and(|own| !own.ours);
    let agreed = own.filter(|own| own.local.is_some() && !has_met);
    let is_undone = || descent.is_undone_by(wanted, found, attr);
    // An editor may have saved its old copy over what `git pull` has brought. Only a commit says that it is meant.
    let may_be_stale = *is_uncommitted && (*is_news || !has_met || own.is_some_and(|own| !own.ours));
    let texts = if let Attr::Text(field) = attr { found.text(field).zip(wanted.text(field)) } else { None };
    let texts = texts.map(|(pushed, here)| [&*pushed.stored, &*here.stored]);
    let holds_edit = match (agreed.and_then(|own| own.text.as_ref()), standing) {
        _ if *is_behind => return Err(Lag::Older),
        _ if has_met
            && (*is_uncommitted || !matches!(standing, Standing::Included | Standing::Uncertain))
            && descent.is_from_before_takeover(&here, wanted, found, attr) =>
        {
            return Err(if descent.has(&here) { Lag::Older } else { Lag::Diverged });
        }
        (_, Standing::Included) if may_be_stale && descent.has(&here) => return Err(Lag::Older),
        (Some((before, _)), Standing::Included)
            if may_be_stale && texts.is_some_and(|[pushed, here]| edit::is_undone(before, pushed, here)) =>
        {
            false
        }
        (_, Standing::Included) => !(may_be_stale && is_undone() && !descent.is_kept_by(wanted, attr)),
        // As after `git stash`.
        _ if descent.is_merged && has_met && descent.has(&here) => return Err(Lag::Older),
        _ if descent.is_merged && has_met && is_undone() => false,
        _ if has_met
            && !is_on_old_branch
            && !(may_have_met_by_chance && (descent.has(&here) || is_undone())) =>
        {
            true
        }
        _ if descent.has(&here) || agreed.is_some_and(|own| own.local.as_ref() == Some(&here)) => {
            return Err(Lag::Older);
        }
        (Some((before, _)), _) => texts.is_some_and(|[pushed, here]| edit::is_held(before, pushed, here)),
        _ if agreed.is_some_and(|own| own.local.as_deref() == Some("")) => {
            descent.is_kept_by(wanted, attr) && !is_undone()
        }
        // Questions are merged one by one.
        _ if agreed.is_some() && attr == Attr::Questions => return Ok(false),
        _ if agreed.is_some() || own.is_some() && matches!(attr, Attr::Setting(_)) => false,
        (_, Standing::Unknown) => !is_undone(),
        _ => descent.is_kept_by(wanted, attr) && !is_undone(),
    };
    if holds_edit { Ok(true) } else { Err(Lag::Diverged) }
}

/// The base of what a push has left when it was cut off. Content that the files do not explain is in dispute.
fn as_left(wanted: &Item, found: &Item, attr: Attr, before: &Base) -> Base {
    let is_explained = match attr {
        Attr::Text(field) => found.text(field).zip(wanted.text(field)).is_none_or(|(found, wanted)| {
            words(found.as_html()).next().is_none() || words(found.as_html()).eq(words(wanted.as_html()))
        }),
        Attr::Files(area) => found
            .known_files(area)
            .iter()
            .all(|file| wanted.known_files(area).iter().any(|own| own.could_be(file))),
        _ => true,
    };
    let lists = wanted.questions().zip(found.questions()).filter(|_| attr == Attr::Questions);
    let questions = lists.map(|(wanted, found)| question::as_arranged(wanted, &before.questions, found));
    if is_explained {
        Base { questions: questions.unwrap_or_default(), ..Base::seen(found, attr) }
    } else {
        Base::default()
    }
}

/// `base` as the record has it, which holds no text.
pub(crate) fn for_others(base: Base) -> Base {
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
