//! Typst documents. They are compiled in worker processes, because a compile cannot be
//! cancelled and can abort. This file has what passes between mdl and a worker.

mod mathml;
mod pool;
mod text;

use std::path::{Path, PathBuf};

use base64::prelude::*;
use mdl_base::config::{BuildSettings, Limits};
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::Read;
use mdl_base::paths;
pub use pool::{Finished, Pool, run};
use serde::{Deserialize, Serialize};
pub use text::rich_text;

/// The hidden command that turns mdl into a worker.
pub const WORKER_COMMAND: &str = "typst-worker";

/// The exit status of a worker that went over its memory limit.
pub const OUT_OF_MEMORY: i32 = 86;

/// With a number after it, the `src` of one of [`Compiled::images`].
pub const IMAGE: &str = "@@IMAGE@@/";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Job {
    pub path: PathBuf,
    /// The project roots to try, in order, until the document compiles.
    pub roots: Vec<PathBuf>,
    pub package_path: Option<PathBuf>,
    pub package_cache_path: Option<PathBuf>,
    pub font_paths: Vec<PathBuf>,
    pub limits: Limits,
    pub outputs: Outputs,
    /// Whether a PDF comes with a picture of each page, for the preview.
    pub with_pages: bool,
    /// Files that mdl has made, in base 64. Typst reads them in place of what is on the disk.
    pub given: Vec<(PathBuf, String)>,
    /// In place of any output: how many variants to draw from the document's [`VALUES`].
    pub variants: usize,
}

impl Job {
    pub fn new(settings: &BuildSettings, path: &Path, outputs: Outputs) -> Self {
        // The Python tool's root is the document's folder, which `/lib.typ` may rely on.
        let mut roots = match &settings.typst_root {
            Some(root) => vec![root.clone()],
            None if path.starts_with(&settings.root) => {
                vec![settings.root.clone(), paths::parent(path).into()]
            }
            None => vec![paths::parent(path).into()],
        };
        roots.dedup();
        Self {
            path: path.into(),
            roots,
            package_path: settings.package_path.clone(),
            package_cache_path: settings.package_cache_path.clone(),
            font_paths: settings.font_paths.clone(),
            limits: settings.limits,
            outputs,
            with_pages: false,
            given: Vec::new(),
            variants: 0,
        }
    }

    pub fn give(&mut self, path: PathBuf, content: &[u8]) {
        self.given.push((path, BASE64_STANDARD.encode(content)));
    }
}

/// The variable in which a `vary` block leaves what its question shows.
pub const VALUES: &str = "mdl-values";

#[derive(Debug, Serialize, Deserialize)]
pub struct Variant {
    pub values: Vec<Shown>,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Shown {
    /// With a point, and perhaps as in `1.5e-7`.
    Number(String),
    Text(String),
    Flag(bool),
    List(Vec<Shown>),
    /// In SVG.
    Figure(String),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outputs {
    pub html: bool,
    pub pdf: bool,
}

impl Outputs {
    pub const HTML: Self = Self { html: true, pdf: false };
    pub const PDF: Self = Self { html: false, pdf: true };

    pub fn and(self, other: Self) -> Self {
        Self { html: self.html || other.html, pdf: self.pdf || other.pdf }
    }
}

/// A line of a worker's output.
#[derive(Serialize, Deserialize)]
pub enum Message {
    /// Sent at once, so that the files are known even if the compile never ends.
    Read(Read),
    /// A package download starts or has ended. Its time is not the document's.
    Downloading(bool),
    /// The next variant starts. Each has the whole time limit.
    Next,
    Done(Box<Compiled>),
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Compiled {
    /// The body, or `None` if the compile failed.
    pub html: Option<String>,
    pub images: Vec<Image>,
    pub frontmatter: Vec<Metadata>,
    pub attachments: Vec<Metadata>,
    pub dependencies: Vec<Metadata>,
    /// The course's files that the document read, itself included; none of a package.
    pub inputs: Vec<PathBuf>,
    /// Where each link in the body was written.
    pub links: Vec<(String, Place)>,
    /// Of the HTML, or of a compile that was stopped.
    pub diagnostics: Vec<Diagnostic>,
    /// The warning for metadata that looks like a manifest and lacks its label.
    pub unlabelled: Option<Diagnostic>,
    pub paged: Option<Paged>,
    pub variants: Vec<Variant>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Paged {
    /// In base 64, or `None` if the compile failed.
    pub pdf: Option<String>,
    /// In SVG.
    pub pages: Vec<String>,
    pub title: Option<String>,
    pub is_blank: bool,
    pub has_frontmatter: bool,
    pub diagnostics: Vec<Diagnostic>,
}

impl Compiled {
    /// Whether all of `outputs` came out.
    pub fn has(&self, outputs: Outputs) -> bool {
        (!outputs.html || self.html.is_some())
            && (!outputs.pdf || self.paged.as_ref().is_some_and(|paged| paged.pdf.is_some()))
    }

    /// What went wrong with the PDF.
    pub fn paged_problems(&self) -> &[Diagnostic] {
        self.paged.as_ref().map_or(&self.diagnostics, |paged| &paged.diagnostics)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Metadata {
    pub value: serde_json::Value,
    pub place: Place,
}

impl Metadata {
    /// Its items if it is an array, else itself.
    fn values(&self) -> &[serde_json::Value] {
        self.value.as_array().map_or(std::slice::from_ref(&self.value), Vec::as_slice)
    }

    pub fn strings(&self) -> impl Iterator<Item = &str> {
        self.values().iter().filter_map(serde_json::Value::as_str)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Image {
    pub name: String,
    /// The path as the document spells it.
    pub written: Option<String>,
    pub source: ImageSource,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum ImageSource {
    File(PathBuf),
    Base64(String),
}
