//! Connects a build, the `.mdl/` folder and a site to the plan of `mdl_core`. `docs/syncing.md` has the rules.

pub mod backup;
mod diff;
pub mod pull;
mod push;
mod selection;
mod state;
mod status;
mod store;
mod wanted;
mod warnings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use diff::diff;
pub use push::{Push, Report};
pub use status::{Status, dry_run, is_as_last_agreed, reconsider, status};
pub use wanted::as_sent;
pub use warnings::{Warned, warnings};

use crate::config::SiteUrl;
use crate::diagnostic::Diagnostic;
use crate::moodle::Site;

/// One course folder and one site.
pub struct Syncer {
    pub site: Arc<dyn Site>,
    folder: state::StateFolder,
    hashes: wanted::Hashes,
}

impl Syncer {
    pub fn new(root: &Path, site: Arc<dyn Site>) -> Self {
        Self { folder: state::StateFolder::new(root, site.url()), site, hashes: wanted::Hashes::default() }
    }
}

/// The folder for what is kept about one site, which is made if need be.
pub fn site_folder(root: &Path, site: &SiteUrl) -> Result<PathBuf, Diagnostic> {
    let folder = state::StateFolder::new(root, site);
    folder.prepare().map(|()| folder.dir)
}
