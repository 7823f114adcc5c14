//! Tells a change of what counts as right from one of wording.

use std::collections::HashSet;
use std::sync::LazyLock;

use regex::Regex;

use super::same::is_same_value;
use super::{Element, Question, cloze, fraction, key, number, typed};
use crate::canonical_html::canonical_html;
use crate::identity::{texts, tokens, words};

/// The share of its letters that a choice keeps when its spelling is corrected.
const RESPELT: f32 = 0.7;

/// Whether a response could get other points by `wanted` than by `found`.
/// Another right answer or another task counts, even in the same place.
pub(super) fn changes_marking(wanted: &Question, found: &Question) -> bool {
    let choices = |question: &Question| -> Vec<String> {
        let pairs = question.xml.all("subquestion").map(|pair| pair.text_of("answer"));
        let others = question.answers().chain(question.xml.all("selectoption")).map(Element::content);
        others.chain(pairs).map(canonical_html).collect()
    };
    let stems = |question: &Question| {
        question.xml.all("subquestion").map(|pair| canonical_html(pair.content())).collect::<Vec<_>>()
    };
    let are_swapped = |ours: Vec<String>, theirs: Vec<String>| {
        ours.len() != theirs.len()
            || ours
                .iter()
                .zip(&theirs)
                .any(|(own, other)| own != other && (theirs.contains(own) || ours.contains(other)))
    };
    let differs = |(ours, theirs): (&Element, &Element)| {
        let tolerance = |answer: &Element| number(answer.text_of("tolerance")).unwrap_or(0.0);
        (fraction(ours) - fraction(theirs)).abs() > 1e-5
            || number(ours.get("score"))
                .zip(number(theirs.get("score")))
                .is_some_and(|(own, other)| own != other)
            || wanted.kind() == "shortanswer" && ours.content().trim() != theirs.content().trim()
            || wanted.kind() == "numerical"
                && (!is_same_value(ours.content(), theirs.content()) || tolerance(ours) != tolerance(theirs))
    };
    let places = |question: &Question| {
        cloze::places(question.text()).into_iter().map(|(_, right)| right).collect::<Vec<_>>()
    };
    let (ours, theirs) = (cloze::gaps(wanted.text()), cloze::gaps(found.text()));
    wanted.kind() != "content"
        && (wanted.is_single() != found.is_single()
            || (wanted.xml.text_of("usecase") == "1") != (found.xml.text_of("usecase") == "1")
            || typed::units(wanted).ne(typed::units(found))
            || unit_penalty(wanted) != unit_penalty(found)
            || are_swapped(choices(wanted), choices(found))
            || placed_choices(wanted)
                .iter()
                .zip(placed_choices(found))
                .any(|(own, old)| is_replaced(own, &old))
            || are_swapped(stems(wanted), stems(found))
            || wanted.answers().zip(found.answers()).any(differs)
            || !right_answers(wanted)
                .iter()
                .zip(right_answers(found))
                .all(|(own, other)| reads_the_same(own, other))
            || !is_same_task(wanted.text(), found.text())
            || places(wanted) != places(found)
            || ours.len() != theirs.len()
            || ours.iter().zip(&theirs).any(|(own, other)| {
                own.weight != other.weight || changes_marking(&own.question, &other.question)
            }))
}

/// Whether a choice has kept none of its words, so that whoever chose it would be shown with another answer.
fn is_replaced(new: &str, old: &str) -> bool {
    let [new, old] = [new, old].map(|html| key::words(html).to_lowercase());
    !words(&old).any(|word| new.contains(word)) && similar::TextDiff::from_chars(&new, &old).ratio() < RESPELT
}

/// What an attempt knows only by its place.
fn placed_choices(question: &Question) -> Vec<String> {
    let pairs = question.xml.all("subquestion").flat_map(|pair| [pair.content(), pair.text_of("answer")]);
    let own = question
        .answers()
        .filter(|_| question.kind() == "multichoice")
        .chain(question.xml.all("selectoption"));
    own.map(Element::content).chain(pairs).map(canonical_html).collect()
}

