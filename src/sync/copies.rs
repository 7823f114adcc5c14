//! Finds files that have the very bytes of a private or hidden one, and so may be a copy that was left lying.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_content::audience::{Audience, has_underscore};
use mdl_core::Address;

use super::exposure::private_by_another;
use super::wanted::sha1_of;
use crate::compile::{Build, Placed};

/// By their sizes.
pub struct PrivateFiles(HashMap<u64, Vec<PathBuf>>);

impl PrivateFiles {
    pub fn of(build: &Build) -> Self {
        let root = &build.outline.root;
        let by_name = build.outline.left_out.iter().map(|(path, _)| root.join(path));
        let by_name = by_name.filter(|path| has_underscore(path, root));
        let left_out = by_name.chain(private_by_another(build).map(PathBuf::from));
        // A `_` folder is often a generator's output or an archive, and so full of copies of what is public.
        let left_out = left_out.filter(|path| !has_underscore(paths::parent(path), root));
        let closed = build.all_items().filter(|own| is_file(own) && own.audience() > Audience::Restricted);
        let mut by_size = HashMap::<_, Vec<_>>::new();
        for path in left_out.chain(closed.map(|placed| placed.module.key.path.to_path_buf())) {
            size(&path).into_iter().for_each(|size| by_size.entry(size).or_default().push(path.clone()));
        }
        Self(by_size)
    }

    /// Of an attachment that students get.
    pub fn warning(&self, placed: Placed<'_>) -> Option<Diagnostic> {
        let (module, root) = (placed.module, &placed.build.outline.root);
        let mut attached = module
            .attached_paths()
            .filter(|_| placed.audience() <= Audience::Restricted && !module.spec.is_solutions());
        let copy = attached
            .find(|path| **path != *module.key.path && !has_underscore(path, root) && self.has_copy(path))?;
        let warning = Diagnostic::warning(format!(
            "students get `{}`, which has the very bytes of a private file",
            paths::show(copy)
        ));
        Some(module.blame(warning.hint("if it is a copy by mistake, replace it before you push")))
    }

    pub fn has_copy(&self, path: &Path) -> bool {
        let others = (!self.0.is_empty()).then(|| self.0.get(&size(path)?)).flatten();
        others.into_iter().flatten().any(|other| other != path && sha1_of(other).ok() == sha1_of(path).ok())
    }
}

/// The modules for students whose own files are such copies.
pub(super) fn copies(build: &Build) -> Vec<Address> {
    let private = PrivateFiles::of(build);
    let open = build.all_items().filter(|own| is_file(own) && own.audience() <= Audience::Restricted);
    open.filter(|own| !own.module.spec.wishes.is_declared && private.has_copy(&own.module.key.path))
        .map(|own| own.module.address.clone())
        .collect()
}

fn is_file(placed: &Placed<'_>) -> bool {
    placed.module.manifest.role.is_some() && !placed.module.spec.kind.is_container()
}

fn size(path: &Path) -> Option<u64> {
    path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len()).filter(|size| *size > 0)
}
