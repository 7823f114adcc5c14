//! Splits a question's Markdown into its text, its answers and its feedback.

use std::ops::Range;

use mdl_base::pattern;
use mdl_core::question::Problem;

use super::Reader;
use super::options::Options;
use crate::audience::answers;
use crate::render::markdown::extended::kinds::MARK;

/// A verdict after a line end or a `>`.
const FEEDBACK: &str = r"(?:\n *[<#*+_(-]* ?| [>#<] ?| // ?)(?:Feedback|Try again|Yes|No|Right|Correct|Wrong|Incorrect|Exactly|Well done|Ja|Nein|Richtig|Falsch|Genau|Oui|Non)[,.!:]";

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
    pub fn truth(&self) -> Option<bool> {
        self.text.to_lowercase().parse().ok()
    }

    /// The wrong side of a true or false one.
    pub fn opposite(&self) -> Self {
        let (text, options) = ((self.truth() != Some(true)).to_string(), Options::default().with("%", "0"));
        Self { text, options, feedback: String::new(), ..*self }
    }

    pub fn pair(&self) -> (&str, &str) {
        split_pair(&self.text).unwrap_or_default()
    }
}

/// At its last arrow that is neither code nor maths.
fn split_pair(text: &str) -> Option<(&str, &str)> {
    let mut arrows: Vec<_> = pattern!("(?:^| )(?:->|→) ").find_iter(text).collect();
    if !arrows.is_empty() && text.contains(['`', '$', '\\']) {
        let literal = super::scan(text).1;
        arrows.retain(|arrow| !literal.iter().any(|range| range.contains(&(arrow.start() + 1))));
    }
    arrows.last().map(|arrow| (text[..arrow.start()].trim(), text[arrow.end()..].trim()))
}

fn indent(line: &str) -> usize {
    line.chars().take_while(|c| " \t".contains(*c)).map(|c| if c == ' ' { 1 } else { 4 }).sum()
}

