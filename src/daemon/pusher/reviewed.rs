//! Shows what a push would do, and lets a button do only what was shown.

use mdl_base::diagnostic::{Diagnostic, Severity};
use mdl_core::PushMode;

use super::Pusher;
use super::send::Job;
use crate::compile::{Key, Placed};
use crate::preview::QuestionResult;
use crate::preview::{Extent, Plan};
use crate::sync::{self, Forecast, Note, NoteKind, Status, Target};

impl Pusher {
    /// What a push would do.
    pub(super) async fn plan(&mut self, extent: &Extent) -> Result<(Plan, Job), Diagnostic> {
        let mut syncer = self.syncer.clone()?;
        self.wait_for_build(|build| build.compiling.is_empty()).await;
        syncer.target.iter().for_each(Target::forget);
        let build = self.build.clone();
        let (mut items, mut kept): (Vec<_>, _) = (build.items().collect(), Vec::new());
        if let Extent::Shown(key) = extent {
            let is_inside = |item: &Placed<'_>, key: &Key| {
                item.parents().chain([*item]).any(|own| own.module.key == *key)
            };
            items.retain(|item| key.as_ref().is_none_or(|key| is_inside(item, key)));
            let named: Vec<_> = key.iter().map(|key| key.path.to_path_buf()).collect();
            let mut own = self.own_syncer()?;
            kept = sync::choose_shown(&mut own, &mut items, &named).await?;
            syncer = own.into();
        } else if let Extent::Hidden(key) = extent {
            items.retain(|item| item.module.key == *key);
            let mut own = self.own_syncer()?;
            own.hidden = items.first().map(|item| item.module.address.clone());
            syncer = own.into();
        } else if let Extent::Module(key, _) = extent {
            items = sync::with_new_parents(&syncer, build.find(key).into_iter().collect()).await?;
        }
        let forecast = Forecast::read(&syncer, &items, extent.mode().into()).await;
        syncer.site.tidy().await;
        let Forecast { statuses, mut notes, first_seen, writes, digest } = forecast?;
        // In a terminal, the build's diagnostics say this.
        for note in &mut notes {
            let Some(item) = note.key.as_ref().and_then(|key| build.find(key)) else { continue };
            let loss = item.diagnostics().find(|problem| problem.severity == Severity::Loss);
            match (note.kind, item.error().or(note.problem.as_ref()), loss) {
                (NoteKind::Failed, Some(error), _) => note.words = format!("would not be sent: {error}"),
                (NoteKind::ToCreate | NoteKind::ToPush, _, Some(loss)) => {
                    note.words += &format!(", but {loss}")
                }
                _ => {}
            }
        }
        notes.extend(build.outline.problems.iter().filter(|problem| problem.is_error()).map(Note::of_error));
        notes.extend(sync::exposure_notes(&syncer, &build).await);
        let words = "stays hidden, since somebody has hidden it; its own page can show it";
        notes.extend(kept.into_iter().map(|label| Note {
            key: None,
            label,
            kind: NoteKind::Kept,
            words: words.into(),
            problem: None,
        }));
        let keys = items.iter().map(|item| item.module.key.clone()).collect();
        // The statuses of a showing or hiding count that as an edit.
        if matches!(extent, Extent::Course) {
            items.into_iter().zip(statuses).for_each(|(item, status)| self.learn(item, status));
            self.are_places_due = true;
        }
        Ok((
            Plan { extent: extent.clone(), notes, first_seen, writes },
            Job { syncer, keys, confirmed: Some(digest) },
        ))
    }

    /// Gives the new plan, and pushes nothing, if that has other `writes`.
    pub(super) async fn push_plan(
        &mut self,
        extent: &Extent,
        writes: u64,
    ) -> Option<Result<Plan, Diagnostic>> {
        if let Extent::Module(key, PushMode::Force) = extent
            && let Err(error) = self.refuse_unseen(key).await
        {
            return Some(Err(error));
        }
        let mut planned = self.plan(extent).await;
        if let Ok((plan, job)) = &planned
            && plan.writes == Some(writes)
        {
            if !self.push_this_build(job, extent.mode()).await {
                return None;
            }
            planned = self.plan(extent).await;
        }
        Some(planned.map(|(plan, _)| plan))
    }

    pub(super) async fn diff(&mut self, key: &Key) -> Result<String, Diagnostic> {
        let status = self.read_again(key).await?;
        self.diffed.insert(key.clone(), status.edits_in_moodle());
        Ok(sync::whole_diff(&*self.syncer.clone()?, &status).await?)
    }

    pub(super) async fn results(&self, key: &Key) -> Result<Vec<QuestionResult>, Diagnostic> {
        let quiz = self.build.find(key).ok_or_else(|| Diagnostic::error("its file is gone"))?;
        let results = sync::results(&*self.syncer.clone()?, quiz).await?;
        let one = |own: sync::QuestionResult| QuestionResult { lines: own.lines(), questions: own.questions };
        Ok(results.into_iter().map(one).collect())
    }

    /// Gives the plan, and pushes nothing, if that moves or shows anything, or overwrites more than is in dispute.
    pub(super) async fn push_module(&mut self, key: Key, mode: PushMode) -> Option<Plan> {
        let is_forced = mode == PushMode::Force;
        if is_forced && let Err(error) = self.refuse_unseen(&key).await {
            self.tell(self.build.find(&key)?, format!("not overwritten, since {error}"), false);
            return None;
        }
        let undoes_more =
            is_forced && self.known.get(&key).is_some_and(|status| !status.decision.keep.is_empty());
        if !undoes_more && self.sync_view.borrow().target.is_none() {
            self.push_on_command(vec![key], mode).await;
            return None;
        }
        let extent = Extent::Module(key.clone(), mode);
        match self.plan(&extent).await {
            Ok((plan, job)) => {
                let moves = plan.notes.iter().any(|note| note.kind == NoteKind::ToMove);
                let is_plain = !undoes_more && !moves && plan.first_seen.is_empty();
                if !is_plain {
                    return Some(plan);
                }
                if self.push_this_build(&job, mode).await {
                    return self.plan(&extent).await.ok().map(|(plan, _)| plan);
                }
            }
            Err(error) => self.tell(self.build.find(&key)?, format!("failed: {error}"), false),
        }
        None
    }

    /// Fails if Moodle has other edits than at the last diff, or else when the badge was drawn.
    pub(super) async fn refuse_unseen(&mut self, key: &Key) -> Result<(), Diagnostic> {
        let seen = self.diffed.remove(key).or(self.known.get(key).map(Status::edits_in_moodle));
        let now = self.read_again(key).await?.edits_in_moodle();
        if seen.is_some_and(|seen| seen != now) {
            return Err(Diagnostic::error("it was edited in Moodle again; look at the Diff first"));
        }
        Ok(())
    }

    async fn read_again(&mut self, key: &Key) -> Result<Status, Diagnostic> {
        let (syncer, build) = (self.syncer.clone()?, self.build.clone());
        let item = build.find(key).ok_or_else(|| Diagnostic::error("the module is gone"))?;
        syncer.target.iter().for_each(Target::forget);
        let status = sync::dry_run(&syncer, &[item], PushMode::Careful).await?.remove(0);
        self.learn(item, status.clone());
        status.error.clone().map_or(Ok(status), Err)
    }
}
