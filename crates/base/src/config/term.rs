//! What `mdl.toml` says of the term: its calendar, and what holds for every section and file.

use std::collections::BTreeMap;

use chrono::{NaiveDate, TimeDelta};
use mdl_core::term::Weight;
use serde::{Deserialize, Deserializer};

#[derive(Debug, Clone, Default, PartialEq, Hash)]
pub struct Calendar {
    /// The first day of week 1, if that is known.
    pub start: Option<NaiveDate>,
    /// In order.
    pub breaks: Vec<Break>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Break {
    pub first: NaiveDate,
    pub last: NaiveDate,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Term {
    /// What a file without a `solutions` of its own has.
    pub solutions: Option<String>,
    /// If each section opens in its own week: what follows `week N` in that date.
    pub weekly: Option<String>,
    pub grades: BTreeMap<String, Weight>,
}

/// `true`, or the day and time in the week, such as `mon 08:00`.
#[derive(Debug, Deserialize, schemars::JsonSchema)]
#[serde(untagged, expecting = "expected `true`, or a day and a time such as \"mon 08:00\"")]
pub enum Weekly {
    Flag(bool),
    From(String),
}

#[derive(Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a category such as `Homework = { weight = 40 }`")]
pub struct Category {
    /// Its share of the course's total, in per cent.
    #[serde(default, deserialize_with = "percent")]
    weight: Option<f64>,
    /// How many of each student's lowest grades in it do not count.
    #[serde(default)]
    drop_lowest: u8,
}

fn percent<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    let percent = f64::deserialize(deserializer).ok().filter(|percent| (0.0..=100.0).contains(percent));
    percent.map(Some).ok_or_else(|| serde::de::Error::custom("expected a weight from 0 to 100, with no `%`"))
}

impl Term {
    pub(super) fn new(
        solutions: Option<String>,
        weekly: Option<Weekly>,
        grades: BTreeMap<String, Category>,
    ) -> Self {
        let weight = |own: Category| Weight { percent: own.weight, drop_lowest: own.drop_lowest.into() };
        Self {
            solutions,
            weekly: match weekly {
                Some(Weekly::Flag(true)) => Some(String::new()),
                Some(Weekly::From(moment)) => Some(moment),
                _ => None,
            },
            grades: grades.into_iter().map(|(name, own)| (name.trim().into(), weight(own))).collect(),
        }
    }
}

impl Break {
    pub fn has(self, day: NaiveDate) -> bool {
        (self.first..=self.last).contains(&day)
    }

    /// Monday to Friday counts as one.
    fn weeks(self) -> i64 {
        ((self.last - self.first).num_days() + 3) / 7
    }
}

impl<'de> Deserialize<'de> for Break {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = super::targets::text(deserializer)?;
        let (first, last) = text.split_once("..").unwrap_or((&text, &text));
        let days =
            first.trim().parse().ok().zip(last.trim().parse().ok()).filter(|(first, last)| first <= last);
        let wrong = || {
            serde::de::Error::custom("expected a first and a last day, such as \"2026-10-26..2026-11-08\"")
        };
        days.map(|(first, last)| Self { first, last }).ok_or_else(wrong)
    }
}

impl Calendar {
    pub(super) fn joined(mut breaks: Vec<Break>) -> Vec<Break> {
        breaks.sort();
        breaks.dedup_by(|next, first| {
            let overlaps = next.first <= first.last;
            first.last = if overlaps { first.last.max(next.last) } else { first.last };
            overlaps
        });
        breaks
    }

    /// The day that comes so many days of teaching after the start.
    pub fn day(&self, days: i64) -> Option<NaiveDate> {
        let start = self.start?;
        let shifted = |day: NaiveDate, own: &Break| {
            day.checked_add_signed(TimeDelta::weeks(if day >= own.first { own.weeks() } else { 0 }))
        };
        // Last year's breaks may still be listed.
        let mut breaks = self.breaks.iter().filter(|own| own.last >= start);
        breaks.try_fold(start.checked_add_signed(TimeDelta::days(days))?, shifted)
    }

    /// From the week before the start to a year after it. `None` in a week that does not count.
    pub fn week_of(&self, day: NaiveDate) -> Option<i64> {
        (-7..53 * 7).find(|&days| self.day(days) == Some(day)).map(|days: i64| days.div_euclid(7) + 1)
    }
}
