//! Fills drafts, then sends the edit form back with nothing changed but what the update names.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use mdl_core::question::Questions;
use mdl_core::{
    Area, Attr, CourseId, Field, Item, Kind, ModuleId, RemoteId, SectionId, Setting, Syntax, Text, Value,
};
use tokio::sync::Mutex;
use url::Url;

use super::draft::{DRAFTS_LAST, Uploads};
use super::edit::{DraftId, EditForm};
use super::names::{Missing, Names};
use super::spare_drafts::Loan;
use super::submit::{named_module, send, unclear};
use super::{
    Forms, book, course, draft, fields, gradebook, own_pages, questions, settings, structure, unchanged,
};
use crate::{Committed, Destination, Error, Fault, Result, Staged, Update};

/// A form sends every setting, so an older one is opened again lest it undo someone's change.
const FRESH: Duration = Duration::from_secs(3);

pub struct Save<'a> {
    forms: &'a Forms,
    update: &'a Update,
    /// The form that the drafts came from.
    form: Mutex<Option<EditForm>>,
    drafts: BTreeMap<Area, DraftId>,
    names: Names,
    /// Those of `drafts` that are not the form's own.
    loans: Mutex<Vec<Loan<'a>>>,
    place: Uploads,
    uploads: usize,
    questions: OnceLock<Questions>,
}

pub async fn stage<'a>(forms: &'a Forms, update: &'a Update) -> Result<Save<'a>> {
    let known = last_read(forms, update).or_else(|| last_blank(forms, update));
    let edit = match known.filter(|edit| edit.opened_at.elapsed() < DRAFTS_LAST) {
        Some(edit) => edit,
        None => EditForm::open(&forms.session, update.destination, update.kind).await?,
    };
    let mut drafts = BTreeMap::new();
    // What the form cannot take is refused before any upload.
    own_pages::refuse_regrading(forms, &edit, update).await?;
    let names = Names::read(forms, &edit, Some((update, Missing::Create))).await?;
    filled_in(edit.clone(), update, &drafts, &names)?;
    let (place, mut uploads, mut loans) = (edit.uploads(), 0, Vec::new());
    for (area, files) in update.areas() {
        if matches!(area, Area::Text(field) if edit.does_without(field)) {
            continue;
        }
        draft::refuse_folders(edit.kind, area, files)?;
        let mut id = edit.draft(area)?;
        let is_new = !matches!(update.destination, Destination::Existing(_));
        let present = if is_new { Vec::new() } else { draft::files(&forms.session, id).await? };
        if !present.is_empty() {
            uploads += draft::fill(forms, place, id, &present, files).await?;
        } else if !files.is_empty() {
            let loan = Loan::of(forms, place, files).await?;
            (id, uploads) = (loan.id, uploads + files.len());
            loans.push(loan);
        }
        drafts.insert(area, id);
    }
    let (form, loans) = (Mutex::new(Some(edit)), Mutex::new(loans));
    Ok(Save { forms, update, form, drafts, names, loans, place, uploads, questions: OnceLock::new() })
}

/// Fails if the form does not take the settings of `update`.
pub async fn check(forms: &Forms, update: &Update) -> Result<()> {
    let is_new = !matches!(update.destination, Destination::Existing(_));
    if let (Destination::New { course, .. }, Kind::SECTION) = (update.destination, update.kind) {
        return course::refuse_without_sections(forms, course).await;
    }
    // Only its book has a form for a new chapter.
    if update.attrs.keys().all(|attr| is_outside_form(*attr) && !attr.is(Syntax::has_own_pages))
        || is_new && update.kind == Kind::CHAPTER
    {
        return Ok(());
    }
    let edit = match last_read(forms, update).or_else(|| last_blank(forms, update)) {
        Some(edit) => edit,
        None => EditForm::open(&forms.session, update.destination, update.kind).await?,
    };
    if let (Destination::New { course, .. }, Ok(mut blanks)) = (update.destination, forms.blanks.lock()) {
        blanks.insert((course, update.kind), edit.clone());
    }
    own_pages::refuse_regrading(forms, &edit, update).await?;
    let names = Names::read(forms, &edit, Some((update, Missing::Assume))).await?;
    filled_in(edit, update, &BTreeMap::new(), &names).map(drop)
}

fn last_blank(forms: &Forms, update: &Update) -> Option<EditForm> {
    let Destination::New { course, section_number } = update.destination else { return None };
    forms.blanks.lock().ok()?.remove(&(course, update.kind))?.for_section(section_number, update.visible())
}

