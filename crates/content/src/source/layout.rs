//! The folder layout: which of a folder's files are content, in which order, and what each is by its place.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::paths;
use rustc_hash::{FxHashMap, FxHashSet};

/// The file that stands for its folder, the first choice first.
const INDEXES: [&str; 3] = ["index", "_index", "readme"];
/// These too, as `mdl pull` names them.
const MANIFEST_INDEXES: [&str; 2] = ["section.yaml", "module.yaml"];
/// Wherever they lie.
const FURNITURE: [&str; 7] =
    ["license", "licence", "copying", "contributing", "code_of_conduct", "code-of-conduct", "changelog"];
/// At the top of the course. Security or support can be the subject of a lesson, so only in capitals.
const TOP_FURNITURE: [&str; 9] =
    ["SECURITY", "SUPPORT", "AUTHORS", "CONTRIBUTORS", "NOTICE", "SUMMARY", "AGENTS", "TODO", "404"];
const TOOL_FOLDERS: [&str; 6] =
    ["node_modules", "venv", "site_libs", "site-packages", "renv", "bower_components"];
/// At the top of the course.
const OUTPUT_FOLDERS: [&str; 10] =
    ["build", "dist", "out", "target", "site", "public", "vendor", "themes", "layouts", "archetypes"];
const ASSET_FOLDERS: [&str; 10] =
    ["img", "images", "assets", "figures", "static", "media", "attachments", "css", "js", "fonts"];

/// What a file is by its place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    /// The index of the course folder, or that folder if it has none.
    Top,
    /// The same of a folder at the top.
    Section,
    /// The index of a deeper folder.
    Index,
    Text,
    /// A text in the folder of a book.
    Chapter,
    Document,
}

impl Role {
    pub fn is_index(self) -> bool {
        matches!(self, Self::Top | Self::Section | Self::Index)
    }
}

/// A file or folder that is no content, with the reason.
pub type LeftOut = (PathBuf, Cow<'static, str>);

pub fn may_be_content(path: &Path) -> bool {
    is_text(path) || is_document(path) || super::may_be_manifest(path)
}

pub fn is_text(path: &Path) -> bool {
    matches!(&*paths::language(path), "md" | "typ" | "html" | "htm")
}

fn is_document(path: &Path) -> bool {
    paths::is_document(&paths::extension(path))
}

/// Why nothing in the folder `name` is content. `depth` is 1 at the top of the course.
pub(super) fn folder_reason(name: &str, depth: usize) -> Option<&'static str> {
    let lower = name.to_lowercase();
    match () {
        () if is_conflict_copy(name) => Some("it is a conflict copy"),
        () if name.starts_with('_') => Some("its name starts with `_`"),
        () if is_made_by_tool(name) => Some("a tool made it"),
        () if depth == 1 && OUTPUT_FOLDERS.contains(&name) => {
            Some("it is named like a build's output or a theme")
        }
        () if ASSET_FOLDERS.contains(&&*lower) => Some("it holds images and the like"),
        () => None,
    }
}

pub fn is_made_by_tool(folder: &str) -> bool {
    TOOL_FOLDERS.contains(&folder) || folder.ends_with("_files")
}

/// As Dropbox, Nextcloud and Syncthing name them, in several languages.
fn is_conflict_copy(name: &str) -> bool {
    if !name.contains(['(', '-']) {
        return false;
    }
    let name = name.to_lowercase();
    let note = name.split_once(" (").map_or("", |(_, note)| note);
    let marks = [
        "conflicted copy",
        "case conflict",
        "in konflikt stehende",
        "copie en conflit",
        "copia en conflicto",
        "copia in conflitto",
    ];
    name.contains(".sync-conflict-")
        || name.contains("_conflict-2")
        || marks.iter().any(|mark| note.contains(mark))
}

