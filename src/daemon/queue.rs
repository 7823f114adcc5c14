//! Decides when saved modules are pushed: after a quiet moment, not too many at once, and again after a fault.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use crate::compile::Key;

const QUIET: Duration = Duration::from_secs(1);
/// More changed modules than this in one burst look like a branch switch, not like typing.
pub const MOST_AT_ONCE: usize = 5;
const WAIT_FOR_REBUILD: Duration = Duration::from_millis(100);
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(20);

#[derive(Default)]
pub struct Queue {
    /// Saved since the last quiet moment.
    burst: HashSet<Key>,
    quiet_at: Option<Instant>,
    /// To be pushed as soon as Moodle answers.
    ready: HashSet<Key>,
    /// Part of a burst that was too large. These modules wait until the user confirms.
    pub held: HashSet<Key>,
    retry: Option<(Instant, Duration)>,
}

impl Queue {
    pub fn saved(&mut self, keys: impl IntoIterator<Item = Key>, now: Instant) {
        self.burst.extend(keys);
        self.quiet_at = Some(now + QUIET);
    }

    /// Keeps the burst open, since a rebuild that takes longer than the quiet moment may still add to it.
    pub fn prolong(&mut self, now: Instant) {
        self.quiet_at = self.quiet_at.map(|at| at.max(now + WAIT_FOR_REBUILD));
    }

    /// Ends the burst if all is quiet. Gives its size if it is held. `more` modules may still join it.
    pub fn settle(&mut self, now: Instant, more: usize, differs: impl Fn(&Key) -> bool) -> Option<usize> {
        self.quiet_at.filter(|at| *at <= now)?;
        self.burst.retain(differs);
        if more > 0 && self.burst.len() + more > MOST_AT_ONCE {
            self.quiet_at = Some(now + QUIET);
            return None;
        }
        let burst = std::mem::take(&mut self.burst);
        self.quiet_at = None;
        let size = Some(burst.len()).filter(|&size| size > MOST_AT_ONCE);
        let (from, to) = if size.is_some() {
            (&mut self.ready, &mut self.held)
        } else {
            (&mut self.held, &mut self.ready)
        };
        from.retain(|key| !burst.contains(key));
        to.extend(burst);
        size
    }

    /// What to push now. Nothing is, in the middle of a burst.
    pub fn take(&mut self, now: Instant) -> Vec<Key> {
        if self.quiet_at.is_some() || !self.may_try(now) { Vec::new() } else { self.ready.drain().collect() }
    }

    pub fn may_try(&self, now: Instant) -> bool {
        self.retry.is_none_or(|(at, _)| at <= now)
    }

    pub fn release(&mut self) {
        self.ready.extend(self.held.drain());
    }

    pub fn done(&mut self, key: &Key) {
        self.ready.remove(key);
        self.held.remove(key);
    }

    pub fn failed(&mut self, keys: impl IntoIterator<Item = Key>, now: Instant) {
        self.ready.extend(keys);
        let pause = self.retry.map_or(FIRST_RETRY, |(_, pause)| (pause * 2).min(LONGEST_RETRY));
        self.retry = Some((now + pause, pause));
    }

    /// Moodle has answered, or there is a new login to try.
    pub fn recover(&mut self) {
        self.retry = None;
    }

    pub fn waiting(&self) -> usize {
        self.burst.union(&self.ready).count()
    }

    pub fn deadline(&self, now: Instant) -> Option<Instant> {
        self.quiet_at.or(self.retry.map(|(at, _)| at).filter(|at| *at > now))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(range: std::ops::Range<usize>) -> Vec<Key> {
        range.map(|n| Key { path: std::path::Path::new("a.yaml").into(), inline: n.to_string() }).collect()
    }

    #[test]
    fn each_save_restarts_the_quiet_second() {
        let (mut queue, start) = (Queue::default(), Instant::now());
        queue.saved(keys(0..1), start);
        queue.saved(keys(0..2), start + QUIET / 2);
        queue.settle(start + QUIET, 0, |_| true);
        assert!(queue.take(start + QUIET).is_empty());
        queue.settle(start + QUIET * 2, 0, |_| true);
        assert_eq!(queue.take(start + QUIET * 2).len(), 2);
    }

    #[test]
    fn a_slow_rebuild_does_not_split_a_branch_switch() {
        let (mut queue, start) = (Queue::default(), Instant::now());
        queue.saved(keys(0..2), start);
        queue.prolong(start + QUIET * 2);
        queue.settle(start + QUIET * 2, 0, |_| true);
        assert!(queue.take(start + QUIET * 2).is_empty());
        queue.saved(keys(2..8), start + QUIET * 2);
        assert_eq!(queue.settle(start + QUIET * 3, 0, |_| true), Some(8));
    }

    #[test]
    fn saves_that_pile_up_in_an_outage_are_no_branch_switch() {
        let (mut queue, start) = (Queue::default(), Instant::now());
        queue.failed(keys(0..MOST_AT_ONCE), start);
        queue.saved(keys(10..12), start);
        assert_eq!(queue.settle(start + QUIET, 0, |_| true), None);
        assert!(queue.take(start + QUIET).is_empty());
        assert_eq!(queue.take(start + FIRST_RETRY).len(), MOST_AT_ONCE + 2);
    }

    #[test]
    fn a_large_burst_also_holds_what_was_waiting_of_it() {
        let (mut queue, start) = (Queue::default(), Instant::now());
        queue.failed(keys(0..1), start);
        queue.saved(keys(0..MOST_AT_ONCE + 1), start);
        assert_eq!(queue.settle(start + QUIET, 0, |_| true), Some(MOST_AT_ONCE + 1));
        assert!(queue.take(start + LONGEST_RETRY).is_empty());
    }
}
