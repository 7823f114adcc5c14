//! What a push needs of this computer to take its turn: the time, and a name for the clone.

use std::path::Path;
use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use mdl_base::disk;
use mdl_base::notices;
use mdl_core::apply::{Clock, Turn};

struct SystemClock;

#[async_trait]
impl Clock for SystemClock {
    fn now(&self) -> Duration {
        SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
    }

    async fn sleep(&self, duration: Duration) {
        tokio::time::sleep(duration).await;
    }

    fn tell_waiting(&self) {
        notices::note(
            "waiting for another push to this course; one that was cut off counts for half a minute",
        );
    }
}

/// `lock` is the file that the push has locked. A copy of the folder has a newer one, and so another token.
pub fn turn(lock: &Path) -> Turn {
    let made = lock.metadata().and_then(|file| file.created()).unwrap_or_else(|_| SystemTime::now());
    Turn::new(format!("{:08x}", disk::hash(&(lock, made)) as u32), Box::new(SystemClock))
}
