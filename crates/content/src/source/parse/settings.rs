//! Checks the values of a manifest's settings, and spells each in one way.

use mdl_base::diagnostic::Diagnostic;
use mdl_core::{Kind, Setting, Syntax};

use super::{Keys, Parser};
use crate::source::Date;
use crate::source::node::{Node, Value};

/// Starts the value of a secret that is kept in a variable. No typed value can hold it.
const IN_VARIABLE: char = '\0';

const REVIEW_HINT: &str = "write `after closes`, `at once`, `marks only` or `never`";

/// The variable that holds a secret, if `value` is not the secret itself.
pub fn variable_in(value: &str) -> Option<&str> {
    value.strip_prefix(IN_VARIABLE)
}

impl Parser<'_> {
    /// All but `requires`, which names files.
    pub(super) fn settings(&mut self, kind: Kind, keys: &Keys<'_>) -> Vec<(&'static Setting, String)> {
        let own =
            kind.settings().filter(|setting| !setting.syntax.restricts() && !setting.syntax.has_own_pages());
        let mut settings: Vec<_> = own
            .filter_map(|setting| Some((setting, self.setting(setting, keys.get(setting.key)?)?)))
            .collect();
        settings.extend(self.restrictions(kind, keys));
        let Some(fields) = keys.get("settings") else { return settings };
        if !matches!(fields.value, Value::Map(_)) {
            self.wrong_type::<()>(
                fields,
                "keys and values for `settings`",
                "write them as in `settings: { maxattempts: 3 }`",
            );
        }
        for (name, at, node) in self.keys(fields).0 {
            let is_own = |setting: &&Setting| {
                let rest = name.strip_prefix(setting.form_name);
                let is_box = setting.syntax == Syntax::Review
                    && settings.iter().any(|(given, _)| given == setting)
                    && Setting::review_boxes().any(|(row, time)| name.strip_prefix(row) == Some(time));
                (is_box || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('[')))
                    && keys.get(setting.key).is_some()
            };
            if let Some(setting) = kind.settings().find(is_own) {
                self.error(at, format!("`{name}` is the field of `{}`", setting.key), "keep one of the two");
            } else if name == "visible"
                && (keys.get("visible").is_some() || kind.row().has_questions || kind.is_container())
            {
                self.error(at, "this module takes only the key `visible`", "remove it from `settings`");
            } else if let Some(value) = field_value(node) {
                settings.push(match Date::parse(&value, false) {
                    // A day alone may be the text of some other field.
                    Some(date) if value.contains(':') || matches!(date, Date::InWeek(..)) => {
                        (Setting::field(&name, Syntax::Date), date.to_string())
                    }
                    _ => (Setting::field(&name, Syntax::Line), value),
                });
            } else {
                self.wrong_type::<()>(node, &format!("a value for `{name}`"), "write `\"\"` to empty it");
            }
        }
        settings
    }

    /// No message repeats it.
    fn secret(&mut self, node: &Node) -> Option<String> {
        let variable = match &node.value {
            Value::Map(entries) if entries.len() == 1 && entries[0].0.text().as_deref() == Some("env") => {
                entries[0].1.text()
            }
            _ => None,
        };
        let is_name =
            |name: &str| !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let hint = match (node.text(), variable) {
            (Some(word), _) if word == Setting::NONE => return Some(String::new()),
            (Some(word), _) if word == word.trim() && !word.contains(char::is_control) => return Some(word),
            (_, Some(name)) if name.starts_with("MOODLE_") => {
                "that variable is for mdl's own login; choose another"
            }
            (_, Some(name)) if is_name(&name) => return Some(format!("{IN_VARIABLE}{name}")),
            _ => "write it in quotes, as `{ env: NAME }` to take it from a variable, or as `none`",
        };
        self.error(node.at, "mdl cannot use this `password`", hint);
        None
    }

    pub(super) fn setting(&mut self, setting: &Setting, node: &Node) -> Option<String> {
        let line =
            node.text().map(|text| text.trim().to_owned()).filter(|text| !text.contains(char::is_control));
        let word = line.as_ref().map(|line| line.to_lowercase());
        let none = word.clone().filter(|word| word == Setting::NONE);
        let one_of = |words: &[&str]| word.clone().filter(|word| words.contains(&&**word));
        // Moodle also takes a path on its own site. `example.org:80` would parse as a scheme.
        let is_scheme =
            |scheme: &str| !scheme.contains('.') && !["javascript", "data", "vbscript"].contains(&scheme);
        let is_url = |text: &String| {
            text.starts_with('/') || url::Url::parse(text).is_ok_and(|url| is_scheme(url.scheme()))
        };
        let (value, expected, hint) = match setting.syntax {
            Syntax::Category if none.is_some() => return Some(String::new()),
            Syntax::Category => (line, "a category", "name one of `[grades]` in mdl.toml, or write `none`"),
            Syntax::Url => {
                (line.filter(is_url), "a web address", "write all of it, as in `https://example.org/`")
            }
            Syntax::Date if none.is_some() => return none,
            Syntax::Date => {
                return self.date(setting.key, node, &line.unwrap_or_default(), setting.key != "opens");
            }
            Syntax::Grade => (
                line.and_then(|line| line.parse::<u32>().ok())
                    .filter(|&points| points > 0)
                    .map(|points| points.to_string())
                    .or(none),
                "a positive whole number or `none`",
                "it is the highest number of points",
            ),
            Syntax::Completion => (
                one_of(&Setting::COMPLETIONS),
                "a kind of completion",
                "write none, manual, view, submit, grade or pass",
            ),
            Syntax::Duration => (
                word.as_deref().and_then(seconds).or(none),
                "a time or `none`",
                "write it as in `45 min` or `2 h`",
            ),
            Syntax::Times => (
                word.clone()
                    .map(|word| word.replace("unlimited", "0"))
                    .filter(|word| word.parse::<u8>().is_ok_and(|times| times <= 10)),
                "a number up to 10 or `unlimited`",
                "Moodle offers no more",
            ),
            Syntax::Review
                if self.is_lenient
                    && !word.as_deref().is_some_and(is_about_review)
                    && !matches!(node.value, Value::Bool(false)) =>
            {
                let warning = Diagnostic::warning("mdl ignores this `review`").hint(REVIEW_HINT);
                self.problems.push(warning.at(self.origin.place(node.at)));
                return None;
            }
            Syntax::Review => (one_of(&Setting::REVIEWS), "a time", REVIEW_HINT),
            Syntax::Switch => return self.flag(node).map(|flag| u8::from(flag).to_string()),
            Syntax::Secret => return self.secret(node),
            Syntax::Indent => (one_of(&["0", "1"]), "0 or 1", "Moodle has one level"),
            _ => (line, "one line of text", "put it in quotes"),
        };
        value.or_else(|| self.wrong_type(node, &format!("{expected} for `{}`", setting.key), hint))
    }
}

