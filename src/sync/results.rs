//! How students did on each question of a quiz, by Moodle's totals.

use std::collections::BTreeMap;
use std::fmt;

use mdl_base::diagnostic::{Diagnostic, count};
use mdl_base::paths;
use mdl_core::question::Question;
use mdl_core::{Kind, RemoteId, Result};
use mdl_moodle::QuestionTotals;
use serde::Serialize;

use super::Syncer;
use crate::compile::Placed;

const COMMONEST: usize = 3;
/// Fewer attempts show no pattern.
const ENOUGH: usize = 5;

/// Its fields are the keys of `--json`.
#[derive(Serialize)]
pub struct QuestionResult {
    path: String,
    line: Option<usize>,
    title: String,
    attempts: usize,
    facility: Option<f64>,
    discrimination: Option<f64>,
    /// The commonest that have not got full marks.
    answers: Vec<Answer>,
    /// What is worth a look.
    notes: Vec<String>,
    /// The indices of the question, or of its variants, in their quiz.
    #[serde(skip)]
    pub questions: Vec<usize>,
}

#[derive(Serialize)]
struct Answer {
    text: String,
    count: usize,
}

/// Empty for what is no quiz. The variants of a question count as one.
pub async fn results(syncer: &Syncer, quiz: Placed<'_>) -> Result<Vec<QuestionResult>> {
    let Some(set) = quiz.module.questions.as_ref().filter(|_| quiz.module.spec.kind == Kind::QUIZ) else {
        return Ok(Vec::new());
    };
    syncer.survey(quiz.build).await?;
    let Some(RemoteId::Module(id)) = syncer.id_of(quiz.module) else {
        let error = Diagnostic::warning(format!(
            "`{}` has no results, since it is not in Moodle",
            quiz.listed.label()
        ));
        return Err(error.hint("`mdl status` says why").into());
    };
    let (totals, lines) = (syncer.site.totals(id).await?, set.lines());
    let asked: Vec<_> =
        (0..set.list.len()).filter(|&index| set.list[index].kind() != "description").collect();
    let title = |index: usize| set.list[index].variant().map(|(title, _)| title);
    let one = |siblings: &[usize]| {
        let of = |&index: &usize| {
            let (question, name) = (&set.list[index], plain(&set.list[index].name()));
            let has_name = |other: &&usize| plain(&set.list[**other].name()) == name;
            let named = totals.iter().filter(|own| plain(&own.name) == name);
            // Namesakes are told apart by their order.
            let own = match asked.iter().filter(has_name).count() {
                1 => named.collect(),
                _ => Vec::from_iter(
                    named.skip(asked.iter().filter(has_name).filter(|other| **other < index).count()).take(1),
                ),
            };
            (question, own)
        };
        let first = siblings[0];
        QuestionResult {
            path: paths::show(&set.sources[set.origins[first].0]),
            line: lines[first],
            questions: siblings.into(),
            title: title(first).map_or_else(|| set.list[first].name(), String::from),
            ..summary(&siblings.iter().map(of).collect::<Vec<_>>())
        }
    };
    let mut results: Vec<_> =
        asked.chunk_by(|&a, &b| title(a).is_some() && title(a) == title(b)).map(one).collect();
    for essay in results.iter_mut().filter(|own| set.list[own.questions[0]].kind() == "essay") {
        essay.notes = vec!["no figure of this quiz counts an attempt until its essay is graded".into()];
    }
    Ok(results)
}

fn plain(name: &str) -> String {
    html_escape::decode_html_entities(name).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The attempts, and their mean share of the marks.
fn mean<'a>(totals: impl Iterator<Item = &'a &'a QuestionTotals> + Clone) -> (usize, Option<f64>) {
    let marked = totals.clone().filter_map(|own| Some((own.attempts as f64, own.facility?)));
    let (weight, sum) =
        marked.fold((0.0, 0.0), |(weight, sum), (own, facility)| (weight + own, sum + own * facility));
    (totals.map(|own| own.attempts).sum(), (weight > 0.0).then(|| (1e4 * sum / weight).round() / 1e4))
}

