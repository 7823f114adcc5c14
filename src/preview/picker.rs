//! The chooser that Moodle's file picker embeds. It is the one page that another origin may frame: the course's site.

use std::collections::HashSet;
use std::sync::Arc;

use axum::extract::{Path, Query, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use maud::{DOCTYPE, Markup, html};
use mdl_base::diagnostic::size;
use mdl_base::names;
use mdl_base::paths;
use mdl_content::audience::{self, Audience};
use mdl_content::render::Attachment;
use mdl_core::Kind;
use serde::Deserialize;

use super::pages::View;
use super::{Live, files};
use crate::compile::Placed;

#[derive(Deserialize)]
pub struct Accepted {
    /// Such as `.png,.svg`. Empty for all.
    #[serde(default)]
    types: String,
}

/// The origin that may frame the chooser and receive a file, if the user has turned it on.
fn site(view: View<'_>) -> Option<String> {
    let config = &view.snapshot.config;
    let site = config.site.iter().flatten().chain(&view.sync_view.site).next().filter(|_| config.picker)?;
    Some(url::Url::parse(&site.to_string()).ok()?.origin().ascii_serialization())
}

/// The files that `item` publishes, but for those of its questions and any that is hidden or lies outside the course.
fn offered<'a>(view: View<'a>, item: Placed<'a>) -> impl Iterator<Item = (&'static str, &'a Attachment)> {
    let is_published = [item].into_iter().chain(item.parents()).all(|own| {
        own.audience() <= Audience::Restricted || own.module.spec.is_top && own.module.key != item.module.key
    }) && item.error().is_none();
    let root = &view.snapshot.config.root;
    let is_inside = move |file: &&Attachment| {
        file.content.path().is_none_or(|path| audience::of_path(path, &paths::real(path), root).is_none())
    };
    let areas = item.module.spec.kind.areas().filter(move |_| is_published);
    areas.flat_map(move |area| {
        item.module.area(area).into_iter().flatten().filter(is_inside).map(move |file| (area.key(), file))
    })
}

fn off() -> Response {
    (StatusCode::NOT_FOUND, "The chooser needs `picker = true` and a site in mdl.toml.\n").into_response()
}

pub async fn page(
    State(live): State<Arc<Live>>,
    Query(accepted): Query<Accepted>,
    headers: HeaderMap,
) -> Response {
    live.snapshots.clone().wait_for(|snapshot| !snapshot.build.is_partial).await.ok();
    live.view(|view| {
        let Some(site) = site(view) else { return off() };
        let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        let policy = format!(
            "default-src 'self'; script-src http://{host}/static/; base-uri 'none'; frame-ancestors {site}"
        );
        let headers = [(header::CONTENT_SECURITY_POLICY, policy), (header::CACHE_CONTROL, "no-store".into())];
        (headers, Html(chooser(view, &site, &accepted.types.to_lowercase()).into_string())).into_response()
    })
}

fn chooser(view: View<'_>, site: &str, types: &str) -> Markup {
    let is_accepted = |name: &str| {
        types.is_empty()
            || types.split(',').any(|own| own.trim_start_matches('.') == paths::extension(name.as_ref()))
    };
    let mut sections = Vec::<(String, Vec<_>)>::new();
    let mut seen = HashSet::new();
    for item in view.build.all_items() {
        let section = [item]
            .into_iter()
            .chain(item.parents())
            .filter(|own| own.module.spec.kind == Kind::SECTION)
            .last();
        let title = section.map_or(view.snapshot.config.name.clone(), |section| view.title(section));
        if sections.last().is_none_or(|(last, _)| *last != title) {
            sections.push((title, Vec::new()));
            seen.clear();
        }
        let own = offered(view, item)
            .filter(|(_, file)| is_accepted(&file.name) && seen.insert(file.content.version()));
        let last = sections.len() - 1;
        sections[last].1.extend(own.map(|(area, file)| (item, area, file)));
    }
    sections.retain(|(_, files)| !files.is_empty());
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                title { "Files of " (view.snapshot.config.name) }
                link rel="stylesheet" href="/static/preview.css";
                script type="module" src="/static/picker.js" {}
            }
            body.mdl-picker data-site=(site) {
                input.mdl-filter type="search" placeholder={ "Search " (view.snapshot.config.name) } aria-label="Search the files";
                p role="alert" { @if sections.is_empty() { "The course publishes no file of a type that is accepted here." } }
                @for (title, files) in &sections {
                    section {
                        h2 { (title) }
                        @for &(item, area, file) in files { (button(view, item, area, file)) }
                    }
                }
            }
        }
    }
}

fn button(view: View<'_>, item: Placed<'_>, area: &str, file: &Attachment) -> Markup {
    let address = format!("/picker/{}/{area}/{}", item.module.key.id(), names::encode(&file.name));
    let pdf =
        item.module.pdf.as_ref().filter(|pdf| pdf.file.as_ref().is_some_and(|own| own.name == file.name));
    let first_page =
        pdf.and_then(|pdf| pdf.pages.first()).map(|page| files::address(item.module, files::PAGES, page));
    let is_image = names::media_type(&file.name).is_some_and(|kind| kind.type_() == "image");
    let name = file.name.rsplit('/').next().unwrap_or_default();
    html! {
        button.mdl-button data-address=(address) data-name=(name) {
            @match first_page.or(is_image.then(|| address.clone())) {
                Some(thumbnail) => img src=(thumbnail) alt="" loading="lazy";,
                None => span aria-hidden="true" { (paths::extension(name.as_ref()).to_uppercase()) },
            }
            (name) " " small { (view.title(item)) " · " (size(file.content.size())) }
        }
    }
}

pub async fn file(
    State(live): State<Arc<Live>>,
    Path((id, area, name)): Path<(String, String, String)>,
    request: Request,
) -> Response {
    let content = live.view(|view| {
        let mut files = offered(view, site(view).and(view.build.with_id(&id))?);
        files.find(|(own, file)| *own == area && file.name == name).map(|(_, file)| file.content.clone())
    });
    files::respond(content, &name, request).await
}
