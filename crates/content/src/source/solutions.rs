//! The page that a file's solutions become.

use std::sync::Arc;

use mdl_base::config::{BuildSettings, MarkdownMode};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_core::term::{Overrides, Window};
use mdl_core::{Field, Kind, Setting};

use super::layout::Role;
use super::{Date, Entry, Manifest, Release, Spec, TextSpec, WrittenPath};
use crate::audience::Reason;
use crate::language::in_language;

const TITLES: &str = "Solutions|Lösungen|Solutions|Soluciones|Soluzioni|Oplossingen|Soluções";

impl Spec {
    /// The [`Self::inline`] of such a page.
    const SOLUTIONS: &str = "solutions";

    pub fn is_solutions(&self) -> bool {
        self.inline == Self::SOLUTIONS
    }

    /// The dates of which the last is when its solutions open.
    fn solution_dates(&self, release: Release) -> Result<Vec<String>, Diagnostic> {
        let key = match release {
            Release::On(date) => return Ok(vec![date.to_string()]),
            // A quiz is due when it closes.
            Release::After("due") if self.kind.setting("due").is_some() => "due",
            _ => "closes",
        };
        let overrides = Overrides::parse(self.setting(Setting::OVERRIDES.key).unwrap_or_default()).0;
        // A group that is given longer to hand in has that for its deadline.
        let of_groups = overrides.into_values().filter_map(|mut own| {
            own.remove(key).or(own.remove("closes").filter(|date| date != Setting::NONE))
        });
        let dates: Vec<_> = of_groups.chain([self.setting(key).unwrap_or(Setting::NONE).into()]).collect();
        if dates.iter().all(|date| date != Setting::NONE) {
            return Ok(dates);
        }
        let own = if self.kind.setting(key).is_some() {
            format!("give it a `{key}` for every group, or ")
        } else {
            String::new()
        };
        Err(Diagnostic::leak("its solutions are to open after a deadline, and it has none")
            .hint(format!("{own}give `solutions` a date, `never` or `shown`")))
    }
}

impl Manifest {
    /// For a file of the folder layout that has solutions in its own text.
    pub fn add_solutions(&mut self, settings: &BuildSettings) {
        let Some(Entry::Module { spec, .. }) = self.entries.first_mut() else { return };
        let Some(owner) = Arc::get_mut(spec) else { return };
        let release = owner.solutions.unwrap_or(Release::by_default(settings));
        let dates = match release {
            Release::Shown | Release::Never => return,
            _ if self.role == Some(Role::Chapter) || owner.kind == Kind::BOOK => {
                Err(Diagnostic::leak("a book has no place for a page of solutions")
                    .hint("write `solutions: never` or `shown`, or move the tasks out of the book"))
            }
            _ => owner.solution_dates(release),
        };
        let mut dates = match dates {
            Ok(dates) => dates,
            Err(error) => return owner.diagnostics.push(error.at(self.origin.place(owner.at))),
        };
        dates.extend(Window::parse(owner.setting(Setting::AVAILABLE.key).unwrap_or_default()).from);
        let groups = owner.setting(Setting::GROUPS.key).map(|groups| (&Setting::GROUPS, groups.into()));
        let title = in_language(TITLES, &settings.dialect.language);
        let source = WrittenPath { text: paths::file_name(&self.path), at: owner.at };
        let mut wishes = owner.wishes.clone();
        wishes.reason.get_or_insert(Reason::Restricted);
        let page = Spec {
            inline: Spec::SOLUTIONS.into(),
            kind: Kind::PAGE,
            key: owner.key.as_ref().map(|key| format!("{key}:{}", Spec::SOLUTIONS)),
            name: Some(
                owner
                    .name
                    .iter()
                    .filter(|name| !name.is_empty())
                    .map(|name| format!("{name}: "))
                    .collect::<String>()
                    + title,
            ),
            wishes,
            markdown: Some(MarkdownMode::Html),
            settings: [(&Setting::AVAILABLE, dates.join(Date::OR_LATER))].into_iter().chain(groups).collect(),
            texts: vec![(Field::Page, TextSpec { source: Some(source), attachments: Vec::new() })],
            diagnostics: owner.diagnostics.iter().filter(|problem| problem.is_error()).cloned().collect(),
            has_name_key: true,
            names_kind: true,
            is_top: false,
            is_subsection: false,
            id: None,
            section: None,
            requires: owner.requires.clone(),
            questions: None,
            files: None,
            pdf: None,
            ..*owner
        };
        self.entries.insert(1, Entry::Module { spec: Arc::new(page), depth: 0 });
    }
}
