//! `mdl adopt`.

use std::path::PathBuf;

use super::course::CourseFolder;
use super::{Exit, Result};
use crate::config::Flags;
use crate::diagnostic::Diagnostic;
use crate::terminal;

/// Say which section or activity of the target a file is, when a push cannot tell. Writes nothing to Moodle
#[derive(clap::Args)]
pub struct Args {
    /// The file, or a section's folder
    path: PathBuf,
    /// The id in Moodle, or `new` if it is none of those there
    #[arg(value_name = "ID|new")]
    id: String,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let id = (self.id != "new").then(|| super::id(&self.id)).transpose().map_err(Diagnostic::error)?;
        let course = CourseFolder::of(std::slice::from_ref(&self.path), flags)?;
        let (build, syncer) = (course.modules()?, course.syncer().await?);
        let item = course.only_module(&build)?;
        syncer.adopt(item, id).await?;
        let fate = id.map_or("the next push creates it".into(), |id| {
            format!("is {} {id} now; `mdl diff` shows how the two differ", item.module.spec.kind)
        });
        terminal::result(format!("{}: {fate}", item.listed.label()));
        Ok(Exit::Done)
    }
}
