//! Reads targets from their edit forms, which counts as no view of them.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};

use futures_util::{StreamExt, TryStreamExt, stream};
use mdl_core::identity::Node;
use mdl_core::{
    Area, Attr, CourseId, Destination, Driver, Field, File, Item, Kind, Locator, ModuleId, RemoteId, Result,
    Text, Value,
};
use tokio::sync::Mutex;

use super::edit::EditForm;
use super::names::Names;
use super::restrictions::Restrictions;
use super::{
    Forms, book, changes, course, draft, fields, own_pages, questions, server_files, settings, structure,
};
use crate::reply::{list, number};

/// Moodle builds one page of a login at a time, so more would only queue there.
const IN_FLIGHT: usize = 2;

/// The courses and books that have been listed in one read.
#[derive(Default)]
struct Listings {
    courses: Mutex<HashMap<CourseId, serde_json::Value>>,
    books: Mutex<HashMap<ModuleId, Vec<Node>>>,
}

impl Listings {
    async fn of_course<T>(
        &self,
        forms: &Forms,
        course: CourseId,
        look: impl FnOnce(&serde_json::Value) -> T,
    ) -> Result<T> {
        Ok(look(match self.courses.lock().await.entry(course) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => slot.insert(course::state(&forms.session, course).await?),
        }))
    }
}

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

/// `None` if something may be written, or the site does not let its files be listed so.
async fn without_drafts(forms: &Forms, locator: Locator) -> Option<(EditForm, BTreeMap<Area, Vec<File>>)> {
    let areas: Vec<_> = server_files::areas(locator.kind).collect();
    let course = locator.course.filter(|_| locator.is_read_only && !areas.is_empty())?;
    let repository =
        (*forms.server_files.get_or_init(|| server_files::repository(&forms.session, course)).await)?;
    let edit =
        EditForm::open_without_drafts(&forms.session, locator.id, locator.kind, areas.clone()).await.ok()?;
    let mut listed = BTreeMap::new();
    for area in areas {
        listed.insert(area, server_files::files(&forms.session, repository, &edit, area).await.ok()?);
    }
    Some((edit, listed))
}

async fn one(forms: &Forms, locator: Locator, listings: &Listings) -> Result<Item> {
    let Locator { id: target, kind, with_indent, .. } = locator;
    // A section's stamp has to be older than its form.
    let revision = match locator.course.filter(|_| kind == Kind::SECTION) {
        Some(course) => listings.of_course(forms, course, changes::revision).await.unwrap_or_default(),
        None => None,
    };
    let (edit, mut listed) = match without_drafts(forms, locator).await {
        Some(read) => read,
        None => (EditForm::open(&forms.session, Destination::Existing(target), kind).await?, BTreeMap::new()),
    };
    let mut found = Item::found(target, kind, edit.course);
    let (restrictions, names) = (Restrictions::of_form(&edit.form), Names::read(forms, &edit, None).await?);
    found.stamp = if kind == Kind::SECTION {
        revision.filter(|_| locator.course == Some(edit.course))
    } else {
        edit.shown_at
    };
    for attr in kind.attrs() {
        let value = match attr {
            Attr::Name => Some(Value::Line(edit.name().unwrap_or_default().into())),
            // The form lacks it for those who may not change it.
            Attr::Visible => {
                edit.visible().filter(|_| matches!(target, RemoteId::Module(_))).map(Value::Flag)
            }
            _ if attr == Attr::INDENT && kind != Kind::CHAPTER => None,
            Attr::Setting(setting) if setting.syntax.restricts() => {
                restrictions.as_ref().map(|all| Value::Line(all.value(setting.syntax, &names)))
            }
            Attr::Setting(setting) => settings::get(&edit.form, setting).map(Value::Line),
            Attr::Text(field) if edit.does_without(field) => Some(Value::Text(Text::of_html(""))),
            Attr::Files(Area::Text(field)) if edit.does_without(field) => Some(Value::Files(Vec::new())),
            Attr::Questions => None,
            Attr::Text(field) => Some(Value::Text(edit.text(field)?)),
            Attr::Files(Area::Text(Field::Intro)) if locator.without_intro_files => None,
            Attr::Files(area) if listed.contains_key(&area) => listed.remove(&area).map(Value::Files),
            Attr::Files(area) => {
                let files = draft::files(&forms.session, edit.draft(area)?).await?;
                forms.note_drafts(target, [(edit.draft(area)?, files.clone())]);
                Some(Value::Files(files))
            }
        };
        found.attrs.extend(value.map(|value| (attr, value)));
    }
    for field in fields::all(&edit.form).into_iter().filter(|field| !field.is_locked) {
        found.aliases.extend(field.name().map(|name| (Attr::Setting(field.setting), name.into())));
        found.set(Attr::Setting(field.setting), Value::Line(field.value));
    }
    if locator.with_own_pages {
        own_pages::read(forms, &edit, &mut found).await?;
    }
    if let RemoteId::Chapter(book, _) = target {
        let mut books = listings.books.lock().await;
        let chapters = match books.entry(book) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => slot.insert(book::chapters(&forms.session, book).await?),
        };
        let own = chapters.iter().find(|node| node.id == target);
        found.attrs.extend(own.map(|node| (Attr::Visible, Value::Flag(node.visible))));
    } else if with_indent || found.visible().is_none() {
        let own = listings.of_course(forms, edit.course, |state| {
            let peers = list(&state[if kind == Kind::SECTION { "section" } else { "cm" }]);
            peers.iter().find(|peer| number(&peer["id"]) == Some(target.number())).cloned()
        });
        if let Some(own) = own.await? {
            found.attrs.entry(Attr::Visible).or_insert(Value::Flag(number(&own["visible"]) != Some(0)));
            // Moodle shows one level, though a course from an older version may have more.
            let indent = number(&own["indent"]).filter(|_| with_indent).map(|indent| indent.min(1));
            found.attrs.extend(indent.map(|indent| (Attr::INDENT, Value::Line(indent.to_string()))));
        }
    }
    if locator.with_section && found.visible() == Some(false) {
        let node =
            listings.of_course(forms, edit.course, |state| structure::in_hidden_section(state, target));
        found.is_in_hidden_section = node.await??.is_some();
    }
    if locator.with_questions {
        questions::read(forms, &edit, &mut found).await?;
    }
    forms.keep(target, edit);
    Ok(found)
}
