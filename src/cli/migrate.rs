//! `mdl migrate`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use mdl_base::config::{self, Flags, NewTarget};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{self, Loader};
use mdl_base::names;
use mdl_base::paths;
use mdl_content::source::edit;
use mdl_core::{CourseId, Kind, PushMode};

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::Build;
use crate::sync::{self, Syncer};
use crate::terminal;

/// Move the ids out of a course's manifests, into a target, so that the files can feed any course
///
/// Adds a hidden page with mdl's record to the course in Moodle, and changes nothing else there.
#[derive(clap::Args)]
pub struct Args {
    /// The course folder [default: the course you are in]
    dir: Option<PathBuf>,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let name = flags.target.clone();
        let mut course = CourseFolder::of(self.dir.as_slice(), flags)?;
        let root = course.config.root.clone();
        if !course.config.build.has_targets {
            course.config.build.has_targets = true;
            let site = course.site()?;
            course.config.build.has_targets = false;
            if !site.abilities().creates {
                return Err(Diagnostic::error(format!(
                    "{} cannot store the record in the course",
                    site.abilities().name
                ))
                .hint(format!("run `mdl login`, and use {}", site.abilities().alternative)));
            }
            let syncer = Syncer::new(&root, site);
            let id = only_course(&syncer, &course.build_all()).await?;
            let name = config::add_target(
                &root,
                &NewTarget { name, site: syncer.site.url().clone(), course: id, start: None },
                false,
            )?;
            terminal::result(format!(
                "{}: has the target `{name}` now, which is course {id}",
                config::FILE_NAME
            ));
        }
        let course = CourseFolder::around(&root, flags)?;
        let (build, syncer) = (course.modules()?, course.syncer().await?);
        let items: Vec<_> = build.items().collect();
        let statuses = sync::dry_run(&syncer, &items, PushMode::Careful).await?;
        if report(
            build.outline.problems.iter().chain(statuses.iter().filter_map(|status| status.error.as_ref())),
        ) {
            return Ok(Exit::Failed);
        }
        // The ids leave the files only once the course has them.
        syncer.start_record(&build).await?;
        let top = syncer.survey(&build).await?.and_then(|survey| survey.tree.top()).map(|id| id.number());
        let copies = sync::backup::new_folder(&syncer, chrono::Utc::now(), "migrate-local");
        let with_ids: BTreeSet<_> = items
            .iter()
            .filter(|item| item.module.spec.id.is_some())
            .map(|item| &item.module.key.path)
            .collect();
        with_ids.into_iter().try_for_each(|path| remove_ids(path, top, &root, &copies))?;
        let after = course.build();
        for item in after.items().filter(|item| item.module.spec.id.is_some()) {
            let key = if item.module.spec.kind == Kind::SECTION { "section" } else { "cmid" };
            let warning = Diagnostic::warning(format!(
                "`{key}` cannot be taken out of this file safely, so it fits only this target"
            ));
            report([&item.module.blame(warning.hint(format!("remove `{key}` and `course` yourself")))]);
        }
        syncer.survey(&after).await?;
        for note in sync::structure_notes(&syncer, &after.items().collect::<Vec<_>>()) {
            terminal::result(format!("{}: {}", note.label, note.words));
        }
        if copies.exists() {
            terminal::note(format!("what was there before is in {}", paths::show(&copies)));
        }
        Ok(Exit::Done)
    }
}

async fn only_course(syncer: &Syncer, build: &Build) -> Result<CourseId> {
    let statuses = sync::status(syncer, &build.items().collect::<Vec<_>>()).await?;
    if let Some(error) = statuses.iter().find_map(|status| status.error.clone()) {
        return Err(error);
    }
    let courses: BTreeSet<_> =
        statuses.iter().filter_map(|status| status.comparison.as_ref()?.found.course).collect();
    match courses.into_iter().collect::<Vec<_>>()[..] {
        [course] => Ok(course),
        [] => Err(Diagnostic::error("no manifest has an id")
            .hint("`mdl init --course ID` adds a target to such a course")),
        [first, second, ..] => Err(Diagnostic::error(format!(
            "the manifests belong to several courses, such as {first} and {second}"
        ))
        .hint("give each course a folder with its own mdl.toml")),
    }
}

/// Leaves a Typst document alone, and a file that is not plain UTF-8.
fn remove_ids(path: &Path, top: Option<u64>, root: &Path, copies: &Path) -> Result<()> {
    let bytes = Loader::default().bytes(path, disk::MAX_SOURCE_BYTES)?;
    let Some(text) = str::from_utf8(&bytes).ok().filter(|_| paths::extension(path) != "typ") else {
        return Ok(());
    };
    let (mark, text) = text.split_at(text.len() - text.trim_start_matches('\u{feff}').len());
    let edited = mark.to_owned() + &edit::without_ids(path, text, top);
    if edited.as_bytes() != bytes {
        disk::create(&copies.join(names::safe_path(&paths::relative(path, root))), &bytes)?;
        disk::replace(path, edited.as_bytes())?;
        terminal::result(format!("{}: has no ids now", paths::show(path)));
    }
    Ok(())
}
