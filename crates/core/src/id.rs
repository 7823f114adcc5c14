//! Moodle's ids. They belong to one site.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Kind;

macro_rules! id {
    ($(#[$doc:meta] $name:ident),*) => {$(
        #[$doc]
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u64);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

id! {
    /// The `id` in `course/view.php?id=`.
    CourseId,
    /// The `id` in `mod/page/view.php?id=`, which manifests call `cmid`.
    ModuleId,
    /// The `id` in `course/editsection.php?id=`, not the section's number.
    SectionId
}

/// The id of a module, section or chapter on one site.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RemoteId {
    Module(ModuleId),
    Section(SectionId),
    /// With its book.
    Chapter(ModuleId, u64),
}

impl RemoteId {
    pub fn number(self) -> u64 {
        match self {
            Self::Module(ModuleId(id)) | Self::Section(SectionId(id)) | Self::Chapter(_, id) => id,
        }
    }

    /// `module-12` or `section-3`, for file names and ids.
    pub fn slug(self) -> String {
        self.to_string().replace(' ', "-")
    }

    /// Where students see it, from the site's address on.
    pub fn url_path(self, kind: Kind) -> String {
        match self {
            Self::Module(cmid) => format!("/mod/{kind}/view.php?id={cmid}"),
            Self::Section(id) => format!("/course/section.php?id={id}"),
            Self::Chapter(book, id) => format!("/mod/book/view.php?id={book}&chapterid={id}"),
        }
    }
}

impl fmt::Display for RemoteId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Module(cmid) => write!(f, "module {cmid}"),
            Self::Section(id) => write!(f, "section {id}"),
            Self::Chapter(_, id) => write!(f, "chapter {id}"),
        }
    }
}
