//! A problem with its place and a next step. The terminal and the browser show the same ones.

use std::fmt;
use std::path::{Path, PathBuf};

use mdl_core::{Error, Fault};
use serde::{Deserialize, Serialize};

use crate::paths;

/// Minified HTML and inline images make lines that nobody wants quoted in full.
const EXCERPT_CHARS: usize = 200;
const MISSING: &str = "cannot find";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Severity {
    /// An error that students could get what is not meant for them.
    Leak,
    Error,
    /// A warning that something the author wrote is missing from the result.
    /// Push on save holds such a module.
    Loss,
    Warning,
}

impl Severity {
    pub fn word(self) -> &'static str {
        match self {
            Self::Leak | Self::Error => "error",
            Self::Loss | Self::Warning => "warning",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub hint: Option<String>,
    pub place: Option<Place>,
}

/// A position in a file. Lines and columns count characters from 1.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    pub path: PathBuf,
    pub line: usize,
    pub column: usize,
    /// The line itself. Left empty for files that may hold a secret.
    pub excerpt: String,
}

impl Diagnostic {
    pub fn new(severity: Severity, message: impl Into<String>) -> Self {
        Self { severity, message: message.into(), hint: None, place: None }
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message)
    }

    pub fn leak(message: impl Into<String>) -> Self {
        Self::new(Severity::Leak, message)
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message)
    }

    pub fn at(self, place: Place) -> Self {
        Self { place: Some(place), ..self }
    }

    /// Gives the diagnostic a place unless it has a more exact one already.
    pub fn or_at(self, place: impl FnOnce() -> Place) -> Self {
        if self.place.is_some() { self } else { self.at(place()) }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn is_error(&self) -> bool {
        matches!(self.severity, Severity::Leak | Severity::Error)
    }

    pub fn is_leak(&self) -> bool {
        self.severity == Severity::Leak
    }

    /// For a syntax error in `text`: a no-break space after `:` or around `=` is its likely cause, and cannot be seen.
    pub fn or_no_break_space(self, path: &Path, text: &str) -> Self {
        let Some(offset) = [":\u{a0}", "-\u{a0}", "\n\u{a0}", "=\u{a0}", "\u{a0}="]
            .iter()
            .filter_map(|pair| text.find(pair))
            .min()
        else {
            return self;
        };
        let line = Place::in_text(path, text, offset + 1).line;
        self.hint(format!("line {line} has a no-break space where a plain one belongs; retype it"))
    }

    pub fn into_warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub fn missing_file(path: &Path) -> Self {
        Self::error(format!("{MISSING} `{}`", paths::show(path)))
    }

    pub fn is_missing_file(&self) -> bool {
        self.message.starts_with(MISSING)
    }

    /// The error for an operation on `path` that the system refused.
    pub fn io(action: &str, path: &Path, error: &std::io::Error) -> Self {
        Self::error(format!("cannot {action} `{}`: {error}", paths::show(path)))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        Self { hint: error.hint, ..Self::error(error.message) }
    }
}

/// A fault on this machine, such as a file that cannot be read.
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { hint: diagnostic.hint, ..Self::new(Fault::Refused, diagnostic.message) }
    }
}

impl Place {
    pub fn start_of(path: &Path) -> Self {
        Self { path: path.into(), line: 1, column: 1, excerpt: String::new() }
    }

    /// The place of byte `offset` in `text`, the content of `path`.
    pub fn in_text(path: &Path, text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let excerpt: String = text[start..].chars().take_while(|&c| c != '\n').take(EXCERPT_CHARS).collect();
        let is_password =
            |(key, _): (&str, &str)| nearest(key.trim(), ["password", "quizpassword"]).is_some();
        Self {
            path: path.into(),
            line: before.matches('\n').count() + 1,
            column: before[start..].chars().count() + 1,
            excerpt: if excerpt.split_once([':', '=']).is_some_and(is_password) {
                String::new()
            } else {
                excerpt
            },
        }
    }

    pub fn without_excerpt(self) -> Self {
        Self { excerpt: String::new(), ..self }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", paths::show(&self.path), self.line, self.column)
    }
}

/// Picks the candidate that `word` is most likely a misspelling of.
pub fn nearest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let word = word.to_lowercase();
    let length = word.chars().count();
    let allowed = (length / 3).clamp(1, 3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref().chars().count().abs_diff(length) <= allowed)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.as_ref().to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// The hint for a `word` that is none of `known`: the nearest one, else all of them.
pub fn suggest(word: &str, known: &[&str]) -> String {
    // What Moodle's own pages call things.
    let synonyms = [
        ("file", "resource"),
        ("assignment", "assign"),
        ("text", "label"),
        ("description", "intro"),
        ("content", "page"),
        ("instructions", "activity"),
        ("hidden", "visible"),
        ("id", "cmid"),
    ];
    let synonym = synonyms
        .iter()
        .find(|(other, ours)| word.eq_ignore_ascii_case(other) && known.contains(ours))
        .map(|(_, ours)| ours);
    match nearest(word, known).or(synonym) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("expected one of `{}`", known.join("`, `")),
    }
}

/// "1 module", "2 modules".
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// "a, b and 3 others", with at most `most` by name.
pub fn some_of(names: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let rest = names.len().saturating_sub(most);
    let named = names.take(most).collect::<Vec<_>>().join(", ");
    if rest == 0 { named } else { format!("{named} and {}", count(rest, "other")) }
}

/// "512 bytes", "1.5 MB".
pub fn size(bytes: u64) -> String {
    match ["kB", "MB", "GB"]
        .iter()
        .zip(1..)
        .map(|(unit, power)| (unit, bytes as f64 / 1024f64.powi(power)))
        .take_while(|(_, n)| *n >= 1.0)
        .last()
    {
        Some((unit, n)) => format!("{n:.1} {unit}"),
        None => count(bytes as usize, "byte"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters() {
        let place = Place::in_text(Path::new("a.md"), "one\nGrüße x\n", 12);
        assert_eq!((place.line, place.column, place.excerpt.as_str()), (2, 7, "Grüße x"));
    }

    #[test]
    fn only_near_words_are_suggested() {
        assert_eq!(suggest("atachments", &["source", "attachments"]), "did you mean `attachments`?");
        assert_eq!(suggest("colour", &["cmid", "mod"]), "expected one of `cmid`, `mod`");
    }
}
