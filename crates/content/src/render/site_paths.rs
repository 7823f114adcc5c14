//! What the path in a link can name on a web site: a page of a site generator, or one of Moodle's.

/// Moodle's folders that show a page when they are asked for by themselves.
#[rustfmt::skip]
const PAGES: [&str; 15] = [
    "admin", "badges", "blog", "calendar", "cohort", "contentbank", "course", "files", "login", "message", "my",
    "notes", "search", "tag", "user",
];
/// Moodle's folders that hold plugins or static files, so that a longer path can be Moodle's too.
const TREES: [&str; 12] =
    ["admin", "auth", "blocks", "enrol", "filter", "grade", "lib", "local", "mod", "pix", "report", "theme"];
/// What site generators leave out of a page's address.
const ENDINGS: [&str; 9] =
    [".md", "/index.md", "/README.md", "/_index.md", ".html", "/index.html", ".typ", ".yaml", ".yml"];

/// The files that a site generator could serve at `path`, from the top of its folder and the likeliest first.
pub fn sources(path: &str) -> Vec<String> {
    let path = path.trim_matches('/');
    if path.is_empty() || has_script(path) {
        return Vec::new();
    }
    let stem = path.strip_suffix(".html").unwrap_or(path);
    let mut sources = vec![path.to_owned()];
    sources.extend(ENDINGS.map(|ending| format!("{stem}{ending}")));
    // Jekyll serves `_2020/editors.md`, a page of a collection, at `/2020/editors/`.
    sources.extend(stem.contains('/').then(|| format!("_{stem}.md")));
    sources
}

/// The texts and folders that a relative `path` means to a site generator or a wiki, beside itself.
pub fn texts(path: &str) -> Vec<String> {
    let path = path.trim_end_matches('/');
    let stem = path.strip_suffix(".html").unwrap_or(path);
    let folder = stem.strip_suffix("index").filter(|folder| folder.is_empty() || folder.ends_with('/'));
    ["md", "qmd", "markdown", "typ"]
        .iter()
        .map(|ending| format!("{stem}.{ending}"))
        .chain(folder.map(|folder| format!("{folder}.")))
        .collect()
}

/// Whether Moodle has something at `path`, which starts at the root of the site.
pub fn is_moodles(path: &str) -> bool {
    let path = path.trim_matches('/');
    let is_in_tree = path.split_once('/').is_some_and(|(first, _)| TREES.contains(&first));
    path.is_empty() || has_script(path) || PAGES.contains(&path) || is_in_tree
}

/// Whether `path` leads from one of Moodle's pages to another, as `../forum/view.php?id=3` does, and not to
/// a PHP file of the course.
pub fn is_relative_to_moodle_page(path: &str, has_query: bool) -> bool {
    let first = path.trim_start_matches("../").split('/').next().unwrap_or_default();
    let is_in_moodle = PAGES.contains(&first) || TREES.contains(&first) || first == "index.php";
    path.ends_with(".php") && (has_query || path.starts_with("../") && is_in_moodle)
}

fn has_script(path: &str) -> bool {
    path.split('/').any(|part| part.ends_with(".php"))
}
