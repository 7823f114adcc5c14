//! Formulas that Moodle breaks or does not typeset.

use super::{Findings, Problem, marks_in, raw_bytes};
use crate::render::filters::mathjax;
use crate::render::markdown::MOODLE_ESCAPES;
use crate::render::markdown::commonmark::Reading;
use crate::render::markdown::extra::{Found, Rendered};
use crate::render::markdown::formulas::{Delimiter, Formula};

pub fn find(meant: &Reading<'_>, shown: &Rendered) -> Findings {
    if meant.formulas.is_empty() {
        return Findings::new();
    }
    let raw = raw_bytes(meant.source.len(), &shown.marks);
    let mathjax_runs = !mathjax::formulas(&shown.html).is_empty();
    let mut emphasis_ends: Vec<_> =
        shown.marks.iter().filter(|mark| mark.found == Found::Emphasis).map(|mark| mark.range.end).collect();
    emphasis_ends.sort_unstable();
    let has_markup = |formula: &Formula| {
        let content = formula.content();
        let next_end = emphasis_ends.get(emphasis_ends.partition_point(|&end| end <= content.start));
        next_end.is_some_and(|&end| end <= content.end)
            || !marks_in(&shown.marks, content.start, formula.range.end).is_empty()
    };
    let problem = |formula: &Formula| {
        let tex = &meant.source[formula.content()];
        match formula.delimiter {
            Delimiter::Dollar | Delimiter::Backticks => Some(Problem::SingleDollars),
            Delimiter::Environment if !mathjax_runs => Some(Problem::BareEnvironment),
            _ if raw[formula.range.start] => None,
            Delimiter::Parenthesis | Delimiter::Bracket => Some(Problem::DelimitersEaten),
            _ if has_markup(formula) => Some(Problem::FormulaMarkup),
            _ if loses_backslash(tex) => Some(Problem::FormulaBackslash),
            Delimiter::DoubledParenthesis | Delimiter::DoubledBracket if !mathjax_runs => {
                Some(Problem::DelimitersHidden)
            }
            _ => None,
        }
    };
    meant.formulas.iter().filter_map(|formula| Some((formula.range.start, problem(formula)?))).collect()
}

/// Whether Moodle takes a backslash that TeX needs. Those of `\_`, `\\{` and `\\\\` are there for Moodle.
fn loses_backslash(tex: &str) -> bool {
    let mut rest = tex;
    while let Some(at) = rest.find('\\') {
        let after = rest[at..].trim_start_matches('\\');
        let next = after.bytes().next().unwrap_or(b' ');
        let is_lost = match rest.len() - at - after.len() {
            1 => MOODLE_ESCAPES.contains(&next) && !b"_*[]".contains(&next),
            2 => !next.is_ascii_alphabetic() && !b"{}|,;:!#%&_".contains(&next),
            _ => false,
        };
        if is_lost {
            return true;
        }
        rest = after;
    }
    false
}
