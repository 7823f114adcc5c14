//! The preview's server: pages, attachments and live updates, for this machine's browser alone.

mod assets;
mod files;
mod guard;
mod messages;
mod pages;
mod picker;
mod socket;
mod state;
mod trail;

use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

pub use assets::Theme;
use axum::Router;
use axum::extract::{Form, Query, State};
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::paths;
pub use state::{
    Action, Badge, Extent, LastPush, Live, Plan, Pull, QuestionResult, Restoring, Snapshot, SyncView,
};

const DEFAULT_PORT: u16 = 4040;
const PORTS_TO_TRY: u16 = 50;
/// A page waits this long for the Typst documents that are compiled at the start. After that it fills in live.
const WARM_UP: Duration = Duration::from_secs(5);

pub fn bind(port: Option<u16>) -> Result<TcpListener, Diagnostic> {
    let listen = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let listener = match port {
        Some(port) => listen(port),
        None => (DEFAULT_PORT..DEFAULT_PORT + PORTS_TO_TRY)
            .find_map(|port| listen(port).ok())
            .map_or_else(|| listen(0), Ok),
    };
    listener.and_then(|listener| listener.set_nonblocking(true).map(|()| listener)).map_err(|error| {
        let port = port.unwrap_or_default();
        let message = if error.kind() == ErrorKind::AddrInUse {
            format!("port {port} is in use")
        } else {
            format!("cannot listen on port {port}: {error}")
        };
        Diagnostic::error(message).hint("choose another with `--port`; `--port 0` takes any free one")
    })
}

pub async fn serve(listener: tokio::net::TcpListener, live: Arc<Live>) {
    let router = Router::new()
        .route("/live", get(socket::open))
        .route("/static/{name}", get(assets::file))
        .route("/picker", get(picker::page))
        .route("/picker/{module}/{area}/{*name}", get(picker::file))
        .route("/print/{module}/{name}", get(files::printed))
        .route("/show", post(show))
        .route("/theme.css", get(assets::theme))
        .route("/f/{module}/{area}/{version}/{*name}", get(files::attachment))
        .fallback(page)
        .layer(axum::middleware::from_fn(guard::check))
        .with_state(live);
    // Otherwise a small update can wait 40 ms for the acknowledgement of the one before.
    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    axum::serve(listener, router).await.ok();
}

async fn page(State(live): State<Arc<Live>>, method: Method, uri: Uri) -> Response {
    if method != Method::GET && method != Method::HEAD {
        return StatusCode::METHOD_NOT_ALLOWED.into_response();
    }
    wait_for_page(&live, uri.path()).await;
    let Query(viewer) = Query::try_from_uri(&uri).unwrap_or_default();
    let student = live.view(|view| view.student_of(&viewer));
    let (found, html) = live.view(|view| {
        (view.has(uri.path()), pages::View { student: student.as_ref(), ..view }.document(uri.path()))
    });
    (
        if found { StatusCode::OK } else { StatusCode::NOT_FOUND },
        [(header::CACHE_CONTROL, "no-store")],
        Html(html),
    )
        .into_response()
}

/// Waits until the first build has come to what `page` shows.
async fn wait_for_page(live: &Live, page: &str) {
    let mut snapshots = live.snapshots.clone();
    live.awaiting.send(pages::pending(&snapshots.borrow().build, page)).ok();
    let is_rendered = |Snapshot { build, .. }: &Snapshot| {
        !build.is_partial || build.compiling.is_empty() && pages::pending(build, page).is_empty()
    };
    snapshots.wait_for(is_rendered).await.ok();
    let is_ready = |snapshot: &Snapshot| !snapshot.is_warming_up || pages::is_complete(snapshot, page);
    tokio::time::timeout(WARM_UP, snapshots.wait_for(is_ready)).await.ok();
}

#[derive(serde::Deserialize)]
struct Position {
    file: std::path::PathBuf,
    line: Option<usize>,
}

/// Scrolls the tab that was last used to a line of a file, and answers with the address of its page.
async fn show(State(live): State<Arc<Live>>, Form(position): Form<Position>) -> Response {
    let found = live.view(|view| {
        let file = paths::real(&paths::join(&view.snapshot.config.root, &position.file));
        let (item, source) = view.build.all_items().find_map(|item| {
            let mut sources = item.module.written_in().chain(item.module.pdf.iter().map(|pdf| &*pdf.source));
            Some((
                item,
                sources.find(|source| {
                    **source == file || source.file_name() == file.file_name() && paths::real(source) == file
                })?,
            ))
        })?;
        let block =
            view.block_of(item, &Place { line: position.line.unwrap_or(1), ..Place::start_of(source) });
        Some((item.module.key.clone(), block, item.listed.address.clone()))
    });
    let Some((key, block, address)) = found else {
        return (StatusCode::NOT_FOUND, "No module is written in this file.\n").into_response();
    };
    live.asked_for.send_replace(Some((key, block)));
    format!("{address}\n").into_response()
}
