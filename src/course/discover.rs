//! Lists the files under a folder that could be manifests.

use std::path::{Path, PathBuf};

use crate::disk::{Read, Stamp, paths};

#[derive(Default)]
pub struct Found {
    /// In natural order.
    pub files: Vec<PathBuf>,
    /// The folders and `.gitignore` files that the list rests on.
    pub reads: Vec<Read>,
}

pub fn may_be_manifest(path: &Path) -> bool {
    matches!(&*paths::extension(path), "md" | "typ" | "yaml" | "yml")
}

pub fn discover(dir: &Path) -> Found {
    // Outside a repository the course's own `.gitignore` files still count, but none above it.
    let in_git = paths::work_tree(dir).is_some();
    let walk = ignore::WalkBuilder::new(dir)
        .follow_links(true)
        .require_git(in_git)
        .parents(in_git)
        .git_global(false)
        .ignore(false)
        // A `!pattern` in .gitignore would otherwise bring hidden files back.
        .filter_entry(|entry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b"."))
        .build();
    let mut found = Found { files: Vec::new(), reads: vec![Read::new(dir)] };
    for entry in walk.flatten() {
        if entry.file_type().is_some_and(|kind| kind.is_dir()) {
            found.reads.push(Read::new(entry.path()));
            found.reads.extend(
                Some(Read::new(&entry.path().join(".gitignore"))).filter(|read| read.stamp != Stamp::Missing),
            );
        } else if may_be_manifest(entry.path()) {
            found.files.push(entry.into_path());
        }
    }
    found.files.sort_by(|a, b| paths::natural_order(a, b));
    found
}
