//! What a push needs of a way into Moodle.

use std::collections::BTreeMap;

use async_trait::async_trait;
use serde::Serialize;

use crate::identity::{Change, Tree};
use crate::question::Questions;
use crate::{
    Area, Attr, CourseId, Error, Fault, Field, File, Item, Kind, ModuleId, RemoteId, Result, SectionId, Text,
    Value,
};

/// What a driver can do. Nothing above the drivers asks which one is in use.
#[derive(Debug, PartialEq, Eq)]
pub struct Abilities {
    /// What messages call the driver.
    pub name: &'static str,
    /// The setting that chooses a driver that can do more.
    pub alternative: &'static str,
    /// The kinds that it can write, if not all.
    pub only_kinds: Option<&'static [Kind]>,
    /// Whether it can create and move modules and sections.
    pub creates: bool,
    /// Whether it can set a name, a visibility and settings.
    pub sets_values: bool,
    /// Whether a section's summary can have attachments.
    pub attaches_to_sections: bool,
    /// Whether every write has to give every text of the item.
    pub sends_every_text: bool,
    /// Whether a few requests read a whole course. If not, each item takes a request, and a draft for each area.
    pub reads_in_bulk: bool,
}

impl Abilities {
    pub const ALL: Self = Self {
        name: "mdl",
        alternative: "",
        only_kinds: None,
        creates: true,
        sets_values: true,
        attaches_to_sections: true,
        sends_every_text: false,
        reads_in_bulk: true,
    };

    pub fn has_kind(&self, kind: Kind) -> bool {
        self.only_kinds.is_none_or(|kinds| kinds.contains(&kind))
    }

    pub fn can_write(&self, kind: Kind, attr: Attr) -> bool {
        match attr {
            Attr::Name | Attr::Visible | Attr::Setting(_) | Attr::Questions => self.sets_values,
            Attr::Text(_) => true,
            Attr::Files(_) => kind != Kind::SECTION || self.attaches_to_sections,
        }
    }
}

/// Reads and uploads are retried inside. A commit is not, since its outcome may be unknown.
#[async_trait]
pub trait Driver: Send + Sync {
    fn abilities(&self) -> &'static Abilities;

    /// The site's address, with no slash at its end.
    fn base_url(&self) -> String;

    async fn courses(&self, filter: CourseFilter) -> Result<Vec<CourseInfo>>;

    async fn contents(&self, course: CourseId) -> Result<Vec<SectionInfo>>;

    /// The course's structure. Only `with_chapters` are those of its books listed, which takes a request for each.
    async fn tree(&self, course: CourseId, _with_chapters: bool) -> Result<Tree> {
        Ok(Tree::of_contents(&self.contents(course).await?))
    }

    /// Tried once, since its outcome may be unknown.
    async fn restructure(&self, _course: CourseId, _change: &Change) -> Result<()> {
        let Abilities { name, alternative, .. } = self.abilities();
        Err(Error::new(Fault::Denied, format!("{name} cannot add sections or move anything"))
            .hint(format!("use {alternative}")))
    }

    /// What Moodle holds for each of `locators`, in order. An item that is missing, forbidden or
    /// of another kind fails alone; a fault of the connection or the login fails them all.
    async fn read(&self, locators: &[Locator]) -> Result<Vec<Result<Item>>>;

    /// For each of `items`, which have their stamps: the item with what a few requests for all show of it, if its
    /// content has not changed since. A section has no stamp if only its exact name and its visibility are asked for.
    async fn unchanged(&self, items: &[(Locator, Option<u64>)]) -> Result<Vec<Option<Item>>> {
        Ok(vec![None; items.len()])
    }

    /// Moodle shows again what it has hidden together with a section, when that is shown or the item leaves it.
    /// This makes a hidden item stay so.
    async fn keep_hidden(&self, _course: CourseId, _id: RemoteId) -> Result<()> {
        Ok(())
    }

    /// Whether students may have left anything in the activity, or have been graded in it.
    async fn has_work(&self, _course: CourseId, _id: ModuleId, _kind: Kind) -> Result<bool> {
        Ok(true)
    }

