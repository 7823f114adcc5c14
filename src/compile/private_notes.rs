//! Files that are never sent and still say who may see others: private notes, and the sources of documents.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::disk::{Loader, Read};
use mdl_base::paths;
use mdl_content::audience::{Audience, Mentions, Reason, contents};
use mdl_content::source::layout::{self, LeftOut};
use mdl_content::source::{Facts, front_matter};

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

#[derive(Debug, Default, PartialEq)]
pub struct Note {
    pub mentions: Mentions,
    pub reason: Option<Reason>,
    /// What a document that was made from it might show.
    pub holds: Option<Reason>,
}

#[derive(Default)]
pub struct PrivateNotes {
    notes: BTreeMap<PathBuf, (Vec<Read>, Arc<Note>)>,
    /// Each document with a file of its name that it may have been made from, and that may be private.
    pub namesakes: Vec<(PathBuf, PathBuf)>,
}

impl PartialEq for PrivateNotes {
    fn eq(&self, other: &Self) -> bool {
        self.all().eq(other.all()) && self.namesakes == other.namesakes
    }
}

impl PrivateNotes {
    /// Takes from `self` those that have not changed. `reads` gains all that the result rests on.
    pub fn update(&self, files: &[Arc<Path>], left_out: &[LeftOut], reads: &mut Vec<Read>) -> Self {
        let (mut new, mut paths) = (Self::default(), Vec::new());
        // What git ignores is in neither list, and may still be a draft or a note.
        let known: HashSet<_> =
            files.iter().map(|path| &**path).chain(left_out.iter().map(|(path, _)| &**path)).collect();
        let dirs: BTreeSet<_> = files.iter().map(|path| paths::parent(path)).collect();
        let beside = dirs.into_iter().flat_map(|dir| std::fs::read_dir(dir).into_iter().flatten().flatten());
        let ignored: Vec<_> =
            beside.map(|entry| entry.path()).filter(|path| !known.contains(&**path)).collect();
        let is_text = |path: &&PathBuf| {
            paths::language(path) == "md"
                && !paths::is_r_markdown(path)
                && !paths::file_name(path).starts_with(['_', '.'])
        };
        paths.extend(ignored.iter().filter(is_text).map(|path| (path.clone(), false)));
        let private = left_out.iter().map(|(path, _)| path).chain(&ignored).filter(|path| {
            let name = paths::file_name(path);
            name.starts_with('_') && !NOT_NOTES.contains(&&*name)
        });
        let walk = |top: &PathBuf| ignore::WalkBuilder::new(top).standard_filters(false).hidden(true).build();
        for entry in private.flat_map(walk).flatten() {
            let path = entry.path();
            if entry.file_type().is_some_and(|kind| kind.is_dir()) {
                reads.push(Read::new(path));
            } else if layout::is_text(path) || matches!(&*paths::extension(path), "txt" | "yaml" | "yml") {
                paths.push((path.to_owned(), true));
            }
        }
        let is_made = |path: &&Arc<Path>| may_be_made(path);
        for dir in files.iter().filter(is_made).map(|path| paths::parent(path)).collect::<BTreeSet<_>>() {
            paths.extend(new.sources_in(dir).into_iter().map(|path| (path, false)));
        }
        for (path, is_private) in paths {
            let known = self.notes.get(&path).filter(|(reads, _)| reads.iter().all(Read::is_surely_current));
            let note = known.cloned().unwrap_or_else(|| {
                let mut loader = Loader::default();
                let note = Note::of(&path, &loader.text(&path).unwrap_or_default(), is_private);
                (loader.reads, note.into())
            });
            reads.extend(note.0.iter().cloned());
            new.notes.insert(path, note);
        }
        new
    }

    /// The files in `dir` that are no texts of the course and that mdl can read. Notes the namesakes there.
    fn sources_in(&mut self, dir: &Path) -> Vec<PathBuf> {
        let mut by_stem = BTreeMap::<_, Vec<_>>::new();
        for path in std::fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path()) {
            // `exam.md.pdf` is made from `exam.md`.
            let name = paths::file_name(&path).to_lowercase().replace(".md.", ".");
            let stem = name.rsplit_once('.').map(|(stem, _)| stem.trim_start_matches('_').to_owned());
            stem.into_iter().for_each(|stem| by_stem.entry(stem).or_default().push(path.clone()));
        }
        let (mut sources, is_private) = (Vec::new(), |path: &Path| paths::file_name(path).starts_with('_'));
        for mut group in by_stem.into_values() {
            group.sort();
            for source in &group {
                let (kind, others) =
                    (paths::language(source), group.iter().filter(|other| !is_private(other)));
                let made: Vec<_> =
                    others.filter(|other| may_be_made(other) && paths::language(other) != kind).collect();
                let is_r = paths::is_r_markdown(source);
                if is_private(source) || matches!(&*kind, "md" | "typ") && !is_r {
                    self.namesakes.extend(made.into_iter().map(|made| (made.clone(), source.clone())));
                } else if is_r || matches!(&*kind, "ipynb" | "gift") && !made.is_empty() {
                    sources.push(source.clone());
                }
            }
        }
        sources
    }

    pub fn all(&self) -> impl Iterator<Item = (&Path, &Note)> {
        self.notes.iter().map(|(path, (_, note))| (&**path, &**note))
    }

    pub fn get(&self, path: &Path) -> Option<&Note> {
        self.notes.get(path).map(|(_, note)| &**note)
    }

    /// Docsify shows these on every page.
    pub fn is_navigation(path: &Path) -> bool {
        ["_sidebar.md", "_navbar.md", "_coverpage.md"].iter().any(|name| path.ends_with(name))
    }
}

impl Note {
    /// `is_private` if it has a `_` in its path.
    fn of(path: &Path, text: &str, is_private: bool) -> Self {
        if is_private
            && paths::extension(path).starts_with('y')
            && !front_matter::mentions_manifest_keys(text)
        {
            return Self::default();
        }
        if is_private {
            return Self {
                mentions: Facts::of(path, text, false).mentions,
                reason: Some(Reason::Underscore),
                holds: None,
            };
        }
        if paths::language(path) != "md" {
            return Self { holds: contents::of_file(&paths::extension(path), text), ..Self::default() };
        }
        let Facts { wishes, mentions, holds, .. } = Facts::of_markdown(path, text, false);
        let reason = wishes.reason.filter(|reason| reason.audience() >= Audience::Hidden);
        Self {
            mentions: if reason.is_some() { mentions } else { mentions.without_public() },
            reason,
            holds: holds.filter(|holds| *holds == Reason::Blocks),
        }
    }
}

fn may_be_made(path: &Path) -> bool {
    let extension = paths::extension(path);
    paths::is_document(&extension) || extension.starts_with("htm")
}
