//! The form route: Moodle's own edit forms, with a teacher's login.

use async_trait::async_trait;
use secrecy::SecretString;

use super::*;

pub struct Forms(SiteUrl);

fn unavailable() -> Error {
    Error::new(Fault::Refused, "this version has no form route").hint("use a token for the plugin")
}

/// Logs in through the site's login form, and gives the session's cookie as `name=value`.
pub async fn log_in(_site: &SiteUrl, _username: &str, _password: &SecretString) -> Result<SecretString> {
    Err(unavailable())
}

/// Lets the user log in in a browser of their own, and gives the session's cookie as `name=value`.
pub async fn log_in_with_browser(_site: &SiteUrl) -> Result<SecretString> {
    Err(unavailable())
}

impl Forms {
    pub fn new(site: &SiteUrl, _cookie: &SecretString) -> Result<Self> {
        Ok(Self(site.clone()))
    }
}

#[async_trait]
impl Site for Forms {
    fn url(&self) -> &SiteUrl {
        &self.0
    }
    fn route(&self) -> Route {
        Route::Forms
    }
    async fn courses(&self, _: CourseFilter) -> Result<Vec<CourseInfo>> {
        Err(unavailable())
    }
    async fn contents(&self, _: CourseId) -> Result<Vec<SectionInfo>> {
        Err(unavailable())
    }
    async fn module(&self, _: ModuleId) -> Result<ModuleInfo> {
        Err(unavailable())
    }
    async fn read(&self, _: &[Wanted]) -> Result<Vec<Result<Remote>>> {
        Err(unavailable())
    }
    async fn download(&self, _: &RemoteFile) -> Result<Download> {
        Err(unavailable())
    }
    async fn stage<'a>(&'a self, _: &'a Update) -> Result<Box<dyn Staged + 'a>> {
        Err(unavailable())
    }
    async fn upload_limit(&self, _: Option<CourseId>) -> Result<Option<u64>> {
        Err(unavailable())
    }
}
