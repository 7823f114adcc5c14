//! Names what students still see in Moodle of files that are private now.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_content::audience::Reason;
use mdl_content::source::{self, layout};
use mdl_core::apply::read_one;
use mdl_core::identity::{Removed, Survey};
use mdl_core::{Address, Area, Attr, Field, Item, Kind, Locator, Store};

use super::note::Narrator;
use super::store::DiskStore;
use super::{Note, NoteKind, Syncer};
use crate::compile::{Build, Placed};

const MAX_HASHED_BYTES: u64 = 8 << 20;

/// What cannot be read just now is left out, since the command has failed on that already.
pub async fn exposure_notes(syncer: &Syncer, build: &Build) -> Vec<Note> {
    let survey = match syncer.survey(build).await {
        Ok(Some(survey)) => survey,
        Ok(None) => return with_written_ids(syncer, build).await,
        Err(_) => return Vec::new(),
    };
    let narrator = Narrator { build, survey: &survey };
    let private = survey.private().into_iter();
    let private = private.filter_map(|own| Some((why(build.at_address(&own.address)?), own)));
    let left_out =
        survey.removed().into_iter().filter_map(|gone| Some((private_file(narrator, &gone)?, gone)));
    let mut notes: Vec<_> = private
        .chain(left_out)
        .map(|(why, own)| {
            let fate = if survey.is_seen(&own.node) {
                "is still visible to students"
            } else {
                "shows again if somebody shows what it stands in"
            };
            let words = format!("{why}, but {} {fate}; `mdl push --prune` hides it", own.node.id);
            Note::about(build, &own.address, NoteKind::StillVisible, words)
        })
        .collect();
    notes.extend(build.items().filter_map(|placed| {
        Some(Note::about(
            build,
            &placed.module.address,
            NoteKind::StillVisible,
            left_behind(placed, &survey)?,
        ))
    }));
    notes.extend(survey.private_top().and_then(|top| {
        let words = format!(
            "{}, but the top section's summary is still visible to students; empty it in Moodle",
            why(build.at_address(top)?)
        );
        Some(Note::about(build, top, NoteKind::StillVisible, words))
    }));
    notes.extend(survey.shown_record().map(|page| {
        let cure =
            if syncer.site.abilities().sets_values { "a push hides it again" } else { "hide it in Moodle" };
        Note::of_record(
            NoteKind::StillVisible,
            format!("{page} is visible to students, with the names of hidden activities; {cure}"),
        )
    }));
    notes
}

/// Why the file of an item that students see is left out, if that file is still there.
pub(super) fn private_file(narrator: Narrator<'_>, gone: &Removed) -> Option<String> {
    why_left_out(narrator.build, &gone.address).filter(|_| narrator.survey.is_seen(&gone.node))
}

/// The same of any address that no module has now. A `_` may have been put into its path.
pub fn why_left_out(build: &Build, address: &Address) -> Option<String> {
    if address.tasks().is_some_and(|own| build.at_address(&own).is_some()) {
        return Some("its file gives no solutions now".into());
    }
    let (address, root) = (PathBuf::from(address.to_string()), &build.outline.root);
    let is_own = |path: &Path| {
        let plain: PathBuf =
            path.iter().map(|name| name.to_string_lossy().trim_start_matches('_').to_owned()).collect();
        let is_folder = paths::extension(path).is_empty() && paths::file_name(path).starts_with('_');
        let was_moved = || address.file_name().is_some_and(|name| path.join(name).is_file());
        plain.ends_with(&address)
            || paths::file_name(path).starts_with('_') && plain.file_name() == address.file_name()
            || is_folder
                && (address.ancestors().any(|dir| !dir.as_os_str().is_empty() && plain.ends_with(dir))
                    || was_moved())
    };
    let listed = build.outline.left_out.iter().find(|(path, _)| is_own(path));
    let is_ignored = || {
        let path = root.join(&address);
        path.exists() && !source::walk_unignored(root).any(|own| own == path)
    };
    let reason = listed.map(|(_, reason)| reason.to_string());
    let reason = reason.or_else(|| is_ignored().then(|| Reason::Ignored.to_string()))?;
    Some(format!("it is left out, since {reason}"))
}

/// The texts and documents that are no activities of their own because of another file, or that may be meant so.
pub(super) fn parts(build: &Build) -> Vec<Address> {
    let outline = &build.outline;
    let used = build.modules.iter().flat_map(|module| {
        module.attached_paths().chain(module.sources()).chain(module.imports.iter().map(PathBuf::as_path))
    });
    // A draft's own file is among its sources, and is meant to be published one day.
    let used =
        used.filter(|path| build.at_address(&Address::new(&paths::relative(path, &outline.root))).is_none());
    let parts = used.chain(private_by_another(build)).filter(|path| layout::may_be_content(path));
    let parts = parts.map(|path| Address::new(&paths::relative(path, &outline.root)));
    let companions = outline
        .verdicts
        .companions
        .iter()
        .map(|(path, _)| Address::new(&paths::relative(path, &outline.root)));
    // Its folder is still there when its index is renamed.
    let drafts = build
        .all_items()
        .filter(|placed| placed.module.spec.kind == Kind::SECTION && placed.module.spec.draft);
    let subchapters = build.all_items().filter(|placed| matches!(placed.reason(), Some(Reason::Under(..))));
    let chapters =
        build.all_items().filter(|placed| placed.module.spec.kind == Kind::CHAPTER && placed.is_draft());
    parts
        .filter(|address| build.at_address(address).is_none_or(Placed::is_draft))
        .chain(companions)
        .chain(subchapters.map(|placed| placed.module.address.as_subchapter()))
        .chain(chapters.map(|placed| placed.module.address.as_private_chapter()))
        .chain(drafts.map(|placed| placed.module.address.clone()))
        .collect()
}

