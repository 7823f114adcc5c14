//! Turns a source of questions into those questions and the files that they show.

use std::path::{Path, PathBuf};

use mdl_base::config::MarkdownMode;
use mdl_base::diagnostic::{Diagnostic, Place, Severity};
use mdl_base::html;
use mdl_base::paths;
use mdl_base::pattern;
use mdl_core::question::{self, Element, Gravity, Question, traps};

use super::links::Linker;
use super::variants::Expanded;
use super::{Attachment, Attachments, Context, Link, conflict_markers, markdown, question_files};
use crate::audience::answers;

/// Moodle XML holds the images and recordings of its questions.
const MAX_XML_BYTES: u64 = 256 << 20;

#[derive(Debug, Clone, Default, Hash)]
pub struct QuestionSet {
    pub list: Vec<Question>,
    /// What their texts refer to and do not hold themselves.
    pub files: Vec<Attachment>,
    pub sources: Vec<PathBuf>,
    /// For each question, the index of its source and its offset there.
    pub origins: Vec<(usize, usize)>,
    /// Whether some are made by a `vary` block.
    pub varies: bool,
}

impl QuestionSet {
    /// That of each question in its source, as the file now is.
    pub fn lines(&self) -> Vec<Option<usize>> {
        let texts: Vec<_> =
            self.sources.iter().map(|path| mdl_base::disk::Loader::default().text(path).ok()).collect();
        let line = |&(source, offset): &(usize, usize)| {
            let text = texts[source].as_ref()?;
            Some(Place::in_text(&self.sources[source], text, text.floor_char_boundary(offset)).line)
        };
        self.origins.iter().map(line).collect()
    }
}

/// Reads Markdown, or a format that Moodle imports. Gives each question with its offset in the file.
/// `pick` says how many to draw from each of its categories.
pub fn read(
    path: &Path,
    is_lesson: bool,
    pick: Option<usize>,
    files: &mut Attachments,
    context: &mut Context<'_>,
) -> Result<Vec<(Question, usize)>, Diagnostic> {
    let mut linker = Linker { dir: paths::parent(path), files: std::mem::take(files), context };
    let read = read_with(path, is_lesson, pick, &mut linker);
    *files = linker.files;
    read
}

fn read_with(
    path: &Path,
    is_lesson: bool,
    pick: Option<usize>,
    linker: &mut Linker<'_, '_>,
) -> Result<Vec<(Question, usize)>, Diagnostic> {
    let language = if paths::is_r_markdown(path) { paths::extension(path) } else { paths::language(path) };
    let (lead, comma) = (linker.context.lead, linker.context.comma);
    let markdown = (language == "md").then(|| linker.read(path, lead, MarkdownMode::Html)).transpose()?;
    let file = match (&*language, &mut *linker.context.loader) {
        ("md", _) => String::new(),
        ("xml", loader) => loader.bytes(path, MAX_XML_BYTES).and_then(|bytes| loader.decode(path, &bytes))?,
        (_, loader) => loader.text(path)?,
    };
    conflict_markers::refuse(path, &file)?;
    let place = |offset| match &markdown {
        Some(markdown) => markdown.place(offset),
        None => Place::in_text(path, &file, file.floor_char_boundary(offset)),
    };
    let is_xml = markdown.is_none() && question_files::is_xml(path, &file);
    let expanded = markdown.as_ref().map(|own| Expanded::of(path, &own.body.text, is_lesson, &place, linker));
    let expanded = expanded.unwrap_or_default();
    let (mut questions, mut problems) = match &markdown {
        Some(markdown) => markdown::questions::read(&expanded.text, is_lesson, comma, &mut |text, offset| {
            linker.markdown(markdown, text, expanded.original(offset), "", &mut Vec::new()).text
        }),
        None => question_files::read(path, &file, comma),
    };
    linker.context.problems.extend(markdown.as_ref().and_then(|markdown| markdown.swallowed_title()).map(
        |place| {
            let error =
                Diagnostic::error("this comment runs from within one question into another").at(place);
            error.hint("comment out whole questions; put a mark that is text in backticks")
        },
    ));
    expanded.group(&mut questions, &mut problems);
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut questions = question_files::grouped(questions, pick, stem.trim_start_matches('_'), &mut problems);
    for question in &mut questions {
        problems.extend(question::check(question, is_lesson));
        let at = question.xml.offset;
        if markdown.is_none() {
            question.xml.walk(&mut |part| attach_images(part, is_xml, linker, &|| place(at)));
        }
        if !is_xml {
            problems.extend(traps::traps(question, is_lesson));
            problems.extend(markdown.is_none().then(|| traps::of_imported(question)).flatten());
        }
        if markdown.is_none()
            && !is_xml
            && question.kind() == "description"
            && answers::first_in(question.text()).is_some()
        {
            let hint =
                "in GIFT, answers stand between `{` and `}`; questions in Markdown go into an `.md` file";
            problems.push(question::Problem::new(
                at,
                "this is not read as a question, so students would see its answer",
                hint,
            ));
        }
    }
    linker.context.problems.extend(expanded.in_source(problems).into_iter().map(|problem| {
        // XML mostly comes from Moodle, which has taken it before.
        let is_error = problem.is_error() && !(is_xml && problem.gravity == Gravity::Tolerated);
        let severity = if is_error { Severity::Error } else { Severity::Warning };
        Diagnostic::new(severity, problem.message).at(place(problem.offset)).hint(problem.hint)
    }));
    let with_origin = |question: Question| match (&markdown, question.xml.offset) {
        (Some(markdown), offset) => (question, markdown.offset_in_file(expanded.original(offset))),
        (None, offset) => (if is_lesson && !is_xml { as_page(question) } else { question }, offset),
    };
    Ok(questions.into_iter().map(with_origin).collect())
}

/// Attaches the images beside the file that a text of a question shows.
fn attach_images(part: &mut Element, is_xml: bool, linker: &mut Linker<'_, '_>, place: &dyn Fn() -> Place) {
    let format = part.get("format").to_owned();
    let is_rich = !format.is_empty() && format != "plain_text";
    let Some(text) = part.children.iter_mut().find(|child| child.tag == "text" && is_rich) else { return };
    let mut resolve = |url: &str| {
        let is_image = mdl_base::names::media_type(url).is_some_and(|kind| kind.type_() == "image");
        (is_image && !url.starts_with(['/', '@']) && !url.contains(':'))
            .then(|| linker.resolve(url, place))?
    };
    if text.text.contains("src=") {
        text.text = html::rewrite_links(&text.text, &mut |link: Link<'_>| resolve(link.url));
    }
    if text.text.contains("![") && (format == "markdown" || !is_xml) {
        let image = |found: &regex::Captures<'_>| match resolve(&found[2]) {
            Some(url) => format!(
                "<img src=\"{url}\" alt=\"{}\">",
                html_escape::encode_double_quoted_attribute(&found[1])
            ),
            None => found[0].to_owned(),
        };
        text.text = pattern!(r"!\[([^\]]*)\]\(([^\s()]+)\)").replace_all(&text.text, image).into_owned();
    }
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
