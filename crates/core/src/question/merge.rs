//! Compares two lists of questions three ways, question by question, and says which list Moodle is to get.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::change::{asks_the_same, changes_marking, moves_answers, moves_choices};
use super::same::carries;
use super::{Element, Question, Questions, fraction, key};

/// From this share of common words on, a question under another title is the same question.
const ALIKE: f64 = 0.5;

/// A question as both sides last agreed on it: its fingerprint here, that in Moodle, and its place. A stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Agreed(String, String, String);

#[derive(Debug, Clone, Default)]
pub struct Merge {
    /// What Moodle is to hold. One with no id is new.
    pub result: Vec<Question>,
    /// Whether that is not what it holds.
    pub has_news: bool,
    /// What somebody has changed in Moodle, and is left so.
    pub disputes: Vec<String>,
    /// What cannot be sent, even by force, since students have started.
    pub obstacles: Vec<String>,
    /// For each question that is sent with another type or key, what Moodle has and what it gets.
    pub new_keys: Vec<String>,
    /// The names of those that ask what they did, with each choice in its place. Only they can be regraded safely.
    pub regradable: Vec<String>,
    attempts: Option<usize>,
}

/// One side's questions, each with its fingerprint and the index of its entry in the base.
struct Side<'a> {
    list: &'a [Question],
    prints: Vec<String>,
    entries: Vec<Option<usize>>,
}

impl<'a> Side<'a> {
    fn new(list: &'a [Question], base: &[Agreed], print: fn(&Agreed) -> &String) -> Self {
        let prints: Vec<_> = list.iter().map(Question::fingerprint).collect();
        let mut known = HashMap::<_, Vec<_>>::new();
        base.iter()
            .enumerate()
            .rev()
            .for_each(|(index, entry)| known.entry(print(entry)).or_default().push(index));
        Self { entries: prints.iter().map(|print| known.get_mut(print)?.pop()).collect(), prints, list }
    }
}

struct Pairing<'a> {
    ours: Side<'a>,
    theirs: Side<'a>,
    /// For each of ours, the index of the same question in Moodle.
    partners: Vec<Option<usize>>,
}

impl<'a> Pairing<'a> {
    fn new(wanted: &'a Questions, base: &[Agreed], found: &'a Questions) -> Self {
        let (ours, theirs) =
            (Side::new(&wanted.list, base, |entry| &entry.0), Side::new(&found.list, base, |entry| &entry.1));
        let (mut partners, mut taken) = (vec![None; ours.list.len()], vec![false; theirs.list.len()]);
        let mut pair = |fits: &dyn Fn(usize, usize) -> f64| {
            for (own, partner) in partners.iter_mut().enumerate().filter(|(_, partner)| partner.is_none()) {
                let scores = (0..taken.len())
                    .rev()
                    .filter(|&other| !taken[other])
                    .map(|other| (other, fits(own, other)));
                *partner = scores
                    .filter(|(_, score)| *score >= ALIKE)
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .map(|(other, _)| other);
                partner.iter().for_each(|&other| taken[other] = true);
            }
        };
        let [names, words] = [Question::name, |question: &Question| question.text().into()].map(
            |part: fn(&Question) -> String| {
                [ours.list, theirs.list].map(|list| list.iter().map(part).collect::<Vec<_>>())
            },
        );
        let has_same_name = |own: usize, other: usize| names[0][own] == names[1][other];
        let answers = [ours.list, theirs.list].map(|list| list.iter().map(all_words).collect::<Vec<_>>());
        let likeness = |own: usize, other: usize| {
            let common = answers[0][own].intersection(&answers[1][other]).count();
            common as f64 / (answers[0][own].len() + answers[1][other].len() - common).max(1) as f64
        };
        pair(&|own, other| {
            f64::from(ours.entries[own].is_some() && ours.entries[own] == theirs.entries[other])
        });
        pair(&|own, other| {
            f64::from(has_same_name(own, other) && carries(&ours.list[own], &theirs.list[other]))
        });
        // A variant goes by its number, whatever it has drawn.
        pair(&|own, other| f64::from(has_same_name(own, other) && ours.list[own].variant().is_some()));
        // Renumbering gives a question the title of another, so the text comes before the title.
        pair(&|own, other| {
            f64::from(words[0][own] == words[1][other])
                * (ALIKE + likeness(own, other))
                * f64::from(
                    !words[0][own].is_empty() && (has_same_name(own, other) || likeness(own, other) >= ALIKE),
                )
        });
        pair(&|own, other| f64::from(has_same_name(own, other)) * (ALIKE + likeness(own, other)));
        pair(&|own, other| {
            f64::from(ours.list[own].kind() == theirs.list[other].kind()) * likeness(own, other)
        });
        Self { ours, theirs, partners }
    }

