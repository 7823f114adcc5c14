//! What the record keeps of the values that an attribute has had, so that any clone can tell older files from a new edit.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::sketch::hash;
use super::{History, Standing, Versions};
use crate::record::BeforeMerge;
use crate::{Attr, Item, Value};

/// The descents of an item's first values, of its path, of its pruning and of its return go by these, which no attribute has for a name.
pub(crate) const CREATION: &str = "/creation";
pub(crate) const PATH: &str = "/path";
pub(crate) const PRUNING: &str = "/pruning";
pub(crate) const RETURN: &str = "/return";

const MOST_VALUES: usize = 64;
const MOST_TAKEN_OVER: usize = 8;
const MOST_GONE: usize = 48;
const PIECES_OF_AN_EDIT: usize = 6;
/// A piece of a text is a run of so many tokens. A shorter one may well be typed again by chance.
const RUN: usize = 4;

/// That of an attribute starts when its value is first replaced. Its field names are a stored format, as is how its hashes are made.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Descent {
    /// Hashes of the fingerprints that were pushed, the oldest first. One that came back is there twice.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    values: Vec<u32>,
    /// Of the files that the newest value first came from, and last did.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    from: Vec<Versions>,
    /// Hashes of some pieces that pushes have removed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    gone: Vec<u32>,
    /// The same of some that the last one has added.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    came: Vec<u32>,
    /// Those of `values` and `gone` that somebody else had replaced, when a clone last took over from another or from Moodle.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    replaced_by_others: Vec<u32>,
    /// Whether the newest value has edits that were pulled from Moodle.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_merged: bool,
}

impl Descent {
    /// Of values that are not noted.
    pub fn of(from: Versions) -> Option<Self> {
        (!from.is_empty()).then(|| Self { from: vec![from], ..Self::default() })
    }

    pub fn names_versions(&self) -> bool {
        !self.from.is_empty()
    }

    /// Whether the newest value has been there before.
    pub fn has_come_back(&self) -> bool {
        self.values.split_last().is_some_and(|(newest, earlier)| earlier.contains(newest))
    }

    pub fn has_same_values(&self, other: &Self) -> bool {
        self.values == other.values
    }

    /// `old` and `new` are fingerprints. `items` are Moodle's side before the push, and what was sent.
    pub fn note(&mut self, [old, new]: [&str; 2], from: Versions, attr: Attr, items: Option<[&Item; 2]>) {
        if self.ends_with(new) {
            return;
        }
        let old = (!self.ends_with(old)).then_some(old);
        self.values.extend(old.into_iter().chain([new]).map(|value| hash(&[value])));
        self.values.drain(..self.values.len().saturating_sub(MOST_VALUES));
        (self.from, self.came, self.is_merged) = (Vec::new(), Vec::new(), false);
        self.replaced_by_others.retain(|own| *own != hash(&[new]));
        self.note_versions(from);
        if let Some([before, after]) = items.map(|items| items.map(|item| pieces(item, attr))) {
            self.gone.retain(|piece| !after.contains(piece));
            self.gone.extend(some_of(&before, &after));
            self.came = some_of(&after, &before);
        }
        if let Some([before, after]) = items.map(|items| items.map(|item| keys(item, attr))) {
            self.gone.retain(|key| !after.contains(key));
            self.gone.extend(some_of(&before, &after));
        }
        self.gone.drain(..self.gone.len().saturating_sub(MOST_GONE));
    }

    /// The newest value, that of `wanted`, has edits from Moodle. Having what the push has added then proves nothing.
    pub fn note_merge(&mut self, before: &BeforeMerge, wanted: &Item, attr: Attr) {
        if !self.has(&before.local) {
            self.values.insert(self.values.len().saturating_sub(1), hash(&[&before.local]));
            self.values.drain(..self.values.len().saturating_sub(MOST_VALUES));
        }
        self.gone.extend(
            before.text.iter().flat_map(|(text, _)| some_of(&pieces_of(text), &pieces(wanted, attr))),
        );
        self.gone.drain(..self.gone.len().saturating_sub(MOST_GONE));
        (self.came, self.is_merged) = (Vec::new(), true);
        self.note_takeover();
    }

    /// The newest value has somebody else's edits.
    pub fn note_takeover(&mut self) {
        let earlier = self.values.iter().rev().filter(|own| Some(*own) != self.values.last());
        self.replaced_by_others = earlier.take(MOST_TAKEN_OVER).chain(&self.gone).copied().collect();
    }

