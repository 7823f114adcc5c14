//! Compares a module here, as it was last pushed, and in Moodle. Nothing in here does any I/O.

use mdl_core::Area;

use super::local::{Local, Part};
use super::print::{self, Observed, is_passing, share};
use super::state::{Base, Record};
use crate::moodle::Text;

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

#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    pub state: State,
    /// What has to be written for Moodle to match.
    pub writes: Vec<Part>,
    /// Those of `writes` where Moodle holds something that we did not put there.
    pub foreign: Vec<Part>,
    /// The parts whose content in Moodle could not be read.
    pub unchecked: Vec<Part>,
    /// Someone saved the module, and a push would overwrite a text that cannot be read.
    pub saved_unseen: bool,
}

pub fn plan(local: &Local, record: Option<&Record>, observed: &Observed) -> Plan {
    let mut plan = Plan {
        state: State::InSync,
        writes: Vec::new(),
        foreign: Vec::new(),
        unchecked: Vec::new(),
        saved_unseen: false,
    };
    let (mut here, mut there) = (false, false);
    for part in local.parts() {
        let (base, shown, exact) =
            (record.and_then(|record| record.base(part)), observed.prints(part), print::exact(local, part));
        let changed = base.is_none_or(|base| base.local.as_ref() != Some(&exact));
        let moved = match base {
            Some(base) => !observed.matches(part, base),
            // The manifest has started to give the part, and Moodle has content of its own there.
            None => record.is_some() && observed.has_content(part),
        };
        // The same look is not the same source: an edit here is sent even if it does not show.
        let looks_alike = || (moved || base.is_none()) && share(&shown, &print::expected(local, part));
        if shown.is_empty() {
            plan.unchecked.push(part);
        }
        if !(changed || moved) || shown.contains(&exact) || looks_alike() {
            continue;
        }
        (here, there) = (here || changed, there || moved);
        plan.writes.push(part);
        let is_ours = base.is_some_and(|base| base.ours && (shown.is_empty() || share(&shown, &base.remote)));
        plan.foreign.extend((!is_ours).then_some(part));
    }
    // A file may have no other copy, whoever wrote it. Its text is saved too, since that refers to it.
    for area in local.files.keys().filter(|area| loses_files(local, observed, **area, false)) {
        let text = if let Area::Text(field) = area { Some(Part::Text(*field)) } else { None };
        let parts = text.into_iter().chain([Part::Files(*area)]);
        let new: Vec<_> =
            parts.filter(|part| plan.writes.contains(part) && !plan.foreign.contains(part)).collect();
        plan.foreign.extend(new);
    }
    let remote = &observed.remote;
    let was_saved = record
        .and_then(|record| record.saved_at)
        .zip(remote.saved_at)
        .is_some_and(|(known, now)| known != now);
    plan.saved_unseen =
        was_saved && here && local.kind.row().fields.iter().any(|field| !remote.texts.contains_key(field));
    plan.state = match (here, there || plan.saved_unseen) {
        (false, false) => State::InSync,
        _ if record.is_none() => State::NeverPushed,
        (true, false) => State::ChangedHere,
        (false, true) => State::ChangedInMoodle,
        (true, true) => State::ChangedInBoth,
    };
    plan
}

/// Whether writing the area deletes a file, or with `or_replaces` changes the size of one.
pub fn loses_files(local: &Local, observed: &Observed, area: Area, or_replaces: bool) -> bool {
    observed.remote.known_files(area).iter().any(|old| {
        let new = local.files[&area].iter().find(|new| new.name == old.name);
        new.is_none_or(|new| or_replaces && old.size > 0 && new.content.size() != old.size)
    })
}

/// Whether a deferred text has to be fetched to judge the module.
pub fn needs_text(local: &Local, record: Option<&Record>, observed: &Observed) -> bool {
    let deferred = observed
        .remote
        .texts
        .iter()
        .filter(|(field, text)| **text == Text::Deferred && local.texts.contains_key(field));
    deferred.into_iter().any(|(&field, _)| !is_known(record, observed, Part::Text(field)))
}

/// The areas whose files have to be hashed to judge the module.
pub fn needs_hashes(local: &Local, record: Option<&Record>, observed: &Observed) -> Vec<Area> {
    let needs = |area: &Area| {
        let Some(listed) = observed
            .remote
            .files
            .get(area)
            .filter(|listed| !listed.is_empty() && !observed.hashes.contains_key(area))
        else {
            return false;
        };
        let ours = &local.files[area];
        let may_be_ours = || {
            listed.len() == ours.len()
                && ours.iter().all(|ours| {
                    listed.iter().any(|file| file.name == ours.name && file.size == ours.content.size())
                })
        };
        let part = Part::Files(*area);
        !is_known(record, observed, part)
            && (record.is_some_and(|record| record.base(part).is_some()) || may_be_ours())
    };
    local.files.keys().copied().filter(needs).collect()
}

