//! What is wrong with a built module as a whole.

use mdl_base::config::BuildSettings;
use mdl_base::diagnostic::Diagnostic;
use mdl_content::audience::Audience;
use mdl_content::render::Trace;
use mdl_core::{Area, Attr, Kind};

use super::Module;

pub fn problems(module: &Module, settings: &BuildSettings) -> Vec<Diagnostic> {
    let (spec, mut problems) = (&module.spec, Vec::new());
    let counts_weeks = super::term::dates(spec).iter().any(|date| date.contains("week"));
    if !settings.needs_target() && (counts_weeks || spec.is_top) {
        let what = if counts_weeks { "a date in weeks" } else { "`section: top`" };
        problems.push(
            Diagnostic::error(format!("{what} needs a target")).hint("`mdl migrate` gives the course one"),
        );
    }
    problems.extend(super::term::problems_of(spec, settings));
    problems.extend(super::quizzes::problems(module));
    let is_new = spec.id.is_none() && settings.needs_target() && spec.diagnostics.is_empty() && !spec.draft;
    let lacks_file = spec.kind.row().required.contains(&Attr::Files(Area::Files))
        && spec.files.is_none()
        && spec.pdf.is_none();
    let lacking = [(spec.kind == Kind::URL && spec.setting("url").is_none(), "url"), (lacks_file, "file")];
    for (_, key) in lacking.into_iter().filter(|(lacks, _)| *lacks && is_new) {
        problems.push(
            Diagnostic::warning(format!("it has no `{key}`, so Moodle cannot create it"))
                .hint(format!("add `{key}`")),
        );
    }
    problems.into_iter().map(|problem| module.blame(problem)).collect()
}

/// Moodle takes no empty page, so students would keep the text that was last pushed.
pub fn nothing_public(module: &Module, trace: &Trace) -> Option<Diagnostic> {
    let (row, name) = (module.spec.kind.row(), module.spec.kind.name());
    let is_emptied = row.required.contains(&Attr::Text(row.main))
        && !trace.private.is_empty()
        && !module.diagnostics.iter().any(Diagnostic::is_leak)
        && module.audience < Audience::Teachers
        && module.text(row.main)?.text.trim().is_empty();
    let error = Diagnostic::leak(format!("all of this text is private, and Moodle takes no empty {name}"));
    is_emptied.then(|| module.blame(error.hint("write `draft: true` in its front matter")))
}
