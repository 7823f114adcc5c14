//! The table of kinds: what each has, and what a manifest and Moodle's form call it.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize};

use crate::{Area, Attr, Field, ModuleId, RemoteId, SectionId};

/// What most kinds have in common.
const ACTIVITY: Row = Row {
    name: "",
    title: "",
    fields: &[Field::Intro],
    main: Field::Intro,
    files: None,
    settings: &[],
    required: &[],
    without_folders: &[],
    is_inline: false,
};

const TABLE: &[Row] = &[
    Row {
        name: "assign",
        title: "Assignment",
        fields: &[Field::Intro, Field::Activity],
        files: Some(OwnFiles { key: "attachments", form_name: "introattachments", listing: Listing::Flat }),
        without_folders: &[Area::Text(Field::Activity), Area::Files],
        ..ACTIVITY
    },
    Row {
        name: "folder",
        title: "Folder",
        files: Some(OwnFiles { key: "files", form_name: "files", listing: Listing::Tree }),
        ..ACTIVITY
    },
    Row { name: "label", title: "Label", required: &[Attr::Text(Field::Intro)], is_inline: true, ..ACTIVITY },
    Row {
        name: "page",
        title: "Page",
        fields: &[Field::Intro, Field::Page],
        main: Field::Page,
        required: &[Attr::Text(Field::Page)],
        ..ACTIVITY
    },
    Row {
        name: "resource",
        title: "File",
        files: Some(OwnFiles { key: "file", form_name: "files", listing: Listing::One }),
        required: &[Attr::Files(Area::Files)],
        ..ACTIVITY
    },
    Row {
        name: "section",
        title: "Section",
        fields: &[Field::Summary],
        main: Field::Summary,
        is_inline: true,
        ..ACTIVITY
    },
    Row {
        name: "url",
        title: "URL",
        settings: &[Setting { key: "url", form_name: "externalurl", syntax: Syntax::Url }],
        ..ACTIVITY
    },
];

pub struct Row {
    /// Moodle's name for the kind.
    pub name: &'static str,
    /// What a teacher calls it.
    pub title: &'static str,
    pub fields: &'static [Field],
    /// The field that a self-contained `.md` or `.typ` file fills.
    pub main: Field,
    pub files: Option<OwnFiles>,
    pub settings: &'static [Setting],
    /// Moodle's form refuses to save these empty.
    pub required: &'static [Attr],
    /// Moodle's form deletes the subfolders of these areas.
    pub without_folders: &'static [Area],
    /// Whether its text stands on the course page.
    pub is_inline: bool,
}

/// The files that belong to a module rather than to one of its texts.
#[derive(Debug, Clone, Copy)]
pub struct OwnFiles {
    /// The key in a manifest.
    pub key: &'static str,
    pub form_name: &'static str,
    pub listing: Listing,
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

/// One field of Moodle's form that holds a single value.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Setting {
    /// The key in a manifest, in a record and in a backup.
    pub key: &'static str,
    pub form_name: &'static str,
    pub syntax: Syntax,
}

/// What a manifest may give for a setting.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Syntax {
    /// One line, sent as it is.
    Line,
    /// An address with its scheme, or a path on the site.
    Url,
}

/// A row of the table, by its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Kind(&'static str);

impl Kind {
    // A kind needs a constant only if some code treats it specially.
    pub const ASSIGN: Self = Self("assign");
    pub const FOLDER: Self = Self("folder");
    pub const LABEL: Self = Self("label");
    pub const PAGE: Self = Self("page");
    pub const RESOURCE: Self = Self("resource");
    pub const SECTION: Self = Self("section");

    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|row| Self(row.name))
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|kind| kind.0 == name)
    }

    pub fn row(self) -> &'static Row {
        TABLE.iter().find(|row| row.name == self.0).expect("every kind is made from a row")
    }

    /// The value of `mod` in a manifest.
    pub fn keyword(self) -> &'static str {
        if self == Self::SECTION { "$section" } else { self.0 }
    }

    /// The manifest key that holds the id.
    pub fn id_key(self) -> &'static str {
        if self == Self::SECTION { "section" } else { "cmid" }
    }

    pub fn id(self, id: u64) -> RemoteId {
        if self == Self::SECTION { RemoteId::Section(SectionId(id)) } else { RemoteId::Module(ModuleId(id)) }
    }

    pub fn areas(self) -> impl Iterator<Item = Area> {
        let row = self.row();
        row.fields.iter().map(|&field| Area::Text(field)).chain(row.files.map(|_| Area::Files))
    }

    pub fn attrs(self) -> impl Iterator<Item = Attr> {
        let row = self.row();
        let values = [Attr::Name, Attr::Visible].into_iter().chain(row.settings.iter().map(Attr::Setting));
        values.chain(row.fields.iter().copied().map(Attr::Text)).chain(self.areas().map(Attr::Files))
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl<'de> Deserialize<'de> for Kind {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Self::named(&name).ok_or_else(|| serde::de::Error::custom(format!("unknown kind `{name}`")))
    }
}
