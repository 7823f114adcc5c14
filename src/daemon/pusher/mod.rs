//! Everything in `mdl watch` that talks to Moodle. It runs beside the preview, which never waits for it.

mod approved;
mod badges;
mod confirmed;
mod pulling;
mod reviewed;
mod send;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use mdl_base::config::{SiteUrl, logins};
use mdl_base::diagnostic::{Diagnostic, count};
use mdl_core::{CourseId, PushMode, State};
use mdl_moodle::login::{self, Proof};
use mdl_moodle::{self as moodle, Credentials};
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::watch;

use super::queue::Queue;
use super::writers::Writers;
use crate::compile::{Build, Key};
use crate::preview::{Action, Snapshot, SyncView};
use crate::sync::{Status, Syncer, Target, Warned};
use crate::terminal;

/// How often the stored login is looked at.
const TICK: Duration = Duration::from_secs(2);
/// Well within the shortest session time-out that Moodle offers.
const KEEP_ALIVE: Duration = Duration::from_secs(240);

/// How often a Moodle that has failed is tried again.
const RETRY: Duration = Duration::from_secs(8);

/// Runs beside the pusher, which is the one that waits.
async fn tell_silence(sync_view: watch::Sender<SyncView>) {
    let mut overdue = moodle::silence::overdue();
    while overdue.changed().await.is_ok() {
        let is_slow = *overdue.borrow_and_update() > 0;
        if sync_view.send_if_modified(|view| std::mem::replace(&mut view.is_slow, is_slow) != is_slow)
            && is_slow
        {
            terminal::event(format!(
                "Moodle has not answered for {} seconds; still waiting",
                moodle::silence::PATIENCE.as_secs()
            ));
        }
    }
}

/// A proxy in front of Moodle may end a session sooner than that.
fn keep_alive_pause() -> Duration {
    let seconds = std::env::var("MDL_KEEP_ALIVE_SECONDS").ok().and_then(|seconds| seconds.parse().ok());
    seconds.map_or(KEEP_ALIVE, Duration::from_secs)
}

pub struct Pusher {
    snapshots: watch::Receiver<Snapshot>,
    sync_view: watch::Sender<SyncView>,
    /// Whether to push on save, if a flag says.
    flag: Option<bool>,
    /// The connection to Moodle, or why there is none.
    syncer: Result<Arc<Syncer>, Diagnostic>,
    credentials: Option<u64>,
    /// The build that `known` is about.
    build: Build,
    /// The last comparisons, except those that a push has outdated.
    known: HashMap<Key, Status>,
    /// Saved, but not pushed for a reason that may go away with no further save.
    refused: HashSet<Key>,
    /// Saved, and refused by the push, which may be for a link to something new.
    failed: HashSet<Key>,
    /// [`Status::edits_in_moodle`] when each module's diff was last shown.
    diffed: HashMap<Key, u64>,
    /// Whether the badges may be wrong about what stands where.
    are_places_due: bool,
    confirmed: confirmed::Confirmed,
    approved: approved::Approved,
    writers: Writers,
    /// The site and the target's course that the queue is for.
    last_site: Option<(SiteUrl, Option<CourseId>)>,
    /// Modules to read from Moodle when there is nothing else to do.
    unread: HashSet<Key>,
    queue: Queue,
    alive_at: Instant,
    /// When to store the record in the course, if pushes on save have changed it.
    record_due: Option<Instant>,
    warned: Warned,
}

impl Pusher {
    pub fn new(
        snapshots: watch::Receiver<Snapshot>,
        sync_view: watch::Sender<SyncView>,
        flag: Option<bool>,
        writers: Writers,
    ) -> Self {
        let (build, known, unread, queue, warned, refused, last_site) = Default::default();
        let confirmed = confirmed::Confirmed::at_start(&snapshots.borrow().build);
        let mut approved = approved::Approved::default();
        approved.follow(&snapshots.borrow().build, &build);
        let syncer = Err(Diagnostic::error("not connected"));
        let mut pusher = Self {
            snapshots,
            sync_view,
            flag,
            syncer,
            credentials: None,
            build,
            known,
            refused,
            failed: HashSet::new(),
            diffed: HashMap::new(),
            are_places_due: true,
            confirmed,
            approved,
            writers,
            last_site,
            unread,
            queue,
            alive_at: Instant::now(),
            record_due: None,
            warned,
        };
        pusher.connect();
        pusher
    }

