//! Puts what is new in its place, and makes the moves of a plan.

use std::collections::{BTreeSet, HashSet};

use super::Run;
use crate::apply::{Event, Report};
use crate::identity::{Change, Move};
use crate::plan::order::Arrangement;
use crate::{Action, Kind, PushMode, Result};

impl Run<'_> {
    /// The ids and neighbours are known only now. Where that would move anything else than planned, the order is held.
    fn arrangement(&self, actions: &[Action]) -> Arrangement {
        let chosen: Vec<_> = self.items.items.iter().map(|item| item.address.clone()).collect();
        let mut arrangement = self.survey.arrangement(&chosen, self.options.mode == PushMode::Force);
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

    pub async fn arrange(&mut self, actions: &[Action], report: Report<'_>) -> Result<()> {
        if !self.restructures() {
            return Ok(());
        }
        let mut arrangement = self.arrangement(actions);
        if !arrangement.moves.is_empty() {
            // Creating may have taken minutes.
            self.read_tree().await?;
            arrangement = self.arrangement(actions);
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
