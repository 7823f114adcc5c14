//! The site's own stylesheet, fetched once and kept in `.mdl/`.

use std::path::PathBuf;

use tokio::sync::watch;

use crate::config::SiteUrl;
use crate::preview::{self, SyncView};
use crate::{disk, moodle, sync};

/// Without it the preview keeps its own look, so a failure is only logged.
pub async fn load(root: PathBuf, site: SiteUrl, sync_view: watch::Sender<SyncView>) {
    let path = sync::site_folder(&root, &site).ok().map(|dir| dir.join("theme.css"));
    let css = match path.as_ref().and_then(|path| std::fs::read_to_string(path).ok()) {
        Some(css) => css,
        None => match moodle::theme::fetch(&site).await {
            Ok(css) => {
                path.map(|path| disk::replace(&path, css.as_bytes()));
                css
            }
            Err(error) => return tracing::debug!(%error, "no theme"),
        },
    };
    let theme = preview::Theme::new(&css);
    sync_view.send_modify(|sync_view| {
        if sync_view.site.as_ref() == Some(&site) {
            sync_view.theme = Some(theme);
        }
    });
}
