//! Makes the edits from Moodle in the Markdown of a quiz or lesson, question by question, and leaves all else as it was typed.

use std::collections::BTreeMap;

use mdl_base::config::Dialect;
use mdl_base::pattern;
use mdl_content::render::markdown::{self, Mode, questions};
use mdl_core::question::{Problem, Question, Taken, carries};

use super::questions::{holds_nothing_more, jumps, one, points};
use super::{convert, transfer};

pub struct Quiz<'a> {
    /// From its first question on.
    pub text: &'a str,
    pub dialect: Option<&'a Dialect>,
    pub is_lesson: bool,
    /// As a push would send them.
    pub ours: &'a [Question],
    pub theirs: &'a [Question],
}

impl Quiz<'_> {
    /// Each question with where its heading starts. `None` if the text has an error.
    fn read(&self, text: &str) -> Option<Vec<(usize, Question)>> {
        let body = convert::expanded_or_typed(text, self.dialect);
        let mode =
            self.dialect.map_or(Mode::Html, |dialect| Mode::Extended { breaks_lines: dialect.breaks_lines });
        let comma = self.dialect.and_then(|dialect| dialect.comma);
        let (list, problems) = questions::read(&body.text, self.is_lesson, comma, &mut |piece, _| {
            markdown::render(piece, mode, "", &mut |_| None).text
        });
        let is_sound = !problems.iter().any(Problem::is_error) && !convert::has_doubts(text, self.dialect);
        is_sound.then(|| {
            list.into_iter().map(|question| (body.original(question.xml.offset), question)).collect()
        })
    }

    fn written(&self, question: &Question, jumps: &BTreeMap<String, String>) -> Option<String> {
        one(
            question,
            points(question, self.is_lesson).filter(|_| question.pool().is_none()),
            self.is_lesson,
            jumps,
        )
    }

    /// The text that holds `taken`, in that order. `None` if that takes more than Markdown can say in place.
    pub fn with(&self, taken: &[Taken]) -> Option<String> {
        let typed = self.read(self.text).filter(|typed| typed.len() == self.ours.len())?;
        // A push sends the questions of a group in another order.
        let mut ranks: Vec<_> = self.ours.iter().map(|question| question.xml.offset).collect();
        ranks.sort_unstable();
        let rank = |own: usize| ranks.partition_point(|offset| *offset < self.ours[own].xml.offset);
        let starts: Vec<_> = typed.iter().map(|(start, _)| *start).chain([self.text.len()]).collect();
        let mut parts: Vec<_> = starts
            .windows(2)
            .map(|two| Some(self.text.get(two[0]..two[1])?.to_owned()))
            .collect::<Option<_>>()?;
        let (head, jumps) = (&self.text[..starts[0]], [jumps(self.ours), jumps(self.theirs)]);
        for (own, other) in taken.iter().filter_map(|taken| taken.own.zip(taken.other)) {
            let (ours, theirs, at) = (&self.ours[own], &self.theirs[other], rank(own));
            let files = |question: &Question| question.xml.to_string().matches("<file ").count();
            let [old, new] = [(ours, &jumps[0]), (theirs, &jumps[1])]
                .map(|(question, jumps)| self.written(question, jumps));
            let (old, new) =
                old.zip(new).filter(|_| files(theirs) <= files(ours) && holds_nothing_more(ours, theirs))?;
            // It is read here without its files, so what it is to become is told by the same edit.
            let own = with_options_of(&self.written(&typed[at].1, &jumps[0])?, &old, &new);
            let expected = transfer::candidates(&own, &[], &with_options_of(&old, &old, &new), &new);
            let is_right = |part: &String| {
                let text = format!("{head}{}{part}{}", parts[..at].concat(), parts[at + 1..].concat());
                let now = self.read(&text).filter(|now| now.len() == typed.len());
                let now = now.and_then(|now| self.written(&now[at].1, &jumps[1]));
                now.is_some_and(|now| {
                    expected
                        .iter()
                        .take(1)
                        .chain([&new])
                        .any(|own| own.split_whitespace().eq(now.split_whitespace()))
                })
            };
            let (part, old) = (with_options_of(&parts[at], &old, &new), with_options_of(&old, &old, &new));
            let private = convert::private_ranges(&part, self.dialect);
            let rewritten = format!("{new}{}{}", self.private(&parts[at]), end_of(&parts[at]));
            parts[at] = transfer::candidates(&part, &private, &old, &new)
                .into_iter()
                .chain([rewritten])
                .find(is_right)?;
        }
        let is_in_order = taken.iter().enumerate().all(|(index, taken)| taken.own == Some(index))
            && taken.len() == parts.len();
        let mut rows: Vec<_> = taken.iter().map(|taken| (taken, taken.own.map(rank))).collect();
        rows.sort_by_key(|(_, at)| at.filter(|_| is_in_order));
        let mut text = head.to_owned();
        for at in (0..parts.len()).filter(|at| rows.iter().all(|(_, own)| *own != Some(*at))) {
            // Its private parts go to the one before it, or to the start.
            let (private, before) =
                (self.private(&parts[at]), (0..at).rfind(|at| rows.iter().any(|(_, own)| *own == Some(*at))));
            let home = before.map_or(&mut text, |before| &mut parts[before]);
            let end = end_of(home);
            *home = if private.is_empty() {
                home.clone()
            } else {
                format!("{}\n\n{private}{end}", home[..home.len() - end.len()].trim_end())
            };
        }
        for (index, (taken, at)) in rows.iter().enumerate() {
            let mut part = match at {
                Some(at) => parts[*at].clone(),
                None => self.added(&self.theirs[taken.other?], &jumps[1])?,
            };
            let next = rows.get(index + 1).map(|(next, _)| self.question(next));
            let has_break = next.is_some_and(Question::starts_page);
            if next.is_some_and(|next| next.pool().is_none())
                && has_break == end_of(&part).is_empty()
                && !self.is_lesson
            {
                part = format!(
                    "{}\n\n{}",
                    part[..part.len() - end_of(&part).len()].trim_end(),
                    if has_break { "---\n\n" } else { "" }
                );
            }
            let gap = if next.is_some() && !is_in_order { format!("{}\n\n", part.trim_end()) } else { part };
            text += &gap;
        }
        let text =
            text.trim_start_matches('\n').trim_end().to_owned() + &self.text[self.text.trim_end().len()..];
        let now = self.read(&text).filter(|now| now.len() == rows.len())?;
        let is_placed = |((_, now), (taken, _)): (&(usize, Question), &(&Taken, _))| {
            let wanted = self.question(taken);
            (now.name(), now.pool().map(|(_, count)| count))
                == (wanted.name(), wanted.pool().map(|(_, count)| count))
                && (self.is_lesson || now.kind() == "description" || now.points() == wanted.points())
                && (taken.own.is_some() || carries(now, wanted) && holds_nothing_more(now, wanted))
        };
        now.iter().zip(&rows).all(is_placed).then_some(text)
    }

    fn question(&self, taken: &Taken) -> &Question {
        taken.other.map_or_else(|| &self.ours[taken.own.unwrap_or_default()], |other| &self.theirs[other])
    }

    fn added(&self, question: &Question, jumps: &BTreeMap<String, String>) -> Option<String> {
        self.written(question, jumps).filter(|_| !question.xml.to_string().contains("<file "))
    }

    /// Each as a block of its own.
    fn private(&self, part: &str) -> String {
        let parts = convert::private_parts(part, self.dialect).into_iter();
        parts.map(|own| convert::standing_alone(own, self.dialect) + "\n\n").collect()
    }
}

