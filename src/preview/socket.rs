//! One open tab: sends it the regions of its page that have changed, and passes on its button presses.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::extract::{Query, State};
use axum::response::Response;
use mdl_base::config::SiteUrl;
use mdl_core::PushMode;
use mdl_moodle::login::Proof;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};

use super::messages::{Hello, PageUpdate, Request};
use super::pages::{self, Drawing, PieceId, Region, View};
use super::trail::Trail;
use super::{Action, Extent, Live, Pull, Snapshot};
use crate::compile::term::Student;
use crate::compile::{Build, Key};

/// What surrounds the content is drawn this much later, so that it never holds up the content.
const SURROUNDINGS: Duration = Duration::from_millis(40);
const READ_BUFFER_BYTES: usize = 4096;
/// The largest request holds the answers to a quiz.
const MAX_REQUEST_BYTES: usize = 1 << 20;

pub async fn open(
    State(live): State<Arc<Live>>,
    Query(hello): Query<Hello>,
    upgrade: WebSocketUpgrade,
) -> Response {
    upgrade.read_buffer_size(READ_BUFFER_BYTES).max_message_size(MAX_REQUEST_BYTES).on_upgrade(
        move |socket| async move {
            super::wait_for_page(&live, &hello.page).await;
            let trail = Trail::parse(&hello.trail);
            if trail.is_some() && live.view(|view| !view.has(&hello.page)) {
                // It may have moved to a module that is not rendered yet.
                live.snapshots.clone().wait_for(|snapshot| !snapshot.build.is_partial).await.ok();
            }
            let default = live.snapshots.borrow().config.build.dialect.language.clone();
            if live.language.borrow().is_none() && hello.language.as_ref().is_some_and(|own| *own != default)
            {
                live.language.send_replace(hello.language);
            }
            let (id, seen) = (live.tabs.fetch_add(1, Relaxed) + 1, live.snapshots.borrow().clone());
            let sent = Region::ALL.into_iter().zip(hello.known.split(',').map(String::from)).collect();
            let (kept, outbox, index_version) = Default::default();
            let mut tab = Tab {
                student: live.view(|view| view.student_of(&hello.viewer)),
                live,
                socket,
                id,
                page: hello.page,
                trail,
                follows: false,
                seen,
                sent,
                kept,
                outbox,
                index_version,
            };
            tab.follow_move(None);
            tab.run().await;
        },
    )
}

struct Tab {
    live: Arc<Live>,
    socket: WebSocket,
    id: u64,
    /// Of the module that it has last shown.
    trail: Option<Trail>,
    page: String,
    student: Option<Student>,
    follows: bool,
    seen: Snapshot,
    /// The hash of what each region shows, and the pieces in it.
    sent: HashMap<Region, String>,
    kept: HashMap<Region, HashSet<PieceId>>,
    index_version: Option<(u64, u64, u64)>,
    outbox: Vec<PageUpdate>,
}

impl Tab {
    /// Ends when the tab is closed.
    async fn run(mut self) -> Option<()> {
        let (mut snapshots, mut sync_views) = (self.live.snapshots.clone(), self.live.sync_views.clone());
        let (answers, mut answered) = mpsc::unbounded_channel();
        let (mut language, mut asked_for, mut due) =
            (self.live.language.subscribe(), self.live.asked_for.subscribe(), None);
        snapshots.mark_changed();
        loop {
            tokio::select! {
                changed = snapshots.changed() => {
                    changed.ok()?;
                    let snapshot = snapshots.borrow_and_update().clone();
                    // The news of a file that was added or renamed is in the index.
                    let is_reordered = !Arc::ptr_eq(&snapshot.build.outline, &self.seen.build.outline);
                    self.show(snapshot);
                    if is_reordered {
                        self.show_index();
                    }
                    due.get_or_insert(Instant::now() + SURROUNDINGS);
                }
                changed = sync_views.changed() => {
                    changed.ok()?;
                    due.get_or_insert(Instant::now() + SURROUNDINGS);
                }
                changed = language.changed() => {
                    changed.ok()?;
                    (self.index_version, due) = (None, Some(Instant::now()));
                }
                changed = asked_for.changed() => {
                    changed.ok()?;
                    let wanted = asked_for.borrow_and_update().clone();
                    if let Some((key, block)) = wanted.filter(|_| self.live.leader.load(Relaxed) == self.id) {
                        self.go_to(&self.seen.clone(), std::slice::from_ref(&key));
                        self.draw(Region::Main, Vec::new());
                        self.outbox.push(PageUpdate::Scroll { module: key.id(), block });
                    }
                }
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {
                    due = None;
                    self.show_surroundings();
                }
                Some(update) = answered.recv() => self.outbox.push(update),
                message = self.socket.recv() => {
                    if let Ok(request) = serde_json::from_slice(&message?.ok()?.into_data()) {
                        self.handle(request, &answers);
                    }
                }
            }
            self.flush().await?;
        }
    }

