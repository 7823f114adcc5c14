//! Requests with a login's cookie, and telling a login that has run out from any other refusal.

use std::future::ready;
use std::sync::Mutex;

use mdl_base::config::SiteUrl;
use reqwest::header::{COOKIE, HeaderValue, LOCATION};
use reqwest::{RequestBuilder, StatusCode};
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};
use url::Url;

use super::page;
use super::zone::Zones;
use crate::ToText;
use crate::http::{Http, Reply, header};
use crate::reply::{self, string, unexpected};
use crate::{Download, Error, Fault, File, Result};

/// The code of the error for a page from which Moodle leads back to the course.
pub const BACK_TO_COURSE: &str = "backtocourse";

/// A small page that every user has, that no guest has, and that logs no view of anything.
const OWN_PAGE: &str = "/user/preferences.php";

/// Codes that a login which has run out gives, though some have other causes too.
const LOGIN_CODES: [&str; 8] = [
    "servicerequireslogin",
    "requireloginerror",
    "invalidsesskey",
    "sessionerroruser",
    "redirecterrordetected",
    "sitepolicynotagreed",
    "usernotfullysetup",
    "noguest",
];

pub struct Session {
    pub to_text: ToText,
    pub http: Http,
    cookie: HeaderValue,
    sesskey: Mutex<Option<SecretString>>,
    /// The user's time zone, as Moodle's pages name it.
    zone_name: Mutex<Option<String>>,
    zones: Mutex<Option<Zones>>,
}

/// Where a redirect leads.
pub enum Redirect {
    /// With the path from the site's address on.
    Within(String, Url),
    Away,
}

impl Redirect {
    pub fn of(site: &SiteUrl, asked: &str, reply: &Reply) -> Option<Self> {
        let location = header(&reply.headers, LOCATION).filter(|_| reply.status.is_redirection())?;
        let url = Url::parse(&site.join(asked)).ok()?.join(location).ok()?;
        let rest = url.as_str().strip_prefix(&site.to_string()).filter(|_| site.owns(url.as_str()));
        let path = rest.and_then(|rest| rest.split(['?', '#']).next()).map(str::to_owned);
        Some(path.map_or(Self::Away, |path| Self::Within(path, url)))
    }
}

impl Session {
    pub fn new(site: &SiteUrl, cookie: &SecretString, to_text: ToText) -> Result<Self> {
        let text = cookie.expose_secret().trim();
        let values: Option<Vec<_>> = text
            .split_terminator(';')
            .map(|pair| pair.split_once('=').map(|(_, value)| SecretString::from(value.trim())))
            .collect();
        let (Some(values), Ok(mut cookie)) = (values, HeaderValue::from_str(text)) else {
            return Err(Error::new(Fault::Credentials, "the cookie is not of the form `name=value`")
                .hint("its name starts with `MoodleSession`; `mdl login --browser` fetches it for you"));
        };
        cookie.set_sensitive(true);
        let (sesskey, zone_name, zones) = Default::default();
        Ok(Self { http: Http::new(site, values)?, cookie, sesskey, zone_name, zones, to_text })
    }

    fn get(&self, path: &str) -> RequestBuilder {
        self.http.get(path).header(COOKIE, self.cookie.clone())
    }

    pub fn post(&self, path: &str) -> RequestBuilder {
        self.http.post(path).header(COOKIE, self.cookie.clone())
    }

    /// Finds out whether the login works, and gives the key that its requests need.
    pub async fn check(&self) -> Result<SecretString> {
        let reply = self.http.retry(|| self.http.send(self.get(OWN_PAGE))).await?;
        match Redirect::of(&self.http.site, OWN_PAGE, &reply) {
            Some(Redirect::Within(path, _)) if !path.starts_with("/login/index.php") => {
                return Err(self.detour(&path));
            }
            Some(_) => return Err(self.expired()),
            None if page::failure(&reply.body).is_some() => return Err(self.expired()),
            None => {}
        }
        self.learn(&reply.body).filter(|_| reply.status == StatusCode::OK).ok_or_else(|| {
            let status = reply.status.as_u16();
            Error::new(
                Fault::Credentials,
                format!("{} does not answer like a Moodle (HTTP {status})", self.http.site),
            )
            .hint("check the base URL, and whether a proxy or a login page is in the way")
        })
    }

    pub async fn is_up(&self) -> bool {
        self.http.send(self.get(OWN_PAGE)).await.is_ok_and(|reply| page::settings(&reply.body).is_some())
    }

    /// The HTML of a page that only shows something.
    pub async fn page(&self, path: &str) -> Result<String> {
        Ok(self.page_reply(path).await?.body)
    }

