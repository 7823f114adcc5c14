//! Turns a course in Moodle into files: a folder for each section, and in it one for each module.

mod convert;
mod one;
mod unpack;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Session, plan};
use crate::build::{Build, Item};
use crate::config::{self, Config, Flags};
use crate::course::{CourseId, Kind, Target};
use crate::diagnostic::Diagnostic;
use crate::disk::{self, Loader, paths};
use crate::moodle::{self, CourseFilter, Remote, SectionInfo, Site, Wanted};
use crate::names;

/// Of a folder's name, not counting its number.
const NAME_CHARS: usize = 40;

pub struct Request<'a> {
    pub course: CourseId,
    pub dir: &'a Path,
    pub markdown: bool,
    pub flags: &'a Flags,
}

pub enum Event {
    /// So many sections and modules will follow.
    Listed(usize),
    /// What became of one of them.
    Done(String),
    Problem(Diagnostic),
}

/// Adds what the course folder lacks. No file that exists is changed.
pub async fn course(
    site: Arc<dyn Site>,
    request: &Request<'_>,
    mut tell: impl FnMut(Event),
) -> moodle::Result<()> {
    let sections = site.contents(request.course).await?;
    write_settings(&*site, request).await?;
    let config = Config::load(&config::find_root(request.dir), request.flags, &mut Loader::default())?;
    let build = || Build::of(&config.build, std::slice::from_ref(&config.root));
    let session = Session::new(&config.root, site);
    let _lock = session.store.lock().await?;
    let before = build();
    let mut pull = Pull {
        session: &session,
        request,
        here: by_target(&before),
        listed: HashMap::new(),
        pulled: Vec::new(),
        tell: &mut tell,
    };
    (pull.tell)(Event::Listed(sections.iter().map(|section| section.modules.len() + 1).sum()));
    let outcome = pull.sections(&sections).await;
    let (pulled, after) = (pull.pulled, build());
    let made = by_target(&after);
    for (item, remote) in pulled.into_iter().filter_map(|remote| Some((*made.get(&remote.target)?, remote))) {
        if let Err(error) = session.adopt(item, remote).await {
            tell(Event::Problem(error));
        }
    }
    outcome
}

fn by_target(build: &Build) -> HashMap<Target, Item<'_>> {
    build.items().filter_map(|item| Some((item.module.spec.target?, item))).collect()
}

async fn write_settings(site: &dyn Site, request: &Request<'_>) -> moodle::Result<()> {
    if request.dir.ancestors().any(|dir| dir.join(config::FILE_NAME).exists()) {
        return Ok(());
    }
    let course =
        site.courses(CourseFilter::Editable).await?.into_iter().find(|course| course.id == request.course);
    let mut settings = toml::Table::new();
    settings.extend(
        course.map(|course| ("name".into(), html_escape::decode_html_entities(&course.name).as_ref().into())),
    );
    settings.insert("base_url".into(), site.url().to_string().into());
    // The setting would change what manifests that are already there send.
    if crate::course::discover(request.dir).files.is_empty() {
        settings.insert("markdown".into(), "html".into());
    }
    Ok(disk::create(&request.dir.join(config::FILE_NAME), settings.to_string().as_bytes())?)
}

struct Pull<'a> {
    session: &'a Session,
    request: &'a Request<'a>,
    here: HashMap<Target, Item<'a>>,
    /// What has been read ahead.
    listed: HashMap<Target, moodle::Result<Remote>>,
    pulled: Vec<Remote>,
    tell: &'a mut dyn FnMut(Event),
}

