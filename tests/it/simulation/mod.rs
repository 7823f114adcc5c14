//! Two authors and a colleague work on one course at random, while requests fail and mdl is killed.
//! Nobody's work may be lost. `docs/testing.md` says how to run a long simulation and how to replay one.

mod author;
mod colleague;
mod content;
mod faults;
mod folder;
mod history;
mod log;
mod oracle;
mod steps;

use fastrand::Rng;
use steps::Simulation;

use crate::support::Route;

const SEEDS: [u64; 2] = [1, 2];
const STEPS: usize = 100;
/// After every so many steps, and after the last, the clone at hand has to converge.
const STEPS_TO_CONVERGE: usize = 100;
/// The id of the one section, which is higher than that of any module at the start.
const SECTION: u64 = 12;

#[test]
fn with_the_plugins_token_alone() {
    simulate(Route::Plugin);
}

#[test]
fn with_a_read_token() {
    simulate(Route::Reading);
}

#[test]
fn on_the_form_route() {
    simulate(Route::Forms);
}

/// A broken rule does not end the simulation, so one run shows every rule that is broken.
fn simulate(route: Route) {
    let seeds = variable("MDL_SIMULATION_SEED").map_or(SEEDS.into(), |seed| vec![seed]);
    let steps = variable("MDL_SIMULATION_STEPS").unwrap_or(STEPS);
    let (mut reports, mut faulted_writes) = (Vec::new(), 0);
    for seed in seeds {
        let (mut simulation, mut random) = (Simulation::start(route, seed), Rng::with_seed(seed));
        for step in 1..=steps {
            simulation.log.step = step;
            simulation.step(random.fork());
            if step.is_multiple_of(STEPS_TO_CONVERGE) || step == steps {
                simulation.converge();
            }
        }
        let Tally { runs, faults, on_writes, kills } = simulation.tally;
        println!(
            "{route:?}, seed {seed}: {steps} steps, {runs} runs, {faults} faults, {on_writes} of them on a write, {kills} kills"
        );
        faulted_writes += on_writes;
        let replay = format!("{route:?} with MDL_SIMULATION_SEED={seed} MDL_SIMULATION_STEPS={steps}");
        reports.extend(simulation.log.reports().iter().map(|report| format!("\n{replay}\n{report}")));
    }
    assert!(reports.is_empty(), "{}", reports.concat());
    assert!(faulted_writes > 0, "no fault hit a write");
}

fn variable<T: std::str::FromStr>(name: &str) -> Option<T> {
    Some(std::env::var(name).ok()?.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

#[derive(Default)]
struct Tally {
    runs: usize,
    faults: usize,
    on_writes: usize,
    kills: usize,
}

impl Tally {
    fn add(&mut self, outcome: &faults::Outcome) {
        self.runs += 1;
        self.faults += usize::from(outcome.hit.is_some());
        self.on_writes += usize::from(outcome.hit.as_ref().is_some_and(|failure| failure.request.is_write));
        self.kills += usize::from(outcome.was_killed);
    }
}
