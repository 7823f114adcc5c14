//! Turns one source into the text, format and files that Moodle gets.

mod apparatus;
mod attachment;
pub mod conflict_markers;
pub mod filters;
mod fit;
mod gate;
pub mod lines;
mod links;
pub mod markdown;
mod notebook;
pub mod plain;
pub mod print;
mod question_files;
pub mod questions;
mod site_paths;
mod source;
pub mod typst;
mod variants;

use std::ops::Range;
use std::path::{Path, PathBuf};

pub use apparatus::has_results;
pub use attachment::{Attachment, Attachments, Content};
use links::Linker;
pub use links::{BROKEN, COMPILING, Linked, UNPUBLISHED, WWWROOT};
use mdl_base::config::{BuildSettings, Dialect, MarkdownMode};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{FileIndex, Loader};
use mdl_base::html::{self, Link, Resolve};
use mdl_base::names::{self, PLUGINFILE};
use mdl_base::paths;
use mdl_core::{Format, Text};

use crate::audience::text::Rules;
use crate::audience::{Audience, Reason};
use crate::source::lead::{self, Lead};
use crate::source::{Generators, Reading};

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
    /// The same with its blocks for teachers, if it has any. Only the preview shows that.
    pub for_teachers: Option<Box<Self>>,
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
            for_teachers: None,
        }
    }

    pub fn previewed(&self) -> &Self {
        self.for_teachers.as_deref().unwrap_or(self)
    }

    /// The text as HTML, before Moodle's filters.
    pub fn html(&self) -> &str {
        self.html.as_deref().unwrap_or(&self.text)
    }
}

/// What rendering may ask of the course around a source.
pub struct Context<'a> {
    pub loader: &'a mut Loader,
    pub settings: &'a BuildSettings,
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
    /// Whether the module keeps solutions out of its texts.
    pub hides_solutions: bool,
    /// Whether it is the page that has only those.
    pub is_solutions: bool,
    /// Whether a Markdown text ends where its questions start.
    pub has_questions: bool,
    /// The module that a file is the manifest or source of.
    pub address_of: &'a mut dyn FnMut(&Path) -> Option<Linked>,
    pub problems: &'a mut Vec<Diagnostic>,
    /// `None` unless texts may use other tools' syntax.
    pub dialect: Option<&'a Dialect>,
    pub comma: Option<mdl_core::question::marking::Comma>,
    pub file_index: &'a FileIndex,
    pub generators: &'a Generators,
    /// The verdict on a file of the course.
    pub verdict_of: &'a mut dyn FnMut(&Path) -> Option<Reason>,
    /// That of the module, or teachers while its blocks for them are rendered.
    pub audience: Audience,
    /// Whether the blocks for teachers are being rendered.
    pub reader: Audience,
    /// `Some` if the module may be a quiz that has lost its `mod`, with whether its keys suggest that.
    pub may_be_quiz: Option<bool>,
    pub trace: &'a mut Trace,
    /// Set when a source is read that has one.
    pub has_teacher_block: bool,
    /// The notes and parts of notes that are being embedded, from the outside in, and how many have been.
    pub embedding: Vec<(PathBuf, Option<String>)>,
    pub embed_count: usize,
}

/// What rendering notes of a module's sources.
#[derive(Default)]
pub struct Trace {
    /// Whether the text that is being read hides its cells, and so those of what it includes.
    pub hides_cells: bool,
    /// The lines that students do not get, and the texts that they do, as they are typed.
    pub private: Vec<String>,
    pub public: Vec<String>,
    /// The whole texts of the files of which embeds and fences may show only a part.
    pub excerpted: Vec<String>,
    /// The files that its embeds and fences show.
    pub shown: Vec<PathBuf>,
    /// The private files that it attaches or shows.
    pub private_files: Vec<PathBuf>,
    /// Those of its first Markdown source.
    pub rules: Option<Rules>,
    pub rubric: Option<mdl_core::term::Rubric>,
    /// Whether a question has a `vary` block.
    pub varies: bool,
}

impl Context<'_> {
    fn hides_comments(&self) -> bool {
        self.dialect.is_some() || self.is_folder_layout
    }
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
    let mut text = for_audience(path, files.clone(), context)?;
    if context.has_teacher_block {
        let known = context.problems.len();
        (context.audience, context.reader, context.embed_count) = (Audience::Teachers, Audience::Teachers, 0);
        text.for_teachers = Some(Box::new(for_audience(path, files, context)?));
        // What is wrong in a block that is never sent holds up no push.
        let more: Vec<_> = context.problems.drain(known..).collect();
        let new: Vec<_> = more.into_iter().filter(|problem| !context.problems.contains(problem)).collect();
        context.problems.extend(
            new.into_iter()
                .map(|problem| Diagnostic { severity: mdl_base::diagnostic::Severity::Warning, ..problem }),
        );
    }
    Ok(text)
}

fn for_audience(path: &Path, files: Attachments, context: &mut Context<'_>) -> Result<RichText, Diagnostic> {
    let (lead, id_prefix, has_questions) = (context.lead, context.id_prefix, context.has_questions);
    let mode = if paths::extension(path) == "ipynb" { MarkdownMode::Html } else { context.markdown };
    let (mut linker, mut links) = (Linker { dir: paths::parent(path), files, context }, Vec::new());
    let source = linker.read(path, lead, mode)?;
    let body = &*source.body.text;
    let (text, format, html) = match &*paths::language(path) {
        "md" | "ipynb" => {
            let body = if has_questions { &body[..markdown::questions::start(body)] } else { body };
            linker.refuse_answers(&source, 0..body.len());
            let output = linker.markdown(&source, body, 0, id_prefix, &mut links);
            match mode {
                MarkdownMode::Moodle => (output.text, Format::MARKDOWN, Some(output.html)),
                MarkdownMode::Html => (output.text, Format::HTML, None),
            }
        }
        "txt" => (body.to_owned(), Format::PLAIN, Some(plain::to_html(body))),
        _ => {
            let mut resolve =
                |link: Link<'_>| linker.rewrite(link.url, &|| source.place(link.offset), &mut links);
            (html::rewrite_links(body, &mut resolve), Format::HTML, None)
        }
    };
    // A text that was built up has room to spare, and stays in memory for as long as `watch` runs.
    let tight = |text: String| text.as_str().to_owned();
    Ok(RichText {
        text: tight(text),
        format,
        html: html.map(tight),
        files: linker.files.into_vec(),
        source: Some(path.into()),
        links,
        for_teachers: None,
    })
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
