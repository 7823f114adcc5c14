//! The inside of the `mdl` program. It is not an API: only the command line is stable.
//!
//! `docs/architecture.md` says how the modules fit together.

mod cli;
mod compile;
mod daemon;
mod preview;
mod print;
mod sync;
mod terminal;
mod watch;

pub use cli::main;
