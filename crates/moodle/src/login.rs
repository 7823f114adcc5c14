//! Finds out what a site allows a user, and makes a login of it that can be stored.

use base64::prelude::*;
use mdl_base::config::logins::{self, Login};
use mdl_base::config::{Route, SiteUrl};
use secrecy::{ExposeSecret, SecretString};

use super::plugin::{Plugin, token};
use super::{CourseFilter, Driver, Error, Fault, Result, forms};

/// What a user has to show.
pub enum Proof {
    Password { username: String, password: SecretString },
    Token(SecretString),
    Cookie(SecretString),
}

/// `route` is the one that the settings ask for.
pub async fn establish(site: &SiteUrl, proof: Proof, route: Option<Route>) -> Result<Login> {
    let plain = |secret: &SecretString| Some(secret.expose_secret().to_owned());
    let stored = logins::load(site).ok().flatten().unwrap_or_default();
    match proof {
        Proof::Cookie(cookie) => {
            forms::Forms::new(site, &cookie, crate::as_stored)?.courses(CourseFilter::Enrolled).await?;
            Ok(Login { cookie: plain(&cookie), route: Some(Route::Forms), ..stored })
        }
        Proof::Token(token) => {
            let plugin = Plugin::new(site, token.clone(), None, crate::as_stored)?;
            match (plugin.can_write().await?, plugin.can_read().await?) {
                (true, reads) => {
                    let read_token = if reads { plain(&token) } else { stored.read_token };
                    Ok(Login { token: plain(&token), read_token, route: Some(Route::Plugin), ..stored })
                }
                (false, true) => Ok(Login { read_token: plain(&token), ..stored }),
                (false, false) => Err(Error::new(
                    Fault::Denied,
                    "the token has neither the plugin's functions nor those that read texts",
                )
                .hint("log in with your user name and password instead")),
            }
        }
        Proof::Password { username, password } => {
            // A site with web services off refuses in many ways. The login form has the last word.
            let ask = async |service| match token::request(site, &username, &password, service).await {
                Err(error) if error.fault == Fault::Transient || error.code == "invalidlogin" => Err(error),
                answer => Ok(answer.ok().flatten()),
            };
            let mut login = Login::default();
            if let Some(token) = ask(token::PLUGIN_SERVICE).await?
                && Plugin::new(site, token.clone(), None, crate::as_stored)?
                    .can_write()
                    .await
                    .unwrap_or(false)
            {
                let read_token = ask(token::MOBILE_SERVICE).await?.as_ref().and_then(plain);
                login = Login { token: plain(&token), read_token, route: Some(Route::Plugin), cookie: None };
            }
            if login.token.is_none() && route == Some(Route::Plugin) {
                return Err(Error::new(Fault::Denied, "the site gives you no token for the plugin").hint(
                    "remove `route` from mdl.toml to use the edit forms, or ask an administrator for a token",
                ));
            }
            // With a cookie too, a course can ask for the form route later.
            match forms::log_in(site, &username, &password).await {
                Ok(cookie) => login.cookie = plain(&cookie),
                Err(error) if login.token.is_none() || route == Some(Route::Forms) => return Err(error),
                Err(_) => {}
            }
            Ok(Login { route: route.or(login.route).or(Some(Route::Forms)), ..login })
        }
    }
}

/// The token in `text`, if it is one or the link that Moodle hands to its app.
pub fn pasted_token(text: &str) -> Result<Option<SecretString>> {
    let is_token = |text: &str| text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let text = text.trim();
    let Some((_, encoded)) = text.split_once("://token=") else {
        return Ok(is_token(text).then(|| text.into()));
    };
    let encoded = mdl_base::names::decode(encoded);
    let decoded = BASE64_STANDARD_NO_PAD.decode(encoded.trim_end_matches(['=', '/'])).unwrap_or_default();
    // The site's signature, the token, and perhaps a private token.
    let token = String::from_utf8_lossy(&decoded)
        .split(":::")
        .nth(1)
        .filter(|token| is_token(token))
        .map(SecretString::from);
    token
        .map(Some)
        .ok_or_else(|| Error::new(Fault::Refused, "the link holds no token").hint("copy the whole link"))
}
