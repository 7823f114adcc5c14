//! The server can write to Moodle, so it answers only its own pages, and runs only its own scripts.

use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

pub async fn check(request: Request, next: Next) -> Response {
    let [host, origin] = [header::HOST, header::ORIGIN].map(|name| {
        request.headers().get(name).map(|value| value.to_str().unwrap_or_default().to_ascii_lowercase())
    });
    let host = host.unwrap_or_default();
    if !is_local(&host) || origin.is_some_and(|origin| origin != format!("http://{host}")) {
        return (StatusCode::FORBIDDEN, "mdl answers only its own pages, at 127.0.0.1 or localhost.\n")
            .into_response();
    }
    let mut response = next.run(request).await;
    let headers = response.headers_mut();
    // Course content shares the page with the push buttons, and attachments share its origin.
    let policy = format!("script-src http://{host}/static/; base-uri 'none'; frame-ancestors 'none'");
    headers
        .entry(header::CONTENT_SECURITY_POLICY)
        .or_insert(policy.parse().expect("the host has been checked"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// Any other name may be one that an attacker's DNS points here. The port is free, for tunnels.
fn is_local(host: &str) -> bool {
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| port.bytes().all(|byte| byte.is_ascii_digit()))
        .map_or(host, |(name, _)| name);
    matches!(name, "127.0.0.1" | "localhost" | "[::1]")
}
