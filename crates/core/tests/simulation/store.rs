//! One clone's files and its `.mdl/`, and the store that a push reaches them through.

use std::collections::BTreeMap;
use std::sync::Mutex;

use async_trait::async_trait;
use mdl_core::{Address, Attr, Binding, Creation, Item, Kind, ModuleId, RemoteId, Result, Store, Value};

use crate::content::{Content, Part};
use crate::faults::{Call, Faults};
use crate::moodle::{COURSE, SECTION, SITE};

/// Stands for a manifest's path.
pub type Key = usize;
pub type Manifests = BTreeMap<Key, Manifest>;

#[derive(Default)]
pub struct Folder {
    pub manifests: Manifests,
    pub backups: Vec<Backup>,
    bindings: BTreeMap<RemoteId, Binding>,
    creations: BTreeMap<String, Creation>,
}

#[derive(Clone)]
pub struct Manifest {
    pub kind: Kind,
    pub id: Option<u64>,
    /// The managed attributes. A text always comes with its attachments, of which there may be none.
    pub content: Content,
    /// What each text links to.
    pub links: BTreeMap<Attr, Key>,
}

#[derive(Clone)]
pub struct Backup {
    pub id: u64,
    pub kind: Kind,
    pub content: Content,
}

pub fn address(key: Key) -> Address {
    Address::new(&format!("{key}.md"))
}

pub fn dead_link(key: Key) -> String {
    format!("#{}", address(key).preview_path())
}

/// What Moodle should hold for a manifest.
pub fn render(manifests: &Manifests, key: Key) -> Content {
    let mut content = manifests[&key].content.clone();
    for (attr, target) in &manifests[&key].links {
        if let (Some(Part::Words(html)), Some(other)) = (content.get_mut(attr), manifests.get(target)) {
            let url = other.id.map(|id| format!("{SITE}/mod/{}/view.php?id={id}", other.kind));
            *html += &format!("<a href=\"{}\">see</a>", url.unwrap_or_else(|| dead_link(*target)));
        }
    }
    content
}

/// The wanted item of a manifest.
pub fn build(manifests: &Manifests, key: Key) -> Item {
    let Manifest { kind, id, links, .. } = &manifests[&key];
    let is_new = |target: &&Key| manifests.get(target).is_some_and(|other| other.id.is_none());
    Item {
        id: id.map(|id| kind.id(id)),
        section: Some(SECTION),
        attrs: render(manifests, key).iter().map(|(&attr, part)| (attr, part.to_value(attr))).collect(),
        links: links.values().filter(is_new).map(|&target| address(target)).collect(),
        ..Item::new(address(key), *kind)
    }
}

impl Backup {
    pub fn to_item(&self) -> Item {
        let attrs = self.content.iter().map(|(&attr, part)| (attr, part.to_value(attr))).collect();
        Item { attrs, ..Item::found(self.kind.id(self.id), self.kind, COURSE) }
    }
}

pub struct MemoryStore<'a> {
    pub folder: Mutex<&'a mut Folder>,
    pub faults: &'a Faults,
}

impl MemoryStore<'_> {
    fn access<T>(&self, work: impl FnOnce(&mut Folder) -> T) -> Result<T> {
        self.faults.call(Call::Store, || Ok(work(&mut self.folder.lock().unwrap())))
    }
}

#[async_trait]
impl Store for MemoryStore<'_> {
    fn binding(&self, wanted: &Item) -> Result<Option<Binding>> {
        self.binding_of(wanted.locator().id)
    }

    fn binding_of(&self, id: RemoteId) -> Result<Option<Binding>> {
        self.access(|folder| folder.bindings.get(&id).cloned())
    }

    fn save_binding(&self, id: RemoteId, binding: &Binding) -> Result<()> {
        self.access(|folder| drop(folder.bindings.insert(id, binding.clone())))
    }

    fn creations(&self) -> Vec<Result<Creation>> {
        let all = self.access(|folder| folder.creations.values().cloned().map(Ok).collect());
        all.unwrap_or_else(|error| vec![Err(error)])
    }

    fn save_creation(&self, creation: &mut Creation) -> Result<()> {
        self.access(|folder| {
            let mut slots = (0..).map(|number| format!("creating-{number}"));
            let slot = match creation.cmid.filter(|_| creation.has_ended) {
                Some(id) => format!("created-{id}"),
                None => {
                    slots.find(|slot| !folder.creations.contains_key(slot)).expect("there is no last slot")
                }
            };
            folder.creations.insert(creation.slot.get_or_insert(slot).clone(), creation.clone());
        })
    }

    fn forget_creation(&self, creation: &Creation) {
        self.access(|folder| folder.creations.remove(creation.slot.as_ref().expect("it was saved"))).ok();
    }

    fn check_id_fits(&self, _: &Address) -> Result<()> {
        self.access(|_| ())
    }

    fn write_id(&self, at: &Address, id: ModuleId) -> Result<()> {
        self.access(|folder| {
            let found = folder.manifests.iter_mut().find(|(key, _)| address(**key) == *at);
            found.expect("the item was built from a manifest").1.id = Some(id.0);
        })
    }

    async fn back_up(&self, found: &Item, attrs: &[Attr], with_files: bool) -> Result<Option<String>> {
        let is_saved = |(attr, value): &(&Attr, &Value)| match attr {
            Attr::Files(_) => with_files && attrs.iter().any(|other| other.goes_with(**attr)),
            _ => attrs.contains(attr) && !matches!(value, Value::Deferred(_)),
        };
        let saved = found.attrs.iter().filter(is_saved);
        let content: Content = saved.map(|(&attr, value)| (attr, Part::of_value(value))).collect();
        if content.iter().all(|(&attr, part)| attr.area().is_some() && *part == Part::empty(attr)) {
            return Ok(None);
        } else if content.values().any(|part| part.files().next().is_some()) {
            // The real store downloads the files.
            self.faults.call(Call::Request, || Ok(()))?;
        }
        self.access(|folder| {
            folder.backups.push(Backup { id: found.locator().id.number(), kind: found.kind, content });
            Some(folder.backups.len().to_string())
        })
    }
}
