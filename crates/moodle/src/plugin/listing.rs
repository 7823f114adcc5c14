//! What the answers of the reading functions say about a module.

use std::collections::HashMap;

use mdl_base::html::{self, Link};
use mdl_base::names::{self, PLUGINFILE};
use mdl_core::{Area, Attr, CourseId, Field, File, Format, Item, Kind, Locator, RemoteId, Text, Value};
use regex::{Captures, Regex};
use serde_json::Value as Json;

use crate::ToText;
use crate::found_file;
use crate::reply::{list, number, string};

/// The function that reads a kind's stored texts. Sections have none.
pub fn function(kind: Kind) -> &'static str {
    match kind {
        Kind::ASSIGN => "mod_assign_get_assignments",
        Kind::FOLDER => "mod_folder_get_folders_by_courses",
        Kind::LABEL => "mod_label_get_labels_by_courses",
        Kind::RESOURCE => "mod_resource_get_resources_by_courses",
        _ => "mod_page_get_pages_by_courses",
    }
}

/// The sections and modules of `core_course_get_contents`.
pub fn by_target(sections: &Json) -> HashMap<RemoteId, Json> {
    let modules = list(sections)
        .iter()
        .flat_map(|section| list(&section["modules"]))
        .map(|module| (Kind::PAGE, module));
    let entries = modules.chain(list(sections).iter().map(|section| (Kind::SECTION, section)));
    entries
        .filter_map(|(kind, entry)| Some((kind.id(number(&entry["id"])?), without_modules(entry))))
        .collect()
}

fn without_modules(entry: &Json) -> Json {
    entry
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, _)| *key != "modules")
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect()
}

pub fn exact_by_target(kind: Kind, answer: &Json) -> HashMap<RemoteId, Json> {
    let (entries, id) = match kind {
        Kind::ASSIGN => (&answer["courses"][0]["assignments"], "cmid"),
        _ => (&answer[format!("{kind}s")], "coursemodule"),
    };
    list(entries).iter().filter_map(|entry| Some((kind.id(number(&entry[id])?), entry.clone()))).collect()
}

/// Joins a target's entry in the course's contents with that in its kind's own function.
pub fn item(
    wanted: &Locator,
    course: CourseId,
    shown: Option<&Json>,
    exact: Option<&Json>,
    to_text: ToText,
) -> Option<Item> {
    let entry = exact.or(shown)?;
    let name = html_escape::decode_html_entities(entry["name"].as_str()?).into_owned();
    let mut found = Item::found(wanted.id, wanted.kind, course);
    found.set(Attr::Name, Value::Line(name));
    found.attrs.extend(number(&entry["visible"]).map(|visible| (Attr::Visible, Value::Flag(visible != 0))));
    if let Some(shown) = shown {
        add_shown(&mut found, shown, to_text);
    }
    if let Some(exact) = exact {
        add_exact(&mut found, exact, to_text);
    }
    Some(found)
}

fn add_shown(found: &mut Item, shown: &Json, to_text: ToText) {
    if found.kind == Kind::SECTION {
        found.attrs.extend(stored(shown, "summary", to_text).map(|text| (Attr::Text(Field::Summary), text)));
        return;
    }
    // Other kinds have a description only if it is on the course page, and a folder may put its file tree there.
    let description = shown["description"].as_str().unwrap_or_default();
    if let Some(html) = unwrapped(description).or((found.kind == Kind::LABEL).then_some(description)) {
        let (html, files) = own_files(html, r"mod_\w+/intro");
        found.set(Attr::Text(Field::Intro), Value::Rendered(Text::of_html(html)));
        found.set(Attr::Files(Area::Text(Field::Intro)), Value::Mentioned(files));
    }
    let Some(mut files) = shown.get("contents").map(files) else { return };
    if found.kind != Kind::PAGE {
        found.set(Attr::Files(Area::Files), Value::Files(files));
    } else if let Some(index) = files.iter().rposition(|file| file.name == "index.html") {
        // The page itself is listed as the last file.
        let index = files.remove(index);
        found.saved_at = Some(index.modified);
        found.set(Attr::Text(Field::Page), Value::Deferred(index));
        found.set(Attr::Files(Area::Text(Field::Page)), Value::Files(files));
    }
}

