//! `mdl schedule`.

use chrono::{NaiveDateTime, Utc};
use chrono_tz::Tz;
use icalendar::{CalendarDateTime, Component, EventLike};
use mdl_base::config::{Calendar, Flags};
use mdl_base::diagnostic::Diagnostic;
use mdl_core::Setting;
use serde_json::json;

use super::course::{CourseFolder, report};
use super::{Exit, Result, print_json};
use crate::compile::term::{self, Event, Happening};
use crate::compile::{Build, Placed};
use crate::terminal;

/// List every date of the term: openings, deadlines, solutions and breaks
#[derive(clap::Args)]
pub struct Args {
    /// The course's folder [default: this one]
    #[arg(value_name = "PATH")]
    path: Option<std::path::PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print a calendar file for students, without what is hidden
    #[arg(long, conflicts_with = "json")]
    ics: bool,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::as_previewed(self.path.as_slice(), flags)?;
        let build = course.build();
        let calendar = calendar(&course, &build).await?;
        let events = term::events(&build, &calendar);
        if self.json {
            print_json(&events.iter().map(|event| to_json(event, &calendar)).collect::<Vec<_>>());
        } else if self.ics {
            let zone = course.config.target.iter().flatten().find_map(|target| target.timezone);
            terminal::verbatim(&to_ics(&events, &course.config.name, zone));
        } else {
            print(&events, &calendar);
        }
        Ok(Exit::failed_if(report(build.diagnostics().into_iter().filter(|problem| problem.is_error()))))
    }
}

/// Asks Moodle only if weeks are counted from the start that it has.
async fn calendar(course: &CourseFolder, build: &Build) -> Result<Calendar> {
    course.config.target.clone()?;
    let mut calendar = course.config.calendar();
    let mut settings = build.items().flat_map(Placed::settings);
    if calendar.start.is_none()
        && settings.any(|(own, value)| own.syntax.has_dates() && value.contains("week"))
    {
        if let Ok(syncer) = course.syncer().await {
            syncer.survey(build).await.ok();
            calendar = syncer.calendar();
        }
        let unknown = Diagnostic::error("the files count weeks, and the course's start is not known");
        calendar.start.ok_or(unknown.hint("give the target a `start` in mdl.toml"))?;
    }
    Ok(calendar)
}

fn name(event: &Event<'_>) -> String {
    let name = event.item.map(|item| item.module.spec.name.clone().unwrap_or_else(|| item.listed.label()));
    name.unwrap_or_default() + &event.group.as_ref().map(|group| format!(" ({group})")).unwrap_or_default()
}

fn print(events: &[Event<'_>], calendar: &Calendar) {
    for event in events {
        let week = calendar.week_of(event.at.date()).map(|week| format!("week {week}")).unwrap_or_default();
        let what = match (event.happening, event.item) {
            (Happening::Break(own), _) => format!("until {}", own.last.format("%a %Y-%m-%d")),
            (_, item) => {
                format!("{}  {}", name(event), item.map(|item| item.listed.label()).unwrap_or_default())
            }
        };
        terminal::result(format!(
            "{week:<7}  {}  {:<11}  {what}",
            event.at.format("%a %Y-%m-%d %H:%M"),
            event.happening.word()
        ));
    }
}

fn to_json(event: &Event<'_>, calendar: &Calendar) -> serde_json::Value {
    json!({
        "date": event.at.format(Setting::DATE_FORMAT).to_string(),
        "week": calendar.week_of(event.at.date()),
        "event": event.happening.word(),
        "name": event.item.and_then(|item| item.module.spec.name.as_ref()),
        "path": event.item.map(|item| item.listed.label()),
        "group": event.group,
        "until": if let Happening::Break(own) = event.happening { Some(own.last) } else { None },
    })
}

/// With no `zone`, a calendar shows each time as it is, wherever its reader is.
fn to_ics(events: &[Event<'_>], course: &str, zone: Option<Tz>) -> String {
    let moment = |at: NaiveDateTime| match zone.and_then(|zone| mdl_moodle::forms::moment(at, zone)) {
        Some(moment) => CalendarDateTime::from(moment.with_timezone(&Utc)),
        None => at.into(),
    };
    let is_hidden = |item: Placed<'_>| item.parents().chain([item]).any(|own| own.visible() == Some(false));
    let mut calendar = icalendar::Calendar::new();
    calendar.name(course);
    for event in events.iter().filter(|event| !event.item.is_some_and(is_hidden)) {
        let mut entry = icalendar::Event::new();
        let subject = match event.happening {
            Happening::Break(own) => {
                entry.summary("Break").starts(own.first).ends(own.last.succ_opt().unwrap_or(own.last));
                own.first.to_string()
            }
            _ => {
                let what =
                    if event.happening == Happening::Solutions { "open" } else { event.happening.word() };
                entry
                    .summary(&format!("{}: {what}", name(event)))
                    .starts(moment(event.at))
                    .ends(moment(event.at));
                event.item.map(|item| item.module.address.to_string()).unwrap_or_default()
            }
        };
        // The same in every run, so that a calendar updates its entries.
        let uid = <sha1::Sha1 as sha1::Digest>::digest(
            json!([course, subject, event.happening.word(), event.group]).to_string(),
        );
        calendar.push(entry.uid(&format!("{uid:x}@mdl")).done());
    }
    calendar.to_string()
}
