//! The files carry the term: dates, groups, solutions and the gradebook.

mod real;

use std::collections::BTreeMap;

use scraper::{Html, Selector};

use crate::fake::Fake;
use crate::support::{Course, Moodle, Route, SVG, Watch, World};

const SETTINGS: &str =
    "layout = 'folders'\n[targets.a]\ncourse = 1\nstart = 2027-09-06\nbreaks = ['2027-10-25..2027-11-07']\n";

fn course(settings: &str, files: &[(&str, &str)]) -> Course {
    let course = Course::with(files);
    course.write("mdl.toml", format!("{settings}\n{SETTINGS}"));
    course
}

/// The names on the course page, each with whether it is a link.
fn listed(watch: &Watch, query: &str) -> BTreeMap<String, bool> {
    let page = Html::parse_document(&watch.get(&format!("/?{query}")));
    let names = Selector::parse("main .mdl-row :is(a, .mdl-greyed)").unwrap();
    let names = page.select(&names).map(|name| (name.text().collect(), name.value().name() == "a"));
    names.filter(|(name, _)| name != "General").collect()
}

#[test]
fn the_schedule_has_every_date_and_follows_the_calendar() {
    let course = Course::new();
    course.copy("examples/term").ok("check --strict");
    let dates = |event: &str, path: &str| {
        let all = course.ok("schedule --json").json();
        let own = all.as_array().unwrap().iter().filter(|own| own["event"] == event && own["path"] == path);
        own.map(|own| own["date"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(dates("due", "02-centre/homework.md"), ["2027-09-17 23:59", "2027-09-20 23:59"]);
    assert_eq!(dates("solutions", "02-centre/homework.md:solutions"), ["2027-09-20 23:59"]);
    assert_eq!(dates("available", "08-binomial/index.md"), ["2027-11-08 08:00"]);
    course.ok("schedule --ics").prints("SUMMARY:Homework 1 (Lab B): due").prints("DTSTART:20270920T215900Z");
    course.ok("schedule").prints("week 8   Mon 2027-11-08 08:00  available").prints("until Sun 2027-11-07");
    std::fs::rename(course.path("08-binomial"), course.path("00-binomial")).unwrap();
    assert_eq!(dates("available", "00-binomial/index.md"), ["2027-09-06 08:00"]);
    assert_eq!(dates("available", "07-review/index.md"), ["2027-11-08 08:00"]);
}

#[test]
fn check_finds_what_does_not_fit() {
    let task = |keys: &str| format!("---\nmod: assign\n{keys}\n---\nSum it.\n\n::: solution\nIt is 4.\n:::");
    let drops = "grades.H = { weight = 100, drop_lowest = 1 }";
    let cases = [
        ("", "due: 05/10/2027", "may be 5 October 2027 or 10 May 2027"),
        ("", "opens: week 2 fri\ndue: week 2 mon", "`due` is before `opens`"),
        ("", "opens: week 3\noverrides: { B: { due: week 2 } }", "`due` is before `opens` for B"),
        ("weekly = true", "due: week 0 fri", "before it or its section is available"),
        ("", "due: week 3\nsolutions: week 2", "its solutions open before its deadline"),
        (
            "",
            "due: week 1\nsolutions: week 2\noverrides: { B: { due: week 3 } }",
            "before its deadline for B",
        ),
        ("", "due: 2027-10-27", "in the break from 2027-10-25"),
        ("", "requires: [c.md]", "nobody can reach it"),
        ("", "requires: [d.md >= 50%]", "`d.md` has no `grade`"),
        ("", "requires: [d.md > 50]", "a grade in per cent"),
        ("", "solutions: after due", "and it has none"),
        ("", "due: week 1\nsolutions: after du", "a time for `solutions`"),
        ("", "available: week 3 .. week 2", "ends before it starts"),
        ("", "available: week 6\nsettings: { showdescription: 1 }", "on the course page while"),
        ("", "requires: [d.md]\nsettings: { showdescription: 1 }", "on the course page before"),
        ("", "groups: A, B", "a list of groups"),
        ("", "overrides: { B: { deu: week 2 } }", "did you mean `due`?"),
        ("grades = { H = { weight = 40 }, E = { weight = 50 } }", "", "add up to 90"),
        (drops, "counts_towards: h", "has no category `h`"),
        (drops, "counts_towards: H\ngrade: 5", "drops no grade in `H`"),
        (drops, "", "counts for nothing"),
        ("solutions = 'later'", "", "no time for `solutions`"),
    ];
    for (settings, keys, problem) in cases {
        let other = "---\nmod: assign\ncompletion: view\ncounts_towards: H\nrequires: [b.md]\n---\nOther";
        course(settings, &[("a/b.md", &task(keys)), ("a/c.md", other), ("a/d.md", "Text")])
            .fails("check --strict")
            .says(problem);
    }
    course("", &[("a.md", "---\nsolutions: true\navailable: true\n---\n::: solution\nShown\n:::")])
        .ok("check");
}

#[test]
fn no_slip_in_a_solution_shows_it_early() {
    let solutions = [
        "::: solution\nSECRET\n:::",
        "::: {.solution}\nSECRET[^n]\n:::\n\n[^n]: SECRET",
        "> [!solution]- Idea\n> SECRET",
        "!!! solution\n    SECRET",
        "::: exercise\nTask\n\n::: answer\nSECRET\n:::\n:::",
        "It is [SECRET]{.solution}.",
    ];
    let slips = [
        "::: soluton\nSECRET\n:::",
        "SECRET\n:::",
        "::: solution\nSECRET",
        ":: solution\nSECRET",
        "[!solution]\nSECRET",
        "## Solution\n\nSECRET",
    ];
    let more = [
        "**Solution:** SECRET",
        "!!! solution\nSECRET",
        "> [!success]- Solution\n> SECRET",
        "??? success \"Solution\"\n    SECRET",
        ":::{admonition} Solution\nSECRET\n:::",
        "## Solution to task 1\nSECRET",
        "### Model answer\n\nSECRET",
        "*Solution.* SECRET",
        "\\begin{solution}\nSECRET\n\\end{solution}",
        "It is [SECRET] {.solution}",
        "It is [SECRET]{.solutoin}",
        "::: model-answer\nSECRET\n:::",
        "> [!tip] Solution\n> SECRET",
        "<details><summary>Solution</summary>SECRET</details>",
    ];
    for (text, is_held) in solutions
        .map(|own| (own, false))
        .into_iter()
        .chain(slips.into_iter().chain(more).map(|own| (own, true)))
    {
        let course =
            course("solutions = 'week 2'", &[("a/b.md", &format!("# B\n\n## One\n\nTask\n\n{text}\n"))]);
        assert_eq!(course.run("check").code, Some(is_held.into()), "{text}");
        if !is_held {
            let watch = course.watch("");
            assert!(!watch.get("/p/a/b.md?on=2027-09-20").contains("SECRET"), "{text}");
            assert!(!watch.get("/p/a/b.md:solutions?on=2027-09-12T23:59").contains("SECRET"), "{text}");
            assert_eq!(
                watch.get("/p/a/b.md:solutions?on=2027-09-13").matches("SECRET").count(),
                text.matches("SECRET").count(),
                "{text}"
            );
        }
    }
}

#[test]
fn solutions_leave_the_text_with_their_files() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let text = "# B\n\n## One\n\nTask\n\n::: solution\nSee ![](k.svg) and [this](key.pdf). %% NOTE %%\n:::\n\n::: teacher\n::: solution\nNOTE\n:::\n:::";
    let course = world
        .folder()
        .write("a/b.md", format!("---\nsolutions: 2027-10-05\n---\n{text}"))
        .write("a/k.svg", SVG);
    course
        .write("a/key.pdf", "%PDF 1")
        .write("a/b.pdf", "%PDF 2")
        .ok("push")
        .never("warning")
        .prints("3 created");
    let [tasks, solutions] = ["B", "B: Solutions"].map(|name| world.moodle.holds("page", world.id_of(name)));
    assert!(!tasks.text("page").contains("See") && tasks.names("page").is_empty());
    assert_eq!(solutions.names("page"), ["k.svg", "key.pdf"]);
    assert!(
        solutions.text("page").contains("One</h")
            && !["NOTE", "Task"].iter().any(|word| solutions.text("page").contains(word))
    );
    assert_eq!(course.ok("push").stdout, "3 in sync\n");
    course
        .write("a/b.md", format!("---\nsolutions: never\n---\n{text}"))
        .ok("status")
        .prints("gives no solutions now");
}

#[test]
fn the_preview_shows_a_students_day_and_the_term() {
    let course = Course::new();
    let watch = course.copy("examples/term").watch("");
    let seen = listed(&watch, "on=2027-09-20T09:00&group=Lab+B");
    let access = ["Lab A", "Lab B", "Homework 1: Solutions", "Spread", "Plots", "Midterm"]
        .map(|name| seen.get(name).copied());
    assert_eq!(access, [None, Some(true), Some(false), Some(true), Some(false), None]);
    watch.shows("/?on=2027-09-20T09:00", "Available from <strong>27 September 2027, 8:00 AM");
    watch.shows("/p/02-centre/homework.md?on=2027-09-14&group=Lab+B", "Monday, 20 September 2027");
    watch.shows("/p/10-samples/homework.md", "Described, with its bias<em>5 points");
    assert!(watch.shows("/term", "<h2>Break</h2>").contains("href=\"/p/02-centre/homework.md\""));
}

#[test]
fn solutions_wait_for_a_group_that_may_hand_in_later_and_need_an_open_section() {
    let keys =
        "due: week 1\ncloses: week 1\nsolutions: after due\noverrides: { B: { closes: week 2 mon 10:00 } }";
    let task = format!("---\nmod: assign\n{keys}\n---\nSum it.\n\n::: solution\nIt is 4.\n:::");
    let course = course("", &[("a/b.md", &task)]);
    course.ok("schedule").prints("Mon 2027-09-13 10:00  solutions");
    course.write("a/index.md", "---\navailable: .. week 1\n---");
    course.ok("check").says("its section closes before its solutions open");
}

#[test]
fn solutions_go_only_with_their_tasks() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let sheet = |name: &str, due: u16, task: &str, solution: &str| {
        format!(
            "---\nmod: assign\nsolutions: {due}-01-01\n---\n# {name}\n\n{task}\n\n::: solution\n{solution}\n:::"
        )
    };
    let (sums, roots) =
        ("Add up the numbers from one to ten.", "Find both roots of this quadratic equation.");
    let course = world.folder().write("a/one.md", sheet("Sheet 1", 2020, sums, "It is 55."));
    course.write("a/two.md", sheet("Sheet 2", 2049, roots, "They are SECRET.")).ok("push");
    let page = world.id_of("Sheet 1: Solutions");
    let text = || world.moodle.holds("page", page).text("page").to_owned();

    course.write("a/one.md", sheet("Sheet 1", 2020, "Draw three angles.", "SECRET"));
    course.write("a/zero.md", sheet("Sheet 0", 2049, "Count sheep at night.", "Many."));
    course.fails("push").says("does not have its tasks");
    assert!(text().contains("55"));

    std::fs::remove_file(course.path("a/one.md")).unwrap();
    course.write("a/first.md", sheet("Sheet 1", 2020, sums, "Pair them up, as Gauss did.")).ok("push");
    assert!(text().contains("Gauss"));

    course.write("a/three.md", sheet("Limits", 2020, "Take the limit of a series.", "SECRET"));
    course.ok("push").says("new solutions start hidden");
    let outline = world.moodle.outline();
    assert!(!outline.iter().find(|row| row.name == "Limits: Solutions").unwrap().visible);
}

#[test]
fn a_file_that_gets_out_before_what_it_goes_with_is_named() {
    let (closed, pdf) = ("---\navailable: 2049-01-01\n---\nExam", "%PDF");
    let cases: [&[(&str, &str)]; 4] = [
        &[("a/n.md", "[Paper](../b/paper.pdf)"), ("b/index.md", closed), ("b/paper.pdf", pdf)],
        &[("a/exam.md", closed), ("a/exam.pdf", pdf)],
        &[
            ("a/exam.md", &format!("{closed} [Paper](paper.pdf)")),
            ("a/n.md", "[It](paper.pdf)"),
            ("a/paper.pdf", pdf),
        ],
        &[("a/exam.md", &format!("{closed}\n\n![[part]]")), ("a/part.md", "Task")],
    ];
    cases.into_iter().for_each(|files| _ = course("", files).ok("check").says("is closed to them"));
    course(
        "weekly = true",
        &[("a/n.md", "Text"), ("b/n.md", "[It](../a/x.pdf)"), ("a/x.pdf", pdf), ("b/y.pdf", "%PDF 2")],
    )
    .ok("check --strict");
}

#[test]
fn a_key_that_restricts_nothing_holds_what_it_was_meant_for() {
    for (index, keys) in [
        ("solutions: never", "name: B"),
        ("name: A", "group: Lab A"),
        ("name: A", "solutions: nevr"),
        ("name: A", "name: B\n---\nsolutions: after due # soon\n\n"),
    ] {
        let world = World::<Fake>::new(Route::Forms, 0);
        let course = world.folder().write("a/index.md", "Hello").write("a/b.md", "Task");
        course.ok("push");
        course.write("a/index.md", format!("---\n{index}\n---\nHello"));
        course.write("a/b.md", format!("---\n{keys}\n---\nTask\n\n::: solution\nSECRET\n:::")).fails("push");
        assert!(!world.moodle.holds("page", world.id_of("B")).text("page").contains("SECRET"));
    }
}
