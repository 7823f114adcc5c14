//! Writes one module or section as a manifest with its sources and files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk;
use mdl_base::html;
use mdl_base::html::Link;
use mdl_base::names;
use mdl_base::paths;
use mdl_content::audience::text::rubric;
use mdl_content::render::markdown;
use mdl_content::source::yaml::scalar;
use mdl_content::source::{lead, never_a_manifest};
use mdl_core::term::Rubric;
use mdl_core::{Area, Attr, Field, Format, Item, Kind, Listing, OwnFiles, Result, Syntax, Text};
use mdl_moodle::Site;

use super::convert;
use super::values::Spelling;
use crate::sync::backup::save_area;
use crate::sync::wanted::MAX_INLINE_BYTES;

pub struct Unpacked {
    pub manifest: PathBuf,
    /// What is missing, or not exactly as in Moodle.
    pub notes: Vec<String>,
}

impl Unpacked {
    pub fn describe(&self) -> String {
        let notes =
            if self.notes.is_empty() { String::new() } else { format!(" ({})", self.notes.join("; ")) };
        format!("{}: pulled{notes}", paths::show(&self.manifest))
    }
}

/// Where an item's files go, and what its manifest says beside its texts and files.
pub struct Shape<'a> {
    pub dir: &'a Path,
    /// The keys that it starts with.
    pub head: String,
    pub children: &'a [String],
    pub markdown: bool,
    pub tidy: bool,
    /// In the folder layout: the name of its file, without `.md`.
    pub stem: Option<&'a str>,
    /// The file that a link in a text leads to, with the link's fragment.
    pub file_of: &'a dyn Fn(&str) -> Option<(PathBuf, String)>,
}

/// The keys that bind a manifest to `found`, with its name and its address.
pub fn head_with_ids(site: &dyn Site, found: &Item) -> String {
    let (kind, course) = (found.kind, found.course.expect("a found item has a course"));
    let mut yaml = format!(
        "mod: {}\ncourse: {course}\n{}: {}\n",
        kind.keyword(),
        kind.id_key(),
        found.locator().id.number()
    );
    // Moodle makes a label's name from its text, and only a section's form tells its own name from a default.
    let has_own_name = kind != Kind::LABEL && (kind != Kind::SECTION || site.abilities().sets_values);
    let name = (has_own_name && !found.title().is_empty()).then_some(Attr::Name);
    let values = name
        .into_iter()
        .chain(kind.settings().filter(|setting| setting.syntax == Syntax::Url).map(Attr::Setting));
    let spelling = Spelling { calendar: &Default::default(), path_of: &|_| None };
    yaml.extend(values.filter_map(|attr| spelling.entry(found, attr)).map(|(_, entry)| entry));
    yaml
}

