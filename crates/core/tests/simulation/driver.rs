//! A driver for the Moodle in memory, which can do and read as much as one of the real ones.

use std::sync::Mutex;

use async_trait::async_trait;
use mdl_core::{
    Abilities, Area, Attr, Committed, CourseFilter, CourseId, CourseInfo, Destination, Driver, Error, Field,
    File, Item, Kind, Locator, ModuleId, ModuleInfo, Result, SectionInfo, Staged, Text, Update, Value,
};

use crate::colleague;
use crate::content::{Chance, Content, Part, body, file, sha1};
use crate::faults::{Call, Faults};
use crate::moodle::{Actor, COURSE, Module, Moodle, SECTION, SITE};

const PLUGIN: Abilities =
    Abilities { creates: false, sets_values: false, sends_every_text: true, ..Abilities::ALL };
const PAGE: Attr = Attr::Text(Field::Page);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Profile {
    Forms,
    ReadToken,
    TokenAlone,
}

impl Profile {
    pub fn can_write(self, attr: Attr) -> bool {
        self == Self::Forms || attr.area().is_some()
    }

    pub fn can_read(self, module: &Module, attr: Attr) -> bool {
        match attr {
            _ if self != Self::TokenAlone || attr.area().is_none() => true,
            Attr::Text(Field::Intro) => module.shows_intro,
            Attr::Files(Area::Text(Field::Intro)) => false,
            _ => module.kind != Kind::ASSIGN,
        }
    }

    fn show(self, module: &Module, attr: Attr) -> Option<Value> {
        let (part, is_readable) = (&module.content[&attr], self.can_read(module, attr));
        let files = || part.files().map(|(name, body)| file(name, body, module.times[&attr])).collect();
        Some(match attr {
            Attr::Files(_) if is_readable => Value::Files(files()),
            Attr::Files(_) if module.shows_intro => Value::Mentioned(files()),
            _ if !is_readable => return None,
            PAGE if self == Self::TokenAlone => Value::Deferred(file("index.html", "", module.saved_at)),
            Attr::Text(_) if self == Self::TokenAlone => Value::Rendered(Text::of_html(part.words())),
            _ => part.to_value(attr),
        })
    }
}

pub struct MemoryDriver<'a> {
    pub profile: Profile,
    pub moodle: Mutex<&'a mut Moodle>,
    pub faults: &'a Faults,
    /// Is there if the colleague works during uploads.
    pub chance: Option<Mutex<&'a mut Chance>>,
}

impl MemoryDriver<'_> {
    fn request<T>(&self, work: impl FnOnce(&mut Moodle) -> Result<T>) -> Result<T> {
        self.faults.call(Call::Request, || work(&mut self.moodle.lock().unwrap()))
    }

    fn find(&self, moodle: &Moodle, Locator { id, .. }: Locator) -> Result<Item> {
        let module = moodle.modules.get(&id.number()).ok_or_else(|| Error::not_found(id))?;
        let has_time = match self.profile {
            Profile::Forms => false,
            Profile::ReadToken => true,
            Profile::TokenAlone => module.kind == Kind::PAGE,
        };
        let attrs = module.content.keys().filter_map(|&attr| Some((attr, self.profile.show(module, attr)?)));
        let saved_at = has_time.then_some(module.saved_at);
        Ok(Item { attrs: attrs.collect(), saved_at, ..Item::found(id, module.kind, COURSE) })
    }
}

#[async_trait]
impl Driver for MemoryDriver<'_> {
    fn abilities(&self) -> &'static Abilities {
        if self.profile == Profile::Forms { &Abilities::ALL } else { &PLUGIN }
    }

    fn base_url(&self) -> String {
        SITE.into()
    }

    async fn courses(&self, _: CourseFilter) -> Result<Vec<CourseInfo>> {
        self.request(|_| Ok(vec![CourseInfo { id: COURSE, name: String::new() }]))
    }

    async fn contents(&self, course: CourseId) -> Result<Vec<SectionInfo>> {
        let info = |(&id, module): (&u64, &Module)| ModuleInfo {
            id: ModuleId(id),
            name: module.content[&Attr::Name].words().into(),
            modname: module.kind.to_string(),
            course,
            visible: module.content[&Attr::Visible] == Part::Flag(true),
        };
        let modules = self.request(|moodle| Ok(moodle.modules.iter().map(info).collect()))?;
        Ok(vec![SectionInfo { id: SECTION, number: 1, name: String::new(), visible: true, modules }])
    }

    async fn read(&self, locators: &[Locator]) -> Result<Vec<Result<Item>>> {
        self.request(|moodle| Ok(locators.iter().map(|&locator| self.find(moodle, locator)).collect()))
    }

    async fn inspect(&self, found: &mut Item) -> Result<()> {
        if let Some(Value::Deferred(_)) = found.attrs.get(&PAGE) {
            let id = found.locator().id;
            let text = self.request(|moodle| {
                let module = moodle.modules.get(&id.number()).ok_or_else(|| Error::not_found(id))?;
                Ok(Text::of_html(module.content[&PAGE].words()))
            })?;
            found.set(PAGE, Value::Rendered(text));
        }
        Ok(())
    }

    async fn hash(&self, file: &File) -> Result<String> {
        self.request(|_| Ok(sha1(body(file))))
    }

    async fn stage<'a>(&'a self, update: &'a Update) -> Result<Box<dyn Staged + 'a>> {
        if self.profile != Profile::Forms {
            assert!(matches!(update.destination, Destination::Existing(_)), "the plugin creates nothing");
            assert!(
                update.attrs.keys().all(|&attr| self.profile.can_write(attr)),
                "the plugin sets no values"
            );
            let has_texts = update.kind.row().fields.iter().all(|&field| update.text(field).is_some());
            assert!(has_texts, "the plugin needs every text");
        }
        let uploads = update.areas().map(|(_, files)| files.len()).sum();
        self.request(|moodle| {
            if let Some(chance) = self.chance.as_ref().filter(|_| uploads > 0) {
                colleague::interrupt(moodle, &mut chance.lock().unwrap(), update);
            }
            Ok(())
        })?;
        Ok(Box::new(StagedUpdate { driver: self, update, uploads }))
    }

    async fn back_off(&self, earlier_attempts: usize) -> bool {
        earlier_attempts < 2
    }

    async fn is_up(&self) -> bool {
        self.request(|_| Ok(())).is_ok()
    }
}

struct StagedUpdate<'a, 'b> {
    driver: &'a MemoryDriver<'b>,
    update: &'a Update,
    uploads: usize,
}

#[async_trait]
impl Staged for StagedUpdate<'_, '_> {
    fn uploads(&self) -> usize {
        self.uploads
    }

    async fn commit(&self) -> Result<Committed> {
        let Update { destination, kind, attrs } = self.update;
        let changes: Content = attrs.iter().map(|(&attr, value)| (attr, Part::of_value(value))).collect();
        self.driver.faults.call(Call::Commit, || {
            let mut moodle = self.driver.moodle.lock().unwrap();
            let id = match *destination {
                Destination::New { .. } => kind.id(moodle.create(Actor::Mdl, *kind, changes)),
                Destination::Existing(id) if moodle.modules.contains_key(&id.number()) => {
                    moodle.save(Actor::Mdl, id.number(), changes);
                    id
                }
                Destination::NewChapter { .. } => unreachable!("there are no books"),
                Destination::Existing(id) => return Err(Error::not_found(id)),
            };
            Ok(Committed { stamp: None, id, at: Some(moodle.clock) })
        })
    }
}
