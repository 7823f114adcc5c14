//! Connects a build to its target: the survey that says which item each module is, and this clone's record.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use chrono::NaiveDate;
use chrono_tz::Tz;
use mdl_base::config;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::notices;
use mdl_content::render::{UNPUBLISHED, WWWROOT};
use mdl_core::identity::{CourseRecord, Details, Identity, Local, Member, Sketch, Survey};
use mdl_core::{Address, Field, Kind, RemoteId, Result, apply};

use super::store::DiskStore;
use super::{Syncer, exposure, state, wanted};
use crate::compile::{Build, Module, Outline, Placed};

/// With more, its `start` is most likely that of an earlier term.
const MOST_WEEKS_BEFORE_MOODLES_START: i64 = 20;

/// No person answers a question in this time.
const FRESH: Duration = Duration::from_secs(2);

pub struct Target {
    pub settings: config::Target,
    pub(super) starts_visible: bool,
    known: Mutex<Known>,
}

#[derive(Default, Clone)]
struct Known {
    /// The last one, with the outline that it is about.
    survey: Option<(Arc<Survey>, Arc<Outline>)>,
    /// When its reading began, unless a push has changed it since.
    read_at: Option<SystemTime>,
    /// The course's start in Moodle.
    start: Option<NaiveDate>,
}

impl Target {
    pub(super) fn new(settings: config::Target, starts_visible: bool) -> Self {
        Self { settings, starts_visible, known: Mutex::default() }
    }

    fn known(&self) -> std::sync::MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// With its start as far as that is known.
    pub fn calendar(&self) -> config::Calendar {
        let own = self.settings.calendar.clone();
        config::Calendar { start: own.start.or(self.known().start), ..own }
    }

    /// Makes the next comparison read the course's structure again.
    pub fn forget(&self) {
        self.known().survey = None;
    }

    /// What was last read, if it is about the outline of `build`.
    pub(super) fn survey(&self, build: &Build) -> Option<Arc<Survey>> {
        self.known()
            .survey
            .clone()
            .filter(|(_, outline)| Arc::ptr_eq(outline, &build.outline))
            .map(|(survey, _)| survey)
    }

    pub(super) fn keep(&self, survey: Arc<Survey>, build: &Build) {
        let mut known = self.known();
        (known.survey, known.read_at) = (Some((survey, build.outline.clone())), None);
    }

    /// Keeps only what was read a moment ago, and after the last write from this folder.
    pub(super) fn forget_unless_fresh(&self, written_at: Option<SystemTime>) {
        let is_fresh = |at: SystemTime| Some(at) > written_at && at.elapsed().is_ok_and(|age| age < FRESH);
        if !self.known().read_at.is_some_and(is_fresh) {
            self.forget();
        }
    }

    fn locate(&self, address: &Address) -> Option<(RemoteId, Kind)> {
        self.known().survey.as_ref()?.0.locate(address)
    }
}

impl Syncer {
    /// `None` in a course with no target. Asks Moodle only if nothing is known of this outline.
    pub async fn survey(&self, build: &Build) -> Result<Option<Arc<Survey>>> {
        let survey = self.survey_any_course(build).await?;
        survey.iter().try_for_each(|survey| survey.refuse_if_foreign())?;
        Ok(survey)
    }

    pub fn calendar(&self) -> config::Calendar {
        self.target.as_ref().map(Target::calendar).unwrap_or_default()
    }

    /// Edits alone can make a file another item, as when two are swapped.
    pub(super) async fn forget_if_outdated(&self, build: &Build) {
        let Some((target, survey)) = self.target.as_ref().and_then(|own| Some((own, own.survey(build)?)))
        else {
            return;
        };
        if !survey.holds_for(self.members(build, target).await) {
            target.forget();
        }
    }

    async fn survey_any_course(&self, build: &Build) -> Result<Option<Arc<Survey>>> {
        let Some(target) = &self.target else { return Ok(None) };
        if let Some(survey) = target.survey(build) {
            return Ok(Some(survey));
        }
        let began = SystemTime::now();
        let own = match state::read_record(&self.record_path(target)) {
            Err(warning) if !warning.is_error() => {
                notices::problem(&warning.hint("the record in the course is used instead"));
                None
            }
            own => own?,
        };
        let zone_of = |recorded: Option<&str>| target.settings.timezone.or(recorded?.parse().ok());
        let zone = target.settings.timezone.or(zone_of(own.as_ref().and_then(CourseRecord::timezone)));
        let (mut survey, zone) = self.survey_in_zone(build, target, own.clone(), zone).await?;
        let recorded = zone_of(survey.timezone());
        if recorded.is_some() && recorded != zone {
            survey = self.survey_in_zone(build, target, own, recorded).await?.0;
        }
        // Without a zone in the record, its dates are in that of whoever pushed them.
        let zone =
            target.settings.timezone.or(zone.filter(|_| recorded.is_none() && !survey.has_dates_of_others()));
        zone.iter().for_each(|zone| survey.set_timezone(zone.name()));
        let survey = Arc::new(survey);
        target.keep(survey.clone(), build);
        target.known().read_at = Some(began);
        Ok(Some(survey))
    }

