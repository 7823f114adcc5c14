//! Moodle XML: a tree of elements, and reading and writing a file of questions.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{Hash, Hasher};

use quick_xml::Reader;
use quick_xml::escape::{escape, partial_escape, resolve_predefined_entity};
use quick_xml::events::{BytesStart, Event};

use super::{Problem, Question};

/// No question type nests half as deeply.
const DEEPEST: usize = 32;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Element {
    pub tag: String,
    pub attrs: BTreeMap<String, String>,
    /// Empty if it has children.
    pub text: String,
    pub children: Vec<Element>,
    /// Where its source has it.
    pub offset: usize,
}

// Without its offset, which an edit of any earlier question changes.
impl Hash for Element {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.tag, &self.attrs, &self.text, &self.children).hash(state);
    }
}

impl Element {
    pub fn new(tag: &str) -> Self {
        Self { tag: tag.into(), ..Self::default() }
    }

    pub fn leaf(tag: &str, text: impl ToString) -> Self {
        Self { text: text.to_string(), ..Self::new(tag) }
    }

    /// Moodle puts most texts into a child of their own.
    pub fn with_text(tag: &str, text: &str) -> Self {
        Self::new(tag).child(Self::leaf("text", text))
    }

    /// A text that has yet to get its tag. `format` is such as `html`.
    pub fn rich(text: &str, format: &str) -> Self {
        Self::with_text("", text).attr("format", format)
    }

    pub fn attr(mut self, name: &str, value: impl Into<String>) -> Self {
        self.set(name, value);
        self
    }

    pub fn set(&mut self, name: &str, value: impl Into<String>) {
        self.attrs.insert(name.into(), value.into());
    }

    pub fn child(mut self, child: Self) -> Self {
        self.children.push(child);
        self
    }

    pub fn tagged(self, tag: &str) -> Self {
        Self { tag: tag.into(), ..self }
    }

    pub fn at(self, offset: usize) -> Self {
        Self { offset, ..self }
    }

    /// Empty if it has no such attribute.
    pub fn get(&self, name: &str) -> &str {
        self.attrs.get(name).map_or("", String::as_str)
    }

    pub fn all<'a>(&'a self, tag: &str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    pub fn find(&self, tag: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.tag == tag)
    }

    /// Its text, whether that stands in a child or not.
    pub fn content(&self) -> &str {
        &self.find("text").unwrap_or(self).text
    }

    pub fn text_of(&self, tag: &str) -> &str {
        self.find(tag).map_or("", Self::content)
    }

    /// Calls `edit` for itself and everything in it.
    pub fn walk(&mut self, edit: &mut dyn FnMut(&mut Self)) {
        edit(self);
        self.children.iter_mut().for_each(|child| child.walk(edit));
    }

    pub fn any(&self, test: &mut dyn FnMut(&Self) -> bool) -> bool {
        test(self) || self.children.iter().any(|child| child.any(test))
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        let (tag, indent) = (&self.tag, 2 * depth);
        write!(f, "{:indent$}<{tag}", "")?;
        self.attrs.iter().try_for_each(|(name, value)| write!(f, " {name}=\"{}\"", escape(value)))?;
        if !self.children.is_empty() {
            writeln!(f, ">")?;
            self.children.iter().try_for_each(|child| child.write(f, depth + 1))?;
            return writeln!(f, "{:indent$}</{tag}>", "");
        }
        // XML has no way to write the other control characters.
        let text = self.text.replace(|c: char| c < ' ' && c != '\n' && c != '\t', "");
        if text.contains(['<', '&']) && !text.contains("]]>") {
            writeln!(f, "><![CDATA[{text}]]></{tag}>")
        } else {
            writeln!(f, ">{}</{tag}>", partial_escape(&text))
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}

/// A file that Moodle can import.
pub fn write<'a>(questions: impl IntoIterator<Item = &'a Question>) -> String {
    let root = Element {
        children: questions.into_iter().map(|question| question.xml.clone()).collect(),
        ..Element::new("quiz")
    };
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{root}")
}

/// The questions of a file, without the entries that name a category.
pub fn read(text: &str) -> Result<Vec<Question>, Problem> {
    let all = read_with_categories(text)?.into_iter().filter(|question| question.kind() != "category");
    Ok(all.map(|question| Question { id: None, ..question }).collect())
}

/// Each has the id that an export names in the comment before it.
pub fn read_with_categories(text: &str) -> Result<Vec<Question>, Problem> {
    let (mut reader, mut open) = (Reader::from_str(text), Vec::<Element>::new());
    let (mut questions, mut id) = (Vec::new(), None);
    reader.config_mut().expand_empty_elements = true;
    loop {
        let offset = text.floor_char_boundary(reader.buffer_position() as usize);
        let invalid = |reason: &dyn fmt::Display| {
            Problem::new(
                offset,
                format!("invalid XML: {reason}"),
                "export the questions from Moodle again, or correct this",
            )
        };
        let piece = match reader.read_event().map_err(|error| invalid(&error))? {
            Event::Start(_) if open.len() == DEEPEST => return Err(invalid(&"it is nested too deeply")),
            Event::Start(start) if open.is_empty() && start.name().as_ref() != b"quiz" => {
                return Err(invalid(&"a file of questions starts with `<quiz>`"));
            }
            Event::Start(start) => {
                open.push(element(&start).map_err(|error| invalid(&error))?.at(offset));
                continue;
            }
            Event::End(_) => {
                let mut closed = open.pop().ok_or_else(|| invalid(&"this closes nothing"))?;
                closed.text = if closed.children.is_empty() {
                    closed.text.replace("\r\n", "\n").trim().into()
                } else {
                    String::new()
                };
                match &mut open[..] {
                    [] => return Ok(questions),
                    [_] if closed.tag == "question" => {
                        questions.push(Question { id: id.take(), ..closed.into() })
                    }
                    [.., parent] => parent.children.push(closed),
                }
                continue;
            }
            Event::Comment(comment) => {
                id = String::from_utf8_lossy(&comment)
                    .trim()
                    .strip_prefix("question:")
                    .and_then(|id| id.trim().parse().ok());
                continue;
            }
            Event::Text(piece) => String::from_utf8_lossy(&piece).into_owned(),
            Event::CData(piece) => String::from_utf8_lossy(&piece).into_owned(),
            Event::GeneralRef(name) => match (name.resolve_char_ref(), String::from_utf8_lossy(&name)) {
                (Ok(Some(character)), _) => character.into(),
                // An entity of HTML keeps its meaning in a text.
                (_, name) => resolve_predefined_entity(&name).map_or(format!("&{name};"), String::from),
            },
            Event::Eof => return Err(invalid(&"it ends before `</quiz>`")),
            _ => continue,
        };
        open.last_mut().into_iter().for_each(|parent| parent.text += &piece);
    }
}

fn element(start: &BytesStart<'_>) -> Result<Element, Box<dyn std::error::Error>> {
    let name = |bytes: &[u8]| {
        let is_name = bytes.first().is_some_and(u8::is_ascii_alphabetic)
            && bytes.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_:.".contains(byte));
        is_name.then(|| String::from_utf8_lossy(bytes).into_owned()).ok_or("this is no name")
    };
    let mut element = Element::new(&name(start.name().as_ref())?);
    for attribute in start.attributes() {
        let attribute = attribute?;
        element.set(&name(attribute.key.as_ref())?, attribute.unescape_value()?);
    }
    Ok(element)
}
