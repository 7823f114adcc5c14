//! One model for what the files want, what Moodle holds and what a pull writes.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha1::{Digest, Sha1};

use crate::question::Questions;
use crate::{Area, Attr, CourseId, Field, Format, Kind, Locator, RemoteId, SectionId, Syntax, url_path};

/// Names an item with no id from Moodle: its manifest's path from the course folder, and its place in that.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Address(Arc<str>);

impl Address {
    /// `.` and `..` are respelled, since a browser would resolve them.
    pub fn new(path: &str) -> Self {
        Self(if path == "." { "_top".into() } else { path.replace("../", "_up/").into() })
    }

    /// For an item in Moodle that is not matched with a manifest. It cannot clash with a manifest's path.
    pub fn of_id(id: RemoteId) -> Self {
        Self(format!("/{}", id.slug()).into())
    }

    /// Whether the item is described in the manifest at `file`.
    pub fn is_in(&self, file: &Self) -> bool {
        self.0.strip_prefix(&*file.0).is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
    }

    /// What stands for it among [`crate::identity::Local::parts`] while its main chapter keeps it private.
    pub fn as_subchapter(&self) -> Self {
        Self::new(&format!("{self}:subchapter"))
    }

    /// The same for a chapter that is private, and keeps its subchapters so.
    pub fn as_private_chapter(&self) -> Self {
        Self::new(&format!("{self}:private chapter"))
    }

    /// For a page of solutions, that of their tasks.
    pub fn tasks(&self) -> Option<Self> {
        self.0.strip_suffix(":solutions").map(|own| Self(own.into()))
    }

