//! Translates between a manifest's settings and the fields of Moodle's form.

use chrono::NaiveDateTime;
use mdl_core::{Setting, Syntax};

use super::form::{Form, Widget};
use super::names::{Names, only};
use super::{fields, restrictions, review};
use crate::{Error, Fault, Result};

/// The boxes that each automatic completion ticks.
const RULES: [(&str, &[&str]); 4] = [
    ("view", &["completionview"]),
    ("submit", &["completionsubmit"]),
    ("grade", &["completionusegrade"]),
    ("pass", &["completionpassgrade", "completionusegrade"]),
];
/// The value of a setting that Moodle has in a way which a manifest's key cannot say.
pub const OTHER: &str = "other";

/// `None` if the form has no such field, or if it takes more than the form to read.
pub fn get(form: &Form, setting: &Setting) -> Option<String> {
    let name = setting.form_name;
    match setting.syntax {
        Syntax::Line | Syntax::Url | Syntax::Times | Syntax::Switch | Syntax::Secret => {
            form.value(name).map(String::from)
        }
        Syntax::Duration => duration(form, name),
        Syntax::Indent => Some(form.value(name).unwrap_or("0").into()),
        Syntax::Review => review::get(form),
        Syntax::Date => fields::date(form, name),
        Syntax::Grade => match form.value(&format!("{name}[modgrade_type]")) {
            Some("point") => form.value(&format!("{name}[modgrade_point]")).map(String::from),
            Some(other) => Some(if other == Setting::NONE { other } else { OTHER }.into()),
            None => form
                .value(name)
                .map(fields::without_zeros)
                .map(|points| if points.is_empty() { Setting::NONE.into() } else { points }),
        },
        Syntax::Completion => Some(match form.value(name)? {
            "0" => Setting::NONE.into(),
            "1" => "manual".into(),
            _ => {
                let ticked = ticked_rules(form);
                RULES.iter().find(|(_, boxes)| ticked == *boxes).map_or(OTHER, |(word, _)| word).into()
            }
        }),
        // The first is the course's own category.
        Syntax::Category => {
            let (id, choices) = (form.value(name)?, form.choices(name));
            Some(choices.iter().skip(1).find(|(own, _)| *own == id).map_or("", |(_, name)| name).into())
        }
        Syntax::Requires | Syntax::RequiredGrades | Syntax::Window | Syntax::Groups => None,
        Syntax::Overrides | Syntax::Rubric | Syntax::Weight => None,
    }
}

pub fn duration(form: &Form, name: &str) -> Option<String> {
    let amount = mdl_core::question::number(form.value(&format!("{name}[number]"))?).unwrap_or(0.0);
    let seconds = (amount * form.number(&format!("{name}[timeunit]"))? as f64).round();
    let is_on = form.number(&format!("{name}[enabled]")).unwrap_or(0) != 0 && seconds > 0.0;
    Some(if is_on { seconds.to_string() } else { Setting::NONE.into() })
}

/// If the form offers one category of that name.
pub fn category_id(form: &Form, setting: &Setting, category: &str) -> Option<u64> {
    let choices = form.choices(setting.form_name).into_iter().enumerate();
    let named =
        choices.filter(|(rank, (_, name))| if *rank == 0 { category.is_empty() } else { *name == category });
    only("", category, named.filter_map(|(_, (id, _))| id.parse().ok())).ok()
}

