//! Judges the Typst documents that a module shows. Typst reads them by itself, so that comes after the compile.

use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;

use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::Loader;
use mdl_base::paths;
use mdl_content::audience::{Allowance, Audience, Reason, Use, contents};

use super::Module;
use super::module::Surroundings;

const MAX_READ_BYTES: u64 = 1 << 20;

impl Module {
    pub(super) fn refuse_private_documents(&mut self, around: &mut Surroundings<'_>) {
        let is_typst = |path: &&PathBuf| paths::extension(path) == "typ";
        let documents: BTreeSet<_> = self.imports.iter().filter(is_typst).collect();
        if documents.is_empty() {
            return;
        }
        let texts: String = documents.iter().filter_map(|path| Loader::default().text(path).ok()).collect();
        let included = mdl_base::pattern!(r#"\binclude\s*\(?"([^"]+)""#).captures_iter(&texts);
        let included: HashSet<_> = included.map(|found| paths::file_name(found[1].as_ref())).collect();
        let is_shown = |path: &&PathBuf| {
            ***path != *self.key.path
                && (included.contains(&paths::file_name(path))
                    || self.pdf.as_ref().is_some_and(|pdf| pdf.source == **path))
        };
        let mut errors = Vec::new();
        for path in self.imports.iter().filter(|path| !is_typst(path) && self.audience <= Audience::Hidden) {
            let is_small = path.metadata().is_ok_and(|file| file.len() < MAX_READ_BYTES);
            let text = is_small.then(|| std::fs::read_to_string(path).ok()).flatten().unwrap_or_default();
            let reason = match &*paths::language(path) {
                "md" => contents::of_markdown(&text, &Default::default())
                    .filter(|reason| *reason != Reason::Comments),
                extension => contents::of_file(extension, &text),
            };
            errors.extend(reason.map(|reason| {
                let error = Diagnostic::leak(format!(
                    "`{}` {}, and Typst reads all of it",
                    paths::show(path),
                    reason.predicate()
                ));
                self.blame(
                    error.hint("read a copy without them, or show it from Markdown with a fence's `file=`"),
                )
            }));
        }
        for path in documents.into_iter().filter(is_shown) {
            let verdict = around.outline.verdicts.of(path).cloned();
            around.verdicts.push((path.clone(), verdict.clone()));
            if verdict.is_some() || mdl_content::audience::has_underscore(path, &around.settings.root) {
                around.trace.private_files.push(path.clone());
            }
            let host = self.audience.max(Audience::Restricted);
            if let Some(reason) = verdict
                && let Allowance::No(severity) = reason.allows(Use::Typeset, host)
            {
                let message = format!(
                    "`{}` {}, and students would read it here",
                    paths::show(path),
                    reason.predicate()
                );
                let hint = "say the same of this module, or put what students may see into a file of its own, whose name starts with `_`";
                errors.push(self.blame(Diagnostic::new(severity, message).hint(hint)));
            }
        }
        self.diagnostics.extend(errors);
    }
}
