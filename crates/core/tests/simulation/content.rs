//! What people write. Each text, name and file holds a unique mark, such as `~12~`.

use std::collections::BTreeMap;
use std::fmt;

use fastrand::Rng;
use mdl_core::{Attr, File, Location, Text, Value};
use sha1::{Digest, Sha1};

pub type Content = BTreeMap<Attr, Part>;

/// The value of one attribute.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Words(String),
    Flag(bool),
    /// Each file's content, by its name.
    Files(BTreeMap<String, String>),
}

impl Part {
    pub fn empty(attr: Attr) -> Self {
        match attr {
            Attr::Visible => Self::Flag(false),
            _ if attr == Attr::INDENT => Self::Words("0".into()),
            Attr::Files(_) => Self::Files(BTreeMap::new()),
            _ => Self::Words(String::new()),
        }
    }

    pub fn of_value(value: &Value) -> Self {
        match value {
            Value::Line(line) => Self::Words(line.clone()),
            Value::Flag(flag) => Self::Flag(*flag),
            Value::Text(text) | Value::Rendered(text) => Self::Words(text.stored.clone()),
            Value::Files(files) | Value::Mentioned(files) => {
                Self::Files(files.iter().map(|file| (file.name.clone(), body(file).into())).collect())
            }
            Value::Questions(_) => unreachable!("there are no quizzes"),
            Value::Deferred(_) => panic!("a deferred text was used with no download"),
        }
    }

    /// As a wanted item has it.
    pub fn to_value(&self, attr: Attr) -> Value {
        match self {
            Self::Words(line) if attr.area().is_none() => Value::Line(line.clone()),
            Self::Words(html) => Value::Text(Text::of_html(html)),
            Self::Flag(flag) => Value::Flag(*flag),
            Self::Files(_) => {
                let hashed = |(name, body)| File { sha1: Some(sha1(body)), ..file(name, body, 0) };
                Value::Files(self.files().map(hashed).collect())
            }
        }
    }

    pub fn words(&self) -> &str {
        if let Self::Words(words) = self { words } else { "" }
    }

    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        let files = if let Self::Files(files) = self { Some(files) } else { None };
        files.into_iter().flatten().map(|(name, body)| (&**name, &**body))
    }

    pub fn marks(&self) -> impl Iterator<Item = &str> {
        self.files().map(|(_, body)| body).chain([self.words()]).filter_map(mark_in)
    }

    /// The same without links, whose spelling is mdl's work and not a person's.
    pub fn without_links(&self) -> Self {
        match self {
            Self::Words(words) => Self::Words(mark_in(words).unwrap_or_default().into()),
            _ => self.clone(),
        }
    }
}

impl fmt::Debug for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Words(words) => words.fmt(f),
            Self::Flag(flag) => flag.fmt(f),
            Self::Files(files) => files.fmt(f),
        }
    }
}

pub fn mark_in(words: &str) -> Option<&str> {
    words.split('~').nth(1)
}

pub fn file(name: &str, body: &str, modified: u64) -> File {
    let location = Location::Memory(body.as_bytes().into());
    File { name: name.into(), size: body.len() as u64, sha1: None, modified, location }
}

pub fn body(file: &File) -> &str {
    let Location::Memory(bytes) = &file.location else { panic!("every file is in memory") };
    str::from_utf8(bytes).expect("every file is text")
}

pub fn sha1(body: &str) -> String {
    format!("{:x}", Sha1::digest(body))
}

/// The source of every choice and every mark.
pub struct Chance {
    pub random: Rng,
    marks: usize,
}

impl Chance {
    pub fn new(seed: u64) -> Self {
        Self { random: Rng::with_seed(seed), marks: 0 }
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.random.usize(..count) == 0
    }

    pub fn pick<T>(&mut self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        self.random.choice(choices.into_iter().collect::<Vec<_>>())
    }

    /// `old` as a person might change it.
    pub fn edited(&mut self, attr: Attr, old: &Part) -> Part {
        self.marks += 1;
        let mark = format!("~{}~", self.marks);
        match old {
            Part::Flag(flag) => Part::Flag(!flag),
            Part::Words(_) if attr.area().is_none() => Part::Words(mark),
            Part::Words(_) => Part::Words(format!("<p>{mark}</p>")),
            Part::Files(files) => {
                let (mut files, name) = (files.clone(), if self.one_in(2) { "a.svg" } else { "b.svg" });
                // Most replacements keep the size, so that only a time or a hash shows them.
                if files.remove(name).is_none() || self.one_in(2) {
                    files.insert(name.into(), mark + if self.one_in(4) { "." } else { "" });
                }
                Part::Files(files)
            }
        }
    }

    pub fn written(&mut self, attr: Attr) -> Part {
        self.edited(attr, &Part::empty(attr))
    }
}
