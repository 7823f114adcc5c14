//! The time for which a busy site has asked to be left alone. No request is sent during it.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use mdl_base::diagnostic::count;
use reqwest::header::{DATE, HeaderMap, RETRY_AFTER};

use super::http::{date, header};
use super::{Error, Fault, Result};

/// A longer wait is announced.
const SHORT_WAIT: Duration = Duration::from_secs(5);
/// A command fails rather than wait longer.
const LONGEST_WAIT: Duration = Duration::from_secs(120);
/// `watch` asks again after this, whatever the site has said.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub struct Pause(Mutex<Option<Instant>>);

impl Pause {
    fn end(&self) -> MutexGuard<'_, Option<Instant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the headers of an answer that says that the site is busy.
    pub fn note(&self, headers: &HeaderMap) {
        let until_date = || {
            let now = date(headers, DATE).or_else(|| chrono::Utc::now().timestamp().try_into().ok())?;
            date(headers, RETRY_AFTER)?.checked_sub(now)
        };
        let seconds = header(headers, RETRY_AFTER).and_then(|seconds| seconds.parse().ok());
        let Some(seconds) = seconds.or_else(until_date) else { return };
        let asked = Duration::from_secs(seconds).min(LONGEST_PAUSE);
        if (SHORT_WAIT..=LONGEST_WAIT).contains(&asked) {
            mdl_base::notices::note(format!("Moodle is busy, and asks to wait {seconds} s"));
        }
        let mut end = self.end();
        *end = end.max(Some(Instant::now() + asked));
    }

    /// Says whether there was anything to wait for.
    pub async fn wait(&self) -> Result<bool> {
        let left = self.end().map(|end| end.saturating_duration_since(Instant::now())).unwrap_or_default();
        if left > LONGEST_WAIT {
            let minutes = count(left.as_secs().div_ceil(60) as usize, "minute");
            return Err(Error::new(Fault::Transient, "Moodle is busy, and asks to be left alone")
                .hint(format!("try again in {minutes}")));
        }
        if !left.is_zero() {
            tokio::time::sleep(left).await;
        }
        Ok(!left.is_zero())
    }
}
