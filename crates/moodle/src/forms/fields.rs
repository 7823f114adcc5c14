//! The fields of a form that hold a single value, by their names. A date's five lists count as one field.

use std::collections::{BTreeMap, HashSet};

use chrono::NaiveDateTime;
use mdl_base::diagnostic::suggest;
use mdl_core::{Setting, Syntax};

use super::form::{Control, Form, Widget};
use super::zone::Zones;
use crate::{Error, Fault, FormField, Result};

const DATE_PARTS: [&str; 6] = ["year", "month", "day", "hour", "minute", "enabled"];
/// These have a key of their own in a manifest, or are no setting.
const RESERVED: [&str; 6] =
    ["name", "title", "subchapter", "availabilityconditionsjson", "coursecontentnotification", "sesskey"];
/// A date or a number would otherwise have dozens.
const MOST_CHOICES_NAMED: usize = 40;

/// `duedate` and `year` for `duedate[year]`.
pub fn date_part(name: &str) -> Option<(&str, &str)> {
    name.strip_suffix(']')?.rsplit_once('[').filter(|(_, part)| DATE_PARTS.contains(part))
}

/// In the form's order.
pub fn all(form: &Form) -> Vec<FormField> {
    let (mut groups, mut order) = (BTreeMap::<&str, Vec<&Control>>::new(), Vec::new());
    let dates: HashSet<_> =
        form.controls().iter().filter_map(|control| control.name.strip_suffix("[year]")).collect();
    for control in form.controls().iter().filter(|control| !control.disabled) {
        let date = date_part(&control.name).map(|(date, _)| date).filter(|date| dates.contains(date));
        let name = date.unwrap_or(control.name.trim_end_matches("[]"));
        let is_editor = name.ends_with("[text]") || name.ends_with("[format]");
        if !matches!(control.widget, Widget::Hidden | Widget::Submit)
            && !is_editor
            && !RESERVED.contains(&name)
        {
            order.extend((!groups.contains_key(name)).then_some(name));
            groups.entry(name).or_default().push(control);
        }
    }
    let locked = form.locked();
    let field = |name: &str| {
        let (controls, first) = (&groups[name], groups[name][0]);
        let pairs = |values: &[String], labels: &[String]| {
            values.iter().cloned().zip(labels.iter().cloned()).collect()
        };
        let (value, choices) = match &first.widget {
            _ if dates.contains(name) => (date(form, name).unwrap_or_default(), Vec::new()),
            Widget::Checkbox { checked } => (
                u8::from(*checked).to_string(),
                pairs(&["0".into(), "1".into()], &[String::new(), String::new()]),
            ),
            Widget::Radio { .. } => (
                form.value(name).unwrap_or_default().into(),
                controls.iter().map(|control| (control.values.concat(), control.label.clone())).collect(),
            ),
            Widget::List { options, .. } => (first.values.join(", "), pairs(options, &first.option_labels)),
            // Moodle shows this number with decimals, in the user's language.
            _ if name.starts_with("gradepass") => (without_zeros(&first.values.concat()), Vec::new()),
            _ => (first.values.concat().replace("\r\n", "\n"), Vec::new()),
        };
        let switch = controls.iter().find(|control| control.name.ends_with("[enabled]")).unwrap_or(&first);
        FormField {
            setting: Setting::field(name, if dates.contains(name) { Syntax::Date } else { Syntax::Line }),
            label: first.label.clone(),
            value,
            choices,
            is_locked: locked.contains(&*switch.name),
        }
    };
    order.into_iter().map(field).collect()
}

pub fn without_zeros(number: &str) -> String {
    let number = number.replace(',', ".");
    let number =
        if number.contains('.') { number.trim_end_matches('0').trim_end_matches('.') } else { &number };
    if number == "0" { String::new() } else { number.into() }
}

/// In the course's time zone, if the form is told that, and else in the user's.
pub fn date(form: &Form, name: &str) -> Option<String> {
    let part = |part: &str| form.number(&format!("{name}[{part}]"));
    let (year, month, day) = (part("year")?, part("month")?, part("day")?);
    let switch = format!("{name}[enabled]");
    if form.controls().iter().any(|control| control.name == switch) && part("enabled").unwrap_or(0) == 0 {
        return Some(Setting::NONE.into());
    }
    let shown = format!(
        "{year:04}-{month:02}-{day:02} {:02}:{:02}",
        part("hour").unwrap_or(0),
        part("minute").unwrap_or(0)
    );
    let moved =
        zones(form, name).zip(NaiveDateTime::parse_from_str(&shown, mdl_core::Setting::DATE_FORMAT).ok());
    Some(moved.map_or(shown, |(zones, date)| {
        zones.to_course(date).format(mdl_core::Setting::DATE_FORMAT).to_string()
    }))
}

