//! Connects a build, the `.mdl/` folder and a site to the plan of `mdl_core`. `docs/syncing.md` has the rules.

pub mod backup;
mod clock;
mod closed;
mod copies;
mod deadlines;
mod diff;
mod exposure;
mod first_seen;
mod forecast;
mod git;
mod note;
pub mod pull;
mod push;
mod refusals;
mod results;
mod selection;
#[cfg(test)]
mod slips;
mod state;
mod status;
mod store;
mod target;
mod wanted;
mod warnings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use closed::choose_shown;
pub use copies::PrivateFiles;
pub use deadlines::add_warnings as warn_of_deadlines;
pub use diff::{diff, whole_diff};
pub use exposure::{exposure_notes, why_left_out};
pub use forecast::{Forecast, structure_notes};
use mdl_base::config::{Config, SiteUrl};
use mdl_base::diagnostic::Diagnostic;
use mdl_moodle::Site;
pub use note::{Note, NoteKind};
pub use push::{Observer, Planned, Report, push};
pub use results::{QuestionResult, results};
pub use status::{Status, dry_run, is_as_last_agreed, reconsider, status};
pub use target::{Target, with_new_parents};
pub use wanted::as_sent;
pub use warnings::{Warned, warnings};

/// One course folder and one site.
pub struct Syncer {
    pub site: Arc<dyn Site>,
    pub target: Option<Target>,
    /// Whether what counts as right may change in a quiz that has attempts.
    pub may_change_marking: bool,
    /// Whether to read even the modules that Moodle says have not changed.
    pub reads_all: bool,
    /// The modules that count as `visible: true` unless their files say otherwise.
    pub shown: std::collections::HashSet<mdl_core::Address>,
    /// The same for `visible: false`.
    pub hidden: Option<mdl_core::Address>,
    /// Whether the command writes nothing to Moodle.
    pub is_read_only: bool,
    /// Whether a pulled text agrees with Moodle's even without its styling.
    pub is_tidying: bool,
    root: PathBuf,
    folder: state::StateFolder,
    hashes: wanted::Hashes,
    repository: Arc<git::Repository>,
}

impl Syncer {
    /// For the ids that the manifests have.
    pub fn new(root: &Path, site: Arc<dyn Site>) -> Self {
        Self {
            folder: state::StateFolder::new(root, site.url()),
            root: root.into(),
            site,
            target: None,
            may_change_marking: false,
            reads_all: false,
            shown: Default::default(),
            hidden: None,
            is_read_only: false,
            is_tidying: false,
            hashes: wanted::Hashes::default(),
            repository: git::Repository::new(root).into(),
        }
    }

    /// Whether another mdl has pushed or pulled in this folder since this was last asked.
    pub fn has_other_written(&self) -> bool {
        self.folder.has_other_written()
    }

    /// For the course's target, if it has one.
    pub fn of(config: &Config, site: Arc<dyn Site>) -> Result<Self, Diagnostic> {
        let target = config.needed_target()?.map(|settings| Target::new(settings, config.starts_visible));
        Ok(Self { target, ..Self::new(&config.root, site) })
    }
}

/// The folder for what is kept about one site, which is made if need be.
pub fn site_folder(root: &Path, site: &SiteUrl) -> Result<PathBuf, Diagnostic> {
    let folder = state::StateFolder::new(root, site);
    folder.prepare().map(|()| folder.dir)
}
