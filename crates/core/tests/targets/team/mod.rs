//! Three teachers share files and one course with grades. They push before they have pulled, from old checkouts and
//! fresh copies, with and without git, and at the same moment.

mod files;
mod git;

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use files::{Edit, File, Files, number_in};
use futures_util::future::join_all;
use mdl_core::identity::{History, Identity};
use mdl_core::{Kind, PushMode, RemoteId};

use crate::clone::{Command, Disk, Listed, NoHistory, Report};
use crate::faults::{Faults, Injection};
use crate::moodle::Moodle;
use crate::oracle::{Verdict, require};
use crate::steps::Tally;
use crate::time::Time;

struct Teacher {
    files: Files,
    /// The commit that the files come from, and the edits since, which cannot be shared before a pull.
    at: usize,
    own: Vec<(usize, Edit)>,
    fetched: usize,
    has_git: bool,
    disk: Disk,
}

pub struct Team<'a> {
    random: Rng,
    time: Time,
    commits: Vec<Files>,
    teachers: Vec<Teacher>,
    moodle: Mutex<Moodle>,
    /// For each item, the file as it was when its text, and its visibility, were last written.
    written: HashMap<RemoteId, [Option<File>; 2]>,
    /// For each item, the files that it has been, and the texts that it has had.
    pasts: HashMap<RemoteId, (Vec<usize>, Vec<String>)>,
    /// The items whose text was pushed from a commit.
    from_commits: Vec<RemoteId>,
    /// Who has found which part of an item to be as their files had it, since it was last written.
    met: Vec<(usize, RemoteId, usize)>,
    edits: usize,
    tally: &'a mut Tally,
    pub log: Vec<String>,
}

impl<'a> Team<'a> {
    pub fn new(seed: u64, tally: &'a mut Tally) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut files = Files { weeks: Vec::new(), numbers_names: random.bool(), edits: BTreeSet::new() };
        (1..=3).for_each(|number| files.apply(number, Edit::AddWeek { at: number, rewords: false }));
        let teacher = |has_git| Teacher {
            files: files.clone(),
            at: 0,
            own: Vec::new(),
            fetched: 0,
            has_git,
            disk: Disk::default(),
        };
        let teachers = [true, random.bool(), random.bool()].map(teacher).into();
        let (time, moodle, (written, pasts, from_commits, log)) =
            (Time::new(seed), Moodle::new(1).into(), Default::default());
        Self {
            random,
            time,
            commits: vec![files],
            teachers,
            moodle,
            written,
            pasts,
            from_commits,
            met: Vec::new(),
            edits: 3,
            tally,
            log,
        }
    }

    fn count(&mut self, event: &'static str) {
        *self.tally.entry(event).or_default() += 1;
    }

    pub fn step(&mut self) -> Verdict {
        let (who, prunes) = (self.random.usize(..self.teachers.len()), self.random.u8(..4) == 0);
        match self.random.u8(..40) {
            0..12 => self.edit(who),
            12..20 => self.pull(who),
            20 => self.check_out_older(who),
            21 => {
                self.teachers[who].disk = Disk::default();
                self.log.push(format!("{who} has a fresh copy"));
            }
            22..25 => {
                let mut moodle = self.moodle.lock().unwrap();
                let assignments: Vec<_> =
                    moodle.things.values_mut().filter(|thing| thing.kind == Kind::ASSIGN).collect();
                self.random.choice(assignments).into_iter().for_each(|thing| thing.is_graded = true);
            }
            25..28 => _ = self.push(&[who, (who + 1) % 3], prunes, None)?,
            28..30 => self.cut_off_and_finish(who)?,
            _ => _ = self.push(&[who], prunes, None)?,
        }
        Ok(())
    }

    fn edit(&mut self, who: usize) {
        let teacher = &mut self.teachers[who];
        let edit = teacher.files.random_edit(&mut self.random);
        self.edits += 1;
        teacher.files.apply(self.edits, edit);
        teacher.own.push((self.edits, edit));
        self.log.push(format!("{who} makes edit {}: {edit:?}", self.edits));
        if teacher.at + 1 == self.commits.len() && self.random.bool() {
            self.pull(who);
        }
    }

    /// And shares what is its own.
    fn pull(&mut self, who: usize) {
        let teacher = &mut self.teachers[who];
        for (number, edit) in std::mem::take(&mut teacher.own) {
            let mut files = self.commits.last().unwrap().clone();
            files.apply(number, edit);
            self.commits.push(files);
        }
        (teacher.at, teacher.fetched) = (self.commits.len() - 1, self.commits.len() - 1);
        teacher.files = self.commits[teacher.at].clone();
        self.log.push(format!("{who} is at commit {}", teacher.at));
    }

