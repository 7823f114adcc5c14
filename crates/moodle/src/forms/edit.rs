//! The edit form of a module or section: which of its fields hold what mdl keeps in step.

use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use mdl_base::names::PLUGINFILE;
use mdl_core::{Area, Attr, CourseId, Field, Format, Kind, ModuleId, RemoteId, Text};
use secrecy::ExposeSecret;

use super::draft::Uploads;
use super::form::{Form, Widget};
use super::session::Session;
use super::{course, page};
use crate::ToText;
use crate::http::Reply;
use crate::reply::number;
use crate::{Destination, Error, Fault, Result};

pub const MODULE_SCRIPT: &str = "/course/modedit.php";
const SECTION_SCRIPT: &str = "/course/editsection.php";
pub const CHAPTER_SCRIPT: &str = "/mod/book/edit.php";
const CHAPTER_MARKER: &str = "[name='content_editor[text]']";
const MODULE_MARKER: &str = "input[name=modulename]";
const SECTION_MARKER: &str = "form[action*='editsection.php'] [name=submitbutton]";

/// In older versions, a section's name is a checkbox and a text.
const HAS_OWN_NAME: &str = "name[customize]";
const OWN_NAME: &str = "name[value]";

/// The files that a form will save to an area.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DraftId(pub u64);

impl DraftId {
    /// Moodle numbers a new draft at random too.
    pub fn unused() -> Self {
        Self(1 + RandomState::new().hash_one(()) % 999_999_999)
    }
}

#[derive(Clone)]
pub struct EditForm {
    pub form: Form,
    pub kind: Kind,
    pub course: CourseId,
    /// Moodle's context for uploads, which decides their limit.
    pub context: u64,
    /// A form with no file picker, such as that of a text stored as Markdown, names none.
    pub repository: Option<u64>,
    /// The areas whose drafts Moodle has left empty. Saving such a form would delete their files.
    pub uncopied: Vec<Area>,
    pub asked_at: Instant,
    to_text: ToText,
    pub opened_at: Instant,
    /// A time by the server's clock that is before any edit which the form does not show.
    pub shown_at: Option<u64>,
    /// Whether it was opened for another section than it names.
    is_borrowed: bool,
    /// The site's address as Moodle spells it.
    wwwroot: String,
}

impl EditForm {
    pub async fn open(session: &Session, destination: Destination, kind: Kind) -> Result<Self> {
        Self::of_reply(session, Instant::now(), fetch(session, destination, kind).await?, destination, kind)
    }

    /// The form to read, but never to save. Moodle copies no files into a draft that the request names.
    pub async fn open_without_drafts(
        session: &Session,
        id: RemoteId,
        kind: Kind,
        areas: Vec<Area>,
    ) -> Result<Self> {
        let mut path = format!(
            "{}&sesskey={}",
            address(Destination::Existing(id), kind),
            session.sesskey().await?.expose_secret()
        );
        areas.iter().for_each(|&area| path += &format!("&{}={UNUSED_DRAFT}", draft_field(kind, area)));
        let edit = Self::of_reply(
            session,
            Instant::now(),
            session.page_reply(&path).await?,
            Destination::Existing(id),
            kind,
        )?;
        Ok(Self { uncopied: areas, ..edit })
    }

    fn of_reply(
        session: &Session,
        asked_at: Instant,
        reply: Reply,
        destination: Destination,
        kind: Kind,
    ) -> Result<Self> {
        let (shown_at, html) =
            (reply.date().map(|date| date.saturating_sub(asked_at.elapsed().as_secs() + 2)), reply.body);
        let mut form = Form::find(&html, marker(kind))
            .ok_or_else(|| not_understood(kind, "the page has no such form"))?;
        form.zones = session.zones();
        let is_ours = match (destination, form.value("modulename")) {
            (Destination::Existing(target @ RemoteId::Module(_)), Some(modname))
                if modname != kind.name() =>
            {
                return Err(Error::wrong_kind(target, kind, modname));
            }
            (Destination::Existing(RemoteId::Module(cmid)), _) => form.number("update") == Some(cmid.0),
            (Destination::Existing(RemoteId::Section(id)), _) => form.number("id") == Some(id.0),
            (Destination::Existing(RemoteId::Chapter(_, id)), _) => form.number("id") == Some(id),
            (Destination::NewChapter { book, .. }, _) => form.number("cmid") == Some(book.0),
            (Destination::New { .. }, _) => form.value("add") == Some(kind.name()),
        };
        if !is_ours {
            return Err(not_understood(kind, "it is for something else"));
        }
        let settings = page::settings(&html).unwrap_or_default();
        let course = form.number("course").filter(|&id| id > 0).or(number(&settings["courseId"]));
        let course = course.or_else(|| page::body_id(&html, "course-"));
        let (Some(course), Some(context), Some(wwwroot)) =
            (course, number(&settings["contextid"]), settings["wwwroot"].as_str())
        else {
            return Err(not_understood(kind, "the page does not say which course it belongs to"));
        };
        Ok(Self {
            to_text: session.to_text,
            form,
            kind,
            course: CourseId(course),
            context,
            repository: page::picker(&html).map(|picker| picker.repository),
            uncopied: Vec::new(),
            asked_at,
            opened_at: Instant::now(),
            shown_at,
            is_borrowed: false,
            wwwroot: wwwroot.into(),
        })
    }

