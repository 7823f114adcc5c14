//! Writes one module or section as a manifest with its sources and files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use mdl_core::{Area, Attr, Field, Format, Item, Kind, Listing, OwnFiles, Result, Text};

use super::convert;
use crate::diagnostic::Diagnostic;
use crate::moodle::Site;
use crate::source::never_a_manifest;
use crate::source::yaml::scalar;
use crate::sync::backup::save_area;
use crate::sync::wanted::MAX_INLINE_BYTES;
use crate::{disk, names, paths};

pub struct Unpacked {
    pub manifest: PathBuf,
    /// What is missing, or not exactly as in Moodle.
    pub notes: Vec<String>,
}

/// Adds files to `dir` under names that are free. If it fails, it has added none.
pub async fn module(
    site: &dyn Site,
    found: &Item,
    dir: &Path,
    children: &[String],
    markdown: bool,
) -> Result<Unpacked> {
    let failed = |error| Diagnostic::io("write", dir, &error);
    std::fs::create_dir_all(paths::parent(dir)).map_err(failed)?;
    let staging = tempfile::Builder::new().prefix(".pull").tempdir_in(paths::parent(dir)).map_err(failed)?;
    let free = |name: &str| names::unique(name, |name| dir.join(name).symlink_metadata().is_ok());
    let (kind, mut notes) = (found.kind, Vec::new());
    let mut yaml = format!(
        "mod: {}\ncourse: {}\n{}: {}\n",
        kind.keyword(),
        found.course.expect("a found item has a course"),
        kind.id_key(),
        found.locator().id.number()
    );
    // Moodle makes a label's name from its text, and only a section's form tells its own name from a default.
    let has_own_name = kind != Kind::LABEL && (kind != Kind::SECTION || site.abilities().sets_values);
    let name = (has_own_name && !found.title().is_empty()).then_some(Attr::Name);
    let values = name.into_iter().chain(kind.row().settings.iter().map(Attr::Setting));
    yaml.extend(values.filter_map(|attr| value_entry(found, attr)).map(|(_, entry)| entry));
    let inlines_images = kind == Kind::SECTION && !site.abilities().attaches_to_sections;
    let mut texts = kind.row().fields.iter().filter_map(|&field| found.text(field));
    let has_markdown = texts.any(|text| text.format == Format::MARKDOWN && !text.stored.trim().is_empty());
    if has_markdown || markdown {
        yaml += if has_markdown { "markdown: moodle\n" } else { "markdown: html\n" };
    }
    for &field in kind.row().fields {
        let Some(mut text) = text_to_write(found, field, &mut notes) else { continue };
        let mut extension = text.format.extension();
        if let Some(converted) = (markdown && !has_markdown && text.format == Format::HTML)
            .then(|| convert::to_markdown(&text.stored, None))
            .flatten()
        {
            (text.stored, extension) = (converted, "md");
        }
        let folder = free(&format!("{field}-files"));
        let files = save_area(site, found, Area::Text(field), staging.path(), &folder).await?;
        let size = |path: &String| staging.path().join(path).metadata().map_or(0, |file| file.len());
        if inlines_images && files.values().map(size).sum::<u64>() > MAX_INLINE_BYTES {
            notes.push(format!("skipped `{field}`, whose images are too large for the plugin to send back"));
            std::fs::remove_dir_all(staging.path().join(&folder)).map_err(failed)?;
            continue;
        }
        // A manifest cannot list a text's files in subfolders, but they are found beside its source.
        let source = match files.keys().any(|name| name.contains('/')) {
            true => names::unique(&format!("{folder}/{field}.{extension}"), |path| {
                staging.path().join(path).exists()
            }),
            false => free(&format!("{field}.{extension}")),
        };
        disk::create(&staging.path().join(&source), text.stored.as_bytes())?;
        yaml += &text_entry(field, &source, &files);
        notes.extend(renamed(&files));
        files.values().try_for_each(|path| never_a_manifest(&staging.path().join(path)))?;
    }
    if let Some(OwnFiles { key, listing, .. }) = kind.row().files {
        if found.files(Area::Files).is_some() {
            let files = save_area(site, found, Area::Files, staging.path(), &free("files")).await?;
            let entry = files_entry(key, listing, &files);
            notes.extend(
                entry
                    .is_none()
                    .then(|| format!("`{key}` is left to Moodle, since a manifest cannot list these files")),
            );
            notes.extend(renamed(&files).filter(|_| listing != Listing::Tree));
            files.values().try_for_each(|path| never_a_manifest(&staging.path().join(path)))?;
            yaml += &entry.unwrap_or_default();
        } else {
            notes.push(format!("skipped `{key}`, which these credentials cannot read"));
        }
    }
    if !children.is_empty() {
        yaml += &format!("children:\n{}", list(children, "  "));
    }
    let manifest = dir.join(free(if kind == Kind::SECTION { "section.yaml" } else { "module.yaml" }));
    std::fs::create_dir_all(dir).map_err(failed)?;
    for entry in std::fs::read_dir(staging.path()).map_err(failed)?.flatten() {
        std::fs::rename(entry.path(), dir.join(entry.file_name())).map_err(failed)?;
    }
    disk::create(&manifest, yaml.as_bytes())?;
    Ok(Unpacked { manifest, notes })
}

