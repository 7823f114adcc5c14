//! What a site or a course does not allow is said before the push, and leaves nothing half made.

use super::{drawn, empty, outline, set, write_lab};
use crate::support::{Real, Route, World};

#[test]
#[ignore = "needs a real Moodle"]
fn a_dry_run_fails_for_a_setting_that_the_push_would_fail_for() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    course.write("talk.md", "---\nmod: forum\nsettings: { type: news }\n---\n# Talk");
    course.fails("push --dry-run").says("takes no `news` for `type`").prints("5 to create");
    course.fails("push").says("takes no `news` for `type`").prints("5 created");
    std::fs::remove_file(course.path("talk.md")).unwrap();
    write_lab(course, "settings: { gradecat: 0 }");
    course.fails("push --dry-run").says("takes no `0` for `gradecat`").never("would be pushed");

    set("course", target, "enablecompletion", "0");
    write_lab(course, "requires: [1-subnets.md]");
    for command in ["push --dry-run", "push"] {
        course.fails(command).says("completion tracking is off").says("remove `requires`");
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_file_over_the_limit_is_named_with_the_limit_and_nothing_of_its_activity_is_made() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    set("course", target, "maxbytes", "10240");
    let large = crate::support::SVG.replace("<rect", &format!("{}<rect", " ".repeat(20_000)));
    course.write("large.svg", large);
    for kind in ["lesson", "quiz"] {
        let pages =
            "## One\n\nRight?\n\n- [x] Yes\n- [ ] No\n\n## Two\n\n![](large.svg)\n\n- [x] Yes\n- [ ] No";
        course.write(&format!("{kind}.md"), format!("---\nmod: {kind}\n---\n# Large {kind}\n\n{pages}"));
    }
    course.fails("push --dry-run").says("over the site's upload limit of 10").prints("2 failed");
    course.fails("push").says("over the site's upload limit of 10").prints("2 failed");
    assert!(outline(target).iter().all(|row| !row.name.starts_with("Large")));

    course.append("1-one/1-subnets.md", "![](../large.svg)");
    for command in ["push --dry-run 1-one", "push 1-one"] {
        course.fails(command).says("over the site's upload limit of 10").prints("1 failed");
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_format_without_sections_gets_none() {
    for format in ["social", "singleactivity"] {
        let world = World::<Real>::new(Route::Forms, 0);
        let (target, course) = (empty(&world, format), &world.course);
        for command in ["push --dry-run", "push", "push"] {
            course.fails(command).says(&format!("the course's format, `{format}`, has no sections"));
        }
        // Moodle 4.5 itself puts all but the single activity into a second one.
        assert!(outline(target).iter().filter(|row| row.depth == 0).count() <= 2);
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_section_that_is_hidden_from_the_teacher_is_not_taken_for_deleted() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    course.write("2-two/index.md", "---\nvisible: false\n---\n").ok("push");
    let before = outline(target);
    Real::php::<bool>(
        "course.php",
        &["prohibit", &target.to_string(), "moodle/course:viewhiddensections"],
        "",
    );
    for command in ["push", "push --force"] {
        course.fails(command).says("sections that you cannot see").never("it was deleted in Moodle");
    }
    assert_eq!(drawn(&outline(target)), drawn(&before));
}
