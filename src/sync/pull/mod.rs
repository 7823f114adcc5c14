//! Turns a course in Moodle into files: a folder for each section, and in it one for each module.

mod agree;
mod convert;
mod edits;
mod folders;
mod head;
mod in_place;
mod merge;
mod merge_text;
mod one;
mod questions;
mod questions_in_place;
mod source_text;
mod three_way;
mod tidy;
mod tidy_questions;
mod transfer;
mod unpack;
mod values;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use folders::into_folders;
use mdl_base::config::{self, Config, Flags};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{self, Loader};
use mdl_base::names;
use mdl_base::paths;
use mdl_core::{CourseFilter, CourseId, Item, Kind, Locator, RemoteId, Result, SectionInfo, apply};
use mdl_moodle::Site;
pub use merge::merge;
pub use one::{Taken, take_theirs};

use super::Syncer;
use super::store::DiskStore;
use crate::compile::{Build, Placed};

/// Of a folder's name, not counting its number.
const NAME_CHARS: usize = 40;
/// The kinds that a manifest with an id says all of.
const WHOLE_KINDS: [Kind; 6] =
    [Kind::ASSIGN, Kind::FOLDER, Kind::LABEL, Kind::PAGE, Kind::RESOURCE, Kind::URL];

pub struct Request<'a> {
    pub course: CourseId,
    pub dir: &'a Path,
    pub markdown: bool,
    /// Whether Markdown may do without the styling.
    pub tidy: bool,
    pub flags: &'a Flags,
}

pub enum Event {
    /// The number of sections and modules to pull.
    Listed(usize),
    /// What became of one of them.
    Done(String),
    Problem(Diagnostic),
}

/// Adds what the course folder lacks. No file that exists is changed.
pub async fn course(site: Arc<dyn Site>, request: &Request<'_>, mut tell: impl FnMut(Event)) -> Result<()> {
    let sections = site.contents(request.course).await?;
    write_settings(&*site, request).await?;
    let config = Config::load(&config::find_root(request.dir), request.flags, &mut Loader::default())?;
    let build = || Build::of(&config.build, std::slice::from_ref(&config.root));
    if config.build.needs_target() {
        let error = Diagnostic::error("this course has targets, so it takes no manifests with ids");
        return Err(error.hint("`mdl pull --merge` takes edits; `mdl pull COURSE DIR --layout folders` fetches a course into a new folder").into());
    }
    let mut syncer = Syncer::new(&config.root, site);
    syncer.is_tidying = request.tidy;
    let _lock = syncer.folder.lock().await?;
    let before = build();
    let mut pull = Pull {
        syncer: &syncer,
        request,
        here: by_id(&before),
        unfinished: apply::unfinished_creations(DiskStore::new(&syncer, &[]).backend(), request.course)
            .await?,
        listed: HashMap::new(),
        pulled: Vec::new(),
        tell: &mut tell,
    };
    (pull.tell)(Event::Listed(sections.iter().map(|section| section.modules.len() + 1).sum()));
    let outcome = pull.sections(&sections).await;
    let (pulled, after) = (pull.pulled, build());
    let made = by_id(&after);
    for (item, found) in pulled.into_iter().filter_map(|found| Some((*made.get(&found.locator().id)?, found)))
    {
        record(&syncer, item, found).await.into_iter().for_each(|problem| tell(Event::Problem(problem)));
    }
    outcome
}

/// Notes that the files say what was pulled, or gives why they do not.
async fn record(syncer: &Syncer, placed: Placed<'_>, found: Item) -> Option<Diagnostic> {
    match agree::record(syncer, placed, found, None).await {
        Ok(different) => {
            (!different.is_empty()).then(|| agree::still_differs(placed, &different).into_warning())
        }
        Err(error) => Some(error),
    }
}

fn by_id(build: &Build) -> HashMap<RemoteId, Placed<'_>> {
    build.items().filter_map(|item| Some((item.module.spec.id?, item))).collect()
}

async fn write_settings(site: &dyn Site, request: &Request<'_>) -> Result<()> {
    if request.dir.ancestors().any(|dir| dir.join(config::FILE_NAME).exists()) {
        return Ok(());
    }
    let course =
        site.courses(CourseFilter::Editable).await?.into_iter().find(|course| course.id == request.course);
    let mut settings = toml::Table::new();
    settings.extend(course.map(|course| ("name".into(), course.name.into())));
    settings.insert("base_url".into(), site.url().to_string().into());
    // The setting would change what manifests that are already there send.
    if mdl_content::source::discover(request.dir, config::Layout::Manifests).files.is_empty() {
        settings.insert("markdown".into(), "html".into());
    }
    Ok(disk::create(&request.dir.join(config::FILE_NAME), settings.to_string().as_bytes())?)
}

struct Pull<'a> {
    syncer: &'a Syncer,
    request: &'a Request<'a>,
    here: HashMap<RemoteId, Placed<'a>>,
    /// Modules that an interrupted push may have created for a manifest that has no id yet.
    unfinished: Vec<RemoteId>,
    /// What has been read ahead.
    listed: HashMap<RemoteId, Result<Item>>,
    pulled: Vec<Item>,
    tell: &'a mut dyn FnMut(Event),
}

