//! Keeps each module's badge true, with as few requests as will do.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use mdl_base::diagnostic::Diagnostic;
use mdl_core::{Attr, Kind, State};

use super::Pusher;
use crate::compile::{Build, Key, Placed};
use crate::preview::LastPush;
use crate::sync::{self, Note, NoteKind, Status};
use crate::terminal;

/// Each form takes a request, and a push should not have to wait for many of those.
const FORMS_AT_A_TIME: usize = 4;

impl Pusher {
    /// Takes over the newest build, and works out what its edits mean without asking Moodle.
    pub(super) async fn catch_up(&mut self) {
        let build = self.snapshots.borrow_and_update().build.clone();
        let before = std::mem::replace(&mut self.build, build.clone());
        self.confirmed.follow(&build);
        self.compare_edits(&build, &before).await;
        // After the comparison, which approves what Moodle has and so forgets the limits that came since.
        self.approved.follow(&build, &before);
    }

    async fn compare_edits(&mut self, build: &Build, before: &Build) {
        let Ok(syncer) = self.syncer.clone() else { return };
        let same_outline = Arc::ptr_eq(&build.outline, &before.outline);
        if !same_outline {
            self.are_places_due = true;
            self.known.retain(|key, _| build.find(key).is_some());
            self.queue.held.retain(|key| build.find(key).is_some());
        }
        let is_changed = |item: &Placed<'_>| {
            before.find(&item.module.key).is_none_or(|old| {
                old.module.version != item.module.version
                    || old.listed.clash != item.listed.clash
                    || old.listed.parent_section != item.listed.parent_section
            })
        };
        let changed: Vec<_> = if same_outline {
            build.changed_since(before).collect()
        } else {
            build.items().filter(is_changed).collect()
        };
        for item in changed {
            let key = &item.module.key;
            // After a rename, a pull, or a push from another terminal, the file is known to belong to its id.
            for version in before.find(key).into_iter().chain([item]) {
                if !self.confirmed.has(version.module) && sync::is_as_last_agreed(&syncer, version).await {
                    self.confirmed.add(version.module);
                }
                if self.approved.is_exceeded(version, &syncer.calendar())
                    && !version.is_draft()
                    && sync::is_as_last_agreed(&syncer, version).await
                {
                    self.approved.add(version);
                }
            }
            if item.error().is_none() && self.refused.remove(key) {
                self.queue.saved([key.clone()], Instant::now());
            }
            let Some(last) = self.sync_view.borrow().modules.get(key).map(|badge| badge.state) else {
                self.unread.insert(key.clone());
                continue;
            };
            match sync::reconsider(&syncer, item, self.known.get(key)).await {
                Some(status) => self.learn(item, status),
                None => {
                    let state = matches!(last, Some(State::InSync | State::ChangedHere))
                        .then_some(State::ChangedHere);
                    self.post(key, |badge| (badge.state, badge.note, badge.refusal) = (state, None, None));
                    // A push is about to read it anyway.
                    self.unread
                        .extend((!self.sync_view.borrow().on_save || state.is_none()).then(|| key.clone()));
                }
            }
        }
    }

    /// Says whether it did anything.
    pub(super) async fn read_some(&mut self) -> bool {
        let is_due = !self.unread.is_empty() && self.may_read();
        let Some(syncer) = self.syncer.clone().ok().filter(|_| is_due) else { return false };
        let build = self.build.clone();
        self.unread.retain(|key| build.find(key).is_some());
        let (mut items, mut forms) = (Vec::new(), 0);
        for item in build.items().filter(|item| self.unread.contains(&item.module.key)) {
            let is_cheap =
                syncer.site.abilities().reads_in_bulk || sync::is_as_last_agreed(&syncer, item).await;
            forms += usize::from(!is_cheap);
            if forms > FORMS_AT_A_TIME {
                break;
            }
            items.push(item);
        }
        let statuses = sync::status(&syncer, &items).await;
        syncer.site.tidy().await;
        match statuses {
            Ok(statuses) => {
                if statuses.iter().any(|status| status.name_in_moodle().is_some()) {
                    self.set_trouble(None);
                }
                if self.sync_view.borrow().on_save {
                    self.warn(&statuses);
                }
                for (item, status) in items.into_iter().zip(statuses) {
                    if status.state == State::InSync {
                        self.post(&item.module.key, |badge| drop(badge.last.take_if(|last| !last.worked)));
                    }
                    self.learn(item, status);
                }
            }
            Err(error) => {
                self.set_trouble(Some(error.into()));
                self.queue.failed([], Instant::now());
            }
        }
        true
    }

    pub(super) async fn adopt(&mut self, key: Key, id: Option<u64>) {
        let build = self.build.clone();
        let (Ok(syncer), Some(item)) = (self.syncer.clone(), build.find(&key)) else { return };
        if let Err(error) = syncer.adopt(item, id).await {
            self.post(&key, |badge| badge.last = Some(LastPush::now(error.to_string(), false)));
        }
        // The answer may settle others too.
        let held = self.known.iter().filter(|(_, status)| status.candidates.is_some());
        self.unread.extend(held.map(|(key, _)| key.clone()).chain([key]));
    }

    /// Marks what stands elsewhere in Moodle than its file says, and finds what students still see of private files.
    pub(super) async fn read_places(&mut self) {
        let is_due = self.are_places_due && self.unread.is_empty() && self.may_read();
        let Some(syncer) = self.syncer.clone().ok().filter(|_| is_due) else { return };
        let build = self.build.clone();
        self.are_places_due = false;
        if !matches!(syncer.survey(&build).await, Ok(Some(_))) {
            return;
        }
        let exposed = sync::exposure_notes(&syncer, &build).await.into_iter();
        let exposed: Vec<_> =
            exposed.map(|note| Diagnostic::warning(format!("`{}`: {}", note.label, note.words))).collect();
        self.sync_view.send_if_modified(|view| {
            exposed.iter().filter(|warning| !view.exposed.contains(warning)).for_each(terminal::diagnostic);
            std::mem::replace(&mut view.exposed, exposed) != view.exposed
        });
        let notes = sync::structure_notes(&syncer, &build.items().collect::<Vec<_>>());
        let place = |note: Note| match note.kind {
            NoteKind::ToMove => Some((note.key, (State::ChangedHere, note.words))),
            NoteKind::Held => Some((note.key, (State::ChangedInMoodle, note.words))),
            _ => None,
        };
        let places: HashMap<_, _> = notes.into_iter().filter_map(place).collect();
        for item in build.items() {
            // A note about no module is about the order of the sections.
            let is_top_level = item.module.spec.kind == Kind::SECTION && item.listed.parent.is_none();
            let own =
                places.get(&Some(item.module.key.clone())).or(places.get(&None).filter(|_| is_top_level));
            self.post(&item.module.key, |badge| badge.place = own.cloned());
        }
    }

    fn may_read(&self) -> bool {
        !self.snapshots.borrow().is_warming_up
            && self.queue.may_try(Instant::now())
            && self.queue.deadline(Instant::now()).is_none()
    }

    pub(super) fn learn(&mut self, item: Placed<'_>, status: Status) {
        let key = &item.module.key;
        self.unread.remove(key);
        if status.state == State::InSync {
            self.queue.held.remove(key);
        }
        let creation = status.creation.clone();
        let start =
            self.syncer.iter().flat_map(|syncer| &syncer.target).find_map(|target| target.calendar().start);
        self.sync_view.send_if_modified(|sync_view| std::mem::replace(&mut sync_view.start, start) != start);
        self.post(key, |badge| {
            badge.id = status.id;
            let is_mended = badge.version != item.module.version || status.state == State::InSync;
            badge.refusal.take_if(|_| is_mended);
            (badge.state, badge.version) = (Some(status.state), item.module.version);
            badge.unchecked = Attr::list(&status.unchecked());
            badge.is_visible = status.is_visible().or_else(|| self.syncer.as_ref().ok()?.is_visible(item));
            badge.name = status.name_in_moodle().or(badge.name.take());
            (badge.candidates, badge.lag) = (status.candidates.clone(), status.lag());
            badge.can_create = matches!(creation, Some(Ok(_)));
            badge.note =
                status.error.clone().filter(|_| item.error().is_none()).or(creation.and_then(Result::err));
        });
        self.known.insert(key.clone(), status);
    }

    pub(super) fn post(&self, key: &Key, change: impl FnOnce(&mut crate::preview::Badge)) {
        self.sync_view.send_if_modified(|sync_view| sync_view.update(key, change));
    }

    pub(super) fn warn(&mut self, statuses: &[Status]) {
        self.warned.news(statuses).iter().for_each(terminal::diagnostic);
    }
}
