//! Problems with what one manifest says of another.

use std::collections::HashMap;

use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_core::Setting;

use super::Outline;
use super::manifest_file::{ManifestFile, OutlineEntry};
use super::outline::ManifestFiles;

/// `files` has the file of each listed module.
pub fn warnings(
    outline: &Outline,
    files: &[&ManifestFile],
    manifests: &ManifestFiles,
    has_target: bool,
) -> Vec<Diagnostic> {
    let (mut warnings, mut keys) = (Vec::new(), HashMap::new());
    for file in files.chunk_by(|a, b| std::ptr::eq(*a, *b)).map(|same| same[0]) {
        let Some(manifest) = &file.manifest else { continue };
        let required = file.shape.iter().filter_map(|entry| match entry {
            OutlineEntry::Module { requires, .. } => Some(requires),
            OutlineEntry::File { .. } => None,
        });
        for (spec, required) in manifest.specs().zip(required) {
            let place = (&manifest.path, &spec.inline);
            if let Some(key) = &spec.key
                && let Some((other, _)) = keys.insert(key, place).filter(|other| *other != place)
            {
                let warning = Diagnostic::warning(format!(
                    "`{}` has the `id` `{key}` too, so it counts for neither",
                    paths::show(other)
                ));
                warnings.push(warning.at(manifest.place(spec.at)).hint("change it in the copy"));
            }
            for (own, path) in spec.requires.iter().flatten().zip(required) {
                let Some(other) = manifests.get(&**path).and_then(|other| other.manifest.as_ref()?.spec(""))
                else {
                    continue;
                };
                let (key, example, lacks_it) = match own.least_grade {
                    Some(_) => ("grade", "10", !super::term::has_grade(other)),
                    None => (
                        "completion",
                        "view",
                        other.setting("completion").is_none_or(|own| own == Setting::NONE),
                    ),
                };
                let warning = Diagnostic::warning(format!(
                    "`{}` has no `{key}`, so students may never get past it",
                    own.path.text
                ));
                let warning = warning
                    .at(manifest.place(own.path.at))
                    .hint(format!("give it one, such as `{key}: {example}`"));
                warnings.extend(lacks_it.then_some(warning));
            }
        }
    }
    for (listed, file) in
        outline.listed.iter().zip(files).filter(|(listed, _)| has_target && listed.parent.is_none())
    {
        let Some(manifest) = &file.manifest else { continue };
        if let Some(spec) = manifest.spec(&listed.key.inline).filter(|spec| spec.section.is_some()) {
            let warning =
                Diagnostic::warning("a target has its own ids, so `section` does not place this module");
            warnings.push(warning.at(manifest.place(spec.at)).hint(
                "remove it, and put the file into its section's folder or `children`; else it is created in the top section",
            ));
        }
    }
    warnings
}

pub fn refuse_second_top(outline: &mut Outline, files: &[&ManifestFile]) {
    let is_top = |(listed, file): &(&mut super::Listed, &&ManifestFile)| {
        file.manifest
            .as_ref()
            .and_then(|manifest| manifest.spec(&listed.key.inline))
            .is_some_and(|spec| spec.is_top)
    };
    let tops: Vec<_> =
        outline.listed.iter_mut().zip(files).filter(is_top).map(|(listed, _)| listed).collect();
    let labels: Vec<_> = tops.iter().map(|listed| listed.key.label()).collect();
    for listed in tops.into_iter().filter(|_| labels.len() > 1) {
        let error = Diagnostic::error(format!("`{}` both stand for the top section", labels.join("` and `")));
        listed.clash = Some(error.hint("move the files of one into the other"));
    }
}