    pub async fn run(mut self, mut actions: UnboundedReceiver<Action>) {
        if let (true, Err(error)) = (self.sync_view.borrow().on_save, &self.syncer) {
            terminal::diagnostic(&Diagnostic {
                message: format!("saves cannot be pushed yet: {error}"),
                ..error.clone().into_warning()
            });
        }
        self.snapshots.borrow().config.site.as_ref().err().inspect(|error| terminal::diagnostic(error));
        tokio::spawn(tell_silence(self.sync_view.clone()));
        let mut checked = Instant::now();
        loop {
            let config = self.snapshots.borrow().config.clone();
            while let Ok(action) = actions.try_recv() {
                self.act(action).await;
            }
            self.catch_up().await;
            // A rebuild sends its saves before it ends, so asking in this order misses none.
            let is_rebuilding = self.snapshots.borrow().is_rebuilding;
            if is_rebuilding || !actions.is_empty() {
                self.queue.prolong(Instant::now());
            }
            let is_busy = self.push_saved().await || self.read_some().await;
            self.read_places().await;
            self.keep_alive().await;
            self.store_record().await;
            let (waiting, held) = (self.queue.waiting(), self.queue.held.len());
            self.sync_view.send_if_modified(|sync_view| {
                std::mem::replace(&mut sync_view.waiting, waiting) != waiting
                    || std::mem::replace(&mut sync_view.held, held) != held
            });
            let now = Instant::now();
            let deadline = if is_busy {
                now
            } else {
                self.queue.deadline(now).map_or(now + TICK, |due| due.min(now + TICK))
            };
            tokio::select! {
                Some(action) = actions.recv() => self.act(action).await,
                Ok(()) = self.snapshots.changed() => {}
                () = tokio::time::sleep_until(deadline.into()) => {}
            }
            if checked.elapsed() >= TICK || !Arc::ptr_eq(&config, &self.snapshots.borrow().config) {
                checked = Instant::now();
                if self.connect() {
                    terminal::event(self.sync_view.borrow().connection());
                }
                if self.syncer.as_ref().is_ok_and(|syncer| syncer.has_other_written()) {
                    self.read_all_again();
                }
            }
        }
    }

    fn read_all_again(&mut self) {
        self.syncer.iter().flat_map(|syncer| &syncer.target).for_each(Target::forget);
        self.unread.extend(self.build.outline.by_key.keys().cloned());
        self.are_places_due = true;
    }

    /// Follows the settings and the stored login. Says whether anything changed.
    fn connect(&mut self) -> bool {
        let config = self.snapshots.borrow().config.clone();
        let (credentials, on_save) = (Credentials::find(&config), self.flag.unwrap_or(config.push));
        let credentials = credentials.and_then(|credentials| config.needed_target().map(|_| credentials));
        let target = config.target.clone().ok().flatten();
        let settings = target
            .as_ref()
            .map(|target| (target.course, &target.calendar, target.timezone, config.starts_visible));
        let version = credentials
            .as_ref()
            .ok()
            .map(|credentials| mdl_base::disk::hash(&(credentials.version(), settings)));
        let is_new = version != self.credentials || version.is_none();
        let site = credentials.as_ref().ok().map(|credentials| credentials.site.clone());
        let (is_other_site, switched) =
            (site != self.sync_view.borrow().site, on_save != self.sync_view.borrow().on_save);
        // Saves that wait for one site or target must not go to another.
        let place = site.clone().map(|site| (site, target.as_ref().map(|target| target.course)));
        let is_elsewhere = place.is_some() && self.last_site.is_some() && place != self.last_site;
        if is_elsewhere || !on_save && switched {
            (self.queue, self.refused, self.failed) = Default::default();
        }
        if is_elsewhere {
            self.confirmed = Default::default();
        }
        self.last_site = place.or(self.last_site.take());
        if is_new {
            self.syncer = credentials.and_then(|credentials| {
                Ok(Arc::new(Syncer::of(&config, credentials.connect(mdl_content::render::stored_text)?)?))
            });
        }
        if std::mem::replace(&mut self.credentials, version) == version && !switched {
            return false;
        }
        let new_site = site.clone().filter(|_| is_other_site);
        new_site.iter().filter_map(moodle::exposure).for_each(|warning| terminal::diagnostic(&warning));
        (self.build, self.known) = Default::default();
        self.queue.recover();
        self.sync_view.send_modify(|sync_view| {
            let (is_connected, theme) =
                (self.syncer.is_ok(), sync_view.theme.take().filter(|_| !is_other_site));
            *sync_view = SyncView {
                site,
                target: target.map(|target| target.name),
                is_connected,
                on_save,
                theme,
                version: sync_view.version + 1,
                ..SyncView::default()
            };
        });
        // A theme is dropped unless the view already names its site.
        if let Some(site) = new_site {
            tokio::spawn(super::theme::load(config.root.clone(), site, self.sync_view.clone()));
        }
        true
    }

