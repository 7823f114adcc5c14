//! A line about what a push does or would do, beside the updates that a [`super::Report`] tells.

use mdl_core::target::{Dispute, Event, Move, Removed, Survey};
use mdl_core::{Address, RemoteId};

use crate::compile::{Build, Key};
use crate::diagnostic::Diagnostic;

#[derive(Debug, Clone)]
pub struct Note {
    /// The module that it is about, if that has a file.
    pub key: Option<Key>,
    pub label: String,
    pub end: End,
    /// Empty if `problem` says it all, or if it is only to be counted.
    pub words: String,
    pub problem: Option<Diagnostic>,
}

/// What a push counts it as.
pub type End = &'static str;

impl Note {
    pub(super) fn about(build: &Build, address: &Address, end: End, words: impl Into<String>) -> Self {
        let placed = build.at_address(address);
        let label = placed.map_or_else(|| address.to_string(), |placed| placed.listed.label());
        Self {
            key: placed.map(|placed| placed.module.key.clone()),
            label,
            end,
            words: words.into(),
            problem: None,
        }
    }

    pub(super) fn of_record(end: End, words: String) -> Self {
        Self { key: None, label: "mdl's record".into(), end, words, problem: None }
    }

    pub fn is_failure(&self) -> bool {
        matches!(self.end, "held" | "failed")
    }
}

/// Puts what happens in a target into words.
#[derive(Clone, Copy)]
pub(super) struct Narrator<'a> {
    pub build: &'a Build,
    pub survey: &'a Survey,
}

impl Narrator<'_> {
    fn about(self, id: RemoteId, end: End, words: String) -> Note {
        match self.survey.address_of(id) {
            Some(address) => Note::about(self.build, address, end, words),
            None => Note { key: None, label: id.to_string(), end, words, problem: None },
        }
    }

    fn name(self, id: RemoteId) -> String {
        self.survey
            .tree
            .get(id)
            .map(|node| &node.name)
            .filter(|name| !name.is_empty())
            .map_or(id.to_string(), |name| format!("\"{name}\""))
    }

    /// `verb` is in the tense that is wanted.
    pub fn moved(self, step: &Move, end: End, verb: &str) -> Note {
        let into = step
            .parent
            .filter(|_| step.parent != step.node.parent)
            .map(|parent| format!(" into {}", self.name(parent)));
        let place = step
            .previous
            .as_ref()
            .map_or(" to the start".into(), |previous| format!(" after {}", self.name(previous.id)));
        self.about(step.node.id, end, format!("{verb}{}{place}", into.unwrap_or_default()))
    }

    pub fn held(self, dispute: Dispute, verb: &str) -> Note {
        match dispute {
            Dispute::Parent(id) => {
                let parent =
                    self.survey.tree.get(id).and_then(|node| node.parent).map(|parent| self.name(parent));
                self.about(
                    id,
                    "held",
                    format!("{verb} (in Moodle it stands in {})", parent.unwrap_or_default()),
                )
            }
            Dispute::Order(parent) => {
                let own =
                    self.survey.tree.children(parent).filter_map(|node| self.survey.address_of(node.id));
                let order: Vec<_> = own.map(|address| format!("\n  {address}")).collect();
                let words = format!("{verb} (Moodle has another order):{}", order.concat());
                match parent {
                    Some(parent) => self.about(parent, "held", words),
                    None => {
                        Note { key: None, label: "the sections".into(), end: "held", words, problem: None }
                    }
                }
            }
        }
    }

    pub fn why_gone(self, gone: &Removed) -> &'static str {
        let is_member = self.survey.address_of(gone.node.id).is_some();
        match is_member || super::exposure::why_left_out(self.build, &gone.address).is_some() {
            true => "it is private or held",
            false => "its file is gone",
        }
    }

    pub fn event(self, event: Event) -> Note {
        match event {
            Event::Created(address, id) => {
                Note::about(self.build, &address, "created", format!("created as {id}"))
            }
            Event::Moved(step) => self.moved(&step, "moved", "moved"),
            Event::Held(dispute) => self.held(dispute, "held"),
            Event::Switched(address, true) => Note::about(self.build, &address, "shown", "shown to students"),
            Event::Switched(address, false) => {
                Note::about(self.build, &address, "hidden", "hidden from students")
            }
            Event::Pruned(gone) => {
                let words = format!("{}, so {} is hidden", self.why_gone(&gone), gone.node.id);
                Note::about(self.build, &gone.address, "pruned", words)
            }
            Event::Failed(address, error) => {
                let problem = self
                    .build
                    .at_address(&address)
                    .map_or(error.clone().into(), |placed| placed.module.blame(error.into()));
                Note { problem: Some(problem), ..Note::about(self.build, &address, "failed", "failed") }
            }
        }
    }
}
