//! Runs compiles in worker processes, and stops those that run away.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use mdl_base::config::Limits;
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::Read;

use super::{Compiled, Job, Message, OUT_OF_MEMORY, WORKER_COMMAND};

/// Enough that two documents can run away while a third is edited.
const WORKERS: usize = 3;
/// A compile that a newer save has overtaken may finish within this time, since killing
/// its worker also throws away the cache that makes the next one fast.
const OVERTAKEN_GRACE: Duration = Duration::from_millis(700);
const CHECK_EVERY: Duration = Duration::from_millis(50);

pub struct Finished {
    worker: usize,
    pub path: PathBuf,
    pub reads: Vec<Read>,
    pub compiled: Compiled,
}

pub struct Pool {
    workers: Vec<Worker>,
    queue: VecDeque<Job>,
    report: Arc<dyn Fn(Finished) + Send + Sync>,
}

struct Worker {
    jobs: Sender<Job>,
    busy: bool,
    /// The document that it is compiling, or last compiled and so has in its cache.
    document: PathBuf,
    overtaken: Arc<AtomicBool>,
}

impl Pool {
    /// `report` is called on another thread. Hand each result back to [`Self::accept`].
    pub fn new(report: impl Fn(Finished) + Send + Sync + 'static) -> Self {
        Self { workers: Vec::new(), queue: VecDeque::new(), report: Arc::new(report) }
    }

    /// Compiles a document, in place of any compile of it that is under way.
    pub fn submit(&mut self, job: Job, urgent: bool) {
        for worker in self.workers.iter().filter(|worker| worker.busy && worker.document == job.path) {
            worker.overtaken.store(true, Ordering::Relaxed);
        }
        self.queue.retain(|queued| queued.path != job.path);
        if urgent {
            self.queue.push_front(job)
        } else {
            self.queue.push_back(job)
        }
        self.dispatch();
    }

    /// Frees the worker, and says whether the result is the newest one asked for.
    pub fn accept(&mut self, finished: &Finished) -> bool {
        let worker = &mut self.workers[finished.worker];
        worker.busy = false;
        let current = !worker.overtaken.swap(false, Ordering::Relaxed);
        self.dispatch();
        current
    }

    fn dispatch(&mut self) {
        let compiling = |workers: &[Worker], path: &Path| {
            workers.iter().any(|worker| worker.busy && worker.document == path)
        };
        while let Some(next) = self.queue.iter().position(|job| !compiling(&self.workers, &job.path)) {
            let idle = || self.workers.iter().enumerate().filter(|(_, worker)| !worker.busy);
            let warm = idle().find(|(_, worker)| worker.document == self.queue[next].path);
            let index = match warm.or_else(|| idle().next()) {
                Some((index, _)) => index,
                None if self.workers.len() < WORKERS => self.hire(),
                None => return,
            };
            let job = self.queue.remove(next).expect("`next` is a position in the queue");
            let worker = &mut self.workers[index];
            (worker.busy, worker.document) = (true, job.path.clone());
            worker.jobs.send(job).expect("a worker's thread lives as long as its sender");
        }
    }

    fn hire(&mut self) -> usize {
        let (jobs, inbox) = mpsc::channel::<Job>();
        let overtaken = Arc::new(AtomicBool::new(false));
        let (worker, flag, report) = (self.workers.len(), overtaken.clone(), self.report.clone());
        std::thread::spawn(move || {
            let mut process = None;
            for job in inbox {
                let mut reads = vec![Read::new(&job.path)];
                let compiled = compile(&mut process, &job, &flag, &mut reads).unwrap_or_else(|error| {
                    let inputs = reads.iter().map(|read| read.path.clone()).collect();
                    Compiled {
                        inputs,
                        diagnostics: vec![error.at(Place::start_of(&job.path))],
                        ..Compiled::default()
                    }
                });
                if reads[1..].iter().any(|read| read.path == job.path) {
                    reads.remove(0); // The worker's record has the content, and so is the better one.
                }
                report(Finished { worker, path: job.path, reads, compiled });
            }
        });
        self.workers.push(Worker { jobs, busy: false, document: PathBuf::new(), overtaken });
        worker
    }
}