impl Reader<'_> {
    /// The kind of answer that a line starts, and what follows its marker.
    fn marker<'l>(&self, line: &'l str, takes_words: bool) -> Option<(Marker, &'l str)> {
        let line = line.trim_start();
        let has_gap = || {
            let literal = super::scan(line).1;
            let mut gaps =
                pattern!(r"(?:^|[^\\{])(\{\{)\S.*\}\}").captures_iter(line).filter_map(|found| found.get(1));
            gaps.any(|gap| !literal.iter().any(|range| range.contains(&gap.start())))
        };
        // A line with a gap is text, even if it starts with `=` or has an arrow.
        if line.contains("{{")
            && !pattern!(r"^(?:[-*+]|[0-9]{1,2}[.)])?\s*\[[ xX]*\]").is_match(line)
            && has_gap()
        {
            return None;
        }
        if let Some(rest) = line.strip_prefix('=') {
            // `=SUM(A1)` may be a spreadsheet's formula, and `==` and `=>` are other signs.
            let is_answer = rest.starts_with([' ', '\t'])
                || !rest.is_empty() && !rest.starts_with(['=', '>']) && !rest.contains('(');
            return is_answer.then_some((Marker::Typed, rest));
        }
        let box_ = pattern!(r"^(?:(?:[-*+]|[0-9]{1,2}[.)])\s*\[ ?([xX]?) ?\]|\[([ xX])\] )");
        if let Some(found) = line.contains('[').then(|| box_.captures(line)).flatten() {
            let rest = &line[found[0].len()..];
            if !rest.starts_with('(') || found[0].ends_with("[ ]") || found[0].ends_with(' ') {
                return Some((Marker::Choice(found[0].contains(['x', 'X'])), rest));
            }
        }
        let rest = line.strip_prefix(['-', '*', '+'])?.strip_prefix(' ')?.trim_start();
        let is_button = rest.starts_with('[') && rest.contains("](#") && rest.ends_with(')');
        Some(match () {
            () if takes_words => (Marker::Plain, rest),
            () if self.is_lesson && is_button => (Marker::Button, rest),
            () => (Marker::Pair, split_pair(rest).map(|_| rest)?),
        })
    }

    pub(super) fn split(&mut self, body: Range<usize>, takes_words: bool) -> Parts {
        let (mut lines, mut next) = (Vec::new(), body.start);
        for line in self.source[body.clone()].split_inclusive('\n') {
            let marker = self.marker(line.trim_end(), takes_words);
            let is_own = |&(marker, _): &(Marker, &str)| {
                let may_be_indented = matches!(marker, Marker::Choice(_) | Marker::Typed | Marker::Pair);
                indent(line) < if may_be_indented { 4 } else { 1 } && !self.is_literal(next + indent(line))
            };
            lines.push((next, line.trim_end(), marker.filter(is_own)));
            next += line.len();
        }
        let is_quote = |line: &str| line.starts_with('>');
        let mut first_quote = lines
            .iter()
            .rposition(|(_, line, _)| !line.is_empty() && !is_quote(line))
            .map_or(0, |last| last + 1);
        // A box is written as a quotation by now, and is a part of the text.
        if let Some(last_box) = lines[first_quote..].iter().rposition(|(_, line, _)| line.contains(MARK)) {
            let rest = &lines[first_quote + last_box..];
            first_quote += last_box + rest.iter().take_while(|(_, line, _)| is_quote(line)).count();
        }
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
        let margin = lines.get(start).map_or(0, |(_, line, _)| indent(line));
        for &(offset, line, marker) in &lines[start..] {
            let (nested, marker) =
                (marker.filter(|_| indent(line) > margin + 1), marker.filter(|_| indent(line) <= margin + 1));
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
                // As in Markdown, a line right under a quotation goes on with it.
                (.., Some(item))
                    if parts.feedback.is_none()
                        && !item.feedback.is_empty()
                        && line.starts_with([' ', '\t']) =>
                {
                    if follows_gap || nested.is_some() {
                        let hint = "start it with `>`, or move it above the feedback";
                        self.complain(offset, "this may be feedback or a part of the answer", hint);
                    }
                    item.feedback += &format!("{}\n", line.trim_start());
                }
                (.., Some(item))
                    if parts.feedback.is_none() && (line.is_empty() || line.starts_with([' ', '\t'])) =>
                {
                    if !self.is_literal(offset + line.len() - 1.min(line.len()))
                        && answers::first_in(line).is_some()
                        || pattern!(r"^\s+[-*+] \[ \] ").is_match(line) && !self.is_literal(offset)
                        || item.marker == Marker::Pair && (nested.is_some() || line.contains(" -> "))
                    {
                        self.complain(
                            offset,
                            "this is read as a part of the answer above",
                            "remove its indent",
                        );
                    }
                    item.text += &format!(
                        "\n{}",
                        line.strip_prefix(&" ".repeat(margin + 2)).unwrap_or(line.trim_start())
                    );
                }
                _ if line.is_empty() => parts.feedback.iter_mut().for_each(|(text, _)| text.push('\n')),
                _ => self.complain(
                    offset,
                    "this comes after the answers",
                    "move it above them, or start it with `>` as feedback",
                ),
            }
            follows_gap = line.is_empty();
        }
        if let Some((_, at)) = parts.feedback.as_ref().filter(|(text, _)| text.starts_with(MARK)) {
            let hint = "move it above the answers; for feedback, write it after `>` with no kind";
            self.problems.push(Problem::warning(
                *at,
                "students see this box only as feedback, after the attempt",
                hint,
            ));
        }
        for item in &mut parts.items {
            item.text = item.text.trim().into();
            if item.text.is_empty() {
                self.complain(item.offset, "this answer is empty", "write it, or remove the line");
            } else if pattern!(r"^\s*\S* ?\[.\]\]").is_match(&self.source[item.offset..]) {
                self.complain(item.offset, "this box has a bracket too many", "write `- [x] ` or `- [ ] `");
            } else if pattern!(r"(?m)^\{ *-?[0-9.,]+ *% *\}|\{ *-?[0-9.,]+ *% *\}$").is_match(&item.feedback)
            {
                self.complain(
                    item.offset,
                    "a share in the feedback does not count",
                    "put it at the end of the answer's line",
                );
            } else if item.marker == Marker::Typed && item.text == "*" && item.options.percent().is_none() {
                let hint = "write `{0%}` after it to catch the wrong answers, or `{100%}` if all are right";
                self.problems.push(Problem::warning(
                    item.offset,
                    "this gives any answer all the points",
                    hint,
                ));
            } else if matches!(item.marker, Marker::Choice(_)) && pattern!(FEEDBACK).is_match(&item.text) {
                let hint = "put feedback on a line of its own that starts with `>`; if it is a part of the choice, join the lines";
                self.complain(item.offset, "students would see this feedback in the choice", hint);
            } else if matches!(item.marker, Marker::Choice(_))
                && pattern!(r"^[^\n]{0,40}[^\n\\]\n[\s*_+-]*\p{Lu}\p{Ll}").is_match(&item.text)
            {
                let hint = "start it with `>` if it is feedback, and else join the two lines";
                self.problems.push(Problem::warning(
                    item.offset,
                    "students see the next line as a part of this choice",
                    hint,
                ));
            } else if item.marker == Marker::Typed
                && item.options.percent().is_none()
                && item.truth().is_none()
                && pattern!(r"(?i)^(?:no|not quite|wrong|incorrect|nein|falsch|leider|non)\b")
                    .is_match(&item.feedback)
            {
                let hint = "write `{0%}` after it if it is wrong, and else `{100%}`";
                self.complain(
                    item.offset,
                    "this answer gets all the points, and its feedback calls it wrong",
                    hint,
                );
            } else if pattern!(
                r"\w (?:\{-?(?:100|[1-9]0|25|33|75|0[.,][0-9]+)\}|\(-?(?:[1-9]0|25|33|75) ?%\))$"
            )
            .is_match(&item.text)
            {
                let hint = "write `{50%}` for a share of the points, or put the brackets in backticks";
                self.problems.push(Problem::warning(item.offset, "students see these brackets", hint));
            }
            if pattern!(
                r"(?m)(?:^|[^\\])\{ *-?[0-9.,]+ *%+ *\}*$|(?:^| )-?[0-9.,]+ ?%\}$|^\{[0-9.,]+%\} |\{jump=\S*$"
            )
            .is_match(&item.text)
                && !item.text.ends_with('`')
            {
                self.complain(
                    item.offset,
                    "the options of this answer are not read as such",
                    "end its first line with them, in one pair of braces, as in `{50%}` or `{0% jump=help}`",
                );
            }
        }
        parts
    }
}
