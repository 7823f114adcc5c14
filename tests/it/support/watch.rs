//! A running `mdl watch`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command};
use std::sync::{Arc, Mutex};

use super::{client, contains, eventually};

pub struct Watch {
    pub child: Child,
    /// With no trailing slash.
    pub url: String,
    log: Arc<Mutex<String>>,
    client: reqwest::blocking::Client,
}

impl Watch {
    pub fn start(mut command: Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (log, stderr) = (Arc::<Mutex<String>>::default(), child.stderr.take().unwrap());
        let sink = log.clone();
        let reader = std::thread::spawn(move || {
            BufReader::new(stderr)
                .lines()
                .map_while(Result::ok)
                .for_each(|line| *sink.lock().unwrap() += &(line + "\n"))
        });
        let mut url = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut url).unwrap();
        if url.is_empty() {
            reader.join().unwrap();
        }
        let watch = Self { child, url: url.trim().trim_end_matches('/').into(), log, client: client() };
        assert!(watch.url.starts_with("http://127.0.0.1:"), "{}", watch.log());
        watch
    }

    pub fn request(&self, path: &str) -> reqwest::blocking::RequestBuilder {
        self.client.get(format!("{}{path}", self.url))
    }

    pub fn get(&self, path: &str) -> String {
        self.request(path).send().unwrap().text().unwrap()
    }

    /// Waits until the page at `path` has `part`, and gives the page.
    #[track_caller]
    pub fn shows(&self, path: &str, part: &str) -> String {
        eventually(|| {
            contains(self.get(path), part).map_err(|complaint| format!("{complaint}\n{}", self.log()))
        })
    }

    #[track_caller]
    pub fn drops(&self, path: &str, part: &str) {
        eventually(|| {
            contains(self.get(path), part).map_or(Ok(()), |page| Err(format!("still {part:?} in:\n{page}")))
        });
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    #[track_caller]
    pub fn logs(&self, part: &str) -> String {
        eventually(|| contains(self.log(), part))
    }

    pub fn press(&mut self, key: char) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{key}").unwrap();
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
