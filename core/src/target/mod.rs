//! A course with a target: the files have no ids, and a record in the course says which item is which.
//!
//! A [`Survey`] reads the course's [`Tree`] and its record, and identifies each [`Member`] of the files.
//! A [`Run`] creates what is new and arranges the course, and leaves the attributes to [`crate::push`].

mod adopt;
mod chapters;
mod create;
mod exposure;
mod identify;
mod order;
mod prune;
mod record;
mod recording;
mod rename;
mod run;
mod shared;
mod sketch;
mod storage;
mod survey;
mod tree;

pub use identify::{Doubt, Identity, Member};
pub use order::{Arrangement, Dispute};
pub use record::CourseRecord;
pub use run::{Event, Run};
pub use shared::Shared;
pub(crate) use shared::completed;
pub use sketch::Sketch;
pub use storage::is_record_page;
pub use survey::{Removed, Survey};
pub use tree::{Change, Move, Node, Tree};
