//! Quarto's `{{< var name >}}` and `{{< meta name >}}`.

use mdl_base::html::edits::Edits;
use mdl_base::pattern;
use serde_json::Value;

use super::{Apparatus, Expanded};

/// One that has no value stays, and gets the warning of any tag.
pub fn fill(expanded: &mut Expanded, apparatus: &Apparatus) {
    if !expanded.text.contains("{{<") {
        return;
    }
    let mut edits = Edits::default();
    for found in pattern!(r"(\{?)\{\{< *(var|meta) +([\w.-]+) *>\}\}").captures_iter(&expanded.text) {
        let values = if &found[2] == "var" { &apparatus.variables } else { &apparatus.meta };
        match found[3].split('.').try_fold(values, |value, key| value.get(key)) {
            _ if !found[1].is_empty() || found[3].contains("password") => {}
            Some(Value::String(text)) => edits.replace(found.get_match().range(), text.trim()),
            Some(value @ (Value::Number(_) | Value::Bool(_))) => {
                edits.replace(found.get_match().range(), value.to_string())
            }
            _ => {}
        }
    }
    expanded.apply(edits);
}
