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

    /// The file below `root` whose path ends in one of `names`. Of several, the one that is nearest to `dir`.
    pub fn find(&self, root: &Path, dir: &Path, names: &[String], loader: &mut Loader) -> Option<PathBuf> {
        let mut listing = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut found = listing.nearest(dir, names);
        if found.is_none() && !listing.is_fresh {
            *listing = Listing::of(root);
            found = listing.nearest(dir, names);
        }
        for folder in listing.folders.iter().take(MAX_AWAITED).filter(|_| found.is_none()) {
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

    fn nearest(&self, dir: &Path, names: &[String]) -> Option<PathBuf> {
        let distance = |path: &&PathBuf| {
            let shared = path.iter().zip(dir).take_while(|(a, b)| a == b).count();
            (usize::MAX - shared, path.iter().count(), (*path).clone())
        };
        names.iter().map(|name| PathBuf::from(folded(name))).find_map(|name| {
            let fits = |path: &&PathBuf| {
                Path::new(&folded(&path.to_string_lossy())).ends_with(&name) && path.is_file()
            };
            self.files.get(&paths::file_name(&name))?.iter().filter(fits).min_by_key(distance).cloned()
        })
    }
}
