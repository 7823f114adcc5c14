//! Reading and writing files.

mod file_index;
mod loader;
mod similar;
mod stamp;
pub mod text;

use std::fs;
use std::io::Write;
use std::path::Path;

pub use file_index::FileIndex;
pub use loader::{Loader, MAX_SOURCE_BYTES};
pub use stamp::{Read, Stamp, hash};

use crate::diagnostic::Diagnostic;
use crate::paths;

const RETRIES: usize = 40;
const RETRY_PAUSE: std::time::Duration = std::time::Duration::from_millis(50);

/// Replaces the file at `path` so that a crash leaves the old content or the new, never a part.
/// A file that exists keeps its permissions; a new one is for its owner alone.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    let write = || {
        let path = paths::real(path);
        fs::create_dir_all(paths::parent(&path))?;
        let mut file = tempfile::NamedTempFile::new_in(paths::parent(&path))?;
        file.write_all(bytes)?;
        if let Ok(old) = fs::metadata(&path) {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.as_file().sync_data()?;
        // Windows refuses while an editor, a virus scanner or OneDrive has the old file open, mostly for a moment.
        for _ in (0..RETRIES).filter(|_| cfg!(windows)) {
            match file.persist(&path) {
                Ok(_) => return Ok(()),
                Err(failed) => file = failed.file,
            }
            std::thread::sleep(RETRY_PAUSE);
        }
        file.persist(&path).map(drop).map_err(|failed| failed.error)
    };
    write().map_err(|error| Diagnostic::io("write", path, &error))
}

/// Writes a file that must not exist yet.
pub fn create(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    let write = || {
        fs::create_dir_all(paths::parent(path))?;
        fs::File::create_new(path)?.write_all(bytes)
    };
    write().map_err(|error| Diagnostic::io("create", path, &error))
}
