//! The site's own stylesheet, kept for a week in `.mdl/`.

use std::path::PathBuf;

use mdl_base::config::SiteUrl;
use mdl_base::disk;
use mdl_moodle as moodle;
use tokio::sync::watch;

use crate::preview::{self, SyncView};
use crate::sync;

/// The site may be upgraded.
const KEPT: std::time::Duration = std::time::Duration::from_secs(7 * 24 * 3600);

/// Without it the preview keeps its own look, so a failure is only logged.
pub async fn load(root: PathBuf, site: SiteUrl, sync_view: watch::Sender<SyncView>) {
    let path = sync::site_folder(&root, &site).ok().map(|dir| dir.join("theme.css"));
    let is_recent = |path: &&PathBuf| {
        path.metadata()
            .and_then(|file| file.modified())
            .is_ok_and(|time| time.elapsed().is_ok_and(|age| age < KEPT))
    };
    let css = match path.as_ref().filter(is_recent).and_then(|path| std::fs::read_to_string(path).ok()) {
        Some(css) => css,
        None => match moodle::theme::fetch(&site).await {
            Ok(css) => {
                path.map(|path| disk::replace(&path, css.as_bytes()));
                css
            }
            Err(error) => match path.and_then(|path| std::fs::read_to_string(path).ok()) {
                Some(old) => old,
                None => return tracing::debug!(%error, "no theme"),
            },
        },
    };
    let theme = preview::Theme::new(&css);
    sync_view.send_modify(|sync_view| {
        if sync_view.site.as_ref() == Some(&site) {
            sync_view.theme = Some(theme);
        }
    });
}
