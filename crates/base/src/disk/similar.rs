//! Finds the path that a mistyped one may mean, in a time that does not grow with the size of its folder.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::Stamp;
use crate::diagnostic::nearest;
use crate::paths;

/// In a folder with more names than this, a name is compared only with its neighbours.
const MOST_COMPARED: usize = 128;
/// How many neighbours that is on each side, in each of the two orders.
const NEIGHBOURS: usize = 16;

thread_local! {
    /// A large folder is listed again only when its stamp has changed.
    static LARGE_FOLDERS: RefCell<HashMap<PathBuf, (Stamp, Rc<Folder>)>> = RefCell::default();
}

/// An existing path that differs from `path` by a typo or by letter case, in any of its parts.
pub fn near_path(path: &Path) -> Option<PathBuf> {
    if path.exists() {
        return Some(path.into());
    }
    let dir = near_path(path.parent()?)?;
    let (folder, name) = (Folder::at(&dir)?, paths::file_name(path));
    let names = folder.candidates(&name);
    let exact = names.iter().find(|other| **other == name);
    let same_stem = || names.iter().find(|other| Path::new(other).file_stem() == path.file_stem());
    exact.or_else(|| nearest(&name, &names)).or_else(same_stem).map(|name| dir.join(name))
}

/// The names in a folder, each after its sort key. A typo leaves the start or the end of a name intact,
/// so the right name is close to the wrong one in one of the two orders.
struct Folder {
    by_start: Vec<(String, String)>,
    by_end: Vec<(String, String)>,
}

impl Folder {
    fn at(dir: &Path) -> Option<Rc<Self>> {
        let stamp = Stamp::of(dir);
        LARGE_FOLDERS.with_borrow_mut(|known| {
            if let Some((_, folder)) = known.get(dir).filter(|(listed_at, _)| *listed_at == stamp) {
                return Some(folder.clone());
            }
            let entries = fs::read_dir(dir).ok()?.flatten();
            let names: Vec<_> =
                entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
            let folder = Rc::new(Self::new(&names));
            if names.len() > MOST_COMPARED {
                known.insert(dir.into(), (stamp, folder.clone()));
            }
            Some(folder)
        })
    }

    fn new(names: &[String]) -> Self {
        let sorted = |key: fn(&str) -> String| {
            let mut keyed: Vec<_> = names.iter().map(|name| (key(name), name.clone())).collect();
            keyed.sort_unstable();
            keyed
        };
        Self { by_start: sorted(str::to_lowercase), by_end: sorted(backwards) }
    }

    /// The names that are worth comparing with `name`.
    fn candidates(&self, name: &str) -> Vec<&str> {
        if self.by_start.len() <= MOST_COMPARED {
            return self.by_start.iter().map(|(_, name)| &**name).collect();
        }
        let orders = [(&self.by_start, name.to_lowercase()), (&self.by_end, backwards(name))];
        let neighbours = orders.into_iter().flat_map(|(sorted, key)| {
            let at = sorted.partition_point(|(other, _)| *other < key);
            &sorted[at.saturating_sub(NEIGHBOURS)..sorted.len().min(at + NEIGHBOURS)]
        });
        neighbours.map(|(_, name)| &**name).collect()
    }
}

fn backwards(name: &str) -> String {
    name.to_lowercase().chars().rev().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_larger_folder_takes_no_more_comparisons() {
        for size in [1_200, 12_000] {
            let names: Vec<_> = (0..size).map(|n| format!("page-{n}.md")).collect();
            assert_eq!(Folder::new(&names).candidates("page-515x5.md").len(), 4 * NEIGHBOURS);
        }
    }

    #[test]
    fn a_large_folder_is_listed_once_until_it_changes() {
        let dir = tempfile::tempdir().unwrap();
        (0..=MOST_COMPARED).for_each(|n| fs::write(dir.path().join(n.to_string()), "").unwrap());
        let first = Folder::at(dir.path()).unwrap();
        assert!(Rc::ptr_eq(&first, &Folder::at(dir.path()).unwrap()));

        // Two changes within one step of the file system's clock leave the same stamp.
        let (before, slides) = (Stamp::of(dir.path()), dir.path().join("slides.pdf"));
        while Stamp::of(dir.path()) == before {
            fs::remove_file(&slides).ok();
            fs::write(&slides, "").unwrap();
        }
        assert_eq!(near_path(&dir.path().join("slids.pdf")), Some(slides));
    }
}
