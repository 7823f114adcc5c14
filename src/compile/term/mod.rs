//! The course in time: each module's settings on a calendar, who can open it when, and what does not fit.

mod access;
mod early_files;
mod events;
mod problems;

use std::borrow::Cow;

pub use access::{Access, Condition, Student, groups};
use chrono::NaiveDateTime;
pub use events::{Event, Happening, events};
use mdl_base::config::{BuildSettings, Calendar};
use mdl_content::source::{Date, Spec};
use mdl_core::term::{Overrides, Window};
use mdl_core::{Kind, Setting};
pub use problems::problems;
pub(super) use problems::problems_of;

use super::manifest_file::ManifestFile;
use super::{Outline, Placed};

/// Gives the sections their weeks, and reports what is wrong in `mdl.toml`. `files` has the file of each listed module.
pub(super) fn complete(outline: &mut Outline, files: &[&ManifestFile], settings: &BuildSettings) {
    if *settings.term == Default::default() {
        return;
    }
    let (mut weeks, mut has_top) = (1.., false);
    for (listed, file) in outline.listed.iter_mut().zip(files) {
        let Some(spec) = file.manifest.as_ref().and_then(|manifest| manifest.spec(&listed.key.inline)) else {
            continue;
        };
        has_top |= spec.is_top && !spec.draft;
        let is_counted = spec.kind == Kind::SECTION && !spec.is_top && !spec.is_subsection;
        if is_counted && spec.setting(Setting::AVAILABLE.key) != Some("") {
            listed.week = weeks.next().filter(|_| settings.term.weekly.is_some());
        }
    }
    outline.problems.extend(problems::of_settings(settings, has_top));
}

/// Those of all its settings, as it spells them.
pub(super) fn dates(spec: &Spec) -> Vec<String> {
    let mut dates = Vec::new();
    for (setting, value) in &spec.settings {
        setting.syntax.respell_dates(value, |date| {
            dates.push(date.to_owned());
            Some(String::new())
        });
    }
    dates
}

/// By its file, or else as a new one of its kind has.
pub(super) fn has_grade(spec: &Spec) -> bool {
    let by_default =
        spec.kind.can_hold_work() && !["forum", "choice", "feedback", "wiki"].contains(&spec.kind.name());
    spec.setting("grade").map_or(by_default, |grade| grade != Setting::NONE)
}

impl<'a> Placed<'a> {
    /// Those of its manifest, its text and `mdl.toml`, but for `requires`. A date may be counted in weeks.
    pub fn settings(self) -> impl Iterator<Item = (&'static Setting, Cow<'a, str>)> {
        let (spec, term) = (&self.module.spec, &self.build.outline.term);
        let week = self
            .listed
            .week
            .zip(term.weekly.as_ref())
            .filter(|_| spec.setting(Setting::AVAILABLE.key).is_none());
        let weekly = week.map(|(week, moment)| {
            (&Setting::AVAILABLE, format!("week {week} {moment}").trim().to_owned().into())
        });
        let weights = term.grades.iter().filter(|_| spec.is_top);
        let weights = weights.map(|(name, weight)| (Setting::weight(name), weight.to_string().into()));
        let rubric = self.module.rubric.as_deref().map(|rubric| (&Setting::RUBRIC, rubric.into()));
        spec.settings
            .iter()
            .map(|(setting, value)| (*setting, value.into()))
            .chain(weekly)
            .chain(weights)
            .chain(rubric)
    }

    pub fn setting(self, key: &str) -> Option<Cow<'a, str>> {
        self.settings().find(|(setting, _)| setting.key == key).map(|(_, value)| value)
    }

    /// Whether its own settings keep some students out, or all for a time.
    pub fn is_restricted(self) -> bool {
        self.settings().any(|(setting, value)| setting.syntax.restricts() && !value.is_empty())
            || self.module.spec.requires.as_ref().is_some_and(|all| !all.is_empty())
    }

    /// Its own first and last moment.
    pub fn window(self, calendar: &Calendar) -> [Option<NaiveDateTime>; 2] {
        let Window { from, until } = Window::parse(&self.setting(Setting::AVAILABLE.key).unwrap_or_default());
        [from, until].map(|date| Date::resolve(&date?, calendar))
    }

    /// From when it and what it stands in are available.
    pub fn opening(self, calendar: &Calendar) -> Option<NaiveDateTime> {
        self.parents().chain([self]).filter_map(|own| own.window(calendar)[0]).max()
    }

    pub fn overrides(self) -> Overrides {
        Overrides::parse(self.module.spec.setting(Setting::OVERRIDES.key).unwrap_or_default())
    }

    /// What a member of `group` has under `key`.
    pub fn setting_for(self, key: &str, group: Option<&str>) -> Option<String> {
        let own = group.and_then(|group| self.overrides().0.remove(group)?.remove(key));
        own.or_else(|| self.module.spec.setting(key).map(String::from))
    }

    /// Of a page of solutions: the module that has the tasks.
    pub fn tasks(self) -> Option<Self> {
        let key = super::Key { inline: String::new(), ..self.module.key.clone() };
        self.build.find(&key).filter(|_| self.module.spec.is_solutions())
    }
}
