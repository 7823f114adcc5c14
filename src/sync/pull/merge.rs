//! Merges the edits made in Moodle into a module's files.

use std::path::Path;

use mdl_core::canonical_html::detailed_html;
use mdl_core::{Area, Attr, Base, Comparison, Field, Format, Item, Result, Side, Text, fingerprint, push};

use super::convert;
use super::edits::Edits;
use super::one::{self, Taken};
use super::source_text::TypedLinks;
use super::three_way::{self, Merged, Paragraph};
use crate::compile::{Build, Module, Placed};
use crate::config::{BuildSettings, MarkdownMode};
use crate::diagnostic::{Diagnostic, Place, count};
use crate::disk::Loader;
use crate::names::{self, PLUGINFILE};
use crate::paths;
use crate::render::html::tokens::tokens;
use crate::render::{html, markdown, stored_text};
use crate::source::front_matter::{self, Split};
use crate::sync::Syncer;
use crate::sync::backup::save_area;

/// The end of one of these ends a paragraph of an HTML source.
const BLOCKS: [&str; 14] =
    ["p", "li", "ul", "ol", "div", "blockquote", "pre", "table", "h1", "h2", "h3", "h4", "h5", "h6"];

/// Takes what changed in Moodle alone, and merges the texts that changed on both sides.
/// The errors name what is left to the author. `build` builds the whole course.
pub async fn merge(
    syncer: &Syncer,
    placed: Placed<'_>,
    settings: &BuildSettings,
    build: impl Fn() -> Build,
) -> Result<(Taken, Vec<Diagnostic>)> {
    let _lock = syncer.folder.lock().await?;
    let comparison = one::compare(syncer, placed).await?;
    let (theirs, mut disputed) = (comparison.changed(Side::Moodle), comparison.changed(Side::Both));
    if comparison.saved_unseen {
        let unread: Vec<_> = comparison
            .found
            .kind
            .attrs()
            .filter(|attr| matches!(attr, Attr::Text(_)) && !comparison.found.has(*attr))
            .collect();
        let error = Diagnostic::error(format!(
            "it was saved in Moodle, and these credentials cannot read `{}`",
            Attr::list(&unread)
        ));
        return Err(error.hint("run `mdl login`, or set `MOODLE_READ_TOKEN`").into());
    }
    let mut taken = Taken::default();
    if !theirs.is_empty() {
        taken = one::take(syncer, placed, &comparison, &theirs, settings, &build).await?;
    }
    let (course, mut problems) = (build(), Vec::new());
    let module = course.find(&placed.module.key).map_or(placed.module, |placed| placed.module);
    let ((staging, copies), mut found) = (one::folders(syncer, &comparison)?, Item::clone(&comparison.found));
    let (mut edits, mut accepted) = (Edits::new(&course, module, syncer.site.base_url()), Vec::new());
    for &field in found.kind.row().fields {
        let (text, files) = (Attr::Text(field), Attr::Files(Area::Text(field)));
        let source = module.text(field).and_then(|text| text.source.as_deref());
        let Some(source) = source.filter(|source| disputed.contains(&text) && !edits.shared.contains(source))
        else {
            continue;
        };
        syncer.site.inspect(&mut found).await?;
        let mode = module.spec.markdown.unwrap_or(settings.markdown);
        let sides = Sides {
            module,
            field,
            mode,
            comparison: &comparison,
            found: &found,
            site: &syncer.site.base_url(),
        };
        let Some(merged) = sides.merge(source)? else { continue };
        if merged.overlaps > 0 {
            let place = Place::in_text(source, &merged.text, merged.text.find("<<<<<<< here").unwrap_or(0));
            let error = Diagnostic::error(format!(
                "both sides changed `{field}` in {}",
                count(merged.overlaps, "place")
            ));
            problems.push(
                error
                    .at(place)
                    .hint("keep what is right between the `<<<<<<<` and `>>>>>>>` lines, and push"),
            );
        }
        // A file that only Moodle's side of the text refers to is attached by lying beside the source.
        let (area, own) = (Area::Text(field), comparison.wanted.known_files(Area::Text(field)));
        let downloads = save_area(&*syncer.site, &found, area, staging.path(), area.key()).await?;
        let mut added = Vec::new();
        for (name, download) in downloads.into_iter().filter(|(name, _)| refers_to(&merged.text, name)) {
            let path = paths::parent(source).join(&name);
            if names::safe_path(&name) == name
                && own.iter().all(|file| file.name != name)
                && path.symlink_metadata().is_err()
            {
                edits.files.insert(path, staging.path().join(download));
                added.push(name);
            }
        }
        push::hash_area(&*syncer.site, &mut found, area).await?;
        accepted.push(text);
        if are_files_settled(&comparison, &found, field, &added, &merged.text) {
            accepted.push(files);
        } else if !disputed.contains(&files) {
            disputed.push(files);
        }
        edits.texts.insert(source.into(), merged.text);
    }
    // The copies of the first step are those from before the merge.
    let written = edits.apply(&settings.root, &copies)?;
    taken.copies = if taken.copies.exists() { taken.copies } else { copies };
    taken.written.retain(|path| !written.contains(path));
    taken.written.extend(written);
    accept(syncer, &found, &accepted)?;
    disputed.retain(|attr| !accepted.contains(attr));
    if !disputed.is_empty() {
        let error = Diagnostic::error(format!(
            "`{}` changed on both sides, and cannot be merged",
            Attr::list(&disputed)
        ));
        let hint = "`mdl diff` shows how; `mdl pull --only PATH` takes Moodle's side, and `mdl push --force PATH` yours";
        problems.push(module.blame(error.hint(hint)));
    }
    Ok((taken, problems))
}

