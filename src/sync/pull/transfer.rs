//! Makes an edit between two Markdown texts that mdl has written in a third, which a person has typed in their own way.

use std::ops::Range;

use similar::{Algorithm, DiffTag, capture_diff_slices};

/// A word, a sign, or a run of white space or of dashes.
struct Token<'a> {
    at: usize,
    text: &'a str,
}

impl<'a> Token<'a> {
    fn end(&self) -> usize {
        self.at + self.text.len()
    }

    /// How long a run is says nothing, nor where a paragraph's lines end.
    fn key(&self) -> &'a str {
        match self.text.as_bytes()[0] {
            b'-' => "-",
            _ if self.text.trim().is_empty() => " ",
            _ => self.text,
        }
    }
}

fn tokens(text: &str) -> Vec<Token<'_>> {
    let class = |c: char| [c.is_alphanumeric(), c.is_whitespace(), c == '-'].iter().position(|is| *is);
    let mut all = Vec::<Token<'_>>::new();
    for (at, c) in text.char_indices() {
        match all
            .last_mut()
            .filter(|last| class(c).is_some() && last.text.chars().next().and_then(class) == class(c))
        {
            Some(last) => last.text = &text[last.at..at + c.len_utf8()],
            None => all.push(Token { at, text: &text[at..at + c.len_utf8()] }),
        }
    }
    all
}

/// The runs that differ, in `old` and in `new`.
fn differences(old: &[Token<'_>], new: &[Token<'_>]) -> Vec<(Range<usize>, Range<usize>)> {
    let [old, new] = [old, new].map(|tokens| tokens.iter().map(Token::key).collect::<Vec<_>>());
    let (mut runs, mut at) = (Vec::<(Range<usize>, Range<usize>)>::new(), (0, 0));
    for step in capture_diff_slices(Algorithm::Myers, &old, &new) {
        let end = (at.0 + step.old_range().len(), at.1 + step.new_range().len());
        match runs.last_mut() {
            _ if step.tag() == DiffTag::Equal => {}
            Some((old, new)) if old.end == at.0 => (old.end, new.end) = end,
            _ => runs.push((at.0..end.0, at.1..end.1)),
        }
        at = end;
    }
    runs
}

/// Where what is new goes, if the typed text has signs of its own around the place.
#[derive(Clone, Copy)]
enum Reach {
    /// Right after the token before it, or in place of the old tokens alone.
    Tight,
    BeforeNext,
    /// In place of all between the tokens around it.
    Wide,
}

/// The ways in which `typed` may take the edit from `old` to `new`, the likeliest first. The caller has to check which is right.
/// The parts of `typed` that are `private` have no counterpart in `old`, and stay.
pub fn candidates(typed: &str, private: &[Range<usize>], old: &str, new: &str) -> Vec<String> {
    let mut own = tokens(typed);
    own.retain(|token| !private.iter().any(|range| range.contains(&token.at)));
    let (old_tokens, new_tokens) = (tokens(old.trim()), tokens(new.trim()));
    // For each old token, the typed one that it stands for.
    let (mut places, mut at) = (vec![None; old_tokens.len()], (0, 0));
    let end = (old_tokens.len()..old_tokens.len(), own.len()..own.len());
    for (old, typed) in differences(&old_tokens, &own).into_iter().chain([end]) {
        (at.0..old.start).zip(at.1..).for_each(|(old, typed)| places[old] = Some(&own[typed]));
        at = (old.end, typed.end);
    }
    let runs = differences(&old_tokens, &new_tokens);
    let candidate = |reach: Reach, is_raw: bool| {
        let (mut edited, mut done) = (String::new(), 0);
        for (old, range) in &runs {
            let mut inside = places[old.clone()].iter().flatten();
            let before = places[..old.start].iter().flatten().next_back().map_or(0, |token| token.end());
            let after =
                places[old.end..].iter().flatten().next().map_or(typed.trim_end().len(), |token| token.at);
            let mut text: String = new_tokens[range.clone()].iter().map(|token| token.text).collect();
            let line_end = typed[before..].find('\n').map_or(typed.len(), |end| before + end);
            let (start, end) = match (reach, inside.clone().next().zip(inside.next_back())) {
                (Reach::Wide, _) => (before, after),
                (_, Some((first, last))) => (first.at, last.end()),
                (Reach::Tight, None) if text.starts_with('\n') => (line_end, line_end),
                (Reach::Tight, None) => (before, before),
                (Reach::BeforeNext, None) => (after, after),
            };
            // A line in a quote starts as the one before it does.
            let line = &typed[typed[..start].rfind('\n').map_or(0, |end| end + 1)..];
            let margin = &line[..line.len() - line.trim_start_matches([' ', '>']).len()];
            if is_raw {
                text = text.replace('\\', "");
            } else if matches!(reach, Reach::Tight) && !old_tokens.iter().any(|token| token.text == ">") {
                text = text.replace('\n', &format!("\n{margin}")).replace(" \n", "\n");
            }
            edited += typed.get(done..start).filter(|_| start <= end)?;
            edited += &text;
            // What is private between the words that are replaced comes after them.
            for range in private.iter().filter(|range| (start..end).contains(&range.start)) {
                let gap = if typed[..range.start].ends_with('\n') { "\n\n" } else { " " };
                edited +=
                    &format!("{gap}{}{gap}", typed.get(range.clone()).filter(|_| range.end <= end)?.trim());
            }
            done = end;
        }
        Some(edited + &typed[done..])
    };
    let reaches = [Reach::Tight, Reach::BeforeNext, Reach::Wide];
    let ways = [false, true].into_iter().flat_map(|is_raw| reaches.map(|reach| (reach, is_raw)));
    let mut all: Vec<_> = ways.filter_map(|(reach, is_raw)| candidate(reach, is_raw)).collect();
    all.dedup();
    all
}
