//! The fake's uploads and downloads for a token, with PHP's default limits.

use std::collections::HashMap;

use axum::Json;
use axum::extract::{Form, Multipart, Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use sha1::{Digest, Sha1};

use super::Shared;
use super::site::{Entry, File, Files, READ_TOKEN, Site, TOKEN, clean_name};

const MAX_FILE_UPLOADS: usize = 20;
const LARGEST_KEPT: u64 = 4 << 20;

/// A multipart body's fields, and its files by name. `None` if the client gave up.
pub async fn parts(mut body: Multipart) -> Option<(HashMap<String, String>, Vec<(String, File)>)> {
    let (mut fields, mut files) = (HashMap::new(), Vec::new());
    while let Some(mut part) = body.next_field().await.ok()? {
        let Some(name) = part.file_name().map(String::from) else {
            fields.insert(part.name()?.to_owned(), part.text().await.ok()?);
            continue;
        };
        let (mut file, mut hasher) = (File::new([], 0), Sha1::new());
        while let Some(chunk) = part.chunk().await.ok()? {
            file.size += chunk.len() as u64;
            hasher.update(&chunk);
            file.bytes.extend_from_slice(if file.size <= LARGEST_KEPT { &chunk } else { &[] });
        }
        files.push((name, File { sha1: format!("{:x}", hasher.finalize()), ..file }));
    }
    Some((fields, files))
}

fn refusal(code: &str) -> Json<Value> {
    Json(json!({ "error": "Nein.", "errorcode": code }))
}

pub async fn upload(State(site): State<Shared>, body: Multipart) -> Json<Value> {
    let Some((fields, mut files)) = parts(body).await else { return refusal("upload_error_partial") };
    let mut site = site.lock().unwrap();
    if files.iter().map(|(_, file)| file.size).sum::<u64>() > site.post_limit {
        return refusal("missingparam");
    }
    files.truncate(MAX_FILE_UPLOADS);
    let folder = fields["filepath"].split('/').map(clean_name).collect::<Vec<_>>().join("/");
    if fields["token"] != TOKEN {
        return refusal("invalidtoken");
    } else if files.iter().any(|(_, file)| file.size > site.file_limit) {
        return refusal("upload_error_ini_size");
    } else if !folder.starts_with('/') || !folder.ends_with('/') {
        return refusal("storedfileproblem");
    }
    let id =
        fields["itemid"].parse().ok().filter(|&id| id > 0).unwrap_or_else(|| site.new_draft(Files::new()));
    let modified = site.tick();
    let draft = site.drafts.entry(id).or_default();
    let store = |(name, file): (String, File)| {
        let (name, size) = (clean_name(&name), file.size);
        let path = format!("{}{name}", &folder[1..]);
        if draft.contains_key(&path) {
            return json!({ "filename": name, "errortype": "filenameexist", "error": "Nein." });
        }
        draft.insert(path, File { modified, ..file });
        json!({ "filename": name, "filepath": folder, "itemid": id, "filesize": size })
    };
    Json(files.into_iter().map(store).collect())
}

/// The path is `<cmid>/mod_<kind>/<area>/<name>`.
pub async fn download(
    State(site): State<Shared>,
    Path(path): Path<String>,
    Form(form): Form<HashMap<String, String>>,
) -> Response {
    if !form.get("token").is_some_and(|token| [TOKEN, READ_TOKEN].contains(&&**token)) {
        return refusal("invalidtoken").into_response();
    }
    let [id, component, area, name] = path.splitn(4, '/').collect::<Vec<_>>()[..] else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let mut site = site.lock().unwrap();
    let module = site.entry(&component[4..], id.parse().unwrap()).unwrap();
    match module.files[area].get(name) {
        Some(file) => (
            [
                (header::ETAG, format!("\"{}\"", file.sha1)),
                (header::CONTENT_DISPOSITION, "attachment".into()),
            ],
            file.bytes.clone(),
        )
            .into_response(),
        None if name == "index.html" => rendered(module, area, "").into_response(),
        None => StatusCode::NOT_FOUND.into_response(),
    }
}

pub fn listing(site: &Site, module: &Entry, area: &str) -> Vec<Value> {
    let file = |(path, file): (&String, &File)| {
        let (folder, name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        let url = format!(
            "{}/webservice/pluginfile.php/{}/mod_{}/{area}/{}",
            site.url,
            module.id,
            module.kind,
            utf8_percent_encode(path, NON_ALPHANUMERIC)
        );
        json!({ "filename": name, "filepath": format!("/{folder}"), "filesize": file.size, "fileurl": url, "timemodified": file.modified })
    };
    module.files[area].iter().map(file).collect()
}

/// A text as Moodle shows it, with its files below `base`.
pub fn rendered(module: &Entry, field: &str, base: &str) -> String {
    let (text, format) = &module.texts[field];
    let (text, mut html) = (text.replace("@@PLUGINFILE@@/", base), String::new());
    match format {
        4 => pulldown_cmark::html::push_html(&mut html, pulldown_cmark::Parser::new(&text)),
        2 => html = html_escape::encode_text(&text).replace('\n', "<br />\n"),
        _ => html = text,
    }
    format!("<div class=\"no-overflow\">{html}</div>")
}
