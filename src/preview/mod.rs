//! The preview's server: pages, attachments and live updates, for this machine's browser alone.

mod assets;
mod files;
mod guard;
mod pages;
mod socket;
mod state;

use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

pub use assets::Theme;
use axum::Router;
use axum::extract::State;
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use axum::serve::ListenerExt;
pub use state::{Action, Badge, LastPush, Live, Snapshot, SyncView};

use crate::diagnostic::Diagnostic;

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
    let mut snapshots = live.snapshots.clone();
    let is_ready = |snapshot: &Snapshot| !snapshot.is_warming_up || pages::is_complete(snapshot, uri.path());
    tokio::time::timeout(WARM_UP, snapshots.wait_for(is_ready)).await.ok();
    let (found, html) = live.view(|view| (view.has(uri.path()), view.document(uri.path())));
    (
        if found { StatusCode::OK } else { StatusCode::NOT_FOUND },
        [(header::CACHE_CONTROL, "no-store")],
        Html(html),
    )
        .into_response()
}
