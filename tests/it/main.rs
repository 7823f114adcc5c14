//! Tests that drive the real binary. They are one program, since each would link Typst.
//!
//! `docs/testing.md` says how to run those that need Chromium or a real Moodle.

#[macro_use]
mod support;
mod exams;
mod fake;

mod attributes;
mod badges;
mod browser;
mod commands;
mod conflicts;
mod faults;
mod folders;
mod forms;
mod inputs;
mod layers;
mod lectures;
mod losses;
mod manual;
mod merge;
mod notes;
mod on_save;
mod pdf;
mod picker;
mod place;
mod preview;
mod private;
mod pull;
mod push;
mod python_tool;
mod quizzes;
mod replay;
mod secrets;
mod silent_inputs;
mod simulation;
mod stored;
mod student;
mod targets;
mod term;
mod typst;
mod url;
mod watching;
