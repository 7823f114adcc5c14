//! The worker process: jobs in on stdin, messages out on stdout, a line of JSON each. It is not an API.

mod document;
mod fallback;
mod hidden;
mod losses;
mod packages;
mod paged;
mod print_styles;
mod vary;
mod world;

use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use mdl_content::render::typst::{Job, Message, OUT_OF_MEMORY};
use world::Worlds;

/// Deeply nested documents recurse deeply, most of all in a debug build.
const STACK_BYTES: usize = 128 << 20;
/// Cached results are dropped once this many compiles have passed without using them.
const CACHE_AGE: usize = 10;
const MEMORY_CHECK_EVERY: Duration = Duration::from_millis(20);

/// The limit for the running compile. 0 while there is none.
static MEMORY_LIMIT_MB: AtomicU64 = AtomicU64::new(0);

pub fn serve() -> std::io::Result<()> {
    let (jobs, inbox) = mpsc::channel::<Job>();
    let watchdog = std::thread::spawn(watch_memory);
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let mut worlds = Worlds::default();
        for job in inbox {
            MEMORY_LIMIT_MB.store(job.limits.megabytes, Ordering::Relaxed);
            watchdog.thread().unpark();
            let mut attempts =
                job.roots.iter().map(|root| document::compile(worlds.for_job(&job, root), &job));
            let first = attempts.next().unwrap_or_default();
            let compiled = if first.has(job.outputs) {
                first
            } else {
                attempts.find(|other| other.has(job.outputs)).unwrap_or(first)
            };
            send(&Message::Done(Box::new(compiled)));
            MEMORY_LIMIT_MB.store(0, Ordering::Relaxed);
            // What mdl has made is not compiled again with small edits.
            comemo::evict(if job.given.is_empty() { CACHE_AGE } else { 0 });
        }
    })?;
    std::panic::set_hook(Box::new(|_| std::process::abort()));
    // This thread only reads, so that the worker ends with mdl even in the middle of a compile.
    for line in std::io::stdin().lines() {
        jobs.send(serde_json::from_str(&line?)?).ok();
    }
    Ok(())
}

fn send(message: &Message) {
    // Only a path that is not Unicode cannot be written, and Typst cannot name such a file.
    if let Ok(line) = serde_json::to_string(message) {
        writeln!(std::io::stdout().lock(), "{line}").ok();
    }
}

fn watch_memory() {
    loop {
        match MEMORY_LIMIT_MB.load(Ordering::Relaxed) {
            0 => std::thread::park(),
            limit => {
                std::thread::sleep(MEMORY_CHECK_EVERY);
                if memory_stats::memory_stats().is_some_and(|used| used.physical_mem as u64 >> 20 > limit) {
                    std::process::exit(OUT_OF_MEMORY);
                }
            }
        }
    }
}
