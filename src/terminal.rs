//! Everything mdl prints: results on stdout; logs, progress and diagnostics on stderr.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::Mutex;

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};
use mdl_base::diagnostic::{Diagnostic, Severity};
use mdl_base::notices::Notice;
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::prelude::*;

/// The bar being drawn, which other output has to make room for.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Sends `tracing` events to stderr as `RUST_LOG` asks.
pub fn start_logging() {
    let Ok(filter) = EnvFilter::try_from_default_env() else { return };
    // Other crates may log requests, and those hold tokens and cookies.
    let ours = filter_fn(|event| event.target().starts_with("mdl"));
    let layer = tracing_subscriber::fmt::layer().with_ansi(false).with_writer(std::io::stderr);
    tracing_subscriber::registry().with(layer.with_filter(filter).with_filter(ours)).init();
}

pub fn notice(notice: Notice) {
    match notice {
        Notice::Note(line) => note(line),
        Notice::Problem(problem) => diagnostic(&problem),
    }
}

/// Prints a line of a command's result.
pub fn result(line: impl Display) {
    verbatim(&format!("{}\n", printable(line)));
}

/// Prints a result that a program will read, byte for byte.
pub fn verbatim(text: &str) {
    // A reader that has gone, such as `head`, is no reason to stop half-way through a push.
    around_bar(|| drop(std::io::stdout().write_all(text.as_bytes())));
}

pub fn note(line: impl Display) {
    stderr(&printable(line));
}

/// Prints a line of the watch log, after the time of day.
pub fn event(line: impl Display) {
    let dim = Style::new().dimmed();
    stderr(&format!("{dim}{}{dim:#} {}", chrono::Local::now().format("%H:%M:%S"), printable(line)));
}

pub fn diagnostic(diagnostic: &Diagnostic) {
    let colour = if diagnostic.severity == Severity::Warning { AnsiColor::Yellow } else { AnsiColor::Red };
    let (style, bold) = (colour.on_default().bold(), Style::new().bold());
    let word = diagnostic.severity.word();
    let mut text = format!("{style}{word}:{style:#} {}", printable(&diagnostic.message));
    if let Some(place) = &diagnostic.place {
        text += &format!("\n  --> {}", printable(place));
    }
    if let Some(hint) = &diagnostic.hint {
        text += &format!("\n{bold}hint:{bold:#} {}", printable(hint));
    }
    stderr(&text);
}

fn stderr(text: &str) {
    around_bar(|| drop(anstream::stderr().write_all(format!("{text}\n").as_bytes())));
}

fn around_bar(print: impl FnOnce()) {
    match BAR.lock().ok().and_then(|bar| bar.clone()) {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// Names and messages come from files and servers, and must not steer the terminal.
fn printable(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// A progress bar on a terminal. Elsewhere the line printed for each module is the progress.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(action: &'static str, steps: usize) -> Self {
        if !std::io::stderr().is_terminal() {
            return Self(ProgressBar::hidden());
        }
        let style = ProgressStyle::with_template("{spinner} {msg} {bar:30} {pos}/{len}, about {eta} left");
        let bar = ProgressBar::new(steps as u64)
            .with_style(style.expect("the template is a constant"))
            .with_message(action);
        bar.enable_steady_tick(std::time::Duration::from_millis(200));
        if let Ok(mut current) = BAR.lock() {
            *current = Some(bar.clone());
        }
        Self(bar)
    }

    pub fn step(&self) {
        self.0.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
        if let Ok(mut current) = BAR.lock() {
            *current = None;
        }
    }
}
