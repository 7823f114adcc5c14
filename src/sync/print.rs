//! Prints: short strings that stand for a part's content as one way of reading shows it.
//!
//! Credentials differ in what they show, so a content has several prints, and two things are
//! the same if they share one. Prints are stored, so how one is made must never change:
//!
//! - `text:` a stored text and its format; `value:` a name or visibility
//! - `look:` the HTML that students get, see [`look`]
//! - `time:` when a text that takes a download to read was saved
//! - `files:` names and contents; `list:` names, sizes and times

use std::collections::BTreeMap;

use mdl_core::{Area, Format, Kind};
use sha1::{Digest, Sha1};

use super::local::{Local, Part};
use super::look::{has_blind_spots, look};
use super::state::Base;
use crate::moodle::{Remote, Stored, Text};
use crate::render::stored_to_html;

/// What has been read of one target.
#[derive(Debug, Clone)]
pub struct Observed {
    pub remote: Remote,
    /// The SHA-1 of each file, in the listing's order, for the areas where that was worth asking.
    pub hashes: BTreeMap<Area, Vec<String>>,
}

impl From<Remote> for Observed {
    fn from(remote: Remote) -> Self {
        Self { remote, hashes: BTreeMap::new() }
    }
}

impl Observed {
    /// Whether Moodle holds what `base` stands for, as far as can be read.
    pub fn matches(&self, part: Part, base: &Base) -> bool {
        let shown = self.prints(part);
        shown.is_empty() || share(&shown, &base.remote) || self.is_respelled(part, base)
    }

    /// Whether a text differs from `base` in its bytes alone. Moodle's editor does that to HTML when
    /// any setting is saved, and a text that we did not write may only ever have been seen rendered.
    fn is_respelled(&self, part: Part, base: &Base) -> bool {
        let Part::Text(field) = part else { return false };
        let Some(Text::Exact(stored)) = self.remote.texts.get(&field) else { return false };
        (stored.format == Format::HTML || !base.ours)
            && !has_blind_spots(&stored.text)
            && base.remote.contains(&of_look(stored))
    }

    /// Whether the part is a text or a set of files, and is known not to be empty.
    pub fn has_content(&self, part: Part) -> bool {
        match part {
            Part::Name | Part::Visible => false,
            Part::Text(field) => self
                .remote
                .texts
                .get(&field)
                .and_then(Text::stored)
                .is_some_and(|stored| !stored.text.trim().is_empty()),
            Part::Files(area) => self.remote.files.get(&area).is_some_and(|files| !files.is_empty()),
        }
    }

    /// None if the part cannot be read.
    pub fn prints(&self, part: Part) -> Vec<String> {
        let remote = &self.remote;
        let time = || remote.saved_at.map(|time| format!("time:{time}"));
        match part {
            // Before Moodle 4.2, a label's form has no name.
            Part::Name if remote.kind == Kind::LABEL && remote.name.is_empty() => Vec::new(),
            Part::Name => vec![of_name(&remote.name)],
            Part::Visible => {
                remote.visible.iter().map(|visible| print("value", [visible.to_string()])).collect()
            }
            Part::Text(field) => match remote.texts.get(&field) {
                Some(Text::Exact(stored)) => vec![of_text(stored)],
                Some(Text::Rendered(html)) => [print("look", [look(html)])]
                    .into_iter()
                    .chain(time().filter(|_| field == remote.kind.row().main))
                    .collect(),
                Some(Text::Deferred) => time().into_iter().collect(),
                None => Vec::new(),
            },
            Part::Files(area) => match remote.files.get(&area) {
                None => Vec::new(),
                Some(files) if files.is_empty() => vec![no_files()],
                Some(files) => {
                    let listed = of_set(
                        "list",
                        files.iter().map(|file| format!("{} {} {}", file.size, file.modified, file.name)),
                    );
                    let hashed = self
                        .hashes
                        .get(&area)
                        .map(|hashes| of_files(files.iter().map(|file| &file.name).zip(hashes)));
                    [listed].into_iter().chain(hashed).collect()
                }
            },
        }
    }
}

/// The print that tells whether a part has changed here.
pub fn exact(local: &Local, part: Part) -> String {
    match part {
        Part::Name => of_name(local.name.as_deref().unwrap_or_default()),
        Part::Visible => print("value", local.visible.map(|visible| visible.to_string())),
        Part::Text(field) => of_text(&local.texts[&field]),
        Part::Files(area) => of_files(local.files[&area].iter().map(|file| (&file.name, &file.sha1))),
    }
}

/// The prints that Moodle should show once the part is written.
pub fn expected(local: &Local, part: Part) -> Vec<String> {
    let text = if let Part::Text(field) = part { local.texts.get(&field) } else { None };
    [exact(local, part)].into_iter().chain(text.map(of_look)).collect()
}

pub fn no_files() -> String {
    of_set("files", [])
}

/// Whether a print stands for a content only by way of a time, and so changes with every save.
pub fn is_passing(print: &str) -> bool {
    print.starts_with("time:") || print.starts_with("list:")
}

pub fn share(a: &[String], b: &[String]) -> bool {
    a.iter().any(|print| b.contains(print))
}

/// A form sends line ends as CRLF and shows a stored `&#039;` as an apostrophe, and an editor may trim the text.
pub fn normalised(text: &str) -> String {
    text.replace("\r\n", "\n").replace("&#039;", "'").trim_end().trim_start_matches('\n').into()
}

/// Moodle stores the `&` in some names as `&amp;`, and shows both alike.
fn of_name(name: &str) -> String {
    print("value", [html_escape::decode_html_entities(name.trim())])
}

fn of_look(stored: &Stored) -> String {
    print("look", [look(&stored_to_html(&stored.text, stored.format))])
}

fn of_text(stored: &Stored) -> String {
    let text = normalised(&stored.text);
    let format = if text.is_empty() { Format::HTML } else { stored.format };
    print("text", [format.0.to_string(), text])
}

fn of_files<'a>(files: impl Iterator<Item = (&'a String, &'a String)>) -> String {
    of_set("files", files.map(|(name, sha1)| format!("{sha1} {name}")))
}

fn of_set(scheme: &str, members: impl IntoIterator<Item = String>) -> String {
    let mut members: Vec<_> = members.into_iter().collect();
    members.sort();
    print(scheme, members)
}

fn print(scheme: &str, pieces: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let hasher = pieces
        .into_iter()
        .fold(Sha1::new(), |hasher, piece| hasher.chain_update(piece.as_ref()).chain_update([0]));
    format!("{scheme}:{:x}", hasher.finalize())
}
