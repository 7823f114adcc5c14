//! Merges two edits of a text paragraph by paragraph, and marks an overlap as git does.

use std::ops::Range;

use similar::{Algorithm, DiffTag, capture_diff_slices};

pub struct Paragraph<'a> {
    /// As it is written, with the space after it.
    pub text: &'a str,
    /// The same for two paragraphs that are only spelled differently.
    pub key: String,
}

pub struct Merged {
    pub text: String,
    pub overlaps: usize,
}

/// Some paragraphs of the base, and those that one side has in their place.
struct Change {
    base: Range<usize>,
    own: Range<usize>,
    is_ours: bool,
}

/// What only one side changed is taken from it, and all else stays as `ours` has it. With no base, every
/// difference is an overlap. `gap` has to stand between two paragraphs.
pub fn merge(
    base: Option<&[Paragraph<'_>]>,
    ours: &[Paragraph<'_>],
    theirs: &[Paragraph<'_>],
    gap: &str,
) -> Merged {
    let runs = match base {
        Some(base) => changed_runs(base, ours, theirs),
        None => changes(ours, theirs, false).map(|change| (change.base, change.own, [true; 2])).collect(),
    };
    let (mut pieces, mut overlaps, mut next) = (Vec::new(), 0, 0);
    let text =
        |paragraphs: &[Paragraph<'_>]| paragraphs.iter().map(|paragraph| paragraph.text).collect::<String>();
    for (our_range, their_range, [changed_here, changed_in_moodle]) in runs {
        let (own, other) = (&ours[our_range.clone()], &theirs[their_range]);
        if !changed_in_moodle || keys(own) == keys(other) {
            continue;
        }
        pieces.push(text(&ours[next..our_range.start]));
        next = our_range.end;
        overlaps += usize::from(changed_here);
        let lines = |paragraphs| {
            text(paragraphs).trim_end().lines().flat_map(|line| [line, "\n"]).collect::<String>()
        };
        pieces.push(match changed_here {
            true => format!("<<<<<<< here\n{}=======\n{}>>>>>>> Moodle\n", lines(own), lines(other)),
            false => text(other),
        });
    }
    pieces.push(text(&ours[next..]));
    let mut merged = String::new();
    for piece in pieces.iter().filter(|piece| !piece.is_empty()) {
        if !merged.trim().is_empty() && !merged.ends_with(gap) {
            merged = merged.trim_end_matches('\n').to_owned() + gap;
        }
        merged += piece;
    }
    Merged { text: merged, overlaps }
}

/// For each stretch of the base that was changed: its place in ours and in theirs, and which of them changed it.
pub fn changed_runs(
    base: &[Paragraph<'_>],
    ours: &[Paragraph<'_>],
    theirs: &[Paragraph<'_>],
) -> Vec<(Range<usize>, Range<usize>, [bool; 2])> {
    let mut all: Vec<_> = changes(base, ours, true).chain(changes(base, theirs, false)).collect();
    all.sort_by_key(|change| (change.base.start, change.base.end));
    // Where each side has the base's paragraph `at`.
    let (mut runs, mut all, mut at, mut places) = (Vec::new(), all.into_iter().peekable(), 0, [0, 0]);
    while let Some(first) = all.next() {
        let (mut stretch, mut members) = (first.base.clone(), vec![first]);
        while let Some(change) =
            all.next_if(|change| change.base.start < stretch.end || change.base == stretch)
        {
            stretch.end = stretch.end.max(change.base.end);
            members.push(change);
        }
        let [our_range, their_range] = [0, 1].map(|side| {
            let own = || members.iter().filter(|change| change.is_ours == (side == 0));
            let start = places[side] + stretch.start - at;
            places[side] = start + stretch.len() + own().map(|change| change.own.len()).sum::<usize>()
                - own().map(|change| change.base.len()).sum::<usize>();
            start..places[side]
        });
        at = stretch.end;
        runs.push((
            our_range,
            their_range,
            [true, false].map(|is_ours| members.iter().any(|change| change.is_ours == is_ours)),
        ));
    }
    runs
}

fn changes(base: &[Paragraph<'_>], own: &[Paragraph<'_>], is_ours: bool) -> impl Iterator<Item = Change> {
    let (mut changes, mut old, mut new) = (Vec::<Change>::new(), 0, 0);
    for operation in capture_diff_slices(Algorithm::Myers, &keys(base), &keys(own)) {
        let (base, own) = (old..old + operation.old_range().len(), new..new + operation.new_range().len());
        (old, new) = (base.end, own.end);
        match changes.last_mut() {
            _ if operation.tag() == DiffTag::Equal => {}
            Some(last) if last.base.end == base.start => (last.base.end, last.own.end) = (old, new),
            _ => changes.push(Change { base, own, is_ours }),
        }
    }
    changes.into_iter()
}

pub fn keys<'a>(paragraphs: &'a [Paragraph<'_>]) -> Vec<&'a str> {
    paragraphs.iter().map(|paragraph| &*paragraph.key).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Each line is a paragraph, and its case is only spelling.
    fn merged(base: Option<&str>, ours: &str, theirs: &str) -> Merged {
        fn split(text: &str) -> Vec<Paragraph<'_>> {
            text.split_inclusive('\n')
                .map(|text| Paragraph { text, key: text.trim().to_lowercase() })
                .collect()
        }
        merge(base.map(split).as_deref(), &split(ours), &split(theirs), "\n")
    }

    #[test]
    fn edits_of_different_paragraphs_are_merged() {
        let cases = [
            ("a\nb\nc\n", "x\nb\nC\n", "a\ny\nc\n", "x\ny\nC\n"),
            ("a\nb\n", "a\nb\nx\n", "b\n", "b\nx\n"),
            ("a\nb", "x\nb", "a\nb\ny", "x\nb\ny"),
            ("a\n", "x\n", "X\n", "x\n"),
        ];
        for (base, ours, theirs, result) in cases {
            let Merged { text, overlaps } = merged(Some(base), ours, theirs);
            assert_eq!((&*text, overlaps), (result, 0));
        }
    }

    #[test]
    fn an_overlap_is_marked() {
        let marked = "a\n<<<<<<< here\nx\n=======\ny\n>>>>>>> Moodle\nc\n";
        for base in [Some("a\nb\nc\n"), Some("a\nc\n"), None] {
            assert_eq!(merged(base, "a\nx\nc\n", "a\ny\nc\n").text, marked);
        }
        assert_eq!(merged(Some("a\nb\n"), "a\n", "a\ny\n").overlaps, 1);
    }

    proptest! {
        #![proptest_config(mdl_core::canonical_html::samples::seeded())]

        /// Each side keeps, drops, replaces or adds to each paragraph.
        #[test]
        fn nothing_new_is_lost_and_nothing_dropped_comes_back(edits in prop::collection::vec((0..4, 0..4), 0..7)) {
            let version = |side: &str, edit: fn(&(i32, i32)) -> i32| -> String {
                let paragraph = |(n, edits)| match edit(edits) {
                    0 => format!("base{n}\n"),
                    1 => String::new(),
                    2 => format!("{side}{n}\n"),
                    _ => format!("base{n}\n{side}{n}\n"),
                };
                edits.iter().enumerate().map(paragraph).collect()
            };
            let (base, ours, theirs) = (version("", |_| 0), version("our", |edits| edits.0), version("their", |edits| edits.1));
            let Merged { text, overlaps } = merged(Some(&base), &ours, &theirs);
            for line in base.lines().chain(ours.lines()).chain(theirs.lines()) {
                let is_due = !base.contains(line) || ours.contains(line) && theirs.contains(line);
                prop_assert!(!is_due || text.contains(line), "{} is lost in {}", line, text);
                prop_assert!(overlaps > 0 || text.matches(line).count() == usize::from(is_due), "{} in {}", line, text);
            }
        }
    }
}
