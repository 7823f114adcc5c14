//! A line about what a push does or would do, beside the updates that a [`super::Report`] tells.

use mdl_base::diagnostic::Diagnostic;
use mdl_core::apply::Event;
use mdl_core::identity::{Move, Node, Removed, Survey};
use mdl_core::{Address, Dispute, RemoteId, State};

use crate::compile::{Build, Key};

#[derive(Debug, Clone)]
pub struct Note {
    /// The module that it is about, if that has a file.
    pub key: Option<Key>,
    pub label: String,
    pub kind: NoteKind,
    /// Empty if `problem` says it all, or if it is only to be counted.
    pub words: String,
    pub problem: Option<Diagnostic>,
}

/// What a push counts it as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoteKind {
    Created,
    Pushed,
    Kept,
    Moved,
    Shown,
    Hidden,
    Pruned,
    Held,
    Failed,
    ToCreate,
    ToPush,
    ToMove,
    ToPrune,
    Renamed,
    Adopted,
    Older,
    Removed,
    NotHere,
    WithoutId,
    StillVisible,
    /// Students will see it for the first time.
    FirstSeen,
    /// There is nothing to send.
    Skipped(State),
}

impl NoteKind {
    /// Scripts read these, in a push's last line and in `status --json`.
    pub fn words(self) -> &'static str {
        match self {
            Self::Created => "created",
            Self::Pushed => "pushed",
            Self::Kept => "kept",
            Self::Moved => "moved",
            Self::Shown => "shown",
            Self::Hidden => "hidden",
            Self::Pruned => "pruned",
            Self::Held => "held",
            Self::Failed => "failed",
            Self::ToCreate => "to create",
            Self::ToPush => "to push",
            Self::ToMove => "to move",
            Self::ToPrune => "to prune",
            Self::Renamed => "renamed",
            Self::Adopted => "adopted",
            Self::Older => "older",
            Self::Removed => "removed",
            Self::NotHere => "not here",
            Self::WithoutId => "without an id",
            Self::StillVisible => "still visible",
            Self::FirstSeen => "students will see for the first time",
            Self::Skipped(state) => state.words(),
        }
    }

    pub fn is_failure(self) -> bool {
        matches!(self, Self::Held | Self::Failed)
    }
}

impl Note {
    pub(super) fn about(build: &Build, address: &Address, kind: NoteKind, words: impl Into<String>) -> Self {
        let placed = build.at_address(address);
        let label = placed.map_or_else(|| address.to_string(), |placed| placed.listed.label());
        Self {
            key: placed.map(|placed| placed.module.key.clone()),
            label,
            kind,
            words: words.into(),
            problem: None,
        }
    }

    /// For an error that belongs to no module.
    pub fn of_error(error: &Diagnostic) -> Self {
        let problem = Some(error.clone());
        Self { key: None, label: String::new(), kind: NoteKind::Failed, words: String::new(), problem }
    }

    pub(super) fn of_record(kind: NoteKind, words: String) -> Self {
        Self { key: None, label: "mdl's record".into(), kind, words, problem: None }
    }
}

/// Puts what happens in a target into words.
#[derive(Clone, Copy)]
pub(super) struct Narrator<'a> {
    pub build: &'a Build,
    pub survey: &'a Survey,
}

impl Narrator<'_> {
    fn about(self, id: RemoteId, kind: NoteKind, words: String) -> Note {
        match self.survey.address_of(id) {
            Some(address) => Note::about(self.build, address, kind, words),
            None => Note { key: None, label: id.to_string(), kind, words, problem: None },
        }
    }

    /// `verb` is in the tense that is wanted.
    pub fn moved(self, step: &Move, parent: Option<&Node>, kind: NoteKind, verb: &str) -> Note {
        let into = parent
            .filter(|_| step.parent != step.node.parent)
            .map(|parent| format!(" into {}", name(parent)));
        let place = step
            .previous
            .as_ref()
            .map_or(" to the start".into(), |previous| format!(" after {}", name(previous)));
        self.about(step.node.id, kind, format!("{verb}{}{place}", into.unwrap_or_default()))
    }

    pub fn held(self, dispute: Dispute, verb: &str) -> Note {
        match dispute {
            Dispute::Parent(id) => {
                let parent =
                    self.survey.tree.get(id).and_then(|node| self.survey.tree.get(node.parent?)).map(name);
                self.about(
                    id,
                    NoteKind::Held,
                    format!("{verb} (in Moodle it stands in {})", parent.unwrap_or_default()),
                )
            }
            Dispute::Visibility(id) => {
                self.about(id, NoteKind::Held, format!("{verb} (somebody has hidden or shown it in Moodle)"))
            }
            Dispute::Opening(id) => {
                let note = self.about(id, NoteKind::Held, format!("{verb} (in its closed section)"));
                let error = Diagnostic::error(format!(
                    "moving `{}` out of its closed section would open it at once",
                    note.label
                ));
                Note { problem: Some(error.hint("move it back or restrict it; if students are to have it now, `mdl push --show` moves it")), ..note }
            }
            Dispute::Order(parent) => {
                let own =
                    self.survey.tree.children(parent).filter_map(|node| self.survey.address_of(node.id));
                let order: Vec<_> = own.map(|address| format!("\n  {address}")).collect();
                let words = format!("{verb} (Moodle has another order):{}", order.concat());
                match parent {
                    Some(parent) => self.about(parent, NoteKind::Held, words),
                    None => Note {
                        key: None,
                        label: "the sections".into(),
                        kind: NoteKind::Held,
                        words,
                        problem: None,
                    },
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

    /// `None` for an update, which a [`super::Report`] tells.
    pub fn event(self, event: Event<'_>) -> Option<Note> {
        Some(match event {
            Event::Compared(_) | Event::Updated(..) => return None,
            Event::Created { address, id, .. } => {
                Note::about(self.build, &address, NoteKind::Created, format!("created as {id}"))
            }
            Event::Moved(step, parent) => self.moved(&step, parent.as_ref(), NoteKind::Moved, "moved"),
            Event::Held(dispute) => self.held(dispute, "held"),
            Event::Switched(address, true) => {
                Note::about(self.build, &address, NoteKind::Shown, "shown to students")
            }
            Event::Switched(address, false) => {
                Note::about(self.build, &address, NoteKind::Hidden, "hidden from students")
            }
            Event::Pruned(gone) => {
                let words = format!("{}, so {} is hidden", self.why_gone(&gone), gone.node.id);
                Note::about(self.build, &gone.address, NoteKind::Pruned, words)
            }
            Event::Failed(address, error) => {
                let problem = self
                    .build
                    .at_address(&address)
                    .map_or(error.clone().into(), |placed| placed.module.blame(error.into()));
                Note {
                    problem: Some(problem),
                    ..Note::about(self.build, &address, NoteKind::Failed, "failed")
                }
            }
        })
    }
}

fn name(node: &Node) -> String {
    if node.name.is_empty() { node.id.to_string() } else { format!("\"{}\"", node.name) }
}
