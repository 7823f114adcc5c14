//! Turns one source into the text, format and files that Moodle gets.

mod attachment;
pub mod conflict_markers;
pub mod filters;
pub mod html;
mod links;
pub mod markdown;
pub mod plain;
pub mod questions;
mod site_paths;
pub mod typst;

use std::ops::Range;
use std::path::{Path, PathBuf};

pub use attachment::{Attachment, Attachments, Content};
use links::Linker;
pub use links::{BROKEN, COMPILING, Linked, UNPUBLISHED, WWWROOT};
use mdl_core::{Format, Text};

use crate::config::MarkdownMode;
use crate::diagnostic::{Diagnostic, Place};
use crate::disk::Loader;
use crate::names::{self, PLUGINFILE};
use crate::paths;
use crate::source::Reading;
use crate::source::lead::{self, Lead};

/// A URL in a source.
pub struct Link<'a> {
    /// With entities and Markdown escapes decoded, and percent-encoding untouched.
    pub url: &'a str,
    pub offset: usize,
}

/// Returns the URL to write instead, in plain ASCII, or `None` to leave it.
pub type Resolve<'a> = &'a mut dyn FnMut(Link<'_>) -> Option<String>;

/// A warning at a byte offset of a source.
pub struct Note {
    pub offset: usize,
    pub message: String,
    pub hint: String,
}

#[derive(Debug, Clone, Hash)]
pub struct RichText {
    /// What is sent, once [`WWWROOT`] and [`UNPUBLISHED`] are filled in.
    pub text: String,
    pub format: Format,
    /// What Moodle makes of `text`, where that is not `text` itself.
    html: Option<String>,
    pub files: Vec<Attachment>,
    pub source: Option<PathBuf>,
    /// Each URL that was rewritten: as typed, and as sent.
    pub links: Vec<(String, String)>,
}

impl RichText {
    pub fn empty() -> Self {
        Self {
            text: String::new(),
            format: Format::HTML,
            html: None,
            files: Vec::new(),
            source: None,
            links: Vec::new(),
        }
    }

    /// The text as HTML, before Moodle's filters.
    pub fn html(&self) -> &str {
        self.html.as_deref().unwrap_or(&self.text)
    }
}

/// What rendering may ask of the course around a source.
pub struct Context<'a> {
    pub loader: &'a mut Loader,
    /// The course folder.
    pub root: &'a Path,
    /// Links attach no file from outside this folder.
    pub boundary: &'a Path,
    pub markdown: MarkdownMode,
    /// Keeps ids apart where several texts share a page.
    pub id_prefix: &'a str,
    /// Whether links may be spelled as for a site generator.
    pub is_folder_layout: bool,
    pub lead: Lead,
    /// Whether a Markdown text ends where its questions start.
    pub has_questions: bool,
    /// The module that a file is the manifest or source of.
    pub address_of: &'a mut dyn FnMut(&Path) -> Option<Linked>,
    pub problems: &'a mut Vec<Diagnostic>,
}

/// The part of a source's text that is published: all but front matter, or what an HTML page has around its body.
pub fn body(path: &Path, file: &str, lead: Lead) -> Result<Range<usize>, Diagnostic> {
    match &*paths::language(path) {
        "md" => Ok(lead.end_in_markdown(file).ok_or_else(|| Reading::unclosed(path, file))?..file.len()),
        "txt" => Ok(0..file.len()),
        _ => {
            let body = html::body(file);
            let heading = lead::html_heading(&file[body.clone()]).filter(|_| lead == Lead::Heading);
            Ok(body.start + heading.map_or(0, |heading| heading.range.end)..body.end)
        }
    }
}

/// Renders any source but Typst. `files` are the attachments that its manifest lists.
pub fn text(path: &Path, files: Attachments, context: &mut Context<'_>) -> Result<RichText, Diagnostic> {
    let file = context.loader.text(path)?;
    conflict_markers::refuse(path, &file)?;
    let extension = paths::language(path);
    let body = body(path, &file, context.lead)?;
    let source = &file[body.clone()];
    let has_questions = context.has_questions && extension == "md";
    let source = if has_questions { &source[..markdown::questions::start(source)] } else { source };
    let place = |offset| Place::in_text(path, &file, body.start + offset);
    let (mode, id_prefix) = (context.markdown, context.id_prefix);
    let mut linker = Linker { dir: paths::parent(path), files, context };
    let mut links = Vec::new();
    let mut resolve = |link: Link<'_>| {
        let new = linker.resolve(link.url, &|| place(link.offset));
        let url = new.as_deref().unwrap_or(link.url);
        let hidden = url.starts_with(PLUGINFILE).then(|| filters::emoticons::hide_in_url(url));
        hidden
            .filter(|hidden| hidden != url)
            .or(new)
            .inspect(|new| links.push((link.url.into(), new.clone())))
    };
    let (text, format, html, notes) = match (&*extension, mode) {
        ("md", MarkdownMode::Moodle) => {
            let output = markdown::render(source, markdown::Mode::Moodle, id_prefix, &mut resolve);
            (output.text, Format::MARKDOWN, Some(output.html), output.notes)
        }
        ("md", MarkdownMode::Html) => {
            let output = markdown::render(source, markdown::Mode::Html, id_prefix, &mut resolve);
            (output.text, Format::HTML, None, output.notes)
        }
        ("txt", _) => (source.to_owned(), Format::PLAIN, Some(plain::to_html(source)), Vec::new()),
        _ => (html::rewrite_links(source, &mut resolve), Format::HTML, None, Vec::new()),
    };
    let files = linker.files.into_vec();
    let warning = |note: Note| Diagnostic::warning(note.message).at(place(note.offset)).hint(note.hint);
    context.problems.extend(notes.into_iter().map(warning));
    Ok(RichText { text, format, html, files, source: Some(path.into()), links })
}

/// A stored text, with what Moodle makes of it before its filters.
pub fn stored_text(stored: String, format: Format) -> Text {
    let html = match format {
        Format::MARKDOWN => Some(markdown::render(&stored, markdown::Mode::Moodle, "", &mut |_| None).html),
        Format::PLAIN => Some(plain::to_html(&stored)),
        _ => None,
    };
    Text { stored, format, html }
}

/// Replaces each `@@PLUGINFILE@@/name` for which `address` has an answer. The name is decoded for it.
pub fn replace_references(text: &str, mut address: impl FnMut(&str) -> Option<String>) -> String {
    let mut pieces = text.split(PLUGINFILE);
    let mut replaced = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_at(
            piece.find(|c: char| c.is_whitespace() || "\"'<>?#)".contains(c)).unwrap_or(piece.len()),
        );
        match address(&names::decode(name)) {
            Some(address) => replaced.extend([&address, rest]),
            None => replaced.extend([PLUGINFILE, piece]),
        }
    }
    replaced
}
