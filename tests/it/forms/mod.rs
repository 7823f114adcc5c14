//! What only the form route does: logging in, creating, and leaving a form's other fields alone.

mod cost;
mod create;
mod login;
mod real;
mod save;

use crate::fake::Fake;
use crate::support::{Route, World};

fn fake() -> World<Fake> {
    World::new(Route::Forms, 0)
}

/// The `cmid` in a manifest.
pub fn cmid(manifest: &str) -> u64 {
    let rest = manifest.split_once("cmid: ").unwrap_or_else(|| panic!("no cmid in {manifest}")).1;
    rest.split(|c: char| !c.is_ascii_digit()).next().unwrap().parse().unwrap()
}
