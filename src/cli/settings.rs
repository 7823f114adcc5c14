//! `mdl settings`.

use mdl_base::config::Flags;
use mdl_base::diagnostic::Diagnostic;
use mdl_core::{CourseFilter, CourseId, Destination, Kind};
use mdl_moodle::FormField;
use serde_json::json;

use super::course::CourseFolder;
use super::{Exit, Result, print_json};
use crate::terminal;

const MOST_CHOICES_SHOWN: usize = 12;

/// List the fields that `settings` can give for a kind of activity, as this site has them. Changes nothing
#[derive(clap::Args)]
pub struct Args {
    /// Such as assign, forum or mod_hvp
    kind: String,
    /// The course to ask in [default: the target, or else the first of yours]
    #[arg(long, value_name = "ID", value_parser = super::id)]
    course: Option<u64>,
    /// Print JSON, with every choice
    #[arg(long)]
    json: bool,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let kind = Kind::named(self.kind.trim_start_matches("mod_"));
        let kind = kind.ok_or_else(|| {
            Diagnostic::error(format!("`{}` is no kind of activity", self.kind))
                .hint("write it as in `mdl settings assign`")
        })?;
        let mut folder = CourseFolder::here(flags)?;
        // Of two ways into the site, this takes the one that can read settings.
        folder.config.build.has_targets = true;
        let site = folder.site()?;
        let course = match self.course.map(CourseId).or(folder
            .config
            .target
            .ok()
            .flatten()
            .map(|target| target.course))
        {
            Some(course) => course,
            None => {
                site.courses(CourseFilter::Editable)
                    .await?
                    .first()
                    .ok_or_else(|| Diagnostic::error("you may edit no course"))?
                    .id
            }
        };
        let fields = site.form(Destination::New { course, section_number: 0 }, kind).await?.fields;
        if self.json {
            let to_json = |field: &FormField| {
                let choices: Vec<_> = field
                    .choices
                    .iter()
                    .map(|(value, label)| json!({"value": value, "label": label}))
                    .collect();
                json!({"name": field.setting.form_name, "label": field.label, "default": field.value, "choices": choices})
            };
            print_json(&fields.iter().map(to_json).collect::<Vec<_>>());
            return Ok(Exit::Done);
        }
        for field in &fields {
            let choices = (!field.choices.is_empty())
                .then(|| format!(": {}", field.describe_choices(MOST_CHOICES_SHOWN)));
            let entry = format!(
                "{}: {}",
                field.setting.form_name,
                if field.value.is_empty() { "\"\"" } else { &field.value }
            );
            terminal::result(format!("{entry:<44} # {}{}", field.label, choices.unwrap_or_default()));
        }
        Ok(Exit::Done)
    }
}