    /// Empty for a section that has its default name. In older versions, a label's form has none.
    pub fn name(&self) -> Option<&str> {
        match self.form.value(OWN_NAME) {
            Some(name) => Some(if self.form.number(HAS_OWN_NAME).unwrap_or(0) == 0 { "" } else { name }),
            None => self.form.value(self.name_field()),
        }
    }

    fn name_field(&self) -> &'static str {
        if self.kind == Kind::CHAPTER { "title" } else { "name" }
    }

    pub fn set_name(&mut self, name: &str) -> Result<()> {
        // Moodle would drop what follows as a tag, except for its own markup for languages.
        let name = &if name.contains(" lang=") { name.into() } else { name.replace('<', "&lt;") };
        if self.form.widget(OWN_NAME).is_some() {
            self.form.set(HAS_OWN_NAME, if name.is_empty() { "0" } else { "1" });
            self.form.set(OWN_NAME, name);
        } else if self.form.widget(self.name_field()).is_some() {
            self.form.set(self.name_field(), name);
        } else if self.kind != Kind::LABEL {
            return Err(self.lacks("name"));
        }
        Ok(())
    }

    /// A module that is available but not shown on the course page has -1.
    pub fn visible(&self) -> Option<bool> {
        self.form.value("visible").map(|value| value != "0")
    }

    pub fn set_visible(&mut self, visible: bool) -> Result<()> {
        let value = if visible { "1" } else { "0" };
        match self.form.widget("visible") {
            _ if self.visible() == Some(visible) => {}
            Some(Widget::List { options, .. }) if options.iter().any(|option| option == value) => {
                self.form.set("visible", value);
            }
            Some(Widget::List { .. }) => {
                return Err(Error::new(
                    Fault::Refused,
                    format!("Moodle cannot show a {} in a hidden section", self.kind),
                )
                .hint("show the section, or remove `visible`"));
            }
            _ => {
                return Err(Error::new(Fault::Denied, "you may not hide or show this activity")
                    .hint("remove `visible`"));
            }
        }
        Ok(())
    }

    /// A form for a new module as it is for `section_number`, if it can be told without opening that.
    /// Only the choices for `visible` depend on the section, and every section offers "hidden".
    pub fn for_section(mut self, section_number: u64, visible: Option<bool>) -> Option<Self> {
        if self.form.number("section")? != section_number {
            let can_hide = visible == Some(false) && self.set_visible(false).is_ok();
            (can_hide && self.form.widget("sectionid").is_none()).then_some(())?;
            self.form.set("section", &section_number.to_string());
            self.is_borrowed = true;
        }
        (!self.is_borrowed || visible == Some(false)).then_some(self)
    }

    /// Whether the item has no such text. A plugin's activity may have no description, and since Moodle 5.2 a subsection has none.
    pub fn does_without(&self, field: Field) -> bool {
        matches!(field, Field::Intro | Field::Summary)
            && !self.kind.row().required.contains(&Attr::Text(field))
            && self.form.value(&format!("{}[text]", field.form_name())).is_none()
    }

    /// Whether it has a text that is none of the kind's.
    pub fn has_other_text(&self) -> bool {
        self.form.controls().iter().any(|control| {
            let editor =
                control.name.strip_suffix("[text]").filter(|_| !control.values.concat().trim().is_empty());
            editor
                .is_some_and(|editor| self.kind.row().fields.iter().all(|field| field.form_name() != editor))
        })
    }

    /// The text as it is stored. The form has it with the addresses of its draft.
    pub fn text(&self, field: Field) -> Result<Text> {
        let (text, format) =
            (format!("{}[text]", field.form_name()), format!("{}[format]", field.form_name()));
        let text = self.form.value(&text).ok_or_else(|| self.lacks(&text))?;
        let format = self
            .form
            .value(&format)
            .and_then(|format| format.parse().ok())
            .ok_or_else(|| self.lacks(&format))?;
        let (start, DraftId(draft)) = (regex::escape(&self.wwwroot), self.draft(Area::Text(field))?);
        let address =
            regex::Regex::new(&format!(r"{start}/draftfile\.php(?:\?file=)?/[0-9]+/user/draft/{draft}/"))
                .map_err(|_| not_understood(self.kind, "the site's address is too long"))?;
        Ok((self.to_text)(address.replace_all(text, PLUGINFILE).into_owned(), Format(format)))
    }

    pub fn set_text(&mut self, field: Field, text: &Text) -> Result<()> {
        if self.does_without(field) {
            let error =
                Error::new(Fault::Refused, format!("Moodle's form for this {} has no `{field}`", self.kind));
            let is_empty = text.stored.trim().is_empty();
            return is_empty.then_some(()).ok_or(error.hint("move the text into a page or a label"));
        }
        self.text(field)?;
        self.form.set(&format!("{}[text]", field.form_name()), &text.stored);
        self.form.set(&format!("{}[format]", field.form_name()), &text.format.0.to_string());
        Ok(())
    }

    pub fn draft(&self, area: Area) -> Result<DraftId> {
        let name = draft_field(self.kind, area);
        self.form.number(&name).filter(|&id| id > 0).map(DraftId).ok_or_else(|| self.lacks(&name))
    }

    pub fn uploads(&self) -> Uploads {
        Uploads { course: self.course, context: self.context, repository: self.repository }
    }

    /// Makes the form save another draft to the area.
    pub fn set_draft(&mut self, area: Area, draft: DraftId) -> Result<()> {
        self.draft(area)?;
        if let Area::Text(field) = area {
            // Moodle would copy the files that the text has addresses of from the old draft.
            self.set_text(field, &self.text(field)?)?;
        }
        self.form.set(&draft_field(self.kind, area), &draft.0.to_string());
        Ok(())
    }

    /// The button that saves. For a new module, the one whose redirect names it, if there is one.
    pub fn button(&self, is_new: bool) -> Result<&'static str> {
        if !self.uncopied.is_empty() {
            return Err(not_understood(self.kind, "it was opened only to be read"));
        }
        let buttons =
            if is_new { ["submitbutton", "submitbutton2"] } else { ["submitbutton2", "submitbutton"] };
        let found = buttons.into_iter().find(|name| self.form.widget(name) == Some(&Widget::Submit));
        found.ok_or_else(|| not_understood(self.kind, "it has no button to save it"))
    }

    fn lacks(&self, field: &str) -> Error {
        not_understood(self.kind, &format!("it has no field `{field}`"))
    }
}

