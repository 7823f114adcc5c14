//! Carries a plan out. A push has two phases: [`create_all`], and then [`read_plan`] and [`update_all`].
//!
//! New modules get their ids first, so that links can form circles. One that links to a module with no id yet
//! is created hidden, and the write that gives it its links also shows it.

mod create;
mod read;
mod restore;
mod update;
mod write;

pub use create::{Created, create_all, unfinished_creations};
pub(crate) use create::{first_write, note_cleaned_values};
pub use read::{Plan, hash_area, read_one, read_plan, remember};
pub use restore::{Restored, restore};
pub use update::{Outcome, Pushed, update_all};

use crate::{Driver, Store};

/// More would mostly queue up in the server, and take its workers from students.
const IN_FLIGHT: usize = 4;

/// Moodle and this machine. Whoever writes through it has to keep other pushes out.
#[derive(Clone, Copy)]
pub struct Backend<'a> {
    pub driver: &'a dyn Driver,
    pub store: &'a dyn Store,
}
