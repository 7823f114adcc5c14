//! The part of mdl that needs no disk, no network and no Typst. It is not an API.

mod attr;
mod id;
mod kind;

pub use attr::{Area, Attr, Field, Format};
pub use id::{CourseId, ModuleId, RemoteId, SectionId};
pub use kind::{Kind, Listing, OwnFiles, Setting, Syntax};
