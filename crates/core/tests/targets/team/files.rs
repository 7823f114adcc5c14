//! A course of weeks whose files are made from one template. Each text has its file's number in a tag, which mdl does not read.

use std::collections::BTreeSet;

use fastrand::Rng;
use mdl_core::{Address, Kind};

use crate::clone::Listed;

const TEMPLATE: &str = "Hand in your solutions as a single file before the lecture starts and name all with whom you have worked";

#[derive(Clone, PartialEq)]
pub struct Files {
    pub weeks: Vec<Week>,
    /// Whether a name has the number of its week.
    pub numbers_names: bool,
    /// The numbers of the edits that led here.
    pub edits: BTreeSet<usize>,
}

#[derive(Clone, PartialEq)]
pub struct Week {
    pub number: usize,
    pub files: Vec<File>,
}

#[derive(Clone, PartialEq)]
pub struct File {
    pub number: usize,
    pub kind: Kind,
    pub words: Vec<String>,
    pub visible: bool,
    /// The numbers of the edits of its text, and of its visibility.
    pub edits: [BTreeSet<usize>; 2],
}

#[derive(Debug, Clone, Copy)]
pub enum Edit {
    Reword {
        file: usize,
        at: usize,
    },
    /// Takes the last rewording back, as `git revert` does.
    Revert {
        file: usize,
    },
    Switch {
        file: usize,
        visible: bool,
    },
    /// Renumbers the weeks after it, and may reword their files.
    AddWeek {
        at: usize,
        rewords: bool,
    },
    RemoveWeek {
        week: usize,
    },
}

/// Letters alone, so that it is no number.
fn word(number: usize) -> String {
    number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'a')).collect::<String>() + "q"
}

pub fn number_in(text: &str) -> Option<usize> {
    text.strip_prefix("<p id=\"f")?.split('"').next()?.parse().ok()
}

impl Files {
    pub fn all(&self) -> impl Iterator<Item = &File> {
        self.weeks.iter().flat_map(|week| &week.files)
    }

    pub fn random_edit(&self, random: &mut Rng) -> Edit {
        let file = random.choice(self.all().map(|file| (file.number, file.visible)).collect::<Vec<_>>());
        match (random.u8(..10), file) {
            (0..3, Some((file, _))) => Edit::Reword { file, at: random.usize(..20) },
            (3, Some((file, _))) => Edit::Revert { file },
            (4..6, Some((file, visible))) => Edit::Switch { file, visible: !visible },
            (6, _) if self.weeks.len() > 2 => {
                Edit::RemoveWeek { week: self.weeks[random.usize(..self.weeks.len())].number }
            }
            (7, _) => Edit::AddWeek { at: random.usize(..=self.weeks.len()), rewords: random.bool() },
            (8, _) | (_, None) => Edit::AddWeek { at: self.weeks.len(), rewords: false },
            (_, Some((file, _))) => Edit::Reword { file, at: 20 },
        }
    }

    pub fn apply(&mut self, number: usize, edit: Edit) {
        self.edits.insert(number);
        let reword = |file: &mut File, at: usize| {
            file.words.insert(at.min(file.words.len()), format!("x{}", word(number)));
            file.edits[0].insert(number);
        };
        let mut all = self.weeks.iter_mut().flat_map(|week| &mut week.files);
        match edit {
            Edit::Reword { file, at } => {
                all.find(|own| own.number == file).into_iter().for_each(|file| reword(file, at))
            }
            Edit::Revert { file } => {
                for file in all.filter(|own| own.number == file) {
                    let last = file.edits[0].last().map(|last| format!("x{}", word(*last)));
                    file.words.retain(|own| Some(own) != last.as_ref());
                    file.edits[0].insert(number);
                }
            }
            Edit::Switch { file, visible } => {
                for file in all.filter(|own| own.number == file) {
                    file.visible = visible;
                    file.edits[1].insert(number);
                }
            }
            Edit::RemoveWeek { week } => self.weeks.retain(|own| own.number != week),
            Edit::AddWeek { at, rewords } => {
                let at = at.min(self.weeks.len());
                let later = self.weeks[at..].iter_mut().flat_map(|week| &mut week.files);
                later.filter(|_| rewords).for_each(|file| reword(file, 3));
                let file = |(index, kind): (usize, Kind)| {
                    let number = 10 * number + index;
                    // Where the names are all the same, the texts say which sheet they are about.
                    let sheet = (!self.numbers_names).then(|| format!("sheet {number}"));
                    let own = (0..3 + number % 7).map(|rank| word(100 * number + rank)).chain(sheet);
                    let words = TEMPLATE.split(' ').map(String::from).chain(own).collect();
                    File { number, kind, words, visible: true, edits: Default::default() }
                };
                let files = [Kind::ASSIGN, Kind::PAGE].into_iter().enumerate().map(file).collect();
                self.weeks.insert(at, Week { number, files });
            }
        }
    }

    pub fn listed(&self) -> Vec<Listed> {
        let mut listed = Vec::new();
        for (week, rank) in self.weeks.iter().zip(1..) {
            let (parent, name) = (Some(listed.len()), format!("Week {rank}"));
            let address = Address::new(&format!("{rank:02}"));
            listed.push(Listed {
                address,
                kind: Kind::SECTION,
                name,
                text: None,
                visible: None,
                parent: None,
            });
            for file in &week.files {
                let stem = if file.kind == Kind::ASSIGN { "homework" } else { "notes" };
                listed.push(Listed {
                    address: Address::new(&format!("{rank:02}/{stem}.md")),
                    kind: file.kind,
                    name: if self.numbers_names { format!("{stem} {rank}") } else { stem.into() },
                    text: Some(format!("<p id=\"f{}\">{}</p>", file.number, file.words.join(" "))),
                    visible: Some(file.visible),
                    parent,
                });
            }
        }
        listed
    }
}
