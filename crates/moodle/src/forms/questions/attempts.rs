//! Finds out whether students are taking a quiz, or have worked on a lesson.

use mdl_core::ModuleId;
use serde_json::{Value, json};

use super::super::session::Session;
use super::Activity;
use crate::Result;
use crate::reply::{list, number};

pub async fn has_open_attempt(session: &Session, quiz: ModuleId) -> Result<bool> {
    let path = format!(
        "/mod/quiz/report.php?id={quiz}&mode=overview&attempts=all_with&states=inprogress-overdue&group=0"
    );
    Ok(session.page(&path).await?.contains("/mod/quiz/review.php?attempt="))
}

/// Also true if the teacher sees only some groups, since the others may have.
pub(super) async fn has_lesson_attempts(activity: Activity<'_>) -> Result<bool> {
    let (Activity { session, id, .. }, course) = (activity, activity.uploads.course);
    let report =
        session.page(&format!("/mod/lesson/report.php?id={id}&action=reportoverview&group=0")).await?;
    if report.contains("action=reportdetail&amp;userid=") {
        return Ok(true);
    }
    if report.contains("groupselector") {
        let offered =
            session.call("core_group_get_groups_for_selector", json!({"courseid": course, "cmid": id})).await;
        // The group 0 is "All participants". A lesson with no group mode has no groups.
        let offers_all = |offered: Value| {
            let groups = list(&offered["groups"]);
            groups.is_empty() || groups.iter().any(|group| number(&group["id"]) == Some(0))
        };
        match offered {
            Err(error) if error.is_general() => return Err(error),
            offered => {
                if !offered.is_ok_and(offers_all) {
                    return Ok(true);
                }
            }
        }
    }
    // The report leaves out those whose enrolment is suspended or over.
    let since_ever = json!({"contextlevel": "module", "id": id, "since": 0});
    let news = session
        .call("core_course_check_updates", json!({"courseid": course, "tocheck": [since_ever]}))
        .await?;
    Ok(list(&news["instances"][0]["updates"]).iter().any(|update| update["name"] == "userquestionattempts"))
}
