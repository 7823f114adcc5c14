//! Environment variables, with `.env` files behind them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, Place};
use crate::disk::{Loader, Stamp, paths};

/// Values from `.env` files, each with its file's folder.
pub struct Variables(HashMap<String, (String, PathBuf)>);

impl Variables {
    /// Reads `.env` in the course folder, above it as far as its repository goes, and in the
    /// working directory. The first to set a variable wins.
    pub fn load(root: &Path, loader: &mut Loader) -> Result<Self, Diagnostic> {
        let top = paths::work_tree(root).unwrap_or(root);
        let mut dirs: Vec<_> = root.ancestors().take_while(|dir| dir.starts_with(top)).collect();
        dirs.extend(Some(paths::working_dir()).filter(|cwd| !dirs.contains(cwd)));
        let mut values = HashMap::new();
        for dir in dirs {
            let path = dir.join(".env");
            // Python users often have a virtual environment of this name.
            if !matches!(Stamp::of(&path), Stamp::File { .. }) {
                loader.look(&path);
                continue;
            }
            for (name, value) in parse(&path, &loader.text(&path)?)? {
                values.entry(name).or_insert((value, dir.to_path_buf()));
            }
        }
        Ok(Self(values))
    }

    /// An empty variable counts as unset: that is how CI passes a secret it does not have.
    pub fn get(&self, name: &str) -> Option<String> {
        self.lookup(name).map(|(value, _)| value)
    }

    /// A list of paths. Relative ones start where the variable was set.
    pub fn paths(&self, name: &str) -> Vec<PathBuf> {
        let Some((value, dir)) = self.lookup(name) else { return Vec::new() };
        let list = if name.ends_with("PATHS") {
            std::env::split_paths(&value).collect()
        } else {
            vec![value.into()]
        };
        list.iter().map(|path: &PathBuf| paths::join(dir, path)).collect()
    }

    fn lookup(&self, name: &str) -> Option<(String, &Path)> {
        let process = std::env::var(name).ok().map(|value| (value, paths::working_dir()));
        let file = self.0.get(name).map(|(value, dir)| (value.clone(), dir.as_path()));
        process
            .into_iter()
            .chain(file)
            .map(|(value, dir)| (value.trim().to_owned(), dir))
            .find(|(value, _)| !value.is_empty())
    }
}

/// Other programs share the file, so only a line of ours has to make sense.
fn parse(path: &Path, text: &str) -> Result<HashMap<String, String>, Diagnostic> {
    let mut values = HashMap::new();
    for entry in dotenvy::from_read_iter(text.as_bytes()) {
        values.extend(entry.ok());
    }
    for (index, line) in text.lines().enumerate() {
        let name =
            line.trim().trim_start_matches("export ").split(['=', ':', ' ']).next().unwrap_or_default();
        if (name.starts_with("MOODLE_") || name.starts_with("TYPST_")) && !values.contains_key(name) {
            // dotenvy's own error would quote the line, secret and all.
            let name: String = name.chars().take_while(|c| c.is_ascii_uppercase() || *c == '_').collect();
            return Err(Diagnostic::error(format!("cannot read the value of `{name}`"))
                .at(Place { line: index + 1, ..Place::start_of(path) })
                .hint(format!(
                    "write `{name}=value`, with single quotes around a value that has spaces or backslashes"
                )));
        }
    }
    Ok(values)
}