fn summary(variants: &[(&Question, Vec<&QuestionTotals>)]) -> QuestionResult {
    let all = || variants.iter().flat_map(|(_, totals)| totals);
    let ((attempts, facility), mut counts, mut notes) =
        (mean(all()), BTreeMap::<_, usize>::new(), Vec::new());
    let discrimination = all()
        .next_back()
        .and_then(|own| if variants.len() > 1 { own.discrimination_of_slot } else { own.discrimination });
    for (question, totals) in variants {
        let has_parts = matches!(question.kind(), "cloze" | "matching" | "gapselect");
        let number = question.variant().map(|(_, number)| number);
        let is_wrong =
            |credit: f64| if question.is_single() && !has_parts { credit < 1.0 } else { credit <= 0.0 };
        // Moodle puts its own words, as for no response, in brackets.
        let is_given = |text: &str| !(text.starts_with('[') && text.ends_with(']') && text.contains(' '));
        for response in totals
            .iter()
            .flat_map(|own| &own.responses)
            .filter(|own| own.count > 0 && is_wrong(own.credit) && is_given(&own.text))
        {
            // A pair goes by its id in Moodle.
            let part = if has_parts && question.kind() != "matching" {
                format!("{}: ", response.part)
            } else {
                String::new()
            };
            let variant = number.map(|number| format!(" (variant {number})")).unwrap_or_default();
            *counts.entry(format!("{part}{}{variant}", response.text)).or_default() += response.count;
        }
        let others = variants
            .iter()
            .filter(|(other, _)| other.variant() != question.variant())
            .flat_map(|(_, totals)| totals);
        if let (Some(number), (own_attempts, Some(own)), (_, Some(rest))) =
            (number, mean(totals.iter()), mean(others))
        {
            // By more than three times what chance makes of so few attempts.
            let chance = (rest.min(0.9) * (1.0 - rest.min(0.9)) / own_attempts as f64).sqrt();
            if own_attempts > 2 && rest - own > (3.0 * chance).max(0.3) {
                notes.push(format!(
                    "variant {number} is much harder than the others: {} against {}",
                    percent(own),
                    percent(rest)
                ));
            }
        }
    }
    let mut answers: Vec<_> = counts.into_iter().map(|(text, count)| Answer { text, count }).collect();
    answers.sort_by_key(|answer| std::cmp::Reverse(answer.count));
    answers.truncate(COMMONEST);
    if let Some((commonest, facility)) = answers.first().zip(facility).filter(|_| attempts >= ENOUGH) {
        let is_favoured = 2 * commonest.count > attempts && facility < 0.3;
        if is_favoured
            || discrimination < Some(-0.2)
                && discrimination.is_some()
                && commonest.count as f64 > facility * attempts as f64
        {
            let who =
                if is_favoured { "most students" } else { "the stronger students do worse here, and many" };
            notes.push(format!("its key may be wrong: {who} have answered `{}`", commonest.text));
        }
    }
    if attempts >= ENOUGH && facility == Some(0.0) && notes.is_empty() {
        notes.push("its key may be wrong: nobody has got any marks".into());
    }
    QuestionResult {
        path: String::new(),
        line: None,
        title: String::new(),
        attempts,
        facility,
        discrimination,
        answers,
        notes,
        questions: Vec::new(),
    }
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

impl QuestionResult {
    /// Its figures, then a line for each answer and each note.
    pub fn lines(&self) -> Vec<String> {
        let mut figures = count(self.attempts, "attempt");
        figures.extend(self.facility.map(|own| format!(", {} of the marks", percent(own))));
        figures.extend(self.discrimination.map(|own| format!(", discrimination {own:.2}")));
        let answers = self.answers.iter().map(|own| format!("{} × {}", own.count, own.text));
        [figures].into_iter().chain(answers).chain(self.notes.iter().map(|own| format!("! {own}"))).collect()
    }
}

impl fmt::Display for QuestionResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}: {}", self.path, self.line.unwrap_or(1), self.title, self.lines().join("\n    "))
    }
}
