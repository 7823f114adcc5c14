//! What can go wrong with a site, sorted by what the caller can do about it.

use crate::{Abilities, Kind, ModuleId, RemoteId};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// Trying again may work. The request may have been carried out.
    Transient,
    /// A [`Self::Transient`] fault that has lasted for one module, while the site answers otherwise.
    Isolated,
    /// Nothing works until the user logs in again or corrects the address.
    Credentials,
    Missing,
    /// These credentials may not do this, though they may do other things.
    Denied,
    /// Moodle found fault with what was sent, and has saved nothing.
    Invalid,
    Refused,
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub fault: Fault,
    pub message: String,
    pub hint: Option<String>,
    /// Moodle's `errorcode`, or empty.
    pub code: String,
}

impl Error {
    pub fn new(fault: Fault, message: impl Into<String>) -> Self {
        Self { fault, message: message.into(), hint: None, code: String::new() }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// Whether every other request would fail as well.
    pub fn is_general(&self) -> bool {
        matches!(self.fault, Fault::Transient | Fault::Credentials)
    }

    pub fn not_found(id: RemoteId) -> Self {
        Self::new(Fault::Missing, format!("Moodle has no {id} that you can edit"))
            .hint("`mdl contents COURSE` lists the ids")
    }

    pub fn wrong_kind(id: RemoteId, expected: Kind, modname: &str) -> Self {
        Self::new(
            Fault::Refused,
            format!("{id} is supposed to be of type mod_{expected}, but is mod_{modname}"),
        )
        .hint("correct `cmid` or `mod`; `mdl contents COURSE` lists both")
    }

    pub fn unsupported(kind: Kind, abilities: &Abilities) -> Self {
        Self::new(Fault::Denied, format!("{} cannot write an activity of type mod_{kind}", abilities.name))
            .hint(format!("use {}", abilities.alternative))
    }

    /// Why `found` is not updated.
    pub fn links_to_missing(found: &crate::Item, link: &crate::Address) -> Self {
        let fate = if found.visible() == Some(true) { "is not sent" } else { "stays hidden" };
        Self::new(
            Fault::Refused,
            format!("it {fate}, since it links to `{link}`, which is not in Moodle yet"),
        )
        .hint("push that too, or correct what keeps it from being created")
    }

    pub fn resembles(id: ModuleId) -> Self {
        let message = format!("module {id} may be what an earlier push created, but it holds something else");
        Self::new(Fault::Refused, message)
            .hint(format!("if it is this one, add `cmid: {id}`; if not, `mdl push --force` creates another"))
    }
}
