//! The term as a timeline, by week.

use chrono::{Datelike, NaiveDate};
use maud::{Markup, html};

use super::View;
use super::student::FIELD_FORMAT;
use crate::compile::term::{self, Event, Happening};

impl View<'_> {
    pub(super) fn term(self) -> Markup {
        let calendar = self.calendar();
        let events = term::events(self.build, &calendar);
        let title = |day: NaiveDate| match calendar.week_of(day) {
            Some(week) => format!("Week {week}"),
            None if calendar.breaks.iter().any(|own| own.has(day)) => "Break".into(),
            None => format!("Calendar week {}", day.iso_week().week()),
        };
        let (today, titled) =
            (title(self.now().date()), events.iter().map(|event| (title(event.at.date()), event)));
        html! {
            h1.mdl-title { "The term" }
            @if calendar.start.is_none() {
                p { "Dates in weeks are left out, since the start is not known. Give the target a " code { "start" } " in mdl.toml." }
            }
            @if events.is_empty() { p { "No file has a date yet, such as " code { "due: week 5 fri" } "." } }
            div.mdl-term {
                @for week in titled.collect::<Vec<_>>().chunk_by(|(a, _), (b, _)| a == b) {
                    section.mdl-today[week[0].0 == today && today.starts_with("Week")] {
                        h2 { (week[0].0) }
                        ul { @for (_, event) in week { (self.event(event)) } }
                    }
                }
            }
        }
    }

    fn event(self, event: &Event<'_>) -> Markup {
        let word = event.happening.word();
        html! {
            li {
                a.mdl-when href={ "/?on=" (event.at.format(FIELD_FORMAT)) } title="The course as a student has it then" { (event.at.format("%a %-d %b, %H:%M")) }
                span.mdl-badge data-event=(word) { (word) }
                span {
                    @if let Happening::Break(own) = event.happening { "until " (own.last.format("%a %-d %b")) }
                    @if let Some(item) = event.item { a.mdl-link href=(item.listed.address) title=(item.listed.label()) { (self.title(item)) } }
                    @if let Some(group) = &event.group { " for " (group) }
                }
            }
        }
    }
}
