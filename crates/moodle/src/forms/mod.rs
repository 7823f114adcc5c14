//! The form route: Moodle's own edit forms, with a teacher's login.

mod book;
mod browser;
mod changes;
mod course;
mod devtools;
mod draft;
mod edit;
mod fields;
mod form;
mod gradebook;
mod login;
mod names;
mod overrides;
mod own_pages;
mod page;
mod questions;
mod read;
mod restrictions;
mod review;
mod rubric;
mod rules;
mod server_files;
mod session;
mod settings;
mod spare_drafts;
mod statistics;
mod structure;
mod submit;
mod unchanged;
mod work;
mod write;
mod zone;

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use async_trait::async_trait;
pub use browser::log_in_with_browser;
use edit::EditForm;
pub use login::log_in;
use mdl_core::identity::{Change, Tree};
use mdl_core::{Kind, RemoteId};
use secrecy::SecretString;
use serde_json::json;
use session::Session;
pub use settings::OTHER;
use spare_drafts::SpareDrafts;
use tokio::sync::OnceCell;
pub use zone::moment;

use super::*;

pub const ABILITIES: Abilities = Abilities { name: "the form route", reads_in_bulk: false, ..Abilities::ALL };

pub struct Forms {
    session: Session,
    /// The form that each target was last read from. Opening one makes drafts, which Moodle
    /// rations, so a write takes it from here.
    opened: Mutex<HashMap<RemoteId, EditForm>>,
    /// The forms for new modules that can be sent again, by course and kind. Their drafts are empty.
    blanks: Mutex<HashMap<(CourseId, Kind), EditForm>>,
    /// The drafts that hold files, by the item that they were made for.
    filled: Mutex<HashMap<RemoteId, Vec<draft::Filled>>>,
    spare_drafts: SpareDrafts,
    /// The format of each course that was asked for it, and its upload limit. Both count until [`Site::tidy`].
    formats: Mutex<HashMap<CourseId, String>>,
    upload_limits: Mutex<HashMap<CourseId, Option<u64>>>,
    /// These count until then too. The lock is held while a group or a category is created.
    names: tokio::sync::Mutex<HashMap<CourseId, names::Names>>,
    may_change_marking: AtomicBool,
    /// The id of the site's "Upload a file" repository.
    repository: OnceCell<u64>,
    /// The same of "Server files", if the site offers that.
    server_files: OnceCell<Option<u64>>,
    /// Held while a chapter is hidden or shown.
    toggling: tokio::sync::Mutex<()>,
    /// When a section was last hidden or shown. A module's form from before that would undo it for the module.
    section_switched_at: Mutex<Option<Instant>>,
}

impl Forms {
    /// `cookie` is `name=value`, or several of those with `; ` between them.
    pub fn new(site: &SiteUrl, cookie: &SecretString, to_text: crate::ToText) -> Result<Self> {
        Ok(Self {
            session: Session::new(site, cookie, to_text)?,
            opened: Mutex::default(),
            blanks: Mutex::default(),
            filled: Mutex::default(),
            spare_drafts: SpareDrafts::default(),
            formats: Mutex::default(),
            upload_limits: Mutex::default(),
            names: Default::default(),
            may_change_marking: false.into(),
            repository: OnceCell::new(),
            server_files: Default::default(),
            toggling: Default::default(),
            section_switched_at: Default::default(),
        })
    }

    fn keep(&self, target: RemoteId, form: EditForm) {
        self.opened.lock().ok().and_then(|mut opened| opened.insert(target, form));
    }

    fn note_drafts(&self, owner: RemoteId, drafts: impl IntoIterator<Item = draft::Filled>) {
        let drafts = drafts.into_iter().filter(|(_, files)| !files.is_empty());
        if let Ok(mut filled) = self.filled.lock() {
            filled.entry(owner).or_default().extend(drafts);
        }
    }

    fn take_drafts(&self, owner: RemoteId) -> Vec<draft::Filled> {
        self.filled.lock().ok().and_then(|mut filled| filled.remove(&owner)).unwrap_or_default()
    }

    fn take(&self, target: RemoteId) -> Option<EditForm> {
        self.opened.lock().ok()?.remove(&target)
    }
}

#[async_trait]
impl Driver for Forms {
    fn abilities(&self) -> &'static Abilities {
        &ABILITIES
    }

    fn base_url(&self) -> String {
        self.url().to_string()
    }

    async fn has_work(&self, course: CourseId, id: ModuleId, kind: Kind) -> Result<bool> {
        work::has_any(self, course, id, kind).await
    }

    async fn hash(&self, file: &File) -> Result<String> {
        self.download(file).await?.sha1().await
    }

    async fn back_off(&self, earlier_attempts: usize) -> bool {
        http::wait_to_retry(earlier_attempts).await
    }

    async fn courses(&self, filter: CourseFilter) -> Result<Vec<CourseInfo>> {
        let mut arguments = json!({"criterianame": "search", "criteriavalue": ""});
        match filter {
            CourseFilter::Enrolled => arguments["limittoenrolled"] = json!(1),
            CourseFilter::Editable => {
                arguments["requiredcapabilities"] = json!(["moodle/course:manageactivities"]);
            }
        }
        let found = self.session.call("core_course_search_courses", arguments).await?;
        reply::courses(&found)
    }

    async fn contents(&self, course: CourseId) -> Result<Vec<SectionInfo>> {
        course::contents(&self.session, course).await
    }

    async fn tree(&self, course: CourseId, with_chapters: bool) -> Result<Tree> {
        structure::tree(self, course, with_chapters).await
    }

    async fn restructure(&self, course: CourseId, change: &Change) -> Result<()> {
        // A form that was read before has the section that its module was in.
        if !matches!(change, Change::Rename { .. }) {
            self.opened.lock().iter_mut().for_each(|opened| opened.clear());
            self.blanks.lock().iter_mut().for_each(|blanks| blanks.clear());
        }
        structure::change(self, course, change).await
    }

    async fn read(&self, wanted: &[Locator]) -> Result<Vec<Result<Item>>> {
        read::all(self, wanted).await
    }

    async fn unchanged(&self, items: &[(Locator, Option<u64>)]) -> Result<Vec<Option<Item>>> {
        changes::unchanged(&self.session, items).await
    }

    async fn keep_hidden(&self, course: CourseId, id: RemoteId) -> Result<()> {
        structure::keep_hidden(&self.session, course, id).await
    }

    async fn release(&self, ids: &[RemoteId]) {
        for &id in ids {
            // Saving the form with its drafts emptied would delete the files.
            self.take(id);
            draft::empty(&self.session, self.take_drafts(id)).await.ok();
        }
    }

    async fn stage<'a>(&'a self, update: &'a Update) -> Result<Box<dyn Staged + 'a>> {
        Ok(Box::new(write::stage(self, update).await?))
    }

    async fn is_up(&self) -> bool {
        self.session.is_up().await
    }
}

