//! A plan in the words of `push --dry-run` and of the preview.

use std::collections::HashMap;

use mdl_base::disk;
use mdl_core::identity::{Acquaintance, Identity, Removed};
use mdl_core::{
    Action, Address, Attr, Decision, Error, Plan, PushMode, PushOptions, Result, State, Step, fingerprint,
    placement,
};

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
    /// Differs between two forecasts that would write or show something else. `None` if nothing would be written.
    pub writes: Option<u64>,
    /// See [`digest`].
    pub digest: u64,
}

impl Forecast {
    pub async fn read(syncer: &Syncer, modules: &[Placed<'_>], options: PushOptions) -> Result<Self> {
        let selection = Selection::read(syncer, modules, options.mode).await?;
        let (plan, mut statuses) = selection.compare(options).await?;
        refusals::add(syncer, &selection, &plan, &mut statuses).await?;
        deadlines::add_warnings(syncer, modules, &mut statuses).await;
        let notes = notes(syncer, modules, &statuses, &plan.actions, options);
        let (first_seen, digest) =
            (first_seen::first_seen(syncer, modules, &statuses), digest(&plan, &selection));
        let refused = modules.iter().zip(&statuses).filter(|(_, status)| status.error.is_some());
        let refused: Vec<_> = refused.map(|(placed, _)| &placed.module.address).collect();
        let is_write =
            |action: &Action| action.is_write() && action.address().is_none_or(|own| !refused.contains(&own));
        let recorded = notes.iter().filter(|note| matches!(note.kind, NoteKind::Renamed | NoteKind::Adopted));
        let described: Vec<_> = recorded.chain(&first_seen).map(|note| (&note.label, &note.words)).collect();
        let has_writes = !described.is_empty() || plan.actions.iter().any(is_write);
        let writes = has_writes.then(|| disk::hash(&(described, digest)));
        Ok(Self { statuses, notes, first_seen, writes, digest })
    }
}

/// Differs between two plans that have other actions, or send other values.
pub(super) fn digest(plan: &Plan, selection: &Selection<'_>) -> u64 {
    let wanted = selection.wanted.items.iter().zip(&plan.steps).map(|(item, step)| match step {
        // The plan may want more than the files say, such as to show what was pruned.
        Step::Update { comparison, .. } => (&item.address, &*comparison.wanted),
        _ => (&item.address, &**item),
    });
    let wanted: HashMap<_, _> = wanted.collect();
    let values = |address: &Address, attrs: Option<&Vec<Attr>>| {
        let sent = wanted[address].attrs.keys().filter(|attr| attrs.is_none_or(|attrs| attrs.contains(attr)));
        sent.map(|&attr| format!("{attr} {}", fingerprint::wanted(wanted[address], attr))).collect()
    };
    let described = plan.actions.iter().filter(|action| action.is_write()).map(|action| {
        let details: Vec<_> = match action {
            Action::Create(address) => values(address, None),
            Action::Update { address, attrs, .. } => values(address, Some(attrs)),
            Action::Move { step, .. } => {
                vec![format!("{:?}", (step.node.id, step.parent, step.previous.as_ref().map(|node| node.id)))]
            }
            Action::Prune(removed) => vec![removed.node.id.slug()],
            Action::Hide(_) | Action::Show { .. } | Action::Hold(_) => Vec::new(),
        };
        (std::mem::discriminant(action), action.address(), details)
    });
    disk::hash(&described.collect::<Vec<_>>())
}

fn notes(
    syncer: &Syncer,
    modules: &[Placed<'_>],
    statuses: &[Status],
    actions: &[Action],
    options: PushOptions,
) -> Vec<Note> {
    let is_created =
        |link: &Address| actions.iter().any(|action| matches!(action, Action::Create(own) if own == link));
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
        match (
            &status.creation,
            status.comparison.as_ref().filter(|_| status.decision != Decision::default()),
        ) {
            (Some(Ok(Some(section))), _) => {
                notes.push(note(NoteKind::ToCreate, format!("would be created in section {section}")))
            }
            (Some(Ok(None)), _) => {
                let is_asked_for = syncer.shown.contains(&placed.module.address);
                let survey = syncer.target.as_ref().and_then(|target| target.survey(placed.build));
                let starts_visible =
                    survey.map(|survey| survey.starts_visible(&placed.module.address) || is_asked_for);
                let is_hidden = placed.visible().or(starts_visible) == Some(false);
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
            (None, Some(comparison))
                if let Some(link) = status.decision.waits_for.iter().find(|link| !is_created(link)) =>
            {
                let problem = placed.module.blame(Error::links_to_missing(&comparison.found, link).into());
                changes.push(Note { problem: Some(problem), ..note(NoteKind::Failed, String::new()) });
            }
            (None, Some(_)) => {
                let Decision { send, hold, keep, .. } = &status.decision;
                let parts = [
                    (!hold.is_empty())
                        .then(|| (NoteKind::Held, format!("would be held ({})", status.state.words()))),
                    (!send.is_empty())
                        .then(|| (NoteKind::ToPush, format!("would be pushed ({})", Attr::list(send)))),
                    (!keep.is_empty()).then(|| {
                        (NoteKind::Kept, format!("would keep Moodle's side ({})", Attr::list(keep)))
                    }),
                ];
                let (kinds, words): (Vec<_>, Vec<_>) = parts.into_iter().flatten().unzip();
                let lag = status.lag().filter(|_| options.mode == PushMode::Careful);
                let kind = kinds.first().copied().unwrap_or(NoteKind::Skipped(status.state));
                changes.push(note(kind, words.into_iter().chain(lag).collect::<Vec<_>>().join("; ")));
            }
        }
    }
    [notes, placement_notes(syncer, modules, actions, options), changes].concat()
}

/// Of a target that has been read: what is renamed, adopted, out of place, or left from a file that is gone.
pub fn structure_notes(syncer: &Syncer, modules: &[Placed<'_>]) -> Vec<Note> {
    let survey =
        syncer.target.as_ref().zip(modules.first()).and_then(|(target, first)| target.survey(first.build));
    let ready = modules.iter().filter(|placed| !placed.is_draft() && placed.error().is_none());
    let chosen: Vec<_> = ready.map(|placed| placed.module.address.clone()).collect();
    let survey = survey.filter(|_| syncer.site.abilities().creates);
    let actions = survey.map(|survey| placement(&survey, &chosen, PushMode::Careful));
    placement_notes(syncer, modules, &actions.unwrap_or_default(), PushMode::Careful.into())
}

fn placement_notes(
    syncer: &Syncer,
    modules: &[Placed<'_>],
    actions: &[Action],
    options: PushOptions,
) -> Vec<Note> {
    let Some(build) = modules.first().map(|first| first.build) else { return Vec::new() };
    let Some(survey) = syncer.target.as_ref().and_then(|target| target.survey(build)) else {
        return Vec::new();
    };
    let narrator = Narrator { build, survey: &survey };
    let note = |action: &Action| match action {
        Action::Move { step, after: Some(parent), .. } => {
            let words = format!("would be moved into `{}`", build.at_address(parent)?.listed.label());
            Some(Note::about(build, survey.address_of(step.node.id)?, NoteKind::ToMove, words))
        }
        Action::Move { step, .. } => {
            let parent = step.parent.and_then(|parent| survey.tree.get(parent));
            Some(narrator.moved(step, parent, NoteKind::ToMove, "would be moved"))
        }
        Action::Hold(dispute) => Some(narrator.held(*dispute, "would be held")),
        Action::Prune(gone) => Some(removal_note(narrator, gone, NoteKind::ToPrune, "would be hidden")),
        _ => None,
    };
    let mut notes = identity_notes(narrator, modules);
    notes.extend(actions.iter().filter_map(note));
    if build.is_whole() {
        notes.extend(removal_notes(narrator, options));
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
            _ if let Some(moved) = survey.missed_move(address) => (
                NoteKind::Older,
                format!(
                    "{OLDER}: it is `{moved}` now, and keeps that place; after `git pull`, check that your edits of it are there"
                ),
            ),
            Identity::Renamed(id, former) => (NoteKind::Renamed, format!("is {id}, which was `{former}`")),
            Identity::Adopted(id) => (NoteKind::Adopted, format!("is {id}, which is in Moodle already")),
            _ => return None,
        };
        Some(Note::about(narrator.build, &placed.module.address, kind, words))
    };
    modules.iter().filter_map(note).collect()
}

fn removal_note(narrator: Narrator<'_>, gone: &Removed, kind: NoteKind, fate: &str) -> Note {
    let words = format!("{}, and {} {fate}", narrator.why_gone(gone), gone.node.id);
    Note::about(narrator.build, &gone.address, kind, words)
}

/// For what has no file, and is not pruned.
pub(super) fn removal_notes(narrator: Narrator<'_>, options: PushOptions) -> Vec<Note> {
    let Narrator { build, survey } = narrator;
    let note = |gone: &Removed| match (options.prunes, survey.has_missed_edit(gone)) {
        (true, true) if options.mode != PushMode::Force => {
            let fate =
                "stays, since another clone has pushed an edit of it; get that, or hide it with `--force`";
            Some(removal_note(narrator, gone, NoteKind::Held, fate))
        }
        // Those that students still see of a private file have a note of their own.
        (false, _) if super::exposure::private_file(narrator, gone).is_none() => {
            Some(removal_note(narrator, gone, NoteKind::Removed, "stays; `mdl push --prune` hides it"))
        }
        _ => None,
    };
    let mut notes: Vec<_> = survey.removed().iter().filter_map(note).collect();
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
    if !options.prunes || options.mode != PushMode::Force {
        others(
            Acquaintance::Unknown,
            "has no file here, and may be a colleague's; with git's whole history `--prune` can tell, and with `--force` it hides it",
        );
    }
    notes
}
