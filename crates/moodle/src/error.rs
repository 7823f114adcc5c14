//! Moodle's error codes.

use mdl_core::{Error, Fault};

/// Explains one of Moodle's errors. Its messages are translated, so the code decides.
pub fn from_code(code: &str, message: &str) -> Error {
    const LOG_IN: &str = "run `mdl login` again, or set a new `MOODLE_TOKEN`";
    let said = format!("Moodle refused: {} ({code})", message.trim().trim_end_matches('.'));
    let error = match code {
        "invalidtoken" | "invalidtimedtoken" => {
            Error::new(Fault::Credentials, format!("the token is wrong or has expired ({code})")).hint(LOG_IN)
        }
        "invalidlogin" => Error::new(Fault::Credentials, "the user name or password is wrong")
            .hint("with single sign-on, use `mdl login --browser`"),
        "sitemaintenance" => maintenance(),
        "dbconnectionfailed" | "dmlreadexception" | "dmlwriteexception" | "sessionwaiterr"
        | "locktimeout" | "ex_unabletolock" | "upgraderunning" => {
            Error::new(Fault::Transient, said).hint("try again in a moment")
        }
        "maxdraftitemids" => Error::new(Fault::Transient, "Moodle limits how fast files may be uploaded")
            .hint("try again in a few minutes"),
        "accessexception" | "servicenotavailable" | "enablewsdescription" | "cannotcreatetoken" => {
            Error::new(Fault::Denied, said).hint(
                "the token may have expired, or its service may lack this function; `mdl doctor` says more",
            )
        }
        _ if is_not_stored(code) => {
            Error::new(Fault::Refused, format!("the site has no room left for your files ({code})"))
                .hint("ask an administrator to free some space")
        }
        "maxsectionslimit" => Error::new(Fault::Refused, said)
            .hint("subsections count too; use fewer, or ask an administrator to raise `maxsections`"),
        "activityisscheduledfordeletion" => Error::new(Fault::Missing, "it is being deleted in Moodle")
            .hint("restore it from the recycle bin, or take its id out of the manifest to create it again"),
        "nopermissions" | "requireloginerror" | "errorcoursecontextnotvalid" => {
            Error::new(Fault::Denied, said).hint("you need to be an editing teacher of the course")
        }
        "invalidrecord"
        | "invalidrecordunknown"
        | "invalidcoursemodule"
        | "invalidcourseid"
        | "filenotfound" => Error::new(Fault::Missing, said).hint("check the id or name"),
        _ => Error::new(Fault::Refused, said),
    };
    Error { code: code.into(), ..error }
}

/// Moodle says so when its disk is full, but also when two requests store the same new bytes at once.
pub fn is_not_stored(code: &str) -> bool {
    matches!(code, "storedfilecannotcreatefile" | "storedfilecannotcreatefiledirs")
}

pub fn maintenance() -> Error {
    Error::new(Fault::Transient, "the site is in maintenance mode").hint("try again when it is back")
}