fn is_known(record: Option<&Record>, observed: &Observed, part: Part) -> bool {
    record
        .and_then(|record| record.base(part))
        .is_some_and(|base| share(&observed.prints(part), &base.remote))
}

/// The record with every part in it that needs no write, as it is now.
pub fn agreed(local: &Local, record: Option<&Record>, observed: &Observed, writes: &[Part]) -> Record {
    let mut agreed =
        Record { course: Some(observed.remote.course), ..record.cloned().unwrap_or(Record::NEW) };
    // A setting that is left to Moodle is noted once, so that a change there is known if the manifest takes it up.
    for part in [Part::Name, Part::Visible].into_iter().filter(|_| local.sets_settings) {
        let shown = observed.prints(part);
        if agreed.base(part).is_none() && !shown.is_empty() && local.parts().all(|given| given != part) {
            agreed.set(part, Base { local: None, remote: shown, ours: false });
        }
    }
    for part in local.parts().filter(|part| !writes.contains(part)) {
        let (exact, shown) = (print::exact(local, part), observed.prints(part));
        let same = agreed.base(part).filter(|base| {
            base.local.as_ref() == Some(&exact) && (shown.is_empty() || share(&shown, &base.remote))
        });
        let (known, ours) = same
            .map_or_else(|| (print::expected(local, part), false), |base| (base.remote.clone(), base.ours));
        if same.is_none() && writes.is_empty() {
            // Someone pushed the very thing that we would, so that is what the last save was.
            agreed.saved_at = observed.remote.saved_at;
        }
        agreed.set(part, Base { local: Some(exact), remote: merged(known, shown), ours });
    }
    agreed
}

/// Adds `shown` to `known`. A newer time or listing of the same content replaces the older.
pub fn merged(mut known: Vec<String>, shown: Vec<String>) -> Vec<String> {
    for print in shown {
        known.retain(|old| *old != print && !(is_passing(old) && is_passing(&print)));
        known.push(print);
    }
    known.sort();
    known
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::moodle::{Remote, Stored};
    use mdl_core::{CourseId, Field, Kind};

    fn here(text: &str) -> Local {
        Local { texts: [(Field::Intro, Stored::html(text))].into(), ..Local::new(Kind::LABEL) }
    }

    fn there(text: Option<Text>) -> Observed {
        let texts = text.map(|text| (Field::Intro, text)).into_iter().collect();
        Remote { texts, ..Remote::new(Kind::LABEL.id(1), Kind::LABEL, CourseId(2), String::new()) }.into()
    }

    fn exact(text: &str) -> Observed {
        there(Some(Text::Exact(Stored::html(text))))
    }

    #[test]
    fn each_pair_of_edits_has_its_state() {
        let record = agreed(&here("a"), None, &exact("a"), &[]);
        let cases = [
            ("a", "a\r\n", State::InSync),
            ("b", "a", State::ChangedHere),
            ("a", "b", State::ChangedInMoodle),
            ("b", "c", State::ChangedInBoth),
            ("b", "b", State::InSync),
        ];
        for (ours, theirs, state) in cases {
            assert_eq!(plan(&here(ours), Some(&record), &exact(theirs)).state, state, "{ours} {theirs}");
        }
        assert_eq!(plan(&here("a"), None, &exact("b")).state, State::NeverPushed);
    }

    #[test]
    fn an_edit_that_does_not_show_is_still_sent() {
        let shown = there(Some(Text::Rendered("a".into())));
        let record = agreed(&here("a"), None, &shown, &[]);
        assert_eq!(plan(&here("a<!-- note -->"), Some(&record), &shown).state, State::ChangedHere);
    }

    #[test]
    fn what_cannot_be_read_is_unchecked_and_never_taken_for_equal() {
        let plan = plan(&here("a"), None, &there(None));
        assert_eq!((plan.state, plan.unchecked), (State::NeverPushed, vec![Part::Text(Field::Intro)]));
    }

    proptest! {
        #![proptest_config(crate::names::tests::seeded())]

        /// `base` is `None` where the module is known but its manifest has not given the text before.
        #[test]
        fn only_a_text_that_nobody_else_changed_is_sent_unasked(
            base in proptest::option::of("[abc]?"), ours in "[abc]?", theirs in "[abc]?"
        ) {
            let record = base.as_ref().map_or(Record::NEW, |base| agreed(&here(base), None, &exact(base), &[]));
            let planned = plan(&here(&ours), Some(&record), &exact(&theirs));
            prop_assert_eq!(planned.writes.is_empty(), ours == theirs);
            prop_assert_eq!(planned.state.is_conflict(), ours != theirs && theirs != base.unwrap_or_default());
            // mdl wrote none of these texts, so each is backed up before it is replaced.
            prop_assert_eq!(&planned.foreign, &planned.writes);
            let remembered = agreed(&here(&ours), Some(&record), &exact(&theirs), &planned.writes);
            prop_assert_eq!(plan(&here(&ours), Some(&remembered), &exact(&theirs)), planned);
        }
    }
}
