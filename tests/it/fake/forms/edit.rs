//! The fake's edit forms. As in Moodle, opening one makes drafts, and saving one sets every field.

use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use regex::Regex;

use super::drafts::{REPOSITORY, address};
use super::{Parameters, SESSKEY, error_page, is_in, page, redirect};
use crate::fake::Shared;
use crate::fake::site::{COURSE, Entry, Site};

const LONGEST_NAME: usize = 255;
const RESTRICTIONS: &str = "availabilityconditionsjson";

fn editor(field: &str) -> String {
    match field {
        "page" => field.into(),
        "summary" => "summary_editor".into(),
        _ => format!("{field}editor"),
    }
}

fn draft_field(entry: &Entry, area: &str) -> String {
    match (area, &*entry.kind) {
        ("files", "assign") => "introattachments".into(),
        ("files", _) => area.into(),
        _ => format!("{}[itemid]", editor(area)),
    }
}

/// Moodle's escaping leaves numeric entities alone.
fn escape(text: &str) -> String {
    let escaped = html_escape::encode_double_quoted_attribute(text).replace('\'', "&#039;");
    Regex::new(r"&amp;(#\w+;)").unwrap().replace_all(&escaped, "&$1").into_owned()
}

/// The entry that the parameters name. One to add has the id 0.
fn named(site: &Site, parameters: &Parameters) -> Option<Entry> {
    let number = |key: &str| parameters.get(key).and_then(|id| id.parse::<u64>().ok()).filter(|&id| id > 0);
    match (number("update"), number("id")) {
        (Some(cmid), _) => site.modules().find(|module| module.id == cmid).cloned(),
        (_, Some(id)) => site.entries.iter().find(|entry| entry.kind == "section" && entry.id == id).cloned(),
        _ => Some(Entry::new(parameters.get("add")?, 0, number("section").unwrap_or(0), "")),
    }
}

pub async fn show(
    State(site): State<Shared>,
    Query(query): Query<Parameters>,
    headers: HeaderMap,
) -> Response {
    let mut site = site.lock().unwrap();
    match named(&site, &query) {
        None => error_page(&site, "invalidrecordunknown"),
        Some(_) if !is_in(&site, &headers) => redirect(&site, "/login/index.php"),
        Some(entry) if entry.texts.values().any(|(text, _)| site.breaks_on(text)) => {
            StatusCode::INTERNAL_SERVER_ERROR.into_response()
        }
        Some(entry) => form(&mut site, &entry, ""),
    }
}