    fn show(&mut self, snapshot: Snapshot) {
        let before = std::mem::replace(&mut self.seen, snapshot);
        let saved = if before.saves == self.seen.saves { Arc::default() } else { self.seen.saved.clone() };
        let mut is_rename = false;
        if !Arc::ptr_eq(&before.build.outline, &self.seen.build.outline) {
            self.follow_move(Some(&before.build));
            is_rename =
                before.build.outline.listed.iter().any(|old| self.seen.build.find(&old.key).is_none());
        }
        let saved = if is_rename { Arc::default() } else { saved };
        if self.follows && self.live.leader.load(Relaxed) == self.id {
            self.go_to(&before, &saved);
        }
        self.draw(Region::Main, saved.iter().take(100).map(|key| key.id()).collect())
    }

    fn follow_move(&mut self, before: Option<&Build>) {
        let build = &self.seen.build;
        // Until now, the tab has shown that build.
        let shown = before.and_then(|before| Some(before.item(pages::locate(before, &self.page)?)));
        self.trail = shown.map(Trail::of).or(self.trail);
        let here = pages::locate(build, &self.page).map(|index| build.item(index));
        if let Some(item) = self.trail.and_then(|trail| trail.leads_to(here, build, before)) {
            self.page.clone_from(&item.listed.address);
            self.outbox.push(PageUpdate::Moved { page: self.page.clone() });
        }
    }

    /// Turns to the page that shows `modules`, as it was in `snapshot`, unless this one does.
    fn go_to(&mut self, snapshot: &Snapshot, modules: &[Key]) {
        let Some(page) = self.live.view_of(&self.seen, |view| view.destination(&self.page, modules)) else {
            return;
        };
        let Drawing { html, pieces, .. } = self.live.view_of(snapshot, |view| {
            View { student: self.student.as_ref(), ..view }.region(Region::Main, &page, &HashSet::new())
        });
        self.kept.insert(Region::Main, pieces);
        self.page.clone_from(&page);
        self.sent.remove(&Region::Main);
        self.outbox.push(PageUpdate::Go { page, html })
    }

    fn show_surroundings(&mut self) {
        self.draw(Region::Main, Vec::new());
        self.draw(Region::Bar, Vec::new());
        self.show_index()
    }

    fn show_index(&mut self) {
        let (Snapshot { build, saved, saves, .. }, sync_view) = (&self.seen, self.live.sync_views.borrow());
        let mut saved = saved.iter().filter_map(|key| Some((build.find(key)?, sync_view.modules.get(key)?)));
        // The pusher may be too busy to have looked at the save.
        let is_unseen = saved.any(|(item, badge)| badge.state_of(item.module) != badge.state);
        let version = Some((self.seen.index_version, sync_view.version, if is_unseen { *saves } else { 0 }));
        drop(sync_view);
        // A student's index changes with any date.
        if std::mem::replace(&mut self.index_version, version) != version || self.student.is_some() {
            self.draw(Region::Index, Vec::new());
        }
    }

    fn draw(&mut self, region: Region, saved: Vec<String>) {
        let kept = self.kept.entry(region).or_default();
        let Drawing { html, hash, pieces } = self.live.view_of(&self.seen, |view| {
            View { student: self.student.as_ref(), ..view }.region(region, &self.page, kept)
        });
        *kept = pieces;
        if self.sent.insert(region, hash.clone()).as_ref() == Some(&hash) {
            return;
        }
        self.outbox.push(PageUpdate::Region { name: region.name(), hash, html, saved })
    }

    async fn flush(&mut self) -> Option<()> {
        let update = match self.outbox.len() {
            0 => return Some(()),
            1 => self.outbox.pop()?,
            _ => PageUpdate::Several { updates: std::mem::take(&mut self.outbox) },
        };
        self.socket.send(Message::text(serde_json::to_string(&update).ok()?)).await.ok()
    }