    /// Without git, a clone that has pushed newer files cannot tell older ones from an edit, so those come as a fresh copy.
    fn check_out_older(&mut self, who: usize) {
        self.pull(who);
        let teacher = &mut self.teachers[who];
        teacher.at = self.random.usize(teacher.at.saturating_sub(6)..=teacher.at);
        teacher.files = self.commits[teacher.at].clone();
        if !teacher.has_git || self.random.bool() {
            teacher.disk = Disk::default();
        }
        self.log.push(format!(
            "{who} goes back to commit {}, with {} records",
            teacher.at,
            teacher.disk.records.len()
        ));
        self.count("old checkouts");
    }

    fn history(&self, teacher: &Teacher) -> Arc<dyn History> {
        let commits = |last: usize| self.commits[..=last].iter().map(Files::listed).collect::<Vec<_>>();
        let mut checked_out = commits(teacher.at);
        checked_out.extend((!teacher.own.is_empty()).then(|| teacher.files.listed()));
        let git =
            git::Git { checked_out, is_committed: teacher.own.is_empty(), fetched: commits(teacher.fetched) };
        if teacher.has_git { Arc::new(git) } else { Arc::new(NoHistory) }
    }

    fn push(&mut self, who: &[usize], prunes: bool, fault: Option<Injection>) -> Result<Vec<Report>, String> {
        let (before, faults) = (self.moodle.lock().unwrap().clone(), Faults::new(fault));
        let bound: Vec<Vec<_>> =
            self.teachers.iter().map(|teacher| teacher.disk.bindings.keys().copied().collect()).collect();
        let listed: Vec<_> = self.teachers.iter().map(|teacher| teacher.files.listed()).collect();
        let histories: Vec<_> = self.teachers.iter().map(|teacher| self.history(teacher)).collect();
        let delay = Duration::from_millis(self.random.u64(..3).pow(3) * 80);
        let (moodle, time, faults) = (&self.moodle, &self.time, &faults);
        let pushers =
            self.teachers.iter_mut().zip(histories).enumerate().filter(|(index, _)| who.contains(index));
        let pushes = pushers.map(|(index, (teacher, history))| async move {
            time.sleep(delay * u32::from(index != who[0])).await;
            let command = Command::new(moodle, &mut teacher.disk, teacher.files.listed(), faults, time);
            command.of_clone(index, history).push(PushMode::Careful, prunes).await
        });
        let reports = time.run(join_all(pushes));
        let mut after = self.moodle.lock().unwrap().clone();
        let problems: Vec<_> = reports.iter().map(|report| &report.problems).collect();
        let has_git: Vec<_> = who.iter().map(|&who| self.teachers[who].has_git).collect();
        self.log.push(format!(
            "{who:?} push, with git {has_git:?}, pruning {prunes}, {:?}: {problems:?}\n   {after}",
            faults.hit()
        ));
        let (writes, mut now) = (after.log.split_off(before.log.len()), before);
        let mut writers: Vec<_> = writes.iter().map(|(who, ..)| who).collect();
        writers.dedup();
        require(writers.len() <= who.len(), "two pushes wrote at the same time")?;
        for (who, id, new) in writes {
            let old = now.things.insert(id, new);
            self.check_write(who, !bound[who].contains(&id), id, old.as_ref(), &now)?;
        }
        for (&who, (&id, thing)) in
            who.iter().flat_map(|who| now.things.iter().map(move |thing| (who, thing)))
        {
            let is_own = |file: &&Listed| {
                file.text.as_deref().is_some_and(|text| number_in(text) == number_in(&thing.text.stored))
            };
            if let Some(file) = listed[who].iter().find(is_own) {
                let same =
                    [file.text.as_ref() == Some(&thing.text.stored), file.visible == Some(thing.visible)];
                self.met.extend((0..2).filter(|&part| same[part]).map(|part| (who, id, part)));
            }
        }
        self.count(if who.len() > 1 { "pushes at the same time" } else { "pushes" });
        let problems = reports.iter().flat_map(|report| &report.problems);
        for problem in problems.cloned().collect::<Vec<_>>() {
            self.count(if problem.contains("MayBe") { "doubts" } else { "other holds" });
        }
        Ok(reports)
    }

