//! One open tab: sends it the regions of its page that have changed, and passes on its button presses.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::extract::{Query, State};
use axum::response::Response;
use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};

use super::pages::{self, Region, View};
use super::{Action, Live, Snapshot};
use crate::compile::Key;
use crate::disk;

/// What surrounds the content is drawn this much later, so that it never holds up the content.
const SURROUNDINGS: Duration = Duration::from_millis(40);
const READ_BUFFER_BYTES: usize = 4096;
/// The largest request holds the answers to a quiz.
const MAX_REQUEST_BYTES: usize = 1 << 20;

#[derive(Deserialize)]
pub struct Hello {
    page: String,
    /// The hashes of the regions that the tab has, separated by commas.
    #[serde(default)]
    known: String,
}

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
enum Request {
    /// The user has turned to this tab, or changed whether it follows saves.
    Attend {
        follow: bool,
    },
    Push {
        module: String,
    },
    Force {
        module: String,
    },
    Diff {
        module: String,
    },
    Mark {
        module: String,
        answers: pages::questions::Answers,
    },
    /// Asks for the address that opens the editor at a block.
    Edit {
        module: String,
        block: Option<usize>,
    },
    Language {
        #[serde(rename = "module")]
        code: String,
    },
    Plan,
    PushAll,
    Release,
    Refresh,
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum PageUpdate {
    /// `saved` has the ids of the modules whose save is the reason.
    Region {
        name: &'static str,
        hash: String,
        html: String,
        saved: Vec<String>,
    },
    /// The tab is to show another page. `html` is how it was before the save, so that the change can be marked.
    Go {
        page: String,
        html: String,
    },
    Diff {
        html: String,
    },
    Open {
        url: String,
    },
    Scroll {
        module: String,
        block: Option<usize>,
    },
    Marks {
        verdicts: Vec<pages::questions::Verdict>,
    },
}

pub async fn open(
    State(live): State<Arc<Live>>,
    Query(hello): Query<Hello>,
    upgrade: WebSocketUpgrade,
) -> Response {
    upgrade.read_buffer_size(READ_BUFFER_BYTES).max_message_size(MAX_REQUEST_BYTES).on_upgrade(
        move |socket| async move {
            let (id, seen) = (live.tabs.fetch_add(1, Relaxed) + 1, live.snapshots.borrow().clone());
            let sent = Region::ALL.into_iter().zip(hello.known.split(',').map(String::from)).collect();
            Tab { live, socket, id, page: hello.page, follows: false, seen, sent, index_version: None }
                .run()
                .await;
        },
    )
}

struct Tab {
    live: Arc<Live>,
    socket: WebSocket,
    id: u64,
    page: String,
    follows: bool,
    seen: Snapshot,
    sent: HashMap<Region, String>,
    index_version: Option<(u64, u64)>,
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
                    self.show(snapshot).await?;
                    if is_reordered {
                        due = Some(Instant::now());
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
                        self.go_to(&self.seen.clone(), std::slice::from_ref(&key)).await?;
                        self.draw(Region::Main, Vec::new()).await?;
                        self.send(&PageUpdate::Scroll { module: key.id(), block }).await?;
                    }
                }
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {
                    due = None;
                    self.show_surroundings().await?;
                }
                Some(update) = answered.recv() => self.send(&update).await?,
                message = self.socket.recv() => {
                    if let Ok(request) = serde_json::from_slice(&message?.ok()?.into_data()) {
                        self.handle(request, &answers);
                    }
                }
            }
        }
    }

    async fn show(&mut self, snapshot: Snapshot) -> Option<()> {
        let before = std::mem::replace(&mut self.seen, snapshot);
        let saved = if before.saves == self.seen.saves { Arc::default() } else { self.seen.saved.clone() };
        if self.follows && self.live.leader.load(Relaxed) == self.id {
            self.go_to(&before, &saved).await?;
        }
        self.draw(Region::Main, saved.iter().take(100).map(|key| key.id()).collect()).await
    }

    /// Turns to the page that shows `modules`, as it was in `snapshot`, unless this one does.
    async fn go_to(&mut self, snapshot: &Snapshot, modules: &[Key]) -> Option<()> {
        let Some(page) = self.live.view_of(&self.seen, |view| view.destination(&self.page, modules)) else {
            return Some(());
        };
        let html = self.live.view_of(snapshot, |view| view.region(Region::Main, &page));
        self.page.clone_from(&page);
        self.sent.remove(&Region::Main);
        self.send(&PageUpdate::Go { page, html }).await
    }

    async fn show_surroundings(&mut self) -> Option<()> {
        self.draw(Region::Main, Vec::new()).await?;
        self.draw(Region::Bar, Vec::new()).await?;
        let version = Some((self.seen.index_version, self.live.sync_views.borrow().version));
        if std::mem::replace(&mut self.index_version, version) != version {
            self.draw(Region::Index, Vec::new()).await?;
        }
        Some(())
    }

    async fn draw(&mut self, region: Region, saved: Vec<String>) -> Option<()> {
        let html = self.live.view_of(&self.seen, |view: View<'_>| view.region(region, &self.page));
        let hash = format!("{:x}", disk::hash(&html));
        if self.sent.insert(region, hash.clone()).as_ref() == Some(&hash) {
            return Some(());
        }
        self.send(&PageUpdate::Region { name: region.name(), hash, html, saved }).await
    }

    async fn send(&mut self, update: &PageUpdate) -> Option<()> {
        self.socket.send(Message::text(serde_json::to_string(update).ok()?)).await.ok()
    }

    fn handle(&mut self, request: Request, answers: &mpsc::UnboundedSender<PageUpdate>) -> Option<()> {
        let key = |id: &str| self.seen.build.with_id(id).map(|item| item.module.key.clone());
        let action = match request {
            Request::Attend { follow } => {
                self.follows = follow;
                self.live.leader.store(self.id, Relaxed);
                return None;
            }
            Request::Push { module } => Action::Push(key(&module)?),
            Request::Force { module } => Action::Force(key(&module)?),
            Request::Mark { module, answers: given } => {
                let module = self.seen.build.with_id(&module)?.module;
                let verdicts = self
                    .live
                    .view_of(&self.seen, |view| pages::questions::mark(module, &given, view.reader()));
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
            Request::PushAll => Action::PushAll,
            Request::Release => Action::Release,
            Request::Refresh => Action::Refresh,
            Request::Plan => {
                let (answers, (answer, answered)) = (answers.clone(), oneshot::channel());
                tokio::spawn(async move {
                    answers.send(PageUpdate::Diff { html: pages::plan(answered.await.ok()?) }).ok()
                });
                Action::Plan(answer)
            }
            Request::Diff { module } => {
                let (key, answers, (answer, answered)) = (key(&module)?, answers.clone(), oneshot::channel());
                tokio::spawn(async move {
                    answers.send(PageUpdate::Diff { html: pages::diff(answered.await.ok()?) }).ok()
                });
                Action::Diff(key, answer)
            }
        };
        self.live.actions.send(action).ok()
    }
}
