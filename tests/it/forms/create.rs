//! Creating activities from manifests, exactly once.

use std::sync::mpsc;
use std::time::Duration;

use super::{cmid, fake};
use crate::fake::{Fake, Fault};
use crate::support::{Moodle, SVG, World, sha1};

on_routes! {
    each_kind_is_created_and_given_its_id: forms,
    children_are_created_in_their_section: forms,
    links_in_a_circle_work_after_one_push: forms,
}

fn new_page<M: Moodle>(world: &World<M>, file: &str, name: &str) {
    world
        .course
        .write(file, format!("---\nmod: page\nname: {name}\nsection: {}\n---\nText", world.ids.sections[2]));
}

fn named(world: &World<Fake>, name: &str) -> Vec<u64> {
    world.moodle.site().modules().filter(|module| module.name == name).map(|module| module.id).collect()
}

fn each_kind_is_created_and_given_its_id<M: Moodle>(world: &World<M>) {
    let World { course, moodle, ids, .. } = world;
    let kinds = [
        ("assign", "attachments: [d/a.csv]\n"),
        ("folder", "files: [d/a.csv]\n"),
        ("label", ""),
        ("page", "visible: true # for all\n"),
        ("resource", "file: d/a.csv\n"),
    ];
    let manifest = |kind, more| {
        format!(
            "---\nmod: {kind}\nname: Q&A on x<y and <b>z</b>\nsection: {}\n{more}---\n![](fig.svg)",
            ids.sections[2]
        )
    };
    course.write("fig.svg", SVG).write("d/a.csv", "1,2");
    kinds.iter().for_each(|&(kind, more)| _ = course.write(&format!("{kind}.md"), manifest(kind, more)));
    course.ok("push --dry-run").prints("5 to create");
    course.ok("push").prints("5 created");
    for (kind, more) in kinds {
        let written = course.read(&format!("{kind}.md"));
        assert_eq!(written.replace(&format!("cmid: {}\n", cmid(&written)), ""), manifest(kind, more));
        let (held, field) =
            (moodle.holds(kind, cmid(&written)), if kind == "page" { "page" } else { "intro" });
        assert_eq!(html_escape::decode_html_entities(&held.name), "Q&A on x<y and <b>z</b>");
        assert_eq!((held.visible, &held.files[field]["fig.svg"]), (kind == "page", &sha1(SVG)));
        assert_eq!(held.files.get("files").map(|files| files.len()), more.contains("csv").then_some(1));
    }
    assert_eq!(course.ok("push").stdout, "5 in sync\n");

    let (name, page) = ("Q&A on x<y and <b>z</b>", cmid(&course.read("page.md")));
    course.ok(&format!("contents {}", ids.course)).prints(name);
    course.ok(&format!("module {page}")).prints(name);
    let fresh = World::<M>::checkout(ids, world.route);
    fresh.ok(&format!("pull {}", ids.course));
    let manifests =
        fresh.files("02-new-section").into_iter().filter(|(path, _)| path.ends_with("module.yaml"));
    assert_eq!(manifests.filter(|(_, yaml)| String::from_utf8_lossy(yaml).contains(name)).count(), 4);
    assert!(fresh.read("mdl.toml").contains("Networks & Systems"));
}

fn children_are_created_in_their_section(world: &World<impl Moodle>) {
    let World { course, ids, .. } = world;
    let child = "  - mod: label\n    name: Note\n    intro: note.txt\n";
    course.write("note.txt", "Note");
    course.write("s.yaml", format!("mod: $section\nsection: {}\nchildren:\n{child}{child}", ids.sections[2]));
    course.ok("push").prints("2 created");
    let written: Vec<_> = course.read("s.yaml").split("- mod").skip(1).map(cmid).collect();
    let contents = course.ok(&format!("contents {} --json", ids.course)).json();
    let listed =
        contents[2]["modules"].as_array().unwrap().iter().map(|module| module["id"].as_u64().unwrap());
    assert_eq!(listed.collect::<Vec<_>>(), written);
}

/// Three visible pages, each with a link to the next, and a label with a link to its own heading.
fn write_circle(world: &World<impl Moodle>) {
    let head = |kind, name| {
        format!("---\nmod: {kind}\nname: {name}\nsection: {}\nvisible: true\n---\n", world.ids.sections[2])
    };
    for (name, next) in [("a", "b"), ("b", "c"), ("c", "a")] {
        world.course.write(&format!("{name}.md"), head("page", name) + &format!("[next]({next}.md#top)"));
    }
    world
        .course
        .write("d.md", head("label", "d") + "## Top\n\n[up](#top)")
        .write("mdl.toml", "markdown = 'html'");
}

