//! What an author does to the files. Each function gives a line for the log, or `None` if it did nothing.

use mdl_core::{Area, Attr, Kind};

use crate::content::{Chance, Content, Part};
use crate::moodle::{KINDS, Moodle, attrs};
use crate::store::{Key, Manifest, Manifests};

/// A manifest that manages what its kind requires, and some of the rest.
pub fn manifest(chance: &mut Chance, kind: Kind) -> Manifest {
    let mut manifest = Manifest { kind, id: None, content: Content::new(), links: Default::default() };
    for attr in attrs(kind) {
        if attr == Attr::Name
            || kind.row().required.contains(&attr)
            || !chance.one_in(3) && attr.area().is_none()
            || chance.one_in(2)
        {
            change(&mut manifest, chance, attr);
        }
    }
    manifest
}

/// Adds up to three manifests, each of which may link to the next, and the last to the first.
pub fn add(manifests: &mut Manifests, chance: &mut Chance, next_key: &mut Key) -> Option<String> {
    let (first, count) = (*next_key, chance.random.usize(1..=3));
    *next_key += count;
    let mut lines = Vec::new();
    for index in 0..count {
        let kind = chance.pick(KINDS)?;
        let (mut new, text) = (manifest(chance, kind), Attr::Text(kind.row().main));
        if new.content.contains_key(&text) && !chance.one_in(4) {
            new.links.insert(text, first + (index + 1) % count);
        }
        lines.push(format!("{kind} {}.md with {:?}, linking {:?}", first + index, new.content, new.links));
        manifests.insert(first + index, new);
    }
    Some(format!("adds {}", lines.join(" and ")))
}

/// Edits an attribute, or starts to manage it.
pub fn edit(manifests: &mut Manifests, chance: &mut Chance) -> Option<String> {
    let (key, target) = (*chance.pick(manifests.keys())?, *chance.pick(manifests.keys())?);
    let manifest = manifests.get_mut(&key)?;
    let attr = chance.pick(attrs(manifest.kind))?;
    change(manifest, chance, attr);
    if matches!(attr, Attr::Text(_)) && chance.one_in(3) {
        manifest.links.insert(attr, target);
    }
    Some(format!(
        "sets {attr} of {key}.md to {:?}, linking {:?}",
        manifest.content[&attr],
        manifest.links.get(&attr)
    ))
}

fn change(manifest: &mut Manifest, chance: &mut Chance, attr: Attr) {
    let content = &mut manifest.content;
    if let Some(area @ Area::Text(field)) = attr.area() {
        content.entry(Attr::Text(field)).or_insert_with(|| chance.written(Attr::Text(field)));
        content.entry(Attr::Files(area)).or_insert(Part::empty(Attr::Files(area)));
    }
    let old = content.remove(&attr).unwrap_or(Part::empty(attr));
    content.insert(attr, chance.edited(attr, &old));
}

pub fn stop_managing(manifests: &mut Manifests, chance: &mut Chance) -> Option<String> {
    let (key, manifest) = chance.pick(manifests.iter_mut().filter(|(_, manifest)| manifest.id.is_some()))?;
    let attr = *chance.pick(manifest.content.keys())?;
    manifest.content.retain(|other, _| !other.goes_with(attr));
    manifest.links.retain(|other, _| !other.goes_with(attr));
    Some(format!("stops managing {attr} of {key}.md"))
}

/// Copies what Moodle holds into a manifest.
pub fn copy_from_moodle(manifests: &mut Manifests, chance: &mut Chance, moodle: &Moodle) -> Option<String> {
    let (key, manifest) = chance.pick(manifests)?;
    let module = moodle.modules.get(&manifest.id?)?;
    manifest.content.iter_mut().for_each(|(attr, part)| part.clone_from(&module.content[attr]));
    manifest.links.clear();
    Some(format!("copies Moodle's side into {key}.md"))
}

/// Takes the other author's manifests that have an id. Two clones that share one with no id would each create it.
pub fn take(manifests: &mut Manifests, theirs: &Manifests) -> Option<String> {
    for (&key, manifest) in theirs.iter().filter(|(_, manifest)| manifest.id.is_some()) {
        if manifests.get(&key).is_none_or(|own| own.id.is_some()) {
            manifests.insert(key, manifest.clone());
        }
    }
    Some("takes the other's files".into())
}

/// Removes each manifest whose module was deleted, or only its id, so that it is created again.
pub fn tidy(
    manifests: &mut Manifests,
    chance: &mut Chance,
    moodle: &Moodle,
    can_create: bool,
) -> Option<String> {
    let mut lines = Vec::new();
    manifests.retain(|key, manifest| {
        if manifest.id.take_if(|id| !moodle.modules.contains_key(id)).is_none() {
            return true;
        }
        let stays = can_create && chance.one_in(2);
        manifest.content.entry(Attr::Name).or_insert_with(|| chance.written(Attr::Name));
        lines.push(format!("removes {}{key}.md", if stays { "the id of " } else { "" }));
        stays
    });
    (!lines.is_empty()).then(|| lines.join(", "))
}
