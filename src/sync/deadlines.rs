//! Warns when a push moves a deadline past one that a group or a student has been given.

use mdl_base::diagnostic::{Diagnostic, some_of};
use mdl_core::{Attr, Comparison, Decision, RemoteId};

use super::{Status, Syncer};

const NAMED: usize = 5;

pub(super) async fn add_warnings(syncer: &Syncer, statuses: &mut [Status]) {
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
