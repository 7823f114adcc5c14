//! What a test needs of a Moodle, so that the same test runs against the fake and a real one.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Course;

/// A fresh course with three sections. The second has one empty module of each kind, then `pages`.
#[derive(Debug, Clone, Default, Deserialize)]
pub struct Seeded {
    pub url: String,
    pub course: u64,
    pub sections: Vec<u64>,
    pub assign: u64,
    pub folder: u64,
    pub label: u64,
    pub page: u64,
    /// It holds `old.txt`.
    pub resource: u64,
    pub pages: Vec<u64>,
    pub token: String,
    pub read_token: String,
    pub teacher: String,
    pub student: String,
    pub password: String,
}

/// What the database has of a module or section, by the keys of a manifest. Its own files are `files`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Held {
    pub name: String,
    pub visible: bool,
    /// By their names in Moodle's form.
    pub settings: BTreeMap<String, String>,
    /// Each with its format.
    pub texts: BTreeMap<String, (String, u8)>,
    /// Each area's names, with the SHA-1 of their content.
    pub files: BTreeMap<String, BTreeMap<String, String>>,
}

impl Held {
    /// With plain line ends, and none at the end.
    pub fn text(&self, field: &str) -> String {
        self.texts[field].0.replace("\r\n", "\n").trim_end().into()
    }

    pub fn names(&self, area: &str) -> Vec<&str> {
        self.files[area].keys().map(String::as_str).collect()
    }
}

/// A line of a course's outline.
#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Row {
    pub kind: String,
    pub id: u64,
    pub name: String,
    pub visible: bool,
    /// Counts what it stands in, and its indent.
    pub depth: usize,
}

/// A colleague's edit.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub enum Change<'a> {
    Text { area: &'a str, text: &'a str },
    File { area: &'a str, name: &'a str, content: &'a str },
    Removal { area: &'a str, remove: &'a str },
    Visibility { visible: bool },
    Name { rename: &'a str },
    Setting { setting: &'a str, value: &'a str },
}

pub trait Moodle {
    fn start(pages: usize) -> Self;
    fn seeded(&self) -> &Seeded;
    fn holds(&self, kind: &str, id: u64) -> Held;
    fn edit(&self, kind: &str, id: u64, change: Change<'_>);
    /// The seeded course, in order.
    fn outline(&self) -> Vec<Row>;
    /// Moves a module to the end of a section.
    fn place(&self, cmid: u64, section: u64);
    fn delete(&self, cmid: u64);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Route {
    /// The plugin's token alone.
    Plugin,
    /// With a read token too.
    Reading,
    Forms,
}

/// A course folder that is connected to a Moodle.
pub struct World<M> {
    pub course: Course,
    pub moodle: M,
    pub ids: Seeded,
    pub route: Route,
}

impl<M: Moodle> World<M> {
    pub fn new(route: Route, pages: usize) -> Self {
        let moodle = M::start(pages);
        let ids = moodle.seeded().clone();
        Self { course: Self::checkout(&ids, route), moodle, ids, route }
    }

    /// Another empty folder with the same access, as a colleague has.
    pub fn checkout(ids: &Seeded, route: Route) -> Course {
        let mut course = Course::new();
        course.env.insert("MOODLE_BASE_URL", ids.url.clone());
        if route == Route::Forms {
            // The teacher has a token too, which a login would prefer. It remembers the route.
            course
                .write("mdl.toml", "route = 'forms'")
                .run_with(&format!("login --username {} --password-stdin", ids.teacher), &ids.password)
                .exits(0)
                .prints("form route");
            std::fs::remove_file(course.path("mdl.toml")).unwrap();
        } else {
            course.env.insert("MOODLE_TOKEN", ids.token.clone());
            course
                .env
                .extend((route == Route::Reading).then(|| ("MOODLE_READ_TOKEN", ids.read_token.clone())));
        }
        course
    }

    /// Writes `a.md`, the manifest and text of the seeded page.
    pub fn page(&self, body: &str) -> &Course {
        self.course.module("a.md", "page", self.ids.page, body)
    }

    /// Gives the folder the folder layout, with the seeded course as its target.
    pub fn folder(&self) -> &Course {
        self.course.write(
            "mdl.toml",
            format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {}", self.ids.course),
        )
    }

    pub fn id_of(&self, name: &str) -> u64 {
        self.moodle
            .outline()
            .into_iter()
            .find(|row| row.name == name)
            .unwrap_or_else(|| panic!("no {name}"))
            .id
    }

    pub fn held_page(&self) -> Held {
        self.moodle.holds("page", self.ids.page)
    }

    pub fn edit_page(&self, area: &str, text: &str) {
        self.moodle.edit("page", self.ids.page, Change::Text { area, text });
    }

    #[track_caller]
    pub fn page_becomes(&self, text: &str) {
        super::eventually(|| super::contains(self.held_page().text("page"), text));
    }
}

/// Runs each `fn(&World<impl Moodle>)` on the routes named, against the fake and, if asked for, a real Moodle.
macro_rules! on_routes {
    ($($test:ident: $($route:ident)+,)*) => {$(
        mod $test {
            mod fake {$(
                #[test]
                fn $route() {
                    super::super::$test(&$crate::support::World::<$crate::fake::Fake>::new(on_routes!(@$route), 0));
                }
            )+}
            mod real {$(
                #[test]
                #[ignore = "needs a real Moodle"]
                fn $route() {
                    super::super::$test(&$crate::support::World::<$crate::support::Real>::new(on_routes!(@$route), 0));
                }
            )+}
        }
    )*};
    (@plugin) => { $crate::support::Route::Plugin };
    (@reading) => { $crate::support::Route::Reading };
    (@forms) => { $crate::support::Route::Forms };
}

/// Runs each `fn(Route)`, which sets up a fake Moodle itself, on the routes named.
macro_rules! on_fake_routes {
    ($($test:ident: $($route:ident)+,)*) => {$(
        mod $test {$(
            #[test]
            fn $route() {
                super::$test(on_routes!(@$route));
            }
        )+}
    )*};
}
