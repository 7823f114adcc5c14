//! One version of a quiz on paper, or its key.

use std::ops::Range;

use mdl_core::Format;
use mdl_core::question::names::format_of;
use mdl_core::question::{Element, Question, cloze, fraction, key, marking, spell};
use sha1::{Digest, Sha1};

use super::html::{self, GAP};
use super::{Origin, Paper, string};
use crate::render::questions::QuestionSet;
use crate::render::stored_text;

const LINES_OF_AN_ESSAY: usize = 12;

#[derive(Clone, Copy)]
pub struct Exam<'a> {
    pub questions: &'a QuestionSet,
    /// From 0, and how many there are.
    pub version: usize,
    pub versions: usize,
    pub is_key: bool,
    /// Whether its file says `shuffle: false`.
    pub keeps_order: bool,
}

impl Exam<'_> {
    /// `A`, `B` and so on, if there are several.
    pub fn letter(self) -> Option<char> {
        ('A'..='Z').nth(self.version).filter(|_| self.versions > 1)
    }

    /// The same in a paper and in its key, and on every machine.
    fn shuffled<T>(self, version: usize, salt: &str, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut items: Vec<_> = items.into_iter().enumerate().collect();
        items.sort_by_cached_key(|(rank, _)| Sha1::digest(format!("{version} {rank} {salt}")).to_vec());
        items.into_iter().map(|(_, item)| item).collect()
    }

    /// The indices of its questions. Versions take a group's questions in turn. None moves past a description or a page break.
    fn drawn(self) -> Vec<usize> {
        let list = &self.questions.list;
        let all: Vec<_> = (0..list.len()).collect();
        let groups = all.chunk_by(|&a, &b| list[a].pool().is_some() && list[a].pool() == list[b].pool());
        let (mut runs, mut is_closed) = (Vec::<Vec<usize>>::new(), true);
        for group in groups {
            let (first, is_text) = (&list[group[0]], list[group[0]].kind() == "description");
            let (name, pick) = first.pool().unwrap_or(("", 1));
            if std::mem::replace(&mut is_closed, is_text) || is_text || first.starts_page() {
                runs.push(Vec::new());
            }
            let turns = self.shuffled(0, name, group.iter().copied()).into_iter().cycle();
            runs.last_mut().into_iter().for_each(|run| {
                run.extend(turns.clone().skip(self.version * pick).take(pick.min(group.len())))
            });
        }
        let in_order = |run: Vec<usize>| {
            if self.versions > 1 && !self.keeps_order {
                self.shuffled(self.version, "order", run)
            } else {
                run
            }
        };
        runs.into_iter().flat_map(in_order).collect()
    }
}

impl Paper<'_> {
    pub fn add_exam(&mut self, exam: Exam<'_>) {
        let (mut number, mut total) = (0, 0.0);
        for index in exam.drawn() {
            let (set, question) = (exam.questions, &exam.questions.list[index]);
            let origin =
                Origin { source: Some(&set.sources[set.origins[index].0]), files: &set.files, part: None };
            let mut sheet = Sheet { paper: self, exam, origin, question };
            let body = sheet.question();
            if question.kind() == "description" {
                self.body += &format!("#block(sticky: true, above: 1.8em)[{body}]\n");
            } else {
                (number, total) = (number + 1, total + question.points());
                self.body +=
                    &format!("#question(number: {number}, points: {})[{body}]\n", spell(question.points()));
            }
        }
        let version = exam.letter().map_or("none".into(), |letter| string(&letter.to_string()));
        self.arguments += &format!("version: {version}, points: {}", spell(total));
    }
}

struct Sheet<'s, 'a> {
    paper: &'s mut Paper<'a>,
    exam: Exam<'s>,
    origin: Origin<'s>,
    question: &'s Question,
}

impl Sheet<'_, '_> {
    fn rich_with(&mut self, part: &Element, text: &str, gaps: &[String]) -> String {
        let html = match format_of(part) {
            Format(0) => text.replace('\n', "<br>"),
            format => stored_text(text.into(), format).as_html().into(),
        };
        html::to_typst(self.paper, &html, Origin { part: Some(part), ..self.origin }, gaps)
    }