    pub async fn page_reply(&self, path: &str) -> Result<Reply> {
        let attempt = || async {
            let reply = self.http.send(self.get(path)).await?;
            if reply.status != StatusCode::OK || page::failure(&reply.body).is_some() {
                return Err(self.refusal(path, &reply).await);
            }
            // Without a length, a reply that broke off looks whole, and its form would lack fields.
            if !reply.body.contains("</html>") {
                return Err(Error::new(Fault::Transient, "Moodle's page is cut off").hint("try again"));
            }
            self.learn(&reply.body);
            Ok(reply)
        };
        self.http.retry(attempt).await
    }

    /// Why `reply` is not the page or the redirect that was due.
    pub async fn refusal(&self, asked: &str, reply: &Reply) -> Error {
        let error = match (Redirect::of(&self.http.site, asked, reply), page::failure(&reply.body)) {
            (Some(Redirect::Within(path, _)), _) if path.starts_with("/login/index.php") => {
                return self.expired();
            }
            (Some(redirect), _) => {
                let error = Error::new(Fault::Denied, "Moodle does not let you edit this")
                    .hint("you need to be an editing teacher of the course");
                let is_back = matches!(redirect, Redirect::Within(path, _) if ["/course/view.php", "/course/section.php"].contains(&&*path));
                if is_back { Error { code: BACK_TO_COURSE.into(), ..error } } else { error }
            }
            // Over `post_max_size`, PHP drops the whole form, and Moodle is left with nothing to do.
            (None, Some(error)) if error.code == "invalidaction" => too_large(),
            (None, Some(error)) => error,
            (None, None) if reply.status == StatusCode::PAYLOAD_TOO_LARGE => too_large(),
            (None, None) => Error::new(
                Fault::Refused,
                format!("the server refused the request (HTTP {})", reply.status.as_u16()),
            )
            .hint("ask an administrator whether a firewall in front of Moodle blocks it"),
        };
        // A site that lets guests in makes one of whoever has no login, and refuses them as such.
        if error.fault != Fault::Missing
            && let Err(login) = self.check().await
        {
            return login;
        }
        self.redact(error)
    }

    /// Calls one of the functions that Moodle's own pages call. It must be safe to repeat.
    pub async fn call(&self, function: &str, arguments: Value) -> Result<Value> {
        self.http.retry(|| self.call_once(function, arguments.clone())).await
    }

    /// Sends a form, once.
    pub async fn submit(&self, path: &str, fields: &[(&str, &str)]) -> Result<Reply> {
        let bytes = fields.iter().map(|(_, value)| value.len() as u64).sum();
        self.http.send_large(self.post(path).form(fields), bytes).await
    }

    async fn submit_with_key(&self, path: &str, fields: &[(&str, String)]) -> Result<Reply> {
        let sesskey = self.sesskey().await?;
        let fields = fields.iter().map(|(name, value)| (*name, &**value));
        self.submit(path, &fields.chain([("sesskey", sesskey.expose_secret())]).collect::<Vec<_>>()).await
    }

    /// Does what a link on one of Moodle's pages does, once. Moodle answers with a redirect.
    pub async fn act(&self, path: &str, fields: &[(&str, String)]) -> Result<()> {
        let reply = self.submit_with_key(path, fields).await?;
        match Redirect::of(&self.http.site, path, &reply) {
            Some(Redirect::Within(to, _)) if to.starts_with("/mod/") => Ok(()),
            _ => Err(self.refusal(path, &reply).await),
        }
    }

    /// The answer of a script that needs the session's key and gives no page. It is asked once.
    pub async fn script(&self, path: &str, fields: &[(&str, String)]) -> Result<String> {
        self.body_of(path, self.submit_with_key(path, fields).await?).await
    }

    /// A file that Moodle makes, such as an export.
    pub async fn text(&self, path: &str) -> Result<String> {
        self.body_of(path, self.http.retry(|| self.http.send(self.get(path))).await?).await
    }

    async fn body_of(&self, path: &str, reply: Reply) -> Result<String> {
        if reply.status == StatusCode::OK { Ok(reply.body) } else { Err(self.refusal(path, &reply).await) }
    }

    pub async fn call_once(&self, function: &str, arguments: Value) -> Result<Value> {
        self.call_all(&[(function, arguments)]).await
    }

