//! The questions of a quiz and the pages of a lesson.
//!
//! Each is a tree of Moodle XML, whatever it was written in, so that what mdl does not know goes through unchanged.

pub mod aiken;
mod change;
mod check;
pub mod cloze;
pub mod gift;
pub mod key;
pub mod marking;
pub mod measure;
mod merge;
pub mod names;
mod same;
#[cfg(test)]
mod tests;
pub mod traps;
pub mod typed;
pub mod xml;

pub use check::{check, nearest_percent};
pub use merge::{Agreed, Merge, Taken, agreed, as_arranged, taken, undoes};
pub use same::{carries, difference};
use sha1::{Digest, Sha1};
pub use xml::Element;

/// The types that Moodle's forms let mdl change.
const EDITABLE: [&str; 9] = [
    "cloze",
    "description",
    "essay",
    "gapselect",
    "matching",
    "multichoice",
    "numerical",
    "shortanswer",
    "truefalse",
];
/// The attributes of a question's element that say where it stands in a quiz. They are mdl's own, and Moodle ignores them.
const PLACE: [&str; 4] = ["mark", "page", "pool", "pick"];

#[derive(Debug, Clone, Default, PartialEq, Hash)]
pub struct Questions {
    pub list: Vec<Question>,
    /// Of a found list: whether a student has started on it.
    pub is_attempted: bool,
    /// Of a found list: how many attempts there are, if Moodle says.
    pub attempts: Option<usize>,
    /// Of a found list: whether a group is drawn from by more than its category, which no file can say.
    pub has_filters: bool,
    /// Of a wanted list: whether what counts as right may change even so.
    pub may_change_marking: bool,
}

#[derive(Debug, Clone, PartialEq, Hash)]
pub struct Question {
    pub xml: Element,
    /// In Moodle: that of the question's version, or of the page.
    pub id: Option<u64>,
    /// In an update: whether the one with this id is to get this content.
    pub is_edited: bool,
}

/// Something wrong at a byte offset of a source.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    pub offset: usize,
    pub message: String,
    pub hint: String,
    pub gravity: Gravity,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gravity {
    Error,
    /// An error, though Moodle would take the question all the same.
    Tolerated,
    Warning,
}

impl Problem {
    pub fn new(offset: usize, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { offset, message: message.into(), hint: hint.into(), gravity: Gravity::Error }
    }

    pub fn warning(offset: usize, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { gravity: Gravity::Warning, ..Self::new(offset, message, hint) }
    }

    pub fn at(self, offset: usize) -> Self {
        Self { offset, ..self }
    }

    pub fn is_error(&self) -> bool {
        self.gravity != Gravity::Warning
    }
}

impl Questions {
    pub fn of(list: Vec<Question>) -> Self {
        Self { list, ..Self::default() }
    }

    pub(crate) fn fingerprint(&self) -> String {
        self.list
            .iter()
            .enumerate()
            .map(|(index, question)| question.fingerprint() + &question.place(index))
            .collect()
    }
}

impl From<Element> for Question {
    fn from(xml: Element) -> Self {
        Self { xml, id: None, is_edited: false }
    }
}

impl Question {
    /// `name` is plain text.
    pub fn new(kind: &str, name: &str, text: Element) -> Self {
        let name = Element::with_text("name", &name.replace('<', "&lt;"));
        Element::new("question")
            .attr("type", kind)
            .child(name)
            .child(Element { tag: "questiontext".into(), ..text })
            .into()
    }

    /// Its type as Moodle XML names it. A lesson also has `content`, `endofbranch`, `cluster` and `endofcluster`.
    pub fn kind(&self) -> &str {
        match self.xml.get("type") {
            "multianswer" => "cloze",
            "match" => "matching",
            kind => kind,
        }
    }

    pub fn name(&self) -> String {
        html_escape::decode_html_entities(self.xml.text_of("name").trim()).into_owned()
    }

    pub fn text(&self) -> &str {
        self.xml.text_of("questiontext")
    }

    pub fn answers(&self) -> impl Iterator<Item = &Element> {
        self.xml.all("answer")
    }

    pub fn is_single(&self) -> bool {
        !matches!(self.xml.text_of("single").trim(), "false" | "0")
    }

    pub fn is_editable(&self) -> bool {
        EDITABLE.contains(&self.kind())
    }

    /// What it counts in the quiz.
    pub fn points(&self) -> f64 {
        let default = || match self.kind() {
            "cloze" => Some(cloze::gaps(self.text()).iter().map(|gap| gap.weight).sum()),
            _ => number(self.xml.text_of("defaultgrade")),
        };
        let points = number(self.xml.get("mark")).or_else(default).unwrap_or(1.0);
        if self.kind() == "description" { 0.0 } else { points }
    }

