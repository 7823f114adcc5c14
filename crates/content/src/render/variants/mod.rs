//! Writes a question with a `vary` block out once for each of its variants, before the questions are read.

mod blocks;
mod spelling;

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use blocks::Varying;
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::{self, Read};
use mdl_base::names::PLUGINFILE;
use mdl_core::question::{Problem, Question, key};

use super::Content;
use super::links::Linker;
use super::typst::{self, Compiled, Job, Outputs, Shown, VALUES};

/// For one variant. The preview shows no other edit for that long.
const SECONDS: u64 = 5;
const KEPT_RESULTS: usize = 1000;

/// A text of questions with every variant in it.
#[derive(Default)]
pub struct Expanded {
    pub text: String,
    /// For each piece of `text`, where it starts there and in the source, and whether it is copied from that.
    pieces: Vec<(usize, usize, bool)>,
    copies: Vec<Copy>,
    pub problems: Vec<Problem>,
}

/// One variant in [`Expanded::text`].
struct Copy {
    range: Range<usize>,
    title: String,
    /// From 1. `None` for the only one.
    number: Option<usize>,
    /// What it shows, for messages.
    values: String,
}

impl Expanded {
    pub fn of(
        path: &Path,
        source: &str,
        is_lesson: bool,
        place: &dyn Fn(usize) -> Place,
        linker: &mut Linker<'_, '_>,
    ) -> Self {
        let (mut expanded, mut done) = (Self::default(), 0);
        for question in blocks::find(source, is_lesson, &mut expanded.problems) {
            linker.context.trace.varies = true;
            expanded.copy(source, done..question.range.start);
            done = question.range.end;
            let compiled = run(path, source, &question, linker);
            let located = |problem: &Diagnostic| {
                let own = problem.place.as_ref().filter(|own| *own.path == *path);
                match own.map(|own| question.offset_of_line(source, own.line)) {
                    None if problem.place.is_some() => problem.clone(),
                    at => problem.clone().at(place(at.unwrap_or(question.block.start))),
                }
            };
            linker.context.problems.extend(compiled.diagnostics.iter().map(located));
            expanded.problems.extend(half_a_slot(source, &question));
            expanded.add(source, &question, &compiled, linker);
        }
        expanded.copy(source, done..source.len());
        expanded
    }

    fn copy(&mut self, source: &str, range: Range<usize>) {
        self.pieces.push((self.text.len(), range.start, true));
        self.text += &source[range];
    }

    fn add(&mut self, source: &str, question: &Varying, compiled: &Compiled, linker: &mut Linker<'_, '_>) {
        let (comma, mut texts) = (linker.context.comma, HashSet::new());
        for (index, variant) in compiled.variants.iter().enumerate() {
            let (start, mut done, mut values) = (self.text.len(), question.range.start, Vec::new());
            let copy = |this: &mut Self, range: Range<usize>| {
                if range.start <= question.block.start && question.block.end <= range.end {
                    this.copy(source, range.start..question.block.start);
                    this.text.push('\n');
                    this.copy(source, question.block.end..range.end);
                } else {
                    this.copy(source, range);
                }
            };
            for (slot, value) in question.slots.iter().zip(&variant.values) {
                copy(self, done..slot.range.start);
                done = slot.range.end;
                let spelled = match value {
                    Shown::Figure(_) if !self.text.ends_with(['(', '"']) => {
                        let hint = "show it as `![What it shows](@{…})`; words go in quotes";
                        self.problems.extend((index == 0).then(|| {
                            Problem::new(slot.range.start, "this is content, which becomes a picture", hint)
                        }));
                        "picture".into()
                    }
                    Shown::Number(number)
                        if is_noise(number) && !source[question.range.clone()].contains("e-") =>
                    {
                        let message =
                            format!("`{number}` may be what rounding has left of 0 (variant {})", index + 1);
                        if self.problems.iter().all(|own| own.offset != slot.range.start) {
                            self.problems.push(Problem::new(
                                slot.range.start,
                                message,
                                "put it into `round` or `significant`",
                            ));
                        }
                        number.clone()
                    }
                    Shown::Figure(svg) => {
                        let name = format!("figure-{:08x}.svg", stable_hash(svg));
                        PLUGINFILE.to_owned()
                            + &linker.files.refer(&name, Content::Bytes(svg.as_bytes().into()))
                    }
                    _ => spelling::spell(value, &mut self.text, &source[done..], slot.setting, comma),
                };
                let named = format!("{} = {spelled}", source[slot.expression()].trim());
                if named.len() < 60 && !values.contains(&named) {
                    values.push(named);
                }
                self.pieces.push((self.text.len(), slot.range.start, false));
                self.text += &spelled;
            }
            copy(self, done..question.range.end);
            self.text += "\n\n";
            texts.insert(self.text[start..].to_owned());
            let (number, values) = (question.count.map(|_| index + 1), values.join(", "));
            self.copies.push(Copy {
                range: start..self.text.len(),
                title: question.title.clone(),
                number,
                values,
            });
        }
        if texts.len() < compiled.variants.len() {
            let message =
                format!("only {} of its {} variants read differently", texts.len(), compiled.variants.len());
            let hint = "show what is drawn with `@{…}`, or lower `variants`";
            self.problems.push(Problem::warning(question.block.start, message, hint));
        }
    }

