//! Turns a question's answers into the elements of Moodle XML.

use mdl_base::pattern;
use mdl_core::question::measure::{Measure, has_maths};
use mdl_core::question::{Element, Problem, answer, number, pair, spell, traps};

use super::answers::{Item, Marker};
use super::options::{self, Options};
use super::{Reader, verbatim};

impl Reader<'_> {
    /// With a unit and no tolerance, a number may as well be a text to type.
    pub(super) fn measure(&self, text: &str) -> Option<Measure> {
        Measure::of(text, self.comma).filter(|measure| measure.is_certain || measure.unit.is_empty())
    }

    pub(super) fn are_numbers<'t>(&self, mut answers: impl Iterator<Item = &'t str>) -> bool {
        answers.all(|text| text == "*" || self.measure(text).is_some())
    }

    /// Beside a text, `0.25` is one too, and `.25` is wrong.
    pub(super) fn check_mixed<'t>(&mut self, mut answers: impl Iterator<Item = &'t str>, at: usize) {
        if answers.any(|text| {
            text.contains(['.', ',']) && self.measure(text).is_some_and(|measure| !measure.is_certain)
        }) {
            let message = "beside an answer that is no number, a decimal is compared letter by letter";
            self.problems.push(Problem::warning(
                at,
                message,
                "make all answers numbers, or add `{type=short}`",
            ));
        }
    }

    /// Reports a text to type that is meant as something else.
    pub(super) fn check_typed(&mut self, text: &str, at: usize, is_named_short: bool) {
        let looks_otherwise = pattern!(
            r"(?i)^\(?[-−]?\p{Sc}? ?[0-9.,]+.*(±|\+/?-) *[0-9.]|[0-9] ± |± [0-9]|^[0-9.,]+ ?\+[/_] ?[0-9]|^(true|false)[.!]$|^(ture|treu|flase|fasle)$|^\*\*\w[^*]*\*\*$|^_[\pL][^_]*_$|\\[$_#]"
        );
        let measure = Measure::of(text, self.comma);
        let is_number = measure.as_ref().is_some_and(|measure| measure.is_certain);
        let problem = match measure {
            _ if verbatim::bare(text) != text => {
                pattern!(r"(?:^|[^\\])\*").is_match(text).then(traps::star_is_wildcard)
            }
            _ if is_named_short => None,
            _ if is_number => Some(Problem::new(
                0,
                "beside an answer that is no number, students would have to type this one letter by letter",
                "make all answers numbers, or none",
            )),
            _ if has_maths(text) || looks_otherwise.is_match(text) => Some(Problem::new(
                0,
                "students would have to type this answer letter by letter",
                "write `42`, `42 ± 0.5` or `true`; put it in backticks if it is to be typed so",
            )),
            Some(Measure { unit, value, .. }) if !unit.is_empty() => Some(Problem::warning(
                0,
                "students have to type this answer letter by letter, with its unit",
                format!("write `{value} ± 0 {unit}` for a number, or put it in backticks"),
            )),
            // A sign with a space beside it parts an answer from another, or from a note.
            _ if pattern!(r"\w ?\| ?\w|\w[;:] \w|\w (?:[>#/|–—]|//|--|->|=>|or|oder|ou) | [(\[].*[)\]]$").is_match(text) => {
                Some(Problem::warning(
                    0,
                    "students have to type all of this as one answer",
                    "give each answer its own line, or in a gap a `|`; feedback goes below after `>`, and a share is `{50%}`; put it in backticks if it is one",
                ))
            }
            _ if pattern!(r#"^\p{Ll}{3,}(?:(?:/|, )\p{Ll}{3,})+$|^(?i:true|false), |^\(\w+\) |^[0-9.,]+:[0-9]+[.,][0-9]+$"#).is_match(text) => {
                Some(Problem::warning(
                    0,
                    "students have to type all of this as one answer",
                    "give each answer its own line, or in a gap a `|`; a tolerance follows `±`; put it in backticks if it is one",
                ))
            }
            _ if pattern!(r#"^\p{L}{4,}\.$|^"[^"]*"$|\S  +\S|</(?:su[bp]|[biu]|em|strong)>"#).is_match(text) => Some(Problem::warning(
                0,
                "students have to type this answer with each of its dots, quotes, spaces and tags",
                "leave those out, or put it in backticks if it is to be typed so",
            )),
            _ if pattern!(r"^-?[0-9]+(?:[.,][0-9]+)?(?:\^-?| ?[-–] ?|/| [0-9]+/| (?:to|bis) )[0-9]+(?:[.,][0-9]+)?$|^(?:[~≈] ?|ca\. ?|about |approx\.? )-?[0-9]").is_match(text) => {
                Some(Problem::warning(
                    0,
                    "students have to type this answer letter by letter",
                    "write a number as `1e6` or `1.5`, and a range as `1..5`; put it in backticks if it is to be typed so",
                ))
            }
            // An address or a version is meant as a text.
            None if pattern!(r"^[-+]?\p{Sc}? ?[0-9][-+0-9.,lIO ]*$").is_match(text)
                && !pattern!(r"^[0-9]+(?:\.[0-9]+){2,}$|^[01 ]+$|^[0-9]{4}(?:-[0-9]{2}){2}$").is_match(text) =>
            {
                Some(Problem::warning(
                    0,
                    "this is not read as a number, so students have to type it letter by letter",
                    "write it as in `18.02` or `18 ± 0.5`, with a currency after that; put it in backticks if it is to be typed so",
                ))
            }
            _ if pattern!(r"(?i)^((?-i:T|F)|wahr|falsch|richtig|vrai|faux|verdadero|falso|vero|waar|onwaar)$")
                .is_match(text) =>
            {
                Some(Problem::warning(
                    0,
                    "students have to type this word",
                    "`true` and `false` give them two buttons in their language",
                ))
            }
            // Whatever else is more than words may be a slip, or another tool's markup.
            _ if pattern!(r"[={}\[\]~^]|, |[0-9] [.,][0-9]|^[lIO][0-9]{2,}$").is_match(text) => Some(Problem::warning(
                0,
                "students have to type this answer with each of its signs",
                "give each answer its own line; put it in backticks if it is to be typed so",
            )),
            _ => None,
        };
        self.problems.extend(problem.map(|problem| problem.at(at)));
    }

    /// `text` as the HTML of an entry in a list, which Moodle shows as plain words.
    pub(super) fn listed(&mut self, text: &str, at: usize) -> String {
        let html = verbatim::in_list(text);
        if verbatim::has_markup(text) || text.contains('\n') {
            let hint = "write it in plain words on one line, or in backticks; the left side of a pair can hold anything";
            self.complain(at, "Moodle shows this in a list that has no maths, images or formatting", hint);
        } else if self.is_lesson && html.contains("&lt;") {
            self.complain(
                at,
                "a lesson cannot show a `<` on the right of a pair",
                "swap the sides, or ask it in a quiz",
            );
        }
        html
    }

    /// The unit that its numbers have. Students may leave it out.
    fn units(&mut self, items: &[Item]) -> Option<Element> {
        let units = items.iter().filter_map(|item| Some((self.measure(&item.text)?.unit, item.offset)));
        let units: Vec<_> = units.filter(|(unit, _)| !unit.is_empty()).collect();
        let (first, at) = units.first()?;
        if self.is_lesson {
            self.complain(*at, "a lesson takes a number with no unit", "name the unit in the question");
        } else if let Some((_, at)) = units.iter().find(|(unit, _)| unit != first) {
            self.complain(*at, "this answer has another unit than the one above", "use one unit for all");
        }
        let unit = Element::new("unit")
            .child(Element::leaf("multiplier", 1))
            .child(Element::leaf("unit_name", first));
        Some(Element::new("units").child(unit))
    }

    pub(super) fn words(&mut self, mut words: Vec<String>, others: &[Item]) -> Vec<Element> {
        for item in others {
            if item.marker != Marker::Plain {
                self.complain(
                    item.offset,
                    "the gaps say which words are right",
                    "list the others as `- word`",
                );
            }
            self.listed(&item.text, item.offset);
            words.push(item.text.clone());
        }
        let option = |word: &String| {
            Element::with_text("selectoption", &html_escape::encode_text(verbatim::bare(word)))
                .child(Element::leaf("group", 1))
        };
        words.iter().map(option).collect()
    }

    pub(super) fn answers(&mut self, kind: &str, options: &Options, items: &[Item]) -> Vec<Element> {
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
                    pair(self.line(stem, item.offset), &self.listed(right, item.offset))
                }
                "multichoice" => {
                    if pattern!(r"^__[a-z]+__(?:\(\))?$").is_match(&item.text) {
                        let hint = "put it in backticks, or write `**` for bold";
                        self.problems.push(Problem::warning(
                            item.offset,
                            "this shows in bold, without its underscores",
                            hint,
                        ));
                    }
                    answer(self.line(&item.text, item.offset), percent, feedback)
                }
                "truefalse" => answer(
                    Element::rich(&item.truth().unwrap_or_default().to_string(), "moodle_auto_format"),
                    percent,
                    feedback,
                ),
                _ => {
                    let typed = answer(
                        Element::rich(verbatim::bare(&item.text), "moodle_auto_format"),
                        percent,
                        feedback,
                    );
                    match self.measure(&item.text) {
                        _ if kind != "numerical" => {
                            self.check_typed(&item.text, item.offset, options.get("type") == Some("short"));
                            typed
                        }
                        Some(measure) => {
                            self.problems.extend(measure.doubt.clone().map(|doubt| doubt.at(item.offset)));
                            measure.put_into(typed)
                        }
                        None => typed.child(Element::leaf("tolerance", 0)),
                    }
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
            "shortanswer" if options.get("type").is_none() => {
                self.check_mixed(items.iter().map(|item| &*item.text), items[0].offset)
            }
            "numerical" => elements.extend(self.units(items)),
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
}