    /// The variants in Moodle whose title the files lack, each with that title, if the files have variants that Moodle lacks.
    /// They share a slot, so they get a new title all together or not at all.
    fn retitled_variants(&self) -> impl Iterator<Item = (usize, &'a str)> {
        let [ours, theirs] = [self.ours.list, self.theirs.list]
            .map(|list| list.iter().filter_map(|own| Some(own.variant()?.0)).collect::<HashSet<_>>());
        let variants =
            self.theirs.list.iter().enumerate().filter_map(|(at, own)| Some((at, own.variant()?.0)));
        let has_new = !ours.is_subset(&theirs);
        variants.filter(move |(_, title)| has_new && !ours.contains(title))
    }

    /// The entries of the base that neither side has as they were, and that no question which both have edited stands for.
    fn lost(&self, base: &[Agreed]) -> Vec<usize> {
        let Self { ours, theirs, partners } = self;
        let kept: HashSet<_> = ours.entries.iter().chain(&theirs.entries).flatten().collect();
        let is_edited = |&(own, other): &(usize, &Option<usize>)| {
            ours.entries[own].is_none() && other.is_some_and(|other| theirs.entries[other].is_none())
        };
        let lost = Vec::from_iter((0..base.len()).filter(|entry| !kept.contains(entry)));
        if lost.len() > partners.iter().enumerate().filter(is_edited).count() { lost } else { Vec::new() }
    }

    /// Whether one of ours, which is new or edited, stands where one of the `lost` entries did.
    fn may_be_lost(&self, own: usize, lost: &[usize]) -> bool {
        let (before, after) = self.ours.entries.split_at(own);
        let (previous, next) = (before.iter().flatten().next_back(), after.iter().flatten().next());
        lost.iter().any(|entry| previous < Some(entry) && next.is_none_or(|next| entry < next))
    }

    fn is_in_step(&self, own: usize, other: usize) -> bool {
        match (self.ours.entries[own], self.theirs.entries[other]) {
            (Some(here), Some(there)) if here == there => true,
            // An edit here is sent even if `carries` cannot see it.
            (None, Some(_)) => false,
            _ => carries(&self.ours.list[own], &self.theirs.list[other]),
        }
    }
}

