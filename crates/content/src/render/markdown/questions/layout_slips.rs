//! Finds what a lost line or mark leaves behind: parts of one question that stand where they seldom belong.

use std::ops::Range;

use mdl_base::pattern;
use mdl_core::question::Problem;

use super::Reader;
use super::answers::{Item, Marker};
use super::slips::Read;
use crate::render::markdown::extended::kinds::MARK;

fn gap_in_feedback(read: &Read<'_>) -> Option<Problem> {
    let (text, at) = read.parts.feedback.as_ref().filter(|_| matches!(read.kind, "cloze" | "gapselect"))?;
    let hint = "to ask it, write a line of text after the quotation";
    pattern!(r"(?:^|\s)\{\{[^\s{}][^{}]*\}\}")
        .is_match(text)
        .then(|| Problem::warning(*at, "this is feedback, so its gap is not asked", hint))
}

/// In a lesson, a later answer that leads elsewhere is mostly a wrong one.
fn jump_of_right_answer(items: &[Item]) -> Option<Problem> {
    let is_unclear = |item: &&Item| {
        item.marker == Marker::Typed
            && item.options.percent().is_none()
            && item.options.get("jump").is_some_and(|own| Some(own) != items[0].options.get("jump"))
    };
    let hint = "add `0%` before `jump` if it is wrong, and else `100%`";
    Some(Problem::new(
        items.iter().find(is_unclear)?.offset,
        "this answer leads elsewhere, and gets all the points",
        hint,
    ))
}

/// Other tools put a share, a tick or feedback on the line of an answer.
fn note_in_answer(item: &Item) -> Option<Problem> {
    let text = pattern!(r"`[^`]*`|\$[^$]*\$").replace_all(&item.text, "_");
    let is_choice = matches!(item.marker, Marker::Choice(_));
    let tick = pattern!(
        r"(?i)\S *(?:[✓✔✅☑]\x{fe0f}?|(?:<-+|←) *(?:correct|right|richtig)\w*|[(\[](?:correct|richtig)(?: answer)?[)\]])[.!]?$"
    );
    if pattern!(r"\{ ?-?[0-9.,]+ ?% ?\}|\S +\[-?[0-9.,]+ ?%\]\.?$").is_match(&text) {
        let hint = "end the line with it, as in `{50%}`; put it in backticks if it is text";
        Some(Problem::new(item.offset, "this share is not read as such", hint))
    } else if is_choice && tick.is_match(&text) {
        let hint = "`[x]` says what is right; put it in backticks if it is text";
        Some(Problem::new(item.offset, "students would see this mark in the choice", hint))
    } else if is_choice && pattern!(r"\S +# ?\p{L}{2}|\p{L}{2}#\p{L}{2}|\w > \p{Lu}\p{Ll}").is_match(&text) {
        let hint = "feedback goes on the next line, after `>`; put it in backticks if it is code";
        Some(Problem::warning(
            item.offset,
            "students read what follows the `#` or `>` before they answer",
            hint,
        ))
    } else {
        None
    }
}

