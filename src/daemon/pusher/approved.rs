//! How much of each module students may get on a save: no more than at the start, or at its last push on command.

use std::cell::LazyCell;
use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use mdl_base::config::Calendar;
use mdl_base::disk;
use mdl_content::audience::Audience;
use mdl_content::source::Date;
use mdl_core::term::Window;
use mdl_core::{Field, Setting};

use crate::compile::{Build, Key, Placed};
use crate::sync::{self, PrivateFiles};

#[derive(Default)]
pub struct Approved {
    modules: HashMap<Key, Extent>,
    /// Every file that has been private since the start.
    private_files: HashSet<PathBuf>,
}

/// Each set has hashes.
struct Extent {
    /// What keeps students from the module.
    limits: HashSet<u64>,
    /// See [`dates`].
    dates: [Option<String>; 3],
    /// What they get of it that is private elsewhere, or has been.
    revealed: HashSet<u64>,
}

impl Approved {
    /// Takes in the modules that are new, and the limits that others have gained.
    pub fn follow(&mut self, build: &Build, before: &Build) {
        if !Arc::ptr_eq(&build.outline, &before.outline) {
            self.private_files.extend(build.outline.verdicts.private().map(PathBuf::from));
            for gone in before.modules.iter().filter(|module| build.find(&module.key).is_none()) {
                let is_private = || sync::why_left_out(build, &gone.address).is_some();
                if let Some(approved) = self.modules.get_mut(&gone.key).filter(|_| is_private()) {
                    approved.limits.insert(disk::hash("left out"));
                }
            }
        }
        for item in build
            .changed_since(before)
            .filter(|item| !item.module.is_pending && !build.is_compiling(item.module))
        {
            match self.modules.get_mut(&item.module.key) {
                Some(approved) if item.error().is_none() => approved.limits.extend(limits(item, false)),
                Some(_) => {}
                None => self.add(item),
            }
        }
    }

    pub fn add(&mut self, item: Placed<'_>) {
        let attached = item.module.attached_paths().map(disk::hash);
        let contents = item.module.attachments().map(|file| disk::hash(&file.content));
        let revealed = self.revealed(item).chain(attached).chain(contents).collect();
        let extent = Extent { limits: limits(item, true), dates: dates(item), revealed };
        self.modules.insert(item.module.key.clone(), extent);
    }

    /// An embedded text counts as a part of it.
    pub fn is_exceeded(&self, item: Placed<'_>, calendar: &Calendar) -> bool {
        let shown = &item.module.shown;
        let is_shown = |other: &Placed<'_>| shown.iter().any(|path| **path == *other.module.key.path);
        let embedded = (!shown.is_empty()).then(|| item.build.all_items().filter(is_shown));
        [item].into_iter().chain(embedded.into_iter().flatten()).any(|own| self.is_exceeded_by(own, calendar))
    }

    fn is_exceeded_by(&self, item: Placed<'_>, calendar: &Calendar) -> bool {
        self.modules.get(&item.module.key).is_some_and(|approved| {
            let moment = |date: &Option<String>| Date::resolve(date.as_ref()?, calendar);
            let is_wider = |((old, new), wider): ((&Option<String>, _), Ordering)| {
                old.is_some()
                    && *old != new
                    && moment(&new).zip(moment(old)).is_none_or(|(new, old)| new.cmp(&old) == wider)
            };
            let wider = [Ordering::Less, Ordering::Less, Ordering::Greater];
            approved.dates.iter().zip(dates(item)).zip(wider).any(is_wider)
                || !approved.limits.is_subset(&limits(item, true))
                || self.revealed(item).any(|own| !approved.revealed.contains(&own))
                || has_new_copy(item, approved)
        })
    }

    fn revealed(&self, item: Placed<'_>) -> impl Iterator<Item = u64> {
        let attached = item.module.attached_paths().filter(|path| self.private_files.contains(*path));
        let files = attached.chain(item.module.revealed.files.iter().map(PathBuf::as_path));
        // A question that has lost the mark before its answer is a description, and shows that answer.
        let questions = item.module.questions.iter().flat_map(|questions| &questions.list);
        let descriptions = questions.filter(|question| question.kind() == "description");
        // So is the text of one that has lost its title, which nothing closes.
        let is_closed = item.module.questions.is_some() && item.audience() == Audience::Restricted;
        let description = item.module.text(Field::Intro).filter(|_| is_closed);
        files
            .map(disk::hash)
            .chain(description.map(|text| disk::hash(&text.text)))
            .chain(item.module.revealed.words())
            .chain(item.module.given_away.words())
            .chain(descriptions.map(|own| disk::hash(&own.name())))
    }
}

/// Whether a private file has been copied to where the module attaches it.
fn has_new_copy(item: Placed<'_>, approved: &Extent) -> bool {
    let private = LazyCell::new(|| PrivateFiles::of(item.build));
    let new =
        item.module.attachments().filter(|file| !approved.revealed.contains(&disk::hash(&file.content)));
    item.audience() <= Audience::Restricted
        && new.filter_map(|file| file.content.path()).any(|path| private.has_copy(path))
}

/// When it opens, and from and until when it is available.
fn dates(item: Placed<'_>) -> [Option<String>; 3] {
    let Window { from, until } = Window::parse(&item.setting("available").unwrap_or_default());
    [item.setting("opens").filter(|date| date != Setting::NONE).map(String::from), from, until]
}

/// `with_names` also counts which groups it is for, so that other groups wait as none do.
fn limits(item: Placed<'_>, with_names: bool) -> HashSet<u64> {
    let spec = &item.module.spec;
    let is_set = |key: &str| spec.setting(key).filter(|value| !matches!(*value, "" | "none"));
    let available = item.setting("available").filter(|window| !window.is_empty());
    let words = [
        item.is_draft().then_some("draft"),
        (item.audience() == Audience::Hidden || item.visible() == Some(false)).then_some("hidden"),
        is_set("password").and(Some("password")),
        is_set("opens").and(Some("opens")),
        is_set("groups").filter(|_| with_names),
        is_set("groups").and(Some("groups")),
        available.as_ref().and(Some("available")),
    ];
    let required = spec.requires.iter().flatten().map(|own| &*own.path.text);
    words.into_iter().flatten().chain(required).map(disk::hash).collect()
}
