//! Dates, conditions and weights that do not fit together.

use std::collections::BTreeSet;

use chrono::{NaiveDate, NaiveDateTime, Weekday};
use mdl_base::config::{self, BuildSettings, Calendar, Layout};
use mdl_base::diagnostic::{Diagnostic, Place, suggest};
use mdl_content::source::{Date, Release, Spec};
use mdl_core::question::spell;
use mdl_core::term::{Overrides, Window};
use mdl_core::{Kind, Setting};

use super::{Happening, events, has_grade};
use crate::compile::{Build, Placed};

pub(super) fn of_settings(settings: &BuildSettings, has_top: bool) -> Vec<Diagnostic> {
    let (term, mut problems) = (&settings.term, Vec::new());
    if let Some(text) = &term.solutions {
        if Release::parse(text).is_none() {
            problems
                .push(Diagnostic::error(format!("`{text}` is no time for `solutions`")).hint(Release::HINT));
        } else if settings.layout != Layout::Folders {
            problems.push(
                Diagnostic::error("`solutions` needs `layout = \"folders\"`")
                    .hint("remove it, and keep the solutions out of the texts"),
            );
        }
    }
    if let Some(moment) =
        term.weekly.as_ref().filter(|own| Date::parse(&format!("week 1 {own}"), false).is_none())
    {
        problems.push(
            Diagnostic::error(format!("`{moment}` is no moment in a week"))
                .hint("write `weekly = true` or `weekly = \"mon 08:00\"`"),
        );
    }
    if !term.grades.is_empty() && !has_top {
        let warning = Diagnostic::warning("`[grades]` is not pushed, since it goes with the top section");
        problems.push(
            warning.hint("give the course a target, and an `index.md` that is no draft or a `section: top`"),
        );
    }
    let weights: Vec<_> = term.grades.values().map(|own| own.percent).collect();
    let total: f64 = weights.iter().flatten().sum();
    if total > 100.01 || total < 99.99 && !weights.is_empty() && weights.iter().all(Option::is_some) {
        let warning = Diagnostic::warning(format!(
            "the weights under `[grades]` add up to {}, not to 100",
            spell(total)
        ));
        problems.push(warning.hint("Moodle would scale them, or give the rest to what is in no category"));
    }
    let place = Place::start_of(&settings.root.join(config::FILE_NAME)).without_excerpt();
    problems.into_iter().map(|problem| problem.at(place.clone())).collect()
}

/// What is wrong with one module in any term, and holds it.
pub(in crate::compile) fn problems_of(spec: &Spec, settings: &BuildSettings) -> Vec<Diagnostic> {
    // Dates in weeks are in the same order from any start, unless they lie in one week.
    let is_before = |second: Option<&str>, first: Option<&str>| {
        let week = |date| match date {
            Date::InWeek(week, ..) | Date::StartOfWeek(week) | Date::EndOfWeek(week) => Some(week),
            Date::Fixed(_) => None,
        };
        match [second, first].map(|date| Date::parse(date?, false)) {
            [Some(Date::Fixed(second)), Some(Date::Fixed(first))] => second < first,
            [Some(second), Some(first)] => {
                week(second).zip(week(first)).is_some_and(|(second, first)| second < first)
            }
            _ => false,
        }
    };
    let (overrides, mut problems) =
        (Overrides::parse(spec.setting(Setting::OVERRIDES.key).unwrap_or_default()), Vec::new());
    for (first, second) in ORDER {
        let is_reversed = |own: Option<&std::collections::BTreeMap<String, String>>| {
            let date = |key| own.and_then(|own| own.get(key)).map(String::as_str).or(spec.setting(key));
            is_before(date(second), date(first))
        };
        let of_group = overrides
            .0
            .iter()
            .find(|(_, own)| is_reversed(Some(own)))
            .map(|(group, _)| format!(" for {group}"));
        if let Some(whose) = is_reversed(None).then(String::new).or(of_group) {
            problems.push(
                Diagnostic::error(format!("`{second}` is before `{first}`{whose}"))
                    .hint("Moodle refuses that"),
            );
        }
    }
    let Window { from, until } = Window::parse(spec.setting(Setting::AVAILABLE.key).unwrap_or_default());
    if is_before(until.as_deref(), from.as_deref()) {
        problems.push(
            Diagnostic::error("`available` ends before it starts").hint("write the earlier date first"),
        );
    }
    // Moodle greys a restricted activity, and still shows what it has on the course page.
    let shows_text = spec.kind == Kind::LABEL
        || spec
            .settings
            .iter()
            .any(|(own, value)| own.form_name == "showdescription" && !["0", "false"].contains(&&**value));
    if shows_text && !spec.is_solutions() {
        let hint = "make it a page, or take `showdescription` off; a section's restriction does close it";
        if from.is_some() || until.is_some() {
            problems.push(
                Diagnostic::leak("students would read its text on the course page while it is not available")
                    .hint(hint),
            );
        } else if spec.requires.as_ref().is_some_and(|all| !all.is_empty()) {
            problems.push(
                Diagnostic::warning(
                    "students read its text on the course page before they have what it requires",
                )
                .hint(hint),
            );
        }
    }
    let categories: Vec<_> = settings.term.grades.keys().map(String::as_str).collect();
    if let Some(name) = spec
        .setting(Setting::COUNTS_TOWARDS.key)
        .filter(|name| !name.is_empty() && !categories.is_empty() && !categories.contains(name))
    {
        let hint = format!("{}; `{name} = {{}}` there adds it, with no weight", suggest(name, &categories));
        problems
            .push(Diagnostic::error(format!("`[grades]` in mdl.toml has no category `{name}`")).hint(hint));
    }
    problems
}

