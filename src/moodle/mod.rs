//! One interface to a Moodle site, with a route through the plugin and one through the edit forms.

mod error;
pub mod forms;
mod http;
pub mod login;
mod model;
pub mod plugin;
mod reply;
pub mod theme;

use std::sync::Arc;

use async_trait::async_trait;
pub use error::{Error, Fault, Result};
pub use http::{Download, back_off};
use mdl_core::{CourseId, ModuleId};
pub use model::*;
use secrecy::SecretString;

use crate::config::{Config, Route, SiteUrl, logins};
use crate::diagnostic::Diagnostic;

/// Reads and uploads are retried inside. A commit is not, since its outcome may be unknown.
#[async_trait]
pub trait Site: Send + Sync {
    fn url(&self) -> &SiteUrl;

    fn route(&self) -> Route;

    async fn courses(&self, filter: CourseFilter) -> Result<Vec<CourseInfo>>;

    async fn contents(&self, course: CourseId) -> Result<Vec<SectionInfo>>;

    async fn module(&self, cmid: ModuleId) -> Result<ModuleInfo>;

    /// What Moodle holds for each of `wanted`, in order. A target that is missing, forbidden or
    /// of another kind fails alone; a fault of the connection or the login fails them all.
    async fn read(&self, wanted: &[Wanted]) -> Result<Vec<Result<Remote>>>;

    /// Adds to `remote` what takes further requests to learn, such as a [`Text::Deferred`].
    async fn inspect(&self, _remote: &mut Remote) -> Result<()> {
        Ok(())
    }

    async fn download(&self, file: &RemoteFile) -> Result<Download>;

    /// Does all of an update that students cannot see yet, above all its uploads.
    async fn stage<'a>(&'a self, update: &'a Update) -> Result<Box<dyn Staged + 'a>>;

    /// The largest file that may be uploaded, in bytes, if these credentials can find out.
    async fn upload_limit(&self, course: Option<CourseId>) -> Result<Option<u64>>;

    /// Whether the site answers a request that is about no module. It is tried once.
    async fn is_up(&self) -> bool;

    /// Turns a lasting fault into one of a single module, if the site answers otherwise.
    async fn narrow(&self, error: Error) -> Error {
        let is_own = error.fault == Fault::Transient && self.is_up().await;
        if is_own { Error { fault: Fault::Isolated, ..error } } else { error }
    }

    /// Keeps a login from timing out.
    async fn keep_alive(&self) -> Result<()> {
        Ok(())
    }
}

/// An update that one more request makes visible.
#[async_trait]
pub trait Staged: Send + Sync {
    /// How many files were uploaded for it.
    fn uploads(&self) -> usize;

    /// After a [`Fault::Transient`], the update may or may not have been made.
    async fn commit(&self) -> Result<Committed>;
}

/// The site and the secrets for it: from the settings, else from a stored login.
#[derive(Clone)]
pub struct Credentials {
    pub site: SiteUrl,
    pub token: Option<SecretString>,
    pub read_token: Option<SecretString>,
    pub cookie: Option<SecretString>,
    pub route: Option<Route>,
    withheld: Option<String>,
}

impl Credentials {
    pub fn find(config: &Config) -> Result<Self, Diagnostic> {
        let given = config.token.is_some() || config.cookie.is_some();
        let has_secret = given || config.read_token.is_some();
        // A secret that was given without an address must not go to whatever site is stored.
        let site = config.site.clone()?.or_else(|| logins::only_site().filter(|_| !has_secret)).ok_or_else(
            || {
                Diagnostic::error("no Moodle site is set: base-url and token, or a login, are required")
                    .hint("run `mdl login URL`, or set `MOODLE_BASE_URL` and `MOODLE_TOKEN`")
            },
        )?;
        if config.site == Ok(None) && config.knows_only_other_sites(&site) {
            let error = Diagnostic::error(format!(
                "you are logged in to {site}, but this course has only been used with another site"
            ));
            return Err(error.hint("name its site as `base_url` in mdl.toml"));
        }
        let stored = match logins::load(&site) {
            Err(_) if given => logins::Login::default(),
            stored => stored?.unwrap_or_default(),
        };
        let given_route =
            config.token.as_ref().map(|_| Route::Plugin).or(config.cookie.as_ref().map(|_| Route::Forms));
        Ok(Self {
            site,
            token: config.token.clone().or(stored.token.map(SecretString::from)),
            read_token: config.read_token.clone().or(stored.read_token.map(SecretString::from)),
            cookie: config.cookie.clone().or(stored.cookie.map(SecretString::from)),
            route: config.route.or(given_route).or(stored.route),
            withheld: config.withheld.clone(),
        })
    }

    /// The route that [`Self::connect`] takes.
    pub fn route(&self) -> Option<Route> {
        self.route
            .or(self.token.as_ref().map(|_| Route::Plugin))
            .or(self.cookie.as_ref().map(|_| Route::Forms))
    }

    /// Makes no request.
    pub fn connect(&self) -> Result<Arc<dyn Site>, Diagnostic> {
        match (self.route, &self.token, &self.cookie) {
            (Some(Route::Plugin) | None, Some(token), _) => {
                Ok(Arc::new(plugin::Plugin::new(&self.site, token.clone(), self.read_token.clone())?))
            }
            (Some(Route::Forms) | None, _, Some(cookie)) => {
                Ok(Arc::new(forms::Forms::new(&self.site, cookie)?))
            }
            (Some(Route::Forms), ..) => {
                Err(self.missing("password or browser login, which the form route needs,", "MOODLE_COOKIE"))
            }
            (Some(Route::Plugin), ..) => Err(self.missing("token", "MOODLE_TOKEN")),
            (None, ..) => Err(self.missing("login or token", "MOODLE_TOKEN")),
        }
    }

    /// Differs when a new login was stored or the settings changed.
    pub fn version(&self) -> u64 {
        use secrecy::ExposeSecret;
        let secrets = [&self.token, &self.read_token, &self.cookie]
            .map(|secret| secret.as_ref().map(ExposeSecret::expose_secret));
        crate::disk::hash(&(self.site.to_string(), secrets, self.route.map(|route| route as u8)))
    }

    fn missing(&self, what: &str, variable: &str) -> Diagnostic {
        Diagnostic::error(format!("there is no {what} for {}", self.site))
            .hint(self.withheld.clone().unwrap_or_else(|| format!("run `mdl login`, or set `{variable}`")))
    }
}

/// The warning for a site that gets its secrets unencrypted.
pub fn exposure(site: &SiteUrl) -> Option<Diagnostic> {
    site.is_exposed().then(|| {
        Diagnostic::warning(format!(
            "{site} uses plain http, so your token or password crosses the network unencrypted"
        ))
        .hint("use its `https://` address")
    })
}
