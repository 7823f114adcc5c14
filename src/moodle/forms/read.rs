//! Reads targets from their edit forms, which counts as no view of them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use futures_util::{StreamExt, TryStreamExt, stream};
use mdl_core::{Attr, CourseId, Destination, Driver, Item, Locator, RemoteId, Result, SectionInfo, Value};
use tokio::sync::Mutex;

use super::edit::EditForm;
use super::{Forms, course, draft};

/// Moodle builds one page of a login at a time, so more would only queue there.
const IN_FLIGHT: usize = 2;

/// The courses that have been listed in one read.
type Listings = Mutex<HashMap<CourseId, Vec<SectionInfo>>>;

pub async fn all(forms: &Forms, wanted: &[Locator]) -> Result<Vec<Result<Item>>> {
    let listings = Listings::default();
    let read = async |wanted| match one(forms, wanted, &listings).await {
        Ok(found) => Ok(Ok(found)),
        Err(error) => {
            let error = forms.narrow(error).await;
            if error.is_general() { Err(error) } else { Ok(Err(error)) }
        }
    };
    let jobs: Vec<_> = wanted.iter().map(|&wanted| read(wanted)).collect();
    stream::iter(jobs).buffered(IN_FLIGHT).try_collect().await
}

async fn one(forms: &Forms, Locator { id: target, kind, .. }: Locator, listings: &Listings) -> Result<Item> {
    let edit = EditForm::open(&forms.session, Destination::Existing(target), kind).await?;
    let mut found = Item::found(target, kind, edit.course);
    for attr in kind.attrs() {
        let value = match attr {
            Attr::Name => Value::Line(edit.name().unwrap_or_default().into()),
            Attr::Visible => continue,
            Attr::Setting(setting) => Value::Line(edit.setting(setting)?.into()),
            Attr::Text(field) => Value::Text(edit.text(field)?),
            Attr::Files(area) => Value::Files(draft::files(&forms.session, edit.draft(area)?).await?),
        };
        found.set(attr, value);
    }
    let mut visible = edit.visible().filter(|_| matches!(target, RemoteId::Module(_)));
    // The form lacks it for a section, and for those who may not change it.
    if visible.is_none() {
        let mut listings = listings.lock().await;
        let sections = match listings.entry(edit.course) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => slot.insert(course::contents(&forms.session, edit.course).await?),
        };
        let section = sections.iter().find(|section| target == RemoteId::Section(section.id));
        let mut modules = sections.iter().flat_map(|section| &section.modules);
        let module = modules.find(|module| target == RemoteId::Module(module.id));
        visible = section.map(|section| section.visible).or(module.map(|module| module.visible));
    }
    found.attrs.extend(visible.map(|visible| (Attr::Visible, Value::Flag(visible))));
    forms.keep(target, edit);
    Ok(found)
}
