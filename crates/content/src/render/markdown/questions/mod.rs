//! Reads the questions of a quiz, or the pages of a lesson, from Markdown. `docs/quizzes.md` has the syntax.

mod answers;
mod elements;
mod gaps;
mod layout_slips;
mod options;
#[cfg(test)]
mod slip_tests;
mod slips;
#[cfg(test)]
mod tests;
mod verbatim;

use std::ops::Range;

use answers::Marker;
use mdl_base::diagnostic::suggest;
use mdl_core::question::marking::Comma;
use mdl_core::question::names::jump_names;
use mdl_core::question::{Element, Problem, Question, number, spell};
use options::Options;
use pulldown_cmark::{Event, HeadingLevel, Tag};

use super::{commonmark, formulas};

/// Renders the Markdown that stands at an offset of the source.
pub type Render<'a> = &'a mut dyn FnMut(&str, usize) -> String;

/// The jumps that name no page.
pub const JUMPS: [&str; 4] = ["next", "this", "previous", "end"];

/// A block at the top of the source that gives it its structure.
enum Mark {
    Heading(HeadingLevel, Range<usize>),
    Rule(Range<usize>),
}

struct Reader<'a> {
    source: &'a str,
    /// Code and formulas, in order. No syntax of ours is looked for there.
    literal: Vec<Range<usize>>,
    is_lesson: bool,
    comma: Option<Comma>,
    render: Render<'a>,
    problems: Vec<Problem>,
}

/// Where the first `##` is, or else the end.
pub fn start(source: &str) -> usize {
    let is_question =
        |mark| if let Mark::Heading(HeadingLevel::H2, range) = mark { Some(range.start) } else { None };
    scan(source).0.into_iter().find_map(is_question).unwrap_or(source.len())
}

/// A `##` with all that stands under it, but for a page break at its end.
pub struct Section {
    pub range: Range<usize>,
    pub title: String,
    /// As it is typed.
    pub variants: Option<String>,
    pub is_group: bool,
}

/// Also gives the code and the formulas of `source`.
pub fn sections(source: &str) -> (Vec<Section>, Vec<Range<usize>>) {
    let ((marks, literal), mut sections) = (scan(source), Vec::<Section>::new());
    let mut rule = None::<Range<usize>>;
    for mark in marks.into_iter().chain([Mark::Heading(HeadingLevel::H2, source.len()..source.len())]) {
        match mark {
            Mark::Rule(range) => rule = Some(range),
            Mark::Heading(HeadingLevel::H2, range) => {
                let rule = rule.take().filter(|rule| source[rule.end..range.start].trim().is_empty());
                sections
                    .last_mut()
                    .into_iter()
                    .for_each(|last| last.range.end = rule.as_ref().unwrap_or(&range).start);
                let options = Options::of_heading(source, range.clone(), &mut Vec::new());
                let (variants, is_group) =
                    (options.get("variants").map(String::from), options.get("pick").is_some());
                sections.push(Section { range, title: options.title, variants, is_group });
            }
            Mark::Heading(..) => {}
        }
    }
    sections.pop();
    (sections, literal)
}

/// What `{jump=…}` and a link call the page with this title.
pub fn slug(title: &str) -> String {
    super::slug(title.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "").trim())
}

/// For each page, what a jump to it is called in Markdown, as GitHub numbers headings that repeat.
pub fn slugs(pages: &[Question]) -> Vec<String> {
    let slugs: Vec<_> = pages.iter().map(|page| slug(&page.name())).collect();
    let one = |(index, slug): (usize, &String)| match slugs[..index]
        .iter()
        .filter(|other| *other == slug)
        .count()
    {
        0 => slug.clone(),
        earlier => format!("{slug}-{earlier}"),
    };
    slugs.iter().enumerate().map(one).collect()
}

/// A `---` right under a text would make that a title. At the end of a question, it is a page break.
fn page_break(source: &str, heading: &Range<usize>) -> Option<Range<usize>> {
    let (text, rest) = (source[heading.clone()].trim_end(), source[heading.end..].trim_start());
    let line =
        text.rfind('\n').filter(|_| text.ends_with('-') && (rest.is_empty() || rest.starts_with("##")))?;
    Some(heading.start + line + 1..heading.end)
}

fn scan(source: &str) -> (Vec<Mark>, Vec<Range<usize>>) {
    let masked = formulas::mask(source);
    let (mut marks, mut depth) = (Vec::new(), 0);
    let mut literal: Vec<_> = masked.formulas.iter().map(|formula| formula.range.clone()).collect();
    for (event, range) in commonmark::parser(&masked.text).into_offset_iter() {
        match &event {
            Event::Start(Tag::Heading { level, .. }) if depth == 0 => marks.push(
                page_break(source, &range)
                    .filter(|_| !marks.is_empty())
                    .map_or(Mark::Heading(*level, range), Mark::Rule),
            ),
            Event::Rule if depth == 0 => marks.push(Mark::Rule(range)),
            Event::Start(Tag::CodeBlock(_)) | Event::Code(_) => literal.push(range),
            _ => {}
        }
        depth += i32::from(matches!(event, Event::Start(_))) - i32::from(matches!(event, Event::End(_)));
    }
    literal.sort_by_key(|range| range.start);
    (marks, literal)
}

