//! Pushes from `mdl watch`, on save and on command, and tells the terminal and the preview how it went.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use mdl_base::diagnostic::{Diagnostic, Severity};
use mdl_core::{Attr, Fault, Kind, PushMode, RemoteId, State};

use super::Pusher;
use crate::compile::{Key, Placed};
use crate::daemon::writers;
use crate::preview::LastPush;
use crate::sync::{self, Note, NoteKind, Push, Report, Syncer};
use crate::terminal;

/// How long a push on command waits for a compile, or for the `cmid` that it has written to be read back.
const BUILD_WAIT: Duration = Duration::from_secs(30);

/// The record in the course is stored this long after the last save, since that takes more requests than the save.
const RECORD_DELAY: Duration = Duration::from_secs(30);

/// How a push went.
struct Sent {
    /// There was nothing to do.
    is_idle: bool,
    created: Vec<Key>,
    /// The modules to try again.
    unsent: Vec<Key>,
}

impl Pusher {
    pub(super) async fn push_on_save(&mut self, syncer: &Syncer, keys: &[Key]) {
        let (build, keys) = (self.build.clone(), keys.iter().collect::<HashSet<_>>());
        let mut items = Vec::new();
        for item in build.items().filter(|item| {
            keys.contains(&item.module.key)
                && (item.module.spec.id.is_some() || syncer.target.is_some())
                && !item.is_draft()
        }) {
            let key = &item.module.key;
            let new_id = (!self.confirmed.has(item.module))
                .then_some("its id is new here; a push on command sends it there");
            let reveals = self
                .approved
                .is_exceeded(item)
                .then_some("students would get something that was private; a push on command sends it");
            if build.is_compiling(item.module) || self.is_being_written(item) {
                self.queue.saved([key.clone()], Instant::now());
            } else if let Some(reason) = objection(item).or(new_id).or(reveals) {
                self.refused.extend(item.listed.clash.is_some().then(|| key.clone()));
                self.tell(item, format!("not pushed, since {reason}"), false);
            } else if is_being_taken(syncer, item).await {
                self.tell(
                    item,
                    "not pushed, since a student is taking it; a push on command sends it".into(),
                    false,
                );
            } else {
                items.push(item);
            }
        }
        if !items.is_empty() {
            let unsent = self.push(syncer, &items, PushMode::Careful, false).await.unsent;
            if !unsent.is_empty() {
                self.queue.failed(unsent, Instant::now());
            }
        }
        if keys.iter().filter_map(|key| build.find(key)).any(Placed::is_draft) {
            self.tell_exposed(syncer, |note| note.key.as_ref().is_some_and(|key| keys.contains(key))).await;
        }
    }

    /// Says what students still see of private files.
    async fn tell_exposed(&self, syncer: &Syncer, is_news: impl Fn(&Note) -> bool) {
        for note in sync::exposure_notes(syncer, &self.build).await.into_iter().filter(is_news) {
            terminal::event(format!("{}: {}", note.label, note.words));
            note.key.iter().for_each(|key| {
                self.post(key, |badge| badge.last = Some(LastPush::now(note.words.clone(), false)))
            });
        }
    }

    fn is_being_written(&self, item: Placed<'_>) -> bool {
        let module = item.module;
        module.attached_paths().any(|file| self.writers.is_open(file) || writers::is_begun(file))
            || module.written_in().any(|source| self.writers.is_open(source))
    }

    pub(super) async fn push_on_command(&mut self, keys: Vec<Key>, mode: PushMode) {
        self.wait_for_build(|build| {
            keys.iter().filter_map(|key| build.find(key)).all(|item| !build.is_compiling(item.module))
        })
        .await;
        self.push_this_build(keys, mode).await;
    }

    /// A push on command that takes in no further save.
    pub(super) async fn push_this_build(&mut self, keys: Vec<Key>, mode: PushMode) {
        let syncer = match self.syncer.clone() {
            Ok(syncer) => syncer,
            Err(error) => return terminal::diagnostic(&error),
        };
        let build = self.build.clone();
        let items =
            match sync::with_new_parents(&syncer, keys.iter().filter_map(|key| build.find(key)).collect())
                .await
            {
                Ok(items) => items,
                Err(error) => return self.set_trouble(Some(error.into())),
            };
        for &item in &items {
            self.confirmed.add(item.module);
            if !item.is_draft() && item.error().is_none() {
                self.approved.add(item);
            }
        }
        let Sent { is_idle, created, unsent } = self.push(&syncer, &items, mode, true).await;
        self.are_places_due = true;
        if !created.is_empty() {
            self.queue.saved(std::mem::take(&mut self.failed), Instant::now());
        }
        if is_idle {
            terminal::event("nothing to push");
        }
        if !unsent.is_empty() && self.sync_view.borrow().on_save {
            self.queue.failed(unsent, Instant::now());
        }
        self.tell_exposed(&syncer, |_| true).await;
        // Until the new ids are read back, another push would take these modules for new.
        self.wait_for_build(|build| {
            syncer.target.is_some()
                || created.iter().all(|key| build.find(key).is_none_or(|item| !item.is_new()))
        })
        .await;
    }

    pub(super) async fn wait_for_build(&mut self, is_ready: impl Fn(&crate::compile::Build) -> bool) {
        tokio::time::timeout(BUILD_WAIT, self.snapshots.wait_for(|snapshot| is_ready(&snapshot.build)))
            .await
            .ok();
        self.catch_up().await;
    }

