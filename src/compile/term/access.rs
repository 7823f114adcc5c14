//! What Moodle lets a student open, by the files.

use std::collections::BTreeSet;

use chrono::NaiveDateTime;
use mdl_base::config::Calendar;
use mdl_core::Setting;
use mdl_core::term::Groups;

use crate::compile::{Build, Placed};

/// One who has completed nothing yet, and has no grades.
#[derive(Debug, Clone, PartialEq)]
pub struct Student {
    pub now: NaiveDateTime,
    pub group: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Access {
    Open,
    /// It is listed with the conditions that do not hold.
    Greyed,
    Absent,
}

pub enum Condition<'a> {
    From(NaiveDateTime),
    Until(NaiveDateTime),
    /// As it is typed, since the start is not known.
    InWeeks(String),
    Member(BTreeSet<String>),
    Completed(Placed<'a>),
    /// With the least grade, in per cent.
    Graded(Placed<'a>, &'a str),
}

impl Condition<'_> {
    pub fn holds_for(&self, student: &Student) -> bool {
        match self {
            Self::From(date) => student.now >= *date,
            Self::Until(date) => student.now < *date,
            Self::Member(groups) => student.group.as_ref().is_some_and(|own| groups.contains(own)),
            Self::InWeeks(_) | Self::Completed(_) | Self::Graded(..) => false,
        }
    }
}

impl<'a> Placed<'a> {
    /// Its own, all of which have to hold.
    pub fn conditions(self, calendar: &Calendar) -> Vec<Condition<'a>> {
        let [from, until] = self.window(calendar);
        let typed = self
            .setting(Setting::AVAILABLE.key)
            .filter(|own| calendar.start.is_none() && own.contains("week"));
        let groups = Some(self.groups()).filter(|groups| !groups.is_empty());
        let own = [
            from.map(Condition::From),
            until.map(Condition::Until),
            typed.map(|own| Condition::InWeeks(own.into())),
            groups.map(Condition::Member),
        ];
        let required = self.required().map(|(other, least)| {
            least.map_or(Condition::Completed(other), |least| Condition::Graded(other, least))
        });
        own.into_iter().flatten().chain(required).collect()
    }

    pub fn groups(self) -> BTreeSet<String> {
        Groups::parse(self.module.spec.setting(Setting::GROUPS.key).unwrap_or_default()).0
    }

    /// Each with the least grade, if that is what counts.
    pub(super) fn required(self) -> impl Iterator<Item = (Self, Option<&'a str>)> {
        self.module.requires.iter().flatten().filter_map(move |(link, least)| {
            let page = match link.rsplit_once("?id=") {
                Some((_, id)) => format!("/m/{id}"),
                None => link.replace(mdl_content::render::UNPUBLISHED, ""),
            };
            Some((self.build.item(*self.build.outline.by_address.get(&page)?), least.as_deref()))
        })
    }

    /// `is_hidden` says what Moodle hides, whatever the files say.
    pub fn access(self, student: &Student, calendar: &Calendar, is_hidden: &dyn Fn(Self) -> bool) -> Access {
        let failed: Vec<_> =
            self.conditions(calendar).into_iter().filter(|own| !own.holds_for(student)).collect();
        let is_absent = self.is_draft()
            || self.visible().map_or_else(|| is_hidden(self), |visible| !visible)
            || failed.iter().any(|own| matches!(own, Condition::Member(_)))
            || self
                .parents()
                .next()
                .is_some_and(|parent| parent.access(student, calendar, is_hidden) != Access::Open);
        match () {
            () if is_absent => Access::Absent,
            () if failed.is_empty() => Access::Open,
            () => Access::Greyed,
        }
    }
}

/// All that the files name.
pub fn groups(build: &Build) -> BTreeSet<String> {
    build
        .all_items()
        .flat_map(|item| item.groups().into_iter().chain(item.overrides().0.into_keys()))
        .collect()
}
