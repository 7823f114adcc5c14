//! The fake's pages for a browser: its login, and the functions that its scripts call.
//!
//! Its language, markup, cookie name and ids are unlike those of a fresh Moodle on purpose.

mod drafts;
mod edit;

use std::collections::{BTreeSet, HashMap};

use axum::extract::{Form, Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};

use super::site::{COURSE, Entry, PASSWORD, Site, TEACHER};
use super::{FOLDER, Shared};

pub const COOKIE: &str = "MoodleSessionLms";
pub const SESSKEY: &str = "k3yOfTh3Day";
const LOGIN_TOKEN: &str = "once";
const CONTEXT: u64 = 77;

type Parameters = HashMap<String, String>;

#[derive(Default)]
pub struct Forms {
    /// The values of the cookies that are logged in.
    pub sessions: BTreeSet<String>,
    logins: usize,
    /// Like Moodle 4.1: a label has no name, a section's is a checkbox and a text, and a listing says less.
    pub is_old: bool,
    /// Like Moodle 3.11.
    pub lacks_editor: bool,
    /// Whether a section's form has no description, as a subsection's in Moodle 5.2.
    pub lacks_summaries: bool,
    pub lacks_restrictions: bool,
    /// Whether the course editor may not hide or show modules.
    pub refuses_hiding: bool,
    /// So many more uploads are answered with `maxdraftitemids`.
    pub throttled: usize,
    /// Stands for the settings of each module that mdl has no business with.
    pub due_days: HashMap<u64, String>,
    /// The fields of the last form that was saved.
    pub saved: Vec<(String, String)>,
}

pub fn routes() -> Router<Shared> {
    Router::new()
        .route("/login/index.php", get(login_page).post(log_in))
        .route("/my/", get(own_page))
        .route("/user/preferences.php", get(own_page))
        .route("/mod/assign/overrides.php", get(own_page))
        .route("/lib/ajax/service.php", post(call))
        .route("/course/modedit.php", get(edit::show).post(edit::save))
        .route("/course/editsection.php", get(edit::show).post(edit::save))
        .route("/repository/draftfiles_ajax.php", post(drafts::act))
        .route("/repository/repository_ajax.php", post(drafts::upload))
        .route("/draftfile.php/5/user/draft/{draft}/{*name}", get(drafts::download))
}

fn is_in(site: &Site, headers: &HeaderMap) -> bool {
    let cookies = headers.get(header::COOKIE).map_or("", |cookies| cookies.to_str().unwrap());
    site.forms
        .sessions
        .iter()
        .any(|session| cookies.split("; ").any(|pair| pair == format!("{COOKIE}={session}")))
}

fn redirect(site: &Site, path: &str) -> Response {
    Redirect::to(&format!("{}{path}", site.url)).into_response()
}

fn page(site: &Site, body: &str) -> Response {
    let url = &site.url;
    let (course, class) =
        if site.forms.is_old { (None, format!("course-{COURSE}")) } else { (Some(COURSE), String::new()) };
    let settings = json!({ "wwwroot": url, "sesskey": SESSKEY, "contextid": CONTEXT, "courseId": course, "usertimezone": "UTC" });
    Html(format!(
        r#"<!DOCTYPE html><html lang="de"><link rel="stylesheet" href="{url}/theme/styles.php/boost/1/all">
        <script>var M = {{form: {{}}}}; M.cfg = {settings};</script>
        <body class="format-topics {class}"><form action="suche.php"><input name="name" value="Suche"></form>{body}</html>"#
    ))
    .into_response()
}

fn error_page(site: &Site, code: &str) -> Response {
    let body = format!(
        r#"<div data-rel="fatalerror"><p class="errormessage">Nein.</p>
        <p class="errorcode"><a href="/hilfe/de/error/moodle/{code}">Mehr</a></p></div>"#
    );
    (StatusCode::NOT_FOUND, page(site, &body)).into_response()
}

