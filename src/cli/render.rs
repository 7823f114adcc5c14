//! `mdl render`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use mdl_base::config::Flags;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_core::{Abilities, Field};
use mdl_moodle::Credentials;

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::Placed;
use crate::sync;
use crate::terminal;

/// Print a text exactly as it would be sent. Needs no Moodle and changes nothing
#[derive(clap::Args)]
pub struct Args {
    /// A manifest, or a source that a manifest names
    file: PathBuf,
    /// The text to print [default: the one that FILE is the source of, else the main one]
    #[arg(long, value_name = "NAME", value_parser = field_names())]
    field: Option<Field>,
}

impl Args {
    pub fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::as_previewed(std::slice::from_ref(&self.file), flags)?;
        let (named, path) = (course.build_named(), paths::real(&paths::absolute(&self.file)));
        let is_manifest = |item: &Placed<'_>| {
            item.module.key.inline.is_empty() && paths::real(&item.module.key.path) == path
        };
        let build =
            if !course.config.build.needs_target() && named.build().items().any(|item| is_manifest(&item)) {
                named.build().clone()
            } else {
                course.build()
            };
        let field_of = |item: &Placed<'_>| {
            let texts = item
                .module
                .spec
                .texts
                .iter()
                .filter_map(|(field, text)| Some((*field, text.source.as_ref()?)));
            let mut sources = texts
                .map(|(field, source)| (field, paths::real(&item.module.manifest.dir().join(&source.text))));
            sources.find(|(_, source)| *source == path).map(|(field, _)| field)
        };
        let Some(item) =
            build.items().find(is_manifest).or_else(|| build.items().find(|item| field_of(item).is_some()))
        else {
            if report(&build.outline.problems) {
                return Ok(Exit::Failed);
            }
            return Err(Diagnostic::error(format!("`{}` has no text of its own", self.file.display()))
                .hint("name a module's manifest or source"));
        };
        if report(&item.module.diagnostics) {
            return Ok(Exit::Failed);
        }
        let (module, main) = (item.module, item.module.spec.kind.row().main);
        let given: Vec<_> = module.texts.iter().map(|(field, _)| *field).collect();
        let default = field_of(&item)
            .filter(|_| !is_manifest(&item))
            .or(given.first().copied().filter(|_| !given.contains(&main)));
        let field = self.field.or(default).unwrap_or(main);
        let text = module.text(field).ok_or_else(|| {
            let error = Diagnostic::error(format!("`{}` gives no `{field}`", item.listed.label()));
            if given.is_empty() {
                error
            } else {
                error.hint(format!(
                    "it gives `{}`",
                    given.iter().map(|field| field.key()).collect::<Vec<_>>().join("`, `")
                ))
            }
        })?;
        let credentials = Credentials::find(&course.config).ok();
        let site = credentials.as_ref().map(|credentials| credentials.site.to_string()).unwrap_or_default();
        let mut warnings = Vec::new();
        terminal::verbatim(&sync::as_sent(
            module.spec.kind,
            text,
            &site,
            credentials.map_or(&Abilities::ALL, |credentials| credentials.abilities()),
            &mut warnings,
        )?);
        Ok(Exit::failed_if(report(&warnings)))
    }
}

fn field_names() -> impl TypedValueParser<Value = Field> {
    PossibleValuesParser::new(Field::ALL.map(Field::key))
        .try_map(|key| Field::ALL.into_iter().find(|field| field.key() == key).ok_or("no such text"))
}
