//! What mdl remembers of a site: for each item, what both sides last agreed on.

use std::collections::{BTreeMap, HashMap};

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::identity::Shared;
use crate::question::{self, Agreed};
use crate::{
    Address, Attr, CourseId, Creation, Field, Format, Item, ModuleId, RemoteId, Result, Value, edit,
    fingerprint,
};

#[derive(Debug, Clone, Default)]
pub struct Record {
    pub bindings: HashMap<Address, Binding>,
    pub creations: Vec<Creation>,
}

/// What is remembered of one item. Its field names are a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Binding {
    pub course: Option<CourseId>,
    /// The time of the last save in Moodle whose content mdl knows.
    pub saved_at: Option<u64>,
    /// The fields that the manifest leaves out and that a push has had to send all the same.
    pub resent: Vec<Field>,
    /// By the attribute's name.
    #[serde(rename = "parts")]
    pub bases: BTreeMap<String, Base>,
    /// The [`Item::stamp`] of when the two sides were last the same in every attribute.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stamp: Option<u64>,
    /// What the record in the course says. A comparison takes from it what this clone does not know.
    #[serde(skip)]
    pub shared: Option<Shared>,
}

/// An attribute as it was when both sides last agreed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Base {
    /// Its fingerprint here. `None` from just before a write until that is known to have worked. Empty if the sides never agreed.
    pub local: Option<String>,
    /// The fingerprints that Moodle may show without anyone else having edited it.
    pub remote: Vec<String>,
    /// Whether we wrote what Moodle holds, so that it needs no backup.
    pub ours: bool,
    /// The fingerprints of an edit in Moodle that a push has left in place.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub kept: Vec<String>,
    /// A text itself, with its format, for a merge. mdl 0.3.0 noted none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<(String, Format)>,
    /// Set by a merge or another pull, until the attribute is next written.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub before_merge: Option<BeforeMerge>,
    /// Of [`Attr::Questions`], in their order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub questions: Vec<Agreed>,
}

/// If a part goes back to how it was before a pull, it lacks Moodle's edits, and is in dispute again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct BeforeMerge {
    /// Its fingerprint here.
    pub local: String,
    /// The same of what both sides had last agreed on, which `git checkout` may bring back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub agreed: Option<String>,
    /// The [`Base::text`] that the merge started from.
    pub text: Option<(String, Format)>,
    /// The same of [`Base::questions`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub questions: Vec<Agreed>,
    /// The author's side of a text, if the merge has left conflict markers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_text: Option<String>,
}

impl Binding {
    pub fn base(&self, attr: Attr) -> Option<&Base> {
        self.bases.get(&attr.to_string())
    }

    /// Its own base, or else that of the record in the course.
    pub(crate) fn any_base(&self, attr: Attr) -> Option<&Base> {
        self.base(attr).or_else(|| self.shared.as_ref()?.bases.get(&attr.to_string()))
    }

    pub fn set(&mut self, attr: Attr, base: Base) {
        self.bases.insert(attr.to_string(), base);
    }

    pub fn forget(&mut self, attr: Attr) {
        self.bases.remove(&attr.to_string());
    }

    /// Whether an attribute of `wanted` is what was last pushed or pulled.
    pub fn is_unchanged(&self, wanted: &Item, attr: Attr) -> bool {
        self.base(attr).is_some_and(|base| base.local == Some(fingerprint::wanted(wanted, attr)))
    }
}

impl Base {
    /// The base of an attribute of `wanted` once mdl has written it.
    pub fn written(wanted: &Item, attr: Attr) -> Self {
        let remote = fingerprint::expected(wanted, attr);
        Self { local: Some(fingerprint::wanted(wanted, attr)), ours: true, ..Self::of(wanted, attr, remote) }
    }

    /// The base that takes Moodle's side as known, so that the files count as changed from it.
    pub fn seen(found: &Item, attr: Attr) -> Self {
        Self::of(found, attr, fingerprint::found(found, attr))
    }

    /// The note of the last merge, if `wanted` lacks an edit that it has brought in.
    pub fn undone_merge(&self, wanted: &Item, attr: Attr) -> Option<&BeforeMerge> {
        self.before_merge.as_ref().filter(|before| {
            let here = fingerprint::wanted(wanted, attr);
            let lacks_edit = || match &wanted.attrs[&attr] {
                Value::Text(ours) => {
                    (before.text.as_ref().zip(self.text.as_ref())).is_some_and(|((base, _), (theirs, _))| {
                        edit::is_undone(base, theirs, &ours.stored)
                            || before
                                .own_text
                                .as_ref()
                                .is_some_and(|own| edit::is_unmerged(base, theirs, own, &ours.stored))
                    })
                }
                Value::Questions(ours) => question::undoes(ours, &before.questions, &self.questions),
                _ => false,
            };
            self.local.as_ref() != Some(&here)
                && (before.local == here || before.agreed == Some(here) || lacks_edit())
        })
    }

    /// The questions that both sides have started from.
    pub(crate) fn agreed_questions(&self, wanted: &Item) -> &[Agreed] {
        let before = wanted.questions().and_then(|_| self.undone_merge(wanted, Attr::Questions));
        before.map_or(&self.questions, |before| &before.questions)
    }

    pub(crate) fn of(item: &Item, attr: Attr, remote: Vec<String>) -> Self {
        let text = if let Attr::Text(field) = attr { item.text(field) } else { None };
        Self { remote, text: text.map(|text| (text.stored.clone(), text.format)), ..Self::default() }
    }
}

/// Everything that a push keeps or changes on this machine. Each call is done whole or not at all.
#[async_trait]
pub trait Store: Send + Sync {
    /// The binding of a wanted item that has an id.
    fn binding(&self, wanted: &Item) -> Result<Option<Binding>>;

    /// Whether to read every item, even one that Moodle says has not changed.
    fn reads_all(&self) -> bool {
        false
    }

    /// Whether the command writes nothing to Moodle.
    fn is_read_only(&self) -> bool {
        false
    }

    /// The binding of an id, whichever item has it.
    fn binding_of(&self, id: RemoteId) -> Result<Option<Binding>>;

    fn save_binding(&self, id: RemoteId, binding: &Binding) -> Result<()>;

    /// All stored creations, with an error for each damaged one.
    fn creations(&self) -> Vec<Result<Creation>>;

    /// Gives it a [`Creation::slot`] if it has none.
    fn save_creation(&self, creation: &mut Creation) -> Result<()>;

    fn forget_creation(&self, creation: &Creation);

    /// Fails if [`Self::write_id`] would.
    fn check_id_fits(&self, address: &Address) -> Result<()>;

    /// Makes the item's id known to later builds.
    fn write_id(&self, address: &Address, id: ModuleId) -> Result<()>;

    /// Saves `attrs` of `found`, as far as they hold anything, and files only `with_files`. Gives the backup's name.
    async fn back_up(&self, found: &Item, attrs: &[Attr], with_files: bool) -> Result<Option<String>>;
}
