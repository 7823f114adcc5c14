//! Notices when an edit moves words from where students cannot read to where they can.

use std::hash::{Hash, Hasher};
use std::path::PathBuf;

use mdl_base::pattern;
use mdl_content::render::Trace;
use mdl_core::question::{Question, cloze};
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

/// A private line is followed in runs of so many words. A shorter one may well be typed again by chance.
const WORDS: usize = 4;

#[derive(Debug, Clone, Default)]
pub struct Revealed {
    /// Each run of words that has been private, by its hash.
    runs: FxHashMap<u64, Run>,
    /// The private files that the module attaches or shows.
    pub files: Vec<PathBuf>,
}

#[derive(Debug, Clone, Copy)]
struct Run {
    words: usize,
    /// How often the public text has it now, and had it when it was private.
    now: usize,
    before: usize,
    is_private: bool,
}

impl Revealed {
    pub(super) fn of(trace: Trace, previous: Option<&Self>) -> Self {
        let mut runs = previous.map(|previous| previous.runs.clone()).unwrap_or_default();
        // After an error nothing may have been read, which says nothing of what is private.
        if trace.public.is_empty() {
            return Self { runs, files: trace.private_files };
        }
        runs.retain(|_, run| run.words >= WORDS || run.is_private || run.now > run.before);
        runs.values_mut().for_each(|run| (run.now, run.is_private) = (0, false));
        let shown = trace.public.iter().filter(|_| !trace.excerpted.is_empty()).flat_map(|text| text.lines());
        let shown: FxHashSet<_> = shown.map(str::trim).collect();
        let unshown =
            trace.excerpted.iter().flat_map(|text| text.lines()).filter(|line| !shown.contains(line.trim()));
        let private = trace.private.iter().flat_map(|text| text.lines()).chain(unshown);
        for line in private.map(words).filter(|line| !line.is_empty()) {
            // One corrected word would leave no long run of a short line.
            let pairs = line.windows(2).filter(|_| line.len() < 2 * WORDS);
            for run in line.windows(line.len().min(WORDS)).chain(pairs) {
                let new = Run { words: run.len(), now: 0, before: usize::MAX, is_private: true };
                runs.entry(hash(run)).or_insert(new).is_private = true;
            }
        }
        for public in
            trace.public.iter().filter(|_| !runs.is_empty()).map(|text| words(text)).collect::<Vec<_>>()
        {
            for window in (1..=WORDS).flat_map(|length| public.windows(length)) {
                runs.entry(hash(window)).and_modify(|run| run.now += 1);
            }
        }
        for run in runs.values_mut() {
            let is_chance = run.words < WORDS && run.is_private;
            run.before = if is_chance { run.now } else { run.before.min(run.now) };
        }
        Self { runs, files: trace.private_files }
    }

    /// The same within questions, whose feedback and answers to type are private.
    pub(super) fn of_questions(questions: &[Question], previous: Option<&Self>) -> Self {
        let mut trace = Trace::default();
        let plain = |html: &str| pattern!("<[^>]*>").replace_all(html, " ").into_owned();
        for question in questions {
            let is_typed = matches!(question.kind(), "shortanswer" | "numerical");
            trace
                .public
                .push(plain(&pattern!(r"\{[0-9]*:[A-Z_]+:[^}]*\}").replace_all(question.text(), " ")));
            trace.private.push(plain(question.xml.text_of("generalfeedback")));
            let gaps = cloze::gaps(question.text());
            let typed = gaps.iter().filter(|gap| gap.question.kind() != "multichoice");
            trace
                .private
                .extend(typed.flat_map(|gap| gap.question.answers()).map(|own| plain(own.content())));
            for answer in question.answers() {
                trace.private.push(plain(answer.text_of("feedback")));
                if is_typed { &mut trace.private } else { &mut trace.public }.push(plain(answer.content()));
            }
        }
        Self::of(trace, previous)
    }

    /// How many of its private runs of words the public text has too.
    pub fn repeated(&self) -> usize {
        self.runs.values().filter(|run| run.is_private && run.words >= WORDS && run.now > 0).count()
    }

    /// A number for each run of words that has been private and is public now.
    pub fn words(&self) -> impl Iterator<Item = u64> {
        self.runs.iter().filter(|(_, run)| run.now > run.before).map(|(hash, _)| *hash)
    }
}

fn words(text: &str) -> Vec<u64> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(hash).collect()
}

fn hash<T: Hash + ?Sized>(value: &T) -> u64 {
    let mut hasher = FxHasher::default();
    value.hash(&mut hasher);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use mdl_content::render::markdown::questions;

    use super::*;

    #[test]
    fn a_key_or_feedback_that_loses_its_mark_is_revealed() {
        let reveals = |before: &str, after: &str| {
            let read = |text: &str| {
                questions::read(&format!("## T {text}"), false, None, &mut |own, _| own.into()).0
            };
            let before = Revealed::of_questions(&read(before), None);
            Revealed::of_questions(&read(after), Some(&before)).words().next().is_some()
        };
        let essay = "{type=essay}\nWhy?\n\n> Full marks need both causes";
        assert!(reveals(essay, &essay.replace("> ", "")));
        assert!(reveals("\nWhich?\n\n= ARP\n= arp", "\nWhich?\n\nARP\n= arp"));
        assert!(reveals("\nPeru {{Lima}}, Chile {{Santiago}}", "\nPeru Lima, Chile {{Santiago}}"));
        assert!(!reveals(essay, &essay.replace("Why?", "Why is that?")));
        assert!(!reveals("\nIs 4 more than 3?\n\n= 4", "\nWhich is more, 4 or 3?\n\n= 4"));
    }
}
