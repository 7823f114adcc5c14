//! Has a released mdl write the fixtures. `docs/testing.md` has the command.

use super::fixture::{SITE, Setup};
use crate::fake::Fault;
use crate::fake::site::{COURSE, PASSWORD, TEACHER, TOKEN};
use crate::support::{Change, Course, Moodle, Route, SVG};

const EVERY_KIND: [(&str, &str); 14] = [
    (
        "section.md",
        "---\nmod: $section\nsection: 12\nname: Week 1\nvisible: true\n---\nRead [the page](page.md). ![A figure](fig.svg)\n",
    ),
    (
        "assign.yaml",
        "mod: assign\ncmid: 1\nname: Q&A\nvisible: false\nintro: task.txt\nactivity:\n  source: steps.html\n  attachments: [fig.svg]\nattachments: [data/a.csv]\n",
    ),
    ("task.txt", "Is 1 < 2?\n  Say why.\n"),
    (
        "steps.html",
        "<p>Grüße&nbsp;<img src=\"@@PLUGINFILE@@/fig.svg\" alt=''><br/><a href=\"page.md\">Page</a></p>\n",
    ),
    (
        "folder.md",
        "---\nmod: folder\ncmid: 2\nmarkdown: moodle\nfiles: [data/a.csv, Übung 1.txt]\n---\nThe *data*.\n",
    ),
    (
        "label.md",
        "---\nmod: label\ncmid: 3\nmarkdown: html\n---\n# Heading\n\n## Below\n\nSee [the task](assign.yaml). ![A figure](fig.svg)\n",
    ),
    (
        "page.md",
        "---\nmod: page\ncmid: 4\nname: Subnets\nvisible: true\nmarkdown: html\nintro: task.txt\npage: page.md\n---\n# Prefixes\n\nWith $n$ bits :-) ![A figure](fig.svg) [Data](data/a.csv), [more](more.md), [week](section.md).[^1]\n\n| a | b |\n|---|--:|\n| 1 | 2 |\n\n```python\nprint(1)\n```\n\n> [!NOTE]\n> Mind this.\n\n[^1]: A note.\n",
    ),
    (
        "more.md",
        "---\nmod: page\ncmid: 100\nvisible: false\nmarkdown: moodle\n---\n# More\n\nBack to [the page](page.md), with $x_1$. ![A figure](fig.svg)\n",
    ),
    ("resource.yaml", "mod: resource\ncmid: 5\nname: Sheet\nintro: sheet.typ\nfile: Übung 1.txt\n"),
    ("sheet.typ", "= Sheet\nSolve *all* of $x^2 = 4$.\n"),
    ("fig.svg", SVG),
    ("data/a.csv", "1,2\r\n"),
    ("Übung 1.txt", "Übung\n"),
    ("general.yaml", "mod: $section\nsection: 11\nsummary: \"\"\n"),
];

#[test]
#[ignore = "writes the fixtures of a release"]
fn fixtures() {
    // `--ignored` also runs the browser's tests, and that run must record nothing.
    let Some(release) = std::env::var_os("MDL_RECORD_FIXTURES") else { return };
    assert!(std::env::var_os("MDL_TEST_BINARY").is_some(), "`MDL_TEST_BINARY` must name a released mdl");
    let save = |name: &str, setup: Setup| setup.save(&format!("{}/{name}", release.display()));
    if Course::new().run("adopt --help").code == Some(0) {
        save("target", target());
    }
    save("pushed-plugin", pushed(Route::Plugin));
    for (name, route) in [("reading", Route::Reading), ("forms", Route::Forms)] {
        save(&format!("pushed-{name}"), pushed(route));
        save(&format!("forced-{name}"), forced(route));
    }
    save("pulled-reading", pulled(Route::Reading, ""));
    save("pulled-forms", pulled(Route::Forms, "--markdown"));
    save("created", created());
    save("interrupted-page", interrupted("page", Fault::ReplyLost));
    save("interrupted-label", interrupted("label", Fault::ReplyLost));
    save("interrupted-unsent", interrupted("page", Fault::Dropped));
}

