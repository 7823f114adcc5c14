//! `mdl dependencies`.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use mdl_base::config::Flags;
use mdl_base::disk::Loader;
use mdl_base::paths;

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::Placed;
use crate::terminal;

/// List the sources and attachments of manifests. Needs no Moodle and changes nothing
#[derive(clap::Args)]
pub struct Args {
    /// The manifests; their children count too
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Sort the list
    #[arg(long, overrides_with = "no_sort")]
    sort: bool,
    /// List in the order of the manifests (the default)
    #[arg(long)]
    no_sort: bool,
}

impl Args {
    pub fn run(self, flags: &Flags) -> Result {
        let builder = CourseFolder::of(&self.files, flags)?.build_named();
        let build = builder.build();
        // A file that is missing may be one that the calling script is about to make.
        let errors = build.diagnostics().into_iter().filter(|problem| problem.is_error());
        let (missing, fatal): (Vec<_>, Vec<_>) =
            errors.partition(|error| error.is_missing_file() && !build.outline.problems.contains(error));
        if report(fatal) {
            return Ok(Exit::Failed);
        }
        missing.into_iter().for_each(|error| terminal::diagnostic(&error.clone().into_warning()));
        let mut seen = HashSet::new();
        let mut files: Vec<_> =
            build.items().flat_map(of_module).filter(|file| seen.insert(paths::absolute(file))).collect();
        if self.sort {
            files.sort_by_cached_key(|file| {
                paths::with_slashes(file).split('/').map(String::from).collect::<Vec<_>>()
            });
        }
        files.iter().for_each(|file| terminal::result(paths::with_slashes(file)));
        Ok(Exit::Done)
    }
}

/// Spelled as the Python tool does: the manifest's folder as it was reached, then the path as written.
fn of_module(item: Placed<'_>) -> Vec<PathBuf> {
    let (module, dir) = (item.module, item.module.manifest.dir());
    let spell = |inside: &str| -> PathBuf {
        let joined = paths::parent(&item.listed.written).join(inside.replace('\\', "/"));
        joined.components().filter(|part| *part != Component::CurDir).collect()
    };
    let spell_found = |path: &Path| spell(&paths::relative(path, dir));
    let sources = module.spec.texts.iter().filter_map(|(_, text)| text.source.as_ref());
    let written = sources.chain(module.spec.attachments().map(|file| &file.source)).map(|written| {
        let found = Loader::default().locate(dir, &written.text);
        if found == paths::absolute(&spell(&written.text)) {
            spell(&written.text)
        } else {
            spell_found(&found)
        }
    });
    let attached =
        module.texts.iter().flat_map(|(_, text)| &text.files).filter_map(|file| file.content.path());
    written.chain(attached.chain(module.imports.iter().map(PathBuf::as_path)).map(spell_found)).collect()
}
