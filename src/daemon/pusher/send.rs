//! Pushes from `mdl watch`, on save and on command, and tells the terminal and the preview how it went.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mdl_base::diagnostic::{Diagnostic, Severity};
use mdl_core::{Attr, Fault, Kind, ModuleId, PushMode, PushOptions, RemoteId, State};

use super::Pusher;
use crate::compile::{Key, Placed};
use crate::daemon::writers;
use crate::preview::LastPush;
use crate::sync::{self, Note, NoteKind, Observer, Planned, Report, Status, Syncer, Target};
use crate::terminal;

/// How long a push on command waits for a compile, or for the `cmid` that it has written to be read back.
const BUILD_WAIT: Duration = Duration::from_secs(30);

/// The record in the course is stored this long after the last save, since that takes more requests than the save.
const RECORD_DELAY: Duration = Duration::from_secs(30);

/// A push on command.
pub(super) struct Job {
    pub syncer: Arc<Syncer>,
    pub keys: Vec<Key>,
    /// The digest of the plan that a person has seen.
    pub confirmed: Option<u64>,
}

/// How a push went.
#[derive(Default)]
struct Sent {
    /// Whether there was anything to do.
    has_news: bool,
    /// Whether it was given up, since its plan was not the confirmed one.
    is_unconfirmed: bool,
    created: Vec<Key>,
    /// The modules that students may see otherwise than at the comparison.
    switched: Vec<Key>,
    /// The modules to try again.
    unsent: Vec<Key>,
    /// The fault that those have met.
    trouble: Option<Diagnostic>,
    /// All that it has done or has not been able to do.
    notes: Vec<Note>,
}

/// Puts a push into the terminal and the badges as it goes.
struct Sending<'a> {
    pusher: &'a mut Pusher,
    items: &'a [Placed<'a>],
    options: PushOptions,
    /// The digest of the plan that a person has seen.
    confirmed: Option<u64>,
    began: Instant,
    /// Of the actions that come before the comparison, which would take them off the badges.
    refusals: Vec<(Key, Diagnostic)>,
    sent: Sent,
}

impl Sending<'_> {
    fn step(&self) {
        self.pusher
            .sync_view
            .send_if_modified(|view| view.progress.as_mut().map(|(done, _)| *done += 1).is_some());
    }
}

