//! Turns file events into settled batches of changed paths.

mod settle;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use notify::event::{AccessKind, AccessMode, CreateKind, ModifyKind, RenameMode};
use notify::{Config, EventKind, EventKindMask, PathOp, RecommendedWatcher, Watcher as _};
pub use settle::{Settler, Touch};

pub enum Notice {
    Touched(PathBuf, Touch),
    /// The system dropped events, so anything may have changed.
    Lost,
}

/// Watches single folders. Whole trees would include `.git` and `node_modules`, and use up the system's watches.
pub struct Watcher {
    native: RecommendedWatcher,
    folders: BTreeSet<PathBuf>,
    /// Windows renames no folder that has a watch below it, so there the whole course has one watch.
    tree: Option<PathBuf>,
}

impl Watcher {
    /// `report` is called on another thread.
    pub fn new(root: &Path, report: impl Fn(Notice) + Send + 'static) -> notify::Result<Self> {
        let config = Config::default().with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE);
        let handle = move |event: notify::Result<notify::Event>| match event {
            Ok(event) if !event.need_rescan() => {
                let touches = touch(event.kind).into_iter().flat_map(|touch| {
                    event.paths.iter().map(move |path| Notice::Touched(path.clone(), touch))
                });
                touches.for_each(&report);
            }
            _ => report(Notice::Lost),
        };
        let tree = cfg!(windows).then(|| root.into());
        Ok(Self { native: RecommendedWatcher::new(handle, config)?, folders: BTreeSet::new(), tree })
    }

    /// Watches each folder, or the nearest one above it that exists. Says whether any is new.
    pub fn watch(&mut self, folders: impl IntoIterator<Item = PathBuf>) -> notify::Result<bool> {
        let mut operations = Vec::new();
        let known = self.folders.len();
        for folder in self.tree.clone().into_iter().chain(folders) {
            let existing =
                folder.ancestors().find(|folder| self.folders.contains(*folder) || folder.is_dir());
            let Some(folder) = existing.filter(|folder| self.folders.insert(folder.into())) else { continue };
            match &self.tree {
                Some(tree) if folder == tree => operations.push(PathOp::watch_recursive(folder)),
                Some(tree) if folder.starts_with(tree) => {}
                _ => operations.push(PathOp::watch_non_recursive(folder)),
            }
        }
        let added = self.folders.len() > known;
        while !operations.is_empty() {
            let Err(failed) = self.native.update_paths(std::mem::take(&mut operations)) else { break };
            // One that has just gone, or may not be listed, is left to polling.
            if !matches!(failed.source.kind, notify::ErrorKind::MaxFilesWatch) {
                failed.origin.map(|operation| self.folders.remove(operation.as_path()));
                operations = failed.remaining;
            } else {
                return Err(failed.source);
            }
        }
        Ok(added)
    }

    /// A watch follows its folder when that is moved, so the name has to be watched anew.
    /// Gives the folders that are watched no longer.
    pub fn forget(&mut self, path: &Path) -> Vec<PathBuf> {
        let gone: Vec<_> = self
            .folders
            .range(path.to_path_buf()..)
            .take_while(|folder| folder.starts_with(path))
            .cloned()
            .collect();
        for folder in &gone {
            self.folders.remove(folder);
            self.native.unwatch(folder).ok();
        }
        gone
    }
}

fn touch(kind: EventKind) -> Option<Touch> {
    Some(match kind {
        EventKind::Access(AccessKind::Close(AccessMode::Write))
        | EventKind::Modify(ModifyKind::Name(RenameMode::To)) => Touch::Written,
        // A rename's old and new name were already reported as separate events.
        EventKind::Access(_) | EventKind::Modify(ModifyKind::Name(RenameMode::Both)) => return None,
        EventKind::Modify(ModifyKind::Data(_)) => Touch::Writing,
        EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_)) => Touch::Gone,
        EventKind::Modify(ModifyKind::Metadata(_)) => Touch::Stamped,
        EventKind::Create(CreateKind::Folder) => Touch::Written,
        _ => Touch::Other,
    })
}
