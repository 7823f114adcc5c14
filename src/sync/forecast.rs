//! What a push would do, in the words of `push --dry-run` and of the preview.

use mdl_base::disk;
use mdl_core::target::{Acquaintance, Identity, Removed};
use mdl_core::{Address, Attr, Decision, Item, PushMode, Result, State, Step, fingerprint};

use super::note::Narrator;
use super::selection::Selection;
use super::status::OLDER;
use super::{Note, NoteKind, Status, Syncer, deadlines, first_seen, refusals};
use crate::compile::Placed;

/// What a push of some modules would do. Reading it changes nothing, here or in Moodle.
#[derive(Default)]
pub struct Forecast {
    /// One for each module.
    pub statuses: Vec<Status>,
    /// In the order of a push: create, move, change.
    pub notes: Vec<Note>,
    pub first_seen: Vec<Note>,
    /// Differs between two forecasts that would write something else. `None` if nothing would be written.
    pub writes: Option<u64>,
}

impl Forecast {
    pub async fn read(syncer: &Syncer, modules: &[Placed<'_>], mode: PushMode, prunes: bool) -> Result<Self> {
        let selection = Selection::read(syncer, modules, mode).await?;
        let (plan, mut statuses) = selection.compare(mode).await?;
        refusals::add(syncer, &selection, &plan, &mut statuses).await?;
        deadlines::add_warnings(syncer, &mut statuses, mode).await;
        let notes = notes(syncer, modules, &statuses, mode, prunes);
        let first_seen = first_seen::first_seen(syncer, modules, &statuses, mode);
        let is_write = |note: &&Note| {
            use NoteKind::*;
            matches!(note.kind, ToCreate | ToMove | ToPrune | Renamed | Adopted)
        };
        let described: Vec<_> =
            notes.iter().filter(is_write).chain(&first_seen).map(|note| (&note.label, &note.words)).collect();
        let sent = plan.steps.iter().zip(&selection.wanted.items).zip(&selection.indices);
        let sent: Vec<_> = sent
            .filter(|(_, index)| statuses[**index].error.is_none())
            .flat_map(|((step, item), _)| sent_values(step, item))
            .collect();
        let writes = (!described.is_empty() || !sent.is_empty()).then(|| disk::hash(&(described, sent)));
        Ok(Self { statuses, notes, first_seen, writes })
    }
}

fn sent_values<'a>(step: &Step, item: &'a Item) -> Vec<(&'a Address, Attr, String)> {
    let (wanted, attrs) = match step {
        Step::Create { .. } | Step::Add | Step::Adopt { .. } => (item, item.attrs.keys().copied().collect()),
        // The plan may want more than the files say, such as to show what was pruned.
        Step::Update { comparison, decision } => (&*comparison.wanted, decision.send.clone()),
        Step::Skip | Step::Hold(_) => (item, Vec::new()),
    };
    attrs.into_iter().map(|attr| (&item.address, attr, fingerprint::wanted(wanted, attr))).collect()
}

