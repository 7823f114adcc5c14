//! Finds out where modules stand: prepares them, reads Moodle, and plans.

use std::time::Instant;

use futures_util::{StreamExt, TryStreamExt, stream};
use mdl_core::{Field, Kind, RemoteId};

use super::local::{Local, Part};
use super::plan::{self, Plan, State};
use super::print::{self, Observed};
use super::state::Record;
use super::{IN_FLIGHT, Session};
use crate::compile::Placed;
use crate::config::Route;
use crate::diagnostic::Diagnostic;
use crate::moodle::{self, Remote, Text, Wanted};

/// Where one module stands.
#[derive(Debug, Clone)]
pub struct Status {
    pub label: String,
    pub state: State,
    /// Why the state is [`State::Error`].
    pub error: Option<Diagnostic>,
    /// `None` for a draft, an error, and a module with no id yet.
    pub(super) compared: Option<Box<Compared>>,
}

#[derive(Debug, Clone)]
pub(super) struct Compared {
    pub local: Local,
    pub record: Option<Record>,
    pub observed: Observed,
    pub plan: Plan,
    pub read_at: Instant,
    /// Left out by the manifest, but demanded by the plugin and not exactly readable.
    pub at_risk: Vec<Field>,
    /// The manifest gives a name or visibility that the plugin cannot set.
    pub unsettable: bool,
}

/// How much is asked of Moodle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    /// As much as it takes to be sure.
    Full,
    /// For a module that was never pushed from here, only what the course's listing has.
    Listing,
}

impl Status {
    /// The parts that a push would write and that could not be read.
    pub fn unchecked(&self) -> Vec<Part> {
        self.compared
            .iter()
            .flat_map(|compared| [compared.plan.unchecked.clone(), compared.emptied()].concat())
            .collect()
    }

    pub fn is_hidden(&self) -> bool {
        self.compared.as_ref().is_some_and(|compared| compared.observed.remote.visible == Some(false))
    }

    /// The parts in which the two sides differ.
    pub fn changes(&self) -> &[Part] {
        self.compared.as_ref().map_or(&[], |compared| &compared.plan.writes)
    }

    /// Whether the manifest gives a name or visibility that the route cannot set.
    pub fn is_unsettable(&self) -> bool {
        self.compared.as_ref().is_some_and(|compared| compared.unsettable)
    }

    /// How many of its areas hold files in Moodle.
    pub fn filled_areas(&self) -> u32 {
        let areas = self.compared.iter().flat_map(|compared| compared.observed.remote.files.values());
        areas.map(|files| u32::from(!files.is_empty())).sum()
    }

    pub fn name_in_moodle(&self) -> Option<String> {
        Some(self.compared.as_ref()?.observed.remote.title())
    }

    pub(super) fn plain(item: Placed<'_>, state: State, error: Option<Diagnostic>) -> Self {
        Self { label: item.listed.label(), state, error, compared: None }
    }

    fn failed(item: Placed<'_>, error: Diagnostic) -> Self {
        Self::plain(item, State::Error, Some(item.module.blame(error)))
    }
}

