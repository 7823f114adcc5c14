//! Two authors and a colleague work on one course at random, while calls fail and mdl is killed.
//! Nobody's work may be lost. The push is the real one; Moodle and the disk are in memory.

mod author;
mod colleague;
mod content;
mod driver;
mod faults;
mod history;
mod moodle;
mod oracle;
mod run;
mod steps;
mod store;

use driver::Profile;
use fastrand::Rng;
use steps::{Simulation, Tally};

/// For each profile.
const STEPS: usize = 5_000;
/// After so many steps the pushes have to converge, and a new course starts. That keeps a failure's story short.
const STEPS_PER_COURSE: usize = 100;

#[test]
fn on_the_form_route() {
    simulate(Profile::Forms);
}

#[test]
fn with_a_read_token() {
    simulate(Profile::ReadToken);
}

#[test]
fn with_the_plugins_token_alone() {
    simulate(Profile::TokenAlone);
}

fn simulate(profile: Profile) {
    let first_seed = variable("MDL_SIMULATION_SEED").unwrap_or(1);
    let steps = variable("MDL_SIMULATION_STEPS").unwrap_or(STEPS);
    let (mut tally, mut seeds, mut seed) = (Tally::default(), Rng::with_seed(first_seed), first_seed);
    for done in (0..steps).step_by(STEPS_PER_COURSE) {
        let (mut simulation, count) =
            (Simulation::new(profile, seed, &mut tally), STEPS_PER_COURSE.min(steps - done));
        if let Err(violation) =
            (0..count).try_for_each(|_| simulation.step()).and_then(|()| simulation.converge())
        {
            let replay = format!("MDL_SIMULATION_SEED={seed} MDL_SIMULATION_STEPS={count}");
            panic!(
                "{}\n\nbroken rule: {violation}\nreplay {profile:?} with {replay}",
                simulation.log.join("\n")
            );
        }
        seed = seeds.u64(..);
    }
    println!("{profile:?}, seed {first_seed}: {steps} steps, {tally}");
    assert!(tally.faults_on_writes > 0, "no fault hit a write");
    let term =
        ["due", "available", "groups", "overrides", "rubric", mdl_core::Setting::weight("Homework").key];
    for key in term.into_iter().filter(|_| profile == Profile::Forms && steps >= STEPS) {
        assert!(tally.changed.iter().all(|own| own.contains(key)), "only one side has changed `{key}`");
    }
}

fn variable<T: std::str::FromStr>(name: &str) -> Option<T> {
    Some(std::env::var(name).ok()?.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}
