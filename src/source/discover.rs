//! Lists the files under a folder that could be manifests, or in the folder layout content.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::Reading;
use super::layout::{self, LeftOut};
use crate::config::{self, Layout};
use crate::diagnostic::Diagnostic;
use crate::disk::{Loader, Read, Stamp};
use crate::paths;

/// Files with the syntax of `.gitignore` that keep others from being taken for manifests.
pub const IGNORE_FILES: [&str; 2] = [".gitignore", ".mdlignore"];

#[derive(Default)]
pub struct Found {
    /// In natural order.
    pub files: Vec<PathBuf>,
    /// The folders with an `mdl.toml` of their own. Their files are left out.
    pub courses: Vec<PathBuf>,
    /// The ignore files in which some patterns cannot be read, because of their encoding or line ends.
    pub misread: Vec<PathBuf>,
    /// In the folder layout, the folders that were not entered.
    pub left_out: Vec<LeftOut>,
    /// The folders and ignore files that the list rests on.
    pub reads: Vec<Read>,
}

pub fn may_be_manifest(path: &Path) -> bool {
    matches!(&*paths::extension(path), "md" | "typ" | "yaml" | "yml")
}

/// A guess for a file that is not part of the build. Only a compile could tell for Typst.
pub fn looks_like_manifest(path: &Path) -> bool {
    let Some(text) = may_be_manifest(path).then(|| Loader::default().text(path).ok()).flatten() else {
        return false;
    };
    if paths::extension(path) == "typ" {
        text.contains("mod:")
    } else {
        !matches!(Reading::of_text(path, &text), Reading::Other(_))
    }
}

/// Whether `dir` has texts, and nothing that makes it a course with manifests.
pub fn has_plain_texts(dir: &Path) -> bool {
    let texts = || layout::arrange(dir, &discover(dir, Layout::Folders).files, &mut Vec::new());
    !discover(dir, Layout::Manifests).files.iter().any(|file| looks_like_manifest(file))
        && texts().iter().any(|(path, _)| layout::is_text(path))
}

/// Gives a folder of plain texts with no `mdl.toml` the folder layout. Says whether it is one.
pub fn imply_folder_layout(config: &mut config::Config) -> bool {
    let is_plain = !config.root.join(config::FILE_NAME).exists() && has_plain_texts(&config.root);
    if is_plain {
        config.build = config.build.clone().in_folder_layout();
    }
    is_plain
}

pub fn discover(dir: &Path, layout: Layout) -> Found {
    let left_out = Arc::new(Mutex::new(Vec::new()));
    let skipped = left_out.clone();
    let is_entered = move |entry: &ignore::DirEntry| {
        let is_judged = layout == Layout::Folders && entry.file_type().is_some_and(|kind| kind.is_dir());
        let reason = is_judged
            .then(|| layout::folder_reason(&entry.file_name().to_string_lossy(), entry.depth()))
            .flatten();
        skipped
            .lock()
            .iter_mut()
            .for_each(|skipped| skipped.extend(reason.map(|reason| (entry.path().into(), reason))));
        reason.is_none()
    };
    // Outside a repository the course's own `.gitignore` files still count, but none above it.
    let in_git = paths::work_tree(dir).is_some();
    let walk = ignore::WalkBuilder::new(dir)
        .follow_links(true)
        .require_git(in_git)
        .parents(in_git)
        .git_global(false)
        .ignore(false)
        .add_custom_ignore_filename(IGNORE_FILES[1])
        // A `!pattern` in .gitignore would otherwise bring hidden files back.
        .filter_entry(move |entry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".") && is_entered(entry)
        })
        .build();
    let mut found = Found { reads: vec![Read::new(dir)], ..Found::default() };
    for entry in walk.flatten() {
        if entry.file_type().is_some_and(|kind| kind.is_dir()) {
            found.reads.push(Read::new(entry.path()));
            found.reads.extend(
                IGNORE_FILES
                    .map(|name| Read::new(&entry.path().join(name)))
                    .into_iter()
                    .filter(|read| read.stamp != Stamp::Missing),
            );
        } else if entry.depth() > 1 && entry.file_name() == config::FILE_NAME {
            found.courses.push(paths::parent(entry.path()).into());
        } else if may_be_manifest(entry.path())
            || layout == Layout::Folders && layout::may_be_content(entry.path())
        {
            found.files.push(entry.into_path());
        }
    }
    found.left_out = left_out.lock().map(|left_out| left_out.clone()).unwrap_or_default();
    let lists = found.reads.iter().filter(|read| read.path.ends_with(IGNORE_FILES[1]));
    found.misread = lists.map(|read| read.path.clone()).filter(|path| is_misread(path)).collect();
    found.files.retain(|file| !found.courses.iter().any(|course| file.starts_with(course)));
    found.files.sort_by(|a, b| paths::natural_order(a, b));
    found
}

/// Patterns are read as git reads them: as UTF-8, with a line feed after each.
fn is_misread(path: &Path) -> bool {
    let is_plain = |text: &str| !text.contains('\0') && !text.replace("\r\n", "").contains('\r');
    std::fs::read(path).is_ok_and(|bytes| !str::from_utf8(&bytes).is_ok_and(is_plain))
}

/// Keeps a download, which may hold anything, from ever being pushed as a module of its own.
pub fn never_a_manifest(path: &Path) -> Result<(), Diagnostic> {
    if !may_be_manifest(path) && !layout::is_text(path) && paths::file_name(path) != config::FILE_NAME {
        return Ok(());
    }
    let list = path.with_file_name(IGNORE_FILES[1]);
    let pattern: String = paths::file_name(path)
        .chars()
        .flat_map(|c| "\\*?[]{} ".contains(c).then_some('\\').into_iter().chain([c]))
        .collect();
    let file = std::fs::File::options().create(true).append(true).open(&list);
    file.and_then(|mut file| std::io::Write::write_all(&mut file, format!("\n/{pattern}\n").as_bytes()))
        .map_err(|error| Diagnostic::io("write", &list, &error))
}

/// The folder to work on when a user names `dir`: the one course inside it, if `dir` is in none and has no manifest itself.
pub fn course_in(dir: &Path) -> PathBuf {
    let is_course =
        |dir: &Path| [config::FILE_NAME, config::STATE_DIR].iter().any(|name| dir.join(name).exists());
    if dir.ancestors().any(is_course) {
        return dir.into();
    }
    let below = ignore::WalkBuilder::new(dir).max_depth(Some(2)).build().flatten();
    let folders = below.filter(|entry| entry.file_type().is_some_and(|kind| kind.is_dir()));
    let courses: Vec<_> = folders.map(ignore::DirEntry::into_path).filter(|dir| is_course(dir)).collect();
    match &courses[..] {
        [course]
            if !discover(dir, Layout::Manifests)
                .files
                .iter()
                .filter(|file| !file.starts_with(course))
                .any(|file| looks_like_manifest(file)) =>
        {
            course.clone()
        }
        _ => dir.into(),
    }
}
