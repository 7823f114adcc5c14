//! What a path looked like when it was read, so that a later look can tell whether it changed.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

/// FAT and some network file systems keep times in steps this large, so a second
/// save within one step can leave the stamp as it was.
const COARSEST_CLOCK: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Stamp {
    Missing,
    File {
        size: u64,
        version: u64,
    },
    /// A folder, or something else that is no plain file.
    Other {
        version: u64,
    },
}

impl Stamp {
    pub fn of(path: &Path) -> Self {
        look(path).0
    }
}

/// One path that a build asked for.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Read {
    pub path: PathBuf,
    pub stamp: Stamp,
    /// A hash of the bytes, if they were read. Attachments are only looked at.
    content: Option<u64>,
    /// Whether the file was so fresh that its stamp proves nothing.
    fresh: bool,
}

impl Read {
    /// Looks at `path`. Do this before reading it, so that a save in between is not missed.
    pub fn new(path: &Path) -> Self {
        let (stamp, fresh) = look(path);
        Self { path: path.into(), stamp, content: None, fresh }
    }

    pub fn with_content(self, bytes: &[u8]) -> Self {
        Self { content: Some(hash(bytes)), ..self }
    }

    /// Whether both have read the same path, and got different bytes.
    pub fn contradicts(&self, other: &Self) -> bool {
        self.content.zip(other.content).is_some_and(|(own, theirs)| own != theirs) && self.path == other.path
    }

    /// Whether the path may have changed, at the price of one `stat`.
    pub fn is_suspect(&self) -> bool {
        (self.fresh && self.content.is_some()) || Stamp::of(&self.path) != self.stamp
    }

    /// Whether its stamp alone proves that the path has not changed.
    pub fn is_surely_current(&self) -> bool {
        !self.fresh && Stamp::of(&self.path) == self.stamp
    }

    /// Whether the path has changed. A file saved again with the same bytes has not.
    pub fn is_outdated(&mut self) -> bool {
        let now = Self::new(&self.path);
        let same = match (self.content, self.stamp, now.stamp) {
            (Some(content), Stamp::File { size, .. }, Stamp::File { size: size_now, .. }) => {
                size == size_now && fs::read(&self.path).is_ok_and(|bytes| hash(&bytes[..]) == content)
            }
            _ => self.stamp == now.stamp,
        };
        if same {
            *self = Self { content: self.content, ..now };
        }
        !same
    }
}

fn look(path: &Path) -> (Stamp, bool) {
    let Ok(meta) = fs::metadata(path) else { return (Stamp::Missing, false) };
    let modified = meta.modified().unwrap_or(SystemTime::UNIX_EPOCH);
    // `cp -p` and `rsync` keep the modification time, but cannot keep these.
    #[cfg(unix)]
    let version = {
        use std::os::unix::fs::MetadataExt;
        hash(&(modified, meta.ino(), meta.ctime(), meta.ctime_nsec()))
    };
    #[cfg(not(unix))]
    let version = hash(&(modified, meta.created().ok()));
    let stamp =
        if meta.is_file() { Stamp::File { size: meta.len(), version } } else { Stamp::Other { version } };
    let age = modified.elapsed().unwrap_or_else(|ahead| ahead.duration());
    (stamp, age < COARSEST_CLOCK)
}

/// A quick hash that is only ever compared within one run of mdl.
pub fn hash(value: &(impl Hash + ?Sized)) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
