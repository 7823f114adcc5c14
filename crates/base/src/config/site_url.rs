//! The address of a Moodle site.

use std::fmt;

use serde::Deserialize;
use sha1::{Digest, Sha1};
use url::{Host, Url};

use crate::diagnostic::Diagnostic;

/// Moodle's top-level folders that a user's address bar may show.
const MOODLE_FOLDERS: [&str; 12] = [
    "course",
    "mod",
    "login",
    "my",
    "webservice",
    "admin",
    "user",
    "grade",
    "enrol",
    "calendar",
    "report",
    "question",
];

/// With no trailing slash.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct SiteUrl(String);

impl SiteUrl {
    /// Takes a site's address, or that of any page on it.
    pub fn parse(text: &str) -> Result<Self, Diagnostic> {
        let text = text.trim();
        // The text is not repeated, since it may be a token given to the wrong flag.
        let invalid = || {
            Diagnostic::error("the base URL is not a web address")
                .hint("it looks like `https://moodle.example.org`")
        };
        let with_scheme = if text.contains("://") { text.into() } else { format!("https://{text}") };
        let url = Url::parse(&with_scheme).map_err(|_| invalid())?;
        if !matches!(url.scheme(), "http" | "https") || !text.contains(['.', ':']) {
            return Err(invalid());
        }
        if !url.username().is_empty() || url.password().is_some() {
            return Err(Diagnostic::error("the base URL holds a user name or password")
                .hint("remove the part before `@`"));
        }
        let mut segments: Vec<_> = url.path().split('/').filter(|segment| !segment.is_empty()).collect();
        if let Some(script) = segments.iter().position(|segment| segment.ends_with(".php")) {
            // Moodle's scripts lie at most two folders deep, as in `mod/page/view.php`.
            let inside =
                (script.saturating_sub(2)..script).find(|&index| MOODLE_FOLDERS.contains(&segments[index]));
            segments.truncate(inside.unwrap_or(script));
        } else if matches!(segments.last(), Some(&"my" | &"login" | &"course")) {
            segments.pop();
        }
        let path: String = segments.iter().map(|segment| format!("/{segment}")).collect();
        Ok(Self(url.origin().ascii_serialization() + &path))
    }

    /// The address of `path`, which starts with a slash.
    pub fn join(&self, path: &str) -> String {
        format!("{}{path}", self.0)
    }

    /// Whether `url` is on this site, and so may be sent its secrets.
    pub fn owns(&self, url: &str) -> bool {
        Url::parse(url)
            .is_ok_and(|url| url.as_str().strip_prefix(&self.0).is_some_and(|rest| rest.starts_with('/')))
    }

    /// Whether secrets would cross a network unencrypted.
    pub fn is_exposed(&self) -> bool {
        let Ok(url) = Url::parse(&self.0) else { return false };
        url.scheme() == "http"
            && !match url.host() {
                Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
                Some(Host::Ipv4(address)) => address.is_loopback(),
                Some(Host::Ipv6(address)) => address.is_loopback(),
                None => true,
            }
    }

    /// A file name for what is stored about this site. It is part of the stored formats.
    pub fn slug(&self) -> String {
        let readable = self.0.split_once("://").map_or(&*self.0, |(_, rest)| rest);
        let readable: String = readable
            .chars()
            .take(60)
            .map(|c| if c.is_ascii_alphanumeric() || c == '.' { c } else { '-' })
            .collect();
        format!("{readable}-{}", &format!("{:x}", Sha1::digest(&self.0))[..8])
    }
}

impl TryFrom<String> for SiteUrl {
    type Error = Diagnostic;

    fn try_from(text: String) -> Result<Self, Diagnostic> {
        Self::parse(&text)
    }
}

impl fmt::Display for SiteUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn site(text: &str) -> SiteUrl {
        SiteUrl::parse(text).unwrap()
    }

    #[test]
    fn any_page_of_a_site_gives_the_site() {
        for page in [
            "",
            "/",
            "/course/view.php?id=2#section-1",
            "/mod/page/view.php?id=4",
            "/my/",
            "/index.php",
            "/webservice/rest/server.php",
        ] {
            for base in
                ["https://example.org", "https://example.org/lms", "http://example.org:8080/course/lms/4"]
            {
                assert_eq!(site(&format!(" {base}{page}\n")).to_string(), base);
            }
        }
        assert_eq!(site("Example.org/lms").to_string(), "https://example.org/lms");
    }

    #[test]
    fn a_site_owns_only_what_lies_below_it() {
        let lms = site("https://example.org/lms");
        assert!(lms.owns("https://example.org/lms/pluginfile.php/1"));
        for url in ["https://example.org/lms2/x", "http://example.org/lms/x", "https://example.org/lms/../x"]
        {
            assert!(!lms.owns(url), "{url}");
        }
        assert!(!site("https://example.org").owns("https://example.org.evil.test/x"));
    }

    #[test]
    fn only_plain_http_to_another_machine_is_exposed() {
        let exposed = ["http://example.org", "https://example.org", "http://localhost:8000", "http://[::1]"]
            .map(|url| site(url).is_exposed());
        assert_eq!(exposed, [true, false, false, false]);
    }

    #[test]
    fn the_slug_is_stable() {
        assert_eq!(site("https://example.org/lms").slug(), "example.org-lms-96424a1b");
    }
}
