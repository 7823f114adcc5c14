//! Compares a wanted question with one from Moodle, which adds defaults and spells values its own way.

use std::collections::BTreeSet;

use super::{Element, Question, fraction, number};
use crate::canonical_html::canonical_html;
use crate::fingerprint::normalised;

/// Having none of these means something. Any other element that one side lacks is left to Moodle.
const LISTS: [&str; 6] = ["answer", "subquestion", "selectoption", "file", "hint", "units"];
/// These change the marking, and are off in a question that lacks them.
const SWITCHES: [&str; 2] = ["unitgradingtype", "regex"];
/// Moodle changes or drops these on the way in.
const IGNORED: [&str; 5] = ["defaultgrade", "hidden", "idnumber", "tags", "penalty"];

/// Whether `found` says all that `wanted` says.
pub fn carries(wanted: &Question, found: &Question) -> bool {
    difference(wanted, found).is_none()
}

/// The tag of the first part of `wanted` that `found` does not carry.
pub fn difference<'a>(wanted: &'a Question, found: &Question) -> Option<&'a str> {
    let is_retyped = |(ours, theirs): (&Element, &Element)| ours.content().trim() != theirs.content().trim();
    let is_switched_on = |tag: &&str| {
        wanted.xml.find(tag).is_none() && number(found.xml.text_of(tag)).is_some_and(|own| own != 0.0)
    };
    match () {
        () if wanted.kind() != found.kind() => Some("type"),
        () if wanted.name() != found.name() => Some("name"),
        () if wanted.kind() == "shortanswer" && wanted.answers().zip(found.answers()).any(is_retyped) => {
            Some("answer")
        }
        () if let Some(tag) = SWITCHES.into_iter().find(is_switched_on) => Some(tag),
        // Within a gap, `&#61;` is not the same as `=`.
        () if wanted.kind() == "cloze" && !has_same_gaps(wanted, found) => Some("questiontext"),
        () => other_part(&wanted.xml, &found.xml),
    }
}

fn has_same_gaps(wanted: &Question, found: &Question) -> bool {
    let [ours, theirs] = [wanted, found].map(|question| super::cloze::gaps(question.text()));
    let shares = |gap: &super::cloze::Gap| gap.question.answers().map(fraction).collect::<Vec<_>>();
    ours.iter().map(shares).eq(theirs.iter().map(shares))
}

fn other_part<'a>(wanted: &'a Element, found: &Element) -> Option<&'a str> {
    let tags: BTreeSet<_> = wanted.children.iter().map(|child| &*child.tag).chain(LISTS).collect();
    let is_compared = |tag: &&str| !IGNORED.contains(tag) && *tag != "text";
    tags.into_iter().filter(is_compared).find(|tag| {
        let is_there = |part: &&Element| part.tag != "units" || !part.children.is_empty();
        let (mut ours, mut theirs): (Vec<_>, Vec<_>) =
            (wanted.all(tag).filter(is_there).collect(), found.all(tag).filter(is_there).collect());
        if *tag == "file" {
            [&mut ours, &mut theirs].into_iter().for_each(|files| files.sort_by_key(|file| file.get("name")));
        }
        let is_left_out = theirs.is_empty() && !LISTS.contains(tag);
        !is_left_out
            && (ours.len() != theirs.len()
                || ours.iter().zip(theirs).any(|(ours, theirs)| !is_same(ours, theirs)))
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
        && other_part(wanted, found).is_none()
}

pub(super) fn is_same_value(wanted: &str, found: &str) -> bool {
    let value = |text: &str| match text.trim() {
        "true" => Some(1.0),
        "false" => Some(0.0),
        text => number(text),
    };
    if let (Ok(ours), Ok(theirs)) = (wanted.trim().parse::<i64>(), found.trim().parse::<i64>()) {
        return ours == theirs;
    }
    normalised(wanted).trim() == normalised(found).trim()
        || value(wanted)
            .zip(value(found))
            .is_some_and(|(ours, theirs)| (ours - theirs).abs() <= 1e-9 * ours.abs())
        || canonical_html(wanted) == canonical_html(found)
}
