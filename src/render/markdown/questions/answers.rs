//! Splits a question's Markdown into its text, its answers and its feedback.

use std::ops::Range;

use mdl_core::question::number;

use super::Reader;
use super::options::Options;
use crate::audience::answers;
use crate::audience::text::pattern;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Marker {
    /// With whether it is ticked.
    Choice(bool),
    /// `= 16`.
    Typed,
    Pair,
    /// In a lesson, `- [Go on](#page)`.
    Button,
    /// A further word to select from.
    Plain,
}

#[derive(Debug, Clone)]
pub struct Item {
    pub marker: Marker,
    pub offset: usize,
    pub text: String,
    pub options: Options,
    pub feedback: String,
}

pub struct Parts {
    pub text_end: usize,
    pub items: Vec<Item>,
    /// With its offset.
    pub feedback: Option<(String, usize)>,
}

impl Item {
    /// What a student types. Backticks keep it from being read as Markdown on GitHub.
    pub fn typed(&self) -> &str {
        self.text.strip_prefix('`').and_then(|text| text.strip_suffix('`')).unwrap_or(&self.text)
    }

    pub fn truth(&self) -> Option<bool> {
        self.text.to_lowercase().parse().ok()
    }

    /// The wrong side of a true or false one.
    pub fn opposite(&self) -> Self {
        let (text, options) = ((self.truth() != Some(true)).to_string(), Options::default().with("%", "0"));
        Self { text, options, feedback: String::new(), ..*self }
    }

    pub fn measure(&self) -> Option<(f64, f64)> {
        measure(&self.text)
    }

    pub fn pair(&self) -> (&str, &str) {
        split_pair(&self.text).unwrap_or_default()
    }
}

pub const UNCLEAR_COMMA: (&str, &str) =
    ("this comma may part thousands or decimals", "write the number without it, as `1000` or `1.000`");

/// As in `1,000`.
pub fn has_unclear_comma(numbers: &str) -> bool {
    numbers.contains(',') && pattern!(r"(?:^|[^0-9,])[1-9][0-9]{0,2},[0-9]{3}(?:$|[^0-9])").is_match(numbers)
}

/// A number with its tolerance.
pub fn measure(text: &str) -> Option<(f64, f64)> {
    let tolerant = ["±", "+/-", "+-"].iter().find_map(|sign| text.split_once(sign));
    match (tolerant, text.split_once("..")) {
        (Some((middle, tolerance)), _) => number(middle).zip(number(tolerance)),
        (_, Some((low, high))) => {
            number(low).zip(number(high)).map(|(low, high)| ((low + high) / 2.0, (high - low).abs() / 2.0))
        }
        _ => Some((number(text)?, 0.0)),
    }
}

fn split_pair(text: &str) -> Option<(&str, &str)> {
    let only_answer = || text.strip_prefix("-> ").or(text.strip_prefix("→ ")).map(|answer| ("", answer));
    let (stem, answer) = text.rsplit_once(" -> ").or(text.rsplit_once(" → ")).or_else(only_answer)?;
    Some((stem.trim(), answer.trim().trim_matches('`')))
}