/// `comma` is that of the course's language, if it has one.
pub fn read(
    source: &str,
    is_lesson: bool,
    comma: Option<Comma>,
    render: Render<'_>,
) -> (Vec<Question>, Vec<Problem>) {
    let (marks, literal) = scan(source);
    let mut reader = Reader { source, literal, is_lesson, comma, render, problems: Vec::new() };
    // Each heading with its options, whether it is in a group, and the end of its text if a rule comes after that.
    type Head = (Range<usize>, Options, bool, Option<Range<usize>>);
    let mut heads: Vec<Head> = Vec::new();
    let mut is_in_group = false;
    for mark in marks {
        match mark {
            Mark::Heading(level, range)
                if level == HeadingLevel::H2 || level == HeadingLevel::H3 && is_in_group =>
            {
                let options = Options::of_heading(source, range.clone(), &mut reader.problems);
                is_in_group = level == HeadingLevel::H3 || options.get("pick").is_some();
                heads.push((range, options, level == HeadingLevel::H3, None));
            }
            Mark::Rule(range) => heads.last_mut().into_iter().for_each(|head| head.3 = Some(range.clone())),
            Mark::Heading(..) => {}
        }
    }
    let (mut questions, mut starts_page, mut group) = (Vec::<Question>::new(), false, None);
    for (index, (range, options, is_member, rule)) in heads.iter().enumerate() {
        let end = heads.get(index + 1).map_or(source.len(), |next| next.0.start);
        let rule = rule.clone().filter(|rule| source[rule.end..end].trim().is_empty());
        let body = range.end..rule.as_ref().map_or(end, |rule| rule.start);
        if options.get("pick").is_some() && !is_member {
            let members = heads[index + 1..].iter().take_while(|head| head.2).count();
            reader.check_group(options, range.start, members, &source[body]);
            if group.is_some_and(|before: &Options| before.title == options.title) {
                reader.complain(range.start, "the group above has this title too", "rename one");
            }
            group = Some(options);
            continue;
        }
        group = group.filter(|_| *is_member);
        let mut question = reader.question(options, range.start, body);
        let points = group.unwrap_or(options).get("points").and_then(number).or(group.map(|_| 1.0));
        if options.get("points").and_then(number).is_some_and(|own| Some(own) != points) {
            reader.complain(
                range.start,
                "all questions of a group count the same",
                "put `points` beside the group's `pick`",
            );
        } else if *is_member && options.get("pick").is_some() {
            reader.complain(range.start, "a group cannot hold another", "start it with `##`");
        }
        if let Some(points) = points {
            question.xml.set("mark", spell(points));
        }
        if let Some(group) = group {
            question.xml =
                question.xml.attr("pool", &*group.title).attr("pick", group.get("pick").unwrap_or_default());
        }
        if std::mem::replace(&mut starts_page, rule.is_some()) {
            question.xml.set("page", "new");
        }
        questions.push(question);
    }
    if is_lesson {
        reader.resolve_jumps(&mut questions);
    }
    (questions, reader.problems)
}

