//! Writes a backup to Moodle, after saving what that replaces.

use std::sync::Arc;

use super::Backend;
use super::read::read_one;
use super::write::{shows_an_edit, update_for};
use crate::compare::merge_questions;
use crate::question::Questions;
use crate::{Attr, Binding, Error, Fault, Field, Item, Locator, Result, Value, fingerprint};

pub struct Restored {
    /// The name of the backup of what was replaced.
    pub backup: Option<String>,
    /// The texts that had to be sent too and could not be read. Each was sent as `own` has it, or else empty.
    pub unread: Vec<Field>,
}

/// `saved` is the backup as a wanted item, and `own` the item that the files have for the same id.
pub async fn restore(backend: Backend<'_>, mut saved: Item, own: Option<&Item>) -> Result<Restored> {
    let Backend { driver, store } = backend;
    let (locator, abilities) =
        (Locator { without_intro_files: false, ..saved.locator() }, driver.abilities());
    if !abilities.has_kind(saved.kind) {
        return Err(Error::unsupported(saved.kind, abilities));
    }
    let attrs: Vec<_> =
        saved.attrs.keys().copied().filter(|&attr| abilities.can_write(saved.kind, attr)).collect();
    let mut found = Item { address: saved.address.clone(), ..read_one(driver, locator).await? };
    driver.inspect(&mut found).await?;
    let backup = store.back_up(&found, &attrs, true).await?;
    let mut unread = saved.kind.row().fields.to_vec();
    unread.retain(|&field| !found.has(Attr::Text(field)) && !saved.has(Attr::Text(field)));
    for &field in &unread {
        let text = own.and_then(|own| own.text(field));
        saved.attrs.extend(text.map(|text| (Attr::Text(field), Value::Text(text.clone()))));
    }
    if let Some(merge) = merge_questions(&saved, None, &found, true) {
        if let Some(reason) = merge.reasons().next() {
            return Err(Error::new(Fault::Refused, reason)
                .hint("copy what you need from the backup's `questions.xml`"));
        }
        saved.set(Attr::Questions, Value::Questions(Questions::of(merge.result).into()));
    }
    let mut found = Arc::new(found);
    let update = update_for(driver, &saved, &mut found, &attrs).await?;
    let staged = driver.stage(&update).await?;
    // An edit that was saved during the uploads is in no backup.
    if staged.uploads() > 0 && shows_an_edit(&found, &read_one(driver, locator).await?, &saved) {
        return Err(Error::new(Fault::Refused, "someone is editing it in Moodle")
            .hint("restore it again when they are done"));
    }
    // Times count seconds, so they may not show that Moodle no longer holds what we pushed.
    if let Some(mut binding) = store.binding_of(locator.id)? {
        for base in binding.bases.values_mut() {
            base.remote.retain(|fingerprint| !fingerprint::is_time_based(fingerprint));
        }
        store.save_binding(locator.id, &Binding { stamp: None, ..binding })?;
    }
    staged.commit().await?;
    Ok(Restored { backup, unread })
}
