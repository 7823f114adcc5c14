//! Lists a module's files through the repository "Server files". Unlike a form, that makes no draft, which Moodle rations.

use base64::prelude::*;
use mdl_base::names;
use mdl_core::{Area, CourseId, Destination, Field, Kind};
use serde_json::{Value, json};

use super::edit::{EditForm, address};
use super::session::Session;
use crate::reply::{list, number, string, unexpected};
use crate::{File, Result, found_file};

/// Moodle's name of an area, and what stands between that and a file's path in an address.
fn place(kind: Kind, area: Area) -> Option<(&'static str, &'static str)> {
    match (kind, area) {
        (Kind::SECTION | Kind::CHAPTER, _) => None,
        (_, Area::Text(Field::Intro)) => Some(("intro", "")),
        (Kind::PAGE | Kind::RESOURCE | Kind::FOLDER, _) => Some(("content", "/0")),
        _ => None,
    }
}

/// The areas of `kind` that can be listed here.
pub fn areas(kind: Kind) -> impl Iterator<Item = Area> {
    kind.areas().filter(move |area| place(kind, *area).is_some())
}

/// Its id, if the site offers it. The form for a new File has a file picker whichever editor the user has.
pub async fn repository(session: &Session, course: CourseId) -> Option<u64> {
    let form =
        session.page(&address(Destination::New { course, section_number: 0 }, Kind::RESOURCE)).await.ok()?;
    super::page::repository(&form, "local")
}

pub async fn files(session: &Session, repository: u64, edit: &EditForm, area: Area) -> Result<Vec<File>> {
    let (name, revision) = place(edit.kind, area).ok_or_else(|| unexpected("files"))?;
    let (component, mut files, mut folders) =
        (format!("mod_{}", edit.kind), Vec::new(), vec!["/".to_owned()]);
    while let Some(folder) = folders.pop() {
        let wanted = json!({"contextid": edit.context, "component": component, "filearea": name, "itemid": 0, "filepath": folder, "filename": null});
        let fields = [
            ("repo_id", repository.to_string()),
            ("ctx_id", edit.context.to_string()),
            ("p", BASE64_STANDARD.encode(wanted.to_string())),
        ];
        let listing = session.script("/repository/repository_ajax.php?action=list", &fields).await?;
        let listing: Value = serde_json::from_str(&listing)
            .ok()
            .filter(|listing: &Value| listing["list"].is_array())
            .ok_or_else(|| unexpected("files"))?;
        // Moodle lists the module in place of an area that it does not let the user browse.
        if list(&listing["path"]).last().is_none_or(|listed| place_of(listed)["filearea"] != name) {
            return Err(unexpected("files"));
        }
        for entry in list(&listing["list"]) {
            let own = place_of(entry);
            let (path, file) = (string(&own["filepath"]), string(&own["filename"]));
            if !path.starts_with(&folder) || (path == folder) == (file == ".") {
                return Err(unexpected("files"));
            } else if file == "." {
                folders.push(path);
            } else {
                let address = format!(
                    "/pluginfile.php?forcedownload=1&file=/{}/{component}/{name}{revision}{}",
                    edit.context,
                    names::encode(&format!("{path}{file}"))
                );
                let (size, modified) =
                    (number(&entry["size"]).unwrap_or(0), number(&entry["datemodified"]).unwrap_or(0));
                files.push(found_file(
                    format!("{}{file}", &path[1..]),
                    size,
                    modified,
                    session.http.site.join(&address),
                ));
            }
        }
    }
    files.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(files)
}

/// The area, folder and name of an entry of a listing.
fn place_of(entry: &Value) -> Value {
    let encoded = string(entry.get("source").unwrap_or(&entry["path"]));
    serde_json::from_slice(&BASE64_STANDARD.decode(encoded).unwrap_or_default()).unwrap_or_default()
}
