//! One interface to a Moodle site, with a route through the plugin and one through the edit forms. It is not an API.

mod error;
pub mod forms;
mod http;
pub mod login;
mod pause;
pub mod plugin;
mod reply;
pub mod silence;
pub mod theme;

use std::sync::Arc;

use async_trait::async_trait;
use chrono::NaiveDate;
use chrono_tz::Tz;
pub use http::Download;
use mdl_base::config::{Config, Route, SiteUrl, logins};
use mdl_base::diagnostic::{Diagnostic, size};
use mdl_core::{
    Abilities, Committed, CourseFilter, CourseId, CourseInfo, Destination, Driver, Error, Fault, File,
    Format, Item, Kind, Location, Locator, ModuleId, ModuleInfo, Result, SectionInfo, Setting, Staged, Text,
    Update,
};
use secrecy::SecretString;

/// Makes a text of what Moodle stores. The drivers render nothing, so their caller says how Markdown would show.
pub type ToText = fn(String, Format) -> Text;

/// For a connection that reads no text.
pub fn as_stored(stored: String, format: Format) -> Text {
    Text { stored, format, html: None }
}

/// A driver, with what the commands need beyond a push.
#[async_trait]
pub trait Site: Driver {
    fn url(&self) -> &SiteUrl;

    async fn module(&self, cmid: ModuleId) -> Result<ModuleInfo>;

    async fn download(&self, file: &File) -> Result<Download>;

    /// The largest file that may be uploaded, in bytes, if these credentials can find out.
    async fn upload_limit(&self, course: Option<CourseId>) -> Result<Option<u64>>;

    /// Tells what the route is and what these credentials can do on it.
    async fn examine(&self, tell: &mut (dyn FnMut(Finding) + Send)) -> Result<()>;

    /// Reads and writes dates in `zone` from now on, or else in the user's own. Gives the one that it is, if that is known.
    async fn use_zone(&self, _course: CourseId, zone: Option<Tz>) -> Result<Option<Tz>> {
        Ok(zone)
    }

    /// The course's first day, if these credentials can find out.
    async fn start(&self, _course: CourseId) -> Result<Option<NaiveDate>> {
        Ok(None)
    }

    async fn form(&self, _destination: Destination, _kind: Kind) -> Result<FormSummary> {
        let Abilities { name, alternative, .. } = self.abilities();
        Err(Error::new(Fault::Denied, format!("{name} cannot read an activity's settings"))
            .hint(format!("use {alternative}")))
    }

    /// Fails if Moodle would not take the settings of `update`, as far as that can be told with no write.
    async fn check(&self, _update: &Update) -> Result<()> {
        Ok(())
    }

    /// How students did on each question of a quiz.
    async fn totals(&self, _quiz: ModuleId) -> Result<Vec<QuestionTotals>> {
        Err(Error::new(Fault::Denied, "a token cannot read a quiz's statistics").hint("run `mdl login`"))
    }

    /// The gradebook's categories.
    async fn weights(&self, _course: CourseId) -> Result<Vec<(String, mdl_core::term::Weight)>> {
        Ok(Vec::new())
    }

    /// From now on, an update may change grades that students have.
    fn allow_regrading(&self) {}

    /// Whether a student is taking the quiz just now.
    async fn has_open_attempt(&self, _quiz: ModuleId) -> Result<bool> {
        Ok(false)
    }

    /// Those of the activity's overrides and extensions. A date that an override leaves open is the activity's.
    async fn own_deadlines(&self, _id: ModuleId, _kind: Kind) -> Result<Vec<OwnDeadline>> {
        Ok(Vec::new())
    }

    /// Releases all that was read. A command calls it when it is done.
    async fn tidy(&self) {}

    /// Keeps a login from timing out.
    async fn keep_alive(&self) -> Result<()> {
        Ok(())
    }
}

/// A date that a group or a student has in place of the setting `key`.
pub struct OwnDeadline {
    /// In words, with whose it is.
    pub what: String,
    pub is_of_group: bool,
    pub key: &'static str,
    pub date: String,
}

/// What an edit form has beside the texts and files of its kind.
pub struct FormSummary {
    pub fields: Vec<FormField>,
    /// Those that have a key of their own in a manifest, with their values.
    pub settings: Vec<(&'static Setting, String)>,
    pub has_other_restrictions: bool,
    pub has_other_text: bool,
    /// Whether it is available, but not shown on the course page.
    pub is_stealthy: bool,
    /// Whether it is the forum that Moodle gives every course.
    pub is_announcements: bool,
}

/// A field that can be given under `settings`.
pub struct FormField {
    pub setting: &'static Setting,
    pub label: String,
    pub value: String,
    /// Each value with its label. Empty if it takes any.
    pub choices: Vec<(String, String)>,
    /// Whether the form has it switched off while the others are as they are.
    pub is_locked: bool,
}

impl FormField {
    /// What Moodle calls its value, if that is the id of a category, a grouping or a scale.
    pub fn name(&self) -> Option<&str> {
        let is_id = ["gradecat", "groupingid", "[modgrade_scale]"]
            .iter()
            .any(|part| self.setting.form_name.contains(part));
        self.choices.iter().find(|(id, _)| is_id && *id == self.value).map(|(_, name)| &**name)
    }

