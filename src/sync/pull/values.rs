//! Writes a name, a visibility or a setting from Moodle as a manifest spells it.

use chrono::{NaiveDate, NaiveDateTime};
use mdl_content::source::Date;
use mdl_content::source::yaml::scalar;
use mdl_core::{Attr, Item, ModuleId, RemoteId, Syntax};
use mdl_moodle::forms::OTHER;

#[derive(Clone, Copy)]
pub struct Spelling<'a> {
    /// If there is one, dates are counted from it.
    pub start: Option<NaiveDate>,
    /// A module's file, from the manifest.
    pub path_of: &'a dyn Fn(RemoteId) -> Option<String>,
}

impl Spelling<'_> {
    /// The key and the YAML. That is empty for a value which only Moodle's form can say, so that it is left to Moodle.
    pub fn entry(self, found: &Item, attr: Attr) -> Option<(&'static str, String)> {
        let (key, value) = match attr {
            Attr::Name => ("name", Some(scalar(&found.title()))),
            Attr::Visible => ("visible", Some(found.visible()?.to_string())),
            Attr::Setting(setting) if setting.syntax == Syntax::Secret => return None,
            Attr::Setting(setting) => (setting.key, self.value(setting.syntax, found.line(attr)?)),
            Attr::Text(_) | Attr::Files(_) | Attr::Questions => return None,
        };
        Some((key, value.map_or(String::new(), |value| format!("{key}: {value}\n"))))
    }

    fn value(self, syntax: Syntax, value: &str) -> Option<String> {
        match syntax {
            Syntax::Line | Syntax::Url | Syntax::Secret => Some(scalar(value)),
            Syntax::Date => Some(self.date(value)),
            Syntax::Requires => {
                let path =
                    |id: &str| Some(scalar(&(self.path_of)(RemoteId::Module(ModuleId(id.parse().ok()?)))?));
                Some(format!(
                    "[{}]",
                    value.split_whitespace().map(path).collect::<Option<Vec<_>>>()?.join(", ")
                ))
            }
            Syntax::Duration => Some(match value.parse::<u64>() {
                Ok(seconds) if seconds.is_multiple_of(60) => format!("{} min", seconds / 60),
                Ok(seconds) => format!("{seconds} s"),
                Err(_) => value.into(),
            }),
            Syntax::Times => Some(if value == "0" { "unlimited" } else { value }.into()),
            Syntax::Switch => Some((value == "1").to_string()),
            Syntax::Grade if value.contains('.') => None,
            Syntax::Grade | Syntax::Completion | Syntax::Indent | Syntax::Review => {
                (value != OTHER).then(|| value.into())
            }
        }
    }

    pub fn date(self, value: &str) -> String {
        let date = NaiveDateTime::parse_from_str(value, mdl_core::Setting::DATE_FORMAT).ok().zip(self.start);
        date.map_or(value.into(), |(date, start)| Date::counted_from(date, start).to_string())
    }
}

/// The YAML for `settings`.
pub fn fields_entry<'a>(fields: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let spell = |value: &str| {
        if value.parse::<i32>().is_ok_and(|number| number.to_string() == value) {
            value.into()
        } else {
            scalar(value)
        }
    };
    let lines: String =
        fields.into_iter().map(|(name, value)| format!("  {}: {}\n", scalar(name), spell(&value))).collect();
    if lines.is_empty() { lines } else { format!("settings:\n{lines}") }
}