fn logged_in(route: Route) -> Setup {
    let setup = Setup::empty();
    setup.moodle.site().grants_token = route == Route::Reading;
    let proof = match route {
        Route::Plugin => format!("--token {TOKEN}"),
        _ => format!("--username {TEACHER} --password-stdin"),
    };
    let settings = if route == Route::Forms { "route = 'forms'" } else { "" };
    setup.course.write("mdl.toml", settings).run_with(&format!("login {SITE} {proof}"), PASSWORD).exits(0);
    // From here on, only the stored login knows the site and the route.
    std::fs::remove_file(setup.course.path("mdl.toml")).unwrap();
    setup
}

fn pushed(route: Route) -> Setup {
    let setup = logged_in(route);
    EVERY_KIND.iter().for_each(|(name, content)| _ = setup.course.write(name, content));
    setup.course.ok("push");
    assert_eq!(setup.course.ok("push").stdout, "8 in sync\n");
    setup
}

/// The push overwrites a colleague's text and two files.
fn forced(route: Route) -> Setup {
    let setup = logged_in(route);
    let Setup { course, moodle } = &setup;
    course.write("a.txt", "Ours");
    course.write(
        "folder.md",
        "---\nmod: folder\ncmid: 2\nname: Ours\nvisible: true\nfiles: [a.txt]\n---\nOurs",
    );
    course.ok("push");
    for change in [
        Change::Text { area: "intro", text: r#"<p>Theirs <img src="@@PLUGINFILE@@/a%3F.svg"></p>"# },
        Change::File { area: "intro", name: "a?.svg", content: SVG },
        Change::File { area: "files", name: "x/b.txt", content: "Theirs" },
    ] {
        moodle.edit("folder", 2, change);
    }
    let mut site = moodle.site();
    let folder = site.entry("folder", 2).unwrap();
    (folder.name, folder.visible) = ("Theirs".into(), false);
    drop(site);
    std::fs::remove_dir_all(course.path(".mdl/backups")).ok();
    course.fails("push");
    course.ok("push --force");
    setup
}

fn pulled(route: Route, flags: &str) -> Setup {
    let (source, setup) = (pushed(route), logged_in(route));
    let (source, mut site) = (source.moodle.site(), setup.moodle.site());
    (site.entries, site.clock) = (source.entries.clone(), source.clock);
    drop(site);
    setup.course.ok(&format!("pull {COURSE} . {flags}"));
    setup.course.ok("push").never("pushed");
    setup
}

fn target() -> Setup {
    let setup = logged_in(Route::Forms);
    let course = &setup.course;
    course.write("mdl.toml", format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {COURSE}"));
    course.write("1-one/index.md", "# One\n\nThe first week.").write("1-one/fig.svg", SVG);
    course.write(
        "1-one/1-masks.md",
        "# Masks\n\nA mask splits an address into two parts. ![A figure](fig.svg)",
    );
    course.write(
        "1-one/2-lab.md",
        "---\nmod: assign\n---\n# Lab\n\nSplit a network, with [masks](1-masks.md).",
    );
    course.write("2-two/exam.md", "---\nvisible: false\n---\n# Exam\n\nName the layers.");
    course.write("2-two/sheet.pdf", "%PDF").ok("push").prints("6 created");
    setup
}

fn with_new_module(kind: &str) -> Setup {
    let setup = logged_in(Route::Forms);
    let manifest = format!("---\nmod: {kind}\nname: New\nsection: 13\n---\nText ![A figure](fig.svg)\n");
    setup.course.write("fig.svg", SVG).write("new.md", manifest);
    setup
}

fn created() -> Setup {
    let setup = with_new_module("page");
    setup.course.ok("push").prints("1 created");
    setup
}

/// The request that creates the module meets `fault`, and Moodle is down from then on.
fn interrupted(kind: &str, fault: Fault) -> Setup {
    let (setup, mut fault) = (with_new_module(kind), Some(fault));
    setup.moodle.hook(move |asked, _| match fault {
        Some(_) => fault.take_if(|_| asked.is_write),
        None => Some(Fault::Answer(503, "")),
    });
    setup.course.fails("push");
    assert!(setup.course.files(".mdl").keys().any(|name| name.ends_with("/creating.json")));
    setup
}