    /// Whether `wanted`, with the fingerprint `value`, has what somebody else had replaced before the last takeover.
    pub fn is_from_before_takeover(&self, value: &str, wanted: &Item, found: &Item, attr: Attr) -> bool {
        self.replaced_by_others.contains(&hash(&[value]))
            || brings_back(&self.replaced_by_others, wanted, found, attr)
    }

    /// The newest value has been pushed from these too.
    pub fn note_versions(&mut self, from: Versions) {
        if !from.is_empty() && !self.from.contains(&from) {
            self.from.truncate(1);
            self.from.push(from);
        }
    }

    pub fn is_about(&self, value: &str) -> bool {
        self.values.is_empty() || self.ends_with(value)
    }

    fn ends_with(&self, value: &str) -> bool {
        self.values.last() == Some(&hash(&[value]))
    }

    pub fn has(&self, value: &str) -> bool {
        self.values.contains(&hash(&[value]))
    }

    /// Whether it has all that `other` has, and more.
    pub fn continues(&self, other: &Self) -> bool {
        let overlap = (1..=other.values.len()).rev().find(|&length| {
            let is_cut = length < other.values.len();
            self.values.starts_with(&other.values[other.values.len() - length..])
                && (!is_cut || self.values.len() == MOST_VALUES)
        });
        self.values.len() > overlap.unwrap_or(if other.values.is_empty() { 0 } else { usize::MAX })
    }

    pub fn standing(&self, history: &dyn History) -> Standing {
        self.from.iter().map(|from| history.standing(from)).min().unwrap_or(Standing::Unknown)
    }

    /// Whether `wanted` has a piece that a push has removed, and that Moodle has not got back.
    pub fn is_undone_by(&self, wanted: &Item, found: &Item, attr: Attr) -> bool {
        brings_back(&self.gone, wanted, found, attr)
    }

    /// Whether `wanted` has most of what the last push has added.
    pub fn is_kept_by(&self, wanted: &Item, attr: Attr) -> bool {
        let wanted = pieces(wanted, attr);
        2 * self.came.iter().filter(|piece| wanted.contains(piece)).count() > self.came.len()
    }
}

fn brings_back(gone: &[u32], wanted: &Item, found: &Item, attr: Attr) -> bool {
    let [wanted, found] = [wanted, found]
        .map(|item| pieces(item, attr).into_iter().chain(keys(item, attr)).collect::<HashSet<_>>());
    gone.iter().any(|piece| wanted.contains(piece) && !found.contains(piece))
}

/// Words, and each other sign but white space.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let pieces = text.split_inclusive(|c: char| !c.is_alphanumeric()).flat_map(|piece| {
        let (word, sign) = piece.split_at(piece.trim_end_matches(|c: char| !c.is_alphanumeric()).len());
        [word, sign.trim()]
    });
    pieces.filter(|token| !token.is_empty())
}

/// In their order. A single value has none.
fn pieces(item: &Item, attr: Attr) -> Vec<u32> {
    let text = match item.attrs.get(&attr) {
        Some(Value::Text(text)) => text.stored.clone(),
        Some(Value::Questions(questions)) => {
            questions.list.iter().map(|question| question.wording()).collect()
        }
        Some(Value::Files(files)) => {
            return files.iter().map(|file| hash(&[&file.name, &file.size.to_string()])).collect();
        }
        _ => return Vec::new(),
    };
    pieces_of(&text)
}

/// A piece for each question's key, since the few words of one may well be in another question too.
fn keys(item: &Item, attr: Attr) -> Vec<u32> {
    let questions =
        item.questions().filter(|_| attr == Attr::Questions).into_iter().flat_map(|own| &own.list);
    questions.map(|own| hash(&[&own.name(), &crate::question::key::in_words(own)])).collect()
}

fn pieces_of(text: &str) -> Vec<u32> {
    let edge = [""; RUN - 1];
    edge.into_iter().chain(tokens(text)).chain(edge).collect::<Vec<_>>().windows(RUN).map(hash).collect()
}

/// Some of `pieces` that `others` lack, spread from the first to the last.
fn some_of(pieces: &[u32], others: &[u32]) -> Vec<u32> {
    let others: HashSet<_> = others.iter().collect();
    let own: Vec<_> = pieces.iter().copied().filter(|piece| !others.contains(piece)).collect();
    let count = own.len().min(PIECES_OF_AN_EDIT);
    (0..count).map(|rank| own[rank * (own.len() - 1) / (count - 1).max(1)]).collect()
}
