//! A course of sections, pages and assignments in memory, and a driver for it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Mutex;

use async_trait::async_trait;
use mdl_core::identity::{Change, Node, Tree};
use mdl_core::{
    Abilities, Attr, Committed, CourseFilter, CourseId, CourseInfo, Destination, Driver, Error, File, Item,
    Kind, Locator, RemoteId, Result, SectionInfo, Staged, Text, Update, Value,
};

use crate::faults::{Call, Faults};
use crate::time::Time;

#[derive(Clone)]
pub struct Moodle {
    pub course: CourseId,
    /// Those with the same parent are in their order.
    pub order: Vec<RemoteId>,
    pub things: BTreeMap<RemoteId, Thing>,
    last_id: u64,
    /// How many calls have changed anything.
    pub writes: usize,
    /// Each save but those of the record, with the clone that made it.
    pub log: Vec<(usize, RemoteId, Thing)>,
}

#[derive(Clone, PartialEq, Debug)]
pub struct Thing {
    pub kind: Kind,
    pub is_graded: bool,
    pub parent: Option<RemoteId>,
    pub name: String,
    pub visible: bool,
    pub text: Text,
}

impl Thing {
    pub fn is_record(&self) -> bool {
        self.name.starts_with("mdl record") || self.name.starts_with("unused page of mdl")
    }
}

impl Moodle {
    /// It has a top section and two blank ones.
    pub fn new(course: u64) -> Self {
        let (order, things) = Default::default();
        let mut moodle = Self {
            course: CourseId(course),
            order,
            things,
            last_id: course * 100_000,
            writes: 0,
            log: Vec::new(),
        };
        (0..3).for_each(|_| _ = moodle.add(None));
        moodle
    }

    pub fn add(&mut self, parent: Option<RemoteId>) -> RemoteId {
        self.last_id += 1;
        let kind = if parent.is_some() { Kind::PAGE } else { Kind::SECTION };
        let id = kind.id(self.last_id);
        self.things.insert(
            id,
            Thing {
                kind,
                is_graded: false,
                parent,
                name: String::new(),
                visible: true,
                text: Text::of_html(""),
            },
        );
        self.order.push(id);
        id
    }

    pub fn remove(&mut self, id: RemoteId) {
        self.things.remove(&id);
        self.order.retain(|other| *other != id);
    }

    pub fn children(&self, parent: Option<RemoteId>) -> Vec<RemoteId> {
        self.order.iter().copied().filter(|id| self.things[id].parent == parent).collect()
    }

    /// With no `next`, it goes to the end.
    pub fn place(&mut self, id: RemoteId, parent: Option<RemoteId>, next: Option<RemoteId>) {
        self.order.retain(|other| *other != id);
        let at = self.order.iter().position(|other| Some(*other) == next);
        self.order.insert(at.unwrap_or(self.order.len()), id);
        self.things.get_mut(&id).unwrap().parent = parent;
    }

    /// Each section, followed by its pages.
    pub fn outline(&self) -> Vec<RemoteId> {
        let sections = self.children(None).into_iter();
        sections.flat_map(|section| [vec![section], self.children(Some(section))].concat()).collect()
    }

    fn save(&mut self, who: usize, update: &Update) -> Result<RemoteId> {
        let id = match update.destination {
            Destination::New { section_number, .. } => {
                self.add(Some(self.children(None)[section_number as usize]))
            }
            Destination::Existing(id) => id,
            Destination::NewChapter { .. } => unreachable!("there are no books"),
        };
        self.writes += 1;
        let thing = self.things.get_mut(&id).ok_or_else(|| Error::not_found(id))?;
        if let Some(Value::Line(name)) = update.attrs.get(&Attr::Name) {
            thing.name.clone_from(name);
        }
        thing.visible = update.visible().unwrap_or(thing.visible);
        thing.text = update.text(update.kind.row().main).unwrap_or(&thing.text).clone();
        thing.kind = update.kind;
        self.log.extend((!thing.is_record()).then(|| (who, id, thing.clone())));
        Ok(id)
    }

    fn find(&self, Locator { id, kind, .. }: Locator) -> Result<Item> {
        let (thing, mut item) =
            (self.things.get(&id).ok_or_else(|| Error::not_found(id))?, Item::found(id, kind, self.course));
        item.attrs.extend(kind.areas().map(|area| (Attr::Files(area), Value::Files(Vec::new()))));
        item.attrs.extend(
            kind.row().fields.iter().map(|&field| (Attr::Text(field), Value::Text(Text::of_html("")))),
        );
        item.set(Attr::Name, Value::Line(thing.name.clone()));
        item.set(Attr::Visible, Value::Flag(thing.visible));
        item.set(Attr::Text(kind.row().main), Value::Text(thing.text.clone()));
        Ok(item)
    }

