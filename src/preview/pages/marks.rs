//! The marks for what was answered in the preview of a quiz or lesson.

use std::collections::HashMap;

use maud::{Markup, html};
use mdl_core::Kind;
use mdl_core::question::marking::{self, Comma, Marked};
use mdl_core::question::{Question, cloze, number, spell};
use serde::Serialize;

use super::content::Reader;
use super::questions::Sheet;
use crate::compile::Module;

/// The values of the inputs, by their names. `KEY-tries` says how often a lesson's page was answered before.
pub type Answers = HashMap<String, Vec<String>>;

#[derive(Serialize)]
pub struct Verdict {
    key: String,
    html: String,
}

/// A verdict for each question, and in a quiz one more with the total.
pub fn mark(module: &Module, answers: &Answers, reader: Reader<'_>) -> Vec<Verdict> {
    let Some(sheet) = Sheet::of(module, reader) else { return Vec::new() };
    let (mut verdicts, mut shares) = (Vec::new(), Vec::new());
    for (index, (question, key)) in sheet.list.iter().zip(&sheet.keys).enumerate() {
        let gaps = cloze::gaps(question.text())
            .len()
            .max(cloze::places(question.text()).len())
            .max(marking::stems(question).count());
        let given = |name: String| answers.get(&format!("{key}-{name}")).cloned().unwrap_or_default();
        let response: Vec<_> = (0..gaps.max(2)).map(|gap| given(gap.to_string())).collect();
        let html = if module.spec.kind == Kind::LESSON {
            let tries = given("tries".into()).first().and_then(|tries| number(tries)).unwrap_or(0.0);
            let most =
                module.spec.setting("settings.maxattempts").and_then(number).filter(|most| *most > 0.0);
            of_page(&sheet, index, &response, most.is_some_and(|most| tries + 1.0 >= most), reader.comma)
        } else {
            let marked = marking::mark(question, &response, reader.comma);
            let is_answered = response.iter().flatten().any(|value| !value.is_empty());
            shares.push(marked.as_ref().map(|marked| marked.fraction).filter(|_| is_answered));
            of_question(&sheet, question, marked, is_answered)
        };
        verdicts.push(Verdict { key: key.clone(), html: html.into_string() });
    }
    verdicts.push(Verdict { key: "total".into(), html: total(module, sheet.list, &shares) });
    verdicts
}

fn of_page(
    sheet: &Sheet<'_>,
    index: usize,
    response: &marking::Response,
    is_last_try: bool,
    comma: Comma,
) -> Markup {
    let page = &sheet.list[index];
    let (part, is_try) = (marking::mark_page(page, response, comma), marking::is_try(page, response, comma));
    let score = part.map_or("0", |part| part.get("score"));
    let jump = match part.map_or("this", |part| part.get("jump")) {
        "this" if is_try && is_last_try && number(score) <= Some(0.0) => index + 1,
        _ => part.map_or(index, |part| sheet.destination(part, index)),
    };
    let feedback =
        part.and_then(|part| part.find("feedback").or(Some(part).filter(|part| part.tag != "answer")));
    html! {
        b { @if is_try { "Score " (score) } @else { "This counts as no answer" } } (sheet.text(feedback))
        button.mdl-button data-quiz="go" data-page=(jump) data-was-try[is_try] { "Continue" }
    }
}

fn of_question(sheet: &Sheet<'_>, question: &Question, marked: Option<Marked>, is_answered: bool) -> Markup {
    let Some(Marked { fraction, answers }) = marked else {
        return html! { @if question.kind() == "essay" { b { "A teacher marks this." } } };
    };
    // Moodle's thresholds.
    let (state, feedback) = match fraction {
        _ if !is_answered => ("Not answered", "incorrectfeedback"),
        0.999_999.. => ("Correct", "correctfeedback"),
        0.000_001.. => ("Partially correct", "partiallycorrectfeedback"),
        _ => ("Incorrect", "incorrectfeedback"),
    };
    html! {
        b { (state) ": " span.mdl-mark { (format!("{:.2}", fraction * question.points() + 0.0)) } " out of " (format!("{:.2}", question.points())) }
        @for answer in &answers { (sheet.text(answer.find("feedback"))) }
        (sheet.text(question.xml.find(feedback)))
        (sheet.text(question.xml.find("generalfeedback")))
    }
}

/// `shares` are those of the answered questions. Of a group, the first that were answered stand for those drawn.
fn total(module: &Module, list: &[Question], shares: &[Option<f64>]) -> String {
    let (mut earned, mut most, mut open) = (0.0, 0.0, 0.0);
    let rows: Vec<_> = list.iter().zip(shares).collect();
    for group in rows.chunk_by(|a, b| a.0.pool().is_some() && a.0.pool() == b.0.pool()) {
        let (points, count) = (group[0].0.points(), group[0].0.pool().map_or(1, |(_, count)| count));
        earned += points * group.iter().filter_map(|(_, share)| **share).take(count).sum::<f64>();
        most += points * count as f64;
        if group.iter().all(|(question, _)| question.kind() == "essay" || !question.is_editable()) {
            open += points * count as f64;
        }
    }
    let rounded = |points: f64| spell((100.0 * points).round() / 100.0);
    let grade = module.spec.setting("grade").and_then(number).filter(|_| most > 0.0);
    let notes = [
        grade.map(|grade| format!(", which is a grade of {} out of {grade}", rounded(grade * earned / most))),
        (open > 0.0).then(|| format!("; {} cannot be marked here", rounded(open))),
    ];
    format!(
        "{} of {} points{}",
        rounded(earned),
        rounded(most),
        notes.into_iter().flatten().collect::<String>()
    )
}