const WEEKS_BEFORE_THE_START: i64 = 2;
const ORDER: [(&str, &str); 3] = [("opens", "due"), ("due", "closes"), ("opens", "closes")];

/// What takes the whole course or its calendar to see.
pub fn problems(build: &Build, calendar: &Calendar) -> Vec<Diagnostic> {
    let items = || build.items().filter(|item| !item.is_draft() && item.error().is_none());
    let mut calendar = calendar.clone();
    if calendar.start.is_none()
        && items().flat_map(|item| super::dates(&item.module.spec)).all(|date| date.starts_with("week"))
    {
        calendar = Calendar { start: NaiveDate::from_isoywd_opt(2001, 1, Weekday::Mon), breaks: Vec::new() };
    }
    let mut problems = Vec::new();
    for item in items().filter(|item| !item.module.spec.settings.is_empty() || item.module.requires.is_some())
    {
        let own = of_dates(item, &calendar).into_iter().chain(of_conditions(item));
        problems.extend(own.map(|problem| item.module.blame(problem)));
    }
    let events = events(build, &calendar);
    for event in events.iter().filter(|event| event.happening != Happening::Solutions) {
        let within = calendar.breaks.iter().find(|own| own.has(event.at.date()));
        problems.extend(event.item.zip(within).map(|(item, within)| {
            let key =
                if event.happening == Happening::Unavailable { "available" } else { event.happening.word() };
            let warning = Diagnostic::warning(format!(
                "`{key}` is on {}, in the break from {} to {}",
                event.at.date(),
                within.first,
                within.last
            ));
            item.module.blame(warning.hint("move it, unless that is meant"))
        }));
    }
    let is_left_over = |event: &&super::Event<'_>| {
        calendar.start.is_some_and(|start| (start - event.at.date()).num_weeks() > WEEKS_BEFORE_THE_START)
    };
    problems.extend(events.iter().filter(is_left_over).filter_map(|event| {
        let warning = Diagnostic::warning(format!("{} is long before the target's start", event.at.date()));
        Some(
            event
                .item?
                .module
                .blame(warning.hint("if it is left over from another term, write it as in `week 3 fri`")),
        )
    }));
    problems.extend(super::early_files::early_files(build, &calendar));
    problems.extend(of_grades(build, &items().collect::<Vec<_>>()));
    problems
}

