//! Hides and shows items by themselves, where that also hides or shows others.

use std::collections::HashSet;

use super::Run;
use crate::apply::read::read_steps;
use crate::apply::update::{Batch, update_all};
use crate::apply::{Backend, Event, Report};
use crate::plan::to_come;
use crate::{Action, Address, Attr, Course, Dispute, Item, Kind, Result};

/// A section, a subsection and a module.
const LEVELS: usize = 3;

impl Run<'_> {
    /// Shows those that are `waiting`, from the outside in, if they and what they come after have `worked`.
    pub async fn show(
        &mut self,
        actions: &[Action],
        mut waiting: HashSet<Address>,
        worked: &HashSet<Address>,
        report: Report<'_>,
    ) -> Result<()> {
        let is_selected = |address: &&Address| self.items.items.iter().any(|item| item.address == **address);
        for action in actions {
            if let Action::Show { address, after } = action
                && !after.iter().filter(is_selected).chain([address]).all(|own| worked.contains(own))
            {
                waiting.remove(address);
            }
        }
        self.show_chapters(&waiting, report).await?;
        waiting.retain(|address| self.survey.locate(address).is_some_and(|(_, kind)| kind != Kind::CHAPTER));
        for _ in 0..LEVELS {
            let due = self.due(&waiting);
            let sections: Vec<_> =
                due.iter().filter_map(|address| Some(self.survey.locate(address)?.0)).collect();
            self.keep_private_hidden(&sections, report).await?;
            self.switch(&due, report).await?;
            waiting.retain(|address| !due.contains(address));
        }
        Ok(())
    }

    /// Those that are hidden, and that nothing keeps from being shown.
    pub(super) fn due(&self, waiting: &HashSet<Address>) -> HashSet<Address> {
        let items = self.items.items.iter().filter(|item| waiting.contains(&item.address));
        let due = items.filter(|item| self.survey.due_visibility(item) == Some(true));
        due.map(|item| item.address.clone()).collect()
    }

    /// Pushes only the visibility of the `chosen` items.
    pub(super) async fn switch(&mut self, chosen: &HashSet<Address>, report: Report<'_>) -> Result<()> {
        if chosen.is_empty() {
            return Ok(());
        }
        let (survey, mode) = (&self.survey, self.options.mode);
        let chosen: Vec<_> = self.items.items.iter().filter(|item| chosen.contains(&item.address)).collect();
        // The links stay, so that nothing is shown with one that is dead.
        let bare = chosen
            .iter()
            .map(|item| survey.resolve(&Item { attrs: Default::default(), ..Item::clone(item) }));
        let (bare, mut outcomes): (Course, _) = (bare.collect(), Vec::new());
        let (steps, read_at) = read_steps(self.backend, &bare, Some(survey), mode).await?;
        let batch = Batch {
            steps,
            to_come: to_come(&bare, Some(survey), self.backend.driver.abilities()),
            mode,
            read_at,
        };
        {
            let store = survey.store(self.backend.store);
            update_all(Backend { store: &store, ..self.backend }, batch, |_, outcome| outcomes.push(outcome))
                .await;
        }
        let mut has_switched = false;
        for (item, outcome) in chosen.iter().zip(outcomes) {
            match outcome {
                Ok(outcome) if outcome.pushed.is_some() => {
                    report(Event::Switched(
                        item.address.clone(),
                        self.survey.due_visibility(item) == Some(true),
                    ));
                    has_switched |= item.kind == Kind::SECTION;
                    self.share(item, None, |attr| attr == Attr::Visible.to_string())?;
                }
                Ok(outcome) => {
                    outcome.held.iter().for_each(|held| report(Event::Held(Dispute::Visibility(held.id()))))
                }
                Err(error) => report(self.failure(&item.address, error).await?),
            }
        }
        if has_switched { self.read_tree().await } else { Ok(()) }
    }
}
