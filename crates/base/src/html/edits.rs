//! Replacements in a text that leave all other bytes alone, and the way back to the old offsets.

use std::cmp::Reverse;
use std::ops::Range;

#[derive(Default)]
pub struct Edits(Vec<(Range<usize>, String)>);

pub struct Edited {
    pub text: String,
    /// Each replacement's range in the new text, and in the old one.
    moves: Vec<(Range<usize>, Range<usize>)>,
}

impl Edits {
    pub fn replace(&mut self, range: Range<usize>, with: impl Into<String>) {
        self.0.push((range, with.into()));
    }

    pub fn insert(&mut self, at: usize, text: impl Into<String>) {
        self.replace(at..at, text);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn apply(self, text: &str) -> Edited {
        self.apply_with(text, |kept, out| out.push_str(kept))
    }

    /// `copy` writes what lies between the edits. An edit that starts inside another is dropped.
    pub fn apply_with(mut self, text: &str, copy: impl Fn(&str, &mut String)) -> Edited {
        self.0.sort_by_key(|(range, _)| (range.start, !range.is_empty(), Reverse(range.end)));
        let mut out = String::with_capacity(text.len());
        let mut moves = Vec::with_capacity(self.0.len());
        let mut done = 0;
        for (range, with) in self.0 {
            if range.start >= done {
                copy(&text[done..range.start], &mut out);
                done = range.end;
                moves.push((out.len()..out.len() + with.len(), range));
                out.push_str(&with);
            }
        }
        copy(&text[done..], &mut out);
        Edited { text: out, moves }
    }
}

impl Edited {
    /// Where `offset` was before the edits. Inside a replacement, that is the start of what it replaced.
    pub fn original(&self, offset: usize) -> usize {
        match self.moves[..self.moves.partition_point(|(new, _)| new.start <= offset)].last() {
            None => offset,
            Some((new, old)) if offset < new.end => old.start,
            Some((new, old)) => old.end + (offset - new.end),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_lead_back_past_replacements() {
        let mut edits = Edits::default();
        edits.replace(4..5, "");
        edits.replace(1..3, "XXXX");
        edits.replace(2..3, "dropped");
        let edited = edits.apply("abcdef");
        assert_eq!(edited.text, "aXXXXdf");
        assert_eq!([0, 3, 5, 6].map(|offset| edited.original(offset)), [0, 1, 3, 5]);
    }
}
