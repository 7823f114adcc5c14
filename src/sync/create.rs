//! Creates a module in Moodle and writes its `cmid` into its manifest, exactly once.
//!
//! The intent is on disk before the request. If the outcome never comes, the next attempt
//! finds the module in Moodle by it.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::local::Local;
use super::state::{self, Record};
use super::{Session, write};
use crate::build::Item;
use crate::config::Route;
use crate::course::{CourseId, Kind, ModuleId, SectionId, Target, edit};
use crate::diagnostic::Diagnostic;
use crate::disk::{self, paths};
use crate::moodle::forms::INVALID_FORM;
use crate::moodle::{self, CourseFilter, Destination, Error, Fault, SectionInfo, Staged, Update};
use crate::names;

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
    /// What Moodle made of it, once that is known.
    cmid: Option<ModuleId>,
}

impl Session {
    /// Whether a push would create the module. The error says what it lacks.
    pub fn can_create(&self, item: Item<'_>) -> Result<SectionId, Diagnostic> {
        let spec = &item.module.spec;
        let home = if let Some(Target::Section(id)) = item.listed.home { Some(id) } else { None };
        let (reason, hint) = match (spec.kind, self.site.route(), &spec.name, spec.section.or(home)) {
            (Kind::Section, ..) => (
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
                "add `section` with an id from `mdl contents COURSE`, or list it in the `children` of a `$section` that has one",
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
        let mut intent =
            Intent { manifest, course, section, kind: spec.kind, name, before: Vec::new(), cmid: None };
        // Moodle serves one request of a login at a time, so after staging, no earlier attempt is still under way.
        let staged = self.site.stage(&update).await?;
        let (mut intents, earlier) = self.earlier_attempt(&intent).await?;
        let path =
            self.store.dir.join(names::unique("creating.json", |name| self.store.dir.join(name).exists()));
        // What an earlier attempt sent may be out of date, so nothing is recorded as agreed.
        let mut record = Record { course: Some(course), ..Record::NEW };
        let cmid = match earlier {
            Some(cmid) => cmid,
            None => {
                let cmid = self.attempt(&*staged, &mut intent, &path).await?;
                local.parts().for_each(|part| record.set(part, write::done(&local, part)));
                cmid
            }
        };
        // The record claims the module, so the intent has to say first that the claim is its own.
        let intent = Intent { cmid: Some(cmid), ..intent };
        state::write(&path, &intent)?;
        intents.push(path);
        if earlier.is_none() || !self.knows(Target::Module(cmid)) {
            self.store.save(Target::Module(cmid), &record)?;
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
                self.find_made(intent).await.ok().flatten().ok_or(error)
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

    async fn find_made(&self, intent: &Intent) -> moodle::Result<Option<ModuleId>> {
        Ok(made_by(intent, &self.site.contents(intent.course).await?, |cmid| {
            self.knows(Target::Module(cmid))
        }))
    }

    /// The files of earlier attempts at this module, and the module that one of them made.
    async fn earlier_attempt(&self, wanted: &Intent) -> moodle::Result<(Vec<PathBuf>, Option<ModuleId>)> {
        let (mut files, mut made) = (Vec::new(), None);
        let all =
            std::fs::read_dir(&self.store.dir).into_iter().flatten().flatten().map(|entry| entry.path());
        for path in all.filter(|path| paths::file_name(path).starts_with("creat")).collect::<Vec<_>>() {
            let unreadable = |error: Diagnostic| {
                error.hint("check in Moodle whether an activity was created, then delete that file")
            };
            let Some(intent) = state::read::<Intent>(&path).map_err(unreadable)? else { continue };
            let same_file = intent.manifest == wanted.manifest;
            let same_name = (intent.section, &intent.name) == (wanted.section, &wanted.name);
            // Since an attempt, the manifest may have been moved or its name changed. After one that ended, that makes it another.
            let has_ended = paths::file_name(&path).starts_with("created");
            if intent.kind == wanted.kind
                && if has_ended { same_file && same_name } else { same_file || same_name }
            {
                made = made.or(self.find_made(&intent).await?);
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

/// The new module in the intent's section that has its name and that no manifest has claimed.
/// It may have been moved since. Moodle may name a label after its text, so any new one will do.
fn made_by(
    intent: &Intent,
    sections: &[SectionInfo],
    claimed: impl Fn(ModuleId) -> bool,
) -> Option<ModuleId> {
    let mut modules =
        sections.iter().flat_map(|section| section.modules.iter().map(move |module| (section.id, module)));
    if let Some(cmid) = intent.cmid {
        return modules.any(|(_, module)| module.id == cmid).then_some(cmid);
    }
    let candidates = modules
        .filter(|(_, module)| module.modname == intent.kind.row().name)
        .filter(|(_, module)| !intent.before.contains(&module.id) && !claimed(module.id))
        .map(|(section, module)| {
            (is_shown_as(&intent.name, &module.name), section == intent.section, module.id)
        });
    let fitting = candidates.filter(|&(named, at_home, _)| named || at_home && intent.kind == Kind::Label);
    fitting.min_by_key(|&(named, at_home, cmid)| (!named, !at_home, cmid)).map(|(.., cmid)| cmid)
}

/// A course's listing has names without their tags, and a multilingual one in one language.
fn is_shown_as(name: &str, shown: &str) -> bool {
    let plain = |name: &str| {
        html_escape::decode_html_entities(name).chars().filter(|c| c.is_alphanumeric()).collect::<String>()
    };
    let (ours, shown) = (plain(name), plain(shown));
    let mut letters = ours.chars();
    ours == shown || name.contains(['<', '{']) && shown.chars().all(|c| letters.any(|letter| letter == c))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::moodle::ModuleInfo;

    /// What an intent for a page in section 1 finds among pages 1, 2, …, of which 1 was there before and 2 is claimed.
    fn found(name: &str, pages: &[(u64, &str)]) -> Option<u64> {
        let course = CourseId(9);
        let section = |(&(section, name), id): (&(u64, &str), u64)| SectionInfo {
            id: SectionId(section),
            number: section,
            name: String::new(),
            visible: true,
            modules: vec![ModuleInfo {
                id: ModuleId(id),
                name: name.into(),
                modname: "page".into(),
                course,
                visible: false,
            }],
        };
        let intent = Intent {
            manifest: String::new(),
            course,
            section: SectionId(1),
            kind: Kind::Page,
            name: name.into(),
            before: vec![ModuleId(1)],
            cmid: None,
        };
        let sections: Vec<_> = pages.iter().zip(1..).map(section).collect();
        made_by(&intent, &sections, |cmid| cmid.0 == 2).map(|cmid| cmid.0)
    }

    #[test]
    fn an_attempt_never_takes_an_older_module_or_another_manifests() {
        assert_eq!(found("Quiz", &[(1, "Quiz"), (1, "Quiz"), (1, "Qui")]), None);
        assert_eq!(found("Quiz", &[(1, "Quiz"), (1, "Quiz"), (2, "Quiz"), (1, "Quiz")]), Some(4));
    }

    #[test]
    fn an_attempt_is_found_under_the_name_that_moodle_shows() {
        assert_eq!(found("Q & A", &[(1, ""), (1, ""), (1, "Q &amp; A")]), Some(3));
        assert_eq!(
            found("{mlang en}Week{mlang}{mlang de}Woche{mlang}", &[(1, ""), (1, ""), (1, "Woche")]),
            Some(3)
        );
    }
}
