//! What a push would do, in the words of `push --dry-run` and of the preview.

use mdl_core::target::{Acquaintance, Identity, Removed};
use mdl_core::{Attr, Decision, PushMode, State};

use super::note::Narrator;
use super::status::OLDER;
use super::{Note, Status, Syncer};
use crate::compile::Placed;

/// In the order of a push: create, move, change. `statuses` are those of `modules`.
pub fn forecast(
    syncer: &Syncer,
    modules: &[Placed<'_>],
    statuses: &[Status],
    mode: PushMode,
    prunes: bool,
) -> Vec<Note> {
    let (mut notes, mut changes) = (Vec::new(), Vec::new());
    for (placed, status) in modules.iter().zip(statuses) {
        let key = Some(placed.module.key.clone());
        let note = |end, words: String| Note {
            key: key.clone(),
            label: status.label.clone(),
            end,
            words,
            problem: None,
        };
        match (&status.creation, status.comparison.as_ref().filter(|_| status.state != State::InSync)) {
            (Some(Ok(Some(section))), _) => {
                notes.push(note("to create", format!("would be created in section {section}")))
            }
            (Some(Ok(None)), _) => {
                let is_asked_for = syncer.shown.contains(&placed.module.address);
                let starts_visible =
                    syncer.target.as_ref().map(|target| target.starts_visible || is_asked_for);
                let is_shown = placed.visible().or(starts_visible);
                let is_hidden = is_shown == Some(false)
                    && (placed.module.spec.kind != mdl_core::Kind::CHAPTER
                        || placed.module.spec.visible.is_some());
                let words = format!(
                    "would be created ({}{})",
                    placed.module.spec.kind,
                    if is_hidden { ", hidden" } else { "" }
                );
                notes.push(note("to create", words));
            }
            (Some(Err(problem)), _) => {
                let end = if problem.is_error() { "failed" } else { "without an id" };
                notes.push(Note { problem: Some(problem.clone()), ..note(end, String::new()) });
            }
            (None, None) => {
                let end = if status.state == State::Error { "failed" } else { status.state.words() };
                changes.push(Note {
                    problem: status.error.clone().filter(|_| placed.error().is_none()),
                    ..note(end, String::new())
                });
            }
            (None, Some(comparison)) => {
                let Decision { send, hold, keep, .. } = Decision::new(comparison, mode);
                let ends = [
                    (!hold.is_empty()).then(|| ("held", format!("would be held ({})", status.state.words()))),
                    (!send.is_empty())
                        .then(|| ("to push", format!("would be pushed ({})", Attr::list(&send)))),
                    (!keep.is_empty())
                        .then(|| ("kept", format!("would keep Moodle's side ({})", Attr::list(&keep)))),
                ];
                let (ends, words): (Vec<_>, Vec<_>) = ends.into_iter().flatten().unzip();
                let lag = status.lag().filter(|_| mode == PushMode::Careful);
                changes.push(note(ends[0], words.into_iter().chain(lag).collect::<Vec<_>>().join("; ")));
            }
        }
    }
    [notes, structure_notes(syncer, modules, mode, prunes), changes].concat()
}

/// Of a target that has been read: what is renamed, adopted, out of place, or left from a file that is gone.
pub fn structure_notes(syncer: &Syncer, modules: &[Placed<'_>], mode: PushMode, prunes: bool) -> Vec<Note> {
    let Some(build) = modules.first().map(|first| first.build) else { return Vec::new() };
    let Some(survey) = syncer.target.as_ref().and_then(|target| target.survey(build)) else {
        return Vec::new();
    };
    let narrator = Narrator { build, survey: &survey };
    let mut notes = identity_notes(narrator, modules);
    let ready = modules.iter().filter(|placed| !placed.is_draft() && placed.error().is_none());
    let chosen: Vec<_> = ready.map(|placed| placed.module.address.clone()).collect();
    if syncer.site.abilities().creates {
        let arrangement = survey.arrangement(&chosen, mode == PushMode::Force);
        notes.extend(arrangement.moves.iter().map(|step| narrator.moved(step, "to move", "would be moved")));
        for placed in modules.iter().filter(|placed| survey.locate(&placed.module.address).is_some()) {
            let is_new =
                |parent: &Placed<'_>| survey.identity(&parent.module.address) == Some(&Identity::New);
            notes.extend(placed.parents().next().filter(is_new).map(|parent| {
                let words = format!("would be moved into `{}`", parent.listed.label());
                Note::about(build, &placed.module.address, "to move", words)
            }));
        }
        notes.extend(arrangement.disputes.iter().map(|&dispute| narrator.held(dispute, "would be held")));
    }
    if build.is_whole() {
        notes.extend(removal_notes(narrator, prunes.then_some(mode)));
    }
    notes
}

pub(super) fn identity_notes(narrator: Narrator<'_>, modules: &[Placed<'_>]) -> Vec<Note> {
    let note = |placed: &Placed<'_>| {
        let (survey, address) = (narrator.survey, &placed.module.address);
        let (end, words) = match survey.identity(address)? {
            _ if survey.misses_pruning(address) && !super::exposure::is_private(*placed) => {
                ("older", format!("{OLDER}: it has been pruned, and stays hidden; `--force` shows it again"))
            }
            _ if let Some(moved) = survey.missed_move(address) => {
                ("older", format!("{OLDER}: it is `{moved}` now, and keeps that place"))
            }
            Identity::Renamed(id, former) => ("renamed", format!("is {id}, which was `{former}`")),
            Identity::Adopted(id) => ("adopted", format!("is {id}, which is in Moodle already")),
            _ => return None,
        };
        Some(Note::about(narrator.build, &placed.module.address, end, words))
    };
    modules.iter().filter_map(note).collect()
}

/// `pruning` is the mode of a push that would prune.
pub(super) fn removal_notes(narrator: Narrator<'_>, pruning: Option<PushMode>) -> Vec<Note> {
    let Narrator { build, survey } = narrator;
    let note = |gone: &Removed, end, fate: &str| {
        Note::about(
            build,
            &gone.address,
            end,
            format!("{}, and {} {fate}", narrator.why_gone(gone), gone.node.id),
        )
    };
    let mut notes: Vec<_> = match pruning {
        Some(mode) => {
            survey.to_prune(mode).iter().map(|gone| note(gone, "to prune", "would be hidden")).collect()
        }
        // Those that students still see of a private file have a note of their own.
        None => {
            (survey.removed().iter().filter(|gone| super::exposure::private_file(narrator, gone).is_none()))
                .map(|gone| note(gone, "removed", "stays; `mdl push --prune` hides it"))
                .collect()
        }
    };
    let mut others = |acquaintance, words: &str| {
        let note =
            |own: Removed| Note::about(build, &own.address, "not here", format!("{} {words}", own.node.id));
        notes.extend(survey.without_file(acquaintance).into_iter().map(note));
    };
    others(
        Acquaintance::Colleagues,
        "was pushed from a file that this clone has never had, and is left alone",
    );
    if pruning != Some(PushMode::Force) {
        others(
            Acquaintance::Unknown,
            "has no file here, and may be a colleague's; with git's whole history `--prune` can tell, and with `--force` it hides it",
        );
    }
    notes
}
