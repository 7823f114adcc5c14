//! Pulls a course into the folder layout, with that course as its target.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::config::{self, Config, Layout, NewTarget};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::Loader;
use mdl_base::names;
use mdl_base::paths;
use mdl_content::source;
use mdl_core::identity::{Node, Tree, is_record_page};
use mdl_core::{
    Address, CourseFilter, Destination, Error, Fault, Item, Kind, Locator, RemoteId, Result, apply,
};
use mdl_moodle::{FormSummary, Site};

use super::unpack::{self, Shape};
use super::values::Spelling;
use super::{Event, Request, folder_name, head};
use crate::compile::Build;
use crate::sync::{Syncer, exposure};

/// Adds what the course folder lacks. No file that exists is changed.
pub async fn into_folders(
    site: Arc<dyn Site>,
    request: &Request<'_>,
    mut tell: impl FnMut(Event),
) -> Result<()> {
    let abilities = site.abilities();
    if !abilities.sets_values {
        let message = format!("{} cannot read settings, which this layout needs", abilities.name);
        return Err(Error::new(Fault::Denied, message).hint(format!("use {}", abilities.alternative)));
    }
    let tree = site.tree(request.course, true).await?;
    let config = settings(&*site, request).await?;
    let (mut syncer, build) =
        (Syncer::of(&config, site.clone())?, || Build::of(&config.build, std::slice::from_ref(&config.root)));
    syncer.is_tidying = request.tidy;
    let (_lock, before) = (syncer.folder.lock().await?, build());
    let survey = syncer.own_survey(&before).await?;
    if let Some(broken) = before.outline.unreadable.iter().find(|file| survey.locate(file).is_none()) {
        let error = Diagnostic::error(format!(
            "`{broken}` has an error, so a pull might fetch its activity a second time"
        ));
        return Err(error.hint("`mdl check` shows it; correct that first").into());
    }
    let known = before
        .modules
        .iter()
        .filter_map(|module| Some((survey.locate(&module.address)?.0, module.key.path.to_path_buf())));
    let mut calendar = syncer.calendar();
    if calendar.start.is_none() {
        calendar.start = site.start(request.course).await?;
    }
    let mut pull =
        Pull { site: &*site, request, tree: &tree, calendar, files: known.collect(), blanks: HashMap::new() };
    let doubted = survey.doubted();
    // Under another name, the file would be there twice once git brings the colleague's.
    let pushed_from = |id| {
        Some(PathBuf::from(survey.former_address(id).filter(|_| !before.modules.is_empty())?.to_string()))
    };
    let left_out = |node: &Node| match (doubted.contains(&node.id), pushed_from(node.id)) {
        (true, _) => Some("a file here may be it; `mdl status` names that".into()),
        (_, path) => exposure::why_left_out(&before, survey.former_address(node.id)?).or_else(|| {
            let path = path.filter(|path| name_of(node, path).is_none() && survey.is_colleagues(node.id))?;
            Some(format!("it was pushed from `{}`, which this clone has yet to get", path.display()))
        }),
    };
    let known_name = |node: &Node| name_of(node, &pushed_from(node.id)?);
    let new = pull.name_files(&config.root, &left_out, &known_name, &mut tell).await?;
    tell(Event::Listed(new.len()));
    let (mut pulled, mut outcome) = (Vec::new(), Ok(()));
    for node in new {
        match pull.fetch(node).await {
            Ok((line, found)) => {
                tell(Event::Done(line));
                if let Some(tasks) = survey.former_address(node.id).and_then(Address::tasks) {
                    let warning = Diagnostic::warning(format!(
                        "\"{}\" was made from `{tasks}`, and as a page of its own it no longer follows that deadline",
                        node.name
                    ));
                    tell(Event::Problem(warning.hint("move its text back into `::: solution` blocks, or work with the files that were pushed")));
                }
                pulled.push((pull.files[&node.id].clone(), found));
            }
            Err(error) => match site.narrow(error).await {
                error if error.is_general() => {
                    outcome = Err(error);
                    break;
                }
                error => {
                    tell(Event::Done(format!("skipped {} ({}): it could not be read", node.name, node.id)));
                    tell(Event::Problem(error.into()));
                }
            },
        }
    }
    outcome.and(record(&syncer, &build(), pulled, before.modules.is_empty(), &mut tell).await)
}

