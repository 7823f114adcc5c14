//! Keeps a build up to date: marks what a change makes dirty, and redoes only that.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use super::documents::Documents;
use super::ledger::{Ledger, Owner};
use super::outline::{self, Units};
use super::unit::{Step, Unit};
use super::workshop::{Built, Workshop};
use super::{Build, Key, Module, Scope};
use crate::config::BuildSettings;
use crate::course::{IGNORE_FILES, discover, may_be_manifest};
use crate::diagnostic::Diagnostic;
use crate::disk::{Loader, Read, paths};
use crate::render::typst::{Finished, Pool};

pub struct Builder {
    settings: BuildSettings,
    scope: Scope,
    boundary: PathBuf,
    /// Named manifests need the rest of the course only if they link to it.
    scans: bool,
    found: Vec<Arc<Path>>,
    /// Other courses inside this one's folder.
    strangers: Vec<PathBuf>,
    units: Units,
    modules: HashMap<Key, Built>,
    documents: Documents,
    ledger: Ledger,
    dirty: HashSet<Owner>,
    outline_is_dirty: bool,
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
        builder.ledger.watching = true;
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
            found: Vec::new(),
            strangers: Vec::new(),
            units: Units::new(),
            modules: HashMap::new(),
            documents: Documents::new(pool),
            ledger: Ledger::default(),
            dirty: HashSet::from([Owner::Scan]),
            outline_is_dirty: true,
            build: Build::default(),
        }
    }

    pub fn build(&self) -> &Build {
        &self.build
    }

    /// Every path that went into a module, missing ones too.
    pub fn paths_read<'a>(&'a self, module: &'a Module) -> impl Iterator<Item = &'a Path> {
        let reads = self.ledger.reads(&Owner::Module(module.key.clone())).iter().map(|read| &*read.path);
        reads.chain(module.imports.iter().map(PathBuf::as_path)).chain([&*module.key.path])
    }

    /// Whether a change of `path` could matter.
    pub fn cares(&self, path: &Path) -> bool {
        self.ledger.owners_of(path).next().is_some() || self.may_join(path)
    }

    fn may_join(&self, path: &Path) -> bool {
        let name = paths::file_name(path);
        let is_scanned = || self.ledger.owners_of(paths::parent(path)).any(|owner| *owner == Owner::Scan);
        (IGNORE_FILES.contains(&&*name)
            || (!name.starts_with('.') && (may_be_manifest(path) || path.is_dir())))
            && is_scanned()
    }

    /// Takes note of changed paths. Says whether there is anything to update.
    pub fn touch(&mut self, changed: &[PathBuf]) -> bool {
        let mut suspects = HashSet::new();
        for path in changed {
            let known =
                self.ledger.owners_of(path).any(|owner| matches!(owner, Owner::Unit(_) | Owner::Document(_)));
            if self.may_join(path) && !(known && path.is_file()) {
                self.dirty.insert(Owner::Scan);
            }
            suspects.extend(self.ledger.owners_of(path).cloned());
        }
        self.dirty.extend(suspects.into_iter().filter(|owner| self.ledger.is_outdated(owner)));
        !self.dirty.is_empty()
    }

    /// Looks at everything that was read. Says whether there is anything to update.
    pub fn sweep(&mut self) -> bool {
        self.dirty.extend(self.ledger.sweep());
        !self.dirty.is_empty()
    }

    pub fn folders_to_watch(&mut self) -> HashSet<PathBuf> {
        self.ledger.take_folders()
    }

    /// Whether the files last given to [`Self::configure`] have changed.
    pub fn settings_changed(&mut self) -> bool {
        self.dirty.remove(&Owner::Settings)
    }

    pub fn configure(&mut self, settings: BuildSettings, reads: Vec<Read>) {
        self.ledger.record(Owner::Settings, reads);
        if std::mem::replace(&mut self.settings, settings) != self.settings {
            self.dirty.extend(self.modules.keys().cloned().map(Owner::Module));
            self.dirty.extend(self.documents.paths().cloned().map(Owner::Document));
        }
    }

    pub fn compiled(&mut self, finished: Finished) {
        if !self.documents.accept(&finished) {
            return;
        }
        let Finished { path, reads, compiled, .. } = finished;
        self.ledger.plain_folders.clear();
        let owner = Owner::Document(path.clone());
        self.ledger.record(owner.clone(), reads);
        // A file that it had not read before may have been saved during the compile.
        if self.ledger.watching && self.ledger.is_outdated(&owner) {
            return self.recompile(path);
        }
        self.documents.store(path.clone(), compiled);
        let units = self
            .documents
            .related(&path)
            .into_iter()
            .chain([path.clone()])
            .map(|path| Owner::Unit(path.into()));
        let users = self
            .modules
            .iter()
            .filter(|(_, built)| built.documents.contains(&path))
            .map(|(key, _)| Owner::Module(key.clone()));
        self.dirty.extend(units.chain(users));
    }

    pub fn update(&mut self) -> &Build {
        let mut stale_modules = HashSet::new();
        self.ledger.plain_folders.clear();
        let mut dirty: Vec<_> = self.dirty.drain().collect();
        // Documents first, so that a unit sees that its document is gone.
        dirty.sort_by_key(|owner| !matches!(owner, Owner::Document(_)));
        for owner in dirty {
            match owner {
                Owner::Settings => {}
                Owner::Scan => self.scan(),
                Owner::Module(key) => stale_modules.extend([key]),
                Owner::Unit(path) => stale_modules.extend(self.reload(&path)),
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
        let reassembled = std::mem::take(&mut self.outline_is_dirty);
        if reassembled {
            self.assemble(&mut stale_modules);
        }
        self.rebuild(stale_modules);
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
                .filter(|path| !in_use.contains(path) && !self.units.contains_key(path.as_path()))
                .cloned()
                .collect();
            unused.iter().for_each(|path| self.forget_document(path));
        }
        self.build.compiling = self.documents.compiling.iter().cloned().collect();
        &self.build
    }

    fn recompile(&mut self, path: PathBuf) {
        // Left as they were, its reads would count as changed until the compile ends, and restart it.
        let owner = Owner::Document(path.clone());
        let reads = self.ledger.reads(&owner).iter().map(|read| Read::new(&read.path)).collect();
        self.ledger.record(owner, reads);
        self.documents.recompile(&path, &self.settings);
    }

    fn forget_document(&mut self, path: &Path) {
        self.documents.forget(path);
        self.ledger.forget(&Owner::Document(path.into()));
    }

    fn scan(&mut self) {
        let (Scope::Course(chosen) | Scope::Named(chosen)) = &self.scope;
        // A folder that is asked for by name counts even if it is hidden or ignored.
        let mut folders: Vec<_> = chosen
            .iter()
            .map(|path| paths::real(&paths::absolute(path)))
            .filter(|path| path.is_dir())
            .collect();
        folders.insert(0, self.settings.root.clone());
        let (mut files, mut reads, mut strangers) = (Vec::new(), Vec::<Read>::new(), Vec::new());
        for folder in folders.iter().filter(|_| self.scans) {
            if reads.iter().all(|read| read.path != *folder) {
                let found = discover(folder);
                files.extend(found.files.into_iter().map(Arc::from));
                reads.extend(found.reads);
                strangers.extend(
                    found
                        .courses
                        .into_iter()
                        .filter(|course| folders[1..].iter().any(|asked| course.starts_with(asked))),
                );
            }
        }
        self.ledger.record(Owner::Scan, reads);
        self.outline_is_dirty |= files != self.found || strangers != self.strangers;
        (self.found, self.strangers) = (files, strangers);
    }

    fn load(&mut self, path: &Arc<Path>) -> Option<Unit> {
        let mut loader = Loader::default();
        let unit = Unit::load(path, self.units.get(path), &mut self.documents, &self.settings, &mut loader);
        self.ledger.record(Owner::Unit(path.clone()), loader.reads);
        self.units.insert(path.clone(), unit)
    }

    /// Reads a known manifest again, and gives its modules.
    fn reload(&mut self, path: &Arc<Path>) -> Vec<Key> {
        if !self.units.contains_key(path) {
            return Vec::new();
        }
        let before = self.load(path);
        let unit = &self.units[path];
        self.outline_is_dirty |= before.is_none_or(|before| !before.fits_like(unit));
        unit.manifest
            .iter()
            .flat_map(|manifest| manifest.specs())
            .map(|spec| Key { path: path.clone(), inline: spec.inline.clone() })
            .collect()
    }

    fn assemble(&mut self, stale_modules: &mut HashSet<Key>) {
        let mut queue = [self.found.clone(), outline::named_files(&self.scope)].concat();
        let mut reached = HashSet::new();
        while let Some(path) = queue.pop() {
            if reached.insert(path.clone()) {
                if !self.units.contains_key(&path) {
                    self.load(&path);
                }
                queue.extend(self.units[&path].shape.iter().filter_map(|step| {
                    if let Step::File { path, .. } = step { Some(path.clone()) } else { None }
                }));
            }
        }
        for (path, _) in self.units.extract_if(|path, _| !reached.contains(path)) {
            self.ledger.forget(&Owner::Unit(path));
        }
        let mut outline = outline::assemble(&self.settings.root, &self.scope, &self.found, &self.units);
        outline.problems.extend(self.strangers.iter().map(|dir| {
            Diagnostic::warning(format!("`{}` is a course of its own, and is left out", paths::show(dir)))
                .hint("name that folder, or run mdl in it")
        }));
        for (key, _) in self.modules.extract_if(|key, _| !outline.by_key.contains_key(key)) {
            self.ledger.forget(&Owner::Module(key));
        }
        let links_hold = |built: &Built| {
            built.lookups.iter().all(|(path, address)| outline.links.get(path) == address.as_ref())
        };
        stale_modules.extend(
            outline.by_key.keys().filter(|key| !self.modules.get(key).is_some_and(links_hold)).cloned(),
        );
        self.build.modules.clear();
        self.build.outline = Arc::new(outline);
    }

    fn rebuild(&mut self, keys: HashSet<Key>) {
        let keys: Vec<_> =
            keys.into_iter().filter(|key| self.build.outline.by_key.contains_key(key)).collect();
        let workshop = Workshop {
            settings: &self.settings,
            boundary: &self.boundary,
            outline: &self.build.outline,
            units: &self.units,
            earlier: &self.modules,
        };
        for (built, reads) in workshop.build_all(&keys, &mut self.documents) {
            let key = built.module.key.clone();
            self.ledger.record(Owner::Module(key.clone()), reads);
            if let Some(slot) = self.build.modules.get_mut(self.build.outline.by_key[&key]) {
                *slot = built.module.clone();
            }
            self.modules.insert(key, built);
        }
    }
}
