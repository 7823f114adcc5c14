//! Warns of a new file that would be published by itself, though its name speaks of solutions, grades or privacy.

use std::path::Path;

use mdl_base::config;
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::Loader;
use mdl_base::paths;
use mdl_content::audience::{Audience, Reason, is_suspect};
use mdl_content::source::layout::Role;
use mdl_core::Address;

use super::Module;

pub fn warning(module: &Module, verdict: Option<&Reason>, root: &Path) -> Option<Diagnostic> {
    let (path, spec) = (&*module.key.path, &module.spec);
    let is_plain = module.manifest.role == Some(Role::Document)
        || !spec.names_kind && !spec.wishes.is_declared
        || spec.pdf.is_some() && !spec.wishes.is_declared;
    let is_alone =
        matches!(module.manifest.role, Some(Role::Document | Role::Text | Role::Index | Role::Chapter));
    if !is_plain || !is_alone || verdict.is_some_and(|reason| reason.audience() > Audience::Restricted) {
        return None;
    }
    let name = paths::relative(&path.with_extension(""), root);
    let has_comment = || {
        let text = Loader::default().text(path).unwrap_or_default();
        let notebook: serde_json::Value = serde_json::from_str(&text).unwrap_or_default();
        let mut cells = notebook["cells"].as_array().into_iter().flatten();
        cells.any(|cell| cell["cell_type"] == "markdown" && cell["source"].to_string().contains("<!--"))
    };
    if paths::extension(path) == "ipynb" && has_comment() {
        return unless_pushed(path, &module.address, "by the comments in its text", root);
    }
    is_suspect(&name).then(|| unless_pushed(path, &module.address, "by its name", root))?
}

/// `why` says what makes the file look private.
pub fn unless_pushed(path: &Path, address: &Address, why: &str, root: &Path) -> Option<Diagnostic> {
    let message = format!("`{}` may be private {why}, and students would get it", paths::show(path));
    let hint = "start its name with `_` to keep it out of Moodle; this warning ends once it is pushed";
    (!was_pushed(address, root)).then(|| Diagnostic::warning(message).at(Place::start_of(path)).hint(hint))
}

/// Whether this clone's copy of some target's record has it.
fn was_pushed(address: &Address, root: &Path) -> bool {
    let list = |dir: &Path| std::fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path());
    let files = list(&config::sites_folder(root)).flat_map(|site| list(&site).collect::<Vec<_>>());
    let records = files.filter(|file| paths::file_name(file).starts_with("course-"));
    let mut records = records.filter_map(|file| {
        serde_json::from_slice::<mdl_core::identity::CourseRecord>(&std::fs::read(file).ok()?).ok()
    });
    records.any(|record| record.has(address))
}
