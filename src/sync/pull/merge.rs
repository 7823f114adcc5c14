//! Merges the edits made in Moodle into a module's files.

use std::collections::BTreeMap;

use mdl_base::config::BuildSettings;
use mdl_base::diagnostic::{Diagnostic, Place, count};
use mdl_base::disk::Loader;
use mdl_base::names::{self, PLUGINFILE};
use mdl_base::paths;
use mdl_core::{Area, Attr, Base, BeforeMerge, Comparison, Field, Item, Result, Side, apply, fingerprint};

use super::edits::Edits;
use super::merge_text::Sides;
use super::one::{self, Taken};
use crate::compile::{Build, Placed};
use crate::sync::backup::save_area;
use crate::sync::{Syncer, wanted};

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
    let (mut theirs, mut disputed) = (comparison.changed(Side::Moodle), comparison.changed(Side::Both));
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
    let has_own_content = comparison
        .changes
        .iter()
        .any(|(attr, side)| *side != Side::Moodle && (attr.area().is_some() || *attr == Attr::Questions));
    // What its author has written into a hidden file may not be for students yet. Nor may what lies in its folder, nor another target's students.
    let stays_hidden = (has_own_content || settings.needs_target())
        && comparison.wanted.visible() == Some(false)
        && theirs.contains(&Attr::Visible);
    theirs.retain(|attr| !stays_hidden || *attr != Attr::Visible);
    let (kept, mut taken) = (one::keep_restrictions(placed, &comparison, &mut theirs), Taken::default());
    if !theirs.is_empty() {
        taken = one::take(syncer, placed, &comparison, &theirs, settings, &build).await?;
    }
    let (course, mut problems) = (build(), Vec::new());
    let module = course.find(&placed.module.key).map_or(placed.module, |placed| placed.module);
    let ((staging, copies), mut found) = (one::folders(syncer, &comparison)?, Item::clone(&comparison.found));
    let (mut edits, mut accepted) = (Edits::new(&course, module, syncer, &comparison), Vec::new());
    let mut before = BTreeMap::new();
    for &field in found.kind.row().fields {
        let (text, files) = (Attr::Text(field), Attr::Files(Area::Text(field)));
        let source = module.text(field).and_then(|text| text.source.as_deref());
        let Some(source) = source.filter(|source| disputed.contains(&text) && !edits.shared.contains(source))
        else {
            continue;
        };
        syncer.site.inspect(&mut found).await?;
        let mode = module.spec.markdown.unwrap_or(settings.markdown);
        let sides = Sides { module, field, mode, comparison: &comparison, found: &found, syncer };
        let file = Loader::default().text(source)?;
        let Some(merged) = sides.merge(source, &file)? else { continue };
        if merged.overlaps > 0 {
            let place = Place::in_text(source, &merged.text, merged.text.find("<<<<<<< here").unwrap_or(0));
            let error = Diagnostic::error(format!(
                "both sides changed `{field}` in {}",
                count(merged.overlaps, "place")
            ));
            problems.push(
                error
                    .at(place)
                    .hint("keep what is right between the `<<<<<<<` and `>>>>>>>` lines, and push; if that is only yours, with `--force`"),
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
        apply::hash_area(&*syncer.site, &mut found, area).await?;
        accepted.push(text);
        if merged.text != file {
            before.insert(
                text,
                BeforeMerge {
                    own_text: comparison
                        .wanted
                        .text(field)
                        .filter(|_| merged.overlaps > 0)
                        .map(|own| own.stored.clone()),
                    ..comparison.before_merge(text)
                },
            );
        }
        if are_files_settled(&comparison, &found, field, &added, &merged.text) {
            accepted.push(files);
        } else if !disputed.contains(&files) && (comparison.managed.contains(&files) || !added.is_empty()) {
            disputed.push(files);
        }
        edits.texts.insert(source.into(), merged.text);
    }
    // What is taken is the same on both sides then, and what is ours still differs from the base.
    let has_merged_questions = disputed.contains(&Attr::Questions)
        && problems.is_empty()
        && edits.questions_in_place(&found, false)?;
    disputed.retain(|attr| !has_merged_questions || *attr != Attr::Questions);
    if !taken.copies.exists() {
        taken.copies = copies;
    }
    let written = edits.apply(&settings.root, &taken.copies)?;
    taken.written.retain(|path| !written.contains(path));
    taken.written.extend(written);
    accept(syncer, &found, &accepted, before)?;
    if let Some(merged) =
        has_merged_questions.then(&build).as_ref().and_then(|own| own.find(&placed.module.key))
    {
        accept_questions(syncer, &comparison, &wanted::resolved(syncer, merged).await?)?;
    }
    disputed.retain(|attr| !accepted.contains(attr));
    if !disputed.is_empty() {
        let error = Diagnostic::error(format!(
            "`{}` changed on both sides, and cannot be merged",
            Attr::list(&disputed)
        ));
        let hint = "`mdl diff` shows how; `mdl pull --only PATH` takes Moodle's side, and `mdl push --force PATH` yours";
        problems.push(module.blame(error.hint(hint)));
    }
    problems.extend(kept);
    let has_solutions =
        course.all_items().any(|own| own.tasks().is_some_and(|tasks| tasks.module.key == module.key));
    if has_solutions && !taken.written.is_empty() {
        let warning =
            Diagnostic::warning("Moodle's text has no solutions, so a merge leaves yours where they were");
        problems.push(
            module.blame(warning.hint("if tasks have moved or gone, put each solution under its task")),
        );
    }
    if stays_hidden {
        let error = Diagnostic::error(
            "somebody has shown it in Moodle, and a merge shows nothing that the files hide",
        );
        problems.push(module.blame(error.hint(
            "write `visible: true` if students may have all of it, in every target, or hide it again with `mdl push --force PATH`",
        )));
    }
    Ok((taken, problems))
}

/// Makes Moodle's side the base, so that the next push sends the merged text, after a backup.
fn accept(
    syncer: &Syncer,
    found: &Item,
    attrs: &[Attr],
    mut before: BTreeMap<Attr, BeforeMerge>,
) -> Result<(), Diagnostic> {
    let id = found.locator().id;
    let Some(mut binding) = syncer.folder.load(id)?.filter(|_| !attrs.is_empty()) else { return Ok(()) };
    for &attr in attrs.iter().filter(|attr| found.has(**attr)) {
        // A base for no attachments would claim any that are added in Moodle later.
        if matches!(attr, Attr::Files(_)) && !found.has_content(attr) {
            binding.forget(attr);
        } else {
            binding.set(attr, Base { before_merge: before.remove(&attr), ..Base::seen(found, attr) });
        }
    }
    binding.saved_at = found.saved_at;
    syncer.folder.save(id, &binding)
}

/// Notes the questions that were taken as agreed, so that the author can go on editing them before a push.
fn accept_questions(syncer: &Syncer, comparison: &Comparison, merged: &Item) -> Result<(), Diagnostic> {
    let (Some(mut binding), Some((ours, theirs))) =
        (syncer.folder.load(comparison.id())?, merged.questions().zip(comparison.found.questions()))
    else {
        return Ok(());
    };
    let Some(base) = comparison.base(Attr::Questions).cloned() else { return Ok(()) };
    let before = comparison.before_merge(Attr::Questions);
    let questions = mdl_core::question::agreed(ours, &before.questions, theirs, &[]);
    binding.set(Attr::Questions, Base { local: None, questions, before_merge: Some(before), ..base });
    syncer.folder.save(comparison.id(), &binding)
}

fn refers_to(text: &str, name: &str) -> bool {
    let mut is_found = false;
    mdl_content::render::replace_references(text, |other| {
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
    let base = comparison.base_text(Attr::Text(field));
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
