//! Finds out whether students have left anything in an activity, or have been graded in it.

use mdl_core::{CourseId, Destination, Kind, ModuleId, RemoteId};
use serde_json::json;

use super::edit::EditForm;
use super::{Forms, questions};
use crate::Result;
use crate::reply::list;

/// Moodle's names for the updates that only teachers make. Any other may be a student's.
const OF_TEACHERS: [&str; 4] = ["configuration", "gradeitems", "outcomes", "completion"];

/// Also true if Moodle cannot tell, as of a plugin's activity.
pub async fn has_any(forms: &Forms, course: CourseId, id: ModuleId, kind: Kind) -> Result<bool> {
    let edit = EditForm::open(&forms.session, Destination::Existing(RemoteId::Module(id)), kind).await?;
    // On PostgreSQL, asking for the updates of a quiz with random questions fails.
    if kind == Kind::QUIZ {
        return questions::is_attempted(forms, id, &edit).await;
    }
    // Only its form shows that grades were typed into the gradebook.
    if edit.form.controls().iter().any(|control| control.name.ends_with("[modgrade_rescalegrades]")) {
        return Ok(true);
    }
    let since_ever = json!({"contextlevel": "module", "id": id, "since": 0});
    let news = forms
        .session
        .call("core_course_check_updates", json!({"courseid": course, "tocheck": [since_ever]}))
        .await?;
    let is_work = |name: &str| {
        let is_own_file = name.ends_with("files") && !name.starts_with("user");
        !(OF_TEACHERS.contains(&name) || is_own_file || name == "pages" && kind == Kind::LESSON)
    };
    let mut names =
        list(&news["instances"][0]["updates"]).iter().filter_map(|update| update["name"].as_str());
    Ok(!list(&news["warnings"]).is_empty() || names.any(is_work))
}
