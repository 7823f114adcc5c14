//! A quiz as a student's attempt, and a lesson as its pages.

use std::collections::HashMap;

use maud::{Markup, PreEscaped, html};
use mdl_base::disk;
use mdl_base::names;
use mdl_content::render::{replace_references, stored_text};
use mdl_core::question::names::{format_of, jump_names};
use mdl_core::question::{Element, Question, cloze, fraction, key, marking, typed};
use mdl_core::{Format, Kind};

use super::content::{Reader, shown};
use super::pieces::Pieces;
use crate::compile::Module;
use crate::preview::files;

/// While a text goes through the filters, a gap stands as its index between two of these.
const STAND_IN: char = '\u{f8fe}';

pub(super) struct Sheet<'a> {
    module: &'a Module,
    reader: Reader<'a>,
    pub(super) list: &'a [Question],
    /// Each names a question's inputs, and outlasts an edit of its text.
    pub(super) keys: Vec<String>,
    /// Of a lesson.
    jumps: Vec<String>,
    /// A hash of all that a question's look depends on, beside itself and its place.
    setting: u64,
}

impl<'a> Sheet<'a> {
    pub(super) fn of(module: &'a Module, reader: Reader<'a>) -> Option<Self> {
        let (list, mut seen) = (&module.questions.as_ref()?.list, HashMap::<_, usize>::new());
        let key = |question: &Question| {
            let rank = *seen.entry(question.name()).and_modify(|count| *count += 1).or_default();
            format!("q{:08x}", disk::hash(&(question.name(), rank)) >> 32)
        };
        let jumps = if module.spec.kind == Kind::LESSON { jump_names(list) } else { Vec::new() };
        let setting = disk::hash(&(&module.key, reader, &module.questions.as_ref()?.files, &jumps));
        Some(Self { module, reader, list, keys: list.iter().map(key).collect(), jumps, setting })
    }

    fn rich(&self, part: &Element) -> String {
        self.rich_text(part.content(), part)
    }

    fn rich_text(&self, text: &str, part: &Element) -> String {
        let format = format_of(part);
        let text = if format == Format(0) {
            text.replace('\n', "<br>\n")
        } else {
            stored_text(text.into(), format).as_html().into()
        };
        let address = |name: &str| {
            let own =
                part.all("file").find(|file| file.get("name") == name.rsplit('/').next().unwrap_or(name));
            let inline = own.zip(names::media_type(name)).map(|(file, kind)| {
                format!(
                    "data:{kind};base64,{}",
                    file.text.replace(|c: char| !c.is_ascii_alphanumeric() && !"+/=".contains(c), "")
                )
            });
            let files = &self.module.questions.as_ref()?.files;
            inline.or_else(|| {
                Some(files::address(
                    self.module,
                    files::QUESTIONS,
                    files.iter().find(|file| file.name == name)?,
                ))
            })
        };
        shown(&replace_references(&text, address), format, self.reader)
    }

    pub(super) fn text(&self, part: Option<&Element>) -> Markup {
        html! { @if let Some(part) = part.filter(|part| !part.content().is_empty()) { div data-field="question" { (PreEscaped(self.rich(part))) } } }
    }

    /// The index of the page that `part` leads to from the page `index`. The end has the number of pages.
    pub(super) fn destination(&self, part: &Element, index: usize) -> usize {
        match part.get("jump") {
            "this" => index,
            "previous" => index.saturating_sub(1),
            "end" => self.list.len(),
            jump => self.jumps.iter().position(|name| name == jump).unwrap_or(index + 1),
        }
    }

