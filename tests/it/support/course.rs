//! A course in a temporary folder, with a home of its own.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::Watch;

pub struct Course {
    top: tempfile::TempDir,
    pub env: BTreeMap<&'static str, String>,
}

#[derive(Debug)]
pub struct Run {
    pub stdout: String,
    pub stderr: String,
    pub code: Option<i32>,
}

impl Course {
    pub fn new() -> Self {
        let top = tempfile::Builder::new().prefix("mdl").tempdir().unwrap();
        fs::create_dir(top.path().join("course")).unwrap();
        Self { top, env: BTreeMap::new() }
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let course = Self::new();
        files.iter().for_each(|(name, content)| _ = course.write(name, content));
        course
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.top.path().join("course").join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// A Markdown file that is its own manifest.
    pub fn module(&self, name: &str, kind: &str, id: u64, body: &str) -> &Self {
        self.write(
            name,
            format!(
                "---\nmod: {kind}\n{}: {id}\n---\n{body}",
                if kind == "section" { "section" } else { "cmid" }
            ),
        )
    }

    pub fn append(&self, name: &str, more: &str) -> &Self {
        self.write(name, self.read(name) + more)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Every file below `dir`, by its path from there.
    pub fn files(&self, dir: &str) -> BTreeMap<String, Vec<u8>> {
        files_below(&self.path(dir))
    }

    /// A course with manifests and ids.
    pub fn copy_with_ids(&self) -> &Self {
        self.copy("tests/it/courses/with-ids")
    }

    pub fn copy(&self, dir: &str) -> &Self {
        let example = files_below(&Path::new(env!("CARGO_MANIFEST_DIR")).join(dir));
        example
            .iter()
            .filter(|(name, _)| !name.starts_with('.'))
            .fold(self, |course, (name, content)| course.write(name, content))
    }

    /// `line` is split at spaces. `MDL_TEST_BINARY` names another program than the one just built.
    pub fn command(&self, line: &str) -> Command {
        let program = std::env::var_os("MDL_TEST_BINARY").unwrap_or(env!("CARGO_BIN_EXE_mdl").into());
        self.command_of(&program, line)
    }

    pub fn command_of(&self, program: &std::ffi::OsStr, line: &str) -> Command {
        let mut command = Command::new(program);
        command.args(line.split_whitespace()).current_dir(self.path("")).env_clear();
        command
            .env("HOME", self.top.path().join("home"))
            .env("APPDATA", self.top.path().join("home/.config"))
            .envs(["SystemRoot", "TEMP"].into_iter().filter_map(|name| Some((name, std::env::var_os(name)?))))
            .env("PATH", std::env::var_os("PATH").unwrap_or_default())
            .envs(&self.env);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        self.run_with(line, "")
    }

    pub fn run_with(&self, line: &str, input: &str) -> Run {
        Run::of(&mut self.command(line), input)
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Run {
        self.run(line).exits(0)
    }

    #[track_caller]
    pub fn fails(&self, line: &str) -> Run {
        self.run(line).exits(1)
    }

    pub fn watch(&self, flags: &str) -> Watch {
        Watch::start(self.command(&format!("watch --port 0 {flags}")))
    }
}

fn files_below(dir: &Path) -> BTreeMap<String, Vec<u8>> {
    let files = ignore::WalkBuilder::new(dir)
        .standard_filters(false)
        .build()
        .flatten()
        .filter(|entry| entry.path().is_file());
    files
        .map(|entry| {
            (
                entry
                    .path()
                    .strip_prefix(dir)
                    .unwrap()
                    .to_string_lossy()
                    .replace(std::path::MAIN_SEPARATOR, "/"),
                fs::read(entry.path()).unwrap(),
            )
        })
        .collect()
}

impl Run {
    pub fn of(command: &mut Command, input: &str) -> Self {
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).ok();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { stdout: text(output.stdout), stderr: text(output.stderr), code: output.status.code() }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    /// On stdout.
    #[track_caller]
    pub fn prints(self, part: &str) -> Self {
        assert!(self.stdout.contains(part), "no {part:?} in:\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// On stderr.
    #[track_caller]
    pub fn says(self, part: &str) -> Self {
        assert!(self.stderr.contains(part), "no {part:?} in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn never(self, part: &str) -> Self {
        assert!(
            !self.stdout.contains(part) && !self.stderr.contains(part),
            "{part:?} in:\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}
