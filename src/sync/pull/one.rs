//! Takes Moodle's side of one module, and keeps a copy of each file that this overwrites.

use std::path::PathBuf;

use mdl_base::config::BuildSettings;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_core::term::Window;
use mdl_core::{Attr, Comparison, Decision, Kind, PushMode, Result, Side, Syntax, apply};

use super::agree;
use super::edits::Edits;
use crate::compile::{Build, Placed};
use crate::sync::Syncer;
use crate::sync::backup::{self, save_area};
use crate::sync::selection::Selection;

#[derive(Default)]
pub struct Taken {
    pub written: Vec<PathBuf>,
    /// The folder with copies of the files that were overwritten.
    pub copies: PathBuf,
}

/// Takes what changed in Moodle. If nothing did, it takes back what changed here.
/// `None` if the two sides agree. `build` builds the whole course.
pub async fn take_theirs(
    syncer: &Syncer,
    placed: Placed<'_>,
    settings: &BuildSettings,
    build: impl Fn() -> Build,
) -> Result<Option<Taken>> {
    let _lock = syncer.folder.lock().await?;
    let comparison = compare(syncer, placed).await?;
    let Decision { send, hold, keep, .. } = Decision::new(&comparison, PushMode::Careful);
    let mut attrs = if hold.is_empty() && keep.is_empty() { send } else { [hold, keep].concat() };
    // The author's `visible` stays if it is held only because a text is.
    if attrs.len() > 1 && comparison.changed(Side::Here).len() < comparison.changes.len() {
        attrs.retain(|attr| *attr != Attr::Visible || comparison.changes[attr] != Side::Here);
    }
    let kept = keep_restrictions(placed, &comparison, &mut attrs);
    let taken = match attrs.is_empty() {
        true => None,
        false => Some(take(syncer, placed, &comparison, &attrs, settings, build).await?),
    };
    kept.map_or(Ok(taken), |error| Err(error.into()))
}

/// Removes from `attrs` an opening or groups that Moodle has lost, and gives the error for those.
/// Somebody may have opened it only for this term, or put the condition among others that mdl cannot read.
pub(super) fn keep_restrictions(
    placed: Placed<'_>,
    comparison: &Comparison,
    attrs: &mut Vec<Attr>,
) -> Option<Diagnostic> {
    let is_lifted = |attr: &mut Attr| {
        let [ours, theirs] =
            [&comparison.wanted, &comparison.found].map(|item| item.line(*attr).unwrap_or_default());
        comparison.changes.get(attr) != Some(&Side::Here)
            && match attr.syntax() {
                Some(Syntax::Window) => {
                    Window::parse(ours).from.is_some() && Window::parse(theirs).from.is_none()
                }
                Some(Syntax::Groups) => !ours.is_empty() && theirs.is_empty(),
                _ => false,
            }
    };
    let lifted = Some(Vec::from_iter(attrs.extract_if(.., is_lifted))).filter(|own| !own.is_empty())?;
    let error = Diagnostic::error(format!(
        "Moodle has lost its `{}`, or has it in a restriction that mdl cannot write, and a pull lifts none in the files",
        Attr::list(&lifted)
    ));
    let weekly =
        if placed.listed.week.is_some() { ", which with `weekly` also takes away its week" } else { "" };
    Some(placed.module.blame(error.hint(format!(
        "`mdl push --force PATH` puts yours back; to do without it in every target, write `none`{weekly}"
    ))))
}

/// Also remembers what agrees, so it needs the lock.
pub(super) async fn compare(syncer: &Syncer, placed: Placed<'_>) -> Result<Box<Comparison>> {
    if placed.module.spec.is_solutions() {
        return Err(Diagnostic::error("a pull does not write into solutions")
            .hint("`mdl diff` shows Moodle's edit; make it in the file, and push")
            .into());
    }
    if placed.module.spec.kind == Kind::PAGE && paths::extension(&placed.module.key.path) == "ipynb" {
        return Err(Diagnostic::error("a pull does not write into a notebook")
            .hint("`mdl diff` shows Moodle's edit; make it in the notebook, and push with `--force`")
            .into());
    }
    let selection = Selection::read(syncer, std::slice::from_ref(&placed), PushMode::Careful).await?;
    let status = selection.compare(PushMode::Careful.into()).await?.1.remove(0);
    let absent = || Diagnostic::error(format!("`{}` is a draft, or not in Moodle yet", status.label));
    let comparison = status.comparison.ok_or_else(|| status.error.unwrap_or_else(absent))?;
    // git would carry the edit to whatever file has this path by now.
    let moved = selection.survey.as_ref().and_then(|survey| survey.missed_move(&placed.module.address));
    if let Some(moved) = moved.filter(|_| !comparison.changes.is_empty()) {
        let error =
            Diagnostic::error(format!("{}: `{}` is `{moved}` now", crate::sync::status::OLDER, status.label));
        return Err(error.hint("bring your files up to date first, as with `git pull`").into());
    }
    apply::remember(selection.store.backend(), &comparison)?;
    Ok(comparison)
}