    fn rich(&mut self, part: Option<&Element>) -> String {
        part.map(|part| self.rich_with(part, part.content(), &[])).unwrap_or_default()
    }

    fn with_gaps(&mut self, gaps: Vec<(Range<usize>, String)>) -> String {
        let (question, mut text) = (self.question, self.question.text().to_owned());
        gaps.iter()
            .enumerate()
            .rev()
            .for_each(|(gap, (range, _))| text.replace_range(range.clone(), &format!("{GAP}{gap}{GAP}")));
        let gaps: Vec<_> = gaps.into_iter().map(|(_, markup)| markup).collect();
        question.xml.find("questiontext").map(|part| self.rich_with(part, &text, &gaps)).unwrap_or_default()
    }

    fn shuffled<T>(&self, salt: usize, items: impl IntoIterator<Item = T>) -> Vec<T> {
        self.exam.shuffled(self.exam.version, &format!("{salt} {}", self.question.name()), items)
    }

    /// A line to write on, which in a key has the answer. Its length says nothing of that.
    fn blank(&self, width: &str, answer: &str) -> String {
        if self.exam.is_key { format!("#solved({})", string(answer)) } else { format!("#blank({width})") }
    }

    fn question(&mut self) -> String {
        let (question, is_key) = (self.question, self.exam.is_key);
        let is_shuffled = !matches!(question.xml.text_of("shuffleanswers"), "0" | "false");
        let mut markup = match question.kind() {
            "cloze" => {
                let gaps = cloze::gaps(question.text()).into_iter().enumerate();
                let gaps = gaps.map(|(rank, gap)| (gap.range, self.gap(rank, &gap.question))).collect();
                self.with_gaps(gaps)
            }
            "gapselect" => {
                let words: Vec<_> =
                    question.xml.all("selectoption").map(|own| key::words(own.content())).collect();
                let gap = |(range, right): (_, usize)| {
                    (range, self.blank("3.5cm", words.get(right).map_or("", String::as_str)))
                };
                let gaps = cloze::places(question.text()).into_iter().map(gap).collect();
                let offered: std::collections::BTreeSet<_> = words.iter().map(String::as_str).collect();
                format!("{}#note({})", self.with_gaps(gaps), string(&Vec::from_iter(offered).join("  ·  ")))
            }
            _ => self.rich(question.xml.find("questiontext")) + "#parbreak()",
        };
        match question.kind() {
            "multichoice" | "truefalse" => {
                let is_truth = question.kind() == "truefalse";
                let mut answers: Vec<_> = question.answers().collect();
                match (is_truth, is_shuffled) {
                    // Its author writes the right one first.
                    (true, _) => answers
                        .sort_by_key(|answer| !key::words(answer.content()).eq_ignore_ascii_case("true")),
                    (_, true) => answers = self.shuffled(0, answers),
                    _ => {}
                }
                for (rank, answer) in answers.into_iter().enumerate() {
                    let text = if is_truth {
                        format!("#word(\"{}\")", if rank == 0 { "yes" } else { "no" })
                    } else {
                        self.rich(Some(answer))
                    };
                    let (share, several) = (fraction(answer), !question.is_single());
                    let ticked = is_key && share > 0.0 && (several || share >= 1.0);
                    // Among several right ones, a marker needs what each tick earns or costs.
                    let partly = if is_key && share != 0.0 && (several || share < 1.0) {
                        format!("#solved({})", string(&format!("({:+.0}%)", 100.0 * share)))
                    } else {
                        String::new()
                    };
                    // As in Moodle, so that a choice can speak of others.
                    let text = if is_truth || is_shuffled {
                        text
                    } else {
                        format!(
                            "#{}{}",
                            string(&format!("{}. ", letters(rank).to_lowercase())),
                            text.trim().trim_start_matches("#parbreak()")
                        )
                    };
                    markup += &format!(
                        "#choice(ticked: {ticked}, several: {several})[{} {partly}]",
                        text.trim().trim_end_matches("#parbreak()")
                    );
                }
            }
            "shortanswer" | "numerical" => {
                markup += &format!(
                    "#block(above: 1.6em)[#word(\"answer\")#\": \"{}]",
                    self.blank("8cm", &self.right(question))
                );
            }
            "matching" => {
                let sides: std::collections::BTreeSet<_> =
                    question.xml.all("subquestion").map(|pair| pair.text_of("answer")).collect();
                let mut sides = self.shuffled(1, sides);
                if sides.len() > 2
                    && marking::stems(question)
                        .zip(&sides)
                        .all(|(stem, side)| stem.text_of("answer") == *side)
                {
                    sides.rotate_left(1);
                }
                let label =
                    |side: &str| letters(sides.iter().position(|own| *own == side).unwrap_or_default());
                let mut left = String::new();
                for stem in marking::stems(question) {
                    left += &format!(
                        "[{}], [{}], ",
                        self.blank("1cm", &label(stem.text_of("answer"))),
                        self.rich(Some(stem))
                    );
                }
                let right: String = sides
                    .iter()
                    .map(|side| format!("strong({}), {}, ", string(&label(side)), string(&key::words(side))))
                    .collect();
                markup += &format!(
                    "#grid(columns: (3fr, 2fr), gutter: 2em, grid(columns: (1cm, 1fr), gutter: 0.9em, align: bottom, {left}), grid(columns: (1.5em, 1fr), gutter: 0.9em, {right}))"
                );
            }
            "essay" if is_key => markup += &self.rich(question.xml.find("graderinfo")),
            "essay" => markup += &format!("#room({LINES_OF_AN_ESSAY})"),
            "cloze" | "gapselect" | "description" => {}
            kind => {
                // The text of such a type may hold its answers.
                let message = format!("`{}` has the type `{kind}`, which is not printed", question.name());
                self.paper.warn(
                    self.origin,
                    &question.name(),
                    message,
                    "the paper has room for it; write it in by hand",
                );
                markup = "#room(4)".into();
            }
        }
        let feedback = if is_key { self.rich(question.xml.find("generalfeedback")) } else { String::new() };
        if feedback.trim().is_empty() { markup } else { format!("{markup}#note[{feedback}]") }
    }

