//! The keys of a Jupyter notebook that is a page.

use std::path::Path;

use serde_json::{Value, json};

use super::{front_matter, lead};

pub const MAX_BYTES: u64 = 64 << 20;

/// Jupyter has a text as a string or as its lines.
pub fn text_of(value: &Value) -> String {
    let lines = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    lines.iter().filter_map(Value::as_str).collect::<String>().replace("\r\n", "\n")
}

/// The front matter of its first cell, with a first heading as its `name`, and how many bytes of that cell they take.
pub fn head(notebook: &Value) -> (Value, usize) {
    let (first, text) = (&notebook["cells"][0], text_of(&notebook["cells"][0]["source"]));
    let own = front_matter::keys(Path::new(""), &text).filter(|_| first["cell_type"] != "code");
    let Some((keys, start)) = own else { return (json!({}), 0) };
    let mut keys = if keys.is_object() { keys } else { json!({}) };
    let heading = lead::markdown_heading(&text[start..])
        .filter(|_| text[start..].trim_start().starts_with("# ") && keys.get("title").is_none());
    heading.iter().for_each(|heading| keys["title"] = heading.words.clone().into());
    (keys, start + heading.map_or(0, |heading| heading.range.end))
}

/// `None` if it is a File. Its metadata may have any key of a page.
pub fn keys(path: &Path, notebook: &Value, is_page_by_default: bool) -> Option<Value> {
    let mut keys = head(notebook).0;
    let own = notebook["metadata"].as_object().into_iter().flatten();
    // Jupyter's own keys and those of its extensions are maps. The rest is judged as any front matter.
    own.filter(|(key, value)| !value.is_object() || *key == "settings")
        .for_each(|(key, value)| keys[key] = value.clone());
    if keys.get("mod").map_or(!is_page_by_default, |kind| kind != "page") || !notebook["cells"].is_array() {
        return None;
    }
    keys.as_object_mut()?.remove("pdf");
    (keys["mod"], keys["page"]) = ("page".into(), mdl_base::paths::file_name(path).into());
    Some(keys)
}
