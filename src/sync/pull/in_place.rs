//! Makes the edits from Moodle in a Markdown source, and leaves all else as it was typed.
//!
//! Each block that Moodle has changed takes just the words that differ. If that does not render to what Moodle holds,
//! the block is written anew.

use std::ops::Range;

use mdl_base::config::Dialect;
use mdl_content::render::markdown::extended::without_html_comments;
use mdl_core::canonical_html::{detailed_html, keeps};
use scraper::{ElementRef, Html, Node};

use super::convert;
use super::three_way::{self, Merged, Paragraph};
use super::transfer;

/// A paragraph of its own that starts with this shows where a block of the source starts in the HTML.
const MARK: char = '\u{f8f0}';

pub struct Source<'a> {
    pub text: &'a str,
    pub dialect: Option<&'a Dialect>,
    /// As a push would, but for what the text takes in from other files.
    pub render: &'a dyn Fn(&str) -> String,
    /// Gives the links in Markdown that is made from HTML the spelling that they were typed in.
    pub retype: &'a dyn Fn(String) -> String,
}

/// The HTML at the top level. Bare text counts as an element.
fn elements(html: &str) -> Vec<String> {
    let fragment = Html::parse_fragment(html);
    let all = fragment.root_element().children().filter_map(|node| match node.value() {
        Node::Text(text) => {
            Some(html_escape::encode_text(text.trim()).into_owned()).filter(|text| !text.is_empty())
        }
        Node::Comment(comment) => Some(format!("<!--{}-->", &**comment)),
        _ => Some(ElementRef::wrap(node)?.html()),
    });
    all.collect()
}

fn paragraphs(elements: &[String]) -> Vec<Paragraph<'_>> {
    elements.iter().map(|text| Paragraph { text, key: detailed_html(text) }).collect()
}

/// A source while it is being edited.
struct Draft<'a> {
    source: &'a Source<'a>,
    text: String,
    elements: Vec<String>,
}

impl Source<'_> {
    /// The text with what has changed from `base` to `theirs`, which are HTML. Where it differs from `base` itself, both
    /// sides are marked as git does. `None` if Markdown cannot say what Moodle holds.
    pub fn with_edits(&self, base: &str, theirs: &str) -> Option<Merged> {
        let theirs = if self.dialect.is_some() { without_html_comments(theirs) } else { theirs.into() };
        let (base, ours, theirs) = (elements(base), elements(&(self.render)(self.text)), elements(&theirs));
        let sides = [&base, &ours, &theirs].map(|elements| paragraphs(elements));
        let mut runs = three_way::changed_runs(&sides[0], &sides[1], &sides[2]);
        runs.retain(|(own, other, [_, is_changed_in_moodle])| {
            *is_changed_in_moodle
                && three_way::keys(&sides[1][own.clone()]) != three_way::keys(&sides[2][other.clone()])
        });
        let (mut draft, mut overlaps) =
            (Draft { source: self, text: self.text.into(), elements: ours.clone() }, Vec::new());
        // From the end, so that the earlier ones keep their numbers.
        for (own, other, [is_changed_here, _]) in runs.into_iter().rev() {
            if is_changed_here {
                overlaps.push(draft.set_aside(own, &theirs[other], overlaps.len())?);
            } else {
                draft.replace(own, &theirs[other])?;
            }
        }
        let marked = |text: String, (number, sides): (usize, &String)| text.replace(&stand_in(number), sides);
        Some(Merged { text: overlaps.iter().enumerate().fold(draft.text, marked), overlaps: overlaps.len() })
    }

    /// Each block as Markdown if that shows the same, and else as it is.
    fn written(&self, elements: &[String]) -> String {
        let one = |element: &String| {
            let is_same = |text: &String| keeps(&(self.render)(text), element) && !element.contains("<!--");
            convert::ways_to_write(element)
                .into_iter()
                .map(self.retype)
                .find(is_same)
                .unwrap_or(element.clone())
        };
        elements.iter().map(|element| one(element).trim_end().to_owned()).collect::<Vec<_>>().join("\n\n")
    }
}

fn stand_in(number: usize) -> String {
    format!("{MARK}overlap{number}{MARK}")
}