/// Waits for one job, in a worker that is kept for such jobs. Also gives the files that it has read.
pub fn run(job: &Job) -> (Compiled, Vec<Read>) {
    static WORKER: Mutex<Option<Process>> = Mutex::new(None);
    let (mut process, mut reads) = (WORKER.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
    let compiled = compile(&mut process, job, &AtomicBool::new(false), &mut reads);
    (compiled.unwrap_or_else(|error| Compiled { diagnostics: vec![error], ..Compiled::default() }), reads)
}

/// Runs one job. The process is put back into `slot` only if it can take another.
fn compile(
    slot: &mut Option<Process>,
    job: &Job,
    overtaken: &AtomicBool,
    reads: &mut Vec<Read>,
) -> Result<Compiled, Diagnostic> {
    let cannot_start = |error| Diagnostic::error(format!("cannot start Typst: {error}"));
    let alive = slot.take().and_then(|mut process| process.send(job).is_ok().then_some(process));
    let mut process = match alive {
        Some(process) => process,
        None => Process::spawn()
            .and_then(|mut process| process.send(job).map(|()| process))
            .map_err(cannot_start)?,
    };
    let (mut started, mut downloading) = (Instant::now(), false);
    loop {
        match process.messages.recv_timeout(CHECK_EVERY) {
            Ok(Message::Read(read)) => reads.push(read),
            Ok(Message::Downloading(now)) => (started, downloading) = (Instant::now(), now),
            Ok(Message::Next) => started = Instant::now(),
            Ok(Message::Done(compiled)) => {
                *slot = Some(process);
                return Ok(*compiled);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(cause_of_death(&mut process.child, job.limits));
            }
        }
        let limit = if overtaken.load(Ordering::Relaxed) {
            OVERTAKEN_GRACE
        } else {
            Duration::from_secs(job.limits.seconds)
        };
        if !downloading && started.elapsed() > limit {
            return Err(Diagnostic::error(format!(
                "Typst was stopped at the time limit of {} s",
                job.limits.seconds
            ))
            .hint("look for a loop that does not end, or raise `typst.timeout_seconds` in mdl.toml"));
        }
    }
}

fn cause_of_death(child: &mut Child, limits: Limits) -> Diagnostic {
    if child.wait().is_ok_and(|status| status.code() == Some(OUT_OF_MEMORY)) {
        Diagnostic::error(format!("Typst was stopped at the memory limit of {} MB", limits.megabytes))
            .hint("look for a huge `range` or array, or raise `typst.memory_mb` in mdl.toml")
    } else {
        Diagnostic::error("Typst crashed on this document")
            .hint("look for a huge `range` or very deeply nested content")
    }
}

struct Process {
    child: Child,
    messages: Receiver<Message>,
}

impl Process {
    fn spawn() -> io::Result<Self> {
        // This path still leads to the running program after an upgrade has replaced its file.
        let own = Path::new("/proc/self/exe");
        let has_own = cfg!(target_os = "linux") && own.exists();
        let mut command = Command::new(if has_own { own.into() } else { std::env::current_exe()? });
        command.arg(WORKER_COMMAND).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        // Ctrl-C is for mdl. A worker ends when its input does.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.spawn()?;
        let output = BufReader::new(child.stdout.take().expect("stdout is piped"));
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            let mut lines = output.lines().map_while(|line| serde_json::from_str(&line.ok()?).ok());
            lines.try_for_each(|message| sender.send(message))
        });
        Ok(Self { child, messages })
    }

    fn send(&mut self, job: &Job) -> io::Result<()> {
        let line = serde_json::to_string(job)? + "\n";
        self.child.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(line.as_bytes())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
