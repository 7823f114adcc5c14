//! Reads the record and as much of Moodle as the plan needs.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::{Backend, IN_FLIGHT};
use crate::compare::{is_as_agreed, is_newly_hidden, needs_download};
use crate::identity::Survey;
use crate::plan::steps;
use crate::{
    Area, Attr, Binding, Comparison, Course, CourseId, Creation, Driver, Error, Fault, Found, Item, Kind,
    Locator, Plan, PushMode, PushOptions, Record, RemoteId, Result, Step, Value, managed_attrs, plan,
};

/// Changes nothing, here or in Moodle. With a `survey`, `items` have no ids.
pub async fn read_plan(
    backend: Backend<'_>,
    items: &Course,
    survey: Option<&Survey>,
    options: PushOptions,
) -> Result<Plan> {
    let resolved = survey.map(|survey| items.items.iter().map(|item| survey.resolve(item)).collect());
    let (wanted, is_read_only) =
        (resolved.as_ref().unwrap_or(items), is_without_drafts(backend, items, survey));
    let found = read(backend, wanted, survey, options.mode, is_read_only).await?;
    let plan = plan(wanted, survey, &found, backend.driver.abilities(), options);
    release_done(backend, &plan.steps, options.mode).await;
    Ok(plan)
}

/// Whether [`read_plan`] reads in a way that no write can follow. After a creation, what is sent is read again anyway.
pub(super) fn is_without_drafts(backend: Backend<'_>, items: &Course, survey: Option<&Survey>) -> bool {
    let has_id =
        |item: &Arc<Item>| survey.map_or(item.id.is_some(), |own| own.locate(&item.address).is_some());
    backend.store.is_read_only() || backend.driver.abilities().creates && !items.items.iter().all(has_id)
}

/// The steps for `wanted`, which has its ids, as of the time that is given too.
pub(super) async fn read_steps(
    backend: Backend<'_>,
    wanted: &Course,
    survey: Option<&Survey>,
    mode: PushMode,
) -> Result<(Vec<Step>, Instant)> {
    let found = read(backend, wanted, survey, mode, false).await?;
    let steps = steps(wanted, survey, &found, backend.driver.abilities(), mode);
    release_done(backend, &steps, mode).await;
    Ok((steps, found.read_at))
}

async fn release_done(backend: Backend<'_>, steps: &[Step], mode: PushMode) {
    let is_done = |step: &Step| match step {
        Step::Update { comparison, .. } if comparison.changes.is_empty() && mode != PushMode::Upload => {
            Some(comparison.id())
        }
        _ => None,
    };
    backend.driver.release(&steps.iter().filter_map(is_done).collect::<Vec<_>>()).await;
}

/// An item that cannot be read fails alone.
async fn read(
    backend: Backend<'_>,
    wanted: &Course,
    survey: Option<&Survey>,
    mode: PushMode,
    is_read_only: bool,
) -> Result<Found> {
    let with_record = survey.map(|survey| survey.store(backend.store));
    let backend = with_record.as_ref().map_or(backend, |store| Backend { store, ..backend });
    let Backend { driver, store } = backend;
    let (mut record, mut failures, mut asked) = (Record::default(), HashMap::new(), Vec::new());
    for item in wanted.items.iter().filter(|item| driver.abilities().has_kind(item.kind)) {
        let Some(id) = item.id else { continue };
        match store.binding(item) {
            Ok(binding) => {
                let course = binding.as_ref().and_then(|binding| binding.course).or(item.course);
                let with_section = is_newly_hidden(item, binding.as_ref());
                asked.push((item, Locator { id, course, with_section, is_read_only, ..item.locator() }));
                record.bindings.extend(binding.map(|binding| (item.address.clone(), binding)));
            }
            Err(error) => drop(failures.insert(item.address.clone(), error)),
        }
    }
    let mut found = Course::default();
    if mode == PushMode::Careful && !store.reads_all() {
        found = assume_unchanged(driver, &record, &mut asked).await?;
    }
    let read_at = Instant::now();
    let locators: Vec<_> = asked.iter().map(|(_, locator)| *locator).collect();
    let answers = if locators.is_empty() { Vec::new() } else { driver.read(&locators).await? };
    let mut jobs = Vec::new();
    for ((item, _), answer) in asked.into_iter().zip(answers) {
        let binding = record.bindings.get(&item.address);
        jobs.push(async move {
            match complete(driver, item, binding, answer, mode).await {
                Ok(found) => Ok((item, Ok(found))),
                Err(error) => match driver.narrow(error).await {
                    error if error.is_general() => Err(error),
                    error => Ok((item, Err(error))),
                },
            }
        });
    }
    for (item, answer) in stream::iter(jobs).buffered(IN_FLIGHT).try_collect::<Vec<_>>().await? {
        match answer {
            Ok(read) => found.items.push(Arc::new(read)),
            Err(error) => drop(failures.insert(item.address.clone(), error)),
        }
    }
    let new: Vec<_> =
        wanted.items.iter().filter(|item| item.id.is_none() && driver.abilities().creates).collect();
    if !new.is_empty() {
        // What cannot be read here is reported by the creation that needs it.
        let all = store.creations().into_iter().flatten();
        record.creations = all.filter(|creation| new.iter().any(|item| creation.is_of(item))).collect();
        found.items.extend(read_unclaimed(backend, &record.creations).await.unwrap_or_default().items);
    }
    Ok(Found { record, course: found, failures, read_at })
}