fn form(site: &mut Site, entry: &Entry, complaint: &str) -> Response {
    let hidden = |name: &str, value: &dyn ToString| {
        format!(r#"<input type="hidden" name="{name}" value="{}">"#, value.to_string())
    };
    let (name, kind) = (escape(&entry.name), &*entry.kind);
    let name = match (kind, site.forms.is_old) {
        ("label", true) => String::new(),
        ("section", true) => format!(
            r#"{}<input type="checkbox" name="name[customize]" value="1" {}><input name="name[value]" value="{}">"#,
            hidden("name[customize]", &0),
            if name.is_empty() { "" } else { "checked" },
            if name.is_empty() { "Thema" } else { &name },
        ),
        _ => format!(r#"<input name="name" value="{name}">"#),
    };
    let script = if kind == "section" { "editsection" } else { "modedit" };
    let mut html = format!(
        r#"<form id="f1" action="{script}.php" method="post">{}<div class="fitem"><label>Titel</label>{name}
        <div class="invalid-feedback">{complaint}</div></div>"#,
        hidden("sesskey", &SESSKEY)
    );
    let lacks_summary = site.forms.lacks_summaries;
    for (area, files) in entry.files.iter().filter(|(area, _)| !lacks_summary || *area != "summary") {
        let draft = site.new_draft(files.clone());
        html += &hidden(&draft_field(entry, area), &draft);
        if let Some((text, format)) = entry.texts.get(area) {
            let (editor, text) = (editor(area), text.replace("@@PLUGINFILE@@/", &address(site, draft)));
            html += &format!(r#"<textarea name="{editor}[text]">{}</textarea>"#, escape(&text));
            html += &hidden(&format!("{editor}[format]"), format);
        }
    }
    for (name, value) in &entry.settings {
        html += &format!(r#"<input name="{name}" value="{}">"#, escape(value));
    }
    if !site.forms.lacks_restrictions {
        html += &format!(r#"<textarea name="{RESTRICTIONS}">{}</textarea>"#, escape(&entry.restrictions));
    }
    if kind == "section" {
        html += &hidden("id", &entry.id);
    } else {
        html += &[
            hidden("course", &COURSE),
            hidden("section", &entry.number),
            hidden("modulename", &kind),
            hidden("update", &entry.id),
            hidden("add", &if entry.id == 0 { kind } else { "0" }),
        ]
        .concat();
        html += &format!(
            r#"<select name="visible"><option value="1">Ja<option value="0" {}>Nein</select>
            <input name="due[day]" value="{}"><input type="checkbox" name="limited" value="1"><input name="limit" value="5">
            <input type="checkbox" name="coursecontentnotification" value="1" checked>
            <input type="submit" name="submitbutton2" value="Speichern">"#,
            if entry.visible { "" } else { "selected" },
            site.forms.due_days.get(&entry.id).map_or("1", String::as_str),
        );
    }
    if kind != "label" {
        html += r#"<input type="submit" name="submitbutton" value="Anzeigen">"#;
    }
    html += r#"<input type="submit" name="cancel" value="Abbrechen"></form>
        <script>M.form.initFormDependencies(Y, "f1", {"limited":{"notchecked":{"1":[["limit"]]}}});</script>"#;
    // Only a file manager has a picker here, as with the plain text area.
    if entry.files.contains_key("files") {
        html += &format!(
            r#"<script>M.form_filemanager.init(Y, {{"maxbytes":{},"repositories":[{{"id":"5","type":"url"}},{{"id":"{REPOSITORY}","type":"upload"}}]}});</script>"#,
            site.file_limit
        );
    }
    page(site, &html)
}

pub async fn save(State(site): State<Shared>, headers: HeaderMap, body: String) -> Response {
    let mut site = site.lock().unwrap();
    let fields: Vec<_> = url::form_urlencoded::parse(body.as_bytes()).into_owned().collect();
    let sent: Parameters = fields.iter().cloned().collect();
    let Some(mut entry) = named(&site, &sent) else { return error_page(&site, "invalidrecordunknown") };
    if !is_in(&site, &headers) {
        return redirect(&site, "/login/index.php");
    } else if sent["sesskey"] != SESSKEY {
        return error_page(&site, "invalidsesskey");
    } else if site.breaks_on(&body) {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    } else if sent.contains_key("cancel") {
        return redirect(&site, "/course/view.php?id=2");
    }
    let now = site.tick();
    for area in
        entry.files.clone().into_keys().filter(|area| !site.forms.lacks_summaries || area != "summary")
    {
        let draft = sent[&draft_field(&entry, &area)].parse().unwrap();
        entry.files.insert(area.clone(), site.drafts[&draft].clone());
        if let Some(stored) = entry.texts.get_mut(&area) {
            let text =
                sent[&format!("{}[text]", editor(&area))].replace(&address(&site, draft), "@@PLUGINFILE@@/");
            *stored = (text, sent[&format!("{}[format]", editor(&area))].parse().unwrap());
        }
    }
    entry.settings.iter_mut().for_each(|(name, value)| value.clone_from(&sent[name]));
    entry.restrictions = sent.get(RESTRICTIONS).cloned().unwrap_or_default();
    entry.name = match (sent.get("name"), sent.get("name[customize]")) {
        (Some(name), _) => name.clone(),
        (None, Some(own)) => if own == "1" { &*sent["name[value]"] } else { "" }.into(),
        (None, None) => entry.texts["intro"].0.chars().take(20).collect(),
    };
    if entry.name.len() > LONGEST_NAME {
        return form(&mut site, &entry, "Zu lang");
    }
    if entry.id == 0 {
        entry.id = site.entries.iter().map(|entry| entry.id).max().unwrap() + 1;
        let last = site.entries.iter().rposition(|other| other.number == entry.number).unwrap();
        site.entries.insert(last + 1, entry.clone());
    }
    let (kind, id) = (entry.kind.clone(), entry.id);
    if kind != "section" {
        entry.visible = sent["visible"] == "1";
        site.forms.due_days.insert(id, sent.get("due[day]").cloned().unwrap_or_default());
    }
    *site.entry(&kind, id).unwrap() = Entry { modified: now, ..entry };
    site.forms.saved = fields;
    if sent.contains_key("submitbutton") && !matches!(&*kind, "label" | "section") {
        redirect(&site, &format!("/mod/{kind}/view.php?id={id}&forceview=1"))
    } else {
        redirect(&site, "/course/view.php?id=2#section-1")
    }
}
