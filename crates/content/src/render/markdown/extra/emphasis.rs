//! Emphasis. One `em` and one `strong` can be open at a time, and `*` needs no word boundary.

use std::ops::Range;

use super::Found;
use super::inline::{Inline, is_word};

/// One to three stars or underscores.
#[derive(Clone, Copy)]
struct Run {
    sign: u8,
    at: usize,
    len: usize,
}

impl Inline<'_, '_, '_> {
    pub fn emphasis(&mut self, range: Range<usize>) {
        let mut opened: Vec<Run> = Vec::new();
        let mut at = range.start;
        while let Some(found) = self.open[at..range.end].iter().position(|b| b"*_".contains(b)) {
            let (start, sign) = (at + found, self.open[at + found]);
            let len = self.open[start..range.end].iter().take_while(|&&b| b == sign).count();
            at = start + len;
            let (before, after) = (self.open[range.start..start].last(), &self.open[at..range.end]);
            let in_word = |neighbour: Option<&u8>| sign == b'_' && neighbour.is_some_and(|&b| is_word(b));
            let next =
                after.iter().skip(usize::from(after.first().is_some_and(|b| b".,:;".contains(b)))).take(1);
            let can_open = !in_word(before) && !next.into_iter().any(u8::is_ascii_whitespace);
            let can_close = !in_word(after.first()) && !before.is_some_and(u8::is_ascii_whitespace);
            let run = Run { sign, at: start, len };
            if len > 3 {
                continue;
            }
            if opened.iter().any(|open| open.len == len || open.len == 3 || len == 3) {
                if can_close {
                    self.close(&mut opened, run);
                }
            } else if can_open {
                opened.push(run);
            }
        }
    }

    fn close(&mut self, opened: &mut Vec<Run>, run: Run) {
        let alike = |open: &Run| open.sign == run.sign;
        match opened[..] {
            [open] if alike(&open) && open.len == 3 && run.len < 3 => {
                opened[0].len -= run.len;
                self.pair(open.at + 3 - run.len, run.at, run.len);
            }
            [outer, inner] if alike(&outer) && alike(&inner) && run.len == 3 => {
                self.pair(inner.at, run.at, inner.len);
                self.pair(outer.at, run.at + inner.len, outer.len);
                opened.clear();
            }
            // An `em` stays open for as long as a `strong` inside it does.
            [_, Run { len: 2, .. }] if run.len == 1 => {}
            _ => {
                if let Some(index) = opened.iter().position(|open| alike(open) && open.len == run.len) {
                    self.pair(opened[index].at, run.at, run.len);
                    opened.truncate(index);
                }
            }
        }
    }

    fn pair(&mut self, open: usize, close: usize, len: usize) {
        let (opening, closing) =
            [("<em>", "</em>"), ("<strong>", "</strong>"), ("<strong><em>", "</em></strong>")][len - 1];
        self.mark(Found::Emphasis, open..close + len);
        self.edits.replace(open..open + len, opening);
        self.edits.replace(close..close + len, closing);
    }
}
