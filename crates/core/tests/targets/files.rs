//! The authors' folder. Each file has a number that mdl is not told, and that its words start with.

use std::fmt;

use fastrand::Rng;
use mdl_core::{Address, Kind};

use crate::clone::Listed;

const WORDS: usize = 26;

#[derive(Clone, Default)]
pub struct Files {
    pub folders: Vec<Folder>,
    count: usize,
}

#[derive(Clone)]
pub struct Folder {
    pub index: File,
    pub pages: Vec<File>,
}

#[derive(Clone)]
pub struct File {
    pub number: usize,
    /// Without the number that gives its place.
    stem: String,
    pub name: String,
    pub text: String,
}

/// The number of the file that a text comes from.
pub fn number_in(text: &str) -> Option<usize> {
    text.strip_prefix('f')?.split('w').next()?.parse().ok()
}

impl Files {
    pub fn of_size(folders: usize, pages: usize) -> Self {
        let mut files = Self::default();
        for _ in 0..folders {
            let (index, pages) = (files.new_file(), (0..pages).map(|_| files.new_file()).collect());
            files.folders.push(Folder { index, pages });
        }
        files
    }

    fn next(&mut self) -> usize {
        self.count += 1;
        self.count
    }

    fn new_file(&mut self) -> File {
        let number = self.next();
        let words: Vec<_> =
            (0..WORDS).map(|word| format!("f{number}w{}", char::from(b'A' + word as u8))).collect();
        File { number, stem: format!("n{number}"), name: format!("Name {number}"), text: words.join(" ") }
    }

    /// Each file with its path and the index of its folder's, in order. A move renumbers those around it.
    pub fn listed(&self) -> Vec<(Address, &File, Option<usize>)> {
        let mut listed = Vec::new();
        for (place, Folder { index, pages }) in self.folders.iter().enumerate() {
            let (dir, parent) = (format!("{place}-{}", index.stem), Some(listed.len()));
            listed.push((Address::new(&format!("{dir}/index.md")), index, None));
            for (place, page) in pages.iter().enumerate() {
                listed.push((Address::new(&format!("{dir}/{place}-{}.md", page.stem)), page, parent));
            }
        }
        listed
    }

    pub fn build(&self) -> Vec<Listed> {
        let one = |(address, file, parent): (Address, &File, Option<usize>)| Listed {
            address,
            kind: if parent.is_some() { Kind::PAGE } else { Kind::SECTION },
            name: file.name.clone(),
            text: Some(file.text.clone()),
            visible: None,
            parent,
        };
        self.listed().into_iter().map(one).collect()
    }

    /// Makes one change, and says whether it may change where anything stands.
    pub fn change(&mut self, random: &mut Rng) -> bool {
        let (mark, folder) = (self.next(), random.usize(..self.folders.len()));
        let pages = self.folders[folder].pages.len();
        let page = random.choice(0..pages);
        match (random.u8(..10), page) {
            (0, _) if self.folders.len() < 5 => {
                let (index, at) = (self.new_file(), random.usize(..=self.folders.len()));
                self.folders.insert(at, Folder { index, pages: Vec::new() });
            }
            (1, _) => {
                let moved = self.folders.remove(folder);
                self.folders.insert(random.usize(..=self.folders.len()), moved);
            }
            (2 | 3, Some(page)) => {
                let (moved, to) =
                    (self.folders[folder].pages.remove(page), random.usize(..self.folders.len()));
                let pages = &mut self.folders[to].pages;
                pages.insert(random.usize(..=pages.len()), moved);
            }
            (4, Some(page)) => drop(self.folders[folder].pages.remove(page)),
            (5 | 6, _) | (_, None) => {
                let new = self.new_file();
                self.folders[folder].pages.insert(random.usize(..=pages), new);
            }
            (_, Some(page)) => {
                let Folder { index, pages } = &mut self.folders[folder];
                let file = if random.u8(..4) == 0 { index } else { &mut pages[page] };
                if random.bool() {
                    file.stem = format!("r{mark}");
                }
                if random.u8(..3) == 0 {
                    file.name = format!("{} {mark}", ["Name", "Title"][random.usize(..2)]);
                }
                if random.bool() {
                    file.text = format!("{} e{mark}", file.text.rsplit_once(' ').unwrap().0);
                }
                return false;
            }
        }
        true
    }
}

impl fmt::Display for Files {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.listed().into_iter().try_for_each(|(_, file, parent)| {
            let (start, last) =
                (if parent.is_some() { "" } else { "|" }, file.text.rsplit(' ').next().unwrap());
            write!(f, " {start}{}({}, {}, {last})", file.number, file.stem, file.name)
        })
    }
}
