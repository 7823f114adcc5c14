//! Rebuilds after a change, decides when the result is fit to show, and logs it.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use mdl_base::config::{self, Config, Flags, Layout};
use mdl_base::diagnostic::{Diagnostic, count, some_of};
use mdl_base::disk::Loader;
use mdl_content::render::typst::Finished;
use mdl_content::source::{imply_folder_layout, is_plain_folder};
use tokio::sync::watch;

use super::change_detector::ChangeDetector;
use super::writers::Writers;
use super::{Actions, Event, Options};
use crate::compile::{Build, Builder, Key, Placed, Scope};
use crate::preview::{Action, Snapshot};
use crate::terminal;
use crate::watch::Notice;

/// A new error, an empty text or a missing module may be a save in two steps, so it is shown only after this.
const SECOND_STEP_WAIT: Duration = Duration::from_millis(300);
/// File times come from a clock that lags by up to one tick of the kernel.
const FILE_CLOCK_LAG: Duration = Duration::from_millis(16);
/// About so long may a browser wait for the first build to turn to its page.
const RUN: Duration = Duration::from_millis(3);
const NAMES_IN_A_LINE: usize = 3;
const PROBLEMS_AT_A_TIME: usize = 20;

pub struct Rebuilder {
    builder: Builder,
    change_detector: ChangeDetector,
    flags: Flags,
    /// Whether to push on save, if a flag says.
    push: Option<bool>,
    config: Arc<Config>,
    /// Whether the whole course is watched. A part of one that has no ids says nothing about its layout.
    is_whole: bool,
    config_problems: Vec<Diagnostic>,
    snapshots: watch::Sender<Snapshot>,
    actions: Actions,
    /// The build after the last update, which may not have been published.
    latest: Build,
    /// What has been saved since the last publication, and how long its rebuild took.
    saved: HashSet<Key>,
    took: Duration,
    last_change: Instant,
    held_until: Option<Instant>,
    /// Typst documents that are compiled because mdl has started, not because they were saved.
    warming_up: HashSet<PathBuf>,
    started: SystemTime,
    /// By message and file, so that a problem is not told again when its line moves.
    told: HashSet<(String, Option<PathBuf>)>,
}

