//! Tells whether two items have the same content, by hashes that give none of it away.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::Sketch;
use super::descent::tokens;
use super::sketch::{HASHES, Overlap, hash, pairs, texts, words};
use crate::{Attr, Item, Syntax};

const FEW_HASHES: usize = 24;
const COVER_WORDS: usize = 20;

/// What an item's [`Sketch`] leaves out or drowns. Its field names are a stored format, as is how it is made.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Details {
    /// Of all that students read, download and are marked by, and of its dates.
    pub(crate) whole: [u32; 2],
    #[serde(default, skip_serializing_if = "Sketch::is_empty")]
    numbers: Sketch,
    #[serde(default, skip_serializing_if = "Sketch::is_empty")]
    questions: Sketch,
    #[serde(default, skip_serializing_if = "Sketch::is_empty")]
    pub(crate) files: Sketch,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sameness {
    Other,
    /// Words have been added or removed, few have been replaced, and no number has.
    Clear,
    /// Identical to what the other has been.
    Earlier,
    Identical,
}

impl Details {
    /// `item` is a wanted one.
    pub fn of(item: &Item) -> Self {
        let questions = item.questions().into_iter().flat_map(|questions| &questions.list);
        let questions: Vec<_> = questions.map(|question| question.wording()).collect();
        let own = item.kind.row().fields.iter().filter_map(|&field| Some(item.text(field)?.as_html()));
        let read: Vec<_> = own.chain(questions.iter().map(String::as_str)).flat_map(texts).collect();
        let files = item.kind.areas().flat_map(|area| item.known_files(area));
        let files: Vec<_> = files.filter_map(|file| file.sha1.as_deref()).collect();
        let is_content = |attr: &&Attr| matches!(attr.syntax(), Some(Syntax::Url | Syntax::Date));
        let values = item.attrs.keys().filter(is_content).filter_map(|&attr| item.line(attr));
        let whole: Vec<_> =
            read.iter().flat_map(|text| tokens(text)).chain(files.clone()).chain(values).collect();
        let mut counts = HashMap::<_, usize>::new();
        let numbers = read.iter().flat_map(|text| numbers(text)).map(|number| {
            hash(&[number, &counts.entry(number).and_modify(|count| *count += 1).or_default().to_string()])
        });
        Self {
            whole: [hash(&whole), hash(&whole.iter().rev().copied().collect::<Vec<_>>())],
            numbers: Sketch::of_hashes(numbers.collect(), FEW_HASHES),
            questions: Sketch::of_hashes(
                questions.iter().flat_map(|text| pairs(words(text))).collect(),
                HASHES,
            ),
            files: Sketch::of_hashes(files.iter().map(|file| hash(&[file])).collect(), FEW_HASHES),
        }
    }

    pub(crate) fn has_only_other_files(&self, old: &Self) -> bool {
        let files = self.files.overlap(&old.files, FEW_HASHES, &|_| false);
        files.common == 0 && files.replaced() > 0
    }
}

pub(crate) fn numbers(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_digit()).filter(|number| !number.is_empty())
}

/// The pairs of words that several items have, as those of a template. They say nothing of which item a text is.
#[derive(Default)]
pub(crate) struct Stock(HashSet<u32>);

impl Stock {
    pub fn of<'a>(sketches: impl Iterator<Item = &'a Sketch>) -> Self {
        let mut seen = HashSet::new();
        let different: HashSet<_> = sketches.collect();
        Self(
            different
                .into_iter()
                .flat_map(Sketch::hashes)
                .copied()
                .filter(|hash| !seen.insert(*hash))
                .collect(),
        )
    }

    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// Whether a good part of the text is known to be a template's, and the rest its own.
    pub fn has_template_of(&self, sketch: &Sketch) -> bool {
        let (all, stock) =
            (sketch.hashes().len(), sketch.hashes().iter().filter(|hash| self.0.contains(hash)).count());
        4 * stock >= all && stock < all
    }

    /// Whether the text has too few words of its own to be more than a pointer to its files.
    pub fn is_cover(&self, sketch: &Sketch) -> bool {
        sketch.hashes().iter().filter(|hash| !self.0.contains(hash)).count() <= COVER_WORDS
    }

    /// Also how alike the two are, from 0 to 1. A record of version 1 has no details.
    pub fn compare(&self, ours: (&Sketch, &Details), theirs: (&Sketch, Option<&Details>)) -> (Sameness, f32) {
        let none = &|_| false;
        let (all, own) = (
            ours.0.overlap(theirs.0, HASHES, none),
            ours.0.overlap(theirs.0, HASHES, &|hash| self.0.contains(&hash)),
        );
        // A text that is all template is judged by that.
        let words = if own.common + own.only[1] == 0 && own.only[0] <= 2 { all } else { own };
        let clear_if = |is_clear: bool| if is_clear { Sameness::Clear } else { Sameness::Other };
        let has_same_words =
            is_clear(all) && words.replaced() <= words.common && (words.common > 0 || all.common == 0);
        let (ours, Some(theirs)) = (ours.1, theirs.1) else {
            return (
                if ours.0 == theirs.0 { Sameness::Identical } else { clear_if(has_same_words) },
                likeness(words),
            );
        };
        if ours.whole == theirs.whole {
            return (Sameness::Identical, all.share().ceil());
        }
        let questions = ours.questions.overlap(&theirs.questions, HASHES, none);
        let [files, numbers] = [(&ours.files, &theirs.files), (&ours.numbers, &theirs.numbers)]
            .map(|(ours, theirs)| ours.overlap(theirs, FEW_HASHES, none));
        let is_same = has_same_words
            && is_clear(questions)
            && files.replaced() <= files.common / 4
            && numbers.replaced() == 0;
        // Quizzes share their instructions, and sheets their cover text.
        let alike = match () {
            () if !ours.questions.is_empty() && !theirs.questions.is_empty() => questions.share(),
            () if !ours.files.is_empty() && !theirs.files.is_empty() => {
                (3.0 * likeness(words) + files.share()) / 4.0
            }
            () => likeness(words),
        };
        (clear_if(is_same), alike)
    }
}

/// At most a fifth is replaced, or one word, and at least two fifths are in common. Two that are empty are the same.
fn is_clear(overlap: Overlap) -> bool {
    let Overlap { common, only } = overlap;
    overlap.replaced() <= (common / 4).max(2) && 3 * common >= 2 * (only[0] + only[1])
}

/// A text that has only grown or shrunk is more alike than its share of the whole says.
fn likeness(words: Overlap) -> f32 {
    let kept = f32::from(words.common) / f32::from((words.common + words.replaced()).max(2));
    words.share().max((words.share() + kept) / 2.0)
}
