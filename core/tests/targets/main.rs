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

use fastrand::Rng;
use steps::{Simulation, Tally};

const STEPS: usize = 3_000;
/// After so many steps the pushes have to converge, and new courses start.
const STEPS_PER_COURSE: usize = 60;

#[test]
fn in_two_targets() {
    let first_seed = variable("MDL_SIMULATION_SEED").unwrap_or(1);
    let steps = variable("MDL_SIMULATION_STEPS").unwrap_or(STEPS);
    let (mut tally, mut seeds, mut seed) = (Tally::new(), Rng::with_seed(first_seed), first_seed);
    let mut shortest: Option<(Vec<String>, String)> = None;
    for done in (0..steps).step_by(STEPS_PER_COURSE) {
        let (mut simulation, count) = (Simulation::new(seed, &mut tally), STEPS_PER_COURSE.min(steps - done));
        let outcome = (0..count).try_for_each(|_| simulation.step()).and_then(|()| simulation.converge());
        if let Err(violation) = outcome {
            if shortest.as_ref().is_none_or(|(log, _)| simulation.log.len() < log.len()) {
                let replay = format!("MDL_SIMULATION_SEED={seed} MDL_SIMULATION_STEPS={count}");
                shortest = Some((simulation.log, format!("broken rule: {violation}\nreplay with {replay}")));
            }
            *tally.entry("broken rules").or_default() += 1;
        }
        seed = seeds.u64(..);
    }
    println!("seed {first_seed}: {steps} steps, {tally:?}");
    if let Some((log, violation)) = shortest {
        panic!("{}\n\n{violation}", log.join("\n"));
    }
    for event in ["faults on a write", "renames", "moves", "held orders", "adoptions", "stale records"] {
        assert!(tally.contains_key(event), "there were no {event}");
    }
}

fn variable<T: std::str::FromStr>(name: &str) -> Option<T> {
    Some(std::env::var(name).ok()?.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}
