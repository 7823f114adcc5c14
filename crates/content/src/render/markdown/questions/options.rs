//! What stands in braces at the end of a question's heading or of an answer, such as `{points=2}` or `{50%}`.

use std::ops::Range;

use mdl_base::diagnostic::suggest;
use mdl_base::pattern;
use mdl_core::question::{Problem, nearest_percent, number};

use crate::source::lead;

const OF_HEADING: [&str; 7] = ["points", "type", "shuffle", "case", "pick", "jump", "variants"];
const OF_ANSWER: [&str; 2] = ["jump", "%"];
const TYPES: [&str; 5] = ["essay", "select", "short", "multiple", "description"];

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Of a heading: its words, and its Markdown.
    pub title: String,
    pub markdown: String,
    pairs: Vec<(String, String)>,
}

/// `33%` is meant as a third.
pub fn snapped(percent: f64) -> f64 {
    Some(nearest_percent(percent)).filter(|nearest| (nearest - percent).abs() < 0.5).unwrap_or(percent)
}

/// `None` unless all of `text` is such as `points=2`, `points: 2` or `50 %`.
fn pairs(text: &str) -> Option<Vec<(&str, &str)>> {
    let option =
        pattern!(r#"^\s*(?:(-?[0-9.,]+) ?%|([a-z]{3,})\s*[=:]\s*"?([^\s"]*[^\s",;])"?)[,;]?(?:\s+|$)"#);
    let (mut pairs, mut rest) = (Vec::new(), text);
    while !rest.is_empty() {
        let found = option.captures(rest)?;
        pairs.push(match found.get(1) {
            Some(percent) => number(percent.as_str()).map(|_| ("%", percent.as_str()))?,
            None => (found.get(2)?.as_str(), found.get(3)?.as_str()),
        });
        rest = &rest[found[0].len()..];
    }
    Some(pairs)
}

impl Options {
    pub fn of_heading(source: &str, range: Range<usize>, problems: &mut Vec<Problem>) -> Self {
        let line = source[range.clone()].lines().next().unwrap_or_default();
        let words = line.trim().trim_start_matches('#').trim();
        let (markdown, mut options) =
            Self::split(words, range.start + line.trim_end().len(), &OF_HEADING, problems);
        if pattern!(
            r"(?i)\{[^{}]*\b(points?|pts|type|shuffle|pick|essay|variants)(\b|[0-9]|essay|select|short|multiple|description|true|false)[^{}]*\}?$|\b(points|type|pick|case|shuffle)=\w+\}$|[(\[] ?(points|type|pick) ?[=:] ?[\w.,]+ ?[)\]]$|\{ ?case ?(=|true|false)[^{}]*\}?$"
        )
        .is_match(markdown)
        {
            let hint = "write them as in `{points=2 type=essay}`, after a space";
            problems.push(Problem::new(
                range.start,
                "the options of this question are not read as such",
                hint,
            ));
        }
        if options.get("points").is_none()
            && pattern!(r"(?i)[(\[][0-9.,]+ ?(?:points?|pts?|marks?|punkte?|p)\.?[)\]]$").is_match(markdown)
        {
            problems.push(Problem::warning(
                range.start,
                "the points in this title are only words",
                "write them as in `{points=3}`",
            ));
        }
        // The last character keeps braces at the end from being read as attributes.
        let heading = lead::markdown_heading(&format!("# {markdown} ."));
        options.title =
            heading.map_or(markdown.into(), |heading| heading.words.trim_end_matches('.').trim().into());
        options.markdown = markdown.into();
        if options.title.is_empty() {
            problems.push(Problem::new(
                range.start,
                "this question has no title",
                "students do not see it, but Moodle needs one",
            ));
        }
        options
    }

    /// `text` ends at the offset `end`. Gives it without its options.
    pub fn of_answer<'a>(text: &'a str, end: usize, problems: &mut Vec<Problem>) -> (&'a str, Self) {
        Self::split(text, end, &OF_ANSWER, problems)
    }

    fn split<'a>(text: &'a str, end: usize, known: &[&str], problems: &mut Vec<Problem>) -> (&'a str, Self) {
        let split = text.strip_suffix('}').and_then(|text| text.rsplit_once('{'));
        let split = split.and_then(|(rest, inside)| {
            let pairs = pairs(inside)?;
            // Only ours need no space before them, and may be written loosely.
            let is_strict = rest.ends_with(' ') && !inside.contains(':') && !inside.contains(" =");
            let is_ours =
                pairs.iter().all(|(key, _)| known.contains(key)) && !rest.ends_with(['\\', '{', '^', '_']);
            (is_strict || is_ours).then_some((rest, inside, pairs))
        });
        let Some((rest, inside, pairs)) = split.filter(|(.., pairs)| !pairs.is_empty()) else {
            return (text, Self::default());
        };
        for &(key, value) in &pairs {
            let expected = match key {
                _ if !known.contains(&key) => Some((format!("unknown option `{key}`"), suggest(key, known))),
                "type" if !TYPES.contains(&value) => {
                    Some((format!("unknown type `{value}`"), suggest(value, &TYPES)))
                }
                "points" if number(value).is_none_or(|points| points < 0.0) => {
                    Some(("`points` is no number".into(), "write it as in `points=1.5`".into()))
                }
                "shuffle" | "case" if !["true", "false"].contains(&value) => {
                    Some((format!("`{key}` is neither true nor false"), "write one of the two".into()))
                }
                _ => None,
            };
            problems
                .extend(expected.map(|(message, hint)| {
                    Problem::new(end.saturating_sub(inside.len() + 1), message, hint)
                }));
        }
        (
            rest.trim_end(),
            Self {
                pairs: pairs.into_iter().map(|(key, value)| (key.into(), value.into())).collect(),
                ..Self::default()
            },
        )
    }

    pub fn with(mut self, key: &str, value: &str) -> Self {
        self.pairs.push((key.into(), value.into()));
        self
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.pairs.iter().find(|(other, _)| other == key).map(|(_, value)| &**value)
    }

    pub fn percent(&self) -> Option<f64> {
        number(self.get("%")?).map(snapped)
    }
}