impl Reader<'_> {
    fn complain(&mut self, offset: usize, message: impl Into<String>, hint: impl Into<String>) {
        self.problems.push(Problem::new(offset, message, hint));
    }

    fn is_literal(&self, offset: usize) -> bool {
        self.literal[..self.literal.partition_point(|range| range.start <= offset)]
            .last()
            .is_some_and(|range| offset < range.end)
    }

    fn rich(&mut self, markdown: &str, offset: usize) -> Element {
        let markdown = verbatim::protected(markdown);
        let html = if markdown.trim().is_empty() { String::new() } else { (self.render)(&markdown, offset) };
        Element::rich(html.trim(), "html").at(offset)
    }

    /// As [`Self::rich`], for an answer or a title. All of it shows.
    fn line(&mut self, markdown: &str, offset: usize) -> Element {
        let mut rich = self.rich(&verbatim::without_block(markdown), offset);
        if !markdown.is_empty() && verbatim::shows_nothing(rich.content()) {
            rich.children[0].text = format!("<p>{}</p>", html_escape::encode_text(markdown));
        }
        rich
    }

    /// A title that asks something above nothing but code, maths or an image is the question.
    fn shows_title(&self, options: &Options, text: &str) -> bool {
        !self.is_lesson && options.markdown.ends_with(['?', ':']) && verbatim::has_no_words(text)
    }

    fn check_group(&mut self, options: &Options, at: usize, members: usize, text: &str) {
        if options
            .get("pick")
            .and_then(|count| count.parse().ok())
            .is_none_or(|count: usize| count == 0 || count > members)
        {
            let message = format!(
                "this group cannot pick that many of its {}",
                mdl_base::diagnostic::count(members, "question")
            );
            self.complain(at, message, "each `###` below it is one to pick from");
        } else if ["type", "shuffle", "case"].iter().any(|key| options.get(key).is_some()) {
            self.complain(
                at,
                "a group takes only `pick` and `points`",
                "put the others after each question's title",
            );
        } else if !text.trim().is_empty() {
            self.complain(at, "students do not see the text of a group", "put it under a `##` of its own");
        }
    }

    fn question(&mut self, options: &Options, at: usize, body: Range<usize>) -> Question {
        let mut parts = self.split(body.clone(), options.get("type") == Some("select"));
        // A quotation that has the only gaps is no feedback.
        if parts.items.is_empty()
            && options.get("type") != Some("essay")
            && self.gaps(body.clone()).first().is_some_and(|gap| gap.start >= parts.text_end)
        {
            (parts.text_end, parts.feedback) = (body.end, None);
        }
        let gaps = self.gaps(body.start..parts.text_end);
        let kind = match (options.get("type"), parts.items.first().map(|item| item.marker)) {
            (Some("select"), _) => "gapselect",
            (Some("essay"), None) => "essay",
            (_, None) if !gaps.is_empty() => "cloze",
            (_, None | Some(Marker::Button)) if self.is_lesson => "content",
            (_, None | Some(Marker::Button | Marker::Plain)) => "description",
            (_, Some(Marker::Choice(_))) => "multichoice",
            (_, Some(Marker::Pair)) => "matching",
            (Some("short"), _) => "shortanswer",
            _ if parts.items.iter().all(|item| item.truth().is_some()) => "truefalse",
            _ if self.are_numbers(parts.items.iter().map(|item| &*item.text)) => "numerical",
            _ => "shortanswer",
        };
        let has_own_feedback = !matches!(kind, "description" | "content");
        let text =
            body.start..if has_own_feedback || !parts.items.is_empty() { parts.text_end } else { body.end };
        self.check(&slips::Read { kind, options, at, text: text.clone(), parts: &parts, gaps: &gaps });
        let shows_title = self.shows_title(options, self.source[text.clone()].trim());
        let (mut text, choices) = match kind {
            "cloze" | "gapselect" => self.text_with_gaps(text, &gaps, options),
            _ => (self.rich(&self.source[text.clone()], text.start), Vec::new()),
        };
        // Moodle's forms refuse an empty text, and a short question is often all in its heading.
        if text.content().is_empty() {
            text = self.line(&options.markdown, at);
        } else if shows_title {
            text.children[0].text =
                format!("{}\n{}", self.line(&options.markdown, at).content(), text.content());
        }
        let mut question = Question::new(kind, &options.title, text);
        question.xml.offset = at;
        let (feedback, offset) = parts.feedback.filter(|_| has_own_feedback).unwrap_or_default();
        if !self.is_lesson {
            question.xml.children.push(self.rich(&feedback, offset).tagged("generalfeedback"));
        } else if !feedback.is_empty() {
            self.complain(
                offset,
                "a lesson has feedback only for each answer",
                "put this directly below an answer",
            );
        }
        let elements = match kind {
            "gapselect" => self.words(choices, &parts.items),
            _ => self.answers(kind, options, &parts.items),
        };
        question.xml.children.extend(elements);
        if matches!(kind, "multichoice" | "matching" | "gapselect") && !self.is_lesson {
            question
                .xml
                .children
                .push(Element::leaf("shuffleanswers", u8::from(options.get("shuffle") != Some("false"))));
        }
        question
    }

    fn resolve_jumps(&mut self, pages: &mut [Question]) {
        let (slugs, names) = (slugs(pages), jump_names(pages));
        for (own, page) in pages.iter_mut().enumerate() {
            for part in page.xml.children.iter_mut().filter(|part| part.attrs.contains_key("jump")) {
                let written = mdl_base::names::decode(part.get("jump").trim_start_matches('#'));
                // A link leads to the page of that name, unless that is where it stands.
                let is_link = part.get("jump").starts_with('#');
                match slugs.iter().position(|slug| *slug == written) {
                    Some(index) if !JUMPS.contains(&&*written) || is_link && index != own => {
                        part.set("jump", &*names[index])
                    }
                    _ if JUMPS.contains(&&*written) => part.set("jump", written),
                    _ => {
                        let known: Vec<_> = slugs.iter().map(String::as_str).chain(JUMPS).collect();
                        self.complain(
                            part.offset.max(page.xml.offset),
                            format!("there is no page `{written}` to jump to"),
                            suggest(&written, &known),
                        );
                    }
                }
            }
        }
    }
}
