//! The settings that groups have in place of an activity's own. Those of single students are only ever read.

use mdl_core::term::Overrides;
use mdl_core::{Kind, ModuleId, Setting};
use scraper::{ElementRef, Html};
use serde_json::json;

use super::edit::EditForm;
use super::form::Form;
use super::names::{self, Names};
use super::page::{selector, words};
use super::session::Session;
use super::{Forms, fields, settings, submit};
use crate::reply::{list, number, string, unexpected};
use crate::{OwnDeadline, Result};

/// One group's override. Its form has the activity's value where it has none.
struct Stored {
    id: u64,
    group: String,
    form: Form,
}

fn settings_of(kind: Kind) -> impl Iterator<Item = &'static Setting> {
    kind.settings().filter(|setting| Overrides::KEYS.contains(&setting.key))
}

fn script(kind: Kind) -> String {
    format!("/mod/{kind}/overrideedit.php")
}

async fn stored(session: &Session, id: ModuleId, kind: Kind, mode: &str) -> Result<Vec<Stored>> {
    let mut all = Vec::new();
    for (id, group) in
        listed(&session.page(&format!("/mod/{kind}/overrides.php?cmid={id}&mode={mode}")).await?)
    {
        all.push(Stored { id, group, form: form(session, &format!("{}?id={id}", script(kind))).await? });
    }
    Ok(all)
}

pub async fn read(forms: &Forms, id: ModuleId, edit: &EditForm) -> Result<Overrides> {
    let differing = |form: &Form| {
        let values =
            settings_of(edit.kind).filter_map(|setting| Some((setting, settings::get(form, setting)?)));
        let values =
            values.filter(|(setting, value)| settings::get(&edit.form, setting).as_ref() != Some(value));
        values.map(|(setting, value)| (setting.key.to_owned(), value)).collect()
    };
    let all = stored(&forms.session, id, edit.kind, "group").await?;
    Ok(Overrides(all.into_iter().map(|own| (own.group, differing(&own.form))).collect()).beside(|_| None))
}

/// What no key stands for, such as a group's password, stays. An override goes once it has nothing else.
pub async fn write(forms: &Forms, id: ModuleId, edit: &EditForm, wanted: &Overrides) -> Result<()> {
    let (session, kind) = (&forms.session, edit.kind);
    let stored = stored(session, id, kind, "group").await?;
    if stored.is_empty() && wanted.0.is_empty() {
        return Ok(());
    }
    let addition = format!("{}?cmid={id}&action=addgroup", script(kind));
    let blank = form(session, &addition).await?;
    let values = |form: &Form| {
        let own = settings_of(kind).map(|setting| settings::get(form, setting));
        let others =
            ["password", "review", "maxattempts", "retake"].map(|name| form.value(name).map(String::from));
        own.chain(others).chain([settings::duration(form, "timelimit")]).collect::<Vec<_>>()
    };
    let filled = |form: &Form, group: &str| -> Result<Form> {
        let mut form = form.clone();
        for setting in settings_of(kind) {
            let value = wanted.0.get(group).and_then(|own| own.get(setting.key)).cloned();
            if let Some(value) = value.or_else(|| settings::get(&blank, setting)) {
                settings::set(&mut form, setting, &value, &Names::default())?;
            }
        }
        Ok(form)
    };
    for Stored { id, group, form: before } in &stored {
        let form = filled(before, group)?;
        if values(&form) == values(&blank) {
            let fields = [("id", id.to_string()), ("confirm", "1".into())];
            session.act(&format!("/mod/{kind}/overridedelete.php"), &fields).await?;
        } else if values(&form) != values(before) {
            submit::send_other(session, &format!("{}?id={id}", script(kind)), &form, "submitbutton").await?;
        }
    }
    for group in wanted.0.keys().filter(|group| stored.iter().all(|own| own.group != **group)) {
        let groups = Names { groups: names::read_groups(forms, edit.course).await?, ..Names::default() };
        let mut form = filled(&blank, group)?;
        form.set("groupid", &groups.group_id(group)?.to_string());
        if values(&form) != values(&blank) {
            submit::send_other(session, &addition, &form, "submitbutton").await?;
        }
    }
    Ok(())
}

pub async fn deadlines(session: &Session, id: ModuleId, kind: Kind) -> Result<Vec<OwnDeadline>> {
    let mut found = Vec::new();
    if !matches!(kind.name(), "assign" | "quiz" | "lesson") {
        return Ok(found);
    }
    for mode in ["group", "user"] {
        for Stored { group: name, form, .. } in stored(session, id, kind, mode).await? {
            found.extend(settings_of(kind).filter_map(|setting| {
                let (what, date) =
                    (format!("the override for {name}"), fields::date(&form, setting.form_name)?);
                Some(OwnDeadline { what, is_of_group: mode == "group", key: setting.key, date })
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
                is_of_group: false,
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