    async fn act(&mut self, action: Action) {
        let is_usual_save = matches!(action, Action::Saved(_)) && self.sync_view.borrow().on_save;
        if !is_usual_save && self.connect() {
            terminal::event(self.sync_view.borrow().connection());
        }
        self.catch_up().await;
        match action {
            Action::Saved(keys) if self.sync_view.borrow().on_save => self.queue.saved(keys, Instant::now()),
            Action::Saved(_) => {}
            Action::PushAll => self.push_on_command(self.all_keys(), PushMode::Careful).await,
            Action::Pull(key, how) => self.pull(key, how).await,
            Action::Restore(id, seen, answer) => match self.restoring(id, seen).await {
                Ok(restoring) if seen == Some(restoring.seen()) => self.restore(&restoring.backup).await,
                other => drop(answer.send(other)),
            },
            Action::LogIn(site, proof, answer) => drop(answer.send(self.log_in(&site, proof).await)),
            Action::Confirm(extent, writes, answer) => {
                self.push_plan(&extent, writes).await.map(|renewed| answer.send(renewed));
            }
            Action::Push(key, mode, answer) => {
                self.push_module(key, mode).await.map(|plan| answer.send(Ok(plan)));
            }
            Action::Adopt(key, id) => self.adopt(key, id).await,
            Action::Release if self.queue.held.is_empty() => terminal::event("no saves are held"),
            Action::Release => {
                // Saying yes to held saves is a push on command, so it also counts for their ids.
                let held = self.queue.held.iter().filter_map(|key| self.build.find(key));
                held.for_each(|item| self.confirmed.add(item.module));
                self.queue.release();
            }
            Action::Refresh => {
                terminal::event(if self.syncer.is_ok() {
                    "reading Moodle again".into()
                } else {
                    self.sync_view.borrow().connection()
                });
                self.read_all_again();
                self.queue.recover();
            }
            Action::Plan(extent, answer) => drop(answer.send(self.plan(&extent).await.map(|(plan, _)| plan))),
            Action::Results(key, answer) => drop(answer.send(self.results(&key).await)),
            Action::Diff(key, answer) => drop(answer.send(self.diff(&key).await)),
        }
    }

    async fn log_in(&mut self, site: &SiteUrl, proof: Proof) -> Result<(), Diagnostic> {
        let config = self.snapshots.borrow().config.clone();
        if self.sync_view.borrow().site.as_ref() != Some(site) {
            return Err(Diagnostic::error(format!(
                "{site} is no longer the course's site, so nothing was sent"
            ))
            .hint("close this, and press Log in again"));
        }
        if config.token.is_some() || config.cookie.is_some() {
            return Err(Diagnostic::error("a token or cookie is given, and would win over this login")
                .hint("remove `MOODLE_TOKEN` or `MOODLE_COOKIE` from `.env` or the environment"));
        }
        logins::save(site, login::establish(site, proof, config.route).await?)?;
        self.connect();
        terminal::event(self.sync_view.borrow().connection());
        Ok(())
    }

    /// For a job that sets options of its own. What that writes is noticed as if another mdl had.
    fn own_syncer(&self) -> Result<Syncer, Diagnostic> {
        Syncer::of(&self.snapshots.borrow().config, self.syncer.clone()?.site.clone())
    }

    fn all_keys(&self) -> Vec<Key> {
        self.build.outline.listed.iter().map(|listed| listed.key.clone()).collect()
    }

    /// Says whether it did anything.
    async fn push_saved(&mut self) -> bool {
        let differs = |key: &Key| {
            self.sync_view.borrow().modules.get(key).is_none_or(|badge| badge.state != Some(State::InSync))
        };
        if let Some(size) = self.queue.settle(Instant::now(), self.build.compiling.len(), differs) {
            terminal::event(format!(
                "held: {} changed at once, as after a branch switch. Press y to push them",
                count(size, "module")
            ));
        }
        let Ok(syncer) = self.syncer.clone() else { return false };
        let keys = self.queue.take(Instant::now());
        if !keys.is_empty() {
            self.push_on_save(&syncer, &keys).await;
        }
        !keys.is_empty()
    }

    async fn store_record(&mut self) {
        if let (Some(_), Ok(syncer)) =
            (self.record_due.take_if(|due| *due <= Instant::now()), self.syncer.clone())
            && let Err(error) = syncer.store_record(&self.build.clone()).await
        {
            self.set_trouble(Some(error));
        }
    }

    async fn keep_alive(&mut self) {
        // Saves that wait try again by themselves.
        let is_cut_off = self.sync_view.borrow().trouble.is_some() && self.queue.waiting() == 0;
        let pause = if is_cut_off { keep_alive_pause().min(RETRY) } else { keep_alive_pause() };
        let Some(syncer) = self.syncer.clone().ok().filter(|_| self.alive_at.elapsed() >= pause) else {
            return;
        };
        self.alive_at = Instant::now();
        // Opening every form that cannot be spared would take the server too long.
        if syncer.site.abilities().reads_in_bulk {
            self.unread.extend(self.build.outline.by_key.keys().cloned());
        } else {
            self.set_trouble(syncer.site.keep_alive().await.err().map(Into::into));
        }
    }

    /// Notes why Moodle cannot be used, or that it can. Each reason is told once.
    fn set_trouble(&mut self, trouble: Option<Diagnostic>) {
        let before = self.sync_view.borrow().trouble.clone();
        match &trouble {
            Some(error) if before.as_ref() != Some(error) => terminal::diagnostic(error),
            None if before.is_some() => terminal::event("Moodle answers again"),
            _ => {}
        }
        if trouble.is_none() {
            self.queue.recover();
        }
        self.sync_view.send_if_modified(|sync_view| {
            std::mem::replace(&mut sync_view.trouble, trouble) != sync_view.trouble
        });
    }
}
