//! `mdl init`.

use std::path::PathBuf;

use super::{Exit, Result};
use crate::disk;
use crate::paths;
use crate::terminal;

const STARTER: [(&str, &str); 4] = [
    ("mdl.toml", include_str!("../../static/starter/mdl.toml")),
    ("week-1/section.md", include_str!("../../static/starter/section.md")),
    ("week-1/welcome.md", include_str!("../../static/starter/welcome.md")),
    (".gitignore", ".env\n"),
];

/// Start a course that previews at once. Overwrites nothing
#[derive(clap::Args)]
pub struct Args {
    /// The course folder
    #[arg(default_value = ".")]
    dir: PathBuf,
}

impl Args {
    pub fn run(self) -> Result {
        let dir = paths::absolute(&self.dir);
        for (name, content) in STARTER {
            let path = dir.join(name);
            if path.symlink_metadata().is_ok() {
                terminal::result(format!("{}: exists, and is left as it is", paths::show(&path)));
            } else {
                disk::create(&path, content.as_bytes())?;
                terminal::result(format!("{}: created", paths::show(&path)));
            }
        }
        terminal::note(format!("\nNext: mdl watch --open {}", paths::show(&dir)));
        Ok(Exit::Done)
    }
}
