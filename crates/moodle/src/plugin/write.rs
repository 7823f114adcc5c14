//! Uploads files into drafts, then hands texts and drafts to the plugin in one call.

use std::collections::BTreeMap;

use async_trait::async_trait;
use mdl_core::{Area, Kind, RemoteId};
use reqwest::multipart::Form;
use secrecy::ExposeSecret;
use serde_json::Value;

use super::{Parameters, Plugin};
use crate::reply::{self, list, number};
use crate::{Committed, Destination, Error, Fault, File, Result, Staged, Update, http};

/// PHP drops further files of a request without an error (`max_file_uploads`).
const FILES_PER_REQUEST: usize = 20;
/// Under PHP's default `post_max_size` of 8 MB, with room for the rest of the body.
const BYTES_PER_REQUEST: u64 = 6 << 20;
/// The draft id that leaves an area as it is. 0, the plugin's default, would empty it.
const KEEP: &str = "-1";
const EMPTY: &str = "0";

pub fn function(kind: Kind) -> String {
    format!("local_modcontentservice_update_{kind}_content")
}

pub struct Call<'a> {
    plugin: &'a Plugin,
    target: RemoteId,
    kind: Kind,
    parameters: Parameters,
    uploads: usize,
}

pub async fn stage<'a>(plugin: &'a Plugin, update: &Update) -> Result<Call<'a>> {
    let Destination::Existing(target) = update.destination else {
        return Err(
            Error::new(Fault::Refused, "the plugin cannot create activities").hint("use `route = \"forms\"`")
        );
    };
    let kind = update.kind;
    let mut parameters = vec![(kind.id_key().to_owned(), target.number().to_string())];
    for area in kind.areas() {
        let draft = match update.areas().find(|(given, _)| *given == area).map(|(_, files)| files) {
            None => KEEP.into(),
            Some([]) => EMPTY.into(),
            // A batch with an unknown outcome spoils its draft, so every attempt starts a new one.
            Some(files) => plugin.http.retry(|| fill_draft(plugin, files)).await?.to_string(),
        };
        let Area::Text(field) = area else {
            parameters.push((if kind == Kind::ASSIGN { "attachments" } else { "files" }.into(), draft));
            continue;
        };
        let text = update
            .text(field)
            .ok_or_else(|| Error::new(Fault::Refused, format!("the plugin needs a text for `{field}`")))?;
        let values =
            [("text", text.stored.clone()), ("format", text.format.0.to_string()), ("itemid", draft)];
        parameters.extend(values.map(|(key, value)| (format!("{field}[{key}]"), value)));
    }
    Ok(Call { plugin, target, kind, parameters, uploads: update.areas().map(|(_, files)| files.len()).sum() })
}

#[async_trait]
impl Staged for Call<'_> {
    fn uploads(&self) -> usize {
        self.uploads
    }

    async fn commit(&self) -> Result<Committed> {
        let answer = self.plugin.post(&self.plugin.token, &function(self.kind), &self.parameters).await?;
        match reply::json(&self.plugin.http, &answer) {
            Ok(value) if value == "ok" => Ok(Committed { stamp: None, id: self.target, at: answer.date() }),
            Ok(_) => Err(Error { fault: Fault::Transient, ..reply::unexpected("the update") }),
            Err(error) if error.code == "invalidrecordunknown" => Err(Error {
                message: format!("{} is no {} in Moodle", self.target, self.kind),
                ..Error::not_found(self.target)
            }),
            Err(error) if error.code == "invalidrecord" => {
                Err(Error::new(Fault::Denied, "the site does not have the plugin local_modcontentservice")
                    .hint("run `mdl login` with your user name and password, which needs no plugin"))
            }
            Err(error) => Err(error),
        }
    }
}

