//! The folder layout: which files become modules, and what each stands in.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::paths;
use mdl_content::audience::{Audience, Reason, Verdicts};
use mdl_content::source::layout::{LeftOut, Role};
use mdl_core::Kind;
use rustc_hash::FxHashSet;

use super::manifest_file::{ManifestFile, OutlineEntry};
use super::outline::ManifestFiles;

/// A file, with the index of the section or book that it stands in.
type Entry<'a> = (&'a Arc<Path>, &'a ManifestFile, Option<Arc<Path>>);

#[derive(Default)]
pub struct Content<'a> {
    /// In order.
    pub entries: Vec<Entry<'a>>,
    pub left_out: Vec<LeftOut>,
}

/// The folders of books and subsections around the file at hand, and its section's, from the outside in.
#[derive(Default)]
pub struct Containers(Vec<(PathBuf, Arc<Path>, Kind)>);

impl Containers {
    /// Steps to the next file in order, and gives the index and kind of what it stands in.
    pub fn enter(&mut self, path: &Path, role: Role) -> Option<(Arc<Path>, Kind)> {
        self.0.retain(|(dir, ..)| role != Role::Section && paths::is_in(path, dir));
        // A document cannot be a chapter, so it follows its book.
        let holds = |(.., kind): &&(_, _, Kind)| role != Role::Document || *kind == Kind::SECTION;
        self.0.iter().rfind(holds).map(|(_, index, kind)| (index.clone(), *kind))
    }

    /// Notes the file at hand, once it is read. An index with errors may be a book's, so it counts as one.
    pub fn note(&mut self, path: &Arc<Path>, role: Role, file: &ManifestFile) {
        let kind = match file.shape.first() {
            _ if !role.is_index() => return,
            Some(OutlineEntry::Module { kind, .. }) => *kind,
            _ if role != Role::Index || file.is_compiling || !file.problems.is_empty() => Kind::SECTION,
            _ => return,
        };
        if kind.is_container() {
            self.0.push((if file.is_folder { path } else { paths::parent(path) }.into(), path.clone(), kind));
        }
    }
}

/// `files` are all read. `linked` are the documents that a text links to. The top section carries `[grades]`.
pub fn content<'a>(
    files: &'a [(Arc<Path>, Role)],
    manifests: &'a ManifestFiles,
    linked: &FxHashSet<Arc<Path>>,
    verdicts: &Verdicts,
    has_grades: bool,
) -> Content<'a> {
    let mut named = FxHashSet::default();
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
        let (file, parent) = (&manifests[path], containers.enter(path, *role).map(|(index, _)| index));
        // A quiz stays one, so that listing it as a file is an error and does not publish its answers.
        let is_quiz =
            matches!(file.shape.first(), Some(OutlineEntry::Module { kind, .. }) if kind.row().has_questions);
        // The preview shows a private text, and the documents in a draft's folder.
        let private = verdicts
            .of(path)
            .filter(|reason| *role == Role::Document && reason.audience() == Audience::Teachers);
        let reason = match (file.left_out, private) {
            _ if named.contains(&**path) && !is_quiz && !matches!(role, Role::Top | Role::Section) => {
                Some("a manifest names it".into())
            }
            (_, Some(reason @ Reason::NamedIn(_))) => Some(reason.to_string().into()),
            _ if linked.contains(path) => Some("a text links to it, so it goes with that".into()),
            (_, Some(reason)) if !matches!(reason, Reason::In(..)) => Some(reason.to_string().into()),
            (reason, _) => reason.map(Into::into),
        };
        match reason {
            Some(reason) => content.left_out.push((path.to_path_buf(), reason)),
            None => {
                containers.note(path, *role, file);
                content.entries.push((path, file, parent));
            }
        }
    }
    // A folder with nothing left in it is no section.
    let parents: FxHashSet<_> =
        content.entries.iter().filter_map(|(.., parent)| parent.as_ref().map(Arc::as_ptr)).collect();
    let is_needed = |file: &ManifestFile| !file.is_folder || has_grades && file.role == Some(Role::Top);
    content.entries.retain(|(path, file, _)| is_needed(file) || parents.contains(&Arc::as_ptr(path)));
    content
}
