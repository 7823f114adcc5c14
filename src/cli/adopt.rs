//! `mdl adopt`.

use std::io::IsTerminal;
use std::path::PathBuf;

use mdl_base::config::Flags;
use mdl_base::diagnostic::Diagnostic;
use mdl_core::identity::{Doubt, Identity};

use super::course::CourseFolder;
use super::{Exit, Result};
use crate::compile::Placed;
use crate::daemon;
use crate::sync::Syncer;
use crate::terminal;

/// Say which section or activity of the target a file is, when a push cannot tell. Writes nothing to Moodle
#[derive(clap::Args)]
pub struct Args {
    /// The file, or a section's folder
    path: PathBuf,
    /// The id in Moodle, or `new` if it is none of those there
    #[arg(value_name = "ID|new")]
    id: String,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let id = (self.id != "new").then(|| super::id(&self.id)).transpose().map_err(Diagnostic::error)?;
        let course = CourseFolder::of(std::slice::from_ref(&self.path), flags)?;
        let (build, syncer) = (course.modules()?, course.syncer().await?);
        let item = course.only_module(&build)?;
        syncer.adopt(item, id).await?;
        let fate = id.map_or("the next push creates it".into(), |id| {
            format!("is {} {id} now; `mdl diff` shows how the two differ", item.module.spec.kind)
        });
        terminal::result(format!("{}: {fate}", item.listed.label()));
        Ok(Exit::Done)
    }
}

/// In a terminal, asks which activity each of `items` is that a push would hold for that.
pub async fn ask_about_held(syncer: &Syncer, items: &[Placed<'_>]) -> Result<()> {
    if !std::io::stdin().is_terminal() || !std::io::stderr().is_terminal() {
        return Ok(());
    }
    for item in items.iter().filter(|item| !item.is_draft() && item.error().is_none()) {
        // An answer may settle those that follow.
        let Some(survey) = syncer.survey(item.build).await? else { break };
        let (label, name) = (item.listed.label(), item.module.spec.name.as_deref().unwrap_or_default());
        let candidates = match survey.identity(&item.module.address) {
            Some(Identity::Unclear(Doubt::MayBe(candidates))) => {
                terminal::note(format!("Which activity is {label} (\"{name}\")?"));
                &candidates[..candidates.len().min(9)]
            }
            Some(Identity::Unclear(Doubt::WasPart)) => {
                terminal::note(format!(
                    "{label} went with another file, or was private. Is it for students now?"
                ));
                &[]
            }
            _ => continue,
        };
        for ((id, name), key) in candidates.iter().zip(1..) {
            let file = survey.former_address(*id).map(|address| format!(", which was {address}"));
            terminal::note(format!(
                "  {key}  \"{name}\" ({id}{}), with what students have done in it",
                file.unwrap_or_default()
            ));
        }
        terminal::note("  n  a new activity\n  any other key holds it for now");
        let key = daemon::one_key().map(|key| key.to_ascii_lowercase());
        let chosen = key.and_then(|key| candidates.get(usize::from(key.checked_sub(b'1')?)));
        if chosen.is_some() || key == Some(b'n') {
            syncer.adopt(*item, chosen.map(|(id, _)| id.number())).await?;
        }
    }
    Ok(())
}
