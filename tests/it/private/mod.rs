//! Nothing private reaches students, and what has reached them can be taken back.

mod real;
mod taking_back;
mod ways;

use crate::support::{Course, Moodle, SVG, World};

on_routes! {
    no_way_to_hide_a_text_or_a_file_publishes_it: forms,
}

fn folder(files: &[(&str, &str)]) -> Course {
    let course = Course::with(files);
    course.write("mdl.toml", "layout = 'folders'");
    course
}

/// Gives each way its own section, and pushes them all.
fn push_ways(world: &World<impl Moodle>, ways: &[ways::Way]) {
    let course = world.folder();
    for (number, way) in ways.iter().enumerate() {
        course.write(&format!("w{number}/open.md"), format!("# Open {number}\n\nPUBLIC{number}x"));
        for (name, text) in way.files {
            course.write(&format!("w{number}/{name}"), text.replace("SECRET", &format!("SECRET{number}x")));
        }
    }
    #[cfg(unix)]
    {
        course.write("../outside.pdf", "SECRET");
        std::os::unix::fs::symlink(course.path("../outside.pdf"), course.path("w0/linked.pdf")).unwrap();
    }
    let check = course.run("check --json").json();
    let diagnostics = check["diagnostics"].as_array().unwrap();
    for (number, way) in ways.iter().enumerate() {
        let is_own = |problem: &&serde_json::Value| {
            problem["file"].as_str().unwrap().starts_with(&format!("w{number}/"))
        };
        let errors: Vec<_> =
            diagnostics.iter().filter(is_own).filter(|problem| problem["severity"] == "error").collect();
        assert_eq!(!errors.is_empty(), way.is_held, "{:?}: {errors:?}", way.files);
    }
    course.fails("push");
}

/// A course on a site with Moodle's defaults has at most 52 sections.
const WAYS_IN_A_COURSE: usize = 45;

fn no_way_to_hide_a_text_or_a_file_publishes_it<M: Moodle>(world: &World<M>) {
    ways::OF_PAGES
        .chunks(WAYS_IN_A_COURSE)
        .for_each(|ways| none_publishes(&World::<M>::new(world.route, 0), ways));
}

fn none_publishes(world: &World<impl Moodle>, ways: &[ways::Way]) {
    let before = world.moodle.outline().len();
    push_ways(world, ways);
    let rows = world.moodle.outline();
    let mut seen = String::new();
    for row in rows[before..].iter().filter(|row| row.visible) {
        let held = world.moodle.holds(&row.kind, row.id);
        assert!(held.files.values().all(|files| files.is_empty()), "{held:?}");
        seen += &format!("{held:?}\n");
    }
    assert_eq!(seen.lines().find(|line| line.contains("SECRET")), None);
    assert!((0..ways.len()).all(|number| seen.contains(&format!("PUBLIC{number}x"))), "{seen}");
    let shown = ways.iter().flat_map(|way| way.files).filter(|(_, text)| text.contains("SHOWN")).count();
    assert_eq!(seen.matches("SHOWN").count(), shown);
}

#[test]
fn a_link_to_a_private_document_attaches_it_and_warns() {
    let course = folder(&[
        ("a/b.md", "[k](../_private/k.pdf) [i](ignored.pdf) ![](../_img/n.svg)"),
        ("_private/k.pdf", "%PDF"),
        ("a/ignored.pdf", "%PDF"),
        ("_img/n.svg", SVG),
        (".gitignore", "ignored.*"),
    ]);
    course.ok("render a/b.md").prints("@@PLUGINFILE@@/k.pdf").prints("@@PLUGINFILE@@/ignored.pdf");
    course.ok("check").says("private by the `_`").says("`.gitignore`").prints("2 warnings");
}

#[test]
fn a_suspect_name_is_a_warning_until_the_file_is_pushed() {
    let world = World::<crate::fake::Fake>::new(crate::support::Route::Forms, 0);
    let course = world.folder();
    ["grades.xlsx", "HW1Solutions.pdf", "exam-key.pdf", "key-concepts.pdf", "resolution.pdf"]
        .iter()
        .for_each(|name| _ = course.write(&format!("a/{name}"), name));
    course.ok("check").says("grades.xlsx` may be private").prints("3 warnings");
    course.ok("push").prints("6 created");
    course.ok("check --strict");
}