fn last_read(forms: &Forms, update: &Update) -> Option<EditForm> {
    let Destination::Existing(target) = update.destination else { return None };
    forms.take(target).filter(|edit| edit.kind == update.kind && edit.uncopied.is_empty())
}

/// Moodle copies each file that a text has a draft's address of into the draft that is saved with it.
fn names_a_draft(edit: &EditForm, update: &Update) -> bool {
    let text = |field| update.text(field).cloned().or_else(|| edit.text(field).ok());
    update
        .kind
        .row()
        .fields
        .iter()
        .filter_map(|&field| text(field))
        .any(|text| text.stored.contains("draftfile.php"))
}

fn is_outside_form(attr: Attr) -> bool {
    [Attr::INDENT, Attr::SHUFFLE, Attr::Questions, Attr::OVERRIDES].contains(&attr)
        || attr.syntax() == Some(Syntax::Weight)
}

fn filled_in(
    mut edit: EditForm,
    update: &Update,
    drafts: &BTreeMap<Area, DraftId>,
    names: &Names,
) -> Result<EditForm> {
    for (&area, &draft) in drafts {
        edit.set_draft(area, draft)?;
    }
    let before = edit.form.clone();
    let is_date = |attr: &Attr| attr.syntax() == Some(Syntax::Date);
    // A new assignment is due in a week by default, and Moodle refuses dates that contradict its defaults.
    if matches!(update.destination, Destination::New { .. }) && update.attrs.keys().any(is_date) {
        for field in fields::all(&before).iter().filter(|field| field.setting.syntax == Syntax::Date) {
            fields::set(&mut edit.form, field.setting.form_name, "", Setting::NONE).ok();
        }
    }
    // By default a lesson moves on after one try, whichever page a wrong answer names.
    if matches!(update.destination, Destination::New { .. }) && update.kind == Kind::LESSON {
        fields::set(&mut edit.form, "maxattempts", "", "0").ok();
    }
    let is_in_form = |attr: Attr| match attr {
        Attr::Visible => update.kind != Kind::SECTION && update.kind != Kind::CHAPTER,
        _ if questions::is_grade_of_existing_quiz(update, attr) => false,
        _ => !is_outside_form(attr) || update.kind == Kind::CHAPTER,
    };
    for (attr, value) in update.attrs.iter().filter(|(attr, _)| is_in_form(**attr)) {
        match (attr, value) {
            (Attr::Name, Value::Line(name)) => edit.set_name(name)?,
            (Attr::Visible, &Value::Flag(visible)) => edit.set_visible(visible)?,
            (Attr::Setting(setting), Value::Line(value)) => {
                settings::set(&mut edit.form, setting, value, names)?
            }
            (&Attr::Text(field), Value::Text(text)) => edit.set_text(field, text)?,
            _ => {}
        }
    }
    for attr in update.attrs.keys() {
        if let Attr::Setting(setting) = attr
            && !is_outside_form(*attr)
        {
            settings::check_sent(&before, &edit.form, setting)?;
        }
    }
    // A wiki needs a first page, whose name its form disables from then on, so that no pull has it.
    if let (Some(""), Some(name)) = (edit.form.value("firstpagetitle"), edit.name().map(String::from)) {
        edit.form.choose("firstpagetitle", &[&name]);
    }
    unchanged::protect(&before, &mut edit.form, update);
    edit.form.remove("coursecontentnotification");
    Ok(edit)
}