impl Observer for Sending<'_> {
    fn approves(&mut self, planned: Planned<'_>) -> bool {
        self.sent.is_unconfirmed = self.confirmed.is_some_and(|digest| digest != planned.digest);
        let steps = (!self.options.is_on_save).then_some((0, planned.creations + self.items.len()));
        self.pusher.sync_view.send_if_modified(|view| std::mem::replace(&mut view.progress, steps) != steps);
        !self.sent.is_unconfirmed
    }

    fn note(&mut self, note: Note) {
        self.sent.has_news |= !matches!(note.kind, NoteKind::Removed | NoteKind::NotHere);
        self.sent.notes.push(note.clone());
        if note.kind == NoteKind::Created {
            self.step();
        }
        let worked = !note.kind.is_failure();
        let words = note.problem.as_ref().map_or(note.words, |problem| format!("failed: {problem}"));
        terminal::event(format!("{}: {words}", note.label).trim_start_matches(": "));
        if let Some(key) = note.key {
            self.sent.created.extend((note.kind == NoteKind::Created).then(|| key.clone()));
            self.pusher.post(&key, |badge| badge.last = Some(LastPush::now(words, worked)));
            self.refusals.extend(note.problem.map(|problem| (key.clone(), problem)));
            self.sent.switched.extend(
                matches!(note.kind, NoteKind::Created | NoteKind::Moved | NoteKind::Shown | NoteKind::Hidden)
                    .then_some(key),
            );
        }
    }

    fn has_id(&mut self, placed: Placed<'_>, id: ModuleId) {
        self.pusher.confirmed.add_created(placed.module, id);
    }

    fn compared(&mut self, statuses: &[Status]) {
        self.pusher.warn(statuses);
        for (&item, status) in self.items.iter().zip(statuses) {
            self.pusher.learn(item, status.clone());
            if let Some(problem) = status.creation_warning() {
                self.pusher.tell(item, problem.to_string(), false);
            }
        }
    }

    fn report(&mut self, index: usize, report: Report) {
        let item = self.items[index];
        self.sent.has_news |= !matches!(report, Report::Skipped(_));
        self.sent.notes.extend(report.note(item));
        self.step();
        if let Report::Failed { error, retryable: true } = report {
            self.sent.unsent.push(item.module.key.clone());
            self.sent.trouble = Some(error);
        } else {
            if self.options.is_on_save && matches!(report, Report::Failed { .. }) {
                self.pusher.failed.insert(item.module.key.clone());
            }
            self.pusher.conclude(item, report, self.began);
        }
    }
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
                .is_exceeded(item, &syncer.calendar())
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
            let options = PushOptions { is_on_save: true, ..PushMode::Careful.into() };
            let unsent = self.push(syncer, &items, options, None).await.unsent;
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
        if let Ok(syncer) = self.syncer.clone().inspect_err(terminal::diagnostic) {
            self.push_this_build(&Job { syncer, keys, confirmed: None }, mode).await;
        }
    }

    /// Takes in no further save. Says whether its plan has changed since it was confirmed.
    pub(super) async fn push_this_build(&mut self, job: &Job, mode: PushMode) -> bool {
        let Job { syncer, keys, confirmed } = job;
        syncer.target.iter().for_each(Target::forget);
        let build = self.build.clone();
        let items =
            sync::with_new_parents(syncer, keys.iter().filter_map(|key| build.find(key)).collect()).await;
        let Ok(items) = items.map_err(|error| self.set_trouble(Some(error.into()))) else { return false };
        let Sent { has_news, is_unconfirmed, created, unsent, .. } =
            self.push(syncer, &items, mode.into(), *confirmed).await;
        if is_unconfirmed {
            return true;
        }
        for &item in &items {
            self.confirmed.add(item.module);
            if !item.is_draft() && item.error().is_none() {
                self.approved.add(item);
            }
        }
        self.are_places_due = true;
        if !created.is_empty() {
            self.queue.saved(std::mem::take(&mut self.failed), Instant::now());
        }
        if !has_news {
            terminal::event("nothing to push");
        }
        if !unsent.is_empty() && self.sync_view.borrow().on_save {
            self.queue.failed(unsent, Instant::now());
        }
        self.tell_exposed(syncer, |_| true).await;
        // Until the new ids are read back, another push would take these modules for new.
        self.wait_for_build(|build| {
            syncer.target.is_some()
                || created.iter().all(|key| build.find(key).is_none_or(|item| !item.is_new()))
        })
        .await;
        false
    }

    pub(super) async fn wait_for_build(&mut self, is_ready: impl Fn(&crate::compile::Build) -> bool) {
        tokio::time::timeout(BUILD_WAIT, self.snapshots.wait_for(|snapshot| is_ready(&snapshot.build)))
            .await
            .ok();
        self.catch_up().await;
    }

    async fn push(
        &mut self,
        syncer: &Syncer,
        items: &[Placed<'_>],
        options: PushOptions,
        confirmed: Option<u64>,
    ) -> Sent {
        for item in items {
            self.queue.done(&item.module.key);
            self.failed.remove(&item.module.key);
            self.diffed.remove(&item.module.key);
            self.post(&item.module.key, |badge| badge.is_busy = true);
        }
        self.record_due =
            (options.is_on_save && syncer.target.is_some()).then(|| Instant::now() + RECORD_DELAY);
        let mut sending = Sending {
            pusher: self,
            items,
            options,
            confirmed,
            began: Instant::now(),
            refusals: Vec::new(),
            sent: Sent::default(),
        };
        let outcome = sync::push(syncer, items, options, &mut sending).await;
        let Sending { refusals, mut sent, .. } = sending;
        refusals
            .into_iter()
            .for_each(|(key, problem)| self.post(&key, |badge| badge.refusal = Some(problem)));
        // Moodle shows and hides what stands in a section along with that.
        let is_switched = |item: &Placed<'_>| {
            item.parents().chain([*item]).any(|own| sent.switched.contains(&own.module.key))
        };
        let is_due = |item: &Placed<'_>| syncer.target.is_some() && is_switched(item);
        self.unread.extend(self.build.items().filter(is_due).map(|item| item.module.key.clone()));
        if let Err(error) = outcome {
            let error = error.into();
            sent.notes.push(Note::of_error(&error));
            (sent.has_news, sent.trouble) = (true, Some(error));
            sent.unsent = items.iter().map(|item| item.module.key.clone()).collect();
        }
        items.iter().for_each(|item| self.post(&item.module.key, |badge| badge.is_busy = false));
        for key in &sent.unsent {
            let result = format!("failed: {}", sent.trouble.as_ref().map_or("", |error| &error.message));
            self.post(key, |badge| badge.last = Some(LastPush::now(result, false)));
        }
        if !options.is_on_save {
            let outcome = (LastPush::time(), std::mem::take(&mut sent.notes));
            self.sync_view.send_modify(|view| {
                view.progress = None;
                view.outcome = if sent.is_unconfirmed { view.outcome.take() } else { Some(outcome) };
            });
        }
        self.set_trouble(sent.trouble.clone());
        syncer.site.tidy().await;
        sent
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
                    (badge.version, badge.refusal) = (item.module.version, None);
                    if pushed.attrs.contains(&Attr::Visible) {
                        badge.is_visible = Some(item.visible() != Some(false));
                    }
                });
                self.tell(item, format!("{words} in {} ms", began.elapsed().as_millis()), true);
            }
            Report::Failed { error, .. } => {
                self.post(key, |badge| {
                    badge.refusal = Some(item.module.blame(error.clone())).filter(|_| item.error().is_none())
                });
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
