//! `mdl print`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use mdl_base::config::Flags;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_content::render::print::is_printed;

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::terminal;

/// Make PDFs: exam papers with their keys of a quiz, a handout of a text, and a reader of a folder
#[derive(clap::Args)]
pub struct Args {
    /// Quizzes, texts or folders
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// How many versions of a quiz, each with its own order, variants and draws
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=26))]
    versions: u8,
    /// The folder for the PDFs
    #[arg(long, value_name = "DIR", default_value = ".")]
    output: PathBuf,
}

impl Args {
    pub fn run(self, flags: &Flags) -> Result {
        let (course, mut written, mut has_failed) =
            (CourseFolder::as_previewed(&self.paths, flags)?, HashSet::new(), false);
        for path in &course.paths {
            let printed = crate::print::print(&course.config, &paths::absolute(path), self.versions.into());
            let outcome = printed.and_then(|printed| {
                report(&printed.warnings);
                printed.pdfs.iter().try_for_each(|(name, pdf)| self.write(name, pdf, &mut written))
            });
            has_failed |= report(outcome.as_ref().err());
            report(outcome.ok().and_then(|()| self.left_over(path, &written)).as_ref());
        }
        Ok(Exit::failed_if(has_failed))
    }

    /// An earlier run may have printed other versions, from another state of the file.
    fn left_over(&self, source: &Path, written: &HashSet<PathBuf>) -> Option<Diagnostic> {
        let stem = source.file_stem()?.to_string_lossy();
        let letters = ('A'..='Z').map(|letter| format!("-{letter}")).chain([String::new()]);
        let mut all =
            letters.map(|letter| paths::absolute(&self.output.join(format!("{stem}{letter}-key.pdf"))));
        let old = all.find(|path| !written.contains(path) && is_printed(path))?;
        let warning = Diagnostic::warning(format!("`{}` is from an earlier run", paths::show(&old)));
        Some(warning.hint("keep it only if its paper was handed out"))
    }

    /// It replaces only what an earlier run has printed.
    fn write(&self, name: &str, pdf: &[u8], written: &mut HashSet<PathBuf>) -> Result<()> {
        let path = paths::absolute(&self.output.join(name));
        if path.symlink_metadata().is_ok() && !is_printed(&path) || !written.insert(path.clone()) {
            let error = Diagnostic::error(format!(
                "`{}` is there already, and is another document",
                paths::show(&path)
            ));
            return Err(error.hint("choose another folder with `--output`"));
        }
        let done = std::fs::create_dir_all(&self.output).and_then(|()| std::fs::write(&path, pdf));
        done.map_err(|error| Diagnostic::io("write", &path, &error))?;
        terminal::result(paths::show(&path));
        Ok(())
    }
}
