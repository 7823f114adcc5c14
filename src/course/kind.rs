//! The kinds of module, as one table that every other part of mdl walks, and their ids.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Assign,
    Folder,
    Label,
    Page,
    Resource,
    Section,
}

pub struct Row {
    /// Moodle's name for the kind.
    pub name: &'static str,
    /// What a teacher calls it.
    pub title: &'static str,
    pub fields: &'static [Field],
    /// The field that a self-contained `.md` or `.typ` file fills.
    pub main: Field,
    /// The manifest key for files that belong to the module rather than to one of its texts.
    pub files: Option<(&'static str, Listing)>,
}

/// How a manifest lists a module's own files.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    One,
    /// Several, each under its base name.
    Flat,
    /// Several, with their paths.
    Tree,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Assign, Self::Folder, Self::Label, Self::Page, Self::Resource, Self::Section];

    #[rustfmt::skip]
    pub const fn row(self) -> &'static Row {
        use Field::{Activity, Intro, Page, Summary};
        use Listing::{Flat, One, Tree};
        match self {
            Self::Assign   => &Row { name: "assign",   title: "Assignment", fields: &[Intro, Activity], main: Intro,   files: Some(("attachments", Flat)) },
            Self::Folder   => &Row { name: "folder",   title: "Folder",     fields: &[Intro],           main: Intro,   files: Some(("files", Tree)) },
            Self::Label    => &Row { name: "label",    title: "Label",      fields: &[Intro],           main: Intro,   files: None },
            Self::Page     => &Row { name: "page",     title: "Page",       fields: &[Intro, Page],     main: Page,    files: None },
            Self::Resource => &Row { name: "resource", title: "File",       fields: &[Intro],           main: Intro,   files: Some(("file", One)) },
            Self::Section  => &Row { name: "section",  title: "Section",    fields: &[Summary],         main: Summary, files: None },
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.row().name == name)
    }

    /// The value of `mod` in a manifest.
    pub fn keyword(self) -> &'static str {
        if self == Self::Section { "$section" } else { self.row().name }
    }

    /// The manifest key that holds the target's id.
    pub fn id_key(self) -> &'static str {
        if self == Self::Section { "section" } else { "cmid" }
    }

    pub fn target(self, id: u64) -> Target {
        if self == Self::Section { Target::Section(SectionId(id)) } else { Target::Module(ModuleId(id)) }
    }

    pub fn areas(self) -> impl Iterator<Item = Area> {
        let row = self.row();
        row.fields.iter().map(|&field| Area::Text(field)).chain(row.files.map(|_| Area::Files))
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.row().name)
    }
}

/// A rich text of a module.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Field {
    Intro,
    Activity,
    Page,
    Summary,
}

impl Field {
    pub fn key(self) -> &'static str {
        match self {
            Self::Intro => "intro",
            Self::Activity => "activity",
            Self::Page => "page",
            Self::Summary => "summary",
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.key())
    }
}

/// A set of files that Moodle replaces as a whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Area {
    /// The module's own files.
    Files,
    /// The attachments of a rich text.
    #[serde(untagged)]
    Text(Field),
}

impl Area {
    pub fn key(self) -> &'static str {
        match self {
            Self::Files => "files",
            Self::Text(field) => field.key(),
        }
    }
}

/// How Moodle reads a rich text. The numbers are Moodle's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Format(pub u8);

impl Format {
    pub const HTML: Self = Self(1);
    pub const PLAIN: Self = Self(2);
    pub const MARKDOWN: Self = Self(4);

    /// The extension of a source that is sent in this format.
    pub fn extension(self) -> &'static str {
        match self {
            Self::PLAIN => "txt",
            Self::MARKDOWN => "md",
            _ => "html",
        }
    }
}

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

/// The thing in Moodle that a manifest fills.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Target {
    Module(ModuleId),
    Section(SectionId),
}

impl Target {
    pub fn id(self) -> u64 {
        match self {
            Self::Module(ModuleId(id)) | Self::Section(SectionId(id)) => id,
        }
    }

    /// `module-12` or `section-3`, for file names and ids.
    pub fn slug(self) -> String {
        self.to_string().replace(' ', "-")
    }

    /// Where students see it, from the site's address on.
    pub fn address(self, kind: Kind) -> String {
        match self {
            Self::Module(cmid) => format!("/mod/{kind}/view.php?id={cmid}"),
            Self::Section(id) => format!("/course/section.php?id={id}"),
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Module(cmid) => write!(f, "module {cmid}"),
            Self::Section(id) => write!(f, "section {id}"),
        }
    }
}
