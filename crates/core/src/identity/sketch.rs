//! A few hashes of an item's content, which tell how alike two items are and give none of it away.

use std::hash::Hasher;

use serde::{Deserialize, Serialize};

use crate::{Area, Attr, Item, Syntax};

/// The error of [`Sketch::likeness`] is about one over the root of this.
pub(crate) const HASHES: usize = 48;

/// The smallest hashes of its pairs of words and of its files, in ascending order. How it is made is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sketch(Vec<u32>);

impl Sketch {
    /// An item's own files count only if they are hashed.
    pub fn of(item: &Item) -> Self {
        let mut hashes = Vec::new();
        for &field in item.kind.row().fields {
            hashes.extend(pairs(item.text(field).into_iter().flat_map(|text| words(text.as_html()))));
            hashes.extend(item.known_files(Area::Text(field)).iter().map(|file| hash(&[&file.name])));
        }
        for question in item.questions().into_iter().flat_map(|questions| &questions.list) {
            hashes.push(hash(&words(question.text()).collect::<Vec<_>>()));
        }
        let files = item.known_files(Area::Files).iter().filter_map(|file| file.sha1.as_deref());
        let is_url = |attr: &Attr| attr.syntax() == Some(Syntax::Url);
        let urls = item.attrs.keys().copied().filter(is_url).filter_map(|attr| item.line(attr));
        hashes.extend(files.chain(urls).map(|piece| hash(&[piece])));
        Self::of_hashes(hashes, HASHES)
    }

    pub(crate) fn of_hashes(mut hashes: Vec<u32>, most: usize) -> Self {
        hashes.sort_unstable();
        hashes.dedup();
        hashes.truncate(most);
        Self(hashes)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The share of their content that the two have in common, from 0 to 1. Nothing is like an empty one.
    pub(crate) fn likeness(&self, other: &Self) -> f32 {
        self.overlap(other, HASHES, &|_| false).share()
    }

    pub(crate) fn hashes(&self) -> &[u32] {
        &self.0
    }

    /// Both were made with `most` hashes. Those that are `stock` do not count.
    pub(crate) fn overlap(&self, other: &Self, most: usize, is_stock: &dyn Fn(u32) -> bool) -> Overlap {
        let (mut sides, mut overlap) = ([&self.0[..], &other.0[..]], Overlap::default());
        for _ in 0..most {
            let Some(&next) = sides.iter().filter_map(|hashes| hashes.first()).min() else { break };
            let rests = sides.map(|hashes| hashes.strip_prefix(&[next]));
            match rests {
                _ if is_stock(next) => {}
                [Some(_), Some(_)] => overlap.common += 1,
                [own, _] => overlap.only[usize::from(own.is_none())] += 1,
            }
            sides = [0, 1].map(|side| rests[side].unwrap_or(sides[side]));
        }
        overlap
    }
}

/// How many of a sample of hashes both sides have, and how many only one has.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Overlap {
    pub common: u16,
    pub only: [u16; 2],
}

impl Overlap {
    pub fn share(self) -> f32 {
        f32::from(self.common) / f32::from((self.common + self.only[0] + self.only[1]).max(1))
    }

    /// Those that are neither simply added nor simply removed.
    pub fn replaced(self) -> u16 {
        self.only[0].min(self.only[1])
    }
}

/// What stands outside tags.
pub(crate) fn texts(html: &str) -> impl Iterator<Item = &str> {
    html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text))
}

pub(crate) fn words(html: &str) -> impl Iterator<Item = &str> {
    texts(html).flat_map(|text| text.split(|c: char| !c.is_alphanumeric())).filter(|word| !word.is_empty())
}

/// A hash of each word with the one before it.
pub(crate) fn pairs<'a>(words: impl Iterator<Item = &'a str>) -> impl Iterator<Item = u32> {
    words.scan("", |previous, word| Some(hash(&[std::mem::replace(previous, word), word])))
}

pub(crate) fn hash(pieces: &[&str]) -> u32 {
    let mut hasher = fnv::FnvHasher::default();
    for piece in pieces {
        hasher.write(piece.as_bytes());
        hasher.write(&[0; 2]);
    }
    (hasher.finish() >> 24) as u32
}
