//! A course's structure, through the functions that Moodle's course editor calls.

use std::collections::HashMap;

use chrono::NaiveDate;
use mdl_core::{CourseId, Kind, ModuleId, SectionId};
use serde_json::{Value, json};

use super::form::Form;
use super::page::{self, Picker};
use super::session::Session;
use super::{Forms, fields};
use crate::reply::{list, name, number, unexpected};
use crate::{Destination, Error, Fault, ModuleInfo, Result, SectionInfo};

pub async fn state(session: &Session, course: CourseId) -> Result<Value> {
    const FUNCTION: &str = "core_courseformat_get_state";
    let state = match session.call(FUNCTION, json!({"courseid": course})).await {
        // Moodle says the same of a function that it lacks. Of one that it has, it misses the arguments.
        Err(error) if error.fault == Fault::Missing => match session.call(FUNCTION, json!({})).await {
            Err(error) if error.fault == Fault::Missing => Err(Error::new(
                Fault::Refused,
                "this Moodle is older than 4.0, and lacks the course editor that mdl uses",
            )
            .hint("ask an administrator about an upgrade, or about the plugin route")),
            _ => Err(Error::new(Fault::Missing, format!("Moodle has no course {course}"))
                .hint("`mdl courses` lists yours")),
        },
        state => state,
    }?;
    state.as_str().and_then(|state| serde_json::from_str(state).ok()).ok_or_else(|| unexpected("a course"))
}

pub fn modules_by_id(state: &Value) -> HashMap<Option<u64>, &Value> {
    list(&state["cm"]).iter().map(|module| (number(&module["id"]), module)).collect()
}

pub async fn contents(session: &Session, course: CourseId) -> Result<Vec<SectionInfo>> {
    sections(&state(session, course).await?, course).ok_or_else(|| unexpected("a course"))
}

fn sections(state: &Value, course: CourseId) -> Option<Vec<SectionInfo>> {
    let modules = modules_by_id(state);
    let module = |id: &Value| {
        let module = modules.get(&number(id))?;
        Some(ModuleInfo {
            id: ModuleId(number(id)?),
            name: name(&module["name"]),
            modname: modname(module)?.into(),
            course,
            visible: number(&module["visible"]) != Some(0),
        })
    };
    let section = |section: &Value| {
        Some(SectionInfo {
            id: SectionId(number(&section["id"])?),
            number: number(&section["number"])?,
            name: name(&section["title"]),
            visible: number(&section["visible"]) != Some(0),
            modules: list(&section["cmlist"]).iter().map(module).collect::<Option<_>>()?,
        })
    };
    state["section"].as_array()?.iter().map(section).collect()
}

/// Older versions give only a module's address, and a label has none.
pub fn modname(module: &Value) -> Option<&str> {
    match (module["module"].as_str(), module["url"].as_str()) {
        (Some(modname), _) => Some(modname),
        (None, Some(url)) => url.rsplit_once("/mod/")?.1.split('/').next(),
        (None, None) => Some(Kind::LABEL.name()),
    }
}

/// A section's form has no field for this.
pub async fn set_section_visible(
    session: &Session,
    course: CourseId,
    id: SectionId,
    visible: bool,
) -> Result<()> {
    let action = if visible { "show" } else { "hide" };
    let arguments = json!({"action": format!("section_{action}"), "courseid": course, "ids": [id]});
    match session.call("core_courseformat_update_course", arguments).await {
        // Older versions lack the action, and newer ones are losing this function.
        Err(error) if error.fault == Fault::Refused => {
            let older = session.call("core_course_edit_section", json!({"action": action, "id": id})).await;
            older.map(drop).map_err(|older| if older.is_general() { older } else { error })
        }
        outcome => outcome.map(drop),
    }
}

/// Fails for the formats that show only the top section. Moodle adds others to them all the same.
pub async fn refuse_without_sections(forms: &Forms, course: CourseId) -> Result<()> {
    let known = forms.formats.lock().ok().and_then(|formats| formats.get(&course).cloned());
    let format = match known {
        Some(format) => format,
        None => {
            let html = match forms.session.page(&format!("/course/edit.php?id={course}")).await {
                Err(error) if !error.is_general() => String::new(),
                html => html?,
            };
            let format = page::body_classes(&html).find_map(|class| class.strip_prefix("format-"));
            let format = format.unwrap_or_default().to_owned();
            forms.formats.lock().iter_mut().for_each(|formats| drop(formats.insert(course, format.clone())));
            format
        }
    };
    match &*format {
        "singleactivity" | "social" => {
            Err(Error::new(Fault::Refused, format!("the course's format, `{format}`, has no sections"))
                .hint("choose another format in the course's settings, such as custom sections"))
        }
        _ => Ok(()),
    }
}

/// Looks at a form that always has a file picker. It is never sent, and its drafts stay empty.
pub async fn picker(session: &Session, course: CourseId) -> Result<Picker> {
    let blank = |kind| super::edit::address(Destination::New { course, section_number: 0 }, kind);
    for path in [blank(Kind::RESOURCE), blank(Kind::FOLDER), "/user/files.php".into()] {
        match session.page(&path).await.map(|html| page::picker(&html)) {
            Ok(Some(picker)) => return Ok(picker),
            Err(error) if error.is_general() => return Err(error),
            _ => {}
        }
    }
    Err(Error::new(Fault::Denied, "the site offers you no way to upload a file")
        .hint("ask an administrator to enable the repository \"Upload a file\""))
}

pub async fn start(session: &Session, course: CourseId) -> Result<Option<NaiveDate>> {
    let html = match session.page(&format!("/course/edit.php?id={course}")).await {
        Err(error) if !error.is_general() => return Ok(None),
        html => html?,
    };
    let date = Form::find(&html, "[name='startdate[year]']").and_then(|mut form| {
        form.zones = session.zones();
        fields::date(&form, "startdate")
    });
    Ok(date.and_then(|date| date.get(..10)?.parse().ok()))
}

/// Why the form for a new `kind` did not open, if that is because the user may add no such activity.
pub async fn not_offered(session: &Session, course: CourseId, kind: Kind) -> Option<Error> {
    let offered =
        session.call("core_course_get_course_content_items", json!({"courseid": course})).await.ok()?;
    let mut names: Vec<_> = list(&offered["content_items"])
        .iter()
        .filter_map(|item| item["componentname"].as_str()?.strip_prefix("mod_"))
        .collect();
    names.sort_unstable();
    names.dedup();
    let error = Error::new(Fault::Denied, format!("this site lets you add no activity of the kind `{kind}`"));
    (!names.contains(&kind.name())).then(|| error.hint(format!("it offers {}", names.join(", "))))
}
