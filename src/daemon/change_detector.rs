//! Finds out that files changed: by the system's events, and by a sweep for those that never come.

use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use mdl_base::diagnostic::Diagnostic;

use super::Event;
use super::writers::Writers;
use crate::compile::Builder;
use crate::terminal;
use crate::watch::{Notice, Settler, Touch, Watcher};

/// The pause between sweeps while events cannot be relied on.
const POLLING: Duration = Duration::from_millis(300);
/// The pause between sweeps while events seem to work. A network mount loses them silently.
const CHECKING: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);
/// A pause is at least this many times as long as the sweep before it, when polling and when checking.
const PAUSE_FACTORS: (u32, u32) = (10, 200);

pub struct ChangeDetector {
    watcher: Option<Watcher>,
    settler: Settler,
    pub writers: Writers,
    next_sweep: Instant,
    last_sweep: Instant,
    /// The last change came with no event.
    missed_events: bool,
    /// The last report came from a sweep.
    has_swept: bool,
}

impl ChangeDetector {
    pub fn new(root: &std::path::Path, events: Sender<Event>, poll: bool) -> Self {
        let watcher =
            (!poll).then(|| Watcher::new(root, move |notice| drop(events.send(Event::Noticed(notice)))));
        let watcher = watcher.and_then(|watcher| watcher.inspect_err(explain).ok());
        Self {
            watcher,
            settler: Settler::default(),
            writers: Writers::default(),
            next_sweep: Instant::now(),
            last_sweep: Instant::now(),
            missed_events: false,
            has_swept: false,
        }
    }

    /// Watches the folders that the last build has newly read from.
    pub fn follow(&mut self, builder: &mut Builder) {
        let folders = builder.folders_to_watch();
        self.watch(folders);
    }

    fn watch(&mut self, folders: impl IntoIterator<Item = std::path::PathBuf>) {
        match self.watcher.as_mut().map(|watcher| watcher.watch(folders)) {
            // Something may have been saved there before the watch began.
            Some(Ok(true)) => self.sweep_now(),
            Some(Err(error)) => {
                explain(&error);
                (self.watcher, self.next_sweep) = (None, Instant::now());
            }
            Some(Ok(false)) | None => {}
        }
    }

    pub fn notice(&mut self, notice: Notice, builder: &Builder) {
        let Notice::Touched(path, touch) = notice else { return self.sweep_now() };
        if let (Touch::Gone, Some(watcher)) = (touch, &mut self.watcher) {
            let gone = watcher.forget(&path);
            self.watch(gone);
        }
        if builder.cares(&path) {
            self.writers.note(&path, touch);
            self.settler.add(path, touch, Instant::now());
        }
    }

    pub fn deadline(&self) -> Instant {
        self.settler.deadline().map_or(self.next_sweep, |settled| settled.min(self.overdue()))
    }

    /// A sweep would read a file in the middle of its save, so it waits for quiet, but not for ever.
    fn overdue(&self) -> Instant {
        self.next_sweep.max(self.last_sweep + LONGEST_PAUSE)
    }

    pub fn sweep_now(&mut self) {
        self.next_sweep = Instant::now();
    }

    /// The last report did change the course. Folders also change by an editor's swap files, which says nothing about events.
    pub fn confirm(&mut self) {
        self.missed_events = self.has_swept;
        if self.missed_events {
            self.next_sweep = self.next_sweep.min(Instant::now() + POLLING);
        }
    }

    /// Tells `builder` what is due. Says whether it has anything to update.
    pub fn report(&mut self, builder: &mut Builder) -> bool {
        let now = Instant::now();
        let settled = self.settler.take(now);
        if !settled.is_empty() && builder.touch(&settled) {
            self.has_swept = false;
            return true;
        }
        if now < if self.settler.deadline().is_some() { self.overdue() } else { self.next_sweep } {
            return false;
        }
        let changed = builder.sweep();
        self.has_swept = true;
        let (pause, rest) = if self.watcher.is_none() || self.missed_events {
            (POLLING, PAUSE_FACTORS.0)
        } else {
            (CHECKING, PAUSE_FACTORS.1)
        };
        self.last_sweep = Instant::now();
        self.next_sweep = self.last_sweep + (now.elapsed() * rest).clamp(pause, LONGEST_PAUSE);
        changed
    }
}

fn explain(error: &notify::Error) {
    let warning = Diagnostic::warning(format!(
        "the system cannot report changes to files ({error}), so mdl polls for them"
    ));
    terminal::diagnostic(&warning.hint("saves show a little later; `--poll` silences this"));
}
