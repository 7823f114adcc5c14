//! Warns when a deadline moves past one that a group or a student has been given, or solutions open before one.

use mdl_base::diagnostic::{Diagnostic, some_of};
use mdl_content::source::Date;
use mdl_core::{Attr, Comparison, Decision, RemoteId, Setting};

use super::{Status, Syncer};
use crate::compile::Placed;

const NAMED: usize = 5;

/// `statuses` are those of `modules`.
pub async fn add_warnings(syncer: &Syncer, modules: &[Placed<'_>], statuses: &mut [Status]) {
    super::warnings::add_those_of_files(syncer, modules, statuses);
    for (index, &placed) in modules.iter().enumerate() {
        let Some(tasks) = placed.tasks() else { continue };
        let of_tasks =
            modules.iter().position(|own| own.module.key == tasks.module.key).map(|own| &statuses[own]);
        let warning = early_solutions(syncer, placed, of_tasks).await;
        let starts_hidden = statuses[index].creation.is_some()
            && placed.visible().is_none()
            && !syncer.shown.contains(&placed.module.address)
            && syncer.target.as_ref().and_then(|target| target.survey(placed.build)).is_some_and(|survey| {
                survey.starts_visible(&tasks.module.address) && !survey.starts_visible(&placed.module.address)
            });
        statuses[index].warnings.extend(warning.into_iter().chain(starts_hidden.then(|| {
            let label = tasks.listed.label();
            Diagnostic::warning(format!(
                "`{label}` is overdue, or closed in Moodle, so its new solutions start hidden"
            ))
            .hint("see that its date is right and your files are up to date; `mdl push --show` shows them")
        })));
    }
    for status in statuses {
        let Some(comparison) = &status.comparison else { continue };
        let (Some(RemoteId::Module(id)), moves) =
            (comparison.found.id, postponed(comparison, &status.decision))
        else {
            continue;
        };
        if moves.is_empty() {
            continue;
        }
        let (label, own) = (&status.label, syncer.site.own_deadlines(id, comparison.found.kind).await);
        for (key, old, new) in moves {
            let warning = match &own {
                Ok(own) => {
                    let passed =
                        own.iter().filter(|own| own.key == key && old < &*own.date && *own.date < *new);
                    let passed =
                        passed.filter(|own| !own.is_of_group || !comparison.wanted.has(Attr::OVERRIDES));
                    let passed: Vec<_> = passed.map(|own| format!("{} ({})", own.what, own.date)).collect();
                    if passed.is_empty() {
                        continue;
                    }
                    format!("`{key}` of {label} moves past {}", some_of(passed.into_iter(), NAMED))
                }
                Err(error) => format!("`{key}` of {label} moves, and its overrides cannot be read: {error}"),
            };
            status.warnings.push(Diagnostic::warning(warning).hint(
                "whoever has an earlier date of their own is late before the class is; change or remove it in Moodle",
            ));
        }
    }
}

/// `tasks` is the status of the module that the `solutions` are of.
async fn early_solutions(
    syncer: &Syncer,
    solutions: Placed<'_>,
    tasks: Option<&Status>,
) -> Option<Diagnostic> {
    let (tasks, opening) = (tasks?, Date::Fixed(solutions.opening(&syncer.calendar())?).to_string());
    let (comparison, sent) = (tasks.comparison.as_ref()?, &tasks.decision.send);
    let Some(RemoteId::Module(id)) = comparison.found.id else { return None };
    let kind = comparison.found.kind;
    let deadline = kind.setting("due").or(kind.setting("closes"))?;
    let own =
        comparison.found.line(Attr::Setting(deadline)).filter(|_| !sent.contains(&Attr::Setting(deadline)));
    let own = own
        .filter(|date| *date != Setting::NONE)
        .map(|date| ("its deadline in Moodle".to_owned(), date.to_owned()));
    let others = syncer.site.own_deadlines(id, kind).await.unwrap_or_default().into_iter();
    let others =
        others.filter(|own| own.key == deadline.key && !(own.is_of_group && sent.contains(&Attr::OVERRIDES)));
    // An override that leaves the date open has the activity's.
    let others = others.filter(|other| Some(&*other.date) != comparison.found.line(Attr::Setting(deadline)));
    let later =
        own.into_iter().chain(others.map(|own| (own.what, own.date))).filter(|(_, date)| *date > opening);
    let later: Vec<_> = later.map(|(what, date)| format!("{what} ({date})")).collect();
    (!later.is_empty()).then(|| {
        let message = format!(
            "the solutions of {} open on {opening}, before {}",
            tasks.label,
            some_of(later.into_iter(), NAMED)
        );
        Diagnostic::warning(message).hint("to keep them back until then, give `solutions` that date")
    })
}

/// Each key with its old and new value. As text, dates sort by time, and `none` after them.
fn postponed<'a>(comparison: &'a Comparison, decision: &Decision) -> Vec<(&'static str, &'a str, &'a str)> {
    let deadlines =
        comparison.found.kind.settings().filter(|setting| matches!(setting.key, "due" | "closes"));
    let one = |setting| {
        let attr = Attr::Setting(setting);
        let (old, new) = (comparison.found.line(attr)?, comparison.wanted.line(attr)?);
        (old < new && decision.send.contains(&attr)).then_some((setting.key, old, new))
    };
    deadlines.filter_map(one).collect()
}
