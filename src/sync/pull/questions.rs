//! Writes the questions of a quiz or lesson as Markdown where that loses nothing, and else as Moodle XML.

use std::collections::BTreeMap;

use base64::prelude::*;
use mdl_base::names::{self, PLUGINFILE};
use mdl_content::render::markdown::{self, questions};
use mdl_content::render::stored_text;
use mdl_core::question::measure::Measure;
use mdl_core::question::names::{format_of, jump_names};
use mdl_core::question::{Element, Problem, Question, carries, check, cloze, fraction, number, spell, typed};

use super::convert;

/// What a question from Markdown gets in the fields that Markdown does not give.
const DEFAULTS: [(&str, &str); 14] = [
    ("answernumbering", "abc"),
    ("showstandardinstruction", "1"),
    ("shuffleanswers", "true"),
    ("responseformat", "editor"),
    ("responserequired", "1"),
    ("responsefieldlines", "15"),
    ("responsefieldlines", "10"),
    ("showunits", "3"),
    ("unitpenalty", "0.1000000"),
    ("unitpenalty", "1.0000000"),
    ("penalty", "0.3333333"),
    ("penalty", "1.0000000"),
    ("layout", "1"),
    ("display", "1"),
];

pub struct Written {
    pub markdown: String,
    /// By the names that it refers to them with, after `folder`.
    pub files: BTreeMap<String, Vec<u8>>,
}

/// `None` if Markdown cannot say all of `list`. Its files are to go into `folder`.
pub fn as_markdown(list: &[Question], is_lesson: bool, folder: &str) -> Option<Written> {
    let (mut list, mut files, mut has_clash) = (list.to_vec(), BTreeMap::new(), false);
    for question in &mut list {
        question.xml.walk(&mut |part| {
            for file in part.children.extract_if(.., |child| child.tag == "file").collect::<Vec<_>>() {
                let (name, bytes) = (
                    file.get("name"),
                    BASE64_STANDARD.decode(file.text.split_whitespace().collect::<String>()),
                );
                let is_shown = part.text_of("text").contains(&format!("{PLUGINFILE}{}", names::encode(name)));
                has_clash |= !is_shown || names::safe_path(name) != name || bytes.is_err();
                let bytes = bytes.unwrap_or_default();
                has_clash |= files.insert(name.to_owned(), bytes.clone()).is_some_and(|other| other != bytes);
            }
        });
    }
    let jumps = jumps(&list);
    let mut text = String::new();
    for (index, question) in list.iter().enumerate() {
        text += if index > 0 && question.starts_page() { "---\n\n" } else { "" };
        let points = points(question, is_lesson);
        if let Some((name, count)) =
            question.pool().filter(|_| index == 0 || list[index - 1].pool() != question.pool())
        {
            text += &format!("## {name}{}\n\n", braces([Some(format!("pick={count}")), points.clone()]));
        }
        text += &one(question, points.filter(|_| question.pool().is_none()), is_lesson, &jumps)?;
    }
    let (again, problems) = questions::read(&text, is_lesson, None, &mut |piece, _| {
        markdown::render(piece, markdown::Mode::Html, "", &mut |_| None).text
    });
    let is_whole = |(index, (ours, theirs)): (usize, (&Question, &Question))| {
        let place = |question: &Question| {
            (
                spell(question.points()),
                index > 0 && question.starts_page(),
                question.pool().map(|(_, count)| count),
            )
        };
        carries(ours, theirs)
            && (is_lesson || place(ours) == place(theirs))
            && holds_nothing_more(ours, theirs)
            && check(ours, is_lesson).is_empty()
    };
    let is_lossless = !has_clash
        && !problems.iter().any(Problem::is_error)
        && again.len() == list.len()
        && again.iter().zip(&list).enumerate().all(is_whole);
    is_lossless.then(|| Written {
        markdown: text.replace(PLUGINFILE, &format!("{}/", names::encode(folder))).trim_end().to_owned()
            + "\n",
        files,
    })
}