/// The name that makes a pull write `path`, if it can write such a file.
fn name_of(node: &Node, path: &Path) -> Option<String> {
    let name = match (node.kind.is_container(), path.extension()) {
        (true, None) => path.file_name()?,
        (true, Some(_)) if path.ends_with("index.md") => {
            path.parent()?.file_name().unwrap_or("index".as_ref())
        }
        (false, Some(extension)) if extension == "md" => path.file_stem()?,
        _ => return None,
    };
    name.to_str()
        .filter(|name| names::safe_path(name) == *name && !name.starts_with(['.', '_']))
        .map(String::from)
}

/// Those of the course that `request.dir` is, or else new ones.
async fn settings(site: &dyn Site, request: &Request<'_>) -> Result<Config> {
    let load = || Config::load(&config::find_root(request.dir), request.flags, &mut Loader::default());
    if !request.dir.join(config::FILE_NAME).exists() {
        if !source::discover(request.dir, Layout::Folders).files.is_empty() {
            let error = Diagnostic::error(format!(
                "`{}` has files that would become part of the course",
                paths::show(request.dir)
            ));
            return Err(error.hint("name a new folder").into());
        }
        let course = site
            .courses(CourseFilter::Editable)
            .await?
            .into_iter()
            .find(|course| course.id == request.course);
        let target = NewTarget {
            name: request.flags.target.clone(),
            site: site.url().clone(),
            course: request.course,
            start: None,
        };
        let weights = site.weights(request.course).await.unwrap_or_default();
        config::write_new(request.dir, course.map(|course| course.name), true, Some(&target), true)?;
        if !weights.is_empty() {
            config::add_grades(request.dir, &weights)?;
        }
    }
    let config = load()?;
    if config.build.layout != Layout::Folders
        || config.needed_target()?.is_none_or(|target| target.course != request.course)
    {
        let error = Diagnostic::error(format!(
            "`{}` is another course, or has another layout",
            paths::show(&config.root)
        ));
        return Err(error.hint("name a new folder, or choose the target with `--target`").into());
    }
    Ok(config)
}

/// Notes which item each new file is, and that the two agree.
async fn record(
    syncer: &Syncer,
    build: &Build,
    pulled: Vec<(PathBuf, Item)>,
    is_first: bool,
    tell: &mut impl FnMut(Event),
) -> Result<()> {
    let by_path: HashMap<_, _> = build
        .items()
        .filter(|placed| placed.module.key.inline.is_empty())
        .map(|placed| (&*placed.module.key.path, placed))
        .collect();
    let pulled: Vec<_> =
        pulled.into_iter().filter_map(|(path, found)| Some((*by_path.get(&*path)?, found))).collect();
    let mut survey = syncer.survey_to_assign(build).await?;
    pulled.iter().for_each(|(placed, found)| survey.assign(&placed.module.address, found.id));
    if is_first {
        survey.agree_on_order();
    }
    syncer.keep_record(&survey.own_record())?;
    let survey = Arc::new(survey);
    syncer.target.iter().for_each(|target| target.keep(survey.clone(), build));
    for (placed, found) in pulled {
        super::record(syncer, placed, found)
            .await
            .into_iter()
            .for_each(|problem| tell(Event::Problem(problem)));
    }
    build.outline.problems.iter().for_each(|problem| tell(Event::Problem(problem.clone())));
    Ok(())
}

struct Pull<'a> {
    site: &'a dyn Site,
    request: &'a Request<'a>,
    tree: &'a Tree,
    calendar: config::Calendar,
    /// Each item's file, whether it is there yet or not.
    files: HashMap<RemoteId, PathBuf>,
    /// The form for a new item of each kind, if the site offers one.
    blanks: HashMap<Kind, Option<FormSummary>>,
}