    /// Of an entry in a file that names the category of the questions after it: the last part of its path.
    pub fn category(&self) -> Option<String> {
        // A `/` in a name is doubled.
        let path = (self.kind() == "category").then(|| self.xml.text_of("category").replace("//", "\0"))?;
        Some(path.trim_end_matches('/').rsplit('/').next()?.replace('\0', "/"))
    }

    pub fn starts_page(&self) -> bool {
        self.xml.get("page") == "new"
    }

    /// The name of the group that it is drawn from at random, and how many are drawn.
    pub fn pool(&self) -> Option<(&str, usize)> {
        Some((self.xml.get("pool"), self.xml.get("pick").parse().ok().filter(|&count| count > 0)?))
    }

    /// Names it `Title (3)`, and puts it into the group `Title`, of which one is drawn.
    pub fn make_variant(&mut self, title: &str, number: usize) {
        let name = self.xml.children.iter_mut().find(|part| part.tag == "name");
        name.into_iter().for_each(|name| {
            *name = Element::with_text("name", &format!("{title} ({number})").replace('<', "&lt;"))
        });
        self.xml.set("mark", spell(self.points()));
        self.xml.set("pool", title);
        self.xml.set("pick", "1");
    }

    /// Its title and its number, if it is one.
    pub fn variant(&self) -> Option<(&str, usize)> {
        let (title, _) = self.pool().filter(|(_, pick)| *pick == 1)?;
        Some((title, self.name().strip_prefix(title)?.strip_prefix(" (")?.strip_suffix(')')?.parse().ok()?))
    }

    /// Takes over where `other` stands.
    pub(crate) fn placed_as(mut self, other: &Self) -> Self {
        self.xml.attrs.retain(|name, _| !PLACE.contains(&&**name));
        let place = other.xml.attrs.iter().filter(|(name, _)| PLACE.contains(&&***name));
        self.xml.attrs.extend(place.map(|(name, value)| (name.clone(), value.clone())));
        self.xml.set("mark", spell(other.points()));
        self
    }

    /// All of where it stands but its rank. Moodle shows points with two decimals.
    fn place(&self, index: usize) -> String {
        let (pool, count) = self.pool().unwrap_or_default();
        short_hash(&format!("{:.2} {} {count} {pool}", self.points(), self.starts_page() || index == 0))
    }

    /// What students read, and which answers count. What is made of it is stored.
    pub(crate) fn wording(&self) -> String {
        let answer = |part: &Element| {
            let is_right = if fraction(part) > 0.0 { "=" } else { "~" };
            format!("{is_right} {} {}\n", part.content(), part.text_of("answer"))
        };
        format!(
            "{}\n{}",
            self.text(),
            self.answers().chain(self.xml.all("subquestion")).map(answer).collect::<String>()
        )
    }

    /// Of its content. How it is made is a stored format.
    fn fingerprint(&self) -> String {
        let content = self.xml.children.iter().filter(|child| child.tag != "defaultgrade");
        short_hash(&content.fold(self.kind().to_owned(), |text, child| text + &child.to_string()))
    }
}

fn short_hash(text: &str) -> String {
    format!("{:.10}", format!("{:x}", Sha1::digest(text)))
}

/// Takes a decimal comma too.
pub fn number(text: &str) -> Option<f64> {
    let text = text.trim().replace(',', ".").replace('−', "-");
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Without the noise that arithmetic leaves in the last digits.
pub fn spell(number: f64) -> String {
    (format!("{number:.12e}").parse().unwrap_or(number) + 0.0).to_string()
}

/// An answer's share of the points, from -1 to 1.
pub fn fraction(answer: &Element) -> f64 {
    number(answer.get("fraction")).unwrap_or(0.0) / 100.0
}

/// An answer with its share of the points in percent.
pub fn answer(text: Element, percent: f64, feedback: Element) -> Element {
    Element { tag: "answer".into(), ..text }
        .attr("fraction", spell(percent))
        .child(Element { tag: "feedback".into(), ..feedback })
}

/// A pair of a matching question.
pub fn pair(stem: Element, answer: &str) -> Element {
    Element { tag: "subquestion".into(), ..stem }.child(Element::with_text("answer", answer))
}

/// What Moodle's import of GIFT and Aiken gives a choice. XML that names none of these means otherwise.
fn choice_options(is_single: bool) -> [Element; 3] {
    [
        Element::leaf("single", is_single),
        Element::leaf("shuffleanswers", true),
        Element::leaf("showstandardinstruction", 0),
    ]
}

/// For a question that has no name of its own, much as Moodle makes one.
pub fn name_from(text: &str) -> String {
    const LONGEST: usize = 80;
    let mut name = key::words(text);
    if let Some((end, _)) = name.char_indices().nth(LONGEST - 3).filter(|_| name.chars().count() > LONGEST) {
        name = format!("{}...", name[..name[..end].rfind(' ').unwrap_or(end)].trim_end());
    }
    if name.is_empty() { "Question".into() } else { name }
}
