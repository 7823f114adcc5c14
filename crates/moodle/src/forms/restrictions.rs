//! Translates between Moodle's tree of restrictions and the settings that each stand for a part of it.

use chrono::{DateTime, NaiveDateTime};
use mdl_core::question::spell;
use mdl_core::term::{Groups, Window};
use mdl_core::{Setting, Syntax, sorted_ids};
use serde_json::{Value, json};

use super::form::Form;
use super::names::Names;
use super::zone;
use crate::reply::{list, number};
use crate::{Error, Fault, Result};

#[derive(Debug, Clone, PartialEq)]
pub enum Condition {
    /// Of the module with this id.
    Completed(u64),
    /// In the grade item with this id, with the least share in per cent.
    Grade(u64, f64),
    From(i64),
    Until(i64),
    /// Of any of these.
    Member(Vec<u64>),
    /// No setting stands for it, so it stays as it is.
    Other(Value),
}

/// Conditions that all have to hold, each with whether students are told of it.
#[derive(Debug, Default, PartialEq)]
pub struct Restrictions(pub Vec<(Condition, bool)>);

impl Condition {
    fn of(json: &Value) -> Self {
        // Moodle writes -1 for "the one before", and no id for "any group".
        let id = |json: &Value, key: &str| number(&json[key]).filter(|&id| id > 0);
        let group = |json: &Value| id(json, "id").filter(|_| json["type"] == "group");
        let known = || match (json["type"].as_str(), json["d"].as_str()) {
            (Some("completion"), _) if json["e"] == 1 => id(json, "cm").map(Self::Completed),
            (Some("grade"), _) if json.get("max").is_none() => {
                Some(Self::Grade(id(json, "id")?, json["min"].as_f64()?))
            }
            (Some("date"), Some(">=")) => json["t"].as_i64().map(Self::From),
            (Some("date"), Some("<")) => json["t"].as_i64().map(Self::Until),
            (None, _) if json["op"] == "|" && !list(&json["c"]).is_empty() => {
                list(&json["c"]).iter().map(group).collect::<Option<_>>().map(Self::Member)
            }
            _ => group(json).map(|id| Self::Member(vec![id])),
        };
        known().unwrap_or_else(|| Self::Other(json.clone()))
    }

    fn to_json(&self) -> Value {
        let group = |id: &u64| json!({"type": "group", "id": id});
        match self {
            Self::Completed(cm) => json!({"type": "completion", "cm": cm, "e": 1}),
            Self::Grade(item, least) => json!({"type": "grade", "id": item, "min": least}),
            Self::From(time) => json!({"type": "date", "d": ">=", "t": time}),
            Self::Until(time) => json!({"type": "date", "d": "<", "t": time}),
            Self::Member(groups) if groups.len() == 1 => group(&groups[0]),
            Self::Member(groups) => json!({"op": "|", "c": groups.iter().map(group).collect::<Vec<_>>()}),
            Self::Other(json) => json.clone(),
        }
    }

    fn syntax(&self, names: &Names) -> Option<Syntax> {
        match self {
            Self::Completed(_) => Some(Syntax::Requires),
            Self::Grade(item, _) => names.module_of(*item).map(|_| Syntax::RequiredGrades),
            Self::From(_) | Self::Until(_) => names.zone.map(|_| Syntax::Window),
            Self::Member(groups) => {
                groups.iter().all(|id| names.group(*id).is_some()).then_some(Syntax::Groups)
            }
            Self::Other(_) => None,
        }
    }

