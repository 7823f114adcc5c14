//! Simulated time, in which several pushes can run at once.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use fastrand::Rng;

#[derive(Clone)]
pub struct Time(Arc<Mutex<State>>);

struct State {
    now: Duration,
    /// The earliest time that anything waits for.
    next: Option<Duration>,
    random: Rng,
}

impl Time {
    pub fn new(seed: u64) -> Self {
        Self(Arc::new(Mutex::new(State { now: Duration::ZERO, next: None, random: Rng::with_seed(seed) })))
    }

    pub fn now(&self) -> Duration {
        self.0.lock().unwrap().now
    }

    pub async fn sleep(&self, duration: Duration) {
        let due = self.now() + duration;
        let poll = |context: &mut Context<'_>| {
            let mut state = self.0.lock().unwrap();
            if state.now >= due {
                return Poll::Ready(());
            }
            state.next = Some(state.next.map_or(due, |next| next.min(due)));
            context.waker().wake_by_ref();
            Poll::Pending
        };
        poll_fn(poll).await
    }

    /// The way of a request or of its answer.
    pub async fn travel(&self) {
        let milliseconds = self.0.lock().unwrap().random.u64(50..100);
        self.sleep(Duration::from_millis(milliseconds)).await
    }

    pub fn run<T>(&self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        loop {
            if let Poll::Ready(done) = work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                return done;
            }
            let mut state = self.0.lock().unwrap();
            state.now = state.next.take().unwrap_or(state.now);
        }
    }
}