impl Pull<'_> {
    async fn sections(&mut self, sections: &[SectionInfo]) -> Result<()> {
        // A driver that does not read in bulk reads each module when it is needed.
        let abilities = self.syncer.site.abilities();
        if abilities.reads_in_bulk {
            let modules = sections.iter().flat_map(|section| &section.modules).filter_map(|module| {
                Some((Kind::named(&module.modname).filter(|kind| WHOLE_KINDS.contains(kind))?, module.id.0))
            });
            let all = modules.chain(sections.iter().map(|section| (Kind::SECTION, section.id.0)));
            let locators: Vec<_> = all
                .filter(|(kind, _)| abilities.has_kind(*kind))
                .map(|(kind, id)| self.locator(kind, id))
                .collect();
            self.listed = locators
                .iter()
                .map(|locator| locator.id)
                .zip(self.syncer.site.read(&locators).await?)
                .collect();
        }
        for section in sections {
            let known = self
                .here
                .get(&RemoteId::Section(section.id))
                .map(|item| item.module.manifest.dir().to_owned());
            let dir = known
                .filter(|dir| dir.starts_with(self.request.dir))
                .unwrap_or_else(|| self.request.dir.join(folder_name(section.number, &section.name)));
            let mut children = Vec::new();
            for (module, number) in section.modules.iter().zip(1..) {
                let Some(kind) = Kind::named(&module.modname).filter(|kind| WHOLE_KINDS.contains(kind))
                else {
                    (self.tell)(Event::Done(format!(
                        "skipped {} (mod_{}, ID={}): mdl has no such kind in this layout; try `--layout folders`",
                        module.name, module.modname, module.id
                    )));
                    continue;
                };
                if !abilities.has_kind(kind) {
                    let reason = format!("{} cannot read it", abilities.name);
                    (self.tell)(Event::Done(format!(
                        "skipped {} (mod_{kind}, ID={}): {reason}",
                        module.name, module.id
                    )));
                    continue;
                }
                let folder = dir.join(names::unique(&folder_name(number, &module.name), |name| {
                    dir.join(name).symlink_metadata().is_ok()
                }));
                let manifest =
                    self.fetch(self.locator(kind, module.id.0), &module.name, &folder, &[]).await?;
                children.extend(
                    manifest.filter(|path| path.starts_with(&dir)).map(|path| paths::relative(&path, &dir)),
                );
            }
            self.fetch(self.locator(Kind::SECTION, section.id.0), &section.name, &dir, &children).await?;
        }
        Ok(())
    }

    fn locator(&self, kind: Kind, id: u64) -> Locator {
        Locator {
            id: kind.id(id),
            kind,
            course: Some(self.request.course),
            without_intro_files: false,
            with_indent: false,
            with_questions: false,
            with_own_pages: false,
            with_section: false,
            is_read_only: true,
        }
    }

    /// Gives the path of the target's manifest, if it has a file to itself.
    async fn fetch(
        &mut self,
        locator: Locator,
        name: &str,
        dir: &Path,
        children: &[String],
    ) -> Result<Option<PathBuf>> {
        if let Some(item) = self.here.get(&locator.id) {
            (self.tell)(Event::Done(format!(
                "skipped {name} ({}): it is here already, as {}",
                locator.id,
                item.listed.label()
            )));
            return Ok(item.module.key.inline.is_empty().then(|| item.module.key.path.to_path_buf()));
        }
        if self.unfinished.contains(&locator.id) {
            let reason = "an interrupted push may have created it; `mdl push` finishes that";
            (self.tell)(Event::Done(format!("skipped {name} ({}): {reason}", locator.id)));
            return Ok(None);
        }
        let site = &*self.syncer.site;
        let attempt = async {
            let mut found = match self.listed.remove(&locator.id) {
                Some(found) => found?,
                None => apply::read_one(site, locator).await?,
            };
            site.inspect(&mut found).await?;
            let (head, markdown) = (unpack::head_with_ids(site, &found), self.request.markdown);
            let shape = unpack::Shape {
                dir,
                head,
                children,
                markdown,
                tidy: self.request.tidy,
                stem: None,
                file_of: &|_| None,
            };
            Ok((unpack::module(site, &found, shape).await?, found))
        };
        let outcome: Result<_> = match attempt.await {
            Err(error) => Err(site.narrow(error).await),
            done => done,
        };
        match outcome {
            Ok((unpacked, found)) => {
                (self.tell)(Event::Done(unpacked.describe()));
                self.pulled.push(hashed_and_released(site, found).await?);
                Ok(Some(unpacked.manifest))
            }
            Err(error) if error.is_general() => Err(error),
            Err(error) => {
                (self.tell)(Event::Done(format!("skipped {name} ({}): it could not be read", locator.id)));
                (self.tell)(Event::Problem(error.into()));
                Ok(None)
            }
        }
    }
}

/// Such as `03-ip-addresses`.
fn folder_name(number: u64, name: &str) -> String {
    let name = name.to_lowercase();
    let words: Vec<_> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let slug: String = names::stored(&words.join("-")).chars().take(NAME_CHARS).collect();
    format!("{number:02}-{slug}").trim_end_matches('-').into()
}

/// A long pull would otherwise use up the drafts that Moodle allows.
async fn hashed_and_released(site: &dyn Site, mut found: Item) -> Result<Item> {
    if !site.abilities().reads_in_bulk {
        for area in found.kind.areas() {
            mdl_core::apply::hash_area(site, &mut found, area).await?;
        }
        site.release(&[found.locator().id]).await;
    }
    Ok(found)
}