    fn tree(&self) -> Tree {
        let sections = self.children(None);
        let node = |id: RemoteId| {
            let (thing, number) = (&self.things[&id], sections.iter().position(|section| *section == id));
            let (has_summary, number) = (!thing.text.stored.is_empty(), number.unwrap_or(0) as u64);
            Node {
                visible: thing.visible,
                number,
                has_summary,
                ..Node::new(id, thing.kind, &thing.name, thing.parent)
            }
        };
        Tree::new(self.outline().into_iter().map(node).collect())
    }
}

impl fmt::Display for Moodle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.outline().into_iter().try_for_each(|id| {
            let thing = &self.things[&id];
            let (start, hidden) =
                (if thing.parent.is_some() { "" } else { "|" }, if thing.visible { "" } else { " hidden" });
            let name = if thing.is_record() { "record" } else { &thing.name };
            let words = thing.text.stored.split(' ').filter(|_| !thing.is_record());
            let telling = words.clone().filter(|word| word.starts_with("id=") || word.starts_with('x'));
            let last = telling.chain(words.clone().next_back()).collect::<Vec<_>>().join(" ");
            write!(f, " {start}#{}({name}, {last}{hidden})", id.number() % 100_000)
        })
    }
}

pub struct MemoryDriver<'a> {
    pub moodle: &'a Mutex<Moodle>,
    pub time: &'a Time,
    /// The clone that it is of.
    pub who: usize,
    pub faults: &'a Faults,
}

impl MemoryDriver<'_> {
    async fn call<T>(&self, call: Call, work: impl FnOnce(&mut Moodle) -> Result<T>) -> Result<T> {
        self.time.travel().await;
        let outcome = self.faults.call(call, || work(&mut self.moodle.lock().unwrap()));
        self.time.travel().await;
        outcome
    }
}

#[async_trait]
impl Driver for MemoryDriver<'_> {
    fn abilities(&self) -> &'static Abilities {
        &Abilities::ALL
    }

    fn base_url(&self) -> String {
        "https://moodle.test".into()
    }

    async fn has_work(&self, _: CourseId, id: mdl_core::ModuleId, _: Kind) -> Result<bool> {
        Ok(self.moodle.lock().unwrap().things[&RemoteId::Module(id)].is_graded)
    }

    async fn courses(&self, _: CourseFilter) -> Result<Vec<CourseInfo>> {
        unreachable!("a target names its course")
    }

    async fn contents(&self, _: CourseId) -> Result<Vec<SectionInfo>> {
        unreachable!("a target is read as a tree")
    }

    async fn tree(&self, _: CourseId, _: bool) -> Result<Tree> {
        self.call(Call::Request, |moodle| Ok(moodle.tree())).await
    }

    async fn restructure(&self, _: CourseId, change: &Change) -> Result<()> {
        self.call(Call::Commit, |moodle| {
            moodle.writes += 1;
            match change {
                Change::AddSection => _ = moodle.add(None),
                Change::Rename { id, name } => {
                    moodle.things.get_mut(id).ok_or_else(|| Error::not_found(*id))?.name.clone_from(name)
                }
                Change::AddSubsection { .. } => unreachable!("there are no subsections"),
                // Moodle puts a section after another, and a module before another.
                Change::Move(step) if step.parent.is_none() => {
                    let others = moodle.children(None).into_iter().filter(|id| *id != step.node.id);
                    let previous = step.previous.as_ref().expect("the top section stays first").id;
                    let next = others.skip_while(|id| *id != previous).nth(1);
                    moodle.place(step.node.id, None, next);
                }
                Change::Move(step) => {
                    let next = step.following.first().map(|next| next.id);
                    let parent = next.map_or(step.parent, |next| moodle.things[&next].parent);
                    moodle.place(step.node.id, parent, next);
                }
            }
            Ok(())
        })
        .await
    }

    async fn read(&self, locators: &[Locator]) -> Result<Vec<Result<Item>>> {
        self.call(Call::Request, |moodle| Ok(locators.iter().map(|&locator| moodle.find(locator)).collect()))
            .await
    }

    async fn hash(&self, _: &File) -> Result<String> {
        unreachable!("there are no files")
    }

    async fn stage<'a>(&'a self, update: &'a Update) -> Result<Box<dyn Staged + 'a>> {
        self.call(Call::Request, |_| Ok(())).await?;
        Ok(Box::new(StagedUpdate(self, update)))
    }

    async fn back_off(&self, earlier_attempts: usize) -> bool {
        earlier_attempts < 2
    }

    async fn is_up(&self) -> bool {
        self.call(Call::Request, |_| Ok(())).await.is_ok()
    }
}

struct StagedUpdate<'a, 'b>(&'a MemoryDriver<'b>, &'a Update);

#[async_trait]
impl Staged for StagedUpdate<'_, '_> {
    fn uploads(&self) -> usize {
        0
    }

    async fn commit(&self) -> Result<Committed> {
        self.0
            .call(Call::Commit, |moodle| {
                Ok(Committed { stamp: None, id: moodle.save(self.0.who, self.1)?, at: None })
            })
            .await
    }
}
