//! Reads the questions of a quiz, or the pages of a lesson, from Markdown. `docs/quizzes.md` has the syntax.

mod answers;
mod gaps;
mod options;
#[cfg(test)]
mod tests;

use std::ops::Range;

use answers::{Item, Marker};
use mdl_core::question::{Element, Problem, Question, answer, number, pair, spell};
use options::Options;
use pulldown_cmark::{Event, HeadingLevel, Tag};

use super::{commonmark, formulas};
use crate::diagnostic::suggest;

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
    render: Render<'a>,
    problems: Vec<Problem>,
}

/// Where the first `##` is, or else the end.
pub fn start(source: &str) -> usize {
    let is_question =
        |mark| if let Mark::Heading(HeadingLevel::H2, range) = mark { Some(range.start) } else { None };
    scan(source).0.into_iter().find_map(is_question).unwrap_or(source.len())
}

/// What `{jump=…}` and a link call the page with this title.
pub fn slug(title: &str) -> String {
    super::slug(title.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "").trim())
}

/// For each page, what a jump to it is called in its XML. Titles may repeat.
pub fn jump_names(pages: &[Question]) -> Vec<String> {
    let names: Vec<_> = pages.iter().map(Question::name).collect();
    let one = |(index, name): (usize, &String)| match names[..index]
        .iter()
        .filter(|other| *other == name)
        .count()
    {
        0 => format!("page:{name}"),
        earlier => format!("page {}:{name}", earlier + 1),
    };
    names.iter().enumerate().map(one).collect()
}

/// The same in Markdown, as GitHub numbers headings that repeat.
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

fn scan(source: &str) -> (Vec<Mark>, Vec<Range<usize>>) {
    let masked = formulas::mask(source);
    let (mut marks, mut depth) = (Vec::new(), 0);
    let mut literal: Vec<_> = masked.formulas.iter().map(|formula| formula.range.clone()).collect();
    for (event, range) in commonmark::parser(&masked.text).into_offset_iter() {
        match &event {
            Event::Start(Tag::Heading { level, .. }) if depth == 0 => {
                marks.push(Mark::Heading(*level, range))
            }
            Event::Rule if depth == 0 => marks.push(Mark::Rule(range)),
            Event::Start(Tag::CodeBlock(_)) | Event::Code(_) => literal.push(range),
            _ => {}
        }
        depth += i32::from(matches!(event, Event::Start(_))) - i32::from(matches!(event, Event::End(_)));
    }
    literal.sort_by_key(|range| range.start);
    (marks, literal)
}