pub fn set(form: &mut Form, setting: &Setting, value: &str, names: &Names) -> Result<()> {
    let Setting { key, form_name: name, syntax } = *setting;
    if setting.is_field() {
        return fields::set(form, name, name, value);
    }
    match (syntax, get(form, setting)) {
        (_, Some(now)) if now == value && syntax != Syntax::Review => {}
        (Syntax::Completion, None) if value == Setting::NONE => {}
        (Syntax::Completion | Syntax::Requires, _) if !value.is_empty() && is_completion_off(form) => {
            return Err(Error::new(Fault::Refused, "completion tracking is off in this course")
                .hint(format!("switch it on in the course's settings, or remove `{key}`")));
        }
        (Syntax::Requires | Syntax::RequiredGrades | Syntax::Window | Syntax::Groups, _) => {
            restrictions::set(form, setting, value, names)?
        }
        (Syntax::Rubric, _) if value == OTHER => {}
        (Syntax::Rubric, _) => fields::set(form, name, key, if value.is_empty() { "" } else { "rubric" })?,
        (Syntax::Overrides | Syntax::Weight, _) => {}
        (_, None) => {
            return Err(Error::new(Fault::Refused, format!("Moodle's form has no field for `{key}`"))
                .hint("the site may have switched that off; remove it from the manifest"));
        }
        (Syntax::Line | Syntax::Url | Syntax::Secret, _) => form.set(name, value),
        (Syntax::Times | Syntax::Switch, _) => fields::set(form, name, key, value)?,
        (Syntax::Duration, _) => {
            let is_on = value != Setting::NONE;
            form.choose(&format!("{name}[enabled]"), &[if is_on { "1" } else { "0" }]);
            form.choose(&format!("{name}[number]"), &[if is_on { value } else { "0" }]);
            form.choose(&format!("{name}[timeunit]"), &["1"]);
        }
        // A quiz's form carries its grade, though only its list of questions shows it.
        (Syntax::Grade, _) if form.widget(name) == Some(&Widget::Hidden) => {
            form.set(name, if value == Setting::NONE { "0" } else { value })
        }
        (Syntax::Indent, _) if form.widget(name).is_none_or(|widget| *widget == Widget::Hidden) => {
            return Err(Error::new(Fault::Refused, "a book's first chapter cannot be indented")
                .hint("remove `indent`"));
        }
        (Syntax::Indent, _) => form.choose(name, &[value]),
        (Syntax::Date, Some(before)) => {
            fields::set(form, name, key, value)?;
            if name == "duedate" {
                postpone_reminder(form, &before, value)?;
            }
        }
        (Syntax::Grade, _) if form.value(name).is_some() => {
            fields::set(form, name, key, if value == Setting::NONE { "0" } else { value })?;
        }
        (Syntax::Grade, _) => {
            let has_points = value != Setting::NONE;
            fields::set(
                form,
                &format!("{name}[modgrade_type]"),
                key,
                if has_points { "point" } else { "none" },
            )?;
            if has_points {
                fields::set(form, &format!("{name}[modgrade_point]"), key, value)?;
            }
        }
        (Syntax::Review, _) => review::set(form, value),
        (Syntax::Completion, _) => set_completion(form, value)?,
        (Syntax::Category, _) => {
            let id = category_id(form, setting, value)
                .map_or_else(|| names.gradebook.category(value).map(|own| own.id), Ok)?;
            form.choose(name, &[&id.to_string()]);
        }
    }
    Ok(())
}

/// Moodle refuses a due date after the reminder to grade, which it gives each new assignment. That keeps its distance.
fn postpone_reminder(form: &mut Form, due_before: &str, due: &str) -> Result<()> {
    const REMINDER: &str = "gradingduedate";
    let parse = |date: &str| NaiveDateTime::parse_from_str(date, Setting::DATE_FORMAT).ok();
    let dates = fields::date(form, REMINDER).and_then(|date| parse(&date)).zip(parse(due));
    let Some((reminder, due)) = dates.filter(|(reminder, due)| reminder < due) else { return Ok(()) };
    let later = due + (reminder - parse(due_before).unwrap_or(reminder).min(reminder));
    fields::set(form, REMINDER, REMINDER, &later.format(Setting::DATE_FORMAT).to_string())
}

/// A section's form does not tell.
fn is_completion_off(form: &Form) -> bool {
    form.value("modulename").is_some() && form.value("completion").is_none()
}