/// Takes out of `asked` the items that have changed on neither side. None of those is written, so none has to be read.
async fn assume_unchanged(
    driver: &dyn Driver,
    record: &Record,
    asked: &mut Vec<(&Arc<Item>, Locator)>,
) -> Result<Course> {
    let stamped = asked.iter().filter_map(|&(item, locator)| {
        let binding = record.bindings.get(&item.address)?;
        let is_same_course = item.course.is_none_or(|course| binding.course == Some(course));
        let changes_unannounced =
            |attr: &Attr| matches!(attr, Attr::Setting(setting) if setting.changes_unannounced());
        let stamp = if is_bare_section(item) { None } else { Some(binding.stamp?) };
        let may_be_unchanged = is_same_course
            && !item.attrs.keys().any(changes_unannounced)
            && is_as_agreed(item, Some(binding), driver.abilities());
        may_be_unchanged.then_some((item, (locator, stamp)))
    });
    let (items, stamps): (Vec<_>, Vec<_>) = stamped.unzip();
    let mut assumed = Vec::new();
    for (wanted, listed) in items.into_iter().zip(driver.unchanged(&stamps).await?) {
        // A listed name may have been through Moodle's filters, so a stamp counts for more.
        let is_stamped_name = |attr: Attr| attr == Attr::Name && !is_bare_section(wanted);
        let agrees = |listed: &Item| {
            listed.attrs.iter().all(|(attr, value)| {
                wanted.attrs.get(attr).is_none_or(|own| own == value || is_stamped_name(*attr))
            })
        };
        if let Some(listed) = listed.filter(agrees) {
            let attrs = listed.attrs.clone().into_iter().chain(wanted.attrs.clone()).collect();
            assumed.push(Item { address: wanted.address.clone(), attrs, is_assumed: true, ..listed });
        }
    }
    let addresses: HashSet<_> = assumed.iter().map(|item| item.address.clone()).collect();
    asked.retain(|(item, _)| !addresses.contains(&item.address));
    Ok(assumed.into_iter().collect())
}

/// Whether it is a section of which the course's listing shows all that the files give.
fn is_bare_section(item: &Item) -> bool {
    item.kind == Kind::SECTION && item.attrs.keys().all(|attr| matches!(attr, Attr::Name | Attr::Visible))
}

