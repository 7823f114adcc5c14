//! Creates a module in Moodle and writes its `cmid` into its manifest, exactly once.
//!
//! The intent is on disk before the request. If the outcome never comes, the next attempt
//! finds the module in Moodle by it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::local::Local;
use super::state::{self, Record};
use super::{Session, write};
use crate::build::Item;
use crate::config::Route;
use crate::course::{CourseId, Kind, ModuleId, SectionId, Target, edit};
use crate::diagnostic::Diagnostic;
use crate::disk::{self, paths};
use crate::moodle::{self, CourseFilter, Destination, Error, Fault, SectionInfo, Update};
use crate::names;

pub struct Created {
    pub cmid: ModuleId,
    pub visible: bool,
}

impl std::fmt::Display for Created {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "created as module {}{}",
            self.cmid,
            if self.visible { "" } else { ", hidden from students" }
        )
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
}

impl Session {
    /// Whether a push would create the module. The error says what it lacks.
    pub fn can_create(&self, item: Item<'_>) -> Result<SectionId, Diagnostic> {
        let spec = &item.module.spec;
        let home = if let Some(Target::Section(id)) = item.listed.home { Some(id) } else { None };
        let (reason, hint) = match (spec.kind, self.site.route(), &spec.name, spec.section.or(home)) {
            (Kind::Section, ..) => ("it has no `section` id", "`mdl contents COURSE` lists the ids"),
            (_, Route::Plugin, ..) => (
                "it has no `cmid`, and the plugin cannot create activities",
                "add the `cmid` of an existing one, or use `route = \"forms\"`",
            ),
            (_, _, None, _) => ("it has no `cmid`, and no `name` to create it with", "add one of the two"),
            (.., None) => (
                "it has no section to be created in",
                "add `section`, or list it under a `$section` in `children`",
            ),
            (.., Some(section)) => return Ok(section),
        };
        Err(Diagnostic::warning(format!("`{}` is not pushed: {reason}", item.listed.label()))
            .at(item.module.manifest.place(spec.at))
            .hint(hint))
    }

    pub async fn create(&self, item: Item<'_>) -> moodle::Result<Created> {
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
        let mut intent = Intent { manifest, course, section, kind: spec.kind, name, before: Vec::new() };
        // Moodle serves one request of a login at a time, so after staging, no earlier attempt is still under way.
        let staged = self.site.stage(&update).await?;
        let (mut intents, earlier) = self.earlier_attempt(&intent).await?;
        let cmid = match earlier {
            Some(cmid) => cmid,
            None => {
                intent.before = self
                    .site
                    .contents(course)
                    .await?
                    .iter()
                    .flat_map(|section| &section.modules)
                    .map(|module| module.id)
                    .collect();
                let path = self
                    .store
                    .dir
                    .join(names::unique("creating.json", |name| self.store.dir.join(name).exists()));
                state::write(&path, &intent)?;
                intents.push(path);
                let cmid = ModuleId(staged.commit().await?.target.id());
                let mut record = Record { course: Some(course), ..Record::NEW };
                local.parts().for_each(|part| record.set(part, write::done(&local, part)));
                self.store.save(Target::Module(cmid), &record)?;
                cmid
            }
        };
        let unwritten =
            |error: Diagnostic| error.hint(format!("the activity was created: add `cmid: {cmid}` yourself"));
        disk::replace(&module.key.path, &edit::with_cmid(&module.manifest, spec, cmid).map_err(unwritten)?)
            .map_err(unwritten)?;
        intents.iter().for_each(|path| drop(std::fs::remove_file(path)));
        Ok(Created { cmid, visible })
    }

    /// The files of earlier attempts at this module, and the module that one of them made.
    async fn earlier_attempt(&self, wanted: &Intent) -> moodle::Result<(Vec<PathBuf>, Option<ModuleId>)> {
        let (mut files, mut made) = (Vec::new(), None);
        let all =
            std::fs::read_dir(&self.store.dir).into_iter().flatten().flatten().map(|entry| entry.path());
        for path in all.filter(|path| paths::file_name(path).starts_with("creating")).collect::<Vec<_>>() {
            let unreadable = |error: Diagnostic| {
                error.hint("check in Moodle whether an activity was created, then delete that file")
            };
            let Some(intent) = state::read::<Intent>(&path).map_err(unreadable)? else { continue };
            // Since then, the manifest may have been moved or its name changed.
            if intent.kind == wanted.kind
                && (intent.manifest == wanted.manifest
                    || (intent.section, &intent.name) == (wanted.section, &wanted.name))
            {
                let claimed =
                    |cmid| self.store.load(Target::Module(cmid)).is_ok_and(|record| record.is_some());
                made = made.or(made_by(&intent, &self.site.contents(intent.course).await?, claimed));
                files.push(path);
            }
        }
        Ok((files, made))
    }

    async fn find_section(&self, id: SectionId, course: Option<CourseId>) -> moodle::Result<(CourseId, u64)> {
        let known = course.or(self.store.load(Target::Section(id))?.and_then(|record| record.course));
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

/// The new module that has the intent's name. Moodle may name a label after its text, so for
/// those any new one in the section that no manifest has claimed will do.
fn made_by(
    intent: &Intent,
    sections: &[SectionInfo],
    claimed: impl Fn(ModuleId) -> bool,
) -> Option<ModuleId> {
    let modules =
        sections.iter().flat_map(|section| section.modules.iter().map(move |module| (section.id, module)));
    let new: Vec<_> = modules
        .filter(|(_, module)| module.modname == intent.kind.row().name && !intent.before.contains(&module.id))
        .collect();
    let plain = |name: &str| {
        html_escape::decode_html_entities(name).chars().filter(|c| c.is_alphanumeric()).collect::<String>()
    };
    let named = new.iter().find(|(_, module)| plain(&module.name) == plain(&intent.name));
    let label = || {
        new.iter().find(|(section, module)| {
            intent.kind == Kind::Label && *section == intent.section && !claimed(module.id)
        })
    };
    named.or_else(label).map(|(_, module)| module.id)
}
