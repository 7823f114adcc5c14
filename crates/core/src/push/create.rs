//! Gives each new module its id, exactly once.
//!
//! A [`Creation`] is stored before the request. If the outcome never comes, the next attempt finds the module by it.

use std::collections::HashSet;

use super::Backend;
use super::read::{read_one, read_unclaimed};
use crate::compare::is_empty_attachments;
use crate::creation::{Made, bases, with_blanks};
use crate::fingerprint::{self, merged};
use crate::plan::{creatable, new_item};
use crate::{
    Address, Attr, Base, Binding, Course, CourseFilter, CourseId, Creation, Destination, Driver, Error,
    Fault, File, Item, Kind, Locator, ModuleId, Obstacle, PushMode, RemoteId, Result, SectionId, Staged,
    Step, Update, Value,
};

#[derive(Debug, Clone, Copy)]
pub struct Created {
    pub id: ModuleId,
    /// If not, an earlier push made it.
    pub is_new: bool,
}

/// Creates or adopts every item of `wanted` that can be, and stores its id in `wanted`. `report` gets each one's index.
/// The error is a fault that all the others would meet too.
pub async fn create_all(
    backend: Backend<'_>,
    wanted: &mut Course,
    mode: PushMode,
    mut report: impl FnMut(usize, Result<Created>),
) -> Result<()> {
    let new: HashSet<Address> = creatable(wanted, backend.driver.abilities()).into_iter().cloned().collect();
    for index in 0..wanted.items.len() {
        let item = wanted.items[index].clone();
        let Some(section) = item.section.filter(|_| item.id.is_none() && new.contains(&item.address)) else {
            continue;
        };
        let is_complete = !item.links.iter().any(|link| new.contains(link));
        let sent = first_write(&item, is_complete && item.visible() == Some(true));
        match create(backend, &sent, section, mode).await {
            Ok(created) => {
                wanted.bind(&item.address, RemoteId::Module(created.id), &backend.driver.base_url());
                report(index, Ok(created));
            }
            Err(error) => match backend.driver.narrow(error).await {
                error if error.is_general() => return Err(error),
                error => report(index, Err(error)),
            },
        }
    }
    Ok(())
}

/// What an item is created with. The rest follows in an update.
pub(crate) fn first_write(item: &Item, visible: bool) -> Item {
    let mut sent = item.clone();
    sent.set(Attr::Visible, Value::Flag(visible && !item.has(Attr::Questions)));
    let is_later = |attr: Attr| {
        attr == Attr::Questions
            || attr == Attr::SHUFFLE
            || attr.is_availability()
            || attr == Attr::INDENT && item.kind != Kind::CHAPTER
            || attr == Attr::REQUIRES && item.line(attr).is_some_and(|ids| ids.contains('#'))
    };
    sent.attrs.retain(|&attr, _| !is_empty_attachments(item, attr) && !is_later(attr));
    sent
}

/// Moodle cleans what is typed into a form, and photos, so `binding` learns how it shows those of what was just created.
pub(crate) async fn note_cleaned_values(
    driver: &dyn Driver,
    sent: &Item,
    id: RemoteId,
    binding: &mut Binding,
) {
    let may_be_cleaned = |attr: &Attr| match attr {
        Attr::Files(area) => sent.known_files(*area).iter().any(File::may_be_altered),
        _ => attr.syntax().is_some(),
    };
    let settings: Vec<_> = sent.attrs.keys().copied().filter(may_be_cleaned).collect();
    let locator = Locator {
        course: binding.course,
        is_read_only: true,
        ..Item { id: Some(id), ..Item::new(sent.address.clone(), sent.kind) }.locator()
    };
    // If this fails, a setting that Moodle has cleaned is held.
    if !settings.is_empty()
        && let Ok(found) = read_one(driver, locator).await
    {
        for attr in settings {
            let base = binding.base(attr).cloned().unwrap_or_default();
            binding.set(attr, Base { remote: merged(base.remote, fingerprint::found(&found, attr)), ..base });
        }
        driver.release(&[id]).await;
    }
}