    /// The rules. They use none of mdl's own comparison.
    fn check_write(
        &mut self,
        who: usize,
        is_fresh: bool,
        id: RemoteId,
        old: Option<&crate::moodle::Thing>,
        now: &Moodle,
    ) -> Verdict {
        let (teacher, new) = (&self.teachers[who], &now.things[&id]);
        let Some(number) = number_in(&new.text.stored) else { return Ok(()) };
        let file = teacher.files.all().find(|file| file.number == number).cloned();
        let (numbers, texts) = self.pasts.entry(id).or_default();
        let has_had = numbers.iter().any(|number| teacher.files.edits.contains(&(number / 10)));
        let was_committed = self.from_commits.contains(&id);
        if old.is_none_or(|old| old.text != new.text) {
            self.from_commits.retain(|own| *own != id);
            self.from_commits.extend((teacher.has_git && teacher.own.is_empty()).then_some(id));
        }
        let was_pushed = texts.contains(&new.text.stored);
        let earlier_texts = texts.concat();
        numbers.push(number);
        texts.push(new.text.stored.clone());
        let Some((old, was)) = old.and_then(|old| Some((old, number_in(&old.text.stored)?))) else {
            // One that was rewritten in place may still be the old file for this clone.
            let is_own = |id: &&RemoteId| {
                self.pasts.get(id).is_some_and(|(numbers, _)| numbers.iter().all(|own| *own == number))
            };
            let twins = now.things.iter().filter(|(id, thing)| thing.visible && is_own(id)).count();
            self.written.insert(id, [file.clone(), file]);
            return require(twins <= 1, format!("file {number} is there twice, now as {id}"));
        };
        if was != number {
            // A file that is rewritten under its path and name is the same activity, if that has no grades.
            let is_rewritten = old.name == new.name && teacher.files.all().all(|file| file.number != was);
            let is_new =
                now.things.values().filter(|thing| number_in(&thing.text.stored) == Some(number)).count()
                    == 1;
            let rule = if old.is_graded { "a grade has moved" } else { "an activity has become another" };
            require(
                is_rewritten && is_new && (has_had || is_fresh) && !old.is_graded,
                format!("{rule}: {id} was {was}, and is {number}"),
            )?;
            self.written.insert(id, [file.clone(), file]);
            self.count("rewritten in place");
            return Ok(());
        }
        let Some(file) = file else {
            return require(has_had, format!("a colleague's {id} was pruned"));
        };
        let base = self.commits[teacher.at].all().find(|own| own.number == number).cloned();
        let has_own_edit = |part: usize| teacher.own.iter().any(|(edit, _)| file.edits[part].contains(edit));
        let [has_own_text, has_own_switch] = [0, 1].map(has_own_edit);
        // Nothing tells a version that was never pushed from an edit, but a clone's own record or git on both sides.
        let is_blind = is_fresh && !(teacher.has_git && was_committed);
        for (part, is_changed) in
            [old.text != new.text, old.visible != new.visible].into_iter().enumerate().filter(|(_, is)| *is)
        {
            let Some(last) =
                self.written.get_mut(&id).and_then(|written| written[part].replace(file.clone()))
            else {
                continue;
            };
            // An edit that was rebased may touch other files than it did.
            let is_informed = is_changed && last.edits[part].is_subset(&teacher.files.edits);
            let has_all_words = last.words.iter().all(|word| file.words.contains(word));
            let is_back = |word: &&String| !last.words.contains(word) && file.words.contains(word);
            let back: Vec<_> = base.iter().flat_map(|base| &base.words).filter(is_back).collect();
            let keeps_words = has_all_words && back.is_empty();
            // A word that came and went between two pushes was never in Moodle.
            let was_never_sent = has_all_words && !back.iter().any(|word| earlier_texts.contains(*word));
            let is_same_base = base.as_ref().is_some_and(|base| base.words == last.words);
            // Newer edits that cancel out, and that no push has seen apart, leave no trace.
            let is_traceless = !was_pushed
                && self.commits[..=teacher.at].iter().flat_map(Files::all).any(|own| own.words == last.words);
            // Those that were pushed apart do not either, if these files went on from the very same words.
            let mut history = self.commits[..=teacher.at].iter().rev().flat_map(Files::all);
            let common = history.find(|own| own.number == number && own.edits[0].is_subset(&last.edits[0]));
            let goes_on = common.is_some_and(|own| own.words == last.words);
            let is_new_edit =
                [has_own_text && (keeps_words || is_same_base) || is_traceless || goes_on, has_own_switch]
                    [part];
            // Without git, whatever files follow on ones that were in sync are an edit.
            let was_in_sync = !teacher.has_git && self.met.contains(&(who, id, part));
            self.met.retain(|met| (met.1, met.2) != (id, part));
            if !is_informed && !is_new_edit && (was_in_sync || is_blind && (!was_pushed || part == 1)) {
                *self.tally.entry("older versions that nothing told from an edit").or_default() += 1;
            } else if !is_informed && !is_new_edit && part == 0 && has_own_text && was_never_sent {
                *self.tally.entry("words that came and went between two pushes").or_default() += 1;
            } else {
                require(
                    is_informed || is_new_edit,
                    format!("a newer edit was undone: part {part} of {id}, by {who}"),
                )?;
            }
        }
        Ok(())
    }