    /// The offset in the source of one in [`Self::text`].
    pub fn original(&self, offset: usize) -> usize {
        let before = &self.pieces[..self.pieces.partition_point(|piece| piece.0 <= offset)];
        before
            .last()
            .map_or(offset, |&(start, from, is_copy)| from + if is_copy { offset - start } else { 0 })
    }

    fn copy_at(&self, offset: usize) -> Option<&Copy> {
        self.copies
            .get(self.copies.partition_point(|copy| copy.range.end <= offset))
            .filter(|copy| copy.range.contains(&offset))
    }

    /// Makes the variants of each question a group, of which Moodle draws one.
    pub fn group(&self, questions: &mut [Question], problems: &mut Vec<Problem>) {
        let (mut first, mut keys) = (String::new(), HashMap::new());
        for question in questions {
            if let Some(Copy { title, number: Some(number), .. }) = self.copy_at(question.xml.offset) {
                question.make_variant(title, *number);
                let (own, key) = (key::type_in_words(question), key::in_words(question));
                let is_typed = matches!(question.kind(), "numerical" | "shortanswer" | "truefalse");
                let earlier =
                    keys.entry((title, question.text().to_owned())).or_insert((*number, key.clone()));
                if *number == 1 {
                    first = own.into();
                } else if is_typed && own == first && earlier.1 != key {
                    let message = format!("it reads as variant {} does, and has another answer", earlier.0);
                    problems.push(Problem::new(question.xml.offset, message, "show each value with `@{…}`"));
                } else if own != first {
                    let message = format!("its first variant is read as {first}, and this one as {own}");
                    problems.push(Problem::new(
                        question.xml.offset,
                        message,
                        "add `type=short` or `type=multiple` to its title, or `require` that all are alike",
                    ));
                }
            }
        }
    }

    /// `problems` at their places in the source. What several variants have in one place is told of the first.
    pub fn in_source(&self, problems: Vec<Problem>) -> Vec<Problem> {
        let mut seen = HashSet::new();
        let one = |problem: Problem| {
            let (copy, offset) = (self.copy_at(problem.offset), self.original(problem.offset));
            let Some(Copy { number, values, .. }) = copy else { return Some(problem.at(offset)) };
            let message = format!("{} (variant {}, with {values})", problem.message, number.unwrap_or(1));
            seen.insert((offset, problem.is_error())).then(|| Problem { message, ..problem }.at(offset))
        };
        problems.into_iter().filter_map(one).chain(self.problems.iter().cloned()).collect()
    }
}

