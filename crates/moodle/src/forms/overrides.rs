//! Reads the deadlines that groups and single students have in place of an activity's own.

use mdl_core::{Kind, ModuleId};
use scraper::{ElementRef, Html};
use serde_json::json;

use super::fields;
use super::form::Form;
use super::page::{selector, words};
use super::session::Session;
use crate::reply::{list, number, string, unexpected};
use crate::{OwnDeadline, Result};

pub async fn deadlines(session: &Session, id: ModuleId, kind: Kind) -> Result<Vec<OwnDeadline>> {
    let mut found = Vec::new();
    if !matches!(kind.name(), "assign" | "quiz" | "lesson") {
        return Ok(found);
    }
    for mode in ["group", "user"] {
        let page = session.page(&format!("/mod/{kind}/overrides.php?cmid={id}&mode={mode}")).await?;
        for (number, name) in listed(&page) {
            let form = form(session, &format!("/mod/{kind}/overrideedit.php?id={number}")).await?;
            found.extend(kind.settings().filter_map(|setting| {
                let date = fields::date(&form, setting.form_name)?;
                Some(OwnDeadline { what: format!("the override for {name}"), key: setting.key, date })
            }));
        }
    }
    if kind == Kind::ASSIGN {
        found.extend(extensions(session, id).await?);
    }
    Ok(found)
}

/// Each override's id, and whom it is for.
fn listed(page: &str) -> Vec<(u64, String)> {
    let page = Html::parse_document(page);
    let one = |row: ElementRef<'_>| {
        let links = selector("a[href*='overrideedit.php?id=']");
        let id = row.select(&links).find_map(|link| link.attr("href")?.rsplit_once("id=")?.1.parse().ok())?;
        Some((id, words(row.child_elements().next()?)))
    };
    page.select(&selector("tr")).filter_map(one).collect()
}

async fn extensions(session: &Session, id: ModuleId) -> Result<Vec<OwnDeadline>> {
    let page = session.page(&format!("/mod/assign/view.php?id={id}&action=grader")).await?;
    let instance = page.split_once("data-assignmentid=\"").and_then(|(_, rest)| rest.split('"').next());
    let instance: u64 =
        instance.and_then(|id| id.parse().ok()).ok_or_else(|| unexpected("the grading page"))?;
    let arguments = json!({"assignid": instance, "groupid": 0, "filter": "", "onlyids": true});
    let (students, mut found) = (session.call("mod_assign_list_participants", arguments).await?, Vec::new());
    for student in list(&students).iter().filter(|student| student["grantedextension"] == true) {
        let user = number(&student["id"]).unwrap_or_default();
        let path = format!("/mod/assign/view.php?id={id}&action=grantextension&userid={user}");
        found.extend(fields::date(&form(session, &path).await?, "extensionduedate").map(|date| {
            OwnDeadline {
                what: format!("the extension of {}", string(&student["fullname"])),
                key: "due",
                date,
            }
        }));
    }
    Ok(found)
}

async fn form(session: &Session, path: &str) -> Result<Form> {
    let form = Form::find(&session.page(path).await?, "select[name$='[year]']");
    let mut form = form.ok_or_else(|| unexpected("an override"))?;
    form.zones = session.zones();
    Ok(form)
}