/// `question` with the options of the title of `new`, if those of `old` are others.
fn with_options_of(question: &str, old: &str, new: &str) -> String {
    let options = |text: &str| {
        let title = text.lines().next().unwrap_or_default().trim_end();
        pattern!(r" *\{[^{}]*[=:][^{}]*\}$")
            .find(title)
            .map_or(title.len()..title.len(), |found| found.range())
    };
    let (mut question, wanted) = (question.to_owned(), &new[options(new)]);
    if old[options(old)] != *wanted {
        question.replace_range(options(&question), wanted);
    }
    question
}

/// The page break that ends the text of a question.
fn end_of(part: &str) -> String {
    pattern!(r"(?m)^(?:---+|\*\*\*+|___+)\s*\z").find(part).map_or("", |rule| rule.as_str()).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_from_moodle_goes_after_the_title() {
        let quiz = |text| Quiz { text, dialect: None, is_lesson: false, ours: &[], theirs: &[] };
        let read = |text| quiz(text).read(text).unwrap().into_iter().map(|(_, own)| own).collect::<Vec<_>>();
        let (typed, edited) =
            ("## Cobalt\nIts _symbol_?\n\n= Co\n", "## Cobalt {case=true}\nIts _symbol_?\n\n= Co\n");
        let both = [Taken { own: Some(0), other: Some(0) }];
        for (old, new) in [(typed, edited), (edited, typed)] {
            assert_eq!(
                Quiz { ours: &read(old), theirs: &read(new), ..quiz(old) }.with(&both).as_deref(),
                Some(new)
            );
        }
    }
}
