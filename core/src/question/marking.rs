//! Marks a response as Moodle does.

use super::{Element, Question, cloze, fraction, number};

/// What was typed or chosen: for each stem or gap, or else for the whole question, the values of its inputs.
/// A choice goes by its index, and a stem's answer by its text.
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
    let first = |index: usize| values(index).first().map_or("", |value| value.trim());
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
            let fold = |text: &str| if minds_case { text.trim().into() } else { text.trim().to_lowercase() };
            question
                .answers()
                .find(|answer| fits(&fold(answer.content()), &fold(first(0))))
                .into_iter()
                .collect()
        }
        "numerical" => {
            question.answers().find(|answer| is_near(answer, first(0), comma)).into_iter().collect()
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

/// In a lesson there is no partial credit. Gives what decides the score and the jump: an answer, or a feedback.
pub fn mark_page<'a>(page: &'a Question, response: &Response, comma: Comma) -> Option<&'a Element> {
    let is_right = |answer: &Element| fraction(answer) > 0.0;
    let Some(marked) = mark(page, response, comma) else { return page.answers().next() };
    let own = |given: &Element| page.answers().find(|answer| *answer == given);
    match page.kind() {
        "matching" => {
            page.xml.find(if marked.fraction == 1.0 { "correctfeedback" } else { "incorrectfeedback" })
        }
        _ if page.is_single() => own(marked.answers.first()?),
        _ if marked.answers.iter().eq(page.answers().filter(|answer| is_right(answer))) => {
            own(marked.answers.first()?)
        }
        _ => page.answers().find(|answer| !is_right(answer)),
    }
}

/// The pairs of a matching question, but for those that only add a wrong answer.
pub fn stems(question: &Question) -> impl Iterator<Item = &Element> {
    question.xml.all("subquestion").filter(|pair| !pair.content().trim().is_empty())
}

/// In `pattern`, `*` stands for anything and `\*` for itself.
fn fits(pattern: &str, text: &str) -> bool {
    let pieces: Vec<_> =
        pattern.replace("\\*", "\0").split('*').map(|piece| piece.replace('\0', "*")).collect();
    let [first, middle @ .., last] = &pieces[..] else { return pieces[0] == text };
    let rest = text.strip_prefix(&**first).and_then(|rest| rest.strip_suffix(&**last));
    rest.and_then(|rest| middle.iter().try_fold(rest, |rest, piece| Some(rest.split_once(&**piece)?.1)))
        .is_some()
}

fn is_near(answer: &Element, typed: &str, comma: Comma) -> bool {
    let typed = typed.replace(' ', "");
    let is_decimal = comma == Comma::Decimal && !typed.contains('.') && typed.matches(',').count() == 1;
    let typed = if is_decimal { typed } else { typed.replace(',', "") };
    let tolerance = number(answer.text_of("tolerance")).unwrap_or(0.0).abs();
    answer.content() == "*"
        || number(answer.content()).zip(number(&typed)).is_some_and(|(right, given)| {
            (given - right).abs() <= tolerance + 1e-14 * tolerance.max(right.abs()).max(1e-14)
        })
}
