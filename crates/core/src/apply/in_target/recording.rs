//! Puts what a push has done into the record, and the record into the course.

use std::collections::HashSet;

use super::Run;
use crate::apply::Outcome;
use crate::identity::descent::{CREATION, Descent};
use crate::identity::record::{Entry, Origin, Unfinished};
use crate::identity::shared::for_others;
use crate::identity::{CourseRecord, Node, Standing, Survey, Tree, is_record_page, storage};
use crate::{Attr, Base, Comparison, Error, Fault, Item, Kind, Result, Setting, Step, fingerprint};

impl Run<'_> {
    /// Puts into the record what an update has found or made the same on both sides.
    /// `compared` is from before it.
    pub(super) fn note(
        &mut self,
        item: &Item,
        outcome: &Outcome,
        compared: Option<&Comparison>,
    ) -> Result<()> {
        let differing = outcome.held.iter().flat_map(|held| held.changes.keys());
        let sent = outcome.pushed.iter().flat_map(|pushed| &pushed.attrs).collect::<Vec<_>>();
        let stale = item.attrs.keys().filter(|attr| self.is_stale(item, **attr));
        let open = differing.chain(stale).filter(|attr| !sent.contains(attr)).chain(&outcome.kept);
        let open: Vec<_> = open.map(Attr::to_string).collect();
        self.share(item, compared, |attr| !open.iter().any(|open| open == attr))?;
        if let Some(compared) = compared.filter(|_| sent.contains(&&Attr::Questions)) {
            self.share_questions(item, compared)?;
        }
        let index = self.survey.index(&item.address);
        let Some((index, slot)) = index.and_then(|index| Some((index, self.survey.entries[index]?))) else {
            return Ok(());
        };
        let entry = &mut self.survey.record.entries[slot];
        entry.unfinished.take_if(|own| *own == Unfinished::Questions && sent.contains(&&Attr::Questions));
        if outcome.held.is_none() {
            let member = &self.survey.local.members[index];
            // What Moodle has kept may be from a later version of the file.
            if outcome.kept.iter().all(|attr| attr.area().is_none() && *attr != Attr::Questions) {
                entry.take_content(member);
            }
            (entry.unfinished, entry.is_told) = (None, false);
            // It may have been created by an earlier mdl, or where there is no git.
            if outcome.kept.is_empty() && !entry.descents.contains_key(CREATION) {
                let versions = self.survey.local.history.versions(&item.address, Some(Attr::Name));
                entry.descents.extend(Descent::of(versions).map(|own| (CREATION.into(), own)));
            }
            entry.is_removed &= outcome.pushed.is_none();
            if entry.id.is_some() {
                entry.origin = Origin::Known;
            }
        }
        Ok(())
    }

    /// After a push of some questions. If only attempts keep the others back, these files count as the newest.
    fn share_questions(&mut self, item: &Item, compared: &Comparison) -> Result<()> {
        let key = Attr::Questions.to_string();
        let is_newest = compared
            .merge_questions(false)
            .is_some_and(|merge| merge.disputes.is_empty() && !merge.obstacles.is_empty());
        let own = self.backend.store.binding_of(compared.id())?.and_then(|mut own| own.bases.remove(&key));
        let slot = self.survey.index(&item.address).and_then(|index| self.survey.entries[index]);
        let Some((own, slot)) = own.zip(slot).filter(|_| is_newest) else { return Ok(()) };
        let (entry, new) =
            (&mut self.survey.record.entries[slot], fingerprint::wanted(&compared.wanted, Attr::Questions));
        let old = entry.bases.insert(key.clone(), Base { local: Some(new.clone()), ..for_others(own) });
        if let Some(old) = old.and_then(|old| old.local) {
            let versions = self.survey.local.history.versions(&item.address, Some(Attr::Questions));
            let sides = Some([&*compared.found, &*compared.wanted]);
            entry.descents.entry(key).or_default().note([&old, &new], versions, Attr::Questions, sides);
        }
        Ok(())
    }

    /// Whether the files have a value from before the last push, and know nothing of that push.
    /// If Moodle has it too, somebody has taken the push back there, which these files must not pass off as their edit.
    fn is_stale(&self, item: &Item, attr: Attr) -> bool {
        let (survey, key) = (&self.survey, attr.to_string());
        let Some(entry) = survey.index(&item.address).and_then(|index| survey.entry(index)) else {
            return false;
        };
        let Some(descent) = entry.descents.get(&key) else { return false };
        let (value, mut own) =
            (fingerprint::wanted(item, attr), survey.local.record.iter().flat_map(|own| &own.entries));
        descent.has(&value)
            && !descent.is_about(&value)
            && match descent.standing(&*survey.local.history) {
                Standing::Included => false,
                Standing::Elsewhere => true,
                _ => !own.any(|own| {
                    own.id == entry.id
                        && own.descents.get(&key).is_some_and(|own| own.has_same_values(descent))
                }),
            }
    }

    /// Copies all of this clone's bases into the record, for a course that was pushed before it had one.
    pub(super) fn share_all(&mut self) -> Result<()> {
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
    pub(super) fn share(
        &mut self,
        item: &Item,
        compared: Option<&Comparison>,
        is_agreed: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let Some(index) = self.survey.index(&item.address) else { return Ok(()) };
        let Some(entry) = self.survey.entries[index].map(|slot| &mut self.survey.record.entries[slot]) else {
            return Ok(());
        };
        let Some(own) = entry.id.map(|id| self.backend.store.binding_of(id)).transpose()?.flatten() else {
            return Ok(());
        };
        entry.stamp = own.stamp.filter(|_| own.bases.keys().all(|attr| is_agreed(attr)));
        entry.was_withheld |= self.survey.local.members[index].visible == Some(false);
        // What `--show` has asked for replaces the start, which the next push would otherwise go back to.
        entry.starts_visible =
            entry.starts_visible.map(|start| self.survey.local.members[index].visible.unwrap_or(start));
        let visible = own.base(Attr::Visible).and_then(|base| base.local.clone());
        if !entry.is_pruned
            && (item.has(Attr::Visible)
                || entry.starts_visible.is_some_and(|start| visible == Some(fingerprint::of_flag(start))))
        {
            entry.starts_visible = None;
        }
        let managed: HashSet<_> = item.attrs.keys().chain([&Attr::Visible]).map(Attr::to_string).collect();
        let versions = |attr| self.survey.local.history.versions(&item.address, Some(attr));
        for attr in item.attrs.keys().copied().chain([Attr::Visible]) {
            let key = attr.to_string();
            let [old, new] =
                [&entry.bases, &own.bases].map(|bases| bases.get(&key).and_then(|base| base.local.as_ref()));
            // A value that the files give for the first time replaces Moodle's own, and other files may lack it too.
            let none = String::new();
            let is_first = attr != Attr::Visible
                && entry.descents.contains_key(CREATION)
                && compared.is_some_and(|own| own.changes.contains_key(&attr));
            let old = old.or(is_first.then_some(&none));
            if let Some((old, new)) =
                old.zip(new).filter(|(old, new)| old != new && is_agreed(&key) && !Setting::is_secret(&key))
            {
                let (descent, sides) =
                    (entry.descents.entry(key).or_default(), compared.map(|own| [&*own.found, &*own.wanted]));
                if compared.and_then(|own| own.base(attr)).is_some_and(|base| !base.ours) {
                    descent.note_takeover();
                }
                descent.note([old, new], versions(attr), attr, sides);
                let merge = compared
                    .and_then(|own| own.base(attr))
                    .or(own.base(attr))
                    .and_then(|base| base.before_merge.as_ref());
                merge
                    .filter(|merge| merge.local != *new)
                    .into_iter()
                    .for_each(|merge| descent.note_merge(merge, item, attr));
            }
        }
        // The versions that a value was pushed from may never be committed, or be rebased away.
        for attr in item.attrs.keys().filter(|attr| is_agreed(&attr.to_string())) {
            let (history, descent) = (&*self.survey.local.history, entry.descents.get_mut(&attr.to_string()));
            if let Some(descent) =
                descent.filter(|own| !own.has_come_back() && own.standing(history) >= Standing::Uncertain)
            {
                Some(versions(*attr))
                    .filter(|own| history.standing(own) == Standing::Included)
                    .into_iter()
                    .for_each(|own| descent.note_versions(own));
            }
        }
        for (attr, base) in own.bases {
            match entry.bases.get_mut(&attr) {
                // An edit that a push has kept is no news to the next clone.
                Some(shared) if !is_agreed(&attr) => {
                    shared.kept = if shared.local == base.local { base.kept } else { Vec::new() }
                }
                Some(_) if !managed.contains(&attr) || base.local.is_none() => {}
                None if !is_agreed(&attr) && base.questions.is_empty() => {}
                _ => drop(entry.bases.insert(attr, for_others(base))),
            }
        }
        Ok(())
    }

    /// Stores the record in the course, if it has anything new for other clones, and ends the push's turn.
    /// Call it however the push has ended.
    pub async fn store_record(&mut self) -> Result<()> {
        self.note_names();
        let is_news = |survey: &Survey| match &survey.stored {
            Some((_, stored)) => survey.record.differs_from(stored),
            None => !survey.record.entries.is_empty(),
        };
        let (driver, course) = (self.backend.driver, self.survey.course());
        let is_to_hide = self.survey.shown_record().is_some() && driver.abilities().sets_values;
        let is_due = !self.survey.is_foreign && (is_news(&self.survey) || is_to_hide);
        let outcome = async {
            if is_due {
                self.save()?;
                self.claim_turn().await?;
                self.write_record(&[], None).await?;
            }
            Ok(())
        };
        let outcome = outcome.await;
        self.turn.end(driver, course, is_due && outcome.is_ok()).await;
        outcome?;
        self.survey.record.is_ahead = false;
        (self.keep)(&self.survey.record)
    }

    /// Stores the record before a write that takes several requests, with the entries of what is about to be created.
    pub(super) async fn announce(&mut self, new: Vec<Entry>) -> Result<()> {
        match self.turn.page() {
            Some(_) => self.write_record(&new, Some(self.turn.name())).await,
            None => Ok(()),
        }
    }

    pub(super) async fn announce_questions(&mut self, steps: &[Step]) -> Result<()> {
        let rearranged = steps.iter().filter_map(|step| {
            let Step::Update { comparison, decision } = step else { return None };
            let found = comparison.found.questions().filter(|_| decision.send.contains(&Attr::Questions))?;
            let is_same = decision.questions.iter().map(|own| own.id).eq(found.list.iter().map(|own| own.id));
            // Whoever finishes an announced write takes Moodle's arrangement for that write's, and not for a colleague's.
            let is_undisputed =
                || comparison.merge_questions(false).is_none_or(|merge| merge.disputes.is_empty());
            (!is_same
                && !found.list.is_empty()
                && (!decision.hold.contains(&Attr::Questions) || is_undisputed()))
            .then(|| Some(comparison.id()))
        });
        let rearranged: HashSet<_> = rearranged.collect();
        if rearranged.is_empty() {
            return Ok(());
        }
        for entry in self.survey.record.entries.iter_mut().filter(|entry| rearranged.contains(&entry.id)) {
            entry.unfinished.get_or_insert(Unfinished::Questions);
        }
        self.announce(Vec::new()).await
    }

    async fn write_record(&mut self, new: &[Entry], name: Option<String>) -> Result<()> {
        let mut attempts = 0;
        while let Err(error) = self.write_record_once(new, name.clone()).await {
            if error.fault != Fault::Transient || !self.backend.driver.back_off(attempts).await {
                return Err(Error {
                    message: format!("cannot store mdl's record in the course: {error}"),
                    ..error
                });
            }
            attempts += 1;
        }
        Ok(())
    }

    async fn write_record_once(&mut self, new: &[Entry], name: Option<String>) -> Result<()> {
        let (driver, course) = (self.backend.driver, self.survey.course());
        if name.is_none() {
            self.read_tree().await?;
            self.note_names();
        }
        let mut page = self.turn.page().filter(|&page| self.survey.tree.get(page).is_some());
        if page.is_none() {
            let now = storage::read(driver, course, &self.survey.tree).await?;
            page = now.as_ref().map(|(page, _)| *page);
            self.survey.catch_up(now);
        }
        if page.is_some() || driver.abilities().creates {
            let mut record = self.survey.record.clone();
            let addresses: HashSet<_> = new.iter().map(|entry| &entry.address).collect();
            let is_in_moodle = |entry: &Entry| entry.id.is_some_and(|id| self.survey.tree.get(id).is_some());
            record.entries.retain(|entry| is_in_moodle(entry) || !addresses.contains(&entry.address));
            record.entries.extend_from_slice(new);
            let page = page.and_then(|page| self.survey.tree.get(page));
            let (page, record) = storage::write(driver, page, &record, name).await?;
            if driver.abilities().sets_values {
                self.survey.tree.set_visible(page, false);
            }
            self.survey.stored = Some((page, record));
        }
        Ok(())
    }

    /// Waits while another push is at work, and then reads the course again. A push on save takes no turn itself.
    pub async fn wait_for_others(&mut self) -> Result<()> {
        let driver = self.backend.driver;
        if self.restructures() && self.turn.is_another_at_work(&self.survey.tree) {
            self.take_turn().await?;
        } else if self.options.is_on_save
            && driver.abilities().creates
            && self.turn.wait(driver, self.survey.course()).await?.2
        {
            self.survey = self.survey.read_again(driver).await?;
            self.survey.is_on_save = true;
        }
        Ok(())
    }

    /// Call it before the first write. Says whether the course had changed, so that it has been surveyed again.
    pub async fn take_turn(&mut self) -> Result<bool> {
        let is_outdated = self.claim_turn().await?;
        if is_outdated {
            let (turn, driver) = (self.turn, self.backend.driver);
            self.survey = turn.during(driver, self.survey.course(), self.survey.read_again(driver)).await??;
        }
        self.survey.refuse_if_foreign()?;
        Ok(is_outdated)
    }

    /// Says whether the course has changed since it was surveyed.
    async fn claim_turn(&mut self) -> Result<bool> {
        let (driver, course) = (self.backend.driver, self.survey.course());
        self.survey.refuse_if_foreign()?;
        if self.turn.page().is_some() || !driver.abilities().creates {
            return Ok(false);
        }
        let (empty, mut is_outdated) = (CourseRecord::new(driver.base_url(), course), false);
        loop {
            let known = self.survey.stored.as_ref().map(|(page, _)| *page);
            let Some(claim) = self.turn.claim(driver, &empty, known, &self.survey.tree).await? else {
                return Ok(is_outdated);
            };
            let now = match claim.is_new {
                true => Some((claim.page, empty.clone())),
                false => storage::read(driver, course, &claim.tree).await?,
            };
            let Some(tree) = self.turn.confirm(driver, course, &claim).await? else {
                is_outdated = true;
                continue;
            };
            is_outdated |= claim.has_waited
                || !claim.is_new && now != self.survey.stored
                || !activities(&tree).eq(activities(&self.survey.tree));
            if let Some(page) = tree.get(claim.page).filter(|page| self.survey.tree.get(page.id).is_none()) {
                self.survey.tree.insert(page.clone(), None);
            }
            self.survey.catch_up(now);
            return Ok(is_outdated);
        }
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

/// Without chapters, which not every tree has.
fn activities(tree: &Tree) -> impl Iterator<Item = &Node> {
    tree.nodes().iter().filter(|node| node.kind != Kind::CHAPTER && !is_record_page(node))
}

impl Survey {
    /// Takes in what other clones have stored since, where this one has changed nothing.
    fn catch_up(&mut self, now: Option<storage::Stored>) {
        let empty = CourseRecord::new(String::new(), self.course());
        if let Some((_, now)) = now.as_ref().filter(|(_, now)| now.is_of(&self.record.site, empty.course)) {
            self.record.catch_up(self.stored.as_ref().map_or(&empty, |(_, before)| before), now.clone());
        }
        self.stored = now;
    }

    pub fn refuse_if_foreign(&self) -> Result<()> {
        if !self.is_foreign {
            return Ok(());
        }
        let mut names = self.record.entries.iter().map(|entry| &entry.name).filter(|name| !name.is_empty());
        let message = format!(
            "course {} is kept from other files, which have nothing in common with these, such as \"{}\"",
            self.course(),
            names.next().map_or("", String::as_str)
        );
        Err(Error::new(Fault::Refused, message).hint(
            "correct `course` in mdl.toml; if it is the right one, say of any one file which activity it is, with `mdl adopt`",
        ))
    }
}
