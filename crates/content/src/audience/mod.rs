//! Who may see what. Everything that can reach students asks here, and nothing in here does any I/O.
//!
//! [`text::judge`] gives the verdict on the blocks of a text, and [`Verdicts`] that on the files of a course.
//! [`Reason::allows`] says what may be done with a file that is not simply for students.

pub mod answers;
pub mod contents;
mod course;
mod foreign_keys;
pub mod keys;
mod mentions;
mod reason;
mod suspect_names;
pub mod text;
pub mod typst;

pub use course::{File, Standing, Verdicts, has_underscore, of_path};
pub use mentions::Mentions;
pub use reason::{Allowance, Audience, Reason, Use};
pub use suspect_names::is_suspect;