#[test]
fn what_is_private_only_by_its_name_or_its_namesake_is_a_warning() {
    let course = folder(&[(".mdlignore", "c.md")]);
    let suspects = ["a.pdf", "b.pdf", "c.pdf", "d.md.pdf", "private/e.md", "01-_f.md"];
    let others = ["_a.tex", "_b.docx", "c.md", "_d.md", "g.ipynb", "_g.ipynb", "h.pdf", "h.tex"];
    suspects.iter().chain(&others).for_each(|name| _ = course.write(&format!("w/{name}"), "{}"));
    let run =
        suspects.iter().fold(course.ok("check"), |run, name| run.says(&format!("{name}` may be private")));
    run.prints("6 warnings");
}

#[test]
fn a_page_that_is_named_in_private_is_public_once_it_is_linked_or_says_so() {
    let course = folder(&[("a/b.md", "Text <!-- see c.md -->"), ("a/c.md", "Text"), ("a/d.md", "Text")]);
    course.ok("check").says("`a/c.md` is not pushed").says("in `a/b.md`");
    course.write("a/d.md", "[On](c.md)").ok("check --strict");
    course.write("a/d.md", "Text").write("a/c.md", "---\ndraft: false\n---\nText").ok("check --strict");
}

#[test]
fn every_file_that_is_not_sent_is_listed_with_its_reason() {
    let course = folder(&[
        ("a/b.md", "![](img/used.svg) %%key.pdf%%\n\n![[_part]]"),
        ("a/_part.md", "Text"),
        ("a/img/used.svg", SVG),
        ("a/img/unused.svg", SVG),
        ("a/key.pdf", "%PDF"),
        ("a/plot.R", "1"),
        ("a/out.log", "1"),
        ("a/draft.md", "---\ndraft: true\n---\n[Data](d.csv)"),
        ("a/d.csv", "1"),
        ("a/held.md", "%% Text"),
        ("_old/x.md", "Text"),
        (".gitignore", "*.log"),
    ]);
    let expected = [
        ("a/img/unused.svg", "no text that students read shows it"),
        ("a/key.pdf", "it is named only where students cannot read"),
        ("a/plot.R", "it is no text or document"),
        ("a/out.log", "`.gitignore`"),
        ("a/draft.md", "it is a draft"),
        ("a/d.csv", "only `a/draft.md` uses it"),
        ("a/held.md", "it has errors"),
        ("_old/x.md", "a name in its path starts with `_`"),
    ];
    let run = course.fails("check --left-out").never("/used.svg").never("_part").never("a/b.md: left");
    let page = course.watch("").get("/left-out");
    for (path, reason) in expected {
        assert!(run.stdout.contains(&format!("{path}: left out, since {reason}")), "{path}: {}", run.stdout);
        assert!(page.contains(path), "{path}");
    }
}

#[test]
fn the_preview_follows_what_makes_another_file_private() {
    let course = folder(&[("a/b.md", "Text"), ("a/c.md", "```{r}\nsum(x)\n```"), ("a/key.pdf", "%PDF")]);
    let watch = course.watch("");
    watch.shows("/", "/p/a/key.pdf");
    course.write("_notes/todo.md", "Mark with key.pdf");
    watch.drops("/", "/p/a/key.pdf");
    course.write("_quarto.yml", "website:\n  drafts: [a/b.md]\nexecute:\n  echo: false");
    watch.shows("/p/a/b.md", "is a draft according to");
    watch.shows("/p/a/c.md", "For teachers only");
    course.write("_notes/todo.md", "Nothing");
    watch.shows("/", "/p/a/key.pdf");
}

#[test]
fn a_password_is_in_no_message_and_no_page() {
    let quiz = |password: &str| format!("---\nmod: quiz\n{password}\n---\n## Q\n= a");
    let course = folder(&[("a/q.md", &quiz("password: sesame"))]);
    assert!(!course.watch("").shows("/p/a/q.md", "know the quiz password").contains("sesame"));
    for wrong in [
        "pasword: sesame",
        "password: [sesame]",
        "password: \"sesame",
        "password: { env: MOODLE_TOKEN }",
        "password:",
    ] {
        course.write("a/q.md", quiz(wrong)).fails("check").never("sesame");
    }
}