/// Fails if a setting that `form` has changed from `before` would not be sent, since the form switches it off.
pub fn check_sent(before: &Form, form: &Form, setting: &Setting) -> Result<()> {
    let (old, name) = (fields::all(before), setting.form_name);
    let is_own =
        |field: &str| field.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['));
    for field in
        fields::all(form).into_iter().filter(|field| field.is_locked && is_own(field.setting.form_name))
    {
        if old.iter().any(|old| old.setting == field.setting && old.value != field.value) {
            let hint = if setting.syntax == Syntax::Grade {
                "it has grades already; change the grade in Moodle, which asks whether to rescale them"
            } else {
                "set the field that it depends on too; `mdl settings KIND` lists them"
            };
            let key = if setting.is_field() { name } else { setting.key };
            return Err(
                Error::new(Fault::Refused, format!("Moodle's form has `{key}` switched off")).hint(hint)
            );
        }
    }
    Ok(())
}

/// The boxes of the conditions for an automatic completion. One is a pair of radio buttons.
fn rule_names(form: &Form) -> Vec<String> {
    let rules = form.controls().iter().filter(|control| {
        let is_box =
            matches!(control.widget, Widget::Checkbox { .. }) || control.name == "completionpassgrade";
        is_box && control.name.starts_with("completion") && !control.name.starts_with("completionexpected")
    });
    let mut names: Vec<_> = rules.map(|control| control.name.clone()).collect();
    names.sort();
    names.dedup();
    names
}

fn ticked_rules(form: &Form) -> Vec<String> {
    let locked = form.locked();
    let is_ticked = |name: &String| form.number(name).unwrap_or(0) != 0 && !locked.contains(&**name);
    rule_names(form).into_iter().filter(is_ticked).collect()
}

fn set_completion(form: &mut Form, value: &str) -> Result<()> {
    if form.value("completionunlocked") == Some("0") {
        return Err(Error::new(
            Fault::Refused,
            "students have completed it, so Moodle has locked `completion`",
        )
        .hint("change it in Moodle, which then works their completion out anew"));
    }
    let Some((_, boxes)) = RULES.iter().find(|(word, _)| *word == value) else {
        return fields::set(form, "completion", "completion", if value == Setting::NONE { "0" } else { "1" });
    };
    let names = rule_names(form);
    let is_offered = |boxes: &[&str]| boxes.iter().all(|name| names.iter().any(|other| other == name));
    if !is_offered(boxes) {
        let offered = RULES.iter().filter(|(_, boxes)| is_offered(boxes)).map(|(word, _)| *word);
        let words: Vec<_> = Setting::COMPLETIONS[..2].iter().copied().chain(offered).collect();
        return Err(Error::new(Fault::Refused, format!("this activity has no `completion: {value}`"))
            .hint(format!("it takes {}; other conditions go under `settings`", words.join(", "))));
    }
    form.choose("completion", &["2"]);
    names.iter().for_each(|name| form.choose(name, &[if boxes.contains(&&**name) { "1" } else { "0" }]));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forms::fields::tests::form;

    #[test]
    fn a_completion_unticks_the_other_conditions() {
        let radios: String = (0..3)
            .map(|n| {
                format!(
                    "<input type=radio name=completion value={n} {}>",
                    if n == 0 { "checked" } else { "" }
                )
            })
            .collect();
        let mut form = form(&format!(
            "{radios}<input type=checkbox name=completionview value=1><input type=checkbox name=completionposts value=1 checked>"
        ));
        set(&mut form, &Setting::COMPLETION, "view", &Names::default()).unwrap();
        assert_eq!(form.submission("")[1..], [("completion", "2"), ("completionview", "1")]);
        assert_eq!(get(&form, &Setting::COMPLETION).unwrap(), "view");
        assert!(
            set(&mut form, &Setting::COMPLETION, "pass", &Names::default())
                .unwrap_err()
                .hint
                .unwrap()
                .starts_with("it takes none, manual, view;")
        );
    }
}