    /// With no `zone`, in the user's. Also gives the zone that it is in, if that is known.
    async fn survey_in_zone(
        &self,
        build: &Build,
        target: &Target,
        record: Option<CourseRecord>,
        zone: Option<Tz>,
    ) -> Result<(Survey, Option<Tz>)> {
        let course = target.settings.course;
        let zone = self.site.use_zone(course, zone).await?;
        let mut settings = build.all_items().flat_map(Placed::settings);
        if settings.any(|(setting, _)| setting.syntax.has_dates()) && target.settings.calendar.start.is_none()
        {
            let start = self.site.start(course).await?;
            target.known().start = start;
        }
        if let Some(ours) = target.settings.calendar.start.filter(|_| record.is_none())
            && build.all_items().any(|item| item.setting("available").is_some_and(|own| own.contains("week")))
            && let Some(theirs) = self.site.start(course).await?
            && (theirs - ours).num_weeks() > MOST_WEEKS_BEFORE_MOODLES_START
        {
            let error = Diagnostic::error(format!(
                "the target starts on {ours}, and its course in Moodle on {theirs}, so weeks would open early"
            ));
            return Err(error.hint("correct `start` in mdl.toml, or the course's start in Moodle").into());
        }
        let (mut members, copies) = (self.members(build, target).await, super::copies::copies(build));
        members.iter_mut().for_each(|member| member.is_implied |= copies.contains(&member.address));
        let local = Local {
            members,
            unreadable: build.outline.unreadable.clone(),
            parts: [exposure::parts(build), copies].concat(),
            private_contents: exposure::private_contents(build),
            texts: exposure::implied_texts(build),
            record,
            bound: self.folder.slugs(),
            now: super::first_seen::now(),
            history: Arc::new(self.repository.history(build)),
            unused: Default::default(),
        };
        let mut survey = Survey::read(&*self.site, course, local).await?;
        survey.start = target.calendar().start.map(|start| start.to_string());
        Ok((survey, zone))
    }

    async fn members(&self, build: &Build, target: &Target) -> Vec<Member> {
        let mut uses = HashMap::<_, usize>::new();
        build.modules.iter().for_each(|module| *uses.entry(&module.spec.key).or_default() += 1);
        let (mut members, calendar, now) =
            (Vec::new(), target.calendar(), chrono::Local::now().naive_local());
        for placed in build.all_items() {
            let (module, spec) = (placed.module, &placed.module.spec);
            let item = wanted::item(self, placed, &mut Vec::new()).await.ok();
            members.push(Member {
                address: module.address.clone(),
                key: spec.key.clone().filter(|_| uses[&spec.key] == 1),
                kind: spec.kind,
                name: spec.name.clone().unwrap_or_default(),
                parent: placed.listed.parent,
                is_top: spec.is_top,
                written_id: spec.id.map(|id| (id, target.settings.has_written_ids)),
                sketch: item.as_ref().map(Sketch::of).unwrap_or_default(),
                details: item.as_ref().map(Details::of).unwrap_or_default(),
                starts_visible: target.starts_visible || spec.kind == Kind::CHAPTER,
                is_restricted: placed.is_restricted(),
                closing: item
                    .iter()
                    .flat_map(|item| super::closed::closing(placed, item, &calendar, now))
                    .collect(),
                has_implied_opening: spec.is_solutions()
                    || placed
                        .setting("available")
                        .is_some_and(|own| own.split("..").next().is_some_and(|from| from.contains("week"))),
                is_asked_for: self.shown.contains(&module.address),
                is_implied: exposure::is_implied(placed),
                visible: placed.visible().or(self.shown.contains(&module.address).then_some(true)).or((self
                    .hidden
                    .as_ref()
                    == Some(&module.address))
                .then_some(false)),
                is_ready: item.is_some() && !placed.is_draft() && placed.error().is_none(),
                is_private: exposure::is_private(placed),
            });
        }
        members
    }

    fn record_path(&self, target: &Target) -> PathBuf {
        self.folder.dir.join(format!("course-{}.json", target.settings.course))
    }

    /// Only call this with the lock held.
    pub(super) fn keep_record(&self, record: &CourseRecord) -> Result<()> {
        Ok(self
            .target
            .iter()
            .try_for_each(|target| state::write_record(&self.record_path(target), record))?)
    }

    /// After a pull, so that the file is still known by what it has now if it is moved before a push.
    pub(super) async fn note_own_file(&self, placed: Placed<'_>) -> Result<()> {
        let Some((target, survey)) = self.target.as_ref().zip(self.survey(placed.build).await?) else {
            return Ok(());
        };
        let record = state::read_record(&self.record_path(target)).ok().flatten();
        record
            .map_or(Ok(()), |record| self.keep_record(&survey.with_own_file(record, &placed.module.address)))
    }

    /// The module's id, by its manifest or by the last survey.
    pub fn id_of(&self, module: &Module) -> Option<RemoteId> {
        self.target.as_ref().map_or(module.spec.id, |target| Some(target.locate(&module.address)?.0))
    }

