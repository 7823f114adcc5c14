//! Keys that mdl does not know, and that read as a wish to keep a file from students.

use chrono::NaiveDateTime;
use serde_json::Value;

use super::keys::{flag, time, word};

/// Said of what students are not to get.
const CLOSED: &str = "hidden hide private secret unlisted unpublished exclude excluded teacher teachers instructor \
    instructors staff invisible draft wip ignore skip locked disabled confidential internal embargo \
    entwurf versteckt verborgen privat";
/// Said of what they are to get.
const OPEN: &str = "public share show shown visible visibility publish published enabled ready active live release released \
    available availability open opens unlock reveal students student sichtbar";
const NEGATIONS: &str = "not no dont never";
/// These change nothing of what a key asks for, as in `hide_from_students`.
const FILLERS: &str = "is do from for to in on at only until after date time moodle page ab";
/// Keys whose value says it.
const STATES: &str = "status visibility access audience state visible tags";
const PASSWORDS: &str = "passcode passphrase pass pw pwd passwort kennwort accesscode quizpass";

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|own| own == word)
}

/// Those of `hideFromStudents` or `hide-from-students`, in lower case.
fn words(key: &str) -> Vec<String> {
    let spaced = key.chars().fold(String::new(), |mut spaced, c| {
        spaced.extend((c.is_uppercase() && spaced.ends_with(char::is_lowercase)).then_some(' '));
        spaced.push(c);
        spaced
    });
    spaced.to_lowercase().split([' ', '_', '-']).filter(|word| !word.is_empty()).map(String::from).collect()
}

pub fn is_password(key: &str, value: &Value) -> bool {
    let (words, given) = (words(key), word(value));
    // `pass: 50` may be a grade.
    let is_grade = words == ["pass"] && given.trim_end_matches('%').parse::<f64>().is_ok_and(|n| n <= 100.0);
    (is_among(PASSWORDS, &words.concat()) || words.len() == 2 && words[1] == "password")
        && !["", "none"].contains(&&*given)
        && !is_grade
}

pub fn asks_to_hide(key: &str, value: &Value, now: NaiveDateTime) -> bool {
    let mut words = words(key);
    if words == ["moodle"]
        || words.len() == 2 && words[0] == "show" && is_among("answers solutions", &words[1])
    {
        return flag(value) == Some(false);
    }
    let is_negated = words.iter().any(|word| is_among(NEGATIONS, word));
    words.retain(|word| !is_among(NEGATIONS, word) && !is_among(FILLERS, word));
    if words.len() == 2 {
        words.retain(|word| !word.starts_with("student"));
    }
    let [subject] = &words[..] else { return false };
    let (is_closed, is_open) = (is_among(CLOSED, subject), is_among(OPEN, subject));
    let is_later = word(value).starts_with("week ") || time(value).is_some_and(|time| time > now);
    let is_private_tag = |tag: &Value| {
        word(tag).split('/').any(|part| is_among("private draft secret teacher teachers", part))
    };
    flag(value)
        .filter(|_| !value.is_number())
        .is_some_and(|is_on| if is_on != is_negated { is_closed } else { is_open })
        || is_later && (is_closed || is_open)
        || is_among(STATES, subject)
            && (is_among(CLOSED, &word(value)) || value.as_array().into_iter().flatten().any(is_private_tag))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_wish(line: &str) -> bool {
        let (key, value) = line.split_once(": ").unwrap();
        let value = &serde_json::from_str(value).unwrap_or(Value::from(value));
        is_password(key, value) || asks_to_hide(key, value, "2026-01-01T00:00:00".parse().unwrap())
    }

    #[test]
    fn a_key_is_a_wish_by_its_words_and_its_value() {
        let wishes = "hidden: true; teacher_only: yes; hideFromStudents: true; do_not_publish: true; ready: false; \
            students: false; release_date: 2026-02-01; available_from: week 3; opens_at: week 7; hide-until: 2027-01-01; \
            share: false; moodle: false; tags: [\"a/private\"]; status: wip; tags: [\"a\", \"private\"]; passcode: 1234; pass: sesame; quiz_password: a";
        let others = "hide_title: true; show_toc: false; hidden: false; ready: true; release: 2020-01-01; \
            pass: 50; students: 0; status: final; tags: [\"internal\"]; instructor: Kim; hide: [toc]; date: 2027-01-01";
        assert_eq!(wishes.split("; ").find(|line| !is_wish(line)), None);
        assert_eq!(others.split("; ").find(|line| is_wish(line)), None);
    }
}
