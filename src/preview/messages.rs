//! What a tab and the server say to each other.

use serde::{Deserialize, Serialize};

use super::pages;

#[derive(Deserialize)]
pub struct Hello {
    pub page: String,
    /// The hashes of the regions that the tab has, separated by commas.
    #[serde(default)]
    pub known: String,
    /// These two are of what it shows, which may be from before a restart.
    #[serde(default)]
    pub trail: String,
    pub language: Option<String>,
    #[serde(flatten)]
    pub viewer: pages::Viewer,
}

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum Request {
    /// The user has turned to this tab, or changed whether it follows saves.
    Attend {
        follow: bool,
    },
    Push {
        module: String,
        plan: Option<String>,
    },
    Force {
        module: String,
        plan: Option<String>,
    },
    Diff {
        module: String,
    },
    Results {
        module: String,
    },
    Mark {
        module: String,
        answers: pages::marks::Answers,
    },
    /// Asks for the address that opens the editor at a block.
    Edit {
        module: String,
        block: Option<usize>,
    },
    Language {
        #[serde(rename = "module")]
        code: String,
    },
    Plan,
    /// Asks for the plan of showing it, or all.
    Show {
        module: Option<String>,
    },
    ShowNow {
        module: Option<String>,
        plan: String,
    },
    Hide {
        module: String,
    },
    HideNow {
        module: String,
        plan: String,
    },
    Merge {
        module: String,
    },
    Take {
        module: String,
    },
    Restore {
        #[serde(rename = "module")]
        backup: String,
        plan: Option<String>,
    },
    /// Asks for the form.
    LogIn,
    /// `site` is the one that the form has named.
    LogInNow {
        site: String,
        username: String,
        password: String,
    },
    Adopt {
        module: String,
        activity: Option<String>,
    },
    /// With the [`super::Plan::writes`] that the user has seen, if there was a plan.
    PushAll {
        plan: Option<String>,
    },
    Release,
    Refresh,
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum PageUpdate {
    /// `saved` has the ids of the modules whose save is the reason.
    Region {
        name: &'static str,
        hash: String,
        html: String,
        saved: Vec<String>,
    },
    /// The tab is to show another page. `html` is how it was before the save, so that the change can be marked.
    Go {
        page: String,
        html: String,
    },
    /// The tab's module has another address now.
    Moved {
        page: String,
    },
    Diff {
        html: String,
    },
    /// The dialog has done its job.
    Close,
    Open {
        url: String,
    },
    Scroll {
        module: String,
        block: Option<usize>,
    },
    Results {
        module: String,
        results: Vec<super::QuestionResult>,
    },
    Marks {
        verdicts: Vec<pages::marks::Verdict>,
    },
    /// In one message, the browser shows them in one frame.
    Several {
        updates: Vec<Self>,
    },
}
