//! The Moodle that `MDL_TEST_MOODLE_DIR` names, seeded and inspected through `tests/moodle/seed.php`.

use std::process::{Command, Stdio};

use serde::de::DeserializeOwned;

use super::{Change, Held, Moodle, Row, Run, Seeded};

pub struct Real(Seeded);

impl Real {
    /// Runs a script of `tests/moodle/` with the site's folder as its first argument.
    pub fn php<T: DeserializeOwned>(script: &str, arguments: &[&str], input: &str) -> T {
        let dir = std::env::var("MDL_TEST_MOODLE_DIR")
            .expect("MDL_TEST_MOODLE_DIR names a running Moodle's folder");
        let mut command = Command::new(std::env::var("MDL_TEST_PHP").unwrap_or("php".into()));
        command.arg(format!("{}/tests/moodle/{script}", env!("CARGO_MANIFEST_DIR"))).arg(dir).args(arguments);
        let run = Run::of(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()), input)
            .exits(0);
        serde_json::from_str(&run.stdout).unwrap_or_else(|error| panic!("{error}: {}", run.stdout))
    }
}

impl Moodle for Real {
    fn start(pages: usize) -> Self {
        Self(Self::php("seed.php", &["course", &pages.to_string()], ""))
    }

    fn seeded(&self) -> &Seeded {
        &self.0
    }

    fn holds(&self, kind: &str, id: u64) -> Held {
        Self::php("seed.php", &["show", kind, &id.to_string()], "")
    }

    fn edit(&self, kind: &str, id: u64, change: Change<'_>) {
        Self::php::<Vec<u8>>(
            "seed.php",
            &["edit", kind, &id.to_string()],
            &serde_json::to_string(&change).unwrap(),
        );
    }

    fn outline(&self) -> Vec<Row> {
        Self::php("course.php", &["outline", &self.0.course.to_string()], "")
    }

    fn place(&self, cmid: u64, section: u64) {
        Self::php::<bool>("course.php", &["move", &cmid.to_string(), &section.to_string(), "0"], "");
    }

    fn delete(&self, cmid: u64) {
        Self::php::<bool>("course.php", &["delete", &cmid.to_string()], "");
    }
}
