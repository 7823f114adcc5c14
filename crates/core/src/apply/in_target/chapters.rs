//! Keeps a change to one chapter from changing others.
//!
//! After every save, Moodle makes a book's first chapter a main one and hides the subchapters of a hidden one.
//! Showing a main chapter shows all its subchapters.

use std::collections::HashSet;

use super::Run;
use crate::apply::Report;
use crate::identity::{Move, Node, Tree};
use crate::{Address, Attr, Base, Destination, Item, Kind, RemoteId, Result, Update, Value, fingerprint};

pub(super) fn is_indented(item: &Item) -> bool {
    item.line(Attr::INDENT).is_some_and(|indent| indent != "0")
}

impl Run<'_> {
    /// Gives each chapter back the indent and visibility that it had `before` the `moves`, as far as its place allows.
    pub(super) async fn restore_chapters(
        &mut self,
        moves: &[Move],
        before: &Tree,
        report: Report<'_>,
    ) -> Result<()> {
        let moved = moves.iter().filter(|step| step.node.kind == Kind::CHAPTER);
        let (books, mut repairs) = (moved.map(|step| step.parent).collect::<HashSet<_>>(), Vec::new());
        for book in books {
            repairs.extend(repairs_of(self.survey.tree.children(book), before));
        }
        for update in &repairs {
            self.write_chapter(update, report).await?;
        }
        if repairs.is_empty() { Ok(()) } else { self.read_tree().await }
    }

    /// Shows the chapters that are `waiting` for it, and hides again what Moodle shows with them.
    pub(super) async fn show_chapters(
        &mut self,
        waiting: &HashSet<Address>,
        report: Report<'_>,
    ) -> Result<()> {
        let is_chapter =
            |address: &&Address| self.survey.locate(address).is_some_and(|(_, kind)| kind == Kind::CHAPTER);
        let waiting = waiting.iter().filter(is_chapter).cloned().collect();
        if self.due(&waiting).is_empty() {
            return Ok(());
        }
        self.read_tree().await?;
        let due = self.due(&waiting);
        let items = self.items.items.iter().filter(|item| due.contains(&item.address));
        let others = items.flat_map(|item| self.survey.to_stay_hidden(item));
        let others: HashSet<_> =
            others.filter(|node| node.is_indented && !node.visible).map(|node| node.id).collect();
        let (store, mut bindings) = (self.backend.store, Vec::new());
        for id in others {
            // Should the push stop here, the next one takes it for mdl's doing that the chapter shows.
            let binding = store.binding_of(id)?.unwrap_or_default();
            let remote = [false, true].map(fingerprint::of_flag).into();
            let mut open = binding.clone();
            open.set(Attr::Visible, Base { remote, ours: true, ..Base::default() });
            store.save_binding(id, &open)?;
            bindings.push((id, binding));
        }
        self.switch(&due, report).await?;
        for (id, binding) in bindings {
            if self.write_chapter(&update(id, [(Attr::Visible, Value::Flag(false))]), report).await? {
                store.save_binding(id, &binding)?;
            }
        }
        self.read_tree().await
    }

    /// Says whether that has worked.
    async fn write_chapter(&self, update: &Update, report: Report<'_>) -> Result<bool> {
        let written = async { self.backend.driver.stage(update).await?.commit().await }.await;
        if let (Err(error), Destination::Existing(id)) = (written.as_ref(), update.destination) {
            report(self.failure(&self.survey.address_or_id(id), error.clone()).await?);
        }
        Ok(written.is_ok())
    }
}

fn update(id: RemoteId, attrs: impl IntoIterator<Item = (Attr, Value)>) -> Update {
    Update { destination: Destination::Existing(id), kind: Kind::CHAPTER, attrs: attrs.into_iter().collect() }
}

/// `chapters` are those of one book, in their order.
fn repairs_of<'a>(chapters: impl Iterator<Item = &'a Node>, before: &Tree) -> Vec<Update> {
    let (mut repairs, mut is_main_visible, mut is_main_switched) = (Vec::new(), true, false);
    for (rank, now) in chapters.enumerate() {
        let old = before.get(now.id).unwrap_or(now);
        let is_sub = now.is_indented || old.is_indented && rank > 0;
        let visible = old.visible && (is_main_visible || !is_sub);
        if !is_sub {
            (is_main_visible, is_main_switched) = (visible, visible != now.visible);
        }
        let indent = (is_sub && !now.is_indented).then(|| (Attr::INDENT, Value::Line("1".into())));
        let switch =
            (is_main_switched || visible != now.visible).then_some((Attr::Visible, Value::Flag(visible)));
        if indent.is_some() || switch.is_some() {
            repairs.push(update(now.id, indent.into_iter().chain(switch)));
        }
    }
    repairs
}
