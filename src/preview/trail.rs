//! Finds the module that a tab has shown, after its file was renamed or moved.

use std::fmt;

use mdl_base::disk;

use crate::compile::{Build, Placed};

/// Hashes of what a module may keep in a move. A tab holds them, so that they outlast a restart.
#[derive(Clone, Copy, PartialEq)]
pub struct Trail {
    /// It is 0 if there is none.
    content: u64,
    file_name: u64,
    name: u64,
}

impl Trail {
    pub fn of(item: Placed<'_>) -> Self {
        let module = item.module;
        let mut content: Vec<_> =
            module.texts.iter().map(|(_, text)| words(text.previewed().html())).collect();
        content.extend(module.questions.iter().flat_map(|set| &set.list).map(|own| own.name().to_owned()));
        content.extend(module.files.iter().flatten().map(|file| file.content.size().to_string()));
        if module.spec.kind.is_container() {
            let here = item.build.outline.by_key.get(&module.key).copied();
            let inside = item.build.outline.listed.iter().filter(|listed| listed.parent == here);
            content.extend(inside.map(|listed| mdl_base::paths::file_name(&listed.key.path)));
        }
        let has_content = content.iter().any(|part| !part.is_empty());
        Self {
            content: if has_content { disk::hash(&content) } else { 0 },
            file_name: disk::hash(&(module.key.path.file_name(), &module.key.inline)),
            name: disk::hash(&module.spec.name.as_ref().or(module.heading.as_ref())),
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let mut hashes = text.split('.').map(|hash| u64::from_str_radix(hash, 16).ok());
        Some(Self { content: hashes.next()??, file_name: hashes.next()??, name: hashes.next()?? })
    }

    /// Where the module has gone, if it is not `here`, at its old address. `before` is unknown after a restart.
    pub fn leads_to<'a>(
        self,
        here: Option<Placed<'a>>,
        build: &'a Build,
        before: Option<&'a Build>,
    ) -> Option<Placed<'a>> {
        if here.is_some_and(|here| Self::of(here).content == self.content) {
            return None;
        }
        let changed: Vec<_> = match before {
            Some(before) => build.changed_since(before).collect(),
            None => build.all_items().collect(),
        };
        let changed: Vec<_> = changed.into_iter().map(|item| (item, Self::of(item))).collect();
        let only = |fits: &dyn Fn(Placed<'_>, Self) -> bool| {
            let mut fitting = changed.iter().filter(|(item, own)| fits(*item, *own));
            fitting.next().filter(|_| fitting.next().is_none()).map(|(item, _)| *item)
        };
        let is_new = |item: Placed<'_>| {
            here.is_none() && before.is_some_and(|before| before.find(&item.module.key).is_none())
        };
        only(&|_, own| own.content == self.content && own.content != 0)
            .or_else(|| only(&|item, own| is_new(item) && own.file_name == self.file_name))
            .or_else(|| only(&|item, own| is_new(item) && own.name == self.name))
    }
}

/// A tag may hold the module's address.
fn words(html: &str) -> String {
    html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text).trim()).collect()
}

impl fmt::Display for Trail {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:x}.{:x}.{:x}", self.content, self.file_name, self.name)
    }
}
