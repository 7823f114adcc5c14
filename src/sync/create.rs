//! Creates a module in Moodle and writes its `cmid` into its manifest, exactly once.
//!
//! The intent is on disk before the request. If the outcome never comes, the next attempt
//! finds the module in Moodle by it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use mdl_core::{CourseId, Kind, ModuleId, RemoteId, SectionId};
use serde::{Deserialize, Serialize};

use super::local::{Local, Part};
use super::print::Observed;
use super::state::{self, Base, Record};
use super::{Session, write};
use crate::compile::Placed;
use crate::config::Route;
use crate::diagnostic::Diagnostic;
use crate::disk;
use crate::moodle::forms::INVALID_FORM;
use crate::moodle::{self, CourseFilter, Destination, Error, Fault, Staged, Update, Wanted};
use crate::names;
use crate::paths;
use crate::source::edit;

pub struct Created {
    pub cmid: ModuleId,
    pub visible: bool,
    /// Else an earlier push made it.
    pub is_new: bool,
}

impl std::fmt::Display for Created {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let hidden = if self.visible { "" } else { ", hidden from students; `visible: true` shows it" };
        if self.is_new {
            write!(f, "created as module {}{hidden}", self.cmid)
        } else {
            write!(f, "was created as module {} before, and has its `cmid` now", self.cmid)
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Intent {
    /// From the course folder.
    manifest: String,
    course: CourseId,
    section: SectionId,
    kind: Kind,
    name: String,
    /// The course's modules before the request.
    before: Vec<ModuleId>,
    /// The prints of each part that was sent. mdl 0.3.0 noted none.
    #[serde(default)]
    sent: BTreeMap<String, Base>,
    /// What Moodle made of it, once that is known.
    cmid: Option<ModuleId>,
}

impl Session {
    /// Whether a push would create the module. The error says what it lacks.
    pub fn can_create(&self, item: Placed<'_>) -> Result<SectionId, Diagnostic> {
        let spec = &item.module.spec;
        let home = if let Some(RemoteId::Section(id)) = item.listed.parent_section { Some(id) } else { None };
        let (reason, hint) = match (spec.kind, self.site.route(), &spec.name, spec.section.or(home)) {
            (Kind::SECTION, ..) => (
                "it has no `section` id",
                "mdl creates no sections; `mdl contents COURSE` lists the ids of those in Moodle",
            ),
            (_, Route::Plugin, ..) => (
                "it has no `cmid`, and the plugin cannot create activities",
                "add the `cmid` of an existing one, or use `route = \"forms\"`",
            ),
            (_, _, None, _) => ("it has no `cmid`, and no `name` to create it with", "add one of the two"),
            (.., None) => (
                "it has no section to be created in",
                "add `section` with an id from `mdl contents COURSE`, or put it into the folder or the `children` of a `$section` that has one",
            ),
            (.., Some(section)) => return Ok(section),
        };
        Err(Diagnostic::warning(format!("`{}` is not pushed: {reason}", item.listed.label()))
            .at(item.module.manifest.place(spec.at))
            .hint(hint))
    }

    /// `is_forced` creates it even if Moodle has a module that an earlier attempt may have made.
    pub async fn create(&self, item: Placed<'_>, is_forced: bool) -> moodle::Result<Created> {
        match self.create_once(item, is_forced).await {
            Err(error) => Err(self.site.narrow(error).await),
            created => created,
        }
    }

    async fn create_once(&self, item: Placed<'_>, is_forced: bool) -> moodle::Result<Created> {
        let (module, spec, section) = (item.module, &item.module.spec, self.can_create(item)?);
        let _lock = self.store.lock().await?;
        // Refuses a manifest that cannot take the id, or that another mdl has just given one.
        edit::with_cmid(&module.manifest, spec, ModuleId(1))?;
        let local = Local::of(module, &*self.site, &self.hashes, |_| false).await?;
        let (name, visible) = (local.name.clone().unwrap_or_default(), spec.visible.unwrap_or(false));
        let (course, section_number) = self.find_section(section, spec.course).await?;
        let update = Update {
            destination: Destination::New { course, section_number },
            kind: spec.kind,
            texts: local.texts.clone(),
            files: local.files.clone(),
            name: Some(name.clone()),
            visible: Some(visible),
        };
        let manifest = format!(
            "{}:{}",
            paths::relative(&module.key.path, paths::parent(&self.store.top)),
            module.key.inline
        );
        let whole = Local { visible: Some(visible), ..local };
        let sent = whole.parts().map(|part| (part.to_string(), write::done(&whole, part))).collect();
        let mut intent =
            Intent { manifest, course, section, kind: spec.kind, name, before: Vec::new(), sent, cmid: None };
        // Moodle serves one request of a login at a time, so after staging, no earlier attempt is still under way.
        let staged = self.site.stage(&update).await?;
        let (mut intents, earlier) = self.earlier_attempt(&intent, is_forced).await?;
        let path =
            self.store.dir.join(names::unique("creating.json", |name| self.store.dir.join(name).exists()));
        let (cmid, sent) = match earlier.clone() {
            Some(made) => made,
            None => (self.attempt(&*staged, &mut intent, &path).await?, intent.sent.clone()),
        };
        let record = Record { course: Some(course), parts: sent.clone(), ..Record::NEW };
        // The record claims the module, so the intent has to say first that the claim is its own.
        let intent = Intent { cmid: Some(cmid), sent, ..intent };
        state::write(&path, &intent)?;
        intents.push(path);
        if earlier.is_none() || !self.knows(RemoteId::Module(cmid)) {
            self.store.save(RemoteId::Module(cmid), &record)?;
        }
        let unwritten =
            |error: Diagnostic| error.hint(format!("the activity was created: add `cmid: {cmid}` yourself"));
        disk::replace(&module.key.path, &edit::with_cmid(&module.manifest, spec, cmid).map_err(unwritten)?)
            .map_err(unwritten)?;
        // An editor that still has the manifest open may save it without the id.
        let kept = self.store.dir.join(format!("created-{cmid}.json"));
        state::write(&kept, &intent)?;
        intents.iter().filter(|path| **path != kept).for_each(|path| drop(std::fs::remove_file(path)));
        Ok(Created { cmid, visible, is_new: earlier.is_none() })
    }

    /// Notes the intent at `path`, then asks Moodle, once.
    async fn attempt(
        &self,
        staged: &dyn Staged,
        intent: &mut Intent,
        path: &Path,
    ) -> moodle::Result<ModuleId> {
        let sections = self.site.contents(intent.course).await?;
        intent.before =
            sections.iter().flat_map(|section| &section.modules).map(|module| module.id).collect();
        state::write(path, intent)?;
        match staged.commit().await {
            Ok(committed) => Ok(ModuleId(committed.target.id())),
            // If it is not there yet it may still come, so it is not sent again now.
            Err(error) if error.fault == Fault::Transient => {
                self.find_made(intent, true).await.ok().flatten().ok_or(error)
            }
            Err(error) => {
                // Left behind, it would take an activity that someone adds under this name for its own.
                if error.code == INVALID_FORM {
                    std::fs::remove_file(path).ok();
                }
                Err(error)
            }
        }
    }

    /// The module that holds exactly what the attempt sent. One that only resembles it is an error, unless `is_forced`.
    async fn find_made(&self, intent: &Intent, is_forced: bool) -> moodle::Result<Option<ModuleId>> {
        match self.find_candidate(intent).await? {
            Some((cmid, false)) if !is_forced => {
                let error = Error::new(
                    Fault::Refused,
                    format!("module {cmid} may be what an earlier push created, but it holds something else"),
                );
                Err(error.hint(format!(
                    "if it is this one, add `cmid: {cmid}`; if not, `mdl push --force` creates another"
                )))
            }
            found => Ok(found.filter(|(_, is_exact)| *is_exact).map(|(cmid, _)| cmid)),
        }
    }

    async fn find_candidate(&self, intent: &Intent) -> moodle::Result<Option<(ModuleId, bool)>> {
        let sections = self.site.contents(intent.course).await?;
        let mut modules = sections.iter().flat_map(|section| &section.modules);
        if let Some(cmid) = intent.cmid {
            return Ok(modules.any(|module| module.id == cmid).then_some((cmid, true)));
        }
        let mut doubt = None;
        for module in modules.filter(|module| module.modname == intent.kind.row().name) {
            let target = RemoteId::Module(module.id);
            if intent.before.contains(&module.id) || self.knows(target) {
                continue;
            }
            let wanted = Wanted { target, kind: intent.kind, course: Some(intent.course) };
            let mut observed = Observed::from(self.site.read(&[wanted]).await?.remove(0)?);
            for area in intent.kind.areas() {
                self.hash_area(&mut observed, area).await?;
            }
            let texts = intent.kind.row().fields.iter().map(|&field| Part::Text(field));
            let parts = texts.chain(intent.kind.areas().map(Part::Files)).chain([Part::Name]);
            let same: Vec<_> = parts
                .filter_map(|part| Some((part, observed.matches(part, intent.sent.get(&part.to_string())?))))
                .collect();
            if same.iter().all(|&(_, is_same)| is_same) {
                return Ok(Some((module.id, true)));
            }
            let resembles = |&(part, is_same): &(Part, bool)| {
                is_same
                    && (observed.has_content(part) || part == Part::Name && !observed.prints(part).is_empty())
            };
            doubt = doubt.or(same.iter().any(resembles).then_some(module.id));
        }
        Ok(doubt.map(|cmid| (cmid, false)))
    }

    /// The modules that attempts with an unknown outcome may have made in the course.
    pub(super) async fn unfinished_creations(&self, course: CourseId) -> moodle::Result<Vec<RemoteId>> {
        let all =
            std::fs::read_dir(&self.store.dir).into_iter().flatten().flatten().map(|entry| entry.path());
        let open = all.filter(|path| paths::file_name(path).starts_with("creating"));
        let intents: Vec<Intent> = open.filter_map(|path| state::read(&path).ok()?).collect();
        let mut made = Vec::new();
        for intent in intents.iter().filter(|intent| intent.course == course) {
            made.extend(self.find_candidate(intent).await?.map(|(cmid, _)| RemoteId::Module(cmid)));
        }
        Ok(made)
    }

    /// The files of earlier attempts at this module, and the module that one of them made, with what was sent.
    async fn earlier_attempt(
        &self,
        wanted: &Intent,
        is_forced: bool,
    ) -> moodle::Result<(Vec<PathBuf>, Option<(ModuleId, BTreeMap<String, Base>)>)> {
        let (mut files, mut made) = (Vec::new(), None);
        let all =
            std::fs::read_dir(&self.store.dir).into_iter().flatten().flatten().map(|entry| entry.path());
        for path in all.filter(|path| paths::file_name(path).starts_with("creat")).collect::<Vec<_>>() {
            let unreadable = |error: Diagnostic| {
                error.hint("check in Moodle whether an activity was created, then delete that file")
            };
            let Some(mut intent) = state::read::<Intent>(&path).map_err(unreadable)? else { continue };
            if intent.sent.is_empty() {
                intent.sent = wanted.sent.clone();
            }
            let same_file = intent.manifest == wanted.manifest;
            let same_name = (intent.section, &intent.name) == (wanted.section, &wanted.name);
            // Since an attempt, the manifest may have been moved or its name changed. After one that ended, that makes it another.
            let has_ended = paths::file_name(&path).starts_with("created");
            if intent.kind == wanted.kind
                && if has_ended { same_file && same_name } else { same_file || same_name }
            {
                if made.is_none() {
                    made = self.find_made(&intent, is_forced).await?.map(|cmid| (cmid, intent.sent));
                }
                files.push(path);
            }
        }
        Ok((files, made))
    }

    async fn find_section(&self, id: SectionId, course: Option<CourseId>) -> moodle::Result<(CourseId, u64)> {
        let known = course.or(self.store.load(RemoteId::Section(id))?.and_then(|record| record.course));
        let courses = match known {
            Some(course) => vec![course],
            None => self.site.courses(CourseFilter::Editable).await?.iter().map(|course| course.id).collect(),
        };
        for course in courses {
            if let Some(section) = self.site.contents(course).await?.iter().find(|section| section.id == id) {
                return Ok((course, section.number));
            }
        }
        let place = course.map_or("any of your courses".into(), |course| format!("course {course}"));
        Err(Error::new(Fault::Missing, format!("there is no section {id} in {place}"))
            .hint("`section` is the id that `mdl contents COURSE` shows, not the number"))
    }
}
