//! Finds a file by its name alone, as a wiki link does.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use unicode_normalization::UnicodeNormalization;

use super::Loader;
use crate::paths;

/// In so many folders, a file that is missing is waited for.
const MAX_AWAITED: usize = 200;

#[derive(Default)]
pub struct FileIndex(Mutex<Listing>);

#[derive(Default)]
struct Listing {
    /// By folded name.
    files: HashMap<String, Vec<PathBuf>>,
    folders: Vec<PathBuf>,
    is_fresh: bool,
}

fn folded(name: &str) -> String {
    name.nfc().collect::<String>().to_lowercase()
}

impl FileIndex {
    /// From now on, a name that is not found makes it list the folders again, once.
    pub fn doubt(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).is_fresh = false;
    }

    /// The file below `root` whose path ends in one of `names`. Of several, the one that is nearest to `dir`,
    /// and one with a `_` in its path only if there is no other. If that leaves a choice, all of those.
    pub fn find(&self, root: &Path, dir: &Path, names: &[String], loader: &mut Loader) -> Vec<PathBuf> {
        let mut listing = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut found = listing.nearest(root, dir, names);
        if found.is_empty() && !listing.is_fresh {
            *listing = Listing::of(root);
            found = listing.nearest(root, dir, names);
        }
        for folder in listing.folders.iter().take(MAX_AWAITED).filter(|_| found.is_empty()) {
            loader.look(&paths::join(folder, names[0].as_ref()));
        }
        found
    }
}

impl Listing {
    fn of(root: &Path) -> Self {
        let mut listing = Self { is_fresh: true, ..Self::default() };
        let mut walk = ignore::WalkBuilder::new(root);
        walk.standard_filters(false).hidden(true).filter_entry(|entry| entry.file_name() != "node_modules");
        for entry in walk.build().flatten() {
            if entry.file_type().is_some_and(|kind| kind.is_dir()) {
                listing.folders.push(entry.into_path());
            } else {
                listing
                    .files
                    .entry(folded(&entry.file_name().to_string_lossy()))
                    .or_default()
                    .push(entry.into_path());
            }
        }
        listing
    }

    fn nearest(&self, root: &Path, dir: &Path, names: &[String]) -> Vec<PathBuf> {
        let shared = |path: &Path| path.iter().zip(dir).take_while(|(a, b)| a == b).count();
        // A private text may well mean what lies beside it.
        let is_private = |path: &Path| {
            path.iter()
                .skip(shared(path).max(root.iter().count()))
                .any(|name| name.as_encoded_bytes().starts_with(b"_"))
        };
        let found = names.iter().map(|name| PathBuf::from(folded(name))).find_map(|name| {
            let fits = |path: &&PathBuf| {
                Path::new(&folded(&path.to_string_lossy())).ends_with(&name) && path.is_file()
            };
            let mut all: Vec<_> =
                self.files.get(&paths::file_name(&name))?.iter().filter(fits).cloned().collect();
            all.sort_by_key(|path| {
                (is_private(path), usize::MAX - shared(path), path.iter().count(), path.clone())
            });
            let (first, is_open) = (all.first()?.clone(), !is_private(&all[0]));
            all.retain(|path| *path == first || !is_open && shared(path) == shared(&first));
            Some(all)
        });
        found.unwrap_or_default()
    }
}