/// Checks that `answer` is where the manifest says, and downloads what comparing it takes.
async fn complete(
    driver: &dyn Driver,
    wanted: &Item,
    binding: Option<&Binding>,
    answer: Result<Item>,
    mode: PushMode,
) -> Result<Item> {
    let explain = |error: Error| match wanted.kind {
        Kind::SECTION => error.hint(
            "`section` is the id that `mdl contents COURSE` shows after `ID=`, not the section's number",
        ),
        _ => error,
    };
    let mut found = Item { address: wanted.address.clone(), ..answer.map_err(explain)? };
    if let Some((named, actual)) = wanted.course.zip(found.course).filter(|(named, actual)| named != actual) {
        let id = found.locator().id;
        let message = format!("{id} is supposed to be in course {named}, but is in course {actual}");
        return Err(Error::new(Fault::Refused, message)
            .hint(format!("correct `course` or `{}`", wanted.kind.id_key())));
    }
    // An upload from a fresh checkout, as in CI, would otherwise fetch the whole course each time.
    if mode == PushMode::Upload && binding.is_none() {
        return Ok(found);
    }
    for attr in managed_attrs(wanted, binding, driver.abilities()) {
        match attr {
            _ if !needs_download(wanted, binding, &found, attr) => {}
            Attr::Files(area) => {
                recognise_own(wanted, binding, &mut found, area);
                hash_area(driver, &mut found, area).await?
            }
            _ => driver.inspect(&mut found).await?,
        }
    }
    Ok(found)
}

/// Spares downloading the files that mdl has sent, if they are unchanged here, as large, and no newer than that push.
fn recognise_own(wanted: &Item, binding: Option<&Binding>, found: &mut Item, area: Area) {
    let attr = Attr::Files(area);
    let is_sent = |binding: &&Binding| {
        wanted.attrs.contains_key(&attr)
            && binding.is_unchanged(wanted, attr)
            && binding.base(attr).is_some_and(|base| base.ours)
    };
    let sent_at =
        binding.filter(is_sent).and_then(|binding| binding.stamp).filter(|_| wanted.kind != Kind::SECTION);
    if let (Some(sent_at), Some(Value::Files(files))) = (sent_at, found.attrs.get_mut(&attr)) {
        for file in files.iter_mut().filter(|file| file.sha1.is_none() && file.modified <= sent_at) {
            let own =
                wanted.known_files(area).iter().find(|own| (&own.name, own.size) == (&file.name, file.size));
            file.sha1 = own.and_then(|own| own.sha1.clone());
        }
    }
}

pub async fn read_one(driver: &dyn Driver, locator: Locator) -> Result<Item> {
    driver.read(&[locator]).await?.pop().expect("a driver answers for each locator")
}

/// Gives each file of a listed area its hash.
pub async fn hash_area(driver: &dyn Driver, found: &mut Item, area: Area) -> Result<()> {
    if let Some(Value::Files(files)) = found.attrs.get_mut(&Attr::Files(area)) {
        for file in files.iter_mut().filter(|file| file.sha1.is_none()) {
            file.sha1 = Some(driver.hash(file).await?);
        }
    }
    Ok(())
}

/// The modules that `creations` may have made, as [`Creation::made`] takes them.
pub(super) async fn read_unclaimed(backend: Backend<'_>, creations: &[Creation]) -> Result<Course> {
    let mut courses: Vec<CourseId> = creations.iter().map(|creation| creation.course).collect();
    courses.sort();
    courses.dedup();
    let mut items = Vec::new();
    for course in courses {
        for module in backend.driver.contents(course).await?.into_iter().flat_map(|section| section.modules) {
            let (id, Some(kind)) = (RemoteId::Module(module.id), Kind::named(&module.modname)) else {
                continue;
            };
            let mut item = Item::found(id, kind, course);
            let is_new =
                |creation: &Creation| creation.course == course && creation.could_have_made(module.id, kind);
            if creations.iter().any(is_new) && !matches!(backend.store.binding_of(id), Ok(Some(_))) {
                item = read_one(backend.driver, item.locator()).await?;
                for area in kind.areas() {
                    hash_area(backend.driver, &mut item, area).await?;
                }
            }
            items.push(item);
        }
    }
    Ok(items.into_iter().collect())
}

/// Stores what a comparison found to agree, so that the next one needs no download.
pub fn remember(backend: Backend<'_>, comparison: &Comparison) -> Result<()> {
    if (comparison.found.is_assumed || comparison.binding.is_none()) && !comparison.changes.is_empty() {
        return Ok(());
    }
    // The comparison's own binding may have been completed from the record.
    let (agreed, stored) = (comparison.agreed(), backend.store.binding_of(comparison.id())?);
    if stored.as_ref().is_some_and(|stored| comparison.found.is_assumed || *stored == agreed) {
        Ok(())
    } else {
        backend.store.save_binding(comparison.id(), &agreed)
    }
}
