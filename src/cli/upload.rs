//! `mdl upload`, the Python tool's way to write to Moodle.

use std::collections::VecDeque;
use std::path::PathBuf;

use mdl_base::config::{self, Flags, SiteUrl};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_content::source::Changes;
use mdl_core::PushMode;

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::Placed;
use crate::sync::{self, Note, Observer, Planned, Report, Status, Syncer};
use crate::terminal::{self, Progress};

/// Send manifests to Moodle unconditionally. Overwrites edits made there, without asking
///
/// Everything is checked before anything is written. `mdl push` is the careful way.
#[derive(clap::Args)]
pub struct Args {
    /// The manifests; their children count too
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Check every module's type and course in Moodle first (the default)
    #[arg(long)]
    verify: bool,
    /// Check only the modules that are written; with --dry-run, ask Moodle nothing
    #[arg(long, overrides_with = "verify")]
    no_verify: bool,
    /// Send only modules made of a file in this list, which has one path a line
    #[arg(long, value_name = "FILE")]
    changes: Option<PathBuf>,
    /// Write nothing
    #[arg(long, overrides_with = "no_dry_run")]
    dry_run: bool,
    /// Write to Moodle (the default)
    #[arg(long)]
    no_dry_run: bool,
}

const UNCHANGED: &str = "skipping because no modifications were found";

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::of(&self.files, flags)?;
        if course.config.build.needs_target() {
            return Err(Diagnostic::error(
                "`upload` goes by the ids in manifests, and this course has targets",
            )
            .hint("use `mdl push`"));
        }
        let site = (!self.no_verify || !self.dry_run).then(|| course.site()).transpose()?;
        let spare =
            site.as_ref().filter(|_| !self.dry_run).and_then(|site| spare_folder(&course, site.url()));
        let syncer =
            site.map(|site| Syncer::new(spare.as_ref().map_or(&course.config.root, |dir| dir.path()), site));
        let changes =
            self.changes.as_deref().map(|path| Changes::read(&paths::absolute(path))).transpose()?;
        let builder = course.build_named();
        let items: Vec<_> = builder.build().items().collect();
        let settings = course.config.root.join(config::FILE_NAME);
        let skip = |item: &Placed<'_>| match &changes {
            _ if item.module.spec.draft => Some("skipping because it is a draft"),
            Some(changes)
                if !builder.paths_read(item.module).chain([&*settings]).any(|path| changes.has(path)) =>
            {
                Some(UNCHANGED)
            }
            _ => None,
        };
        let skips: Vec<_> = items.iter().map(skip).collect();
        let mut problems = builder.build().outline.problems.clone();
        for (&item, skip) in items.iter().zip(&skips) {
            // A workflow may build only the files of what has changed.
            let eased = |problem: &Diagnostic| {
                if skip.is_some() && problem.is_missing_file() {
                    problem.clone().into_warning()
                } else {
                    problem.clone()
                }
            };
            problems.extend(item.diagnostics().map(eased).chain(lacks_id(item)));
        }
        let mut seen = std::collections::HashSet::new();
        if report(problems.iter().filter(|problem| seen.insert(*problem))) {
            return Ok(Exit::Failed);
        }
        let is_sent = |index: &usize| skips[*index].is_none() && !self.dry_run;
        let (sent, unsent): (Vec<_>, Vec<_>) =
            (0..items.len()).filter(|&index| items[index].error().is_none()).partition(is_sent);
        let pick = |indices: &[usize]| indices.iter().map(|&index| items[index]).collect::<Vec<_>>();
        let action = if self.dry_run { "performing a dry-run, upload is skipped" } else { "uploading..." };
        let line = |(item, skip): (&Placed<'_>, &Option<_>)| {
            format!("{}: {}", item.listed.label(), skip.unwrap_or(action))
        };
        let lines = items.iter().zip(&skips).map(line).enumerate().collect();
        let mut failed = false;
        if let Some(syncer) = syncer.as_ref().filter(|_| !self.no_verify) {
            let statuses = sync::dry_run(syncer, &pick(&unsent), PushMode::Upload).await?;
            report(&sync::warnings(
                statuses
                    .iter()
                    .zip(&unsent)
                    .filter(|(_, index)| skips[**index].is_none())
                    .map(|(status, _)| status),
            ));
            failed = has_errors(&statuses);
        }
        let chosen = &pick(&sent);
        let mut printer = Printer { chosen, sent: &sent, lines, progress: None, is_refused: failed, failed };
        if let Some(syncer) = syncer.filter(|_| !sent.is_empty()) {
            sync::push(&syncer, chosen, PushMode::Upload.into(), &mut printer).await?;
        }
        if !printer.is_refused {
            printer.lines.iter().for_each(|(_, line)| terminal::result(line));
        }
        Ok(Exit::failed_if(printer.failed || printer.is_refused))
    }
}

/// Prints each module's line when its turn has come.
struct Printer<'a> {
    chosen: &'a [Placed<'a>],
    /// For each of `chosen`, the number of its line.
    sent: &'a [usize],
    lines: VecDeque<(usize, String)>,
    progress: Option<Progress>,
    /// Whether nothing is written, since a check has failed.
    is_refused: bool,
    failed: bool,
}

impl Observer for Printer<'_> {
    fn approves(&mut self, planned: Planned<'_>) -> bool {
        self.is_refused |= has_errors(planned.statuses);
        !self.is_refused
    }

    fn note(&mut self, note: Note) {
        self.failed |= report(&note.problem);
    }

    fn compared(&mut self, statuses: &[Status]) {
        report(&sync::warnings(statuses));
        self.progress = Some(Progress::new("uploading", statuses.len()));
    }

    fn report(&mut self, index: usize, outcome: Report) {
        let due = self.lines.iter().take_while(|(line, _)| *line <= self.sent[index]).count();
        self.lines.drain(..due).for_each(|(_, line)| terminal::result(line));
        self.progress.iter().for_each(Progress::step);
        if let Report::Failed { error, .. } = outcome {
            self.failed |= report([&self.chosen[index].module.blame(error)]);
        }
    }
}

/// The Python tool writes nothing to disk, so a script may run it on a course that is read-only.
fn spare_folder(course: &CourseFolder, site: &SiteUrl) -> Option<tempfile::TempDir> {
    let error = sync::site_folder(&course.config.root, site).err()?;
    terminal::diagnostic(
        &error.into_warning().hint("the upload goes ahead, but keeps no state and no backups"),
    );
    tempfile::tempdir().ok()
}

fn lacks_id(item: Placed<'_>) -> Option<Diagnostic> {
    let spec = &item.module.spec;
    (spec.id.is_none() && !spec.draft && item.error().is_none()).then(|| {
        let error = Diagnostic::error(format!("`{}` has no `{}`", item.listed.label(), spec.kind.id_key()));
        item.module.blame(error.hint("add it, mark the module `draft: true`, or create it with `mdl push`"))
    })
}

fn has_errors(statuses: &[Status]) -> bool {
    report(statuses.iter().filter_map(|status| status.error.as_ref()))
}