/// Makes Moodle's side the base, so that the next push sends the merged text, after a backup.
fn accept(syncer: &Syncer, found: &Item, attrs: &[Attr]) -> Result<(), Diagnostic> {
    let id = found.locator().id;
    let Some(mut binding) = syncer.folder.load(id)?.filter(|_| !attrs.is_empty()) else { return Ok(()) };
    for &attr in attrs.iter().filter(|attr| found.has_content(**attr) || matches!(attr, Attr::Text(_))) {
        binding.set(attr, Base::seen(found, attr));
    }
    for &attr in attrs
        .iter()
        .filter(|attr| matches!(attr, Attr::Files(_)) && found.has(**attr) && !found.has_content(**attr))
    {
        binding.forget(attr);
    }
    binding.saved_at = found.saved_at;
    syncer.folder.save(id, &binding)
}

fn refers_to(text: &str, name: &str) -> bool {
    let mut is_found = false;
    crate::render::replace_references(text, |other| {
        is_found |= other == name;
        None
    });
    is_found || text.contains(&format!("{PLUGINFILE}{}", names::encode(name)))
}

/// Whether a push of the merged text would undo nothing that was done to its attachments in Moodle.
fn are_files_settled(
    comparison: &Comparison,
    found: &Item,
    field: Field,
    added: &[String],
    merged: &str,
) -> bool {
    let (area, attr) = (Area::Text(field), Attr::Files(Area::Text(field)));
    if comparison.base(attr).is_some_and(|base| fingerprint::matches(found, attr, base)) {
        return true;
    }
    let (ours, theirs) = (comparison.wanted.known_files(area), found.known_files(area));
    let base = comparison.base(Attr::Text(field)).and_then(|base| base.text.as_ref());
    let has_all_theirs = found.files(area).is_none()
        || theirs.iter().all(|file| {
            added.contains(&file.name)
                || ours.iter().any(|own| (&own.name, &own.sha1) == (&file.name, &file.sha1))
        });
    // A file that Moodle lacks was withdrawn there, unless the author has only just brought it in or no longer uses it.
    let is_harmless = |name: &str| {
        let is_linked = comparison.wanted.text(field).is_some_and(|text| refers_to(&text.stored, name));
        is_linked && (base.is_some_and(|(text, _)| !refers_to(text, name)) || !merged.contains(name))
    };
    has_all_theirs
        && ours.iter().all(|own| theirs.iter().any(|file| file.name == own.name) || is_harmless(&own.name))
}

