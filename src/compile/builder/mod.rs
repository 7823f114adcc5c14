//! Keeps a build up to date: marks what a change makes dirty, and redoes only that.

mod manifests;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use mdl_base::config::{BuildSettings, Layout};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{FileIndex, Read};
use mdl_base::paths;
use mdl_content::render::typst::{Finished, Pool};
use mdl_content::source::layout::{self, LeftOut, Role};
use mdl_content::source::{Found, Generators, IGNORE_FILES, may_be_manifest};
use rustc_hash::{FxHashMap, FxHashSet};

use super::batch::{Batch, Built};
use super::documents::Documents;
use super::outline::ManifestFiles;
use super::private_notes::PrivateNotes;
use super::read_log::{Owner, ReadLog};
use super::{Build, Key, Module, Scope};

/// How often one update starts again for a file that is saved while it is read. After that, the next update goes on.
const RETRIES: usize = 3;

pub struct Builder {
    settings: BuildSettings,
    scope: Scope,
    boundary: PathBuf,
    /// Named manifests need the rest of the course only if they link to it.
    scans: bool,
    /// The last listing of each folder that is scanned, and the paths that events have named since.
    listings: FxHashMap<PathBuf, Found>,
    touched: Vec<PathBuf>,
    found: Vec<Arc<Path>>,
    /// In the folder layout: the files in order, what the scan left out, and the documents that a text links to.
    content: Vec<(Arc<Path>, Role)>,
    left_out: Vec<LeftOut>,
    linked: FxHashSet<Arc<Path>>,
    generators: Generators,
    notes: PrivateNotes,
    /// What the scan of the folders has to warn of.
    scan_warnings: Vec<Diagnostic>,
    manifests: ManifestFiles,
    modules: FxHashMap<Key, Built>,
    documents: Documents,
    read_log: ReadLog,
    dirty: HashSet<Owner>,
    outline_is_dirty: bool,
    file_index: FileIndex,
    /// The modules that [`Self::outline_first`] has left for later, the next one last.
    pending: Vec<Key>,
    build: Build,
}

impl Builder {
    /// `report` gets each Typst result, on another thread. Hand it to [`Self::compiled`].
    pub fn watching(
        settings: BuildSettings,
        scope: Scope,
        report: impl Fn(Finished) + Send + Sync + 'static,
    ) -> Self {
        let mut builder = Self::new(settings, scope, Pool::new(report));
        (builder.read_log.watching, builder.documents.with_pages) = (true, true);
        builder
    }

    /// Builds once, waiting for Typst.
    pub fn finished(settings: BuildSettings, scope: Scope) -> Self {
        let (sender, results) = mpsc::channel();
        let mut builder = Self::new(settings, scope, Pool::new(move |finished| drop(sender.send(finished))));
        loop {
            builder.update();
            let is_source = |path: &Path| {
                may_be_manifest(path) || matches!(&*paths::extension(path), "html" | "htm" | "txt")
            };
            let mut lookups = builder.modules.values().flat_map(|built| &built.lookups);
            if !builder.documents.compiling.is_empty() {
                builder.compiled(results.recv().expect("the pool reports every job"));
            } else if !builder.scans && lookups.any(|(path, address)| address.is_none() && is_source(path)) {
                builder.scans = true;
                builder.dirty.insert(Owner::Scan);
            } else {
                return builder;
            }
        }
    }

    fn new(settings: BuildSettings, scope: Scope, pool: Pool) -> Self {
        Self {
            boundary: paths::work_tree(&settings.root).unwrap_or(&settings.root).into(),
            scans: matches!(scope, Scope::Course(_)),
            settings,
            scope,
            listings: FxHashMap::default(),
            touched: Vec::new(),
            found: Vec::new(),
            content: Vec::new(),
            left_out: Vec::new(),
            linked: Default::default(),
            generators: Generators::default(),
            notes: PrivateNotes::default(),
            scan_warnings: Vec::new(),
            manifests: ManifestFiles::default(),
            modules: FxHashMap::default(),
            documents: Documents::new(pool),
            read_log: ReadLog::default(),
            dirty: HashSet::from([Owner::Scan]),
            outline_is_dirty: true,
            file_index: FileIndex::default(),
            pending: Vec::new(),
            build: Build::default(),
        }
    }

