//! Finds out in a few requests which items of a course have not changed, so that their forms need not be opened.
//!
//! A module's stamp is a time by the server's clock. A section's is the revision of its course, which any edit raises.

use std::collections::{BTreeSet, HashSet};

use mdl_core::{Attr, CourseId, Item, Locator, RemoteId, Result, Value};
use serde_json::{Value as Json, json};

use super::course;
use super::session::Session;
use crate::reply::{list, name, number};

/// Those for which Moodle reports every save. It does not report a removed question or lesson page, nor any
/// edit of a choice that is not open.
const REPORTED: [&str; 10] =
    ["assign", "book", "feedback", "folder", "forum", "h5pactivity", "label", "page", "resource", "url"];

pub fn revision(state: &Json) -> Option<u64> {
    state["course"]["statekey"].as_str()?.split('_').next()?.parse().ok()
}

pub async fn unchanged(session: &Session, items: &[(Locator, Option<u64>)]) -> Result<Vec<Option<Item>>> {
    let mut found = vec![None; items.len()];
    for course in items.iter().filter_map(|(locator, _)| locator.course).collect::<BTreeSet<_>>() {
        let own: Vec<_> =
            items.iter().enumerate().filter(|(_, (locator, _))| locator.course == Some(course)).collect();
        match in_course(session, course, &own.iter().map(|(_, item)| **item).collect::<Vec<_>>()).await {
            Ok(items) => own.iter().zip(items).for_each(|((index, _), item)| found[*index] = item),
            // The forms are read instead, and tell what is wrong.
            Err(error) if !error.is_general() => {}
            Err(error) => return Err(error),
        }
    }
    Ok(found)
}

async fn in_course(
    session: &Session,
    course: CourseId,
    items: &[(Locator, Option<u64>)],
) -> Result<Vec<Option<Item>>> {
    let state = course::state(session, course).await?;
    let modules = course::modules_by_id(&state);
    let is_asked = |locator: &Locator| {
        let module =
            modules.get(&Some(locator.id.number())).filter(|_| matches!(locator.id, RemoteId::Module(_)));
        REPORTED.contains(&locator.kind.name())
            && module.and_then(|module| course::modname(module)) == Some(locator.kind.name())
    };
    let asked = items.iter().filter(|(locator, _)| is_asked(locator));
    let asked: Vec<_> = asked
        .map(|(locator, since)| json!({"contextlevel": "module", "id": locator.id.number(), "since": since}))
        .collect();
    let mut changed = HashSet::new();
    if !asked.is_empty() {
        let arguments =
            json!({"courseid": course, "tocheck": asked, "filter": ["configuration", "fileareas"]});
        let answer = session.call("core_course_check_updates", arguments).await?;
        // What students have done is listed too.
        let is_edit = |update: &Json| {
            update["name"].as_str().is_none_or(|name| name == "configuration" || name.ends_with("files"))
        };
        let edited =
            list(&answer["instances"]).iter().filter(|module| list(&module["updates"]).iter().any(is_edit));
        changed.extend(
            edited
                .map(|module| number(&module["id"]))
                .chain(list(&answer["warnings"]).iter().map(|warning| number(&warning["itemid"]))),
        );
    }
    let one = |&(locator, stamp): &(Locator, Option<u64>)| {
        let (id, mut item) = (Some(locator.id.number()), Item::found(locator.id, locator.kind, course));
        let listed = match locator.id {
            RemoteId::Section(_) if stamp.is_none() || revision(&state) == stamp => {
                list(&state["section"]).iter().find(|section| number(&section["id"]) == id)?
            }
            _ if is_asked(&locator) && !changed.contains(&id) => modules[&id],
            _ => return None,
        };
        item.set(Attr::Name, Value::Line(name(listed.get("name").unwrap_or(&listed["rawtitle"]))));
        item.set(Attr::Visible, Value::Flag(number(&listed["visible"]) != Some(0)));
        let indent = number(&listed["indent"]).filter(|_| locator.with_indent);
        item.attrs.extend(indent.map(|indent| (Attr::INDENT, Value::Line(indent.min(1).to_string()))));
        Some(item)
    };
    Ok(items.iter().map(one).collect())
}