impl Session {
    /// Where each module stands. What turns out to be in sync is remembered as that.
    pub async fn status(&self, items: &[Placed<'_>]) -> moodle::Result<Vec<Status>> {
        let lock = self.store.try_lock().ok().flatten();
        let statuses = self.survey(items, Depth::Full).await?;
        for compared in
            statuses.iter().filter_map(|status| status.compared.as_ref()).filter(|_| lock.is_some())
        {
            self.remember(compared)?;
        }
        Ok(statuses)
    }

    /// Where a module stands after an edit, by what was last read of it. Makes no request.
    pub async fn reconsider(&self, item: Placed<'_>, earlier: Option<&Status>) -> Option<Status> {
        let (local, record, wanted) = match self.prepare(item).await {
            Ok(prepared) => prepared,
            Err(status) => return Some(status),
        };
        let earlier = earlier?.compared.as_ref().filter(|earlier| {
            (earlier.observed.remote.target, earlier.local.kind) == (wanted.target, wanted.kind)
        })?;
        // Another mdl has pushed it, so what was read is out of date.
        let is_current = record == earlier.record || record == Some(agreed(earlier));
        is_current.then(|| self.judge(item, local, record, earlier.observed.clone(), earlier.read_at))
    }

    /// Whether the module has content, and all of it is what was last pushed or pulled.
    pub async fn is_as_last_agreed(&self, item: Placed<'_>) -> bool {
        let Ok((local, Some(record), _)) = self.prepare(item).await else { return false };
        let is_same =
            |part| record.base(part).is_some_and(|base| base.local == Some(print::exact(&local, part)));
        let has_text = local.texts.values().any(|stored| !stored.text.trim().is_empty());
        (has_text || local.files.values().any(|files| !files.is_empty())) && local.parts().all(is_same)
    }

    /// Whether this course folder has been in step with the target before.
    pub fn knows(&self, target: RemoteId) -> bool {
        self.store.load(target).is_ok_and(|record| record.is_some())
    }

    pub(super) async fn survey(&self, items: &[Placed<'_>], depth: Depth) -> moodle::Result<Vec<Status>> {
        let mut prepared = Vec::new();
        for &item in items {
            prepared.push(self.prepare(item).await);
        }
        let wanted: Vec<_> = prepared.iter().flatten().map(|(.., wanted)| *wanted).collect();
        let read_at = Instant::now();
        let mut remotes =
            if wanted.is_empty() { Vec::new() } else { self.site.read(&wanted).await? }.into_iter();
        let mut jobs = Vec::new();
        for (&item, prepared) in items.iter().zip(prepared) {
            let prepared = prepared.map(|(local, record, _)| {
                (local, record, remotes.next().expect("a site answers for each target"))
            });
            jobs.push(async move {
                let (local, record, remote) = match prepared {
                    Ok(prepared) => prepared,
                    Err(status) => return Ok(status),
                };
                let thorough = depth == Depth::Full || record.is_some();
                match self.observe(item, &local, record.as_ref(), remote, thorough).await {
                    Ok(observed) => Ok(self.judge(item, local, record, observed, read_at)),
                    Err(error) => match self.site.narrow(error).await {
                        error if error.is_general() => Err(error),
                        error => Ok(Status::failed(item, error.into())),
                    },
                }
            });
        }
        stream::iter(jobs).buffered(IN_FLIGHT).try_collect().await
    }

    /// The error is the status of a module that there is nothing to ask Moodle about.
    pub(super) async fn prepare(&self, item: Placed<'_>) -> Result<(Local, Option<Record>, Wanted), Status> {
        let spec = &item.module.spec;
        let target = match (spec.draft, item.error(), spec.id) {
            (true, ..) => return Err(Status::plain(item, State::Draft, None)),
            (_, Some(error), _) => return Err(Status::failed(item, error.clone())),
            (.., None) => return Err(Status::plain(item, State::NeverPushed, None)),
            (.., Some(target)) => target,
        };
        let record = self.store.load(target).map_err(|error| Status::failed(item, error))?;
        let record = record.or_else(|| self.store.load_from_elsewhere(target, &item.module.key.path));
        let had_files = |area| {
            record
                .as_ref()
                .and_then(|record| record.base(Part::Files(area)))
                .is_some_and(|base| base.local != Some(print::no_files()))
        };
        let local = Local::of(item.module, &*self.site, &self.hashes, had_files)
            .await
            .map_err(|error| Status::failed(item, error))?;
        let wanted = Wanted {
            target,
            kind: spec.kind,
            course: record.as_ref().and_then(|record| record.course).or(spec.course),
        };
        Ok((local, record, wanted))
    }

    async fn observe(
        &self,
        item: Placed<'_>,
        local: &Local,
        record: Option<&Record>,
        remote: moodle::Result<Remote>,
        thorough: bool,
    ) -> moodle::Result<Observed> {
        let id_hint = |error: moodle::Error| match local.kind {
            Kind::SECTION => error.hint(
                "`section` is the id that `mdl contents COURSE` shows after `ID=`, not the section's number",
            ),
            _ => error,
        };
        let mut observed = Observed::from(remote.map_err(id_hint)?);
        let Remote { target, course, .. } = observed.remote;
        if let Some(named) = item.module.spec.course.filter(|&named| named != course) {
            let error = Diagnostic::error(format!(
                "{target} is supposed to be in course {named}, but is in course {course}"
            ));
            return Err(error.hint(format!("correct `course` or `{}`", local.kind.id_key())).into());
        }
        if thorough && plan::needs_text(local, record, &observed) {
            self.site.inspect(&mut observed.remote).await?;
        }
        for area in plan::needs_hashes(local, record, &observed).into_iter().filter(|_| thorough) {
            self.hash_area(&mut observed, area).await?;
        }
        Ok(observed)
    }

    pub(super) async fn hash_area(
        &self,
        observed: &mut Observed,
        area: mdl_core::Area,
    ) -> moodle::Result<()> {
        let mut hashes = Vec::new();
        for file in observed.remote.files.get(&area).into_iter().flatten() {
            hashes.push(self.site.download(file).await?.sha1().await?);
        }
        observed.hashes.insert(area, hashes);
        Ok(())
    }

    fn judge(
        &self,
        item: Placed<'_>,
        local: Local,
        record: Option<Record>,
        observed: Observed,
        read_at: Instant,
    ) -> Status {
        let (plan, spec, remote) =
            (plan::plan(&local, record.as_ref(), &observed), &item.module.spec, &observed.remote);
        let is_plugin = self.site.route() == Route::Plugin;
        let is_at_risk = |field: &Field| {
            is_plugin
                && !local.texts.contains_key(field)
                && !matches!(remote.texts.get(field), Some(Text::Exact(_)))
        };
        let at_risk = spec.kind.row().fields.iter().copied().filter(is_at_risk).collect();
        // Moodle makes a label's name from its text.
        let renames =
            spec.name.as_ref().is_some_and(|name| *name != remote.name.trim()) && spec.kind != Kind::LABEL;
        let unsettable =
            is_plugin && (renames || spec.visible.is_some_and(|visible| remote.visible != Some(visible)));
        let status = Status::plain(item, plan.state, None);
        Status {
            compared: Some(Box::new(Compared {
                local,
                record,
                observed,
                plan,
                read_at,
                at_risk,
                unsettable,
            })),
            ..status
        }
    }

    /// Stores what a comparison found to agree, so that the next one needs no download.
    pub(super) fn remember(&self, compared: &Compared) -> Result<(), Diagnostic> {
        let agreed = agreed(compared);
        let is_news =
            compared.record.as_ref().map_or(compared.plan.writes.is_empty(), |record| *record != agreed);
        if is_news { self.store.save(compared.target(), &agreed) } else { Ok(()) }
    }
}

impl Compared {
    /// The texts that any push has to send empty.
    pub fn emptied(&self) -> Vec<Part> {
        self.at_risk
            .iter()
            .filter(|field| !self.observed.remote.texts.contains_key(field))
            .map(|&field| Part::Text(field))
            .collect()
    }

    pub fn target(&self) -> RemoteId {
        self.observed.remote.target
    }
}

pub(super) fn agreed(compared: &Compared) -> Record {
    plan::agreed(&compared.local, compared.record.as_ref(), &compared.observed, &compared.plan.writes)
}
