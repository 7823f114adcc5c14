//! Lists a form's drafts, and makes one hold exactly the wanted files with the fewest uploads.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use mdl_core::{Area, CourseId, Driver, Kind};
use reqwest::multipart;
use serde_json::{Value, json};

use super::edit::DraftId;
use super::session::Session;
use super::{Forms, course};
use crate::reply::{number, string, unexpected};
use crate::{Error, Fault, File, Result, Site, found_file, http, over_limit};

/// Moodle deletes drafts after some days, and `watch` may run for longer.
pub const DRAFTS_LAST: Duration = Duration::from_secs(600);

/// Every file in the draft. Each has the time of the stored file that it is a copy of.
pub async fn files(session: &Session, draft: DraftId) -> Result<Vec<File>> {
    let (mut files, mut folders, mut seen) = (Vec::new(), vec!["/".to_owned()], BTreeSet::new());
    while let Some(folder) = folders.pop() {
        let listing = act(session, draft, "list", &[("filepath", &folder)]).await?;
        for entry in listing["list"].as_array().ok_or_else(|| unexpected("files"))? {
            let path = string(&entry["filepath"]);
            if entry["type"] == "folder" {
                folders.extend(seen.insert(path.clone()).then_some(path));
                continue;
            }
            files.push(found_file(
                format!("{}{}", path.trim_start_matches('/'), string(&entry["filename"])),
                number(&entry["size"]).unwrap_or(0),
                number(&entry["datemodified"]).unwrap_or(0),
                html_escape::decode_html_entities(&string(&entry["url"])).into_owned(),
            ));
        }
    }
    files.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(files)
}

/// A draft, with the files that it may hold.
pub type Filled = (DraftId, Vec<File>);

/// Moodle keeps the files of a draft for days. An emptied one still counts against the allowance.
pub async fn empty(session: &Session, drafts: Vec<Filled>) -> Result<()> {
    let mut merged = BTreeMap::<_, Vec<_>>::new();
    drafts.into_iter().for_each(|(draft, files)| merged.entry(draft.0).or_default().extend(files));
    for (draft, files) in merged {
        remove_others(session, DraftId(draft), &files, &[]).await?;
    }
    Ok(())
}

/// What an upload has to name.
#[derive(Clone, Copy)]
pub struct Uploads {
    pub course: CourseId,
    pub context: u64,
    pub repository: Option<u64>,
}

/// The next save of the form, by anyone, would delete a file in a folder of such an area.
pub fn refuse_folders(kind: Kind, area: Area, wanted: &[File]) -> Result<()> {
    match wanted.iter().find(|file| kind.row().without_folders.contains(&area) && file.name.contains('/')) {
        Some(nested) => {
            Err(refused(nested, "an assignment keeps no folders here").hint("give it a name with no `/`"))
        }
        None => Ok(()),
    }
}

fn is_same(held: &File, wanted: &File) -> bool {
    held.name == wanted.name && held.sha1.is_some() && held.sha1 == wanted.sha1
}

pub fn are_same(held: &[File], wanted: &[File]) -> bool {
    held.len() == wanted.len() && held.iter().zip(wanted).all(|(held, wanted)| is_same(held, wanted))
}

/// Makes a draft into which mdl has put exactly `held` hold `wanted`.
pub async fn refill(
    forms: &Forms,
    place: Uploads,
    draft: DraftId,
    held: &[File],
    wanted: &[File],
) -> Result<()> {
    let uploads = async {
        let mut are_confirmed = true;
        // One after the other, since two at once would both create the draft's folder.
        for file in wanted.iter().filter(|file| !held.iter().any(|held| is_same(held, file))) {
            let answer = upload(forms, place, draft, file).await?;
            are_confirmed &= answer["file"] == split(&file.name).1 && !file.name.contains('/');
        }
        Ok::<_, Error>(are_confirmed)
    };
    let (are_confirmed, removed) = tokio::join!(uploads, remove_others(&forms.session, draft, held, wanted));
    removed?;
    if are_confirmed? { Ok(()) } else { check(&forms.session, draft, wanted).await }
}

/// Makes a draft that holds the files `present`, as Moodle lists them, hold `wanted`. Says how many uploads that took.
pub async fn fill(
    forms: &Forms,
    place: Uploads,
    draft: DraftId,
    present: &[File],
    wanted: &[File],
) -> Result<usize> {
    let session = &forms.session;
    remove_others(session, draft, present, wanted).await?;
    let mut uploads = 0;
    for file in wanted {
        let alike = present.iter().find(|old| old.name == file.name && old.size == file.size);
        if let Some(old) = alike
            && Some(session.http.retry(|| forms.hash(old)).await?) == file.sha1
        {
            continue;
        }
        upload(forms, place, draft, file).await?;
        uploads += 1;
    }
    check(session, draft, wanted).await.map(|()| uploads)
}

