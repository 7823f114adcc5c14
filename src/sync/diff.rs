//! Shows how a module here differs from the one in Moodle.

use std::collections::BTreeMap;

use mdl_core::{Area, Field, Format};
use similar::TextDiff;

use super::Session;
use super::local::{Local, Part};
use super::look::look;
use super::print::{Observed, normalised};
use super::survey::Status;
use crate::diagnostic::size;
use crate::moodle::{self, Text};
use crate::render::stored_to_html;

impl Session {
    /// A unified diff from Moodle's side to ours. Empty if they agree.
    pub async fn diff(&self, status: &Status) -> moodle::Result<String> {
        let Some(compared) = &status.compared else { return Ok(String::new()) };
        let (local, mut observed) = (&compared.local, compared.observed.clone());
        let mut out = String::new();
        for &part in &compared.plan.writes {
            let sides = match part {
                Part::Name => Some((observed.remote.title(), local.name.clone().unwrap_or_default())),
                Part::Visible => observed
                    .remote
                    .visible
                    .zip(local.visible)
                    .map(|(theirs, ours)| (theirs.to_string(), ours.to_string())),
                Part::Text(field) => {
                    self.site.inspect(&mut observed.remote).await?;
                    texts(local, &observed, field)
                }
                Part::Files(area) => {
                    if !observed.hashes.contains_key(&area) {
                        self.hash_area(&mut observed, area).await?;
                    }
                    listings(local, &observed, area)
                }
            };
            out +=
                &format!("--- Moodle: {} ({part})\n+++ here: {} ({part})\n", compared.target(), status.label);
            out += &match sides.map(|(theirs, ours)| (with_line_end(theirs), with_line_end(ours))) {
                None => "unchecked: Moodle's side cannot be read with these credentials\n".into(),
                Some((theirs, ours)) if theirs == ours => {
                    "the two differ only in how they are written or stored\n".into()
                }
                Some((theirs, ours)) => TextDiff::configure()
                    .timeout(std::time::Duration::from_secs(2))
                    .diff_lines(&theirs, &ours)
                    .unified_diff()
                    .to_string(),
            };
        }
        if compared.plan.saved_unseen {
            out += "It was saved in Moodle since the last push, and its description cannot be read with these credentials.\nA forced push overwrites that, and has no backup of it.\n";
        }
        Ok(out)
    }
}

fn with_line_end(text: String) -> String {
    if text.is_empty() || text.ends_with('\n') { text } else { text + "\n" }
}

/// Sources where they are of one kind, else what students see.
fn texts(local: &Local, observed: &Observed, field: Field) -> Option<(String, String)> {
    let (theirs, ours) = (observed.remote.texts.get(&field)?, &local.texts[&field]);
    let shown = |stored: &moodle::Stored| look(&stored_to_html(&stored.text, stored.format));
    // Moodle's editor respells all of an HTML text, which would bury the edit.
    let is_comparable = |theirs: &moodle::Stored| {
        theirs.text.trim().is_empty()
            || (theirs.format == ours.format && (ours.format != Format::HTML || shown(theirs) == shown(ours)))
    };
    let (theirs, ours) = match theirs {
        Text::Exact(theirs) if is_comparable(theirs) => (normalised(&theirs.text), normalised(&ours.text)),
        other => (shown(&other.stored()?), shown(ours)),
    };
    Some((without_data(&theirs), without_data(&ours)))
}

/// An inlined image would fill the screen.
fn without_data(text: &str) -> String {
    let mut pieces = text.split(";base64,");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| {
        let (data, rest) = piece.split_at(
            piece.find(|c: char| !c.is_ascii_alphanumeric() && !"+/=".contains(c)).unwrap_or(piece.len()),
        );
        format!("{text};base64,…{:08x}{rest}", crate::disk::hash(data) >> 32)
    })
}

fn listings(local: &Local, observed: &Observed, area: Area) -> Option<(String, String)> {
    let lines = |files: BTreeMap<&String, (u64, &String)>| -> String {
        files
            .iter()
            .map(|(name, (bytes, sha1))| format!("{name} ({}, {})\n", size(*bytes), &sha1[..8]))
            .collect()
    };
    let theirs = observed
        .remote
        .files
        .get(&area)?
        .iter()
        .zip(observed.hashes.get(&area)?)
        .map(|(file, sha1)| (&file.name, (file.size, sha1)));
    let ours = local.files[&area].iter().map(|file| (&file.name, (file.content.size(), &file.sha1)));
    Some((lines(theirs.collect()), lines(ours.collect())))
}