/// Other tools have a `review` too, for when a note is due or who reads it.
fn is_about_review(value: &str) -> bool {
    ["after", "clos", "once", "immediate", "mark", "grade", "only"].iter().any(|word| value.contains(word))
        || value == "no"
        || value == "none"
        || mdl_base::diagnostic::nearest(value, Setting::REVIEWS).is_some()
        || value == "never"
}

fn seconds(time: &str) -> Option<String> {
    let (amount, unit) = time.split_at(time.find(char::is_alphabetic)?);
    let length = match unit {
        "s" | "sec" | "seconds" => 1.0,
        "m" | "min" | "minute" | "minutes" => 60.0,
        "h" | "hour" | "hours" => 3600.0,
        _ => return None,
    };
    mdl_core::question::number(amount)
        .map(|amount| (amount * length).round())
        .filter(|seconds| (1.0..1e9).contains(seconds))
        .map(|seconds| seconds.to_string())
}

/// As Moodle's form would hold it.
fn field_value(node: &Node) -> Option<String> {
    match &node.value {
        Value::Bool(flag) => Some(u8::from(*flag).to_string()),
        Value::Float(number) => Some(number.to_string()),
        Value::List(items) => Some(items.iter().map(Node::text).collect::<Option<Vec<_>>>()?.join(", ")),
        _ => node.text(),
    }
}
