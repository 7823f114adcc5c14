//! The functions that draw at random. What they give for a variant's number must never change, since attempts rest on it.

use std::cell::RefCell;

use statrs::distribution::{ContinuousCDF, Normal};
use typst::World as _;
use typst::diag::{StrResult, bail};
use typst::engine::Engine;
use typst::foundations::{Array, Datetime, Duration, IntoValue, Repr, Scope, Value, func};

use super::statistics::without_noise;

/// The error by which `require` asks for another draw.
pub const UNMET: &str = "a requirement is not met";
const MOST_DRAWS: usize = 10_000;

#[derive(Default)]
struct State {
    generator: u64,
    drawn: Vec<Value>,
    /// Counts all draws of the process.
    ticket: i64,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

pub fn define(scope: &mut Scope) {
    scope.define_func::<random>();
    scope.define_func::<choice>();
    scope.define_func::<sample>();
    scope.define_func::<shuffle>();
    scope.define_func::<normal>();
    scope.define_func::<require>();
}

pub fn start(variant: u64, attempt: u64) {
    STATE.with_borrow_mut(|state| (state.generator, state.drawn) = (mix(mix(variant) ^ attempt), Vec::new()));
}

/// Since the start.
pub fn drawn() -> String {
    STATE.with_borrow(|state| state.drawn.iter().map(in_short).collect::<Vec<_>>().join(", "))
}

pub fn in_short(value: &Value) -> String {
    match value {
        Value::Array(values) => format!("({})", values.iter().map(in_short).collect::<Vec<_>>().join(", ")),
        _ => value.repr().into(),
    }
}

fn ticket(number: i64) -> Duration {
    Duration::construct(number, 0, 0, 0, 0)
}

/// The world's answer to a draw, which holds only until that draw is over.
pub fn answer_ticket(asked: Duration) -> Option<Datetime> {
    STATE.with_borrow(|state| Datetime::from_ymd(2000, 1, 1).filter(|_| asked == ticket(-1 - state.ticket)))
}

/// Typst reuses a function's result while the world gives the same answers. So each draw asks something whose answer
/// then changes, and clears the cache, which would take the next result of the same call for a contradiction.
fn draw(engine: &Engine<'_>, from: impl FnOnce(&mut u64) -> Value) -> Value {
    engine.world.today(Some(ticket(-1 - STATE.with_borrow(|state| state.ticket))));
    comemo::evict(0);
    STATE.with_borrow_mut(|state| {
        let value = from(&mut state.generator);
        state.ticket += 1;
        state.drawn.push(value.clone());
        value
    })
}

/// The output function of SplitMix64.
fn mix(bits: u64) -> u64 {
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

fn below(generator: &mut u64, end: u64) -> u64 {
    *generator = generator.wrapping_add(0x9e37_79b9_7f4a_7c15);
    ((u128::from(mix(*generator)) * u128::from(end)) >> 64) as u64
}

/// A number from `low` to `high`, both included, in steps from `low`.
#[func]
fn random(engine: &mut Engine, low: f64, high: f64, #[named] step: Option<f64>) -> StrResult<Value> {
    if step.is_none() && (low.fract() != 0.0 || high.fract() != 0.0) {
        bail!("decimals need a step, as in `random(0.5, 2.5, step: 0.1)`");
    }
    let step = step.unwrap_or(1.0);
    let steps = without_noise((high - low) / step).floor();
    if step <= 0.0 || !(0.0..1e15).contains(&steps) {
        bail!("there is no number from {low} to {high} in steps of {step}");
    }
    Ok(draw(engine, |generator| {
        let number = low + below(generator, steps as u64 + 1) as f64 * step;
        // Near 0, the noise of the sum would be all of its digits.
        let decimals =
            [low, step].map(|own| own.to_string().split_once('.').map_or(0, |(_, rest)| rest.len()));
        match decimals[0].max(decimals[1]) {
            0 => (number as i64).into_value(),
            decimals => (format!("{number:.decimals$}").parse().unwrap_or(number) + 0.0).into_value(),
        }
    }))
}

/// One of its arguments, or one item of its only argument.
#[func]
fn choice(engine: &mut Engine, #[variadic] values: Vec<Value>) -> StrResult<Value> {
    let values = if let [Value::Array(items)] = &values[..] { items.as_slice() } else { &values };
    if values.is_empty() {
        bail!("there is nothing to choose from");
    }
    Ok(draw(engine, |generator| values[below(generator, values.len() as u64) as usize].clone()))
}

/// So many different items, in any order.
#[func]
fn sample(engine: &mut Engine, values: Array, count: usize) -> StrResult<Value> {
    if count > values.len() {
        bail!("cannot take {count} of {} items", values.len());
    }
    Ok(draw(engine, |generator| {
        let mut left: Vec<_> = values.into_iter().collect();
        (0..count)
            .map(|_| left.remove(below(generator, left.len() as u64) as usize))
            .collect::<Array>()
            .into_value()
    }))
}

/// All items, in any order.
#[func]
fn shuffle(engine: &mut Engine, values: Array) -> StrResult<Value> {
    let count = values.len();
    sample(engine, values, count)
}

/// A draw from a normal distribution, or an array of `count`. They are rounded, so that all machines agree.
#[func]
fn normal(
    engine: &mut Engine,
    mean: f64,
    sd: f64,
    #[named] count: Option<usize>,
    #[named]
    #[default(2)]
    digits: i32,
) -> StrResult<Value> {
    let Ok(distribution) = Normal::new(mean, sd) else { bail!("the deviation has to be above 0") };
    if count > Some(MOST_DRAWS) {
        bail!("`count` can be at most {MOST_DRAWS}");
    }
    Ok(draw(engine, |generator| {
        let mut one = || {
            let share = (below(generator, 1 << 40) as f64 + 0.5) / (1u64 << 40) as f64;
            super::statistics::rounded(distribution.inverse_cdf(share), digits).into_value()
        };
        match count {
            Some(count) => (0..count).map(|_| one()).collect::<Array>().into_value(),
            None => one(),
        }
    }))
}

/// Draws the whole variant again unless this holds.
#[func]
fn require(condition: bool) -> StrResult<Value> {
    if condition { Ok(Value::None) } else { Err(UNMET.into()) }
}
