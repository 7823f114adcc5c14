//! What any page of Moodle says outside its forms, in ways that no theme or language changes.

use scraper::{ElementRef, Html, Selector};
use serde_json::Value;

use crate::Error;
use crate::reply::number;

/// How far back from one of its keys the start of a JSON object is looked for, in braces.
const OBJECT_STARTS: usize = 8;

pub fn selector(css: &str) -> Selector {
    Selector::parse(css).expect("the selectors are constants")
}

/// An element's text, on one line.
pub fn words(element: ElementRef<'_>) -> String {
    element.text().flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

/// The JSON value that `text` starts with.
pub fn leading_json(text: &str) -> Option<Value> {
    serde_json::Deserializer::from_str(text).into_iter().next()?.ok()
}

/// `M.cfg`, the settings that a page gives its scripts.
pub fn settings(html: &str) -> Option<Value> {
    html.match_indices("M.cfg").find_map(|(start, name)| {
        leading_json(html[start + name.len()..].trim_start().strip_prefix('=')?).filter(Value::is_object)
    })
}

/// The number in the body's class that starts with `prefix`, such as `course-`.
pub fn body_id(html: &str, prefix: &str) -> Option<u64> {
    body_classes(html).find_map(|word| word.strip_prefix(prefix)?.parse().ok())
}

/// With the other words of the body's tag.
pub fn body_classes(html: &str) -> impl Iterator<Item = &str> {
    let tags = html.split("<body").skip(1).filter_map(|rest| Some(rest.split_once('>')?.0));
    tags.flat_map(|tag| tag.split([' ', '"', '\'']))
}

/// The error that the page reports. Its code shows only in the link to Moodle's documentation.
pub fn failure(html: &str) -> Option<Error> {
    if !html.contains("errormessage") {
        return None;
    }
    let document = Html::parse_document(html);
    let message =
        document.select(&selector("[data-rel=fatalerror] .errormessage, .errorbox .errormessage")).next()?;
    let link = document.select(&selector(".errorcode a")).next().and_then(|link| link.attr("href"));
    let code = link.and_then(|link| link.split(['?', '#']).next()?.rsplit('/').next());
    Some(crate::error::from_code(code.unwrap_or("no code"), &words(message)))
}

/// What a page with a file picker says about uploads.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Picker {
    pub repository: u64,
    pub max_bytes: Option<u64>,
}

/// The id of the repository of a type, if a file picker on the page offers one.
pub fn repository(html: &str, kind: &str) -> Option<u64> {
    html.match_indices(&format!(r#""type":"{kind}""#)).find_map(|(key, _)| {
        let starts = html[..key].rmatch_indices('{').take(OBJECT_STARTS);
        let mut objects = starts.filter_map(|(start, _)| leading_json(&html[start..]));
        number(&objects.find(|object| object["type"] == kind)?["id"])
    })
}

pub fn picker(html: &str) -> Option<Picker> {
    let repository = repository(html, "upload")?;
    let manager = html
        .split_once("M.form_filemanager.init(")
        .and_then(|(_, call)| leading_json(call.split_once(',')?.1));
    Some(Picker { repository, max_bytes: manager.and_then(|options| number(&options["maxbytes"])) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Fault;

    #[test]
    fn the_upload_repository_is_found_by_its_type() {
        let html = r#"M.form_filemanager.init(Y, {"maxbytes":64,"repositories":{"3":{"id":"3","type":"url"},
            "17":{"id":"17","name":"{mlang de}Hochladen{mlang}","type":"upload"}}});"#;
        assert_eq!(picker(html), Some(Picker { repository: 17, max_bytes: Some(64) }));
    }

    #[test]
    fn an_error_page_is_judged_by_its_link_and_a_text_about_one_is_no_error() {
        let html = r#"<div data-rel="fatalerror"><p class="errormessage">Fehlt</p>
            <p class="errorcode"><a href="https://docs.test/de/error/moodle/invalidrecord">?</a></p></div>"#;
        assert_eq!(failure(html).map(|error| error.fault), Some(Fault::Missing));
        assert!(failure(&format!("<textarea>{}</textarea>", html_escape::encode_text(html))).is_none());
    }
}
