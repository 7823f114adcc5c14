//! Who read which path. A change is judged against this record, never by its event alone.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::disk::{Read, Stamp};
use mdl_base::paths;

use super::Key;

/// More links in a row than this are a loop.
const MAX_HOPS: usize = 16;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Owner {
    Settings,
    Scan,
    Manifest(Arc<Path>),
    Module(Key),
    Document(PathBuf),
}

#[derive(Default)]
pub struct ReadLog {
    entries: HashMap<Owner, Entry>,
    /// Whether `mdl watch` is running. Only then are the fields below needed.
    pub watching: bool,
    /// By each path that an event could name: the real one, and every symlink on the way to it.
    owners: BTreeMap<OsString, Vec<Owner>>,
    new_folders: HashSet<PathBuf>,
    /// Folders that were found, in this update, to have no symlink on the way to them.
    pub plain_folders: HashSet<OsString>,
}

struct Entry {
    reads: Vec<Read>,
    aliases: Vec<PathBuf>,
}

impl ReadLog {
    pub fn record(&mut self, owner: Owner, mut reads: Vec<Read>) {
        reads.shrink_to_fit();
        self.forget(&owner);
        let mut aliases = Vec::new();
        for read in reads.iter().filter(|_| self.watching) {
            let (folder, before) = (paths::parent(&read.path).as_os_str(), aliases.len());
            if self.plain_folders.contains(folder) && !read.path.is_symlink() {
                aliases.push(read.path.clone());
            } else {
                add_aliases(&read.path, &mut aliases, 0);
                self.plain_folders.extend((aliases.len() == before + 1).then(|| folder.into()));
            }
            if owner == Owner::Scan && matches!(read.stamp, Stamp::Other { .. }) {
                self.new_folders.extend(aliases.last().cloned());
            }
        }
        aliases.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        aliases.dedup();
        for alias in &aliases {
            self.owners.entry(alias.into()).or_default().push(owner.clone());
            if !self.new_folders.contains(paths::parent(alias)) {
                self.new_folders.insert(paths::parent(alias).into());
            }
        }
        self.entries.insert(owner, Entry { reads, aliases });
    }

    pub fn forget(&mut self, owner: &Owner) {
        for alias in self.entries.remove(owner).into_iter().flat_map(|entry| entry.aliases) {
            let Some(owners) = self.owners.get_mut(alias.as_os_str()) else { continue };
            owners.retain(|other| other != owner);
            if owners.is_empty() {
                self.owners.remove(alias.as_os_str());
            }
        }
    }

    pub fn reads(&self, owner: &Owner) -> &[Read] {
        self.entries.get(owner).map_or(&[], |entry| &entry.reads)
    }

    /// Those who read `path`, or something in it.
    pub fn owners_of<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = &'a Owner> {
        let from = self.owners.range::<OsStr, _>((Bound::Included(path.as_os_str()), Bound::Unbounded));
        let near = from.take_while(|(alias, _)| {
            alias.as_encoded_bytes().starts_with(path.as_os_str().as_encoded_bytes())
        });
        near.filter(move |(alias, _)| Path::new(alias).starts_with(path)).flat_map(|(_, owners)| owners)
    }

    pub fn is_outdated(&mut self, owner: &Owner) -> bool {
        self.entries.get_mut(owner).is_some_and(|entry| entry.reads.iter_mut().any(Read::is_outdated))
    }

    /// Looks at every path, for changes that no event announced.
    pub fn sweep(&mut self) -> Vec<Owner> {
        let changed =
            |entry: &mut Entry| entry.reads.iter_mut().any(|read| read.is_suspect() && read.is_outdated());
        self.entries.iter_mut().filter_map(|(owner, entry)| changed(entry).then(|| owner.clone())).collect()
    }

    /// The folders in which something was read since the last call. They may not exist.
    pub fn take_folders(&mut self) -> HashSet<PathBuf> {
        std::mem::take(&mut self.new_folders)
    }
}

/// Adds each symlink that `path` leads through, then where it ends.
fn add_aliases(path: &Path, aliases: &mut Vec<PathBuf>, hops: usize) {
    let mut walked = PathBuf::new();
    let mut rest = path.components();
    while let Some(component) = rest.next() {
        walked.push(component);
        if let Some(target) = walked.read_link().ok().filter(|_| hops < MAX_HOPS) {
            let next = paths::join(&paths::join(paths::parent(&walked), &target), rest.as_path());
            aliases.push(walked);
            return add_aliases(&next, aliases, hops + 1);
        }
    }
    aliases.push(walked);
}
