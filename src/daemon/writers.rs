//! Which files are in the middle of being written. The preview may show those, but a push waits for them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use mdl_base::paths;

use crate::watch::Touch;

/// A writer that has been silent for this long has finished, whether or not it has closed its file.
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

/// A file that has been empty for longer is meant to be.
const FIRST_BYTES: Duration = Duration::from_secs(5);

/// When each open file was last written to.
#[derive(Clone, Default)]
pub struct Writers(Arc<Mutex<HashMap<PathBuf, Instant>>>);

impl Writers {
    pub fn note(&self, path: &Path, touch: Touch) {
        let mut open = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match touch {
            // Only Linux tells when a file is closed.
            Touch::Writing if cfg!(target_os = "linux") => drop(open.insert(path.into(), Instant::now())),
            Touch::Written | Touch::Gone => drop(open.remove(path)),
            _ => {}
        }
    }

    pub fn is_open(&self, path: &Path) -> bool {
        #[cfg(windows)]
        if age(path).is_some_and(|age| age < LONGEST_SILENCE) && has_writer(path) {
            return true;
        }
        let open = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        !open.is_empty()
            && open.get(&paths::real(path)).is_some_and(|written| written.elapsed() < LONGEST_SILENCE)
    }
}

/// Whether an attachment looks like one that LaTeX or an export has only just begun.
pub fn is_begun(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.len() == 0) && age(path).is_some_and(|age| age < FIRST_BYTES)
}

fn age(path: &Path) -> Option<Duration> {
    path.metadata().ok()?.modified().ok()?.elapsed().ok()
}

/// Windows refuses a reader that admits no writers while some program has the file open to write.
#[cfg(windows)]
fn has_writer(path: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARE_READ_AND_DELETE: u32 = 0x1 | 0x4;
    const SHARING_VIOLATION: i32 = 32;
    let opened = std::fs::OpenOptions::new().read(true).share_mode(SHARE_READ_AND_DELETE).open(path);
    opened.is_err_and(|error| error.raw_os_error() == Some(SHARING_VIOLATION))
}
