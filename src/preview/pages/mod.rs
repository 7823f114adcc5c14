//! The preview's pages. Each is three regions, which a live update replaces one by one.

mod bar;
mod blocks;
mod conditions;
mod content;
mod course;
mod diff;
mod index;
mod left_out;
mod login;
pub mod marks;
mod module;
mod outcome;
mod pieces;
mod plan;
mod problems;
mod questions;
mod rubric;
mod search;
mod student;
mod term;
mod tools;

use std::borrow::Cow;
use std::collections::HashSet;

pub use diff::{diff, restore};
pub use login::login_form;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use mdl_base::names;
use mdl_content::render::filters::languages;
use mdl_core::Kind;
use pieces::Pieces;
pub use pieces::{Drawing, PieceId};
pub use plan::plan;
pub use student::Viewer;

use super::trail::Trail;
use super::{Badge, Snapshot, SyncView};
use crate::compile::term::Student;
use crate::compile::{Build, Key, Placed};

const PROBLEMS: &str = "/problems";
const LEFT_OUT: &str = "/left-out";
const LAST_PUSH: &str = "/last-push";
const BACKUPS: &str = "/backups";
const TERM: &str = "/term";
/// The words follow it.
const SEARCH: &str = "/search/";

/// The title of a page that is about the whole course.
fn list_title(page: &str) -> Option<&'static str> {
    match page {
        PROBLEMS => Some("Problems"),
        LEFT_OUT => Some("Not sent"),
        LAST_PUSH => Some("The last push"),
        BACKUPS => Some("Backups"),
        TERM => Some("The term"),
        _ => page.starts_with(SEARCH).then_some("Search"),
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Region {
    Bar,
    Index,
    Main,
}

impl Region {
    /// In the page's order.
    pub const ALL: [Self; 3] = [Self::Bar, Self::Index, Self::Main];

    pub fn name(self) -> &'static str {
        match self {
            Self::Bar => "bar",
            Self::Index => "index",
            Self::Main => "main",
        }
    }
}

/// All that a page is drawn from.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub snapshot: &'a Snapshot,
    pub build: &'a Build,
    pub sync_view: &'a SyncView,
    /// The one that the user has switched to. It is empty for all at once.
    pub language: Option<&'a str>,
    /// If the tab shows the course as one has it.
    pub student: Option<&'a Student>,
}

pub fn locate(build: &Build, page: &str) -> Option<usize> {
    build.outline.by_address.get(&normal(page)).copied()
}

fn normal(page: &str) -> String {
    names::encode(&names::decode(page.trim_end_matches('/')))
}

/// The modules that have to be rendered before the page can be shown.
pub fn pending(build: &Build, page: &str) -> Vec<Key> {
    let here = locate(build, page);
    let is_shown = |&(index, item): &(usize, Placed<'_>)| {
        let is_in_row = item.module.spec.kind.row().is_inline
            || item.module.spec.setting("settings.showdescription").is_some();
        here == Some(index)
            || list_title(page).is_some()
            || is_in_row
                && (page == "/"
                    || here.is_some()
                        && item
                            .parents()
                            .any(|parent| build.outline.by_key.get(&parent.module.key) == here.as_ref()))
    };
    let pending = build.all_items().enumerate().filter(|(_, item)| item.module.is_pending);
    pending.filter(is_shown).map(|(_, item)| item.module.key.clone()).collect()
}

/// Whether the page has all its content, even while other documents are being compiled.
pub fn is_complete(snapshot: &Snapshot, page: &str) -> bool {
    let item = locate(&snapshot.build, page).map(|index| snapshot.build.item(index));
    item.is_some_and(|item| {
        let module = item.module;
        module.spec.kind != Kind::SECTION
            && module.pdf.as_ref().is_none_or(|pdf| pdf.file.is_some() || item.error().is_some())
            && (module.texts.len() == module.spec.texts.len() || item.error().is_some())
    })
}

impl<'a> View<'a> {
    pub fn has(self, page: &str) -> bool {
        page == "/" || list_title(page).is_some() || locate(self.build, page).is_some()
    }

