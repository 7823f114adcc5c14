//! Moodle hides and shows some items together with others. What the files hide stays hidden all the same.

use super::{drawn, empty, id, outline, rename};
use crate::support::{Change, Course, Moodle, Real, Route, World};

fn page(name: &str, keys: &str) -> String {
    format!("---\nid: {name}-item\n{keys}\n---\n# {name}\n\nAll about {name}.")
}

/// What stands below the row `name`, up to the next row as deep.
fn below(target: u64, name: &str) -> Vec<String> {
    let rows = outline(target);
    let at = rows.iter().position(|row| row.name == name).unwrap();
    let count = rows[at + 1..].iter().take_while(|row| row.depth > rows[at].depth).count();
    drawn(&rows[at + 1..][..count]).iter().map(|line| line[rows[at].depth + 1..].to_owned()).collect()
}

#[test]
#[ignore = "needs a real Moodle"]
fn what_is_hidden_in_a_hidden_section_does_not_come_back_with_it() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    for name in ["Gone", "Moved", "Open", "Secret"] {
        course.write(&format!("3-three/{name}.md"), page(name, ""));
    }
    course
        .write("3-three/Sub/index.md", page("Sub", "mod: subsection"))
        .write("3-three/Sub/a.md", page("Inner", ""));
    course.ok("push");
    course.write("3-three/index.md", page("Three", "visible: false")).ok("push");

    std::fs::remove_file(course.path("3-three/Gone.md")).unwrap();
    course.write("3-three/Secret.md", page("Secret", "visible: false"));
    course.write("3-three/Sub/index.md", page("Sub", "mod: subsection\nvisible: false"));
    course.run("status").prints("changed here");
    rename(course, "3-three/Moved.md", "2-two/Moved.md");
    course.write("2-two/Moved.md", page("Moved", "visible: false")).ok("push --prune").prints("1 pruned");
    assert_eq!(below(target, "Two"), ["Routes", "Moved (hidden)"]);
    assert!(below(target, "Three").iter().all(|line| line.ends_with("(hidden)")));
    course.ok("push").never("pushed");

    world.moodle.edit("section", id(&outline(target), "Three"), Change::Visibility { visible: true });
    assert_eq!(
        below(target, "Three"),
        ["Gone (hidden)", "Open", "Secret (hidden)", "Sub (hidden)", " Inner (hidden)"]
    );
    course.write("3-three/index.md", page("Three", "visible: true"));
    course.write("3-three/Sub/index.md", page("Sub", "mod: subsection\nvisible: true")).ok("push");
    assert_eq!(below(target, "Sub"), ["Inner"]);
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_edit_does_not_undo_the_hiding_or_showing_of_its_section() {
    let World { course, ids, moodle, .. } = &World::<Real>::new(Route::Forms, 0);
    let section = |visible| format!("mod: $section\nsection: {}\nvisible: {visible}", ids.sections[1]);
    course.write("a.yaml", section(true)).module("b.md", "page", ids.page, "Text").ok("push");
    for visible in [false, true] {
        course.write("a.yaml", section(visible)).append("b.md", " More.").ok("push").prints("2 pushed");
        assert_eq!(moodle.holds("page", ids.page).visible, visible);
    }
    let (plain, hidden) =
        (course.read("b.md"), course.read("b.md").replacen("\n---", "\nvisible: false\n---", 1));
    course.write("a.yaml", section(false)).write("b.md", &hidden).ok("push").prints("2 pushed");
    course.write("a.yaml", section(true)).ok("push");
    assert!(!moodle.holds("page", ids.page).visible);

    course.write("b.md", hidden.replace("false", "true")).ok("push");
    course.write("a.yaml", section(false)).write("b.md", plain).ok("push");
    course.write("a.yaml", section(true)).write("b.md", hidden).ok("push").prints("2 pushed");
    assert!(!moodle.holds("page", ids.page).visible);
}

/// A chapter whose name is in lower case is a subchapter.
fn write_book(course: &Course, chapters: &[(&str, &str)]) {
    std::fs::remove_dir_all(course.path("2-two/book")).ok();
    course.write("2-two/book/index.md", page("Book", "mod: book"));
    for (rank, (name, keys)) in chapters.iter().enumerate() {
        let indent = u8::from(name.starts_with(char::is_lowercase));
        course
            .write(&format!("2-two/book/{rank}-{name}.md"), page(name, &format!("indent: {indent}\n{keys}")));
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn showing_a_chapter_shows_no_subchapter_that_is_to_stay_hidden() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    let (open, secret) = (("open", ""), ("secret", "visible: false"));
    let lost = ("lost", "visible: false");
    write_book(course, &[("Main", ""), open, secret, lost, ("gone", "")]);
    course.ok("push");
    write_book(course, &[("Main", "visible: false"), open, secret, lost]);
    course.ok("push --prune");
    assert!(below(target, "Book").iter().all(|line| line.ends_with("(hidden)")));
    write_book(course, &[("Main", "visible: true"), open, secret]);
    course.ok("push");
    assert_eq!(
        below(target, "Book"),
        ["Main", " open", " secret (hidden)", " lost (hidden)", " gone (hidden)"]
    );
    course.ok("status").never("changed");
}

#[test]
#[ignore = "needs a real Moodle"]
fn adding_and_moving_chapters_leaves_the_others_as_they_are() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    let [a, a1, a2, b, b1, n] = ["A", "a1", "a2", "B", "b1", "N"].map(|name| (name, ""));
    let [h, s] = ["H", "s"].map(|name| (name, "visible: false"));
    let orders: [&[_]; 5] = [
        &[a, a1, b, b1, h],
        &[a, s, a1, a2, b, b1, h],
        &[b, b1, a, s, a1, a2, h],
        &[h, a, a2, s, a1, b, b1],
        &[b, b1, h, a, a2, n, s, a1],
    ];
    for order in orders {
        write_book(course, order);
        course.ok("push");
        let line = |(name, keys): &(&str, &str)| {
            let indent = if name.starts_with(char::is_lowercase) { " " } else { "" };
            format!("{indent}{name}{}", if keys.is_empty() { "" } else { " (hidden)" })
        };
        assert_eq!(below(target, "Book"), order.iter().map(line).collect::<Vec<_>>());
        course.ok("status").never("changed");
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn showing_a_chapter_shows_no_subchapter_that_somebody_has_hidden() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    let push = |keys| {
        write_book(course, &[("Main", keys), ("open", ""), ("secret", "")]);
        course.run("push");
    };
    push("");
    super::set("book_chapters", id(&outline(target), "secret"), "hidden", "1");
    ["visible: false", "visible: true"].into_iter().for_each(push);
    assert_eq!(below(target, "Book"), ["Main", " open", " secret (hidden)"]);
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_hidden_folder_that_loses_its_index_stays_hidden() {
    for kind in ["book", "subsection"] {
        let world = World::<Real>::new(Route::Forms, 0);
        let (target, course) = (empty(&world, "topics"), &world.course);
        course.write("2-two/x/a.md", "# Secret\n\nThe key.");
        course.write("2-two/x/index.md", page("Box", &format!("mod: {kind}"))).ok("push");
        course.write("2-two/x/index.md", page("Box", &format!("mod: {kind}\nvisible: false"))).ok("push");
        std::fs::remove_file(course.path("2-two/x/index.md")).unwrap();
        for _ in 0..2 {
            course.ok("push");
            assert!(below(target, "Two").contains(&"Secret (hidden)".into()), "{:?}", below(target, "Two"));
        }
        course.ok("push --show 2-two/x/a.md");
        assert!(below(target, "Two").contains(&"Secret".into()));
    }
}