    /// Makes the calls in one request, once, and gives the last one's answer. Moodle stops at the first that fails.
    pub async fn call_all(&self, calls: &[(&str, Value)]) -> Result<Value> {
        let call = |(index, (function, arguments)): (usize, &(&str, Value))| {
            tracing::debug!(function, "call");
            json!({"index": index, "methodname": function, "args": arguments})
        };
        let body: Value = calls.iter().enumerate().map(call).collect();
        let request = |sesskey: String| {
            ready(Ok(self.post("/lib/ajax/service.php").query(&[("sesskey", sesskey)]).json(&body)))
        };
        let answer = |mut answers: Value| {
            let mut data = Value::Null;
            for (index, (function, _)) in calls.iter().enumerate() {
                data = match (answers[index]["error"].as_bool(), &answers[index]["exception"]) {
                    (Some(false), _) => answers[index]["data"].take(),
                    (Some(true), failure) => {
                        let (code, message) = (string(&failure["errorcode"]), string(&failure["message"]));
                        return Err(crate::error::from_code(&code, &message));
                    }
                    (None, _) => return Err(unexpected(function)),
                };
            }
            Ok(data)
        };
        self.ajax_once(0, &request, &answer).await
    }

    /// Sends the request that `build` makes of the session's key, which must be safe to repeat,
    /// and hands its JSON to `answer`. `bytes` is the size of its body.
    pub async fn ajax<T, F: Future<Output = Result<RequestBuilder>>>(
        &self,
        bytes: u64,
        build: impl Fn(String) -> F,
        answer: impl Fn(Value) -> Result<T>,
    ) -> Result<T> {
        self.http.retry(|| self.ajax_once(bytes, &build, &answer)).await
    }

    async fn ajax_once<T, F: Future<Output = Result<RequestBuilder>>>(
        &self,
        bytes: u64,
        build: &impl Fn(String) -> F,
        answer: &impl Fn(Value) -> Result<T>,
    ) -> Result<T> {
        let attempt = async {
            let sesskey = self.sesskey().await?;
            let reply = self.http.send_large(build(sesskey.expose_secret().into()).await?, bytes).await?;
            if reply.status.is_redirection() {
                return Err(self.refusal("/", &reply).await);
            }
            match reply::json(&self.http, &reply).and_then(answer) {
                Err(error) if LOGIN_CODES.contains(&&*error.code) => {
                    let is_new = self.check().await?.expose_secret() != sesskey.expose_secret();
                    Err(if is_new { Error { fault: Fault::Transient, ..error } } else { error })
                }
                outcome => outcome,
            }
        };
        attempt.await.map_err(|error| self.redact(error))
    }

    pub async fn sesskey(&self) -> Result<SecretString> {
        match self.known_sesskey() {
            Some(sesskey) => Ok(sesskey),
            None => self.check().await,
        }
    }

    pub async fn zone_name(&self) -> Result<Option<String>> {
        self.sesskey().await?;
        Ok(self.zone_name.lock().ok().and_then(|name| name.clone()))
    }

    pub fn zones(&self) -> Option<Zones> {
        *self.zones.lock().ok()?
    }

    pub fn set_zones(&self, zones: Option<Zones>) {
        self.zones.lock().iter_mut().for_each(|own| **own = zones);
    }

    pub async fn download(&self, file: &File) -> Result<Download> {
        let path = self.http.path_of(crate::url_of(file))?;
        match self.http.download(|| self.get(&path)).await {
            Err(error) if error.fault != Fault::Transient => {
                self.check().await?;
                Err(Error { message: format!("cannot download `{}`: {}", file.name, error.message), ..error })
            }
            outcome => outcome,
        }
    }

    pub fn redact(&self, error: Error) -> Error {
        let error = self.http.redact(error);
        let Some(sesskey) = self.known_sesskey() else { return error };
        Error { message: error.message.replace(sesskey.expose_secret(), "[secret]"), ..error }
    }

    fn known_sesskey(&self) -> Option<SecretString> {
        self.sesskey.lock().ok()?.clone()
    }

    fn learn(&self, html: &str) -> Option<SecretString> {
        let settings = page::settings(html)?;
        let sesskey = SecretString::from(settings["sesskey"].as_str()?);
        *self.zone_name.lock().ok()? = settings["usertimezone"].as_str().map(String::from);
        *self.sesskey.lock().ok()? = Some(sesskey.clone());
        Some(sesskey)
    }

    fn expired(&self) -> Error {
        let error = Error::new(Fault::Credentials, format!("the login to {} has expired", self.http.site));
        Error { code: "expired".into(), ..error.hint("run `mdl login` again") }
    }

    /// Such as a policy to accept, a password to change or a second factor.
    fn detour(&self, path: &str) -> Error {
        Error::new(
            Fault::Credentials,
            format!("Moodle wants something of you first, at {}", self.http.site.join(path)),
        )
        .hint("run `mdl login --browser`, and do it there")
    }
}

fn too_large() -> Error {
    Error::new(Fault::Refused, "the text is larger than the server accepts")
        .hint("make it smaller, or ask an administrator to raise PHP's `post_max_size`")
}