#[async_trait]
impl Staged for Save<'_> {
    fn uploads(&self) -> usize {
        self.uploads
    }

    async fn commit(&self) -> Result<Committed> {
        let Self { forms, update, .. } = *self;
        let is_new = !matches!(update.destination, Destination::Existing(_));
        let is_fresh = |edit: &EditForm| {
            let is_outdated = forms.section_switched_at.lock().is_ok_and(|at| *at >= Some(edit.asked_at));
            edit.opened_at.elapsed() < FRESH && (!is_outdated || edit.kind == Kind::SECTION)
        };
        let newest = last_read(forms, update).or(self.form.lock().await.take());
        let edit = match newest.filter(|edit| is_new || is_fresh(edit)) {
            Some(edit) => edit,
            None => EditForm::open(&forms.session, update.destination, update.kind).await?,
        };
        // A save whose outcome is unknown may still be under way, so its drafts are touched again only if it is known.
        let mut drafts = if let Destination::Existing(id) = update.destination {
            forms.take_drafts(id)
        } else {
            Vec::new()
        };
        let mut loans = std::mem::take(&mut *self.loans.lock().await);
        loans.iter_mut().for_each(Loan::note_sent);
        let outcome = self.save(edit.clone()).await;
        if outcome.as_ref().is_err_and(|error| error.fault == Fault::Transient) {
            return outcome;
        }
        let is_as_sent = !names_a_draft(&edit, update);
        loans.iter_mut().for_each(|loan| loan.note_answered(is_as_sent));
        let filled =
            update.areas().filter_map(|(area, files)| Some((*self.drafts.get(&area)?, files.to_vec())));
        drafts.extend(filled.filter(|(id, _)| loans.iter().all(|loan| loan.id != *id)));
        // The files of a new item are all in spare drafts.
        if let Destination::Existing(id) = update.destination {
            forms.note_drafts(id, drafts);
        }
        let committed = outcome?;
        if let (Destination::New { course, .. }, Ok(mut blanks)) = (update.destination, forms.blanks.lock()) {
            blanks.insert((course, update.kind), edit);
        }
        Ok(committed)
    }

    async fn upload_ahead(&self, next: &Item) {
        let areas = next.kind.areas().map(|area| next.known_files(area));
        // Each is kept until all are filled, lest the next area take its draft.
        let mut ready = Vec::new();
        for files in areas.filter(|files| !files.is_empty()) {
            // Staging that item meets the same fault, and reports it.
            let Ok(loan) = Loan::of(self.forms, self.place, files).await else { break };
            ready.push(loan);
        }
    }

    fn questions(&self) -> Option<Questions> {
        self.questions.get().cloned()
    }
}

