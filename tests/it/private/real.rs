//! The same as a student has it on a real Moodle, and a quiz's password.

use std::collections::{BTreeSet, VecDeque};

use regex::Regex;
use serde_json::Value;

use super::{push_ways, ways};
use crate::support::{Moodle, Real, Route, World, client, sha1};

/// Every page and file of the course that the student can get to, and each activity by its address.
fn read_as_student(world: &World<Real>) -> String {
    let (client, ids) = (client(), &world.ids);
    let login = format!("{}/login/index.php", ids.url);
    let form = client.get(&login).send().unwrap().text().unwrap();
    let token = &Regex::new(r#"name="logintoken" value="(\w+)""#).unwrap().captures(&form).unwrap()[1];
    client
        .post(&login)
        .form(&[("username", &*ids.student), ("password", &ids.password), ("logintoken", token)])
        .send()
        .unwrap();
    let rows = world.moodle.outline().into_iter().filter(|row| !["section", "chapter"].contains(&&*row.kind));
    let mut queue: VecDeque<_> =
        rows.map(|row| format!("{}/mod/{}/view.php?id={}", ids.url, row.kind, row.id)).collect();
    queue.push_back(format!("{}/course/view.php?id={}", ids.url, ids.course));
    let link = Regex::new(&format!(
        r#"{}/(pluginfile\.php/\d+/(mod_|course)|mod/book/view\.php)[^"'<> ]*"#,
        regex::escape(&ids.url)
    ))
    .unwrap();
    let (mut asked, mut seen) = (BTreeSet::new(), String::new());
    while let Some(url) = queue.pop_front() {
        if asked.insert(url.clone()) {
            let reply = client.get(&url).send().unwrap();
            let page = format!("{:?} {}", reply.headers().get("location").cloned(), reply.text().unwrap());
            queue.extend(link.find_iter(&page).map(|found| found.as_str().replace("&amp;", "&")));
            seen += &page;
        }
    }
    seen
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_student_finds_no_private_word() {
    let secret = Regex::new(r"SECRET\w*").unwrap();
    for ways in ways::OF_PAGES.chunks(super::WAYS_IN_A_COURSE).chain([&ways::OF_OTHER_KINDS[..]]) {
        let world = World::<Real>::new(Route::Forms, 0);
        world.course.write("z/sheet.pdf", "DOWNLOADED");
        push_ways(&world, ways);
        let seen = read_as_student(&world);
        assert_eq!(secret.find(&seen).map(|found| found.as_str()), None);
        // The last of the other kinds holds its whole section.
        assert!(
            (0..ways.len() - 1).all(|number| seen.contains(&format!("PUBLIC{number}x")))
                && seen.contains("DOWNLOADED")
        );
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_password_reaches_the_quiz_and_no_record() {
    let mut world = World::<Real>::new(Route::Forms, 0);
    let quiz = |password: &str| format!("---\nmod: quiz\npassword: {password}\n---\n# Exam\n## Q\n= a");
    world.folder().write("a/q.md", quiz("{ env: EXAM }")).fails("push").says("`EXAM` is not set");
    world.course.env.insert("EXAM", "sésame & co".into());
    world.course.ok("push").never("sésame");
    let (course, id) = (&world.course, world.id_of("Exam"));
    let stored =
        || Real::php::<Value>("course.php", &["record", "quiz", &id.to_string()], "")["password"].clone();
    assert_eq!(stored(), "sésame & co");
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
    let record = world.moodle.holds("page", world.id_of("mdl record (please keep it, hidden)")).text("page");
    let copy = course.files(".mdl").into_iter().find(|(name, _)| name.contains("course-")).unwrap().1;
    for record in [record, String::from_utf8(copy).unwrap()] {
        assert!(
            record.contains("a/q.md")
                && !record.contains("password")
                && !record.contains(&sha1("sésame & co\0"))
        );
    }

    let colleague = World::<Real>::checkout(&world.ids, Route::Forms);
    colleague.write("mdl.toml", course.read("mdl.toml")).write("a/q.md", quiz("other"));
    colleague.fails("push").prints("held").never("sésame").never("other\n");
    colleague.ok("push --force");
    assert_eq!(stored(), "other");
    course.fails("push").prints("held");
    course.write("a/q.md", quiz("typed")).ok("pull --only a/q.md");
    assert!(course.read("a/q.md").contains("password: other\n"));
    course.write("a/q.md", quiz("none")).ok("push");
    assert_eq!(stored(), "");
}

#[test]
#[ignore = "needs a real Moodle"]
fn what_a_colleague_has_restricted_is_not_embedded_or_moved_out_unsaid() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world.folder().write("a/b.md", "SECRET").write("c/d.md", "Other").write("a/e.md", "More");
    course.ok("push");
    let value = r#"{"op":"&","c":[{"type":"date","d":">=","t":4000000000}],"showc":[false]}"#;
    world.moodle.edit(
        "section",
        world.id_of("A"),
        crate::support::Change::Setting { setting: "availability", value },
    );
    course.append("c/d.md", "\n\n![[../a/b]]").fails("push").says("hidden or restricted in Moodle");
    std::fs::rename(course.path("a/e.md"), course.path("c/e.md")).unwrap();
    course.run("push --dry-run").prints("for the first time:\n  c/e.md");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_new_chapter_of_a_shown_book_starts_hidden() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course =
        world.folder().write("a/b/index.md", "---\nmod: book\n---").write("a/b/1.md", "# One\n\nCables");
    course.write("mdl.toml", course.read("mdl.toml").replace("visible = true\n", ""));
    course.ok("push --dry-run").prints("1.md: would be created (chapter)");
    course.ok("push --show");
    course
        .write("a/b/2.md", "# Two\n\nRadio")
        .ok("push --dry-run")
        .prints("(chapter, hidden)")
        .never("first time");
    course.ok("push");
    course.ok("push --show --dry-run").prints("first time");
    course.ok("push --show").prints("2.md");
    course.ok("push --show --dry-run").never("first time");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_subchapter_comes_out_only_with_its_draft_chapter() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world.folder().write("a/b/index.md", "---\nmod: book\n---").write("a/b/1.md", "Cables");
    course.write("a/b/2.md", "---\ndraft: true\n---\nKey").write("a/b/3.md", "---\nindent: 1\n---\nMore key");
    course.ok("push");
    std::fs::rename(course.path("a/b/2.md"), course.path("a/b/_2.md")).unwrap();
    course.fails("push").says("mdl adopt a/b/3.md new");
    course.write("a/b/2a.md", "---\ndraft: false\n---\nWires").fails("push").says("mdl adopt a/b/3.md new");
    course.write("a/b/2b.md", "Plugs").fails("push").says("mdl adopt a/b/3.md new");
    ["a/b/2a.md", "a/b/2b.md"].iter().for_each(|own| std::fs::remove_file(course.path(own)).unwrap());
    course.write("a/b/2.md", "Sums").ok("push").prints("2 created");
}
