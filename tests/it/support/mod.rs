//! What the tests are made of: a course folder, a running `mdl watch`, and a Moodle, fake or real.

mod browser;
mod course;
pub mod mathjax;
#[macro_use]
mod moodle;
mod real;
mod watch;

use std::time::{Duration, Instant};

pub use browser::{Browser, Tab};
pub use course::{Course, Run};
pub use moodle::{Change, Held, Moodle, Route, Row, Seeded, World};
pub use real::Real;
pub use watch::Watch;

const DEADLINE: Duration = Duration::from_secs(60);

pub const SVG: &str =
    r#"<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20"><rect width="30" height="20"/></svg>"#;

/// Waits until `check` gives no complaint, and fails with the last one.
#[track_caller]
pub fn eventually<T>(mut check: impl FnMut() -> Result<T, String>) -> T {
    let start = Instant::now();
    loop {
        match check() {
            Ok(value) => return value,
            Err(complaint) => assert!(start.elapsed() < DEADLINE, "{complaint}"),
        }
        std::thread::sleep(Duration::from_millis(15));
    }
}

pub fn contains(text: String, part: &str) -> Result<String, String> {
    if text.contains(part) { Ok(text) } else { Err(format!("no {part:?} in:\n{text}")) }
}

pub fn sha1(bytes: impl AsRef<[u8]>) -> String {
    use sha1::Digest;
    format!("{:x}", sha1::Sha1::digest(bytes))
}

/// A client that follows no redirect and keeps cookies.
pub fn client() -> reqwest::blocking::Client {
    let client = reqwest::blocking::Client::builder().no_proxy().tls_certs_only([]).cookie_store(true);
    client.redirect(reqwest::redirect::Policy::none()).build().unwrap()
}
