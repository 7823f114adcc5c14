//! What can go wrong with a site, sorted by what the caller can do about it.

use mdl_core::{Kind, RemoteId};

use crate::diagnostic::Diagnostic;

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

    pub fn not_found(target: RemoteId) -> Self {
        Self::new(Fault::Missing, format!("Moodle has no {target} that you can edit"))
            .hint("`mdl contents COURSE` lists the ids")
    }

    pub fn wrong_kind(target: RemoteId, expected: Kind, modname: &str) -> Self {
        Self::new(
            Fault::Refused,
            format!("{target} is supposed to be of type mod_{expected}, but is mod_{modname}"),
        )
        .hint("correct `cmid` or `mod`; `mdl contents COURSE` lists both")
    }

    /// Explains one of Moodle's errors. Its messages are translated, so the code decides.
    pub fn from_code(code: &str, message: &str) -> Self {
        const LOG_IN: &str = "run `mdl login` again, or set a new `MOODLE_TOKEN`";
        let said = format!("Moodle refused: {} ({code})", message.trim().trim_end_matches('.'));
        let error = match code {
            "invalidtoken" | "invalidtimedtoken" => Self::new(Fault::Credentials, format!("the token is wrong or has expired ({code})")).hint(LOG_IN),
            "invalidlogin" => Self::new(Fault::Credentials, "the user name or password is wrong").hint("with single sign-on, use `mdl login --browser`"),
            "sitemaintenance" => Self::maintenance(),
            "dbconnectionfailed" | "dmlreadexception" | "dmlwriteexception" | "sessionwaiterr" | "locktimeout" | "ex_unabletolock" | "upgraderunning" => {
                Self::new(Fault::Transient, said).hint("try again in a moment")
            }
            "maxdraftitemids" => Self::new(Fault::Transient, "Moodle limits how fast files may be uploaded").hint("try again in a few minutes"),
            "accessexception" | "servicenotavailable" | "enablewsdescription" | "cannotcreatetoken" => {
                Self::new(Fault::Denied, said).hint("the token may have expired, or its service may lack this function; `mdl doctor` says more")
            }
            "nopermissions" | "requireloginerror" | "errorcoursecontextnotvalid" => {
                Self::new(Fault::Denied, said).hint("you need to be an editing teacher of the course")
            }
            "invalidrecord" | "invalidrecordunknown" | "invalidcoursemodule" | "invalidcourseid" | "filenotfound" => {
                Self::new(Fault::Missing, said).hint("check the id or name")
            }
            _ => Self::new(Fault::Refused, said),
        };
        Self { code: code.into(), ..error }
    }

    pub fn maintenance() -> Self {
        Self::new(Fault::Transient, "the site is in maintenance mode").hint("try again when it is back")
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        Self { hint: error.hint, ..Self::error(error.message) }
    }
}

/// A fault on this machine, such as a file that cannot be read.
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { hint: diagnostic.hint, ..Self::new(Fault::Refused, diagnostic.message) }
    }
}