    fn gap(&mut self, rank: usize, gap: &Question) -> String {
        if gap.kind() != "multichoice" {
            return self.blank("3.5cm", &self.right(gap));
        }
        let mut choices = Vec::new();
        for answer in self.shuffled(rank, gap.answers()) {
            let text = self.rich(Some(answer)).replace("#parbreak()", "");
            choices.push(if self.exam.is_key && fraction(answer) > 0.0 {
                let share = (fraction(answer) < 1.0).then(|| format!(" ({:.0}%)", 100.0 * fraction(answer)));
                format!("#solved[#underline[{text}]#{}]", string(&share.unwrap_or_default()))
            } else {
                text
            });
        }
        format!("#\"[ \"{}#\" ]\"", choices.join("#\" / \""))
    }

    /// The answers to type that earn points.
    fn right(&self, question: &Question) -> String {
        let has_comma = self.paper.settings.dialect.comma == Some(marking::Comma::Decimal);
        let written = |digits: String| {
            let is_long = |own: &f64| *own != 0.0 && !(1e-6..1e15).contains(&own.abs());
            let digits = digits.parse().ok().filter(is_long).map_or(digits, |own| format!("{own:e}"));
            if has_comma { digits.replace('.', ",") } else { digits }
        };
        let one = |own: key::Key| {
            let answer =
                if own.tolerance.is_some() { written(own.answer) } else { own.answer.replace("\\*", "*") };
            let tolerance =
                own.tolerance.filter(|own| *own != 0.0).map(|own| format!(" ± {}", written(spell(own))));
            let share = (own.percent < 100.0).then(|| format!(" ({}%)", spell(own.percent)));
            [Some(answer), tolerance, own.unit.map(|unit| format!(" {unit}")), share]
                .into_iter()
                .flatten()
                .collect::<String>()
        };
        let capitals = if question.xml.text_of("usecase") == "1" { "  (A ≠ a)" } else { "" };
        key::keys(question).into_iter().map(one).collect::<Vec<_>>().join("  |  ") + capitals
    }
}

fn letters(rank: usize) -> String {
    char::from(b'A' + (rank % 26) as u8).to_string().repeat(rank / 26 + 1)
}