/// Adds files under names that are free. If it fails, it has added none.
pub async fn module(site: &dyn Site, found: &Item, shape: Shape<'_>) -> Result<Unpacked> {
    let Shape { dir, head: mut yaml, children, markdown, tidy, stem, file_of } = shape;
    let failed = |error| Diagnostic::io("write", dir, &error);
    let near = if stem.is_some() { dir } else { paths::parent(dir) };
    std::fs::create_dir_all(near).map_err(failed)?;
    let staging = tempfile::Builder::new().prefix(".pull").tempdir_in(near).map_err(failed)?;
    let free = |name: &str| names::unique(name, |name| dir.join(name).symlink_metadata().is_ok());
    // The folder layout takes nothing in `attachments` for content.
    let folder_for =
        |name: &str| free(&stem.map_or(name.into(), |stem| format!("attachments/{stem}/{name}")));
    let (kind, mut notes, mut body) = (found.kind, Vec::new(), String::new());
    let inlines_images = kind == Kind::SECTION && !site.abilities().attaches_to_sections;
    let mut texts = kind.row().fields.iter().filter_map(|&field| found.text(field));
    let has_markdown = texts.any(|text| text.format == Format::MARKDOWN && !text.stored.trim().is_empty());
    if has_markdown || markdown && stem.is_none() {
        yaml += if has_markdown { "markdown: moodle\n" } else { "markdown: html\n" };
    }
    for &field in kind.row().fields {
        let Some(mut text) = text_to_write(found, field, &mut notes) else { continue };
        let mut extension = text.format.extension();
        let folder = folder_for(&format!("{field}-files"));
        // A manifest cannot list a text's files in subfolders, but they are found beside its source.
        let has_subfolders = found.known_files(Area::Text(field)).iter().any(|file| file.name.contains('/'));
        let source_dir = if has_subfolders { dir.join(&folder) } else { dir.into() };
        // In a quiz's Markdown, a `##` would start a question.
        let has_heading =
            kind.row().has_questions && ["<h2", "##"].iter().any(|mark| text.stored.contains(mark));
        if has_heading {
            (text, extension) = (Text::of_html(text.as_html()), "html");
        }
        let mut to_file = |link: Link<'_>| {
            file_of(link.url)
                .map(|(path, fragment)| names::encode(&paths::relative(&path, &source_dir)) + &fragment)
        };
        match text.format {
            _ if stem.is_none() => {}
            Format::PLAIN => {}
            Format::MARKDOWN => {
                text.stored = markdown::render(&text.stored, markdown::Mode::Moodle, "", &mut to_file).text
            }
            _ => text.stored = html::rewrite_links(&text.stored, &mut to_file),
        }
        if markdown && !has_markdown && !has_heading && text.format == Format::HTML {
            let tidied = tidy.then(|| super::tidy::to_markdown(&text.stored)).flatten();
            let dropped = Vec::from_iter(tidied.iter().flat_map(|tidied| tidied.dropped.iter().copied()));
            notes.extend(
                (!dropped.is_empty()).then(|| format!("`{field}` is without its {}", dropped.join(", "))),
            );
            notes.extend(
                (tidy && tidied.is_none()).then(|| format!("`{field}` could not be tidied without loss")),
            );
            if let Some(converted) =
                tidied.map(|tidied| tidied.markdown).or_else(|| convert::to_markdown(&text.stored, None))
            {
                (text.stored, extension) = (converted, "md");
            }
        }
        let files = save_area(site, found, Area::Text(field), staging.path(), &folder).await?;
        let size = |path: &String| staging.path().join(path).metadata().map_or(0, |file| file.len());
        if inlines_images && files.values().map(size).sum::<u64>() > MAX_INLINE_BYTES {
            notes.push(format!("skipped `{field}`, whose images are too large for the plugin to send back"));
            std::fs::remove_dir_all(staging.path().join(&folder)).map_err(failed)?;
            continue;
        }
        // A heading that repeats the name would not be sent from the manifest's own file.
        let is_body = extension == "md"
            && field == kind.row().main
            && !has_subfolders
            && lead::markdown_heading(&text.stored).is_none_or(|heading| heading.words != found.title());
        let source = match stem {
            Some(stem) if is_body => format!("{stem}.md"),
            _ if has_subfolders => names::unique(&format!("{folder}/{field}.{extension}"), |path| {
                staging.path().join(path).exists()
            }),
            Some(stem) => free(&format!("{stem}.{field}.{extension}")),
            None => free(&format!("{field}.{extension}")),
        };
        if stem.is_some() && is_body {
            body = text.stored;
        } else {
            disk::create(&staging.path().join(&source), text.stored.as_bytes())?;
        }
        // The manifest's own text is implied while it names no other.
        if body.is_empty()
            || !is_body
            || !files.is_empty()
            || yaml.contains("\nintro:")
            || kind == Kind::ASSIGN
        {
            yaml += &text_entry(field, &source, &files, true);
        }
        notes.extend(renamed(&files));
        files.values().try_for_each(|path| never_a_manifest(&staging.path().join(path)))?;
    }
    if let Some(rubric) = found.line(Attr::RUBRIC).map(Rubric::parse).filter(|own| !own.0.is_empty()) {
        body = format!("{}\n\n{}\n", body.trim_end(), rubric::to_markdown(&rubric)).trim_start().into();
    }
    if let Some(OwnFiles { key, listing, .. }) = kind.row().files {
        if found.files(Area::Files).is_some() {
            let files = save_area(site, found, Area::Files, staging.path(), &folder_for("files")).await?;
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
    if let Some((questions, stem)) =
        found.questions().filter(|questions| !questions.list.is_empty()).zip(stem)
    {
        let (folder, mut list) = (folder_for("questions"), questions.list.clone());
        let dropped = Vec::from_iter(if tidy {
            super::tidy_questions::tidy_all(&mut list)
        } else {
            Default::default()
        });
        notes.extend(
            (!dropped.is_empty()).then(|| format!("`questions` are without their {}", dropped.join(", "))),
        );
        notes.extend(questions.has_filters.then(|| {
            "the tags that its random questions are filtered by are not carried, so a copy draws from the whole category".into()
        }));
        match super::questions::as_markdown(&list, kind == Kind::LESSON, &folder) {
            Some(written) => {
                for (name, bytes) in &written.files {
                    disk::create(&staging.path().join(&folder).join(name), bytes)?;
                }
                let mut text = written.markdown;
                for url in text.clone().split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
                    if let Some((path, fragment)) = file_of(url) {
                        text = text.replace(
                            &format!("]({url})"),
                            &format!("]({}{fragment})", names::encode(&paths::relative(&path, dir))),
                        );
                    }
                }
                body = format!("{}\n\n{text}", body.trim_end()).trim_start().into();
            }
            None => {
                let name = free(&format!("{stem}.xml"));
                disk::create(&staging.path().join(&name), mdl_core::question::xml::write(&list).as_bytes())?;
                yaml += &format!("questions: {}\n", scalar(&name));
            }
        }
    }
    if !children.is_empty() {
        yaml += &format!("children:\n{}", list(children, "  "));
    }
    let (manifest, text) = match stem {
        Some(stem) => (dir.join(format!("{stem}.md")), format!("---\n{yaml}---\n{body}")),
        None => (dir.join(free(if kind == Kind::SECTION { "section.yaml" } else { "module.yaml" })), yaml),
    };
    move_into(staging.path(), dir).map_err(failed)?;
    disk::create(&manifest, text.as_bytes())?;
    Ok(Unpacked { manifest, notes })
}

fn move_into(from: &Path, to: &Path) -> std::io::Result<()> {
    std::fs::create_dir_all(to)?;
    for entry in std::fs::read_dir(from)?.flatten() {
        let place = to.join(entry.file_name());
        if place.is_dir() { move_into(&entry.path(), &place) } else { std::fs::rename(entry.path(), place) }?;
    }
    Ok(())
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

/// The YAML for a rich text. `files` are names in Moodle with their paths from the manifest.
/// The short form counts only in a manifest that `names_kind`.
pub fn text_entry(field: Field, source: &str, files: &BTreeMap<String, String>, names_kind: bool) -> String {
    let listed: Vec<_> =
        files.iter().filter(|(name, _)| !name.contains('/')).map(|(_, path)| path.clone()).collect();
    if listed.is_empty() {
        return format!("{field}:{}{}\n", if names_kind { " " } else { "\n  source: " }, scalar(source));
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
