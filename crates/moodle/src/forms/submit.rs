//! Sends an edit form, and tells from Moodle's answer whether it was saved.

use mdl_core::{Kind, ModuleId};
use reqwest::StatusCode;
use url::Url;

use super::edit::{self, EditForm};
use super::form::Form;
use super::page;
use super::session::{Redirect, Session};
use crate::http::Reply;
use crate::{Destination, Error, Fault, Result};

/// Where Moodle sends the browser when grades have to be worked out again after a save.
const REGRADE: &str = "/course/modregrade.php";
/// Where it sends it when the activity has yet to get its rubric or marking guide.
const GRADING: &str = "/grade/grading/manage.php";

/// Presses Save, once. Gives where Moodle then leads, which is not followed, and its clock.
pub async fn send(
    session: &Session,
    edit: &EditForm,
    destination: Destination,
) -> Result<(Url, Option<u64>)> {
    let fields = edit.form.submission(edit.button(!matches!(destination, Destination::Existing(_)))?);
    // A section's form has its id in its address too.
    let path = match edit.kind {
        Kind::SECTION => edit::address(destination, edit.kind),
        Kind::CHAPTER => edit::CHAPTER_SCRIPT.into(),
        _ => edit::MODULE_SCRIPT.into(),
    };
    let reply = session.submit(&path, &fields).await?;
    match Redirect::of(&session.http.site, &path, &reply) {
        Some(Redirect::Within(to, url)) if follows_a_save(&to, &url, edit.kind) => {
            if to == REGRADE {
                // If this fails, the gradebook does it when it is next opened.
                session.page(&format!("{REGRADE}?{}", url.query().unwrap_or_default())).await.ok();
            }
            Ok((url, reply.date()))
        }
        Some(Redirect::Within(to, _)) if !to.starts_with("/enrol/") => {
            session.check().await?;
            Err(unclear())
        }
        None if reply.status == StatusCode::OK && page::failure(&reply.body).is_none() => {
            Err(session.redact(rejection(&reply, edit::marker(edit.kind))))
        }
        _ => Err(session.refusal(&path, &reply).await),
    }
}

/// The same for a form that is no item's. Moodle leads on to a list once it has saved it.
pub async fn send_other(session: &Session, path: &str, form: &Form, button: &str) -> Result<()> {
    let reply = session.submit(path, &form.submission(button)).await?;
    outcome_of_other(session, path, reply, button).await
}

/// The same once it has been sent.
pub async fn outcome_of_other(session: &Session, path: &str, reply: Reply, button: &str) -> Result<()> {
    match Redirect::of(&session.http.site, path, &reply) {
        Some(Redirect::Within(to, _))
            if ["/grade/", "/group/", "/mod/"].iter().any(|top| to.starts_with(top)) =>
        {
            Ok(())
        }
        None if reply.status == StatusCode::OK && page::failure(&reply.body).is_none() => {
            // The item's own form may have been saved by now.
            Err(Error {
                fault: Fault::Refused,
                ..session.redact(rejection(&reply, &format!("[name={button}]")))
            })
        }
        _ => Err(session.refusal(path, &reply).await),
    }
}

fn follows_a_save(path: &str, url: &Url, kind: Kind) -> bool {
    let is_front_page =
        path == "/" && url.query_pairs().any(|(key, value)| key == "redirect" && value == "0");
    ["/course/view.php", "/course/section.php", GRADING, REGRADE].contains(&path)
        || is_front_page
        || path == format!("/mod/{}/view.php", if kind == Kind::CHAPTER { Kind::BOOK } else { kind })
}

pub fn named_module(url: &Url) -> Option<ModuleId> {
    if url.path().ends_with(GRADING) {
        return named_module(&url.join(&url.query_pairs().find(|(key, _)| key == "returnurl")?.1).ok()?);
    }
    let id = url.query_pairs().find(|(key, _)| key == "id").map(|(_, id)| id);
    let is_about_module = url.path().ends_with(REGRADE) || url.path().rsplit('/').nth(2) == Some("mod");
    id.filter(|_| is_about_module)?.parse().ok().map(ModuleId)
}

/// Moodle shows the form again if it finds fault with any field, even one that mdl left alone.
fn rejection(reply: &Reply, marker: &str) -> Error {
    let Some(form) = Form::find(&reply.body, marker) else { return unclear() };
    let reasons =
        if form.complaints.is_empty() { "it gave no reason".into() } else { form.complaints.join("; ") };
    Error::new(Fault::Invalid, format!("Moodle did not accept the form: {reasons}"))
        .hint("correct that in the manifest, or in the settings in Moodle")
}

pub fn unclear() -> Error {
    Error::new(Fault::Transient, "Moodle's answer does not tell whether the form was saved")
        .hint("push again, which looks first")
}
