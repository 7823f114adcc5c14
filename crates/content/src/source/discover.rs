//! Lists the files under a folder that could be manifests, or in the folder layout content.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use mdl_base::config::{self, Layout};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{Loader, Read, Stamp};
use mdl_base::paths;

use super::Reading;
use super::front_matter;
use super::layout::{self, LeftOut};

/// Files with the syntax of `.gitignore` that keep others from being taken for manifests.
pub const IGNORE_FILES: [&str; 2] = [".gitignore", ".mdlignore"];

#[derive(Default)]
pub struct Found {
    /// In natural order.
    pub files: Vec<Arc<Path>>,
    /// The folders with an `mdl.toml` of their own. Their files are left out.
    pub courses: Vec<PathBuf>,
    /// The ignore files in which some patterns cannot be read, because of their encoding or line ends.
    pub misread: Vec<PathBuf>,
    /// In the folder layout, the folders that were not entered.
    pub left_out: Vec<LeftOut>,
    /// The folders and ignore files that the list rests on.
    pub reads: Vec<Read>,
    /// The ignore files at the top and above, whose rules reach into every folder. Missing ones too.
    rules: Vec<Read>,
    /// Whether the list rests on more than `reads` and `rules`, as it does with a symlink.
    is_uncertain: bool,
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

/// Whether no manifest in `dir` has an id, names a section or lists others.
pub fn has_no_ids(dir: &Path) -> bool {
    let names_a_place = |path: &Path| {
        let text = Loader::default().text(path).unwrap_or_default();
        let head = match front_matter::split(&text) {
            front_matter::Split::Parts { head, .. } if paths::extension(path) == "md" => head,
            _ => &text,
        };
        mdl_base::pattern!(r#"\b(cmid|section|children)["']?\s*:|\$section"#).is_match(head)
    };
    !discover(dir, Layout::Manifests)
        .files
        .iter()
        .any(|file| may_be_manifest(file) && names_a_place(file) && looks_like_manifest(file))
}

/// Whether `dir` is read in the folder layout: it has no `mdl.toml`, no ids and no manifest in YAML, and is not all manifests and what they name.
pub fn is_plain_folder(dir: &Path) -> bool {
    let has_notes = || {
        let files = discover(dir, Layout::Manifests).files;
        let manifests: Vec<_> = files.iter().filter(|file| looks_like_manifest(file)).collect();
        let named: String = manifests.iter().filter_map(|file| Loader::default().text(file).ok()).collect();
        let is_note =
            |path: &Arc<Path>| !manifests.contains(&path) && !named.contains(&paths::file_name(path));
        manifests.is_empty()
            || manifests.iter().all(|file| layout::is_text(file)) && texts(dir).iter().any(is_note)
    };
    !dir.join(config::FILE_NAME).exists() && has_no_ids(dir) && has_notes()
}

/// Those that the folder layout would find in `dir`.
pub fn texts(dir: &Path) -> Vec<Arc<Path>> {
    let content = layout::arrange(dir, &discover(dir, Layout::Folders).files, &mut Vec::new());
    content
        .into_iter()
        .map(|(path, _)| path)
        .filter(|path| layout::is_text(path) && !paths::is_r_markdown(path))
        .collect()
}

/// Says whether the course is a [plain folder](is_plain_folder).
pub fn imply_folder_layout(config: &mut config::Config) -> bool {
    let is_plain = is_plain_folder(&config.root);
    if is_plain {
        config.build = config.build.clone().in_folder_layout();
    }
    is_plain
}

pub fn discover(dir: &Path, layout: Layout) -> Found {
    list(dir, layout, HashSet::new())
}

/// The same as [`discover`], but takes from `earlier` each folder at the top in which nothing has changed or is `touched`.
pub fn discover_again(dir: &Path, layout: Layout, mut earlier: Found, touched: &[PathBuf]) -> Found {
    let top = |path: &Path| Some(dir.join(path.strip_prefix(dir).ok()?.iter().next()?));
    let changed = earlier.reads.iter().filter(|read| !read.is_surely_current()).map(|read| &read.path);
    let changed: Vec<_> = changed.chain(touched).collect();
    let holds = |rule: &Read| rule.is_surely_current() && !touched.contains(&rule.path);
    if earlier.is_uncertain || !earlier.rules.iter().all(holds) {
        return discover(dir, layout);
    }
    let changed: HashSet<_> = changed.into_iter().filter_map(|path| top(path)).collect();
    let folders = earlier.reads.iter().filter(|read| read.path.parent() == Some(dir));
    let kept =
        folders.filter(|read| matches!(read.stamp, Stamp::Other { .. }) && !changed.contains(&read.path));
    let kept: HashSet<_> = kept.map(|read| read.path.clone()).collect();
    let mut found = list(dir, layout, kept.clone());
    // Neighbours in a list mostly lie in the same folder.
    let mut last: Option<&PathBuf> = None;
    let mut is_kept = |path: &Path| {
        last = last.filter(|last| paths::is_in(path, last)).or_else(|| kept.get(&top(path)?));
        last.is_some()
    };
    found.files.extend(earlier.files.extract_if(.., |path| is_kept(path)));
    found.courses.extend(earlier.courses.extract_if(.., |path| is_kept(path)));
    found.misread.extend(earlier.misread.extract_if(.., |path| is_kept(path)));
    found.left_out.extend(earlier.left_out.extract_if(.., |(path, _)| is_kept(path)));
    found.reads.extend(earlier.reads.extract_if(.., |read| is_kept(&read.path)));
    found.sorted()
}

impl Found {
    fn sorted(mut self) -> Self {
        self.files.sort_by(|a, b| paths::natural_order(a, b));
        self.courses.sort();
        self.misread.sort();
        self.left_out.sort();
        self
    }
}

fn walker(dir: &Path) -> ignore::WalkBuilder {
    // Outside a repository the course's own `.gitignore` files still count, but none above it.
    let (in_git, mut walker) = (paths::work_tree(dir).is_some(), ignore::WalkBuilder::new(dir));
    walker.follow_links(true).require_git(in_git).parents(in_git).git_global(false).ignore(false);
    walker.add_custom_ignore_filename(IGNORE_FILES[1]);
    walker
}

/// All below `dir` that is neither hidden nor ignored, but for the folders of tools.
pub fn walk_unignored(dir: &Path) -> impl Iterator<Item = PathBuf> {
    let walk = walker(dir)
        .filter_entry(|entry| !layout::is_made_by_tool(&entry.file_name().to_string_lossy()))
        .build();
    walk.flatten().map(ignore::DirEntry::into_path)
}

/// Does not enter the folders `known`.
fn list(dir: &Path, layout: Layout, known: HashSet<PathBuf>) -> Found {
    let left_out = Arc::new(Mutex::new(Vec::new()));
    let skipped = left_out.clone();
    let is_entered = move |entry: &ignore::DirEntry| {
        if entry.depth() == 1 && known.contains(entry.path()) {
            return false;
        }
        let is_judged = layout == Layout::Folders && entry.file_type().is_some_and(|kind| kind.is_dir());
        let reason = is_judged
            .then(|| layout::folder_reason(&entry.file_name().to_string_lossy(), entry.depth()))
            .flatten();
        skipped
            .lock()
            .iter_mut()
            .for_each(|skipped| skipped.extend(reason.map(|reason| (entry.path().into(), reason.into()))));
        reason.is_none()
    };
    let walk = walker(dir)
        // A `!pattern` in .gitignore would otherwise bring hidden files back.
        .filter_entry(move |entry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".") && is_entered(entry)
        })
        .build();
    let mut found = Found { reads: vec![Read::new(dir)], ..Found::default() };
    let rules = |dir: &Path| {
        [IGNORE_FILES[0], IGNORE_FILES[1], ".git/info/exclude"].map(|name| Read::new(&dir.join(name)))
    };
    found.rules = dir.ancestors().flat_map(rules).collect();
    for entry in walk {
        found.is_uncertain |= !entry.as_ref().is_ok_and(|entry| !entry.path_is_symlink());
        let Ok(entry) = entry else { continue };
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
            found.files.push(entry.path().into());
        }
    }
    found.left_out = left_out.lock().map(|left_out| left_out.clone()).unwrap_or_default();
    let lists = found.reads.iter().filter(|read| read.path.ends_with(IGNORE_FILES[1]));
    found.misread = lists.map(|read| read.path.clone()).filter(|path| is_misread(path)).collect();
    found.files.retain(|file| !found.courses.iter().any(|course| file.starts_with(course)));
    found.sorted()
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