/// Moodle cleans names without a word, and saving a draft that lacks a file deletes it.
async fn check(session: &Session, draft: DraftId, wanted: &[File]) -> Result<()> {
    let held = files(session, draft).await?;
    let is_same = |ours: &File, held: &File| ours.could_be(held);
    if let Some(lost) = wanted.iter().find(|ours| !held.iter().any(|held| is_same(ours, held))) {
        return Err(
            refused(lost, "it was not stored whole and under that name").hint("rename it, or try again")
        );
    }
    if let Some(extra) = held.iter().find(|held| !wanted.iter().any(|ours| is_same(ours, held))) {
        return Err(
            Error::new(Fault::Transient, format!("Moodle did not remove `{}`", extra.name)).hint("try again")
        );
    }
    Ok(())
}

async fn remove_others(session: &Session, draft: DraftId, present: &[File], wanted: &[File]) -> Result<()> {
    let unwanted = present.iter().filter(|old| wanted.iter().all(|file| file.name != old.name));
    // A folder that is left with no file goes as a whole, under the name `.`.
    let doomed: BTreeSet<_> = unwanted
        .map(|old| {
            let mut folders = old.name.match_indices('/').map(|(end, _)| &old.name[..=end]);
            let emptied = folders.find(|folder| wanted.iter().all(|file| !file.name.starts_with(folder)));
            emptied.map_or_else(|| split(&old.name), |folder| (format!("/{folder}"), "."))
        })
        .collect();
    if !doomed.is_empty() {
        let selected: Value =
            doomed.iter().map(|(path, name)| json!({"filepath": path, "filename": name})).collect();
        act(session, draft, "deleteselected", &[("selected", &selected.to_string())]).await?;
    }
    Ok(())
}

/// It replaces a file of the same name, which keeps that file's aliases and its place as the main file.
async fn upload(forms: &Forms, place: Uploads, draft: DraftId, file: &File) -> Result<Value> {
    let session = &forms.session;
    let find_repository = || async {
        match place.repository {
            Some(repository) => Ok(repository),
            None => course::picker(session, place.course).await.map(|picker| picker.repository),
        }
    };
    let repository = *forms.repository.get_or_try_init(find_repository).await?;
    let request = |sesskey| async move {
        let body = multipart::Form::new()
            .percent_encode_noop()
            .text("sesskey", sesskey)
            .text("repo_id", repository.to_string())
            .text("ctx_id", place.context.to_string())
            .text("itemid", draft.0.to_string())
            .text("savepath", split(&file.name).0)
            .text("overwrite", "1")
            .part("repo_upload_file", http::file_part(file).await?);
        Ok(session.post("/repository/repository_ajax.php?action=upload").multipart(body))
    };
    let error = match session.ajax(file.size, request, complaint).await {
        Ok(answer) => return Ok(answer),
        Err(error) => error,
    };
    Err(match &*error.code {
        _ if error.is_general() => error,
        "upload_error_ini_size" | "upload_error_form_size" | "maxbytesfile" | "maxbytes" | "toolarge" => {
            let limit = forms.upload_limit(Some(place.course)).await.unwrap_or_default();
            over_limit(&file.name, file.size, limit.filter(|&limit| limit < file.size))
        }
        "userquotalimit" | "maxareabytes" => refused(file, "the site has no room left for your files")
            .hint("ask an administrator to raise the quota or free some space"),
        "upload_error_invalid_file" => {
            refused(file, "it is empty").hint("put something in it, or leave it out")
        }
        _ => Error { message: format!("cannot upload `{}`: {}", file.name, error.message), ..error },
    })
}

async fn act(session: &Session, draft: DraftId, action: &str, fields: &[(&str, &str)]) -> Result<Value> {
    let request = |sesskey: String| async move {
        let (path, draft) = (format!("/repository/draftfiles_ajax.php?action={action}"), draft.0.to_string());
        Ok(session.post(&path).form(&[&[("sesskey", &*sesskey), ("itemid", &draft)], fields].concat()))
    };
    session.ajax(0, request, complaint).await
}

/// The file scripts give some errors with no code.
fn complaint(answer: Value) -> Result<Value> {
    match answer["error"].as_str() {
        Some(message) => Err(Error::new(Fault::Refused, message)),
        None => Ok(answer),
    }
}

/// Moodle's `filepath` and `filename`.
pub fn split(name: &str) -> (String, &str) {
    name.rsplit_once('/').map_or(("/".into(), name), |(folder, name)| (format!("/{folder}/"), name))
}

fn refused(file: &File, reason: &str) -> Error {
    Error::new(Fault::Refused, format!("Moodle refused `{}`: {reason}", file.name))
}
