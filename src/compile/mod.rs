//! Builds modules, records what each read, and rebuilds only those that a change affects.

pub mod accessibility;
mod audiences;
pub mod audit;
mod batch;
mod builder;
mod checks;
mod documents;
pub mod external_links;
mod folders;
mod included;
pub mod left_out;
mod link_names;
mod manifest_file;
mod module;
mod outline;
mod pdf;
mod private_notes;
pub mod quizzes;
mod read_log;
mod relations;
mod revealed;
mod suspects;
pub mod term;

use std::collections::HashSet;
use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use builder::Builder;
use mdl_base::config::BuildSettings;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk;
use mdl_base::paths;
use mdl_content::audience::{Audience, Reason};
pub use module::Module;
pub use outline::{Listed, Outline};

/// Which modules to build.
#[derive(Debug, Clone)]
pub enum Scope {
    /// The course's modules that lie in, are listed by, or are made of one of these paths; each once.
    Course(Vec<PathBuf>),
    /// These manifests and their children, in the order and spelling given, as often as they are reached.
    Named(Vec<PathBuf>),
}

/// Tells a module from the others for as long as its manifest stays where it is.
#[derive(Debug, Clone, Eq)]
pub struct Key {
    pub path: Arc<Path>,
    /// Empty for the manifest's own module, else such as `children[2]`.
    pub inline: String,
}

// A build spells each path in one way, and bytes compare and hash several times as fast as paths.
impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        (Arc::ptr_eq(&self.path, &other.path) || self.path.as_os_str() == other.path.as_os_str())
            && self.inline.len() == other.inline.len()
            && (self.inline.is_empty() || self.inline == other.inline)
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.path.as_os_str(), &self.inline).hash(state);
    }
}

impl Key {
    /// A short form for URLs and HTML ids.
    pub fn id(&self) -> String {
        format!("{:012x}", disk::hash(self) >> 16)
    }

    pub fn label(&self) -> String {
        label(&paths::show(&self.path), &self.inline)
    }
}

fn label(path: &str, inline: &str) -> String {
    if inline.is_empty() { path.into() } else { format!("{path}:{inline}") }
}

/// The course at one moment. The preview and the push both take it from here.
#[derive(Clone, Default)]
pub struct Build {
    pub outline: Arc<Outline>,
    /// In the outline's order.
    pub modules: Vec<Arc<Module>>,
    /// The Typst documents that are being compiled. Their modules are out of date or still missing.
    pub compiling: Vec<PathBuf>,
    /// Whether some modules have yet to be rendered. Only the preview ever gets such a build.
    pub is_partial: bool,
    /// A course with a target is always built whole. These are the modules that were asked for, if not all.
    chosen: Option<Arc<[usize]>>,
}

/// A module with its place in the course.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    pub listed: &'a Listed,
    pub module: &'a Module,
    pub build: &'a Build,
}

impl Build {
    /// Builds the part of a course that `paths` stand for, once.
    pub fn of(settings: &BuildSettings, paths: &[PathBuf]) -> Self {
        let mut build = Builder::finished(settings.clone(), Scope::Course(paths.to_vec())).build().clone();
        let paths: Vec<_> = paths.iter().map(|path| paths::real(&paths::absolute(path))).collect();
        if settings.needs_target() && !paths.contains(&settings.root) {
            let is_chosen = |&index: &usize| {
                let item = build.item(index);
                let listers = item
                    .parents()
                    .filter(|parent| parent.module.manifest.has_children)
                    .map(|parent| &*parent.module.key.path);
                let mut files = item.module.written_in().chain(item.module.attached_paths()).chain(listers);
                paths.iter().any(|path| item.module.key.path.starts_with(path))
                    || files.any(|file| paths.contains(&paths::real(file)))
            };
            build.chosen = Some((0..build.modules.len()).filter(is_chosen).collect());
        }
        build
    }

