//! Environment variables, with `.env` files behind them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, Place};
use crate::disk::{Loader, Stamp};
use crate::paths;

/// The folder and the values of each `.env` file, in the order in which they count.
pub struct Variables(Vec<(PathBuf, HashMap<String, String>)>);

/// One place where a variable is set.
pub struct Given {
    pub value: String,
    /// The folder of the `.env` file. `None` for the environment.
    pub dir: Option<PathBuf>,
    /// `MOODLE_BASE_URL`, if it is set in the same place.
    pub base_url: Option<String>,
}

impl Variables {
    /// Reads `.env` in the course folder, above it as far as its repository goes, and in the
    /// working directory. The first to set a variable wins.
    pub fn load(root: &Path, loader: &mut Loader) -> Result<Self, Diagnostic> {
        let top = paths::work_tree(root).unwrap_or(root);
        let mut dirs: Vec<_> = root.ancestors().take_while(|dir| dir.starts_with(top)).collect();
        dirs.extend(Some(paths::working_dir()).filter(|cwd| !dirs.contains(cwd)));
        let mut files = Vec::new();
        for dir in dirs {
            let path = dir.join(".env");
            // Python users often have a virtual environment of this name.
            if !matches!(Stamp::of(&path), Stamp::File { .. }) {
                loader.look(&path);
                continue;
            }
            files.push((dir.to_path_buf(), parse(&path, &loader.text(&path)?)?));
        }
        Ok(Self(files))
    }

    pub fn get(&self, name: &str) -> Option<String> {
        self.all(name).next().map(|given| given.value)
    }

    /// A list of paths. Relative ones start where the variable was set.
    pub fn paths(&self, name: &str) -> Vec<PathBuf> {
        let Some(Given { value, dir, .. }) = self.all(name).next() else { return Vec::new() };
        let dir = dir.as_deref().unwrap_or(paths::working_dir());
        let list = if name.ends_with("PATHS") {
            std::env::split_paths(&value).collect()
        } else {
            vec![value.into()]
        };
        list.iter().map(|path: &PathBuf| paths::join(dir, path)).collect()
    }

    /// Each place that sets the variable, the one that wins first.
    pub fn all(&self, name: &str) -> impl Iterator<Item = Given> {
        let places = std::iter::once(None).chain(self.0.iter().map(Some));
        places.filter_map(move |file| {
            let value = |name: &str| {
                let value =
                    file.map_or_else(|| std::env::var(name).ok(), |(_, values)| values.get(name).cloned());
                // An empty variable counts as unset: that is how CI passes a secret it does not have.
                Some(value?.trim().to_owned()).filter(|value| !value.is_empty())
            };
            let dir = file.map(|(dir, _)| dir.clone());
            Some(Given { value: value(name)?, dir, base_url: value("MOODLE_BASE_URL") })
        })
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
