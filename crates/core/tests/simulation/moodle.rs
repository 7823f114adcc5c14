//! Moodle's database, with a journal of every save for the oracle.

use std::collections::BTreeMap;

use mdl_core::{Attr, CourseId, Kind, SectionId, Setting};

use crate::content::{Content, Part};

pub const SITE: &str = "https://moodle.test";
pub const COURSE: CourseId = CourseId(2);
pub const SECTION: SectionId = SectionId(3);
pub const KINDS: [Kind; 5] = [Kind::PAGE, Kind::PAGE, Kind::LABEL, Kind::FOLDER, Kind::ASSIGN];

/// A folder also has a weight of the gradebook, as the top section of a real course does.
pub fn attrs(kind: Kind) -> impl Iterator<Item = Attr> {
    kind.attrs().chain((kind == Kind::FOLDER).then(|| Attr::Setting(Setting::weight("Homework"))))
}

#[derive(Default)]
pub struct Moodle {
    pub modules: BTreeMap<u64, Module>,
    /// Each save takes a second.
    pub clock: u64,
    pub journal: Vec<Save>,
}

#[derive(Clone)]
pub struct Module {
    pub kind: Kind,
    /// Whether the course page shows its description.
    pub shows_intro: bool,
    /// Has every attribute of the kind.
    pub content: Content,
    /// When each attribute was last written.
    pub times: BTreeMap<Attr, u64>,
    pub saved_at: u64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Actor {
    Mdl,
    Colleague,
}

pub struct Save {
    pub actor: Actor,
    pub id: u64,
    pub is_creation: bool,
    pub before: Content,
    pub after: Module,
}

impl Save {
    /// Each attribute that was changed, with its old and its new value.
    pub fn changes(&self) -> impl Iterator<Item = (Attr, &Part, &Part)> {
        let pairs = self.before.iter().map(|(attr, old)| (*attr, old, &self.after.content[attr]));
        pairs.filter(|(_, old, new)| old != new)
    }
}

impl Moodle {
    pub fn create(&mut self, actor: Actor, kind: Kind, changes: Content) -> u64 {
        let (id, content) = (self.clock + 1, attrs(kind).map(|attr| (attr, Part::empty(attr))).collect());
        let shows_intro = kind == Kind::LABEL || kind != Kind::ASSIGN && id.is_multiple_of(2);
        self.modules.insert(id, Module { kind, shows_intro, content, times: BTreeMap::new(), saved_at: 0 });
        self.save(actor, id, changes);
        self.journal.last_mut().expect("it was just saved").is_creation = true;
        id
    }

    pub fn save(&mut self, actor: Actor, id: u64, changes: Content) {
        self.clock += 1;
        let module = self.modules.get_mut(&id).expect("the caller has looked for it");
        let before = module.content.clone();
        module.times.extend(changes.keys().map(|&attr| (attr, self.clock)));
        module.content.extend(changes);
        module.saved_at = self.clock;
        self.journal.push(Save { actor, id, is_creation: false, before, after: module.clone() });
    }
}
