//! What is closed to students in Moodle, though the files do not say so.

use std::path::PathBuf;

use chrono::NaiveDateTime;
use mdl_base::config::Calendar;
use mdl_base::diagnostic::Diagnostic;
use mdl_content::source::Date;
use mdl_core::identity::{Node, Survey};
use mdl_core::{Attr, Item, Result, fingerprint};

use super::{Syncer, Target};
use crate::compile::Placed;

fn node<'a>(survey: &'a Survey, placed: Placed<'_>) -> Option<&'a Node> {
    survey.tree.get(survey.locate(&placed.module.address)?.0)
}

/// Has `syncer` show the `modules`, to which it adds what they stand in. It leaves out what somebody has hidden,
/// unless its own file or folder is `named`, and gives the labels of those.
pub async fn choose_shown(
    syncer: &mut Syncer,
    modules: &mut Vec<Placed<'_>>,
    named: &[PathBuf],
) -> Result<Vec<String>> {
    let Some(&first) = modules.first() else { return Ok(Vec::new()) };
    let around = modules.iter().flat_map(|item| item.parents().chain([*item]));
    syncer.shown = around.map(|item| item.module.address.clone()).collect();
    *modules = first.build.all_items().filter(|item| syncer.shown.contains(&item.module.address)).collect();
    let Some(survey) = syncer.survey(first.build).await? else { return Ok(Vec::new()) };
    let is_kept = |placed: &&Placed<'_>| {
        let (module, path) = (placed.module, &*placed.module.key.path);
        let is_own = |given: &PathBuf| {
            module.written_in().any(|own| own == given)
                || module.spec.kind.is_container() && path.parent() == Some(given) && !path.is_dir()
        };
        placed.visible().is_none()
            && survey.is_hidden_on_purpose(&module.address)
            && !named.iter().any(is_own)
    };
    let kept: Vec<_> = modules.iter().filter(is_kept).collect();
    if !kept.is_empty() {
        kept.iter().for_each(|placed| _ = syncer.shown.remove(&placed.module.address));
        syncer.target.iter().for_each(Target::forget);
    }
    // What is hidden along with its section comes back with that.
    let is_along = |placed: &Placed<'_>| {
        node(&survey, *placed).is_some_and(|node| survey.tree.is_in_hidden_section(node))
    };
    Ok(kept.into_iter().filter(|placed| !is_along(placed)).map(|placed| placed.listed.label()).collect())
}

/// Whether it, or what it stands in, is hidden after a push.
fn stays_hidden(syncer: &Syncer, survey: &Survey, placed: Placed<'_>) -> bool {
    let starts_visible = syncer.target.as_ref().is_some_and(|target| target.starts_visible);
    [placed].into_iter().chain(placed.parents()).any(|own| {
        let wanted = own.visible().or(syncer.shown.contains(&own.module.address).then_some(true));
        !wanted.unwrap_or(node(survey, own).map_or(starts_visible, |node| node.visible))
    })
}

/// Whether something keeps students from `inner` that does not keep them from `host`.
fn is_more_restricted(syncer: &Syncer, survey: &Survey, inner: Placed<'_>, host: Placed<'_>) -> bool {
    let (calendar, around) = (syncer.calendar(), || host.parents().chain([host]));
    let is_only_in_moodle =
        |own: Placed<'_>| !own.is_restricted() && node(survey, own).is_some_and(|node| node.is_restricted);
    let is_covered = |own: Placed<'_>| {
        let has_groups =
            |other: Placed<'_>| !other.groups().is_empty() && other.groups().is_subset(&own.groups());
        (own.groups().is_empty() || around().any(has_groups))
            && (!is_only_in_moodle(own) || around().any(is_only_in_moodle))
            && (own.module.requires.iter().flatten().next().is_none()
                || around().any(|other| other.module.requires.iter().flatten().next().is_some()))
    };
    inner.opening(&calendar) > host.opening(&calendar) || !inner.parents().chain([inner]).all(is_covered)
}

/// The error for a module that students can open, and that shows the text of one that they cannot.
pub(super) fn embed_error(syncer: &Syncer, survey: &Survey, placed: Placed<'_>) -> Option<Diagnostic> {
    let mut embedded = placed.module.shown.iter().filter_map(|path| {
        placed.build.all_items().find(|other| {
            *other.module.key.path == **path
                && !other.module.spec.is_solutions()
                && (node(survey, *other).is_some()
                    || other.parents().chain([*other]).any(Placed::is_restricted))
        })
    });
    let closed = embedded.find(|other| {
        let is_held = |own: Placed<'_>| survey.was_hidden_in_moodle(&own.module.address);
        stays_hidden(syncer, survey, *other)
            || is_more_restricted(syncer, survey, *other, placed)
            || [*other].into_iter().chain(other.parents()).any(is_held)
    })?;
    let message = format!("it shows `{}`, which is hidden or restricted in Moodle", closed.listed.label());
    (!stays_hidden(syncer, survey, placed)).then(|| {
        Diagnostic::error(message)
            .hint("link to it instead; a file that is only for embedding has a `_` before its name")
    })
}

/// Whether the files move it out of a section that is restricted in Moodle.
pub(super) fn leaves_restriction(survey: &Survey, placed: Placed<'_>) -> bool {
    let around: Vec<_> = placed.parents().filter_map(|parent| node(survey, parent)).collect();
    let now = std::iter::successors(node(survey, placed), |own| survey.tree.get(own.parent?));
    now.skip(1).any(|parent| parent.is_restricted && !around.contains(&parent))
}

/// The attributes of `item`, which is what `placed` sends, that keep some student out at `now`.
pub(super) fn closing(
    placed: Placed<'_>,
    item: &Item,
    calendar: &Calendar,
    now: NaiveDateTime,
) -> Vec<(Attr, String)> {
    let closes = |attr: &&Attr| {
        let (Attr::Setting(setting), Some(value)) = (attr, item.line(**attr)) else { return false };
        match setting.key {
            "available" => {
                let [from, until] = placed.window(calendar);
                from > Some(now) || until.is_some_and(|until| until <= now)
            }
            "opens" => item.kind.row().has_questions && Date::resolve(value, calendar) > Some(now),
            key => (setting.syntax.restricts() || key == "password") && !value.is_empty(),
        }
    };
    item.attrs.keys().filter(closes).map(|&attr| (attr, fingerprint::wanted(item, attr))).collect()
}