impl Pull<'_> {
    async fn sections(&mut self, sections: &[SectionInfo]) -> moodle::Result<()> {
        // The plugin reads a whole course in one go; forms are read one by one, as they are needed.
        if self.session.site.route() == config::Route::Plugin {
            let modules = sections
                .iter()
                .flat_map(|section| &section.modules)
                .filter_map(|module| Some((Kind::named(&module.modname)?, module.id.0)));
            let all = modules.chain(sections.iter().map(|section| (Kind::Section, section.id.0)));
            let wanted: Vec<_> = all.map(|(kind, id)| self.wanted(kind, id)).collect();
            self.listed = wanted
                .iter()
                .map(|wanted| wanted.target)
                .zip(self.session.site.read(&wanted).await?)
                .collect();
        }
        for section in sections {
            let known =
                self.here.get(&Target::Section(section.id)).map(|item| item.module.manifest.dir().to_owned());
            let dir = known
                .filter(|dir| dir.starts_with(self.request.dir))
                .unwrap_or_else(|| self.request.dir.join(folder_name(section.number, &section.name)));
            let mut children = Vec::new();
            for (module, number) in section.modules.iter().zip(1..) {
                let Some(kind) = Kind::named(&module.modname).filter(|kind| *kind != Kind::Section) else {
                    (self.tell)(Event::Done(format!(
                        "skipped {} (mod_{}, ID={}): mdl has no such kind",
                        module.name, module.modname, module.id
                    )));
                    continue;
                };
                let folder = dir.join(names::unique(&folder_name(number, &module.name), |name| {
                    dir.join(name).symlink_metadata().is_ok()
                }));
                let manifest = self.fetch(self.wanted(kind, module.id.0), &module.name, &folder, &[]).await?;
                children.extend(
                    manifest.filter(|path| path.starts_with(&dir)).map(|path| paths::relative(&path, &dir)),
                );
            }
            self.fetch(self.wanted(Kind::Section, section.id.0), &section.name, &dir, &children).await?;
        }
        Ok(())
    }

    fn wanted(&self, kind: Kind, id: u64) -> Wanted {
        Wanted { target: kind.target(id), kind, course: Some(self.request.course) }
    }

    /// Gives the path of the target's manifest, if it has a file to itself.
    async fn fetch(
        &mut self,
        wanted: Wanted,
        name: &str,
        dir: &Path,
        children: &[String],
    ) -> moodle::Result<Option<PathBuf>> {
        if let Some(item) = self.here.get(&wanted.target) {
            (self.tell)(Event::Done(format!(
                "skipped {name} ({}): it is here already, as {}",
                wanted.target,
                item.listed.label()
            )));
            return Ok(item.module.key.inline.is_empty().then(|| item.module.key.path.to_path_buf()));
        }
        let site = &*self.session.site;
        let attempt = async {
            let mut remote = match self.listed.remove(&wanted.target) {
                Some(remote) => remote?,
                None => site.read(&[wanted]).await?.remove(0)?,
            };
            site.inspect(&mut remote).await?;
            Ok((unpack::module(site, &remote, dir, children, self.request.markdown).await?, remote))
        };
        let outcome: moodle::Result<_> = attempt.await;
        match outcome {
            Ok((unpacked, remote)) => {
                let notes = if unpacked.notes.is_empty() {
                    String::new()
                } else {
                    format!(" ({})", unpacked.notes.join("; "))
                };
                (self.tell)(Event::Done(format!("{}: pulled{notes}", paths::show(&unpacked.manifest))));
                self.pulled.push(remote);
                Ok(Some(unpacked.manifest))
            }
            Err(error) if error.is_general() => Err(error),
            Err(error) => {
                (self.tell)(Event::Done(format!("skipped {name} ({}): it could not be read", wanted.target)));
                (self.tell)(Event::Problem(error.into()));
                Ok(None)
            }
        }
    }
}

/// Such as `03-ip-addresses`.
fn folder_name(number: u64, name: &str) -> String {
    let name = html_escape::decode_html_entities(name).to_lowercase();
    let words: Vec<_> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let slug: String = names::stored(&words.join("-")).chars().take(NAME_CHARS).collect();
    format!("{number:02}-{slug}").trim_end_matches('-').into()
}

impl Session {
    /// Records that `item` stands for `remote`, so that nothing is sent until one of them changes.
    async fn adopt(&self, item: Item<'_>, remote: Remote) -> Result<(), Diagnostic> {
        match self.prepare(item).await {
            Ok((mut local, ..)) => {
                // The other route will want to know these too.
                (local.name, local.visible) = (item.module.spec.name.clone(), item.module.spec.visible);
                self.store.save(remote.target, &plan::agreed(&local, None, &remote.into(), &[]))
            }
            Err(status) => status.error.map_or(Ok(()), Err),
        }
    }
}
