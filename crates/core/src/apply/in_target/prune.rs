//! Hides what is left of files that are gone or private, and takes it back when they return.

use super::Run;
use crate::apply::{Event, Report};
use crate::identity::descent::{Descent, PRUNING, RETURN};
use crate::identity::{Removed, hidden_by_us};
use crate::{Action, Attr, Destination, Error, Fault, Kind, RemoteId, Result, Update, Value};

impl Run<'_> {
    /// Hides what is left of files that are gone or private. A section stays while students see anything in it.
    pub async fn prune(&mut self, actions: &[Action], report: Report<'_>) -> Result<()> {
        let planned =
            |action: &Action| if let Action::Prune(own) = action { Some(own.node.id) } else { None };
        let planned: Vec<_> = actions.iter().filter_map(planned).collect();
        if planned.is_empty() || !self.options.prunes {
            return Ok(());
        }
        self.read_tree().await?;
        let mut due = self.survey.to_prune(self.options.mode);
        due.retain(|own| planned.contains(&own.node.id));
        self.hide_all(due, report).await
    }

    /// Keeps what is private from showing along with a section that is about to be shown.
    pub(super) async fn keep_private_hidden(
        &mut self,
        sections: &[RemoteId],
        report: Report<'_>,
    ) -> Result<()> {
        let mut private = self.survey.private();
        private.retain(|own| own.node.parent.is_some_and(|parent| sections.contains(&parent)));
        self.hide_all(private, report).await
    }

    async fn hide_all(&mut self, all: Vec<Removed>, report: Report<'_>) -> Result<()> {
        for removed in all {
            let (id, kind) = (removed.node.id, removed.node.kind);
            let hidden =
                if kind == Kind::SECTION && self.survey.tree.children(Some(id)).any(|node| node.visible) {
                    Err(Error::new(
                        Fault::Refused,
                        "the section is not hidden, since it holds activities that students see",
                    )
                    .hint("move or hide those in Moodle"))
                } else if removed.node.visible {
                    let attrs = [(Attr::Visible, Value::Flag(false))].into();
                    let update = Update { destination: Destination::Existing(id), kind, attrs };
                    async { self.backend.driver.stage(&update).await?.commit().await.map(drop) }.await
                } else if self.survey.may_come_back(&removed.node) {
                    self.backend.driver.keep_hidden(self.survey.course(), id).await
                } else {
                    Ok(())
                };
            if let Err(error) = hidden {
                report(self.failure(&removed.address, error).await?);
                continue;
            }
            let is_hidden_by_itself =
                !removed.node.visible && !self.survey.tree.is_in_hidden_section(&removed.node);
            self.survey.tree.set_visible(id, false);
            for entry in self.survey.record.entries.iter_mut().filter(|entry| entry.id == Some(id)) {
                entry.was_withheld |= is_hidden_by_itself && !entry.is_pruned && entry.was_shown();
                (entry.is_pruned, entry.starts_visible) =
                    (true, removed.node.visible.then_some(true).or(entry.starts_visible));
                entry.prunings += 1;
                let counts = [entry.prunings - 1, entry.prunings].map(|count| count.to_string());
                let versions = self.survey.local.history.versions_of_pruning(&removed.address);
                let descent = entry.descents.entry(PRUNING.into()).or_default();
                descent.note([&counts[0], &counts[1]], versions, Attr::Visible, None);
                self.survey.record.own_prunings.insert(id.slug(), entry.prunings);
            }
            self.save()?;
            report(Event::Pruned(removed));
        }
        Ok(())
    }

    /// An item whose file is back was hidden by mdl, so that is no edit to keep.
    pub(super) fn take_back_pruned(&mut self) -> Result<()> {
        let back = self.items.items.iter().filter(|item| !self.survey.misses_pruning(&item.address));
        for index in back.filter_map(|item| self.survey.index(&item.address)).collect::<Vec<_>>() {
            let entry = self.survey.entries[index].map(|slot| &mut self.survey.record.entries[slot]);
            let Some((entry, id)) =
                entry.filter(|entry| entry.is_pruned).and_then(|entry| entry.id.map(|id| (entry, id)))
            else {
                continue;
            };
            if !entry.was_pushed_hidden() {
                let mut binding = self.backend.store.binding_of(id)?.unwrap_or_default();
                binding.set(Attr::Visible, hidden_by_us());
                self.backend.store.save_binding(id, &binding)?;
                entry.bases.insert(Attr::Visible.to_string(), hidden_by_us());
            }
            entry.is_pruned = false;
            let versions = self.survey.local.history.versions(&entry.address, None);
            self.survey.record.own_prunings.remove(&id.slug());
            entry.descents.remove(RETURN);
            entry.descents.extend(Descent::of(versions).map(|own| (RETURN.into(), own)));
        }
        Ok(())
    }
}