/// A day with no time is the same in any zone.
fn zones(form: &Form, name: &str) -> Option<Zones> {
    form.zones.filter(|_| form.widget(&format!("{name}[hour]")).is_some())
}

/// `key` is what the manifest calls the field.
pub fn set(form: &mut Form, name: &str, key: &str, value: &str) -> Result<()> {
    let fields = all(form);
    let Some(field) = fields.iter().find(|field| field.setting.form_name == name) else {
        if form.value(name) == Some(value) {
            return Ok(());
        } else if form.value(name).is_some() {
            return Err(Error::new(Fault::Refused, format!("Moodle does not let `{key}` be changed here"))
                .hint("leave it out; Moodle locks some settings once students have worked on an activity"));
        }
        let names: Vec<_> = fields.iter().map(|field| field.setting.form_name).collect();
        let hint = format!("{}; `mdl settings KIND` lists them with their values", suggest(name, &names));
        return Err(Error::new(Fault::Refused, format!("Moodle's form has no field `{name}`")).hint(hint));
    };
    let wrong = |expected: String| {
        Err(Error::new(Fault::Refused, format!("Moodle takes no `{value}` for `{key}`"))
            .hint(format!("it takes {expected}")))
    };
    if field.setting.syntax == Syntax::Date {
        let switch = format!("{name}[enabled]");
        let date = NaiveDateTime::parse_from_str(value, mdl_core::Setting::DATE_FORMAT).ok();
        let date = date.map(|date| zones(form, name).map_or(date, |zones| zones.to_user(date)));
        if date.is_none() && (value != Setting::NONE || form.widget(&switch).is_none()) {
            return wrong("a date, such as `2026-10-05 08:00`".into());
        }
        form.choose(&switch, &[if date.is_some() { "1" } else { "0" }]);
        for (part, format) in DATE_PARTS.into_iter().zip(["%Y", "%-m", "%-d", "%-H", "%-M"]) {
            date.iter().for_each(|date| {
                form.choose(&format!("{name}[{part}]"), &[&date.format(format).to_string()])
            });
        }
    } else if form.widget(&format!("{name}[]")).is_some() {
        // Such a list may take new entries, as that of tags does.
        let values: Vec<_> = value.split(',').map(str::trim).filter(|value| !value.is_empty()).collect();
        form.choose(&format!("{name}[]"), &values);
    } else if field.choices.is_empty() || field.choices.iter().any(|(choice, _)| choice == value) {
        form.choose(name, &[value]);
    } else if let [(id, _)] =
        &field.choices.iter().filter(|(_, label)| label == value).collect::<Vec<_>>()[..]
        && field.name().is_some()
    {
        form.choose(name, &[id]);
    } else {
        return wrong(field.describe_choices(MOST_CHOICES_NAMED));
    }
    Ok(())
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub fn form(controls: &str) -> Form {
        Form::find(&format!("<form id=f><input name=name>{controls}</form>"), "[name=name]").unwrap()
    }

    fn values(form: &Form) -> String {
        all(form)
            .iter()
            .map(|field| format!("{}={}", field.setting.form_name, field.value))
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn each_sort_of_field_reads_back_what_was_set() {
        let list = |part| format!("<select name=due[{part}]><option>1</select>");
        let mut form = form(&format!(
            "<input type=checkbox name=due[enabled] value=1>{}<input type=hidden name=box value=0>
             <input type=checkbox name=box value=1><input type=radio name=r value=a checked><input type=radio name=r value=b>
             <select name=tags[] multiple></select><input name=gradepass value='7,50'><textarea name=intro[text]></textarea>",
            DATE_PARTS[..5].iter().map(list).collect::<String>()
        ));
        assert_eq!(values(&form), "due=none box=0 r=a tags= gradepass=7.5");
        for (name, value) in [("due", "2026-03-09 08:05"), ("box", "1"), ("r", "b"), ("tags", "x, y z")] {
            set(&mut form, name, name, value).unwrap();
        }
        assert_eq!(values(&form), "due=2026-03-09 08:05 box=1 r=b tags=x, y z gradepass=7.5");
        assert!(form.submission("").contains(&("due[month]", "3")));
    }

    #[test]
    fn a_wrong_name_or_value_is_answered_with_the_right_ones() {
        let mut form = form("<select name=maxattempts><option value=-1>Unlimited<option value=1>1</select>");
        let mut hint = |name, value| set(&mut form, name, name, value).unwrap_err().hint.unwrap();
        assert!(hint("maxatempts", "1").contains("`maxattempts`"));
        assert_eq!(hint("maxattempts", "7"), "it takes -1 (Unlimited), 1");
    }
}