async fn login_page(State(site): State<Shared>, Query(query): Query<Parameters>) -> Response {
    let site = site.lock().unwrap();
    if query.contains_key("testsession") {
        return redirect(&site, "/my/");
    }
    let complaint = if query.contains_key("again") { r#"<p id="loginerrormessage">Falsch.</p>"# } else { "" };
    page(
        &site,
        &format!(
            r#"{complaint}<form method="post"><input type="hidden" name="username" value="guest">
            <input type="hidden" name="password" value="guest"></form>
            <form method="post" id="login"><input type="hidden" name="logintoken" value="{LOGIN_TOKEN}">
            <input name="username"><input type="password" name="password"><button>Los</button></form>"#
        ),
    )
}

async fn log_in(State(site): State<Shared>, Form(form): Form<Parameters>) -> Response {
    let mut site = site.lock().unwrap();
    let given = ["logintoken", "username", "password"].map(|key| form.get(key).map_or("", String::as_str));
    if given != [LOGIN_TOKEN, TEACHER, PASSWORD] {
        return redirect(&site, "/login/index.php?again=1");
    }
    site.forms.logins += 1;
    let session = format!("s3ss10n{}", site.forms.logins);
    let cookie = format!("{COOKIE}={session}; path={FOLDER}/; HttpOnly");
    site.forms.sessions.insert(session);
    ([(header::SET_COOKIE, cookie)], redirect(&site, "/login/index.php?testsession=3")).into_response()
}

async fn own_page(State(site): State<Shared>, headers: HeaderMap) -> Response {
    let site = site.lock().unwrap();
    if is_in(&site, &headers) { page(&site, "Hallo") } else { redirect(&site, "/login/index.php") }
}

async fn call(
    State(site): State<Shared>,
    Query(query): Query<Parameters>,
    headers: HeaderMap,
    Json(calls): Json<Value>,
) -> Json<Value> {
    let mut site = site.lock().unwrap();
    let mut answers = Vec::new();
    for call in calls.as_array().unwrap() {
        let outcome = match () {
            () if !is_in(&site, &headers) => Err("servicerequireslogin"),
            () if query["sesskey"] != SESSKEY => Err("invalidsesskey"),
            () => dispatch(&mut site, call["methodname"].as_str().unwrap(), &call["args"]),
        };
        answers.push(match &outcome {
            Ok(data) => json!({ "error": false, "data": data }),
            Err(code) => json!({ "error": true, "exception": { "errorcode": code, "message": "Nein." } }),
        });
        if outcome.is_err() {
            break;
        }
    }
    Json(answers.into())
}

fn dispatch(site: &mut Site, function: &str, arguments: &Value) -> Result<Value, &'static str> {
    let (id, action) = match (function, site.forms.is_old) {
        ("core_session_touch", _) => return Ok(json!(true)),
        ("core_course_search_courses", _) => {
            return Ok(json!({ "courses": [{ "id": COURSE, "displayname": "Networks &amp; Systems" }] }));
        }
        ("core_courseformat_get_state", _) if site.forms.lacks_editor => return Err("invalidrecord"),
        ("core_courseformat_get_state", _) if arguments["courseid"].is_null() => {
            return Err("invalidparameter");
        }
        ("core_courseformat_get_state", _) if arguments["courseid"] != COURSE => return Err("invalidrecord"),
        ("core_courseformat_get_state", _) => return Ok(state(site).to_string().into()),
        ("core_course_check_updates", _) => {
            let is_newer = |asked: &&Value| {
                site.modules()
                    .any(|module| asked["id"] == module.id && Some(module.modified) > asked["since"].as_u64())
            };
            let newer = arguments["tocheck"].as_array().unwrap().iter().filter(is_newer);
            let instances: Vec<_> = newer
                .map(|asked| json!({ "id": asked["id"], "updates": [{ "name": "configuration" }] }))
                .collect();
            return Ok(json!({ "instances": instances, "warnings": [] }));
        }
        ("core_update_inplace_editable", _) => {
            let at = site.position(false, arguments["itemid"].as_u64().unwrap()).ok_or("invalidrecord")?;
            site.entries[at].name = arguments["value"].as_str().unwrap().into();
            site.entries[at].modified = site.tick();
            return Ok(Value::Null);
        }
        ("core_courseformat_update_course", false) => (&arguments["ids"][0], &arguments["action"]),
        ("core_course_edit_section", true) => (&arguments["id"], &arguments["action"]),
        _ => return Err("codingerror"),
    };
    let (id, target) = (id.as_u64().unwrap_or(0), arguments["targetsectionid"].as_u64().unwrap_or(0));
    let done = match action.as_str().unwrap() {
        "section_add" => {
            site.add_section();
            Some(())
        }
        "cm_show" | "cm_hide" if site.forms.refuses_hiding => return Err("nopermissions"),
        action @ ("cm_show" | "cm_hide") => {
            site.position(false, id).map(|at| site.entries[at].visible = action == "cm_show")
        }
        "section_move_after" => site.move_section(id, target),
        "cm_move" => site.move_module(id, target, arguments["targetcmid"].as_u64()),
        action @ ("cm_moveright" | "cm_moveleft") => site
            .position(false, id)
            .map(|at| site.entries[at].indent = usize::from(action.ends_with("right"))),
        action => site.entry("section", id).map(|section| section.visible = action.ends_with("show")),
    };
    site.tick();
    done.map(|()| Value::Null).ok_or("invalidrecord")
}

fn state(site: &Site) -> Value {
    let module = |module: &Entry| {
        let id = module.id;
        let url =
            (module.kind != "label").then(|| format!("{}/mod/{}/view.php?id={id}", site.url, module.kind));
        let (name, kind) = (module.shown_name(), (!site.forms.is_old).then_some(&module.kind));
        json!({ "id": id.to_string(), "name": name, "visible": module.visible, "url": url, "module": kind, "indent": module.indent })
    };
    let section = |section: &Entry| {
        let modules = site.modules().filter(|module| module.number == section.number);
        let default = if section.number == 0 { "General" } else { "New section" };
        json!({
            "id": section.id.to_string(),
            "number": section.number,
            "title": if section.name.is_empty() { default } else { &section.name },
            "rawtitle": section.name,
            "hassummary": !section.texts["summary"].0.is_empty(),
            "visible": section.visible,
            "cmlist": modules.map(|module| module.id.to_string()).collect::<Vec<_>>(),
        })
    };
    let sections = site.entries.iter().filter(|entry| entry.kind == "section");
    json!({ "course": { "statekey": format!("{}_1", site.clock), "maxbytes": site.file_limit }, "section": sections.map(section).collect::<Vec<_>>(), "cm": site.modules().map(module).collect::<Vec<_>>() })
}
