//! Pushes from `mdl watch`, on save and on command, and tells the terminal and the preview how it went.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use super::Pusher;
use crate::compile::{Key, Placed};
use crate::daemon::writers;
use crate::diagnostic::{Diagnostic, Severity};
use crate::preview::LastPush;
use crate::sync::{Mode, Outcome, Session, State};
use crate::terminal;

/// How long a push on command waits for a compile, or for the `cmid` that it has written to be read back.
const BUILD_WAIT: Duration = Duration::from_secs(30);

impl Pusher {
    pub(super) async fn push_on_save(&mut self, session: &Session, keys: &[Key]) {
        let (build, keys) = (self.build.clone(), keys.iter().collect::<HashSet<_>>());
        let mut items = Vec::new();
        for item in build.items().filter(|item| {
            keys.contains(&item.module.key) && item.module.spec.id.is_some() && !item.module.spec.draft
        }) {
            let key = &item.module.key;
            let new_id = (!self.confirmed.has(item.module))
                .then_some("its id is new here; a push on command sends it there");
            if build.is_compiling(item.module) || self.is_being_written(item) {
                self.queue.saved([key.clone()], Instant::now());
            } else if let Some(reason) = objection(item).or(new_id) {
                self.refused.extend(item.listed.clash.is_some().then(|| key.clone()));
                self.tell(item, format!("not pushed, since {reason}"), false);
            } else {
                items.push(item);
            }
        }
        if !items.is_empty() {
            let unsent = self.push(session, &items, Mode::Careful).await.1;
            if !unsent.is_empty() {
                self.queue.failed(unsent, Instant::now());
            }
        }
    }

    fn is_being_written(&self, item: Placed<'_>) -> bool {
        let module = item.module;
        module.attached_paths().any(|file| self.writers.is_open(file) || writers::is_begun(file))
            || module.written_in().any(|source| self.writers.is_open(source))
    }

    pub(super) async fn push_on_command(&mut self, keys: Vec<Key>, mode: Mode) {
        let session = match self.session.clone() {
            Ok(session) => session,
            Err(error) => return terminal::diagnostic(&error),
        };
        self.wait_for_build(|build| {
            keys.iter().filter_map(|key| build.find(key)).all(|item| !build.is_compiling(item.module))
        })
        .await;
        let build = self.build.clone();
        let mut created = Vec::new();
        for item in keys.iter().filter_map(|key| build.find(key)).filter(|item| item.is_new()) {
            self.post(&item.module.key, |badge| badge.is_busy = true);
            let outcome = session.create(item, mode == Mode::Force).await;
            created.extend(outcome.is_ok().then_some(&item.module.key));
            self.tell(
                item,
                outcome.as_ref().map_or_else(|error| error.to_string(), ToString::to_string),
                outcome.is_ok(),
            );
        }
        // Links to the new modules change with their ids.
        self.wait_for_build(|build| {
            created.iter().all(|key| build.find(key).is_none_or(|item| !item.is_new()))
        })
        .await;
        let build = self.build.clone();
        let items: Vec<_> =
            keys.iter().filter_map(|key| build.find(key)).filter(|item| !item.is_new()).collect();
        items.iter().for_each(|item| self.confirmed.add(item.module));
        let (is_idle, unsent) = self.push(&session, &items, mode).await;
        if is_idle && created.is_empty() {
            terminal::event("nothing to push");
        }
        if !unsent.is_empty() && self.sync_view.borrow().on_save {
            self.queue.failed(unsent, Instant::now());
        }
    }

    async fn wait_for_build(&mut self, is_ready: impl Fn(&crate::compile::Build) -> bool) {
        tokio::time::timeout(BUILD_WAIT, self.snapshots.wait_for(|snapshot| is_ready(&snapshot.build)))
            .await
            .ok();
        self.catch_up().await;
    }

    /// Says whether all was in sync, and gives the modules to try again.
    async fn push(&mut self, session: &Session, items: &[Placed<'_>], mode: Mode) -> (bool, Vec<Key>) {
        let began = Instant::now();
        for item in items {
            self.queue.done(&item.module.key);
            self.post(&item.module.key, |badge| badge.is_busy = true);
        }
        let (mut is_idle, mut unsent, mut trouble) = (true, Vec::new(), None);
        match session.begin_push(items, mode).await {
            Err(error) => {
                (is_idle, trouble) = (false, Some(Diagnostic::from(error)));
                unsent.extend(items.iter().map(|item| item.module.key.clone()));
            }
            Ok(push) => {
                self.warn(&push.statuses);
                items
                    .iter()
                    .zip(&push.statuses)
                    .for_each(|(&item, status)| self.learn(session, item, status.clone()));
                let report = |index: usize, outcome: Outcome| {
                    is_idle &= matches!(outcome, Outcome::Skipped(_));
                    if let Outcome::Failed { error, passing: true } = outcome {
                        unsent.push(items[index].module.key.clone());
                        trouble = Some(error);
                    } else {
                        self.conclude(session, items[index], outcome, began);
                    }
                };
                push.run(report).await;
            }
        }
        for key in &unsent {
            let result = format!("failed: {}", trouble.as_ref().map_or("", |error| &error.message));
            self.post(key, |badge| (badge.is_busy, badge.last) = (false, Some(LastPush::now(result, false))));
        }
        self.set_trouble(trouble);
        (is_idle, unsent)
    }

    fn conclude(&mut self, session: &Session, item: Placed<'_>, outcome: Outcome, began: Instant) {
        let (key, words) = (&item.module.key, outcome.to_string());
        match outcome {
            Outcome::Skipped(_) => self.post(key, |badge| badge.is_busy = false),
            Outcome::Pushed { .. } => {
                self.known.remove(key);
                self.post(key, |badge| {
                    badge.state = Some(State::InSync);
                    badge.is_hidden &= item.module.spec.visible != Some(true)
                        || session.site.route() == crate::config::Route::Plugin;
                });
                self.tell(item, format!("{words} in {} ms", began.elapsed().as_millis()), true);
            }
            Outcome::Held(status) => {
                self.learn(session, item, status);
                self.tell(item, words, false);
            }
            Outcome::Failed { error, .. } => {
                let hint = error.hint.as_ref().map(|hint| format!(" ({hint})"));
                self.tell(item, format!("failed: {error}{}", hint.unwrap_or_default()), false);
            }
        }
    }

    fn tell(&self, item: Placed<'_>, result: String, worked: bool) {
        terminal::event(format!("{}: {result}", item.listed.label()));
        self.post(&item.module.key, |badge| {
            (badge.is_busy, badge.last) = (false, Some(LastPush::now(result, worked)))
        });
    }
}

/// Why a module must not go out without being asked for.
fn objection(item: Placed<'_>) -> Option<&'static str> {
    if item.error().is_some() {
        Some("it has errors")
    } else if item.module.has_empty_source() {
        Some("a source is empty; a push on command sends it")
    } else {
        item.diagnostics()
            .any(|problem| problem.severity == Severity::Loss)
            .then_some("some of its content would be missing; a push on command sends it")
    }
}