impl Draft<'_> {
    /// Each block of the text, with the elements that it renders to. Those that are left over are the footnotes.
    fn blocks(&self) -> Option<Vec<(Range<usize>, Range<usize>)>> {
        let line_start = |at: usize| self.text[..at].rfind('\n').map_or(0, |end| end + 1);
        let mut blocks = convert::blocks(&self.text);
        blocks
            .iter_mut()
            .for_each(|block| *block = line_start(block.start)..self.text[..block.end].trim_end().len());
        let (mut marked, mut done) = (String::new(), 0);
        for (number, start) in blocks.iter().map(|block| block.start).chain([self.text.len()]).enumerate() {
            marked += &format!("{}\n\n{MARK}{number}\n\n", self.text.get(done..start)?);
            done = start;
        }
        let (mut starts, mut count) = (Vec::<(usize, usize)>::new(), 0);
        for element in elements(&(self.source.render)(&marked)) {
            match element
                .strip_prefix(&format!("<p>{MARK}"))
                .and_then(|rest| rest.strip_suffix("</p>")?.parse().ok())
            {
                Some(number) => starts.push((number, count)),
                None => count += 1,
            }
        }
        // A mark that is missing stands in an element that several blocks make.
        let block = |two: &[(usize, usize)]| {
            Some((blocks.get(two[0].0)?.start..blocks.get(two[1].0 - 1)?.end, two[0].1..two[1].1))
        };
        starts.windows(2).map(block).collect::<Option<_>>().filter(|_| count == self.elements.len())
    }

    fn private(&self, range: &Range<usize>) -> Vec<Range<usize>> {
        let all = convert::private_ranges(&self.text, self.source.dialect).into_iter();
        let inside = all.filter(|own| range.contains(&own.start));
        inside.map(|own| own.start - range.start..own.end.min(range.end) - range.start).collect()
    }

    /// Takes `text` if it renders to the elements with `new` in place of `old`, and keeps all that is private so.
    fn accept(&mut self, text: String, old: &Range<usize>, new: &[String]) -> Option<()> {
        let (now, dialect) = (elements(&(self.source.render)(&text)), self.source.dialect);
        let wanted: Vec<_> =
            self.elements[..old.start].iter().chain(new).chain(&self.elements[old.end..]).collect();
        let is_same = |(now, wanted): (&String, &&String)| now == *wanted || keeps(now, wanted);
        let private = convert::private_parts(&text, dialect);
        let is_kept = |part: &&str| private.iter().any(|own| own.contains(part));
        let is_right = now.len() == wanted.len()
            && now.iter().zip(&wanted).all(is_same)
            && convert::private_parts(&self.text, dialect).iter().all(is_kept)
            && !convert::has_doubts(&text, dialect);
        is_right.then(|| (self.text, self.elements) = (text, now))
    }

    fn replace(&mut self, old: Range<usize>, new: &[String]) -> Option<()> {
        let pairs = old.clone().flat_map(|own| (0..new.len()).map(move |other| (own, other)));
        let scored = pairs.map(|(own, other)| (own, other, likeness(&self.elements[own], &new[other])));
        let is_one = old.len() == 1 && new.len() == 1;
        match scored.filter(|(.., score)| *score > 0.4 || is_one).max_by(|a, b| a.2.total_cmp(&b.2)) {
            Some((own, other, _)) if is_one => {
                self.reword(own, &new[other]).or_else(|| self.rewrite(old, new))
            }
            Some((own, other, _)) => {
                let before = (self.text.clone(), self.elements.clone());
                let parts = [
                    (own + 1..old.end, &new[other + 1..]),
                    (own..own + 1, &new[other..=other]),
                    (old.start..own, &new[..other]),
                ];
                parts.into_iter().try_for_each(|(old, new)| self.replace(old, new)).or_else(|| {
                    (self.text, self.elements) = before;
                    self.rewrite(old, new)
                })
            }
            None if old.is_empty() && new.is_empty() => Some(()),
            None => self.rewrite(old, new),
        }
    }

    /// Changes only the words that differ.
    fn reword(&mut self, old: usize, new: &String) -> Option<()> {
        let blocks = self.blocks()?;
        let own = blocks.iter().find(|(_, elements)| elements.contains(&old)).map(|(range, _)| range.clone());
        let range = own.clone().unwrap_or(0..self.text.len());
        let mut private = self.private(&range);
        // Footnotes are in what renders to nothing in its place.
        let shown = blocks.iter().filter(|(_, elements)| own.is_none() && !elements.is_empty());
        private.extend(shown.map(|(range, _)| range.clone()));
        let [before, after] =
            [&self.elements[old], new].map(|element| convert::ways_to_write(element).into_iter().next());
        let [before, after] = [before?, after?].map(self.source.retype);
        let mut candidates = transfer::candidates(&self.text[range.clone()], &private, &before, &after);
        // Moodle has kept the heading's id, which its words no longer give.
        let id = new
            .strip_prefix("<h")
            .and_then(|tag| tag.split('>').next()?.split_once(" id=\"")?.1.split('"').next());
        candidates.extend(id.zip(candidates.first()).map(|(id, heading)| format!("{heading} {{#{id}}}")));
        let (start, end) = (self.text[..range.start].to_owned(), self.text[range.end..].to_owned());
        let (old, new) = (old..old + 1, std::slice::from_ref(new));
        candidates.into_iter().find_map(|block| self.accept([&*start, &block, &end].concat(), &old, new))
    }

    /// The text with `written` in place of the blocks that make the elements `old`, those blocks, and all that they make.
    /// What is private in them stays if it is `to_keep`.
    fn spliced(
        &self,
        old: &Range<usize>,
        written: impl Fn(Range<usize>) -> String,
        to_keep: bool,
    ) -> Option<(String, String)> {
        let blocks = self.blocks()?;
        let touches = |elements: &Range<usize>| elements.start < old.end && old.start < elements.end;
        let own: Vec<_> =
            blocks.iter().filter(|(_, elements)| touches(elements) && !elements.is_empty()).collect();
        let Some(((_, first), (_, last))) = own.first().zip(own.last()) else {
            // What is private after a block belongs to that, so what is new comes before the next one.
            let next =
                blocks.iter().find(|(_, elements)| elements.start >= old.start && !elements.is_empty());
            let (before, after) = self.text.split_at(next.map_or(self.text.len(), |(range, _)| range.start));
            let gap =
                if before.trim().is_empty() { before.into() } else { format!("{}\n\n", before.trim_end()) };
            let end = if after.is_empty() { "\n" } else { "\n\n" };
            return old
                .is_empty()
                .then(|| (format!("{gap}{}{end}{after}", written(old.clone())), String::new()));
        };
        let (mut text, mut new) = (self.text.clone(), Some(written(first.start..last.end)));
        for (index, (range, _)) in own.iter().enumerate().rev() {
            let private = self.private(range).into_iter().filter(|_| to_keep).map(|own| {
                convert::standing_alone(self.text[range.clone()][own].trim(), self.source.dialect)
            });
            let mut parts: Vec<_> = new.take_if(|_| index == 0).into_iter().chain(private).collect();
            parts.retain(|part| !part.is_empty());
            let gap = text[range.end..].len() - text[range.end..].trim_start_matches('\n').len();
            text.replace_range(
                range.start..range.end + if parts.is_empty() { gap } else { 0 },
                &parts.join("\n\n"),
            );
        }
        let typed: Vec<_> = own.iter().map(|(range, _)| &self.text[range.clone()]).collect();
        Some((text.trim_end().to_owned() + "\n", typed.join("\n\n")))
    }

    /// The elements `all`, with `new` in place of those of them that are `old`.
    fn around(&self, all: Range<usize>, old: &Range<usize>, new: &[String]) -> Vec<String> {
        [
            &self.elements[all.start..old.start.max(all.start)],
            new,
            &self.elements[old.end.min(all.end)..all.end],
        ]
        .concat()
    }

    fn rewrite(&mut self, old: Range<usize>, new: &[String]) -> Option<()> {
        let (text, _) = self.spliced(&old, |all| self.source.written(&self.around(all, &old, new)), true)?;
        self.accept(text, &old, new)
    }

    /// Puts a stand-in where both sides differ, and gives the two between their markers.
    fn set_aside(&mut self, old: Range<usize>, new: &[String], number: usize) -> Option<String> {
        let theirs = std::cell::RefCell::new(String::new());
        let written = |all| {
            theirs.replace(self.source.written(&self.around(all, &old, new)));
            stand_in(number)
        };
        let (text, ours) = self.spliced(&old, written, false)?;
        (self.elements, self.text) = (elements(&(self.source.render)(&text)), text);
        let lines = |text: &str| text.lines().flat_map(|line| [line, "\n"]).collect::<String>();
        Some(format!("<<<<<<< here\n{}=======\n{}>>>>>>> Moodle", lines(&ours), lines(&theirs.into_inner())))
    }
}

