//! The fault of one run, and the call that it hits.

use std::sync::Mutex;

use fastrand::Rng;
use mdl_core::{Error, Fault, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Call {
    Store,
    /// A call of the driver that changes nothing that students see.
    Request,
    Commit,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Effect {
    /// One call fails.
    Once(Fault),
    /// Every call of the driver fails from then on.
    Outage(Fault),
    /// Every call fails from then on, with no effect.
    Kill,
}

#[derive(Debug, Clone, Copy)]
pub struct Injection {
    effect: Effect,
    /// How many calls go well first.
    skip: usize,
    counts_only_commits: bool,
    /// Whether a commit takes effect before it fails.
    is_late: bool,
}

impl Injection {
    #[allow(dead_code, reason = "only one of the simulations uses it")]
    pub fn kill(random: &mut Rng) -> Self {
        Self {
            effect: Effect::Kill,
            skip: random.usize(..12),
            counts_only_commits: true,
            is_late: random.bool(),
        }
    }

    pub fn random(random: &mut Rng) -> Self {
        let effect = match random.u8(..12) {
            0..3 => Effect::Once(Fault::Transient),
            3 => Effect::Once(Fault::Invalid),
            4 => Effect::Once(Fault::Refused),
            5..7 => Effect::Outage(Fault::Transient),
            7 => Effect::Outage(Fault::Credentials),
            _ => Effect::Kill,
        };
        let is_unclear = matches!(
            effect,
            Effect::Once(Fault::Transient) | Effect::Outage(Fault::Transient) | Effect::Kill
        );
        let counts_only_commits = random.bool();
        let most = if counts_only_commits { random.usize(..3) } else { 40 };
        Self {
            effect,
            skip: random.usize(..=most),
            counts_only_commits,
            is_late: is_unclear && random.bool(),
        }
    }
}

pub struct Faults(Mutex<Progress>);

struct Progress {
    injection: Option<Injection>,
    hit: Option<Call>,
}

impl Faults {
    pub fn new(injection: Option<Injection>) -> Self {
        Self(Mutex::new(Progress { injection, hit: None }))
    }

    /// Does `work`, unless the call fails before it.
    pub fn call<T>(&self, call: Call, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some((fault, is_late)) = self.0.lock().unwrap().advance(call) else { return work() };
        if is_late {
            work().ok();
        }
        Err(Error::new(fault, "an injected fault"))
    }

    /// The first call that failed.
    pub fn hit(&self) -> Option<Call> {
        self.0.lock().unwrap().hit
    }

    pub fn has_killed(&self) -> bool {
        let progress = self.0.lock().unwrap();
        progress.hit.is_some() && progress.injection.is_some_and(|injection| injection.effect == Effect::Kill)
    }
}

impl Progress {
    /// How the call fails, and whether it takes effect first.
    fn advance(&mut self, call: Call) -> Option<(Fault, bool)> {
        let injection = self.injection.as_mut()?;
        let fault = match injection.effect {
            Effect::Kill => Fault::Transient,
            // The disk may be full.
            Effect::Once(Fault::Refused) => Fault::Refused,
            _ if call == Call::Store => return None,
            Effect::Once(fault) | Effect::Outage(fault) => fault,
        };
        if self.hit.is_some() {
            return (!matches!(injection.effect, Effect::Once(_))).then_some((fault, false));
        } else if injection.counts_only_commits && call != Call::Commit {
            return None;
        } else if injection.skip > 0 {
            injection.skip -= 1;
            return None;
        }
        self.hit = Some(call);
        Some((fault, injection.is_late && call == Call::Commit))
    }
}
