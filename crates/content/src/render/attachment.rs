//! The files of one file area, under the names that Moodle will give them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{self, Loader};
use mdl_base::names;
use mdl_base::paths;

use super::gate::Admitted;

#[derive(Debug, Clone, Hash)]
pub struct Attachment {
    /// The path within the area, with no leading slash.
    pub name: String,
    pub content: Content,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Content {
    /// Left on disk until it is sent or served, since it may be a video.
    File { path: PathBuf, size: u64, version: u64 },
    /// An image that a Typst document computed, or took from a package.
    Bytes(Arc<[u8]>),
}

impl From<Admitted> for Content {
    fn from(file: Admitted) -> Self {
        let (path, size, version) = file.into_parts();
        Self::File { path, size, version }
    }
}

impl Content {
    /// For a file of a backup, which has been in Moodle. A course's own files have to be [`Admitted`].
    pub fn of_backup(path: &Path, loader: &mut Loader) -> Result<Self, Diagnostic> {
        let (size, version) = loader.file(path)?;
        Ok(Self::File { path: path.into(), size, version })
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::File { size, .. } => *size,
            Self::Bytes(bytes) => bytes.len() as u64,
        }
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File { path, .. } => Some(path),
            Self::Bytes(_) => None,
        }
    }

    /// Differs whenever the bytes may.
    pub fn version(&self) -> u64 {
        disk::hash(self)
    }
}

#[derive(Default, Clone)]
pub struct Attachments {
    files: Vec<Attachment>,
    by_name: HashMap<String, usize>,
}

impl Attachments {
    /// Adds a file under the name its author chose. Listing the same file twice is harmless.
    pub fn list(&mut self, name: &str, content: Content) -> Result<(), Diagnostic> {
        let stored = names::stored_path(name);
        if names::stored(name.rsplit(['/', '\\']).next().unwrap_or_default()).is_empty() {
            return Err(Diagnostic::error(format!("Moodle cannot store a file as `{name}`"))
                .hint("end the name with letters or digits, such as `notes.txt`"));
        }
        let show = |content: &Content| content.path().map_or(name.into(), paths::show);
        match self.get(&stored) {
            None => self.insert(stored, content),
            Some(other) if other.content == content => {}
            Some(other) => {
                let (first, second) = (show(&other.content), show(&content));
                return Err(Diagnostic::error(format!(
                    "Moodle would store both `{first}` and `{second}` as `{stored}`"
                ))
                .hint("rename one of them"));
            }
        }
        Ok(())
    }

    /// Adds a file that a text refers to, and gives its name: `name`, or a free one like it.
    pub fn refer(&mut self, name: &str, content: Content) -> String {
        if let Some(known) = self.files.iter().find(|file| file.content == content) {
            return known.name.clone();
        }
        let name = Some(names::stored_path(name)).filter(|name| !name.is_empty()).unwrap_or("file".into());
        let name = names::unique(&name, |name| self.by_name.contains_key(name));
        self.insert(name.clone(), content);
        name
    }

    pub fn get(&self, stored_name: &str) -> Option<&Attachment> {
        self.by_name.get(stored_name).map(|&index| &self.files[index])
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|file| file.name.as_str())
    }

    pub fn into_vec(self) -> Vec<Attachment> {
        self.files
    }

    fn insert(&mut self, name: String, content: Content) {
        self.by_name.insert(name.clone(), self.files.len());
        self.files.push(Attachment { name, content });
    }
}
