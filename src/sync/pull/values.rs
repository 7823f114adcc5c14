//! Writes a name, a visibility or a setting from Moodle as a manifest spells it.

use chrono::NaiveDateTime;
use mdl_base::config::Calendar;
use mdl_content::source::Date;
use mdl_content::source::yaml::scalar;
use mdl_core::term::{Groups, Overrides};
use mdl_core::{Attr, Item, ModuleId, RemoteId, Setting, Syntax};
use mdl_moodle::forms::OTHER;

#[derive(Clone, Copy)]
pub struct Spelling<'a> {
    /// If it has a start, dates are counted from that.
    pub calendar: &'a Calendar,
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
            Attr::Setting(setting) if matches!(setting.syntax, Syntax::Rubric | Syntax::Weight) => {
                return None;
            }
            _ if [Attr::REQUIRES, Attr::REQUIRED_GRADES].contains(&attr) => {
                let both =
                    [found.line(Attr::REQUIRES)?, found.line(Attr::REQUIRED_GRADES).unwrap_or_default()];
                (Setting::REQUIRES.key, self.value(Syntax::Requires, &both.join(" ")))
            }
            Attr::Setting(setting) => (setting.key, self.value(setting.syntax, found.line(attr)?)),
            Attr::Text(_) | Attr::Files(_) | Attr::Questions => return None,
        };
        Some((key, value.map_or(String::new(), |value| format!("{key}: {value}\n").replace(": \n", ":\n"))))
    }

    fn value(self, syntax: Syntax, value: &str) -> Option<String> {
        match syntax {
            Syntax::Line | Syntax::Url | Syntax::Secret => Some(scalar(value)),
            Syntax::Rubric | Syntax::Weight => None,
            Syntax::Window | Syntax::Groups | Syntax::Overrides | Syntax::Category if value.is_empty() => {
                Some(Setting::NONE.into())
            }
            Syntax::Category => Some(scalar(value)),
            Syntax::Date | Syntax::Window => syntax.respell_dates(value, |date| Some(self.date(date))),
            Syntax::Groups => Some(format!(
                "[{}]",
                Vec::from_iter(Groups::parse(value).0.iter().map(|name| in_list(name))).join(", ")
            )),
            Syntax::Overrides => {
                let one = |(key, value): (String, String)| {
                    Some(format!(
                        "{key}: {}",
                        self.value(
                            mdl_core::Kind::QUIZ.setting(&key).map_or(Syntax::Date, |own| own.syntax),
                            &value
                        )?
                    ))
                };
                let groups = Overrides::parse(value).0.into_iter().map(|(group, own)| {
                    Some(format!(
                        "\n  {}: {{ {} }}",
                        scalar(&group),
                        own.into_iter().map(one).collect::<Option<Vec<_>>>()?.join(", ")
                    ))
                });
                groups.collect()
            }
            Syntax::Requires | Syntax::RequiredGrades => {
                let path = |own: &str| {
                    let (id, least) = own
                        .split_once(">=")
                        .map_or((own, String::new()), |(id, least)| (id, format!(" >= {least}%")));
                    Some(in_list(&((self.path_of)(RemoteId::Module(ModuleId(id.parse().ok()?)))? + &least)))
                };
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
        let date = NaiveDateTime::parse_from_str(value, mdl_core::Setting::DATE_FORMAT);
        date.map_or(value.into(), |date| Date::counted(date, self.calendar).to_string())
    }
}

fn in_list(text: &str) -> String {
    if text.contains([',', '[', ']', '{', '}']) {
        serde_json::Value::from(text).to_string()
    } else {
        scalar(text)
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
