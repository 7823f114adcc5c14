//! Says how a question was understood: what earns points in it.

use serde::Serialize;

use super::{Element, Question, cloze, fraction, marking, number, spell, typed};

/// An answer that earns points.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Key {
    /// Without markup. A pair is `left -> right`.
    pub answer: String,
    /// Of the points of its gap or pair, or else of the question.
    pub percent: f64,
    pub tolerance: Option<f64>,
    pub unit: Option<String>,
    /// Counted from 1.
    pub gap: Option<usize>,
}

pub fn keys(question: &Question) -> Vec<Key> {
    let whole = |answer: String| Key { answer, percent: 100.0, tolerance: None, unit: None, gap: None };
    let of_answer = |answer: &Element| Key {
        percent: number(answer.get("fraction")).unwrap_or_default(),
        tolerance: (question.kind() == "numerical")
            .then(|| number(answer.text_of("tolerance")).unwrap_or(0.0)),
        unit: typed::units(question).next().map(|(name, _)| name.into()),
        ..whole(if question.kind() == "multichoice" {
            words(answer.content())
        } else {
            answer.content().into()
        })
    };
    let in_gap = |index: usize, key: Key| Key { gap: Some(index + 1), ..key };
    match question.kind() {
        "cloze" => {
            let gaps = cloze::gaps(question.text()).into_iter().enumerate();
            gaps.flat_map(|(index, gap)| keys(&gap.question).into_iter().map(move |key| in_gap(index, key)))
                .collect()
        }
        "gapselect" => {
            let word = |right| Some(whole(words(question.xml.all("selectoption").nth(right)?.content())));
            let places = cloze::places(question.text()).into_iter().enumerate();
            places.filter_map(|(index, (_, right))| Some(in_gap(index, word(right)?))).collect()
        }
        "matching" => marking::stems(question)
            .map(|pair| whole(format!("{} -> {}", words(pair.content()), words(pair.text_of("answer")))))
            .collect(),
        "multichoice" | "truefalse" | "shortanswer" | "numerical" => {
            question.answers().filter(|answer| fraction(answer) > 0.0).map(of_answer).collect()
        }
        _ => Vec::new(),
    }
}

/// Such as `single choice`.
pub fn type_in_words(question: &Question) -> &str {
    match question.kind() {
        "multichoice" if question.is_single() => "single choice",
        "multichoice" => "multiple choice",
        "truefalse" => "true or false",
        "shortanswer" => "short answer",
        "cloze" => "gaps",
        "gapselect" => "missing words",
        kind => kind,
    }
}

/// Such as `numerical: 9.81 ± 0.05 m/s²`.
pub fn in_words(question: &Question) -> String {
    let one = |key: Key| {
        let parts = [
            key.gap.map(|gap| format!("[{gap}]")),
            Some(key.answer),
            key.tolerance
                .filter(|tolerance| *tolerance != 0.0)
                .map(|tolerance| format!("± {}", spell(tolerance))),
            key.unit,
            (key.percent < 100.0).then(|| format!("({:.0}%)", key.percent)),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    };
    let keys: Vec<_> = keys(question).into_iter().map(one).collect();
    let colon = if keys.is_empty() { "" } else { ": " };
    format!("{}{colon}{}", type_in_words(question), keys.join("; "))
}

/// What students read of `html`.
pub fn words(html: &str) -> String {
    let text: String = scraper::Html::parse_fragment(html).root_element().text().collect();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