    /// In Moodle, by the last survey.
    pub fn is_visible(&self, placed: Placed<'_>) -> Option<bool> {
        let survey = self.target.as_ref()?.survey(placed.build)?;
        Some(survey.tree.get(survey.locate(&placed.module.address)?.0)?.visible)
    }

    /// Starts the HTML ids in a text of the module, as it is sent.
    pub(super) fn id_prefix(&self, module: &Module, field: Field) -> String {
        self.bound(&module.address, module.id_prefix(field))
    }

    /// A link as it is sent.
    pub(super) fn url(&self, link: &str) -> String {
        match link.strip_prefix(UNPUBLISHED).and_then(Address::from_preview_path) {
            Some(address) => self.bound(&address, link.replace(UNPUBLISHED, "#")).replace("&amp;", "&"),
            None => link.replace(WWWROOT, &self.site.base_url()),
        }
    }

    fn bound(&self, address: &Address, text: String) -> String {
        match self.target.as_ref().and_then(|target| target.locate(address)) {
            Some((id, kind)) => address.bind(&text, id, kind, &self.site.base_url()),
            None => text,
        }
    }

    /// Takes the user's word on which item a module is, or that it is none. It counts for other clones after a push.
    pub async fn adopt(&self, placed: Placed<'_>, id: Option<u64>) -> Result<(), Diagnostic> {
        let _lock = self.folder.lock().await?;
        let mut survey = self.survey_to_assign(placed.build).await?;
        let (kind, label) = (placed.module.spec.kind, placed.listed.label());
        let node = id.map(|id| {
            let node = survey.tree.nodes().iter().find(|node| node.kind == kind && node.id.number() == id);
            node.filter(|node| !mdl_core::identity::is_record_page(node)).map(|node| node.id).ok_or_else(
                || {
                    Diagnostic::error(format!("course {} has no {kind} with the id {id}", survey.course()))
                        .hint(format!("`mdl contents {}` lists the ids", survey.course()))
                },
            )
        });
        let id = node.transpose()?;
        if let Some(other) =
            id.and_then(|id| survey.address_of(id)).filter(|other| **other != placed.module.address)
        {
            return Err(Diagnostic::error(format!("`{other}` is that item already, so `{label}` cannot be"))
                .hint(format!("run `mdl adopt` for `{other}` first")));
        }
        survey.assign(&placed.module.address, id);
        self.target.iter().for_each(Target::forget);
        Ok(self.keep_record(&survey.own_record())?)
    }

    /// Stores a record for a course whose manifests have ids. Its order in Moodle is held wherever the files have another.
    pub async fn start_record(&self, build: &Build) -> Result<(), Diagnostic> {
        self.write_record(build, true).await
    }

    /// Puts what pushes on save have noted into the record in the course.
    pub async fn store_record(&self, build: &Build) -> Result<(), Diagnostic> {
        self.write_record(build, false).await
    }

    async fn write_record(&self, build: &Build, is_first: bool) -> Result<(), Diagnostic> {
        let lock = self.folder.lock().await?;
        let survey = self.own_survey(build).await?;
        let (store, keep) = (DiskStore::new(self, &[]), |record: &CourseRecord| self.keep_record(record));
        let target = apply::Target { survey, keep: &keep, turn: &lock.turn };
        Ok(apply::store_record(store.backend(), target, is_first).await?)
    }

    /// A fresh one in which to say which items some files are. That also says that it is the right course.
    pub(super) async fn survey_to_assign(&self, build: &Build) -> Result<Survey, Diagnostic> {
        self.target.iter().for_each(Target::forget);
        Ok(Survey::clone(&*self.survey_any_course(build).await?.ok_or_else(no_target)?))
    }

    /// A fresh one to change.
    pub(super) async fn own_survey(&self, build: &Build) -> Result<Survey, Diagnostic> {
        self.target.iter().for_each(Target::forget);
        Ok(Survey::clone(&*self.survey(build).await?.ok_or_else(no_target)?))
    }
}

fn no_target() -> Diagnostic {
    Diagnostic::error("the course has no target").hint("write the id into the manifest, or run `mdl migrate`")
}

/// `modules` with the sections and books that they stand in, as far as those have yet to be created.
pub async fn with_new_parents<'a>(syncer: &Syncer, mut modules: Vec<Placed<'a>>) -> Result<Vec<Placed<'a>>> {
    let Some(build) =
        modules.first().map(|first| first.build).filter(|build| build.modules.len() > modules.len())
    else {
        return Ok(modules);
    };
    if let Some(survey) = syncer.survey(build).await? {
        let is_new = |parent: &Placed<'_>| survey.identity(&parent.module.address) == Some(&Identity::New);
        modules.extend(modules.iter().flat_map(|placed| placed.parents()).filter(is_new).collect::<Vec<_>>());
        modules.sort_by_key(|placed| build.outline.by_key[&placed.module.key]);
        modules.dedup_by_key(|placed| &placed.module.key);
    }
    Ok(modules)
}
