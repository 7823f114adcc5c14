//! Turns a built module into the item that it should be in Moodle, with links filled in and files hashed.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::Mutex;

use base64::prelude::*;
use mdl_base::config;
use mdl_base::diagnostic::{Diagnostic, Place, size};
use mdl_base::names::{self, PLUGINFILE};
use mdl_content::render::{self, Attachment, Content, RichText, UNPUBLISHED, WWWROOT, stored_text};
use mdl_content::source::{Date, variable_in};
use mdl_core::question::{Element, Questions};
use mdl_core::term::Overrides;
use mdl_core::{
    Abilities, Address, Area, Attr, File, Item, Kind, Location, RemoteId, Setting, Syntax, Value, sorted_ids,
};
use sha1::{Digest, Sha1};

use super::Syncer;
use crate::compile::Placed;

/// A section's images may add this much to its summary, which every view of the course loads.
pub const MAX_INLINE_BYTES: u64 = 2 << 20;

/// What a new lesson offers on a site with Moodle's defaults.
const FEWEST_ANSWERS: usize = 5;

/// [`item`] with the ids that it has on the site.
pub async fn resolved(syncer: &Syncer, placed: Placed<'_>) -> Result<Item, Diagnostic> {
    let survey = syncer.survey(placed.build).await?;
    let item = item(syncer, placed, &mut Vec::new()).await?;
    Ok(survey.map_or(item.clone(), |survey| survey.resolve(&item)))
}

