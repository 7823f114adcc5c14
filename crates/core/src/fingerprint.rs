//! Fingerprints: short strings that stand for an attribute's content as one way of reading shows it.
//!
//! Credentials differ in what they show, so a content has several fingerprints, and two things are
//! the same if they share one. Fingerprints are stored, so how one is made must never change:
//!
//! - `text:` a stored text and its format; `value:` a name, a visibility or a setting
//! - `questions:` a whole list of those, which are compared one by one in [`crate::question`]
//! - `look:` the HTML that students get, see [`canonical_html`]
//! - `unlinked:` a stored text without its links to activities and sections, which a copy of the course changes
//! - `time:` when a text that takes a download to read was saved
//! - `files:` names and contents; `list:` names, sizes and times

use sha1::{Digest, Sha1};

use crate::canonical_html::{canonical_html, has_blind_spots};
use crate::{Attr, Base, File, Format, Item, Kind, Text, Value};

/// The fingerprints of an attribute of a found item. None if it cannot be read.
pub fn found(item: &Item, attr: Attr) -> Vec<String> {
    let time = || item.saved_at.map(|time| format!("time:{time}"));
    match item.attrs.get(&attr) {
        None | Some(Value::Mentioned(_)) => Vec::new(),
        // In older versions of Moodle, a label's form has no name.
        Some(Value::Line(name)) if attr == Attr::Name && item.kind == Kind::LABEL && name.is_empty() => {
            Vec::new()
        }
        Some(Value::Line(_) | Value::Flag(_) | Value::Text(_) | Value::Questions(_)) => [wanted(item, attr)]
            .into_iter()
            .chain(item.aliases.get(&attr).map(|name| of_line(name)))
            .collect(),
        Some(Value::Rendered(text)) => {
            let time = time().filter(|_| attr == Attr::Text(item.kind.row().main));
            [of_look(text)].into_iter().chain(time).collect()
        }
        Some(Value::Deferred(_)) => time().into_iter().collect(),
        Some(Value::Files(files)) => {
            let entries = files.iter().map(|file| format!("{} {} {}", file.size, file.modified, file.name));
            let listing = (!files.is_empty()).then(|| of_set("list", entries.collect()));
            listing.into_iter().chain(of_files(files)).collect()
        }
    }
}

/// The fingerprint that tells whether an attribute that a wanted item has was changed here.
pub fn wanted(item: &Item, attr: Attr) -> String {
    match &item.attrs[&attr] {
        Value::Line(line) => of_line(line),
        Value::Flag(flag) => of_flag(*flag),
        Value::Text(text) => of_text(text),
        Value::Questions(questions) => hash("questions", [questions.fingerprint()]),
        Value::Files(files) => of_files(files).expect("wanted files are hashed"),
        Value::Rendered(_) | Value::Deferred(_) | Value::Mentioned(_) => unreachable!("these are only found"),
    }
}

/// The fingerprints that Moodle should show once the attribute of a wanted item is written.
pub fn expected(item: &Item, attr: Attr) -> Vec<String> {
    let text = if let Attr::Text(field) = attr { item.text(field) } else { None };
    [wanted(item, attr)].into_iter().chain(text.map(of_look)).collect()
}

/// Whether a found item holds what `base` stands for, as far as can be read.
pub fn matches(item: &Item, attr: Attr, base: &Base) -> bool {
    matches_strictly(item, attr, base) || is_respelled(item, attr, base)
}

/// Like [`matches`], but a text that was only respelled counts as changed.
pub(crate) fn matches_strictly(item: &Item, attr: Attr, base: &Base) -> bool {
    let shown = found(item, attr);
    shown.is_empty() || share(&shown, &base.remote)
}

/// Whether a text differs from `base` in its bytes alone. Moodle's editor does that to HTML when
/// any setting is saved, and a text that we did not write may only ever have been seen rendered.
fn is_respelled(item: &Item, attr: Attr, base: &Base) -> bool {
    let Some(Value::Text(text)) = item.attrs.get(&attr) else { return false };
    (text.format == Format::HTML || !base.ours)
        && !has_blind_spots(&text.stored)
        && base.remote.contains(&of_look(text))
}

pub(crate) fn of_no_files() -> String {
    of_set("files", Vec::new())
}

/// Whether a fingerprint stands for a content only by way of a time, and so changes with every save.
pub(crate) fn is_time_based(fingerprint: &str) -> bool {
    fingerprint.starts_with("time:") || fingerprint.starts_with("list:")
}

pub(crate) fn share(a: &[String], b: &[String]) -> bool {
    a.iter().any(|fingerprint| b.contains(fingerprint))
}

/// Adds `shown` to `known`. A newer time or listing of the same content replaces the older.
pub(crate) fn merged(mut known: Vec<String>, shown: Vec<String>) -> Vec<String> {
    for new in shown {
        known.retain(|old| *old != new && !(is_time_based(old) && is_time_based(&new)));
        known.push(new);
    }
    known.sort();
    known
}

/// A form sends line ends as CRLF and shows a stored `&#039;` as an apostrophe, and an editor may trim the text.
pub fn normalised(text: &str) -> String {
    text.replace("\r\n", "\n").replace("&#039;", "'").trim_end().trim_start_matches('\n').into()
}

/// Moodle stores the `&` in some names as `&amp;`, and shows both alike.
pub(crate) fn of_line(line: &str) -> String {
    hash("value", [html_escape::decode_html_entities(line.trim())])
}

pub(crate) fn of_flag(flag: bool) -> String {
    hash("value", [flag.to_string()])
}

/// `None` if the text has no such link.
pub(crate) fn of_unlinked(stored: &str) -> Option<String> {
    let is_link = |word: &&str| word.contains("/view.php?id=") || word.contains("/section.php?id=");
    let stored = normalised(stored);
    let words = stored.split_inclusive(|c: char| c.is_whitespace() || "\"'<>()".contains(c));
    words.clone().any(|word| is_link(&word)).then(|| hash("unlinked", words.filter(|word| !is_link(word))))
}

fn of_look(text: &Text) -> String {
    hash("look", [canonical_html(text.as_html())])
}

fn of_text(text: &Text) -> String {
    let stored = normalised(&text.stored);
    let format = if stored.is_empty() { Format::HTML } else { text.format };
    hash("text", [format.0.to_string(), stored])
}

/// `None` unless every file is hashed.
fn of_files(files: &[File]) -> Option<String> {
    let members = files.iter().map(|file| Some(format!("{} {}", file.sha1.as_ref()?, file.name)));
    Some(of_set("files", members.collect::<Option<_>>()?))
}

fn of_set(scheme: &str, mut members: Vec<String>) -> String {
    members.sort();
    hash(scheme, members)
}

fn hash(scheme: &str, pieces: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let hasher = pieces
        .into_iter()
        .fold(Sha1::new(), |hasher, piece| hasher.chain_update(piece.as_ref()).chain_update([0]));
    format!("{scheme}:{:x}", hasher.finalize())
}
