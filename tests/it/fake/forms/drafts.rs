//! The fake's drafts, as a file manager lists, fills and empties them.

use std::collections::BTreeSet;

use axum::Json;
use axum::extract::{Form, Multipart, Path, Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{CONTEXT, Parameters, SESSKEY, is_in, redirect};
use crate::fake::Shared;
use crate::fake::files::parts;
use crate::fake::site::{File, Site, clean_name};

pub const REPOSITORY: &str = "23";

pub fn address(site: &Site, draft: u64) -> String {
    format!("{}/draftfile.php/5/user/draft/{draft}/", site.url)
}

fn refusal(code: &str) -> Json<Value> {
    Json(json!({ "error": "Nein.", "errorcode": code }))
}

pub async fn act(
    State(site): State<Shared>,
    Query(query): Query<Parameters>,
    headers: HeaderMap,
    Form(form): Form<Parameters>,
) -> Json<Value> {
    let mut site = site.lock().unwrap();
    if !is_in(&site, &headers) || form["sesskey"] != SESSKEY {
        return refusal("requireloginerror");
    }
    let draft = form["itemid"].parse().unwrap();
    if query["action"] == "list" {
        return Json(json!({ "list": list(&site, draft, &form["filepath"]) }));
    }
    assert_eq!(query["action"], "deleteselected");
    for doomed in serde_json::from_str::<Vec<Parameters>>(&form["selected"]).unwrap() {
        let (folder, name) = (&doomed["filepath"][1..], &doomed["filename"]);
        let is_doomed =
            |path: &str| path.strip_prefix(folder).is_some_and(|rest| name == "." || rest == name);
        site.drafts.entry(draft).or_default().retain(|path, _| !is_doomed(path));
    }
    Json(json!(["/"]))
}

fn list(site: &Site, draft: u64, folder: &str) -> Vec<Value> {
    let (mut entries, mut folders) = (Vec::new(), BTreeSet::new());
    for (path, file) in &site.drafts[&draft] {
        let Some(name) = path.strip_prefix(&folder[1..]) else { continue };
        if let Some((inner, _)) = name.split_once('/') {
            folders.insert(format!("{folder}{inner}/"));
            continue;
        }
        let url = format!("{}{}", address(site, draft), utf8_percent_encode(path, NON_ALPHANUMERIC));
        entries.push(json!({
            "type": "file", "filepath": folder, "filename": name, "url": url,
            "size": file.size.to_string(), "datemodified": file.modified.to_string(),
        }));
    }
    entries.extend(folders.iter().map(|path| json!({ "type": "folder", "filepath": path, "filename": "." })));
    entries
}

pub async fn upload(State(site): State<Shared>, headers: HeaderMap, body: Multipart) -> Json<Value> {
    let Some((fields, mut files)) = parts(body).await else { return refusal("upload_error_partial") };
    let (mut site, (name, file)) = (site.lock().unwrap(), files.remove(0));
    if !is_in(&site, &headers) || fields["sesskey"] != SESSKEY {
        return refusal("requireloginerror");
    } else if file.size > site.post_limit {
        return Json(json!({ "error": "Zu groß." }));
    } else if fields["repo_id"] != REPOSITORY || fields["ctx_id"] != CONTEXT.to_string() {
        return refusal("nopermissiontoaccess");
    } else if file.size > site.file_limit {
        return refusal("upload_error_ini_size");
    } else if file.bytes.iter().all(|&byte| byte == 0) {
        return refusal("upload_error_invalid_file");
    } else if site.forms.throttled > 0 {
        site.forms.throttled -= 1;
        return refusal("maxdraftitemids");
    }
    let (modified, name) = (site.tick(), clean_name(&name));
    let path = format!("{}{name}", &fields["savepath"][1..]);
    // As in Moodle, any number names a draft.
    let draft = site.drafts.entry(fields["itemid"].parse().unwrap()).or_default();
    if draft.contains_key(&path) && !fields.contains_key("overwrite") {
        return Json(json!({ "event": "fileexists" }));
    }
    draft.insert(path, File { modified, ..file });
    Json(json!({ "file": name }))
}

pub async fn download(
    State(site): State<Shared>,
    Path((draft, name)): Path<(u64, String)>,
    headers: HeaderMap,
) -> Response {
    let site = site.lock().unwrap();
    match site.drafts[&draft].get(&name) {
        _ if !is_in(&site, &headers) => redirect(&site, "/login/index.php"),
        Some(file) => ([(header::ETAG, format!("\"{}\"", file.sha1))], file.bytes.clone()).into_response(),
        None => StatusCode::NOT_FOUND.into_response(),
    }
}