    /// Whether one part of a setting stands for either.
    fn has_place_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Completed(a), Self::Completed(b)) | (Self::Grade(a, _), Self::Grade(b, _)) => a == b,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl Restrictions {
    /// `None` if the site has restrictions switched off.
    pub fn of_form(form: &Form) -> Option<Self> {
        Some(Self::of(&serde_json::from_str(form.value(Setting::REQUIRES.form_name)?).unwrap_or_default()))
    }

    fn of(tree: &Value) -> Self {
        let all = list(&tree["c"]);
        let is_shown =
            |index: usize| tree["showc"][index].as_bool().or(tree["show"].as_bool()).unwrap_or(true);
        if tree["op"] == "&" || tree["op"] == "|" && all.len() == 1 || all.is_empty() {
            return Self(
                all.iter().enumerate().map(|(index, own)| (Condition::of(own), is_shown(index))).collect(),
            );
        }
        Self(vec![(Condition::of(&json!({"op": tree["op"], "c": all})), (0..all.len()).all(is_shown))])
    }

    fn to_json(&self) -> Value {
        let (conditions, shown): (Vec<_>, Vec<_>) =
            self.0.iter().map(|(own, is_shown)| (own.to_json(), *is_shown)).unzip();
        json!({"op": "&", "c": conditions, "showc": shown})
    }

    /// The indices of the conditions that the setting stands for. Of two with one place, that is the first.
    fn own(&self, syntax: Syntax, names: &Names) -> Vec<usize> {
        let is_own = |&index: &usize| {
            let own = &self.0[index].0;
            own.syntax(names) == Some(syntax)
                && !self.0[..index]
                    .iter()
                    .any(|(other, _)| other.syntax(names).is_some() && other.has_place_of(own))
        };
        (0..self.0.len()).filter(is_own).collect()
    }

    pub fn has_others(&self, names: &Names) -> bool {
        let syntaxes = [Syntax::Requires, Syntax::RequiredGrades, Syntax::Window, Syntax::Groups];
        syntaxes.into_iter().map(|syntax| self.own(syntax, names).len()).sum::<usize>() < self.0.len()
    }

    pub fn value(&self, syntax: Syntax, names: &Names) -> String {
        let (mut ids, mut window, mut groups) = (Vec::new(), Window::default(), Groups::default());
        let date = |time: i64| {
            Some(
                DateTime::from_timestamp(time, 0)?
                    .with_timezone(&names.zone?)
                    .format(Setting::DATE_FORMAT)
                    .to_string(),
            )
        };
        for index in self.own(syntax, names) {
            match &self.0[index].0 {
                Condition::Completed(cm) => ids.push(cm.to_string()),
                Condition::Grade(item, least) => {
                    ids.extend(names.module_of(*item).map(|cm| format!("{cm}>={}", spell(*least))))
                }
                Condition::From(time) => window.from = date(*time),
                Condition::Until(time) => window.until = date(*time),
                Condition::Member(all) => {
                    groups.0.extend(all.iter().filter_map(|id| names.group(*id)).map(String::from))
                }
                Condition::Other(_) => {}
            }
        }
        [sorted_ids(ids), window.to_string(), groups.to_string()].concat()
    }

    /// Gives the setting exactly the `wanted` conditions.
    fn replace(&mut self, syntax: Syntax, mut wanted: Vec<Condition>, names: &Names) {
        for index in self.own(syntax, names).into_iter().rev() {
            match wanted.iter().position(|new| new.has_place_of(&self.0[index].0)) {
                Some(new) => self.0[index].0 = wanted.remove(new),
                None => drop(self.0.remove(index)),
            }
        }
        // Another group's activities would only clutter the page.
        self.0.extend(wanted.into_iter().map(|new| (new, syntax != Syntax::Groups)));
    }
}

pub fn set(form: &mut Form, setting: &Setting, value: &str, names: &Names) -> Result<()> {
    let Some(mut restrictions) = Restrictions::of_form(form) else {
        let message = format!(
            "this site has restrictions switched off, so students would get it without `{}`",
            setting.key
        );
        let hint =
            "ask an administrator to enable restricted access, or remove the key and write `visible: false`";
        return value.is_empty().then_some(()).ok_or_else(|| Error::new(Fault::Refused, message).hint(hint));
    };
    if restrictions.value(setting.syntax, names) != value {
        restrictions.replace(setting.syntax, conditions(setting.syntax, value, names)?, names);
        form.set(setting.form_name, &restrictions.to_json().to_string());
    }
    Ok(())
}

