//! Makes PDFs of rendered texts and of questions, by writing them as Typst.

mod html;
mod maths;
mod questions;

use std::collections::HashMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use base64::prelude::*;
use mdl_base::config::BuildSettings;
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::{self, Loader};
pub use questions::Exam;

use super::typst::{self, Job, Outputs};
use super::{Attachment, Content, RichText};

/// In the course folder. What it defines replaces that of `look.typ`.
const TEMPLATE: &str = "_print.typ";
const LOOK: &str = include_str!("look.typ");
/// A PDF's second line is a comment of any four high bytes. These say that mdl has printed it.
const MARK: &[u8] = b"\n%\xed\xe4\xec\xf0\n";
const BYTES_OF_A_DOCUMENT: u64 = 50_000;
const HEAD_BYTES: usize = 16;

/// Whether the file is a paper, key or handout that [`Paper::to_pdf`] has made.
pub fn is_printed(path: &Path) -> bool {
    let mut head = [0; HEAD_BYTES];
    std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && head.windows(MARK.len()).any(|own| own == MARK)
}

/// One document, as it is being written.
pub struct Paper<'a> {
    settings: &'a BuildSettings,
    /// In Typst's markup, with every text of the course as a string.
    body: String,
    pictures: HashMap<PathBuf, Vec<u8>>,
    pub problems: Vec<Diagnostic>,
    /// The files that Typst has read.
    pub reads: Vec<disk::Read>,
    /// The arguments of the look's `paper`, but for its title and language.
    arguments: String,
}

/// Where a text comes from.
#[derive(Clone, Copy)]
struct Origin<'a> {
    source: Option<&'a Path>,
    files: &'a [Attachment],
    /// Of a question in XML, the part that holds its own files.
    part: Option<&'a mdl_core::question::Element>,
}

impl<'a> Paper<'a> {
    pub fn new(settings: &'a BuildSettings, is_key: bool) -> Self {
        let (body, pictures, problems, reads) = Default::default();
        Self { settings, body, pictures, problems, reads, arguments: format!("key: {is_key}, ") }
    }

    pub fn add_contents(&mut self) {
        self.body += "#outline(depth: 2)\n";
    }

    /// Starts a part of a reader. Those of the levels 1 and 2 are in its contents.
    pub fn add_title(&mut self, title: &str, level: usize) {
        self.body += &format!("#part({level}, {})\n", string(title));
    }

    /// Its headings start below `level`.
    pub fn add_text(&mut self, text: &RichText, level: usize) {
        let origin = Origin { source: text.source.as_deref(), files: &text.files, part: None };
        let markup = html::to_typst(self, text.html(), origin, &[]);
        self.body += &format!("#[#set heading(offset: {level})\n{markup}]\n\n");
    }

    /// `words` are looked for in the source, for the line.
    fn warn(&mut self, origin: Origin<'_>, words: &str, message: String, hint: &str) {
        let place = origin.source.map(|path| {
            let text = Loader::default().text(path).unwrap_or_default();
            let first = words.lines().map(str::trim).max_by_key(|line| line.len()).unwrap_or_default();
            Place::in_text(path, &text, text.find(first).unwrap_or_default())
        });
        let warning = Diagnostic { place, ..Diagnostic::warning(message).hint(hint) };
        if !self.problems.contains(&warning) {
            self.problems.push(warning);
        }
    }

    /// The path by which Typst finds it.
    fn picture(&mut self, extension: &str, bytes: Vec<u8>) -> String {
        let name = format!(".mdl/print/{:016x}.{extension}", disk::hash(&bytes));
        self.pictures.insert(self.settings.root.join(&name), bytes);
        format!("/{name}")
    }

    /// The same texts give the same bytes.
    pub fn to_pdf(&mut self, title: &str) -> Result<Vec<u8>, Diagnostic> {
        let (root, language) = (&self.settings.root, &self.settings.dialect.language);
        let (main, template) = (root.join(".mdl/print/paper.typ"), root.join(TEMPLATE));
        self.reads.push(disk::Read::new(&template));
        let own = if template.is_file() { format!("#import \"/{TEMPLATE}\": *\n") } else { String::new() };
        let language =
            language.split('_').next().filter(|code| (2..=3).contains(&code.len())).unwrap_or("en");
        let (title, language) = (string(title), string(language));
        let source = format!(
            "#import \"look.typ\": *\n{own}#set document(title: {title})\n#set text(lang: {language})\n#show: paper.with(title: {title}, {})\n{}",
            self.arguments, self.body
        );
        let mut job = Job { roots: vec![root.clone()], ..Job::new(self.settings, &main, Outputs::PDF) };
        // A reader is many documents in one.
        job.limits.seconds *= 1 + self.body.len() as u64 / BYTES_OF_A_DOCUMENT;
        job.give(main.with_file_name("look.typ"), LOOK.as_bytes());
        job.give(main.clone(), source.as_bytes());
        self.pictures.iter().for_each(|(path, bytes)| job.give(path.clone(), bytes));
        let (compiled, reads) = typst::run(&job);
        self.reads.extend(reads);
        let pdf = compiled.paged.as_ref().and_then(|paged| BASE64_STANDARD.decode(paged.pdf.as_ref()?).ok());
        let Some(mut pdf) = pdf else {
            let error = compiled.paged_problems().iter().find(|problem| problem.is_error()).cloned();
            let error = error.unwrap_or_else(|| Diagnostic::error("Typst has made no PDF"));
            let place = error.place.clone().filter(|place| !place.path.starts_with(root.join(".mdl")));
            return Err(Diagnostic {
                message: format!("cannot print {title}: {}", error.message),
                place,
                ..error
            });
        };
        let line = pdf.iter().position(|byte| *byte == b'\n').unwrap_or_default();
        pdf[line..line + MARK.len()].copy_from_slice(MARK);
        Ok(pdf)
    }
}

impl Origin<'_> {
    /// The bytes of one of its files.
    fn file(self, name: &str) -> Option<Vec<u8>> {
        let mut inline = self.part.into_iter().flat_map(|part| part.all("file"));
        if let Some(file) = inline.find(|file| Some(file.get("name")) == name.rsplit('/').next()) {
            return BASE64_STANDARD.decode(file.text.split_whitespace().collect::<String>()).ok();
        }
        match &self.files.iter().find(|file| file.name == name)?.content {
            Content::File { path, .. } => std::fs::read(path).ok(),
            Content::Bytes(bytes) => Some(bytes.to_vec()),
        }
    }
}

/// As a string of Typst.
fn string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n").replace('\r', ""))
}
