//! `mdl status` and `mdl diff`.

use std::path::PathBuf;

use mdl_base::config::Flags;
use mdl_core::{Attr, State};
use serde_json::json;

use super::course::{CourseFolder, report};
use super::{Exit, Result, check, print_json};
use crate::sync;
use crate::terminal;

/// Show where each module stands: here, as last pushed, and in Moodle. Writes nothing to Moodle
#[derive(clap::Args)]
pub struct Args {
    /// Manifests, sources or folders [default: the whole course]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Read every module, even those that Moodle says have not changed
    #[arg(long)]
    full: bool,
}

/// Show how texts and files here differ from those in Moodle. Writes nothing to Moodle
#[derive(clap::Args)]
pub struct Diff {
    /// Manifests, sources or folders [default: the whole course]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::of(&self.paths, flags)?;
        let (build, mut syncer) = (course.modules()?, course.syncer().await?);
        (syncer.reads_all, syncer.is_read_only) = (self.full, true);
        let items: Vec<_> = build.items().collect();
        let mut statuses = sync::status(&syncer, &items).await?;
        sync::warn_of_deadlines(&syncer, &items, &mut statuses).await;
        let exposed = sync::exposure_notes(&syncer, &build).await;
        syncer.site.tidy().await;
        let mut notes = sync::structure_notes(&syncer, &items);
        notes.extend(exposed);
        if self.json {
            let words = |attrs: &[Attr]| attrs.iter().map(Attr::to_string).collect::<Vec<_>>();
            let modules = items.iter().zip(&statuses).map(|(item, status)| {
                json!({
                    "path": status.label,
                    "mod": item.module.spec.kind,
                    "id": status.id.map(|id| id.number()),
                    "state": status.state.words(),
                    "changes": words(&status.changes()),
                    "unchecked": words(&status.unchecked()),
                    "error": status.error.as_ref().map(check::to_json),
                })
            });
            let others = notes
                .iter()
                .map(|note| json!({"path": note.label, "state": note.kind.words(), "note": note.words}));
            print_json(&modules.chain(others).collect::<Vec<_>>());
        } else {
            for status in &statuses {
                let unchecked = Some(status.unchecked())
                    .filter(|attrs| !attrs.is_empty())
                    .map(|attrs| format!(" (unchecked: {})", Attr::list(&attrs)));
                terminal::result(format!(
                    "{:<17}  {}{}{}",
                    status.state.words(),
                    status.label,
                    unchecked.unwrap_or_default(),
                    status.lag().map(|lag| format!(": {lag}")).unwrap_or_default()
                ));
                status.new_keys().iter().for_each(|line| terminal::note(format!("{}: {line}", status.label)));
            }
            notes.iter().for_each(|note| {
                terminal::result(format!("{:<17}  {}: {}", note.kind.words(), note.label, note.words))
            });
        }
        let errors = statuses.iter().filter_map(|status| status.error.as_ref());
        Ok(Exit::failed_if(report(
            build.outline.problems.iter().chain(errors).chain(&sync::warnings(&statuses)),
        )))
    }
}

impl Diff {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::of(&self.paths, flags)?;
        let (build, syncer) = (course.modules()?, course.syncer().await?);
        let statuses = sync::status(&syncer, &build.items().collect::<Vec<_>>()).await?;
        for status in &statuses {
            sync::diff(&syncer, status).await?.lines().for_each(terminal::result);
            if status.state == State::InSync && !status.unchecked().is_empty() {
                terminal::note(format!("{}: unchecked: {}", status.label, Attr::list(&status.unchecked())));
            }
        }
        syncer.site.tidy().await;
        let errors = statuses.iter().filter_map(|status| status.error.as_ref());
        Ok(Exit::failed_if(report(build.outline.problems.iter().chain(errors))))
    }
}
