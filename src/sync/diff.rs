//! Shows how a module here differs from the one in Moodle.

use mdl_base::diagnostic::size;
use mdl_content::audience::text::rubric;
use mdl_core::canonical_html::canonical_html;
use mdl_core::fingerprint::normalised;
use mdl_core::question::{Element, Question, fraction, spell};
use mdl_core::term::Rubric;
use mdl_core::{Attr, Comparison, Decision, Field, File, Format, Item, PushMode, Result, Text, apply};
use similar::TextDiff;

use super::{Status, Syncer};

/// A unified diff from Moodle's side to ours: of what is in dispute, or else of what a push sends, or else of what it keeps.
pub async fn diff(syncer: &Syncer, status: &Status) -> Result<String> {
    let Some(comparison) = &status.comparison else { return Ok(String::new()) };
    let Decision { send, hold, keep, .. } = Decision::new(comparison, PushMode::Careful);
    of(
        syncer,
        status,
        comparison,
        [hold, send, keep].into_iter().find(|attrs| !attrs.is_empty()).unwrap_or_default(),
    )
    .await
}

/// The same of all that differs, and so of all that a forced push overwrites.
pub async fn whole_diff(syncer: &Syncer, status: &Status) -> Result<String> {
    let Some(comparison) = &status.comparison else { return Ok(String::new()) };
    of(syncer, status, comparison, status.changes()).await
}

async fn of(syncer: &Syncer, status: &Status, comparison: &Comparison, attrs: Vec<Attr>) -> Result<String> {
    let (wanted, mut found) = (&*comparison.wanted, Item::clone(&comparison.found));
    let mut out = String::new();
    for attr in attrs {
        if attr == Attr::Questions {
            let reasons = comparison
                .merge_questions(false)
                .into_iter()
                .flat_map(|merge| merge.reasons().chain(merge.new_keys.clone()).collect::<Vec<_>>());
            out.extend(reasons.map(|reason| format!("{}: {reason}\n", status.label)));
        }
        out += &format!("--- Moodle: {} ({attr})\n+++ here: {} ({attr})\n", comparison.id(), status.label);
        out += &lines(sides(syncer, &mut found, wanted, attr).await?);
    }
    if comparison.saved_unseen {
        out += "It was saved in Moodle since the last push, and its description cannot be read with these credentials.\nA forced push overwrites that, and has no backup of it.\n";
    }
    Ok(out)
}

/// Moodle's value and the wanted one, as lines to compare. `None` if Moodle's cannot be read.
pub(super) async fn sides(
    syncer: &Syncer,
    found: &mut Item,
    wanted: &Item,
    attr: Attr,
) -> Result<Option<(String, String)>> {
    let both = |show: &dyn Fn(&Item) -> Option<String>| show(found).zip(show(wanted));
    let sides = match attr {
        Attr::Name => wanted.line(attr).map(|name| (found.title(), name.into())),
        Attr::Setting(setting) if mdl_core::Setting::is_secret(setting.key) => {
            let masked = |item: &Item, words: &str| {
                Some(if item.line(attr)?.is_empty() { "none" } else { words }.to_owned())
            };
            masked(found, "(a password)").zip(masked(wanted, "(another password)"))
        }
        _ if attr == Attr::RUBRIC => {
            both(&|item| Some(rubric::to_markdown(&Rubric::parse(item.line(attr)?))))
        }
        _ if attr == Attr::OVERRIDES => both(&|item| Some(item.line(attr)?.replace("},", "},\n"))),
        Attr::Setting(_) => both(&|item| item.line(attr).map(String::from)),
        Attr::Visible => both(&|item| item.visible().map(|visible| visible.to_string())),
        Attr::Questions => both(&|item| Some(item.questions()?.list.iter().map(summary).collect())),
        Attr::Text(field) => {
            syncer.site.inspect(found).await?;
            texts(found, wanted, field)
        }
        Attr::Files(area) => {
            apply::hash_area(&*syncer.site, found, area).await?;
            found.files(area).map(|files| (listing(files), listing(wanted.known_files(area))))
        }
    };
    Ok(sides)
}

pub(super) fn lines(sides: Option<(String, String)>) -> String {
    match sides.map(|(theirs, ours)| (with_line_end(theirs), with_line_end(ours))) {
        None => "unchecked: Moodle's side cannot be read with these credentials\n".into(),
        Some((theirs, ours)) if theirs == ours => {
            "the two differ only in how they are written or stored\n".into()
        }
        Some((theirs, ours)) => TextDiff::configure()
            .timeout(std::time::Duration::from_secs(2))
            .diff_lines(&theirs, &ours)
            .unified_diff()
            .to_string(),
    }
}

/// A question as lines to compare: those of its parts that hold any words.
fn summary(question: &Question) -> String {
    let mut lines =
        format!("## {} ({}, {} points)\n", question.name(), question.kind(), spell(question.points()));
    let is_shown = |part: &&Element| {
        matches!(&*part.tag, "questiontext" | "generalfeedback" | "answer" | "subquestion" | "selectoption")
    };
    for part in question.xml.children.iter().filter(is_shown).filter(|part| !part.content().is_empty()) {
        let share = part.attrs.contains_key("fraction").then(|| format!("{:.0}%", 100.0 * fraction(part)));
        let notes = [
            share.as_deref().unwrap_or_default(),
            part.text_of("tolerance"),
            part.text_of("answer"),
            part.text_of("feedback"),
            part.get("jump"),
        ];
        let words = [part.content()].into_iter().chain(notes).filter(|words| !matches!(*words, "" | "0"));
        lines +=
            &(words.map(|words| canonical_html(words).trim().to_owned()).collect::<Vec<_>>().join(" | ")
                + "\n");
    }
    for part in &question.xml.children {
        let is_told = match &*part.tag {
            "single" | "shuffleanswers" => matches!(part.content(), "0" | "false"),
            "usecase" => part.content() == "1",
            "hint" | "graderinfo" | "responsetemplate" => true,
            tag => tag.ends_with("correctfeedback"),
        };
        if is_told && !part.content().is_empty() {
            let value = if part.content() == "false" { "0" } else { part.content() };
            lines += &format!("{}: {}\n", part.tag, canonical_html(value).trim());
        }
    }
    without_data(&lines)
}

fn with_line_end(text: String) -> String {
    if text.is_empty() || text.ends_with('\n') { text } else { text + "\n" }
}

/// The two texts to compare: as stored if they are of one format, else as students see them.
fn texts(found: &Item, wanted: &Item, field: Field) -> Option<(String, String)> {
    let (theirs, ours) = (found.text(field)?, wanted.text(field)?);
    let shown = |text: &Text| canonical_html(text.as_html());
    // Moodle's editor respells all of an HTML text, which would bury the edit.
    let is_comparable = theirs.stored.trim().is_empty()
        || (theirs.format == ours.format && (ours.format != Format::HTML || shown(theirs) == shown(ours)));
    let (theirs, ours) = if is_comparable && found.exact_text(field).is_some() {
        (normalised(&theirs.stored), normalised(&ours.stored))
    } else {
        (shown(theirs), shown(ours))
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
        format!("{text};base64,…{:08x}{rest}", mdl_base::disk::hash(data) >> 32)
    })
}

fn listing(files: &[File]) -> String {
    let mut files: Vec<_> = files.iter().collect();
    files.sort_by_key(|file| &file.name);
    let line = |file: &File| {
        format!("{} ({}, {:.8})\n", file.name, size(file.size), file.sha1.as_deref().unwrap_or_default())
    };
    files.into_iter().map(line).collect()
}
