//! What the preview's server answers, and to whom.

use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{self, Error};

use crate::fake::Fake;
use crate::support::{Course, Route, World};

/// The addresses of the attachments that `page` refers to.
fn files(page: &str) -> Vec<String> {
    page.split("\"/f/").skip(1).map(|rest| format!("/f/{}", rest.split('"').next().unwrap())).collect()
}

#[test]
fn a_course_with_ids_has_no_problem_and_every_page_is_served() {
    let course = Course::new();
    assert_eq!(course.copy_with_ids().ok("check --strict").stdout, "9 modules, 0 errors, 0 warnings\n");
    let watch = course.watch("");
    watch.shows("/", "Shortest paths");
    let pages = [
        ("/s/900001", "hop by hop"),
        ("/m/900011", "laptop &amp; your"),
        ("/m/900012", "ports.csv"),
        ("/m/900021", "href=\"/m/900022\""),
        ("/m/900022", "data-field=\"activity\""),
        ("/m/900031", "<math"),
        ("/m/900032", "captures/a-to-d.txt"),
    ];
    for (address, part) in pages {
        for file in files(&watch.shows(address, part)) {
            assert_eq!(watch.request(&file).send().unwrap().status(), 200, "{file}");
        }
    }
}

#[test]
fn each_field_has_its_own_files() {
    let manifest = "mod: page\ncmid: 1\nintro: {source: a.html, attachments: one/x.txt}\npage: {source: a.html, attachments: two/x.txt}";
    let course = Course::with(&[
        ("a.yaml", manifest),
        ("a.html", "<a href=\"@@PLUGINFILE@@/x.txt\">x</a>"),
        ("one/x.txt", "one"),
        ("two/x.txt", "0123456789"),
    ]);
    let watch = course.watch("");
    let files = files(&watch.get("/m/1"));
    assert_eq!([watch.get(&files[0]), watch.get(&files[1])], ["one", "0123456789"]);
    let part = watch.request(&files[1]).header("Range", "bytes=2-4").send().unwrap();
    assert_eq!((part.status().as_u16(), part.text().unwrap()), (206, "234".into()));
}

#[cfg(unix)]
#[test]
fn only_listed_files_are_served() {
    let course = Course::with(&[
        ("fig.svg", crate::support::SVG),
        ("answers.txt", "secret"),
        (".env", "A=secret"),
        ("../out.txt", "secret"),
    ]);
    std::os::unix::fs::symlink("../out.txt", course.path("link.txt")).unwrap();
    let watch = course
        .module(
            "a.md",
            "page",
            1,
            "![](fig.svg) [a](.env) [b](../out.txt) [c](link.txt) [d](@@PLUGINFILE@@/.env)",
        )
        .watch("");
    let [file] = &files(&watch.get("/m/1"))[..] else { panic!("{}", watch.get("/m/1")) };
    assert!(
        watch.request(file).send().unwrap().headers()["content-security-policy"]
            .to_str()
            .unwrap()
            .starts_with("sandbox")
    );
    for name in ["answers.txt", ".env", "..%2Fout.txt", "link.txt"] {
        for address in [
            file.replace("fig.svg", name),
            format!("/{name}"),
            format!("/static/{name}"),
            format!("/p/{name}"),
        ] {
            assert_eq!(watch.request(&address).send().unwrap().status(), 404, "{address}");
        }
    }
}

#[test]
fn a_foreign_host_or_origin_is_refused() {
    let course = Course::new();
    let watch = course.watch("");
    let status = |name, value| watch.request("/").header(name, value).send().unwrap().status().as_u16();
    assert_eq!([status("Host", "localhost:1"), status("Origin", &watch.url)], [200, 200]);
    for (name, value) in [
        ("Host", "rebound.test"),
        ("Host", "localhost.rebound.test:80"),
        ("Origin", "null"),
        ("Origin", "http://127.0.0.1:1"),
    ] {
        assert_eq!(status(name, value), 403, "{name}: {value}");
    }
    let connect = |origin: &str| {
        let mut request =
            format!("{}/live?page=/", watch.url.replace("http", "ws")).into_client_request().unwrap();
        request.headers_mut().insert("Origin", origin.parse().unwrap());
        tungstenite::connect(request)
            .map(drop)
            .map_err(|error| matches!(error, Error::Http(answer) if answer.status() == 403))
    };
    assert_eq!([connect(&watch.url), connect("https://other.test")], [Ok(()), Err(true)]);
}

#[test]
fn names_and_errors_stay_text() {
    let course = Course::with(&[
        ("mdl.toml", "name = '<xmp>'"),
        // Windows allows no such name.
        (if cfg!(windows) { "xmp.yaml" } else { "<xmp>.yaml" }, "mod: page\ncmid: 1\nname: <xmp>\n<xmp>: 1"),
    ]);
    let watch = course.watch("");
    for address in ["/", "/m/1", "/problems", "/%3Cxmp%3E"] {
        assert!(!watch.shows(address, "&lt;xmp&gt;").contains("<xmp>"));
    }
}

#[test]
fn an_error_shows_above_the_last_good_content_and_clears() {
    let course = Course::new();
    let watch = course.module("a.md", "page", 1, "Good").watch("");
    course.write("a.md", "---\nmod: page\ncmid: 1\nname: [\n---\nBad");
    let page = watch.shows("/m/1", "a.md:");
    assert!(
        page.find("mdl-problem mdl-error").unwrap() < page.find("<p>Good").unwrap()
            && page.contains("href=\"vscode://file/"),
        "{page}"
    );
    course.module("a.md", "page", 1, "Fixed");
    assert!(!watch.shows("/m/1", "Fixed").contains("mdl-error"));
}

#[test]
fn names_come_from_the_manifest_then_moodle_then_the_heading() {
    let world = World::<Fake>::new(Route::Plugin, 0);
    world
        .page("# Heading")
        .write("b.md", "---\nmod: assign\ncmid: 1\nname: Given\n---\nx")
        .write("c.md", "---\nmod: page\n---\n# Own heading");
    let watch = world.course.watch("");
    let page = watch.shows("/m/4", "<title>Page one");
    assert!(
        page.contains(&format!("{}/mod/page/view.php?id=4", world.ids.url))
            && !page.contains(&world.ids.token)
    );
    watch.shows("/m/1", "<title>Given");
    watch.shows("/p/c.md", "<title>Own heading");
}

#[test]
fn an_empty_folder_shows_how_to_begin_and_init_fills_it() {
    let course = Course::new();
    let watch = course.watch("");
    watch.shows("/", "mdl init");
    course.write("mdl.toml", "name = 'Mine'\nmarkdown = 'html'").ok("init").prints("mdl.toml: exists");
    watch.drops("/", "mdl init");
    watch.shows("/p/week-1/welcome.md", "Welcome | Mine");
    course.ok("init ../fresh");
    course.ok("check --strict ../fresh").prints("2 modules");
}

#[test]
fn an_unlisted_module_shows_in_the_section_of_its_key_or_folder() {
    let course = Course::new();
    course
        .copy_with_ids()
        .write("week-1/x.yaml", "mod: page\nname: By folder")
        .write("y.yaml", "mod: page\nname: By key\nsection: 900002");
    let page = course.watch("").get("/s/900002");
    let main = &page[page.find("<main").unwrap()..];
    assert!(main.contains("By folder") && main.contains("By key"), "{main}");
}
