//! What the settings of Quarto, MkDocs, Jekyll, Hugo, Jupyter Book, nbgrader and Obsidian keep out of a published site.

use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::{Loader, Stamp};
use mdl_base::paths;
use regex::Regex;
use serde_json::Value;

use super::{layout, yaml};
use crate::audience::text::Rules;
use crate::audience::{Mentions, Reason, keys};

/// These are looked for at the top of the course and above it. Those in YAML count in any folder.
const NAMES: [&str; 14] = [
    "_quarto.yml",
    "_quarto.yaml",
    "_metadata.yml",
    "_metadata.yaml",
    "mkdocs.yml",
    "mkdocs.yaml",
    "_config.yml",
    "myst.yml",
    "hugo.toml",
    "hugo.yaml",
    "config.toml",
    "config/_default/hugo.toml",
    "nbgrader_config.py",
    ".obsidian/publish.json",
];
/// Settings that cannot be read hold the course only if they have one of these.
const WORDS: [&str; 7] = ["draft", "exclude", "render", "ignoreFiles", "published", "echo", "only_build"];
const NBGRADER_FOLDERS: [&str; 4] = ["source", "submitted", "autograded", "feedback"];

#[derive(Default)]
pub struct Generators {
    /// Each file that was read, with its text.
    read: Vec<(PathBuf, String)>,
    filters: Vec<Filter>,
    /// Each folder with what holds for the texts in it, from the outside in.
    metadata: Vec<(PathBuf, Value)>,
    hugo_sites: Vec<PathBuf>,
    /// Each folder with the pages that a navigation lists from there.
    pub navigation: Vec<(PathBuf, Mentions)>,
    pub problems: Vec<Diagnostic>,
    /// By `mdl.toml`.
    pub hides_solutions: bool,
    pub order: super::Order,
}

struct Filter {
    dir: PathBuf,
    test: Test,
    reason: Reason,
}

enum Test {
    Matches(Gitignore),
    MatchesRegex(Regex),
    /// Of texts, since only those are rendered.
    IsNotListed(Gitignore),
    LiesOutside(PathBuf),
    Any,
}

impl PartialEq for Generators {
    fn eq(&self, other: &Self) -> bool {
        self.read == other.read
            && self.hides_solutions == other.hides_solutions
            && self.order == other.order
            && self.filters.len() == other.filters.len()
    }
}