impl Rebuilder {
    pub fn new(
        options: &Options,
        events: &mpsc::Sender<Event>,
        actions: Actions,
    ) -> Result<Self, Diagnostic> {
        let (started, mut loader) = (SystemTime::now(), Loader::default());
        let mut config = Config::load(&config::find_root(&options.dir), &options.flags, &mut loader)?;
        let is_whole = config.root == options.dir;
        if is_whole {
            imply_folder_layout(&mut config);
        }
        let config = Arc::new(config);
        let (scope, compiles) = (Scope::Course(vec![options.dir.clone()]), events.clone());
        let mut builder = Builder::watching(config.build.clone(), scope, move |finished| {
            drop(compiles.send(Event::Compiled(Box::new(finished))))
        });
        builder.configure(config.build.clone(), loader.reads);
        Ok(Self {
            builder,
            change_detector: ChangeDetector::new(&config.root, events.clone(), options.poll || config.poll),
            flags: options.flags.clone(),
            push: options.push,
            snapshots: watch::Sender::new(Snapshot::new(config.clone())),
            config,
            is_whole,
            config_problems: loader.warnings,
            actions,
            latest: Build::default(),
            saved: HashSet::new(),
            took: Duration::ZERO,
            last_change: Instant::now(),
            held_until: None,
            warming_up: HashSet::new(),
            started,
            told: HashSet::new(),
        })
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn writers(&self) -> Writers {
        self.change_detector.writers.clone()
    }

    /// Publishes the outline. Each page can be served once [`Self::first_build`] has come to its modules.
    pub fn first_outline(&mut self) -> watch::Receiver<Snapshot> {
        self.latest = self.builder.outline_first().clone();
        self.publish();
        self.snapshots.subscribe()
    }

    /// Renders the course in short runs, and between them what a browser is waiting for.
    pub fn first_build(&mut self, awaited: &mpsc::Receiver<Vec<Key>>) {
        let (mut count, mut has_more) = (1, true);
        while has_more {
            let (wanted, began): (HashSet<_>, _) = (awaited.try_iter().flatten().collect(), Instant::now());
            has_more = self.builder.render_some(&wanted, count);
            if !wanted.is_empty() {
                self.latest = self.builder.build().clone();
                self.publish();
            }
            count = if began.elapsed() < RUN { count * 2 } else { count.div_ceil(2) };
        }
        self.latest = self.builder.update().clone();
        self.warming_up.extend(self.latest.compiling.iter().cloned());
        // A save during a first compile is known by its file time, which must not be before the start.
        if !self.warming_up.is_empty() {
            std::thread::sleep(FILE_CLOCK_LAG.saturating_sub(self.started.elapsed().unwrap_or_default()));
        }
        self.publish();
    }

    /// What can wait until the first page is served.
    pub fn start(&mut self) {
        self.change_detector.follow(&mut self.builder);
        self.tell_problems();
    }

    pub fn deadline(&self) -> Instant {
        self.held_until
            .map_or(self.change_detector.deadline(), |held| held.min(self.change_detector.deadline()))
    }

    pub fn notice(&mut self, notice: Notice) {
        self.change_detector.notice(notice, &self.builder);
    }

    pub fn compiled(&mut self, finished: Finished) {
        let (path, before) = (finished.path.clone(), self.latest.compiling.clone());
        let is_first = self.warming_up.contains(&path);
        let modified = |path: &PathBuf| path.metadata().and_then(|file| file.modified()).ok();
        let since_start = self.started..SystemTime::now();
        let is_save = !is_first
            || finished.compiled.inputs.iter().filter_map(modified).any(|time| since_start.contains(&time));
        self.builder.compiled(finished);
        self.update(is_save, self.last_change);
        if is_first {
            self.warming_up
                .extend(self.latest.compiling.iter().filter(|path| !before.contains(path)).cloned());
            self.warming_up.remove(&path);
        }
    }

    /// Does whatever is due.
    pub fn act(&mut self) {
        self.set_rebuilding(true);
        let is_due = self.held_until.is_some_and(|until| until <= Instant::now());
        if is_due {
            self.change_detector.sweep_now();
        }
        if self.change_detector.report(&mut self.builder) {
            self.last_change = Instant::now();
            if self.builder.settings_changed() {
                self.reload_settings();
            }
            if self.update(true, self.last_change) {
                self.change_detector.confirm();
            }
        }
        if is_due && self.held_until.is_some() {
            self.announce();
        }
        self.set_rebuilding(self.held_until.is_some());
    }

    fn set_rebuilding(&self, is_rebuilding: bool) {
        self.snapshots.send_if_modified(|shown| {
            shown.is_rebuilding = is_rebuilding;
            false
        });
    }

    /// While the settings are broken, the last good ones hold.
    fn reload_settings(&mut self) {
        let mut loader = Loader::default();
        match Config::load(&self.config.root, &self.flags, &mut loader) {
            Ok(mut config) => {
                if self.is_whole {
                    imply_folder_layout(&mut config);
                }
                self.config = Arc::new(config);
            }
            Err(error) => loader.warnings.push(error),
        }
        self.config_problems = loader.warnings;
        self.builder.configure(self.config.build.clone(), loader.reads);
    }

    /// Says whether any module has changed, or is about to.
    fn update(&mut self, is_save: bool, began: Instant) -> bool {
        let mut build = self.builder.update().clone();
        if self.has_other_layout(&build) {
            self.reload_settings();
            build = self.builder.update().clone();
        }
        let changed: Vec<_> = build.changed_since(&self.latest).map(|item| item.module.key.clone()).collect();
        let is_news = build.compiling.len() > self.latest.compiling.len() || !changed.is_empty();
        if is_save {
            self.saved.extend(changed);
        }
        (self.latest, self.took) = (build, began.elapsed());
        if (is_save || self.held_until.is_some()) && self.is_doubtful() {
            self.held_until.get_or_insert(Instant::now() + SECOND_STEP_WAIT);
        } else {
            self.announce();
        }
        self.change_detector.follow(&mut self.builder);
        is_news
    }

    /// Whether a course with no `mdl.toml` has become a plain folder, or is none any more.
    fn has_other_layout(&self, build: &Build) -> bool {
        let Config { root, build: settings, .. } = &*self.config;
        let has_id = || build.modules.iter().any(|module| module.spec.id.is_some());
        let is_implied = settings.layout == Layout::Folders;
        self.is_whole
            && !Arc::ptr_eq(&build.outline, &self.latest.outline)
            && !root.join(config::FILE_NAME).exists()
            && (is_implied || !has_id())
            && is_implied != is_plain_folder(root)
    }

    fn is_doubtful(&self) -> bool {
        let shown = self.snapshots.borrow();
        let is_worse = |item: Placed<'_>| {
            let before = shown.build.find(&item.module.key);
            let is_new = |error: &&Diagnostic| {
                error.is_error()
                    && before
                        .is_none_or(|before| before.diagnostics().all(|old| old.message != error.message))
            };
            item.diagnostics().any(|problem| is_new(&problem))
                || (item.module.has_empty_source()
                    && !before.is_some_and(|before| before.module.has_empty_source()))
        };
        let has_new_error = |now: &[Diagnostic], before: &[Diagnostic]| {
            now.iter().any(|problem| problem.is_error() && !before.contains(problem))
        };
        self.latest.modules.len() < shown.build.modules.len()
            || has_new_error(&self.latest.outline.problems, &shown.build.outline.problems)
            || has_new_error(&self.config_problems, &shown.config_problems)
            || self.latest.changed_since(&shown.build).any(is_worse)
    }