impl Save<'_> {
    async fn save(&self, mut edit: EditForm) -> Result<Committed> {
        let (update, was_visible) = (self.update, edit.visible());
        // The form checks a pass grade against the grade that the quiz has when it is opened.
        if questions::write_grade(self.forms, &edit, update).await? {
            edit = EditForm::open(&self.forms.session, update.destination, update.kind).await?;
        }
        let edit = filled_in(edit, update, &self.drafts, &self.names)?;
        match update.destination {
            Destination::Existing(RemoteId::Module(id)) => self.save_module(edit, id, was_visible).await,
            Destination::Existing(RemoteId::Chapter(book, id)) => self.save_chapter(&edit, book, id).await,
            Destination::NewChapter { book, .. } => self.create_chapter(edit, book).await,
            Destination::Existing(RemoteId::Section(id)) => self.save_section(&edit, id).await,
            Destination::New { course, section_number } => self.create(&edit, course, section_number).await,
        }
    }

    /// An activity is shown only once it has its questions and its overrides.
    async fn save_module(
        &self,
        mut edit: EditForm,
        id: ModuleId,
        was_visible: Option<bool>,
    ) -> Result<Committed> {
        let (Self { forms, update, .. }, target) = (self, RemoteId::Module(id));
        let is_shown_last =
            [Attr::Questions, Attr::OVERRIDES].iter().any(|attr| update.attrs.contains_key(attr))
                && update.visible() == Some(true)
                && was_visible == Some(false);
        if is_shown_last {
            edit.form.set("visible", "0");
        }
        let is_saved_first =
            |attr: &Attr| !(is_outside_form(*attr) || is_shown_last && *attr == Attr::Visible);
        let needs_form = update.attrs.keys().any(is_saved_first) || update.attrs.is_empty();
        let mut at = if needs_form { self.send(&edit).await?.1 } else { None };
        if let Some(Value::Line(indent)) = update.attrs.get(&Attr::INDENT) {
            structure::set_indent(&forms.session, edit.course, target, indent).await?;
        }
        if let Some(held) = questions::write(forms, id, &edit, update).await? {
            self.questions.set(held).ok();
        }
        own_pages::write(forms, id, &edit, update).await?;
        if is_shown_last {
            let edit = EditForm::open(&forms.session, update.destination, update.kind).await?;
            let show = Update { attrs: [(Attr::Visible, Value::Flag(true))].into(), ..**update };
            at = self.send(&filled_in(edit, &show, &BTreeMap::new(), &self.names)?).await?.1;
        }
        Ok(Committed { stamp: at, id: target, at })
    }

    /// A section is hidden before its new text is saved, and shown after.
    async fn save_section(&self, edit: &EditForm, id: SectionId) -> Result<Committed> {
        let Self { forms: Forms { session, blanks, section_switched_at, .. }, update, .. } = self;
        let switch = async |visible| {
            let outcome = course::set_section_visible(session, edit.course, id, visible).await;
            section_switched_at.lock().iter_mut().for_each(|at| **at = Some(Instant::now()));
            // The form for a new module offers other choices in a hidden section.
            blanks.lock().iter_mut().for_each(|blanks| blanks.clear());
            outcome
        };
        if update.visible() == Some(false) {
            let sections = course::contents(session, edit.course).await?;
            if sections.iter().any(|section| section.id == id && section.number == 0) {
                return Err(Error::new(Fault::Refused, "a course's first section cannot be hidden")
                    .hint("remove `visible`"));
            }
            switch(false).await?;
        }
        let needs_form = update.attrs.keys().any(|attr| *attr != Attr::Visible && !is_outside_form(*attr));
        let at = if needs_form { self.send(edit).await?.1 } else { None };
        gradebook::write_weights(session, edit.course, update).await?;
        if update.visible() == Some(true) {
            switch(true).await?;
        }
        Ok(Committed { stamp: None, id: RemoteId::Section(id), at })
    }

    /// As a section is.
    async fn save_chapter(&self, edit: &EditForm, book: ModuleId, id: u64) -> Result<Committed> {
        let Self { forms, update, .. } = self;
        if update.visible() == Some(false) {
            book::set_visible(forms, book, id, false).await?;
        }
        let needs_form = update.attrs.keys().any(|attr| *attr != Attr::Visible);
        let at = if needs_form { self.send(edit).await?.1 } else { None };
        if update.visible() == Some(true) {
            book::set_visible(forms, book, id, true).await?;
        }
        Ok(Committed { stamp: None, id: RemoteId::Chapter(book, id), at })
    }

    /// Moodle creates a chapter visible, so one that is to be hidden gets its text and files only once it is.
    async fn create_chapter(&self, edit: EditForm, book: ModuleId) -> Result<Committed> {
        let (session, is_hidden) = (&self.forms.session, self.update.visible() == Some(false));
        let mut first = edit;
        if is_hidden {
            first = EditForm::open(session, self.update.destination, Kind::CHAPTER).await?;
            if let Some(Value::Line(name)) = self.update.attrs.get(&Attr::Name) {
                first.set_name(name)?;
            }
            // Hiding a main chapter would hide the subchapters after it.
            if let Some(Value::Line(indent)) = self.update.attrs.get(&Attr::INDENT) {
                settings::set(&mut first.form, &Setting::INDENT, indent, &self.names)?;
            }
            first.set_text(Field::Content, &Text::of_html("<p>…</p>"))?;
        }
        let (url, at) = self.send(&first).await?;
        let id = url.query_pairs().find(|(key, _)| key == "chapterid").and_then(|(_, id)| id.parse().ok());
        let id = id.ok_or_else(unclear)?;
        let created = RemoteId::Chapter(book, id);
        if is_hidden {
            book::set_visible(self.forms, book, id, false).await?;
            let edit = EditForm::open(session, Destination::Existing(created), Kind::CHAPTER).await?;
            send(
                session,
                &filled_in(edit, self.update, &self.drafts, &self.names)?,
                Destination::Existing(created),
            )
            .await?;
        }
        Ok(Committed { stamp: None, id: created, at })
    }

    async fn create(&self, edit: &EditForm, course: CourseId, section_number: u64) -> Result<Committed> {
        let peers = async || -> Result<Vec<ModuleId>> {
            let sections = course::contents(&self.forms.session, course).await?.into_iter();
            let modules = sections
                .filter(|section| section.number == section_number)
                .flat_map(|section| section.modules);
            Ok(modules.filter(|module| module.modname == edit.kind.name()).map(|module| module.id).collect())
        };
        // A label has no page of its own for the redirect to name.
        let before = if edit.button(true)? == "submitbutton" { None } else { Some(peers().await?) };
        let (url, at) = self.send(edit).await?;
        let cmid = match (named_module(&url), before) {
            (Some(cmid), _) => Some(cmid),
            (None, Some(before)) => {
                let mut new = peers().await.unwrap_or_default();
                new.retain(|cmid| !before.contains(cmid));
                new.pop().filter(|_| new.is_empty())
            }
            (None, None) => None,
        };
        Ok(Committed { stamp: at, id: RemoteId::Module(cmid.ok_or_else(unclear)?), at })
    }

    async fn send(&self, edit: &EditForm) -> Result<(Url, Option<u64>)> {
        send(&self.forms.session, edit, self.update.destination).await
    }
}
