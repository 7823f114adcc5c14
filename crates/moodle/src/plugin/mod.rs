//! The plugin route: Moodle's web service with the functions of `local_modcontentservice`.

mod listing;
mod read;
pub mod token;
mod write;

use std::collections::HashSet;
use std::sync::Mutex;

use async_trait::async_trait;
use mdl_core::{Kind, RemoteId, SectionId};
use reqwest::header::CONTENT_DISPOSITION;
use secrecy::{ExposeSecret, SecretString};
use serde_json::Value;

use super::http::{self, Http, Reply};
use super::reply::{self, list, number, unexpected};
use super::*;

pub const ABILITIES: Abilities = Abilities {
    name: "the plugin",
    alternative: "`route = \"forms\"`",
    only_kinds: Some(&[Kind::ASSIGN, Kind::FOLDER, Kind::LABEL, Kind::PAGE, Kind::RESOURCE, Kind::SECTION]),
    creates: false,
    sets_values: false,
    // It stores a section's files where Moodle does not look for them.
    attaches_to_sections: false,
    sends_every_text: true,
    reads_in_bulk: true,
};

const ASK_FOR_PLUGIN: &str = "ask an administrator to install local_modcontentservice, enable its service and the REST protocol, \
    and give you `webservice/rest:use` and a token; or run `mdl login` with your password, which needs none of that";
const ASK_FOR_READ_ACCESS: &str = "set `MOODLE_READ_TOKEN` to a mobile app token, or ask an administrator to add the \
    `mod_*_get_*` functions to your token's service";

pub type Parameters = Vec<(String, String)>;

pub struct Plugin {
    http: Http,
    token: SecretString,
    read_token: Option<SecretString>,
    to_text: crate::ToText,
    /// The kinds whose `mod_*_get_*` function the token turned out not to have.
    unreadable: Mutex<HashSet<Kind>>,
}

impl Plugin {
    pub fn new(
        site: &SiteUrl,
        token: SecretString,
        read_token: Option<SecretString>,
        to_text: crate::ToText,
    ) -> Result<Self> {
        let http = Http::new(site, read_token.iter().chain([&token]).cloned().collect())?;
        Ok(Self { http, token, read_token, to_text, unreadable: Mutex::default() })
    }

    /// Calls any function, once, since it may be one that writes.
    pub async fn call(&self, function: &str, parameters: &Parameters) -> Result<Value> {
        reply::json(&self.http, &self.post(&self.token, function, parameters).await?)
    }

    /// Whether the token has the plugin's functions. The call lacks its parameters, so it changes nothing.
    pub async fn can_write(&self) -> Result<bool> {
        match self.query(&self.token, &write::function(Kind::LABEL), &[]).await {
            Err(error) if error.is_general() => Err(error),
            outcome => Ok(outcome.is_err_and(|error| error.code == "invalidparameter")),
        }
    }

    /// Whether stored texts can be read exactly.
    pub async fn can_read(&self) -> Result<bool> {
        match self.query(self.reader(), listing::function(Kind::PAGE), &[]).await {
            Err(error) if error.is_general() => Err(error),
            outcome => Ok(outcome.is_ok()),
        }
    }

    fn reader(&self) -> &SecretString {
        self.read_token.as_ref().unwrap_or(&self.token)
    }

    async fn post(&self, token: &SecretString, function: &str, parameters: &Parameters) -> Result<Reply> {
        tracing::debug!(function, "call");
        let mut form = vec![
            ("wstoken", token.expose_secret()),
            ("wsfunction", function),
            ("moodlewsrestformat", "json"),
        ];
        form.extend(parameters.iter().map(|(key, value)| (key.as_str(), value.as_str())));
        let bytes = form.iter().map(|(_, value)| value.len() as u64).sum();
        self.http.send_large(self.http.post("/webservice/rest/server.php").form(&form), bytes).await
    }

    /// Calls a function that only reads.
    async fn query(
        &self,
        token: &SecretString,
        function: &str,
        parameters: &[(&str, &str)],
    ) -> Result<Value> {
        let parameters = parameters.iter().map(|&(key, value)| (key.into(), value.into())).collect();
        self.http
            .retry(|| async { reply::json(&self.http, &self.post(token, function, &parameters).await?) })
            .await
    }

    async fn get_contents(&self, course: CourseId, options: &[(&str, &str)]) -> Result<Value> {
        let id = course.to_string();
        let sections = self
            .query(&self.token, "core_course_get_contents", &[&[("courseid", &*id)], options].concat())
            .await;
        let sections = sections.map_err(|error| match error.fault {
            Fault::Missing => Error::new(Fault::Missing, format!("Moodle has no course {course}"))
                .hint("`mdl courses` lists yours"),
            _ => error,
        })?;
        if sections.is_array() { Ok(sections) } else { Err(unexpected("a course")) }
    }
}

