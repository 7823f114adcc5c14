//! Tells, by a three-way comparison, whether a text has the edit that somebody else has made to its base.

use similar::{Algorithm, DiffTag, capture_diff_slices};

use crate::identity::{tokens, words};

/// Whether merging the edit from `base` to `theirs` into `ours`, word by word, changes nothing.
pub(crate) fn is_held(base: &str, theirs: &str, ours: &str) -> bool {
    let texts = [base, theirs, ours].map(|text| tokens_and_indents(text).collect::<Vec<_>>());
    edited_parts(&texts).all(|[base, theirs, ours]| {
        // Ours may go on from what theirs has put in.
        let extends = !theirs.is_empty()
            && (ours.starts_with(theirs) || ours.ends_with(theirs))
            && (base.is_empty() || !ours.windows(base.len()).any(|run| run == base));
        theirs == ours || extends
    })
}

/// Whether `ours` has the words of `base` in some place where `theirs` has changed them. Markup does not count.
pub(crate) fn is_undone(base: &str, theirs: &str, ours: &str) -> bool {
    let texts = [base, theirs, ours].map(|text| words(text).collect::<Vec<_>>());
    edited_parts(&texts).any(|[base, theirs, ours]| {
        // Of the words that only `own` has: how many there are, and how many of them ours has.
        let count = |own: &[&str], other: &[&str]| {
            let only = own.iter().filter(|word| !other.contains(word));
            (only.clone().count(), only.filter(|word| ours.contains(word)).count())
        };
        let ((added, kept), (removed, back)) = (count(theirs, base), count(base, theirs));
        ours == base || added + removed > 0 && (added == 0 || 2 * kept < added) && back == removed
    })
}

/// Whether, in some place that `theirs` has changed, `ours` still has the other words that `earlier` had there.
pub(crate) fn is_unmerged(base: &str, theirs: &str, earlier: &str, ours: &str) -> bool {
    let [before, now] =
        [earlier, ours].map(|own| [base, theirs, own].map(|text| words(text).collect::<Vec<_>>()));
    let before: Vec<_> = edited_parts(&before).filter(|[_, theirs, own]| theirs != own).collect();
    edited_parts(&now).any(|part| before.contains(&part))
}

/// In code, an indent has a meaning. A single space or line end has none.
fn tokens_and_indents(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    let runs = std::iter::from_fn(move || {
        let is_space = rest.chars().next()?.is_whitespace();
        let run;
        (run, rest) = rest.split_at(rest.find(|c: char| c.is_whitespace() != is_space).unwrap_or(rest.len()));
        Some(run)
    });
    runs.flat_map(|run| {
        let indent =
            Some(run.trim_start_matches(['\r', '\n'])).filter(|own| own.trim().is_empty() && own.len() > 1);
        tokens(run).chain(indent)
    })
}

/// Each run of the base that theirs has changed, with what both others have in its place.
fn edited_parts<'a>([base, theirs, ours]: &'a [Vec<&'a str>; 3]) -> impl Iterator<Item = [&'a [&'a str]; 3]> {
    // For each token of the base, its place in both others, if both still have it.
    let places = [theirs, ours].map(|side| {
        let mut places = vec![None; base.len()];
        for step in capture_diff_slices(Algorithm::Myers, base, side) {
            if step.tag() == DiffTag::Equal {
                step.old_range().zip(step.new_range()).for_each(|(old, new)| places[old] = Some(new));
            }
        }
        places
    });
    let anchors = (0..base.len()).filter_map(move |at| Some([at, places[0][at]?, places[1][at]?]));
    let mut start = [0; 3];
    let parts = anchors.chain([[base.len(), theirs.len(), ours.len()]]).map(move |end| {
        let part = [&base[start[0]..end[0]], &theirs[start[1]..end[1]], &ours[start[2]..end[2]]];
        start = end.map(|at| at + 1);
        part
    });
    parts.filter(|[base, theirs, _]| theirs != base)
}

#[cfg(test)]
mod tests {
    use super::*;

    const BASE: &str = "Calculators are allowed. Bring a pen.";
    const THEIRS: &str = "Calculators are not allowed. Bring a pen.";

    #[test]
    fn only_a_text_that_has_the_edit_in_its_place_holds_it() {
        assert!(is_held(BASE, THEIRS, "Calculators are not allowed. Bring a pen. Do not be late."));
        assert!(is_held(BASE, THEIRS, "Calculators are not ever allowed. Bring two pens."));
        assert!(!is_held(BASE, THEIRS, "Calculators are allowed. Bring a pen. Do not be late."));
        assert!(!is_held(BASE, "Calculators are allowed.", "Calculators are allowed. Bring a red pen."));
        assert!(!is_held("if a:\n    b\nc\nEnd", "if a:\n    b\n    c\nEnd", "if a:\n    b\nc\nEnd. More"));
        assert!(is_held("a b", "a\nb", "a b c"));
        assert!(!is_held("a before b", "b before a", "a before b and c"));
    }

    #[test]
    fn only_the_old_words_in_its_place_undo_an_edit() {
        assert!(is_undone(BASE, THEIRS, "Calculators are allowed. Bring a pen. Do not be late."));
        assert!(is_undone(BASE, THEIRS, "Phones were allowed. Bring a pen."));
        assert!(is_undone(BASE, "Calculators are allowed.", "Rulers are allowed. Bring a red pen."));
        assert!(!is_undone(BASE, THEIRS, "<p>Calculators are <b>not</b> allowed. Bring two pens.</p>"));
        assert!(!is_undone(BASE, &BASE.replace("pen", "book"), &BASE.replace("pen", "map")));
    }
}
