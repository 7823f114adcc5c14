//! `mdl login` and `mdl logout`.

use std::io::{IsTerminal, Write};

use mdl_base::config::{Config, Flags, Route, SiteUrl, logins};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_moodle::login::{self, Proof};
use mdl_moodle::{self as moodle, forms};
use secrecy::SecretString;

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::terminal;

/// Log in to a Moodle site. Stores a token or session for it, replacing the last one, and never the password
///
/// At the prompt for the user name you can also paste a token or a moodlemobile://token=… link.
/// Without a terminal, the answers are read from standard input, one a line.
#[derive(clap::Args)]
pub struct Args {
    /// The site's address, or that of any page on it [default: the course's site]
    url: Option<String>,
    /// Your user name in Moodle
    #[arg(long, value_name = "NAME", group = "way")]
    username: Option<String>,
    /// Read the password from standard input
    #[arg(long, requires = "username")]
    password_stdin: bool,
    /// Log in in a browser window, for single sign-on and two-factor sites
    #[arg(long, group = "way")]
    browser: bool,
    /// Use a session cookie from your browser; with no value, ask for it
    #[arg(long, value_name = "NAME=VALUE", num_args = 0..=1, group = "way")]
    cookie: Option<Option<String>>,
}

/// Forget the stored login for a site
#[derive(clap::Args)]
pub struct Logout {
    /// The site's address [default: the course's site]
    url: Option<String>,
}

impl Args {
    /// Asks for all else.
    pub fn for_site(site: &SiteUrl) -> Self {
        Self {
            url: Some(site.to_string()),
            username: None,
            password_stdin: false,
            browser: false,
            cookie: None,
        }
    }

    pub async fn run(self, flags: &Flags) -> Result {
        self.log_in(flags, None).await
    }

    /// `route` is the one that is needed, whatever the course says.
    pub async fn log_in(self, flags: &Flags, route: Option<Route>) -> Result {
        if self.cookie.iter().flatten().any(|cookie| cookie.contains("://")) {
            return Err(Diagnostic::error("`--cookie` took the address for its value")
                .hint("run `mdl login URL --cookie`"));
        }
        let config = CourseFolder::here(flags)?.config;
        let site = match site(self.url.as_deref(), &config)? {
            Some(site) => site,
            None if std::io::stdin().is_terminal() => {
                SiteUrl::parse(&ask("Address of your Moodle: ", false)?)?
            }
            None => return Err(Diagnostic::error("no Moodle site is set").hint("run `mdl login URL`")),
        };
        report(&moodle::exposure(&site));
        let route = route.or(config.route.filter(|_| config.site.iter().flatten().all(|own| *own == site)));
        let found = login::establish(&site, self.proof(&site, flags).await?, route).await?;
        let words = match (found.route, found.read_token.is_some()) {
            (Some(Route::Forms), _) => "mdl uses the form route: Moodle's own edit forms, with your login",
            (Some(Route::Plugin), true) => "mdl uses the plugin route, and can read texts back exactly",
            (Some(Route::Plugin), false) => {
                "mdl uses the plugin route; `mdl doctor` says what it can read back"
            }
            (None, _) => "this token can only read; to push, log in with a user name and password too",
        };
        let path = logins::save(&site, found)?;
        terminal::result(format!("Logged in to {site}: {words}."));
        terminal::note(format!(
            "The login is stored in {}. `mdl courses` lists your courses.",
            paths::show(&path)
        ));
        if config.token.is_some() && flags.token.is_none() || config.cookie.is_some() {
            let warning = Diagnostic::warning(
                "`MOODLE_TOKEN` or `MOODLE_COOKIE` is set, and wins over the stored login",
            );
            terminal::diagnostic(&warning.hint("unset it, or remove it from `.env`"));
        }
        Ok(Exit::Done)
    }

    async fn proof(self, site: &SiteUrl, flags: &Flags) -> Result<Proof> {
        if self.browser {
            return Ok(Proof::Cookie(forms::log_in_with_browser(site).await?));
        }
        if let Some(cookie) = self.cookie {
            return Ok(Proof::Cookie(
                cookie.map_or_else(|| ask("Cookie, as name=value: ", true), Ok)?.trim().into(),
            ));
        }
        let username = match (self.username, &flags.token) {
            (Some(username), _) => username,
            (None, Some(token)) => return Ok(Proof::Token(token.clone())),
            (None, None) => {
                let answer = ask("User name, or a token: ", false)?;
                if let Some(token) = login::pasted_token(&answer)? {
                    return Ok(Proof::Token(token));
                }
                answer
            }
        };
        let password = if self.password_stdin { read_line("password")? } else { ask("Password: ", true)? };
        Ok(Proof::Password { username: username.trim().into(), password: SecretString::from(password) })
    }
}

impl Logout {
    pub fn run(self, flags: &Flags) -> Result {
        let site = site(self.url.as_deref(), &CourseFolder::here(flags)?.config)?;
        let site = site.ok_or_else(|| {
            Diagnostic::error("it is not clear which site to log out of").hint("run `mdl logout URL`")
        })?;
        terminal::result(if logins::forget(&site)? {
            format!("Forgot the login for {site}.")
        } else {
            format!("No login is stored for {site}.")
        });
        Ok(Exit::Done)
    }
}

fn site(url: Option<&str>, config: &Config) -> Result<Option<SiteUrl>> {
    Ok(url
        .map_or_else(|| config.site.clone(), |url| SiteUrl::parse(url).map(Some))?
        .or_else(logins::only_site))
}

/// `None` for an empty answer.
pub fn ask_or_skip(prompt: &str) -> Option<String> {
    ask(prompt, false).ok().map(|answer| answer.trim().to_owned()).filter(|answer| !answer.is_empty())
}

pub fn ask(prompt: &str, secret: bool) -> Result<String> {
    if std::io::stdin().is_terminal() {
        if secret {
            return rpassword::prompt_password(prompt)
                .map_err(|error| Diagnostic::error(format!("cannot read from the terminal: {error}")));
        }
        write!(std::io::stderr(), "{prompt}").ok();
        return read_line("answer")
            .map_err(|_| Diagnostic::error("there was no answer").hint("run the command again"));
    }
    read_line(&prompt.trim_end_matches([':', ' ']).to_lowercase())
}

fn read_line(what: &str) -> Result<String> {
    let mut line = String::new();
    std::io::stdin().read_line(&mut line).ok();
    let line = line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
    let missing = || {
        Diagnostic::error(format!("the input has no {what}"))
            .hint("in a script, pipe the password into `mdl login URL --username NAME --password-stdin`")
    };
    Some(line.to_owned()).filter(|line| !line.is_empty()).ok_or_else(missing)
}