impl<'a> Pull<'a> {
    /// Gives the items that get a new file. They are named first, so that any can link to any other.
    /// `left_out` says why an item is to get none, though no module is known to be it.
    async fn name_files(
        &mut self,
        root: &Path,
        left_out: &(dyn Fn(&Node) -> Option<String> + Sync),
        known_name: &(dyn Fn(&Node) -> Option<String> + Sync),
        tell: &mut impl FnMut(Event),
    ) -> Result<Vec<&'a Node>> {
        let (mut new, mut counts) = (Vec::new(), HashMap::<_, u64>::new());
        for node in self.tree.nodes().iter().filter(|node| !is_record_page(node)) {
            let is_forum = node.kind.name() == "forum"
                && node.parent == self.tree.top()
                && !self.files.contains_key(&node.id);
            if is_forum && self.site.form(Destination::Existing(node.id), node.kind).await?.is_announcements {
                tell(Event::Done(format!(
                    "skipped {} ({}): Moodle gives each course its own",
                    node.name, node.id
                )));
                continue;
            }
            if let Some(why) = left_out(node) {
                tell(Event::Done(format!("skipped {} ({}): {why}", node.name, node.id)));
                continue;
            }
            let is_top = Some(node.id) == self.tree.top();
            let number = counts.entry(node.parent).or_default();
            *number += u64::from(!is_top);
            let home = node.parent.map_or(Some(root), |parent| {
                self.files
                    .get(&parent)
                    .map(|index| if index.is_dir() { &**index } else { paths::parent(index) })
            });
            let Some(home) = home.filter(|_| !self.files.contains_key(&node.id)) else { continue };
            let is_taken = |name: &str| home.join(name).exists() || home.join(format!("{name}.md")).exists();
            let name = names::unique(&known_name(node).unwrap_or(folder_name(*number, &node.name)), is_taken);
            let path = match node.kind.is_container() {
                // A folder at the top would be taken for a section.
                _ if is_top
                    && self
                        .tree
                        .nodes()
                        .iter()
                        .all(|own| own.parent != Some(node.id) || !own.kind.is_container()) =>
                {
                    root.join("index.md")
                }
                true => home.join(name).join("index.md"),
                false => home.join(format!("{name}.md")),
            };
            self.files.insert(node.id, path);
            new.push(node);
        }
        Ok(new)
    }

    /// Gives the line that says what became of it.
    async fn fetch(&mut self, node: &Node) -> Result<(String, Item)> {
        let (site, course, kind) = (self.site, self.request.course, node.kind);
        let found = apply::read_one(
            site,
            Locator {
                id: node.id,
                kind,
                course: Some(course),
                without_intro_files: false,
                with_indent: true,
                with_section: false,
                is_read_only: true,
                with_questions: kind.row().has_questions,
                with_own_pages: kind != Kind::SECTION,
            },
        )
        .await?;
        let form = site.form(Destination::Existing(node.id), kind).await?;
        if let (Entry::Vacant(slot), RemoteId::Module(_)) = (self.blanks.entry(kind), node.id) {
            slot.insert(match site.form(Destination::New { course, section_number: 0 }, kind).await {
                Err(error) if error.is_general() => return Err(error),
                blank => blank.ok(),
            });
        }
        let (path, mut notes) = (&self.files[&node.id], Vec::new());
        let (dir, stem) = (paths::parent(path), path.file_stem().unwrap_or_default().to_string_lossy());
        let path_of = |id| Some(paths::relative(self.files.get(&id)?, dir));
        let blank = self.blanks.get(&kind).and_then(Option::as_ref);
        let is_in_hidden = self.tree.nodes().iter().any(|own| Some(own.id) == node.parent && !own.visible);
        let mut head = head::of(
            &found,
            (node, is_in_hidden),
            &form,
            blank,
            Spelling { calendar: &self.calendar, path_of: &path_of },
            &mut notes,
        );
        if Some(node.id) == self.tree.top() && dir != self.request.dir {
            head += "section: top\n";
        }
        let has_other_link = std::cell::Cell::new(false);
        let file_of = |url: &str| {
            let inside = url.strip_prefix(&site.base_url())?;
            let (page, fragment) = inside.split_at(inside.find('#').unwrap_or(inside.len()));
            let is_meant = |node: &&Node| {
                node.id.url_path(node.kind) == page && (fragment.is_empty() || !node.kind.row().is_inline)
            };
            let file = self.tree.nodes().iter().find(is_meant).and_then(|node| self.files.get(&node.id));
            has_other_link.set(
                has_other_link.get()
                    || file.is_none() && (page.starts_with("/mod/") || page.starts_with("/course/")),
            );
            Some((file?.clone(), fragment.to_owned()))
        };
        let shape = Shape {
            dir,
            head,
            children: &[],
            markdown: self.request.markdown,
            tidy: self.request.tidy,
            stem: Some(&stem),
            file_of: &file_of,
        };
        let mut unpacked = unpack::module(site, &found, shape).await?;
        unpacked.notes.extend(notes);
        unpacked
            .notes
            .extend(has_other_link.get().then(|| "a link into Moodle stays as it is, in any target".into()));
        let found = super::hashed_and_released(site, found).await?;
        Ok((unpacked.describe(), found))
    }
}
