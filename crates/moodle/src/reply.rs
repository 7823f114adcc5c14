//! Gets the JSON out of an answer, or says in a sentence what came instead.

use mdl_core::CourseId;
use reqwest::StatusCode;
use serde_json::Value;

use super::http::{Http, Reply};
use super::{CourseInfo, Error, Fault, Result};

/// PHP's own warnings come first; their text is short of places where JSON could start.
const MAX_JSON_STARTS: usize = 2000;

/// The JSON of a reply. Moodle's errors, which come with HTTP 200, are errors here.
pub fn json(http: &Http, reply: &Reply) -> Result<Value> {
    if reply.status.is_redirection() {
        return Err(http.redirected(&reply.headers));
    }
    let value = find_json(&reply.body).ok_or_else(|| http.redact(not_json(reply)))?;
    match value["errorcode"].as_str() {
        Some(code) if value.get("exception").is_some() || value.get("error").is_some() => {
            let message = value["message"].as_str().or(value["error"].as_str()).unwrap_or_default();
            Err(crate::error::from_code(&http.scrub(code), &http.scrub(message)))
        }
        _ => Ok(value),
    }
}

/// A number that may have been sent as a string or a boolean.
pub fn number(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| value.as_str()?.parse().ok()).or(value.as_bool().map(u64::from))
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn string(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

/// Moodle lists names as HTML.
pub fn name(value: &Value) -> String {
    html_escape::decode_html_entities(value.as_str().unwrap_or_default()).into_owned()
}

/// The answer of `core_course_search_courses`.
pub fn courses(found: &Value) -> Result<Vec<CourseInfo>> {
    let course = |course: &Value| {
        Some(CourseInfo { id: CourseId(number(&course["id"])?), name: name(&course["displayname"]) })
    };
    found["courses"]
        .as_array()
        .and_then(|courses| courses.iter().map(course).collect())
        .ok_or_else(|| unexpected("courses"))
}

/// The error for JSON that lacks what it must have.
pub fn unexpected(what: &str) -> Error {
    Error::new(Fault::Refused, format!("Moodle's answer about {what} was not understood"))
        .hint("run `mdl doctor`")
}

/// A site with debugging on prints PHP warnings before the JSON.
fn find_json(body: &str) -> Option<Value> {
    let body = body.trim_start_matches('\u{feff}').trim();
    let starts = body.match_indices(['{', '[', '"']).map(|(start, _)| start).take(MAX_JSON_STARTS);
    // Inside JSON that was cut off, a part can be JSON too.
    let after_text = |&start: &usize| !body.starts_with(['{', '[']) && !body[..start].contains("{\"");
    let null = body.strip_suffix("null").filter(|before| before.ends_with(['\n', '>'])).map(str::len);
    [0].into_iter()
        .chain(starts.chain(null).filter(after_text))
        .find_map(|start| serde_json::from_str(&body[start..]).ok())
}

fn not_json(reply: &Reply) -> Error {
    let body = reply.body.trim_start();
    let between = |open, close| {
        body.split_once(open)
            .and_then(|(_, rest): (&str, &str)| rest.split_once(close))
            .map(|(inner, _)| inner)
    };
    let too_large = || {
        Error::new(Fault::Refused, "the request is larger than the server accepts")
            .hint("make it smaller, or ask an administrator to raise PHP's `post_max_size`")
    };
    match (between("<ERRORCODE>", "</ERRORCODE>"), reply.status) {
        // PHP dropped the whole body, with the token and the wish for JSON in it.
        (Some("invalidtoken"), _) | (_, StatusCode::PAYLOAD_TOO_LARGE) => {
            Error { code: "toolarge".into(), ..too_large() }
        }
        (Some(code), _) => {
            crate::error::from_code(code, between("<MESSAGE>", "</MESSAGE>").unwrap_or_default())
        }
        _ if body.to_lowercase().contains("maintenance") => crate::error::maintenance(),
        (_, StatusCode::FORBIDDEN) if body.is_empty() => {
            Error::new(Fault::Credentials, "web services are switched off on this site")
                .hint("run `mdl login` with your user name and password, which needs none")
        }
        (_, status) if status.is_client_error() => Error::new(
            Fault::Credentials,
            format!("there is no Moodle web service at this address (HTTP {})", status.as_u16()),
        )
        .hint("check the base URL"),
        _ if body.starts_with('<') => {
            Error::new(Fault::Transient, "the server sent an HTML page where JSON was expected")
                .hint("check the base URL, and whether a proxy or a login page is in the way")
        }
        _ => Error::new(Fault::Transient, "Moodle's answer is empty or cut off").hint("try again"),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn json_is_found_after_php_warnings() {
        let warning = "<br />\n<b>Warning</b>: Undefined array key \"a\" in <b>[x].php</b><br />\n";
        for value in [json!("ok"), json!([{"id": 1}]), json!({"a": "b"}), json!(null)] {
            assert_eq!(find_json(&format!("{warning}{value}")), Some(value));
        }
    }

    #[test]
    fn a_part_of_cut_off_json_is_not_an_answer() {
        for body in [r#"[{"id":1},{"id":2}"#, r#"Warning: x {"text":"ok""#, "<html>\"ok\"</html>"] {
            assert_eq!(find_json(body), None, "{body}");
        }
    }
}
