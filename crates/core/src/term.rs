//! The values of the settings that have parts. Each is kept as one line, which is empty if it says nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Syntax;
use crate::question::spell;

/// When something is available. Each end is a date.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Window {
    pub from: Option<String>,
    pub until: Option<String>,
}

impl Window {
    pub fn parse(line: &str) -> Self {
        let (from, until) = line.split_once("..").unwrap_or((line, ""));
        let [from, until] =
            [from, until].map(|end| Some(end.trim().to_owned()).filter(|end| !end.is_empty()));
        Self { from, until }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let until = self.until.iter().map(|until| format!(".. {until}"));
        f.write_str(&self.from.iter().cloned().chain(until).collect::<Vec<_>>().join(" "))
    }
}

/// The names of groups.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Groups(pub BTreeSet<String>);

/// For each group, the settings that it has in place of the activity's, by their keys.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Overrides(pub BTreeMap<String, BTreeMap<String, String>>);

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rubric(pub Vec<Criterion>);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Criterion {
    pub name: String,
    /// Each with its points, the fewest first.
    pub levels: Vec<(f64, String)>,
}

macro_rules! kept_as_json {
    ($($name:ident),*) => {$(
        impl $name {
            pub fn parse(line: &str) -> Self {
                Self(serde_json::from_str(line).unwrap_or_default())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let json = serde_json::to_string(&self.0).map_err(|_| fmt::Error)?;
                f.write_str(if self.0.is_empty() { "" } else { &json })
            }
        }
    )*};
}

kept_as_json!(Groups, Overrides, Rubric);

impl Overrides {
    /// The keys of the settings that a group can have its own value of.
    pub const KEYS: [&str; 5] = ["opens", "due", "closes", "timelimit", "attempts"];

    /// Without what is the same as the activity's `own`, which Moodle does not keep.
    pub fn beside<'a>(mut self, own: impl Fn(&str) -> Option<&'a str>) -> Self {
        self.0.values_mut().for_each(|values| values.retain(|key, value| own(key) != Some(value)));
        self.0.retain(|_, values| !values.is_empty());
        self
    }
}

/// How a category of the gradebook counts.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Weight {
    /// With none, it counts by its points.
    pub percent: Option<f64>,
    pub drop_lowest: u64,
}

impl Weight {
    pub fn parse(line: &str) -> Self {
        let value = |key: &str| line.split(", ").find_map(|pair| pair.strip_prefix(key)?.strip_prefix(" = "));
        Self {
            percent: value("weight").and_then(|percent| percent.parse().ok()),
            drop_lowest: value("drop_lowest").and_then(|count| count.parse().ok()).unwrap_or(0),
        }
    }
}

/// As mdl.toml has it. Moodle shows three decimals.
impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent =
            self.percent.map(|percent| format!("weight = {}", spell((percent * 1e3).round() / 1e3)));
        let dropped = (self.drop_lowest > 0).then(|| format!("drop_lowest = {}", self.drop_lowest));
        f.write_str(&percent.into_iter().chain(dropped).collect::<Vec<_>>().join(", "))
    }
}

impl Syntax {
    pub fn has_dates(self) -> bool {
        matches!(self, Self::Date | Self::Window | Self::Overrides)
    }

    /// `value` with each of its dates spelled by `respell`. `None` if that has no spelling for one.
    pub fn respell_dates(
        self,
        value: &str,
        mut respell: impl FnMut(&str) -> Option<String>,
    ) -> Option<String> {
        let mut one = |date: &mut String| {
            if *date != crate::Setting::NONE {
                *date = respell(date)?;
            }
            Some(())
        };
        match self {
            Self::Date => {
                let mut date = value.to_owned();
                one(&mut date).map(|()| date)
            }
            Self::Window => {
                let mut window = Window::parse(value);
                window.from.iter_mut().chain(&mut window.until).try_for_each(one)?;
                Some(window.to_string())
            }
            Self::Overrides => {
                let mut overrides = Overrides::parse(value);
                let values = overrides.0.values_mut().flatten();
                let mut dates = values.filter(|(key, _)| Overrides::KEYS[..3].contains(&key.as_str()));
                dates.try_for_each(|(_, date)| one(date))?;
                Some(overrides.to_string())
            }
            _ => Some(value.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_reads_back_from_its_line() {
        for line in ["", "a b", "a b .. c d", ".. c d"] {
            assert_eq!(Window::parse(line).to_string(), line);
        }
        for line in ["", "weight = 33.333", "weight = 40, drop_lowest = 1", "drop_lowest = 2"] {
            assert_eq!(Weight::parse(line).to_string(), line);
        }
        assert_eq!(Groups::parse(r#"["B, late","A"]"#).to_string(), r#"["A","B, late"]"#);
    }

    #[test]
    fn only_dates_are_respelled() {
        let overrides = r#"{"A":{"attempts":"2","closes":"none","due":"x"}}"#;
        let respelled = Syntax::Overrides.respell_dates(overrides, |date| Some(date.to_uppercase()));
        assert_eq!(respelled, Some(overrides.replace('x', "X")));
    }
}
