//! The top-level modules of a crate import each other in no circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use regex::Regex;

/// For each module, the modules that it imports, each with a file that does.
type Imports = BTreeMap<String, BTreeMap<String, String>>;

#[test]
fn no_modules_import_each_other_in_a_circle() {
    for (src, module, imported) in [
        ("src", "cli", "sync"),
        ("crates/content/src", "render", "source"),
        ("crates/base/src", "config", "disk"),
    ] {
        let src = Path::new(env!("CARGO_MANIFEST_DIR")).join(src);
        let files = ignore::Walk::new(&src).map(|entry| entry.unwrap().into_path());
        let files = files.filter(|path| path.extension().is_some_and(|extension| extension == "rs"));
        let imports = imports(files.map(|path| {
            let name =
                path.strip_prefix(&src).unwrap().to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
            (name, std::fs::read_to_string(path).unwrap())
        }));
        assert!(imports[module].contains_key(imported), "the imports were not read: {imports:?}");
        assert_eq!(circle(&imports), None);
    }
}

#[test]
fn a_circle_is_found_however_its_imports_are_spelled() {
    let found = |file: &str, code: &str| {
        let files = [("a.rs", "use crate::b::B;"), ("b/mod.rs", "use crate::c;"), (file, code)];
        circle(&imports(files.map(|(name, code)| (name.into(), code.into()))))
    };
    for (file, code) in [
        ("c.rs", "fn f() { crate::a::f() }"),
        ("c.rs", "use crate::{\n    d::{x, y},\n    a,\n};"),
        ("c/mod.rs", "use super::a;"),
        ("c/x.rs", "use super::super::a::A;"),
    ] {
        assert_eq!(found(file, code), Some(format!("a.rs uses b, b/mod.rs uses c, {file} uses a")));
    }
    for code in ["/// See [`crate::a`].", "use crate::{d::{x, a}};", "use super::a;", "use crate::c::a;"] {
        assert_eq!(found("c/x.rs", code), None, "{code}");
    }
}

/// Takes each file's path from `src/`, and its code.
fn imports(files: impl IntoIterator<Item = (String, String)>) -> Imports {
    let mut imports = Imports::new();
    for (file, code) in files {
        let path: Vec<_> = file.trim_end_matches(".rs").trim_end_matches("/mod").split('/').collect();
        let others = named_from_root(&code, path.len()).into_iter().filter(|name| name != path[0]);
        imports.entry(path[0].into()).or_default().extend(others.map(|name| (name, file.clone())));
    }
    imports
}

/// The first name of each path that starts at the crate's root, in a module `depth` levels below it.
fn named_from_root(code: &str, depth: usize) -> BTreeSet<String> {
    let code = Regex::new(r"(?m)(^|\s)//.*").unwrap().replace_all(code, "");
    let root = Regex::new(&format!(r"\b(crate::|(super::){{{depth}}})")).unwrap();
    let token = Regex::new(r"\w+|[{},]").unwrap();
    let mut names = BTreeSet::new();
    for start in root.find_iter(&code) {
        let (mut braces, mut previous) = (0, "");
        for token in token.find_iter(&code[start.end()..]).map(|token| token.as_str()) {
            match token {
                "{" => braces += 1,
                "}" => braces -= 1,
                name if braces <= 1 && matches!(previous, "" | "{" | ",") => _ = names.insert(name.into()),
                _ => {}
            }
            if braces == 0 {
                break;
            }
            previous = token;
        }
    }
    names
}

fn circle(imports: &Imports) -> Option<String> {
    let circle = imports.keys().find_map(|start| circle_from(imports, &[start]))?;
    let steps = circle.windows(2).map(|pair| format!("{} uses {}", imports[pair[0]][pair[1]], pair[1]));
    Some(steps.collect::<Vec<_>>().join(", "))
}

/// Follows the imports on from the end of `path`, until one leads back into it.
fn circle_from<'a>(imports: &'a Imports, path: &[&'a str]) -> Option<Vec<&'a str>> {
    imports.get(*path.last()?)?.keys().find_map(|next| match path.iter().position(|seen| seen == next) {
        Some(start) => Some([&path[start..], &[next]].concat()),
        None => circle_from(imports, &[path, &[next]].concat()),
    })
}
