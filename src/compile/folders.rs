//! The folder layout: which files become modules, and what each stands in.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_core::Kind;

use super::manifest_file::OutlineEntry;
use super::outline::ManifestFiles;
use crate::paths;
use crate::source::layout::{LeftOut, Role};

#[derive(Default)]
pub struct Content {
    /// Each file in order, with the index of the section or book that it stands in.
    pub entries: Vec<(Arc<Path>, Option<Arc<Path>>)>,
    pub left_out: Vec<LeftOut>,
}

/// The folders of books and subsections around the file at hand, and its section's, from the outside in.
#[derive(Default)]
pub struct Containers(Vec<(PathBuf, Arc<Path>, Kind)>);

impl Containers {
    /// Steps to the next file in order, and gives the index and kind of what it stands in.
    pub fn enter(&mut self, path: &Path, role: Role) -> Option<(Arc<Path>, Kind)> {
        self.0.retain(|(dir, ..)| path.starts_with(dir) && role != Role::Section);
        // A document cannot be a chapter, so it follows its book.
        let holds = |(.., kind): &&(_, _, Kind)| role != Role::Document || *kind == Kind::SECTION;
        self.0.iter().rfind(holds).map(|(_, index, kind)| (index.clone(), *kind))
    }

    /// Notes the file at hand, once it is read. An index with errors may be a book's, so it counts as one.
    pub fn note(&mut self, path: &Arc<Path>, role: Role, manifests: &ManifestFiles) {
        let file = &manifests[path];
        let kind = match file.shape.first() {
            _ if !role.is_index() => return,
            Some(OutlineEntry::Module { kind, .. }) => *kind,
            _ if role != Role::Index || file.is_compiling || !file.problems.is_empty() => Kind::SECTION,
            _ => return,
        };
        if kind.is_container() {
            self.0.push((if path.is_dir() { path } else { paths::parent(path) }.into(), path.clone(), kind));
        }
    }
}

/// `files` are all read. `linked` are the documents that a text links to.
pub fn content(
    files: &[(Arc<Path>, Role)],
    manifests: &ManifestFiles,
    linked: &HashSet<Arc<Path>>,
) -> Content {
    let mut named = HashSet::new();
    for (path, file) in manifests {
        for entry in &file.shape {
            if let OutlineEntry::Module { sources, attachments, .. } = entry {
                named.extend(
                    sources.iter().chain(attachments).map(PathBuf::as_path).filter(|named| *named != &**path),
                );
            }
        }
    }
    let (mut content, mut containers) = (Content::default(), Containers::default());
    for (path, role) in files {
        let parent = containers.enter(path, *role).map(|(index, _)| index);
        // A quiz stays one, so that listing it as a file is an error and does not publish its answers.
        let is_quiz = matches!(manifests[path].shape.first(), Some(OutlineEntry::Module { kind, .. }) if kind.row().has_questions);
        let reason = match manifests[path].left_out {
            _ if named.contains(&**path) && !is_quiz && !matches!(role, Role::Top | Role::Section) => {
                Some("a manifest names it")
            }
            _ if linked.contains(path) => Some("a text links to it, so it goes with that"),
            reason => reason,
        };
        match reason {
            Some(reason) => content.left_out.push((path.to_path_buf(), reason)),
            None => {
                containers.note(path, *role, manifests);
                content.entries.push((path.clone(), parent));
            }
        }
    }
    // A folder with nothing left in it is no section.
    let parents: HashSet<_> = content.entries.iter().filter_map(|(_, parent)| parent.clone()).collect();
    content.entries.retain(|(path, _)| {
        parents.contains(path) || !manifests[path].role.is_some_and(Role::is_index) || !path.is_dir()
    });
    content
}
