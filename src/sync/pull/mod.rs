//! Turns a course in Moodle into files: a folder for each section, and in it one for each module.

mod convert;
mod one;
mod unpack;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_core::{CourseId, Kind, RemoteId};

use super::look::keeps;
use super::print::{Observed, exact, normalised};
use super::state::Record;
use super::{Part, Session, plan};
use crate::compile::{Build, Placed};
use crate::config::{self, Config, Flags};
use crate::diagnostic::Diagnostic;
use crate::disk::{self, Loader};
use crate::moodle::{self, CourseFilter, Remote, SectionInfo, Site, Text, Wanted};
use crate::names;
use crate::paths;
use crate::render::stored_to_html;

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
        unfinished: session.unfinished_creations(request.course).await?,
        listed: HashMap::new(),
        pulled: Vec::new(),
        tell: &mut tell,
    };
    (pull.tell)(Event::Listed(sections.iter().map(|section| section.modules.len() + 1).sum()));
    let outcome = pull.sections(&sections).await;
    let (pulled, after) = (pull.pulled, build());
    let made = by_target(&after);
    for (item, remote) in pulled.into_iter().filter_map(|remote| Some((*made.get(&remote.target)?, remote))) {
        match session.adopt(item, remote).await {
            Ok(untaken) if untaken.is_empty() => {}
            Ok(untaken) => tell(Event::Problem(not_taken(item, &untaken).into_warning())),
            Err(error) => tell(Event::Problem(error)),
        }
    }
    outcome
}

fn by_target(build: &Build) -> HashMap<RemoteId, Placed<'_>> {
    build.items().filter_map(|item| Some((item.module.spec.id?, item))).collect()
}

async fn write_settings(site: &dyn Site, request: &Request<'_>) -> moodle::Result<()> {
    if request.dir.ancestors().any(|dir| dir.join(config::FILE_NAME).exists()) {
        return Ok(());
    }
    let course =
        site.courses(CourseFilter::Editable).await?.into_iter().find(|course| course.id == request.course);
    let mut settings = toml::Table::new();
    settings.extend(course.map(|course| ("name".into(), course.name.into())));
    settings.insert("base_url".into(), site.url().to_string().into());
    // The setting would change what manifests that are already there send.
    if crate::source::discover(request.dir).files.is_empty() {
        settings.insert("markdown".into(), "html".into());
    }
    Ok(disk::create(&request.dir.join(config::FILE_NAME), settings.to_string().as_bytes())?)
}

struct Pull<'a> {
    session: &'a Session,
    request: &'a Request<'a>,
    here: HashMap<RemoteId, Placed<'a>>,
    /// Modules that an interrupted push may have created for a manifest that has no id yet.
    unfinished: Vec<RemoteId>,
    /// What has been read ahead.
    listed: HashMap<RemoteId, moodle::Result<Remote>>,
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
            let all = modules.chain(sections.iter().map(|section| (Kind::SECTION, section.id.0)));
            let wanted: Vec<_> = all.map(|(kind, id)| self.wanted(kind, id)).collect();
            self.listed = wanted
                .iter()
                .map(|wanted| wanted.target)
                .zip(self.session.site.read(&wanted).await?)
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
                let Some(kind) = Kind::named(&module.modname).filter(|kind| *kind != Kind::SECTION) else {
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
            self.fetch(self.wanted(Kind::SECTION, section.id.0), &section.name, &dir, &children).await?;
        }
        Ok(())
    }

    fn wanted(&self, kind: Kind, id: u64) -> Wanted {
        Wanted { target: kind.id(id), kind, course: Some(self.request.course) }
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
        if self.unfinished.contains(&wanted.target) {
            let reason = "an interrupted push may have created it; `mdl push` finishes that";
            (self.tell)(Event::Done(format!("skipped {name} ({}): {reason}", wanted.target)));
            return Ok(None);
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
        let outcome: moodle::Result<_> = match attempt.await {
            Err(error) => Err(site.narrow(error).await),
            done => done,
        };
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
    let name = name.to_lowercase();
    let words: Vec<_> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let slug: String = names::stored(&words.join("-")).chars().take(NAME_CHARS).collect();
    format!("{number:02}-{slug}").trim_end_matches('-').into()
}

impl Session {
    /// Records that `item` stands for `remote`, as far as its files do. Gives the parts where they do not.
    async fn adopt(&self, item: Placed<'_>, remote: Remote) -> Result<Vec<Part>, Diagnostic> {
        let (mut local, earlier) = match self.prepare(item).await {
            Ok((local, earlier, _)) => (local, earlier),
            Err(status) => return status.error.map_or(Ok(Vec::new()), Err),
        };
        // The other route will want to know these too.
        (local.name, local.visible) = (item.module.spec.name.clone(), item.module.spec.visible);
        let mut observed = Observed::from(remote);
        for &area in local.files.keys() {
            self.hash_area(&mut observed, area).await?;
        }
        let is_taken = |part: Part| match part {
            _ if observed.prints(part).is_empty() => true,
            Part::Text(field) => {
                let ours = item.module.text(field).map(|text| {
                    super::as_sent(local.kind, text, &self.site.url().to_string(), None, &mut Vec::new())
                });
                let theirs = observed.remote.texts.get(&field).and_then(Text::stored);
                let Some((Ok(ours), theirs)) = ours.zip(theirs) else { return false };
                normalised(&ours) == normalised(&theirs.text)
                    || keeps(
                        &stored_to_html(&ours, local.texts[&field].format),
                        &stored_to_html(&theirs.text, theirs.format),
                    )
            }
            Part::Files(area) => {
                let (ours, theirs) = (
                    &local.files[&area],
                    observed.remote.known_files(area).iter().zip(&observed.hashes[&area]),
                );
                observed.remote.files.contains_key(&area)
                    && ours.iter().all(|ours| theirs.clone().any(|(_, sha1)| *sha1 == ours.sha1))
                    && theirs.clone().all(|(file, sha1)| {
                        file.name.contains('/') || ours.iter().any(|ours| ours.sha1 == *sha1)
                    })
            }
            _ => observed.prints(part).contains(&exact(&local, part)),
        };
        let untaken: Vec<_> = local.parts().filter(|&part| !is_taken(part)).collect();
        let mut record = earlier.unwrap_or(Record::NEW);
        let unread = |part: &Part| observed.prints(*part).is_empty() && record.base(*part).is_some();
        let left: Vec<_> = local.parts().filter(|part| untaken.contains(part) || unread(part)).collect();
        local
            .parts()
            .filter(|part| !left.contains(part))
            .for_each(|part| drop(record.parts.remove(&part.to_string())));
        let mut record = plan::agreed(&local, Some(&record), &observed, &left);
        record.saved_at = observed.remote.saved_at;
        self.store.save(observed.remote.target, &record)?;
        let is_known = |part: &Part| {
            !observed.prints(*part).is_empty()
                && (local.sets_settings || !matches!(part, Part::Name | Part::Visible))
        };
        Ok(untaken.into_iter().filter(is_known).collect())
    }
}

fn not_taken(item: Placed<'_>, parts: &[Part]) -> Diagnostic {
    let error =
        Diagnostic::error(format!("`{}` still differs from Moodle after the pull", super::listed(parts)));
    item.module
        .blame(error.hint("`mdl diff` shows how, and a push holds it until the two agree or you force it"))
}
