//! `mdl pull`.

use std::path::PathBuf;

use mdl_base::config::{Flags, Layout};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_core::{CourseId, Side};

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::Placed;
use crate::sync;
use crate::sync::pull::{self, Event};
use crate::terminal::{self, Progress};

/// Turn a course in Moodle into manifests, sources and files. Overwrites nothing, except with --only or --merge
#[derive(clap::Args)]
pub struct Args {
    /// The course's id, as `mdl courses` shows it
    #[arg(required_unless_present_any = ["only", "merge"], value_parser = super::id)]
    course: Option<u64>,
    /// The folder to write to
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Convert HTML to Markdown where nothing is lost
    #[arg(long)]
    markdown: bool,
    /// Convert to Markdown even what is pasted from Word: keep its words, links, images and tables, and drop its styling
    #[arg(long, conflicts_with_all = ["only", "merge"])]
    tidy: bool,
    /// How to lay the files out [default: as the folder has them, or else manifests]
    #[arg(long, value_enum, conflicts_with_all = ["only", "merge"])]
    layout: Option<Layout>,
    /// Overwrite this one module's files with Moodle's side, keeping a copy of them under .mdl/
    #[arg(long, value_name = "PATH", conflicts_with = "markdown")]
    only: Option<PathBuf>,
    /// Merge edits made in Moodle into these modules' files, keeping a copy of them under .mdl/ [default: the whole course]
    #[arg(long, value_name = "PATH", num_args = 0.., conflicts_with_all = ["markdown", "course"])]
    merge: Option<Vec<PathBuf>>,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        if let Some(paths) = self.merge {
            return merge(paths.into_iter().chain(self.only).collect(), flags).await;
        }
        match (self.only, self.course) {
            (Some(path), _) => take_theirs(path, flags).await,
            (None, id) => {
                let dir = paths::real(&paths::absolute(&self.dir));
                if dir.exists() && !dir.is_dir() {
                    return Err(Diagnostic::error(format!("`{}` is not a folder", paths::show(&dir))));
                }
                let nearest = dir.ancestors().find(|dir| dir.is_dir()).unwrap_or(&dir);
                let mut around = CourseFolder::around(nearest, flags)?;
                let layout = self.layout.unwrap_or(around.config.build.layout);
                // Of two ways into the site, this takes the one that can read settings.
                around.config.build.has_targets |= layout == Layout::Folders;
                let site = around.site()?;
                let mut progress = None;
                let mut failed = false;
                let tell = |event| match event {
                    Event::Listed(steps) => progress = Some(Progress::new("pulling", steps)),
                    Event::Done(line) => {
                        progress.iter().for_each(Progress::step);
                        terminal::result(line);
                    }
                    Event::Problem(problem) => failed |= report([&problem]),
                };
                let wanted = pull::Request {
                    course: CourseId(id.unwrap_or_default()),
                    dir: &dir,
                    markdown: self.markdown || self.tidy,
                    tidy: self.tidy,
                    flags,
                };
                match layout {
                    Layout::Manifests => pull::course(site, &wanted, tell).await?,
                    Layout::Folders => pull::into_folders(site, &wanted, tell).await?,
                }
                Ok(Exit::failed_if(failed))
            }
        }
    }
}

async fn take_theirs(path: PathBuf, flags: &Flags) -> Result {
    let course = CourseFolder::of(std::slice::from_ref(&path), flags)?;
    let (build, mut syncer) = (course.modules()?, course.syncer().await?);
    syncer.reads_all = true;
    let has_errors = report(&build.outline.problems);
    let item = match course.only_module(&build) {
        Err(_) if has_errors => return Ok(Exit::Failed),
        item => item?,
    };
    match pull::take_theirs(&syncer, item, &course.config.build, || course.build_all()).await? {
        None => terminal::result(format!("{}: in sync already", item.listed.label())),
        Some(taken) => tell_written(&course, item, "took Moodle's side", &taken),
    }
    syncer.site.tidy().await;
    Ok(Exit::Done)
}

async fn merge(paths: Vec<PathBuf>, flags: &Flags) -> Result {
    let course = CourseFolder::of(&paths, flags)?;
    let (build, mut syncer) = (course.modules()?, course.syncer().await?);
    syncer.reads_all = true;
    let items: Vec<_> = build.items().collect();
    let statuses = sync::status(&syncer, &items).await?;
    let errors = statuses.iter().filter_map(|status| status.error.as_ref());
    let (mut failed, mut is_idle) = (report(build.outline.problems.iter().chain(errors)), true);
    for (&item, status) in items.iter().zip(&statuses) {
        let Some(comparison) = &status.comparison else { continue };
        if comparison.changes.values().all(|side| *side == Side::Here) && !comparison.saved_unseen {
            continue;
        }
        is_idle = false;
        match pull::merge(&syncer, item, &course.config.build, || course.build_all()).await {
            Ok((taken, problems)) => {
                if !taken.written.is_empty() {
                    tell_written(&course, item, "merged Moodle's side", &taken);
                }
                failed |= report(&problems);
            }
            Err(error) if error.is_general() => return Err(error.into()),
            Err(error) => failed |= report([&item.module.blame(error.into())]),
        }
    }
    syncer.site.tidy().await;
    if is_idle && !failed {
        terminal::result("nothing to merge");
    }
    Ok(Exit::failed_if(failed))
}

fn tell_written(course: &CourseFolder, item: Placed<'_>, action: &str, taken: &pull::Taken) {
    let label = item.listed.label();
    let written: Vec<_> = taken.written.iter().map(|path| paths::show(path)).collect();
    terminal::result(format!("{label}: {action}, and wrote {}", written.join(", ")));
    if taken.copies.exists() {
        terminal::note(format!("what was there before is in {}", paths::show(&taken.copies)));
    }
    let build = (!item.module.shown.is_empty()).then(|| course.build_all());
    let Some(now) = build.as_ref().and_then(|build| build.find(&item.module.key)) else { return };
    for path in item.module.shown.iter().filter(|path| !now.module.shown.contains(path)) {
        let warning = Diagnostic::warning(format!(
            "`{label}` now has Moodle's words in place of `{}`, and no longer follows that file",
            paths::show(path)
        ));
        terminal::diagnostic(&warning.hint("to embed it again, make the edit there"));
    }
}
