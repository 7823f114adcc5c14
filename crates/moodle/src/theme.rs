//! A site's own stylesheet, which anyone may fetch.

use std::sync::LazyLock;

use mdl_base::config::SiteUrl;
use regex::Regex;

use super::http::Http;
use super::{Error, Fault, Result};

pub async fn fetch(site: &SiteUrl) -> Result<String> {
    static LINK: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"href="([^"]*/theme/styles\.php[^"]*)""#).expect("a constant"));
    let http = Http::new(site, Vec::new())?;
    let page = http.send(http.get("/login/index.php")).await?;
    let link = LINK
        .captures(&page.body)
        .ok_or_else(|| Error::new(Fault::Missing, "the site's login page names no stylesheet"))?;
    let path = http.path_of(&html_escape::decode_html_entities(&link[1]))?;
    http.download(|| http.get(&path)).await?.text().await
}
