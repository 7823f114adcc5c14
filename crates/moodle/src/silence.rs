//! Counts the requests that Moodle has left unanswered for a while, long before they time out.

use std::sync::LazyLock;
use std::time::Duration;

use tokio::sync::watch;

pub const PATIENCE: Duration = Duration::from_secs(7);

static OVERDUE: LazyLock<watch::Sender<usize>> = LazyLock::new(|| watch::Sender::new(0));

pub fn overdue() -> watch::Receiver<usize> {
    OVERDUE.subscribe()
}

/// Counts for as long as it lives, since a request can be dropped at any point.
struct Overdue;

impl Drop for Overdue {
    fn drop(&mut self) {
        OVERDUE.send_modify(|count| *count -= 1);
    }
}

/// `extra` is the time that its body may take.
pub(crate) async fn counted<T>(request: impl Future<Output = T>, extra: Duration) -> T {
    let mut request = std::pin::pin!(request);
    if let Ok(reply) = tokio::time::timeout(PATIENCE + extra, &mut request).await {
        return reply;
    }
    OVERDUE.send_modify(|count| *count += 1);
    let _overdue = Overdue;
    request.await
}