/// For each page of a lesson, what a jump to it is called in its XML and in Markdown.
pub fn jumps(list: &[Question]) -> BTreeMap<String, String> {
    jump_names(list).into_iter().zip(questions::slugs(list)).collect()
}

pub fn points(question: &Question, is_lesson: bool) -> Option<String> {
    let is_given = question.points() != 1.0 && question.kind() != "description" && !is_lesson;
    is_given.then(|| format!("points={}", spell(question.points())))
}

/// Whether each part of `theirs` is one that `ours` has too, or that says nothing.
pub fn holds_nothing_more(ours: &Question, theirs: &Question) -> bool {
    theirs.xml.children.iter().all(|part| {
        let is_empty =
            matches!(part.content(), "" | "0") && part.children.len() <= 1 && part.tag != "shownumcorrect";
        ours.xml.find(&part.tag).is_some()
            || is_empty
            || part.tag == "defaultgrade"
            || DEFAULTS.contains(&(&part.tag, part.content()))
    })
}

fn braces(options: impl IntoIterator<Item = Option<String>>) -> String {
    let options: Vec<_> = options.into_iter().flatten().collect();
    if options.is_empty() { String::new() } else { format!(" {{{}}}", options.join(" ")) }
}

fn converted(part: Option<&Element>) -> Option<String> {
    let Some(part) = part.filter(|part| !part.content().is_empty()) else { return Some(String::new()) };
    let html = stored_text(part.content().into(), format_of(part));
    Some(convert::to_markdown(html.as_html(), None)?.trim().into())
}

/// The gaps stay as Moodle has them, since an entity or a backslash in one is a part of its syntax.
fn with_gaps(text: &Element) -> Option<String> {
    let (mut bare, html) = (text.clone(), text.content());
    let (gaps, stand_in) = (cloze::gaps(html), |index: usize| format!("\u{f8fd}{index}\u{f8fd}"));
    let own = &mut bare.children.iter_mut().find(|child| child.tag == "text")?.text;
    *own = html.into();
    gaps.iter()
        .enumerate()
        .rev()
        .for_each(|(index, gap)| own.replace_range(gap.range.clone(), &stand_in(index)));
    let put_back = |text: String, (index, gap): (usize, &cloze::Gap)| {
        text.replace(&stand_in(index), &html[gap.range.clone()])
    };
    Some(gaps.iter().enumerate().fold(converted(Some(&bare))?, put_back))
}

fn prefixed(text: &str, prefix: &str) -> String {
    text.lines().map(|line| format!("{prefix}{line}").trim_end().to_owned() + "\n").collect()
}

