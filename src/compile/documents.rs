//! The latest result for each Typst document, and which ones are being compiled.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::config::BuildSettings;
use mdl_content::render::typst::{Compiled, Finished, Job, Metadata, Outputs, Pool};

pub struct Documents {
    pool: Pool,
    results: HashMap<PathBuf, Arc<Compiled>>,
    /// What has been asked of each document, and what of that its result has been compiled for.
    outputs: HashMap<PathBuf, (Outputs, Outputs)>,
    pub compiling: HashSet<PathBuf>,
    /// Whether there is a preview, which shows the pages of a PDF.
    pub with_pages: bool,
}

impl Documents {
    pub fn new(pool: Pool) -> Self {
        Self {
            pool,
            results: HashMap::new(),
            outputs: HashMap::new(),
            compiling: HashSet::new(),
            with_pages: false,
        }
    }

    /// The document's result. If it has none with these outputs yet, it is compiled.
    pub fn get(&mut self, path: &Path, wanted: Outputs, settings: &BuildSettings) -> Option<Arc<Compiled>> {
        let (asked, done) = self.outputs.entry(path.into()).or_default();
        let (is_done, all) = (done.and(wanted) == *done, asked.and(wanted));
        if std::mem::replace(asked, all) != all {
            self.submit(path, settings, false);
        }
        self.results.get(path).filter(|_| is_done).cloned()
    }

    pub fn recompile(&mut self, path: &Path, settings: &BuildSettings) {
        self.submit(path, settings, true);
    }

    fn submit(&mut self, path: &Path, settings: &BuildSettings, is_urgent: bool) {
        let outputs = self.outputs.entry(path.into()).or_insert((Outputs::HTML, Outputs::default())).0;
        self.compiling.insert(path.into());
        self.pool.submit(Job { with_pages: self.with_pages, ..Job::new(settings, path, outputs) }, is_urgent);
    }

    /// Whether `finished` is the result to go by. If so, hand it to [`Self::store`].
    pub fn accept(&mut self, finished: &Finished) -> bool {
        self.pool.accept(finished) && self.compiling.remove(&finished.path)
    }

    pub fn store(&mut self, path: PathBuf, compiled: Compiled) {
        self.outputs.entry(path.clone()).and_modify(|(asked, done)| *done = *asked);
        self.results.insert(path, Arc::new(compiled));
    }

    pub fn forget(&mut self, path: &Path) {
        self.results.remove(path);
        self.outputs.remove(path);
        self.compiling.remove(path);
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.results.keys()
    }

    /// The other documents that `path` reads or is read by.
    pub fn related(&self, path: &Path) -> Vec<PathBuf> {
        let inputs = self.results.get(path).into_iter().flat_map(|compiled| &compiled.inputs);
        inputs
            .chain(self.readers(path))
            .filter(|other| *other != path && self.results.contains_key(*other))
            .cloned()
            .collect()
    }

    pub fn readers<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = &'a PathBuf> {
        let reads = move |(other, compiled): &(&PathBuf, &Arc<Compiled>)| {
            *other != path && compiled.inputs.iter().any(|input| input == path)
        };
        self.results.iter().filter(reads).map(|(other, _)| other)
    }

    /// Whether a document only has `metadata` because it includes a file that is a manifest by itself.
    pub fn is_inherited(&self, path: &Path, compiled: &Compiled, metadata: &Metadata) -> bool {
        let included =
            compiled.inputs.iter().filter(|input| *input != path).filter_map(|input| self.results.get(input));
        included.flat_map(|included| &included.frontmatter).any(|theirs| theirs.value == metadata.value)
    }
}
