//! `mdl check`.

use std::path::PathBuf;

use mdl_base::config::Flags;
use mdl_base::diagnostic::{Diagnostic, count, some_of};
use mdl_base::paths;
use serde_json::{Value, json};

use super::course::{CourseFolder, report};
use super::{Exit, Result, print_json};
use crate::compile::{accessibility, audit, external_links, left_out, quizzes, term};
use crate::terminal;

const NAMED: usize = 3;

/// List every problem in a course. Needs no Moodle and changes nothing
#[derive(clap::Args)]
pub struct Args {
    /// Manifests, sources or folders [default: the whole course]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Also list every file that is not sent, and why
    #[arg(long)]
    left_out: bool,
    /// Also try the links that lead out of the course
    #[arg(long)]
    links: bool,
    /// Also report what is a barrier to a screen reader or to poor sight
    #[arg(long)]
    accessibility: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self, flags: &Flags) -> Result {
        let (mut left_out, mut questions, mut generous) = (Vec::new(), Vec::new(), Vec::new());
        let built = CourseFolder::as_previewed(&self.paths, flags).and_then(|course| {
            if self.left_out {
                left_out = left_out::list(&course.build_all(), &course.config.build);
            }
            Ok((course.modules()?, course.config.calendar()))
        });
        let (modules, problems) = match built {
            Ok((build, calendar)) => {
                let barriers = build
                    .items()
                    .filter(|_| self.accessibility)
                    .flat_map(|item| accessibility::barriers(item.module));
                let problems = build
                    .diagnostics()
                    .into_iter()
                    .cloned()
                    .chain(audit::dead_fragments(&build))
                    .chain(term::problems(&build, &calendar))
                    .chain(barriers)
                    .chain(self.links.then(|| external_links::problems(&build)).into_iter().flatten());
                for item in build.items() {
                    questions
                        .extend(self.json.then(|| quizzes::understood(item.module)).into_iter().flatten());
                    generous.extend(quizzes::gives_answers_away(item.module).then(|| item.listed.label()));
                }
                (build.items().count(), problems.collect())
            }
            Err(error) => (0, vec![error]),
        };
        let errors = problems.iter().filter(|problem| problem.is_error()).count();
        let warnings = problems.len() - errors;
        if self.json {
            let diagnostics: Vec<_> = problems.iter().map(to_json).collect();
            let mut result = json!({ "modules": modules, "errors": errors, "warnings": warnings, "diagnostics": diagnostics });
            if !questions.is_empty() {
                result["questions"] = questions.into();
            }
            if self.left_out {
                result["left_out"] = left_out
                    .iter()
                    .map(|(path, reason)| json!({"file": paths::show(path), "reason": reason}))
                    .collect();
            }
            print_json(&result);
        } else {
            left_out.iter().for_each(|(path, reason)| {
                terminal::result(format!("{}: left out, since {reason}", paths::show(path)))
            });
            report(&problems);
            if !generous.is_empty() {
                terminal::note(format!(
                    "by default, Moodle shows the right answers of {} while attempts remain; `review: after closes` or `marks only` keeps them back, and `at once` says that it is meant",
                    some_of(generous.into_iter(), NAMED)
                ));
            }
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
