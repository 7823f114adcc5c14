//! A clone's store, seen together with the record in the course.

use async_trait::async_trait;

use super::descent::{CREATION, Descent};
use super::record::{Entry, Origin};
use super::shared::Lineage;
use super::{Shared, Standing, Survey, hidden_by_us};
use crate::{Address, Attr, Binding, Creation, Item, ModuleId, RemoteId, Result, Store, fingerprint};

impl Survey {
    /// `store`, with what the record knows added to each binding.
    pub fn store<'a>(&'a self, store: &'a dyn Store) -> impl Store {
        WithRecord { survey: self, store }
    }
}

struct WithRecord<'a> {
    survey: &'a Survey,
    store: &'a dyn Store,
}

#[async_trait]
impl Store for WithRecord<'_> {
    fn binding(&self, wanted: &Item) -> Result<Option<Binding>> {
        let mut own = self.store.binding(wanted)?;
        let Some(entry) = self.survey.index(&wanted.address).and_then(|index| self.survey.entry(index))
        else {
            return Ok(own);
        };
        let mut bases = entry.bases.clone();
        if entry.is_pruned && !entry.was_pushed_hidden() {
            bases.insert(Attr::Visible.to_string(), hidden_by_us());
            own.iter_mut().for_each(|own| own.set(Attr::Visible, hidden_by_us()));
        }
        let own_entries = self.survey.local.record.iter().flat_map(|own| &own.entries);
        let history = &*self.survey.local.history;
        let is_behind = std::sync::LazyLock::new(|| {
            let lacks_push = |descent: &Descent| {
                descent.names_versions() && descent.standing(history) != Standing::Included
            };
            entry.descents.values().any(lacks_push) && history.is_behind(&wanted.address)
        });
        let descent = |&attr: &Attr| {
            let key = attr.to_string();
            bases.get(&key).filter(|pushed| pushed.local != Some(fingerprint::wanted(wanted, attr)))?;
            let descent = entry.descents.get(&key).or(entry.descents.get(CREATION))?;
            let is_seen = |own: &Entry| {
                own.id == entry.id && own.descents.get(&key).is_some_and(|own| own.has_same_values(descent))
            };
            let is_news = !own_entries.clone().any(is_seen);
            Some((
                attr,
                Lineage {
                    descent: descent.clone(),
                    standing: descent.standing(history),
                    is_behind: *is_behind,
                    is_news,
                    is_uncommitted: history.is_uncommitted(&wanted.address, attr),
                },
            ))
        };
        let (descents, start) =
            (wanted.attrs.keys().filter_map(descent).collect(), self.survey.start.clone());
        let shared = Shared { bases, descents, origin: entry.origin, unfinished: entry.unfinished, start };
        Ok(Some(Binding {
            shared: Some(shared),
            course: Some(self.survey.course()),
            stamp: own
                .as_ref()
                .map_or(entry.stamp, |own| own.stamp)
                .filter(|_| entry.origin == Origin::Known),
            ..own.unwrap_or_default()
        }))
    }

    fn is_read_only(&self) -> bool {
        self.store.is_read_only()
    }

    fn reads_all(&self) -> bool {
        self.store.reads_all()
    }

    fn binding_of(&self, id: RemoteId) -> Result<Option<Binding>> {
        self.store.binding_of(id)
    }

    fn save_binding(&self, id: RemoteId, binding: &Binding) -> Result<()> {
        self.store.save_binding(id, binding)
    }

    // The record notes what is being created, and no id is written into a file.

    fn creations(&self) -> Vec<Result<Creation>> {
        Vec::new()
    }

    fn save_creation(&self, _: &mut Creation) -> Result<()> {
        Ok(())
    }

    fn forget_creation(&self, _: &Creation) {}

    fn check_id_fits(&self, _: &Address) -> Result<()> {
        Ok(())
    }

    fn write_id(&self, _: &Address, _: ModuleId) -> Result<()> {
        Ok(())
    }

    async fn back_up(&self, found: &Item, attrs: &[Attr], with_files: bool) -> Result<Option<String>> {
        self.store.back_up(found, attrs, with_files).await
    }
}
