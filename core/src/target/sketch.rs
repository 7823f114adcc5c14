//! A few hashes of an item's content, which tell how alike two items are and give none of it away.

use std::hash::Hasher;

use serde::{Deserialize, Serialize};

use crate::{Area, Attr, Item, Syntax};

/// The error of [`Sketch::likeness`] is about one over the root of this.
const HASHES: usize = 48;

/// The smallest hashes of its pairs of words and of its files, in ascending order. How it is made is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sketch(Vec<u32>);

impl Sketch {
    /// An item's own files count only if they are hashed.
    pub fn of(item: &Item) -> Self {
        let mut hashes = Vec::new();
        for &field in item.kind.row().fields {
            let mut previous = "";
            for word in item.text(field).into_iter().flat_map(|text| words(text.as_html())) {
                hashes.push(hash(&[std::mem::replace(&mut previous, word), word]));
            }
            hashes.extend(item.known_files(Area::Text(field)).iter().map(|file| hash(&[&file.name])));
        }
        for question in item.questions().into_iter().flat_map(|questions| &questions.list) {
            hashes.push(hash(&words(question.text()).collect::<Vec<_>>()));
        }
        let files = item.known_files(Area::Files).iter().filter_map(|file| file.sha1.as_deref());
        let is_url = |attr: &Attr| attr.syntax() == Some(Syntax::Url);
        let urls = item.attrs.keys().copied().filter(is_url).filter_map(|attr| item.line(attr));
        hashes.extend(files.chain(urls).map(|piece| hash(&[piece])));
        hashes.sort_unstable();
        hashes.dedup();
        hashes.truncate(HASHES);
        Self(hashes)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The share of their content that the two have in common, from 0 to 1. Nothing is like an empty one.
    pub(crate) fn likeness(&self, other: &Self) -> f32 {
        let (mut ours, mut theirs, mut seen, mut common) = (&self.0[..], &other.0[..], 0_u8, 0_u8);
        while usize::from(seen) < HASHES
            && let Some(next) = ours.first().into_iter().chain(theirs.first()).min()
        {
            let rests = [ours, theirs].map(|hashes| hashes.strip_prefix(&[*next]));
            common += u8::from(rests.iter().all(Option::is_some));
            (ours, theirs, seen) = (rests[0].unwrap_or(ours), rests[1].unwrap_or(theirs), seen + 1);
        }
        f32::from(common) / f32::from(seen.max(1))
    }
}

/// Those outside tags.
fn words(html: &str) -> impl Iterator<Item = &str> {
    let texts = html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    texts.flat_map(|text| text.split(|c: char| !c.is_alphanumeric())).filter(|word| !word.is_empty())
}

fn hash(pieces: &[&str]) -> u32 {
    let mut hasher = fnv::FnvHasher::default();
    for piece in pieces {
        hasher.write(piece.as_bytes());
        hasher.write(&[0; 2]);
    }
    (hasher.finish() >> 24) as u32
}
