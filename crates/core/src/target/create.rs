//! Creates one section, module or chapter in a target, exactly once.
//!
//! Its entry is stored before the request, with no id. If the answer is lost, the next survey finds it by that.

use futures_util::future::{OptionFuture, join};

use super::descent::{CREATION, Descent};
use super::record::{Entry, Origin};
use super::{Change, Identity, Node, Run};
use crate::creation::{bases, with_blanks};
use crate::push::{first_write, note_cleaned_values};
use crate::{
    Address, Area, Attr, Base, Binding, Committed, Destination, Error, Fault, Item, Kind, RemoteId, Result,
    Staged, Update, Value, fingerprint,
};

impl super::Survey {
    /// For a member that is about to be created.
    pub(super) fn new_entry(&self, index: usize) -> Entry {
        let member = self.local.members[index].clone();
        let versions = self.local.history.versions(&member.address, Some(Attr::Name));
        let is_distinct = self.entry(index).is_some_and(|entry| entry.origin == Origin::Distinct);
        Entry {
            key: member.key,
            after: self.tree.highest_id(member.kind),
            name: member.name,
            sketch: member.sketch,
            details: Some(member.details),
            starts_visible: member.visible.or(Some(member.starts_visible)),
            is_unplaced: true,
            descents: Descent::of(versions).map(|own| (CREATION.into(), own)).into_iter().collect(),
            ..Entry::new(
                member.address,
                member.kind,
                None,
                if is_distinct { Origin::Distinct } else { Origin::Known },
            )
        }
    }
}

impl Run<'_> {
    /// `item` is the member `index`, not resolved yet. `next` is created after it. Says whether all of it is sent.
    pub(super) async fn create_one(
        &mut self,
        index: usize,
        item: &Item,
        next: Option<&Item>,
    ) -> Result<(RemoteId, bool)> {
        let member = self.survey.local.members[index].clone();
        let parent = match member.parent {
            Some(parent) => Some(self.survey.identities[parent].id().ok_or_else(|| {
                let message = format!(
                    "it stands in `{}`, which is not in Moodle",
                    self.survey.local.members[parent].address
                );
                Error::new(Fault::Refused, message).hint("push again once that is")
            })?),
            None => self.survey.tree.top().filter(|_| member.kind != Kind::SECTION),
        };
        let entry = self.survey.new_entry(index);
        let slot = *self.survey.entries[index].get_or_insert(self.survey.record.entries.len());
        let entries = &mut self.survey.record.entries;
        entries.splice(slot..(slot + 1).min(entries.len()), [entry]);
        let item = self.survey.resolve(item);
        match parent {
            Some(parent) if item.kind != Kind::SECTION => {
                self.create_module(index, slot, &item, parent, next).await
            }
            _ => Ok((self.create_section(index, slot, &item, parent).await?, false)),
        }
    }

    async fn create_module(
        &mut self,
        index: usize,
        slot: usize,
        item: &Item,
        parent: RemoteId,
        next: Option<&Item>,
    ) -> Result<(RemoteId, bool)> {
        let (driver, survey) = (self.backend.driver, &self.survey);
        let will_come =
            |link: &Address| survey.index(link).is_some_and(|other| survey.local.members[other].is_ready);
        let is_complete = !item.links.iter().any(will_come);
        let next = next
            .map(|next| survey.resolve(next))
            .filter(|next| !next.links.iter().any(|link| *link != item.address && will_come(link)));
        let home = survey.tree.get(parent).expect("an identified member is in the tree");
        let mut following = None;
        let (destination, may_show) = match parent {
            RemoteId::Module(book) => {
                following = survey.chapter_after(index, item, parent).map(|node| node.id);
                let after =
                    survey.tree.children(Some(parent)).take_while(|node| Some(node.id) != following).count();
                (Destination::NewChapter { book, after }, is_complete || !home.visible)
            }
            // A book is shown once it has its chapters.
            _ => (
                Destination::New { course: survey.course(), section_number: home.number },
                is_complete && item.kind != Kind::BOOK,
            ),
        };
        let mut sent = first_write(item, may_show && item.visible() == Some(true));
        // The files of its texts wait for its next write, which would else copy them into a draft. Moodle rations those.
        let defers_files = !is_complete && sent.visible() != Some(true);
        sent.attrs.retain(|attr, _| !defers_files || !matches!(attr, Attr::Files(Area::Text(_))));
        let update = Update { destination, kind: item.kind, attrs: sent.attrs.clone() };
        let staged = driver.stage(&update).await?;
        self.survey.record.entries[slot].bases = with_blanks(bases(&sent));
        self.save()?;
        let ahead = OptionFuture::from(next.as_ref().map(|next| staged.upload_ahead(next)));
        let id = join(self.commit(index, slot, &*staged, &sent, parent, following), ahead).await.0?;
        let has_own_ids = item.kind.row().is_inline;
        let is_sent = |(attr, value)| {
            sent.attrs.get(attr) == Some(value) || crate::compare::is_empty_attachments(item, *attr)
        };
        Ok((id, is_complete && !has_own_ids && item.attrs.iter().all(is_sent)))
    }

    async fn commit(
        &mut self,
        index: usize,
        slot: usize,
        staged: &dyn Staged,
        sent: &Item,
        parent: RemoteId,
        following: Option<RemoteId>,
    ) -> Result<RemoteId> {
        let Committed { id, stamp, .. } = staged.commit().await?;
        let name = sent.line(Attr::Name).unwrap_or_default();
        let node = Node {
            visible: sent.visible() == Some(true),
            is_indented: super::chapters::is_indented(sent),
            ..Node::new(id, sent.kind, name, Some(parent))
        };
        self.survey.tree.insert(node, following);
        let mut binding =
            Binding { course: sent.course, bases: with_blanks(bases(sent)), stamp, ..Binding::default() };
        note_cleaned_values(self.backend.driver, sent, id, &mut binding).await;
        self.bind(index, slot, id, &binding)?;
        Ok(id)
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
        let find = |run: &Self| {
            let tree = &run.survey.tree;
            let is_free =
                |node: &&Node| run.survey.record.entries.iter().all(|entry| entry.id != Some(node.id));
            let is_made = |node: &&Node| match parent {
                Some(_) => node.kind == Kind::SECTION && node.id.number() > after,
                None => tree.is_blank(node),
            };
            tree.children(parent).filter(is_made).find(is_free).cloned()
        };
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
        let mut sent = item.clone();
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
        if node.visible && item.visible() == Some(true) {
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
