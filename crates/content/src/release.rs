//! When a file's solutions open.

use mdl_base::config::BuildSettings;

use crate::date::Date;

/// When students get a file's solutions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Release {
    /// They are boxes in its text.
    Shown,
    Never,
    /// After the last group's date under this key.
    After(&'static str),
    On(Date),
}

impl Release {
    pub const HINT: &str =
        "write `after due`, `after closes`, a date such as `week 6 mon`, `never` or `shown`";

    pub fn parse(text: &str) -> Option<Self> {
        match &*text.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ") {
            "shown" => Some(Self::Shown),
            "never" => Some(Self::Never),
            "after due" => Some(Self::After("due")),
            "after closes" => Some(Self::After("closes")),
            date => Date::parse(date, false).map(Self::On),
        }
    }

    /// What a file has that does not say. One that mdl cannot read gives nothing away.
    pub fn by_default(settings: &BuildSettings) -> Self {
        settings.term.solutions.as_ref().map_or(Self::Shown, |text| Self::parse(text).unwrap_or(Self::Never))
    }
}