fn all_words(question: &Question) -> HashSet<String> {
    let parts = question
        .xml
        .children
        .iter()
        .filter(|part| matches!(&*part.tag, "questiontext" | "answer" | "subquestion"));
    let texts = parts
        .map(Element::content)
        .flat_map(|text| text.split('<').map(|piece| piece.rsplit('>').next().unwrap_or(piece)));
    texts
        .flat_map(|text| text.split(|c: char| !c.is_alphanumeric()))
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

impl Merge {
    /// With `overwrites`, what was changed in Moodle is no reason to hold anything.
    pub fn new(
        wanted: &Questions,
        base: &[Agreed],
        found: &Questions,
        is_lesson: bool,
        overwrites: bool,
    ) -> Self {
        let pairing = Pairing::new(wanted, base, found);
        let (Pairing { ours, theirs, partners }, mut merge) =
            (&pairing, Self { attempts: found.attempts, ..Self::default() });
        let is_fixed = found.is_attempted && !is_lesson;
        let is_held = |other: usize| is_fixed || theirs.entries[other].is_none() && !overwrites;
        if let Some(title) = pairing.retitled_variants().find(|(other, _)| is_held(*other)).map(|own| own.1) {
            match is_fixed {
                true => merge.obstacles.push(format!("the variants of `{title}` keep their title")),
                false => merge.disputes.push(format!("a variant of `{title}` was edited in Moodle")),
            }
            return Self { result: found.list.clone(), ..merge };
        }
        let lost = if overwrites { Vec::new() } else { pairing.lost(base) };
        let mut redrawn = Vec::new();
        let is_left_over = |other: &usize| found.is_attempted && !partners.contains(&Some(*other));
        let left_over: Vec<_> =
            (0..theirs.list.len()).filter(is_left_over).map(|own| &theirs.list[own]).collect();
        // Each question of the result, with its index in Moodle and in the base.
        let mut rows: Vec<(Question, Option<usize>, Option<usize>)> = Vec::new();
        for (own, question) in ours.list.iter().enumerate() {
            let name = question.name();
            let Some(other) = partners[own] else {
                if ours.entries[own].is_some() && !overwrites {
                    merge.disputes.push(format!("`{name}` was removed in Moodle"));
                } else if pairing.may_be_lost(own, &lost) {
                    merge.disputes.push(format!(
                        "`{name}` stands where a question was removed in Moodle, and may be that"
                    ));
                } else if is_fixed {
                    merge.obstacles.push(format!("`{name}` cannot be added"));
                } else if let Some(old) = left_over.iter().find(|old| old.kind() == question.kind()) {
                    merge.obstacles.push(format!(
                        "`{name}` is not added while it may be `{}`; change a page's title and its text in two pushes",
                        old.name()
                    ));
                } else {
                    rows.push((question.clone(), None, None));
                }
                continue;
            };
            let (old, entry) = (&theirs.list[other], ours.entries[own].or(theirs.entries[other]));
            let mut new = old.clone();
            if pairing.is_in_step(own, other) {
            } else if theirs.entries[other].is_none() && !overwrites {
                merge.disputes.push(format!("`{name}` was edited in Moodle"));
            } else if let Some(obstacle) =
                obstacle(question, old, wanted, is_lesson).filter(|_| found.is_attempted)
            {
                let keys = other_key(question, old).map(|keys| format!(" ({keys})")).unwrap_or_default();
                merge.obstacles.push(format!("`{name}` {obstacle}{keys}"));
            } else {
                if old.kind() != question.kind() || changes_marking(question, old) {
                    let is_regradable = old.kind() == question.kind() && asks_the_same(question, old);
                    redrawn.extend(question.variant().filter(|_| !is_regradable).map(|own| own.0));
                    merge.regradable.extend(is_regradable.then(|| name.clone()));
                    let keys = other_key(question, old).unwrap_or("its task or its shares change".into());
                    merge.new_keys.push(format!("`{name}` is marked anew ({keys})"));
                }
                let id = old.id.filter(|_| can_become(old, question, is_lesson));
                new = Question { id, is_edited: true, ..question.clone() }.placed_as(old);
            }
            let (place, old_place) = (question.place(own), old.place(other));
            // Only its rank says that the first question starts a page.
            let is_placed = place == old_place
                || question.place(0) == old.place(0) && (own == 0 || other == 0 && !question.starts_page());
            if is_lesson || is_placed {
                new = if is_fixed { new } else { new.placed_as(question) };
            } else if !overwrites
                && entry.is_none_or(|entry| base[entry].2 != old_place)
                && question.place(0) != old.place(0)
            {
                merge.disputes.push(format!("the points or the group of `{name}` were changed in Moodle"));
            } else if is_fixed && question.place(0) != old.place(0) {
                merge.obstacles.push(format!("the points or the group of `{name}` cannot be changed"));
            } else if !overwrites && entry.is_some_and(|entry| base[entry].2 == place) && own == other {
                merge.disputes.push(format!("the page break before `{name}` was changed in Moodle"));
            } else if is_fixed {
                merge.obstacles.extend(
                    (own == other).then(|| format!("the page break before `{name}` cannot be changed")),
                );
            } else {
                new = new.placed_as(question);
            }
            rows.push((new, Some(other), entry));
        }
        // Moodle regrades all variants of a question or none.
        let title = |name: &str| ours.list.iter().find(|own| own.name() == name)?.variant().map(|own| own.0);
        merge.regradable.retain(|name| title(name).is_none_or(|title| !redrawn.contains(&title)));
        let known: Vec<_> = rows.iter().filter_map(|(_, other, entry)| Some(((*other)?, *entry))).collect();
        if !known.is_sorted_by_key(|(other, _)| *other) {
            let mut in_moodle = known.clone();
            in_moodle.sort();
            let is_as_agreed = in_moodle.iter().all(|(_, entry)| entry.is_some())
                && in_moodle.is_sorted_by_key(|(_, entry)| *entry);
            if is_fixed || !is_as_agreed && !overwrites {
                let (notes, note) = if is_fixed && (is_as_agreed || overwrites) {
                    (&mut merge.obstacles, "the order cannot be changed")
                } else {
                    (&mut merge.disputes, "the order was changed in Moodle")
                };
                notes.push(note.into());
                rows.sort_by_key(|(_, other, _)| other.unwrap_or(usize::MAX));
            }
        }
        let paired: HashSet<_> = partners.iter().flatten().collect();
        for (other, old) in theirs.list.iter().enumerate().filter(|(other, _)| !paired.contains(other)) {
            if theirs.entries[other].is_none() && !overwrites {
                merge.disputes.push(format!("`{}` was added or edited in Moodle", old.name()));
            } else if found.is_attempted {
                merge.obstacles.push(format!("`{}` cannot be removed", old.name()));
            } else {
                continue;
            }
            let previous =
                rows.iter().rposition(|(_, before, _)| before.is_some_and(|before| before < other));
            rows.insert(previous.map_or(0, |at| at + 1), (old.clone(), Some(other), None));
        }
        merge.has_news = rows.len() != theirs.list.len()
            || rows.iter().enumerate().any(|(index, (new, other, _))| {
                new.is_edited
                    || *other != Some(index)
                    || !is_lesson && new.place(index) != theirs.list[index].place(index)
            });
        Self { result: rows.into_iter().map(|(question, ..)| question).collect(), ..merge }
    }

    /// A line for each thing that is not sent.
    pub fn reasons(&self) -> impl Iterator<Item = String> {
        let attempts = self.attempts.map_or(String::new(), |count| {
            format!(" ({count} attempt{})", if count == 1 { "" } else { "s" })
        });
        let obstacles = self
            .obstacles
            .iter()
            .map(move |obstacle| format!("students have started{attempts}, so {obstacle}"));
        self.disputes.iter().cloned().chain(obstacles)
    }
}

fn other_key(new: &Question, old: &Question) -> Option<String> {
    let [new, old] = [new, old].map(key::in_words);
    (new != old).then(|| format!("Moodle has \"{old}\", and the file \"{new}\""))
}

/// If not, a new question takes its place.
fn can_become(old: &Question, new: &Question, is_lesson: bool) -> bool {
    old.kind() == new.kind() && (is_lesson || new.is_editable())
}

fn obstacle(new: &Question, old: &Question, wanted: &Questions, is_lesson: bool) -> Option<&'static str> {
    let count = |question: &Question| question.answers().chain(question.xml.all("subquestion")).count();
    if old.kind() == "shortanswer" && new.kind() == "numerical" {
        Some(
            "stays a short answer; list the right spellings under `{type=short}` and push with `--change-marking`, or start a new one with `mdl adopt FILE new`",
        )
    } else if old.kind() != new.kind() {
        Some(
            "cannot change its type; set its marks by hand in Moodle, or start a new one with `mdl adopt FILE new`",
        )
    } else if !can_become(old, new, is_lesson) {
        Some("cannot be replaced, and only Moodle can edit it in place")
    } else if matches!(new.kind(), "multichoice" | "cloze") && moves_choices(new, old) {
        Some(
            "keeps its choices in their places, by which attempts know them; move only the mark of the right one",
        )
    } else if is_lesson
        && old.answers().any(|own| own.content() == "*" && (fraction(own) > 0.0 || count(new) != count(old)))
    {
        Some(
            "cannot be saved so, since Moodle would give the answers that its `*` has caught other points; ask it on a new page",
        )
    } else if is_lesson && new.kind() != "content" && count(new) < count(old) {
        Some("cannot lose an answer")
    } else if is_lesson && moves_answers(new, old) {
        Some("keeps its answers in their places, by which attempts know them; add a new one at the end")
    } else if is_lesson {
        (!wanted.may_change_marking && changes_marking(new, old)).then_some(
            "keeps what counts as right; `mdl push --change-marking` changes that, and with it the grades of attempts that are unfinished or have an essay to be graded",
        )
    } else {
        (!wanted.may_change_marking && changes_marking(new, old)).then_some(
            "keeps what counts as right; `mdl push --change-marking` changes that for new attempts",
        )
    }
}

