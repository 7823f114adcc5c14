//! Finds Typst packages in their usual folders, and downloads a missing one once.

use std::any::Any;
use std::io::{self, Read};
use std::time::Duration;

use mdl_base::disk;
use mdl_content::render::typst::{Job, Message};
use typst::diag::{PackageError, PackageResult};
use typst::syntax::package::PackageSpec;
use typst_kit::downloader::Downloader;
use typst_kit::files::FsRoot;
use typst_kit::packages::{FsPackages, SystemPackages, UniversePackages};

use super::send;

const DOWNLOAD_TIMEOUT: Duration = Duration::from_secs(60);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Packages(SystemPackages);

impl Packages {
    pub fn new(job: &Job) -> Self {
        let data = job.package_path.clone().map(FsPackages::new).or_else(FsPackages::system_data);
        let cache = job.package_cache_path.clone().map(FsPackages::new).or_else(FsPackages::system_cache);
        let universe = match std::env::var("MDL_TYPST_PACKAGE_URL") {
            Ok(mirror) => UniversePackages::with_url(Http, mirror.trim_end_matches('/')),
            Err(_) => UniversePackages::new(Http),
        };
        Self(SystemPackages::from_parts(data, cache, universe))
    }

    pub fn obtain(&self, spec: &PackageSpec) -> PackageResult<FsRoot> {
        self.0.obtain(spec).map_err(|error| {
            let Some(folder) = self.0.data().or(self.0.cache()) else { return error };
            let dir = folder.path().join(format!("{}/{}/{}", spec.namespace, spec.name, spec.version));
            // Putting the package there then counts as a change.
            send(&Message::Read(disk::Read::new(&dir.join("typst.toml"))));
            PackageError::Other(Some(
                format!("{error}; to work offline, put {spec} into {}", dir.display()).into(),
            ))
        })
    }
}

/// typst-kit's own downloader would bring OpenSSL.
struct Http;

impl Downloader for Http {
    fn stream(&self, _: &dyn Any, url: &str) -> io::Result<(Option<usize>, Box<dyn Read>)> {
        send(&Message::Downloading(true));
        let client = reqwest::blocking::Client::builder()
            .timeout(DOWNLOAD_TIMEOUT)
            .connect_timeout(CONNECT_TIMEOUT)
            .build();
        let body = client.and_then(|client| client.get(url).send()?.error_for_status()?.bytes());
        send(&Message::Downloading(false));
        match body {
            Ok(bytes) => Ok((Some(bytes.len()), Box::new(io::Cursor::new(bytes)))),
            Err(error) if error.status() == Some(reqwest::StatusCode::NOT_FOUND) => {
                Err(io::ErrorKind::NotFound.into())
            }
            Err(error) => Err(io::Error::other(error)),
        }
    }
}
