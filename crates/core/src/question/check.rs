//! Finds what Moodle would refuse in a question, and what its author cannot have meant.

use std::collections::HashSet;

use super::{Element, Gravity, Problem, Question, cloze, fraction, marking, name_from, number, spell};

/// The only shares of the points that Moodle takes, and their negatives.
#[rustfmt::skip]
const PERCENTS: [f64; 21] = [
    100.0, 90.0, 83.33333, 80.0, 75.0, 70.0, 66.66667, 60.0, 50.0, 40.0, 33.33333, 30.0, 25.0, 20.0, 16.66667,
    14.28571, 12.5, 11.11111, 10.0, 5.0, 0.0,
];
const LONGEST_NAME: usize = 255;

pub fn nearest_percent(percent: f64) -> f64 {
    let distance = |other: &f64| (other - percent.abs()).abs();
    PERCENTS
        .into_iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .unwrap_or_default()
        .copysign(percent)
}

fn has_comma(answer: &Element) -> bool {
    answer.content().contains(',') || answer.text_of("tolerance").contains(',')
}

fn comma(at: usize) -> Problem {
    Problem::new(
        at,
        "Moodle reads the comma in this number by the language of whoever pushes, and may drop it",
        "write it as in `9.81`",
    )
}

pub fn check(question: &Question, is_lesson: bool) -> Vec<Problem> {
    let (at, kind, mut problems) = (question.xml.offset, question.kind(), Vec::new());
    let tolerated = |problem| Problem { gravity: Gravity::Tolerated, ..problem };
    if question.name().chars().count() > LONGEST_NAME {
        problems.push(tolerated(Problem::new(
            at,
            "this title is longer than Moodle allows",
            "keep it to 255 characters",
        )));
    }
    let is_question = !matches!(kind, "content" | "endofbranch" | "cluster" | "endofcluster");
    let is_only_for_quiz = !question.is_editable()
        || matches!(kind, "cloze" | "gapselect" | "description")
        || question.pool().is_some();
    if is_lesson && is_question && is_only_for_quiz {
        return vec![Problem::new(at, "a lesson cannot hold this sort of question", "put it into a quiz")];
    }
    let shares: Vec<_> = question.answers().map(fraction).collect();
    let has_answers = matches!(kind, "multichoice" | "truefalse" | "shortanswer" | "numerical");
    let leads_elsewhere =
        question.answers().any(|answer| !matches!(answer.get("jump"), "" | "this" | "next"));
    let sum: f64 = shares.iter().filter(|share| **share > 0.0).sum();
    let mut units = question.xml.all("units").flat_map(|units| units.all("unit"));
    let failure = match kind {
        _ if units.any(|unit| {
            number(unit.text_of("multiplier")).is_none() && !unit.text_of("multiplier").is_empty()
        }) =>
        {
            Some(("the multiplier of a unit is no number".into(), "write it as in `0.01`", false))
        }
        "multichoice" if shares.len() < 2 => {
            Some(("this question has fewer than two choices".into(), "add one", false))
        }
        "matching"
            if marking::stems(question).next().is_none() || question.xml.all("subquestion").count() < 2 =>
        {
            Some(("this question has fewer than two pairs".into(), "add one", false))
        }
        "cloze" if cloze::gaps(question.text()).is_empty() => {
            Some(("this question has no gap".into(), "add one", false))
        }
        "description" if question.pool().is_some() => {
            Some(("Moodle never picks a description from a group".into(), "give it an answer", false))
        }
        "truefalse" if !is_lesson && sum > 1.0 => {
            Some(("only one of true and false can get points".into(), "give the other `{0%}`", true))
        }
        _ if !has_answers || is_lesson && (leads_elsewhere || sum > 0.0) => None,
        _ if sum == 0.0 => Some(("this question has no right answer".into(), "mark one as right", true)),
        _ if question.is_single() && !shares.contains(&1.0) => {
            Some(("no answer of this question gets all the points".into(), "give one 100%", true))
        }
        _ if !question.is_single() && (sum - 1.0).abs() > 0.005 => {
            Some((format!("the right answers add up to {:.0}%", 100.0 * sum), "make that 100%", true))
        }
        _ => None,
    };
    problems.extend(failure.map(|(message, hint, is_tolerated): (String, _, _)| Problem {
        gravity: if is_tolerated { Gravity::Tolerated } else { Gravity::Error },
        ..Problem::new(at, message, hint)
    }));
    let mut seen = HashSet::new();
    for answer in question.answers().filter(|_| has_answers) {
        let (text, percent) = (answer.content().trim(), 100.0 * fraction(answer));
        if !seen.insert((text, answer.text_of("tolerance"))) {
            problems.push(tolerated(Problem::new(
                answer.offset,
                format!("the answer `{}` is there twice", name_from(text)),
                "remove one",
            )));
        }
        if text.is_empty() && percent > 0.0 && kind != "truefalse" {
            let hint = "write it after its mark, with no other sign between them";
            problems.push(Problem::new(
                answer.offset,
                "the right answer is empty, and Moodle drops it",
                hint,
            ));
        }
        if !is_lesson && (nearest_percent(percent) - percent).abs() > 0.001 {
            let hint = format!("the nearest that it takes is {}%", spell(nearest_percent(percent)));
            problems.push(Problem::new(
                answer.offset,
                format!("Moodle refuses a share of {}%", spell(percent)),
                hint,
            ));
        }
        if kind == "numerical" && !is_lesson && has_comma(answer) {
            problems.push(comma(answer.offset));
        }
        if kind == "numerical" && text != "*" && number(text).is_none() {
            problems.push(tolerated(Problem::new(
                answer.offset,
                format!("`{text}` is no number"),
                "write it as in `3.14`",
            )));
        }
    }
    let mut seen = HashSet::new();
    for stem in marking::stems(question).filter(|stem| !seen.insert(stem.content())) {
        problems.push(tolerated(Problem::new(
            stem.offset,
            format!("`{}` is there twice", name_from(stem.content())),
            "remove one",
        )));
    }
    let twice = |text: &str| {
        tolerated(Problem::new(at, format!("the choice `{}` is there twice", name_from(text)), "remove one"))
    };
    let (mut seen, words) = (HashSet::new(), question.xml.all("selectoption"));
    problems.extend(
        words
            .filter(|own| !seen.insert((own.content(), own.text_of("group"))))
            .map(|own| twice(own.content())),
    );
    for gap in cloze::gaps(question.text()).iter().filter(|_| kind == "cloze") {
        let is_number = |answer: &Element| {
            answer.content() == "*"
                || number(answer.content()).zip(number(answer.text_of("tolerance"))).is_some()
        };
        if gap.question.kind() == "numerical" && !gap.question.answers().all(is_number) {
            problems.push(Problem::new(
                at,
                "an answer in a numerical gap is no number",
                "write it as in `{1:NM:=2.5:0.1}`",
            ));
        }
        if gap.question.kind() == "numerical" && gap.question.answers().any(has_comma) {
            problems.push(tolerated(comma(at)));
        }
        let mut seen = HashSet::new();
        let choices = gap.question.answers().filter(|_| gap.question.kind() == "multichoice");
        problems.extend(choices.map(Element::content).find(|own| !seen.insert(*own)).map(twice));
        if gap.question.is_single() && !gap.question.answers().any(|answer| fraction(answer) == 1.0) {
            problems.push(Problem::new(
                at,
                "a gap of this question has no right answer",
                "mark one as right",
            ));
        }
    }
    problems
}
