//! What the answers of the reading functions say about a module.

use std::collections::HashMap;

use mdl_core::{Area, CourseId, Field, Format, Kind, RemoteId};
use regex::{Captures, Regex};
use serde_json::Value;

use crate::moodle::reply::{list, number, string};
use crate::moodle::{Remote, RemoteFile, Stored, Text, Wanted};
use crate::names::{self, PLUGINFILE};
use crate::render::{Link, html};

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
pub fn by_target(sections: &Value) -> HashMap<RemoteId, Value> {
    let modules = list(sections)
        .iter()
        .flat_map(|section| list(&section["modules"]))
        .map(|module| (Kind::PAGE, module));
    let entries = modules.chain(list(sections).iter().map(|section| (Kind::SECTION, section)));
    entries
        .filter_map(|(kind, entry)| Some((kind.id(number(&entry["id"])?), without_modules(entry))))
        .collect()
}

fn without_modules(entry: &Value) -> Value {
    entry
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, _)| *key != "modules")
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect()
}

pub fn exact_by_target(kind: Kind, answer: &Value) -> HashMap<RemoteId, Value> {
    let (entries, id) = match kind {
        Kind::ASSIGN => (&answer["courses"][0]["assignments"], "cmid"),
        _ => (&answer[format!("{kind}s")], "coursemodule"),
    };
    list(entries).iter().filter_map(|entry| Some((kind.id(number(&entry[id])?), entry.clone()))).collect()
}

/// Joins a target's entry in the course's contents with that in its kind's own function.
pub fn remote(
    wanted: &Wanted,
    course: CourseId,
    shown: Option<&Value>,
    exact: Option<&Value>,
) -> Option<Remote> {
    let entry = exact.or(shown)?;
    let name = html_escape::decode_html_entities(entry["name"].as_str()?).into_owned();
    let mut remote = Remote::new(wanted.target, wanted.kind, course, name);
    remote.visible = number(&entry["visible"]).map(|visible| visible != 0);
    if let Some(shown) = shown {
        add_shown(&mut remote, shown);
    }
    if let Some(exact) = exact {
        add_exact(&mut remote, exact);
    }
    Some(remote)
}

fn add_shown(remote: &mut Remote, shown: &Value) {
    if remote.kind == Kind::SECTION {
        remote.texts.extend(stored(shown, "summary").map(|text| (Field::Summary, text)));
        return;
    }
    // Other kinds have a description only if it is on the course page, and a folder may put its file tree there.
    let description = shown["description"].as_str().unwrap_or_default();
    if let Some(html) = unwrapped(description).or((remote.kind == Kind::LABEL).then_some(description)) {
        let (html, files) = own_files(html, r"mod_\w+/intro");
        remote.texts.insert(Field::Intro, Text::Rendered(html));
        remote.mentioned.insert(Area::Text(Field::Intro), files);
    }
    let Some(mut files) = shown.get("contents").map(files) else { return };
    if remote.kind != Kind::PAGE {
        remote.files.insert(Area::Files, files);
    } else if let Some(index) = files.iter().rposition(|file| file.name == "index.html") {
        // The page itself is listed as the last file.
        let index = files.remove(index);
        remote.saved_at = Some(index.modified);
        remote.texts.insert(Field::Page, Text::Deferred);
        remote.mentioned.insert(Area::Text(Field::Page), vec![index]);
        remote.files.insert(Area::Text(Field::Page), files);
    }
}

fn add_exact(remote: &mut Remote, exact: &Value) {
    remote.saved_at = number(&exact["timemodified"]);
    let keys = [
        (Field::Intro, "intro", "introfiles"),
        (Field::Page, "content", "contentfiles"),
        (Field::Activity, "activity", "activityattachments"),
    ];
    for (field, text, listing) in
        keys.into_iter().filter(|(field, ..)| remote.kind.row().fields.contains(field))
    {
        remote.texts.extend(stored(exact, text).map(|text| (field, text)));
        remote.files.extend(exact.get(listing).map(|listing| (Area::Text(field), files(listing))));
    }
    let own = match remote.kind {
        Kind::ASSIGN => exact.get("introattachments"),
        Kind::RESOURCE => exact.get("contentfiles"),
        _ => None,
    };
    remote.files.extend(own.map(|listing| (Area::Files, files(listing))));
    if remote.kind == Kind::ASSIGN && !remote.texts.contains_key(&Field::Activity) && takes_submissions(exact)
    {
        remote.texts.insert(Field::Activity, Text::Exact(Stored::html("")));
    }
}

/// Moodle leaves out an assignment's instructions if they are empty, but also while it is closed.
fn takes_submissions(assignment: &Value) -> bool {
    let now = chrono::Utc::now().timestamp().unsigned_abs();
    let date = |key| number(&assignment[key]).unwrap_or(0);
    date("allowsubmissionsfromdate") <= now && (date("cutoffdate") == 0 || now <= date("cutoffdate"))
}

fn stored(entry: &Value, key: &str) -> Option<Text> {
    let format = number(&entry[format!("{key}format")])
        .and_then(|format| format.try_into().ok())
        .map_or(Format::HTML, Format);
    Some(Text::Exact(Stored { text: string(entry.get(key)?), format }))
}

fn files(listing: &Value) -> Vec<RemoteFile> {
    let file = |file: &Value| RemoteFile {
        name: format!("{}{}", string(&file["filepath"]).trim_start_matches('/'), string(&file["filename"])),
        size: number(&file["filesize"]).unwrap_or(0),
        modified: number(&file["timemodified"]).unwrap_or(0),
        url: string(&file["fileurl"]),
    };
    list(listing).iter().map(file).collect()
}

fn unwrapped(html: &str) -> Option<&str> {
    html.trim().strip_prefix("<div class=\"no-overflow\">")?.strip_suffix("</div>")
}

/// Turns the addresses of files in `area` back into `@@PLUGINFILE@@/`, and lists those files.
pub fn own_files(html: &str, area: &str) -> (String, Vec<RemoteFile>) {
    if !html.contains("/pluginfile.php/") {
        return (html.into(), Vec::new());
    }
    let pattern =
        format!(r#"(https?://[^\s"'<>]+?)(?:/webservice)?/pluginfile\.php(/\d+/{area}/)([^"'<>?#\n]+)"#);
    let mut files: Vec<RemoteFile> = Vec::new();
    let html =
        Regex::new(&pattern).expect("the areas are constants").replace_all(html, |found: &Captures<'_>| {
            let name = names::decode(&html_escape::decode_html_entities(&found[3]));
            if files.iter().all(|file| file.name != name) {
                let url =
                    format!("{}/webservice/pluginfile.php{}{}", &found[1], &found[2], names::encode(&name));
                files.push(RemoteFile { name, size: 0, modified: 0, url });
            }
            format!("{PLUGINFILE}{}", &found[3])
        });
    (html.into_owned(), files)
}

/// A page's `index.html` is wrapped, and refers to its files by their bare names.
pub fn page_text(index: &str, files: &[RemoteFile]) -> String {
    html::rewrite_links(unwrapped(index).unwrap_or(index), &mut |link: Link<'_>| {
        let name = names::decode(link.url.split(['?', '#']).next().unwrap_or_default());
        let suffix = link.url.find(['?', '#']).map_or("", |start| &link.url[start..]);
        files.iter().any(|file| file.name == name).then(|| {
            format!("{PLUGINFILE}{}{}", names::encode(&name), html_escape::encode_quoted_attribute(suffix))
        })
    })
}
