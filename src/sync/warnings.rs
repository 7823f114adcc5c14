//! What the user should know before modules are pushed.

use std::collections::HashSet;

use mdl_base::diagnostic::{Diagnostic, some_of};
use mdl_core::term::Window;
use mdl_core::{Attr, Comparison, Field, Setting};

use super::{Status, Syncer};
use crate::compile::Placed;

const NAMES_IN_A_WARNING: usize = 5;

pub fn warnings<'a>(statuses: impl IntoIterator<Item = &'a Status>) -> Vec<Diagnostic> {
    Warned::default().news(statuses)
}

/// Adds to what is about to be written the warnings that take the whole course to find. `statuses` are those of `modules`.
pub(super) fn add_those_of_files(syncer: &Syncer, modules: &[Placed<'_>], statuses: &mut [Status]) {
    let is_written = |status: &Status| status.creation.is_some() || !status.decision.send.is_empty();
    let Some(build) = modules.first().map(|first| first.build).filter(|_| statuses.iter().any(is_written))
    else {
        return;
    };
    let of_term = crate::compile::term::problems(build, &syncer.calendar());
    let private = std::cell::LazyCell::new(|| super::copies::PrivateFiles::of(build));
    for (placed, status) in modules.iter().zip(statuses) {
        if is_written(status) {
            // A section's dates are also those of all in it.
            let (module, path) = (placed.module, &*placed.module.key.path);
            let is_dated = module.spec.kind.is_container() && status.decision.send.contains(&Attr::AVAILABLE);
            let scope = if is_dated && !path.is_dir() { module.manifest.dir() } else { path };
            let is_own = |own: &&Diagnostic| {
                own.place
                    .as_ref()
                    .is_some_and(|place| *place.path == *path || is_dated && place.path.starts_with(scope))
            };
            status.warnings.extend(of_term.iter().filter(is_own).cloned());
            status.warnings.extend(shifts(*placed, status).into_iter().chain(starts_now(*placed, status)));
        }
        if status.creation.is_some() || status.decision.send.iter().any(|attr| matches!(attr, Attr::Files(_)))
        {
            status.warnings.extend(private.warning(*placed));
        }
    }
}

fn is_weekly(placed: Placed<'_>) -> bool {
    placed.listed.week.is_some() && placed.module.spec.setting("available").is_none()
}

/// With `weekly`, a section's date changes when another folder comes or goes.
fn shifts(placed: Placed<'_>, status: &Status) -> Option<Diagnostic> {
    let sides = super::first_seen::sent(status, &Setting::AVAILABLE).filter(|_| is_weekly(placed))?;
    let ([old, new], now) = (sides.map(|own| Window::parse(own).from), super::first_seen::now());
    let (old, new, label) = (old?, new?, &status.label);
    let message = match (old > now, new > now) {
        (true, _) if new < old => format!("`{label}` opens on {new}, and was to open on {old}"),
        (false, true) => format!("`{label}` has been open since {old}, and closes until {new}"),
        _ => return None,
    };
    Some(
        Diagnostic::warning(message)
            .hint("`weekly` counts the folders; one whose index has `draft: true` keeps its week"),
    )
}

/// An `opens` that counts weeks moves with `start` and `breaks`.
fn starts_now(placed: Placed<'_>, status: &Status) -> Option<Diagnostic> {
    placed.setting("opens").filter(|own| own.contains("week"))?;
    let [old, new] = super::first_seen::sent(status, placed.module.spec.kind.setting("opens")?)?;
    let now = super::first_seen::now();
    (old != Setting::NONE && *old > *now && *new <= *now).then(|| {
        Diagnostic::warning(format!("`{}` opens now, and was to open on {old}", status.label))
            .hint("see that its week, `start` and `breaks` are right")
    })
}

/// What has been said already.
#[derive(Default)]
pub struct Warned {
    fields: HashSet<(String, Field)>,
    others: HashSet<Diagnostic>,
    about_names: bool,
}

impl Warned {
    pub fn news<'a>(&mut self, statuses: impl IntoIterator<Item = &'a Status>) -> Vec<Diagnostic> {
        let statuses: Vec<_> = statuses.into_iter().collect();
        let compared: Vec<_> = statuses
            .iter()
            .filter_map(|status| Some((&status.label, status.comparison.as_deref()?)))
            .collect();
        let own = statuses.iter().flat_map(|status| status.warnings.clone());
        let mut warnings: Vec<_> = own.filter(|warning| self.others.insert(warning.clone())).collect();
        let fates = [
            (false, "cannot be read with this token, so a push sends it empty"),
            (true, "can only be read as HTML with this token, so a push stores it as that"),
        ];
        for field in Field::ALL {
            for (is_shown, fate) in fates {
                let labels = naming(&compared, |label, compared| {
                    let was_resent =
                        compared.binding.as_ref().is_some_and(|binding| binding.resent.contains(&field));
                    let is_due = compared.at_risk.contains(&field)
                        && !was_resent
                        && compared.found.has(Attr::Text(field)) == is_shown;
                    is_due && self.fields.insert((label.into(), field))
                });
                let closed = if field == Field::Activity {
                    " (no token reads it while the assignment is closed)"
                } else {
                    ""
                };
                let hint = format!(
                    "to keep it, put it in the manifest, use `route = \"forms\"` or set `MOODLE_READ_TOKEN`{closed}; `{field}: \"\"` empties it on purpose"
                );
                warnings.extend(labels.map(|labels| {
                    Diagnostic::warning(format!("`{field}` is left out of {labels}, and {fate}")).hint(hint)
                }));
            }
        }
        if let Some(labels) =
            naming(&compared, |_, compared| compared.is_unsettable).filter(|_| !self.about_names)
        {
            self.about_names = true;
            let warning = Diagnostic::warning(format!(
                "the plugin cannot change `name` or `visible`, so Moodle keeps its own for {labels}"
            ));
            warnings.push(warning.hint("`route = \"forms\"` in mdl.toml keeps them in step"));
        }
        warnings
    }
}

fn naming(
    modules: &[(&String, &Comparison)],
    mut is_affected: impl FnMut(&str, &Comparison) -> bool,
) -> Option<String> {
    let labels: Vec<_> = modules
        .iter()
        .filter(|(label, compared)| is_affected(label, compared))
        .map(|(label, _)| label.as_str())
        .collect();
    (!labels.is_empty()).then(|| some_of(labels.into_iter().map(String::from), NAMES_IN_A_WARNING))
}
