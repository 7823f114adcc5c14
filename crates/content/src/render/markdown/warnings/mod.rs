//! Warns where Moodle shows something other than what the author meant.

mod filters;
mod maths;
mod problem;
mod spaces;
mod structure;
mod tables;
mod tags;

use std::collections::BTreeMap;

use problem::Problem;

use super::commonmark::Reading;
use super::extra::{Found, Mark, Rendered};
use crate::render::Note;

/// A page of formulas has the same problem on every line, and one cure.
const MOST_OF_A_KIND: usize = 5;

type Findings = Vec<(usize, Problem)>;

pub fn find(meant: &Reading<'_>, shown: &Rendered) -> Vec<Note> {
    let mut findings = structure::find(meant, &shown.marks);
    findings.extend(maths::find(meant, shown));
    findings.extend(filters::find(meant, shown));
    findings.extend(shown.marks.iter().filter_map(|mark| match mark.found {
        Found::Tangle => Some((mark.range.start, Problem::Tangle)),
        Found::IndentedTerm => Some((mark.range.start, Problem::IndentedTerm)),
        Found::Unclosed => Some((mark.range.start, Problem::Unclosed)),
        _ => None,
    }));
    findings.extend(structure::spaced_addresses(meant));
    findings.extend(tags::find(meant));
    findings.extend(spaces::find(meant));
    notes(meant.source, findings)
}

/// The warnings of the `html` mode.
pub fn find_for_html(meant: &Reading<'_>) -> Vec<Note> {
    notes(
        meant.source,
        [structure::spaced_addresses(meant), tags::find(meant), tables::find(meant), spaces::find(meant)]
            .concat(),
    )
}

fn notes(source: &str, mut findings: Findings) -> Vec<Note> {
    findings.sort_unstable();

    let mut kinds: BTreeMap<Problem, Vec<(usize, usize)>> = BTreeMap::new();
    let (mut line, mut counted) = (0, 0);
    for (offset, problem) in findings {
        line += source.as_bytes()[counted..offset].iter().filter(|&&b| b == b'\n').count();
        counted = offset;
        let places = kinds.entry(problem).or_default();
        if places.last().is_none_or(|&(_, last)| last != line) {
            places.push((offset, line));
        }
    }
    let mut notes = Vec::new();
    for (problem, places) in kinds {
        let (message, fix) = problem.words();
        for (index, &(offset, _)) in places.iter().take(MOST_OF_A_KIND).enumerate() {
            let message = match places.len() - index - 1 {
                more @ 1.. if index + 1 == MOST_OF_A_KIND => {
                    format!("{message} (and {more} more like it below)")
                }
                _ => message.into(),
            };
            let other_mode = if problem.is_in_html_mode() { "" } else { ", or set `markdown = \"html\"`" };
            notes.push(Note { offset, message, hint: [fix, other_mode].concat() });
        }
    }
    notes.sort_by_key(|note| note.offset);
    notes
}

/// The marks that start in `from..to`.
fn marks_in(marks: &[Mark], from: usize, to: usize) -> &[Mark] {
    let rest = &marks[marks.partition_point(|mark| mark.range.start < from)..];
    &rest[..rest.partition_point(|mark| mark.range.start < to)]
}

/// For each byte, whether Moodle leaves it as typed inside a block of HTML.
fn raw_bytes(len: usize, marks: &[Mark]) -> Vec<bool> {
    let mut raw = vec![false; len + 1];
    for mark in marks {
        match mark.found {
            Found::RawBlock => raw[mark.range.clone()].fill(true),
            Found::Markdown => raw[mark.range.clone()].fill(false),
            _ => {}
        }
    }
    raw
}
