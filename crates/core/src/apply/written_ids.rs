//! Creates modules in a course whose manifests have the ids, and writes theirs into them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use async_trait::async_trait;

use super::Backend;
use super::create::{Created, Ledger, New, Place, create};
use super::read::read_unclaimed;
use crate::creation::{Made, bases, with_blanks};
use crate::plan::new_item;
use crate::{
    Address, Binding, Course, CourseFilter, CourseId, Creation, Destination, Error, Fault, Item, Kind,
    ModuleId, Obstacle, PushMode, RemoteId, Result, SectionId, Step,
};

pub(super) struct WrittenIds<'a> {
    backend: Backend<'a>,
    mode: PushMode,
    kinds: HashMap<&'a Address, Kind>,
    pub created: HashMap<Address, RemoteId>,
    /// Each course as it was last listed, with what has been created since. A fault makes it unknown.
    listings: HashMap<CourseId, Listing>,
}

struct Listing {
    section_numbers: HashMap<SectionId, u64>,
    modules: Vec<ModuleId>,
}

impl<'a> WrittenIds<'a> {
    pub fn new(backend: Backend<'a>, items: &'a Course, mode: PushMode) -> Self {
        let kinds = items.items.iter().map(|item| (&item.address, item.kind)).collect();
        Self { backend, mode, kinds, created: HashMap::new(), listings: HashMap::new() }
    }

    pub fn resolve(&self, item: &Item) -> Item {
        let (mut item, site) = (item.clone(), self.backend.driver.base_url());
        item.bind(&site, |address| Some((*self.created.get(address)?, self.kinds[address])));
        item
    }

    pub async fn create(&mut self, new: New<'_>) -> Result<Created> {
        let item = &self.resolve(new.item);
        let section = item.section.expect("the plan creates only what has a section");
        self.backend.store.check_id_fits(&item.address)?;
        let (course, section_number) = self.find_section(section, item.course).await?;
        let mut listing = self.listings.remove(&course).expect("the section was found in it");
        let creation = Creation {
            slot: None,
            has_ended: false,
            manifest: item.address.to_string(),
            course,
            section,
            kind: item.kind,
            name: item.line(crate::Attr::Name).unwrap_or_default().into(),
            before: listing.modules.clone(),
            sent: Default::default(),
            cmid: None,
        };
        let (backend, mode, address) = (self.backend, self.mode, &item.address);
        let place =
            Place { course, destination: Destination::New { course, section_number }, is_closed: false };
        let mut attempt = Attempt { backend, mode, address, creation, earlier: Vec::new() };
        let created = create(backend, New { item, ..new }, place, &mut attempt).await?;
        listing.modules.push(ModuleId(created.id.number()));
        self.listings.insert(course, listing);
        self.created.insert(address.clone(), created.id);
        Ok(created)
    }

    /// The section's course and its number there.
    async fn find_section(&mut self, id: SectionId, course: Option<CourseId>) -> Result<(CourseId, u64)> {
        let Backend { driver, store } = self.backend;
        let listed = self.listings.iter().find(|(_, listing)| listing.section_numbers.contains_key(&id));
        let bound = store.binding_of(RemoteId::Section(id))?.and_then(|binding| binding.course);
        let courses = match course.or(bound).or(listed.map(|(course, _)| *course)) {
            Some(course) => vec![course],
            None => driver.courses(CourseFilter::Editable).await?.iter().map(|course| course.id).collect(),
        };
        for course in courses {
            if let Entry::Vacant(slot) = self.listings.entry(course) {
                let sections = driver.contents(course).await?;
                slot.insert(Listing {
                    section_numbers: sections.iter().map(|section| (section.id, section.number)).collect(),
                    modules: sections.iter().flat_map(|section| &section.modules).map(|own| own.id).collect(),
                });
            }
            if let Some(&number) = self.listings[&course].section_numbers.get(&id) {
                return Ok((course, number));
            }
        }
        let place = course.map_or("any of your courses".into(), |course| format!("course {course}"));
        Err(Error::new(Fault::Missing, format!("there is no section {id} in {place}"))
            .hint("`section` is the id that `mdl contents COURSE` shows, not the number"))
    }
}

