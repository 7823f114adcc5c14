//! Tests that drive the real binary. They are one program, since each would link Typst.
//!
//! `docs/testing.md` says how to run those that need Chromium or a real Moodle.

#[macro_use]
mod support;
mod fake;

mod push;
