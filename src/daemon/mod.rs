//! `mdl watch`: one loop owns the build, and tells the preview and the pusher about each new one.

mod change_detector;
mod keys;
mod pusher;
mod queue;
mod rebuild;
mod theme;
mod writers;

use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Instant;

pub use keys::one_key;
use mdl_base::config::Flags;
use mdl_base::diagnostic::{Diagnostic, count};
use mdl_content::render::typst::Finished;
use rebuild::Rebuilder;
use tokio::sync::{mpsc::unbounded_channel, watch};

use crate::preview::{self, Action, Live, SyncView};
use crate::terminal;
use crate::watch::Notice;

/// With so many modules, the first build takes long enough to notice.
const LARGE: usize = 80;

pub struct Options {
    pub dir: PathBuf,
    pub flags: Flags,
    /// Whether to push on save, if a flag says.
    pub push: Option<bool>,
    pub port: Option<u16>,
    pub open: bool,
    pub poll: bool,
}

enum Event {
    Noticed(Notice),
    Compiled(Box<Finished>),
    Quit,
    /// A task that should run for as long as mdl does has ended.
    Stopped(&'static str),
}

/// Runs until it is told to stop.
pub fn run(options: &Options) -> Result<(), Diagnostic> {
    let (events, inbox) = mpsc::channel();
    let (actions, requests) = unbounded_channel();
    let mut rebuilder = Rebuilder::new(options, &events, actions.clone())?;
    let listener = preview::bind(options.port.or(rebuilder.config().port))?;
    let cannot_start = |error| Diagnostic::error(format!("cannot start the preview: {error}"));
    let url = format!("http://{}/", listener.local_addr().map_err(cannot_start)?);
    // One thread can be busy with a push while the other serves the preview.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()
        .map_err(cannot_start)?;
    let _inside = runtime.enter();
    quit_on_signals(events.clone()).map_err(cannot_start)?;
    let snapshots = rebuilder.first_outline();
    let ((sync_view, sync_views), (awaiting, awaited)) =
        (watch::channel(SyncView::default()), mpsc::channel());
    let live = Arc::new(Live::new(snapshots.clone(), sync_views.clone(), actions.clone(), awaiting));
    let listener = tokio::net::TcpListener::from_std(listener).map_err(cannot_start)?;
    spawn_watched("the preview", preview::serve(listener, live), events.clone());
    // Whoever reads the address may edit a file at once, and that is a save only after the first build.
    let is_large = snapshots.borrow().build.modules.len() >= LARGE;
    let announce = || {
        terminal::result(&url);
        if options.open {
            keys::open_browser(&url);
        }
    };
    is_large.then(announce);
    rebuilder.first_build(&awaited);
    let pusher = pusher::Pusher::new(snapshots.clone(), sync_view, options.push, rebuilder.writers());
    (!is_large).then(announce);
    let keys = keys::listen(events.clone(), actions, url.clone());
    banner(&snapshots.borrow(), &sync_views.borrow(), keys.is_some());
    rebuilder.start();
    spawn_watched("pushing", pusher.run(requests), events);
    let outcome = 'running: loop {
        let first = inbox.recv_timeout(rebuilder.deadline().saturating_duration_since(Instant::now())).ok();
        for event in first.into_iter().chain(inbox.try_iter()) {
            match event {
                Event::Noticed(notice) => rebuilder.notice(notice),
                Event::Compiled(finished) => rebuilder.compiled(*finished),
                Event::Quit => break 'running Ok(()),
                Event::Stopped(job) => {
                    let error = Diagnostic::error(format!("{job} has stopped because of a fault in mdl"));
                    break 'running Err(error.hint("start mdl again, and report the lines above"));
                }
            }
        }
        rebuilder.act();
    };
    let unsent = sync_views.borrow().waiting + sync_views.borrow().held;
    if unsent > 0 {
        terminal::note(format!(
            "{} not pushed yet; `mdl push` sends what is left",
            count(unsent, "saved module")
        ));
    }
    // A push that is cut off leaves valid state, so there is nothing to wait for.
    runtime.shutdown_background();
    outcome
}

/// Runs `task`, and tells the loop if it ends or panics. Otherwise saves would go nowhere, unnoticed.
fn spawn_watched(
    job: &'static str,
    task: impl Future<Output = ()> + Send + 'static,
    events: mpsc::Sender<Event>,
) {
    let task = tokio::spawn(task);
    tokio::spawn(async move {
        task.await.ok();
        events.send(Event::Stopped(job)).ok();
    });
}

fn banner(snapshot: &preview::Snapshot, sync_view: &SyncView, has_keys: bool) {
    let compiling = Some(snapshot.build.compiling.len())
        .filter(|&n| n > 0)
        .map(|n| format!(" so far; compiling {}", count(n, "Typst file")));
    terminal::note(format!(
        "{}: {}{}",
        snapshot.config.name,
        count(snapshot.build.modules.len(), "module"),
        compiling.unwrap_or_default()
    ));
    terminal::note(sync_view.connection());
    if has_keys {
        terminal::note("Keys: p push, r read Moodle again, o open the browser, q quit");
    }
}

fn quit_on_signals(events: mpsc::Sender<Event>) -> std::io::Result<()> {
    #[cfg(unix)]
    let signals = {
        use tokio::signal::unix::{SignalKind, signal};
        [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]
    };
    #[cfg(not(unix))]
    let signals = [tokio::signal::windows::ctrl_c()?];
    for mut signal in signals {
        let events = events.clone();
        tokio::spawn(async move {
            signal.recv().await;
            events.send(Event::Quit).ok();
        });
    }
    Ok(())
}

type Actions = tokio::sync::mpsc::UnboundedSender<Action>;

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(flavor = "multi_thread")]
    async fn a_task_that_panics_is_reported() {
        let (events, inbox) = mpsc::channel();
        spawn_watched("pushing", async { panic!("on purpose") }, events);
        assert!(matches!(inbox.recv(), Ok(Event::Stopped("pushing"))));
    }
}