    fn handle(&mut self, request: Request, answers: &mpsc::UnboundedSender<PageUpdate>) -> Option<()> {
        let key = |id: &str| self.seen.build.with_id(id).map(|item| item.module.key.clone());
        let shown = |id: Option<String>| id.map_or(Some(None), |id| key(&id).map(Some)).map(Extent::Shown);
        let plan = |extent| Action::Plan(extent, dialog(answers, |plan| pages::plan(plan, None)));
        let confirm = |extent, writes: &str| {
            Some(Action::Confirm(
                extent,
                writes.parse().ok()?,
                dialog(answers, |plan| pages::plan(plan, Some("the files or Moodle have changed"))),
            ))
        };
        let push = |key, mode, writes: Option<String>| match writes {
            Some(writes) => confirm(Extent::Module(key, mode), &writes),
            None => {
                let draw = |plan| pages::plan(plan, Some("that would do more than the button says"));
                Some(Action::Push(key, mode, dialog(answers, draw)))
            }
        };
        let action = match request {
            Request::Attend { follow } => {
                self.follows = follow;
                self.live.leader.store(self.id, Relaxed);
                return None;
            }
            Request::Push { module, plan } => push(key(&module)?, PushMode::Careful, plan)?,
            Request::Force { module, plan } => push(key(&module)?, PushMode::Force, plan)?,
            Request::Adopt { module, activity } => {
                Action::Adopt(key(&module)?, activity.map(|id| id.parse()).transpose().ok()?)
            }
            Request::Mark { module, answers: given } => {
                let module = self.seen.build.with_id(&module)?.module;
                let verdicts =
                    self.live.view_of(&self.seen, |view| pages::marks::mark(module, &given, view.reader()));
                return answers.send(PageUpdate::Marks { verdicts }).ok();
            }
            Request::Edit { module, block } => {
                let item = self.seen.build.with_id(&module)?;
                return answers
                    .send(PageUpdate::Open {
                        url: self.live.view_of(&self.seen, |view| view.editor_at(item, block)),
                    })
                    .ok();
            }
            Request::Language { code } => {
                self.live.language.send_replace(Some(code));
                return None;
            }
            Request::PushAll { plan: None } => Action::PushAll,
            Request::PushAll { plan: Some(writes) } => confirm(Extent::Course, &writes)?,
            Request::Show { module } => plan(shown(module)?),
            Request::ShowNow { module, plan: writes } => confirm(shown(module)?, &writes)?,
            Request::Hide { module } => plan(Extent::Hidden(key(&module)?)),
            Request::HideNow { module, plan: writes } => confirm(Extent::Hidden(key(&module)?), &writes)?,
            Request::Merge { module } => Action::Pull(key(&module)?, Pull::Merge),
            Request::Take { module } => Action::Pull(key(&module)?, Pull::Take),
            Request::Restore { backup, plan } => {
                let seen = plan.map(|plan| plan.parse()).transpose().ok()?;
                Action::Restore(backup, seen, dialog(answers, pages::restore))
            }
            Request::LogIn => {
                let html = pages::login_form(self.live.sync_views.borrow().site.as_ref()?, None);
                return answers.send(PageUpdate::Diff { html }).ok();
            }
            Request::LogInNow { site, username, password } => {
                let site = SiteUrl::parse(&site).ok()?;
                let proof = Proof::Password { username: username.trim().into(), password: password.into() };
                let named = site.clone();
                let answer = reply(answers, move |result: Result<_, _>| match result {
                    Ok(()) => PageUpdate::Close,
                    Err(error) => PageUpdate::Diff { html: pages::login_form(&named, Some(&error)) },
                });
                Action::LogIn(site, proof, answer)
            }
            Request::Release => Action::Release,
            Request::Refresh => Action::Refresh,
            Request::Plan => plan(Extent::Course),
            Request::Results { module } => Action::Results(
                key(&module)?,
                reply(answers, |results| match results {
                    Ok(results) => PageUpdate::Results { module, results },
                    Err(error) => PageUpdate::Diff { html: pages::diff(Err(error)) },
                }),
            ),
            Request::Diff { module } => Action::Diff(key(&module)?, dialog(answers, pages::diff)),
        };
        self.live.actions.send(action).ok()
    }
}

/// What is sent to it is drawn in the tab's dialog.
fn dialog<T: Send + 'static>(
    answers: &mpsc::UnboundedSender<PageUpdate>,
    draw: fn(T) -> String,
) -> oneshot::Sender<T> {
    reply(answers, move |value| PageUpdate::Diff { html: draw(value) })
}

/// What is sent to it goes to the tab.
fn reply<T: Send + 'static>(
    answers: &mpsc::UnboundedSender<PageUpdate>,
    update: impl FnOnce(T) -> PageUpdate + Send + 'static,
) -> oneshot::Sender<T> {
    let (answers, (answer, answered)) = (answers.clone(), oneshot::channel());
    tokio::spawn(async move { answers.send(update(answered.await.ok()?)).ok() });
    answer
}
