//! The part of a plan that cannot be taken back: what students will be able to see for the first time.

use std::collections::HashMap;

use mdl_core::identity::Survey;
use mdl_core::term::{Groups, Window};
use mdl_core::{Attr, Setting};

use super::{Note, NoteKind, Status, Syncer};
use crate::compile::{Key, Placed};

struct Visibility<'a> {
    syncer: &'a Syncer,
    survey: Option<&'a Survey>,
    statuses: HashMap<&'a Key, &'a Status>,
}

/// `statuses` are those of `modules`. Showing a section shows more than those.
pub(super) fn first_seen(syncer: &Syncer, modules: &[Placed<'_>], statuses: &[Status]) -> Vec<Note> {
    let Some(build) = modules.first().map(|first| first.build) else { return Vec::new() };
    let survey = syncer.target.as_ref().and_then(|target| target.survey(build));
    let statuses = modules.iter().map(|placed| &placed.module.key).zip(statuses).collect();
    let visibility = Visibility { syncer, survey: survey.as_deref(), statuses };
    let note = |placed: Placed<'_>| {
        let around = || [placed].into_iter().chain(placed.parents());
        if !around().all(|own| visibility.afterwards(own).unwrap_or(own.module.key != placed.module.key)) {
            return None;
        }
        let is_moved_out =
            visibility.survey.is_some_and(|survey| super::closed::leaves_restriction(survey, placed));
        let words = if is_moved_out
            || around().any(|own| visibility.now(own) == Some(false) || visibility.opens(own))
        {
            let files: Vec<_> = placed.module.attachments().map(|file| &*file.name).collect();
            format!(
                "({}{}{})",
                placed.module.spec.kind,
                if files.is_empty() { "" } else { ", with " },
                files.join(", ")
            )
        } else {
            format!(
                "(the attachments {})",
                Some(visibility.new_files(placed)).filter(|files| !files.is_empty())?.join(", ")
            )
        };
        Some(Note {
            key: Some(placed.module.key.clone()),
            label: placed.listed.label(),
            kind: NoteKind::FirstSeen,
            words,
            problem: None,
        })
    };
    let mut notes: Vec<_> = build.all_items().filter_map(note).collect();
    let opened =
        notes.iter().filter_map(|note| build.find(note.key.as_ref()?)).map(|placed| &placed.module.address);
    let others: Vec<_> =
        opened.flat_map(|section| survey.iter().flat_map(|survey| survey.guests_of(section))).collect();
    notes.extend(others.into_iter().map(|node| Note {
        key: None,
        label: format!("{} (\"{}\")", node.id, node.name),
        kind: NoteKind::FirstSeen,
        words: "(has no file in that section; Moodle shows it too, unless it was hidden by itself)".into(),
        problem: None,
    }));
    notes
}

/// Moodle's value and the one that replaces it.
pub(super) fn sent<'a>(status: &'a Status, setting: &'static Setting) -> Option<[&'a str; 2]> {
    let attr = Attr::Setting(setting);
    let comparison = status.comparison.as_ref().filter(|_| status.decision.send.contains(&attr))?;
    Some([&comparison.found, &comparison.wanted].map(|item| item.line(attr).unwrap_or_default()))
}

pub(super) fn now() -> String {
    chrono::Local::now().format(Setting::DATE_FORMAT).to_string()
}

/// The opening that is still to come in Moodle, if the push replaces it by none that is.
fn lifted_date(status: &Status) -> Option<String> {
    let now = now();
    let [old, new] =
        sent(status, &Setting::AVAILABLE)?.map(|own| Window::parse(own).from.filter(|from| *from > now));
    old.filter(|_| new.is_none())
}

impl Visibility<'_> {
    fn is_new(&self, placed: Placed<'_>) -> bool {
        self.statuses.get(&placed.module.key).is_some_and(|status| matches!(status.creation, Some(Ok(_))))
    }

    /// Whether the push lifts a date that is still to come, or lets other groups in.
    fn opens(&self, placed: Placed<'_>) -> bool {
        let Some(status) = self.statuses.get(&placed.module.key) else { return false };
        let is_wider =
            |[old, new]: [Groups; 2]| !old.0.is_empty() && (new.0.is_empty() || !new.0.is_subset(&old.0));
        lifted_date(status).is_some()
            || sent(status, &Setting::GROUPS).is_some_and(|sides| is_wider(sides.map(Groups::parse)))
    }

    /// Its own, whatever that of its section. `None` if that is not known.
    fn now(&self, placed: Placed<'_>) -> Option<bool> {
        match self.survey {
            _ if self.is_new(placed) => Some(false),
            Some(survey) => Some(survey.tree.get(survey.locate(&placed.module.address)?.0)?.visible),
            None => self.statuses.get(&placed.module.key)?.comparison.as_ref()?.found.visible(),
        }
    }

    fn afterwards(&self, placed: Placed<'_>) -> Option<bool> {
        let address = &placed.module.address;
        if self.is_new(placed) {
            let by_default = self.survey.is_some_and(|survey| survey.starts_visible(address))
                || self.syncer.shown.contains(address);
            return Some(placed.visible().unwrap_or(by_default));
        }
        match self.statuses.get(&placed.module.key) {
            Some(Status { comparison: Some(comparison), decision, .. })
                if decision.send.contains(&Attr::Visible) =>
            {
                comparison.wanted.visible()
            }
            _ => self
                .now(placed)
                .map(|now| now || self.survey.is_some_and(|survey| survey.shows_with_section(address))),
        }
    }

    /// The attachments that Moodle does not have yet, or has with another size.
    fn new_files(&self, placed: Placed<'_>) -> Vec<String> {
        let status = self.statuses.get(&placed.module.key);
        let Some(Status { comparison: Some(comparison), decision, .. }) = status else { return Vec::new() };
        let sent = &decision.send;
        let areas =
            sent.iter().filter_map(|attr| if let Attr::Files(area) = attr { Some(*area) } else { None });
        let new = areas.flat_map(|area| {
            let known = comparison.found.known_files(area);
            comparison
                .wanted
                .known_files(area)
                .iter()
                .filter(move |file| !known.iter().any(|old| file.could_be(old)))
        });
        let stored: String = comparison
            .found
            .questions()
            .map(|questions| mdl_core::question::xml::write(&questions.list))
            .unwrap_or_default();
        let of_questions =
            placed.module.questions.iter().flat_map(|questions| &questions.files).map(|file| &file.name);
        let of_questions = of_questions.filter(|name| {
            sent.contains(&Attr::Questions) && !stored.contains(&mdl_base::names::encode(name))
        });
        new.map(|file| &file.name).chain(of_questions).cloned().collect()
    }
}
