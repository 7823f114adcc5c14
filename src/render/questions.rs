//! Turns a source of questions into those questions and the files that they show.

use std::path::{Path, PathBuf};

use mdl_core::Format;
use mdl_core::question::{self, Element, Problem, Question, aiken, gift, xml};

use super::links::Linker;
use super::{Attachment, Attachments, Context, conflict_markers, markdown};
use crate::config::MarkdownMode;
use crate::diagnostic::{Diagnostic, Place, Severity};
use crate::paths;
use crate::source::lead::Lead;

/// Moodle XML holds the images and recordings of its questions.
const MAX_XML_BYTES: u64 = 256 << 20;

#[derive(Debug, Clone, Default, Hash)]
pub struct QuestionSet {
    pub list: Vec<Question>,
    /// What their texts refer to and do not hold themselves.
    pub files: Vec<Attachment>,
    pub sources: Vec<PathBuf>,
}

/// Reads Markdown, GIFT, Aiken or Moodle XML.
pub fn read(
    path: &Path,
    is_lesson: bool,
    files: &mut Attachments,
    context: &mut Context<'_>,
) -> Result<Vec<Question>, Diagnostic> {
    let (language, lead) = (paths::language(path), context.lead);
    let mut linker = Linker { dir: paths::parent(path), files: std::mem::take(files), context };
    let read = read_with(path, &language, lead, is_lesson, &mut linker);
    *files = linker.files;
    read
}

fn read_with(
    path: &Path,
    language: &str,
    lead: Lead,
    is_lesson: bool,
    linker: &mut Linker<'_, '_>,
) -> Result<Vec<Question>, Diagnostic> {
    let markdown = (language == "md").then(|| linker.read(path, lead, MarkdownMode::Html)).transpose()?;
    let file = match (language, &mut *linker.context.loader) {
        ("md", _) => String::new(),
        ("xml", loader) => loader.bytes(path, MAX_XML_BYTES).and_then(|bytes| loader.decode(path, &bytes))?,
        (_, loader) => loader.text(path)?,
    };
    conflict_markers::refuse(path, &file)?;
    let source = markdown.as_ref().map_or(&file, |markdown| &markdown.body.text);
    let place = |offset| match &markdown {
        Some(markdown) => markdown.place(offset),
        None => Place::in_text(path, &file, file.floor_char_boundary(offset)),
    };
    let is_xml = language != "md" && source.trim_start().starts_with('<') && source.contains("<quiz");
    let (questions, mut problems) = match &markdown {
        Some(markdown) => markdown::questions::read(source, is_lesson, &mut |text, offset| {
            linker.markdown(markdown, text, offset, "", &mut Vec::new()).text
        }),
        _ if is_xml || language == "xml" => {
            xml::read(source).map_or_else(|problem| (Vec::new(), vec![problem]), |list| (list, Vec::new()))
        }
        _ if language != "gift" && aiken::is_meant(source) => aiken::read(source),
        _ => gift::read(source),
    };
    if questions.is_empty() && problems.is_empty() && language != "md" {
        problems.push(Problem::new(
            0,
            "this file has no question",
            "`questions` takes GIFT, Aiken, Moodle XML and Markdown",
        ));
    }
    problems.extend(questions.iter().flat_map(|question| question::check(question, is_lesson)));
    linker.context.problems.extend(problems.into_iter().map(|problem| {
        // XML mostly comes from Moodle, which has taken it before.
        let severity = if problem.is_tolerated && is_xml { Severity::Warning } else { Severity::Error };
        Diagnostic::new(severity, problem.message).at(place(problem.offset)).hint(problem.hint)
    }));
    Ok(questions
        .into_iter()
        .map(|question| if is_lesson && !is_xml && language != "md" { as_page(question) } else { question })
        .collect())
}

const FORMATS: [(&str, Format); 4] = [
    ("html", Format::HTML),
    ("markdown", Format::MARKDOWN),
    ("plain_text", Format::PLAIN),
    ("moodle_auto_format", Format(0)),
];

/// That of a text in Moodle XML.
pub fn format_of(part: &Element) -> Format {
    FORMATS.iter().find(|(name, _)| *name == part.get("format")).map_or(Format::HTML, |(_, format)| *format)
}

pub fn format_name(format: Format) -> &'static str {
    FORMATS.iter().find(|(_, other)| *other == format).map_or("html", |(name, _)| name)
}

/// A right answer leads on, and a wrong one back to the question.
fn as_page(mut question: Question) -> Question {
    question.xml.children.retain(|part| {
        !matches!(
            &*part.tag,
            "generalfeedback" | "shuffleanswers" | "showstandardinstruction" | "responseformat"
        )
    });
    for answer in question.xml.children.iter_mut().filter(|part| part.tag == "answer") {
        let values = if question::fraction(answer) > 0.0 { ["100", "1", "next"] } else { ["0", "0", "this"] };
        ["fraction", "score", "jump"]
            .into_iter()
            .zip(values)
            .for_each(|(name, value)| answer.set(name, value));
    }
    question
}