pub(super) fn private_by_another(build: &Build) -> impl Iterator<Item = &Path> {
    let verdicts = &build.outline.verdicts;
    verdicts
        .private()
        .filter(|path| matches!(verdicts.of(path), Some(Reason::NamedIn(_) | Reason::TwinOf(..))))
}

/// The SHA-1 of each text that is for students only since nothing says otherwise.
pub(super) fn implied_texts(build: &Build) -> HashMap<Address, String> {
    let texts =
        build.all_items().filter(|placed| layout::is_text(&placed.module.key.path) && is_implied(*placed));
    texts
        .filter_map(|placed| {
            Some((placed.module.address.clone(), super::wanted::sha1_of(&placed.module.key.path).ok()?))
        })
        .collect()
}

/// By these, a private file is still known when it is renamed or copied.
pub(super) fn private_contents(build: &Build) -> Vec<String> {
    let is_document = |path: &&Path| {
        layout::may_be_content(path)
            && path.metadata().is_ok_and(|file| (1..=MAX_HASHED_BYTES).contains(&file.len()))
    };
    private_by_another(build)
        .filter(is_document)
        .filter_map(|path| super::wanted::sha1_of(path).ok())
        .collect()
}

/// Whether students would get it, though nothing in it or in a text of its name says that it is meant for Moodle.
pub(super) fn is_implied(placed: Placed<'_>) -> bool {
    let (module, path) = (placed.module, &placed.module.key.path);
    let is_document = module.manifest.role == Some(layout::Role::Document);
    let has_twin = || ["md", "qmd"].iter().any(|extension| path.with_extension(extension).exists());
    module.manifest.role.is_some()
        && placed.visible() != Some(false)
        && if is_document {
            !has_twin()
        } else if module.spec.kind == Kind::SECTION {
            path.is_dir()
        } else {
            (!module.spec.names_kind || module.spec.pdf.is_some()) && !module.spec.wishes.is_declared
        }
}

/// Whether students should not keep what was last pushed of it, and no push replaces that.
pub(super) fn is_private(placed: Placed<'_>) -> bool {
    placed.is_draft()
        || placed.diagnostics().any(Diagnostic::is_leak)
        || placed.visible() == Some(false) && placed.error().is_some()
}

/// A push leaves alone what the files no longer give, even if that was moved to where it is private.
fn left_behind(placed: Placed<'_>, survey: &Survey) -> Option<String> {
    let (module, left_out) = (placed.module, &placed.build.outline.left_out);
    if module.spec.kind == Kind::SECTION {
        let is_note = |path: &Path| {
            paths::parent(path) == &*module.key.path
                && paths::file_name(path).starts_with('_')
                && layout::is_text(path)
        };
        survey.seen_with(&module.address, Attr::Text(Field::Summary)).filter(|node| node.has_summary)?;
        let (note, _) = left_out.iter().find(|(path, _)| is_note(path))?;
        return Some(format!(
            "`{}` is private, but the summary that was pushed is still visible to students; empty it in Moodle",
            paths::show(note)
        ));
    }
    survey.seen_with(&module.address, Attr::Files(Area::Files)).filter(|_| module.files.is_none())?;
    let key = module.spec.kind.row().files?.key;
    Some(format!(
        "it has no `{key}` now, but the files that were pushed are still visible to students; `{key}: []` removes them"
    ))
}

fn why(placed: Placed<'_>) -> String {
    match placed.reason().filter(|_| placed.is_draft()) {
        Some(reason) => reason.to_string(),
        None if !placed.diagnostics().any(Diagnostic::is_leak) => {
            "it is hidden here, and held for an error".into()
        }
        None => "it is held, since it may show what is private".into(),
    }
}

/// Without a target, only what this clone has pushed is known to be its own.
async fn with_written_ids(syncer: &Syncer, build: &Build) -> Vec<Note> {
    let (store, mut notes) = (DiskStore::new(syncer, &[]), Vec::new());
    for placed in build.items().filter(|placed| is_private(*placed)) {
        let spec = &placed.module.spec;
        let is_copy = build
            .modules
            .iter()
            .any(|other| other.spec.id == spec.id && !other.spec.draft && other.key != placed.module.key);
        let Some(id) = spec.id.filter(|_| !is_copy) else { continue };
        let Some(course) = store.binding_of(id).ok().flatten().and_then(|binding| binding.course) else {
            continue;
        };
        let locator = Locator { is_read_only: true, ..Item::found(id, spec.kind, course).locator() };
        if read_one(&*syncer.site, locator).await.is_ok_and(|found| found.visible() == Some(true)) {
            let words = format!("{}, but {id} is still visible to students; hide it in Moodle", why(placed));
            notes.push(Note {
                key: Some(placed.module.key.clone()),
                label: placed.listed.label(),
                kind: NoteKind::StillVisible,
                words,
                problem: None,
            });
        }
    }
    notes
}