/// Uploads `files` into a new draft, and gives its id.
async fn fill_draft(plugin: &Plugin, files: &[File]) -> Result<u64> {
    let mut draft = 0;
    let mut batches = batches(files);
    while let Some((folder, mut batch)) = batches.pop() {
        let entries = match send(plugin, draft, &folder, &batch).await {
            Ok(entries) => entries,
            // Moodle does not say which file it was, or whether it was only their sum.
            Err(error) if !error.is_general() && batch.len() > 1 && is_about_size(&error) => {
                batches.push((folder.clone(), batch.split_off(batch.len() / 2)));
                batches.push((folder, batch));
                continue;
            }
            Err(error) if error.is_general() => return Err(error),
            Err(error) if is_about_size(&error) => return Err(too_large(batch[0])),
            Err(error) => {
                return Err(Error {
                    message: format!("cannot upload `{}`: {}", batch[0].name, error.message),
                    ..error
                });
            }
        };
        for (file, entry) in batch.iter().zip(list(&entries)) {
            draft = accepted(file, entry)?;
        }
        if list(&entries).is_empty() {
            return Err(Error::new(
                Fault::Refused,
                format!("Moodle dropped `{}` without a reason", batch[0].name),
            )
            .hint("ask an administrator whether uploads are switched off"));
        }
        // A site may take fewer files at a time than PHP does by default.
        batches.extend(
            batch
                .get(list(&entries).len()..)
                .filter(|rest| !rest.is_empty())
                .map(|rest| (folder, rest.to_vec())),
        );
    }
    Ok(draft)
}

/// A request has one folder. The first to send comes last.
fn batches(files: &[File]) -> Vec<(String, Vec<&File>)> {
    let mut folders: BTreeMap<_, Vec<Vec<&File>>> = BTreeMap::new();
    for file in files {
        let folder = file.name.rsplit_once('/').map_or("/".into(), |(folder, _)| format!("/{folder}/"));
        let batches = folders.entry(folder).or_default();
        let has_room = |batch: &&mut Vec<&File>| {
            batch.len() < FILES_PER_REQUEST
                && batch.iter().chain([&file]).map(|file| file.size).sum::<u64>() <= BYTES_PER_REQUEST
        };
        match batches.last_mut().filter(has_room) {
            Some(batch) => batch.push(file),
            None => batches.push(vec![file]),
        }
    }
    folders
        .into_iter()
        .flat_map(|(folder, batches)| batches.into_iter().map(move |batch| (folder.clone(), batch)))
        .rev()
        .collect()
}

async fn send(plugin: &Plugin, draft: u64, folder: &str, batch: &[&File]) -> Result<Value> {
    let mut form = Form::new()
        .percent_encode_noop()
        .text("token", plugin.token.expose_secret().to_owned())
        .text("itemid", draft.to_string())
        .text("filepath", folder.to_owned());
    for (index, file) in batch.iter().enumerate() {
        form = form.part(format!("file_{index}"), http::file_part(file).await?);
    }
    let bytes = batch.iter().map(|file| file.size).sum();
    let request = plugin.http.post("/webservice/upload.php").multipart(form);
    reply::json(&plugin.http, &plugin.http.send_large(request, bytes).await?)
}

/// Checks that Moodle stored `file` whole and under its name, and gives the draft's id.
fn accepted(file: &File, entry: &Value) -> Result<u64> {
    let refused =
        |reason: &str| Error::new(Fault::Refused, format!("Moodle refused `{}`: {reason}", file.name));
    let stored = format!("{}{}", reply::string(&entry["filepath"]), reply::string(&entry["filename"]));
    match (entry["errortype"].as_str(), number(&entry["itemid"])) {
        (Some("fileoversized"), _) => Err(too_large(file)),
        (Some(_), _) | (_, None) => Err(refused(entry["error"].as_str().unwrap_or("it gave no reason"))),
        _ if stored.trim_start_matches('/') != file.name => {
            Err(refused(&format!("it would be stored as `{stored}`")).hint("rename it"))
        }
        _ if number(&entry["filesize"]).is_some_and(|size| size != file.size) => {
            Err(refused("it did not arrive whole"))
        }
        (None, Some(draft)) => Ok(draft),
    }
}

/// Over `post_max_size`, PHP drops the whole body, and Moodle misses the token.
fn is_about_size(error: &Error) -> bool {
    matches!(
        &*error.code,
        "upload_error_ini_size" | "upload_error_form_size" | "missingparam" | "userquotalimit" | "toolarge"
    )
}

fn too_large(file: &File) -> Error {
    Error::new(
        Fault::Refused,
        format!(
            "Moodle refused `{}`: at {} it is over the site's upload limit",
            file.name,
            mdl_base::diagnostic::size(file.size)
        ),
    )
    .hint("make it smaller, or ask an administrator to raise the limit")
}
