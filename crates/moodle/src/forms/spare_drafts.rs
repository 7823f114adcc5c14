//! The drafts that uploads to empty areas go into. Moodle rations drafts, so each is used again after its save.
//!
//! None is listed in between, so one that may have got a file in any other way is not used again.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::Forms;
use super::draft::{self, DRAFTS_LAST, Filled, Uploads};
use super::edit::DraftId;
use crate::{File, Result};

#[derive(Default)]
pub struct SpareDrafts(Mutex<Vec<Spare>>);

/// A draft that no form is saving, with the files that it holds.
struct Spare {
    filled: Filled,
    since: Instant,
    usable: Usable,
}

#[derive(Clone, Copy, PartialEq)]
enum Usable {
    ForAnyFiles,
    /// A request that was repeated may still arrive.
    ForTheseFiles,
    /// It only waits to be emptied.
    No,
}

impl SpareDrafts {
    fn all(&self) -> MutexGuard<'_, Vec<Spare>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The one that holds `wanted`, or else any.
    fn take(&self, wanted: &[File]) -> Option<Spare> {
        let mut all = self.all();
        let is_usable = |spare: &Spare| spare.usable != Usable::No && spare.since.elapsed() < DRAFTS_LAST;
        let ready = all.iter().position(|spare| is_usable(spare) && draft::are_same(&spare.filled.1, wanted));
        let any = || all.iter().position(|spare| is_usable(spare) && spare.usable == Usable::ForAnyFiles);
        ready.or_else(any).map(|at| all.remove(at))
    }

    pub fn take_all(&self) -> Vec<Filled> {
        self.all().drain(..).map(|spare| spare.filled).collect()
    }
}

/// A spare draft in use. It goes back when this is dropped.
pub struct Loan<'a> {
    from: &'a SpareDrafts,
    pub id: DraftId,
    files: Vec<File>,
    usable: Usable,
    /// Whether a save of it may be under way.
    is_sent: bool,
}

impl<'a> Loan<'a> {
    /// A draft that holds exactly `wanted`.
    pub async fn of(forms: &'a Forms, place: Uploads, wanted: &[File]) -> Result<Self> {
        let (from, retries) = (&forms.spare_drafts, forms.session.http.retries());
        let ((id, held), usable) = match from.take(wanted) {
            Some(spare) => (spare.filled, spare.usable),
            None => ((DraftId::unused(), Vec::new()), Usable::ForAnyFiles),
        };
        let mut loan = Self { from, id, files: [&held, wanted].concat(), usable: Usable::No, is_sent: false };
        draft::refill(forms, place, id, &held, wanted).await?;
        loan.usable = if forms.session.http.retries() == retries { usable } else { Usable::ForTheseFiles };
        loan.files = wanted.into();
        Ok(loan)
    }

    /// Until [`Self::note_answered`], nothing touches the draft again.
    pub fn note_sent(&mut self) {
        self.is_sent = true;
    }

    /// `is_as_sent` if the save cannot have added a file to the draft.
    pub fn note_answered(&mut self, is_as_sent: bool) {
        self.is_sent = false;
        if !is_as_sent || self.usable != Usable::ForAnyFiles {
            self.usable = Usable::No;
        }
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        if !self.is_sent {
            let filled = (self.id, std::mem::take(&mut self.files));
            self.from.all().push(Spare { filled, since: Instant::now(), usable: self.usable });
        }
    }
}
