//! Puts what a push has done into the record, and the record into the course.

use std::collections::HashSet;

use super::record::Origin;
use super::shared::for_others;
use super::{CourseRecord, Run, Survey, storage};
use crate::push::Outcome;
use crate::{Attr, Error, Fault, Item, Result, fingerprint};

impl Run<'_> {
    /// Puts into the record what an update has found or made the same on both sides.
    pub(super) fn note(&mut self, item: &Item, outcome: &Outcome) -> Result<()> {
        let differing = outcome.held.iter().flat_map(|held| held.changes.keys());
        let sent = outcome.pushed.iter().flat_map(|pushed| &pushed.attrs).collect::<Vec<_>>();
        let open: Vec<_> =
            differing.filter(|attr| !sent.contains(attr)).chain(&outcome.kept).map(Attr::to_string).collect();
        self.share(item, |attr| !open.iter().any(|open| open == attr))?;
        let index = self.survey.index(&item.address);
        if let Some((index, slot)) = index.and_then(|index| Some((index, self.survey.entries[index]?)))
            && outcome.held.is_none()
        {
            let entry = &mut self.survey.record.entries[slot];
            entry.sketch = self.survey.members[index].sketch.clone();
            if entry.id.is_some() {
                entry.origin = Origin::Known;
            }
        }
        Ok(())
    }

    /// Copies all of this clone's bases into the record, for a course that was pushed before it had one.
    pub fn share_all(&mut self) -> Result<()> {
        for entry in &mut self.survey.record.entries {
            let own = entry.id.map(|id| self.backend.store.binding_of(id)).transpose()?.flatten();
            if let Some(own) = own.filter(|_| entry.bases.is_empty()) {
                entry.bases = own.bases.into_iter().map(|(attr, base)| (attr, for_others(base))).collect();
                entry.origin = Origin::Known;
            }
        }
        Ok(())
    }

    /// Copies this clone's bases into the record, for the attributes that `is_agreed` names.
    pub(super) fn share(&mut self, item: &Item, is_agreed: impl Fn(&str) -> bool) -> Result<()> {
        let Some(index) = self.survey.index(&item.address) else { return Ok(()) };
        let Some(entry) = self.survey.entries[index].map(|slot| &mut self.survey.record.entries[slot]) else {
            return Ok(());
        };
        let Some(own) = entry.id.map(|id| self.backend.store.binding_of(id)).transpose()?.flatten() else {
            return Ok(());
        };
        entry.stamp = own.stamp.filter(|_| own.bases.keys().all(|attr| is_agreed(attr)));
        // What `--show` has asked for replaces the start, which the next push would otherwise go back to.
        entry.starts_visible =
            entry.starts_visible.map(|start| self.survey.members[index].visible.unwrap_or(start));
        let visible = own.base(Attr::Visible).and_then(|base| base.local.clone());
        if item.has(Attr::Visible)
            || entry.starts_visible.is_some_and(|start| visible == Some(fingerprint::of_flag(start)))
        {
            entry.starts_visible = None;
        }
        let managed: HashSet<_> = item.attrs.keys().chain([&Attr::Visible]).map(Attr::to_string).collect();
        for (attr, base) in own.bases {
            match entry.bases.get_mut(&attr) {
                // An edit that a push has kept is no news to the next clone.
                Some(shared) if !is_agreed(&attr) => {
                    shared.questions = base.questions;
                    shared.kept = if shared.local == base.local { base.kept } else { Vec::new() }
                }
                Some(_) if !managed.contains(&attr) || base.local.is_none() => {}
                None if !is_agreed(&attr) && base.questions.is_empty() => {}
                _ => drop(entry.bases.insert(attr, for_others(base))),
            }
        }
        Ok(())
    }

    /// Stores the record in the course, if it has anything new for other clones. Call it however the push has ended.
    pub async fn store_record(&mut self) -> Result<()> {
        self.note_names();
        let is_news = |survey: &Survey| match &survey.stored {
            Some((_, stored)) => survey.record.differs_from(stored),
            None => !survey.record.entries.is_empty(),
        };
        let is_to_hide = self.survey.shown_record().is_some() && self.backend.driver.abilities().sets_values;
        if is_news(&self.survey) || is_to_hide {
            self.save()?;
            let driver = self.backend.driver;
            let mut attempts = 0;
            while let Err(error) = self.write_record().await {
                if error.fault != Fault::Transient || !driver.back_off(attempts).await {
                    return Err(Error {
                        message: format!("cannot store mdl's record in the course: {error}"),
                        ..error
                    });
                }
                attempts += 1;
            }
        }
        self.survey.record.is_ahead = false;
        (self.keep)(&self.survey.record)
    }

    async fn write_record(&mut self) -> Result<()> {
        let (driver, course) = (self.backend.driver, self.survey.course());
        self.read_tree().await?;
        self.note_names();
        let now = storage::read(driver, course, &self.survey.tree).await?;
        if let Some((_, now)) = now.clone().filter(|(_, now)| now.is_of(&self.survey.record.site, course)) {
            let before = self
                .survey
                .stored
                .clone()
                .map_or_else(|| CourseRecord::new(String::new(), course), |(_, before)| before);
            self.survey.record.catch_up(&before, now);
        }
        if now.is_some() || driver.abilities().creates {
            let page = now.and_then(|(page, _)| self.survey.tree.get(page));
            let (page, record) = storage::write(driver, page, &self.survey.record).await?;
            if driver.abilities().sets_values {
                self.survey.tree.set_visible(page, false);
            }
            self.survey.stored = Some((page, record));
        }
        Ok(())
    }

    /// A copy of the course is matched by the names that Moodle shows.
    fn note_names(&mut self) {
        if !self.backend.driver.abilities().sets_values {
            return;
        }
        for entry in &mut self.survey.record.entries {
            if let Some(node) = entry.id.and_then(|id| self.survey.tree.get(id)) {
                entry.name.clone_from(&node.name);
            }
        }
    }
}