impl Generators {
    /// `files` are those that were found in `root`, and `lists` the `.mdlignore` files there.
    pub fn load<'a>(
        root: &Path,
        boundary: &Path,
        files: impl Iterator<Item = &'a Path>,
        lists: impl Iterator<Item = &'a Path>,
        loader: &mut Loader,
    ) -> Self {
        let is_settings = |path: &&Path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            NAMES.contains(&&*name) || name.starts_with("_quarto-")
        };
        // MkDocs and Hugo keep their settings beside the folder of the pages.
        let is_of_site = ["docs", "content"].iter().any(|name| root.ends_with(name));
        let top = if is_of_site && boundary == root { paths::parent(root) } else { boundary };
        let above = root.ancestors().take_while(|dir| dir.starts_with(top));
        let mut paths: Vec<_> = above.flat_map(|dir| NAMES.map(|name| dir.join(name))).collect();
        paths.retain(|path| matches!(loader.look(path), Stamp::File { .. }));
        paths.extend(files.filter(is_settings).map(PathBuf::from));
        paths.sort_by_cached_key(|path| (path.iter().count(), !path.ends_with("_quarto.yml"), path.clone()));
        paths.dedup();
        let mut generators = Self::default();
        paths.iter().for_each(|path| generators.add(path, root, loader));
        lists.for_each(|list| generators.add_slips_in(list, loader));
        generators
    }

    /// Why a site would not have the file or folder. With `is_meant`, only what names it counts.
    pub fn reason(&self, path: &Path, is_dir: bool, is_meant: bool) -> Option<Reason> {
        let applies = |filter: &&Filter| match &filter.test {
            Test::Matches(patterns) => patterns.matched_path_or_any_parents(path, is_dir).is_ignore(),
            Test::MatchesRegex(pattern) => [paths::with_slashes(path), paths::relative(path, &filter.dir)]
                .iter()
                .any(|path| pattern.is_match(path)),
            Test::IsNotListed(patterns) => {
                !is_meant
                    && matches!(&*paths::language(path), "md" | "ipynb")
                    && !path.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case("readme"))
                    && !patterns.matched_path_or_any_parents(path, false).is_ignore()
            }
            Test::LiesOutside(pages) => {
                let stands_for =
                    if is_dir || layout::index_rank(path).is_none() { path } else { paths::parent(path) };
                !is_meant && !path.starts_with(pages) && !pages.starts_with(stands_for)
            }
            Test::Any => true,
        };
        let inside = self.filters.iter().filter(|filter| path.starts_with(&filter.dir));
        inside
            .filter(applies)
            .map(|filter| filter.reason.clone())
            .max_by_key(|reason| (reason.audience(), !matches!(reason, Reason::ExcludedBy(_))))
    }

    pub fn is_in_hugo_site(&self, path: &Path) -> bool {
        self.hugo_sites.iter().any(|dir| path.starts_with(dir))
    }

    /// What holds for a text at `path` unless its front matter says otherwise.
    pub fn rules(&self, path: &Path) -> Rules {
        let around = self.metadata.iter().filter(|(dir, _)| path.starts_with(dir));
        around.fold(
            Rules { hides_solutions: self.hides_solutions, ..Rules::default() },
            |rules, (_, metadata)| keys::rules(metadata, rules),
        )
    }

    fn settings(&mut self, path: &Path, root: &Path, loader: &mut Loader) -> Value {
        let text = loader.text(path).unwrap_or_default();
        let parsed = match &*paths::extension(path) {
            "toml" => toml::from_str(&text).ok(),
            "json" => serde_json::from_str(&text).ok(),
            "py" => Some(Value::Null),
            _ => yaml::parse(path, &text)
                .ok()
                .map(|node| node.to_json())
                .filter(|keys| keys.is_object() || keys.is_null()),
        };
        if parsed.is_none() && WORDS.iter().any(|word| text.contains(word)) {
            self.cannot_judge(path, root, paths::parent(path));
        }
        self.read.push((path.into(), text));
        parsed.unwrap_or_default()
    }

    /// For git, a pattern that starts with `./`, or has a comment, a backslash or an indent, matches nothing.
    fn add_slips_in(&mut self, list: &Path, loader: &mut Loader) {
        let (text, dir) = (loader.text(list).unwrap_or_default(), paths::parent(list));
        let meant = |line: &str| {
            let own = line.split(" #").next()?.trim().trim_matches('"');
            let own = if own.contains('/') { own.into() } else { own.replace('\\', "/") };
            let own = own.strip_prefix('.').filter(|path| path.starts_with('/')).unwrap_or(&own);
            (own != line.trim_end() && !own.starts_with(['#', '!'])).then(|| own.to_owned())
        };
        self.filter(dir, Test::Matches(patterns(dir, text.lines().filter_map(meant))), Reason::Ignored);
        // A path that is there as it is typed means that file, whatever signs of a pattern it has.
        let literal =
            text.lines().map(str::trim).filter(|line| line.contains('[') && dir.join(line).exists());
        self.filter(
            dir,
            Test::Matches(patterns(dir, literal.map(|line| line.replace('[', "\\[")))),
            Reason::Ignored,
        );
        self.read.push((list.into(), text));
    }

    fn cannot_judge(&mut self, path: &Path, root: &Path, dir: &Path) {
        let name = paths::relative(path, root);
        let error = Diagnostic::error(format!(
            "mdl cannot read `{name}`, so it cannot tell what that keeps from students"
        ));
        self.problems.push(error.at(Place::start_of(path)).hint("correct its syntax"));
        self.filter(dir, Test::Any, Reason::In(name, Reason::Unclear.into()));
    }

    fn filter(&mut self, dir: &Path, test: Test, reason: Reason) {
        self.filters.push(Filter { dir: dir.into(), test, reason });
    }

    fn add(&mut self, path: &Path, root: &Path, loader: &mut Loader) {
        let (name, dir, file) = (paths::file_name(path), paths::parent(path), paths::relative(path, root));
        let settings = self.settings(path, root, loader);
        let (draft, excluded) = (Reason::DraftBy(file.clone()), Reason::ExcludedBy(file));
        let mut regexes = (dir.to_owned(), Vec::new());
        match name.split(['.', '-']).next().unwrap_or_default() {
            "_quarto" | "_metadata" => {
                // Without quotes, YAML takes `!a.md` for a tag.
                let lines = self.read.last().into_iter().flat_map(|(_, text)| text.lines());
                let unquoted = lines.filter_map(|line| line.trim().strip_prefix("- !"));
                let unquoted = patterns(dir, unquoted.map(|path| path.replacen("./", "/", 1)));
                self.filter(dir, Test::Matches(unquoted), excluded.clone());
                if settings.get("visible").and_then(keys::flag) == Some(false) {
                    self.filter(
                        dir,
                        Test::Any,
                        Reason::In(paths::relative(path, root), Reason::Hidden.into()),
                    );
                }
                let included = strings(&settings["metadata-files"]).into_iter().map(|name| dir.join(name));
                let included: Vec<_> = included.map(|path| self.settings(&path, root, loader)).collect();
                for settings in [settings].into_iter().chain(included) {
                    self.quarto(dir, settings, name.starts_with("_quarto-"), [&draft, &excluded]);
                }
            }
            "mkdocs" => {
                let pages = paths::join(dir, settings["docs_dir"].as_str().unwrap_or("docs").as_ref());
                let pages =
                    if matches!(loader.look(&pages), Stamp::Other { .. }) { pages } else { dir.into() };
                let lines = |key: &str| {
                    let all = settings.as_object().into_iter().flatten();
                    let texts = all
                        .filter(|(own, _)| strsim::osa_distance(own, key) <= 2)
                        .flat_map(|(_, value)| strings(value));
                    // Without a `|` after the key, YAML joins the lines.
                    let split = |text: String| match text.contains('\n') {
                        true => text.lines().map(|line| line.trim().to_owned()).collect::<Vec<_>>(),
                        false => text.split(' ').chain([&*text]).map(String::from).collect(),
                    };
                    texts.flat_map(split).collect::<Vec<_>>()
                };
                let plugins = settings["plugins"]
                    .as_array()
                    .map_or(std::slice::from_ref(&settings["plugins"]), Vec::as_slice);
                let plugin = |key: &str| {
                    plugins.iter().flat_map(|plugin| strings(&plugin["exclude"][key])).collect::<Vec<_>>()
                };
                self.filter(&pages, Test::Matches(patterns(&pages, lines("draft_docs"))), draft);
                self.filter(
                    &pages,
                    Test::Matches(patterns(&pages, [lines("exclude_docs"), plugin("glob")].concat())),
                    excluded.clone(),
                );
                self.filter(dir, Test::LiesOutside(pages.clone()), excluded.clone());
                self.navigation.push((pages.clone(), Mentions::of_navigation(strings(&settings["nav"]))));
                regexes = (pages, plugin("regex"));
            }
            "_config" | "myst" => {
                self.jekyll_or_myst(dir, &settings, name == "myst.yml", [&draft, &excluded], root, loader)
            }
            "hugo" | "config" => {
                let dir =
                    if dir.ends_with("config/_default") { paths::parent(paths::parent(dir)) } else { dir };
                let pages = dir.join(settings["contentDir"].as_str().unwrap_or("content"));
                let has_pages = matches!(loader.look(&pages), Stamp::Other { .. });
                if has_pages || name != "config.toml" {
                    self.hugo_sites.extend((settings["buildFuture"] != true).then(|| dir.into()));
                    self.filters.extend(has_pages.then(|| Filter {
                        dir: dir.into(),
                        test: Test::LiesOutside(pages.clone()),
                        reason: excluded.clone(),
                    }));
                    let cascades = settings["cascade"]
                        .as_array()
                        .map_or(std::slice::from_ref(&settings["cascade"]), Vec::as_slice);
                    for cascade in cascades.iter().filter(|cascade| is_private(cascade)) {
                        let path = cascade["_target"]["path"].as_str().or(cascade["target"]["path"].as_str());
                        let test = path.map_or(Test::Any, |path| {
                            Test::Matches(patterns(&pages, [path.to_owned(), format!("{path}.md")]))
                        });
                        self.filter(&pages, test, draft.clone());
                    }
                    regexes = (dir.into(), strings(&settings["ignoreFiles"]));
                }
            }
            "nbgrader_config" => {
                self.filter(dir, Test::Matches(anchored(dir, NBGRADER_FOLDERS.map(String::from))), draft)
            }
            _ => {
                let vault = paths::parent(dir);
                self.filter(
                    vault,
                    Test::Matches(anchored(vault, strings(&settings["excluded"]))),
                    excluded.clone(),
                );
            }
        }
        for pattern in regexes.1 {
            match Regex::new(&pattern) {
                Ok(pattern) => self.filter(&regexes.0, Test::MatchesRegex(pattern), excluded.clone()),
                Err(_) => self.cannot_judge(path, root, &regexes.0),
            }
        }
    }

    /// Any profile may be that of the students, so what one leaves out is left out.
    fn quarto(&mut self, dir: &Path, settings: Value, is_profile: bool, [draft, excluded]: [&Reason; 2]) {
        let drafts = [&settings, &settings["website"], &settings["book"]]
            .map(|part| strings(&part["drafts"]))
            .concat();
        self.filter(dir, Test::Matches(anchored(dir, drafts)), draft.clone());
        if is_private(&settings) {
            self.filter(dir, Test::Any, draft.clone());
        }
        let (left_out, mut rendered): (Vec<_>, Vec<_>) =
            strings(&settings["project"]["render"]).into_iter().partition(|pattern| pattern.starts_with('!'));
        self.filter(
            dir,
            Test::Matches(patterns(dir, left_out.iter().map(|pattern| pattern[1..].replacen("./", "/", 1)))),
            excluded.clone(),
        );
        let output = strings(&settings["project"]["output-dir"])
            .into_iter()
            .filter(|folder| !folder.trim_matches(['.', '/']).is_empty());
        self.filter(dir, Test::Matches(anchored(dir, output)), excluded.clone());
        let listed = [&settings["website"]["sidebar"], &settings["website"]["navbar"], &settings["book"]]
            .map(strings)
            .concat();
        rendered.extend(
            listed
                .iter()
                .filter(|_| settings["book"].get("chapters").is_some())
                .filter(|text| text.contains('.'))
                .cloned(),
        );
        if !is_profile {
            if !rendered.is_empty() {
                let rendered = rendered.iter().map(|pattern| pattern.trim_start_matches("./").to_owned());
                self.filter(dir, Test::IsNotListed(patterns(dir, rendered)), excluded.clone());
            }
            self.navigation.push((dir.into(), Mentions::of_navigation(listed)));
            self.metadata.push((dir.into(), settings));
        }
    }

    /// Jekyll and Jupyter Book both call their settings `_config.yml`.
    fn jekyll_or_myst(
        &mut self,
        dir: &Path,
        settings: &Value,
        is_myst: bool,
        [draft, excluded]: [&Reason; 2],
        root: &Path,
        loader: &mut Loader,
    ) {
        let (toc, project) = (dir.join("_toc.yml"), &settings["project"]);
        let has_toc = matches!(loader.look(&toc), Stamp::File { .. });
        let listed =
            strings(&if has_toc { self.settings(&toc, root, loader) } else { project["toc"].clone() });
        let left_out =
            [&settings["exclude"], &settings["exclude_patterns"], &project["exclude"]].map(strings).concat();
        self.filter(dir, Test::Matches(anchored(dir, left_out)), excluded.clone());
        for default in settings["defaults"]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|default| is_private(&default["values"]))
        {
            let (path, kind) =
                (default["scope"]["path"].as_str().unwrap_or_default(), default["scope"]["type"].as_str());
            if kind.is_none_or(|kind| kind == "pages") {
                self.filter(
                    dir,
                    if path.is_empty() { Test::Any } else { Test::Matches(anchored(dir, [path.into()])) },
                    draft.clone(),
                );
            }
        }
        if settings["only_build_toc_files"] == true || is_myst && !listed.is_empty() {
            let spellings = listed.iter().flat_map(|file| [file.clone(), format!("{file}.*")]);
            self.filter(dir, Test::IsNotListed(anchored(dir, spellings)), excluded.clone());
        }
        if has_toc || is_myst {
            self.navigation.push((dir.into(), Mentions::of_navigation(listed)));
            self.metadata.push((dir.into(), serde_json::json!({"jupytext": {}})));
        }
    }
}

