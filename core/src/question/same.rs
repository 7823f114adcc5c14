//! Compares a wanted question with one from Moodle, which adds defaults and spells values its own way.

use std::collections::BTreeSet;

use super::{Element, Question, cloze, fraction, number};
use crate::canonical_html::canonical_html;
use crate::fingerprint::normalised;

/// Having none of these means something. Any other element that one side lacks is left to Moodle.
const LISTS: [&str; 5] = ["answer", "subquestion", "selectoption", "file", "hint"];
/// Moodle changes or drops these on the way in.
const IGNORED: [&str; 5] = ["defaultgrade", "hidden", "idnumber", "tags", "penalty"];

/// Whether `found` says all that `wanted` says.
pub fn carries(wanted: &Question, found: &Question) -> bool {
    let parts = |question: &Question| Element { attrs: Default::default(), ..question.xml.clone() };
    wanted.kind() == found.kind()
        && wanted.name() == found.name()
        && has_same_parts(&parts(wanted), &parts(found))
}

fn has_same_parts(wanted: &Element, found: &Element) -> bool {
    let tags: BTreeSet<_> = wanted.children.iter().map(|child| &*child.tag).chain(LISTS).collect();
    let is_compared = |tag: &&str| !IGNORED.contains(tag) && *tag != "text";
    tags.into_iter().filter(is_compared).all(|tag| {
        let (mut ours, mut theirs): (Vec<_>, Vec<_>) = (wanted.all(tag).collect(), found.all(tag).collect());
        if tag == "file" {
            [&mut ours, &mut theirs].into_iter().for_each(|files| files.sort_by_key(|file| file.get("name")));
        }
        let is_left_out = theirs.is_empty() && !LISTS.contains(&tag);
        is_left_out
            || ours.len() == theirs.len()
                && ours.iter().zip(theirs).all(|(ours, theirs)| is_same(ours, theirs))
    })
}

fn is_same(wanted: &Element, found: &Element) -> bool {
    if wanted.tag == "file" {
        let is_photo = [".jpg", ".jpeg"].iter().any(|end| wanted.get("name").to_lowercase().ends_with(end));
        let bytes = |file: &Element| file.text.split_whitespace().collect::<String>();
        return wanted.get("name") == found.get("name") && (is_photo || bytes(wanted) == bytes(found));
    }
    let has_same = |name: &str| {
        !found.attrs.contains_key(name)
            || !wanted.attrs.contains_key(name)
            || is_same_value(wanted.get(name), found.get(name))
    };
    (fraction(wanted) - fraction(found)).abs() < 1e-5
        && ["jump", "score"].into_iter().all(has_same)
        && is_same_value(wanted.content(), found.content())
        && has_same_parts(wanted, found)
}

fn is_same_value(wanted: &str, found: &str) -> bool {
    let value = |text: &str| match text.trim() {
        "true" => Some(1.0),
        "false" => Some(0.0),
        text => number(text),
    };
    normalised(wanted).trim() == normalised(found).trim()
        || value(wanted)
            .zip(value(found))
            .is_some_and(|(ours, theirs)| (ours - theirs).abs() <= 1e-9 * ours.abs())
        || canonical_html(wanted) == canonical_html(found)
}

/// Whether a response could get other points by `wanted` than by `found`. A corrected typo in a choice does not count.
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
    let is_typed = matches!(wanted.kind(), "shortanswer" | "numerical");
    let differs = |(ours, theirs): (&Element, &Element)| {
        let tolerance = |answer: &Element| number(answer.text_of("tolerance")).unwrap_or(0.0);
        (fraction(ours) - fraction(theirs)).abs() > 1e-5
            || number(ours.get("score"))
                .zip(number(theirs.get("score")))
                .is_some_and(|(own, other)| own != other)
            || is_typed
                && (!is_same_value(ours.content(), theirs.content()) || tolerance(ours) != tolerance(theirs))
    };
    let places = |question: &Question| {
        cloze::places(question.text()).into_iter().map(|(_, right)| right).collect::<Vec<_>>()
    };
    let (ours, theirs) = (cloze::gaps(wanted.text()), cloze::gaps(found.text()));
    wanted.kind() != "content"
        && (wanted.is_single() != found.is_single()
            || (wanted.xml.text_of("usecase") == "1") != (found.xml.text_of("usecase") == "1")
            || are_swapped(choices(wanted), choices(found))
            || are_swapped(stems(wanted), stems(found))
            || wanted.answers().zip(found.answers()).any(differs)
            || places(wanted) != places(found)
            || ours.len() != theirs.len()
            || ours.iter().zip(&theirs).any(|(own, other)| {
                own.weight != other.weight || changes_marking(&own.question, &other.question)
            }))
}