    /// Says that what was read of these items is of no more use. Their files cannot be downloaded after that.
    async fn release(&self, _ids: &[RemoteId]) {}

    /// Adds to `found` what takes further requests to learn, such as a [`Value::Deferred`].
    async fn inspect(&self, _found: &mut Item) -> Result<()> {
        Ok(())
    }

    /// The SHA-1 of a found file.
    async fn hash(&self, file: &File) -> Result<String>;

    /// Does all of an update that students cannot see yet, above all its uploads.
    async fn stage<'a>(&'a self, update: &'a Update) -> Result<Box<dyn Staged + 'a>>;

    /// Waits after so many earlier attempts have failed, and says whether to try again.
    async fn back_off(&self, earlier_attempts: usize) -> bool;

    /// Whether the site answers a request that is about no item. It is tried once.
    async fn is_up(&self) -> bool;

    /// Turns a [`Fault::Transient`] into a [`Fault::Isolated`] if the site still answers other requests.
    async fn narrow(&self, error: Error) -> Error {
        let is_own = error.fault == Fault::Transient && self.is_up().await;
        if is_own { Error { fault: Fault::Isolated, ..error } } else { error }
    }
}

/// An update that one more request makes visible.
#[async_trait]
pub trait Staged: Send + Sync {
    /// How many files were uploaded for it.
    fn uploads(&self) -> usize;

    /// After a [`Fault::Transient`], the update may or may not have been made. After a [`Fault::Invalid`], it was not.
    async fn commit(&self) -> Result<Committed>;

    /// Runs beside [`Self::commit`], and may start on the uploads of the item that is created next.
    async fn upload_ahead(&self, _next: &Item) {}

    /// What the quiz held after [`Self::commit`], if that has read it anyway.
    fn questions(&self) -> Option<Questions> {
        None
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CourseFilter {
    Enrolled,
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

/// Where to find an item in Moodle.
#[derive(Debug, Clone, Copy)]
pub struct Locator {
    pub id: RemoteId,
    pub kind: Kind,
    /// Where to look first. It may be wrong.
    pub course: Option<CourseId>,
    /// Whether to read [`Attr::INDENT`], which may take a request more.
    pub with_indent: bool,
    /// The same of [`Attr::Questions`], which take several.
    pub with_questions: bool,
    /// The same of the settings for which [`crate::Syntax::has_own_pages`] holds.
    pub with_own_pages: bool,
    /// The same of [`Item::is_in_hidden_section`].
    pub with_section: bool,
    /// Whether no write follows, which may allow a way of reading that Moodle does not ration.
    pub is_read_only: bool,
    /// Whether the files of its description need not be listed, which may save a request.
    pub without_intro_files: bool,
}

/// What to change. Whatever is left out stays as it is; see also [`Abilities::sends_every_text`].
#[derive(Debug)]
pub struct Update {
    pub destination: Destination,
    pub kind: Kind,
    pub attrs: BTreeMap<Attr, Value>,
}

impl Update {
    pub fn text(&self, field: Field) -> Option<&Text> {
        if let Value::Text(text) = self.attrs.get(&Attr::Text(field))? { Some(text) } else { None }
    }

    pub fn visible(&self) -> Option<bool> {
        self.attrs.get(&Attr::Visible).map(|value| *value == Value::Flag(true))
    }

    /// Each of these areas becomes exactly these files.
    pub fn areas(&self) -> impl Iterator<Item = (Area, &[File])> {
        self.attrs.iter().filter_map(|pair| match pair {
            (Attr::Files(area), Value::Files(files)) => Some((*area, &files[..])),
            _ => None,
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Destination {
    Existing(RemoteId),
    /// A module to create at the end of the section with this number.
    New {
        course: CourseId,
        section_number: u64,
    },
    /// A chapter to create after so many others.
    NewChapter {
        book: ModuleId,
        after: usize,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct Committed {
    pub id: RemoteId,
    /// The server's clock when it answered, in seconds since 1970.
    pub at: Option<u64>,
    /// See [`Item::stamp`].
    pub stamp: Option<u64>,
}