/// Moodle draws the ids of drafts from numbers below this.
const UNUSED_DRAFT: u64 = 1_000_000_001;

fn draft_field(kind: Kind, area: Area) -> String {
    match area {
        Area::Text(field) => format!("{}[itemid]", field.form_name()),
        Area::Files => kind.row().files.map_or("", |files| files.form_name).into(),
    }
}

/// The course of a module of any kind.
pub async fn course_of(session: &Session, cmid: ModuleId) -> Result<CourseId> {
    let html = fetch(session, Destination::Existing(RemoteId::Module(cmid)), Kind::PAGE).await?.body;
    let course = Form::find(&html, MODULE_MARKER).and_then(|form| form.number("course"));
    course.map(CourseId).ok_or_else(|| crate::reply::unexpected("a module"))
}

pub fn address(destination: Destination, kind: Kind) -> String {
    match destination {
        Destination::Existing(RemoteId::Module(cmid)) => format!("{MODULE_SCRIPT}?update={cmid}"),
        Destination::Existing(RemoteId::Section(id)) => format!("{SECTION_SCRIPT}?id={id}"),
        Destination::Existing(RemoteId::Chapter(book, id)) => format!("{CHAPTER_SCRIPT}?cmid={book}&id={id}"),
        Destination::NewChapter { book, after } => format!("{CHAPTER_SCRIPT}?cmid={book}&pagenum={after}"),
        Destination::New { course, section_number } => {
            format!("{MODULE_SCRIPT}?add={kind}&course={course}&section={section_number}")
        }
    }
}

/// A CSS selector for something that only the kind's edit form has.
pub fn marker(kind: Kind) -> &'static str {
    match kind {
        Kind::SECTION => SECTION_MARKER,
        Kind::CHAPTER => CHAPTER_MARKER,
        _ => MODULE_MARKER,
    }
}

async fn fetch(session: &Session, destination: Destination, kind: Kind) -> Result<Reply> {
    let error = match session.page_reply(&address(destination, kind)).await {
        Err(error) if !error.is_general() => error,
        outcome => return outcome,
    };
    Err(match destination {
        Destination::Existing(target)
            if error.fault == Fault::Missing && error.code != "activityisscheduledfordeletion" =>
        {
            Error::not_found(target)
        }
        // Moodle leads back to the course, whichever the reason is.
        Destination::Existing(RemoteId::Module(_)) if error.code == super::session::BACK_TO_COURSE => {
            Error::new(Fault::Denied, "it is being deleted in Moodle, or is hidden from you")
                .hint("look for it on the course page and in the recycle bin")
        }
        Destination::New { course, .. } => course::not_offered(session, course, kind).await.unwrap_or(error),
        _ => error,
    })
}

fn not_understood(kind: Kind, reason: &str) -> Error {
    Error::new(Fault::Refused, format!("Moodle's form for the {kind} was not understood: {reason}"))
        .hint("nothing was changed; edit it in Moodle, and report this with your Moodle's version")
}