/// OneDrive adds the computer's name, as in `notes-DESKTOP-4F7K2Q1.md` or `notes-Anna's MacBook Air.md`.
fn is_copy_from_computer(path: &Path, is_listed: &dyn Fn(&Path) -> bool) -> bool {
    let stem = stem(path);
    stem.match_indices('-').any(|(at, _)| {
        let computer = &stem[at + 1..];
        let is_capitals = computer.len() >= 6
            && !computer.contains(char::is_lowercase)
            && computer.starts_with(char::is_alphabetic);
        let is_named =
            ["DESKTOP-", "LAPTOP-", "MacBook", "iMac", "-PC"].iter().any(|mark| computer.contains(mark));
        let original = || {
            path.with_file_name(format!(
                "{}.{}",
                &stem[..at],
                path.extension().unwrap_or_default().to_string_lossy()
            ))
        };
        (is_named || is_capitals && computer.contains(|c: char| c.is_ascii_digit())) && is_listed(&original())
    })
}

fn stem(path: &Path) -> Cow<'_, str> {
    path.file_stem().unwrap_or_default().to_string_lossy()
}

fn file_reason(root: &Path, path: &Path, is_listed: &dyn Fn(&Path) -> bool) -> Option<&'static str> {
    let (name, stem) = (paths::file_name(path), stem(path));
    let is_furniture = FURNITURE.iter().any(|known| stem.eq_ignore_ascii_case(known))
        || stem.starts_with("LICENSE")
        || TOP_FURNITURE.contains(&&*stem) && paths::parent(path) == root;
    // A site generator may write below a folder of its own, such as `docs/`.
    let beside = || root.join(path.strip_prefix(root).unwrap_or(path).iter().skip(1).collect::<PathBuf>());
    let is_made = match &*paths::extension(path) {
        "html" => [path.into(), beside()].iter().any(|twin| {
            ["md", "qmd", "Rmd", "typ"].iter().any(|source| is_listed(&twin.with_extension(source)))
        }),
        "pdf" => ["typ", "qmd", "Rmd"].iter().any(|source| is_listed(&path.with_extension(source))),
        _ => false,
    };
    match () {
        () if is_conflict_copy(&name) || is_copy_from_computer(path, is_listed) => {
            Some("it is a conflict copy")
        }
        () if name.starts_with("~$") => Some("an office program made it"),
        () if name.starts_with('_') && stem != "_index" => Some("its name starts with `_`"),
        () if is_furniture => Some("it belongs to the repository, not to the course"),
        () if is_made => Some("it was made from a text of the same name"),
        () => None,
    }
}

pub(super) fn index_rank(path: &Path) -> Option<usize> {
    let (name, stem) = (path.file_name()?.to_string_lossy(), stem(path));
    let rank = INDEXES.iter().position(|index| stem.eq_ignore_ascii_case(index));
    let rank = rank.filter(|_| is_text(path) || name.starts_with("index.y"));
    // A manifest comes first, since it may name the text beside it.
    match rank {
        _ if MANIFEST_INDEXES.contains(&&*name) => Some(0),
        Some(rank) => Some(1 + 2 * rank + usize::from(is_text(path))),
        None => None,
    }
}

fn index_among<'a>(files: &[&'a Arc<Path>]) -> Option<&'a Arc<Path>> {
    files.iter().filter_map(|&file| Some((index_rank(file)?, file))).min().map(|(_, file)| file)
}

