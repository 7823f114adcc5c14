//! Reads and writes the questions of a quiz and the pages of a lesson.

mod arrange;
mod attempts;
mod bank;
mod lesson;
mod quiz;
mod slots;

pub use attempts::has_open_attempt;
use base64::prelude::*;
use mdl_core::question::names::format_of;
use mdl_core::question::{Element, Questions};
use mdl_core::{
    Attr, Destination, File, Item, Kind, Location, ModuleId, RemoteId, Setting, Syntax, Update, Value,
};

use super::draft::{self, Uploads};
use super::edit::{DraftId, EditForm};
use super::form::Form;
use super::session::{Redirect, Session};
use super::{Forms, page};
use crate::{Error, Fault, Result};

/// The quiz or lesson that is worked on.
#[derive(Clone, Copy)]
struct Activity<'a> {
    forms: &'a Forms,
    session: &'a Session,
    id: ModuleId,
    uploads: Uploads,
}

impl<'a> Activity<'a> {
    fn new(forms: &'a Forms, id: ModuleId, edit: &EditForm) -> Self {
        Self { forms, session: &forms.session, id, uploads: edit.uploads() }
    }

    /// The form at `path` that has a control matching the CSS selector `marker`.
    async fn open(self, path: &str, marker: &str) -> Result<Form> {
        Form::find(&self.session.page(path).await?, marker)
            .ok_or_else(|| crate::reply::unexpected("a form for questions"))
    }

    /// Presses Save, once. `name` is that of the question.
    async fn save(self, path: &str, form: &Form, name: &str) -> Result<()> {
        let reply = self.session.submit(path, &form.submission("submitbutton")).await?;
        match (
            Redirect::of(&self.session.http.site, path, &reply),
            Form::find(&reply.body, "[name=submitbutton]"),
        ) {
            (Some(Redirect::Within(to, _)), _) if to.starts_with("/mod/") || to.starts_with("/question/") => {
                Ok(())
            }
            (None, Some(again)) if page::failure(&reply.body).is_none() => {
                let message = format!("Moodle did not accept `{name}`: {}", again.complaints.join("; "));
                Err(self.session.redact(Error::new(Fault::Refused, message).hint("correct that in its file")))
            }
            _ => Err(self.session.refusal(path, &reply).await),
        }
    }

    /// Gives the form's editor `name` the text and the files of `part`. The form need not show that editor yet.
    async fn set_editor(self, form: &mut Form, name: &str, part: Option<&Element>) -> Result<()> {
        let (old, empty) = (form.value(&format!("{name}[text]")).unwrap_or_default(), Element::default());
        let (had_files, part) = (old.contains("draftfile.php"), part.unwrap_or(&empty));
        let files = part.all("file").map(file).collect::<Result<Vec<_>>>()?;
        let draft = form
            .number(&format!("{name}[itemid]"))
            .filter(|&id| id > 0)
            .map_or_else(DraftId::unused, DraftId);
        if had_files || !files.is_empty() {
            let present = draft::files(self.session, draft).await?;
            draft::fill(self.forms, self.uploads, draft, &present, &files).await?;
            self.forms.note_drafts(RemoteId::Module(self.id), [(draft, files)]);
        }
        form.set(&format!("{name}[text]"), part.content());
        form.set(&format!("{name}[format]"), &format_of(part).0.to_string());
        form.set(&format!("{name}[itemid]"), &draft.0.to_string());
        Ok(())
    }
}

fn file(element: &Element) -> Result<File> {
    let name = format!("{}{}", element.get("path").trim_start_matches('/'), element.get("name"));
    let bytes = BASE64_STANDARD.decode(element.text.split_whitespace().collect::<String>());
    let bytes = bytes
        .map_err(|_| Error::new(Fault::Refused, format!("the file `{name}` in a question is damaged")))?;
    Ok(in_memory(name, bytes))
}

fn in_memory(name: String, bytes: Vec<u8>) -> File {
    let sha1 = Some(format!("{:x}", <sha1::Sha1 as sha1::Digest>::digest(&bytes)));
    File { name, size: bytes.len() as u64, sha1, modified: 0, location: Location::Memory(bytes.into()) }
}

/// Adds them to `found`, which was read from `edit`.
pub async fn read(forms: &Forms, edit: &EditForm, found: &mut Item) -> Result<()> {
    let activity = Activity::new(forms, ModuleId(found.locator().id.number()), edit);
    let questions = if edit.kind == Kind::LESSON {
        lesson::read(activity).await?
    } else {
        let slots = slots::Slots::read(activity).await?;
        found.set(Attr::SHUFFLE, Value::Line(u8::from(slots.is_shuffled).to_string()));
        quiz::read(activity, &slots, None).await?
    };
    found.set(Attr::Questions, Value::Questions(questions.into()));
    Ok(())
}

pub async fn is_attempted(forms: &Forms, quiz: ModuleId, edit: &EditForm) -> Result<bool> {
    Ok(slots::Slots::read(Activity::new(forms, quiz, edit)).await?.is_attempted)
}

/// Fails if saving the quiz's form with `update` would change grades that students have.
pub async fn refuse_regrading(forms: &Forms, id: ModuleId, edit: &EditForm, update: &Update) -> Result<()> {
    let regrades = |attr: &&Attr| matches!(attr, Attr::Setting(setting) if ["grade", "grademethod"].contains(&setting.form_name));
    if let Some(attr) = update.attrs.keys().find(regrades).filter(|_| edit.kind == Kind::QUIZ)
        && is_attempted(forms, id, edit).await?
    {
        let error = Error::new(
            Fault::Refused,
            format!("students have started, so `{attr}` would change their grades"),
        );
        return Err(error.hint("change it in Moodle, which works their grades out anew"));
    }
    Ok(())
}

/// Moodle takes a quiz's grade from its form only when the quiz is new.
pub fn is_grade_of_existing_quiz(update: &Update, attr: Attr) -> bool {
    update.kind == Kind::QUIZ
        && attr.syntax() == Some(Syntax::Grade)
        && matches!(update.destination, Destination::Existing(_))
}

/// Says whether `update` has the grade of an existing quiz.
pub async fn write_grade(forms: &Forms, edit: &EditForm, update: &Update) -> Result<bool> {
    let grade = update.attrs.iter().find(|(attr, _)| is_grade_of_existing_quiz(update, **attr));
    let (Destination::Existing(RemoteId::Module(id)), Some((_, Value::Line(grade)))) =
        (update.destination, grade)
    else {
        return Ok(false);
    };
    slots::Slots::set_grade(Activity::new(forms, id, edit), if grade == Setting::NONE { "0" } else { grade })
        .await?;
    Ok(true)
}

/// Does the rest of `update` that the module's form does not hold. Gives the questions of a quiz if it has read them since.
pub async fn write(
    forms: &Forms,
    id: ModuleId,
    edit: &EditForm,
    update: &Update,
) -> Result<Option<Questions>> {
    let (activity, mut held) = (Activity::new(forms, id, edit), None);
    match update.attrs.get(&Attr::Questions) {
        Some(Value::Questions(questions)) if edit.kind == Kind::LESSON => {
            lesson::write(activity, &questions.list).await?
        }
        Some(Value::Questions(questions)) => held = quiz::write(activity, &questions.list).await?,
        _ => {}
    }
    if let Some(Value::Line(shuffles)) = update.attrs.get(&Attr::SHUFFLE) {
        slots::Slots::read(activity).await?.set_shuffled(activity, shuffles).await?;
    }
    Ok(held)
}
