//! The [`Store`] of a course folder: its `.mdl/`, and the manifests that new ids are written into.

use std::collections::HashMap;

use async_trait::async_trait;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk;
use mdl_base::names;
use mdl_base::paths;
use mdl_content::source::edit;
use mdl_core::apply::Backend;
use mdl_core::{Address, Attr, Binding, Creation, Item, ModuleId, RemoteId, Result, Store};

use super::{Syncer, backup, state};
use crate::compile::Placed;

pub struct DiskStore<'a> {
    syncer: &'a Syncer,
    modules: HashMap<&'a Address, Placed<'a>>,
}

impl<'a> DiskStore<'a> {
    pub fn new(syncer: &'a Syncer, modules: &[Placed<'a>]) -> Self {
        Self { syncer, modules: modules.iter().map(|&placed| (&placed.module.address, placed)).collect() }
    }

    pub fn backend(&self) -> Backend<'_> {
        Backend { driver: &*self.syncer.site, store: self }
    }
}

#[async_trait]
impl Store for DiskStore<'_> {
    fn binding(&self, wanted: &Item) -> Result<Option<Binding>> {
        let Some(id) = wanted.id else { return Ok(None) };
        let manifest = self.modules.get(&wanted.address).map(|placed| &placed.module.key.path);
        Ok(self.binding_of(id)?.or_else(|| self.syncer.folder.load_from_elsewhere(id, manifest?)))
    }

    fn is_read_only(&self) -> bool {
        self.syncer.is_read_only
    }

    fn reads_all(&self) -> bool {
        self.syncer.reads_all
    }

    fn binding_of(&self, id: RemoteId) -> Result<Option<Binding>> {
        Ok(self.syncer.folder.load(id)?)
    }

    fn save_binding(&self, id: RemoteId, binding: &Binding) -> Result<()> {
        Ok(self.syncer.folder.save(id, binding)?)
    }

    fn creations(&self) -> Vec<Result<Creation>> {
        let dir = &self.syncer.folder.dir;
        let all = std::fs::read_dir(dir)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| paths::file_name(&entry.path()));
        let read = |name: String| match state::read::<Creation>(&dir.join(&name)) {
            Ok(read) => {
                Some(Ok(Creation { has_ended: name.starts_with("created"), slot: Some(name), ..read? }))
            }
            Err(error) => Some(Err(error
                .hint("check in Moodle whether an activity was created, then delete that file")
                .into())),
        };
        all.filter(|name| name.starts_with("creat")).filter_map(read).collect()
    }

    fn save_creation(&self, creation: &mut Creation) -> Result<()> {
        let dir = &self.syncer.folder.dir;
        let name = creation.slot.take().unwrap_or_else(|| match creation.cmid {
            Some(cmid) if creation.has_ended => format!("created-{cmid}.json"),
            _ => names::unique("creating.json", |name| dir.join(name).exists()),
        });
        let path = dir.join(creation.slot.insert(name));
        Ok(state::write(&path, creation)?)
    }

    fn forget_creation(&self, creation: &Creation) {
        creation.slot.iter().for_each(|name| drop(std::fs::remove_file(self.syncer.folder.dir.join(name))));
    }

    /// Also refuses a manifest that another mdl has just given an id.
    fn check_id_fits(&self, address: &Address) -> Result<()> {
        let module = self.modules[address].module;
        Ok(edit::with_cmid(&module.manifest, &module.spec, ModuleId(1)).map(drop)?)
    }

    fn write_id(&self, address: &Address, id: ModuleId) -> Result<()> {
        let module = self.modules[address].module;
        let edited = edit::with_cmid(&module.manifest, &module.spec, id);
        let written = edited.and_then(|bytes| disk::replace(&module.key.path, &bytes));
        let explain =
            |error: Diagnostic| error.hint(format!("the activity was created: add `cmid: {id}` yourself"));
        Ok(written.map_err(explain)?)
    }

    async fn back_up(&self, found: &Item, attrs: &[Attr], with_files: bool) -> Result<Option<String>> {
        let label = self
            .modules
            .get(&found.address)
            .map_or(found.address.to_string(), |placed| placed.listed.label());
        backup::make(self.syncer, label, found, attrs, with_files).await
    }
}