pub fn one(
    question: &Question,
    points: Option<String>,
    is_lesson: bool,
    jumps: &BTreeMap<String, String>,
) -> Option<String> {
    let (kind, xml) = (question.kind(), &question.xml);
    let right = question.answers().filter(|answer| fraction(answer) > 0.0).count();
    let slug =
        |part: &Element| jumps.get(part.get("jump")).map_or(part.get("jump"), String::as_str).to_owned();
    let text = if kind == "cloze" {
        with_gaps(xml.find("questiontext")?)
    } else {
        converted(xml.find("questiontext"))
    };
    let (mut text, mut answers) = (text?, String::new());
    let unit = typed::units(question).next().map_or("", |(name, _)| name);
    for answer in question.answers().filter(|_| kind != "essay") {
        let (percent, tolerance) =
            (100.0 * fraction(answer), number(answer.text_of("tolerance")).unwrap_or(0.0));
        // A second tick would make it multiple choice.
        let is_first =
            question.answers().find(|own| fraction(own) == 1.0).is_some_and(|own| std::ptr::eq(own, answer));
        let is_ticked =
            if question.is_single() { is_first || is_lesson && percent == 100.0 } else { percent > 0.0 };
        let (line, usual) = match kind {
            "content" => (format!("- [{}](#{})", answer.content(), slug(answer)), percent),
            "multichoice" => {
                let share = 100.0 / if question.is_single() { 1.0 } else { right.max(1) as f64 };
                let words = converted(Some(answer))?.replace('\n', "\n  ");
                (
                    format!("- [{}] {words}", if is_ticked { 'x' } else { ' ' }),
                    if is_ticked {
                        share
                    } else if question.is_single() {
                        0.0
                    } else {
                        -share
                    },
                )
            }
            "truefalse"
                if percent == 0.0
                    && answer.text_of("feedback").is_empty()
                    && matches!(answer.get("jump"), "" | "this") =>
            {
                continue;
            }
            "numerical" if answer.content() != "*" && (!unit.is_empty() || tolerance != 0.0) => {
                (format!("= {} ± {tolerance} {unit}", answer.content()).trim_end().into(), 100.0)
            }
            _ => (format!("= {}", answer.content()), 100.0),
        };
        let share = ((percent - usual).abs() > 0.001 && !(is_lesson && kind == "multichoice"))
            .then(|| format!("{}%", spell(percent)));
        let is_usual = kind == "content"
            || !is_lesson
            || answer.get("jump") == if percent > 0.0 { "next" } else { "this" };
        let (first, rest) = line
            .split_once('\n')
            .map_or((&*line, String::new()), |(first, rest)| (first, format!("{rest}\n")));
        answers += &format!(
            "{first}{}\n{rest}",
            braces([share, (!is_usual).then(|| format!("jump={}", slug(answer)))])
        );
        answers += &prefixed(
            &converted(answer.find("feedback"))?,
            if kind == "multichoice" { "  > " } else { "> " },
        );
    }
    for pair in xml.all("subquestion") {
        // A pair is split at its last arrow.
        if [" -> ", " -&gt; ", " → "].iter().any(|arrow| pair.text_of("answer").contains(arrow)) {
            return None;
        }
        answers +=
            &format!("- {} -> {}\n", converted(Some(pair))?, pair.text_of("answer")).replace("-  ->", "- ->");
    }
    if kind == "gapselect" {
        let (words, places): (Vec<_>, _) =
            (xml.all("selectoption").map(Element::content).collect(), cloze::places(question.text()));
        for (index, word) in words.iter().enumerate() {
            text = text
                .replace(&format!("\\[\\[{}\\]\\]", index + 1), &format!("{{{{{word}}}}}"))
                .replace(&format!("[[{}]]", index + 1), &format!("{{{{{word}}}}}"));
            answers.extend(places.iter().all(|(_, right)| *right != index).then(|| format!("- {word}\n")));
        }
    }
    let is_number = |answer: &Element| Measure::of(answer.content(), None).is_some();
    let could_be_number = question.answers().any(is_number)
        || question.answers().all(|answer| matches!(answer.content(), "*" | "true" | "false"));
    let named_type = match kind {
        "essay" => Some("essay"),
        "description" => Some("description"),
        "gapselect" => Some("select"),
        "shortanswer" if could_be_number => Some("short"),
        "multichoice" if !question.is_single() && right < 2 => Some("multiple"),
        _ => None,
    };
    let score =
        question.answers().filter_map(|answer| number(answer.get("score"))).find(|&score| score > 1.0);
    let options = braces([
        points.or(score.map(|score| format!("points={}", spell(score)))),
        named_type.map(|name| format!("type={name}")),
        matches!(xml.text_of("shuffleanswers"), "0" | "false").then(|| "shuffle=false".into()),
        (xml.text_of("usecase") == "1").then(|| "case=true".into()),
    ]);
    let level = if question.pool().is_some() { "###" } else { "##" };
    let blocks = [
        format!("{level} {}{options}", question.name()),
        text,
        answers,
        prefixed(&converted(xml.find("generalfeedback"))?, "> "),
    ];
    Some(
        blocks
            .iter()
            .filter(|block| !block.is_empty())
            .map(|block| format!("{}\n\n", block.trim_end()))
            .collect(),
    )
}
