//! `mdl init`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use mdl_base::config::{self, Flags, Layout, NewTarget, Route, SiteUrl, logins};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk;
use mdl_base::paths;
use mdl_content::source::{discover, has_no_ids};
use mdl_core::{CourseFilter, CourseId, CourseInfo};

use super::course::CourseFolder;
use super::login::{self, ask, ask_or_skip};
use super::{Exit, Result};
use crate::terminal;

/// For a course whose manifests get ids.
const STARTER: [(&str, &str); 4] = [
    ("mdl.toml", include_str!("../../static/starter/mdl.toml")),
    ("week-1/section.md", include_str!("../../static/starter/section.md")),
    ("week-1/welcome.md", include_str!("../../static/starter/welcome.md")),
    (".gitignore", ".env\n"),
];
/// For a course with a target.
const FOLDER_STARTER: [(&str, &str); 2] = [
    ("01-first-week/index.md", "# First week\n\nWhat this week is about, in a sentence or two.\n"),
    ("01-first-week/01-welcome.md", include_str!("../../static/starter/first-page.md")),
];

/// Make a folder a course, or add a target to one. In a terminal, asks for the site and the course
///
/// A folder that has texts gets only mdl.toml, and an empty one a first page too.
#[derive(clap::Args)]
pub struct Args {
    /// The course folder
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The course in Moodle to push to, as `mdl courses` shows it
    #[arg(long, value_name = "ID", value_parser = super::id)]
    course: Option<u64>,
    /// The first day of week 1 [default: the course's start in Moodle]
    #[arg(long, value_name = "YYYY-MM-DD", requires = "course")]
    start: Option<NaiveDate>,
    /// Show new sections and activities to students at once
    #[arg(long)]
    visible: bool,
    /// Which files are content [default: folders, unless manifests have ids or make sections]
    #[arg(long, value_enum)]
    layout: Option<Layout>,
}

impl Args {
    pub async fn run(mut self, flags: &Flags) -> Result {
        let dir = paths::real(&paths::absolute(&self.dir));
        let has_settings = dir.join(config::FILE_NAME).exists();
        let asks = self.course.is_none() && std::io::stdin().is_terminal() && std::io::stdout().is_terminal();
        let nearest = dir.ancestors().find(|dir| dir.is_dir()).unwrap_or(&dir);
        // `--target` names the new one here.
        let load = || CourseFolder::around(nearest, &Flags { target: None, base_url: None, ..flags.clone() });
        let needs_target = has_settings && load().is_ok_and(|course| course.config.build.needs_target());
        if has_settings && self.layout.is_some() {
            return Err(Diagnostic::error("mdl.toml exists, and `--layout` does not change it")
                .hint("set `layout` there"));
        }
        let mut target = None;
        if asks || self.course.is_some() {
            let course = load()?;
            let has_ids = course.config.root == dir
                && course.build_all().modules.iter().any(|module| module.spec.id.is_some());
            if has_ids && !needs_target {
                return Err(Diagnostic::error("this course has ids in its manifests")
                    .hint("`mdl migrate` moves them into a target"));
            }
            let given = flags.base_url.as_deref().map(SiteUrl::parse).transpose()?;
            let site = given.or(course.config.site.clone()?);
            target = self.choose(site, flags).await?;
        }
        let is_empty = discover(&dir, Layout::Folders).files.is_empty();
        let suits_folders = || if is_empty { target.is_some() } else { has_no_ids(&dir) };
        match &target {
            _ if !has_settings
                && self.layout.map_or_else(suits_folders, |layout| layout == Layout::Folders) =>
            {
                config::write_new(&dir, None, self.visible, target.as_ref(), false)?;
                terminal::result(format!("{}: created", paths::show(&dir.join(config::FILE_NAME))));
                write_starter(&dir, if is_empty { &FOLDER_STARTER } else { &[] })?;
            }
            Some(target) => {
                let name = config::add_target(&dir, target, self.visible)?;
                terminal::result(format!(
                    "{}: has the target `{name}` now",
                    paths::show(&dir.join(config::FILE_NAME))
                ));
                if !has_settings && self.layout.is_none() {
                    terminal::note(
                        "The folder has manifests, so only those are content, and neither comments nor a `_` keep anything private. `layout = \"folders\"` at the top of mdl.toml changes both.",
                    );
                }
            }
            None => write_starter(&dir, if needs_target { &STARTER[..1] } else { &STARTER })?,
        }
        terminal::note(format!("\nNext: mdl watch --open {}", paths::show(&dir)));
        if target.is_some() {
            terminal::note("`mdl push --dry-run` shows what a push would do.");
        }
        Ok(Exit::Done)
    }