/// In a course with a target, it has no ids yet.
pub async fn item(
    syncer: &Syncer,
    placed: Placed<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Item, Diagnostic> {
    let (module, spec) = (placed.module, &placed.module.spec);
    let parent = if let Some(RemoteId::Section(id)) = placed.listed.parent_section { Some(id) } else { None };
    let mut item = Item {
        id: spec.id,
        course: spec.course,
        section: spec.section.or(parent),
        ..Item::new(module.address.clone(), spec.kind)
    };
    item.attrs.extend(spec.name.clone().map(|name| (Attr::Name, Value::Line(name))));
    item.attrs.extend(placed.visible().map(|visible| (Attr::Visible, Value::Flag(visible))));
    let (sets_values, calendar) = (syncer.site.abilities().sets_values, syncer.calendar());
    if syncer.target.is_none()
        && !sets_values
        && placed.settings().any(|(own, value)| own.syntax.restricts() && !value.is_empty())
    {
        return Err(Diagnostic::error(
            "the plugin cannot set `available` or `groups`, so students would get it without them",
        )
        .hint("use `route = \"forms\"`, or remove the key and set the restriction in Moodle"));
    }
    for (setting, value) in placed.settings().filter(|_| syncer.target.is_none() || sets_values) {
        let value = match variable_in(&value) {
            Some(name) => config::variable(&syncer.root, name)?.ok_or_else(|| {
                Diagnostic::error(format!("`{name}` is not set, so the quiz would have no `{}`", setting.key))
                    .hint("set it in the environment, or in a `.env` file that git ignores")
            })?,
            None => {
                let fixed = |date: &str| Some(Date::Fixed(Date::resolve(date, &calendar)?).to_string());
                setting.syntax.respell_dates(&value, fixed).ok_or_else(|| {
                    Diagnostic::error(format!(
                        "`{}` counts weeks, and the course's start cannot be read",
                        setting.key
                    ))
                    .hint("give the target a `start` in mdl.toml")
                })?
            }
        };
        item.set(Attr::Setting(setting), Value::Line(value));
    }
    if let Some(overrides) = item.line(Attr::OVERRIDES).map(Overrides::parse) {
        let overrides = overrides.beside(|key| item.line(Attr::Setting(spec.kind.setting(key)?)));
        item.set(Attr::OVERRIDES, Value::Line(overrides.to_string()));
    }
    if let Some(all) = &module.requires {
        let new =
            all.iter().filter_map(|(link, _)| Address::from_preview_path(link.strip_prefix(UNPUBLISHED)?));
        item.links.extend(new);
        let id = |link: &String| {
            link.rsplit_once("?id=").map_or(link.replace(UNPUBLISHED, "#"), |(_, id)| id.into())
        };
        let completed = all.iter().filter(|(_, least)| least.is_none()).map(|(link, _)| id(link));
        item.set(Attr::REQUIRES, Value::Line(sorted_ids(completed)));
        let graded =
            all.iter().filter_map(|(link, least)| Some(format!("{}>={}", id(link), least.as_ref()?)));
        item.set(Attr::REQUIRED_GRADES, Value::Line(sorted_ids(graded)));
    }
    for (field, text) in &module.texts {
        let sent = as_sent(spec.kind, text, &syncer.site.base_url(), syncer.site.abilities(), warnings)?;
        item.set(Attr::Text(*field), Value::Text(stored_text(sent, text.format)));
        item.set(Attr::Files(Area::Text(*field)), Value::Files(syncer.hashes.files(&text.files).await?));
        item.links.extend(text.text.split(UNPUBLISHED).skip(1).filter_map(Address::from_preview_path));
    }
    if let Some(set) = &module.questions {
        let (mut questions, site) = (Questions::of(set.list.clone()), syncer.site.base_url());
        // Moodle keeps a group's questions in no order.
        let groups = questions.list.chunk_by_mut(|a, b| a.pool().is_some() && a.pool() == b.pool());
        for group in groups.filter(|group| group.len() > 1) {
            let page = group[0].xml.attrs.remove("page");
            group.sort_by_key(|question| question.name());
            group[0].xml.attrs.extend(page.map(|page| ("page".into(), page)));
        }
        questions.may_change_marking = syncer.may_change_marking;
        for question in &mut questions.list {
            embed_files(&mut question.xml, &set.files)?;
            question.xml.walk(&mut |part| {
                item.links
                    .extend(part.text.split(UNPUBLISHED).skip(1).filter_map(Address::from_preview_path));
                part.text = part.text.replace(WWWROOT, &site).replace(UNPUBLISHED, "#");
            });
        }
        // A lesson's form for a page has only so many answers.
        let most =
            questions.list.iter().map(|page| page.answers().chain(page.xml.all("subquestion")).count()).max();
        if let Some(most) = most.filter(|&most| spec.kind == Kind::LESSON && most > FEWEST_ANSWERS) {
            let setting = Attr::Setting(Setting::field("maxanswers", Syntax::Line));
            item.attrs.entry(setting).or_insert(Value::Line(most.to_string()));
        }
        item.set(Attr::Questions, Value::Questions(questions.into()));
    }
    if let Some(files) = &module.files {
        item.set(Attr::Files(Area::Files), Value::Files(syncer.hashes.files(files).await?));
    }
    Ok(item)
}

/// Moodle XML holds the files of each text beside that text.
fn embed_files(part: &mut Element, files: &[Attachment]) -> Result<(), Diagnostic> {
    let mut named = BTreeSet::new();
    render::replace_references(part.text_of("text"), |name| {
        named.insert(name.to_owned());
        None
    });
    named.retain(|name| part.all("file").all(|file| file.get("name") != name));
    for file in files.iter().filter(|file| named.contains(&file.name)) {
        let (folder, name) = file
            .name
            .rsplit_once('/')
            .map_or(("/".into(), &*file.name), |(folder, name)| (format!("/{folder}/"), name));
        let element = Element::leaf("file", BASE64_STANDARD.encode(read(&file.content)?));
        part.children.push(element.attr("name", name).attr("path", folder).attr("encoding", "base64"));
    }
    part.children.iter_mut().try_for_each(|child| embed_files(child, files))
}

/// `text` as it goes to `site`, with its links to other modules pointing there.
pub fn as_sent(
    kind: Kind,
    text: &RichText,
    site: &str,
    abilities: &Abilities,
    warnings: &mut Vec<Diagnostic>,
) -> Result<String, Diagnostic> {
    let sent = text.text.replace(WWWROOT, site).replace(UNPUBLISHED, "#");
    if kind == Kind::SECTION && !abilities.attaches_to_sections {
        inline(&sent, text, warnings)
    } else {
        Ok(sent)
    }
}

/// Puts a section's images into its text, for a driver that cannot attach them.
fn inline(sent: &str, text: &RichText, warnings: &mut Vec<Diagnostic>) -> Result<String, Diagnostic> {
    let place = || Place::start_of(text.source.as_deref().unwrap_or("".as_ref()));
    let (mut inlined, mut total, mut failure) = (Vec::new(), 0, None);
    let result = render::replace_references(sent, |name| {
        let file = text.files.iter().find(|file| file.name == name)?;
        let mime = names::media_type(name)?;
        total += file.content.size();
        let bytes = (total <= MAX_INLINE_BYTES)
            .then(|| read(&file.content).map_err(|error| failure = Some(error)).ok())??;
        inlined.push(name.to_owned());
        Some(format!("data:{mime};base64,{}", BASE64_STANDARD.encode(bytes)))
    });
    if total > MAX_INLINE_BYTES {
        let message = format!(
            "the section's images take {}, and the plugin route can send {}",
            size(total),
            size(MAX_INLINE_BYTES)
        );
        return Err(Diagnostic::error(message)
            .at(place())
            .hint("make them smaller, move them into a label, or use `route = \"forms\"`"));
    }
    for file in text.files.iter().filter(|file| {
        !inlined.contains(&file.name) && sent.contains(&format!("{PLUGINFILE}{}", names::encode(&file.name)))
    }) {
        let warning = Diagnostic::warning(format!(
            "the plugin cannot attach `{}` to a section, so the link to it is dead",
            file.name
        ));
        warnings.push(warning.at(place()).hint("move the link into a label, or use `route = \"forms\"`"));
    }
    failure.map_or(Ok(result), Err)
}

fn read(content: &Content) -> Result<Vec<u8>, Diagnostic> {
    match content {
        Content::Bytes(bytes) => Ok(bytes.to_vec()),
        Content::File { path, .. } => {
            std::fs::read(path).map_err(|error| Diagnostic::io("read", path, &error))
        }
    }
}

pub fn sha1_of(path: &std::path::Path) -> std::io::Result<String> {
    let mut hasher = Sha1::new();
    std::io::copy(&mut std::fs::File::open(path)?, &mut hasher)?;
    Ok(format!("{:x}", hasher.finalize()))
}

/// The SHA-1 of each file, kept for as long as the file's version stays the same.
#[derive(Default)]
pub struct Hashes(Mutex<HashMap<PathBuf, (u64, String)>>);

impl Hashes {
    pub async fn files(&self, files: &[Attachment]) -> Result<Vec<File>, Diagnostic> {
        let mut hashed = Vec::new();
        for file in files {
            hashed.push(File {
                name: file.name.clone(),
                size: file.content.size(),
                sha1: Some(self.of(&file.content).await?),
                modified: 0,
                location: match &file.content {
                    Content::File { path, .. } => Location::Disk(path.clone()),
                    Content::Bytes(bytes) => Location::Memory(bytes.clone()),
                },
            });
        }
        Ok(hashed)
    }

    async fn of(&self, content: &Content) -> Result<String, Diagnostic> {
        let Content::File { path, version, .. } = content else {
            return Ok(format!("{:x}", Sha1::digest(read(content)?)));
        };
        let known = self
            .0
            .lock()
            .ok()
            .and_then(|known| known.get(path).filter(|(hashed, _)| hashed == version).cloned());
        if let Some((_, sha1)) = known {
            return Ok(sha1);
        }
        let own = path.clone();
        let hashed = tokio::task::spawn_blocking(move || sha1_of(&own));
        let sha1 = hashed
            .await
            .unwrap_or_else(|stopped| Err(std::io::Error::other(stopped)))
            .map_err(|error| Diagnostic::io("read", path, &error))?;
        if let Ok(mut known) = self.0.lock() {
            known.insert(path.clone(), (*version, sha1.clone()));
        }
        Ok(sha1)
    }
}
