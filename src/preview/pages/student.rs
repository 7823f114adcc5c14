//! The course as a student has it, on a day and in a group.

use chrono::NaiveDateTime;
use maud::{Markup, html};
use mdl_base::config::Calendar;
use mdl_content::source::Date;

use super::{TERM, View};
use crate::compile::Placed;
use crate::compile::term::{self, Access, Student};

/// As a browser's field for a date has it.
pub const FIELD_FORMAT: &str = "%Y-%m-%dT%H:%M";

/// The query of any page.
#[derive(Default, serde::Deserialize)]
pub struct Viewer {
    on: Option<String>,
    group: Option<String>,
}

impl View<'_> {
    /// A day that cannot be read is today, as the form then shows.
    pub fn student_of(self, Viewer { on, group }: &Viewer) -> Option<Student> {
        let now =
            on.as_ref().and_then(|on| Date::resolve(on, &self.calendar())).unwrap_or_else(|| self.now());
        on.as_ref()
            .or(group.as_ref())
            .map(|_| Student { now, group: group.clone().filter(|group| !group.is_empty()) })
    }

    pub(super) fn calendar(self) -> Calendar {
        let own = self.snapshot.config.calendar();
        Calendar { start: own.start.or(self.sync_view.start), ..own }
    }

    pub(super) fn now(self) -> NaiveDateTime {
        self.student.map_or_else(|| chrono::Local::now().naive_local(), |student| student.now)
    }

    fn access(self, item: Placed<'_>) -> Access {
        let is_hidden =
            |own: Placed<'_>| self.badge(own).is_some_and(|badge| badge.is_visible == Some(false));
        self.student.map_or(Access::Open, |student| item.access(student, &self.calendar(), &is_hidden))
    }

    pub(super) fn is_open(self, item: Placed<'_>) -> bool {
        self.access(item) == Access::Open
    }

    pub(super) fn is_listed(self, item: Placed<'_>) -> bool {
        self.access(item) != Access::Absent
    }

    /// Its name, which is a link unless it is greyed.
    pub(super) fn link(self, item: Placed<'_>, class: Option<&str>) -> Markup {
        html! {
            @if self.is_open(item) { a class=[class] href=(item.listed.address) { (self.title(item)) } }
            @else { span.mdl-greyed { (self.title(item)) } }
        }
    }

    pub(super) fn closed(self, index: usize) -> Markup {
        let item = self.build.item(index);
        html! {
            h1.mdl-title { @if self.is_listed(item) { (self.title(item)) } @else { "Not available" } }
            @if self.is_listed(item) { (self.conditions(item)) } @else { p { "This student does not see it in the course." } }
            p { a.mdl-link href="/" { "Back to the course" } }
        }
    }

    pub(super) fn student_form(self, page: &str) -> Markup {
        if self.student.is_none() && page != TERM {
            return html! {};
        }
        let own = self.student.and_then(|student| student.group.clone());
        let groups: std::collections::BTreeSet<_> =
            term::groups(self.build).into_iter().chain(own.clone()).collect();
        html! {
            form.mdl-student method="get" action=(if page == TERM { "/" } else { page }) {
                label { "As a student on " input type="datetime-local" name="on" value=(self.now().format(FIELD_FORMAT)); }
                @if !groups.is_empty() {
                    label { "in " select name="group" {
                        option value="" { "no group" }
                        @for group in groups { option selected[own.as_ref() == Some(&group)] { (group) } }
                    } }
                }
                button.mdl-button { "Show" }
                @if self.student.is_some() { a.mdl-link href={ (page) "?" } { "Back to the teacher's view" } }
            }
        }
    }
}
