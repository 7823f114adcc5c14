//! What a manifest says, and telling manifests from other files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::config::MarkdownMode;
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::names;
use mdl_base::paths;
use mdl_core::{CourseId, Field, Kind, RemoteId, SectionId, Setting};

use super::front_matter::{self, Split, mentions_manifest_keys};
use super::layout::Role;
use super::lead::Lead;
use super::node::{Node, Origin, Position};
use super::{parse, yaml};
use crate::audience::keys::Wishes;

#[derive(Debug)]
pub struct Manifest {
    pub path: PathBuf,
    /// Modules and listed files, in reading order.
    pub entries: Vec<Entry>,
    /// Problems that belong to no one module.
    pub diagnostics: Vec<Diagnostic>,
    pub has_children: bool,
    /// In the folder layout.
    pub role: Option<Role>,
    pub(super) origin: Origin,
}

#[derive(Debug)]
pub enum Entry {
    Module { spec: Arc<Spec>, depth: usize },
    File { path: WrittenPath, depth: usize },
}

/// One module or section, as its manifest describes it.
#[derive(Debug)]
pub struct Spec {
    /// Empty for the manifest's own module, else such as `children[2].children[0]`.
    pub inline: String,
    pub at: Position,
    pub kind: Kind,
    /// The `cmid` or `section` that binds it to something in Moodle.
    pub id: Option<RemoteId>,
    pub course: Option<CourseId>,
    /// The manifest's `id`.
    pub key: Option<String>,
    /// Whether it is the course's first section.
    pub is_top: bool,
    pub is_subsection: bool,
    /// Empty for a section that has Moodle's default name.
    pub name: Option<String>,
    /// Whether a key gives the name, rather than a heading or the file's name.
    pub has_name_key: bool,
    /// Of the manifest's own file, as a source.
    pub lead: Lead,
    /// Whether it has the key `mod`.
    pub names_kind: bool,
    /// What its keys say about who may see it, in any tool's words.
    pub wishes: Wishes,
    pub draft: bool,
    pub visible: Option<bool>,
    /// The section that a new module is created in.
    pub section: Option<SectionId>,
    pub markdown: Option<MarkdownMode>,
    /// A date may be counted in weeks.
    pub settings: Vec<(&'static Setting, String)>,
    pub requires: Option<Vec<Requirement>>,
    pub solutions: Option<super::Release>,
    pub texts: Vec<(Field, TextSpec)>,
    /// The files that its questions are in, beside the Markdown of its description.
    /// Each has how many to draw from each of its categories, unless all are asked.
    pub questions: Option<Vec<(WrittenPath, Option<usize>)>>,
    /// The module's own files. `None` if the key is left out.
    pub files: Option<Vec<FileSpec>>,
    /// The Typst document that it publishes as a PDF.
    pub pdf: Option<WrittenPath>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Spec {
    pub fn setting(&self, key: &str) -> Option<&str> {
        self.settings.iter().find(|(setting, _)| setting.key == key).map(|(_, value)| &**value)
    }

    /// Every file that the manifest lists for the module or one of its texts.
    pub fn attachments(&self) -> impl Iterator<Item = &FileSpec> {
        self.texts.iter().flat_map(|(_, text)| &text.attachments).chain(self.files.iter().flatten())
    }
}

#[derive(Debug, Clone)]
pub struct Requirement {
    pub path: WrittenPath,
    /// In per cent. With none, the activity has to be completed.
    pub least_grade: Option<String>,
}

#[derive(Debug)]
pub struct TextSpec {
    /// `None` empties the field.
    pub source: Option<WrittenPath>,
    pub attachments: Vec<FileSpec>,
}

#[derive(Debug)]
pub struct FileSpec {
    /// The path in Moodle, before Moodle has cleaned it.
    pub name: String,
    pub source: WrittenPath,
}

/// A path as a manifest spells it.
#[derive(Debug, Clone)]
pub struct WrittenPath {
    pub text: String,
    pub at: Position,
}

/// What a file turned out to be.
#[derive(Debug)]
pub enum Reading {
    Manifest(Arc<Manifest>),
    /// Meant as a manifest, but unreadable.
    Broken(Vec<Diagnostic>),
    /// Some other file. The diagnostics are for when a user names it as a manifest.
    Other(Vec<Diagnostic>),
    /// No content of the folder layout, for this reason.
    LeftOut(&'static str),
}

impl Reading {
    /// Reads a YAML file or the front matter of a Markdown file.
    pub fn of_text(path: &Path, text: &str) -> Self {
        let yaml = if paths::language(path) == "md" {
            match front_matter::split(text) {
                Split::Parts { head, .. } => head,
                Split::Whole if starts_with_kind(text) && text.contains("\n---") => {
                    let error = Diagnostic::error("the front matter has no opening line");
                    return Self::Broken(vec![
                        error.at(Place::in_text(path, text, 0)).hint("add a `---` line above the first key"),
                    ]);
                }
                Split::Whole => {
                    return Self::other(
                        path,
                        "start it with front matter: `mod: page` between two `---` lines",
                    );
                }
                Split::Unclosed => return Self::Broken(vec![Self::unclosed(path, text)]),
            }
        } else {
            text
        };
        // Most files are no manifests, and some of those are large.
        if !["mod", "cmid", "children"].iter().any(|key| yaml.to_ascii_lowercase().contains(key))
            && yaml.len() > 4096
        {
            return Self::other(path, NEEDS_KEYS);
        }
        match yaml::parse(path, yaml) {
            Ok(node) if node.text().is_some() && mentions_manifest_keys(yaml) => {
                let error = Diagnostic::error("invalid YAML: a key needs a space after its colon");
                let place = Place::in_text(path, yaml, yaml.find(':').unwrap_or(0));
                Self::Broken(vec![
                    error.at(place).hint("write it as in `mod: page`").or_no_break_space(path, yaml),
                ])
            }
            Ok(node) => {
                let mut reading = Self::of_node(
                    path,
                    &node,
                    Origin::Yaml { path: path.into(), text: yaml.into(), spans: Default::default() },
                );
                if let Self::Manifest(manifest) = &mut reading
                    && let Some(manifest) = Arc::get_mut(manifest)
                {
                    manifest.diagnostics.extend(manifest.unused_body(text, yaml.len()));
                }
                reading
            }
            Err(error) if mentions_manifest_keys(yaml) => Self::Broken(vec![error]),
            Err(error) => Self::Other(vec![error]),
        }
    }

    /// Reads the `<frontmatter>` of the Typst document at `path`, whose own source is `text`.
    pub fn of_metadata(path: &Path, text: &str, value: &serde_json::Value, metadata: Place) -> Self {
        let mut words = Vec::new();
        let node = Node::from_json(value, &mut words);
        Self::of_node(path, &node, Origin::Typst { path: path.into(), text: text.into(), words, metadata })
    }

    fn of_node(path: &Path, node: &Node, origin: Origin) -> Self {
        if parse::is_manifest(node) {
            Self::Manifest(Arc::new(parse::manifest(path, node, origin, None)))
        } else {
            Self::other(path, NEEDS_KEYS)
        }
    }

    pub fn other(path: &Path, hint: &str) -> Self {
        let error = Diagnostic::error(format!("`{}` is not a manifest", paths::show(path)));
        Self::Other(vec![error.at(Place::start_of(path)).hint(hint)])
    }

    pub fn unclosed(path: &Path, text: &str) -> Diagnostic {
        let head = text.strip_prefix("---\n").and_then(|rest| rest.split_once("\n---")).map(|(head, _)| head);
        if head.is_some_and(|head| !head.contains("\n\n")) {
            return Diagnostic::error("the front matter is no list of keys")
                .at(Place::in_text(path, text, "---\n".len()))
                .hint("write each as in `draft: true`, with a colon and a space");
        }
        Diagnostic::error("the front matter is never closed")
            .at(Place::in_text(path, text, text.len() - text.trim_start().len()))
            .hint(format!(
                "add a `{}` line after the last key",
                if text.trim_start().starts_with('+') { "+++" } else { "---" }
            ))
    }
}

fn starts_with_kind(text: &str) -> bool {
    let value = text.trim_start().lines().next().and_then(|line| line.strip_prefix("mod:"));
    value.is_some_and(|value| {
        Kind::standard().any(|kind| value.trim().trim_start_matches('$').eq_ignore_ascii_case(kind.name()))
    })
}

const NEEDS_KEYS: &str = "a manifest has `mod`, `children` or both";

impl Manifest {
    pub fn place(&self, at: Position) -> Place {
        self.origin.place(at)
    }

    /// The warning for a Markdown manifest that has text after `head` bytes, while its module takes its texts from elsewhere.
    pub(super) fn unused_body(&self, text: &str, head: usize) -> Option<Diagnostic> {
        let body = text[head..]
            .split_once('\n')
            .map(|(_, body)| body.trim_start())
            .filter(|body| !body.is_empty())?;
        let own = paths::file_name(&self.path);
        let mut sources =
            self.specs().flat_map(|spec| &spec.texts).filter_map(|(_, text)| text.source.as_ref());
        let is_own = |source: &WrittenPath| {
            source
                .text
                .rsplit(['/', '\\'])
                .next()
                .is_some_and(|name| names::stored(name) == names::stored(&own))
        };
        let spec = self.spec("").filter(|spec| {
            spec.diagnostics.is_empty() && !spec.kind.row().has_questions && !sources.any(is_own)
        })?;
        let warning = Diagnostic::warning(
            "this module does not use the text below the front matter, since it names other sources",
        );
        Some(
            warning
                .at(Place::in_text(&self.path, text, text.len() - body.len()))
                .hint(format!("to use it, write `{}: {own}`", spec.kind.row().main)),
        )
    }

    pub fn dir(&self) -> &Path {
        if self.role.is_some() && self.path.is_dir() { &self.path } else { paths::parent(&self.path) }
    }

    pub fn spec(&self, inline: &str) -> Option<&Arc<Spec>> {
        self.specs().find(|spec| spec.inline == inline)
    }

    pub fn specs(&self) -> impl Iterator<Item = &Arc<Spec>> {
        self.entries.iter().filter_map(|entry| match entry {
            Entry::Module { spec, .. } => Some(spec),
            Entry::File { .. } => None,
        })
    }
}
