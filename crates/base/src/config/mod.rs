//! Settings, from flags, the environment, `.env` and `mdl.toml`, in that order.

mod dialect;
mod dotenv;
mod file;
pub mod logins;
mod secrets;
mod site_url;
mod targets;
mod term;
mod write;

use std::path::{Path, PathBuf};

pub use dialect::{Dialect, Rules};
pub use file::{Layout, MarkdownMode, Route, schema};
use secrecy::SecretString;
pub use site_url::SiteUrl;
pub use targets::Target;
pub use term::{Break, Calendar, Term};
pub use write::{NewTarget, add_grades, add_target, write_new};

use crate::diagnostic::Diagnostic;
use crate::disk::Loader;
use crate::paths;

pub const FILE_NAME: &str = "mdl.toml";
pub const STATE_DIR: &str = ".mdl";

/// The settings that have a global flag.
#[derive(Clone, Default)]
pub struct Flags {
    pub base_url: Option<String>,
    pub token: Option<SecretString>,
    pub target: Option<String>,
}

#[derive(Debug, Clone)]
pub struct Config {
    /// The course folder, with symlinks resolved. `.mdl/` lies in it.
    pub root: PathBuf,
    pub name: String,
    /// A wrong address is an error only for a command that needs it.
    pub site: Result<Option<SiteUrl>, Diagnostic>,
    /// So is a target that is not clear.
    pub target: Result<Option<Target>, Diagnostic>,
    /// How new sections and modules start in a target.
    pub starts_visible: bool,
    pub token: Option<SecretString>,
    pub read_token: Option<SecretString>,
    pub cookie: Option<SecretString>,
    /// Why a secret that is set is not among these.
    pub withheld: Option<String>,
    pub route: Option<Route>,
    pub push: bool,
    pub port: Option<u16>,
    pub poll: bool,
    pub editor_url: String,
    /// Whether Moodle's file picker may show the course's files.
    pub picker: bool,
    pub build: BuildSettings,
}

/// The settings that change what a build makes.
#[derive(Debug, Clone, PartialEq)]
pub struct BuildSettings {
    pub root: PathBuf,
    pub layout: Layout,
    /// If so, ids belong to a target, and a build has none.
    pub has_targets: bool,
    pub markdown: MarkdownMode,
    /// Whether texts may use other tools' syntax.
    pub is_extended: bool,
    pub dialect: std::sync::Arc<Dialect>,
    pub term: std::sync::Arc<Term>,
    pub notebooks_are_pages: bool,
    pub follows_navigation: bool,
    pub fits_images: bool,
    pub typst_root: Option<PathBuf>,
    pub package_path: Option<PathBuf>,
    pub package_cache_path: Option<PathBuf>,
    pub font_paths: Vec<PathBuf>,
    pub limits: Limits,
}

impl BuildSettings {
    /// Whether its modules are told apart by a target's record, and so only within the whole course.
    pub fn needs_target(&self) -> bool {
        self.has_targets || self.layout == Layout::Folders
    }

    /// As if `mdl.toml` said only `layout = "folders"`.
    pub fn in_folder_layout(self) -> Self {
        Self { layout: Layout::Folders, markdown: MarkdownMode::Html, is_extended: true, ..self }
    }
}

/// What one Typst compile may take.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Limits {
    pub seconds: u64,
    pub megabytes: u64,
}

/// The course folder for `path`: the nearest folder with `mdl.toml`, else with `.mdl/`.
/// With neither, a folder is its own course, and a file belongs to the working directory if it lies below it.
pub fn find_root(path: &Path) -> PathBuf {
    let dir = paths::real(if path.is_dir() { path } else { paths::parent(path) });
    let marked = |name| dir.ancestors().find(|dir| dir.join(name).exists());
    let below_cwd = (!path.is_dir() && dir.starts_with(paths::working_dir())).then(paths::working_dir);
    marked(FILE_NAME).or_else(|| marked(STATE_DIR)).or(below_cwd).unwrap_or(&dir).into()
}

/// A variable of the environment, or of a `.env` file of the course in `root`.
pub fn variable(root: &Path, name: &str) -> Result<Option<String>, Diagnostic> {
    Ok(dotenv::Variables::load(root, &mut Loader::default())?.get(name))
}

/// Where a course keeps a folder for each site that it is used with.
pub fn sites_folder(root: &Path) -> PathBuf {
    root.join(STATE_DIR).join("sites")
}