fn refuse_unreadable(comparison: &Comparison, attrs: &[Attr]) -> Result<(), Diagnostic> {
    attrs.iter().find(|attr| comparison.unchecked.contains(attr)).map_or(Ok(()), |attr| {
        let error =
            Diagnostic::error(format!("these credentials cannot read `{attr}` of {}", comparison.id()));
        Err(error.hint("run `mdl login`, or set `MOODLE_READ_TOKEN`"))
    })
}

/// The folder for downloads on their way into the course, and the one for copies of what they replace.
pub(super) fn folders(
    syncer: &Syncer,
    comparison: &Comparison,
) -> Result<(tempfile::TempDir, PathBuf), Diagnostic> {
    let top = &syncer.folder.top;
    let staging = tempfile::tempdir_in(top).map_err(|error| Diagnostic::io("write", top, &error))?;
    Ok((
        staging,
        backup::new_folder(syncer, chrono::Utc::now(), &format!("{}-local", comparison.id().slug())),
    ))
}

pub(super) async fn take(
    syncer: &Syncer,
    placed: Placed<'_>,
    comparison: &Comparison,
    attrs: &[Attr],
    settings: &BuildSettings,
    build: impl Fn() -> Build,
) -> Result<Taken> {
    refuse_unreadable(comparison, attrs)?;
    let mut found = mdl_core::Item::clone(&comparison.found);
    syncer.site.inspect(&mut found).await?;
    let ((staging, copies), course) = (folders(syncer, comparison)?, build());
    let mut edits = Edits::new(&course, placed.module, syncer, comparison);
    for area in found.kind.areas().filter(|&area| attrs.iter().any(|attr| attr.area() == Some(area))) {
        let has_text = attrs.iter().any(|attr| matches!(attr, Attr::Text(_)) && attr.area() == Some(area));
        let downloads = save_area(&*syncer.site, &found, area, staging.path(), area.key()).await?;
        let downloads = downloads.into_iter().map(|(name, path)| (name, staging.path().join(path))).collect();
        edits.area(&found, area, has_text, downloads, settings)?;
    }
    edits.values(&found, attrs)?;
    let written = edits.apply(&settings.root, &copies)?;
    let repeated = placed.module.revealed.repeated();
    if let Some(placed) = build().find(&placed.module.key) {
        let different = agree::record(syncer, placed, found, Some(attrs)).await?;
        note_before(syncer, comparison, attrs)?;
        if !different.is_empty() {
            return Err(agree::still_differs(placed, &different).into());
        }
        if placed.module.revealed.repeated() > repeated {
            let error =
                Diagnostic::error("Moodle's side is taken, and it has words that this file keeps private");
            return Err(placed
                .module
                .blame(error.hint("students can read them until you delete them from its text and push"))
                .into());
        }
    }
    Ok(Taken { written, copies })
}

/// So that files which go back to how they were do not undo the edits that were pulled.
fn note_before(syncer: &Syncer, comparison: &Comparison, attrs: &[Attr]) -> Result<(), Diagnostic> {
    let Some(mut binding) = syncer.folder.load(comparison.id())? else { return Ok(()) };
    for (attr, _) in
        comparison.changes.iter().filter(|(attr, side)| attrs.contains(attr) && **side != Side::Here)
    {
        if let Some(base) = binding
            .bases
            .get_mut(&attr.to_string())
            .filter(|_| !mdl_core::Setting::is_secret(&attr.to_string()))
        {
            base.before_merge = Some(comparison.before_merge(*attr));
        }
    }
    syncer.folder.save(comparison.id(), &binding)
}