async fn create(backend: Backend<'_>, item: &Item, section: SectionId, mode: PushMode) -> Result<Created> {
    let Backend { driver, store } = backend;
    store.check_id_fits(&item.address)?;
    let (course, section_number) = find_section(backend, section, item.course).await?;
    let attrs = item.attrs.clone();
    let update = Update { destination: Destination::New { course, section_number }, kind: item.kind, attrs };
    // Moodle serves one request of a login at a time, so after staging, no earlier attempt is still under way.
    let staged = driver.stage(&update).await?;
    let mut earlier = store.creations().into_iter().collect::<Result<Vec<_>>>()?;
    earlier.retain(|creation| creation.is_of(item));
    let mut creation = Creation {
        slot: None,
        has_ended: false,
        manifest: item.address.to_string(),
        course,
        section,
        kind: item.kind,
        name: item.line(Attr::Name).unwrap_or_default().into(),
        before: Vec::new(),
        sent: bases(item),
        cmid: None,
    };
    let unclaimed = read_unclaimed(backend, &earlier).await?;
    let created = match new_item(item, &earlier, &unclaimed, driver.abilities(), mode) {
        Step::Adopt { id, creation: made_it } => {
            creation.sent = made_it.sent_or(Some(item));
            Created { id, is_new: false }
        }
        Step::Hold(Obstacle::Resembles(id)) => return Err(Error::resembles(id)),
        _ => Created { id: attempt(backend, &*staged, &mut creation).await?, is_new: true },
    };
    // The id goes into the creation before the binding is saved, since a retry ignores modules that have one.
    creation.cmid = Some(created.id);
    store.save_creation(&mut creation)?;
    let id = RemoteId::Module(created.id);
    if created.is_new || !matches!(store.binding_of(id), Ok(Some(_))) {
        let mut binding =
            Binding { course: Some(course), bases: with_blanks(creation.sent.clone()), ..Binding::default() };
        if created.is_new {
            note_cleaned_values(driver, item, id, &mut binding).await;
        }
        store.save_binding(id, &binding)?;
    }
    store.write_id(&item.address, created.id)?;
    let mut ended = Creation { slot: None, has_ended: true, ..creation.clone() };
    // The module has its id by now. If this fails, the open creation names the same module, and stays.
    if store.save_creation(&mut ended).is_ok() {
        let replaced = earlier.iter().chain([&creation]).filter(|old| old.slot != ended.slot);
        replaced.for_each(|old| store.forget_creation(old));
    }
    Ok(created)
}

/// Stores `creation`, then asks Moodle, once.
async fn attempt(backend: Backend<'_>, staged: &dyn Staged, creation: &mut Creation) -> Result<ModuleId> {
    let sections = backend.driver.contents(creation.course).await?;
    creation.before = sections.iter().flat_map(|section| &section.modules).map(|module| module.id).collect();
    backend.store.save_creation(creation)?;
    let error = match staged.commit().await {
        Ok(committed) => return Ok(ModuleId(committed.id.number())),
        Err(error) => error,
    };
    match error.fault {
        // If it is not there yet it may still come, so it is not sent again now.
        Fault::Transient => {
            let unclaimed = read_unclaimed(backend, std::slice::from_ref(creation)).await.unwrap_or_default();
            if let Some(Made::Surely(id)) = creation.made(None, &unclaimed) {
                return Ok(id);
            }
        }
        Fault::Invalid => backend.store.forget_creation(creation),
        _ => {}
    }
    Err(error)
}

/// The modules that attempts with an unknown outcome may have made in the course.
pub async fn unfinished_creations(backend: Backend<'_>, course: CourseId) -> Result<Vec<RemoteId>> {
    let all = backend.store.creations().into_iter().flatten();
    let open: Vec<_> = all.filter(|creation| !creation.has_ended && creation.course == course).collect();
    let unclaimed = read_unclaimed(backend, &open).await?;
    let made = open.iter().filter_map(|creation| creation.made(None, &unclaimed));
    Ok(made.map(|(Made::Surely(id) | Made::Perhaps(id))| RemoteId::Module(id)).collect())
}

/// The section's course and its number there.
async fn find_section(
    backend: Backend<'_>,
    id: SectionId,
    course: Option<CourseId>,
) -> Result<(CourseId, u64)> {
    let Backend { driver, store } = backend;
    let courses = match course.or(store.binding_of(RemoteId::Section(id))?.and_then(|binding| binding.course))
    {
        Some(course) => vec![course],
        None => driver.courses(CourseFilter::Editable).await?.iter().map(|course| course.id).collect(),
    };
    for course in courses {
        if let Some(section) = driver.contents(course).await?.iter().find(|section| section.id == id) {
            return Ok((course, section.number));
        }
    }
    let place = course.map_or("any of your courses".into(), |course| format!("course {course}"));
    Err(Error::new(Fault::Missing, format!("there is no section {id} in {place}"))
        .hint("`section` is the id that `mdl contents COURSE` shows, not the number"))
}
