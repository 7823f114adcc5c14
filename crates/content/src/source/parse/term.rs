//! The keys that say when and for whom something is open.

use mdl_base::diagnostic::{Diagnostic, Severity, suggest};
use mdl_base::{paths, pattern};
use mdl_core::question::{number, spell};
use mdl_core::term::{Groups, Overrides, Window};
use mdl_core::{Kind, Setting, Syntax};

use super::{Keys, Parser, items};
use crate::audience::keys::restricts;
use crate::source::node::{Node, Value};
use crate::source::{Date, Release, Requirement};

const DATE_HINT: &str =
    "write `2026-10-05 08:00`, `5 Oct 2026 8:00 pm`, `week 5 fri 23:59` or `none`, with no time zone";

/// Whether the kind has no opening date of its own.
pub fn opens_is_available(kind: Kind) -> bool {
    kind.setting("opens").is_none() && kind.setting(Setting::AVAILABLE.key).is_some()
}

impl Parser<'_> {
    /// Whatever is wrong in a value that restricts holds its file. Any other value may be another tool's.
    fn restriction<T>(
        &mut self,
        key: &str,
        node: &Node,
        read: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let known = self.problems.len();
        let value = read(self);
        let is_ours = !self.is_lenient || restricts(key, &node.to_json());
        for problem in &mut self.problems[known..] {
            problem.severity = if is_ours { Severity::Leak } else { Severity::Warning };
        }
        value.filter(|_| self.problems.len() == known)
    }

    pub(super) fn restrictions(&mut self, kind: Kind, keys: &Keys<'_>) -> Vec<(&'static Setting, String)> {
        let mut settings = Vec::new();
        for setting in kind.settings() {
            let opens =
                keys.raw("opens").filter(|_| setting.syntax == Syntax::Window && opens_is_available(kind));
            let (key, node) = match (keys.raw(setting.key), opens) {
                (Some(_), Some(opens)) => {
                    let error = Diagnostic::leak("`opens` means `available` here, and it has both");
                    self.problems.push(error.at(self.origin.place(opens.at)).hint("keep one of the two"));
                    continue;
                }
                (Some(node), _) => (setting.key, node),
                (_, Some(node)) => ("opens", node),
                _ => continue,
            };
            let value = match setting.syntax {
                Syntax::Window => self.restriction(key, node, |parser| parser.window(key, node)),
                Syntax::Groups => self.restriction(key, node, |parser| parser.groups(node)),
                Syntax::Overrides => self.restriction(key, node, |parser| parser.overrides(kind, node)),
                _ => None,
            };
            settings.extend(value.map(|value| (setting, value)));
        }
        settings
    }

    /// `text` is the value of `node`, or a part of it.
    pub(super) fn date(&mut self, key: &str, node: &Node, text: &str, is_deadline: bool) -> Option<String> {
        match Date::readings(text, is_deadline)[..] {
            [date] => Some(date.to_string()),
            [Date::Fixed(one), Date::Fixed(other)] => {
                let [one, other] = [one, other].map(|date| date.format("%-d %B %Y"));
                self.error(
                    node.at,
                    format!("`{}` may be {one} or {other}", text.trim()),
                    "write the one that you mean",
                );
                None
            }
            _ => self.wrong_type(node, &format!("a date for `{key}`"), DATE_HINT),
        }
    }

    fn window(&mut self, key: &str, node: &Node) -> Option<String> {
        let text = node.text().unwrap_or_default();
        if text.trim().eq_ignore_ascii_case(Setting::NONE) {
            return Some(String::new());
        }
        let Window { from, until } = Window::parse(&text);
        if from.is_none() && until.is_none() {
            return self.wrong_type(
                node,
                &format!("a date for `{key}`"),
                "write `week 3`, `week 3 .. week 9 fri` or `none`",
            );
        }
        let from = from.map(|date| self.date(key, node, &date, false));
        let until = until.map(|date| self.date(key, node, &date, true));
        Some(Window { from: from.flatten(), until: until.flatten() }.to_string())
    }

    fn groups(&mut self, node: &Node) -> Option<String> {
        let hint = "write them as in `groups: [Lab A, Lab B]`, or `none` for everybody";
        match (&node.value, node.text()) {
            (_, Some(word)) if word.eq_ignore_ascii_case(Setting::NONE) => return Some(String::new()),
            (Value::List(_), _) => {}
            (_, Some(name)) if !name.contains(',') && !matches!(node.value, Value::Bool(_)) => {}
            _ => return self.wrong_type(node, "a list of groups", hint),
        }
        let name = |item: &Node| {
            item.text()
                .and_then(|name| group(&name))
                .or_else(|| self.wrong_type(item, "a group's name", hint))
        };
        Some(Groups(items(node).iter().filter_map(name).collect()).to_string())
    }

    fn overrides(&mut self, kind: Kind, node: &Node) -> Option<String> {
        let hint = "write each group on a line of its own, as in `Lab B: { due: week 5 mon }`, or `none`";
        if node.text().is_some_and(|word| word.eq_ignore_ascii_case(Setting::NONE)) {
            return Some(String::new());
        } else if !matches!(node.value, Value::Map(_)) {
            return self.wrong_type(node, "groups with their settings", hint);
        }
        let settings: Vec<_> =
            kind.settings().filter(|setting| Overrides::KEYS.contains(&setting.key)).collect();
        let mut overrides = Overrides::default();
        for (name, _, values) in self.keys(node).0 {
            let Some(name) = group(&name).filter(|_| matches!(values.value, Value::Map(_))) else {
                return self.wrong_type(values, &format!("the settings of the group `{name}`"), hint);
            };
            for (key, at, value) in self.keys(values).0 {
                let Some(setting) = settings.iter().find(|setting| setting.key == key) else {
                    let known: Vec<_> = settings.iter().map(|setting| setting.key).collect();
                    self.error(at, format!("a group has no `{key}` of its own here"), suggest(&key, &known));
                    continue;
                };
                overrides
                    .0
                    .entry(name.clone())
                    .or_default()
                    .extend(self.setting(setting, value).map(|value| (key, value)));
            }
        }
        Some(overrides.to_string())
    }

    pub(super) fn release(&mut self, node: &Node, kind: Kind) -> Option<Release> {
        let release = node.text().as_deref().and_then(Release::parse);
        let is_read = self.is_lenient && paths::language(self.path) == "md";
        self.restriction("solutions", node, |parser| match release {
            Some(release) if kind == Kind::SECTION && release != Release::Shown => {
                let hint = "write it in each file that has solutions, or for all of them in mdl.toml";
                parser.error(node.at, "`solutions` in an index does not reach the files of its folder", hint);
                None
            }
            Some(release) if is_read || release == Release::Shown => Some(release),
            Some(_) => {
                let hint = "it needs Markdown, in the folder layout; remove it, and keep the solutions out of this file";
                parser.error(node.at, "mdl cannot honour `solutions` here", hint);
                None
            }
            None => parser.wrong_type(node, "a time for `solutions`", Release::HINT),
        })
    }

    /// A path, or one as in `quiz.md >= 70%`.
    pub(super) fn requirement(&mut self, node: &Node) -> Option<Requirement> {
        let mut path = self.path(node)?;
        let Some(at) = path.text.find(['>', '<', '≥']) else {
            return Some(Requirement { path, least_grade: None });
        };
        let least = pattern!(r"^(?:>=|≥) *([0-9.]+) *%$")
            .captures(path.text[at..].trim())
            .and_then(|found| number(&found[1]));
        let least_grade =
            self.restriction("requires", node, |parser| match least.filter(|least| *least <= 100.0) {
                Some(least) => Some(spell(least)),
                None => parser.wrong_type(
                    node,
                    "a file and a grade in per cent",
                    "write it as in `quiz.md >= 70%`",
                ),
            });
        path.text = path.text[..at].trim().into();
        least_grade.is_some().then_some(Requirement { path, least_grade })
    }
}

/// As Moodle shows it.
fn group(name: &str) -> Option<String> {
    Some(name.split_whitespace().collect::<Vec<_>>().join(" ")).filter(|name| !name.is_empty())
}
