//! The inside of the `mdl` program. It is not an API: only the command line is stable.
//!
//! `docs/architecture.md` says how the modules fit together.

mod audience;
mod cli;
mod compile;
mod config;
mod daemon;
mod diagnostic;
mod disk;
mod moodle;
mod names;
mod paths;
mod preview;
mod render;
mod source;
mod sync;
mod terminal;
mod watch;

pub use cli::main;
