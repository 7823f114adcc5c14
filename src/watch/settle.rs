//! Decides when a save is complete, so that it is read once, whole, and with no needless wait.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// Events this close together make one batch, as from "save all" or a branch switch.
const QUIET: Duration = Duration::from_millis(1);
/// Endless events still give a batch this often.
const LONGEST_BATCH: Duration = Duration::from_millis(200);
/// Linux tells when a writer closes its file, so this only ends the wait for one that never does.
const WRITING: Duration = Duration::from_millis(if cfg!(target_os = "linux") { 500 } else { 15 });
/// Vim and others move the old file away before they write the new one.
const GONE: Duration = Duration::from_millis(60);
const OTHER: Duration = Duration::from_millis(15);

/// What an event says about a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Touch {
    Writing,
    Written,
    Gone,
    /// Its times or permissions changed, which says nothing about whether a write has ended.
    Stamped,
    Other,
}

#[derive(Default)]
pub struct Settler {
    /// When each path may be read.
    ready: HashMap<PathBuf, Instant>,
    last_event: Option<Instant>,
}

impl Settler {
    pub fn add(&mut self, path: PathBuf, touch: Touch, now: Instant) {
        self.last_event = Some(now);
        let wait = match touch {
            Touch::Stamped if self.ready.contains_key(&path) => return,
            Touch::Written => Duration::ZERO,
            Touch::Writing => WRITING,
            Touch::Gone => GONE,
            Touch::Stamped | Touch::Other => OTHER,
        };
        self.ready.insert(path, now + wait);
    }

    /// When the next batch is due.
    pub fn deadline(&self) -> Option<Instant> {
        let first = *self.ready.values().min()?;
        Some((self.last_event? + QUIET).clamp(first, first + LONGEST_BATCH))
    }

    pub fn take(&mut self, now: Instant) -> Vec<PathBuf> {
        if self.deadline().is_none_or(|deadline| now < deadline) {
            return Vec::new();
        }
        self.ready.extract_if(|_, ready| *ready <= now).map(|(path, _)| path).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_being_written_waits_but_holds_up_no_other() {
        let (mut settler, start) = (Settler::default(), Instant::now());
        settler.add("video.mp4".into(), Touch::Writing, start);
        settler.add("video.mp4".into(), Touch::Stamped, start);
        settler.add("a.md".into(), Touch::Written, start);
        assert!(settler.take(start).is_empty());
        assert_eq!(settler.take(start + QUIET), [PathBuf::from("a.md")]);
        assert_eq!(settler.deadline(), Some(start + WRITING));
    }

    #[test]
    fn endless_events_do_not_starve_a_save() {
        let (mut settler, start) = (Settler::default(), Instant::now());
        settler.add("a.md".into(), Touch::Written, start);
        settler.add("log.md".into(), Touch::Writing, start + LONGEST_BATCH);
        assert_eq!(settler.take(start + LONGEST_BATCH), [PathBuf::from("a.md")]);
    }
}
