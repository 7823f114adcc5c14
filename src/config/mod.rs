//! Settings, from flags, the environment, `.env` and `mdl.toml`, in that order.

mod dotenv;
mod file;
pub mod logins;
mod secrets;
mod site_url;

use std::path::{Path, PathBuf};

pub use file::{MarkdownMode, Route};
use secrecy::SecretString;
pub use site_url::SiteUrl;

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
}

#[derive(Debug, Clone)]
pub struct Config {
    /// The course folder, with symlinks resolved. `.mdl/` lies in it.
    pub root: PathBuf,
    pub name: String,
    /// A wrong address is an error only for a command that needs it.
    pub site: Result<Option<SiteUrl>, Diagnostic>,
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
    pub build: BuildSettings,
}

/// The settings that change what a build makes.
#[derive(Debug, Clone, PartialEq)]
pub struct BuildSettings {
    pub root: PathBuf,
    pub markdown: MarkdownMode,
    pub typst_root: Option<PathBuf>,
    pub package_path: Option<PathBuf>,
    pub package_cache_path: Option<PathBuf>,
    pub font_paths: Vec<PathBuf>,
    pub limits: Limits,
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

    pub fn load(root: &Path, flags: &Flags, loader: &mut Loader) -> Result<Self, Diagnostic> {
        let file = file::read(&root.join(FILE_NAME), loader)?;
        let variables = dotenv::Variables::load(root, loader)?;
        let site = match flags.base_url.clone().or_else(|| variables.get("MOODLE_BASE_URL")) {
            Some(url) => SiteUrl::parse(&url).map(Some),
            None => Ok(file.base_url),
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
            markdown: file.markdown,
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
            token: flags.token.clone().or(token),
            read_token,
            cookie,
            withheld,
            route: file.route,
            push: file.push,
            port: file.port,
            poll: file.poll,
            editor_url: file.editor_url,
            build,
        })
    }
}
