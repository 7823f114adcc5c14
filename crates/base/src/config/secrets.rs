//! Decides whether a secret from the environment or a `.env` file is meant for the site in use.

use std::path::Path;

use secrecy::SecretString;

use super::dotenv::{Given, Variables};
use super::{FILE_NAME, SiteUrl, file};
use crate::disk::Loader;
use crate::paths;

pub struct Secrets<'a> {
    pub variables: &'a Variables,
    /// The course folder.
    pub root: &'a Path,
    pub site: Option<&'a SiteUrl>,
    /// Whether a flag or the environment names the site, rather than a file that came with the course.
    pub is_site_chosen: bool,
    /// Why a secret that is set is not used.
    pub withheld: Option<String>,
}

impl Secrets<'_> {
    pub fn get(&mut self, name: &str) -> Option<SecretString> {
        let (fitting, others): (Vec<_>, Vec<_>) =
            self.variables.all(name).partition(|given| self.fits(given));
        if let Some(other) = others.first() {
            let place = other.dir.as_ref().map(|dir| format!("`{}`", paths::show(&dir.join(".env"))));
            self.withheld.get_or_insert(format!(
                "`{name}` in {} was not given for this site; `MOODLE_BASE_URL` beside it says which it is for",
                place.unwrap_or("the environment".into())
            ));
        }
        fitting.into_iter().next().map(|given| given.value.into())
    }

    fn fits(&self, given: &Given) -> bool {
        let Some(site) = self.site else { return true };
        match (&given.base_url, &given.dir) {
            (Some(url), _) => SiteUrl::parse(url).is_ok_and(|own| own == *site),
            (None, None) => true,
            (None, Some(dir)) => {
                let settings = dir.ancestors().map(|dir| dir.join(FILE_NAME)).find(|path| path.exists());
                match settings.map(|path| file::read(&path, &mut Loader::default())).transpose() {
                    // With several sites, only `MOODLE_BASE_URL` can say which one a secret is for.
                    Ok(Some(file)) if file.targets.values().any(|target| target.base_url.is_some()) => file
                        .targets
                        .values()
                        .all(|target| target.base_url.as_ref().or(file.base_url.as_ref()) == Some(site)),
                    Ok(Some(file::File { base_url: Some(own), .. })) => own == *site,
                    Ok(_) => self.is_site_chosen || self.root.starts_with(dir) || self.shares_address(dir),
                    Err(_) => false,
                }
            }
        }
    }

    /// Whether a `.env` file above `dir` names the site.
    fn shares_address(&self, dir: &Path) -> bool {
        let address = self.variables.all("MOODLE_BASE_URL").next();
        address.and_then(|given| given.dir).is_some_and(|above| dir.starts_with(above))
    }
}
