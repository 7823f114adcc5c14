//! Typst documents as PDFs, and what their HTML drops.

use crate::fake::Fake;
use crate::support::{Course, Moodle, Route, World};

on_routes! {
    a_worksheet_is_a_pdf_that_is_sent_again_only_when_it_changes: forms,
}

fn a_worksheet_is_a_pdf_that_is_sent_again_only_when_it_changes(world: &World<impl Moodle>) {
    let course = world.folder().write("a/lib.typ", "#let task = [Add]").write("a/unused.typ", "#let x = 1");
    course.write("a/sheet.typ", "#import \"lib.typ\": task\n#set document(title: \"Sums\")\n#task #pagebreak() #context here().position().x");
    course.write("a/both.typ", "#metadata((mod: \"page\", pdf: true))<frontmatter>\nText");
    course.write("a/hand-in.md", "---\nmod: assign\npdf: _task.typ\n---\nDo it").write("a/_task.typ", "Task");
    course.ok("push").prints("4 created");
    let held = |kind, name| world.moodle.holds(kind, world.id_of(name));
    let (before, page) = (held("resource", "Sums"), held("page", "Both"));
    assert_eq!(
        [before.names("files"), page.names("page"), held("assign", "Hand in").names("files")],
        [["sheet.pdf"], ["both.pdf"], ["_task.pdf"]]
    );
    assert!(
        before.text("intro").is_empty()
            && page.text("page").contains("Text")
            && page.text("page").contains("/both.pdf\"")
    );
    course.append("a/sheet.typ", "// A comment").ok("push").never("pushed");

    let watch = course.watch("");
    let first = watch.shows("/p/a/sheet.typ", "Page 2 of the PDF");
    let picture = first.split('"').find(|address| address.ends_with("/1.svg")).unwrap();
    assert!(watch.get(picture).starts_with("<svg"));
    course.write("a/lib.typ", "#let task = [Subtract]");
    watch.drops("/p/a/sheet.typ", picture);
    course.ok("push").prints("1 pushed");
    assert_ne!(held("resource", "Sums").files, before.files);
    course.append("a/sheet.typ", "\n#nothing").fails("push").says("a/sheet.typ:4:");
    assert_eq!(held("resource", "Sums").names("files"), ["sheet.pdf"]);
}

#[test]
fn what_html_drops_gets_a_warning_at_its_line() {
    let text = "#metadata((mod: \"page\", cmid: 1))<frontmatter>\n#text(white)[42]\n#set enum(numbering: \"a)\")\n#block(fill: red)[a]\n#text(fill: blue)[b]";
    let course = Course::with(&[("a.typ", text), ("b.typ", "#metadata((mod: \"page\", cmid: 2))\nText")]);
    course.write("c.typ", "#metadata((mod: \"page\", cmid: 3))<frontmatter>\n#html.frame(text(red)[a])");
    let run = course
        .ok("check")
        .says("can read the white text")
        .says("not the label `<frontmatter>`")
        .prints("2 modules, 0 errors, 5 warnings");
    (2..=5).fold(run, |run, line| run.says(&format!("a.typ:{line}:")));
}

#[test]
fn a_hidden_heading_is_in_no_bookmark() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let pdf = |name: &str, answer: &str| {
        let text = format!("#set document(title: \"{name}\")\n#outline()\n= Task\n#hide[== {answer}]");
        world.folder().write("a/sheet.typ", text).ok("push");
        world.moodle.holds("resource", world.id_of(name)).files
    };
    assert_eq!(pdf("Sheet", "It is 42"), pdf("Sheet", "It is 57"));
    world.course.write("a/sheet.typ", "= Task #hide[42]").fails("check").says("bookmarks would show");
}
