//! Getting a token for a user name and password.

use mdl_base::config::SiteUrl;
use secrecy::{ExposeSecret, SecretString};

use crate::http::Http;
use crate::{Result, reply};

pub const PLUGIN_SERVICE: &str = "modcontentservice";
pub const MOBILE_SERVICE: &str = "moodle_mobile_app";

/// `None` if the site has no such service, or gives this user no token for it.
pub async fn request(
    site: &SiteUrl,
    username: &str,
    password: &SecretString,
    service: &str,
) -> Result<Option<SecretString>> {
    let http = Http::new(site, vec![password.clone()])?;
    let form = [("username", username), ("password", password.expose_secret()), ("service", service)];
    let answer = http
        .retry(|| async { reply::json(&http, &http.send(http.post("/login/token.php").form(&form)).await?) })
        .await;
    match answer {
        Ok(answer) => Ok(answer["token"].as_str().map(SecretString::from)),
        Err(error) if error.is_general() => Err(error),
        Err(_) => Ok(None),
    }
}
