//! Every date of the term, in order.

use chrono::{NaiveDateTime, NaiveTime};
use mdl_base::config::{Break, Calendar};
use mdl_content::source::Date;

use crate::compile::{Build, Placed};

pub struct Event<'a> {
    pub at: NaiveDateTime,
    pub happening: Happening,
    /// A break has none.
    pub item: Option<Placed<'a>>,
    /// If it is only this group's date.
    pub group: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Happening {
    Break(Break),
    Available,
    Opens,
    Due,
    Closes,
    Solutions,
    Unavailable,
}

impl Happening {
    /// Scripts read these, in `mdl schedule --json`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Break(_) => "break",
            Self::Available => "available",
            Self::Opens => "opens",
            Self::Due => "due",
            Self::Closes => "closes",
            Self::Solutions => "solutions",
            Self::Unavailable => "unavailable",
        }
    }
}

/// Without drafts, and without the dates that take a start if the calendar has none.
pub fn events<'a>(build: &'a Build, calendar: &Calendar) -> Vec<Event<'a>> {
    let breaks = calendar.breaks.iter().filter(|own| Some(own.last) >= calendar.start);
    let of_break = |own: &Break| Event {
        at: own.first.and_time(NaiveTime::MIN),
        happening: Happening::Break(*own),
        item: None,
        group: None,
    };
    let mut events: Vec<_> = breaks.map(of_break).collect();
    for item in build.items().filter(|item| !item.is_draft()) {
        let mut add = |at: Option<NaiveDateTime>, happening, group: Option<&String>| {
            events.extend(at.map(|at| Event { at, happening, item: Some(item), group: group.cloned() }));
        };
        let [from, until] = item.window(calendar);
        add(
            from,
            if item.module.spec.is_solutions() { Happening::Solutions } else { Happening::Available },
            None,
        );
        add(until, Happening::Unavailable, None);
        for happening in [Happening::Opens, Happening::Due, Happening::Closes] {
            let resolve = |date: Option<&str>| Date::resolve(date?, calendar);
            add(resolve(item.module.spec.setting(happening.word())), happening, None);
            for (group, own) in &item.overrides().0 {
                add(resolve(own.get(happening.word()).map(String::as_str)), happening, Some(group));
            }
        }
    }
    events.sort_by_key(|event| (event.at, event.happening));
    events
}
