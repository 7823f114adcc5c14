//! The solutions of a text that keeps them for later.

use std::ops::Range;

use mdl_base::pattern;

use super::line::Line;
use super::{Judged, Rules, Withheld, code, judge};

const NAMES: [&str; 12] = [
    "solution",
    "solutions",
    "answer",
    "answers",
    "lösung",
    "loesung",
    "lösungen",
    "solución",
    "soluzione",
    "oplossing",
    "solução",
    "corrigé",
];

/// `name` is in lower case.
pub(super) fn names_solution(name: &str) -> bool {
    NAMES.contains(&name)
}

/// What only `hides_solutions` withholds, each with the line of the heading that it stands under.
pub fn solutions(text: &str, rules: &Rules) -> Vec<(Withheld, Option<Range<usize>>)> {
    if !rules.hides_solutions {
        return Vec::new();
    }
    let (all, others) = (judge(text, rules), judge(text, &Rules { hides_solutions: false, ..rules.clone() }));
    let mut prose = code::mask(text);
    all.erase(&mut prose);
    let headings: Vec<_> =
        pattern!(r"(?m)^ {0,3}#{1,6} +\S.*").find_iter(&prose).map(|found| found.range()).collect();
    let is_own = |own: &Withheld| !others.withheld.iter().any(|other| other.range.contains(&own.range.start));
    let placed = |own: Withheld| {
        let heading = headings.iter().rfind(|heading| heading.end <= own.range.start).cloned();
        (own, heading)
    };
    all.withheld.into_iter().filter(is_own).map(placed).collect()
}

/// A line of `prose`, the public text, that announces a solution and is no marker of one.
pub(super) fn doubt_strays(prose: &str, judged: &mut Judged) {
    for line in Line::from(prose, 0) {
        let lower = line.content().to_lowercase();
        // Whatever kind of box it is, its title tells.
        let rest = pattern!(
            r"^(?:\[![\w-]+\][-+]? +\b|(?:!!!|\?\?\?\+?) +[\w-]+ +\x22|:::+ *\{[\w-]+\} +\b)?(?:\W|_|details|summary|callout-\w+|note|tip|collapse|title|true|class|div|(?:model|sample|worked)[-_ ]|muster)*"
        )
            .replace(&lower, "");
        let (word, after) = rest.split_at(rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len()));
        let is_marker = lower.starts_with([':', '!', '?', '[', '{', '<', ';'])
            && !lower.contains("](")
            && !lower.contains("[[");
        let is_meant = names_solution(word)
            || strsim::osa_distance(word, "solution") <= 1 + usize::from(is_marker)
            || is_marker && word == "sol";
        let is_heading = lower.starts_with('#');
        let has_more = || pattern!(r"^[^\n]*\n\s*[\w$]").is_match(&prose[line.at..]);
        // "Answer:" with nothing after it is a place to write one.
        let is_label = pattern!(r"^[ \d.*_]*:[ *_]*[^ *_.…\\]").is_match(after)
            || pattern!(r"^[ \d]*(?:\.[*_]+|[*_]+\.) ").is_match(after)
            || (!word.starts_with("answer") || is_heading && has_more())
                && !after.contains(char::is_alphabetic)
            || is_heading && pattern!(r"^ (?:to|of|for|zu|zur|de|du) .*[0-9]").is_match(after);
        let has_class = lower.starts_with("\\begin{solution")
            || lower.contains("{.")
                && pattern!(r"\{\.(\w+)")
                    .captures_iter(&lower)
                    .any(|own| names_solution(&own[1]) || strsim::osa_distance(&own[1], "solution") <= 2);
        if is_meant && (is_marker || is_label) || has_class {
            let hint = "write `::: solution` on a line of its own, and `:::` after the text; if it is for students now, call it something else";
            judged.doubt(line.at, "this is not read as a solution, so students would see it at once", hint);
        }
    }
}