/// The share of their words and tags that two elements have in common.
fn likeness(ours: &str, theirs: &str) -> f32 {
    let [ours, theirs] = [ours, theirs].map(|html| {
        html.split(|c: char| !c.is_alphanumeric())
            .filter(|word| word.len() > 1)
            .collect::<std::collections::HashSet<_>>()
    });
    ours.intersection(&theirs).count() as f32 / ours.union(&theirs).count().max(1) as f32
}

#[cfg(test)]
mod tests {
    use mdl_core::canonical_html::samples::{self, Spelling};
    use proptest::prelude::*;

    use super::*;

    fn render(text: &str) -> String {
        convert::rendered(text, Some(&Dialect::default()), "", &mut |_| None)
    }

    fn merged(base: &str, ours: &str, theirs: &str) -> Option<String> {
        let source =
            Source { text: ours, dialect: Some(&Dialect::default()), render: &render, retype: &|text| text };
        source.with_edits(&render(base), theirs).map(|merged| merged.text)
    }

    const TYPED: &str = "## Means\n\nThe mean $\\bar x_i$ is __small__[^n], see [the\nbook][b]. %% check %%\n\n\
        ::: teacher\nAsk why.\n:::\n\n::: tip\nRound late, and write $a_1$.\n:::\n\n> [!note]\n> * first\n> * second\n\n\
        | a | b |\n|--|--|\n| one | two |\n\n```python\nvalue = 1\n```\n\nLast words.\n\n[^n]: A *short* remark.\n\n[b]: https://a.test\n";

