//! Finds what looks like an answer or an option and is not read as one, and text that students would miss.

use std::ops::Range;

use mdl_base::pattern;
use mdl_core::question::{Problem, cloze};

use super::answers::Parts;
use super::options::Options;
use super::{Reader, formulas, verbatim};
use crate::audience::answers::first_in;

/// What each `type` is in Moodle XML.
const TYPES: [(&str, &[&str]); 4] = [
    ("essay", &["essay"]),
    ("short", &["shortanswer", "cloze"]),
    ("multiple", &["multichoice"]),
    ("description", &["description", "content"]),
];

/// A question as it was read.
pub struct Read<'a> {
    pub kind: &'a str,
    pub options: &'a Options,
    pub at: usize,
    pub text: Range<usize>,
    pub parts: &'a Parts,
    pub gaps: &'a [Range<usize>],
}

fn has_fence(text: &str) -> bool {
    text.contains("```") || text.contains("~~~")
}

/// Where the last line that is not blank starts.
fn last_line(text: &str) -> usize {
    text.trim_end().rfind('\n').map_or(0, |at| at + 1)
}

impl Reader<'_> {
    pub(super) fn check(&mut self, read: &Read<'_>) {
        let before = self.problems.len();
        self.check_answers_in_text(read);
        self.check_braces(read.text.clone(), read.gaps);
        match (read.kind, read.options.get("type")) {
            ("matching", None) => self.check_pairs(read.text.clone()),
            ("description", None) => {
                self.check_pairs(read.text.start..read.parts.text_end);
                self.check_description(read);
            }
            _ => {}
        }
        // One slip gets one message.
        if !self.problems[before..].iter().any(Problem::is_error) {
            self.check_gaps(read);
            self.check_options(read);
            self.check_text(read);
            self.check_layout(read);
        }
    }

    /// The first match in `range` that is neither code nor maths.
    pub(super) fn in_prose(&self, range: Range<usize>, pattern: &regex::Regex) -> Option<usize> {
        let starts = pattern.find_iter(&self.source[range.clone()]).map(|found| range.start + found.start());
        starts.into_iter().find(|&at| !self.is_literal(at))
    }

    fn check_answers_in_text(&mut self, read: &Read<'_>) {
        let text = &self.source[read.text.clone()];
        let known =
            first_in(text).and_then(|_| first_in(&formulas::mask(text).text)).map(|at| read.text.start + at);
        let other = || {
            self.in_prose(
                read.text.clone(),
                pattern!(r"(?m)^ *(?:\*[a-zA-Z][).] [^*\n]*$|== ?[^=\s][^=\n]*$)"),
            )
        };
        let indented = || {
            let found = pattern!(r"(?m)^(?: {4,}|\t)(?:[-*+] \[[xX]\] |= \S)").find(text)?;
            (read.parts.items.is_empty()
                && !has_fence(text)
                && read.options.get("type").is_none()
                && !text.contains('$'))
            .then_some(read.text.start + found.start())
        };
        if let Some(at) = known.or_else(other).or_else(indented) {
            let hint = "start it in the first column, as `- [x] ` or `= `; put it in backticks if it is text";
            self.complain(at, "this is not read as an answer, so students would see it", hint);
        } else if !read.parts.items.is_empty() && !text.ends_with("\n\n") && !text.ends_with("\n\r\n") {
            let last = last_line(text);
            if pattern!(r"^\s*(?:[-*+] |[-*+]?\[.?\]? |- ?\[)").is_match(&text[last..])
                && (text[last..].starts_with([' ', '\t']) || !self.is_literal(read.text.start + last))
            {
                let hint = "write it as the answers below are; if it is text, put a blank line after it";
                self.complain(read.text.start + last, "this stands among the answers and is none", hint);
            }
        }
    }

    /// A list with an arrow that ends a question's text is pairs of which one is mistyped.
    fn check_pairs(&mut self, text: Range<usize>) {
        let is_listed =
            |line: &&str| line.trim().is_empty() || line.trim_start().starts_with(['-', '*', '+']);
        let source = &self.source[text.clone()];
        let length: usize = source.split_inclusive('\n').rev().take_while(is_listed).map(str::len).sum();
        let listed = self.in_prose(text.end - length..text.end, pattern!("->|→|=>"));
        let unlisted = || {
            let last = last_line(source);
            let touches = source.len() - source.trim_end().len() <= usize::from(source.ends_with("\r\n")) + 1;
            self.in_prose(text.start + last..text.end, pattern!(" -> "))
                .filter(|_| touches && text.end < self.source.len())
        };
        if let Some(at) =
            listed.or_else(unlisted).filter(|_| self.problems.iter().all(|old| !text.contains(&old.offset)))
        {
            let hint = "write each as `- left -> right`; put an arrow in backticks if it is text";
            self.complain(at, "this list is not read as pairs, so students would see it", hint);
        }
    }

    fn check_description(&mut self, read: &Read<'_>) {
        let hint = "give it an answer or `{type=essay}`, or `{type=description}` if it is only text";
        if let Some((_, offset)) = &read.parts.feedback {
            self.complain(
                *offset,
                "a question with no answer has no feedback, so students would see this",
                hint,
            );
        } else if self.problems.iter().any(|problem| problem.offset >= read.at) {
        } else if read.options.get("points").is_some() {
            self.complain(read.at, "this question has points and no answer", hint);
        } else {
            self.problems.push(Problem::warning(
                read.at,
                "this has no answer, so students only read it",
                hint,
            ));
        }
    }

    fn check_gaps(&mut self, read: &Read<'_>) {
        let (text, start) = (&self.source[read.text.clone()], read.text.start);
        let is_gap = |at: usize| read.gaps.iter().any(|gap| gap.contains(&at));
        let is_meant = |gap: &&Range<usize>| !self.source[gap.start..].starts_with("{{ ");
        let broken = pattern!(
            r"\{[0-9]*:(?:[A-Za-z_]+:|SHORTANSWER|NUMERICAL|MULTI[A-Z]+|SAC?|NM|MC[A-Z]*|MR[A-Z]*)|\{[=~][^{}]*[=~][^{}]*\}(?:[^}]|$)|\{ \{[^{}]*\}\}|\{\{[^{}]*\} \}"
        );
        // Markdown drops the backslash of `MULTICHOICE\_S`, which leaves a gap among the others.
        let is_escaped = |at: usize| {
            let plain = text[at - start..].replace("\\_", "_");
            read.kind == "cloze" && cloze::gaps(&plain).first().is_some_and(|gap| gap.range.start == 0)
        };
        let mut broken = broken.find_iter(text).map(|found| start + found.start());
        // In TeX such braces follow a command, a group, `^` or `_`.
        let in_code = pattern!(r"(?:^|[^\w\\^{}`])(\{\{[^\s{}][^{}\n]*\}\})").captures_iter(text);
        let mut in_code = in_code.filter_map(|found| Some(start + found.get(1)?.start()));
        if let Some(gap) =
            read.gaps.iter().find(is_meant).filter(|_| !matches!(read.kind, "cloze" | "gapselect"))
        {
            let hint = "make the gaps a question of their own, or put the braces in backticks";
            self.complain(gap.start, "this question takes no gaps, so students would see this", hint);
        } else if let Some(at) = broken.find(|&at| !is_gap(at) && !self.is_literal(at) && !is_escaped(at)) {
            self.complain(
                at,
                "this is not read as a gap, so students would see it",
                "write it as `{{word}}`",
            );
        } else if let Some(at) = in_code.find(|&at| self.is_literal(at) && !is_gap(at)) {
            let message = "there are no gaps in code or maths, so students would see this";
            match (read.kind, read.options.get("type")) {
                ("description", None) => {
                    self.complain(at, message, "move the gap out of it, or add `{type=description}`")
                }
                ("cloze" | "gapselect", _) => {
                    self.problems.push(Problem::warning(at, message, "move the gap out of it"))
                }
                _ => {}
            }
        } else if let Some(at) = self.stray_brace(read) {
            self.problems.push(Problem::warning(
                at,
                "students see this, since a gap has two braces on each side",
                "write `{{word}}`, or put it in backticks",
            ));
        } else if let Some(gap) = cloze::gaps(text).first().filter(|_| read.kind == "gapselect") {
            self.complain(
                start + gap.range.start,
                "`type=select` takes only gaps such as `{{word}}`",
                "write it so",
            );
        }
    }

    /// Beside gaps, any other braces in prose may be one that is mistyped, unless they hold a set or attributes.
    fn stray_brace(&self, read: &Read<'_>) -> Option<usize> {
        read.gaps.first()?;
        let is_other = pattern!(r", |^\{(?:mlang|[0-9]*:[A-Z]+\\_)");
        let braces = pattern!(r"\{[^}\n]*\}?").find_iter(&self.source[read.text.clone()]);
        braces.filter(|own| !is_other.is_match(own.as_str())).map(|own| read.text.start + own.start()).find(
            |&at| {
                !self.is_literal(at)
                    && !read.gaps.iter().any(|gap| gap.contains(&at))
                    && !self.source[..at].ends_with([')', ']', '\\'])
            },
        )
    }

    fn check_options(&mut self, read: &Read<'_>) {
        let (kind, options) = (read.kind, read.options);
        let named = TYPES.iter().find(|(name, _)| options.get("type") == Some(name));
        if let Some((name, _)) = named.filter(|(_, kinds)| !kinds.contains(&kind)) {
            self.complain(
                read.at,
                format!("its answers do not fit `type={name}`"),
                "remove the one that is wrong",
            );
        }
        let all =
            read.parts.items.iter().map(|item| (item.offset, &item.options)).chain([(read.at, options)]);
        for (at, options) in all {
            let is_whole = |key| options.get(key).is_none_or(|value| !value.contains(['.', ',']));
            let (message, hint) = match options.percent() {
                _ if !self.is_lesson && options.get("jump").is_some() => {
                    ("only a lesson has jumps", "remove `jump`")
                }
                _ if self.is_lesson && options.get("case") == Some("true") => {
                    ("a lesson does not mind capitals", "remove `case`")
                }
                _ if self.is_lesson && !is_whole("points") => {
                    ("a lesson has only whole points", "round them")
                }
                Some(_) if matches!(kind, "matching" | "gapselect") => {
                    ("all of these count the same", "remove the share")
                }
                Some(percent)
                    if percent > 0.0 && percent < 100.0 && (self.is_lesson || kind == "truefalse") =>
                {
                    ("Moodle gives no partial credit here", "remove the share")
                }
                _ => continue,
            };
            self.complain(at, message, hint);
        }
        let with_feedback = read.parts.items.iter().find(|item| !item.feedback.is_empty());
        if let Some(item) = with_feedback.filter(|_| matches!(kind, "matching" | "gapselect" | "content")) {
            let hint = "in a quiz, put it at the end, after a blank line";
            self.complain(item.offset, "Moodle has no feedback for this sort of answer", hint);
        }
    }

    fn check_text(&mut self, read: &Read<'_>) {
        let (text, title) = (self.source[read.text.clone()].trim(), &read.options.title);
        let with_options =
            pattern!(r"(?m)^ {0,3}(?:#+ .*\{[^{}]*\b(?:points|type|pick) ?=.*\}\s*$|##[^#\s])");
        let heading = || {
            let indented = pattern!(r"(?m)^[ \t]+##+ ")
                .find(&self.source[read.text.clone()])
                .filter(|_| !has_fence(text));
            self.in_prose(read.text.clone(), pattern!("(?m)^#+ "))
                .or(indented.map(|found| read.text.start + found.start()))
        };
        let (message, hint) = ("this heading is a part of the question above", "start a question with `## `");
        if let Some(at) = self.in_prose(read.text.clone(), with_options) {
            self.complain(at, message, hint);
        } else if let Some(at) = heading().filter(|_| !self.is_lesson && read.kind != "description") {
            self.problems.push(Problem::warning(at, message, hint));
        }
        let quotation = read.parts.feedback.as_ref().filter(|_| matches!(read.kind, "essay" | "cloze"));
        if let Some((_, at)) = quotation.filter(|_| text.ends_with(':')) {
            let hint = "to show it in the question, write a line of text after it; if it is feedback, take away the colon before it";
            self.complain(*at, "this may be a quotation or feedback", hint);
        }
        let is_sentence = title.split(' ').count() > 3 && !self.is_lesson && !text.is_empty();
        if is_sentence
            && !self.shows_title(read.options, text)
            && (title.ends_with('?') && !text.contains('?')
                || title.ends_with(['.', '?']) && text.split(' ').count() < title.split(' ').count()
                || verbatim::has_no_words(text))
        {
            self.problems.push(Problem::warning(
                read.at,
                "students do not see this title",
                "put what it asks into the text",
            ));
        }
    }
}