#[async_trait]
impl Site for Forms {
    fn url(&self) -> &SiteUrl {
        &self.session.http.site
    }

    async fn module(&self, cmid: ModuleId) -> Result<ModuleInfo> {
        let course = edit::course_of(&self.session, cmid).await?;
        let mut modules = self.contents(course).await?.into_iter().flat_map(|section| section.modules);
        modules.find(|module| module.id == cmid).ok_or_else(|| Error::not_found(RemoteId::Module(cmid)))
    }

    async fn download(&self, file: &File) -> Result<Download> {
        self.session.download(file).await
    }

    async fn upload_limit(&self, course: Option<CourseId>) -> Result<Option<u64>> {
        let Some(course) = course else { return Ok(None) };
        if let Some(limit) = self.upload_limits.lock().ok().and_then(|limits| limits.get(&course).copied()) {
            return Ok(limit);
        }
        // Those who may ignore the limits have -1, which is no number here.
        let limit = match course::picker(&self.session, course).await {
            Err(error) if error.is_general() => return Err(error),
            picker => picker.ok().and_then(|picker| picker.max_bytes),
        };
        self.upload_limits.lock().iter_mut().for_each(|limits| _ = limits.insert(course, limit));
        Ok(limit)
    }

    async fn check(&self, update: &Update) -> Result<()> {
        write::check(self, update).await
    }

    async fn use_zone(&self, course: CourseId, zone: Option<Tz>) -> Result<Option<Tz>> {
        let user = zone::of_user(&self.session, course, zone).await?;
        self.session.set_zones(user.zip(zone).map(|(user, course)| zone::Zones { user, course }));
        Ok(zone.or(user))
    }

    async fn start(&self, course: CourseId) -> Result<Option<NaiveDate>> {
        course::start(&self.session, course).await
    }

    async fn form(&self, destination: Destination, kind: Kind) -> Result<FormSummary> {
        let read = if let Destination::Existing(id) = destination { self.take(id) } else { None };
        let edit = match read {
            Some(edit) => edit,
            None => EditForm::open(&self.session, destination, kind).await?,
        };
        let names = names::Names::read(self, &edit, None).await?;
        Ok(FormSummary {
            fields: fields::all(&edit.form),
            settings: kind
                .settings()
                .filter_map(|setting| Some((setting, settings::get(&edit.form, setting)?)))
                .collect(),
            has_other_restrictions: restrictions::Restrictions::of_form(&edit.form)
                .is_some_and(|all| all.has_others(&names)),
            has_other_text: edit.has_other_text(),
            is_stealthy: edit.form.value("visible") == Some("-1"),
            is_announcements: kind.name() == "forum" && edit.form.value("type") == Some("news"),
        })
    }

    async fn totals(&self, quiz: ModuleId) -> Result<Vec<crate::QuestionTotals>> {
        statistics::read(&self.session, quiz).await
    }

    async fn weights(&self, course: CourseId) -> Result<Vec<(String, mdl_core::term::Weight)>> {
        gradebook::weights(&self.session, course).await
    }

    fn allow_regrading(&self) {
        self.may_change_marking.store(true, Ordering::Relaxed);
    }

    async fn has_open_attempt(&self, quiz: ModuleId) -> Result<bool> {
        questions::has_open_attempt(&self.session, quiz).await
    }

    async fn own_deadlines(&self, id: ModuleId, kind: Kind) -> Result<Vec<OwnDeadline>> {
        overrides::deadlines(&self.session, id, kind).await
    }

    async fn tidy(&self) {
        let owners = self.filled.lock().map(|filled| filled.keys().copied().collect::<Vec<_>>());
        self.release(&owners.unwrap_or_default()).await;
        draft::empty(&self.session, self.spare_drafts.take_all()).await.ok();
        self.names.lock().await.clear();
        self.formats.lock().iter_mut().for_each(|formats| formats.clear());
        self.upload_limits.lock().iter_mut().for_each(|limits| limits.clear());
        self.blanks.lock().iter_mut().for_each(|blanks| blanks.clear());
    }

    async fn keep_alive(&self) -> Result<()> {
        self.session.call("core_session_touch", json!({})).await.map(drop)
    }

    async fn examine(&self, tell: &mut (dyn FnMut(Finding) + Send)) -> Result<()> {
        tell(Finding::Fact("route", "forms, which need no plugin and read every text exactly"));
        Ok(())
    }
}