    pub fn item(&self, index: usize) -> Placed<'_> {
        Placed { listed: &self.outline.listed[index], module: &self.modules[index], build: self }
    }

    /// Those that were asked for.
    pub fn items(&self) -> impl Iterator<Item = Placed<'_>> {
        let count = self.chosen.as_ref().map_or(self.modules.len(), |chosen| chosen.len());
        (0..count).map(|number| self.item(self.chosen.as_ref().map_or(number, |chosen| chosen[number])))
    }

    pub fn is_whole(&self) -> bool {
        self.chosen.is_none()
    }

    pub fn at_address(&self, address: &mdl_core::Address) -> Option<Placed<'_>> {
        self.outline.by_address.get(&address.preview_path()).map(|&index| self.item(index))
    }

    pub fn all_items(&self) -> impl Iterator<Item = Placed<'_>> {
        (0..self.modules.len()).map(|index| self.item(index))
    }

    pub fn find(&self, key: &Key) -> Option<Placed<'_>> {
        self.outline.by_key.get(key).map(|&index| self.item(index))
    }

    /// The module with this [`Key::id`].
    pub fn with_id(&self, id: &str) -> Option<Placed<'_>> {
        let by_id = self
            .outline
            .by_id
            .get_or_init(|| self.outline.by_key.iter().map(|(key, &index)| (key.id(), index)).collect());
        by_id.get(id).map(|&index| self.item(index))
    }

    /// Every problem in the course, each once.
    pub fn diagnostics(&self) -> Vec<&Diagnostic> {
        let mut seen = HashSet::new();
        let all = self.outline.problems.iter().chain(self.items().flat_map(Placed::diagnostics));
        all.filter(|diagnostic| seen.insert(*diagnostic)).collect()
    }

    /// The modules that are new or different since `earlier`.
    pub fn changed_since<'a>(&'a self, earlier: &'a Self) -> impl Iterator<Item = Placed<'a>> {
        // Where the next module was, if it follows the same one as before.
        let mut next = 0;
        self.all_items().filter(move |item| {
            let is_next =
                earlier.modules.get(next).is_some_and(|module| std::ptr::eq(&**module, item.module));
            let before =
                if is_next { Some(next) } else { earlier.outline.by_key.get(&item.module.key).copied() };
            next = before.map_or(next, |before| before + 1);
            !is_next && before.is_none_or(|before| earlier.modules[before].version != item.module.version)
        })
    }

    pub fn is_compiling(&self, module: &Module) -> bool {
        module.awaits_link
            || !self.compiling.is_empty()
                && module
                    .written_in()
                    .chain(module.pdf.iter().map(|pdf| &*pdf.source))
                    .any(|source| self.compiling.iter().any(|path| path == source))
    }
}

impl<'a> Placed<'a> {
    /// What it stands in, from the inside out.
    pub fn parents(self) -> impl Iterator<Item = Self> {
        let parent = |item: &Self| item.listed.parent.map(|index| item.build.item(index));
        std::iter::successors(parent(&self), parent)
    }

    /// A key of an index that fails to hide or restrict holds all that it was meant for.
    pub fn diagnostics(self) -> impl Iterator<Item = &'a Diagnostic> {
        let around = self.parents().flat_map(|parent| &parent.module.spec.diagnostics);
        self.listed.clash.iter().chain(&self.module.diagnostics).chain(around.filter(|own| own.is_leak()))
    }

    /// Why it is not simply for students.
    pub fn reason(self) -> Option<&'a Reason> {
        self.listed.reason.as_ref().or(self.module.spec.wishes.reason.as_ref())
    }

    pub fn audience(self) -> Audience {
        self.reason().map_or(Audience::Students, Reason::audience)
    }

    /// Whether it is previewed and never pushed.
    pub fn is_draft(self) -> bool {
        self.module.spec.draft || self.audience() == Audience::Teachers
    }

    /// Its `visible`. It is `false` too where something hides it that it does not stand in in Moodle.
    pub fn visible(self) -> Option<bool> {
        let is_hidden = match self.reason().filter(|_| self.audience() == Audience::Hidden) {
            Some(Reason::In(index, _)) => {
                !self.parents().any(|parent| parent.module.key.path.ends_with(index))
            }
            reason => reason.is_some(),
        };
        if is_hidden { Some(false) } else { self.module.spec.visible }
    }

    /// Whether it is meant for Moodle and fit to go there, but has no id yet.
    pub fn is_new(self) -> bool {
        self.module.spec.id.is_none() && !self.is_draft() && self.error().is_none()
    }

    pub fn error(self) -> Option<&'a Diagnostic> {
        self.diagnostics().find(|diagnostic| diagnostic.is_error())
    }
}
