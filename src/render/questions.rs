//! Turns a source of questions into those questions and the files that they show.

use std::path::{Path, PathBuf};

use mdl_core::Format;
use mdl_core::question::{self, Element, Problem, Question, aiken, gift, xml};

use super::links::Linker;
use super::{Attachment, Attachments, Context, Link, conflict_markers, markdown};
use crate::diagnostic::{Diagnostic, Place, Severity};
use crate::paths;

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
    let file = context.loader.text(path)?;
    conflict_markers::refuse(path, &file)?;
    let language = paths::language(path);
    let start = if language == "md" { super::body(path, &file, context.lead)?.start } else { 0 };
    let (source, place) =
        (&file[start..], |offset| Place::in_text(path, &file, file.floor_char_boundary(start + offset)));
    let is_xml = language != "md" && source.trim_start().starts_with('<') && source.contains("<quiz");
    let (questions, mut problems) = match &*language {
        "md" => {
            let (mut linker, mut notes) =
                (Linker { dir: paths::parent(path), files: std::mem::take(files), context }, Vec::new());
            let read = markdown::questions::read(source, is_lesson, &mut |text, offset| {
                let mut resolve = |link: Link<'_>| linker.resolve(link.url, &|| place(offset + link.offset));
                let output = markdown::render(text, markdown::Mode::Html, "", &mut resolve);
                let warning = |note: super::Note| {
                    Diagnostic::warning(note.message).at(place(offset + note.offset)).hint(note.hint)
                };
                notes.extend(output.notes.into_iter().map(warning));
                output.text
            });
            *files = linker.files;
            context.problems.extend(notes);
            read
        }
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
    context.problems.extend(problems.into_iter().map(|problem| {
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
    question
        .xml
        .children
        .retain(|part| !matches!(&*part.tag, "generalfeedback" | "shuffleanswers" | "responseformat"));
    for answer in question.xml.children.iter_mut().filter(|part| part.tag == "answer") {
        let values = if question::fraction(answer) > 0.0 { ["100", "1", "next"] } else { ["0", "0", "this"] };
        ["fraction", "score", "jump"]
            .into_iter()
            .zip(values)
            .for_each(|(name, value)| answer.set(name, value));
    }
    question
}
