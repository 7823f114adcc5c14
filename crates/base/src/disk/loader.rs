//! The one way a build reads files. It records every path asked for, missing ones too.

use std::fs;
use std::path::{Component, Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::similar::near_path;
use super::text::{self, NotText};
use super::{Read, Stamp};
use crate::diagnostic::{Diagnostic, Place};
use crate::paths;

/// Twice what PHP accepts in one request by default, and over a million words.
pub const MAX_SOURCE_BYTES: u64 = 16 << 20;
/// The specification of Git LFS keeps a pointer below this size.
const MAX_POINTER_BYTES: u64 = 1024;

#[derive(Default)]
pub struct Loader {
    pub reads: Vec<Read>,
    /// Warnings about how the files were saved.
    pub warnings: Vec<Diagnostic>,
}

impl Loader {
    /// The file that `written` means in a manifest or source that lies in `dir`.
    pub fn locate(&mut self, dir: &Path, written: &str) -> PathBuf {
        let written = written.replace('\\', "/");
        if written.is_ascii() {
            return paths::join(dir, Path::new(&written));
        }
        // macOS saves `ü` as `u` and a combining mark; a keyboard types it as one character.
        Path::new(&written).components().fold(dir.into(), |dir, component| {
            let Component::Normal(name) = component else { return paths::join(&dir, component.as_ref()) };
            let name = name.to_string_lossy();
            let spellings =
                [name.to_string(), name.nfc().collect(), name.nfd().collect()].map(|name| dir.join(name));
            spellings.iter().find(|path| path.exists()).cloned().unwrap_or_else(|| {
                self.reads.extend(spellings.iter().map(|path| Read::new(path)));
                dir.join(&*name)
            })
        })
    }

    pub fn look(&mut self, path: &Path) -> Stamp {
        let read = Read::new(path);
        let stamp = read.stamp;
        self.reads.push(read);
        stamp
    }

    /// Checks that `path` is a file, without reading it, and gives its size and version.
    pub fn file(&mut self, path: &Path) -> Result<(u64, u64), Diagnostic> {
        match self.look(path) {
            Stamp::File { size, version } => Ok((size, version)),
            Stamp::Missing => Err(missing(path)),
            Stamp::Other { .. } => Err(Diagnostic::error(format!("`{}` is not a file", paths::show(path)))
                .hint("if it is a folder, name each file in it")),
        }
    }

    /// As [`Self::file`], for a file that is to be published. Only one small enough to be a Git LFS pointer is read.
    pub fn attachment(&mut self, path: &Path) -> Result<(u64, u64), Diagnostic> {
        let (size, version) = self.file(path)?;
        if size < MAX_POINTER_BYTES
            && let Ok(bytes) = fs::read(path)
        {
            refuse_pointer(path, &bytes)?;
        }
        Ok((size, version))
    }

    pub fn bytes(&mut self, path: &Path, limit: u64) -> Result<Vec<u8>, Diagnostic> {
        let (size, _) = self.file(path)?;
        if size > limit {
            let message = format!("`{}` is larger than the limit of {} MB", paths::show(path), limit >> 20);
            return Err(Diagnostic::error(message).hint("split it, or move large content into attachments"));
        }
        let bytes = fs::read(path).map_err(|error| Diagnostic::io("read", path, &error))?;
        let read = self.reads.pop().expect("`file` recorded the path");
        self.reads.push(read.with_content(&bytes));
        refuse_pointer(path, &bytes)?;
        Ok(bytes)
    }

    pub fn text(&mut self, path: &Path) -> Result<String, Diagnostic> {
        let bytes = self.bytes(path, MAX_SOURCE_BYTES)?;
        self.decode(path, &bytes)
    }

    pub fn decode(&mut self, path: &Path, bytes: &[u8]) -> Result<String, Diagnostic> {
        let name = || paths::file_name(path);
        let decoded = text::decode(bytes).map_err(|problem| match problem {
            NotText::Binary => {
                Diagnostic::error(format!("`{}` is not a text file in UTF-8 or UTF-16", name()))
                    .hint("save it as UTF-8 text, or list it as an attachment")
            }
            NotText::Damaged { line } => Diagnostic::error(format!("`{}` mixes text encodings", name()))
                .at(Place { line, ..Place::start_of(path) })
                .hint("retype the odd character on this line and save the file as UTF-8"),
        })?;
        if let Some(offset) = decoded.guessed_at {
            self.warnings.push(
                Diagnostic::warning(format!("`{}` is not UTF-8, so it was read as Windows-1252", name()))
                    .at(Place::in_text(path, &decoded.text, offset).without_excerpt())
                    .hint("save it as UTF-8"),
            );
        }
        Ok(decoded.text)
    }
}

/// A checkout without Git LFS, as in most CI jobs, has a few lines of text in place of each large file.
fn refuse_pointer(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    let has_line = |start: &[u8]| bytes.split(|&byte| byte == b'\n').any(|line| line.starts_with(start));
    let is_small = (bytes.len() as u64) < MAX_POINTER_BYTES;
    if is_small && bytes.starts_with(b"version https://git-lfs") && has_line(b"oid ") && has_line(b"size ") {
        let message = format!("`{}` is a Git LFS pointer, not the file itself", paths::show(path));
        return Err(Diagnostic::error(message).hint("fetch it with `git lfs pull`"));
    }
    Ok(())
}

fn missing(path: &Path) -> Diagnostic {
    let hint = match near_path(path) {
        Some(near) if near.parent() == path.parent() => {
            format!("did you mean `{}`?", paths::file_name(&near))
        }
        Some(near) => format!("did you mean the file at `{}`?", paths::show(&near)),
        None if paths::file_name(path).matches(' ').count() > 2 => {
            "this takes the name of a file, not the text itself".into()
        }
        None => "paths are relative to the file that names them".into(),
    };
    Diagnostic::missing_file(path).hint(hint)
}
