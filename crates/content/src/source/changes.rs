//! A list of changed files, one a line, as `git diff --name-only` prints it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{Loader, Stamp};
use mdl_base::paths;
use unicode_normalization::UnicodeNormalization;

pub struct Changes(HashSet<String>);

impl Changes {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let mut loader = Loader::default();
        // `--changes <(git diff --name-only)` names a pipe.
        let text = if matches!(Stamp::of(path), Stamp::Other { .. }) && !path.is_dir() {
            loader
                .decode(path, &std::fs::read(path).map_err(|error| Diagnostic::io("read", path, &error))?)?
        } else {
            loader.text(path)?
        };
        loader.warnings.iter().for_each(mdl_base::notices::problem);
        let spellings = text
            .lines()
            .filter(|line| !line.trim().is_empty())
            .flat_map(|line| [line.to_owned(), unquote(line.trim())]);
        Ok(Self(
            spellings
                .map(|line| identity(&paths::absolute(&PathBuf::from(line.replace('\\', "/")))))
                .collect(),
        ))
    }

    pub fn has(&self, path: &Path) -> bool {
        self.0.contains(&identity(path))
    }
}

fn identity(path: &Path) -> String {
    paths::real(path).to_string_lossy().nfc().collect()
}

/// git puts a name with unusual bytes in quotes, and writes those as in C.
fn unquote(line: &str) -> String {
    let Some(mut rest) = line.strip_prefix('"').and_then(|line| line.strip_suffix('"')).map(str::as_bytes)
    else {
        return line.into();
    };
    let mut bytes = Vec::new();
    loop {
        let (byte, after) = match rest {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', after @ ..] => {
                ((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'), after)
            }
            [b'\\', b't', after @ ..] => (b'\t', after),
            [b'\\', byte, after @ ..] | [byte, after @ ..] => (*byte, after),
            [] => return String::from_utf8_lossy(&bytes).into_owned(),
        };
        bytes.push(byte);
        rest = after;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn gits_quoting_is_undone() {
        assert_eq!(super::unquote(r#""a/\303\234bung \"1\".md""#), "a/Übung \"1\".md");
    }
}
