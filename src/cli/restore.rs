//! `mdl restore`.

use mdl_base::config::Flags;
use mdl_base::paths;
use mdl_core::Attr;

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::sync::backup;
use crate::terminal;

/// List the backups of what pushes overwrote, or put one back into Moodle
///
/// Putting one back overwrites those texts and files in Moodle, after saving them as a new backup.
#[derive(clap::Args)]
pub struct Args {
    /// The backup to put back, as the list or a push names it
    backup: Option<String>,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::of(&[], flags)?;
        let (backups, problems) = backup::list(&course.config.root);
        report(&problems);
        let Some(wanted) = self.backup else {
            for backup in &backups {
                let parts = Attr::list(&backup.attrs());
                let title =
                    if backup.title.is_empty() { backup.target.to_string() } else { backup.title.clone() };
                terminal::result(format!(
                    "{:<30}  {title} ({parts}), overwritten by {}",
                    backup.id(),
                    backup.manifest
                ));
            }
            terminal::note(if backups.is_empty() {
                "there are no backups"
            } else {
                "`mdl restore BACKUP` puts one back"
            });
            return Ok(Exit::Done);
        };
        let backup = backup::find(&backups, &paths::file_name(wanted.as_ref()))?;
        let replaced = backup::restore_in(&course.syncer().await?, backup, &course.build()).await?.1;
        terminal::result(format!("{}: restored ({})", backup.target, Attr::list(&backup.attrs())));
        if let Some(name) = replaced {
            terminal::note(format!("what it replaced is in the backup {name}"));
        }
        Ok(Exit::Done)
    }
}