/// Leaves out what names an item with no id, as a dry run has those.
fn conditions(syntax: Syntax, value: &str, names: &Names) -> Result<Vec<Condition>> {
    let refused = |message: String, hint: &str| Error::new(Fault::Refused, message).hint(hint);
    let time = |date: &str| {
        let moment = NaiveDateTime::parse_from_str(date, Setting::DATE_FORMAT).ok().zip(names.zone);
        let moment = moment.and_then(|(date, own)| zone::moment(date, own)).map(|moment| moment.timestamp());
        moment.ok_or_else(|| {
            refused(format!("the time zone of {date} is not known"), "give the target a `timezone`")
        })
    };
    let grade = |(cm, least): (u64, f64)| {
        let missing =
            || refused(format!("module {cm} has no grade, so none can be required"), "give it a `grade`");
        Ok(Condition::Grade(names.item_of(cm).ok_or_else(missing)?, least))
    };
    match syntax {
        Syntax::Window => {
            let Window { from, until } = Window::parse(value);
            let from = from.map(|date| time(&date).map(Condition::From));
            from.into_iter().chain(until.map(|date| time(&date).map(Condition::Until))).collect()
        }
        Syntax::Groups if value.is_empty() => Ok(Vec::new()),
        Syntax::Groups => {
            let ids =
                Groups::parse(value).0.iter().map(|name| names.group_id(name)).collect::<Result<_>>()?;
            Ok(vec![Condition::Member(ids)])
        }
        Syntax::RequiredGrades => required_grades(value).map(grade).collect(),
        _ => Ok(value.split(' ').filter_map(|id| id.parse().ok()).map(Condition::Completed).collect()),
    }
}

pub fn required_grades(value: &str) -> impl Iterator<Item = (u64, f64)> {
    let pairs = value.split(' ').filter_map(|pair| pair.split_once(">="));
    pairs.filter_map(|(cm, least)| cm.parse().ok().zip(least.parse().ok()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(tree: &Value, syntax: Syntax, value: &str) -> Value {
        let groups = vec![(1, "A".into()), (2, "B".into())];
        let names = Names { zone: Some(chrono_tz::Europe::Vienna), groups, ..Names::default() };
        let mut restrictions = Restrictions::of(tree);
        restrictions.replace(syntax, conditions(syntax, value, &names).unwrap(), &names);
        assert_eq!(restrictions.value(syntax, &names), value);
        restrictions.to_json()
    }

    #[test]
    fn other_restrictions_stay_as_they_are() {
        let date = |time: u64| json!({"type": "date", "d": ">=", "t": time});
        let (done, group) =
            (|cm| json!({"type": "completion", "cm": cm, "e": 1}), |id| json!({"type": "group", "id": id}));
        let all = json!({"op": "&", "c": [done(3), date(60), done(4), date(120)], "showc": [true, false, false, true]});
        assert_eq!(
            with(&all, Syntax::Requires, "4 9"),
            json!({"op": "&", "c": [date(60), done(4), date(120), done(9)], "showc": [false, false, true, true]})
        );
        assert_eq!(
            with(&all, Syntax::Window, "1970-01-01 01:03")["c"],
            json!([done(3), date(180), done(4), date(120)])
        );
        let either = json!({"op": "|", "c": [date(60), done(3)], "show": false});
        assert_eq!(
            with(&either, Syntax::Groups, r#"["A","B"]"#)["c"],
            json!([{"op": "|", "c": [date(60), done(3)]}, {"op": "|", "c": [group(1), group(2)]}])
        );
        let unknown = json!({"op": "&", "c": [group(7), group(1)], "showc": [true, true]});
        assert_eq!(with(&unknown, Syntax::Groups, "")["c"], json!([group(7)]));
    }
}
