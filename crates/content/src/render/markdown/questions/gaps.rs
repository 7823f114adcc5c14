//! Gaps in a question's text: `{{Paris}}`, `{{Paris|Rome}}`, `{{*Paris|Rome}}`, and Moodle's own `{1:SA:=Paris}`.

use std::ops::Range;

use mdl_base::pattern;
use mdl_core::question::{Element, Problem, cloze, spell};

use super::options::Options;
use super::{Reader, verbatim};

/// While the text is rendered, a gap stands as its index between two of these.
const STAND_IN: char = '\u{f8fe}';

impl Reader<'_> {
    pub(super) fn gaps(&self, text: Range<usize>) -> Vec<Range<usize>> {
        let source = &self.source[text.clone()];
        let ours = source.match_indices("{{").filter_map(|(start, _)| {
            let mut depth = 0;
            let is_end = |&(at, mark): &(usize, char)| {
                let is_end = depth == 0 && source[at..].starts_with("}}");
                depth = (depth + i32::from(mark == '{') - i32::from(mark == '}')).max(0);
                is_end
            };
            let line =
                source[start + 2..].lines().next()?.char_indices().map(|(at, mark)| (start + 2 + at, mark));
            let (end, _) = line.filter(|(at, _)| !self.is_literal(text.start + at)).find(is_end)?;
            (end > start + 2 && !source[..start].ends_with(['\\', '{'])).then_some(start..end + 2)
        });
        let mut gaps: Vec<_> = ours.chain(cloze::gaps(source).into_iter().map(|gap| gap.range)).collect();
        gaps.sort_by_key(|gap| gap.start);
        gaps.dedup_by(|inner, outer| inner.start < outer.end);
        let in_source = gaps.into_iter().map(|gap| text.start + gap.start..text.start + gap.end);
        in_source.filter(|gap| !self.is_literal(gap.start)).collect()
    }

    /// A gap that has lost a brace shows its answer, or runs into the next.
    pub(super) fn check_braces(&mut self, text: Range<usize>, gaps: &[Range<usize>]) {
        let source = &self.source[text.clone()];
        let is_stray = |&(at, braces): &(usize, &str)| {
            let (own, around) = (text.start + at, gaps.iter().find(|gap| gap.contains(&(text.start + at))));
            let is_escaped = source[..at].ends_with('\\') || braces == "}}" && source[..at].contains("\\{");
            let is_in_ours = |gap: &Range<usize>| self.source[gap.clone()].starts_with("{{");
            let is_wrapped = || pattern!(r"^\{\{[^\s{}][^{}]*\n[^{}]*\}\}").is_match(&source[at..]);
            !self.is_literal(own)
                && !is_escaped
                && around.map_or(
                    source.matches('{').count() != source.matches('}').count() || is_wrapped(),
                    |gap| braces == "{{" && own > gap.start + 1 && is_in_ours(gap),
                )
        };
        if let Some((at, _)) = source.match_indices("{{").chain(source.match_indices("}}")).find(is_stray) {
            let hint = "write a gap as `{{word}}`, on one line; put other braces in backticks";
            self.complain(
                text.start + at,
                "a gap here lacks a brace or is cut by a line end, so students may see its answer",
                hint,
            );
        }
    }

    /// With `type=select`, each gap offers the same words. Gives those that are right somewhere.
    pub(super) fn text_with_gaps(
        &mut self,
        text: Range<usize>,
        gaps: &[Range<usize>],
        options: &Options,
    ) -> (Element, Vec<String>) {
        let (mut markdown, mut done, mut words, mut spelled) =
            (String::new(), text.start, Vec::<String>::new(), Vec::new());
        for (index, gap) in gaps.iter().enumerate() {
            markdown += &format!("{}{STAND_IN}{index}{STAND_IN}", &self.source[done..gap.start]);
            done = gap.end;
            let written = &self.source[gap.clone()];
            spelled.push(
                match written.strip_prefix("{{").and_then(|inside| inside.strip_suffix("}}")).map(str::trim) {
                    Some(word) if options.get("type") == Some("select") => {
                        if self.alternatives(gap).len() > 1 {
                            self.complain(
                                gap.start,
                                "with `type=select`, a gap holds one word",
                                "list wrong words below, as `- word`",
                            );
                        }
                        self.listed(word, gap.start);
                        words.extend((!words.iter().any(|other| other == word)).then(|| word.into()));
                        format!("[[{}]]", words.iter().take_while(|other| *other != word).count() + 1)
                    }
                    Some(_) => self.in_cloze(gap, options),
                    None => written.into(),
                },
            );
        }
        if gaps.is_empty() {
            self.complain(text.start, "this question has no gap", "write one as `{{word}}`");
        }
        let mut rich = self.rich(&(markdown + &self.source[done..text.end]), text.start);
        // Moodle finds its gaps in code too.
        let is_select = options.get("type") == Some("select");
        if if is_select {
            !cloze::places(rich.content()).is_empty()
        } else {
            pattern!(r"\{#[0-9]+\}").is_match(rich.content())
        } {
            let hint = "put a space after its first bracket";
            self.complain(text.start, "Moodle takes `[[1]]` or `{#1}` in this text for a gap", hint);
        }
        let put_back = |(rank, piece): (usize, &str)| {
            piece
                .parse()
                .ok()
                .filter(|_| rank % 2 == 1)
                .and_then(|index: usize| spelled.get(index))
                .map_or(piece, String::as_str)
                .to_owned()
        };
        rich.children[0].text = rich.content().split(STAND_IN).enumerate().map(put_back).collect();
        (rich, words)
    }
}

