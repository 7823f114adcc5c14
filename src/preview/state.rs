//! What the preview shows, and what it can ask for. It holds no secret that a page could reach.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use chrono::NaiveDate;
use mdl_base::config::{Config, SiteUrl};
use mdl_base::diagnostic::Diagnostic;
use mdl_core::{PushMode, RemoteId, State};
use mdl_moodle::login::Proof;
use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::{oneshot, watch};

use super::Theme;
use super::pages::View;
use crate::compile::{Build, Key, Module, Placed, audit, term};
use crate::sync::Note;

/// The course on disk.
#[derive(Clone)]
pub struct Snapshot {
    pub build: Build,
    pub config: Arc<Config>,
    pub config_problems: Vec<Diagnostic>,
    pub is_warming_up: bool,
    /// Whether further saves may be on their way. No subscriber is woken when this changes.
    pub is_rebuilding: bool,
    /// The modules of the last save, and how many saves there have been.
    pub(super) saved: Arc<[Key]>,
    pub(super) saves: u64,
    /// Goes up when the course index has to be drawn again.
    pub(super) index_version: u64,
    wide_problems: Arc<OnceLock<Vec<Diagnostic>>>,
}

impl Snapshot {
    pub fn new(config: Arc<Config>) -> Self {
        Self {
            build: Build::default(),
            config,
            config_problems: Vec::new(),
            is_warming_up: false,
            is_rebuilding: false,
            saved: Arc::default(),
            saves: 0,
            index_version: 0,
            wide_problems: Arc::default(),
        }
    }

    /// Those that take the whole course to find.
    pub(super) fn wide_problems(&self) -> &[Diagnostic] {
        self.wide_problems.get_or_init(|| {
            [audit::dead_fragments(&self.build), term::problems(&self.build, &self.config.calendar())]
                .concat()
        })
    }

    pub fn advance(&mut self, build: Build, saved: &[Key]) {
        let entry = |item: Placed<'_>| {
            (item.module.spec.name.clone(), item.module.heading.clone(), item.error().is_some())
        };
        let same_index = Arc::ptr_eq(&build.outline, &self.build.outline)
            && build
                .changed_since(&self.build)
                .all(|item| self.build.find(&item.module.key).map(entry) == Some(entry(item)));
        self.index_version += u64::from(!same_index);
        (self.build, self.wide_problems) = (build, Arc::default());
        if !saved.is_empty() {
            (self.saved, self.saves) = (saved.into(), self.saves + 1);
        }
    }
}

