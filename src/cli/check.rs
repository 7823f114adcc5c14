//! `mdl check`.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::course::{CourseFolder, report};
use super::{Exit, Result, print_json};
use crate::config::Flags;
use crate::diagnostic::{Diagnostic, count};
use crate::paths;
use crate::terminal;

/// List every problem in a course. Needs no Moodle and changes nothing
#[derive(clap::Args)]
pub struct Args {
    /// Manifests, sources or folders [default: the whole course]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self, flags: &Flags) -> Result {
        let (modules, problems) =
            match CourseFolder::of(&self.paths, flags).and_then(|course| course.modules()) {
                Ok(build) => (build.modules.len(), build.diagnostics().into_iter().cloned().collect()),
                Err(error) => (0, vec![error]),
            };
        let errors = problems.iter().filter(|problem| problem.is_error()).count();
        let warnings = problems.len() - errors;
        if self.json {
            let diagnostics: Vec<_> = problems.iter().map(to_json).collect();
            print_json(
                &json!({ "modules": modules, "errors": errors, "warnings": warnings, "diagnostics": diagnostics }),
            );
        } else {
            report(&problems);
            terminal::result(format!(
                "{}, {}, {}",
                count(modules, "module"),
                count(errors, "error"),
                count(warnings, "warning")
            ));
        }
        Ok(Exit::failed_if(errors > 0 || (self.strict && warnings > 0)))
    }
}

pub fn to_json(diagnostic: &Diagnostic) -> Value {
    let place = diagnostic.place.as_ref();
    json!({
        "severity": diagnostic.severity.word(),
        "message": diagnostic.message,
        "hint": diagnostic.hint,
        "file": place.map(|place| paths::show(&place.path)),
        "line": place.map(|place| place.line),
        "column": place.map(|place| place.column),
    })
}