impl<'a> Reader<'a> {
    /// What stands between the bars of a gap. In a table, each has a backslash before it.
    fn alternatives(&self, gap: &Range<usize>) -> Vec<&'a str> {
        let (mut all, mut start, end) = (Vec::new(), gap.start + 2, gap.end - 2);
        for bar in (start..end).filter(|&at| self.source.as_bytes()[at] == b'|' && !self.is_literal(at)) {
            all.push(self.source[start..bar].trim_end_matches('\\').trim());
            start = bar + 1;
        }
        all.push(self.source[start..end].trim());
        all
    }

    /// One of ours as Moodle writes it.
    fn in_cloze(&mut self, gap: &Range<usize>, options: &Options) -> String {
        let (answers, at) = (self.alternatives(gap), gap.start);
        if answers.contains(&"") {
            self.complain(at, "an answer in this gap is empty", "put a `|` that is text in backticks");
        }
        if answers.iter().any(|answer| pattern!(r"\{ ?[0-9.,]+ ?% ?\}$").is_match(answer)) {
            self.complain(
                at,
                "this gap has no partial credit",
                "Moodle's own gaps have, as in `{1:SA:=a~%50%b}`",
            );
        }
        let (is_bare, reported) =
            (answers.iter().all(|answer| verbatim::bare(answer) == *answer), self.problems.len());
        let (kind, answers) =
            if answers.len() > 1 && answers.iter().any(|answer| right_choice(answer).is_some()) {
                self.choices(&answers, at, options)
            } else {
                self.typed(&answers, at, options)
            };
        // One star that is lost makes every choice right.
        let is_meant = !is_bare || options.get("type") == Some("short") || kind.starts_with("MULTICHOICE");
        if answers.len() > 1 && !is_meant && self.problems.len() == reported {
            let hint = "put a `*` before the right one to make them choices; if all are right, add `{type=short}` to the title, or put one in backticks";
            self.problems.push(Problem::warning(
                at,
                "students type into this gap, and each of these is right",
                hint,
            ));
        }
        format!("{{1:{kind}:{}}}", answers.join("~"))
    }

    /// A list shows only plain words, so any others get a button each.
    fn choices(&mut self, answers: &[&str], at: usize, options: &Options) -> (&'static str, Vec<String>) {
        if answers.iter().all(|answer| right_choice(answer).is_some()) {
            self.complain(at, "every choice in this gap is right", "put a `*` that is text in backticks");
        }
        if answers.iter().any(|answer| pattern!(r"^\*+\w.*\*$").is_match(answer)) {
            self.complain(
                at,
                "students would see a star of this choice",
                "only one `*` goes before the right one",
            );
        }
        let has_markup =
            answers.iter().any(|answer| verbatim::has_markup(right_choice(answer).unwrap_or(answer)));
        let one = |answer: &&str| {
            let text = right_choice(answer).unwrap_or(answer);
            let html = match has_markup {
                true => self.line(text, at).content().replace("<p>", "").replace("</p>", ""),
                false => verbatim::in_list(text),
            };
            if right_choice(answer).is_some() {
                format!("={}", cloze::escape(&html))
            } else {
                cloze::escape_wrong(&html)
            }
        };
        let choices = answers.iter().map(one).collect();
        let kinds = [["MULTICHOICE_S", "MULTICHOICE"], ["MULTICHOICE_VS", "MULTICHOICE_V"]];
        (kinds[usize::from(has_markup)][usize::from(options.get("shuffle") == Some("false"))], choices)
    }

    fn typed(&mut self, answers: &[&str], at: usize, options: &Options) -> (&'static str, Vec<String>) {
        let is_named_short = options.get("type") == Some("short");
        let measures: Option<Vec<_>> = answers.iter().map(|answer| self.measure(answer)).collect();
        if let Some(measures) = measures.filter(|_| !is_named_short) {
            self.problems.extend(measures.iter().find_map(|measure| Some(measure.doubt.clone()?.at(at))));
            if measures.iter().any(|measure| !measure.unit.is_empty()) {
                self.complain(at, "a gap takes a number with no unit", "write the unit after the gap");
            }
            let spelled =
                measures.iter().map(|measure| format!("={}:{}", measure.key(), spell(measure.tolerance)));
            return ("NUMERICAL", spelled.collect());
        }
        if !is_named_short {
            self.check_mixed(answers.iter().copied(), at);
        }
        let marked = answers
            .iter()
            .filter(|answer| answer.starts_with(['=', '~']) || answer.starts_with("[x]"))
            .count();
        if marked > 0
            && (marked < answers.len()
                || answers.iter().any(|answer| answer.trim_start_matches('~').contains('~')))
            && !answers.contains(&"")
        {
            let hint = "write the right choice as in `{{*right|wrong}}`; put an answer in backticks if it is to be typed so";
            self.complain(at, "students would type into this gap, and each of these would be right", hint);
        }
        for answer in answers {
            self.check_typed(answer, at, is_named_short);
            let hint = "write the right choice as in `{{*right|wrong}}`, or a star as `\\*`";
            if *answer == "*" {
                self.complain(at, "anything is right in this gap", hint);
            } else if answer.starts_with('*') != answer.ends_with('*')
                && !answer.ends_with("\\*")
                && (answers.len() > 1 || answer.starts_with('*'))
            {
                self.problems.push(Problem::warning(
                    at,
                    "students type into this gap, and its `*` stands for anything",
                    hint,
                ));
            }
        }
        let kind = if options.get("case") == Some("true") { "SHORTANSWER_C" } else { "SHORTANSWER" };
        (kind, answers.iter().map(|answer| format!("={}", cloze::escape(verbatim::bare(answer)))).collect())
    }
}

/// Without its star. A star alone is a choice.
fn right_choice(answer: &str) -> Option<&str> {
    answer.strip_prefix('*').filter(|text| !text.is_empty())
}
