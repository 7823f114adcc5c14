//! What a clone's version control says of its files.

use crate::{Address, Attr};

/// Names the versions of the files that a value was pushed from. It holds none of their content.
pub type Versions = Vec<String>;

/// From the strongest sign that the files have an edit to the strongest that they lack it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// What is checked out descends from those versions.
    Included,
    /// Only another branch does.
    Elsewhere,
    /// No commit has them. They may never have been committed.
    Absent,
    /// No commit has them, but their file has been changed since, so a commit may have been made from them.
    Uncertain,
    /// There is no history, or only a part of it.
    Unknown,
}

pub trait History: Send + Sync {
    /// Those that the attribute of the member at `address` now comes from, or with `None` its place.
    /// If there is no such member, they stand for the removal of its file.
    fn versions(&self, _address: &Address, _attr: Option<Attr>) -> Versions {
        Vec::new()
    }

    /// Those that take the member at `address` out of the course: its own file's, or else those of any file.
    fn versions_of_pruning(&self, address: &Address) -> Versions {
        self.versions(address, None)
    }

    fn standing(&self, _versions: &Versions) -> Standing {
        Standing::Unknown
    }

    /// Whether the member's file is as it was committed, and a branch that goes on from there has changed it.
    fn is_behind(&self, _address: &Address) -> bool {
        false
    }

    /// Whether the attribute comes from a file that differs from its last commit.
    fn is_uncommitted(&self, _address: &Address, _attr: Attr) -> bool {
        false
    }

    /// Whether what is checked out, or something that it descends from, has a file at `address`.
    fn has_had(&self, _address: &Address) -> Option<bool> {
        None
    }
}