impl Reader<'_> {
    /// The kind of answer that a line starts, and what follows its marker.
    fn marker<'l>(&self, line: &'l str, offset: usize, takes_words: bool) -> Option<(Marker, &'l str)> {
        if let Some(rest) = line.strip_prefix("= ") {
            return Some((Marker::Typed, rest));
        }
        let rest = line.strip_prefix(['-', '*', '+'])?.strip_prefix(' ')?.trim_start();
        let is_arrow = |(at, _): (usize, &str)| !self.is_literal(offset + at);
        let is_button = rest.starts_with('[') && rest.contains("](#") && rest.ends_with(')');
        Some(match rest.split_at_checked(3) {
            Some(("[ ]", rest)) => (Marker::Choice(false), rest),
            Some(("[x]" | "[X]", rest)) if !rest.starts_with('(') => (Marker::Choice(true), rest),
            _ if takes_words => (Marker::Plain, rest),
            _ if self.is_lesson && is_button => (Marker::Button, rest),
            _ if split_pair(rest).is_some()
                && line.match_indices("->").chain(line.match_indices('→')).any(is_arrow) =>
            {
                (Marker::Pair, rest)
            }
            _ => return None,
        })
    }

    /// A list with an arrow that ends a question's text is pairs of which one is mistyped.
    pub(super) fn check_pairs(&mut self, text: Range<usize>) {
        let is_listed =
            |line: &&str| line.trim().is_empty() || line.trim_start().starts_with(['-', '*', '+']);
        let source = &self.source[text.clone()];
        let length: usize = source.split_inclusive('\n').rev().take_while(is_listed).map(str::len).sum();
        let arrows = pattern!("->|→|=>").find_iter(&source[source.len() - length..]);
        let mut arrows = arrows.map(|arrow| text.end - length + arrow.start());
        if let Some(at) = arrows.find(|&at| !self.is_literal(at)) {
            let hint = "write each as `- left -> right`; put an arrow in backticks if it is text";
            self.complain(at, "this list is not read as pairs, so students would see it", hint);
        }
    }

    /// An answer that looks like a number or a truth value would be compared letter by letter.
    pub(super) fn check_short_answers(&mut self, items: &[Item]) {
        let meant_otherwise = pattern!(
            r"(?i)^-?[0-9.,]+ *(±|\+/?-)|^\$-?[0-9.,]+\$$|^(true|false)[.!]$|^(ture|treu|flase|fasle)$"
        );
        for item in items.iter().filter(|item| meant_otherwise.is_match(&item.text)) {
            let hint = "write `= 42`, `= 42 ± 0.5` or `= true`; put it in backticks if it is to be typed so";
            self.complain(item.offset, "students would have to type this answer letter by letter", hint);
        }
    }

    pub(super) fn split(&mut self, body: Range<usize>, takes_words: bool) -> Parts {
        let (mut lines, mut next) = (Vec::new(), body.start);
        for line in self.source[body.clone()].split_inclusive('\n') {
            lines.push((
                next,
                line.trim_end(),
                self.marker(line.trim_end(), next, takes_words).filter(|_| !self.is_literal(next)),
            ));
            next += line.len();
        }
        let is_quote = |line: &str| line.starts_with('>');
        let first_quote = lines
            .iter()
            .rposition(|(_, line, _)| !line.is_empty() && !is_quote(line))
            .map_or(0, |last| last + 1);
        // A list of arrows or of words is part of the text unless it ends the question.
        let is_last_list = |from: usize| {
            let is_part = |(_, line, marker): &(usize, &str, Option<(Marker, &str)>)| {
                marker.map_or(line.is_empty() || line.starts_with([' ', '\t', '>']), |(own, _)| {
                    Some(own) == lines[from].2.map(|(first, _)| first)
                })
            };
            lines[from..].iter().all(is_part)
        };
        let starts = |&index: &usize| {
            lines[index].2.is_some_and(|(marker, _)| {
                matches!(marker, Marker::Choice(_) | Marker::Typed) || is_last_list(index)
            })
        };
        let start = (0..lines.len()).find(starts).unwrap_or(first_quote);
        let mut parts = Parts {
            text_end: lines.get(start).map_or(body.end, |line| line.0),
            items: Vec::new(),
            feedback: None,
        };
        let mut follows_gap = true;
        for &(offset, line, marker) in &lines[start..] {
            let quoted = line.trim_start().strip_prefix('>').filter(|_| {
                !self.is_literal(offset + line.len() - line.trim_start().len()) || is_quote(line)
            });
            let quoted = quoted.map(|rest| format!("{}\n", rest.strip_prefix(' ').unwrap_or(rest)));
            let is_general = is_quote(line) && (follows_gap || parts.feedback.is_some());
            match (marker, quoted, parts.items.last_mut()) {
                (_, Some(quoted), _) if is_general => {
                    parts.feedback.get_or_insert((String::new(), offset)).0 += &quoted
                }
                (_, Some(quoted), Some(item)) => item.feedback += &quoted,
                (Some((marker, _)), _, Some(item))
                    if std::mem::discriminant(&marker) != std::mem::discriminant(&item.marker) =>
                {
                    self.complain(
                        offset,
                        "this answer is of another sort than the one before",
                        "start a new question with `##`",
                    );
                }
                (Some((marker, text)), ..) if parts.feedback.is_none() => {
                    let (text, options) =
                        Options::of_answer(text.trim(), offset + line.len(), &mut self.problems);
                    let link = text
                        .strip_prefix('[')
                        .and_then(|text| text.strip_suffix(')')?.rsplit_once("]("))
                        .filter(|_| marker == Marker::Button);
                    let (text, options) = link
                        .map_or((text, options.clone()), |(label, jump)| (label, options.with("jump", jump)));
                    parts.items.push(Item {
                        marker,
                        offset,
                        text: text.into(),
                        options,
                        feedback: String::new(),
                    });
                }
                (.., Some(item))
                    if parts.feedback.is_none() && (line.is_empty() || line.starts_with([' ', '\t'])) =>
                {
                    if !self.is_literal(offset + line.len() - 1.min(line.len()))
                        && answers::first_in(line).is_some()
                        || pattern!(r"^\s+[-*+] \[ \] ").is_match(line) && !self.is_literal(offset)
                    {
                        self.complain(
                            offset,
                            "this is read as a part of the answer above",
                            "remove its indent",
                        );
                    }
                    item.text += &format!("\n{}", line.strip_prefix("  ").unwrap_or(line.trim_start()));
                }
                _ if line.is_empty() => parts.feedback.iter_mut().for_each(|(text, _)| text.push('\n')),
                _ => self.complain(
                    offset,
                    "this comes after the answers",
                    "move it up, indent it below an answer, or start it with `>` as feedback",
                ),
            }
            follows_gap = line.is_empty();
        }
        for item in &mut parts.items {
            item.text = item.text.trim().into();
            if item.text.is_empty() {
                self.complain(item.offset, "this answer is empty", "write it, or remove the line");
            }
            if item.marker == Marker::Typed && item.measure().is_some() && has_unclear_comma(&item.text) {
                self.complain(item.offset, UNCLEAR_COMMA.0, UNCLEAR_COMMA.1);
            }
            if pattern!(r" \{ *-?[0-9.,]+ *% *\}?$|(?:^| )-?[0-9.,]+ ?%\}$").is_match(&item.text)
                && !item.text.ends_with('`')
            {
                self.complain(
                    item.offset,
                    "this share of the points is not read as one",
                    "write it as in `{50%}`",
                );
            }
        }
        parts
    }
}
