//! What the last push on command has done, and the backups of what pushes have overwritten.

use maud::{Markup, html};
use mdl_core::Attr;

use super::problems::{problem_box, with_code};
use super::{BACKUPS, View};
use crate::sync::{Note, NoteKind, backup};

const GROUPS: [&str; 4] = ["Failed", "Held", "Sent", "Left as it is"];

/// An index into [`GROUPS`].
fn group(note: &Note) -> usize {
    use NoteKind::*;
    match note.kind {
        Failed => 0,
        Held | Older => 1,
        Created | Pushed | Moved | Shown | Hidden | Pruned | Renamed | Adopted => 2,
        _ => 3,
    }
}

/// Such as `1 held, 2 sent`. A module counts once in each.
pub(super) fn in_short(notes: &[Note]) -> String {
    let counted = |(number, title): (usize, &&str)| {
        let labels: std::collections::HashSet<_> =
            notes.iter().filter(|note| group(note) == number).map(|note| &note.label).collect();
        (!labels.is_empty()).then(|| format!("{} {}", labels.len(), title.to_lowercase()))
    };
    let counts: Vec<_> = GROUPS[..3].iter().enumerate().filter_map(counted).collect();
    if counts.is_empty() { "nothing to send".into() } else { counts.join(", ") }
}

impl View<'_> {
    pub(super) fn last_push(self) -> Markup {
        html! {
            h1.mdl-title { "The last push" }
            @if let Some((time, notes)) = &self.sync_view.outcome {
                p { "At " time { (time) } ": " (in_short(notes)) "." }
                @for (number, title) in GROUPS.iter().enumerate().filter(|(number, _)| notes.iter().any(|note| group(note) == *number)) {
                    h2 { (title) }
                    ul.mdl-results { @for note in notes.iter().filter(|note| group(note) == number) { li { (self.result(note)) } } }
                }
            } @else {
                p { "There has been no push on command since mdl has started." }
            }
            p { a.mdl-link href=(BACKUPS) { "Backups" } }
        }
    }

    fn result(self, note: &Note) -> Markup {
        let item = note.key.as_ref().and_then(|key| self.build.find(key));
        html! {
            @if let Some(item) = item { a.mdl-link href=(item.listed.address) { (note.label) } } @else { (note.label) }
            " " (with_code(&note.words)) " "
            @if let Some(url) = item.and_then(|item| self.in_moodle(item)) { a.mdl-link href=(url) target="_blank" rel="noreferrer" { "Open in Moodle" } }
            @if let Some(problem) = &note.problem { (problem_box(problem, &self.snapshot.config.editor_url)) }
        }
    }

    pub(super) fn backups(self) -> Markup {
        let (mut backups, problems) = backup::list(&self.snapshot.config.root);
        backups.sort_by_key(|backup| std::cmp::Reverse(backup.time));
        let site =
            self.sync_view.site.as_ref().filter(|_| self.sync_view.is_connected).map(ToString::to_string);
        html! {
            h1.mdl-title { "Backups" }
            @for problem in &problems { (problem_box(problem, &self.snapshot.config.editor_url)) }
            p { @if backups.is_empty() { "There are none." } @else { "Each holds what a push has overwritten in Moodle. Restoring one first saves what that replaces." } }
            ul.mdl-results {
                @for backup in &backups {
                    li {
                        time { (backup.time.with_timezone(&chrono::Local).format("%-d %B %Y, %H:%M")) } " "
                        strong { @if backup.title.is_empty() { (backup.target) } @else { (backup.title) } }
                        " (" (Attr::list(&backup.attrs())) "), overwritten by " span.mdl-path { (backup.manifest) } " "
                        @if site.as_ref() == Some(&backup.site) { button.mdl-button data-action="restore" data-target=(backup.id()) { "Restore…" } }
                    }
                }
            }
        }
    }
}
