//! Stored logins: a file for each site in the user's configuration folder, for its owner alone.

use std::path::PathBuf;

use etcetera::BaseStrategy;
use serde::{Deserialize, Serialize};

use super::{Route, SiteUrl};
use crate::diagnostic::Diagnostic;
use crate::disk;
use crate::paths;

const VERSION: u32 = 1;

/// Has no `Debug`, so that it cannot end up in a log.
#[derive(Default, Serialize, Deserialize)]
pub struct Login {
    pub token: Option<String>,
    pub read_token: Option<String>,
    /// As `name=value`.
    pub cookie: Option<String>,
    pub route: Option<Route>,
}

#[derive(Serialize, Deserialize)]
struct LoginFile {
    version: u32,
    site: String,
    #[serde(flatten)]
    login: Login,
}

fn dir() -> Option<PathBuf> {
    Some(etcetera::choose_base_strategy().ok()?.config_dir().join("mdl/logins"))
}

pub fn path(site: &SiteUrl) -> Option<PathBuf> {
    Some(dir()?.join(format!("{}.json", site.slug())))
}

pub fn load(site: &SiteUrl) -> Result<Option<Login>, Diagnostic> {
    let Some(path) = path(site).filter(|path| path.exists()) else { return Ok(None) };
    let bytes = std::fs::read(&path).map_err(|error| Diagnostic::io("read", &path, &error))?;
    match serde_json::from_slice::<LoginFile>(&bytes) {
        Ok(stored) if stored.version <= VERSION => Ok(Some(stored.login)),
        _ => Err(Diagnostic::error(format!(
            "the login in `{}` is damaged or from a newer mdl",
            paths::show(&path)
        ))
        .hint("run `mdl login` again")),
    }
}

pub fn save(site: &SiteUrl, login: Login) -> Result<PathBuf, Diagnostic> {
    let path =
        path(site).ok_or_else(|| Diagnostic::error("there is no home folder to store the login in"))?;
    let json = serde_json::to_vec_pretty(&LoginFile { version: VERSION, site: site.to_string(), login });
    disk::replace(&path, &json.expect("a login is plain text"))?;
    Ok(path)
}

/// Says whether there was a login to forget.
pub fn forget(site: &SiteUrl) -> Result<bool, Diagnostic> {
    let Some(path) = path(site).filter(|path| path.exists()) else { return Ok(false) };
    std::fs::remove_file(&path).map(|()| true).map_err(|error| Diagnostic::io("remove", &path, &error))
}

/// The site to use when nothing names one: the one that is logged in to, if there is just one.
pub fn only_site() -> Option<SiteUrl> {
    let files = std::fs::read_dir(dir()?).ok()?.flatten();
    let mut sites = files
        .filter_map(|entry| serde_json::from_slice::<LoginFile>(&std::fs::read(entry.path()).ok()?).ok());
    let only = sites.next().filter(|_| sites.next().is_none())?;
    SiteUrl::parse(&only.site).ok()
}