    fn question(&self, index: usize, number: usize, pieces: &Pieces<'_>) -> Markup {
        let (question, key, is_lesson) = (&self.list[index], &self.keys[index], !self.jumps.is_empty());
        let (kind, has_break) = (question.kind(), index > 0 && question.starts_page());
        // The content is a piece of its own, since a new question changes the number of each after it.
        let inner = pieces.note(&(self.setting, question, key, is_lesson.then_some(index)));
        let variant = question.variant().map(|(title, own)| {
            (title, own, self.list.iter().filter(|other| other.pool() == question.pool()).count())
        });
        let outer = pieces.note(&(inner, number, has_break, variant));
        let content = || {
            html! {
                div.mdl-question-content data-piece=(inner) {
                    div.mdl-formulation { (self.formulation(question, key, index)) }
                    output.mdl-verdict {}
                    @if !is_lesson { output.mdl-result {} }
                    div.mdl-solution { (self.solution(question)) }
                    @if kind != "content" { p.mdl-understood { "Read as " (key::type_in_words(question)) span { (&key::in_words(question)[key::type_in_words(question).len()..]) } } }
                    @if is_lesson && question.is_editable() { button.mdl-button.mdl-primary data-quiz="mark" { "Submit" } }
                }
            }
        };
        pieces.place(outer, || html! {
            section.mdl-question.mdl-description[is_lesson || kind == "description"].mdl-page-break[has_break] data-piece=(outer) data-key=(key) data-variant-of=[variant.map(|(title, ..)| title)] hidden[variant.is_some_and(|(_, own, _)| own > 1)] aria-label=(question.name()) {
                @if is_lesson { h2 { (question.name()) } } @else if kind != "description" {
                    div.mdl-question-info {
                        strong { "Question " (number) }
                        span { "Marked out of " (format!("{:.2}", question.points())) }
                        @if let Some((_, own, count)) = variant {
                            span { "Variant " (own) " of " (count) }
                            span {
                                button.mdl-button data-quiz="vary" data-step="-1" aria-label="Previous variant" { "‹" }
                                button.mdl-button data-quiz="vary" data-step="1" aria-label="Next variant" { "›" }
                            }
                        } @else if let Some((name, count)) = question.pool() { span { (count) " at random from " (name) } }
                    }
                }
                (pieces.place(inner, content))
            }
        })
    }

    fn formulation(&self, question: &Question, key: &str, index: usize) -> Markup {
        let part = question.xml.find("questiontext");
        let name = |gap: usize| format!("{key}-{gap}");
        let select = |gap: usize, options: Vec<(String, String)>| {
            html! { select name=(name(gap)) aria-label="Answer" { option value="" { "Choose…" } @for (value, words) in options { option value=(value) { (words) } } } }
        };
        let words = |part: &Element| key::words(part.content());
        let choices = |question: &Question, gap: usize| {
            html! {
                @for (rank, answer) in question.answers().enumerate() {
                    label.mdl-choice { input type=(if question.is_single() { "radio" } else { "checkbox" }) name=(name(gap)) value=(rank); (self.text(Some(answer))) }
                }
            }
        };
        let with_gaps = |gaps: Vec<(std::ops::Range<usize>, Markup)>| {
            let mut text = question.text().to_owned();
            gaps.iter().enumerate().rev().for_each(|(gap, (range, _))| {
                text.replace_range(range.clone(), &format!("{STAND_IN}{gap}{STAND_IN}"))
            });
            let html = part.map(|part| self.rich_text(&text, part)).unwrap_or_default();
            let piece = |(rank, piece): (usize, &str)| {
                piece
                    .parse()
                    .ok()
                    .filter(|_| rank % 2 == 1)
                    .and_then(|gap: usize| gaps.get(gap))
                    .map_or(piece, |(_, input)| &input.0)
                    .to_owned()
            };
            html! { div data-field="question" { (PreEscaped(html.split(STAND_IN).enumerate().map(piece).collect::<String>())) } }
        };
        match question.kind() {
            "cloze" => {
                let input = |(rank, gap): (usize, cloze::Gap)| {
                    let options = gap
                        .question
                        .answers()
                        .enumerate()
                        .map(|(rank, answer)| (rank.to_string(), words(answer)));
                    (
                        gap.range,
                        match gap.question.kind() {
                            "multichoice"
                                if gap.question.is_single() && gap.question.xml.find("layout").is_none() =>
                            {
                                select(rank, options.collect())
                            }
                            // A paragraph ends where a block starts.
                            "multichoice" => PreEscaped(
                                choices(&gap.question, rank)
                                    .0
                                    .replace("<div data-field", "<span data-field")
                                    .replace("</div></label>", "</span></label>"),
                            ),
                            _ => html! { input name=(name(rank)) size="10" aria-label="Answer"; },
                        },
                    )
                };
                with_gaps(cloze::gaps(question.text()).into_iter().enumerate().map(input).collect())
            }
            "gapselect" => {
                let options: Vec<_> = question.xml.all("selectoption").collect();
                let input = |(gap, (range, right)): (usize, (_, usize))| {
                    let group = options.get(right).map(|option| option.text_of("group"));
                    let own = options
                        .iter()
                        .enumerate()
                        .filter(|(_, option)| Some(option.text_of("group")) == group);
                    let mut own: Vec<_> =
                        own.map(|(rank, option)| (rank.to_string(), words(option))).collect();
                    own.sort_by(|a, b| a.1.cmp(&b.1));
                    (range, select(gap, own))
                };
                with_gaps(cloze::places(question.text()).into_iter().enumerate().map(input).collect())
            }
            kind => html! {
                (self.text(part))
                @match kind {
                    "multichoice" | "truefalse" => (choices(question, 0)),
                    "shortanswer" | "numerical" => label.mdl-choice {
                        "Answer: " input name=(name(0));
                        @if typed::has_list_of_units(question) { (select(1, typed::units(question).map(|(unit, _)| (unit.into(), unit.into())).collect())) }
                    },
                    "essay" => textarea name=(name(0)) rows="6" aria-label="Answer" {},
                    "matching" => {
                        @let options: std::collections::BTreeSet<_> = question.xml.all("subquestion").map(|pair| pair.text_of("answer")).collect();
                        @for (gap, stem) in marking::stems(question).enumerate() {
                            div.mdl-pair { (self.text(Some(stem))) (select(gap, options.iter().map(|&option| (option.into(), key::words(option))).collect())) }
                        }
                    },
                    "description" => {},
                    _ if !self.jumps.is_empty() => div.mdl-buttons {
                        @for answer in question.answers() {
                            button.mdl-button data-quiz="go" data-page=(self.destination(answer, index)) { (Some(answer.content()).filter(|label| !label.is_empty()).unwrap_or("Continue")) }
                        }
                    },
                    _ => p.mdl-last { "The preview cannot run a question of the type " code { (kind) } ". Moodle gets it unchanged." },
                }
            },
        }
    }

