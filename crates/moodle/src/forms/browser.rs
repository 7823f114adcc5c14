//! Lets the user log in in a browser on a fresh profile, and takes the cookie once they are in.

use std::path::PathBuf;
use std::time::Duration;

use mdl_base::config::SiteUrl;
use mdl_base::notices;
use secrecy::{ExposeSecret, SecretString};
use serde_json::Value;
use tokio::time::timeout;
use url::Url;

use super::devtools::{self, DevTools};
use super::login::{LOGIN_PAGE, session_cookie};
use super::session::Session;
use crate::reply::list;
use crate::{Error, Fault, Result};

const START_TIMEOUT: Duration = Duration::from_secs(60);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(300);
const PASTE_INSTEAD: &str = "set `MDL_BROWSER` to Chrome, Edge or Chromium, or use `mdl login --cookie`";

/// Pages of a login that is under way. A request of ours meanwhile could upset it: Moodle ends
/// a session that is sent to its second factor too often.
const ON_THE_WAY: [&str; 4] = ["/login/", "/auth/", "/admin/tool/mfa/", "/admin/oauth2callback.php"];

/// Lets the user log in in a browser of their own, and gives the session's cookie as `name=value`.
pub async fn log_in_with_browser(site: &SiteUrl) -> Result<SecretString> {
    let program = installed().ok_or_else(|| failed("found no Chrome, Edge or Chromium"))?;
    let cannot_start =
        |error: std::io::Error| failed(format!("cannot start `{}`: {error}", program.display()));
    let profile = tempfile::Builder::new().prefix("mdl-login-").tempdir().map_err(cannot_start)?;
    let flags = ["--no-first-run", "--no-default-browser-check", "--disable-sync"].map(String::from);
    let arguments =
        [&[format!("--user-data-dir={}", profile.path().display())][..], &flags, &[site.join(LOGIN_PAGE)]]
            .concat();
    let mut browser = devtools::start(&program, &arguments).map_err(cannot_start)?;
    let mut tools = None;
    let attempt = async {
        let connected = timeout(START_TIMEOUT, DevTools::connect(&mut browser)).await;
        let connected = connected.unwrap_or_else(|_| Err(std::io::Error::other("it did not answer in time")));
        let tools = tools.insert(connected.map_err(cannot_start)?);
        notices::note("Log in in the browser window. It closes when you are in.");
        wait_for_login(tools, site).await
    };
    // The profile holds the user's single sign-on, so it must not outlive an interrupt.
    let outcome = tokio::select! {
        outcome = attempt => outcome,
        Ok(()) = tokio::signal::ctrl_c() => Err(Error::new(Fault::Refused, "the login was interrupted")),
    };
    if let Some(mut tools) = tools {
        let close = async {
            tools.ask("Browser.close").await.ok();
            browser.wait().await
        };
        timeout(CLOSE_TIMEOUT, close).await.ok();
    }
    browser.kill().await.ok();
    outcome
}

fn installed() -> Option<PathBuf> {
    if let Some(chosen) = std::env::var_os("MDL_BROWSER").filter(|chosen| !chosen.is_empty()) {
        return Some(chosen.into());
    }
    let variable = |name| std::env::var_os(name).map(PathBuf::from);
    let (folders, names): (Vec<_>, &[_]) = if cfg!(windows) {
        (
            ["ProgramFiles", "ProgramFiles(x86)", "LocalAppData"].into_iter().filter_map(variable).collect(),
            &[
                r"Google\Chrome\Application\chrome.exe",
                r"Microsoft\Edge\Application\msedge.exe",
                r"Chromium\Application\chrome.exe",
            ],
        )
    } else if cfg!(target_os = "macos") {
        (
            variable("HOME")
                .map(|home| home.join("Applications"))
                .into_iter()
                .chain(["/Applications".into()])
                .collect(),
            &[
                "Google Chrome.app/Contents/MacOS/Google Chrome",
                "Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
                "Chromium.app/Contents/MacOS/Chromium",
            ],
        )
    } else {
        (
            std::env::split_paths(&std::env::var_os("PATH")?).collect(),
            &["google-chrome", "google-chrome-stable", "microsoft-edge", "chromium", "chromium-browser"],
        )
    };
    names
        .iter()
        .flat_map(|name| folders.iter().map(move |folder| folder.join(name)))
        .find(|path| path.is_file())
}

async fn wait_for_login(tools: &mut DevTools, site: &SiteUrl) -> Result<SecretString> {
    let closed =
        || Error::new(Fault::Refused, "the browser was closed before you were logged in").hint("try again");
    let (mut tried, mut had_window) = (None, false);
    loop {
        tokio::time::sleep(POLL).await;
        let targets = tools.ask("Target.getTargets").await.map_err(|_| closed())?;
        let tabs = list(&targets["targetInfos"]).iter().filter(|target| target["type"] == "page");
        let addresses: Vec<_> = tabs.filter_map(|tab| tab["url"].as_str()).collect();
        // On macOS, the browser outlives its last window.
        if had_window && addresses.is_empty() {
            return Err(closed());
        }
        had_window |= !addresses.is_empty();
        let is_inside =
            |url: &&str| site.owns(url) && !ON_THE_WAY.iter().any(|path| url.starts_with(&site.join(path)));
        let Some(address) = addresses.into_iter().find(is_inside) else { continue };
        let cookie = own_cookies(&tools.ask("Storage.getCookies").await.map_err(|_| closed())?, site);
        let state = Some(mdl_base::disk::hash(&(address, cookie.expose_secret())));
        if state != tried {
            match Session::new(site, &cookie, crate::as_stored)?.check().await {
                Ok(_) => return Ok(cookie),
                Err(error) if error.fault == Fault::Transient => return Err(error),
                Err(_) => tried = state,
            }
        }
    }
}

/// Of the cookies for a whole domain, only Moodle's own is taken, since single sign-on keeps its there.
fn own_cookies(answer: &Value, site: &SiteUrl) -> SecretString {
    let Ok(url) = Url::parse(&site.join("/")) else { return SecretString::default() };
    let host = url.host_str().unwrap_or_default();
    session_cookie(list(&answer["cookies"]).iter().filter_map(|cookie| {
        let (name, domain) = (cookie["name"].as_str()?, cookie["domain"].as_str()?);
        let is_shared = domain.starts_with('.') && format!(".{host}").ends_with(domain);
        let is_ours = domain == host || is_shared && name.starts_with("MoodleSession");
        (is_ours && url.path().starts_with(cookie["path"].as_str()?))
            .then_some((name, cookie["value"].as_str()?))
    }))
}

fn failed(message: impl Into<String>) -> Error {
    Error::new(Fault::Refused, message).hint(PASTE_INSTEAD)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_the_sites_own_cookies_are_taken() {
        let cookie = |name, domain, path| json!({"name": name, "value": "v", "domain": domain, "path": path});
        let all = json!({"cookies": [
            cookie("MoodleSessionX", ".uni.test", "/lms/"),
            cookie("balancer", "www.uni.test", "/"),
            cookie("MOODLEID1_", "www.uni.test", "/"),
            cookie("MoodleSession", "www.uni.test", "/other/"),
            cookie("sso", ".uni.test", "/"),
            cookie("provider", "login.uni.test", "/"),
        ]});
        let taken = own_cookies(&all, &SiteUrl::parse("https://www.uni.test/lms").unwrap());
        assert_eq!(taken.expose_secret(), "MoodleSessionX=v; balancer=v");
    }
}
