//! Joining, comparing and showing paths. Inside mdl every path is absolute.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::path::{Component, Path, PathBuf, is_separator};
use std::sync::LazyLock;

const DOCUMENTS: [&str; 15] = [
    "pdf", "doc", "docx", "odt", "rtf", "ppt", "pptx", "odp", "xls", "xlsx", "ods", "epub", "ipynb", "ggb",
    "h5p",
];

static WORKING_DIR: LazyLock<PathBuf> = LazyLock::new(|| dunce::canonicalize(".").unwrap_or_default());

pub fn working_dir() -> &'static Path {
    &WORKING_DIR
}

pub fn absolute(path: &Path) -> PathBuf {
    join(working_dir(), path)
}

/// Joins as the system would, but with no `.` or `..` left and without needing the file to exist.
pub fn join(base: &Path, path: &Path) -> PathBuf {
    let mut joined = base.to_path_buf();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => {
                if joined.is_symlink() {
                    joined = real(&joined);
                }
                joined.pop();
            }
            other => joined.push(other),
        }
    }
    joined
}

/// `path` with symlinks resolved as far as it exists.
pub fn real(path: &Path) -> PathBuf {
    dunce::canonicalize(path).unwrap_or_else(|_| match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => real(parent).join(name),
        _ => path.into(),
    })
}

pub fn parent(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// `path.starts_with(dir)` for two paths of a build, several times as fast.
pub fn is_in(path: &Path, dir: &Path) -> bool {
    let rest = path.as_os_str().as_encoded_bytes().strip_prefix(dir.as_os_str().as_encoded_bytes());
    rest.is_some_and(|rest| {
        rest.first().is_none_or(|&next| is_separator(next.into())) || dir.parent().is_none()
    })
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The extension in lower case, or nothing.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The extension, with `md` for each that Markdown goes by.
pub fn language(path: &Path) -> String {
    let extension = extension(path);
    if matches!(&*extension, "markdown" | "qmd" | "rmd") { "md".into() } else { extension }
}

/// Such a file is a text of the course only with `notebooks = "pages"`.
pub fn is_r_markdown(path: &Path) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case("rmd"))
}

/// Whether a file with this extension, in lower case, becomes a File or an H5P activity in the folder layout.
pub fn is_document(extension: &str) -> bool {
    DOCUMENTS.contains(&extension)
}

/// Whether a file with this extension, in lower case, can become an activity by itself.
pub fn may_be_published(extension: &str) -> bool {
    is_document(extension)
        || matches!(extension, "md" | "markdown" | "qmd" | "typ" | "html" | "htm" | "yaml" | "yml")
}

/// `path` as the user would type it from the working directory.
pub fn show(path: &Path) -> String {
    let relative = relative(path, working_dir());
    let shares_a_folder =
        working_dir().ancestors().any(|dir| dir.parent().is_some() && path.starts_with(dir));
    if shares_a_folder { relative } else { path.display().to_string() }
}

/// `path` from `base`, with forward slashes.
pub fn relative(path: &Path, base: &Path) -> String {
    match pathdiff::diff_paths(path, base) {
        Some(relative) if relative.as_os_str().is_empty() => ".".into(),
        Some(relative) => with_slashes(&relative),
        None => path.display().to_string(),
    }
}

/// `path` as git and Make spell it on every system.
pub fn with_slashes(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// Orders `week-2` before `week-10`, folder by folder.
pub fn natural_order(a: &Path, b: &Path) -> Ordering {
    let (first, second) = (text(a), text(b));
    let common = first.bytes().zip(second.bytes()).take_while(|(a, b)| a == b).count();
    // What both start with decides nothing, but a number counts as a whole.
    let start = first.as_bytes()[..common].iter().rposition(|c| c.is_ascii_graphic() && !c.is_ascii_digit());
    let [first, second] = [&first, &second]
        .map(|path| path[start.map_or(0, |at| at + 1)..].split(is_separator).next().unwrap_or_default());
    let natural = if first == second { Ordering::Equal } else { natord::compare_ignore_case(first, second) };
    natural.then_with(|| a.cmp(b))
}

/// Quicker than `to_string_lossy` for a path that is valid UTF-8.
fn text(path: &Path) -> Cow<'_, str> {
    path.to_str().map_or_else(|| path.to_string_lossy(), Cow::Borrowed)
}

/// The top of the git work tree that holds `dir`.
pub fn work_tree(dir: &Path) -> Option<&Path> {
    dir.ancestors().find(|dir| dir.join(".git").exists())
}

/// As a shell takes it, for a command that a message suggests.
pub fn quoted(path: &str) -> String {
    let is_plain = path.chars().all(|c| c.is_alphanumeric() || "-_./:+,@".contains(c));
    if is_plain { path.into() } else { format!("'{}'", path.replace('\'', r"'\''")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_sort_by_value() {
        let mut paths = ["week-10/a", "Week-3/a", "week-2/b", "week-2/a"].map(Path::new);
        paths.sort_by(|a, b| natural_order(a, b));
        assert_eq!(paths, ["week-2/a", "week-2/b", "Week-3/a", "week-10/a"].map(Path::new));
    }

    proptest::proptest! {
        #[test]
        fn the_first_name_that_differs_decides(
            start in "/[a1 /]{0,3}", a in "[aAä012 ._/-]{0,6}", b in "[aAä012 ._/-]{0,6}"
        ) {
            let [a, b] = [a, b].map(|end| PathBuf::from_iter(Path::new(&format!("{start}{end}")).components()));
            let names = a.iter().zip(&b).find(|(a, b)| a != b);
            let natural =
                names.map(|(a, b)| natord::compare_ignore_case(a.to_str().unwrap(), b.to_str().unwrap()));
            assert_eq!(natural_order(&a, &b), natural.unwrap_or(Ordering::Equal).then(a.cmp(&b)));
        }
    }

    #[cfg(unix)]
    #[test]
    fn dot_dot_leaves_the_folder_a_link_points_to() {
        let dir = tempfile::tempdir().unwrap();
        let root = real(dir.path());
        std::fs::create_dir_all(root.join("far/inner")).unwrap();
        std::os::unix::fs::symlink(root.join("far/inner"), root.join("link")).unwrap();
        assert_eq!(join(&root, Path::new("link/../a")), root.join("far/a"));
        assert_eq!(join(&root, Path::new("./far/../a")), root.join("a"));
    }
}
