//! Why a file is not simply for students, and what may still be done with it.

use std::fmt;

use mdl_base::diagnostic::Severity;

/// From the widest to the narrowest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Audience {
    Students,
    /// Students, once a date has come or a condition is met.
    Restricted,
    /// It is in Moodle, where only teachers see it.
    Hidden,
    /// It is never sent.
    Teachers,
    /// It is held until its author has said.
    Unknown,
}

/// Files and folders are named by their paths from the course folder.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Reason {
    Restricted,
    Hidden,
    Draft,
    /// Hugo publishes it later, or no longer.
    OutOfDate,
    /// This file of a site generator calls it a draft.
    DraftBy(String),
    /// This file of a site generator leaves it out.
    ExcludedBy(String),
    /// Its front matter has an error, or a restriction that mdl cannot honour.
    Unclear,
    /// It lies in the folder of this index, which has that audience.
    In(String, Box<Self>),
    /// It is a subchapter of this chapter, which is private for that reason.
    Under(String, Box<Self>),
    /// It has the name of this text, which has that audience.
    TwinOf(String, Box<Self>),
    /// This file names it where students cannot read, and nothing that they read links to it.
    NamedIn(String),
    /// The same of a file that is held.
    NamedInHeld(String),
    /// This hidden text beside it embeds or names it, and nothing that students read links to it.
    PartOf(String),
    /// Of a folder.
    HoldsOnlyPrivate,
    /// `mdl print` has made it.
    Printed,
    Underscore,
    Ignored,
    Dot,
    Outside,
    Answers,
    Solutions,
    Blocks,
    Comments,
}

/// How a file would reach students.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// A manifest lists it as an attachment.
    Listed,
    /// A link attaches it.
    Linked,
    /// An embed or a fence shows what is public in it.
    Shown,
    /// A manifest takes a text or questions from it.
    Source,
    /// Typst includes it, or makes a PDF of it.
    Typeset,
}

/// From the mildest to the strictest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Allowance {
    Yes,
    WithWarning,
    No(Severity),
}

impl Reason {
    pub fn audience(&self) -> Audience {
        match self {
            Self::Restricted => Audience::Restricted,
            Self::Hidden | Self::PartOf(_) => Audience::Hidden,
            Self::Unclear | Self::NamedInHeld(_) => Audience::Unknown,
            Self::In(_, reason) | Self::TwinOf(_, reason) => reason.audience(),
            _ => Audience::Teachers,
        }
    }

    /// Whether a text for `host` may use the file so.
    pub fn allows(&self, usage: Use, host: Audience) -> Allowance {
        use Allowance::{No, WithWarning, Yes};
        match (self, usage) {
            (Self::Dot | Self::Outside, Use::Linked) => No(Severity::Loss),
            (Self::Dot | Self::Outside, Use::Shown) => No(Severity::Error),
            _ if self.audience() <= host || host == Audience::Teachers => Yes,
            (Self::Draft | Self::OutOfDate | Self::Hidden | Self::In(..), Use::Typeset) => No(Severity::Leak),
            (_, Use::Typeset) => Yes,
            (Self::Answers, _) | (Self::Solutions, Use::Listed | Use::Linked) => No(Severity::Leak),
            (Self::Blocks, Use::Listed) => No(Severity::Leak),
            (Self::Blocks | Self::Comments | Self::Draft | Self::OutOfDate | Self::Unclear, Use::Linked) => {
                No(Severity::Loss)
            }
            (Self::Restricted, Use::Linked) => Yes,
            (_, Use::Linked) => WithWarning,
            (Self::Comments | Self::Draft | Self::TwinOf(..) | Self::Printed, Use::Listed) => WithWarning,
            (Self::Draft | Self::OutOfDate | Self::Unclear | Self::Hidden, Use::Source) => No(Severity::Leak),
            (_, Use::Listed | Use::Source) => Yes,
            (Self::Underscore | Self::Ignored | Self::ExcludedBy(_), Use::Shown) => Yes,
            (Self::Solutions | Self::Blocks | Self::Comments, Use::Shown) => Yes,
            (Self::In(_, reason), Use::Shown) => reason.allows(usage, host),
            (_, Use::Shown) if self.audience() == Audience::Unknown => No(Severity::Error),
            (_, Use::Shown) => No(Severity::Warning),
        }
    }

    /// What is to be said of the file, after its name or "it".
    pub fn predicate(&self) -> String {
        match self {
            Self::Restricted => "is restricted by a date, `groups`, `requires` or `password`".into(),
            Self::Hidden => "has `visible: false`".into(),
            Self::Draft => "is a draft".into(),
            Self::OutOfDate => "is dated for Hugo to publish later, or no longer".into(),
            Self::DraftBy(file) => format!("is a draft according to `{file}`"),
            Self::ExcludedBy(file) => format!("is no part of the site that `{file}` describes"),
            Self::Unclear => "has errors".into(),
            Self::In(index, reason) => {
                format!("lies in the folder of `{index}`, which {}", reason.predicate())
            }
            Self::Under(chapter, reason) => {
                format!("is a subchapter of `{chapter}`, which {}", reason.predicate())
            }
            Self::TwinOf(text, reason) => format!("has the name of `{text}`, which {}", reason.predicate()),
            Self::NamedIn(file) => format!("is named only where students cannot read, in `{file}`"),
            Self::NamedInHeld(file) => format!("is named only in `{file}`, which is held"),
            Self::PartOf(file) => format!("is named only in `{file}`, which is hidden"),
            Self::HoldsOnlyPrivate => "holds only files that are private".into(),
            Self::Printed => "was made by `mdl print`".into(),
            Self::Underscore => "is private by the `_` in its path".into(),
            Self::Ignored => "is named in `.gitignore` or `.mdlignore`".into(),
            Self::Dot => "is hidden".into(),
            Self::Outside => "lies outside the course".into(),
            Self::Answers => "holds answers".into(),
            Self::Solutions => "holds solutions or hidden cells".into(),
            Self::Blocks | Self::Comments => "has comments or blocks for teachers".into(),
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "it {}", self.predicate())
    }
}

impl Allowance {
    pub fn rank(self) -> u8 {
        match self {
            Self::Yes => 0,
            Self::WithWarning => 1,
            Self::No(severity) => u8::MAX - severity as u8,
        }
    }
}