fn links_in_a_circle_work_after_one_push(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    write_circle(world);
    course.ok("push").prints("4 created").never("not in Moodle yet");
    for (name, next) in [("a.md", "b.md"), ("b.md", "c.md"), ("c.md", "a.md")] {
        let page = moodle.holds("page", cmid(&course.read(name)));
        let link = format!("\"{}/mod/page/view.php?id={}#top\"", ids.url, cmid(&course.read(next)));
        assert!(page.visible && page.text("page").contains(&link), "{page:?}");
    }
    assert_eq!(course.ok("push").stdout, "4 in sync\n");
}

#[test]
fn students_never_see_a_new_module_with_a_dead_link() {
    // Every write from the nth on fails, and `None` stands for a refusal of `b`.
    for failing in (0..8).map(Some).chain([None]) {
        let (world, mut writes) = (fake(), 0);
        write_circle(&world);
        let half_made = |site: &crate::fake::site::Site| {
            site.modules()
                .any(|page| page.visible && page.texts.values().any(|(text, _)| text.contains("#/p/")))
        };
        let (seen, sightings) = mpsc::channel();
        world.moodle.hook(move |asked, site| {
            seen.send(half_made(site)).unwrap();
            writes += usize::from(asked.is_write);
            let refused = (failing.is_none() && writes == 2).then_some(Fault::Answer(403, ""));
            refused.or(failing.filter(|&n| writes > n).map(|_| Fault::Dropped)).filter(|_| asked.is_write)
        });
        world.course.run("push");
        assert!(!sightings.try_iter().any(|seen| seen) && !half_made(&world.moodle.site()), "{failing:?}");
        world.moodle.heal();
        world.course.ok("push");
        let site = world.moodle.site();
        let new: Vec<_> =
            site.modules().filter(|module| module.number == 2).map(|module| module.visible).collect();
        assert!(new == [true; 4] && !half_made(&site), "{failing:?}");
    }
}

#[test]
fn a_lost_reply_makes_no_second_activity() {
    let world = fake();
    new_page(&world, "n.md", "New");
    world.moodle.hook(|asked, _| asked.is_write.then_some(Fault::ReplyLost));
    world.course.ok("push").prints("1 created");
    assert_eq!(named(&world, "New"), [cmid(&world.course.read("n.md"))]);
}

#[test]
fn after_a_kill_the_activity_is_found_and_brought_up_to_date() {
    let world = fake();
    new_page(&world, "n.md", "New");
    let (arrived, arrival) = mpsc::channel();
    // The listing that follows the lost reply never comes, so mdl dies knowing nothing.
    world.moodle.hook(move |asked, site| match site.modules().any(|module| module.name == "New") {
        true => arrived.send(()).ok().map(|()| Fault::Delay(Duration::from_secs(600))),
        false => asked.is_write.then_some(Fault::ReplyLost),
    });
    let mut push = world.course.command("push").spawn().unwrap();
    arrival.recv_timeout(Duration::from_secs(60)).unwrap();
    push.kill().unwrap();
    push.wait().unwrap();
    world.moodle.heal();
    assert!(!world.course.read("n.md").contains("cmid"));

    world.course.append("n.md", " and more").ok("push").prints("1 created");
    let id = cmid(&world.course.read("n.md"));
    assert_eq!(named(&world, "New"), [id]);
    assert_eq!(world.moodle.holds("page", id).text("page"), "Text and more");
}

#[test]
fn a_request_that_never_arrived_does_not_take_a_namesake() {
    let world = fake();
    new_page(&world, "a.md", "Exercises");
    world.moodle.hook(|asked, _| asked.is_write.then_some(Fault::Dropped));
    world.course.fails("push");
    world.moodle.heal();
    let other = format!("---\nmod: page\nname: Exercises\nsection: {}\n---\nOther", world.ids.sections[1]);
    world.course.write("b.md", other).ok("push b.md");
    world.course.ok("push").prints("1 created");
    assert_eq!(named(&world, "Exercises"), ["b.md", "a.md"].map(|file| cmid(&world.course.read(file))));
}

#[test]
fn a_computed_manifest_is_refused_before_anything_is_created() {
    let world = fake();
    let section = world.ids.sections[2];
    let source = format!(
        "#let m = (mod: \"page\", name: \"New\")\n#metadata(m + (section: {section}))<frontmatter>\nText"
    );
    world.course.write("n.typ", source).fails("push").says("add its `cmid`");
    assert!(named(&world, "New").is_empty());
}

#[test]
fn a_save_never_creates() {
    let world = fake();
    new_page(&world, "n.md", "New");
    let _watch = world.page("First").watch("--push");
    world.course.append("n.md", " and more");
    world.page("Second");
    world.page_becomes("Second");
    assert!(named(&world, "New").is_empty());
}

#[test]
fn saving_the_manifest_again_without_its_id_makes_no_second_activity() {
    let world = fake();
    for _ in 0..3 {
        new_page(&world, "new.md", "Once");
        world.course.ok("push");
        assert_eq!(named(&world, "Once"), [cmid(&world.course.read("new.md"))]);
    }
}
