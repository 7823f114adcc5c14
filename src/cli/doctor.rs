//! `mdl doctor`.

use std::path::PathBuf;

use super::course::{CourseFolder, report};
use super::{Exit, Result};
use crate::compile::Build;
use crate::config::{Flags, Route};
use crate::diagnostic::{Diagnostic, count, size};
use crate::moodle::plugin::Plugin;
use crate::moodle::{CourseFilter, Credentials};
use crate::sync::{self, Mode, Session};
use crate::terminal;

/// Check the connection, your rights and each module's target. Changes nothing
#[derive(clap::Args)]
pub struct Args {
    /// The course folder [default: the course you are in]
    dir: Option<PathBuf>,
}

const ASK_FOR_PLUGIN: &str = "ask an administrator to install local_modcontentservice, enable its service and the REST protocol, \
    and give you `webservice/rest:use` and a token; or run `mdl login` with your password, which needs none of that";

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let course = CourseFolder::of(self.dir.as_slice(), flags)?;
        let credentials = course.credentials()?;
        line("address", &credentials.site);
        let session = Session::new(&course.config.root, credentials.connect()?);
        let mut failed = false;
        if session.site.route() == Route::Plugin {
            line("route", "plugin");
            failed |= plugin(&credentials).await?;
        } else {
            line("route", "forms, which need no plugin and read every text exactly");
        }
        let courses = session.site.courses(CourseFilter::Editable).await?;
        line("credentials", format!("accepted; you may edit {}", count(courses.len(), "course")));
        let limit = session.site.upload_limit(courses.first().map(|course| course.id)).await?;
        line(
            "upload limit",
            limit.map_or("unchecked; these credentials cannot ask for it".into(), |bytes| {
                format!("{} a file", size(bytes))
            }),
        );
        let build = course.build();
        let items: Vec<_> = build.items().collect();
        let statuses = session.preview_push(&items, Mode::Upload).await?;
        let errors: Vec<_> = statuses.iter().filter_map(|status| status.error.as_ref()).collect();
        let found = statuses.iter().filter(|status| status.name_in_moodle().is_some()).count();
        line(
            "targets",
            format!(
                "{found} of {} found in Moodle, {}",
                count(items.len(), "module"),
                count(errors.len(), "error")
            ),
        );
        failed |= report(
            build
                .outline
                .problems
                .iter()
                .chain(errors)
                .chain(&too_large(&build, limit))
                .chain(&sync::warnings(&statuses)),
        );
        Ok(Exit::failed_if(failed))
    }
}

/// Says whether something is wrong.
async fn plugin(credentials: &Credentials) -> Result<bool> {
    let token = credentials.token.clone().expect("the plugin route has a token");
    let plugin = Plugin::new(&credentials.site, token, credentials.read_token.clone())?;
    let writes = plugin.can_write().await?;
    line(
        "plugin",
        if writes { "installed, and the token has its functions" } else { "not available with this token" },
    );
    let reads = plugin.can_read().await?;
    line("read access", if reads { "every text, exactly" } else { "only what the course page shows" });
    if !reads {
        let hint = "set `MOODLE_READ_TOKEN` to a mobile app token, or ask an administrator to add the `mod_*_get_*` functions to your token's service";
        terminal::diagnostic(
            &Diagnostic::warning("some edits made in Moodle cannot be seen, or kept by a push").hint(hint),
        );
    }
    Ok(!writes && report([&Diagnostic::error("the token cannot write").hint(ASK_FOR_PLUGIN)]))
}

fn too_large(build: &Build, limit: Option<u64>) -> Vec<Diagnostic> {
    let files = build.modules.iter().flat_map(|module| module.attachments().map(move |file| (module, file)));
    let over = files.filter(|(_, file)| limit.is_some_and(|limit| file.content.size() > limit));
    over.map(|(module, file)| {
        let error = Diagnostic::error(format!(
            "at {}, `{}` is over the upload limit",
            size(file.content.size()),
            file.name
        ));
        module.blame(error.hint("make it smaller, or ask an administrator to raise the limit"))
    })
    .collect()
}

fn line(what: &str, result: impl std::fmt::Display) {
    terminal::result(format!("{:<14}{result}", format!("{what}:")));
}