/// Whether `wanted` has a question that a pull has replaced or removed, or lacks one that it has added.
pub fn undoes(wanted: &Questions, before: &[Agreed], after: &[Agreed]) -> bool {
    let prints: HashSet<_> = wanted.list.iter().map(Question::fingerprint).collect();
    let is_new = |own: &Agreed, others: &[Agreed]| others.iter().all(|other| other.1 != own.1);
    before
        .iter()
        .any(|old| is_new(old, after) && prints.contains(&old.0) && after.iter().all(|new| new.0 != old.0))
        || wanted.list.len() < after.len()
            && after.iter().any(|new| is_new(new, before) && !prints.contains(&new.0))
}

/// The base once Moodle holds `found`. `sent` is the list that was just written, whose news count as agreed as they are.
pub fn agreed(wanted: &Questions, base: &[Agreed], found: &Questions, sent: &[Question]) -> Vec<Agreed> {
    let pairing = Pairing::new(wanted, base, found);
    let Pairing { ours, theirs, partners } = &pairing;
    let news: HashSet<_> =
        sent.iter().filter(|sent| sent.is_edited || sent.id.is_none()).map(Question::fingerprint).collect();
    // Each with its index in the old base, which says the order until Moodle has that of the files.
    let mut entries: Vec<(Option<usize>, Agreed)> = Vec::new();
    for (own, question) in ours.list.iter().enumerate() {
        let old = ours.entries[own].or(partners[own].and_then(|other| theirs.entries[other]));
        let mut entry = match partners[own] {
            Some(other) if pairing.is_in_step(own, other) || news.contains(&ours.prints[own]) => {
                let place = old.map_or(question.place(own), |old| base[old].2.clone());
                Agreed(ours.prints[own].clone(), theirs.prints[other].clone(), place)
            }
            _ => match old {
                Some(old) => base[old].clone(),
                None => continue,
            },
        };
        if partners[own].is_some_and(|other| theirs.list[other].place(other) == question.place(own)) {
            entry.2 = question.place(own);
        }
        entries.push((old, entry));
    }
    let paired: HashSet<_> = partners.iter().flatten().collect();
    let left = (0..theirs.list.len())
        .filter(|other| !paired.contains(other))
        .filter_map(|other| theirs.entries[other]);
    entries.extend(left.map(|old| (Some(old), base[old].clone())));
    let mut lost = pairing.lost(base);
    lost.retain(|&entry| {
        (0..partners.len()).any(|own| partners[own].is_none() && pairing.may_be_lost(own, &[entry]))
    });
    entries.extend(lost.iter().map(|&old| (Some(old), base[old].clone())));
    if !partners.iter().flatten().is_sorted() || !lost.is_empty() {
        entries.sort_by_key(|(old, _)| old.unwrap_or(usize::MAX));
    }
    entries.into_iter().map(|(_, entry)| entry).collect()
}

