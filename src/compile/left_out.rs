//! Lists every file of a course's folder that a push does not send, with the reason.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use mdl_base::config::{self, BuildSettings, Layout};
use mdl_base::names;
use mdl_base::paths;
use mdl_content::audience;
use mdl_content::source::layout::{self, LeftOut};
use mdl_content::source::{IGNORE_FILES, walk_unignored};

use super::{Build, Placed};

/// In natural order. A folder that is hidden, or that a tool made, stands for its files.
pub fn list(build: &Build, settings: &BuildSettings) -> Vec<LeftOut> {
    let is_sent = |item: &Placed<'_>| !item.is_draft() && item.error().is_none();
    let files_of = |item: Placed<'_>| {
        let module = item.module;
        let pdf = module.pdf.iter().map(|pdf| &*pdf.source);
        let shown = module.shown.iter().map(PathBuf::as_path);
        module
            .written_in()
            .chain(module.attached_paths())
            .chain(pdf)
            .chain(shown)
            .map(PathBuf::from)
            .collect::<Vec<_>>()
    };
    let sent: HashSet<_> = build.all_items().filter(is_sent).flat_map(files_of).collect();
    let mut reasons = HashMap::<PathBuf, Cow<'static, str>>::new();
    for item in build.all_items().filter(|item| !is_sent(item)) {
        let own =
            item.reason().filter(|_| item.is_draft()).map_or("it has errors".into(), ToString::to_string);
        for path in files_of(item) {
            let reason = if *path == *item.module.key.path {
                own.clone()
            } else {
                format!("only `{}` uses it, which is not sent", item.listed.label())
            };
            reasons.insert(path, reason.into());
        }
    }
    for item in build.all_items() {
        let withheld =
            item.module.texts.iter().flat_map(|(_, text)| &text.for_teachers).flat_map(|text| &text.files);
        for path in withheld.filter_map(|file| file.content.path()) {
            reasons.entry(path.into()).or_insert("only a block for teachers uses it".into());
        }
    }
    let broken = build
        .outline
        .problems
        .iter()
        .filter(|problem| problem.is_error())
        .filter_map(|problem| problem.place.as_ref());
    broken.for_each(|place| _ = reasons.entry(place.path.clone()).or_insert("it has errors".into()));
    // What goes with another file is no activity of its own, and is listed as that.
    let mut listed: HashMap<_, _> = build.outline.left_out.iter().cloned().collect();
    listed.retain(|path, _| {
        !sent.contains(path)
            || paths::is_document(&paths::extension(path))
            || !paths::file_name(path).starts_with('_') && paths::extension(path) != "html"
    });
    for (path, reason) in listed
        .iter_mut()
        .filter(|(path, _)| !sent.contains(*path) && !paths::file_name(path).starts_with('_'))
    {
        *reason = reasons.get(path).unwrap_or(reason).clone();
    }
    let unignored: HashSet<_> = walk_unignored(&settings.root).collect();
    let mut queue = vec![settings.root.clone()];
    while let Some(dir) = queue.pop() {
        for entry in std::fs::read_dir(dir).into_iter().flatten().flatten() {
            let (path, is_dir) = (entry.path(), entry.file_type().is_ok_and(|kind| kind.is_dir()));
            let name = paths::file_name(&path);
            if [".git", config::STATE_DIR].contains(&&*name) || sent.contains(&path) && !is_dir {
                continue;
            }
            let is_whole = name.starts_with('.')
                || path.join(config::FILE_NAME).exists()
                || layout::is_made_by_tool(&name);
            if is_dir && !is_whole {
                queue.push(path);
            } else {
                listed.entry(path).or_insert_with_key(|path| {
                    reasons
                        .remove(path)
                        .unwrap_or_else(|| reason(path, build, settings, unignored.contains(path)))
                });
            }
        }
    }
    let mut listed: Vec<_> = listed.into_iter().collect();
    listed.sort_by(|(a, _), (b, _)| paths::natural_order(a, b));
    listed
}

/// For a file that nothing in the build has a word for.
fn reason(path: &Path, build: &Build, settings: &BuildSettings, is_unignored: bool) -> Cow<'static, str> {
    let is_folder_layout = settings.layout == Layout::Folders;
    let around = build.outline.left_out.iter().find(|(dir, _)| path.starts_with(dir));
    let is_input = build.modules.iter().any(|module| module.imports.iter().any(|import| import == path));
    match () {
        () if [config::FILE_NAME].iter().chain(&IGNORE_FILES).any(|name| path.ends_with(name)) => {
            "it holds settings"
        }
        () if paths::file_name(path).starts_with('.') => "it is hidden",
        () if path.is_dir() && path.join(config::FILE_NAME).exists() => "it is a course of its own",
        () if path.is_dir() => "a tool made it",
        () if is_input => "a Typst document reads it",
        () if is_folder_layout && audience::has_underscore(path, &settings.root) => {
            "a name in its path starts with `_`"
        }
        () if !is_unignored => "`.gitignore` or `.mdlignore` names it",
        () if !is_folder_layout => "no manifest names it, and no text links to it",
        () if names::media_type(path).is_some() => "no text that students read shows it",
        () if let Some((_, reason)) = around => return format!("of its folder: {reason}").into(),
        () => "it is no text or document, and no text that students read links to it",
    }
    .into()
}
