//! The gaps in the text of a cloze question, such as `{2:SHORTANSWER:=Paris~%50%paris#Capitals}`.

use std::ops::Range;

use super::{Element, Question, answer, fraction, number};

pub struct Gap {
    pub range: Range<usize>,
    pub weight: f64,
    /// The gap as a question of its own.
    pub question: Question,
}

pub fn gaps(text: &str) -> Vec<Gap> {
    let (mut gaps, mut done) = (Vec::new(), 0);
    for (start, _) in text.match_indices('{') {
        if let Some(gap) = (start >= done).then(|| gap(text, start)).flatten() {
            done = gap.range.end;
            gaps.push(gap);
        }
    }
    gaps
}

/// `text` as an answer in a gap, where it means only itself. That of a choice is HTML.
pub fn escape(text: &str) -> String {
    let escaped =
        html_escape::encode_text(text).replace('}', "\\}").replace('#', "\\#").replace('~', "&#126;");
    // Moodle takes either of these, before the mark that ends the answer, to escape that mark.
    let ends = [("&amp;", "&#38;"), ("\\", "&#92;")];
    let end = ends.iter().find_map(|(end, entity)| Some(format!("{}{entity}", escaped.strip_suffix(end)?)));
    end.unwrap_or(escaped)
}

/// As [`escape`], and so that its start is not read as a share of the points.
pub fn escape_wrong(text: &str) -> String {
    let escaped = escape(text);
    match escaped.split_at_checked(1) {
        Some(("=", rest)) => format!("&#61;{rest}"),
        Some(("%", rest)) if rest.contains('%') => format!("&#37;{rest}"),
        _ => escaped,
    }
}

/// The offset of the first of `marks` that is neither escaped nor part of an entity.
fn find(text: &str, marks: &[char]) -> Option<usize> {
    let is_meant = |&(at, mark): &(usize, &str)| {
        !(text[..at].ends_with('\\') || mark == "#" && text[..at].ends_with('&'))
    };
    text.match_indices(marks).find(is_meant).map(|(at, _)| at)
}

fn gap(text: &str, start: usize) -> Option<Gap> {
    let rest = &text[start + 1..];
    let (weight, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
    let rest = rest.strip_prefix(':')?;
    let (word, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_uppercase() && c != '_')?);
    let (kind, option) = match word {
        "NUMERICAL" | "NM" => ("numerical", None),
        "SHORTANSWER" | "SA" | "MW" => ("shortanswer", None),
        "SHORTANSWER_C" | "SAC" | "MWC" => ("shortanswer", Some(Element::leaf("usecase", 1))),
        _ if word.starts_with("MULTICHOICE") || word.starts_with("MC") => {
            let has_buttons = word.trim_start_matches("MULTICHOICE").contains(['V', 'H']);
            ("multichoice", has_buttons.then(|| Element::leaf("layout", 1)))
        }
        _ if word.starts_with("MULTIRESPONSE") || word.starts_with("MR") => {
            ("multichoice", Some(Element::leaf("single", false)))
        }
        _ => return None,
    };
    let rest = rest.strip_prefix(':')?;
    let length = find(rest, &['}'])?;
    let (mut question, mut answers) = (Question::new(kind, "", Element::rich("", "html")), &rest[..length]);
    question.xml.children.extend(option);
    while !answers.is_empty() {
        let (own, others) = answers.split_at(find(answers, &['~']).unwrap_or(answers.len()));
        question.xml.children.extend((!own.is_empty()).then(|| alternative(own, kind)));
        answers = others.strip_prefix('~').unwrap_or_default();
    }
    if !question.is_single() {
        share_out(&mut question);
    }
    let end = text.len() - rest.len() + length + 1;
    Some(Gap { range: start..end, weight: number(weight).unwrap_or(1.0), question })
}

fn alternative(text: &str, kind: &str) -> Element {
    let weighted = text.strip_prefix('%').and_then(|rest| rest.split_once('%'));
    let weighted = weighted.and_then(|(percent, rest)| Some((rest, number(percent)?)));
    let (text, percent) =
        text.strip_prefix('=').map(|rest| (rest, 100.0)).or(weighted).unwrap_or((text, 0.0));
    let (text, feedback) = text.split_at(find(text, &['#']).unwrap_or(text.len()));
    let bare = |text: &str| html_escape::decode_html_entities(text).replace("\\}", "}").replace("\\#", "#");
    let (text, feedback) = (bare(text), Element::rich(&bare(feedback.get(1..).unwrap_or_default()), "html"));
    let (text, tolerance) = text.split_once(':').filter(|_| kind == "numerical").unwrap_or((&text, "0"));
    answer(Element::rich(text.trim(), "html"), percent, feedback).child(Element::leaf("tolerance", tolerance))
}

/// In a gap with several right answers, those share the points. A wrong one costs one's share, unless weights are given.
fn share_out(question: &mut Question) {
    let total: f64 = question.answers().map(fraction).filter(|fraction| *fraction > 0.0).sum();
    let has_weights = question.answers().map(fraction).any(|fraction| fraction != 0.0 && fraction != 1.0);
    for answer in question.xml.children.iter_mut().filter(|child| child.tag == "answer" && total > 0.0) {
        let share = match fraction(answer) {
            own if own > 0.0 => own / total,
            own if has_weights => own,
            _ => -1.0 / total,
        };
        answer.set("fraction", (100.0 * share).to_string());
    }
}

/// The places `[[1]]` in the text of a question with missing words, each with the index of its right choice.
pub fn places(text: &str) -> Vec<(Range<usize>, usize)> {
    let place = |(start, _): (usize, &str)| {
        let digits = text[start + 2..].split(|c: char| !c.is_ascii_digit()).next()?;
        let end = start + 2 + digits.len();
        text[end..]
            .starts_with("]]")
            .then_some((start..end + 2, digits.parse::<usize>().ok()?.checked_sub(1)?))
    };
    text.match_indices("[[").filter_map(place).collect()
}