/// Whether a choice stands at another place, so that a regrade would change what an attempt has answered.
pub(super) fn moves_choices(wanted: &Question, found: &Question) -> bool {
    let (ours, theirs) = (placed_choices(wanted), placed_choices(found));
    let mut gaps = cloze::gaps(wanted.text()).into_iter().zip(cloze::gaps(found.text()));
    let has_moved = |ours: &[String], theirs: &[String]| {
        ours.iter().enumerate().any(|(place, own)| theirs.get(place) != Some(own) && theirs.contains(own))
    };
    has_moved(&ours, &theirs)
        || has_moved_gap(wanted.text(), found.text())
        || has_moved_respelt(&ours, &theirs)
        || has_moved_with_more_words(&ours, &theirs)
        || gaps.any(|(own, other)| moves_choices(&own.question, &other.question))
}

/// Whether an attempt's response means the same in both. Moodle regrades none whose number of choices or gaps has changed.
pub(super) fn asks_the_same(wanted: &Question, found: &Question) -> bool {
    let [ours, theirs] = [wanted, found].map(|question| {
        let (mut text, gaps) = (question.text().to_owned(), cloze::gaps(question.text()));
        gaps.iter().rev().for_each(|gap| text.replace_range(gap.range.clone(), "_"));
        cloze::places(&text.clone()).into_iter().rev().for_each(|(range, _)| text.replace_range(range, "_"));
        let parts: Vec<_> = gaps.iter().map(|gap| &gap.question).chain([question]).collect();
        let shape = Vec::from_iter(
            parts.iter().map(|own| (own.kind().to_owned(), own.is_single(), placed_choices(own).len())),
        );
        ((canonical_html(&text), shape), Vec::from_iter(parts.into_iter().flat_map(placed_choices)))
    });
    ours.0 == theirs.0
        && ours.1.iter().zip(&theirs.1).all(|(own, other)| reads_the_same(own, other))
        && !moves_choices(wanted, found)
}

/// The same of a lesson's answers to type, which it has as rows.
pub(super) fn moves_answers(wanted: &Question, found: &Question) -> bool {
    let [ours, theirs] = [wanted, found]
        .map(|question| Vec::from_iter(question.answers().map(Element::content).filter(|own| *own != "*")));
    theirs.iter().enumerate().any(|(place, old)| ours.get(place) != Some(old) && ours.contains(old))
}

/// Whether an answer has gone to another gap together with the words on one side of it. Without those, only a key is corrected.
fn has_moved_gap(ours: &str, theirs: &str) -> bool {
    let [ours, theirs] = [ours, theirs].map(|text| {
        let gaps = cloze::gaps(text);
        let between = |next: usize| -> HashSet<_> {
            let start = next.checked_sub(1).map_or(0, |before| gaps[before].range.end);
            words(&text[start..gaps.get(next).map_or(text.len(), |gap| gap.range.start)])
                .map(str::to_lowercase)
                .collect()
        };
        let one = |(place, gap): (usize, &cloze::Gap)| {
            let right =
                gap.question.answers().find(|own| fraction(own) > 0.0).map(|own| own.content().to_owned());
            (right, [between(place), between(place + 1)])
        };
        gaps.iter().enumerate().map(one).collect::<Vec<_>>()
    });
    ours.iter().zip(&theirs).filter(|(own, old)| own.0 != old.0).any(|((right, around), (_, in_place))| {
        let common =
            |side: usize, other: &[HashSet<String>; 2]| around[side].intersection(&other[side]).count();
        let mut former = theirs.iter().filter(|(other, _)| other == right);
        former.any(|(_, there)| (0..2).any(|side| common(side, there) > common(side, in_place)))
    })
}

/// Whether a changed choice is nearly what another changed one was, and less what it was itself.
fn has_moved_respelt(ours: &[String], theirs: &[String]) -> bool {
    let plain = |html: &String| key::words(html).to_lowercase();
    let changed = ours.iter().zip(theirs).filter(|(own, old)| own != old);
    let changed: Vec<_> = changed.map(|(own, old)| (plain(own), plain(old))).collect();
    let likeness = |own: &str, other: &str| similar::TextDiff::from_chars(own, other).ratio();
    changed.iter().any(|(own, old)| {
        let least = likeness(own, old).max(RESPELT);
        changed.iter().any(|(_, other)| likeness(own, other) > least)
    })
}

