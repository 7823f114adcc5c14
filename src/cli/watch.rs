//! `mdl watch`.

use std::path::PathBuf;

use mdl_base::config::Flags;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;

use super::{Exit, Result};
use crate::daemon::{self, Options};

/// Preview a course on localhost as you edit it. Writes to Moodle only when told to, or with --push
#[derive(clap::Args)]
pub struct Args {
    /// The course folder, or a part of it
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Push each module when you save it. Edits made in Moodle are held, not overwritten
    #[arg(long, overrides_with = "no_push")]
    push: bool,
    /// Do not push on save, whatever mdl.toml says
    #[arg(long)]
    no_push: bool,
    /// The preview's port; 0 picks any free one [default: 4040, or the next free one]
    #[arg(long)]
    port: Option<u16>,
    /// Open the preview in your browser
    #[arg(long)]
    open: bool,
    /// Look for changes by polling alone
    #[arg(long)]
    poll: bool,
}

impl Args {
    pub fn run(self, flags: &Flags) -> Result {
        let dir = paths::real(&paths::absolute(&self.dir));
        if !dir.is_dir() {
            let error = Diagnostic::error(format!("`{}` is not a folder", self.dir.display()));
            return Err(error.hint("name the course's folder; `mdl init DIR` makes one"));
        }
        let dir = mdl_content::source::course_in(&dir);
        let push = (self.push || self.no_push).then_some(self.push);
        daemon::run(&Options {
            dir,
            flags: flags.clone(),
            push,
            port: self.port,
            open: self.open,
            poll: self.poll,
        })?;
        Ok(Exit::Done)
    }
}
