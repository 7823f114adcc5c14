//! `mdl.toml`. `config.example.toml` describes every key.

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::SiteUrl;
use crate::diagnostic::{Diagnostic, Place, suggest};
use crate::disk::{Loader, Stamp};

/// The way into Moodle.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Route {
    /// The web service of `local_modcontentservice`, with a token.
    Plugin,
    /// Moodle's own edit forms, with a teacher's login.
    Forms,
}

/// Who turns Markdown into HTML.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum MarkdownMode {
    #[default]
    Moodle,
    Html,
}

/// Which files are content.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Layout {
    /// Only manifests, and what they name
    #[default]
    Manifests,
    /// Folders are sections, and files are activities
    Folders,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct File {
    /// The title of the preview.
    pub name: Option<String>,
    /// The address of your Moodle.
    #[schemars(with = "Option<String>")]
    pub base_url: Option<SiteUrl>,
    pub route: Option<Route>,
    pub layout: Layout,
    pub markdown: Option<MarkdownMode>,
    /// Whether texts may use the syntax of Obsidian, MkDocs and Pandoc.
    pub extended_markdown: Option<bool>,
    /// The students' language, such as `de`.
    pub language: Option<String>,
    /// Whether Moodle's file picker may show the course's files.
    pub picker: bool,
    /// Whether students see new sections and activities at once.
    pub visible: bool,
    /// The target that commands work on.
    pub target: Option<String>,
    /// Whether `mdl watch` pushes on save.
    pub push: bool,
    /// The preview's port.
    pub port: Option<u16>,
    /// Whether to look for changes by polling alone.
    pub poll: bool,
    /// The link that opens a line in your editor.
    pub editor_url: String,
    /// When students get the `::: solution` blocks of a file that does not say, such as `after due`.
    pub solutions: Option<String>,
    /// Whether each section opens in its own week.
    pub weekly: Option<super::term::Weekly>,
    /// What a Jupyter notebook becomes in the folder layout.
    pub notebooks: Notebooks,
    /// What gives a course in the folder layout its order.
    pub order: Order,
    /// Whether large pictures are scaled down for Moodle.
    pub images: Images,
    /// The gradebook's categories.
    pub grades: BTreeMap<String, super::term::Category>,
    pub typst: Typst,
    /// The courses in Moodle that the files feed.
    pub targets: BTreeMap<String, super::targets::Written>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Typst {
    /// The folder that documents may read from.
    pub root: Option<PathBuf>,
    pub timeout_seconds: NonZeroU64,
    pub memory_mb: NonZeroU64,
}

impl Default for File {
    fn default() -> Self {
        Self {
            name: None,
            base_url: None,
            route: None,
            layout: Layout::default(),
            markdown: None,
            extended_markdown: None,
            language: None,
            picker: false,
            visible: false,
            target: None,
            targets: BTreeMap::new(),
            push: false,
            port: None,
            poll: false,
            editor_url: "vscode://file/{path}:{line}:{column}".into(),
            solutions: None,
            weekly: None,
            notebooks: Notebooks::Files,
            order: Order::Names,
            images: Images::Original,
            grades: BTreeMap::new(),
            typst: Typst::default(),
        }
    }
}

impl Default for Typst {
    fn default() -> Self {
        let positive = |n| NonZeroU64::new(n).expect("the defaults are not zero");
        Self { root: None, timeout_seconds: positive(20), memory_mb: positive(2048) }
    }
}

pub fn schema() -> serde_json::Value {
    let mut schema =
        schemars::generate::SchemaSettings::draft07().into_generator().into_root_schema_for::<File>();
    schema.insert("title".into(), "mdl.toml".into());
    schema.into()
}

pub fn read(path: &Path, loader: &mut Loader) -> Result<File, Diagnostic> {
    if loader.look(path) == Stamp::Missing {
        return Ok(File::default());
    }
    loader.reads.pop();
    let text = loader.text(path)?;
    // No excerpt, since the line may be a token that does not belong here.
    let place = |error: &toml::de::Error| {
        Place::in_text(path, &text, error.span().map_or(0, |span| span.start)).without_excerpt()
    };
    toml::from_str(&text)
        .map_err(|error| explain(error.message()).at(place(&error)).or_no_break_space(path, &text))
}

fn explain(message: &str) -> Diagnostic {
    let quoted: Vec<_> = message.split('`').skip(1).step_by(2).collect();
    match quoted.split_first() {
        Some((key, known)) if message.starts_with("unknown field") => {
            let secret = ["token", "password", "cookie"].iter().any(|word| key.to_lowercase().contains(word));
            let hint = if secret {
                "keep secrets out of the course: run `mdl login`, or set `MOODLE_TOKEN`".into()
            } else {
                suggest(key, known)
            };
            Diagnostic::error(format!("unknown key `{key}`")).hint(hint)
        }
        Some((value, known)) if message.starts_with("unknown variant") => {
            Diagnostic::error(format!("unknown value `{value}`")).hint(suggest(value, known))
        }
        _ => Diagnostic::error(format!("invalid mdl.toml: {}", message.trim()))
            .hint("write each line as `key = value`, and put text in double quotes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_example_has_every_key_and_loads() {
        let example = include_str!("../../../../config.example.toml");
        let uncommented = example.lines().map(|line| {
            line.strip_prefix("# ").filter(|rest| rest.split(' ').nth(1) == Some("=")).unwrap_or(line)
        });
        let example = uncommented.collect::<Vec<_>>().join("\n");
        toml::from_str::<File>(&example).unwrap();
        for unknown in ["x = 1", "typst.x = 1", "targets.a.x = 1"] {
            let error = toml::from_str::<File>(unknown).unwrap_err();
            for key in error.message().split('`').skip(3).step_by(2) {
                assert!(
                    example.contains(&format!("\n{key} = ")) || example.contains(&format!("[{key}")),
                    "{key}"
                );
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Order {
    Names,
    /// That of `_quarto.yml`, `mkdocs.yml` or `SUMMARY.md`, with its titles.
    Navigation,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Notebooks {
    Files,
    Pages,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Images {
    Original,
    Fit,
}