fn notes(
    syncer: &Syncer,
    modules: &[Placed<'_>],
    statuses: &[Status],
    mode: PushMode,
    prunes: bool,
) -> Vec<Note> {
    let (mut notes, mut changes) = (Vec::new(), Vec::new());
    for (placed, status) in modules.iter().zip(statuses) {
        let key = Some(placed.module.key.clone());
        let note = |kind, words: String| Note {
            key: key.clone(),
            label: status.label.clone(),
            kind,
            words,
            problem: None,
        };
        match (&status.creation, status.comparison.as_ref().filter(|_| status.state != State::InSync)) {
            (Some(Ok(Some(section))), _) => {
                notes.push(note(NoteKind::ToCreate, format!("would be created in section {section}")))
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
                notes.push(note(NoteKind::ToCreate, words));
            }
            (Some(Err(problem)), _) => {
                let kind = if problem.is_error() { NoteKind::Failed } else { NoteKind::WithoutId };
                notes.push(Note { problem: Some(problem.clone()), ..note(kind, String::new()) });
            }
            (None, None) => {
                let kind = if status.state == State::Error {
                    NoteKind::Failed
                } else {
                    NoteKind::Skipped(status.state)
                };
                changes.push(Note {
                    problem: status.error.clone().filter(|_| placed.error().is_none()),
                    ..note(kind, String::new())
                });
            }
            (None, Some(comparison)) => {
                let Decision { send, hold, keep, .. } = Decision::new(comparison, mode);
                let parts = [
                    (!hold.is_empty())
                        .then(|| (NoteKind::Held, format!("would be held ({})", status.state.words()))),
                    (!send.is_empty())
                        .then(|| (NoteKind::ToPush, format!("would be pushed ({})", Attr::list(&send)))),
                    (!keep.is_empty()).then(|| {
                        (NoteKind::Kept, format!("would keep Moodle's side ({})", Attr::list(&keep)))
                    }),
                ];
                let (kinds, words): (Vec<_>, Vec<_>) = parts.into_iter().flatten().unzip();
                let lag = status.lag().filter(|_| mode == PushMode::Careful);
                changes.push(note(kinds[0], words.into_iter().chain(lag).collect::<Vec<_>>().join("; ")));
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
        notes.extend(
            arrangement.moves.iter().map(|step| narrator.moved(step, NoteKind::ToMove, "would be moved")),
        );
        for placed in modules.iter().filter(|placed| survey.locate(&placed.module.address).is_some()) {
            let is_new =
                |parent: &Placed<'_>| survey.identity(&parent.module.address) == Some(&Identity::New);
            notes.extend(placed.parents().next().filter(is_new).map(|parent| {
                let words = format!("would be moved into `{}`", parent.listed.label());
                Note::about(build, &placed.module.address, NoteKind::ToMove, words)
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
        let (kind, words) = match survey.identity(address)? {
            _ if survey.misses_pruning(address) && !super::exposure::is_private(*placed) => (
                NoteKind::Older,
                format!("{OLDER}: it has been pruned, and stays hidden; `--force` shows it again"),
            ),
            _ if let Some(moved) = survey.missed_move(address) => {
                (NoteKind::Older, format!("{OLDER}: it is `{moved}` now, and keeps that place"))
            }
            Identity::Renamed(id, former) => (NoteKind::Renamed, format!("is {id}, which was `{former}`")),
            Identity::Adopted(id) => (NoteKind::Adopted, format!("is {id}, which is in Moodle already")),
            _ => return None,
        };
        Some(Note::about(narrator.build, &placed.module.address, kind, words))
    };
    modules.iter().filter_map(note).collect()
}

/// `pruning` is the mode of a push that would prune.
pub(super) fn removal_notes(narrator: Narrator<'_>, pruning: Option<PushMode>) -> Vec<Note> {
    let Narrator { build, survey } = narrator;
    let note = |gone: &Removed, kind, fate: &str| {
        Note::about(
            build,
            &gone.address,
            kind,
            format!("{}, and {} {fate}", narrator.why_gone(gone), gone.node.id),
        )
    };
    let mut notes: Vec<_> = match pruning {
        Some(mode) => survey
            .to_prune(mode)
            .iter()
            .map(|gone| note(gone, NoteKind::ToPrune, "would be hidden"))
            .collect(),
        // Those that students still see of a private file have a note of their own.
        None => {
            (survey.removed().iter().filter(|gone| super::exposure::private_file(narrator, gone).is_none()))
                .map(|gone| note(gone, NoteKind::Removed, "stays; `mdl push --prune` hides it"))
                .collect()
        }
    };
    let mut others = |acquaintance, words: &str| {
        let note = |own: Removed| {
            Note::about(build, &own.address, NoteKind::NotHere, format!("{} {words}", own.node.id))
        };
        notes.extend(survey.without_file(acquaintance).into_iter().map(note));
    };
    others(
        Acquaintance::Colleagues,
        "was pushed from a file that this clone has yet to get, and is left alone",
    );
    if pruning != Some(PushMode::Force) {
        others(
            Acquaintance::Unknown,
            "has no file here, and may be a colleague's; with git's whole history `--prune` can tell, and with `--force` it hides it",
        );
    }
    notes
}
