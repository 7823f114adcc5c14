//! Which ids saves may go to. One that appears in a file while mdl is watching may be half typed.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_core::{ModuleId, RemoteId};

use crate::compile::{Build, Module};

#[derive(Default)]
pub struct Confirmed {
    /// Each id with the manifest that it counts for.
    ids: HashSet<(Arc<Path>, RemoteId)>,
    /// The Typst files that were there at the start, and whose ids only their first compile tells.
    compiling: HashSet<PathBuf>,
}

impl Confirmed {
    pub fn at_start(build: &Build) -> Self {
        let ids = build.modules.iter().filter_map(|module| id(module)).collect();
        Self { ids, compiling: build.compiling.iter().cloned().collect() }
    }

    /// Takes in the ids of the first compiles that have ended.
    pub fn follow(&mut self, build: &Build) {
        if !self.compiling.is_empty() {
            let compiled = build.modules.iter().filter(|module| self.compiling.contains(&*module.key.path));
            self.ids.extend(compiled.filter_map(|module| id(module)));
            self.compiling.retain(|path| build.compiling.contains(path));
        }
    }

    pub fn add(&mut self, module: &Module) {
        self.ids.extend(id(module));
    }

    /// Takes in the id that a push has just written into the module's manifest.
    pub fn add_created(&mut self, module: &Module, id: ModuleId) {
        self.ids.insert((module.key.path.clone(), RemoteId::Module(id)));
    }

    pub fn has(&self, module: &Module) -> bool {
        id(module).is_none_or(|id| self.ids.contains(&id))
    }
}

fn id(module: &Module) -> Option<(Arc<Path>, RemoteId)> {
    Some((module.key.path.clone(), module.spec.id?))
}
