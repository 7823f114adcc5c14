//! Runs mdl while one of its requests fails.

use std::io::Read;
use std::process::{Child, Stdio};
use std::sync::{Arc, Mutex};

use fastrand::Rng;

use super::folder::Folder;
use crate::fake::{Asked, Fake, Fault};
use crate::support::{Course, Moodle, client};

#[derive(Debug, Clone)]
pub struct Failure {
    pub request: Asked,
    /// So many requests of the same sort come before it.
    earlier: usize,
    fault: Fault,
    sequel: Sequel,
}

/// What follows the first fault.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Sequel {
    Recovery,
    /// mdl is killed before it gets an answer.
    KillAtOnce,
    /// mdl is killed when it makes another request.
    KillAtNextRequest,
    /// Every further request fails, until mdl gives up. That takes seconds.
    Outage,
    /// Every further request of the same sort fails.
    SameAgain,
}

pub struct Outcome {
    /// `None` if a signal ended mdl.
    pub code: Option<i32>,
    pub output: String,
    pub requests: Vec<Asked>,
    /// The failure, if mdl made the request that it was meant for.
    pub hit: Option<Failure>,
    pub was_killed: bool,
}

/// Runs the command without faults. Sometimes it then undoes that run, and repeats it with a fault at one
/// of the requests that it made.
pub fn run_at_risk(moodle: &Fake, course: &Course, line: &str, random: &mut Rng) -> Outcome {
    let (folder, entries) = (Folder::read(course), moodle.site().entries.clone());
    let trial = run(moodle, course, line, None);
    let Some(failure) = choose(trial.requests.clone(), random) else { return trial };
    folder.write(course);
    moodle.site().entries = entries;
    run(moodle, course, line, Some(failure))
}

fn choose(mut requests: Vec<Asked>, random: &mut Rng) -> Option<Failure> {
    // Most requests only read, so the writes get a share of their own.
    match (requests.iter().any(|request| request.is_write), random.usize(..10)) {
        (true, 0..5) => requests.retain(|request| request.is_write),
        (_, 5..7) => {}
        _ => return None,
    }
    // mdl makes requests side by side, and their order must not change what a seed chooses.
    requests.sort_by_key(|request| (request.what.clone(), request.is_write));
    let index = random.choice(0..requests.len())?;
    let earlier = requests[..index].iter().filter(|other| is_same_sort(other, &requests[index])).count();
    let faults =
        [Fault::Answer(503, ""), Fault::Answer(500, ""), Fault::Dropped, Fault::ReplyLost, Fault::ReplyLost];
    let (fault, sequel) = match (random.choice(faults).unwrap(), random.usize(..24)) {
        (fault, 0) => (fault, Sequel::Outage),
        (fault, 1) => (fault, Sequel::SameAgain),
        (_, 2..7) => (Fault::Dropped, Sequel::KillAtOnce),
        (fault, 7..15) => (fault, Sequel::KillAtNextRequest),
        (fault, _) => (fault, Sequel::Recovery),
    };
    Some(Failure { request: requests.swap_remove(index), earlier, fault, sequel })
}

pub fn run(moodle: &Fake, course: &Course, line: &str, failure: Option<Failure>) -> Outcome {
    let (mut reader, writer) = std::io::pipe().unwrap();
    // While the site is locked, mdl's first request waits for the hook.
    let mut site = moodle.site();
    site.drafts.clear();
    site.requests.clear();
    let child = course
        .command(line)
        .stdin(Stdio::null())
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .spawn()
        .unwrap();
    let running = Arc::new(Mutex::new(Running { child, failure, seen: 0, was_killed: false }));
    let hooked = running.clone();
    site.hook = Some(Box::new(move |asked, _| hooked.lock().unwrap().answer(asked)));
    drop(site);
    let mut output = String::new();
    reader.read_to_string(&mut output).unwrap();
    let code = running.lock().unwrap().child.wait().unwrap().code();
    let requests = moodle.take_requests();
    if code.is_none() {
        // The fake has one thread, so it answers this after the requests that mdl left under way.
        client().get(&moodle.seeded().url).send().ok();
    }
    moodle.heal();
    let running = running.lock().unwrap();
    let hit = running.failure.clone().filter(|failure| running.seen > failure.earlier);
    Outcome { code, output, requests, hit, was_killed: running.was_killed }
}

struct Running {
    child: Child,
    failure: Option<Failure>,
    /// How many requests of the failure's sort have come.
    seen: usize,
    was_killed: bool,
}

impl Running {
    fn answer(&mut self, asked: &Asked) -> Option<Fault> {
        let failure = self.failure.as_ref()?;
        let (is_same, is_first) = (is_same_sort(asked, &failure.request), self.seen == failure.earlier);
        self.seen += usize::from(is_same);
        if self.seen <= failure.earlier {
            return None;
        }
        match (failure.sequel, is_first) {
            (Sequel::KillAtOnce, _) | (Sequel::KillAtNextRequest, false) => {
                self.child.kill().unwrap();
                self.was_killed = true;
                Some(Fault::Dropped)
            }
            (_, true) | (Sequel::Outage, _) => Some(failure.fault.clone()),
            (Sequel::SameAgain, _) => is_same.then(|| failure.fault.clone()),
            (Sequel::Recovery, _) => None,
        }
    }
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { request, earlier, fault, sequel } = self;
        let sort = if request.is_write { "write" } else { "request" };
        write!(f, "{fault:?} at {sort} {} to {}, then {sequel:?}", earlier + 1, request.what)
    }
}

fn is_same_sort(a: &Asked, b: &Asked) -> bool {
    a.what == b.what && a.is_write == b.is_write
}