    /// Whether the item is that of `folder`, or its file lies in that.
    pub(crate) fn is_below(&self, folder: &Self) -> bool {
        self.0.strip_prefix(&*folder.0).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// The item's page in the preview. A link to an item with no id is sent as this, after a `#`.
    pub fn preview_path(&self) -> String {
        format!("/p/{}", url_path::encode(&self.0))
    }

    /// The address whose [`Self::preview_path`] starts `text`.
    pub fn from_preview_path(text: &str) -> Option<Self> {
        let encoded = text.strip_prefix("/p/")?.split(|c| !url_path::is_encoded(c)).next()?;
        Some(Self(url_path::decode(encoded).into()))
    }

    /// What stands for the item in a text or in [`Attr::REQUIRES`], until it has an id.
    pub fn link(&self) -> String {
        format!("#{}", self.preview_path())
    }

    /// `text` with its links to this item and to its headings pointing at `site`.
    pub fn bind(&self, text: &str, id: RemoteId, kind: Kind, site: &str) -> String {
        let url = format!("{site}{}", id.url_path(kind).replace('&', "&amp;"));
        replace_link(text, &self.link(), &url).replace(&self.id_prefix(), &format!("{}-", id.slug()))
    }

    /// Starts the HTML ids in a text that shares the course page, until the item has an id to start them with.
    pub fn id_prefix(&self) -> String {
        format!("new-{:.12}-", format!("{:x}", Sha1::digest(&*self.0)))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Course {
    /// In the course's order.
    pub items: Vec<Arc<Item>>,
}

impl FromIterator<Item> for Course {
    fn from_iter<T: IntoIterator<Item = Item>>(items: T) -> Self {
        Self { items: items.into_iter().map(Arc::new).collect() }
    }
}

/// The value of [`Attr::REQUIRES`] for these ids.
pub fn sorted_ids<S: AsRef<str>>(ids: impl IntoIterator<Item = S>) -> String {
    let ids: BTreeSet<_> = ids.into_iter().map(|id| (id.as_ref().len(), id.as_ref().to_owned())).collect();
    ids.into_iter().map(|(_, id)| id).collect::<Vec<_>>().join(" ")
}

/// Leaves a link alone that only starts like `link`.
fn replace_link(text: &str, link: &str, url: &str) -> String {
    let mut pieces = text.split(link);
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, rest| {
        text + if rest.starts_with(url_path::is_encoded) { link } else { url } + rest
    })
}

/// A section, a module or a book's chapter.
#[derive(Debug, Clone, PartialEq)]
pub struct Item {
    pub address: Address,
    pub kind: Kind,
    /// `None` for a wanted item that is not in Moodle yet.
    pub id: Option<RemoteId>,
    pub course: Option<CourseId>,
    /// The section that a wanted item is created in.
    pub section: Option<SectionId>,
    /// A wanted item lacks those that are left to Moodle, and a found one those that cannot be read.
    pub attrs: BTreeMap<Attr, Value>,
    /// The items with no id that a wanted item links to or requires.
    pub links: BTreeSet<Address>,
    /// Of a found item: what Moodle calls the values that are ids. A file may give either.
    pub aliases: BTreeMap<Attr, String>,
    /// When a found item was last saved, by the server's clock. Only needed where a text cannot be read.
    pub saved_at: Option<u64>,
    /// Of a found item: lets [`crate::Driver::unchanged`] tell later whether it has changed.
    pub stamp: Option<u64>,
    /// Whether it was not read, but is known to be as both sides last agreed.
    pub is_assumed: bool,
    /// Of a found item: whether it is hidden, in a section that is hidden too. Read only if the [`Locator`] asks.
    pub is_in_hidden_section: bool,
}

impl Item {
    pub fn new(address: Address, kind: Kind) -> Self {
        let (attrs, links, aliases) = Default::default();
        Self {
            address,
            kind,
            id: None,
            course: None,
            section: None,
            attrs,
            links,
            aliases,
            saved_at: None,
            stamp: None,
            is_assumed: false,
            is_in_hidden_section: false,
        }
    }

    /// An item in Moodle, with nothing read yet.
    pub fn found(id: RemoteId, kind: Kind, course: CourseId) -> Self {
        Self { id: Some(id), course: Some(course), ..Self::new(Address::of_id(id), kind) }
    }

    /// Where a found item is.
    pub fn locator(&self) -> Locator {
        let id = self.id.expect("a found item has an id");
        Locator {
            id,
            kind: self.kind,
            course: self.course,
            without_intro_files: self.has(Attr::Text(Field::Page))
                && !self.has(Attr::Files(Area::Text(Field::Intro))),
            with_indent: self.has(Attr::INDENT),
            with_section: false,
            is_read_only: false,
            with_questions: self.has(Attr::Questions) || self.has(Attr::SHUFFLE),
            with_own_pages: self.attrs.keys().any(|attr| attr.is(Syntax::has_own_pages)),
        }
    }

    /// Fills in its own id and its links to `site`, as far as `known` has the ids and kinds.
    pub fn bind(&mut self, site: &str, known: impl Fn(&Address) -> Option<(RemoteId, Kind)>) {
        for address in self.links.clone() {
            let Some((id, kind)) = known(&address) else { continue };
            self.links.remove(&address);
            self.edit_texts(|text| address.bind(text, id, kind, site));
            for attr in [Attr::REQUIRES, Attr::REQUIRED_GRADES] {
                if let Some(Value::Line(required)) = self.attrs.get_mut(&attr) {
                    let bound = replace_link(required, &address.link(), &id.number().to_string());
                    *required = sorted_ids(bound.split(' '));
                }
            }
        }
        let own = self.address.clone();
        if let Some((id, kind)) = known(&own) {
            self.id = Some(id);
            self.edit_texts(|text| own.bind(text, id, kind, site));
        }
    }

    pub fn set(&mut self, attr: Attr, value: Value) {
        self.attrs.insert(attr, value);
    }

    pub fn has(&self, attr: Attr) -> bool {
        !matches!(self.attrs.get(&attr), None | Some(Value::Mentioned(_)))
    }

    pub fn line(&self, attr: Attr) -> Option<&str> {
        if let Value::Line(line) = self.attrs.get(&attr)? { Some(line) } else { None }
    }

    /// Its name as students read it. A form shows a name as it is stored, which is HTML.
    pub fn title(&self) -> String {
        html_escape::decode_html_entities(self.line(Attr::Name).unwrap_or_default().trim()).into_owned()
    }

    pub fn visible(&self) -> Option<bool> {
        if let Value::Flag(visible) = self.attrs.get(&Attr::Visible)? { Some(*visible) } else { None }
    }

    /// The text exactly as it is stored.
    pub fn exact_text(&self, field: Field) -> Option<&Text> {
        if let Value::Text(text) = self.attrs.get(&Attr::Text(field))? { Some(text) } else { None }
    }

    /// The text to store so that students see the same, if it is at hand.
    pub fn text(&self, field: Field) -> Option<&Text> {
        match self.attrs.get(&Attr::Text(field))? {
            Value::Text(text) | Value::Rendered(text) => Some(text),
            _ => None,
        }
    }

    pub fn questions(&self) -> Option<&Questions> {
        if let Value::Questions(questions) = self.attrs.get(&Attr::Questions)? {
            Some(questions)
        } else {
            None
        }
    }

    /// The complete listing of an area.
    pub fn files(&self, area: Area) -> Option<&[File]> {
        if let Value::Files(files) = self.attrs.get(&Attr::Files(area))? { Some(files) } else { None }
    }

    /// The files of an area, as far as they are known.
    pub fn known_files(&self, area: Area) -> &[File] {
        match self.attrs.get(&Attr::Files(area)) {
            Some(Value::Files(files) | Value::Mentioned(files)) => files,
            _ => &[],
        }
    }

    /// Whether it is a restriction that names an item with no id.
    pub(crate) fn awaits_id(&self, attr: Attr) -> bool {
        [Attr::REQUIRES, Attr::REQUIRED_GRADES].contains(&attr)
            && self.line(attr).is_some_and(|ids| ids.contains('#'))
    }

    pub fn is_restricted(&self) -> bool {
        let mut restrictions = self.attrs.keys().filter(|attr| attr.is(Syntax::restricts));
        restrictions.any(|&attr| self.line(attr) != Some(""))
    }

    /// Whether the attribute is one that starts empty, such as a text, and is known not to be.
    pub fn has_content(&self, attr: Attr) -> bool {
        match self.attrs.get(&attr) {
            Some(Value::Text(text) | Value::Rendered(text)) => !text.stored.trim().is_empty(),
            Some(Value::Files(files)) => !files.is_empty(),
            Some(Value::Questions(questions)) => !questions.list.is_empty(),
            Some(Value::Line(line)) => attr.is(Syntax::starts_empty) && !line.is_empty(),
            _ => false,
        }
    }

    fn edit_texts(&mut self, edit: impl Fn(&str) -> String) {
        for value in self.attrs.values_mut() {
            if let Value::Text(text) = value {
                (text.stored, text.html) = (edit(&text.stored), text.html.as_deref().map(&edit));
            } else if let Value::Questions(questions) = value {
                for question in &mut Arc::make_mut(questions).list {
                    question.xml.walk(&mut |part| {
                        if part.tag == "text" {
                            part.text = edit(&part.text);
                        }
                    });
                }
            }
        }
    }
}

/// The last three are only ever found, by credentials that cannot read everything.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Line(String),
    Flag(bool),
    Text(Text),
    Files(Vec<File>),
    Questions(Arc<Questions>),
    /// The HTML that Moodle makes of a text.
    Rendered(Text),
    /// A text that becomes `Rendered` by a download of this file.
    Deferred(File),
    /// The files that a text refers to, of an area that cannot be listed.
    Mentioned(Vec<File>),
}

/// A rich text. It refers to its own files as `@@PLUGINFILE@@/name`.
#[derive(Debug, Clone, PartialEq)]
pub struct Text {
    /// As the database has it.
    pub stored: String,
    pub format: Format,
    /// What Moodle makes of it before its filters, where that is not `stored` itself.
    pub html: Option<String>,
}

impl Text {
    pub fn of_html(html: impl Into<String>) -> Self {
        Self { stored: html.into(), format: Format::HTML, html: None }
    }

