//! What is read from a site and what is written to it, whatever the route.

use std::collections::BTreeMap;

use mdl_core::{Area, CourseId, Field, Format, Kind, ModuleId, RemoteId, SectionId};
use serde::Serialize;

use crate::render::Content;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum CourseFilter {
    /// Every course you are enrolled in
    Enrolled,
    /// The courses whose activities you may edit
    Editable,
}

// These three are printed by `--json`, so their field names are public.

#[derive(Debug, Clone, Serialize)]
pub struct CourseInfo {
    pub id: CourseId,
    pub name: String,
}

#[derive(Debug, Clone, Serialize)]
pub struct SectionInfo {
    pub id: SectionId,
    pub number: u64,
    pub name: String,
    pub visible: bool,
    pub modules: Vec<ModuleInfo>,
}

#[derive(Debug, Clone, Serialize)]
pub struct ModuleInfo {
    pub id: ModuleId,
    pub name: String,
    /// Such as `page` or `forum`.
    #[serde(rename = "mod")]
    pub modname: String,
    pub course: CourseId,
    pub visible: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Wanted {
    pub target: RemoteId,
    pub kind: Kind,
    /// Where to look first. It may be wrong.
    pub course: Option<CourseId>,
}

/// A module or section as Moodle holds it. What could not be read is left out of the maps.
#[derive(Debug, Clone, PartialEq)]
pub struct Remote {
    pub target: RemoteId,
    pub kind: Kind,
    pub course: CourseId,
    pub name: String,
    pub visible: Option<bool>,
    pub texts: BTreeMap<Field, Text>,
    /// The complete listing of each area.
    pub files: BTreeMap<Area, Vec<RemoteFile>>,
    /// For areas that cannot be listed, the files that their text refers to.
    pub mentioned: BTreeMap<Area, Vec<RemoteFile>>,
    /// When it was last saved, by the server's clock. Only needed where a text cannot be read.
    pub saved_at: Option<u64>,
}

impl Remote {
    /// With nothing read yet.
    pub fn new(target: RemoteId, kind: Kind, course: CourseId, name: String) -> Self {
        let (texts, files, mentioned) = Default::default();
        Self { target, kind, course, name, visible: None, texts, files, mentioned, saved_at: None }
    }

    /// Its name as students read it. A form shows a name as it is stored, which is HTML.
    pub fn title(&self) -> String {
        html_escape::decode_html_entities(self.name.trim()).into_owned()
    }

    /// The files of an area, as far as they are known.
    pub fn known_files(&self, area: Area) -> &[RemoteFile] {
        self.files.get(&area).or(self.mentioned.get(&area)).map_or(&[], Vec::as_slice)
    }
}

/// Both forms refer to their own files as `@@PLUGINFILE@@/name`.
#[derive(Debug, Clone, PartialEq)]
pub enum Text {
    Exact(Stored),
    /// Only the HTML that Moodle makes of it can be had.
    Rendered(String),
    /// It becomes `Rendered` through [`super::Site::inspect`].
    Deferred,
}

/// A rich text as the database has it.
#[derive(Debug, Clone, PartialEq)]
pub struct Stored {
    pub text: String,
    pub format: Format,
}

impl Stored {
    pub fn html(text: impl Into<String>) -> Self {
        Self { text: text.into(), format: Format::HTML }
    }
}

impl Text {
    /// The text to store so that students see the same, if it is at hand.
    pub fn stored(&self) -> Option<Stored> {
        match self {
            Self::Exact(stored) => Some(stored.clone()),
            Self::Rendered(html) => Some(Stored::html(html)),
            Self::Deferred => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct RemoteFile {
    /// The path within the area, with no leading slash. It is whatever the server sent.
    pub name: String,
    pub size: u64,
    /// Changes when the file is replaced, and stays the same between reads otherwise.
    pub modified: u64,
    pub url: String,
}

/// What to change. Whatever is left out stays as it is, except that the plugin route needs every text.
#[derive(Debug)]
pub struct Update {
    pub destination: Destination,
    pub kind: Kind,
    pub texts: BTreeMap<Field, Stored>,
    /// Each area becomes exactly these files.
    pub files: BTreeMap<Area, Vec<Upload>>,
    pub name: Option<String>,
    pub visible: Option<bool>,
}

#[derive(Debug, Clone, Copy)]
pub enum Destination {
    Existing(RemoteId),
    /// A module to create at the end of the section with this number.
    New {
        course: CourseId,
        section_number: u64,
    },
}

#[derive(Debug, Clone)]
pub struct Upload {
    /// The path within the area, already as Moodle will store it.
    pub name: String,
    pub content: Content,
    /// Moodle's own hash of a file's content, in hex.
    pub sha1: String,
}

#[derive(Debug, Clone, Copy)]
pub struct Committed {
    pub target: RemoteId,
    /// The server's clock when it answered, in seconds since 1970.
    pub at: Option<u64>,
}
