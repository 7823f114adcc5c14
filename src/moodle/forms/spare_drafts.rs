//! The drafts that uploads to empty areas go into. Moodle rations drafts, so each is used again after its save.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::Forms;
use super::draft::{self, DRAFTS_LAST, Filled, Uploads};
use super::edit::DraftId;
use crate::moodle::{File, Result};

#[derive(Default)]
pub struct SpareDrafts(Mutex<Vec<Spare>>);

/// A draft that no form is about to save, with exactly the files that it holds.
struct Spare {
    filled: Filled,
    since: Instant,
}

impl SpareDrafts {
    fn all(&self) -> MutexGuard<'_, Vec<Spare>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put(&self, filled: Filled) {
        self.all().push(Spare { filled, since: Instant::now() });
    }

    /// The one that holds `wanted`, or else any.
    fn take(&self, wanted: &[File]) -> Option<Filled> {
        let mut all = self.all();
        all.retain(|spare| spare.since.elapsed() < DRAFTS_LAST);
        let best = all.iter().position(|spare| draft::are_same(&spare.filled.1, wanted)).unwrap_or(0);
        (best < all.len()).then(|| all.remove(best).filled)
    }

    pub fn take_all(&self) -> Vec<Filled> {
        self.all().drain(..).map(|spare| spare.filled).collect()
    }
}

/// A draft that holds exactly `wanted`. It is the caller's until it is put back.
pub async fn fill(forms: &Forms, place: Uploads, wanted: &[File]) -> Result<DraftId> {
    let (id, held) = forms.spare_drafts.take(wanted).unwrap_or_else(|| (DraftId::unused(), Vec::new()));
    match draft::refill(forms, place, id, &held, wanted).await {
        Ok(()) => Ok(id),
        Err(error) => {
            forms.note_drafts(None, [(id, [&held, wanted].concat())]);
            Err(error)
        }
    }
}
