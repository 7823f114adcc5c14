//! `mdl print`.

use super::quiz;
use crate::fake::Fake;
use crate::support::{Course, Moodle, Route, SVG, World};

fn pdf(course: &Course, name: &str) -> Vec<u8> {
    std::fs::read(course.path(name)).unwrap()
}

/// A paper holds no answer if another key gives the same bytes.
#[test]
fn a_paper_does_not_depend_on_the_answers() {
    let print = |[first, second, word, number, truth]: [&str; 5]| {
        let course = quiz(&format!(
            "::: teacher\n{word}\n:::\n\n::: solution\n{word}\n:::\n\n## A\nWhich $x^2$?\n\n- [{first}] one\n  > {word}\n- [{second}] two\n\n> {word}\n\n## B\nWhich?\n\n= {word}\n\n\
             ## C\nIt is {{{{{word}}}}} and {{{{{number}}}}}.\n\n## D\nIs it?\n\n= {truth}\n\n## E {{type=essay}}\nWhy?\n\n> {word}"
        ));
        course.ok("print a/q.md --versions 2");
        ["q-A.pdf", "q-B.pdf", "q-A-key.pdf"].map(|name| pdf(&course, name))
    };
    let (ours, other) =
        (print(["x", " ", "red", "4", "true"]), print([" ", "x", "turquoise", "1234", "false"]));
    assert!(ours[..2] == other[..2]);
    assert!(ours[0] != ours[1] && ours[2] != other[2]);
}

#[test]
fn a_handout_has_neither_solutions_nor_blocks_for_teachers() {
    let print = |word: &str| {
        let text = format!(
            "# N\n\n*Task* #1 \"a\\b\" ![a](a.svg) $\\frac{{a}}{{b}}$\n\n::: solution\n{word}\n:::\n\n::: teacher\n{word}\n:::"
        );
        let course = Course::with(&[
            ("mdl.toml", "layout = 'folders'\nname = 'C'"),
            ("a/n.md", &text),
            ("a/a.svg", SVG),
        ]);
        course
            .write("a/draft.md", format!("---\ndraft: true\n---\n{word}"))
            .write("a/exam.md", format!("---\nvisible: false\n---\n{word}"));
        course.write("a/later.md", format!("---\navailable: 2049-01-01\n---\n{word}"));
        course.ok("print a/n.md").never("warning");
        course.ok("print a").says("later.md` is left out");
        ["n.pdf", "a.pdf", "n-key.pdf"].map(|name| pdf(&course, name))
    };
    let (ours, other) = (print("red"), print("turquoise"));
    assert!(ours[..2] == other[..2] && ours[2] != other[2]);
}

#[test]
fn what_is_printed_is_never_published_and_replaces_nothing_else() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = world
        .folder()
        .write("a/n.md", "Text $\\nothing$\n\n![](https://example.org/a.png)")
        .write("b/n.pdf", "%PDF");
    course.fails("print a/n.md --output b").says("is another document");
    course.ok("print a/n.md --output a").says("`\\nothing` is printed as it is typed").says("a/n.md:3:");
    std::fs::copy(course.path("a/n.pdf"), course.path("b/sheet.pdf")).unwrap();
    course.ok("print a/n.md --output a");
    course.ok("push").prints("4 created");
    course.ok("check --left-out").prints("b/sheet.pdf: left out, since it was made by `mdl print`");
}

#[test]
fn a_text_can_attach_its_own_pdf_and_a_template_changes_the_look() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = world
        .folder()
        .write("a/n.md", "---\nmod: page\npdf: true\n---\nText")
        .write("a/old.md", "---\npdf: true\n---\nOld");
    course.ok("push");
    let files = |name| world.moodle.holds("page", world.id_of(name)).names("page").join(" ");
    assert_eq!([files("N"), files("Old")], ["n.pdf", ""]);
    course.ok("push").never("pushed");
    course
        .write("_print.typ", "#let paper(title: none, ..rest, body) = [School #body]")
        .ok("push")
        .prints("1 pushed");
    let watch = course.watch("");
    let page = watch.get("/p/a/old.md");
    assert!(watch.get(page.split('"').find(|own| own.starts_with("/print/")).unwrap()).starts_with("%PDF"));
    course.write("_print.typ", "\n#nothing").fails("print a/old.md").says("_print.typ:2:");
}

#[test]
fn a_slip_in_a_solution_prints_nothing() {
    let slip = "::: soluton\nIt is 4.\n:::";
    let course = quiz(&format!("## A\nWhich?\n\n{slip}\n\n= 4"));
    course.write("a/n.md", format!("# N\n\nTask\n\n{slip}"));
    for name in ["q", "n"] {
        course.fails(&format!("print a/{name}.md")).says("not read as a solution");
        assert!(!course.path(&format!("{name}.pdf")).exists());
    }
}
