//! Compares what a student types with an answer, as Moodle's quiz and lesson each do.

use std::sync::LazyLock;

use regex::Regex;
use unicode_normalization::UnicodeNormalization;

use super::marking::Comma;
use super::{Element, Question, fraction, number, spell};

/// Moodle compares numbers to this share of their size, and tiny ones to this share of that.
pub(super) const PRECISION: f64 = 1e-14;

/// As PHP does.
pub(super) fn trimmed(text: &str) -> &str {
    text.trim_matches([' ', '\t', '\n', '\r'])
}

/// In a quiz. In `pattern`, `*` stands for anything and `\*` for itself.
pub(super) fn fits(pattern: &str, text: &str, minds_case: bool) -> bool {
    let only = |letters: &mut dyn Iterator<Item = char>| letters.next().filter(|_| letters.next().is_none());
    let lower = |c: char| only(&mut only(&mut c.to_uppercase()).unwrap_or(c).to_lowercase()).unwrap_or(c);
    let fold =
        |text: &str| trimmed(text).nfc().map(|c| if minds_case { c } else { lower(c) }).collect::<String>();
    let pattern = fold(pattern).replace("\\*", "\0");
    has_pieces(&pattern.split('*').map(|piece| piece.replace('\0', "*")).collect::<Vec<_>>(), &fold(text))
}

/// A lesson knows only the capitals from A to Z, and has no way to write a star.
pub(super) fn fits_in_lesson(pattern: &str, text: &str) -> bool {
    let pieces: Vec<_> = pattern.split('*').map(str::to_ascii_lowercase).collect();
    has_pieces(&pieces, &text.to_ascii_lowercase())
}

fn has_pieces(pieces: &[String], text: &str) -> bool {
    let [first, middle @ .., last] = pieces else { return pieces[0] == text };
    let rest = text.strip_prefix(&**first).and_then(|rest| rest.strip_suffix(&**last));
    rest.and_then(|rest| middle.iter().try_fold(rest, |rest, piece| Some(rest.split_once(&**piece)?.1)))
        .is_some()
}

/// The units of a numerical question, each with what the answer is multiplied by in it.
pub fn units(question: &Question) -> impl Iterator<Item = (&str, f64)> {
    let all = question.xml.all("units").flat_map(|units| units.all("unit"));
    all.map(|unit| (unit.text_of("unit_name"), number(unit.text_of("multiplier")).unwrap_or(1.0)))
}

/// Whether students choose the unit from a list.
pub fn has_list_of_units(question: &Question) -> bool {
    matches!(question.xml.text_of("showunits"), "1" | "2")
}

/// In a quiz: the answer that `typed` is, and what that earns. What follows the number is its unit.
pub(super) fn measured<'a>(
    question: &'a Question,
    typed: &str,
    chosen_unit: &str,
    comma: Comma,
) -> Option<(&'a Element, f64)> {
    static POWER: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?:E|[x*×]10(?:\^|\*\*))([-+]?[0-9]+)").expect("a constant"));
    static NUMBER: LazyLock<[Regex; 2]> = LazyLock::new(|| {
        let number = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?";
        [format!("^{number}"), format!("{number}$")].map(|pattern| Regex::new(&pattern).expect("a constant"))
    });
    let typed = POWER.replace_all(&typed.replace(' ', ""), "e$1").into_owned();
    let is_decimal = comma == Comma::Decimal && !typed.contains('.') && typed.matches(',').count() == 1;
    let typed = typed.replace(',', if is_decimal { "." } else { "" });
    let is_unit_first = question.xml.text_of("unitsleft") == "1" && units(question).next().is_some();
    let found = NUMBER[usize::from(is_unit_first)].find(&typed)?;
    let value: f64 = found.as_str().parse().ok()?;
    let unit = if is_unit_first { &typed[..found.start()] } else { &typed[found.end()..] };
    let unit = if has_list_of_units(question) { chosen_unit } else { unit };
    let scaled = units(question).find(|(name, _)| *name == unit).map(|(_, factor)| value * (1.0 / factor));
    let is_in_unit = |answer: &Element| scaled.is_some_and(|scaled| is_near(answer, scaled));
    let answer = question.answers().find(|answer| is_in_unit(answer) || is_near(answer, value))?;
    let (share, penalty) = (fraction(answer), number(question.xml.text_of("unitpenalty")).unwrap_or(0.1));
    let share = match question.xml.text_of("unitgradingtype") {
        _ if is_in_unit(answer) => return Some((answer, share)),
        "1" => share - penalty * share,
        "2" => share - penalty,
        _ => share,
    };
    Some((answer, share.max(0.0)))
}

fn is_near(answer: &Element, given: f64) -> bool {
    let tolerance = number(answer.text_of("tolerance")).unwrap_or(0.0).abs();
    answer.content() == "*"
        || number(answer.content()).is_some_and(|right| {
            let tolerance = tolerance + PRECISION * tolerance.max(right.abs()).max(PRECISION);
            (right - tolerance..=right + tolerance).contains(&given)
        })
}

/// A lesson takes nothing but a number.
pub(super) fn number_in_lesson(typed: &str, comma: Comma) -> Option<f64> {
    let typed = typed.replace(' ', "");
    let typed = if comma == Comma::Decimal { typed.replace(',', ".") } else { typed };
    typed.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The lowest and the highest number that a lesson takes for `answer`.
pub fn bounds(answer: &Element) -> Option<[String; 2]> {
    let (middle, tolerance) = (number(answer.content())?, number(answer.text_of("tolerance"))?);
    let bound = |bound: f64| if tolerance == 0.0 { middle.to_string() } else { spell(bound) };
    Some([middle - tolerance, middle + tolerance].map(bound))
}
