//! Serves attachments. A URL names a module's file, never a path on disk.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use mdl_base::names;
use mdl_content::render::{Attachment, Content};
use tower_http::services::ServeFile;

use super::Live;
use crate::compile::Module;

/// In an address, it stands where other files have the key of their area.
pub const QUESTIONS: &str = "questions";
/// The same of the pictures of a PDF's pages.
pub const PAGES: &str = "pages";

/// It changes with the file, so that a browser fetches a changed image and keeps playing an unchanged video.
pub fn address(module: &Module, area: &str, file: &Attachment) -> String {
    format!(
        "/f/{}/{}/{:08x}/{}",
        module.key.id(),
        area,
        file.content.version() >> 32,
        names::encode(&file.name)
    )
}

pub async fn attachment(
    State(live): State<Arc<Live>>,
    Path((id, area, _, name)): Path<(String, String, String, String)>,
    request: Request,
) -> Response {
    let content = {
        let snapshot = live.snapshots.borrow();
        let module = snapshot.build.with_id(&id).map(|item| item.module);
        let files = module.and_then(|module| match &*area {
            QUESTIONS => Some(&module.questions.as_ref()?.files[..]),
            PAGES => Some(&module.pdf.as_ref()?.pages[..]),
            _ => match module.spec.kind.areas().find(|known| known.key() == area)? {
                mdl_core::Area::Text(field) => Some(&module.text(field)?.previewed().files[..]),
                area => module.area(area),
            },
        });
        files.and_then(|files| files.iter().find(|file| file.name == name)).map(|file| file.content.clone())
    };
    respond(content, &name, request).await
}

pub async fn respond(content: Option<Content>, name: &str, request: Request) -> Response {
    let mime = mime_guess::from_path(name).first_or_octet_stream();
    let mut response = match content {
        None => return (StatusCode::NOT_FOUND, "No module lists this file.\n").into_response(),
        Some(Content::Bytes(bytes)) => {
            ([(header::CONTENT_TYPE, mime.to_string())], bytes.to_vec()).into_response()
        }
        Some(Content::File { path, .. }) => {
            match ServeFile::new_with_mime(path, &mime).try_call(request).await {
                Ok(response) => response.map(Body::new),
                Err(_) => return (StatusCode::NOT_FOUND, "The file cannot be read.\n").into_response(),
            }
        }
    };
    // The sandbox keeps an HTML or SVG file's scripts from the preview's origin. Browsers show no PDF inside one.
    let policy = if mime == mime_guess::mime::APPLICATION_PDF {
        "frame-ancestors 'self'"
    } else {
        "sandbox allow-downloads; frame-ancestors 'self'"
    };
    response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(policy));
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    response
}

/// What `mdl print` makes of a module: `paper.pdf` or `key.pdf`.
pub async fn printed(State(live): State<Arc<Live>>, Path((id, name)): Path<(String, String)>) -> Response {
    let (config, path) = {
        let snapshot = live.snapshots.borrow();
        let path = snapshot.build.with_id(&id).map(|item| match item.module.manifest.role {
            Some(role) if role.is_index() && !item.module.key.path.is_dir() => {
                item.module.manifest.dir().to_owned()
            }
            _ => item.module.key.path.to_path_buf(),
        });
        (snapshot.config.clone(), path)
    };
    let printed = tokio::task::spawn_blocking(move || Some(crate::print::print(&config, &path?, 1))).await;
    let pdf =
        printed.ok().flatten().map(|own| own.map(|own| own.pdfs.into_iter().nth((name == "key.pdf").into())));
    match pdf {
        Some(Ok(Some((_, pdf)))) => {
            ([(header::CONTENT_TYPE, "application/pdf"), (header::CACHE_CONTROL, "no-store")], pdf)
                .into_response()
        }
        Some(Err(error)) => (StatusCode::UNPROCESSABLE_ENTITY, error.message).into_response(),
        _ => StatusCode::NOT_FOUND.into_response(),
    }
}