    fn announce(&mut self) {
        let before = self.snapshots.borrow().build.clone();
        let saved = self.publish();
        if !Arc::ptr_eq(&before.outline, &self.latest.outline) {
            let gone: Vec<_> = before
                .outline
                .listed
                .iter()
                .map(|listed| listed.key.clone())
                .filter(|key| self.latest.find(key).is_none())
                .collect();
            if !gone.is_empty() {
                terminal::event(format!("{} left the preview; Moodle is not touched", names(&gone)));
            }
        }
        if !saved.is_empty() {
            let errors = saved
                .iter()
                .filter_map(|key| self.latest.find(key))
                .flat_map(Placed::diagnostics)
                .filter(|problem| problem.is_error())
                .count();
            let errors =
                if errors == 0 { String::new() } else { format!(", with {}", count(errors, "error")) };
            terminal::event(format!(
                "rebuilt {} in {:.1} ms{errors}",
                names(&saved),
                self.took.as_secs_f64() * 1000.0
            ));
            // The setting at the time of the save counts, however long the pusher is busy.
            if self.push.unwrap_or(self.config.push) {
                self.actions.send(Action::Saved(saved)).ok();
            }
        }
        self.tell_problems();
    }

    /// Gives the modules that were saved, in the course's order.
    fn publish(&mut self) -> Vec<Key> {
        self.held_until = None;
        let candidates = std::mem::take(&mut self.saved);
        let mut saved = Vec::new();
        self.snapshots.send_modify(|shown| {
            saved.extend(
                self.latest
                    .changed_since(&shown.build)
                    .map(|item| &item.module.key)
                    .filter(|key| candidates.contains(key))
                    .cloned(),
            );
            shown.advance(self.latest.clone(), &saved);
            (shown.config, shown.config_problems) = (self.config.clone(), self.config_problems.clone());
            shown.is_warming_up = self.latest.compiling.iter().any(|path| self.warming_up.contains(path));
        });
        saved
    }

    fn tell_problems(&mut self) {
        let problems: Vec<_> = self.config_problems.iter().chain(self.latest.diagnostics()).collect();
        let identity = |problem: &Diagnostic| {
            (problem.message.clone(), problem.place.as_ref().map(|place| place.path.clone()))
        };
        let new: Vec<_> = problems.iter().filter(|problem| !self.told.contains(&identity(problem))).collect();
        new.iter().take(PROBLEMS_AT_A_TIME).for_each(|problem| terminal::diagnostic(problem));
        if new.len() > PROBLEMS_AT_A_TIME {
            terminal::note(format!(
                "and {} more; `mdl check` lists them all",
                new.len() - PROBLEMS_AT_A_TIME
            ));
        }
        self.told = problems.into_iter().map(identity).collect();
    }
}

fn names(keys: &[Key]) -> String {
    some_of(keys.iter().map(Key::label), NAMES_IN_A_LINE)
}
