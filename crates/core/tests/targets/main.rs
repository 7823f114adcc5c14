//! One folder feeds two courses from two clones, while files are renamed, a colleague rearranges the courses,
//! records get lost or stale, calls fail and mdl is killed. The push is the real one; all else is in memory.

mod clone;
#[expect(dead_code, reason = "the other simulation uses all of it")]
#[path = "../simulation/faults.rs"]
mod faults;
mod files;
mod moodle;
mod oracle;
mod steps;
mod team;
mod time;

use std::collections::BTreeMap;

use fastrand::Rng;
use steps::{Simulation, Tally};

const STEPS: usize = 3_000;
/// After so many steps the pushes have to converge, and new courses start.
const STEPS_PER_COURSE: usize = 60;

#[test]
fn in_two_targets() {
    let events = ["faults on a write", "renames", "moves", "held orders", "adoptions", "stale records"];
    simulate(&events, |seed, steps, tally| {
        let mut simulation = Simulation::new(seed, tally);
        ((0..steps).try_for_each(|_| simulation.step()).and_then(|()| simulation.converge()), simulation.log)
    });
}

#[test]
fn in_a_team() {
    let events = ["old checkouts", "pushes at the same time", "pushes that another clone finished", "doubts"];
    simulate(&events, |seed, steps, tally| {
        let mut team = team::Team::new(seed, tally);
        ((0..steps).try_for_each(|_| team.step()).and_then(|()| team.converge()), team.log)
    });
}

/// `course` runs so many steps from a seed, and gives the verdict and what happened.
fn simulate(events: &[&str], course: impl Fn(u64, usize, &mut Tally) -> (oracle::Verdict, Vec<String>)) {
    let first_seed = variable("MDL_SIMULATION_SEED").unwrap_or(1);
    let steps = variable("MDL_SIMULATION_STEPS").unwrap_or(STEPS);
    let (mut tally, mut seeds, mut seed) = (Tally::new(), Rng::with_seed(first_seed), first_seed);
    // For each broken rule, how often it was, and the shortest way there.
    let mut broken = BTreeMap::<String, (usize, Vec<String>)>::new();
    for done in (0..steps).step_by(STEPS_PER_COURSE) {
        let count = STEPS_PER_COURSE.min(steps - done);
        if let (Err(violation), mut log) = course(seed, count, &mut tally) {
            let rule =
                violation.split(':').next().unwrap_or_default().replace(|c: char| c.is_ascii_digit(), "");
            println!("seed {seed}: {violation}");
            log.push(format!("broken rule: {violation}\nreplay with MDL_SIMULATION_SEED={seed} MDL_SIMULATION_STEPS={count}"));
            let (times, shortest) = broken.entry(rule).or_insert((0, log.clone()));
            *times += 1;
            *shortest = std::cmp::min_by_key(std::mem::take(shortest), log, Vec::len);
        }
        seed = seeds.u64(..);
    }
    println!("seed {first_seed}: {steps} steps, {tally:?}");
    let ways =
        broken.iter().map(|(rule, (times, log))| format!("{times} times: {rule}\n{}\n\n", log.join("\n")));
    assert!(broken.is_empty(), "{}", ways.collect::<String>());
    events.iter().for_each(|event| assert!(tally.contains_key(event), "there were no {event}"));
}

fn variable<T: std::str::FromStr>(name: &str) -> Option<T> {
    Some(std::env::var(name).ok()?.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}
