//! The note that is stored before a module is created, and finding the module by it if the answer is lost.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Address, Attr, Base, Course, CourseId, Item, Kind, ModuleId, RemoteId, SectionId, fingerprint};

/// One attempt to create a module. Its field names are a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Creation {
    /// The key under which the store keeps this creation.
    #[serde(skip)]
    pub slot: Option<String>,
    /// Whether the id was written into the manifest. An editor may yet save that without it.
    #[serde(skip)]
    pub has_ended: bool,
    /// The item's address. mdl 0.3.0 ended it with a colon.
    pub manifest: String,
    pub course: CourseId,
    pub section: SectionId,
    pub kind: Kind,
    pub name: String,
    /// The course's modules before the request.
    pub before: Vec<ModuleId>,
    /// The base of each attribute that was sent. mdl 0.3.0 noted none.
    #[serde(default)]
    pub sent: BTreeMap<String, Base>,
    /// The new module's id, once it is known.
    pub cmid: Option<ModuleId>,
}

/// A module that an attempt may have made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Made {
    /// It holds exactly what was sent.
    Surely(ModuleId),
    /// It shares only the name, a text or the files.
    Perhaps(ModuleId),
}

impl Creation {
    /// Whether it was an attempt at `wanted`, whose manifest may have been moved or renamed since.
    pub(crate) fn is_of(&self, wanted: &Item) -> bool {
        let same_file = Address::new(self.manifest.trim_end_matches(':')) == wanted.address;
        let same_name = wanted.section == Some(self.section) && wanted.line(Attr::Name) == Some(&self.name);
        // After an attempt that ended, another file or name makes it another module.
        self.kind == wanted.kind
            && if self.has_ended { same_file && same_name } else { same_file || same_name }
    }

    /// What was sent. Where that was not noted, it is taken to be `wanted`, or else only the name is known.
    pub(crate) fn sent_or(&self, wanted: Option<&Item>) -> BTreeMap<String, Base> {
        let name = || Base { remote: vec![fingerprint::of_line(&self.name)], ..Base::default() };
        match wanted {
            _ if !self.sent.is_empty() => self.sent.clone(),
            Some(wanted) => bases(wanted),
            None => [(Attr::Name.to_string(), name())].into(),
        }
    }

    /// Whether a module is new since the attempt, and of its kind.
    pub(crate) fn could_have_made(&self, id: ModuleId, kind: Kind) -> bool {
        self.cmid.is_none() && kind == self.kind && !self.before.contains(&id)
    }

    /// `unclaimed` has the modules that no binding claims, read in full, and the bare ids of the others.
    pub(crate) fn made(&self, wanted: Option<&Item>, unclaimed: &Course) -> Option<Made> {
        let (sent, mut doubt) = (self.sent_or(wanted), None);
        for item in unclaimed.items.iter().filter(|item| item.course == Some(self.course)) {
            let Some(RemoteId::Module(id)) = item.id else { continue };
            if self.cmid == Some(id) {
                return Some(Made::Surely(id));
            }
            if item.attrs.is_empty() || !self.could_have_made(id, item.kind) {
                continue;
            }
            let attrs = self.kind.attrs().filter(|attr| *attr != Attr::Visible);
            let same: Vec<_> = attrs
                .filter_map(|attr| match sent.get(&attr.to_string()) {
                    Some(base) => Some((attr, fingerprint::matches(item, attr, base))),
                    None => item.has_content(attr).then_some((attr, false)),
                })
                .collect();
            if same.iter().all(|&(_, is_same)| is_same) {
                return Some(Made::Surely(id));
            }
            let is_telling = |attr: Attr| {
                item.has_content(attr) || attr.area().is_none() && !fingerprint::found(item, attr).is_empty()
            };
            if same.iter().any(|&(attr, is_same)| is_same && is_telling(attr)) {
                doubt.get_or_insert(Made::Perhaps(id));
            }
        }
        doubt
    }
}

/// The bases of a new module once `wanted` is sent. An area with no files is left to Moodle.
pub(crate) fn bases(wanted: &Item) -> BTreeMap<String, Base> {
    let sent = wanted.attrs.keys().filter(|attr| !crate::compare::says_nothing(wanted, **attr));
    sent.map(|&attr| (attr.to_string(), Base::written(wanted, attr))).collect()
}

/// `sent`, with what a new module starts with in the settings that only a later write can give it.
pub(crate) fn with_blanks(mut sent: BTreeMap<String, Base>) -> BTreeMap<String, Base> {
    for (attr, blank) in [(Attr::INDENT, "0"), (Attr::REQUIRES, "")] {
        let base = Base { remote: vec![fingerprint::of_line(blank)], ours: true, ..Base::default() };
        sent.entry(attr.to_string()).or_insert(base);
    }
    sent
}
