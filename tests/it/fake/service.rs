//! The fake's web service: the plugin's functions, and those that read.

use std::collections::HashMap;

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Form, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::Shared;
use super::files::{listing, rendered};
use super::site::{COURSE, Entry, PASSWORD, READ_TOKEN, Site, TEACHER, TOKEN};

type Parameters = HashMap<String, String>;
/// The error is Moodle's `errorcode`.
type Reply = Result<Value, &'static str>;

pub async fn token(State(site): State<Shared>, Form(form): Form<Parameters>) -> Json<Value> {
    let refuse = |code| json!({ "error": "Nein.", "errorcode": code });
    Json(match &*form["service"] {
        _ if (&*form["username"], &*form["password"]) != (TEACHER, PASSWORD) => refuse("invalidlogin"),
        "moodle_mobile_app" => json!({ "token": READ_TOKEN }),
        _ if site.lock().unwrap().grants_token => json!({ "token": TOKEN }),
        _ => refuse("cannotcreatetoken"),
    })
}

pub async fn call(State(site): State<Shared>, body: Bytes) -> Response {
    let mut site = site.lock().unwrap();
    if body.len() as u64 > site.post_limit {
        return "<?xml version=\"1.0\"?>\n<EXCEPTION><ERRORCODE>invalidtoken</ERRORCODE><MESSAGE>Nein.</MESSAGE></EXCEPTION>".into_response();
    }
    if site.breaks_on(&String::from_utf8_lossy(&body)) {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    }
    let parameters: Parameters = url::form_urlencoded::parse(&body).into_owned().collect();
    Json(dispatch(&mut site, &parameters).unwrap_or_else(
        |code| json!({ "exception": "moodle_exception", "errorcode": code, "message": "Nein." }),
    ))
    .into_response()
}

fn dispatch(site: &mut Site, parameters: &Parameters) -> Reply {
    let (token, function) = (&*parameters["wstoken"], &*parameters["wsfunction"]);
    let number = |key: &str| parameters.get(key).and_then(|value| value.parse::<u64>().ok());
    let updated = function
        .strip_prefix("local_modcontentservice_update_")
        .and_then(|rest| rest.strip_suffix("_content"));
    match (function, token) {
        _ if token != TOKEN && token != READ_TOKEN => Err("invalidtoken"),
        ("core_course_search_courses", _) => {
            Ok(json!({ "courses": [{ "id": COURSE, "displayname": "Networks &amp; Systems" }] }))
        }
        ("core_course_get_course_module", _) => {
            let module = site
                .modules()
                .find(|module| Some(module.id) == number("cmid"))
                .ok_or("invalidrecordunknown")?;
            Ok(
                json!({ "cm": { "id": module.id, "course": COURSE, "name": module.name, "modname": module.kind, "visible": u8::from(module.visible) } }),
            )
        }
        ("core_course_get_contents", _) if number("courseid") != Some(COURSE) => Err("invalidrecord"),
        ("core_course_get_contents", _) => Ok(contents(site, parameters)),
        ("local_echo", _) => {
            Ok(json!(parameters.iter().filter(|(key, _)| !key.contains("ws")).collect::<HashMap<_, _>>()))
        }
        (_, TOKEN) => update(site, updated.ok_or("accessexception")?, parameters),
        ("core_webservice_get_site_info", _) => Ok(json!({ "usermaxuploadfilesize": site.file_limit })),
        _ => {
            let kind = function
                .strip_prefix("mod_")
                .and_then(|rest| rest.split('_').next())
                .ok_or("accessexception")?;
            let modules = site.modules().filter(|module| {
                module.kind == kind && number("courseids[0]").is_none_or(|course| course == COURSE)
            });
            let modules: Vec<_> = modules.map(|module| exact(site, module)).collect();
            Ok(if kind == "assign" {
                json!({ "courses": [{ "assignments": modules }] })
            } else {
                json!({ format!("{kind}s"): modules })
            })
        }
    }
}

