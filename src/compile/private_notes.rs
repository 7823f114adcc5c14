//! The texts that are private by the `_` in their paths. They are read only for the files that they name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::audience::Mentions;
use crate::disk::{Loader, Read};
use crate::paths;
use crate::source::Facts;
use crate::source::layout::{self, LeftOut};

/// Site generators keep their templates and their output in these.
const NOT_NOTES: [&str; 12] = [
    "_site",
    "_build",
    "_book",
    "_freeze",
    "_extensions",
    "_includes",
    "_layouts",
    "_sass",
    "_data",
    "_posts",
    "_static",
    "_templates",
];

#[derive(Default)]
pub struct PrivateNotes(BTreeMap<PathBuf, (Vec<Read>, Arc<Mentions>)>);

impl PrivateNotes {
    /// Takes from `self` those that have not changed. `reads` gains all that the result rests on.
    pub fn update(&self, left_out: &[LeftOut], reads: &mut Vec<Read>) -> Self {
        let mut notes = BTreeMap::new();
        let private = left_out.iter().map(|(path, _)| path).filter(|path| {
            let name = paths::file_name(path);
            name.starts_with('_') && !NOT_NOTES.contains(&&*name)
        });
        let walk = |top: &PathBuf| ignore::WalkBuilder::new(top).standard_filters(false).hidden(true).build();
        for entry in private.flat_map(walk).flatten() {
            let path = entry.path();
            if entry.file_type().is_some_and(|kind| kind.is_dir()) {
                reads.push(Read::new(path));
            } else if layout::is_text(path) || paths::extension(path) == "txt" {
                let known = self.0.get(path).filter(|(reads, _)| reads.iter().all(Read::is_surely_current));
                let note = known.cloned().unwrap_or_else(|| {
                    let mut loader = Loader::default();
                    let text = loader.text(path).unwrap_or_default();
                    (loader.reads, Facts::of(path, &text).mentions.into())
                });
                reads.extend(note.0.iter().cloned());
                notes.insert(path.into(), note);
            }
        }
        Self(notes)
    }

    pub fn all(&self) -> impl Iterator<Item = (&Path, &Mentions)> {
        self.0.iter().map(|(path, (_, mentions))| (&**path, &**mentions))
    }

    /// Docsify shows these on every page.
    pub fn is_navigation(path: &Path) -> bool {
        ["_sidebar.md", "_navbar.md", "_coverpage.md"].iter().any(|name| path.ends_with(name))
    }
}
