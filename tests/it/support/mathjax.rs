//! Serves a real Moodle its own version of MathJax from `node_modules`, since the tests have no internet.

use super::Real;

/// The site has its own address for MathJax back once this is dropped.
pub struct Served {
    address: String,
    _runtime: tokio::runtime::Runtime,
}

fn set(address: &str) -> String {
    Real::php("course.php", &["config", "filter_mathjaxloader", "httpsurl", address], "")
}

pub fn serve() -> Served {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let (origin, address) = (listener.local_addr().unwrap(), set(""));
    let files = tower_http::services::ServeDir::new(concat!(env!("CARGO_MANIFEST_DIR"), "/node_modules"));
    // A browser takes fonts from another origin only with this.
    let allow = axum::middleware::map_response(async |reply: axum::response::Response| {
        ([("access-control-allow-origin", "*")], reply)
    });
    let router = axum::Router::new().fallback_service(files).layer(allow);
    runtime.spawn(axum::serve(listener, router).into_future());
    let script = if address.ends_with("/MathJax.js") {
        "mathjax2/MathJax.js"
    } else {
        "mathjax3/es5/tex-mml-chtml.js"
    };
    set(&format!("http://{origin}/{script}"));
    Served { address, _runtime: runtime }
}

impl Drop for Served {
    fn drop(&mut self) {
        set(&self.address);
    }
}