    /// Only a push `on_command` creates or moves anything.
    async fn push(
        &mut self,
        syncer: &Syncer,
        items: &[Placed<'_>],
        mode: PushMode,
        on_command: bool,
    ) -> Sent {
        for item in items {
            self.queue.done(&item.module.key);
            self.failed.remove(&item.module.key);
            self.diffed.remove(&item.module.key);
            self.post(&item.module.key, |badge| badge.is_busy = true);
        }
        let mut sent = Sent { is_idle: true, created: Vec::new(), unsent: Vec::new() };
        let trouble = self.send(syncer, items, mode, on_command, &mut sent).await.unwrap_or_else(|error| {
            (sent.is_idle, sent.unsent) = (false, items.iter().map(|item| item.module.key.clone()).collect());
            Some(error.into())
        });
        for key in &sent.unsent {
            let result = format!("failed: {}", trouble.as_ref().map_or("", |error| &error.message));
            self.post(key, |badge| (badge.is_busy, badge.last) = (false, Some(LastPush::now(result, false))));
        }
        self.set_trouble(trouble);
        syncer.site.tidy().await;
        sent
    }

    /// Gives the fault that some modules have met and that is worth a retry. The error is one that stopped them all.
    async fn send(
        &mut self,
        syncer: &Syncer,
        items: &[Placed<'_>],
        mode: PushMode,
        on_command: bool,
        sent: &mut Sent,
    ) -> mdl_core::Result<Option<Diagnostic>> {
        let (began, mut trouble) = (Instant::now(), None);
        let mut push = if on_command {
            Push::begin(syncer, items, mode).await?
        } else {
            Push::on_save(syncer, items).await?
        };
        self.record_due = (!on_command && push.has_target()).then(|| Instant::now() + RECORD_DELAY);
        let created = push.create(|item, created| {
            sent.is_idle = false;
            if let Ok((id, _)) = created {
                self.confirmed.add_created(item.module, id);
                sent.created.push(item.module.key.clone());
            }
            let worked = created.is_ok();
            self.tell(item, created.map_or_else(|error| error.to_string(), |(_, words)| words), worked);
        });
        created.await?;
        if on_command {
            push.restructure(|note| self.tell_note(note, sent)).await?;
        }
        let (plan, statuses) = push.compare().await?;
        self.warn(&statuses);
        for (&item, status) in items.iter().zip(&statuses) {
            self.learn(item, status.clone());
            if let Some(problem) = status.creation_warning() {
                self.tell(item, problem.to_string(), false);
            }
        }
        let tell = |index: usize, report: Report| {
            sent.is_idle &= matches!(report, Report::Skipped(_));
            if let Report::Failed { error, retryable: true } = report {
                sent.unsent.push(items[index].module.key.clone());
                trouble = Some(error);
            } else {
                if !on_command && matches!(report, Report::Failed { .. }) {
                    self.failed.insert(items[index].module.key.clone());
                }
                self.conclude(items[index], report, began);
            }
        };
        push.run(plan, statuses, false, tell).await.into_iter().for_each(|note| self.tell_note(note, sent));
        Ok(trouble)
    }

    fn tell_note(&mut self, note: Note, sent: &mut Sent) {
        sent.is_idle &= matches!(note.kind, NoteKind::Removed | NoteKind::NotHere);
        let worked = !note.kind.is_failure();
        let words = note.problem.as_ref().map_or(note.words, |problem| format!("failed: {problem}"));
        terminal::event(format!("{}: {words}", note.label).trim_start_matches(": "));
        if let Some(key) = note.key {
            sent.created.extend((note.kind == NoteKind::Created).then(|| key.clone()));
            self.post(&key, |badge| badge.last = Some(LastPush::now(words, worked)));
            self.unread.extend(matches!(note.kind, NoteKind::Shown | NoteKind::Hidden).then_some(key));
        }
    }

    fn conclude(&mut self, item: Placed<'_>, report: Report, began: Instant) {
        let (key, words) = (&item.module.key, report.to_string());
        match report {
            Report::Skipped(_) => self.post(key, |badge| badge.is_busy = false),
            Report::Done { held: Some(status), .. } => {
                self.learn(item, *status);
                self.tell(item, words, false);
            }
            Report::Done { pushed: None, .. } => self.tell(item, words, true),
            Report::Done { pushed: Some(pushed), kept, .. } => {
                self.known.remove(key);
                self.post(key, |badge| {
                    badge.state = Some(if kept.is_empty() { State::InSync } else { State::ChangedInMoodle });
                    if pushed.attrs.contains(&Attr::Visible) {
                        badge.is_hidden = item.visible() == Some(false);
                    }
                });
                self.tell(item, format!("{words} in {} ms", began.elapsed().as_millis()), true);
            }
            Report::Failed { error, .. } => {
                let hint = error.hint.as_ref().map(|hint| format!(" ({hint})"));
                self.tell(item, format!("failed: {error}{}", hint.unwrap_or_default()), false);
            }
        }
    }

    pub(super) fn tell(&self, item: Placed<'_>, result: String, worked: bool) {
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

/// If Moodle cannot tell, it may be.
async fn is_being_taken(syncer: &Syncer, item: Placed<'_>) -> bool {
    if item.module.spec.kind != Kind::QUIZ {
        return false;
    }
    let asked = async {
        syncer.survey(item.build).await?;
        let Some(RemoteId::Module(id)) = syncer.id_of(item.module) else { return Ok(false) };
        syncer.site.has_open_attempt(id).await
    };
    // An expired login is left to the push, which waits for a new one.
    asked.await.unwrap_or_else(|error| error.fault != Fault::Credentials)
}
