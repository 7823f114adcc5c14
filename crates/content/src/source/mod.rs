//! Finds manifests and parses them into typed modules, with source positions.

mod changes;
mod content;
mod discover;
pub mod edit;
mod facts;
pub mod front_matter;
mod generators;
pub mod labels;
pub mod layout;
pub mod lead;
mod manifest;
mod node;
pub mod notebook;
mod order;
mod parse;
pub mod schema;
mod solutions;
pub mod yaml;
mod yaml_spans;

pub use changes::Changes;
pub use discover::{
    Found, IGNORE_FILES, course_in, discover, discover_again, has_no_ids, imply_folder_layout,
    is_plain_folder, looks_like_manifest, may_be_manifest, never_a_manifest, texts, walk_unignored,
};
pub use facts::Facts;
pub use generators::Generators;
pub use manifest::{Entry, FileSpec, Manifest, Reading, Requirement, Spec, TextSpec, WrittenPath};
pub use parse::variable_in;

pub use crate::date::Date;
pub use crate::release::Release;
pub use order::Order;