impl Config {
    /// Ids mean nothing on another site, so such a course must not simply follow the stored login there.
    pub fn knows_only_other_sites(&self, site: &SiteUrl) -> bool {
        let sites = sites_folder(&self.root);
        let has_records = |dir: &Path| {
            dir.read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .any(|entry| paths::extension(&entry.path()) == "json")
        };
        !has_records(&sites.join(site.slug()))
            && sites.read_dir().into_iter().flatten().flatten().any(|other| has_records(&other.path()))
    }

    /// As far as `mdl.toml` has it.
    pub fn calendar(&self) -> Calendar {
        self.target.iter().flatten().map(|target| target.calendar.clone()).next().unwrap_or_default()
    }

    /// The target that a command has to work on, if the course is one that has targets.
    pub fn needed_target(&self) -> Result<Option<Target>, Diagnostic> {
        match self.target.clone()? {
            None if self.build.needs_target() => {
                Err(Diagnostic::error("no course in Moodle is set for these files")
                    .hint("run `mdl init`, or `mdl init --course ID` in a script"))
            }
            target => Ok(target),
        }
    }

    pub fn load(root: &Path, flags: &Flags, loader: &mut Loader) -> Result<Self, Diagnostic> {
        let file = file::read(&root.join(FILE_NAME), loader)?;
        let variables = dotenv::Variables::load(root, loader)?;
        // A variable that is set for other courses must not stop one with no targets.
        let has_targets = !file.targets.is_empty();
        let name = flags
            .target
            .clone()
            .or_else(|| variables.get("MDL_TARGET").filter(|_| has_targets))
            .or(file.target);
        let target = targets::choose(&file.targets, name.as_deref(), file.base_url.as_ref());
        let own_site = target.iter().flatten().find_map(|target| target.site.clone());
        let written_site = own_site.or(file.base_url);
        let site =
            match flags.base_url.clone().or_else(|| variables.get("MOODLE_BASE_URL")) {
                Some(url) => SiteUrl::parse(&url).and_then(|given| {
                    match written_site.filter(|site| has_targets && *site != given) {
                        // The same number is another course there.
                        Some(site) => Err(Diagnostic::error(format!(
                            "the target is a course on {site}, not on {given}"
                        ))
                        .hint("leave out `--base-url` and `MOODLE_BASE_URL`, or add a target for that site")),
                        None => Ok(Some(given)),
                    }
                }),
                None => Ok(written_site),
            };
        let in_environment = variables.all("MOODLE_BASE_URL").any(|given| given.dir.is_none());
        let mut secrets = secrets::Secrets {
            variables: &variables,
            root,
            site: site.iter().flatten().next(),
            is_site_chosen: flags.base_url.is_some() || in_environment,
            withheld: None,
        };
        let [token, read_token, cookie] =
            ["MOODLE_TOKEN", "MOODLE_READ_TOKEN", "MOODLE_COOKIE"].map(|name| secrets.get(name));
        let withheld = secrets.withheld;
        let build = BuildSettings {
            root: root.into(),
            layout: file.layout,
            has_targets,
            markdown: file.markdown.unwrap_or(
                if file.layout == Layout::Folders || file.extended_markdown == Some(true) {
                    MarkdownMode::Html
                } else {
                    MarkdownMode::Moodle
                },
            ),
            is_extended: file.extended_markdown.unwrap_or(file.layout == Layout::Folders),
            dialect: Dialect::of(root, file.language).into(),
            notebooks_are_pages: file.notebooks == file::Notebooks::Pages,
            follows_navigation: file.order == file::Order::Navigation,
            fits_images: file.images == file::Images::Fit,
            term: Term::new(file.solutions, file.weekly, file.grades).into(),
            typst_root: variables
                .paths("TYPST_ROOT")
                .pop()
                .or(file.typst.root.map(|dir| paths::join(root, &dir))),
            package_path: variables.paths("TYPST_PACKAGE_PATH").pop(),
            package_cache_path: variables.paths("TYPST_PACKAGE_CACHE_PATH").pop(),
            font_paths: variables.paths("TYPST_FONT_PATHS"),
            limits: Limits {
                seconds: file.typst.timeout_seconds.get(),
                megabytes: file.typst.memory_mb.get(),
            },
        };
        Ok(Self {
            root: root.into(),
            name: file.name.unwrap_or_else(|| paths::file_name(root)),
            site,
            target,
            starts_visible: file.visible,
            token: flags.token.clone().or(token),
            read_token,
            cookie,
            withheld,
            route: file.route,
            push: file.push,
            port: file.port,
            poll: file.poll,
            editor_url: file.editor_url,
            picker: file.picker,
            build,
        })
    }
}