fn update(site: &mut Site, kind: &str, parameters: &Parameters) -> Reply {
    let id = parameters
        .get(if kind == "section" { "section" } else { "cmid" })
        .and_then(|id| id.parse().ok())
        .ok_or("invalidparameter")?;
    let mut entry = site.entry(kind, id).ok_or("invalidrecordunknown")?.clone();
    for (field, stored) in &mut entry.texts {
        let text = parameters
            .get(&format!("{field}[text]"))
            .filter(|text| !text.contains('\0'))
            .ok_or("invalidparameter")?;
        *stored = (
            text.clone(),
            parameters.get(&format!("{field}[format]")).map_or(1, |format| format.parse().unwrap()),
        );
    }
    // The plugin puts a section's files where Moodle never serves them from.
    for area in entry.files.clone().keys().filter(|_| kind != "section") {
        let draft = match (&**area, kind) {
            ("files", "assign") => parameters.get("attachments").map_or("0", String::as_str),
            ("files", _) => parameters.get("files").ok_or("invalidparameter")?,
            _ => parameters.get(&format!("{area}[itemid]")).map_or("-1", String::as_str),
        };
        if let Ok(draft) = draft.parse() {
            entry.save_files(area, site.drafts.get(&draft).cloned().unwrap_or_default());
        }
    }
    entry.modified = site.tick();
    *site.entry(kind, id).unwrap() = entry;
    Ok("ok".into())
}

fn contents(site: &Site, parameters: &Parameters) -> Value {
    let only = parameters.get("options[0][value]").filter(|_| parameters["options[0][name]"] == "cmid");
    let module = |module: &Entry| {
        let mut shown = json!({ "id": module.id, "name": module.shown_name(), "modname": module.kind, "visible": u8::from(module.visible) });
        match &*module.kind {
            "label" => {
                shown["description"] = rendered(
                    module,
                    "intro",
                    &format!("{}/pluginfile.php/{}/mod_label/intro/", site.url, module.id),
                )
                .into()
            }
            "folder" | "resource" => shown["contents"] = listing(site, module, "files").into(),
            "page" => {
                let url =
                    format!("{}/webservice/pluginfile.php/{}/mod_page/page/index.html", site.url, module.id);
                let index = json!({ "filename": "index.html", "filepath": "/", "filesize": 0, "fileurl": url, "timemodified": module.modified });
                shown["contents"] = [listing(site, module, "page"), vec![index]].concat().into();
            }
            _ => {}
        }
        shown
    };
    let section = |section: &Entry| {
        let modules = site.modules().filter(|module| {
            module.number == section.number && only.is_none_or(|only| *only == module.id.to_string())
        });
        let (summary, format) = &section.texts["summary"];
        let name = if section.name.is_empty() {
            ["General", "New section"][section.number.min(1) as usize]
        } else {
            &section.name
        };
        let modules: Vec<_> = modules.map(module).collect();
        json!({ "id": section.id, "section": section.number, "name": name, "visible": u8::from(section.visible), "summary": summary, "summaryformat": format, "modules": modules })
    };
    site.entries.iter().filter(|entry| entry.kind == "section").map(section).collect()
}

fn exact(site: &Site, module: &Entry) -> Value {
    let mut exact =
        json!({ "name": module.name, "timemodified": module.modified, "visible": module.visible });
    exact[if module.kind == "assign" { "cmid" } else { "coursemodule" }] = module.id.into();
    for (field, text, files) in [
        ("intro", "intro", "introfiles"),
        ("page", "content", "contentfiles"),
        ("activity", "activity", "activityattachments"),
    ] {
        if let Some((stored, format)) =
            module.texts.get(field).filter(|(stored, _)| field != "activity" || !stored.is_empty())
        {
            (exact[text], exact[format!("{text}format")]) = (stored.clone().into(), (*format).into());
            exact[files] = listing(site, module, field).into();
        }
    }
    match &*module.kind {
        "assign" => exact["introattachments"] = listing(site, module, "files").into(),
        "resource" => exact["contentfiles"] = listing(site, module, "files").into(),
        _ => {}
    }
    exact
}
