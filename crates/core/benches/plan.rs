//! How long the plan of a course with 2,000 activities takes, with Moodle in memory. See docs/performance.md.
#![expect(dead_code, reason = "the simulation uses the rest of its modules")]

#[path = "../tests/targets/clone.rs"]
mod clone;
#[path = "../tests/simulation/faults.rs"]
mod faults;
#[path = "../tests/targets/files.rs"]
mod files;
#[path = "../tests/targets/moodle.rs"]
mod moodle;
#[path = "../tests/targets/time.rs"]
mod time;

use std::sync::Mutex;
use std::time::Instant;

use clone::{Command, Disk};
use faults::Faults;
use files::Files;
use mdl_core::PushMode;
use moodle::Moodle;
use time::Time;

const RUNS: usize = 5;

fn main() {
    let (moodle, mut disk, mut files) = (Mutex::new(Moodle::new(1)), Disk::default(), Files::of_size(40, 50));
    measure("an empty course", &moodle, &mut disk, &files);
    let (faults, time) = (Faults::new(None), Time::new(0));
    let report = time
        .run(Command::new(&moodle, &mut disk, files.build(), &faults, &time).push(PushMode::Careful, false));
    assert_eq!(report.problems, [""; 0]);
    measure("nothing changed", &moodle, &mut disk, &files);
    measure("a fresh clone", &moodle, &mut Disk::default(), &files);
    files.folders.reverse();
    files.folders.iter_mut().for_each(|folder| folder.pages.reverse());
    measure("every file renamed and moved", &moodle, &mut disk, &files);
    let record = moodle
        .lock()
        .unwrap()
        .things
        .iter()
        .find(|(_, thing)| thing.is_record())
        .map(|(id, page)| (*id, page.text.stored.len()));
    let (page, bytes) = record.expect("the push has stored it");
    moodle.lock().unwrap().remove(page);
    measure("the same with no record", &moodle, &mut Disk::default(), &files);
    println!("the record has {bytes} bytes");
}

fn measure(case: &str, moodle: &Mutex<Moodle>, disk: &mut Disk, files: &Files) {
    let once = |_| {
        let (start, faults, time) = (Instant::now(), Faults::new(None), Time::new(0));
        let command = Command::new(moodle, disk, files.build(), &faults, &time);
        std::hint::black_box(time.run(command.survey_and_plan()).expect("nothing fails"));
        start.elapsed()
    };
    let mut times: Vec<_> = (0..RUNS).map(once).collect();
    times.sort();
    println!("{case}: {} ms", times[RUNS / 2].as_millis());
}
