//! `mdl courses`, `mdl contents` and `mdl module`. Their lines are those of the Python tool.

use mdl_base::config::Flags;
use mdl_core::{CourseFilter, CourseId, ModuleId};

use super::course::CourseFolder;
use super::{Exit, Result, print_json};
use crate::terminal;

/// List your courses in Moodle
#[derive(clap::Args)]
pub struct Courses {
    /// Which courses to list
    #[arg(long, value_enum, default_value = "editable")]
    filter: Filter,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Filter {
    /// Every course you are enrolled in
    Enrolled,
    /// The courses whose activities you may edit
    Editable,
}

/// List a course's sections and modules, with their ids
#[derive(clap::Args)]
pub struct Contents {
    /// The course's id, as `mdl courses` shows it
    #[arg(value_parser = super::id)]
    course: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Show a module's name, type and course
#[derive(clap::Args)]
pub struct Module {
    /// The module's id, as `mdl contents` shows it
    #[arg(value_parser = super::id)]
    cmid: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Courses {
    pub async fn run(self, flags: &Flags) -> Result {
        let filter = match self.filter {
            Filter::Enrolled => CourseFilter::Enrolled,
            Filter::Editable => CourseFilter::Editable,
        };
        let courses = CourseFolder::here(flags)?.site()?.courses(filter).await?;
        if self.json {
            print_json(&courses);
        } else {
            courses
                .iter()
                .for_each(|course| terminal::result(format!("- {} (ID={})", course.name, course.id)));
        }
        Ok(Exit::Done)
    }
}

impl Contents {
    pub async fn run(self, flags: &Flags) -> Result {
        let sections = CourseFolder::here(flags)?.site()?.contents(CourseId(self.course)).await?;
        if self.json {
            print_json(&sections);
            return Ok(Exit::Done);
        }
        for section in sections {
            terminal::result(format!(
                "- {}: {} (ID={}){}",
                section.number,
                section.name,
                section.id,
                hidden(section.visible)
            ));
            for module in section.modules {
                terminal::result(format!(
                    "  - {} (mod_{}, ID={}){}",
                    module.name,
                    module.modname,
                    module.id,
                    hidden(module.visible)
                ));
            }
        }
        Ok(Exit::Done)
    }
}

impl Module {
    pub async fn run(self, flags: &Flags) -> Result {
        let module = CourseFolder::here(flags)?.site()?.module(ModuleId(self.cmid)).await?;
        if self.json {
            print_json(&module);
        } else {
            let (name, suffix) = (&module.name, hidden(module.visible));
            terminal::result(format!(
                "{name} (mod_{}, ID={}, in course {}){suffix}",
                module.modname, module.id, module.course
            ));
        }
        Ok(Exit::Done)
    }
}

fn hidden(visible: bool) -> &'static str {
    if visible { "" } else { " (hidden)" }
}
