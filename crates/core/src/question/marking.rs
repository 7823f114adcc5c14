//! Marks a response as Moodle does.

use super::{Element, Question, cloze, fraction, number, typed};

/// What was typed or chosen: for each stem or gap, or else for the whole question, the values of its inputs.
/// A choice goes by its index, and a stem's answer by its text. A unit that is chosen follows its number.
pub type Response = [Vec<String>];

#[derive(Debug, Default)]
pub struct Marked {
    /// Its share of the points.
    pub fraction: f64,
    /// The answers that were given, with their feedback.
    pub answers: Vec<Element>,
}

/// What a lone comma in a typed number means, which depends on the student's language.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comma {
    Decimal,
    Thousands,
}

/// `None` if only a teacher can mark it, or only a plugin.
pub fn mark(question: &Question, response: &Response, comma: Comma) -> Option<Marked> {
    let values = |index: usize| response.get(index).map_or(&[][..], Vec::as_slice);
    let first = |index: usize| values(index).first().map_or("", |value| typed::trimmed(value));
    let share = |verdicts: Vec<bool>| Marked {
        fraction: verdicts.iter().filter(|is_right| **is_right).count() as f64 / verdicts.len().max(1) as f64,
        answers: Vec::new(),
    };
    let answers: Vec<_> = match question.kind() {
        "multichoice" | "truefalse" => {
            let chosen =
                question.answers().enumerate().filter(|(index, _)| values(0).contains(&index.to_string()));
            chosen.map(|(_, answer)| answer).take(if question.is_single() { 1 } else { usize::MAX }).collect()
        }
        "shortanswer" | "numerical" if first(0).is_empty() => Vec::new(),
        "shortanswer" => {
            let minds_case = question.xml.text_of("usecase") == "1";
            let fits = |answer: &&Element| typed::fits(answer.content(), first(0), minds_case);
            question.answers().find(fits).into_iter().collect()
        }
        "numerical" => {
            let given = typed::measured(question, first(0), first(1), comma);
            let marked = given.map(|(answer, fraction)| Marked { fraction, answers: vec![answer.clone()] });
            return Some(marked.unwrap_or_default());
        }
        "matching" => {
            return Some(share(
                stems(question)
                    .enumerate()
                    .map(|(index, stem)| stem.text_of("answer") == first(index))
                    .collect(),
            ));
        }
        "gapselect" => {
            let places = cloze::places(question.text()).into_iter().enumerate();
            return Some(share(
                places.map(|(index, (_, right))| right.to_string() == first(index)).collect(),
            ));
        }
        "cloze" => {
            let (mut whole, gaps) = (Marked::default(), cloze::gaps(question.text()));
            let total: f64 = gaps.iter().map(|gap| gap.weight).sum();
            for (index, gap) in gaps.iter().enumerate().filter(|_| total > 0.0) {
                let own = mark(&gap.question, &[values(index).to_vec()], comma)?;
                whole.fraction += own.fraction * gap.weight / total;
                whole.answers.extend(own.answers);
            }
            return Some(whole);
        }
        _ => return None,
    };
    let sum: f64 = answers.iter().map(|answer| fraction(answer)).sum();
    let fraction = if question.is_single() { sum } else { sum.clamp(0.0, 1.0) };
    Some(Marked { fraction: fraction + 0.0, answers: answers.into_iter().cloned().collect() })
}

/// Whether a lesson counts `response` as a try. If not, it shows the page again.
pub fn is_try(page: &Question, response: &Response, comma: Comma) -> bool {
    let is_given = |values: &Vec<String>| match page.kind() {
        "numerical" => values.iter().any(|value| typed::number_in_lesson(value, comma).is_some()),
        _ => values.iter().any(|value| !typed::trimmed(value).is_empty()),
    };
    response.iter().take(stems(page).count().max(1)).all(is_given)
}

/// In a lesson there is no partial credit. Gives what decides the score and the jump: an answer, or a feedback.
pub fn mark_page<'a>(page: &'a Question, response: &Response, comma: Comma) -> Option<&'a Element> {
    is_try(page, response, comma).then_some(())?;
    let (values, is_right) = (response.first()?, |answer: &&Element| fraction(answer) > 0.0);
    let given = typed::trimmed(values.first()?);
    let first_fitting = |fits: &dyn Fn(&Element) -> bool| {
        let is_other = |answer: &&Element| answer.content() == "*";
        page.answers().find(|answer| !is_other(answer) && fits(answer)).or(page.answers().find(is_other))
    };
    match page.kind() {
        "shortanswer" => first_fitting(&|answer| typed::fits_in_lesson(answer.content(), given)),
        "numerical" => {
            let given = typed::number_in_lesson(given, comma);
            first_fitting(&|answer| {
                typed::bounds(answer)
                    .is_some_and(|[low, high]| number(&low) <= given && given <= number(&high))
            })
        }
        "matching" => {
            let is_whole = mark(page, response, comma)?.fraction == 1.0;
            page.xml.find(if is_whole { "correctfeedback" } else { "incorrectfeedback" })
        }
        "multichoice" | "truefalse" => {
            let all = page.answers().enumerate().filter(|(index, _)| values.contains(&index.to_string()));
            let chosen: Vec<_> = all.map(|(_, answer)| answer).collect();
            let has_all = page.is_single() || chosen.len() == page.answers().filter(is_right).count();
            chosen
                .iter()
                .copied()
                .find(|answer| !is_right(answer))
                .or(chosen.first().copied().filter(|_| has_all))
        }
        _ => page.answers().next(),
    }
}

/// The pairs of a matching question, but for those that only add a wrong answer.
pub fn stems(question: &Question) -> impl Iterator<Item = &Element> {
    question.xml.all("subquestion").filter(|pair| !pair.content().trim().is_empty())
}
