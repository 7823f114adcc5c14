//! Builds a batch of modules, on every core if there are many.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::config::BuildSettings;
use mdl_base::disk::{FileIndex, Loader, Read};
use mdl_base::paths;
use mdl_content::audience::Reason;
use mdl_content::render::{Linked, Trace};
use mdl_content::source::Generators;
use rustc_hash::FxHashMap;

use super::documents::Documents;
use super::module::Surroundings;
use super::outline::ManifestFiles;
use super::{Key, Module, Outline};

/// For fewer modules, starting a thread takes longer than it saves.
const FEWEST_FOR_A_THREAD: usize = 16;
/// Workers get the main thread's stack size, so that a deeply nested text builds on either.
const STACK_BYTES: usize = 8 << 20;

pub struct Built {
    pub module: Arc<Module>,
    pub lookups: Vec<(PathBuf, Option<Linked>)>,
    pub verdicts: Vec<(PathBuf, Option<Reason>)>,
    pub documents: Vec<PathBuf>,
}

#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub settings: &'a BuildSettings,
    pub boundary: &'a Path,
    pub outline: &'a Outline,
    pub manifests: &'a ManifestFiles,
    pub earlier: &'a FxHashMap<Key, Built>,
    pub file_index: &'a FileIndex,
    pub generators: &'a Generators,
}

impl Batch<'_> {
    /// Gives each module with what it read, in no order.
    pub fn build_all(self, keys: &[Key], documents: &mut Documents) -> Vec<(Built, Vec<Read>)> {
        let (own, shared): (Vec<_>, Vec<_>) = keys.iter().partition(|key| self.has_typst(key));
        let mut built: Vec<_> = own.iter().map(|key| self.build(key, Some(documents))).collect();
        built.extend(on_every_core(&shared, |key| self.build(key, None)));
        built
    }

    fn has_typst(self, key: &Key) -> bool {
        let spec =
            self.manifests[&key.path].manifest.as_ref().and_then(|manifest| manifest.spec(&key.inline));
        let mut sources =
            spec.iter().flat_map(|spec| &spec.texts).filter_map(|(_, text)| text.source.as_ref());
        spec.is_some_and(|spec| spec.pdf.is_some())
            || sources.any(|source| paths::extension(source.text.as_ref()) == "typ")
    }

    fn build(self, key: &Key, documents: Option<&mut Documents>) -> (Built, Vec<Read>) {
        let mut around = Surroundings {
            settings: self.settings,
            boundary: self.boundary,
            outline: self.outline,
            generators: self.generators,
            verdicts: Vec::new(),
            trace: Trace::default(),
            documents,
            loader: Loader::default(),
            file_index: self.file_index,
            lookups: Vec::new(),
            compiled: Vec::new(),
        };
        let previous = self.earlier.get(key).map(|built| &*built.module);
        let module = Module::build(key, &self.manifests[&key.path], previous, &mut around)
            .expect("the outline lists only what manifests have");
        (
            Built {
                module: Arc::new(module),
                lookups: around.lookups,
                verdicts: around.verdicts,
                documents: around.compiled,
            },
            around.loader.reads,
        )
    }
}

/// The results are in no order.
pub fn on_every_core<T: Sync, R: Send>(all: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let share = if all.len() <= FEWEST_FOR_A_THREAD {
        FEWEST_FOR_A_THREAD
    } else {
        all.len().div_ceil(cores()).max(FEWEST_FOR_A_THREAD)
    };
    let (mut shares, work) = (all.chunks(share), &work);
    std::thread::scope(|scope| {
        let (mut own, mut threads) = (Vec::from_iter(shares.next()), Vec::new());
        for share in shares {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            match thread.spawn_scoped(scope, move || share.iter().map(work).collect::<Vec<_>>()) {
                Ok(thread) => threads.push(thread),
                Err(_) => own.push(share),
            }
        }
        let mut results: Vec<_> = own.into_iter().flatten().map(work).collect();
        for thread in threads {
            results.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    })
}