/// The course in Moodle.
#[derive(Default)]
pub struct SyncView {
    pub site: Option<SiteUrl>,
    /// The name of the target, and its first day if that is known.
    pub target: Option<String>,
    pub start: Option<NaiveDate>,
    pub is_connected: bool,
    pub on_save: bool,
    /// Why nothing can be pushed just now.
    pub trouble: Option<Diagnostic>,
    /// Whether a request has been unanswered for a while.
    pub is_slow: bool,
    /// Of the push on command that is running: how many of its steps are done, and how many it has.
    pub progress: Option<(usize, usize)>,
    /// What the last one has done, and when.
    pub outcome: Option<(String, Vec<Note>)>,
    /// What students still see of private files.
    pub exposed: Vec<Diagnostic>,
    /// How many saved modules have yet to go out, and how many wait for the user's word.
    pub waiting: usize,
    pub held: usize,
    pub modules: HashMap<Key, Badge>,
    pub theme: Option<Theme>,
    /// Goes up when the course index has to be drawn again.
    pub version: u64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Badge {
    pub id: Option<RemoteId>,
    /// `None` until Moodle has been asked.
    pub state: Option<State>,
    /// The [`Module::version`] that `state` and `refusal` are about.
    pub version: u64,
    /// Why its last push has failed.
    pub refusal: Option<Diagnostic>,
    pub unchecked: String,
    /// Its name in Moodle.
    pub name: Option<String>,
    /// Why it cannot be pushed, where the build has no such error.
    pub note: Option<Diagnostic>,
    /// In Moodle, if that is known.
    pub is_visible: Option<bool>,
    pub can_create: bool,
    /// See [`crate::sync::Status::candidates`].
    pub candidates: Option<Vec<(RemoteId, String)>>,
    /// See [`crate::sync::Status::lag`].
    pub lag: Option<String>,
    /// If it stands elsewhere in Moodle than its file says: who has moved it, and the words for that.
    pub place: Option<(State, String)>,
    pub is_busy: bool,
    pub last: Option<LastPush>,
}

impl Badge {
    /// Of a version that has not been compared yet, all that is known is that it has changed.
    pub fn state_of(&self, module: &Module) -> Option<State> {
        match self.state? {
            State::InSync if self.version != module.version => Some(State::ChangedHere),
            State::ChangedInMoodle if self.version != module.version => Some(State::ChangedInBoth),
            state => Some(state),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct LastPush {
    pub time: String,
    pub result: String,
    pub worked: bool,
}

impl LastPush {
    pub fn now(result: String, worked: bool) -> Self {
        Self { time: Self::time(), result, worked }
    }

    pub fn time() -> String {
        chrono::Local::now().format("%H:%M:%S").to_string()
    }
}

impl SyncView {
    /// Says whether `change` changed anything.
    pub fn update(&mut self, key: &Key, change: impl FnOnce(&mut Badge)) -> bool {
        let badge = self.modules.entry(key.clone()).or_default();
        let before = badge.clone();
        change(badge);
        self.version += u64::from(
            (before.state, &before.name, &before.place) != (badge.state, &badge.name, &badge.place),
        );
        before != *badge
    }

    /// Whether saves go anywhere, in a line.
    pub fn connection(&self) -> String {
        let target = self.target.as_ref().map(|name| format!(" (target {name})")).unwrap_or_default();
        match (&self.site, self.is_connected, self.on_save) {
            (None, ..) => "Preview only: no Moodle is set".into(),
            (Some(site), false, false) => format!("Preview only: not logged in to {site}"),
            (Some(site), false, true) => format!("Push on save is on, but you are not logged in to {site}"),
            (Some(site), true, true) => format!("Push on save is on, to {site}{target}"),
            (Some(site), true, false) => format!("Push on save is off; pushes go to {site}{target}"),
        }
    }
}

/// A [`crate::sync::Forecast`], with all else that a person should know before the push.
pub struct Plan {
    pub extent: Extent,
    pub notes: Vec<Note>,
    pub first_seen: Vec<Note>,
    pub writes: Option<u64>,
}

/// What restoring a backup would change in Moodle.
pub struct Restoring {
    pub backup: String,
    pub diff: String,
    /// Whether it takes the place of a restore that was confirmed.
    pub is_renewed: bool,
}

impl Restoring {
    pub fn seen(&self) -> u64 {
        mdl_base::disk::hash(&self.diff)
    }
}

/// What a planned push is of.
#[derive(Clone)]
pub enum Extent {
    Course,
    /// As with `--show`: of a module and what stands in it, or else of the course.
    Shown(Option<Key>),
    /// Of a module, which it hides in Moodle alone.
    Hidden(Key),
    Module(Key, PushMode),
}

impl Extent {
    pub fn mode(&self) -> PushMode {
        if let Self::Module(_, mode) = self { *mode } else { PushMode::Careful }
    }
}

#[derive(Clone, Copy)]
pub enum Pull {
    Merge,
    Take,
}

/// A request to the part of mdl that talks to Moodle.
pub enum Action {
    Saved(Vec<Key>),
    PushAll,
    /// Also creates the module, if it is new. If it would do more than send the edit, it answers with the plan instead.
    Push(Key, PushMode, oneshot::Sender<Result<Plan, Diagnostic>>),
    /// Says which activity the module is, or that it is a new one.
    Adopt(Key, Option<u64>),
    /// Push the saves that were held because they were so many.
    Release,
    Refresh,
    /// What a push would do.
    Plan(Extent, oneshot::Sender<Result<Plan, Diagnostic>>),
    /// Pushes if the plan still has these [`Plan::writes`]. If not, it answers with the new plan.
    Confirm(Extent, u64, oneshot::Sender<Result<Plan, Diagnostic>>),
    Pull(Key, Pull),
    /// Restores the backup with that id if it would still do what [`Restoring::seen`] says. If not, it answers with what it would.
    Restore(String, Option<u64>, oneshot::Sender<Result<Restoring, Diagnostic>>),
    /// Is refused unless that site is still the course's.
    LogIn(SiteUrl, Proof, oneshot::Sender<Result<(), Diagnostic>>),
    Diff(Key, oneshot::Sender<Result<String, Diagnostic>>),
    Results(Key, oneshot::Sender<Result<Vec<QuestionResult>, Diagnostic>>),
}

pub struct Live {
    pub(super) snapshots: watch::Receiver<Snapshot>,
    pub(super) sync_views: watch::Receiver<SyncView>,
    pub(super) actions: UnboundedSender<Action>,
    /// The tab that was last used. It alone follows saves, so that the others stay where they were put.
    pub(super) leader: AtomicU64,
    pub(super) tabs: AtomicU64,
    /// Takes the modules that a page is waiting for, during the first build.
    pub(super) awaiting: std::sync::mpsc::Sender<Vec<Key>>,
    pub(super) language: watch::Sender<Option<String>>,
    /// The module and the block in it that an editor has last asked to see.
    pub(super) asked_for: watch::Sender<Option<(Key, Option<usize>)>>,
}

impl Live {
    pub fn new(
        snapshots: watch::Receiver<Snapshot>,
        sync_views: watch::Receiver<SyncView>,
        actions: UnboundedSender<Action>,
        awaiting: std::sync::mpsc::Sender<Vec<Key>>,
    ) -> Self {
        let (language, asked_for) = Default::default();
        Self {
            awaiting,
            language,
            asked_for,
            snapshots,
            sync_views,
            actions,
            leader: AtomicU64::new(0),
            tabs: AtomicU64::new(0),
        }
    }

    pub(super) fn view<T>(&self, draw: impl FnOnce(View<'_>) -> T) -> T {
        // A copy, so that the next build need not wait for a page to be drawn.
        let snapshot = self.snapshots.borrow().clone();
        self.view_of(&snapshot, draw)
    }

    pub(super) fn view_of<T>(&self, snapshot: &Snapshot, draw: impl FnOnce(View<'_>) -> T) -> T {
        draw(View {
            snapshot,
            build: &snapshot.build,
            sync_view: &self.sync_views.borrow(),
            language: self.language.borrow().as_deref(),
            student: None,
        })
    }
}

/// How students did on a question, in words.
#[derive(serde::Serialize)]
pub struct QuestionResult {
    /// Its index in its quiz, or those of its variants.
    pub questions: Vec<usize>,
    pub lines: Vec<String>,
}
