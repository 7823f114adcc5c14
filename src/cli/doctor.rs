//! `mdl doctor`.

use std::path::PathBuf;

use mdl_base::config::Flags;
use mdl_base::diagnostic::{Diagnostic, count, size};
use mdl_core::{CourseFilter, PushMode};
use mdl_moodle::Finding;

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::Build;
use crate::sync::{self, Syncer};
use crate::terminal;

/// Check the connection, your rights and each module's target. Changes nothing
#[derive(clap::Args)]
pub struct Args {
    /// The course folder [default: the course you are in]
    dir: Option<PathBuf>,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::of(self.dir.as_slice(), flags)?;
        let credentials = course.credentials()?;
        line("address", &credentials.site);
        let syncer = Syncer::of(&course.config, credentials.connect(mdl_content::render::stored_text)?)?;
        let mut failed = false;
        let mut tell = |finding| match finding {
            Finding::Fact(topic, fact) => line(topic, fact),
            Finding::Problem(problem) => failed |= report([&problem]),
        };
        syncer.site.examine(&mut tell).await?;
        let courses = syncer.site.courses(CourseFilter::Editable).await?;
        line("credentials", format!("accepted; you may edit {}", count(courses.len(), "course")));
        let limit = syncer.site.upload_limit(courses.first().map(|course| course.id)).await?;
        line(
            "upload limit",
            limit.map_or("unchecked; these credentials cannot ask for it".into(), |bytes| {
                format!("{} a file", size(bytes))
            }),
        );
        let build = course.build();
        let items: Vec<_> = build.items().collect();
        let statuses = sync::dry_run(&syncer, &items, PushMode::Upload).await?;
        syncer.site.tidy().await;
        let errors: Vec<_> = statuses.iter().filter_map(|status| status.error.as_ref()).collect();
        let found = statuses.iter().filter(|status| status.name_in_moodle().is_some()).count();
        line(
            "targets",
            format!(
                "{found} of {} found in Moodle, {}",
                count(items.len(), "module"),
                count(errors.len(), "error")
            ),
        );
        failed |= report(
            build
                .outline
                .problems
                .iter()
                .chain(errors)
                .chain(&too_large(&build, limit))
                .chain(&sync::warnings(&statuses)),
        );
        Ok(Exit::failed_if(failed))
    }
}

fn too_large(build: &Build, limit: Option<u64>) -> Vec<Diagnostic> {
    let files = build.modules.iter().flat_map(|module| module.attachments().map(move |file| (module, file)));
    let over = files.filter(|(_, file)| limit.is_some_and(|limit| file.content.size() > limit));
    over.map(|(module, file)| {
        let error = Diagnostic::error(format!(
            "at {}, `{}` is over the upload limit",
            size(file.content.size()),
            file.name
        ));
        module.blame(error.hint("make it smaller, or ask an administrator to raise the limit"))
    })
    .collect()
}

fn line(what: &str, result: impl std::fmt::Display) {
    terminal::result(format!("{:<14}{result}", format!("{what}:")));
}