    fn solution(&self, question: &Question) -> Markup {
        let gaps = cloze::gaps(question.text());
        let questions = [question]
            .into_iter()
            .chain(gaps.iter().map(|gap| &gap.question).filter(|_| question.kind() == "cloze"));
        let options: Vec<_> = question.xml.all("selectoption").collect();
        html! {
            @for (kind, answer) in questions.filter(|question| question.is_editable()).flat_map(|question| question.answers().map(|answer| (question.kind(), answer))) {
                div.mdl-choice {
                    b { (format!("{:.0}%", 100.0 * fraction(answer))) }
                    @if kind == "multichoice" { (self.text(Some(answer))) } @else { code { (answer.content()) } }
                    @if !matches!(answer.text_of("tolerance"), "" | "0") { "± " (answer.text_of("tolerance")) }
                    (self.text(answer.find("feedback")))
                    @if !answer.get("jump").is_empty() { "→ " (answer.get("jump")) }
                }
            }
            @for stem in marking::stems(question) { div.mdl-choice { (self.text(Some(stem))) "→ " (key::words(stem.text_of("answer"))) } }
            @for (_, right) in cloze::places(question.text()) { (self.text(options.get(right).copied())) }
            @for (tag, label) in [("correctfeedback", "If right"), ("partiallycorrectfeedback", "If partly right"), ("incorrectfeedback", "If wrong"), ("hint", "Hint")] {
                @for part in question.xml.all(tag).filter(|part| !part.content().is_empty()) { div.mdl-choice { b { (label) } (self.text(Some(part))) } }
            }
            (self.text(question.xml.find("generalfeedback")))
        }
    }
}

pub(super) fn questions(module: &Module, reader: Reader<'_>, pieces: &Pieces<'_>) -> Markup {
    let Some(sheet) = Sheet::of(module, reader) else { return html! {} };
    let (is_lesson, mut number) = (module.spec.kind == Kind::LESSON, 0);
    let mut numbered = |index: usize| {
        let question = &sheet.list[index];
        number += usize::from(
            question.kind() != "description" && question.variant().is_none_or(|(_, own)| own == 1),
        );
        sheet.question(index, number, pieces)
    };
    html! {
        div.mdl-quiz.mdl-lesson[is_lesson] data-quiz-of=(module.key.id()) {
            label.mdl-choice { input type="checkbox" name="solutions"; "Show all answers and feedback" }
            @for index in 0..sheet.list.len() { (numbered(index)) }
            @if is_lesson {
                section.mdl-question.mdl-description aria-label="End" { h2 { "End of the lesson" } div { button.mdl-button data-quiz="go" data-page="0" { "Start again" } } }
            } @else {
                div.mdl-buttons { button.mdl-button.mdl-primary data-quiz="mark" { "Submit all and finish" } output.mdl-verdict data-key="total" {} }
            }
        }
    }
}
