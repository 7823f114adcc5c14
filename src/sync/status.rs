//! How modules compare with Moodle. Nothing in here writes to Moodle.

use mdl_base::diagnostic::Diagnostic;
use mdl_core::{
    Attr, Comparison, Course, Decision, Found, Lag, PushMode, Record, RemoteId, Result, SectionId, Side,
    State, Store, apply, fingerprint, managed_attrs, plan,
};

use super::Syncer;
use super::selection::Selection;
use crate::compile::Placed;

pub(super) const OLDER: &str = "your files are older than what was pushed";

#[derive(Debug, Clone)]
pub struct Status {
    pub label: String,
    pub state: State,
    /// Why the state is [`State::Error`].
    pub error: Option<Diagnostic>,
    pub id: Option<RemoteId>,
    /// For a module with no id: that a push creates it, in a course with no target in this section, or why not.
    pub creation: Option<Result<Option<SectionId>, Diagnostic>>,
    /// For a module that was read from Moodle.
    pub comparison: Option<Box<Comparison>>,
    /// What a push does with the attributes that differ.
    pub decision: Decision,
    /// If it is held until someone says which activity it is: those that it may be, unless it is new.
    pub candidates: Option<Vec<(RemoteId, String)>>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Status {
    pub(super) fn new(placed: Placed<'_>, state: State) -> Self {
        Self {
            label: placed.listed.label(),
            state,
            error: None,
            id: None,
            creation: None,
            comparison: None,
            decision: Decision::default(),
            candidates: None,
            warnings: Vec::new(),
        }
    }

    pub(super) fn fail(&mut self, placed: Placed<'_>, error: Diagnostic) {
        (self.state, self.error) = (State::Error, Some(placed.module.blame(error)));
    }

    /// The attributes that a push would write and that could not be read.
    pub fn unchecked(&self) -> Vec<Attr> {
        self.comparison
            .iter()
            .flat_map(|comparison| [comparison.unchecked.clone(), comparison.emptied()].concat())
            .collect()
    }

    /// Why a module gets no id, if that is no error. An error is told when the creation fails.
    pub fn creation_warning(&self) -> Option<&Diagnostic> {
        self.creation.as_ref()?.as_ref().err().filter(|problem| !problem.is_error())
    }

    /// What to say if the files lack an edit that another push has made.
    pub fn lag(&self) -> Option<String> {
        let lags = &self.comparison.as_ref()?.lags;
        let attrs = Attr::list(&lags.keys().copied().collect::<Vec<_>>());
        Some(match lags.values().all(|lag| *lag == Lag::Older) {
            _ if lags.is_empty() => return None,
            true => format!("{OLDER} ({attrs})"),
            false => format!("your files lack an edit that was pushed ({attrs})"),
        })
    }

    /// A line for each question that a push would send with another type or key.
    pub fn new_keys(&self) -> Vec<String> {
        let changed =
            self.comparison.iter().filter(|comparison| comparison.changes.contains_key(&Attr::Questions));
        changed
            .filter_map(|comparison| comparison.merge_questions(false))
            .flat_map(|merge| merge.new_keys)
            .collect()
    }

    /// In Moodle, if that is known.
    pub fn is_visible(&self) -> Option<bool> {
        self.comparison.as_ref()?.found.visible()
    }

    /// The attributes in which the two sides differ.
    pub fn changes(&self) -> Vec<Attr> {
        self.comparison.iter().flat_map(|comparison| comparison.changes.keys().copied()).collect()
    }

    /// Whether the manifest gives a name or visibility that the driver cannot set.
    pub fn is_unsettable(&self) -> bool {
        self.comparison.as_ref().is_some_and(|comparison| comparison.is_unsettable)
    }

    /// Differs once somebody has edited in Moodle what a forced push would overwrite.
    pub fn edits_in_moodle(&self) -> u64 {
        let edits = self.comparison.iter().flat_map(|comparison| {
            let edited = comparison.changes.iter().filter(|(_, side)| **side != Side::Here);
            edited.map(|(&attr, _)| (attr, fingerprint::found(&comparison.found, attr)))
        });
        mdl_base::disk::hash(&edits.collect::<Vec<_>>())
    }

    pub fn name_in_moodle(&self) -> Option<String> {
        Some(self.comparison.as_ref()?.found.title())
    }
}

/// What turns out to be in sync is remembered as that.
pub async fn status(syncer: &Syncer, modules: &[Placed<'_>]) -> Result<Vec<Status>> {
    let lock = syncer.folder.try_lock().ok().flatten();
    let selection = Selection::read(syncer, modules, PushMode::Careful).await?;
    let (_, statuses) = selection.compare(PushMode::Careful.into()).await?;
    for comparison in
        statuses.iter().filter_map(|status| status.comparison.as_ref()).filter(|_| lock.is_some())
    {
        apply::remember(selection.store.backend(), comparison)?;
    }
    Ok(statuses)
}

/// Changes nothing, here or in Moodle.
pub async fn dry_run(syncer: &Syncer, modules: &[Placed<'_>], mode: PushMode) -> Result<Vec<Status>> {
    let (_, mut statuses) = Selection::read(syncer, modules, mode).await?.compare(mode.into()).await?;
    super::deadlines::add_warnings(syncer, modules, &mut statuses).await;
    Ok(statuses)
}

/// The status after an edit, by what was last read of the module. `None` if that takes a request.
pub async fn reconsider(syncer: &Syncer, placed: Placed<'_>, earlier: Option<&Status>) -> Option<Status> {
    let mut selection = Selection::new(syncer, std::slice::from_ref(&placed)).await;
    let (mut record, mut found) = (Record::default(), Course::default());
    if syncer.target.is_some()
        && let Some(item) = selection.wanted.items.first_mut()
    {
        *item = Some(selection.survey.as_ref()?.resolve(item)).filter(|item| item.id.is_some())?.into();
    }
    if let Some(item) = selection.wanted.items.iter().find(|item| item.id.is_some()) {
        let earlier = earlier?.comparison.as_ref()?;
        let own = selection.store.binding(item).ok()?;
        // If another mdl has pushed it, what was read is out of date.
        let is_current = own == earlier.binding || own == Some(earlier.agreed());
        if !is_current || (earlier.found.id, earlier.found.kind) != (item.id, item.kind) {
            return None;
        }
        let binding = match &selection.survey {
            Some(survey) => survey.store(&selection.store).binding(item).ok()?,
            None => own,
        };
        record.bindings.extend(binding.map(|binding| (item.address.clone(), binding)));
        found.items.push(earlier.found.clone());
    }
    let found = Found::now(record, found);
    let plan = plan(&selection.wanted, None, &found, syncer.site.abilities(), PushMode::Careful.into());
    selection.statuses(&plan.steps).pop()
}

/// Whether the module has content, and all of it is what was last pushed or pulled.
pub async fn is_as_last_agreed(syncer: &Syncer, placed: Placed<'_>) -> bool {
    let selection = Selection::new(syncer, std::slice::from_ref(&placed)).await;
    let Some(item) = selection.wanted.items.first() else { return false };
    let item = &selection.survey.as_ref().map_or(mdl_core::Item::clone(item), |survey| survey.resolve(item));
    let Ok(Some(binding)) = selection.store.binding(item) else { return false };
    let managed = managed_attrs(item, Some(&binding), syncer.site.abilities());
    managed.iter().any(|&attr| item.has_content(attr) || matches!(attr, Attr::Setting(_)))
        && managed.iter().all(|&attr| binding.is_unchanged(item, attr))
}
