//! An activity's dates, completion and restrictions, in the words of Moodle's course page.

use chrono::{NaiveDateTime, NaiveTime};
use maud::{Markup, html};
use mdl_base::config::Calendar;
use mdl_content::source::Date;
use mdl_core::{Kind, Setting};

use super::View;
use crate::compile::Placed;
use crate::compile::term::Condition;

impl View<'_> {
    pub(super) fn conditions(self, item: Placed<'_>) -> Markup {
        let spec = &item.module.spec;
        let (calendar, group) = (self.calendar(), self.student.and_then(|student| student.group.as_deref()));
        let labels = [("opens", "Opens", "Opened"), ("due", "Due", "Due"), ("closes", "Closes", "Closed")];
        // Moodle does not show students the cut-off date.
        let is_shown = |key: &str| key != "closes" || spec.kind.setting("due").is_none();
        let dates = labels.into_iter().filter(|(key, ..)| is_shown(key)).filter_map(|(key, coming, past)| {
            let date = Date::parse(&item.setting_for(key, group)?, false)?;
            Some(match date.on(&calendar) {
                Some(day) => (
                    if day < self.now() { past } else { coming },
                    day.format("%A, %-d %B %Y, %-I:%M %p").to_string(),
                ),
                None => (coming, date.to_string()),
            })
        });
        let dates: Vec<_> = dates.collect();
        let count = |key| item.setting_for(key, group)?.parse::<u64>().ok().filter(|count| *count > 0);
        let attempts = count("attempts").map(|most| format!("Attempts allowed: {most}"));
        let limits: Vec<_> = attempts
            .into_iter()
            .chain(count("timelimit").map(|seconds| format!("Time limit: {}", duration(seconds))))
            .collect();
        let mut conditions = item.conditions(&calendar);
        conditions.retain(|own| self.student.is_none_or(|student| !own.holds_for(student)));
        let overrides = Some(item.overrides().0).filter(|_| self.student.is_none()).unwrap_or_default();
        html! {
            @if let Some(task) = spec.setting(Setting::COMPLETION.key).and_then(|completion| task(completion, spec.kind)) {
                p.mdl-dates { span.mdl-badge { (task) } }
            }
            @if !dates.is_empty() {
                p.mdl-dates { @for (label, date) in dates { span { strong { (label) ":" } " " (date) } } }
            }
            @if !limits.is_empty() { p.mdl-dates { @for limit in limits { span { (limit) } } } }
            @if spec.setting("password").is_some_and(|word| !word.is_empty()) {
                p.mdl-restriction { "To attempt this quiz you need to know the quiz password" }
            }
            @for (group, own) in overrides {
                p.mdl-dates { strong { (group) } @for (key, value) in own { span { (key) ": " (overridden(&key, &value, &calendar)) } } }
            }
            @match &conditions[..] {
                [] => {},
                [Condition::From(date)] => p.mdl-restriction { "Available from " strong { (moment(*date)) } },
                [Condition::Until(date)] => p.mdl-restriction { "Available until " strong { (moment(*date)) } },
                all => p.mdl-restriction {
                    "Not available unless: "
                    @for (number, own) in all.iter().enumerate() { (if number > 0 { "; " } else { "" }) (self.condition(own)) }
                },
            }
        }
    }

    fn condition(self, condition: &Condition<'_>) -> Markup {
        let link = |other: Placed<'_>| html! { strong { a.mdl-link href=(other.listed.address) { (self.title(other)) } } };
        html! {
            @match condition {
                Condition::From(date) => { (if date.time() == NaiveTime::MIN { "It is on or after " } else { "It is after " }) strong { (moment(*date)) } },
                Condition::Until(date) => { "It is before " strong { (moment(*date)) } },
                Condition::InWeeks(typed) => { "It is " strong { (typed) } },
                Condition::Member(groups) => { "You belong to " strong { (Vec::from_iter(groups.iter().cloned()).join(" or ")) } },
                Condition::Completed(other) => { "The activity " (link(*other)) " is marked complete" },
                Condition::Graded(other, least) => {
                    "You achieve higher than a certain score in " (link(*other)) @if self.student.is_none() { " (" (least) "%)" }
                },
            }
        }
    }
}

/// Moodle leaves out the time at midnight.
fn moment(date: NaiveDateTime) -> String {
    date.format(if date.time() == NaiveTime::MIN { "%-d %B %Y" } else { "%-d %B %Y, %-I:%M %p" }).to_string()
}

fn overridden(key: &str, value: &str, calendar: &Calendar) -> String {
    let limit = value.parse().ok().filter(|_| key == "timelimit").map(duration);
    Date::resolve(value, calendar).map(moment).or(limit).unwrap_or_else(|| value.into())
}

fn task(completion: &str, kind: Kind) -> Option<&'static str> {
    Some(match completion {
        "manual" => "Mark as done",
        "view" => "To do: View",
        "submit" if kind == Kind::ASSIGN => "To do: Make a submission",
        "submit" => "To do: Submit",
        "grade" => "To do: Receive a grade",
        "pass" => "To do: Receive a passing grade",
        _ => return None,
    })
}

/// As Moodle says it, in the two largest units.
fn duration(seconds: u64) -> String {
    let parts = [
        (seconds / 86_400, "day"),
        (seconds / 3600 % 24, "hour"),
        (seconds / 60 % 60, "min"),
        (seconds % 60, "sec"),
    ];
    let parts =
        parts.into_iter().skip_while(|(number, _)| *number == 0).take(2).filter(|(number, _)| *number > 0);
    parts
        .map(|(number, unit)| mdl_base::diagnostic::count(number as usize, unit))
        .collect::<Vec<_>>()
        .join(" ")
}