    /// `None` if the user wants no target yet.
    async fn choose(&mut self, site: Option<SiteUrl>, flags: &Flags) -> Result<Option<NewTarget>> {
        let (name, start) = (flags.target.clone(), self.start);
        if let Some(course) = self.course {
            let site = site
                .or_else(logins::only_site)
                .ok_or_else(|| Diagnostic::error("no Moodle site is set").hint("add `--base-url URL`"))?;
            return Ok(Some(NewTarget { name, site, course: CourseId(course), start }));
        }
        let known = site.or_else(logins::only_site);
        let default =
            known.as_ref().map_or("Enter for a preview only".into(), |site| format!("Enter for {site}"));
        let Some(site) = ask_or_skip(&format!("Address of your Moodle ({default}): "))
            .map(|url| SiteUrl::parse(&url))
            .transpose()?
            .or(known)
        else {
            return Ok(None);
        };
        let courses = match own_courses(&site).await {
            Ok(courses) => courses,
            Err(_) => {
                let log_in = || login::Args::for_site(&site).log_in(flags, Some(Route::Forms));
                match log_in().await {
                    Err(error) if error.message.contains("password is wrong") => {
                        terminal::diagnostic(&error);
                        log_in().await?
                    }
                    outcome => outcome?,
                };
                own_courses(&site).await?
            }
        };
        if courses.is_empty() {
            return Err(Diagnostic::error(format!("you may edit no course on {site}"))
                .hint("ask an administrator for an empty one"));
        }
        courses.iter().zip(1..).for_each(|(course, number)| {
            terminal::note(format!("{number:>3}. {} (ID={})", course.name, course.id))
        });
        let course = loop {
            let answer = ask(&format!("Push to which one (1 to {}): ", courses.len()), false);
            let number = answer
                .or_else(|error| if courses.len() == 1 { Ok("1".into()) } else { Err(error) })?
                .trim()
                .parse::<usize>()
                .ok();
            if let Some(course) = number.and_then(|number| courses.get(number.checked_sub(1)?)) {
                break course.id;
            }
        };
        self.visible = self.visible
            || ask_or_skip("Show new activities to students at once? (y/N): ")
                .is_some_and(|answer| answer.starts_with(['y', 'Y']));
        Ok(Some(NewTarget { name, site, course, start }))
    }
}

/// By the stored login, which a target needs to create anything.
async fn own_courses(site: &SiteUrl) -> Result<Vec<CourseInfo>> {
    let cookie = logins::load(site)?.and_then(|login| login.cookie).ok_or_else(|| {
        Diagnostic::error("a token cannot create activities")
            .hint("log in with your user name, or run `mdl login --browser`")
    })?;
    Ok(mdl_core::Driver::courses(
        &mdl_moodle::forms::Forms::new(site, &cookie.into(), mdl_moodle::as_stored)?,
        CourseFilter::Editable,
    )
    .await?)
}

fn write_starter(dir: &Path, files: &[(&str, &str)]) -> Result<()> {
    for (name, content) in files {
        let path = dir.join(name);
        if path.symlink_metadata().is_ok() {
            terminal::result(format!("{}: exists, and is left as it is", paths::show(&path)));
        } else {
            disk::create(&path, content.as_bytes())?;
            terminal::result(format!("{}: created", paths::show(&path)));
        }
    }
    Ok(())
}
