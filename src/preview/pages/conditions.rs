//! An activity's dates, completion and restrictions, in the words of Moodle's course page.

use maud::{Markup, html};
use mdl_content::source::Date;
use mdl_core::{Kind, Setting};

use super::View;
use super::content::to_preview;
use crate::compile::Placed;

impl View<'_> {
    pub(super) fn conditions(self, item: Placed<'_>) -> Markup {
        let spec = &item.module.spec;
        let configured = self.snapshot.config.target.iter().flatten().find_map(|target| target.start);
        let start = configured.or(self.sync_view.start);
        let labels = [("opens", "Opens", "Opened"), ("due", "Due", "Due"), ("closes", "Closes", "Closed")];
        // Moodle does not show students the cut-off date.
        let is_shown = |key: &str| key != "closes" || spec.kind.setting("due").is_none();
        let dates = labels.into_iter().filter(|(key, ..)| is_shown(key)).filter_map(|(key, coming, past)| {
            let date = Date::parse(spec.setting(key)?, false)?;
            Some(match date.on_calendar(start) {
                Some(day) => (
                    if day < chrono::Local::now().naive_local() { past } else { coming },
                    day.format("%A, %-d %B %Y, %-I:%M %p").to_string(),
                ),
                None => (coming, date.to_string()),
            })
        });
        let dates: Vec<_> = dates.collect();
        let count = |key| spec.setting(key)?.parse::<u64>().ok().filter(|count| *count > 0);
        let attempts = count("attempts").map(|most| format!("Attempts allowed: {most}"));
        let limits: Vec<_> = attempts
            .into_iter()
            .chain(count("timelimit").map(|seconds| format!("Time limit: {}", duration(seconds))))
            .collect();
        let required = item
            .module
            .requires
            .iter()
            .flatten()
            .filter_map(|link| super::locate(self.build, &to_preview(link)));
        let required: Vec<_> = required.map(|index| self.build.item(index)).collect();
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
            @if !required.is_empty() {
                p.mdl-restriction {
                    "Not available unless: "
                    @for (number, other) in required.into_iter().enumerate() {
                        (if number > 0 { ", and the activity " } else { "The activity " })
                        strong { a.mdl-link href=(other.listed.address) { (self.title(other)) } } " is marked complete"
                    }
                }
            }
        }
    }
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
