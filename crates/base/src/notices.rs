//! What a library has to say while it works, such as why it waits. Only the command line prints it.

use std::sync::OnceLock;

use crate::diagnostic::Diagnostic;

pub enum Notice {
    Note(String),
    Problem(Diagnostic),
}

static LISTENER: OnceLock<fn(Notice)> = OnceLock::new();

/// The first listener gets every notice from now on.
pub fn listen(listener: fn(Notice)) {
    LISTENER.get_or_init(|| listener);
}

pub fn note(line: impl Into<String>) {
    LISTENER.get().inspect(|listener| listener(Notice::Note(line.into())));
}

pub fn problem(diagnostic: &Diagnostic) {
    LISTENER.get().inspect(|listener| listener(Notice::Problem(diagnostic.clone())));
}