pub fn read(source: &str, is_lesson: bool, render: Render<'_>) -> (Vec<Question>, Vec<Problem>) {
    let (marks, literal) = scan(source);
    let mut reader = Reader { source, literal, is_lesson, render, problems: Vec::new() };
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
            group = Some(options);
            continue;
        }
        group = group.filter(|_| *is_member);
        let mut question = reader.question(options, range.start, body);
        if let Some(points) = group.unwrap_or(options).get("points").and_then(number).or(group.map(|_| 1.0)) {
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

/// Where the text of a question has a line that looks like an answer.
fn answers_in(text: &str) -> Option<usize> {
    crate::audience::answers::first_in(text)
        .and_then(|_| crate::audience::answers::first_in(&formulas::mask(text).text))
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
        let html = if markdown.trim().is_empty() { String::new() } else { (self.render)(markdown, offset) };
        Element::rich(html.trim(), "html").at(offset)
    }

    fn check_group(&mut self, options: &Options, at: usize, members: usize, text: &str) {
        if options
            .get("pick")
            .and_then(|count| count.parse().ok())
            .is_none_or(|count: usize| count == 0 || count > members)
        {
            let message = format!(
                "this group cannot pick that many of its {}",
                crate::diagnostic::count(members, "question")
            );
            self.complain(at, message, "each `###` below it is one to pick from");
        } else if !text.trim().is_empty() {
            self.complain(at, "students do not see the text of a group", "put it under a `##` of its own");
        }
    }

    fn question(&mut self, options: &Options, at: usize, body: Range<usize>) -> Question {
        let parts = self.split(body.clone(), options.get("type") == Some("select"));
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
            _ if parts.items.iter().all(|item| item.measure().is_some() || item.text == "*") => "numerical",
            _ => "shortanswer",
        };
        let has_own_feedback = !matches!(kind, "description" | "content");
        let text =
            body.start..if has_own_feedback || !parts.items.is_empty() { parts.text_end } else { body.end };
        if let Some(offset) = answers_in(&self.source[text.clone()]) {
            let hint = "start it in the first column, as `- [x] ` or `= `; put it in backticks if it is text";
            self.complain(
                text.start + offset,
                "this is not read as an answer, so students would see it",
                hint,
            );
        }
        self.check_braces(text.clone(), &gaps);
        match (kind, options.get("type")) {
            ("matching" | "description", None) => self.check_pairs(body.start..parts.text_end),
            ("shortanswer", None) => self.check_short_answers(&parts.items),
            _ => {}
        }
        if let Some((_, offset)) =
            parts.feedback.as_ref().filter(|_| kind == "description" && options.get("type").is_none())
        {
            let hint = "give the question an answer or `{type=essay}`, or `{type=description}` if this is a quotation";
            self.complain(
                *offset,
                "a question with no answer has no feedback, so students would see this",
                hint,
            );
        }
        let (text, choices) = match kind {
            "cloze" | "gapselect" => self.text_with_gaps(text, &gaps, kind == "gapselect"),
            _ => (self.rich(&self.source[text.clone()], text.start), Vec::new()),
        };
        // Moodle's forms refuse an empty text, and a short question is often all in its heading.
        let text = if text.content().is_empty() { self.rich(&options.markdown, at) } else { text };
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

    fn words(&mut self, mut words: Vec<String>, others: &[Item]) -> Vec<Element> {
        words.extend(others.iter().map(|item| item.text.clone()));
        let option = |word: &String| {
            Element::with_text("selectoption", &html_escape::encode_text(word))
                .child(Element::leaf("group", 1))
        };
        words.iter().map(option).collect()
    }

    fn answers(&mut self, kind: &str, options: &Options, items: &[Item]) -> Vec<Element> {
        let right = items.iter().filter(|item| item.marker == Marker::Choice(true)).count();
        let mut elements = Vec::from_iter(match kind {
            "multichoice" => {
                Some(Element::leaf("single", right < 2 && options.get("type") != Some("multiple")))
            }
            "shortanswer" if !self.is_lesson => {
                Some(Element::leaf("usecase", u8::from(options.get("case") == Some("true"))))
            }
            "essay" if !self.is_lesson => Some(Element::leaf("responseformat", "editor")),
            _ => None,
        });
        let is_multiple = elements.first().is_some_and(|first| first.text == "false");
        let points = options.get("points").and_then(number).unwrap_or(1.0);
        let in_lesson = |element: Element, is_right: bool, jump: Option<&str>| {
            let jump = jump.or(options.get("jump").filter(|_| is_right)).unwrap_or(if is_right {
                "next"
            } else {
                "this"
            });
            element.attr("jump", jump).attr("score", spell(if is_right { points } else { 0.0 }))
        };
        let opposite = items.first().filter(|_| kind == "truefalse" && items.len() == 1).map(Item::opposite);
        for item in items.iter().chain(&opposite) {
            let share = match item.marker {
                Marker::Choice(false) if is_multiple => -100.0 / right.max(1) as f64,
                Marker::Choice(is_right) => f64::from(is_right) * 100.0 / right.max(1) as f64,
                _ => 100.0,
            };
            let percent = item.options.percent().unwrap_or(options::snapped(share));
            let (feedback, jump) = (self.rich(&item.feedback, item.offset), item.options.get("jump"));
            let element = match kind {
                "content" => Element::with_text("answer", &item.text).attr("jump", jump.unwrap_or("next")),
                "matching" => {
                    let (stem, right) = item.pair();
                    pair(self.rich(stem, item.offset), right)
                }
                "multichoice" => answer(self.rich(&item.text, item.offset), percent, feedback),
                "truefalse" => answer(
                    Element::rich(&item.truth().unwrap_or_default().to_string(), "moodle_auto_format"),
                    percent,
                    feedback,
                ),
                _ => {
                    let measure = item.measure().filter(|_| kind == "numerical");
                    let text = measure.map_or(item.typed().into(), |(middle, _)| spell(middle));
                    let mut element = answer(Element::rich(&text, "moodle_auto_format"), percent, feedback);
                    element.children.extend(
                        (kind == "numerical")
                            .then(|| Element::leaf("tolerance", spell(measure.unwrap_or_default().1))),
                    );
                    element
                }
            };
            elements.push(
                match kind {
                    "content" | "matching" => element,
                    _ if self.is_lesson => in_lesson(element, percent > 0.0, jump)
                        .attr("fraction", if percent > 0.0 { "100" } else { "0" }),
                    _ => element,
                }
                .at(item.offset),
            );
        }
        match kind {
            "truefalse" => elements.sort_by_key(|element| element.content() != "true"),
            "content" if items.is_empty() => {
                elements.push(
                    Element::with_text("answer", "Continue")
                        .attr("jump", options.get("jump").unwrap_or("next")),
                );
            }
            "essay" if self.is_lesson => {
                elements.push(in_lesson(Element::with_text("answer", ""), true, None).attr("fraction", "100"))
            }
            "matching" if self.is_lesson => {
                elements.push(in_lesson(
                    Element::rich("<p>✓</p>", "html").tagged("correctfeedback"),
                    true,
                    None,
                ));
                elements.push(in_lesson(
                    Element::rich("<p>✗</p>", "html").tagged("incorrectfeedback"),
                    false,
                    None,
                ));
            }
            _ => {}
        }
        elements
    }

    fn resolve_jumps(&mut self, pages: &mut [Question]) {
        let (slugs, names) = (slugs(pages), jump_names(pages));
        for page in pages {
            for part in page.xml.children.iter_mut().filter(|part| part.attrs.contains_key("jump")) {
                let written = crate::names::decode(part.get("jump").trim_start_matches('#'));
                match slugs.iter().position(|slug| *slug == written) {
                    _ if JUMPS.contains(&&*written) => part.set("jump", written),
                    Some(index) => part.set("jump", &*names[index]),
                    None => {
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
