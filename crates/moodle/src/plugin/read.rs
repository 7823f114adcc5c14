//! Finds targets with as few requests as the token allows: at most six for a course.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use mdl_core::{
    Area, Attr, CourseFilter, CourseId, Driver, Error, Fault, Field, File, Item, Kind, Locator, RemoteId,
    Result, Text, Value,
};
use serde_json::Value as Json;

use super::{Plugin, listing};
use crate::Site;
use crate::reply::{list, number};

/// Asks for texts as they are stored.
const RAW: [(&str, &str); 3] =
    [("moodlewssettingraw", "true"), ("moodlewssettingfileurl", "false"), ("moodlewssettingfilter", "false")];

pub async fn all(plugin: &Plugin, wanted: &[Locator]) -> Result<Vec<Result<Item>>> {
    let only =
        if let [Locator { id: RemoteId::Module(cmid), .. }] = wanted { Some(cmid.to_string()) } else { None };
    let mut reader = Reader {
        plugin,
        only,
        visited: Vec::new(),
        editable: None,
        contents: HashMap::new(),
        exact: HashMap::new(),
    };
    let mut items = Vec::new();
    for wanted in wanted {
        match reader.find(wanted).await {
            Err(error) if error.is_general() => return Err(error),
            found => items.push(found),
        }
    }
    Ok(items)
}

/// The answers so far in one read.
struct Reader<'a> {
    plugin: &'a Plugin,
    /// The one module that is wanted, so that the rest of its course need not be listed.
    only: Option<String>,
    visited: Vec<CourseId>,
    editable: Option<Vec<CourseId>>,
    contents: HashMap<CourseId, Result<HashMap<RemoteId, Json>>>,
    exact: HashMap<(CourseId, Kind), HashMap<RemoteId, Json>>,
}

impl Reader<'_> {
    async fn find(&mut self, wanted: &Locator) -> Result<Item> {
        for course in wanted.course.into_iter().chain(self.visited.clone()) {
            match self.find_in(course, wanted).await {
                Ok(Some(found)) => return Ok(found),
                Err(error) if error.is_general() => return Err(error),
                _ => {}
            }
        }
        for course in self.locate(wanted).await? {
            if let Some(found) = self.find_in(course, wanted).await? {
                return Ok(found);
            }
        }
        Err(Error::not_found(wanted.id))
    }

    /// The courses that may have the target. No function tells a section's course.
    async fn locate(&mut self, wanted: &Locator) -> Result<Vec<CourseId>> {
        if let RemoteId::Module(cmid) = wanted.id {
            let info = self.plugin.module(cmid).await?;
            let is_right = info.modname == wanted.kind.name();
            return if is_right {
                Ok(vec![info.course])
            } else {
                Err(Error::wrong_kind(wanted.id, wanted.kind, &info.modname))
            };
        }
        if self.editable.is_none() {
            self.editable = Some(
                self.plugin.courses(CourseFilter::Editable).await?.iter().map(|course| course.id).collect(),
            );
        }
        Ok(self.editable.clone().unwrap_or_default())
    }

    async fn find_in(&mut self, course: CourseId, wanted: &Locator) -> Result<Option<Item>> {
        let exact = self.exact(course, wanted).await?;
        // A folder's own function does not list its files.
        let shown = if exact.is_none() || wanted.kind == Kind::FOLDER {
            self.shown(course, wanted).await?
        } else {
            None
        };
        let found = listing::item(wanted, course, shown.as_ref(), exact.as_ref(), self.plugin.to_text);
        if found.is_some() && !self.visited.contains(&course) {
            self.visited.push(course);
        }
        Ok(found)
    }

    /// The target's entry in `core_course_get_contents`.
    async fn shown(&mut self, course: CourseId, wanted: &Locator) -> Result<Option<Json>> {
        if let Entry::Vacant(slot) = self.contents.entry(course) {
            let mut options = RAW.to_vec();
            options.extend(
                self.only.iter().flat_map(|cmid| [("options[0][name]", "cmid"), ("options[0][value]", cmid)]),
            );
            slot.insert(
                self.plugin
                    .get_contents(course, &options)
                    .await
                    .map(|sections| listing::by_target(&sections)),
            );
        }
        let entry = self.contents[&course].as_ref().map_err(Clone::clone)?.get(&wanted.id);
        Ok(entry
            .filter(|entry| wanted.kind == Kind::SECTION || entry["modname"] == wanted.kind.name())
            .cloned())
    }

    /// The target's entry in its kind's own function, if the token has that.
    async fn exact(&mut self, course: CourseId, wanted: &Locator) -> Result<Option<Json>> {
        let (plugin, kind) = (self.plugin, wanted.kind);
        if kind == Kind::SECTION || plugin.unreadable.lock().is_ok_and(|kinds| kinds.contains(&kind)) {
            return Ok(None);
        }
        if let Entry::Vacant(slot) = self.exact.entry((course, kind)) {
            let id = course.to_string();
            let mut parameters = [&RAW[..], &[("courseids[0]", &id)]].concat();
            parameters.extend((kind == Kind::ASSIGN).then_some(("includenotenrolledcourses", "1")));
            let answer = match plugin.query(plugin.reader(), listing::function(kind), &parameters).await {
                // Going on without the read token would empty the texts that it is there to keep.
                Err(error)
                    if plugin.read_token.is_some()
                        && (error.fault == Fault::Credentials || error.code == "accessexception") =>
                {
                    let error = Error::new(
                        Fault::Credentials,
                        format!("the read token does not work: {}", error.message),
                    );
                    return Err(error.hint("run `mdl login` again, or renew or unset `MOODLE_READ_TOKEN`"));
                }
                Err(error) if error.is_general() => return Err(error),
                Err(error) => {
                    if let (true, Ok(mut kinds)) = (
                        error.code == "accessexception" || error.code == "invalidrecord",
                        plugin.unreadable.lock(),
                    ) {
                        kinds.insert(kind);
                    }
                    Json::Null
                }
                Ok(answer) => answer,
            };
            slot.insert(listing::exact_by_target(kind, &answer));
        }
        Ok(self.exact[&(course, kind)].get(&wanted.id).cloned())
    }
}

pub async fn inspect(plugin: &Plugin, found: &mut Item) -> Result<()> {
    if let Some(Value::Deferred(index)) = found.attrs.get(&Attr::Text(Field::Page)) {
        let html = plugin.http.retry(|| async { plugin.download(index).await?.text().await }).await?;
        let text = listing::page_text(&html, found.known_files(Area::Text(Field::Page)));
        found.set(Attr::Text(Field::Page), Value::Rendered(Text::of_html(text)));
    }
    let (attr, Locator { id, course, .. }) = (Attr::Files(Area::Text(Field::Summary)), found.locator());
    let has_files =
        found.text(Field::Summary).is_some_and(|text| text.stored.contains(mdl_base::names::PLUGINFILE));
    if let Some(course) = course.filter(|_| has_files && !found.attrs.contains_key(&attr)) {
        // Only the rendered summary has the addresses of its files.
        let sections = plugin
            .get_contents(course, &[("options[0][name]", "excludemodules"), ("options[0][value]", "1")])
            .await?;
        let section = list(&sections).iter().find(|section| number(&section["id"]) == Some(id.number()));
        let files: Vec<File> = section
            .and_then(|section| section["summary"].as_str())
            .map(|html| listing::own_files(html, r"course/section/\d+").1)
            .unwrap_or_default();
        found.set(attr, Value::Mentioned(files));
    }
    Ok(())
}