#[async_trait]
impl Driver for Plugin {
    fn abilities(&self) -> &'static Abilities {
        &ABILITIES
    }

    fn base_url(&self) -> String {
        self.url().to_string()
    }

    async fn hash(&self, file: &File) -> Result<String> {
        self.download(file).await?.sha1().await
    }

    async fn back_off(&self, earlier_attempts: usize) -> bool {
        http::wait_to_retry(earlier_attempts).await
    }

    async fn courses(&self, filter: CourseFilter) -> Result<Vec<CourseInfo>> {
        let filter = match filter {
            CourseFilter::Enrolled => ("limittoenrolled", "1"),
            CourseFilter::Editable => ("requiredcapabilities[0]", "moodle/course:manageactivities"),
        };
        let found = self
            .query(
                &self.token,
                "core_course_search_courses",
                &[("criterianame", "search"), ("criteriavalue", ""), filter],
            )
            .await?;
        reply::courses(&found)
    }

    async fn contents(&self, course: CourseId) -> Result<Vec<SectionInfo>> {
        let section = |section: &Value| {
            Some(SectionInfo {
                id: SectionId(number(&section["id"])?),
                number: number(&section["section"])?,
                name: reply::name(&section["name"]),
                visible: number(&section["visible"]) != Some(0),
                modules: list(&section["modules"])
                    .iter()
                    .map(|module| module_info(module, course))
                    .collect::<Option<_>>()?,
            })
        };
        list(&self.get_contents(course, &[]).await?)
            .iter()
            .map(section)
            .collect::<Option<_>>()
            .ok_or_else(|| unexpected("a course"))
    }

    async fn read(&self, wanted: &[Locator]) -> Result<Vec<Result<Item>>> {
        read::all(self, wanted).await
    }

    async fn inspect(&self, found: &mut Item) -> Result<()> {
        read::inspect(self, found).await
    }

    async fn stage<'a>(&'a self, update: &'a Update) -> Result<Box<dyn Staged + 'a>> {
        Ok(Box::new(write::stage(self, update).await?))
    }

    async fn is_up(&self) -> bool {
        // The call lacks its parameters, so any answer in Moodle's own words will do.
        let answer = self.call("core_course_get_course_module", &Parameters::new()).await;
        !answer.is_err_and(|error| error.is_general())
    }
}

#[async_trait]
impl Site for Plugin {
    fn url(&self) -> &SiteUrl {
        &self.http.site
    }

    async fn module(&self, cmid: ModuleId) -> Result<ModuleInfo> {
        match self.query(&self.token, "core_course_get_course_module", &[("cmid", &cmid.to_string())]).await {
            Ok(found) => number(&found["cm"]["course"])
                .and_then(|course| module_info(&found["cm"], CourseId(course)))
                .ok_or_else(|| unexpected("a module")),
            Err(error) if error.fault == Fault::Missing => Err(Error::not_found(RemoteId::Module(cmid))),
            Err(error) => Err(error),
        }
    }

    async fn download(&self, file: &File) -> Result<Download> {
        let path = self.http.path_of(crate::url_of(file))?;
        let download = self
            .http
            .download(|| self.http.post(&path).form(&[("token", self.reader().expose_secret())]))
            .await?;
        // An error comes as JSON with HTTP 200; a file that is JSON comes with a file name.
        let is_json = download
            .header(reqwest::header::CONTENT_TYPE)
            .is_some_and(|kind| kind.starts_with("application/json"));
        if is_json && download.header(CONTENT_DISPOSITION).is_none() && !file.name.ends_with(".json") {
            let reply = Reply {
                status: reqwest::StatusCode::OK,
                headers: Default::default(),
                body: download.text().await?,
            };
            let error = reply::json(&self.http, &reply).err().unwrap_or_else(|| unexpected("a file"));
            return Err(Error {
                message: format!("cannot download `{}`: {}", file.name, error.message),
                ..error
            });
        }
        Ok(download)
    }

    async fn upload_limit(&self, _: Option<CourseId>) -> Result<Option<u64>> {
        match self.query(self.reader(), "core_webservice_get_site_info", &[]).await {
            Err(error) if error.is_general() => Err(error),
            info => Ok(info.ok().and_then(|info| number(&info["usermaxuploadfilesize"]))),
        }
    }

    async fn examine(&self, tell: &mut (dyn FnMut(Finding) + Send)) -> Result<()> {
        tell(Finding::Fact("route", "plugin"));
        let writes = self.can_write().await?;
        tell(Finding::Fact(
            "plugin",
            if writes {
                "installed, and the token has its functions"
            } else {
                "not available with this token"
            },
        ));
        let reads = self.can_read().await?;
        tell(Finding::Fact(
            "read access",
            if reads { "every text, exactly" } else { "only what the course page shows" },
        ));
        if !reads {
            let warning = Diagnostic::warning("some edits made in Moodle cannot be seen, or kept by a push");
            tell(Finding::Problem(warning.hint(ASK_FOR_READ_ACCESS)));
        }
        if !writes {
            tell(Finding::Problem(Diagnostic::error("the token cannot write").hint(ASK_FOR_PLUGIN)));
        }
        Ok(())
    }
}

fn module_info(module: &Value, course: CourseId) -> Option<ModuleInfo> {
    Some(ModuleInfo {
        id: ModuleId(number(&module["id"])?),
        name: reply::name(&module["name"]),
        modname: module["modname"].as_str()?.into(),
        course,
        visible: number(&module["visible"]) != Some(0),
    })
}