/// The three sides of one text.
struct Sides<'a> {
    module: &'a Module,
    field: Field,
    mode: MarkdownMode,
    comparison: &'a Comparison,
    found: &'a Item,
    site: &'a str,
}

impl Sides<'_> {
    /// The whole of `source`, merged. `None` if it cannot say what Moodle holds, as a Typst document cannot.
    fn merge(&self, source: &Path) -> Result<Option<Merged>, Diagnostic> {
        let (file, extension) = (Loader::default().text(source)?, paths::extension(source));
        let body = match (&*extension, front_matter::split(&file)) {
            ("md", Split::Parts { body, .. }) => body..file.len(),
            ("md" | "txt", _) => 0..file.len(),
            _ => html::body(&file),
        };
        let merged = self.merge_body(&file[body.clone()], &extension);
        Ok(merged.map(|merged| Merged {
            text: [&file[..body.start], &merged.text, &file[body.end..]].concat(),
            ..merged
        }))
    }

    fn merge_body(&self, ours: &str, extension: &str) -> Option<Merged> {
        let theirs = self.found.text(self.field)?;
        let base = self.comparison.base(Attr::Text(self.field)).and_then(|base| base.text.clone());
        let base = base.map(|(text, format)| stored_text(text, format));
        let (links, id_prefix) =
            (TypedLinks::of(self.module, self.field, self.site, true), self.module.id_prefix(self.field));
        let is_markdown = self.mode == MarkdownMode::Moodle
            && base.iter().chain([theirs]).all(|text| text.format == Format::MARKDOWN);
        let as_source = |text: &Text| match extension {
            "typ" => None,
            "txt" => (text.format == Format::PLAIN).then(|| text.stored.clone()),
            "md" if is_markdown => links.in_markdown(text),
            "md" => links.converted(text, ours, &id_prefix),
            _ => Some(text.as_html().into()),
        };
        let key = |text: &str| match extension {
            "md" if !is_markdown => detailed_html(
                &markdown::render(text, markdown::Mode::Html, &id_prefix, &mut |link| links.resolve(&link))
                    .text,
            ),
            "md" | "txt" => text.trim().into(),
            _ => detailed_html(&html::rewrite_links(text, &mut |link| links.resolve(&link))),
        };
        let (base, theirs) = (base.as_ref().and_then(as_source), as_source(theirs)?);
        let [base, ours, theirs] = [base.as_deref(), Some(ours), Some(&theirs)].map(|text| {
            let paragraphs =
                split(text?, extension).into_iter().map(|text| Paragraph { text, key: key(text) });
            Some(paragraphs.collect::<Vec<_>>())
        });
        let gap = if matches!(extension, "md" | "txt") { "\n\n" } else { "\n" };
        Some(three_way::merge(base.as_deref(), &ours?, &theirs?, gap))
    }
}

/// Cuts a source into paragraphs. No cut falls inside a code block or a table.
fn split<'a>(source: &'a str, extension: &str) -> Vec<&'a str> {
    let ends: Vec<usize> = match extension {
        "md" => convert::blocks(source)
            .iter()
            .skip(1)
            .map(|block| source[..block.start].rfind('\n').map_or(0, |end| end + 1))
            .collect(),
        "txt" => source
            .match_indices("\n\n")
            .map(|(end, _)| source.len() - source[end..].trim_start_matches('\n').len())
            .collect(),
        _ => {
            let mut tables = 0usize;
            let ends = tokens(source).filter(|token| {
                tables = (tables + usize::from(token.opens(&["table"])))
                    .saturating_sub(usize::from(token.closes(&["table"])));
                tables == 0 && token.closes(&BLOCKS)
            });
            ends.map(|token| source.len() - source[token.range.end..].trim_start_matches('\n').len())
                .collect()
        }
    };
    let cuts: Vec<_> = [0].into_iter().chain(ends).chain([source.len()]).collect();
    cuts.windows(2)
        .map(|cut| &source[cut[0]..cut[1]])
        .filter(|paragraph| !paragraph.trim().is_empty())
        .collect()
}