/// The base that takes the order and the places in Moodle for agreed, as a push may have left them when it was cut off.
pub fn as_arranged(wanted: &Questions, base: &[Agreed], found: &Questions) -> Vec<Agreed> {
    let mut entries = agreed(wanted, base, found, &[]);
    let mut arranged = Vec::new();
    for (index, question) in found.list.iter().enumerate() {
        let print = question.fingerprint();
        let entry = entries.iter().position(|entry| entry.1 == print).map(|at| entries.remove(at));
        arranged.extend(entry.map(|entry| Agreed(entry.0, entry.1, question.place(index))));
    }
    arranged
}

/// A question that the files are to hold after a pull: one of theirs as it is, one of Moodle's, or the one changed into the other.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Taken {
    pub own: Option<usize>,
    pub other: Option<usize>,
}

/// The files' questions with the edits from Moodle. `None` if both sides have changed the same, unless that `overwrites`.
pub fn taken(wanted: &Questions, base: &[Agreed], found: &Questions, overwrites: bool) -> Option<Vec<Taken>> {
    let pairing = Pairing::new(wanted, base, found);
    let Pairing { ours, theirs, partners } = &pairing;
    let mut rows = Vec::new();
    for (own, question) in ours.list.iter().enumerate() {
        let Some(other) = partners[own] else {
            rows.extend(
                (ours.entries[own].is_none() && !overwrites)
                    .then_some((Taken { own: Some(own), other: None }, None)),
            );
            continue;
        };
        let entry = ours.entries[own].or(theirs.entries[other]);
        // The first question starts a page wherever it stands.
        let places = [question.place(own.min(other)), theirs.list[other].place(own.min(other))];
        let [is_moved_here, is_moved_there] = [question.place(own), theirs.list[other].place(other)]
            .map(|place| places[0] != places[1] && entry.is_none_or(|entry| base[entry].2 != place));
        let differs = !pairing.is_in_step(own, other);
        let is_changed_here = differs && ours.entries[own].is_none() || is_moved_here;
        let is_changed_there = differs && theirs.entries[other].is_none() || is_moved_there;
        if is_changed_here && is_changed_there && !overwrites {
            return None;
        }
        let takes = is_changed_there || is_changed_here && overwrites;
        rows.push((Taken { own: Some(own), other: takes.then_some(other) }, Some((other, entry))));
    }
    // An entry that neither side has was changed on both. That is a question with a partner, or one edited here and removed there.
    let lost = (0..base.len())
        .filter(|entry| !ours.entries.iter().chain(&theirs.entries).any(|own| *own == Some(*entry)));
    let is_unpaired = |other: &usize| !partners.contains(&Some(*other));
    let added: Vec<_> = (0..theirs.list.len())
        .filter(is_unpaired)
        .filter(|&other| overwrites || theirs.entries[other].is_none())
        .collect();
    let may_be_edits = !added.is_empty() || rows.iter().any(|(_, place)| place.is_none());
    let edited = rows.iter().filter(|(_, place)| place.is_some_and(|(_, entry)| entry.is_none())).count();
    if !overwrites && may_be_edits && lost.count() > edited {
        return None;
    }
    let mut known: Vec<_> =
        rows.iter().filter_map(|(_, place)| Some((place.as_ref()?.0, place.as_ref()?.1?))).collect();
    let is_own_order_agreed = known.is_sorted_by_key(|(_, entry)| *entry);
    let is_same_order = known.is_sorted();
    known.sort_unstable();
    if overwrites || !is_same_order && !known.is_sorted_by_key(|(_, entry)| *entry) {
        (overwrites || is_own_order_agreed).then_some(())?;
        // One that is new here stays after the one before it.
        let places: Vec<_> = rows
            .iter()
            .scan(0, |last, (_, place)| {
                *last = place.map_or(*last, |(other, _)| other + 1);
                Some(*last)
            })
            .collect();
        let mut placed: Vec<_> = places.into_iter().zip(rows).collect();
        placed.sort_by_key(|(place, _)| *place);
        rows = placed.into_iter().map(|(_, row)| row).collect();
    }
    for other in added {
        let before = rows.iter().rposition(|(_, place)| place.is_some_and(|(before, _)| before < other));
        rows.insert(
            before.map_or(0, |at| at + 1),
            (Taken { own: None, other: Some(other) }, Some((other, None))),
        );
    }
    Some(rows.into_iter().map(|(taken, _)| taken).collect())
}