struct Attempt<'a> {
    backend: Backend<'a>,
    mode: PushMode,
    address: &'a Address,
    creation: Creation,
    /// The earlier attempts at the same item.
    earlier: Vec<Creation>,
}

#[async_trait]
impl Ledger for Attempt<'_> {
    async fn note_intent(&mut self, sent: &Item) -> Result<Option<RemoteId>> {
        let Backend { driver, store } = self.backend;
        self.earlier = store.creations().into_iter().collect::<Result<Vec<_>>>()?;
        self.earlier.retain(|creation| creation.is_of(sent));
        let unclaimed = read_unclaimed(self.backend, &self.earlier).await?;
        match new_item(sent, &self.earlier, &unclaimed, driver.abilities(), self.mode) {
            Step::Adopt { id, creation: made_it } => {
                let id = RemoteId::Module(id);
                self.creation.sent = made_it.sent_or(Some(sent));
                self.note_id(sent, id)?;
                let (course, bases) = (Some(self.creation.course), with_blanks(self.creation.sent.clone()));
                let known = store.binding_of(id).ok().flatten();
                self.note_binding(id, &known.unwrap_or(Binding { course, bases, ..Binding::default() }))?;
                Ok(Some(id))
            }
            Step::Hold(Obstacle::Resembles(id)) => Err(Error::resembles(id)),
            _ => {
                self.creation.sent = bases(sent);
                store.save_creation(&mut self.creation).map(|()| None)
            }
        }
    }

    async fn recover(&mut self, error: Error) -> Result<RemoteId> {
        match error.fault {
            // If it is not there yet it may still come, so it is not sent again now.
            Fault::Transient => {
                let own = std::slice::from_ref(&self.creation);
                let unclaimed = read_unclaimed(self.backend, own).await.unwrap_or_default();
                if let Some(Made::Surely(id)) = self.creation.made(None, &unclaimed) {
                    return Ok(RemoteId::Module(id));
                }
            }
            Fault::Invalid => self.backend.store.forget_creation(&self.creation),
            _ => {}
        }
        Err(error)
    }

    /// The id goes into the creation before the binding is saved, since a retry ignores modules that have one.
    fn note_id(&mut self, _: &Item, id: RemoteId) -> Result<()> {
        self.creation.cmid = Some(ModuleId(id.number()));
        self.backend.store.save_creation(&mut self.creation)
    }

    fn note_binding(&mut self, id: RemoteId, binding: &Binding) -> Result<()> {
        let store = self.backend.store;
        store.save_binding(id, binding)?;
        store.write_id(self.address, ModuleId(id.number()))?;
        let mut ended = Creation { slot: None, has_ended: true, ..self.creation.clone() };
        // The module has its id by now. If this fails, the open creation names the same module, and stays.
        if store.save_creation(&mut ended).is_ok() {
            let replaced = self.earlier.iter().chain([&self.creation]).filter(|old| old.slot != ended.slot);
            replaced.for_each(|old| store.forget_creation(old));
        }
        Ok(())
    }
}

/// The modules that attempts with an unknown outcome may have made in the course.
pub async fn unfinished_creations(backend: Backend<'_>, course: CourseId) -> Result<Vec<RemoteId>> {
    let all = backend.store.creations().into_iter().flatten();
    let open: Vec<_> = all.filter(|creation| !creation.has_ended && creation.course == course).collect();
    let unclaimed = read_unclaimed(backend, &open).await?;
    let made = open.iter().filter_map(|creation| creation.made(None, &unclaimed));
    Ok(made.map(|(Made::Surely(id) | Made::Perhaps(id))| RemoteId::Module(id)).collect())
}