fn add_exact(found: &mut Item, exact: &Json, to_text: ToText) {
    found.saved_at = number(&exact["timemodified"]);
    let keys = [
        (Field::Intro, "intro", "introfiles"),
        (Field::Page, "content", "contentfiles"),
        (Field::Activity, "activity", "activityattachments"),
    ];
    for (field, text, listing) in
        keys.into_iter().filter(|(field, ..)| found.kind.row().fields.contains(field))
    {
        found.attrs.extend(stored(exact, text, to_text).map(|text| (Attr::Text(field), text)));
        found.attrs.extend(
            exact.get(listing).map(|listing| (Attr::Files(Area::Text(field)), Value::Files(files(listing)))),
        );
    }
    let own = match found.kind {
        Kind::ASSIGN => exact.get("introattachments"),
        Kind::RESOURCE => exact.get("contentfiles"),
        _ => None,
    };
    found.attrs.extend(own.map(|listing| (Attr::Files(Area::Files), Value::Files(files(listing)))));
    if found.kind == Kind::ASSIGN && !found.has(Attr::Text(Field::Activity)) && takes_submissions(exact) {
        found.set(Attr::Text(Field::Activity), Value::Text(Text::of_html("")));
    }
}

/// Moodle leaves out an assignment's instructions if they are empty, but also while it is closed.
fn takes_submissions(assignment: &Json) -> bool {
    let now = chrono::Utc::now().timestamp().unsigned_abs();
    let date = |key| number(&assignment[key]).unwrap_or(0);
    date("allowsubmissionsfromdate") <= now && (date("cutoffdate") == 0 || now <= date("cutoffdate"))
}

fn stored(entry: &Json, key: &str, to_text: ToText) -> Option<Value> {
    let format = number(&entry[format!("{key}format")])
        .and_then(|format| format.try_into().ok())
        .map_or(Format::HTML, Format);
    Some(Value::Text(to_text(string(entry.get(key)?), format)))
}

fn files(listing: &Json) -> Vec<File> {
    let file = |file: &Json| {
        found_file(
            format!("{}{}", string(&file["filepath"]).trim_start_matches('/'), string(&file["filename"])),
            number(&file["filesize"]).unwrap_or(0),
            number(&file["timemodified"]).unwrap_or(0),
            string(&file["fileurl"]),
        )
    };
    list(listing).iter().map(file).collect()
}

fn unwrapped(html: &str) -> Option<&str> {
    html.trim().strip_prefix("<div class=\"no-overflow\">")?.strip_suffix("</div>")
}

/// Turns the addresses of files in `area` back into `@@PLUGINFILE@@/`, and lists those files.
pub fn own_files(html: &str, area: &str) -> (String, Vec<File>) {
    if !html.contains("/pluginfile.php/") {
        return (html.into(), Vec::new());
    }
    let pattern =
        format!(r#"(https?://[^\s"'<>]+?)(?:/webservice)?/pluginfile\.php(/\d+/{area}/)([^"'<>?#\n]+)"#);
    let mut files: Vec<File> = Vec::new();
    let html =
        Regex::new(&pattern).expect("the areas are constants").replace_all(html, |found: &Captures<'_>| {
            let name = names::decode(&html_escape::decode_html_entities(&found[3]));
            if files.iter().all(|file| file.name != name) {
                let url =
                    format!("{}/webservice/pluginfile.php{}{}", &found[1], &found[2], names::encode(&name));
                files.push(found_file(name, 0, 0, url));
            }
            format!("{PLUGINFILE}{}", &found[3])
        });
    (html.into_owned(), files)
}

/// A page's `index.html` is wrapped, and refers to its files by their bare names.
pub fn page_text(index: &str, files: &[File]) -> String {
    html::rewrite_links(unwrapped(index).unwrap_or(index), &mut |link: Link<'_>| {
        let name = names::decode(link.url.split(['?', '#']).next().unwrap_or_default());
        let suffix = link.url.find(['?', '#']).map_or("", |start| &link.url[start..]);
        files.iter().any(|file| file.name == name).then(|| {
            format!("{PLUGINFILE}{}{}", names::encode(&name), html_escape::encode_quoted_attribute(suffix))
        })
    })
}