impl Reader<'_> {
    pub(super) fn check_layout(&mut self, read: &Read<'_>) {
        let is_asked = !matches!(read.kind, "description" | "content");
        let problems = [
            self.stray_options(read.text.clone()),
            self.question_in_fence(read.text.clone()),
            self.second_list(&read.parts.items),
            read.parts.items.iter().find_map(note_in_answer),
            self.unmarked_answer(read),
            self.joined_answer(read),
            self.unpaired_line(read),
            jump_of_right_answer(&read.parts.items),
            self.feedback_in_text(read).filter(|_| is_asked),
            self.passage_as_feedback(read),
            gap_in_feedback(read),
            read.gaps.iter().find_map(|gap| self.feedback_in_gap(gap)),
        ];
        self.problems.extend(problems.into_iter().flatten());
    }

    /// An answer whose line end is lost stands in the text, or in the choice before it.
    fn joined_answer(&self, read: &Read<'_>) -> Option<Problem> {
        let end = read.parts.items.last().map_or(read.text.end, |last| last.offset);
        let lines = read.text.start
            ..end + self.source[end..].find('\n').filter(|_| !read.parts.items.is_empty()).unwrap_or(0);
        let boxes = pattern!(r"(?:[^\s>]|\]) +- ?\[[ xX]\] |\] +\[[xX]\] ");
        let at = self.in_prose(lines, boxes).or_else(|| {
            self.in_prose(read.text.clone(), pattern!(r"\? += ?[^\s=>]"))
                .filter(|_| read.parts.items.is_empty() && read.gaps.is_empty())
        })?;
        let hint = "give each answer a line of its own; put it in backticks if it is text";
        Some(Problem::new(at, "this answer is not at the start of a line, so students would see it", hint))
    }

    /// A list that ends the text of what asks for pairs.
    fn unpaired_line(&self, read: &Read<'_>) -> Option<Problem> {
        let text = &self.source[read.text.clone()];
        let asks =
            read.kind == "content" && pattern!(r"^\s*(?:Match|Ordne|Associez?|Reliez?)\b").is_match(text);
        let last = pattern!(r"(?m)^[-*+] .*\S *[-–—=:>] *\S.*\s*\z")
            .find(text)
            .filter(|_| asks || read.kind == "matching")?;
        let hint = "write each as `- left -> right`; if it is text, write a line of text after it";
        Some(Problem::warning(
            read.text.start + last.start(),
            "this is not read as a pair, so students see it",
            hint,
        ))
    }

    fn feedback_in_gap(&self, gap: &Range<usize>) -> Option<Problem> {
        let text = Some(&self.source[gap.clone()])
            .filter(|text| text.starts_with("{{") && !text.contains(['`', '$']))?;
        let hint = "a gap has no feedback; put it in backticks if it is a part of the answer";
        pattern!(r"\w\w ?# ?\p{L}{2}|\w > \p{Lu}\p{Ll}")
            .is_match(text)
            .then(|| Problem::new(gap.start, "this feedback is read as a part of the answer", hint))
    }

    fn stray_options(&self, text: Range<usize>) -> Option<Problem> {
        let at = self.in_prose(
            text,
            pattern!(r"\{ ?(?:points|type|shuffle|case|pick|jump|variants) ?[=:] ?[\w.,-]+[^{}\n]*\}"),
        )?;
        let line = self.source[..at].rsplit('\n').next().unwrap_or_default();
        let hint = "put them at the end of the title's line, or in backticks if they are text";
        (!line.trim_start().starts_with('#') && !line.ends_with(['\\', '{']))
            .then(|| Problem::new(at, "these options are not read as such, so students would see them", hint))
    }

    /// A fence that is not closed runs on through the answers and the next title.
    fn question_in_fence(&self, text: Range<usize>) -> Option<Problem> {
        let swallows = pattern!(
            r"^(?:```[^`]|~~~[^~])(?s:.*)\n(?:= \S|[-*+] \[[ xX]\] |[^\n]*\{\{\S)(?s:.*)\n###? |\n###? (?s:.*)\n(?:```|~~~)\w"
        );
        let fences = self.literal.iter().filter(|range| text.contains(&range.start));
        let fence = fences.into_iter().find(|&range| {
            let code = &self.source[range.clone()];
            !code.starts_with("````") && !code.starts_with("~~~~") && swallows.is_match(code)
        })?;
        let hint = "close it before the answers; if all of it is code, open and close it with four backticks";
        Some(Problem::new(
            fence.start,
            "this fence takes in the next question, and students would see an answer",
            hint,
        ))
    }

    /// Where a title is lost, the answers of two questions follow each other with a blank line between.
    fn second_list(&self, items: &[Item]) -> Option<Problem> {
        let follows_gap = |item: &Item| {
            pattern!(r"\n[ \t]*\r?\n$").is_match(
                &self.source[self.source.floor_char_boundary(item.offset.saturating_sub(80))..item.offset],
            )
        };
        let groups: Vec<_> = items.chunk_by(|_, next| !follows_gap(next)).collect();
        let is_whole = |group: &&[Item]| match group[0].marker {
            Marker::Choice(_) => {
                group.len() > 1 && group.iter().any(|item| item.marker == Marker::Choice(true))
            }
            Marker::Typed => {
                group.iter().all(|item| item.feedback.is_empty() && item.options.percent().is_none())
            }
            Marker::Pair => group.len() > 1,
            Marker::Button | Marker::Plain => false,
        };
        let at = groups.get(1).filter(|_| groups.iter().all(is_whole))?[0].offset;
        let hint = "start another question with `##`, or remove the blank line";
        Some(Problem::warning(at, "these answers count with those above, as one question's", hint))
    }

    /// A few words right above the answers, after the text has come to its end.
    fn unmarked_answer(&self, read: &Read<'_>) -> Option<Problem> {
        read.parts.items.first().filter(|item| matches!(item.marker, Marker::Choice(_) | Marker::Typed))?;
        let last = pattern!(r"[?.]\s*\n([^\s#|>!<$\\`:][^\n]{0,60}[^\s?.:!…_$|)=]|\w)[ \t\r]*\n$");
        let at = read.text.start + last.captures(&self.source[read.text.clone()])?.get(1)?.start();
        let hint = "mark it as the answers below are; if it is text, put a blank line after it";
        (!self.is_literal(at))
            .then(|| Problem::warning(at, "students read this line, which may be an answer", hint))
    }

    /// An essay may end with the passage that it is about.
    fn passage_as_feedback(&self, read: &Read<'_>) -> Option<Problem> {
        let (_, at) = read.parts.feedback.as_ref().filter(|_| read.kind == "essay")?;
        let speaks_of_one = pattern!(
            r"(?i):[*_]+\s*$|\b(?:translat|following|below|passage|quot[ae]|excerpt|comment on|this (?:text|sentence|statement|claim|line|verse|poem|speech)|übersetz|folgend|zitat|tradui|suivant)"
        );
        let hint = "to show it in the question, write a line of text after it";
        speaks_of_one.is_match(&self.source[read.text.clone()]).then(|| {
            Problem::warning(*at, "students see this quotation only as feedback, after the attempt", hint)
        })
    }

    /// A quotation is a part of the task if it comes first, or if a colon leads to it.
    fn feedback_in_text(&self, read: &Read<'_>) -> Option<Problem> {
        let labelled = pattern!(
            r"(?m)^[*_]*(?:Feedback|Explanation|Rationale|Erklärung|Begründung|Rückmeldung|Explication)[*_]* ?:|<summary>(?i:solution|answer|lösung)"
        );
        let source = &self.source[read.text.clone()];
        let quoted = pattern!(r"(?m)^[^>\s][^\n]*[^:\s]\s*\n[ \t]*(>[^\n]*)").captures_iter(source);
        let mut quoted = quoted.filter_map(|found| found.get(1)).filter(|line| {
            let is_box = line.as_str().contains(MARK)
                && !pattern!(r"(?i)solution|answer|lösung").is_match(line.as_str());
            !line.as_str().contains("{{") && !is_box
        });
        let quoted = quoted.find(|line| !self.is_literal(read.text.start + line.start()));
        let at = self
            .in_prose(read.text.clone(), labelled)
            .or(quoted.map(|line| read.text.start + line.start()))?;
        let hint = "feedback goes below the answers, after `>`; a quotation comes first, or after a colon";
        Some(Problem::warning(at, "students read this before they answer", hint))
    }
}
