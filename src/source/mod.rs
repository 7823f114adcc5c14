//! Finds manifests and parses them into typed modules, with source positions.

mod changes;
mod discover;
pub mod edit;
pub mod front_matter;
mod manifest;
mod node;
mod parse;
pub mod yaml;
mod yaml_spans;

pub use changes::Changes;
pub use discover::{
    IGNORE_FILES, course_in, discover, looks_like_manifest, may_be_manifest, never_a_manifest,
};
pub use manifest::{Entry, FileSpec, Manifest, Reading, Spec, TextSpec, WrittenPath};