#[cfg(all(test, unix))]
mod tests {
    use std::fs;
    use std::time::SystemTime;

    use super::*;

    /// The time of a folder that has just changed proves nothing.
    fn age(path: &Path) {
        fs::read_dir(path).into_iter().flatten().for_each(|entry| age(&entry.unwrap().path()));
        fs::File::open(path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    }

    fn write(path: &Path, text: &str) {
        fs::create_dir_all(paths::parent(path)).unwrap();
        fs::write(path, text).unwrap();
    }

    #[test]
    fn listing_again_finds_what_a_new_listing_does() {
        let changes = [
            ("course/a/new.md", Some("")),
            ("course/a/in/new/x.md", Some("")),
            ("course/ab/x.md", None),
            ("course/c/x.md", Some("")),
            ("course/x.md", Some("")),
            ("course/a/in/mdl.toml", Some("")),
            ("course/a/_private/x.md", Some("")),
            ("course/a/.gitignore", Some("x.md")),
            ("course/.mdlignore", Some("x.md")),
            (".gitignore", Some("x.md")),
            (".git/info/exclude", Some("x.md")),
        ];
        for (changed, text) in changes {
            let top = tempfile::tempdir().unwrap();
            let (dir, path) = (top.path().join("course"), top.path().join(changed));
            fs::create_dir(top.path().join(".git")).unwrap();
            for name in
                ["a/x.md", "a/in/x.md", "a/.gitignore", "ab/x.md", "b/x.md", "b/img/x.md", "b/own/mdl.toml"]
            {
                write(&dir.join(name), "");
            }
            age(top.path());
            let earlier = discover(&dir, Layout::Folders);
            let untouched = earlier.files.last().unwrap().clone();
            text.map_or_else(|| fs::remove_file(&path).unwrap(), |text| write(&path, text));
            let summary = |found: Found| {
                let reads: std::collections::BTreeSet<_> =
                    found.reads.into_iter().map(|read| read.path).collect();
                (found.files, found.courses, found.left_out, reads)
            };
            let again = summary(discover_again(&dir, Layout::Folders, earlier, &[]));
            assert_eq!(again, summary(discover(&dir, Layout::Folders)), "{changed}");
            let is_reused = again.0.iter().any(|file| Arc::ptr_eq(file, &untouched));
            assert_eq!(is_reused, again.0.contains(&untouched), "{changed}");
        }
    }

    #[test]
    fn a_folder_that_an_event_names_is_listed_again_whatever_its_time() {
        let dir = tempfile::tempdir().unwrap();
        write(&dir.path().join("a/x.md"), "");
        age(dir.path());
        let earlier = Found { files: Vec::new(), ..discover(dir.path(), Layout::Folders) };
        let again = discover_again(dir.path(), Layout::Folders, earlier, &[dir.path().join("a/x.md")]);
        assert_eq!(again.files.len(), 1);
    }
}
