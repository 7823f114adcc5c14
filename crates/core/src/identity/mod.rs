//! A course with a target: the files have no ids, and a record in the course says which item is which.
//!
//! A [`Survey`] reads the course's [`Tree`] and its record, and identifies each [`Member`] of the files.

mod adopt;
mod content;
pub(crate) mod descent;
mod exposure;
mod history;
mod identify;
mod local;
mod new_members;
mod pairing;
pub(crate) mod record;
pub(crate) mod shared;
mod sketch;
mod solutions;
pub(crate) mod storage;
mod survey;
mod tree;
mod visibility;
mod with_record;

pub use content::Details;
pub(crate) use descent::tokens;
pub use history::{History, Standing, Versions};
pub use identify::{Doubt, Identity, Member};
pub use local::{Acquaintance, Local};
pub use record::CourseRecord;
pub use shared::Shared;
pub(crate) use shared::completed;
pub use sketch::Sketch;
pub(crate) use sketch::{texts, words};
pub use storage::is_record_page;
pub use survey::{Removed, Survey};
pub use tree::{Change, Move, Node, Tree};
pub(crate) use visibility::hidden_by_us;
