//! The part of mdl that needs no disk, no network and no Typst. It is not an API.
//!
//! [`plan`] decides, and [`apply`] carries its actions out through a [`Driver`] and a [`Store`].
//! `docs/architecture.md` explains the words.

pub mod apply;
mod attr;
pub mod canonical_html;
mod compare;
mod creation;
mod driver;
mod edit;
mod error;
pub mod fingerprint;
mod id;
pub mod identity;
mod kind;
mod model;
mod plan;
pub mod question;
mod record;
mod setting;
pub mod term;
pub mod url_path;

pub use attr::{Area, Attr, Field, Format};
pub use compare::{Comparison, Lag, Side, State, managed_attrs};
pub use creation::Creation;
pub use driver::*;
pub use error::{Error, Fault, Result};
pub use id::{CourseId, ModuleId, RemoteId, SectionId};
pub use kind::{Kind, Listing, OwnFiles};
pub use model::{Address, Course, File, Item, Location, Text, Value, sorted_ids};
pub use plan::{
    Action, Decision, Dispute, Found, Obstacle, Plan, PushMode, PushOptions, Step, placement, plan,
};
pub use record::{Base, BeforeMerge, Binding, Record, Store};
pub use setting::{Setting, Syntax};
