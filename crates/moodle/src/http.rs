//! Requests to one site: time-outs, retries, and keeping secrets from going anywhere else.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use mdl_base::config::SiteUrl;
use mdl_base::diagnostic::Diagnostic;
use reqwest::header::{DATE, ETAG, HeaderMap, HeaderName, LOCATION};
use reqwest::multipart::Part;
use reqwest::{Client, ClientBuilder, RequestBuilder, Response, StatusCode};
use secrecy::{ExposeSecret, SecretString};
use sha1::{Digest, Sha1};
use tokio_util::io::ReaderStream;

use super::error::is_not_stored;
use super::pause::Pause;
use super::{Error, Fault, File, Location, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const DEFAULT_TIMEOUT_SECONDS: u64 = 60;
/// An upload gets a further second for this many bytes, which allows for a very slow line.
const SLOWEST_BYTES_PER_SECOND: u64 = 20_000;
/// Moodle refills its allowance of drafts by one every five seconds.
const DRAFT_REFILL: Duration = Duration::from_secs(5);
const DRAFT_WAITS: usize = 120;
const MAX_REPLY_BYTES: usize = 256 << 20;
const UPLOAD_CHUNK_BYTES: usize = 64 << 10;

/// The pauses between the attempts at a request.
fn back_off() -> impl Iterator<Item = Duration> {
    [100, 500, 2000].into_iter().map(Duration::from_millis)
}

/// Waits after so many earlier attempts have failed, and says whether to try again.
pub async fn wait_to_retry(earlier_attempts: usize) -> bool {
    let Some(pause) = back_off().nth(earlier_attempts) else { return false };
    tokio::time::sleep(pause).await;
    true
}

pub struct Http {
    pub site: SiteUrl,
    client: Client,
    timeout: Duration,
    secrets: Vec<SecretString>,
    retries: AtomicUsize,
    pause: Pause,
}

/// A whole answer, which may be a redirect or an error page.
pub struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: String,
}

impl Http {
    /// `secrets` are removed from every error.
    pub fn new(site: &SiteUrl, secrets: Vec<SecretString>) -> Result<Self> {
        Self::with(site, secrets, |client| client)
    }