fn of_dates(item: Placed<'_>, calendar: &Calendar) -> Vec<Diagnostic> {
    let (mut problems, tasks) = (Vec::new(), item.tasks().unwrap_or(item));
    let is_before = |second: Option<NaiveDateTime>, first: Option<NaiveDateTime>| {
        second.zip(first).is_some_and(|(second, first)| second < first)
    };
    let (opening, groups) = (item.opening(calendar), tasks.overrides().0.into_keys().map(Some));
    for group in [None].into_iter().chain(groups) {
        let date = |key| Date::resolve(&tasks.setting_for(key, group.as_deref())?, calendar);
        let (whose, deadline) = (
            group.as_ref().map(|group| format!(" for {group}")).unwrap_or_default(),
            date("due").or(date("closes")),
        );
        let message = match ORDER.into_iter().find(|(first, second)| is_before(date(second), date(first))) {
            _ if item.module.spec.is_solutions() => {
                let is_closed = item.parents().any(|own| is_before(own.window(calendar)[1], opening));
                (is_before(opening, deadline).then(|| "its solutions open before its deadline".to_owned()))
                    .or(is_closed.then(|| "its section closes before its solutions open".into()))
            }
            Some((first, second)) => Some(format!("`{second}` is before `{first}`")),
            None if is_before(deadline, opening) => {
                Some("its deadline is before it or its section is available".into())
            }
            None => {
                let mut ends = item.parents().chain([item]).map(|own| own.window(calendar)[1]);
                ends.any(|until| is_before(until, deadline.or(opening))).then(|| {
                    "it or its section is available only until before its deadline or its opening".into()
                })
            }
        };
        if let Some(message) = message {
            problems.push(Diagnostic::warning(message + &whose).hint("`mdl schedule` lists the dates"));
            break;
        }
    }
    problems
}

fn of_conditions(item: Placed<'_>) -> Option<Diagnostic> {
    let mut lists = item.parents().chain([item]).map(Placed::groups).filter(|groups| !groups.is_empty());
    let is_for_nobody = !item.groups().is_empty()
        && lists.next().is_some_and(|first| lists.any(|other| other.is_disjoint(&first)));
    if is_for_nobody {
        return Some(
            Diagnostic::warning("only a student in two groups can open it, since its section is for others")
                .hint("correct `groups`"),
        );
    }
    // What stands in a section needs all that the section requires.
    let (mut seen, mut queue) = (BTreeSet::new(), Vec::from_iter(item.required().map(|(other, _)| other)));
    while let Some(other) = queue.pop() {
        for own in other.parents().chain([other]) {
            if own.module.key == item.module.key {
                let warning = Diagnostic::warning(
                    "nobody can reach it, since what it requires takes itself to be open",
                );
                return Some(
                    warning.hint("`requires` forms a circle, or names an activity in this very section"),
                );
            } else if seen.insert(&own.listed.address) {
                queue.extend(own.required().map(|(other, _)| other));
            }
        }
    }
    None
}

fn of_grades(build: &Build, items: &[Placed<'_>]) -> Vec<Diagnostic> {
    let (grades, mut problems) = (&build.outline.term.grades, Vec::new());
    let category =
        |item: &Placed<'_>| item.module.spec.setting(Setting::COUNTS_TOWARDS.key).map(String::from);
    for (name, _) in grades.iter().filter(|(_, own)| own.drop_lowest > 0) {
        // With no `grade`, a new one has Moodle's default.
        let most = |item: &Placed<'_>| {
            item.module
                .spec
                .setting("grade")
                .unwrap_or(if item.module.spec.kind == Kind::QUIZ { "10" } else { "100" })
                .to_owned()
        };
        let mut members = items.iter().filter(|item| category(item).as_ref() == Some(name));
        let Some(first) = members.next() else { continue };
        problems.extend(members.find(|other| most(other) != most(first)).map(|other| {
            let message = format!(
                "it has {} points and `{}` has {}, so Moodle drops no grade in `{name}`",
                most(other),
                first.listed.label(),
                most(first)
            );
            other.module.blame(Diagnostic::warning(message).hint("give all in the category the same `grade`"))
        }));
    }
    if grades.values().filter_map(|own| own.percent).sum::<f64>() > 99.99 {
        let is_graded = |item: &&Placed<'_>| {
            item.module.spec.kind.setting(Setting::COUNTS_TOWARDS.key).is_some()
                && has_grade(&item.module.spec)
        };
        problems.extend(items.iter().filter(is_graded).filter(|item| category(item).is_none()).map(|item| {
            let warning = Diagnostic::warning("it has no `counts_towards`, so its grade counts for nothing");
            item.module.blame(warning.hint("name a category of `[grades]`, or write `counts_towards: none`"))
        }));
    }
    problems
}