    pub fn as_html(&self) -> &str {
        self.html.as_deref().unwrap_or(&self.stored)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct File {
    /// The path within the area, with no leading slash. A found one is whatever the server sent.
    pub name: String,
    pub size: u64,
    /// Moodle's own hash of the content, in hex. A found file has it only after a download.
    pub sha1: Option<String>,
    /// Of a found file: changes when it is replaced, and stays the same between reads otherwise.
    pub modified: u64,
    pub location: Location,
}

impl File {
    /// From 4.5 on, Moodle takes the camera's data out of such a file as it stores it.
    pub fn may_be_altered(&self) -> bool {
        let extension = self.name.rsplit('.').next().unwrap_or_default().to_lowercase();
        matches!(&*extension, "jpg" | "jpeg" | "jpe" | "tif" | "tiff")
    }

    /// Whether `stored` is what Moodle can have made of this one.
    pub fn could_be(&self, stored: &Self) -> bool {
        stored.name == self.name && (stored.size == self.size || self.may_be_altered())
    }
}

/// Where a file's bytes are.
#[derive(Debug, Clone, PartialEq)]
pub enum Location {
    Disk(PathBuf),
    Memory(Arc<[u8]>),
    Url(String),
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn binding_changes_only_the_links_to_that_item() {
        let (target, other) = (Address::new("a b.md"), Address::new("a b.md:children[0]"));
        let mut linker = Item::new(Address::new("c.md"), Kind::PAGE);
        let html = format!("<a href='#{}#top'> <a href='#{}'>", target.preview_path(), other.preview_path());
        linker.set(Attr::Text(Field::Page), Value::Text(Text::of_html(html)));
        linker.links = [target.clone(), other.clone()].into();
        let known = |address: &Address| (*address == target).then_some((Kind::FOLDER.id(7), Kind::FOLDER));
        let mut linked = Item::new(target.clone(), Kind::FOLDER);
        [&mut linker, &mut linked].into_iter().for_each(|item| item.bind("https://m.test", known));
        assert_eq!(
            linker.text(Field::Page).unwrap().stored,
            "<a href='https://m.test/mod/folder/view.php?id=7#top'> <a href='#/p/a%20b.md%3Achildren%5B0%5D'>"
        );
        assert_eq!((&linker.links, linked.id), (&[other].into(), Some(Kind::FOLDER.id(7))));
    }
}
