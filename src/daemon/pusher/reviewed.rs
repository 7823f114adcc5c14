//! Shows what a push would do, and lets a button do only what was shown.

use mdl_base::diagnostic::{Diagnostic, Severity};
use mdl_core::PushMode;

use super::Pusher;
use crate::compile::Key;
use crate::preview::Plan;
use crate::sync::{self, Forecast, Note, NoteKind, Status, Target};

impl Pusher {
    /// What a push of the whole course would do.
    pub(super) async fn plan(&mut self) -> Result<Plan, Diagnostic> {
        let syncer = self.syncer.clone()?;
        self.wait_for_build(|build| build.compiling.is_empty()).await;
        syncer.target.iter().for_each(Target::forget);
        let build = self.build.clone();
        let items: Vec<_> = build.items().collect();
        let forecast = Forecast::read(&syncer, &items, PushMode::Careful.into()).await;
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
        items.into_iter().zip(statuses).for_each(|(item, status)| self.learn(item, status));
        self.are_places_due = true;
        Ok(Plan { notes, first_seen, writes, digest })
    }

    /// Gives the new plan, and pushes nothing, if that has other `writes`.
    pub(super) async fn push_plan(&mut self, writes: u64) -> Option<Result<Plan, Diagnostic>> {
        let digest = match self.plan().await {
            Ok(plan) if plan.writes == Some(writes) => plan.digest,
            other => return Some(other),
        };
        let has_changed = self.push_this_build(self.all_keys(), PushMode::Careful.into(), Some(digest)).await;
        if has_changed { Some(self.plan().await) } else { None }
    }

    pub(super) async fn diff(&mut self, key: &Key) -> Result<String, Diagnostic> {
        let status = self.read_again(key).await?;
        self.diffed.insert(key.clone(), status.edits_in_moodle());
        Ok(sync::diff(&*self.syncer.clone()?, &status).await?)
    }

    /// Overwrites only those edits that Moodle had at the last diff, or else when the badge was drawn.
    pub(super) async fn overwrite(&mut self, key: Key) {
        let seen = self.diffed.remove(&key).or(self.known.get(&key).map(Status::edits_in_moodle));
        let objection = match self.read_again(&key).await {
            Ok(status) if seen.is_none_or(|seen| seen == status.edits_in_moodle()) => {
                return self.push_on_command(vec![key], PushMode::Force).await;
            }
            Ok(_) => "it was edited in Moodle again; look at the Diff first".into(),
            Err(error) => error.to_string(),
        };
        if let Some(item) = self.build.find(&key) {
            self.tell(item, format!("not overwritten, since {objection}"), false);
        }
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