fn is_private(settings: &Value) -> bool {
    matches!(
        keys::wishes(settings, chrono::Local::now().naive_local()).reason,
        Some(Reason::Draft | Reason::OutOfDate)
    )
}

/// Every text in `value`, however deep.
fn strings(value: &Value) -> Vec<String> {
    match value {
        Value::String(text) => vec![text.clone()],
        Value::Array(items) => items.iter().flat_map(strings).collect(),
        Value::Object(keys) => keys.values().flat_map(strings).collect(),
        _ => Vec::new(),
    }
}

/// As in `.gitignore`.
fn patterns(dir: &Path, lines: impl IntoIterator<Item = String>) -> Gitignore {
    let mut builder = GitignoreBuilder::new(dir);
    for line in lines {
        builder.add_line(None, line.split(" #").next().unwrap_or_default()).ok();
    }
    builder.build().unwrap_or_else(|_| Gitignore::empty())
}

/// Paths from `dir`. One that starts with `*` counts in any folder.
fn anchored(dir: &Path, paths: impl IntoIterator<Item = String>) -> Gitignore {
    let anchor = |path: String| {
        if path.starts_with('*') {
            path
        } else {
            format!("/{}", path.trim_start_matches("./").trim_start_matches('/'))
        }
    };
    patterns(dir, paths.into_iter().filter(|path| !path.is_empty()).map(anchor))
}
