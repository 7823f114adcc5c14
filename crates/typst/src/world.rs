//! What Typst sees of the machine: files, packages, fonts and the date.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, OnceLock};

use base64::prelude::*;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{Loader, Read};
use mdl_base::paths;
use mdl_content::render::conflict_markers;
use mdl_content::render::typst::{Job, Message};
use typst::diag::{FileError, FileResult};
use typst::foundations::{Bytes, Datetime, Duration};
use typst::syntax::{FileId, RootedPath, Source, VirtualPath, VirtualRoot};
use typst::text::{Font, FontBook};
use typst::utils::LazyHash;
use typst::{Feature, Library, LibraryExt};
use typst_kit::datetime::Time;
use typst_kit::files::{FileLoader, FileStore, FsRoot};
use typst_kit::fonts::{self, FontStore};

use super::packages::Packages;
use super::send;
use super::{fallback, hidden};

/// A store forgets sources that its last compile did not use, so each recent document has its own.
const KEPT_DOCUMENTS: usize = 8;

static LIBRARY: LazyLock<LazyHash<Library>> = LazyLock::new(|| {
    let mut library = Library::builder().with_features([Feature::Html].into_iter().collect()).build();
    fallback::register(&mut library.rules);
    library.styles.push(hidden::unlisted_headings());
    LazyHash::new(library)
});

/// Text, maths and code never ask for fonts; drawings do.
static FONTS: OnceLock<FontStore> = OnceLock::new();

/// The worlds of recent documents, the latest last.
#[derive(Default)]
pub struct Worlds(Vec<World>);

impl Worlds {
    pub fn for_job(&mut self, job: &Job, root: &Path) -> &World {
        let known = self
            .0
            .iter()
            .position(|world| world.path == job.path && world.files.loader().root.path() == root);
        let mut world = known.map_or_else(|| World::new(job, root), |index| self.0.remove(index));
        world.files.reset();
        world.files.loader_mut().packages = Packages::new(job);
        let decoded = |(path, content): &(PathBuf, String)| {
            Some((id_of(root, path)?, Bytes::new(BASE64_STANDARD.decode(content).ok()?)))
        };
        world.files.loader_mut().given = job.given.iter().filter_map(decoded).collect();
        world.time.reset();
        self.0.drain(..self.0.len().saturating_sub(KEPT_DOCUMENTS - 1));
        self.0.push(world);
        self.0.last().expect("it was just pushed")
    }
}

fn id_of(root: &Path, path: &Path) -> Option<FileId> {
    let inside = VirtualPath::virtualize(root, path)
        .or_else(|_| VirtualPath::virtualize(&paths::real(root), &paths::real(path)));
    Some(RootedPath::new(VirtualRoot::Project, inside.ok()?).intern())
}

pub struct World {
    pub path: PathBuf,
    /// `None` if the document lies outside its root.
    pub main: Option<FileId>,
    files: FileStore<Files>,
    font_paths: Vec<PathBuf>,
    time: Time,
}

impl World {
    fn new(job: &Job, root: &Path) -> Self {
        let files = Files {
            root: FsRoot::new(root.into()),
            packages: Packages::new(job),
            given: HashMap::new(),
            seen: Mutex::default(),
        };
        Self {
            path: job.path.clone(),
            main: id_of(root, &job.path),
            files: FileStore::new(files),
            font_paths: job.font_paths.clone(),
            time: Time::system(),
        }
    }

    pub fn root(&self) -> &Path {
        self.files.loader().root.path()
    }

    pub fn path_of(&self, id: FileId) -> Option<PathBuf> {
        self.files.loader().locate(id, &mut Loader::default()).ok()
    }

    /// Takes the course files read since the last call, and the problems with how they were saved or merged.
    pub fn take_seen(&self) -> (Vec<PathBuf>, Vec<Diagnostic>) {
        self.files.loader().seen.lock().map(|mut seen| std::mem::take(&mut *seen)).unwrap_or_default()
    }

    /// The Typst files of the course that have been read since the last [`Self::take_seen`].
    pub fn own_sources(&self) -> Vec<FileId> {
        let seen = self.files.loader().seen.lock().map(|seen| seen.0.clone()).unwrap_or_default();
        let inside = seen
            .iter()
            .filter(|path| paths::extension(path) == "typ")
            .filter_map(|path| VirtualPath::virtualize(self.root(), path).ok());
        inside.map(|path| RootedPath::new(VirtualRoot::Project, path).intern()).collect()
    }

    fn fonts(&self) -> &FontStore {
        FONTS.get_or_init(|| {
            let mut store = FontStore::new();
            self.font_paths.iter().for_each(|dir| store.extend(fonts::scan(dir)));
            store.extend(fonts::system());
            store.extend(fonts::embedded());
            store
        })
    }
}

impl typst::World for World {
    fn library(&self) -> &LazyHash<Library> {
        &LIBRARY
    }

    fn book(&self) -> &LazyHash<FontBook> {
        self.fonts().book()
    }

    fn main(&self) -> FileId {
        self.main.expect("a document outside its root is not compiled")
    }

    fn source(&self, id: FileId) -> FileResult<Source> {
        self.files.source(id)
    }

    fn file(&self, id: FileId) -> FileResult<Bytes> {
        self.files.file(id)
    }

    fn font(&self, index: usize) -> Option<Font> {
        self.fonts().font(index)
    }

    fn today(&self, offset: Option<Duration>) -> Option<Datetime> {
        self.time.today(offset)
    }
}

struct Files {
    root: FsRoot,
    packages: Packages,
    given: HashMap<FileId, Bytes>,
    seen: Mutex<(Vec<PathBuf>, Vec<Diagnostic>)>,
}

impl Files {
    fn locate(&self, id: FileId, loader: &mut Loader) -> FileResult<PathBuf> {
        match id.root() {
            VirtualRoot::Project => Ok(loader.locate(self.root.path(), id.vpath().get_without_slash())),
            VirtualRoot::Package(spec) => self.packages.obtain(spec)?.resolve(id.vpath()),
        }
    }
}

impl FileLoader for Files {
    fn load(&self, id: FileId) -> FileResult<Bytes> {
        if let Some(given) = self.given.get(&id) {
            return Ok(given.clone());
        }
        let mut loader = Loader::default();
        let path = self.locate(id, &mut loader)?;
        let mut conflict = None;
        let loaded = if paths::extension(&path) == "typ" {
            loader.text(&path).map(|text| {
                conflict = conflict_markers::refuse(&path, &text).err();
                Bytes::from_string(text)
            })
        } else {
            loader.bytes(&path, u64::MAX).map(Bytes::new)
        };
        // A published package never changes, but one's own `@local` package does.
        let published = matches!(id.root(), VirtualRoot::Package(spec) if spec.namespace == "preview");
        if !published {
            loader.reads.into_iter().map(|read: Read| Message::Read(read)).for_each(|message| send(&message));
        }
        if let (VirtualRoot::Project, Ok(mut seen)) = (id.root(), self.seen.lock()) {
            seen.0.push(path);
            seen.1.extend(loader.warnings.into_iter().chain(conflict));
        }
        loaded.map_err(|error| {
            let hint = error
                .hint
                .filter(|hint| hint.ends_with('?') || hint.contains("git lfs"))
                .map(|hint| format!("; {hint}"));
            FileError::Other(Some((error.message + &hint.unwrap_or_default()).into()))
        })
    }
}
