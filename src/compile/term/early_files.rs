//! Finds a file that students get before the text or section that it belongs to.

use std::path::Path;

use mdl_base::config::Calendar;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_content::audience::Audience;

use crate::compile::{Build, Placed};

/// A document belongs to the section that it lies in, and to a text beside it that has its name, attaches it or embeds it.
pub(super) fn early_files(build: &Build, calendar: &Calendar) -> Vec<Diagnostic> {
    let is_sent =
        |item: &Placed<'_>| item.audience() <= Audience::Restricted && !item.module.spec.is_solutions();
    let closed: Vec<_> = build.all_items().filter(|own| is_sent(own) && own.is_restricted()).collect();
    let owns = |owner: Placed<'_>, file: &Path| {
        let (module, dir) = (owner.module, owner.module.manifest.dir());
        let dir = if module.key.path.is_dir() { &*module.key.path } else { dir };
        match module.spec.kind.is_container() {
            true => file.starts_with(dir),
            false => {
                file.starts_with(dir)
                    && (file.with_extension("") == module.key.path.with_extension("")
                        || module.attached_paths().any(|own| own == file)
                        || module.shown.iter().any(|own| own == file))
            }
        }
    };
    let is_ahead = |item: Placed<'_>, owner: Placed<'_>| {
        let around = || item.parents().chain([item]);
        let groups = owner.groups();
        around().all(|own| own.module.key != owner.module.key)
            && (owner.window(calendar)[0] > item.opening(calendar)
                || !groups.is_empty() && around().all(|own| own.groups().is_empty()))
    };
    let one = |item: Placed<'_>| {
        let own = (!item.module.spec.kind.is_container()).then_some(&*item.module.key.path);
        let documents =
            item.module.attached_paths().filter(|path| paths::is_document(&paths::extension(path)));
        let (file, owner) = documents.chain(own).find_map(|file| {
            Some((file, closed.iter().find(|&&owner| is_ahead(item, owner) && owns(owner, file))?))
        })?;
        let message = format!(
            "students get `{}` here while `{}`, which it goes with, is closed to them",
            paths::show(file),
            owner.listed.label()
        );
        let hint = "give this the same `available` and `groups`, or take the link out; a `_` keeps a file from being an activity";
        Some(item.module.blame(Diagnostic::warning(message).hint(hint)))
    };
    build.items().filter(|item| !closed.is_empty() && is_sent(item)).filter_map(one).collect()
}