    /// Names the first `most`.
    pub fn describe_choices(&self, most: usize) -> String {
        let describe = |(value, label): &(String, String)| match value.as_str() {
            "" => format!("\"\" ({label})"),
            _ if label.is_empty() || label == value => value.clone(),
            _ => format!("{value} ({label})"),
        };
        let named: Vec<_> = self.choices.iter().take(most).map(describe).collect();
        named.join(", ") + if self.choices.len() > most { ", …" } else { "" }
    }
}

pub enum Finding {
    /// A topic and what was found.
    Fact(&'static str, &'static str),
    Problem(Diagnostic),
}

pub fn over_limit(name: &str, bytes: u64, limit: Option<u64>) -> Error {
    let limit = limit.map(|limit| format!(" of {}", size(limit))).unwrap_or_default();
    let reason = format!("at {} it is over the site's upload limit{limit}", size(bytes));
    Error::new(Fault::Refused, format!("Moodle refused `{name}`: {reason}"))
        .hint("make it smaller, or ask an administrator to raise the limit")
}

/// The address of a found file.
fn url_of(file: &File) -> &str {
    if let Location::Url(url) = &file.location { url } else { "" }
}

fn found_file(name: String, size: u64, modified: u64, url: String) -> File {
    File { name, size, sha1: None, modified, location: Location::Url(url) }
}

/// The site and the secrets for it: from the settings, else from a stored login.
#[derive(Clone)]
pub struct Credentials {
    pub site: SiteUrl,
    pub token: Option<SecretString>,
    pub read_token: Option<SecretString>,
    pub cookie: Option<SecretString>,
    pub route: Option<Route>,
    /// Whether the token may stand in for a login that has expired.
    is_route_free: bool,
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
        // Only the forms can create and arrange, which a course with a target needs.
        let has_cookie = config.cookie.is_some() || stored.cookie.is_some();
        let for_target = (config.build.has_targets && has_cookie).then_some(Route::Forms);
        Ok(Self {
            site,
            is_route_free: for_target.is_some() && config.route.is_none(),
            token: config.token.clone().or(stored.token.map(SecretString::from)),
            read_token: config.read_token.clone().or(stored.read_token.map(SecretString::from)),
            cookie: config.cookie.clone().or(stored.cookie.map(SecretString::from)),
            route: config.route.or(for_target).or(given_route).or(stored.route),
            withheld: config.withheld.clone(),
        })
    }

    /// What the driver that [`Self::connect`] takes can do.
    pub fn abilities(&self) -> &'static Abilities {
        match (self.route, &self.token) {
            (Some(Route::Plugin), _) | (None, Some(_)) => &plugin::ABILITIES,
            _ => &forms::ABILITIES,
        }
    }

    /// Where there is a choice, asks whether the login still works, and takes the token if not.
    pub async fn connect_to_working(&self, to_text: ToText) -> Result<Arc<dyn Site>, Diagnostic> {
        let site = self.connect(to_text)?;
        if self.is_route_free
            && self.token.is_some()
            && let Err(error) = site.keep_alive().await
            && error.fault == Fault::Credentials
        {
            let warning = Diagnostic::warning(format!(
                "{error}, so the token is used, which only changes texts and files"
            ));
            mdl_base::notices::problem(&warning.hint("run `mdl login` again"));
            return Self { route: Some(Route::Plugin), ..self.clone() }.connect(to_text);
        }
        Ok(site)
    }

    /// Makes no request.
    pub fn connect(&self, to_text: ToText) -> Result<Arc<dyn Site>, Diagnostic> {
        match (self.route, &self.token, &self.cookie) {
            (Some(Route::Plugin) | None, Some(token), _) => Ok(Arc::new(plugin::Plugin::new(
                &self.site,
                token.clone(),
                self.read_token.clone(),
                to_text,
            )?)),
            (Some(Route::Forms) | None, _, Some(cookie)) => {
                Ok(Arc::new(forms::Forms::new(&self.site, cookie, to_text)?))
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
        mdl_base::disk::hash(&(self.site.to_string(), secrets, self.route.map(|route| route as u8)))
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

#[derive(Debug, Clone, Default)]
pub struct QuestionTotals {
    pub name: String,
    pub attempts: usize,
    /// The mean share of its marks.
    pub facility: Option<f64>,
    /// The correlation of its marks with those of the other questions.
    pub discrimination: Option<f64>,
    /// The same of the slot that has drawn it at random.
    pub discrimination_of_slot: Option<f64>,
    pub responses: Vec<ResponseTotal>,
}

#[derive(Debug, Clone)]
pub struct ResponseTotal {
    /// Its gap or pair, if the question has several.
    pub part: String,
    pub text: String,
    /// From -1 to 1.
    pub credit: f64,
    pub count: usize,
}