/// Whether a choice has left its place, and all its words are in one that has taken the place of another.
fn has_moved_with_more_words(ours: &[String], theirs: &[String]) -> bool {
    let set = |html: &String| words(html).map(str::to_lowercase).collect::<HashSet<_>>();
    let places: Vec<_> = ours.iter().map(set).zip(theirs.iter().map(set)).collect();
    let replaced = || places.iter().filter(|(own, other)| !own.is_superset(other) && !own.is_subset(other));
    replaced().any(|(own, _)| replaced().any(|(_, other)| own.is_superset(other) || own.is_subset(other)))
}

/// Its kind and its size, if a wrong unit costs anything.
fn unit_penalty(question: &Question) -> Option<(f64, f64)> {
    let value = |tag| number(question.xml.text_of(tag));
    Some((value("unitgradingtype").filter(|kind| *kind != 0.0)?, value("unitpenalty").unwrap_or(0.1)))
}

/// The choices that earn points, and both sides of each pair.
fn right_answers(question: &Question) -> Vec<&str> {
    let choices = question.answers().filter(|answer| fraction(answer) > 0.0).map(Element::content);
    let options: Vec<_> = question.xml.all("selectoption").map(Element::content).collect();
    let chosen =
        cloze::places(question.text()).into_iter().filter_map(|(_, right)| options.get(right).copied());
    let pairs = question.xml.all("subquestion").flat_map(|pair| [pair.content(), pair.text_of("answer")]);
    choices.chain(chosen).chain(pairs).collect()
}

/// Whether they differ only in markup and a full stop. One letter may make another answer, as in ethane and ethene.
fn reads_the_same(ours: &str, theirs: &str) -> bool {
    let [own, other] = [ours, theirs].map(|html| {
        let text = html_escape::decode_html_entities(&texts(html).collect::<String>()).into_owned();
        tokens(text.trim().trim_end_matches('.')).map(String::from).collect::<Vec<_>>()
    });
    is_same_value(ours, theirs) || !own.is_empty() && own == other
}

/// Whether the same numbers have another order or other signs.
fn rearranges_numbers(ours: &str, theirs: &str) -> bool {
    static NUMBER: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(\B[-−])?([0-9]+)").expect("a constant"));
    let [mut ours, mut theirs] = [ours, theirs].map(|html| {
        let text = key::words(html);
        Vec::from_iter(NUMBER.captures_iter(&text).map(|own| (own[2].to_owned(), own.get(1).is_some())))
    });
    let differs = ours != theirs;
    [&mut ours, &mut theirs].into_iter().for_each(|all| all.sort());
    differs && ours.iter().map(|own| &own.0).eq(theirs.iter().map(|own| &own.0))
}

/// Whether no number or operator has become another, no "not" has come or gone, and the shorter text has most of its words in the longer.
pub(super) fn is_same_task(ours: &str, theirs: &str) -> bool {
    let operators = |html: &str| {
        let text = key::words(html).replace(" - ", "−");
        let commands =
            text.split('\\').skip(1).filter_map(|rest| rest.split(|c: char| !c.is_ascii_alphabetic()).next());
        let is_layout = |name: &&str| {
            ["left", "right", "quad", "math", "text", "display"].iter().any(|own| name.starts_with(own))
        };
        let signs = text.chars().filter(|c| "+−*/×÷^<>=≤≥≠".contains(*c)).collect::<String>();
        commands.filter(|name| !is_layout(name)).fold(signs, |all, name| all + name)
    };
    let (own, other) = (operators(ours), operators(theirs));
    if own != other && !own.is_empty() && !other.is_empty() || rearranges_numbers(ours, theirs) {
        return false;
    }
    let [ours, theirs] =
        [ours, theirs].map(|html| words(html).map(str::to_lowercase).collect::<HashSet<_>>());
    let has_own_number = |own: &HashSet<String>, other| {
        own.difference(other).any(|word| word.contains(|c: char| c.is_ascii_digit()))
    };
    let is_renumbered = has_own_number(&ours, &theirs) && has_own_number(&theirs, &ours);
    let negations = [
        "not", "cannot", "no", "never", "t", "except", "nicht", "kein", "keine", "pas", "non", "niet", "não",
    ];
    let is_negated = ours.symmetric_difference(&theirs).any(|word| negations.contains(&&**word));
    !is_renumbered && !is_negated && 2 * ours.intersection(&theirs).count() >= ours.len().min(theirs.len())
}
