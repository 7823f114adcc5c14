//! Rounding, summaries and distributions for `vary` blocks. Names and definitions are those of R.

use statrs::distribution::{Binomial, ChiSquared, ContinuousCDF, Discrete, DiscreteCDF, Normal, StudentsT};
use typst::diag::{StrResult, bail};
use typst::foundations::{Decimal, Scope, func};

pub fn define(scope: &mut Scope) {
    macro_rules! define {
        ($($name:ident)*) => { $(scope.define_func::<$name>();)* };
    }
    define!(round fixed significant mean median variance sd quantile pnorm qnorm pt qt pchisq qchisq dbinom pbinom qbinom);
}

/// With 12 significant digits, since arithmetic leaves noise in the last ones.
pub fn without_noise(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number) + 0.0
}

/// Half goes away from 0, as a person rounds 1.005.
pub fn rounded(number: f64, digits: i32) -> f64 {
    let whole = without_noise(number * 10f64.powi(digits)).round();
    format!("{whole}e{}", -digits).parse().unwrap_or(number) + 0.0
}

/// To so many decimals.
#[func]
fn round(number: f64, #[default(0)] digits: i32) -> f64 {
    rounded(number, digits)
}

/// The same, and shown with all of them, as in `3.50`.
#[func]
fn fixed(number: f64, digits: u8) -> StrResult<Decimal> {
    let spelled = format!("{:.*}", digits.into(), rounded(number, digits.into()));
    spelled.parse().map_err(|_| "this number cannot have so many decimals".into())
}

/// To so many significant digits.
#[func]
fn significant(number: f64, digits: u8) -> f64 {
    let power = format!("{number:e}").split_once('e').and_then(|(_, power)| power.parse().ok()).unwrap_or(0);
    rounded(number, i32::from(digits) - 1 - power)
}

/// The arithmetic mean.
#[func]
fn mean(values: Vec<f64>) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The middle value.
#[func]
fn median(values: Vec<f64>) -> StrResult<f64> {
    quantile(values, 0.5)
}

/// That of a sample, with n - 1.
#[func]
fn variance(values: Vec<f64>) -> f64 {
    let centre = mean(values.clone());
    values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / (values.len() as f64 - 1.0)
}

/// The root of the variance.
#[func]
fn sd(values: Vec<f64>) -> f64 {
    variance(values).sqrt()
}

/// Between the two nearest values, as R's default.
#[func]
fn quantile(values: Vec<f64>, share: f64) -> StrResult<f64> {
    let mut values = values;
    values.sort_by(f64::total_cmp);
    let Some(last) = values.len().checked_sub(1) else { bail!("the array is empty") };
    let place = probability(share)? * last as f64;
    let (low, high) = (values[place.floor() as usize], values[place.ceil() as usize]);
    Ok(low + place.fract() * (high - low))
}

fn probability(share: f64) -> StrResult<f64> {
    if (0.0..=1.0).contains(&share) { Ok(share) } else { bail!("{share} is not from 0 to 1") }
}

fn valid<T>(distribution: Result<T, impl ToString>) -> StrResult<T> {
    distribution.map_err(|error| error.to_string().to_lowercase().into())
}

/// The normal distribution's probability up to `x`.
#[func]
fn pnorm(
    x: f64,
    #[named]
    #[default(0.0)]
    mean: f64,
    #[named]
    #[default(1.0)]
    sd: f64,
) -> StrResult<f64> {
    Ok(valid(Normal::new(mean, sd))?.cdf(x))
}

/// Its inverse.
#[func]
fn qnorm(
    p: f64,
    #[named]
    #[default(0.0)]
    mean: f64,
    #[named]
    #[default(1.0)]
    sd: f64,
) -> StrResult<f64> {
    Ok(valid(Normal::new(mean, sd))?.inverse_cdf(probability(p)?))
}

/// Student's t distribution's probability up to `x`.
#[func]
fn pt(x: f64, df: f64) -> StrResult<f64> {
    Ok(valid(StudentsT::new(0.0, 1.0, df))?.cdf(x))
}

/// Its inverse.
#[func]
fn qt(p: f64, df: f64) -> StrResult<f64> {
    Ok(valid(StudentsT::new(0.0, 1.0, df))?.inverse_cdf(probability(p)?))
}

/// The chi-squared distribution's probability up to `x`.
#[func]
fn pchisq(x: f64, df: f64) -> StrResult<f64> {
    Ok(valid(ChiSquared::new(df))?.cdf(x))
}

/// Its inverse.
#[func]
fn qchisq(p: f64, df: f64) -> StrResult<f64> {
    Ok(valid(ChiSquared::new(df))?.inverse_cdf(probability(p)?))
}

/// The probability of exactly `k` successes in `n` trials.
#[func]
fn dbinom(k: u64, n: u64, p: f64) -> StrResult<f64> {
    Ok(valid(Binomial::new(p, n))?.pmf(k))
}

/// The same of at most `k`.
#[func]
fn pbinom(k: u64, n: u64, p: f64) -> StrResult<f64> {
    Ok(valid(Binomial::new(p, n))?.cdf(k))
}

/// The least `k` whose probability is at least `share`.
#[func]
fn qbinom(share: f64, n: u64, p: f64) -> StrResult<u64> {
    let (distribution, share) = (valid(Binomial::new(p, n))?, probability(share)?);
    Ok((0..n).find(|&k| without_noise(distribution.cdf(k)) >= share).unwrap_or(n))
}
