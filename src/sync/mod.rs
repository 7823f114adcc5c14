//! Keeps Moodle in step with a build: state on disk, a pure plan, and running it.
//!
//! `docs/syncing.md` has the rules. Everything is compared through prints (see [`print`]).

pub mod backup;
mod create;
pub mod diff;
mod local;
mod look;
mod plan;
mod print;
pub mod pull;
mod push;
mod state;
mod survey;
mod warnings;
mod write;

use std::path::Path;
use std::sync::Arc;

pub use local::{Part, as_sent, listed};
pub use plan::State;
pub use push::{Mode, Outcome};
pub use survey::Status;
pub use warnings::{Warned, warnings};

use crate::moodle::Site;

/// More would mostly queue up in the server, and take its workers from students.
const IN_FLIGHT: usize = 4;

/// One course folder and one site.
pub struct Session {
    pub site: Arc<dyn Site>,
    store: state::Store,
    hashes: local::Hashes,
}

impl Session {
    pub fn new(root: &Path, site: Arc<dyn Site>) -> Self {
        Self { store: state::Store::new(root, site.url()), site, hashes: local::Hashes::default() }
    }
}

/// The folder for what is kept about one site, which is made if need be.
pub fn site_folder(
    root: &Path,
    site: &crate::config::SiteUrl,
) -> Result<std::path::PathBuf, crate::diagnostic::Diagnostic> {
    let store = state::Store::new(root, site);
    store.prepare().map(|()| store.dir)
}