    #[test]
    fn only_what_the_colleague_changed_changes() {
        let edits = [
            ("The mean", "The average", "The mean", "The average"),
            ("small", "tiny", "small", "tiny"),
            ("x_i", "x_j", "x_i", "x_j"),
            ("Round late", "Round <em>very</em> late", "Round late", "Round *very* late"),
            ("second", "second one", "second", "second one"),
            (">two<", ">three<", "two", "three"),
            ("value", "my_value", "value", "my_value"),
            ("remark", "note", "remark", "note"),
            ("Means", "Averages", "Means", "Averages {#means}"),
            (
                "<p>Last words.</p>",
                "<p>New \\(y_1\\).</p><p>Last words.</p>",
                "Last words.",
                "New \\(y_1\\).\n\nLast words.",
            ),
            ("<p>Last words.</p>", "", "Last words.\n\n", ""),
        ];
        for (old, new, typed, retyped) in edits {
            let theirs = render(TYPED).replacen(old, new, 1);
            assert_eq!(merged(TYPED, TYPED, &theirs), Some(TYPED.replacen(typed, retyped, 1)), "{new}");
        }
    }

    #[test]
    fn private_parts_stay_where_they_are_and_are_no_overlap() {
        let base = "One. %% note %%\n\n::: teacher\nKey\n:::\n\nTwo.\n\nThree.\n";
        let (ours, theirs) = (base.replace("Three", "Drei"), render(base).replace("One", "Eins"));
        assert_eq!(merged(base, &ours, &theirs), Some(ours.replace("One", "Eins")));
        let theirs = render(base).replace("Three", "Tres");
        assert_eq!(
            merged(base, &ours, &theirs),
            Some(base.replace("Three.", "<<<<<<< here\nDrei.\n=======\nTres.\n>>>>>>> Moodle"))
        );
        let theirs = render(base).replacen("One.", "", 1).replace("<p> </p>", "").replace("<p></p>", "");
        assert_eq!(merged(base, base, &theirs), Some(base.replace("One. ", "")));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 300, ..samples::seeded() })]

        #[test]
        fn the_result_shows_what_moodle_does(document in samples::document(), edit: prop::sample::Index) {
            let Some(typed) = convert::to_markdown(&document.html(Spelling::Plain), None) else { return Ok(()) };
            let typed = typed + "\n%% private %%\n";
            for html in [document.edited(edit), document.slightly_edited(edit)].map(|edited| edited.html(Spelling::Plain)) {
                if let Some(text) = merged(&typed, &typed, &html) {
                    prop_assert_eq!(samples::shown(&render(&text)), samples::shown(&without_html_comments(&html)), "{}", text);
                    prop_assert!(text.contains("%% private %%"));
                }
            }
        }
    }
}