    pub fn build(&self) -> &Build {
        &self.build
    }

    /// Every path that went into a module, missing ones too.
    pub fn paths_read<'a>(&'a self, module: &'a Module) -> impl Iterator<Item = &'a Path> {
        let reads = self.read_log.reads(&Owner::Module(module.key.clone())).iter().map(|read| &*read.path);
        reads.chain(module.imports.iter().map(PathBuf::as_path)).chain([&*module.key.path])
    }

    /// Whether a change of `path` could matter.
    pub fn cares(&self, path: &Path) -> bool {
        self.read_log.owners_of(path).next().is_some() || self.may_join(path)
    }

    /// Named manifests are built as manifests in any layout.
    fn has_folder_layout(&self) -> bool {
        self.settings.layout == Layout::Folders && matches!(self.scope, Scope::Course(_))
    }

    /// With a target, a module can only be told from others within the whole course.
    fn whole_scope(&self) -> Scope {
        match &self.scope {
            Scope::Course(_) if self.settings.needs_target() => {
                Scope::Course(vec![self.settings.root.clone()])
            }
            scope => scope.clone(),
        }
    }

    fn may_join(&self, path: &Path) -> bool {
        let name = paths::file_name(path);
        let is_scanned = || self.read_log.owners_of(paths::parent(path)).any(|owner| *owner == Owner::Scan);
        (IGNORE_FILES.contains(&&*name)
            || (!name.starts_with('.')
                && (may_be_manifest(path)
                    || self.has_folder_layout() && layout::may_be_content(path)
                    || path.is_dir())))
            && is_scanned()
    }

    /// Takes note of changed paths. Says whether there is anything to update.
    pub fn touch(&mut self, changed: &[PathBuf]) -> bool {
        let mut suspects = HashSet::new();
        for path in changed {
            let known = self
                .read_log
                .owners_of(path)
                .any(|owner| matches!(owner, Owner::Manifest(_) | Owner::Document(_)));
            if self.may_join(path) && !(known && path.is_file()) {
                self.dirty.insert(Owner::Scan);
                self.touched.push(path.clone());
            }
            suspects.extend(self.read_log.owners_of(path).cloned());
        }
        self.dirty.extend(suspects.into_iter().filter(|owner| self.read_log.is_outdated(owner)));
        !self.dirty.is_empty()
    }

    /// Looks at everything that was read. Says whether there is anything to update.
    pub fn sweep(&mut self) -> bool {
        self.dirty.extend(self.read_log.sweep());
        !self.dirty.is_empty()
    }

    pub fn folders_to_watch(&mut self) -> HashSet<PathBuf> {
        self.read_log.take_folders()
    }

    /// Whether the files last given to [`Self::configure`] have changed.
    pub fn settings_changed(&mut self) -> bool {
        self.dirty.remove(&Owner::Settings)
    }

    pub fn configure(&mut self, settings: BuildSettings, reads: Vec<Read>) {
        self.read_log.record(Owner::Settings, reads);
        if std::mem::replace(&mut self.settings, settings) != self.settings {
            self.dirty.insert(Owner::Scan);
            self.listings.clear();
            self.outline_is_dirty = true;
            self.dirty.extend(self.modules.keys().cloned().map(Owner::Module));
            self.dirty.extend(self.manifests.keys().cloned().map(Owner::Manifest));
            self.dirty.extend(self.documents.paths().cloned().map(Owner::Document));
        }
    }

