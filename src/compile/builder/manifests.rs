//! Finds the course's files, loads their manifests, and assembles the outline from them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::config::Layout;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{Loader, Read};
use mdl_base::paths;
use mdl_content::source::layout::{self, LeftOut, Role};
use mdl_content::source::{Found, Generators, IGNORE_FILES, Order, Release, discover, discover_again};
use mdl_core::Kind;
use rustc_hash::FxHashSet;

use super::Builder;
use crate::compile::batch::{Built, on_every_core};
use crate::compile::folders::{self, Containers};
use crate::compile::manifest_file::{ManifestFile, OutlineEntry};
use crate::compile::read_log::Owner;
use crate::compile::{Key, Scope};
use crate::compile::{audiences, outline};

impl Builder {
    /// Gives the modules that are now to be read in another way.
    pub(super) fn scan(&mut self) -> Vec<Key> {
        let mut stale_modules = Vec::new();
        let (Scope::Course(chosen) | Scope::Named(chosen)) = self.whole_scope();
        let (mut content, mut left_out) = (Vec::new(), Vec::new());
        // A folder that is asked for by name counts even if it is hidden or ignored.
        let mut folders: Vec<_> = chosen
            .iter()
            .map(|path| paths::real(&paths::absolute(path)))
            .filter(|path| path.is_dir())
            .collect();
        folders.insert(0, self.settings.root.clone());
        let (mut files, mut reads, mut warnings) = (Vec::new(), Vec::<Read>::new(), Vec::new());
        let (mut earlier, touched) = (std::mem::take(&mut self.listings), std::mem::take(&mut self.touched));
        let layout = if self.has_folder_layout() { Layout::Folders } else { Layout::Manifests };
        let scans = self.scans;
        for folder in folders.iter().filter(|_| scans) {
            if reads.iter().all(|read| read.path != *folder) {
                let found = match earlier.remove(folder) {
                    Some(earlier) => discover_again(folder, layout, earlier, &touched),
                    None => discover(folder, layout),
                };
                if layout == Layout::Folders {
                    left_out.clone_from(&found.left_out);
                    let mut own = found.files.clone();
                    own.retain(|path| self.settings.notebooks_are_pages || !paths::is_r_markdown(path));
                    let mut arranged = layout::arrange(folder, &own, &mut left_out);
                    reads.extend(self.read_private(&found, &own, &left_out, &mut stale_modules));
                    self.generators.order.sort(folder, &mut arranged);
                    content.extend(arranged);
                } else {
                    files.extend(found.files.iter().cloned());
                }
                reads.extend(found.reads.iter().cloned());
                let is_asked_for =
                    |course: &&PathBuf| folders[1..].iter().any(|asked| course.starts_with(asked));
                warnings.extend(found.courses.iter().filter(is_asked_for).map(|dir| {
                    Diagnostic::warning(format!(
                        "`{}` is a course of its own, and is left out",
                        paths::show(dir)
                    ))
                    .hint("name that folder, or run mdl in it")
                }));
                warnings.extend(found.misread.iter().map(|list| {
                    Diagnostic::warning(format!(
                        "`{}` may not leave out all that it names",
                        paths::show(list)
                    ))
                    .hint("save it as UTF-8, with Unix or Windows line ends")
                }));
                self.listings.insert(folder.clone(), found);
            }
        }
        self.read_log.record(Owner::Scan, reads);
        self.outline_is_dirty |= files != self.found
            || warnings != self.scan_warnings
            || content != self.content
            || left_out != self.left_out;
        (self.found, self.scan_warnings, self.content, self.left_out) = (files, warnings, content, left_out);
        stale_modules
    }

    /// Reads the private notes and the settings of site generators, which say what else is private. Gives what it read.
    fn read_private(
        &mut self,
        found: &Found,
        files: &[Arc<Path>],
        left_out: &[LeftOut],
        stale_modules: &mut Vec<Key>,
    ) -> Vec<Read> {
        let mut loader = Loader::default();
        let lists = found.reads.iter().map(|read| &*read.path);
        let mut generators = Generators::load(
            &self.settings.root,
            &self.boundary,
            files.iter().map(|file| &**file),
            lists.filter(|path| path.ends_with(IGNORE_FILES[1]) && path.is_file()),
            &mut loader,
        );
        generators.hides_solutions = Release::by_default(&self.settings) != Release::Shown;
        if self.settings.follows_navigation {
            generators.order = Order::read(&self.settings.root, &mut loader);
        }
        let retitled = |path: &Path| generators.order.title(path) != self.generators.order.title(path);
        self.manifests.retain(|path, _| !retitled(path));
        let notes = self.notes.update(files, left_out, &mut loader.reads);
        if generators != self.generators {
            stale_modules.extend(self.modules.keys().cloned());
        }
        self.outline_is_dirty |= generators != self.generators || notes != self.notes;
        (self.generators, self.notes) = (generators, notes);
        loader.reads
    }