/// Puts `files`, which lie in `root`, in the course's order: each folder's index first. No role is [`Role::Chapter`] yet.
pub fn arrange(root: &Path, files: &[Arc<Path>], left_out: &mut Vec<LeftOut>) -> Vec<(Arc<Path>, Role)> {
    let all = LazyCell::new(|| files.iter().map(|file| &**file).collect::<FxHashSet<_>>());
    let is_listed = |path: &Path| all.contains(path);
    let mut folders = FxHashMap::<&OsStr, Vec<&Arc<Path>>>::default();
    let mut order = Vec::new();
    for file in files {
        match file_reason(root, file, &is_listed) {
            Some(reason) => left_out.push((file.to_path_buf(), reason.into())),
            None => {
                let dir = paths::parent(file);
                let members = folders.entry(dir.as_os_str()).or_default();
                order.extend(members.is_empty().then_some(dir));
                members.push(file);
            }
        }
    }
    let indexes: FxHashMap<_, _> =
        folders.iter().map(|(dir, members)| (*dir, index_among(members))).collect();
    // Each has the path that it is sorted by, which for an index is its folder.
    let (mut entries, mut homes) = (Vec::new(), FxHashSet::default());
    for dir in order {
        let section = dir.strip_prefix(root).ok().and_then(|inside| inside.iter().next());
        let (home, home_role) =
            section.map_or((root.into(), Role::Top), |name| (root.join(name), Role::Section));
        let is_in_section = section.is_some();
        if homes.insert(home.clone()) {
            let stands_for = indexes
                .get(home.as_os_str())
                .copied()
                .flatten()
                .cloned()
                .unwrap_or_else(|| home.as_path().into());
            entries.push((is_in_section, home.clone(), stands_for, home_role));
        }
        let index = indexes.get(dir.as_os_str()).copied().flatten();
        entries.extend(
            index.filter(|_| dir != home).map(|index| (true, dir.into(), index.clone(), Role::Index)),
        );
        for &file in folders[dir.as_os_str()]
            .iter()
            .filter(|file| !index.is_some_and(|index| Arc::ptr_eq(index, file)))
        {
            let role = if is_document(file) { Role::Document } else { Role::Text };
            // Without the extension, `lab.md` comes before `lab-notes.md`.
            entries.push((is_in_section, file.with_extension(""), file.clone(), role));
        }
    }
    entries.sort_by(|a, b| {
        a.0.cmp(&b.0)
            .then_with(|| paths::natural_order(&a.1, &b.1))
            .then_with(|| (a.3.is_index(), &a.2).cmp(&(b.3.is_index(), &b.2)))
    });
    entries.into_iter().map(|(.., file, role)| (file, role)).collect()
}

/// `Network layer` for `03-network_layer`.
pub fn name_from(file_stem: &str) -> String {
    let is_gap = |c: char| "-_. ".contains(c);
    let mut rest = file_stem;
    while let Some((number, after)) = rest.split_once(is_gap)
        && number.chars().all(|c| c.is_ascii_digit())
        && after.contains(char::is_alphabetic)
    {
        rest = after;
    }
    let spaced = if rest.contains(' ') || !rest.contains(char::is_alphabetic) {
        rest.into()
    } else {
        rest.replace(['-', '_'], " ")
    };
    let mut letters = spaced.trim().chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arranged(files: &[&str]) -> (Vec<String>, Vec<String>) {
        let (root, mut left_out) = (Path::new("/c"), Vec::new());
        let files: Vec<_> = files.iter().map(|file| root.join(file).into()).collect();
        let entries = arrange(root, &files, &mut left_out);
        let show = |(path, role): &(Arc<Path>, Role)| format!("{} {role:?}", paths::relative(path, root));
        (
            entries.iter().map(show).collect(),
            left_out.iter().map(|(path, _)| paths::relative(path, root)).collect(),
        )
    }

    #[test]
    fn each_folder_follows_its_index_in_natural_order() {
        let files = [
            "w10/a.md",
            "w2/z.pdf",
            "w2/b/a.md",
            "w2/b/index.md",
            "w2/README.md",
            "w2/a-more.md",
            "w2/a.md",
            "zz.md",
        ];
        assert_eq!(
            arranged(&files).0,
            [
                ". Top",
                "zz.md Text",
                "w2/README.md Section",
                "w2/a.md Text",
                "w2/a-more.md Text",
                "w2/b/index.md Index",
                "w2/b/a.md Text",
                "w2/z.pdf Document",
                "w10 Section",
                "w10/a.md Text"
            ]
        );
    }

    #[test]
    fn conflict_copies_and_furniture_are_left_out() {
        let unwanted = [
            "a (Kim's conflicted copy 2026-01-05).md",
            "a.sync-conflict-20260105-101010-ABCDEFG.md",
            "a-DESKTOP-4F7K2Q1.md",
            "a-Kim’s MacBook Air.md",
            "LICENSE.md",
            "SECURITY.md",
            "a.html",
        ];
        let wanted = ["a.md", "a-HTML.md", "security.md", "merge (conflicts).md"];
        assert_eq!(arranged(&[&unwanted[..], &wanted].concat()).1, unwanted);
    }

    #[test]
    fn a_name_loses_its_number() {
        let names =
            ["01-addressing", "1. Über uns", "2021", "3d_printing", "2026-01-05-first-day", "2025-26"]
                .map(name_from);
        assert_eq!(names, ["Addressing", "Über uns", "2021", "3d printing", "First day", "2025-26"]);
    }
}
