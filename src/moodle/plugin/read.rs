//! Finds targets with as few requests as the token allows: at most six for a course.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use mdl_core::{Area, CourseId, Field, Kind, RemoteId};
use serde_json::Value;

use super::{Plugin, listing};
use crate::moodle::reply::{list, number};
use crate::moodle::{CourseFilter, Error, Fault, Remote, RemoteFile, Result, Site, Text, Wanted};

/// Asks for texts as they are stored.
const RAW: [(&str, &str); 3] =
    [("moodlewssettingraw", "true"), ("moodlewssettingfileurl", "false"), ("moodlewssettingfilter", "false")];

pub async fn all(plugin: &Plugin, wanted: &[Wanted]) -> Result<Vec<Result<Remote>>> {
    let only = if let [Wanted { target: RemoteId::Module(cmid), .. }] = wanted {
        Some(cmid.to_string())
    } else {
        None
    };
    let mut reader = Reader {
        plugin,
        only,
        visited: Vec::new(),
        editable: None,
        contents: HashMap::new(),
        exact: HashMap::new(),
    };
    let mut remotes = Vec::new();
    for wanted in wanted {
        match reader.find(wanted).await {
            Err(error) if error.is_general() => return Err(error),
            remote => remotes.push(remote),
        }
    }
    Ok(remotes)
}

/// The answers so far in one read.
struct Reader<'a> {
    plugin: &'a Plugin,
    /// The one module that is wanted, so that the rest of its course need not be listed.
    only: Option<String>,
    visited: Vec<CourseId>,
    editable: Option<Vec<CourseId>>,
    contents: HashMap<CourseId, Result<HashMap<RemoteId, Value>>>,
    exact: HashMap<(CourseId, Kind), HashMap<RemoteId, Value>>,
}

impl Reader<'_> {
    async fn find(&mut self, wanted: &Wanted) -> Result<Remote> {
        for course in wanted.course.into_iter().chain(self.visited.clone()) {
            match self.find_in(course, wanted).await {
                Ok(Some(remote)) => return Ok(remote),
                Err(error) if error.is_general() => return Err(error),
                _ => {}
            }
        }
        for course in self.locate(wanted).await? {
            if let Some(remote) = self.find_in(course, wanted).await? {
                return Ok(remote);
            }
        }
        Err(Error::not_found(wanted.target))
    }

    /// The courses that may have the target. No function tells a section's course.
    async fn locate(&mut self, wanted: &Wanted) -> Result<Vec<CourseId>> {
        if let RemoteId::Module(cmid) = wanted.target {
            let info = self.plugin.module(cmid).await?;
            let is_right = info.modname == wanted.kind.row().name;
            return if is_right {
                Ok(vec![info.course])
            } else {
                Err(Error::wrong_kind(wanted.target, wanted.kind, &info.modname))
            };
        }
        if self.editable.is_none() {
            self.editable = Some(
                self.plugin.courses(CourseFilter::Editable).await?.iter().map(|course| course.id).collect(),
            );
        }
        Ok(self.editable.clone().unwrap_or_default())
    }

    async fn find_in(&mut self, course: CourseId, wanted: &Wanted) -> Result<Option<Remote>> {
        let exact = self.exact(course, wanted).await?;
        // A folder's own function does not list its files.
        let shown = if exact.is_none() || wanted.kind == Kind::FOLDER {
            self.shown(course, wanted).await?
        } else {
            None
        };
        let remote = listing::remote(wanted, course, shown.as_ref(), exact.as_ref());
        if remote.is_some() && !self.visited.contains(&course) {
            self.visited.push(course);
        }
        Ok(remote)
    }

    /// The target's entry in `core_course_get_contents`.
    async fn shown(&mut self, course: CourseId, wanted: &Wanted) -> Result<Option<Value>> {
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
        let entry = self.contents[&course].as_ref().map_err(Clone::clone)?.get(&wanted.target);
        Ok(entry
            .filter(|entry| wanted.kind == Kind::SECTION || entry["modname"] == wanted.kind.row().name)
            .cloned())
    }

    /// The target's entry in its kind's own function, if the token has that.
    async fn exact(&mut self, course: CourseId, wanted: &Wanted) -> Result<Option<Value>> {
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
                    Value::Null
                }
                Ok(answer) => answer,
            };
            slot.insert(listing::exact_by_target(kind, &answer));
        }
        Ok(self.exact[&(course, kind)].get(&wanted.target).cloned())
    }
}

pub async fn inspect(plugin: &Plugin, remote: &mut Remote) -> Result<()> {
    if remote.texts.get(&Field::Page) == Some(&Text::Deferred) {
        let area = Area::Text(Field::Page);
        let Some(index) = remote.mentioned.get(&area).and_then(|files| files.first()).cloned() else {
            return Ok(());
        };
        let html = plugin.http.retry(|| async { plugin.download(&index).await?.text().await }).await?;
        remote.texts.insert(Field::Page, Text::Rendered(listing::page_text(&html, remote.known_files(area))));
    }
    let area = Area::Text(Field::Summary);
    let has_files = remote
        .texts
        .get(&Field::Summary)
        .and_then(Text::stored)
        .is_some_and(|stored| stored.text.contains(crate::names::PLUGINFILE));
    if has_files && !remote.mentioned.contains_key(&area) {
        // Only the rendered summary has the addresses of its files.
        let sections = plugin
            .get_contents(
                remote.course,
                &[("options[0][name]", "excludemodules"), ("options[0][value]", "1")],
            )
            .await?;
        let section =
            list(&sections).iter().find(|section| number(&section["id"]) == Some(remote.target.id()));
        let files: Vec<RemoteFile> = section
            .and_then(|section| section["summary"].as_str())
            .map(|html| listing::own_files(html, r"course/section/\d+").1)
            .unwrap_or_default();
        remote.mentioned.insert(area, files);
    }
    Ok(())
}
