//! The names by which other texts can refer to a text or its parts: ids such as `fig-a`, and a `permalink`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use mdl_base::pattern;

/// What a course's links have an id under, as if it were a file.
pub fn path_of_id(root: &Path, id: &str) -> PathBuf {
    root.join(".ids").join(id)
}

/// The same of an address that a site gives a page.
pub fn path_of_permalink(root: &Path, address: &str) -> PathBuf {
    root.join(".permalinks").join(address.trim_matches('/').replace('/', " "))
}

/// The ids in a text that students read, each with its number among its kind, or for a section its title.
pub fn labels(public: &str) -> Vec<(String, String)> {
    let ids = pattern!(
        r"(?m)^(?:.*\{(?:[^{}\n]* )?#|#\| *label: *)((fig|tbl|eq|thm|lem|cor|prp|def|exm|exr|sec)-[\w-]*\w)"
    );
    let mut counts = HashMap::<_, usize>::new();
    let one = |found: regex::Captures<'_>| {
        let count = counts.entry(found[2].to_owned()).and_modify(|count| *count += 1).or_insert(1);
        let title = pattern!(r"^#+ +([^{]*)").captures(&found[0]).filter(|_| &found[2] == "sec");
        (found[1].to_owned(), title.map_or(count.to_string(), |own| own[1].trim().into()))
    };
    ids.captures_iter(public).map(one).collect()
}