/// A name of the block after a `@` alone, or in braces alone.
fn half_a_slot(source: &str, question: &Varying) -> Option<Problem> {
    let lets = mdl_base::pattern!(r"\blet +([^=\n]+)=").captures_iter(&source[question.code.clone()]);
    let names: HashSet<_> =
        lets.flat_map(|own| own.extract::<1>().1[0].split([' ', ',', '(', ')'])).collect();
    let after = &source[question.block.end..question.range.end];
    let halves = mdl_base::pattern!(
        r"(?:^|[\s$(])(?:@\(?([a-zA-Z_]\w*)|\{([a-zA-Z_]\w*)\}[ .,?]|@?\{\{@?([a-zA-Z_]\w*)\}\})"
    );
    let stray = mdl_base::pattern!(r"(?m)^let +[^=\n]+=").find(after);
    let named = mdl_base::pattern!(r"(?m)^= \{?([\w-]+)\}?\s*$")
        .captures_iter(after)
        .find(|own| names.contains(&own[1]));
    if let Some(found) = stray {
        let at = question.block.end + found.start();
        return Some(Problem::new(at, "students would see this line", "move it into the `vary` block"));
    } else if let Some(answer) = named {
        let hint = format!("write `@{{{}}}`, or put it in backticks if it is to be typed so", &answer[1]);
        let at = question.block.end + answer.get_match().start();
        return Some(Problem::new(at, "this is the name of a value, and not the value", hint));
    } else if let Some(at) = after.find("@{{") {
        let hint = "write a gap as `{{@{name}}}`";
        return Some(Problem::new(question.block.end + at, "this shows its value, and is no gap", hint));
    } else if source[question.range.start..question.block.start].contains("(variants") {
        return Some(Problem::new(
            question.range.start,
            "an option stands in braces",
            "write `{variants=3}`",
        ));
    }
    let is_value = |name: regex::Match<'_>| names.contains(name.as_str());
    let half = halves.captures_iter(after).find(|own| own.iter().skip(1).flatten().any(is_value))?;
    let at = question.block.end + half.get_match().start() + 1;
    Some(Problem::warning(
        at,
        "this may be meant as a value, and is not its value as it stands",
        "write `@{name}`, or in a gap `{{@{name}}}`",
    ))
}

/// Whether it is tiny and has all its digits.
fn is_noise(number: &str) -> bool {
    number.len() > "1.2345678e-13".len()
        && number.parse::<f64>().is_ok_and(|own| (1e-18..1e-12).contains(&own.abs()))
}

fn stable_hash(text: &str) -> u32 {
    use sha1::Digest;
    sha1::Sha1::digest(text).iter().take(4).fold(0, |all, byte| all << 8 | u32::from(*byte))
}

/// Gives a cell that is a number as one. As strings, `"9" + "10"` would be `"910"`.
const CSV: &str = r#"let csv(..all) = { let cell(text) = if text.trim().match(regex("^-?(0|[1-9][0-9]{0,14})([.][0-9]+([eE][-+]?[0-9]+)?)?$")) == none { text } else if "." in text { float(text.trim()) } else { int(text.trim()) }; std.csv(..all).map(row => if type(row) == array { row.map(cell) } else { row.pairs().map(((key, text)) => (key, cell(text))).to-dict() }) }"#;

/// A result is kept until the block, one of its expressions, or a file that it has read changes.
fn run(path: &Path, source: &str, question: &Varying, linker: &mut Linker<'_, '_>) -> Arc<Compiled> {
    type Results = HashMap<u64, (Arc<Compiled>, Vec<Read>)>;
    static RESULTS: LazyLock<Mutex<Results>> = LazyLock::new(Mutex::default);
    let expressions = question.slots.iter().map(|slot| format!("({}),\n", &source[slot.expression()]));
    let script = format!(
        "#let {VALUES} = {{ {CSV};\n{}\n(\n{})}}\n#for value in {VALUES} {{ if type(value) == content {{ page(width: auto, height: auto, margin: 4pt, value) }} }}",
        &source[question.code.clone()],
        expressions.collect::<String>()
    );
    let (key, settings) = (disk::hash(&(path, &script, question.count)), linker.context.settings);
    let mut results = RESULTS.lock().unwrap_or_else(PoisonError::into_inner);
    if results.len() > KEPT_RESULTS {
        results.clear();
    }
    if results.get_mut(&key).is_some_and(|(_, reads)| reads.iter_mut().any(Read::is_outdated)) {
        results.remove(&key);
    }
    let (compiled, reads) = results.entry(key).or_insert_with(|| {
        let mut job = Job::new(settings, path, Outputs::default());
        (job.roots, job.variants) = (vec![settings.root.clone()], question.count.unwrap_or(1));
        job.limits.seconds = job.limits.seconds.min(SECONDS);
        job.give(path.into(), script.as_bytes());
        let (mut compiled, reads) = typst::run(&job);
        for stopped in compiled.diagnostics.iter_mut().filter(|own| own.message.contains("time limit")) {
            stopped.hint = Some("look for a loop that does not end".into());
        }
        (Arc::new(compiled), reads)
    });
    linker.context.loader.reads.extend(reads.iter().cloned());
    compiled.clone()
}