    pub fn document(self, page: &str) -> String {
        let [bar, index, main] = Region::ALL.map(|region| self.region(region, page, &HashSet::new()));
        let markup = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.page_title(page)) }
                    link rel="icon" href="/static/icon.svg";
                    link rel="stylesheet" href="/static/preview.css";
                    script type="module" src="/static/preview.js" {}
                    link rel="modulepreload" href="/static/morph.js";
                    link rel="modulepreload" href="/static/controls.js";
                    link rel="modulepreload" href="/static/quiz.js";
                    link rel="modulepreload" href="/static/answers.js";
                    link rel="modulepreload" href="/static/lines.js";
                }
                body {
                    a.mdl-skip href="#mdl-main" { "Skip to the content" }
                    header.mdl-bar data-region="bar" data-hash=(bar.hash) { (PreEscaped(bar.html)) }
                    nav.mdl-side aria-label="Course index" {
                        input.mdl-filter type="search" placeholder="Filter modules ( / )" aria-label="Filter modules";
                        a.mdl-search.mdl-link hidden href=(SEARCH) { "Search the texts for these words" }
                        div.mdl-index data-region="index" data-hash=(index.hash) { (PreEscaped(index.html)) }
                        (switches())
                    }
                    dialog.mdl-dialog aria-labelledby="mdl-dialog-title" {
                        form method="dialog" { h2 #mdl-dialog-title { "Differences from Moodle" } button.mdl-button { "Close" } }
                        div {}
                    }
                    main #mdl-main.mdl-main tabindex="-1" data-region="main" data-hash=(main.hash) { (PreEscaped(main.html)) }
                }
            }
        };
        markup.into_string()
    }

    /// For a tab that has the pieces `kept`.
    pub fn region(self, region: Region, page: &str, kept: &HashSet<PieceId>) -> Drawing {
        let here = locate(self.build, page).map(|index| self.build.item(index));
        Pieces::draw(kept, |pieces| match region {
            Region::Bar => self.bar(),
            Region::Index => self.index(pieces),
            Region::Main => html! {
                div.mdl-column data-title=(self.page_title(page)) data-address=[here.map(|item| &item.listed.address)] data-trail=[here.map(Trail::of)] {
                    (self.student_form(page))
                    @match (page, locate(self.build, page)) {
                        ("/", _) => (self.course()),
                        (PROBLEMS, _) => (self.all_problems()),
                        (LEFT_OUT, _) => (self.left_out()),
                        (LAST_PUSH, _) => (self.last_push()),
                        (BACKUPS, _) => (self.backups()),
                        (TERM, _) => (self.term()),
                        _ if page.starts_with(SEARCH) => (self.search(&names::decode(&page[SEARCH.len()..]))),
                        (_, Some(index)) if !self.is_open(self.build.item(index)) => (self.closed(index)),
                        (_, Some(index)) => (self.module(index, pieces)),
                        (_, None) => (self.not_found(page)),
                    }
                }
            },
        })
    }

    /// Where a tab on `page` has to go to see a save. It stays if it shows the save, or if there is no one place.
    pub fn destination(self, page: &str, saved: &[Key]) -> Option<String> {
        let [key] = saved else { return None };
        let index = *self.build.outline.by_key.get(key)?;
        let (item, here) = (self.build.item(index), locate(self.build, page));
        let is_inline = item.module.spec.kind.row().is_inline;
        let is_shown = here == Some(index)
            || (is_inline && (page == "/" || (here.is_some() && here == item.listed.parent)));
        (!is_shown && list_title(page).is_none()).then(|| item.listed.address.clone())
    }

    fn page_title(self, page: &str) -> String {
        let course = &self.snapshot.config.name;
        match locate(self.build, page) {
            Some(index) => format!("{} | {course}", self.title(self.build.item(index))),
            None => list_title(page).map_or(course.clone(), |title| format!("{title} | {course}")),
        }
    }

    fn badge(self, item: Placed<'_>) -> Option<&'a Badge> {
        self.sync_view.modules.get(&item.module.key)
    }

    pub fn title(self, item: Placed<'_>) -> String {
        let name = self.name(item);
        match self.reader().language.map(|language| languages::choose(&name, language)) {
            Some(Cow::Owned(chosen)) => chosen,
            _ => name,
        }
    }

    fn name(self, item: Placed<'_>) -> String {
        let module = item.module;
        let in_moodle = || self.badge(item)?.name.clone().filter(|name| !name.trim().is_empty());
        let has_default_name = module.spec.is_top || module.spec.name.as_deref() == Some("");
        let default = || {
            has_default_name.then(|| if module.spec.is_top { "General" } else { "New section" }.to_owned())
        };
        let own = module.spec.name.clone().filter(|name| !name.is_empty());
        own.or_else(in_moodle).or_else(default).or_else(|| module.heading.clone()).unwrap_or_else(|| {
            match module.spec.id {
                Some(target) if !module.key.inline.is_empty() => {
                    format!("{} {}", module.spec.kind.row().title, target.number())
                }
                // `mdl pull` calls every manifest so, and names its folder instead.
                _ if ["section.yaml", "module.yaml"].iter().any(|name| module.key.path.ends_with(name)) => {
                    mdl_base::paths::file_name(module.manifest.dir())
                }
                _ => module.key.path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            }
        })
    }

    /// The sections in order, each with its modules. Modules in no section make groups of their own.
    fn groups(self) -> Vec<(Option<usize>, Vec<usize>)> {
        let mut members = vec![Vec::new(); self.build.modules.len()];
        let mut groups: Vec<(Option<usize>, Vec<usize>)> = Vec::new();
        for (index, item) in self.build.items().enumerate().filter(|(_, item)| self.is_listed(*item)) {
            match (item.listed.parent, groups.last_mut()) {
                (None, _) if item.module.spec.kind == Kind::SECTION => groups.push((Some(index), Vec::new())),
                (Some(section), _) => members[section].push(index),
                (None, Some((None, loose))) => loose.push(index),
                (None, _) => groups.push((None, vec![index])),
            }
        }
        groups
            .into_iter()
            .map(|(section, loose)| {
                (section, section.map_or(loose, |section| std::mem::take(&mut members[section])))
            })
            .collect()
    }

    /// What stands in a section or a book.
    fn children(self, parent: usize) -> Vec<usize> {
        let listed = self.build.outline.listed.iter().enumerate();
        listed
            .filter(|&(index, listed)| {
                listed.parent == Some(parent) && self.is_listed(self.build.item(index))
            })
            .map(|(index, _)| index)
            .collect()
    }

    fn not_found(self, page: &str) -> Markup {
        let outline = &self.build.outline;
        let broken = outline.unreadable.iter().find(|address| address.preview_path() == normal(page));
        html! {
            h1.mdl-title { @if let Some(address) = broken { (address) " cannot be read" } @else { "No such module" } }
            (self.problem_list(self.snapshot.config_problems.iter().chain(&outline.problems)))
            @if broken.is_none() { p { "No manifest has this address just now. If one gets it, it appears here." } }
            p { a.mdl-link href="/" { "Back to the course" } }
        }
    }
}

fn switches() -> Markup {
    html! {
        div.mdl-switches role="group" aria-label="Preview settings" {
            label { input type="checkbox" name="follow" checked; "Follow my saves" }
            label { input type="checkbox" name="phone"; "Phone width" }
            label hidden { input type="checkbox" name="theme" checked; "Site's theme" }
        }
    }
}
