//! Gaps in a question's text: `{{Paris}}`, `{{Paris|Rome}}`, `{{*Paris|Rome}}`, and Moodle's own `{1:SA:=Paris}`.

use std::ops::Range;

use mdl_core::question::{Element, cloze, spell};

use super::Reader;
use super::answers::{UNCLEAR_COMMA, has_unclear_comma, measure};

/// While the text is rendered, a gap stands as its index between two of these.
const STAND_IN: char = '\u{f8fe}';

impl Reader<'_> {
    pub(super) fn gaps(&self, text: Range<usize>) -> Vec<Range<usize>> {
        let source = &self.source[text.clone()];
        let ours = source.match_indices("{{").filter_map(|(start, _)| {
            let length = source[start..].lines().next()?.find("}}").filter(|&length| length > 2)?;
            (!source[..start].ends_with(['\\', '{'])).then_some(start..start + length + 2)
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
            !self.is_literal(own)
                && !is_escaped
                && around.map_or(source.matches('{').count() != source.matches('}').count(), |gap| {
                    braces == "{{" && own > gap.start + 1 && is_in_ours(gap)
                })
        };
        if let Some((at, _)) = source.match_indices("{{").chain(source.match_indices("}}")).find(is_stray) {
            let hint = "write a gap as `{{word}}`; put other braces in backticks";
            self.complain(text.start + at, "a gap here lacks a brace, so students may see its answer", hint);
        }
    }

    /// With `selects`, each gap offers the same words. Gives those that are right somewhere.
    pub(super) fn text_with_gaps(
        &mut self,
        text: Range<usize>,
        gaps: &[Range<usize>],
        selects: bool,
    ) -> (Element, Vec<String>) {
        let (mut markdown, mut done, mut words, mut spelled) =
            (String::new(), text.start, Vec::<String>::new(), Vec::new());
        for (index, gap) in gaps.iter().enumerate() {
            markdown += &format!("{}{STAND_IN}{index}{STAND_IN}", &self.source[done..gap.start]);
            done = gap.end;
            let written = &self.source[gap.clone()];
            spelled.push(
                match written.strip_prefix("{{").and_then(|inside| inside.strip_suffix("}}")).map(str::trim) {
                    Some(word) if selects => {
                        words.extend((!words.iter().any(|other| other == word)).then(|| word.into()));
                        format!("[[{}]]", words.iter().take_while(|other| *other != word).count() + 1)
                    }
                    Some(inside) => {
                        let gap_text = in_cloze(inside);
                        if gap_text.starts_with("{1:NUMERICAL") && has_unclear_comma(inside) {
                            self.complain(gap.start, UNCLEAR_COMMA.0, UNCLEAR_COMMA.1);
                        }
                        gap_text
                    }
                    None => written.into(),
                },
            );
        }
        if gaps.is_empty() {
            self.complain(text.start, "this question has no gap", "write one as `{{word}}`");
        }
        let mut rich = self.rich(&(markdown + &self.source[done..text.end]), text.start);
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

fn in_cloze(inside: &str) -> String {
    let answers: Vec<_> =
        inside.split('|').map(|answer| answer.trim().trim_end_matches('\\').trim()).collect();
    let measures: Option<Vec<_>> = answers.iter().map(|answer| measure(answer)).collect();
    let choice = |answer: &&str| {
        answer.strip_prefix('*').map_or(cloze::escape(answer), |right| format!("={}", cloze::escape(right)))
    };
    let (kind, answers): (_, Vec<_>) = match measures {
        _ if answers.len() > 1 && answers.iter().any(|answer| answer.starts_with('*')) => {
            ("MULTICHOICE_S", answers.iter().map(choice).collect())
        }
        Some(measures) => (
            "NUMERICAL",
            measures
                .iter()
                .map(|&(middle, tolerance)| format!("={}:{}", spell(middle), spell(tolerance)))
                .collect(),
        ),
        None => ("SHORTANSWER", answers.iter().map(|answer| format!("={}", cloze::escape(answer))).collect()),
    };
    format!("{{1:{kind}:{}}}", answers.join("~"))
}
