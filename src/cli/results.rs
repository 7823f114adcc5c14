//! `mdl results`.

use std::path::PathBuf;

use mdl_base::config::Flags;
use mdl_base::diagnostic::Diagnostic;

use super::course::{CourseFolder, report};
use super::{Exit, Result, print_json};
use crate::{sync, terminal};

/// Show how students did on each question of the quizzes. Reads only totals, and writes nothing to Moodle
#[derive(clap::Args)]
pub struct Args {
    /// Quizzes or folders [default: the whole course]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::of(&self.paths, flags)?;
        let (build, mut syncer) = (course.modules()?, course.syncer().await?);
        syncer.is_read_only = true;
        let (mut results, mut problems) = (Vec::new(), Vec::<Diagnostic>::new());
        for item in build.items().filter(|item| !item.is_draft()) {
            match sync::results(&syncer, item).await {
                Ok(own) => results.extend(own),
                Err(error) if error.is_general() => return Err(error.into()),
                Err(error) => problems.push(error.into()),
            }
        }
        if self.json {
            print_json(&results);
        } else if results.is_empty() && problems.is_empty() {
            terminal::result("there is no quiz with questions");
        } else {
            results
                .iter()
                .flat_map(|own| Vec::from_iter(own.to_string().lines().map(String::from)))
                .for_each(terminal::result);
        }
        Ok(Exit::failed_if(report(&problems)))
    }
}