/// `None` for a text that the manifest should leave to Moodle.
fn text_to_write(found: &Item, field: Field, notes: &mut Vec<String>) -> Option<Text> {
    let Some(text) = found.text(field).cloned() else {
        notes.push(format!("skipped `{field}`, which these credentials cannot read"));
        return None;
    };
    if text.stored.trim().is_empty() {
        return found.kind.row().required.contains(&Attr::Text(field)).then(|| Text::of_html(""));
    }
    if found.exact_text(field).is_none() {
        notes.push(format!("`{field}` is the HTML that Moodle shows, not its stored text"));
    } else if ![Format::HTML, Format::PLAIN, Format::MARKDOWN].contains(&text.format) {
        notes.push(format!("`{field}` is in Moodle's auto-format, and becomes HTML once you edit it"));
    }
    Some(text)
}

/// A note for each of `files`, which are names in Moodle with their paths here, that could not keep its name.
fn renamed(files: &BTreeMap<String, String>) -> impl Iterator<Item = String> {
    files
        .iter()
        .filter(|(name, path)| !path.ends_with(&format!("/{name}")))
        .map(|(name, path)| format!("`{name}` is saved as `{path}`"))
}

/// The key and the YAML for a name, a visibility or a setting.
pub fn value_entry(found: &Item, attr: Attr) -> Option<(&'static str, String)> {
    let (key, value) = match attr {
        Attr::Name => ("name", scalar(&found.title())),
        Attr::Visible => ("visible", found.visible()?.to_string()),
        Attr::Setting(setting) => (setting.key, scalar(found.line(attr)?)),
        Attr::Text(_) | Attr::Files(_) => return None,
    };
    Some((key, format!("{key}: {value}\n")))
}

/// The YAML for a rich text. `files` are names in Moodle with their paths from the manifest.
pub fn text_entry(field: Field, source: &str, files: &BTreeMap<String, String>) -> String {
    let listed: Vec<_> =
        files.iter().filter(|(name, _)| !name.contains('/')).map(|(_, path)| path.clone()).collect();
    if listed.is_empty() {
        return format!("{field}: {}\n", scalar(source));
    }
    format!("{field}:\n  source: {}\n  attachments:\n{}", scalar(source), list(&listed, "    "))
}

/// The YAML for a module's own files, unless `listing` cannot express them.
pub fn files_entry(key: &str, listing: Listing, files: &BTreeMap<String, String>) -> Option<String> {
    let paths: Vec<_> = files.values().cloned().collect();
    match (listing, &paths[..]) {
        (Listing::One | Listing::Flat, _) if files.keys().any(|name| name.contains('/')) => None,
        (Listing::One, [only]) => Some(format!("{key}: {}\n", scalar(only))),
        (Listing::One, _) => None,
        (_, []) => Some(format!("{key}: []\n")),
        (Listing::Flat, _) => Some(format!("{key}:\n{}", list(&paths, "  "))),
        (Listing::Tree, _) => {
            let pairs: Vec<_> = files
                .iter()
                .map(|(name, path)| format!("  {}: {}\n", scalar(&names::stored_path(name)), scalar(path)))
                .collect();
            Some(format!("{key}:\n{}", pairs.concat()))
        }
    }
}

fn list(items: &[String], indent: &str) -> String {
    items.iter().map(|item| format!("{indent}- {}\n", scalar(item))).collect::<Vec<_>>().concat()
}