    pub fn compiled(&mut self, finished: Finished) {
        if !self.documents.accept(&finished) {
            return;
        }
        let Finished { path, reads, compiled, .. } = finished;
        self.read_log.plain_folders.clear();
        let owner = Owner::Document(path.clone());
        self.read_log.record(owner.clone(), reads);
        // A file that it had not read before may have been saved during the compile.
        if self.read_log.watching && self.read_log.is_outdated(&owner) {
            return self.recompile(path);
        }
        self.documents.store(path.clone(), compiled);
        let manifests = self
            .documents
            .related(&path)
            .into_iter()
            .chain([path.clone()])
            .map(|path| Owner::Manifest(path.into()));
        let users = self
            .modules
            .iter()
            .filter(|(_, built)| built.documents.contains(&path))
            .map(|(key, _)| Owner::Module(key.clone()));
        self.dirty.extend(manifests.chain(users));
    }

    /// In place of the first [`Self::update`]: reads the manifests, and renders nothing yet.
    pub fn outline_first(&mut self) -> &Build {
        self.dirty.remove(&Owner::Scan);
        self.scan();
        self.assemble(&mut HashSet::new());
        self.outline_is_dirty = false;
        let keys = self.build.outline.listed.iter().map(|listed| &listed.key);
        let pending =
            keys.clone().filter_map(|key| Module::pending(key, &self.manifests[&key.path], &self.settings));
        (self.build.modules, self.pending) = (pending.map(Arc::new).collect(), keys.rev().cloned().collect());
        self.build.compiling = self.documents.compiling.iter().cloned().collect();
        self.build.is_partial = true;
        &self.build
    }

    /// Renders those of the pending modules that are `wanted`, or else the next `count`. Says whether any are left.
    pub fn render_some(&mut self, wanted: &HashSet<Key>, count: usize) -> bool {
        let keys = match wanted.is_empty() {
            true => self.pending.drain(self.pending.len().saturating_sub(count)..).collect(),
            false => self.pending.extract_if(.., |key| wanted.contains(key)).collect(),
        };
        self.rebuild(keys);
        !self.pending.is_empty()
    }

    pub fn update(&mut self) -> &Build {
        for _ in 0..=RETRIES {
            self.redo_dirty();
            if self.dirty.is_empty() {
                break;
            }
        }
        &self.build
    }

    fn redo_dirty(&mut self) {
        let mut stale_modules: HashSet<_> = self.pending.drain(..).collect();
        self.build.is_partial = false;
        self.read_log.plain_folders.clear();
        self.file_index.doubt();
        let mut dirty: Vec<_> = self.dirty.drain().collect();
        // Documents first, so that a manifest file sees that its document is gone.
        dirty.sort_by_key(|owner| !matches!(owner, Owner::Document(_)));
        for owner in dirty {
            match owner {
                Owner::Settings => {}
                Owner::Scan => stale_modules.extend(self.scan()),
                Owner::Module(key) => stale_modules.extend([key]),
                Owner::Manifest(path) => stale_modules.extend(self.reload(&path)),
                Owner::Document(path) if path.is_file() => self.recompile(path),
                Owner::Document(path) => {
                    self.forget_document(&path);
                    stale_modules.extend(
                        self.modules
                            .iter()
                            .filter(|(_, built)| built.documents.contains(&path))
                            .map(|(key, _)| key.clone()),
                    );
                    stale_modules.extend(self.reload(&path.into()));
                }
            }
        }
        let mut reassembled = std::mem::take(&mut self.outline_is_dirty);
        if reassembled {
            self.assemble(&mut stale_modules);
        }
        self.rebuild(std::mem::take(&mut stale_modules));
        let linked = self.linked_documents();
        if std::mem::replace(&mut self.linked, linked) != self.linked {
            reassembled = true;
            self.assemble(&mut stale_modules);
            self.rebuild(stale_modules);
        }
        // Named manifests can be listed twice, and `rebuild` replaces only one of the two.
        if reassembled || matches!(self.scope, Scope::Named(_)) {
            self.build.modules = self
                .build
                .outline
                .listed
                .iter()
                .map(|listed| self.modules[&listed.key].module.clone())
                .collect();
            let in_use: HashSet<_> = self.modules.values().flat_map(|built| &built.documents).collect();
            let unused: Vec<_> = self
                .documents
                .paths()
                .filter(|path| !in_use.contains(path) && !self.manifests.contains_key(path.as_path()))
                .cloned()
                .collect();
            unused.iter().for_each(|path| self.forget_document(path));
        }
        self.build.compiling = self.documents.compiling.iter().cloned().collect();
    }

