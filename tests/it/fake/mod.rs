//! A Moodle of our own writing, with the real one's traps, and with faults on demand.

mod files;
pub mod forms;
mod service;
pub mod site;
mod structure;

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{any, get, post};
use site::Site;

use crate::support::{Change, Held, Moodle, Row, Seeded};

/// The site lies in a subfolder, as many do.
pub const FOLDER: &str = "/lms";

pub type Shared = Arc<Mutex<Site>>;

pub struct Fake {
    site: Shared,
    seeded: Seeded,
    runtime: Option<tokio::runtime::Runtime>,
}

/// A request, by its web service function or else its path.
#[derive(Debug, Clone)]
pub struct Asked {
    pub what: String,
    /// Whether it changes what students see.
    pub is_write: bool,
}

impl Asked {
    pub fn is_upload(&self) -> bool {
        self.what.ends_with("upload.php") || self.what.ends_with("repository_ajax.php")
    }
}

#[derive(Debug, Clone)]
pub enum Fault {
    /// This comes instead of the answer.
    Answer(u16, &'static str),
    Redirect(String),
    /// 429, with this as its `Retry-After`.
    Busy(String),
    /// The connection breaks before the request is carried out.
    Dropped,
    /// It is carried out, and then the connection breaks.
    ReplyLost,
    /// This is printed before the answer.
    Warning(&'static str),
    Delay(Duration),
}

/// Sees each request before it is carried out. It may change the site, as a colleague would.
pub type Hook = Box<dyn FnMut(&Asked, &mut Site) -> Option<Fault> + Send>;

impl Fake {
    pub fn site(&self) -> MutexGuard<'_, Site> {
        self.site.lock().unwrap()
    }

    pub fn hook(&self, hook: impl FnMut(&Asked, &mut Site) -> Option<Fault> + Send + 'static) {
        self.site().hook = Some(Box::new(hook));
    }

    pub fn heal(&self) {
        self.site().hook = None;
    }

    /// The requests since the last call.
    pub fn take_requests(&self) -> Vec<Asked> {
        std::mem::take(&mut self.site().requests)
    }
}

impl Moodle for Fake {
    fn start(pages: usize) -> Self {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let (site, seeded) = Site::seed(format!("http://{}{FOLDER}", listener.local_addr().unwrap()), pages);
        let site = Arc::new(Mutex::new(site));
        let routes = Router::new()
            .route("/webservice/rest/server.php", post(service::call))
            .route("/webservice/upload.php", post(files::upload))
            .route("/webservice/pluginfile.php/{*path}", any(files::download))
            .route("/login/token.php", post(service::token))
            .merge(forms::routes())
            .route("/theme/styles.php/boost/1/all", get(async || "body{color:rgb(1, 2, 3)}"));
        let router = Router::new().nest(FOLDER, routes).layer(DefaultBodyLimit::disable());
        let router =
            router.layer(middleware::from_fn_with_state(site.clone(), intercept)).with_state(site.clone());
        runtime.spawn(axum::serve(listener, router).into_future());
        Self { site, seeded, runtime: Some(runtime) }
    }

    fn seeded(&self) -> &Seeded {
        &self.seeded
    }

    fn holds(&self, kind: &str, id: u64) -> Held {
        self.site().entry(kind, id).unwrap().held()
    }

    fn edit(&self, kind: &str, id: u64, change: Change<'_>) {
        self.site().edit(kind, id, change);
    }

    fn outline(&self) -> Vec<Row> {
        let row = |entry: &site::Entry| Row {
            kind: entry.kind.clone(),
            id: entry.id,
            name: entry.name.clone(),
            visible: entry.visible,
            depth: usize::from(entry.kind != "section") + entry.indent,
        };
        self.site().entries.iter().map(row).collect()
    }

    fn place(&self, cmid: u64, section: u64) {
        self.site().move_module(cmid, section, None).unwrap();
    }

    fn delete(&self, cmid: u64) {
        self.site().entries.retain(|entry| entry.kind == "section" || entry.id != cmid);
    }
}

impl Drop for Fake {
    fn drop(&mut self) {
        self.runtime.take().unwrap().shutdown_background();
    }
}

async fn intercept(State(site): State<Shared>, request: Request, next: Next) -> Response {
    let (parts, mut body) = request.into_parts();
    let mut what = parts.uri.path().trim_start_matches(FOLDER).to_owned();
    if what.ends_with("/server.php") {
        let bytes = axum::body::to_bytes(body, usize::MAX).await.unwrap_or_default();
        what = url::form_urlencoded::parse(&bytes)
            .find(|(key, _)| key == "wsfunction")
            .unwrap_or_default()
            .1
            .into_owned();
        body = bytes.into();
    }
    let asked = Asked {
        is_write: what.starts_with("local_") || (parts.method == "POST" && what.starts_with("/course/")),
        what,
    };
    let fault = {
        let mut site = site.lock().unwrap();
        site.requests.push(asked.clone());
        site.hook.take().and_then(|mut hook| {
            let fault = hook(&asked, &mut site);
            site.hook = Some(hook);
            fault
        })
    };
    let broken =
        || Body::from_stream(futures_util::stream::iter([Err::<Bytes, _>("broken")])).into_response();
    let answer = next.run(Request::from_parts(parts, body));
    let mut response = match fault {
        None => answer.await,
        Some(Fault::Answer(status, body)) => {
            (StatusCode::from_u16(status).unwrap(), Html(body)).into_response()
        }
        Some(Fault::Redirect(to)) => {
            (StatusCode::SEE_OTHER, [(header::LOCATION, to)], Html("<p>Moved</p>")).into_response()
        }
        Some(Fault::Busy(until)) => {
            (StatusCode::TOO_MANY_REQUESTS, [(header::RETRY_AFTER, until)]).into_response()
        }
        Some(Fault::Dropped) => broken(),
        Some(Fault::ReplyLost) => {
            answer.await;
            broken()
        }
        Some(Fault::Warning(text)) => answer.await.map(|body| {
            Body::from_stream(futures_util::StreamExt::chain(
                futures_util::stream::iter([Ok(Bytes::from(text))]),
                body.into_data_stream(),
            ))
        }),
        Some(Fault::Delay(pause)) => {
            tokio::time::sleep(pause).await;
            answer.await
        }
    };
    let now = chrono::DateTime::from_timestamp(site.lock().unwrap().clock as i64, 0).unwrap();
    response
        .headers_mut()
        .insert(header::DATE, now.format("%a, %d %b %Y %H:%M:%S GMT").to_string().parse().unwrap());
    response
}
