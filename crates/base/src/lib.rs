//! What all other crates of mdl use: settings, reading files, paths, HTML and diagnostics. It is not an API.

pub mod config;
pub mod diagnostic;
pub mod disk;
pub mod html;
pub mod names;
pub mod notices;
pub mod paths;

/// A pattern that is compiled when it is first used.
#[macro_export]
macro_rules! pattern {
    ($pattern:expr) => {{
        static PATTERN: std::sync::LazyLock<regex::Regex> =
            std::sync::LazyLock::new(|| regex::Regex::new($pattern).expect("a constant"));
        &*PATTERN
    }};
}