    /// A text that cannot be built may still link to one, so then its name in the text counts.
    fn linked_documents(&self) -> FxHashSet<Arc<Path>> {
        let documents: HashSet<_> = self
            .content
            .iter()
            .map(|(path, _)| path)
            .filter(|path| self.manifests.get(*path).is_some_and(|own| own.is_document()))
            .collect();
        if documents.is_empty() {
            return Default::default();
        }
        let texts = self
            .modules
            .values()
            .map(|built| &built.module)
            .filter(|module| !documents.contains(&module.key.path));
        let used: HashSet<_> = texts
            .clone()
            .flat_map(|module| module.attached_paths().chain(module.imports.iter().map(PathBuf::as_path)))
            .collect();
        let failed = texts
            .filter(|module| module.texts.len() < module.spec.texts.len())
            .map(|module| &module.key.path);
        let unread = self
            .manifests
            .iter()
            .filter(|(_, file)| file.shape.is_empty() && (file.is_compiling || !file.problems.is_empty()));
        let raw: Vec<_> =
            failed.chain(unread.map(|(path, _)| path)).filter_map(|path| std::fs::read(path).ok()).collect();
        let raw = mdl_base::names::decode(&String::from_utf8_lossy(&raw.concat()));
        let is_linked = |path: &&Arc<Path>| {
            used.contains(&***path) || !raw.is_empty() && raw.contains(&paths::file_name(path))
        };
        documents.into_iter().filter(is_linked).cloned().collect()
    }

    fn recompile(&mut self, path: PathBuf) {
        // Left as they were, its reads would count as changed until the compile ends, and restart it.
        let owner = Owner::Document(path.clone());
        let reads = self.read_log.reads(&owner).iter().map(|read| Read::new(&read.path)).collect();
        self.read_log.record(owner, reads);
        self.documents.recompile(&path, &self.settings);
    }

    fn forget_document(&mut self, path: &Path) {
        self.documents.forget(path);
        self.read_log.forget(&Owner::Document(path.into()));
    }

    fn rebuild(&mut self, keys: HashSet<Key>) {
        let keys: Vec<_> =
            keys.into_iter().filter(|key| self.build.outline.by_key.contains_key(key)).collect();
        let batch = Batch {
            settings: &self.settings,
            boundary: &self.boundary,
            outline: &self.build.outline,
            manifests: &self.manifests,
            earlier: &self.modules,
            file_index: &self.file_index,
            generators: &self.generators,
        };
        for (mut built, reads) in batch.build_all(&keys, &mut self.documents) {
            let key = built.module.key.clone();
            // A file's new text must not be shown or pushed with the front matter that it had before.
            let manifest = Owner::Manifest(key.path.clone());
            let is_newer =
                |read: &Read| self.read_log.reads(&manifest).iter().any(|old| old.contradicts(read));
            if reads.iter().any(is_newer) {
                self.dirty.extend([manifest, Owner::Module(key.clone())]);
                if self.modules.contains_key(&key) {
                    continue;
                }
                let unread = Module::unread(&key, &self.manifests[&key.path], &self.settings);
                built.module = Arc::new(unread.expect("it has just been built"));
            }
            self.read_log.record(Owner::Module(key.clone()), reads);
            if let Some(slot) = self.build.modules.get_mut(self.build.outline.by_key[&key]) {
                *slot = built.module.clone();
            }
            self.modules.insert(key, built);
        }
    }
}
