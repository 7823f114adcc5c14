//! Creates one section, module or chapter in a target. Its entry in the record has no id until Moodle has answered.

use async_trait::async_trait;

use super::Run;
use super::chapters::is_indented;
use crate::apply::create::{Created, Ledger, New, Place, create};
use crate::creation::{bases, with_blanks};
use crate::identity::record::Origin;
use crate::identity::{Change, Identity, Node};
use crate::{
    Attr, Base, Binding, Destination, Error, Fault, Item, Kind, RemoteId, Result, Update, Value, fingerprint,
};

struct Attempt<'r, 'a> {
    run: &'r mut Run<'a>,
    /// Of the member, and of its entry.
    index: usize,
    slot: usize,
    parent: RemoteId,
    /// The chapter that it is created before.
    following: Option<RemoteId>,
}

#[async_trait]
impl Ledger for Attempt<'_, '_> {
    async fn note_intent(&mut self, sent: &Item) -> Result<Option<RemoteId>> {
        self.run.survey.record.entries[self.slot].bases = with_blanks(bases(sent));
        self.run.save().map(|()| None)
    }

    fn note_id(&mut self, sent: &Item, id: RemoteId) -> Result<()> {
        let node = Node::new(id, sent.kind, sent.line(Attr::Name).unwrap_or_default(), Some(self.parent));
        let node = Node { visible: sent.visible() == Some(true), is_indented: is_indented(sent), ..node };
        self.run.survey.tree.insert(node, self.following);
        Ok(())
    }

    fn note_binding(&mut self, id: RemoteId, binding: &Binding) -> Result<()> {
        self.run.bind(self.index, self.slot, id, binding)
    }
}

impl Run<'_> {
    pub(in crate::apply) async fn create(&mut self, new: New<'_>) -> Result<Created> {
        let index = self.survey.index(&new.item.address).expect("the plan creates only members");
        let (parent, course) = (self.survey.home_for(index)?, self.survey.course());
        let slot = self.survey.start_entry(index);
        let (item, tree) = (&self.survey.resolve(new.item), &self.survey.tree);
        let Some(parent) = parent.filter(|_| item.kind != Kind::SECTION) else {
            let id = self.create_section(index, slot, item, parent).await?;
            return Ok(Created { id, is_new: true, is_whole: false });
        };
        let home = tree.get(parent).expect("an identified member is in the tree");
        let (following, destination, is_closed) = match parent {
            RemoteId::Module(book) => {
                let next = self.survey.chapter_after(index, is_indented(item), parent).map(|node| node.id);
                let after = tree.children(Some(parent)).take_while(|node| Some(node.id) != next).count();
                (next, Destination::NewChapter { book, after }, !home.visible)
            }
            _ => (None, Destination::New { course, section_number: home.number }, false),
        };
        let (backend, place) = (self.backend, Place { course, destination, is_closed });
        create(
            backend,
            New { item, ..new },
            place,
            &mut Attempt { run: self, index, slot, parent, following },
        )
        .await
    }

    /// Takes a blank section if there is one, as a new course has. It is named at once, and hidden if it is to be.
    async fn create_section(
        &mut self,
        index: usize,
        slot: usize,
        item: &Item,
        parent: Option<RemoteId>,
    ) -> Result<RemoteId> {
        let (driver, course) = (self.backend.driver, self.survey.course());
        let name = item.line(Attr::Name).unwrap_or_default();
        let after = self.survey.record.entries[slot].after;
        let find = |run: &Self| run.survey.free_section(parent, after).cloned();
        let node = match find(self) {
            Some(blank) => blank,
            None => {
                let change = match parent.and_then(|parent| self.survey.tree.get(parent)) {
                    Some(home) => Change::AddSubsection { section_number: home.number, name: name.into() },
                    None => Change::AddSection,
                };
                self.save()?;
                let added = driver.restructure(course, &change).await;
                self.read_tree().await?;
                match (find(self), added) {
                    (Some(node), _) => node,
                    (None, added) => {
                        added?;
                        return Err(Error::new(Fault::Refused, "Moodle has added no section").hint(
                            "the course's format may have none; add it in Moodle, or choose another format",
                        ));
                    }
                }
            }
        };
        let mut blank = Item::found(node.id, Kind::SECTION, course);
        blank.attrs.extend([
            (Attr::Name, Value::Line(node.name.clone())),
            (Attr::Visible, Value::Flag(node.visible)),
            (Attr::REQUIRES, Value::Line(String::new())),
        ]);
        // One that is to be restricted is shown once it is.
        let mut sent = item.clone();
        sent.attrs.extend(item.is_restricted().then_some((Attr::Visible, Value::Flag(false))));
        sent.attrs.retain(|attr, value| {
            *attr == Attr::Name || *attr == Attr::Visible && *value == Value::Flag(false)
        });
        // Until the write is known to have worked, Moodle may show either.
        let mut binding = Binding { course: Some(course), ..Binding::default() };
        for &attr in blank.attrs.keys() {
            let expected = sent.has(attr).then(|| fingerprint::wanted(&sent, attr));
            let remote = fingerprint::found(&blank, attr).into_iter().chain(expected).collect();
            binding.set(attr, Base { remote, ours: true, ..Base::default() });
        }
        if node.visible && item.visible() == Some(true) && !item.is_restricted() {
            binding.set(Attr::Visible, Base::written(item, Attr::Visible));
        }
        self.bind(index, slot, node.id, &binding)?;
        if !sent.attrs.is_empty() {
            let update = Update {
                destination: Destination::Existing(node.id),
                kind: Kind::SECTION,
                attrs: sent.attrs.clone(),
            };
            driver.stage(&update).await?.commit().await?;
            self.survey.tree.set_visible(node.id, sent.visible().unwrap_or(node.visible));
            binding.bases.extend(bases(&sent));
            self.bind(index, slot, node.id, &binding)?;
        }
        Ok(node.id)
    }

    fn bind(&mut self, index: usize, slot: usize, id: RemoteId, binding: &Binding) -> Result<()> {
        let entry = &mut self.survey.record.entries[slot];
        (entry.id, entry.after, entry.origin) = (Some(id), 0, Origin::Known);
        entry.bases.clone_from(&binding.bases);
        self.survey.record.note_own_file(id, &self.survey.local.members[index]);
        self.survey.identities[index] = Identity::Known(id);
        self.backend.store.save_binding(id, binding)?;
        self.save()
    }
}