    fn load(&mut self, path: &Arc<Path>, role: Option<Role>) -> Option<ManifestFile> {
        let mut loader = Loader::default();
        let manifest_file = ManifestFile::load(
            path,
            role,
            self.generators.order.title(path),
            self.manifests.get(path).filter(|earlier| earlier.role == role),
            Some(&mut self.documents),
            &self.settings,
            &mut loader,
        );
        self.read_log.record(Owner::Manifest(path.clone()), loader.reads);
        self.manifests.insert(path.clone(), manifest_file)
    }

    /// Reads a known manifest again, and gives its modules.
    pub(super) fn reload(&mut self, path: &Arc<Path>) -> Vec<Key> {
        if !self.manifests.contains_key(path) {
            return Vec::new();
        }
        let before = self.load(path, self.manifests[path].role);
        self.outline_is_dirty |= before.is_none_or(|before| !before.has_same_outline(&self.manifests[path]));
        self.keys(path)
    }

    fn keys(&self, path: &Arc<Path>) -> Vec<Key> {
        let specs = self.manifests[path].manifest.iter().flat_map(|manifest| manifest.specs());
        specs.map(|spec| Key { path: path.clone(), inline: spec.inline.clone() }).collect()
    }

    /// Reads the files that the scan has newly found, but for Typst's, on every core.
    fn load_new(&mut self) {
        let all = self
            .content
            .iter()
            .map(|(path, role)| (path, Some(*role)))
            .chain(self.found.iter().map(|path| (path, None)));
        let new: Vec<_> = all
            .filter(|(path, _)| !self.manifests.contains_key(*path) && paths::extension(path) != "typ")
            .collect();
        let (settings, order) = (&self.settings, &self.generators.order);
        let loaded = on_every_core(&new, |&(path, role)| {
            let mut loader = Loader::default();
            (
                path.clone(),
                ManifestFile::load(path, role, order.title(path), None, None, settings, &mut loader),
                loader.reads,
            )
        });
        for (path, file, reads) in loaded {
            self.read_log.record(Owner::Manifest(path.clone()), reads);
            self.manifests.insert(path, file);
        }
    }

    /// Reads the file unless it is known in that role.
    fn load_as(&mut self, path: &Arc<Path>, role: Option<Role>, stale_modules: &mut HashSet<Key>) {
        if self.manifests.get(path).is_none_or(|known| known.role != role) && self.load(path, role).is_some()
        {
            stale_modules.extend(self.keys(path));
        }
    }

    pub(super) fn assemble(&mut self, stale_modules: &mut HashSet<Key>) {
        let (scope, content) = (self.whole_scope(), self.content.clone());
        let mut containers = Containers::default();
        self.load_new();
        for &(ref path, role) in &content {
            let is_in_book = containers.enter(path, role).is_some_and(|(_, kind)| kind == Kind::BOOK);
            self.load_as(path, Some(if is_in_book { Role::Chapter } else { role }), stale_modules);
            if role.is_index() {
                containers.note(path, role, &self.manifests[path]);
            }
        }
        let mut queue = [self.found.clone(), outline::named_files(&scope)].concat();
        if !queue.is_empty() || self.manifests.len() > content.len() {
            let mut reached: FxHashSet<_> = content.into_iter().map(|(path, _)| path).collect();
            while let Some(path) = queue.pop() {
                if reached.insert(path.clone()) {
                    self.load_as(&path, None, stale_modules);
                    queue.extend(self.manifests[&path].shape.iter().filter_map(|entry| {
                        if let OutlineEntry::File { path, .. } = entry { Some(path.clone()) } else { None }
                    }));
                }
            }
            for (path, _) in self.manifests.extract_if(|path, _| !reached.contains(path)) {
                self.read_log.forget(&Owner::Manifest(path));
            }
        }
        let mut outline = if self.has_folder_layout() {
            let folder = audiences::Folder {
                root: &self.settings.root,
                boundary: &self.boundary,
                content: &self.content,
                manifests: &self.manifests,
                generators: &self.generators,
                notes: &self.notes,
            };
            let verdicts = folder.verdicts();
            let (mut content, warnings) = (
                folders::content(
                    &self.content,
                    &self.manifests,
                    &self.linked,
                    &verdicts,
                    !self.settings.term.grades.is_empty(),
                ),
                folder.warnings(&verdicts),
            );
            content.left_out.extend(self.left_out.iter().cloned());
            let mut outline = outline::of_folders(&self.settings, &content, &self.manifests, verdicts);
            outline.problems.extend(warnings);
            outline.problems.extend(folder.namesakes(&outline));
            outline
        } else {
            outline::assemble(&self.settings, &scope, &self.found, &self.manifests)
        };
        outline.problems.extend(self.scan_warnings.iter().cloned());
        for (key, _) in self.modules.extract_if(|key, _| !outline.by_key.contains_key(key)) {
            self.read_log.forget(&Owner::Module(key));
        }
        let links_hold = |built: &Built| {
            built.lookups.iter().all(|(path, address)| outline.links.get(path) == address.as_ref())
                && built.verdicts.iter().all(|(path, verdict)| outline.verdicts.of(path) == verdict.as_ref())
        };
        stale_modules.extend(
            outline.by_key.keys().filter(|key| !self.modules.get(key).is_some_and(links_hold)).cloned(),
        );
        self.build.modules.clear();
        self.build.outline = Arc::new(outline);
    }
}
