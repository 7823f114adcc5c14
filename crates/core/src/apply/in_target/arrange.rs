//! Puts what is new in its place, and makes the moves of a plan.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::Run;
use crate::apply::{Event, Report};
use crate::identity::{Change, Move};
use crate::plan::order::Arrangement;
use crate::{Action, Address, Dispute, Kind, PushMode, Result};

impl Run<'_> {
    /// The ids and neighbours are known only now. Where that would move anything else than planned, the order is held.
    fn arrangement(&self, actions: &[Action], chosen: &[Address]) -> Arrangement {
        let mut arrangement = self.survey.arrangement(chosen, self.options.mode == PushMode::Force);
        let movable = |action: &Action| match action {
            Action::Create(address) => Some(self.survey.locate(address)?.0),
            Action::Move { step, .. } => Some(step.node.id),
            _ => None,
        };
        let movable: HashSet<_> = actions.iter().filter_map(movable).collect();
        let unplanned = arrangement.moves.iter().filter(|step| !movable.contains(&step.node.id));
        for parent in unplanned.map(|step| step.parent).collect::<BTreeSet<_>>() {
            arrangement.hold(parent);
        }
        arrangement
    }

    /// Each item that is moved after the updates, with those whose updates have to work.
    fn late<'b>(&self, actions: &'b [Action]) -> HashMap<Address, &'b [Address]> {
        let one = |action: &'b Action| match action {
            Action::Move { step, restricted, .. } if action.is_late_move() => {
                Some((self.survey.address_of(step.node.id)?.clone(), &restricted[..]))
            }
            _ => None,
        };
        actions.iter().filter_map(one).collect()
    }

    /// Before the updates.
    pub async fn arrange(&mut self, actions: &[Action], report: Report<'_>) -> Result<()> {
        let (late, all) = (self.late(actions), self.items.items.iter().map(|item| item.address.clone()));
        let mut chosen: Vec<_> = all.filter(|own| !late.contains_key(own)).collect();
        for action in actions {
            if let Action::Hold(dispute @ Dispute::Opening(id)) = action {
                chosen.retain(|own| Some(own) != self.survey.address_of(*id));
                report(Event::Held(*dispute));
            }
        }
        if self.restructures() { self.place(actions, &chosen, report).await } else { Ok(()) }
    }

    /// After the updates, of which those have `worked`.
    pub async fn arrange_late(
        &mut self,
        actions: &[Action],
        worked: &HashSet<Address>,
        report: Report<'_>,
    ) -> Result<()> {
        let mut late = self.late(actions);
        late.retain(|_, restricted| restricted.iter().all(|own| worked.contains(own)));
        let chosen: Vec<_> = late.into_keys().collect();
        if chosen.is_empty() { Ok(()) } else { self.place(actions, &chosen, report).await }
    }

    async fn place(&mut self, actions: &[Action], chosen: &[Address], report: Report<'_>) -> Result<()> {
        let mut arrangement = self.arrangement(actions, chosen);
        if !arrangement.moves.is_empty() {
            // Creating may have taken minutes.
            self.read_tree().await?;
            arrangement = self.arrangement(actions, chosen);
        }
        arrangement.disputes.iter().for_each(|&dispute| report(Event::Held(dispute)));
        let mut is_done = true;
        if !arrangement.moves.is_empty() {
            // A chapter's move shifts those after it, one by one.
            let shifted = |step: &Move| {
                if step.node.kind == Kind::CHAPTER { step.following.clone() } else { Vec::new() }
            };
            let moving = arrangement
                .moves
                .iter()
                .flat_map(|step| shifted(step).into_iter().chain([step.node.clone()]));
            let moving: HashSet<_> = moving.map(|node| Some(node.id)).collect();
            let mut were_placed = HashSet::new();
            for entry in self
                .survey
                .record
                .entries
                .iter_mut()
                .filter(|entry| moving.contains(&entry.id) && !entry.is_unplaced)
            {
                entry.is_unplaced = true;
                were_placed.extend(entry.id);
            }
            self.save()?;
            if !were_placed.is_empty() {
                self.announce(Vec::new()).await?;
            }
            for step in &arrangement.moves {
                let address = self.survey.address_or_id(step.node.id);
                match self.make_move(step).await {
                    Ok(()) if were_placed.contains(&step.node.id) => {
                        let parent = step.parent.and_then(|parent| self.survey.tree.get(parent));
                        report(Event::Moved(step.clone().into(), parent.cloned()));
                    }
                    Ok(()) => {}
                    Err(error) => {
                        is_done = false;
                        report(self.failure(&address, error).await?);
                    }
                }
            }
            let before = self.survey.tree.clone();
            self.read_tree().await?;
            self.restore_chapters(&arrangement.moves, &before, report).await?;
        }
        if is_done {
            arrangement.note_done(&mut self.survey.record, &self.survey.tree);
        }
        self.save()
    }

    async fn make_move(&self, step: &Move) -> Result<()> {
        let (driver, survey) = (self.backend.driver, &self.survey);
        let is_to_stay_hidden =
            survey.index_of(step.node.id).is_some_and(|index| survey.visible(index) == Some(false));
        if is_to_stay_hidden && step.parent != step.node.parent && survey.may_come_back(&step.node) {
            driver.keep_hidden(survey.course(), step.node.id).await?;
        }
        driver.restructure(survey.course(), &Change::Move(step.clone())).await
    }
}
