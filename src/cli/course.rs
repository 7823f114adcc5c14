//! What most commands start with: the course that their paths belong to, and its site.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::config::{self, Config, Flags};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::Loader;
use mdl_base::paths;
use mdl_content::source::layout::Role;
use mdl_content::source::{course_in, imply_folder_layout, texts};
use mdl_moodle::{self as moodle, Credentials, Site};

use super::Result;
use crate::compile::{Build, Builder, Placed, Scope};
use crate::sync::Syncer;
use crate::terminal;

pub struct CourseFolder {
    pub config: Config,
    /// As they were typed. With none, the whole course.
    pub paths: Vec<PathBuf>,
}

impl CourseFolder {
    /// The course that the working directory is in.
    pub fn here(flags: &Flags) -> Result<Self> {
        Self::around(paths::working_dir(), flags)
    }

    /// The whole course that the folder `dir` is in.
    pub fn around(dir: &Path, flags: &Flags) -> Result<Self> {
        let root = config::find_root(dir);
        Self::load(&root, vec![root.clone()], flags)
    }

    pub fn of(given: &[PathBuf], flags: &Flags) -> Result<Self> {
        if given.is_empty() {
            return Self::around(&course_in(paths::working_dir()), flags);
        }
        let (mut roots, mut chosen) = (Vec::new(), Vec::new());
        for typed in given {
            let path = paths::absolute(typed);
            if !path.exists() {
                Loader::default().file(&path)?;
            }
            let meant = if path.is_dir() { course_in(&path) } else { path.clone() };
            roots.push(config::find_root(&meant));
            chosen.push(if meant == path { typed.clone() } else { meant });
        }
        let root = roots[0].clone();
        let has_settings = |root: &Path| root.join(config::FILE_NAME).exists();
        if let Some(other) =
            roots.iter().find(|other| **other != root && (has_settings(other) || has_settings(&root)))
        {
            let message =
                format!("`{}` and `{}` are different courses", paths::show(&root), paths::show(other));
            return Err(Diagnostic::error(message).hint("run the command once for each"));
        }
        Self::load(&root, chosen, flags)
    }

    /// [`Self::of`] in the layout that `mdl watch` would show.
    pub fn as_previewed(given: &[PathBuf], flags: &Flags) -> Result<Self> {
        let mut course = Self::of(given, flags)?;
        let mut implied = course.config.clone();
        if imply_folder_layout(&mut implied) && !texts(&implied.root).is_empty() {
            course.config = implied;
        }
        Ok(course)
    }

    fn load(root: &Path, paths: Vec<PathBuf>, flags: &Flags) -> Result<Self> {
        let mut loader = Loader::default();
        let config = Config::load(root, flags, &mut loader)?;
        loader.warnings.iter().for_each(terminal::diagnostic);
        Ok(Self { config, paths })
    }

    pub fn build(&self) -> Build {
        Build::of(&self.config.build, &self.paths)
    }

    /// Whatever the paths are.
    pub fn build_all(&self) -> Build {
        Build::of(&self.config.build, std::slice::from_ref(&self.config.root))
    }

    /// [`Self::build`] for a command that would do nothing without a module.
    pub fn modules(&self) -> Result<Build> {
        let build = self.build();
        if build.items().next().is_none() && !build.outline.problems.iter().any(Diagnostic::is_error) {
            report(&build.outline.problems);
            let shown: Vec<_> = self.paths.iter().map(|path| paths::show(&paths::absolute(path))).collect();
            if self.config.build.layout == config::Layout::Folders {
                let error = Diagnostic::error(format!("found no content in `{}`", shown.join("`, `")));
                return Err(error.hint("`mdl check --left-out` lists what is left out, and why"));
            }
            let error = Diagnostic::error(format!("found no manifest in `{}`", shown.join("`, `")));
            return Err(error.hint("`mdl init` starts a course, and `mdl pull COURSE` fetches one"));
        }
        Ok(build)
    }

    /// Builds the paths as manifests, in the order given, as the Python tool does.
    pub fn build_named(&self) -> Builder {
        Builder::finished(self.config.build.clone(), Scope::Named(self.paths.clone()))
    }

    pub fn credentials(&self) -> Result<Credentials> {
        let credentials = Credentials::find(&self.config)?;
        moodle::exposure(&credentials.site).iter().for_each(terminal::diagnostic);
        Ok(credentials)
    }

    pub fn site(&self) -> Result<Arc<dyn Site>> {
        self.credentials()?.connect(mdl_content::render::stored_text)
    }

    pub async fn syncer(&self) -> Result<Syncer> {
        self.config.needed_target()?;
        Syncer::of(
            &self.config,
            self.credentials()?.connect_to_working(mdl_content::render::stored_text).await?,
        )
    }

    /// The one module that the first path stands for.
    pub fn only_module<'a>(&self, build: &'a Build) -> Result<Placed<'a>> {
        let real = paths::real(&paths::absolute(&self.paths[0]));
        let is_own = |item: &Placed<'_>| {
            let is_index = item.module.manifest.role.is_some_and(Role::is_index);
            item.module.key.inline.is_empty()
                && (paths::real(&item.module.key.path) == real
                    || is_index && item.module.manifest.dir() == real)
        };
        build.items().find(is_own).or(build.items().next().filter(|_| build.items().count() == 1)).ok_or_else(
            || {
                Diagnostic::error(format!("`{}` stands for more than one module", self.paths[0].display()))
                    .hint("name one module's manifest or source")
            },
        )
    }
}

/// Prints `diagnostics`, and says whether an error is among them.
pub fn report<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) -> bool {
    diagnostics.into_iter().fold(false, |failed, diagnostic| {
        terminal::diagnostic(diagnostic);
        failed || diagnostic.is_error()
    })
}
