//! `mdl picker-plugin`.

use std::io::{Cursor, Write};
use std::path::PathBuf;

use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk;
use mdl_base::paths;
use zip::write::SimpleFileOptions;

use super::{Exit, Result};
use crate::terminal;

macro_rules! plugin_files {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("../../moodle-plugin/", $name)))),*] };
}

const FILES: [(&str, &str); 16] = plugin_files![
    "LICENSE",
    "callback.php",
    "chooser.php",
    "classes/inbox.php",
    "classes/privacy/provider.php",
    "classes/task/clean_up.php",
    "db/access.php",
    "db/tasks.php",
    "js/chooser.js",
    "js/chosen.js",
    "lang/en/repository_mdl.php",
    "lib.php",
    "pix/icon.svg",
    "templates/chooser.mustache",
    "templates/chosen.mustache",
    "version.php",
];

/// Write the zip of the plugin with which Moodle's file picker offers a course folder's files. Overwrites nothing
#[derive(clap::Args)]
pub struct Args {
    /// The file to write
    #[arg(default_value = "repository_mdl.zip")]
    file: PathBuf,
}

impl Args {
    pub fn run(self) -> Result {
        let path = paths::absolute(&self.file);
        disk::create(&path, &archive().map_err(|error| Diagnostic::io("write", &path, &error))?)?;
        terminal::result(format!("{}: created", paths::show(&path)));
        terminal::note(
            "An administrator installs it under Plugins, Install plugins, and enables it under Manage repositories.",
        );
        Ok(Exit::Done)
    }
}

fn archive() -> std::io::Result<Vec<u8>> {
    let (mut zip, options) = (zip::ZipWriter::new(Cursor::new(Vec::new())), SimpleFileOptions::default());
    zip.add_directory("mdl", options)?;
    for (name, content) in FILES {
        zip.start_file(format!("mdl/{name}"), options)?;
        zip.write_all(content.as_bytes())?;
    }
    Ok(zip.finish()?.into_inner())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_zip_has_every_file_of_the_plugin() {
        let dir = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("moodle-plugin");
        let mut zip = zip::ZipArchive::new(Cursor::new(archive().unwrap())).unwrap();
        let files: Vec<_> =
            ignore::Walk::new(&dir).flatten().filter(|entry| entry.path().is_file()).collect();
        assert_eq!(files.len(), FILES.len());
        for file in files {
            let packed = zip.by_name(&format!("mdl/{}", paths::relative(file.path(), &dir))).unwrap();
            assert_eq!(
                std::io::read_to_string(packed).unwrap(),
                std::fs::read_to_string(file.path()).unwrap()
            );
        }
    }
}