    /// Another clone with the same files goes on where a push was killed.
    fn cut_off_and_finish(&mut self, who: usize) -> Verdict {
        self.converge()?;
        (0..2).for_each(|_| self.edit(0));
        self.pull(0);
        self.answer(0);
        let other = 1 + who % 2;
        self.pull(other);
        (self.teachers[other].has_git, self.teachers[other].disk) = (true, Disk::default());
        let (trial, faults, mut disk) =
            (Mutex::new(self.moodle.lock().unwrap().clone()), Faults::new(None), Disk::default());
        let command =
            Command::new(&trial, &mut disk, self.teachers[other].files.listed(), &faults, &self.time);
        let report = self
            .time
            .run(command.of_clone(other, self.history(&self.teachers[other])).push(PushMode::Careful, false));
        if report.has_kept || !report.problems.is_empty() {
            return Ok(());
        }
        let kill = Injection::kill(&mut self.random);
        self.push(&[0], false, Some(kill))?;
        self.answer(other);
        let problems = self.push(&[other], false, None)?.remove(0).problems;
        self.count("pushes that another clone finished");
        require(problems.is_empty(), "another clone could not finish the push")?;
        self.check_converged(other)
    }

    /// Says which activity each file is that mdl asks about.
    fn answer(&mut self, who: usize) {
        let (faults, history) = (Faults::new(None), self.history(&self.teachers[who]));
        let (listed, teacher) = (self.teachers[who].files.listed(), &mut self.teachers[who]);
        for _ in 0..listed.len() {
            let command = Command::new(&self.moodle, &mut teacher.disk, listed.clone(), &faults, &self.time)
                .of_clone(who, history.clone());
            let mut survey = self.time.run(command.survey()).unwrap();
            let is_held =
                |file: &&Listed| matches!(survey.identity(&file.address), Some(Identity::Unclear(_)));
            let Some(file) = listed.iter().filter(is_held).max_by_key(|file| file.text.is_some()) else {
                break;
            };
            let moodle = self.moodle.lock().unwrap();
            let own = file.text.as_deref().and_then(number_in);
            let item = moodle
                .things
                .iter()
                .rfind(|(_, thing)| own.is_some() && number_in(&thing.text.stored) == own);
            survey.assign(&file.address, item.map(|(id, _)| *id));
            teacher.disk.records.insert(moodle.course, survey.own_record());
            self.log.push(format!("{who} says that {} is {:?}", file.address, item.map(|(id, _)| id)));
        }
    }

    /// With everything pulled, the teacher who has git answers what mdl asks and forces what is in dispute.
    pub fn converge(&mut self) -> Verdict {
        [1, 2, 0].into_iter().for_each(|who| self.pull(who));
        self.answer(0);
        if !self.push(&[0], true, None)?[0].problems.is_empty() {
            self.count("forced in the end");
        }
        let (faults, history, teacher) =
            (Faults::new(None), self.history(&self.teachers[0]), &mut self.teachers[0]);
        let command =
            Command::new(&self.moodle, &mut teacher.disk, teacher.files.listed(), &faults, &self.time);
        let problems = self.time.run(command.of_clone(0, history).push(PushMode::Force, false)).problems;
        self.log.push(format!("0 forces: {problems:?}\n   {}", self.moodle.lock().unwrap()));
        for (id, thing) in &self.moodle.lock().unwrap().things {
            let file =
                self.teachers[0].files.all().find(|file| Some(file.number) == number_in(&thing.text.stored));
            self.written.extend(file.map(|file| (*id, [Some(file.clone()), Some(file.clone())])));
        }
        self.check_converged(0)
    }

    fn check_converged(&self, who: usize) -> Verdict {
        let (moodle, listed) = (self.moodle.lock().unwrap(), self.teachers[who].files.listed());
        let is_shown = |file: &Listed| {
            moodle.things.values().any(|thing| {
                let section = thing.parent.map(|parent| &moodle.things[&parent]);
                (Some(&thing.text.stored), Some(thing.visible), &thing.name)
                    == (file.text.as_ref(), file.visible, &file.name)
                    && section.is_some_and(|section| {
                        section.visible && section.name == listed[file.parent.unwrap()].name
                    })
            })
        };
        let missing = listed.iter().find(|file| file.text.is_some() && !is_shown(file));
        require(
            missing.is_none(),
            format!("Moodle differs from the files: {:?}", missing.map(|file| &file.address)),
        )
    }
}
