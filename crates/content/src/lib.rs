//! Reads the files of a course, says who may see what, and renders it. It knows no site, and is not an API.

pub mod audience;
mod date;
mod language;
mod release;
pub mod render;
pub mod source;
