//! Logs in through the site's own login form.

use std::sync::Arc;

use mdl_base::config::SiteUrl;
use reqwest::cookie::{CookieStore, Jar};
use scraper::Html;
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::form::Form;
use super::page::{self, selector, words};
use super::session::{Redirect, Session};
use crate::http::{Http, Reply};
use crate::{Error, Fault, Result};

pub const LOGIN_PAGE: &str = "/login/index.php";
const MAX_REDIRECTS: usize = 5;
const USE_BROWSER: &str = "with single sign-on or a second factor, use `mdl login --browser`";

/// Logs in through the site's login form, and gives the session's cookie as `name=value`.
pub async fn log_in(site: &SiteUrl, username: &str, password: &SecretString) -> Result<SecretString> {
    let jar = Arc::new(Jar::default());
    let http = Http::with(site, vec![password.clone()], |client| client.cookie_provider(jar.clone()))?;
    let mut form = login_form(&http).await?;
    form.set("username", username);
    form.set("password", password.expose_secret());
    let reply = http.send(http.post(LOGIN_PAGE).form(&form.submission(""))).await?;
    // This page says why a login failed, and only once.
    let shown = match Redirect::of(site, LOGIN_PAGE, &reply) {
        Some(Redirect::Within(path, url)) if path == LOGIN_PAGE => {
            http.send(http.get(&http.path_of(url.as_str())?)).await?
        }
        _ => reply,
    };
    let header = Url::parse(&site.join(LOGIN_PAGE)).ok().and_then(|url| jar.cookies(&url));
    let pairs = header.as_ref().and_then(|header| header.to_str().ok()).unwrap_or_default().split("; ");
    let cookie = session_cookie(pairs.filter_map(|pair| pair.split_once('=')));
    match Session::new(site, &cookie, crate::as_stored)?.check().await {
        Ok(_) => Ok(cookie),
        Err(error) if error.code == "expired" => Err(http.redact(turned_down(&shown))),
        Err(error) => Err(error),
    }
}

/// The session's name differs by site, and a load balancer may need a cookie of its own, so all
/// are kept but the one that remembers the user name.
pub fn session_cookie<'a>(cookies: impl Iterator<Item = (&'a str, &'a str)>) -> SecretString {
    let kept = cookies.filter(|(name, _)| !name.starts_with("MOODLEID"));
    let mut pairs: Vec<_> = kept.map(|(name, value)| format!("{name}={value}")).collect();
    pairs.sort();
    pairs.join("; ").into()
}

async fn login_form(http: &Http) -> Result<Form> {
    let mut path = LOGIN_PAGE.to_owned();
    for _ in 0..MAX_REDIRECTS {
        let reply = http.retry(|| http.send(http.get(&path))).await?;
        match Redirect::of(&http.site, &path, &reply) {
            Some(Redirect::Within(_, url)) => path = http.path_of(url.as_str())?,
            Some(Redirect::Away) => {
                let message = format!("{} sends its users elsewhere to log in", http.site);
                return Err(Error::new(Fault::Credentials, message).hint(
                    "check that it is the address your browser shows for Moodle; with single sign-on, use `mdl login --browser`",
                ));
            }
            None if page::settings(&reply.body).is_none() => {
                let message = format!("there is no Moodle login page at {}", http.site);
                return Err(Error::new(Fault::Credentials, message).hint("check the address"));
            }
            // The guests' button is a form with a hidden password.
            None => match Form::find(&reply.body, "input[name=password]:not([type=hidden])") {
                Some(form) => return Ok(form),
                None => break,
            },
        }
    }
    Err(Error::new(Fault::Credentials, "the site's login page asks for no password").hint(USE_BROWSER))
}

fn turned_down(shown: &Reply) -> Error {
    let document = Html::parse_document(&shown.body);
    let places = selector("#loginerrormessage, .loginerrors, .alert-danger");
    let said = document.select(&places).map(words).find(|said| !said.is_empty());
    let said = said.map(|said| format!(" (Moodle says: {})", said.trim_end_matches('.')));
    Error::new(Fault::Credentials, format!("the user name or password is wrong{}", said.unwrap_or_default()))
        .hint(USE_BROWSER)
}