    pub fn with(
        site: &SiteUrl,
        secrets: Vec<SecretString>,
        adjust: impl FnOnce(ClientBuilder) -> ClientBuilder,
    ) -> Result<Self> {
        let client = Client::builder()
            .user_agent(concat!("mdl/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(CONNECT_TIMEOUT)
            // Following one would repeat the body, and its token, wherever it leads.
            .redirect(reqwest::redirect::Policy::none());
        // Loading the system's certificates takes longer than a request.
        let client = if site.to_string().starts_with("http:") { client.tls_certs_only([]) } else { client };
        let client = adjust(client)
            .build()
            .map_err(|error| Error::new(Fault::Refused, format!("cannot set up HTTP: {}", cause(&error))))?;
        let seconds =
            std::env::var("MDL_TIMEOUT_SECONDS").ok().and_then(|seconds| seconds.trim().parse::<u32>().ok());
        let timeout = Duration::from_secs(
            seconds.filter(|&seconds| seconds > 0).map_or(DEFAULT_TIMEOUT_SECONDS, u64::from),
        );
        Ok(Self {
            site: site.clone(),
            client,
            timeout,
            secrets,
            retries: AtomicUsize::new(0),
            pause: Pause::default(),
        })
    }

    /// `path` starts with a slash.
    pub fn get(&self, path: &str) -> RequestBuilder {
        self.client.get(self.site.join(path))
    }

    pub fn post(&self, path: &str) -> RequestBuilder {
        self.client.post(self.site.join(path))
    }

    /// The path of an address that the server named. One on another site is refused.
    pub fn path_of(&self, url: &str) -> Result<String> {
        let path = url::Url::parse(url).ok().filter(|url| self.site.owns(url.as_str()));
        path.map(|url| url.as_str()[self.site.to_string().len()..].to_owned()).ok_or_else(|| {
            Error::new(
                Fault::Refused,
                format!("Moodle named an address outside {}, which was not followed", self.site),
            )
            .hint("set the base URL to the site's own address")
        })
    }

    /// Sends a request once. 429 and 5xx are errors; every other status is the caller's.
    pub async fn send(&self, request: RequestBuilder) -> Result<Reply> {
        self.send_large(request, 0).await
    }

    /// [`Self::send`] with time for a body of `bytes`.
    pub async fn send_large(&self, request: RequestBuilder, bytes: u64) -> Result<Reply> {
        let download = self.start(request, Duration::from_secs(bytes / SLOWEST_BYTES_PER_SECOND)).await?;
        let (status, headers) = (download.response.status(), download.response.headers().clone());
        Ok(Reply { status, headers, body: download.text().await? })
    }

    /// Starts to fetch a file. A site that keeps its files elsewhere redirects there; that request has no secret.
    pub async fn download(&self, request: impl Fn() -> RequestBuilder) -> Result<Download> {
        let mut download = self.retry(|| self.start(request(), Duration::ZERO)).await?;
        if download.response.status().is_redirection()
            && let Some(url) = header(download.response.headers(), LOCATION)
                .filter(|url| url.starts_with("https://") && !self.site.owns(url))
        {
            download = self.start(self.client.get(url), Duration::ZERO).await?;
        }
        match download.response.status() {
            StatusCode::OK => Ok(download),
            status if status.is_redirection() => Err(self.redirected(download.response.headers())),
            status => Err(Error::new(
                Fault::Missing,
                format!("Moodle did not hand out a file (HTTP {})", status.as_u16()),
            )),
        }
    }

    async fn start(&self, request: RequestBuilder, extra: Duration) -> Result<Download> {
        // A form may be out of date after a wait, so the caller starts again.
        if self.pause.wait().await? {
            return Err(Error::new(Fault::Transient, "Moodle is busy").hint("try again later"));
        }
        let sent =
            tokio::time::timeout(self.timeout + extra, crate::silence::counted(request.send(), extra)).await;
        let response = sent.map_err(|_| timed_out())?.map_err(|error| self.unreachable(error))?;
        let status = response.status();
        tracing::debug!(path = response.url().path(), status = status.as_u16(), "request");
        let download = Download { response, timeout: self.timeout };
        if status != StatusCode::TOO_MANY_REQUESTS && !status.is_server_error() {
            return Ok(download);
        }
        let headers = download.response.headers().clone();
        if download.text().await.is_ok_and(|body| body.to_lowercase().contains("maintenance")) {
            return Err(crate::error::maintenance());
        }
        self.pause.note(&headers);
        self.pause.wait().await?;
        Err(Error::new(Fault::Transient, format!("Moodle is busy or down (HTTP {})", status.as_u16()))
            .hint("try again later"))
    }

    /// Repeats something that is safe to repeat while it fails for a reason that may go away.
    pub async fn retry<T, F: Future<Output = Result<T>>>(&self, attempt: impl Fn() -> F) -> Result<T> {
        let (mut pauses, mut draft_waits) = (back_off(), 0);
        loop {
            let pause = match attempt().await {
                Err(error) if error.code == "maxdraftitemids" && draft_waits < DRAFT_WAITS => {
                    draft_waits += 1;
                    if draft_waits == 1 {
                        mdl_base::notices::note(
                            "Moodle limits how fast files may be uploaded; waiting for it",
                        );
                    }
                    DRAFT_REFILL
                }
                Err(error) if error.fault == Fault::Transient => {
                    self.retries.fetch_add(1, Relaxed);
                    pauses.next().ok_or(error)?
                }
                Err(error) if is_not_stored(&error.code) => pauses.next().ok_or(error)?,
                result => return result,
            };
            tokio::time::sleep(pause).await;
        }
    }

    /// How many attempts of [`Self::retry`] have had an unknown outcome.
    pub fn retries(&self) -> usize {
        self.retries.load(Relaxed)
    }

    /// The error for a redirect where an answer was due.
    pub fn redirected(&self, headers: &HeaderMap) -> Error {
        let to = header(headers, LOCATION)
            .and_then(|url| SiteUrl::parse(url).ok())
            .filter(|site| *site != self.site);
        let hint = to.map_or("check the base URL, or run `mdl login` again".into(), |site| {
            format!("if {site} is your Moodle, use that as the base URL")
        });
        self.redact(
            Error::new(
                Fault::Credentials,
                format!("{} answered with a redirect, which was not followed", self.site),
            )
            .hint(hint),
        )
    }

    /// A server may quote the request that it complains about.
    pub fn scrub(&self, text: &str) -> String {
        let secrets = self.secrets.iter().map(ExposeSecret::expose_secret).filter(|secret| secret.len() > 3);
        secrets.fold(text.into(), |text, secret| text.replace(secret, "[secret]"))
    }

    pub fn redact(&self, error: Error) -> Error {
        Error { message: self.scrub(&error.message), hint: error.hint.map(|hint| self.scrub(&hint)), ..error }
    }

    fn unreachable(&self, error: reqwest::Error) -> Error {
        let cause = cause(&error.without_url());
        let error = if cause.contains("certificate") {
            Error::new(Fault::Credentials, format!("cannot trust {}: {cause}", self.site)).hint(
                "add the site's certificate authority to the system's store, or name it in `SSL_CERT_FILE`, as a PEM file",
            )
        } else if cause.contains("handshake") || cause.contains("corrupt message") {
            Error::new(Fault::Transient, format!("cannot reach {}: {cause}", self.site))
                .hint("check the address; for a site with no HTTPS, start it with `http://`")
        } else {
            let own = if self.site.to_string().starts_with("http:") { "HTTP_PROXY" } else { "HTTPS_PROXY" };
            let mut names =
                [own, "ALL_PROXY"].into_iter().flat_map(|name| [name.into(), name.to_lowercase()]);
            let proxy =
                names.find(|name: &String| std::env::var_os(name).is_some_and(|value| !value.is_empty()));
            let proxy = proxy.map(|name| format!(", and the proxy in `{name}`")).unwrap_or_default();
            Error::new(Fault::Transient, format!("cannot reach {}: {cause}", self.site))
                .hint(format!("check the address and your connection{proxy}"))
        };
        self.redact(error)
    }
}

impl Reply {
    /// The server's clock, in seconds since 1970.
    pub fn date(&self) -> Option<u64> {
        date(&self.headers, DATE)
    }
}

/// A file on its way from the site.
pub struct Download {
    response: Response,
    timeout: Duration,
}

impl Download {
    /// Hands the content to `take`, piece by piece.
    pub async fn pieces(mut self, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let broken = |_| Error::new(Fault::Transient, "the connection to Moodle broke off").hint("try again");
        while let Some(piece) = tokio::time::timeout(self.timeout, self.response.chunk())
            .await
            .map_err(|_| timed_out())?
            .map_err(broken)?
        {
            take(&piece)?;
        }
        Ok(())
    }

    pub async fn text(self) -> Result<String> {
        let mut bytes = Vec::new();
        self.pieces(|piece| {
            bytes.extend_from_slice(piece);
            if bytes.len() > MAX_REPLY_BYTES {
                Err(Error::new(Fault::Refused, "Moodle's answer is too large"))
            } else {
                Ok(())
            }
        })
        .await?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Moodle sends a file's SHA-1 as its `ETag`, which saves reading the rest.
    pub async fn sha1(self) -> Result<String> {
        let etag = self.header(ETAG).map(|etag| etag.trim_start_matches("W/").trim_matches('"'));
        if let Some(etag) =
            etag.filter(|etag| etag.len() == 40 && etag.bytes().all(|byte| byte.is_ascii_hexdigit()))
        {
            return Ok(etag.to_lowercase());
        }
        let mut hasher = Sha1::new();
        self.pieces(|piece| {
            hasher.update(piece);
            Ok(())
        })
        .await?;
        Ok(format!("{:x}", hasher.finalize()))
    }

    pub(super) fn header(&self, name: HeaderName) -> Option<&str> {
        header(self.response.headers(), name)
    }
}

/// A file as a part of a multipart body, streamed from disk under its base name.
pub async fn file_part(upload: &File) -> Result<Part> {
    let part = match &upload.location {
        Location::Url(_) => {
            return Err(Error::new(Fault::Refused, format!("`{}` is not on this computer", upload.name)));
        }
        Location::Memory(bytes) => Part::bytes(bytes.to_vec()),
        Location::Disk(path) => {
            let file =
                tokio::fs::File::open(path).await.map_err(|error| Diagnostic::io("read", path, &error))?;
            Part::stream_with_length(
                reqwest::Body::wrap_stream(ReaderStream::with_capacity(file, UPLOAD_CHUNK_BYTES)),
                upload.size,
            )
        }
    };
    Ok(part.file_name(upload.name.rsplit('/').next().unwrap_or_default().to_owned()))
}

pub fn header(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// In seconds since 1970.
pub fn date(headers: &HeaderMap, name: HeaderName) -> Option<u64> {
    chrono::DateTime::parse_from_rfc2822(header(headers, name)?).ok()?.timestamp().try_into().ok()
}

fn timed_out() -> Error {
    Error::new(Fault::Transient, "Moodle did not answer in time")
        .hint("try again, or raise `MDL_TIMEOUT_SECONDS`")
}

fn cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source())
        .last()
        .map(ToString::to_string)
        .unwrap_or_default()
}
