//! A course with a target: the files have no ids, and a record in the course says which item is which.
//!
//! A [`Survey`] reads the course's [`Tree`] and its record, and identifies each [`Member`] of the files.
//! A [`Run`] creates what is new and arranges the course, and leaves the attributes to [`crate::push`].

mod adopt;
mod chapters;
mod content;
mod create;
mod descent;
mod exposure;
mod history;
mod identify;
mod local;
mod order;
mod pairing;
mod prune;
mod record;
mod recording;
mod run;
mod shared;
mod sketch;
mod storage;
mod survey;
mod tree;
mod turn;
mod with_record;

pub use content::Details;
pub(crate) use descent::tokens;
pub use history::{History, Standing, Versions};
pub use identify::{Doubt, Identity, Member};
pub use local::{Acquaintance, Local};
pub use order::{Arrangement, Dispute};
pub use record::CourseRecord;
pub use run::{Event, Run};
pub use shared::Shared;
pub(crate) use shared::completed;
pub use sketch::Sketch;
pub(crate) use sketch::{texts, words};
pub use storage::is_record_page;
pub use survey::{Removed, Survey};
pub use tree::{Change, Move, Node, Tree};
pub use turn::{Clock, Turn};
