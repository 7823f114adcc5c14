//! The form route's cost follows what has changed, and what it spares never hides a colleague's edit.

use crate::fake::Fake;
use crate::support::{Change, Course, Moodle, Real, Route, Row, SVG, World};

on_routes! {
    each_change_of_a_colleague_is_seen: forms,
    each_change_to_a_section_with_no_text_is_seen: forms,
    each_new_page_gets_its_own_files_alone: forms,
    each_new_page_starts_in_its_section_as_its_file_says: forms,
}

/// Ten pages with two images each in each section.
fn pushed(world: &World<impl Moodle>, sections: usize) -> &Course {
    let course = &world.course;
    course.write(
        "mdl.toml",
        format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {}", world.ids.course),
    );
    course.write("a.svg", SVG).write("b.svg", SVG);
    for page in 0..10 * sections {
        course.write(&format!("{}/index.md", page / 10), format!("# Part {}\n\nAbout it.", page / 10));
        course.write(
            &format!("{}/{page}.md", page / 10),
            format!("# Topic {page}\n\nText {page} ![](../a.svg) ![](../b.svg)"),
        );
    }
    course.ok("push");
    course
}

fn filled_drafts(moodle: &Fake) -> usize {
    moodle.site().drafts.values().filter(|files| !files.is_empty()).count()
}

#[test]
fn uploads_go_before_the_text_edits_that_would_use_up_the_allowance() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = pushed(&world, 2);
    (0..19).for_each(|page| _ = course.append(&format!("{}/{page}.md", page / 10), " More."));
    course.write("c.svg", SVG).append("1/19.md", " ![](../c.svg)");
    // Slow saves let the order of starting decide, since quick ones could overtake the upload.
    let pause = crate::fake::Fault::Delay(std::time::Duration::from_millis(500));
    world.moodle.hook(move |asked, _| asked.is_write.then(|| pause.clone()));
    world.moodle.take_requests();
    course.ok("push").prints("20 pushed");
    let requests = world.moodle.take_requests();
    let upload = requests.iter().position(|request| request.is_upload()).unwrap();
    assert!(requests[..upload].iter().filter(|request| request.is_write).count() < 10, "{requests:?}");
}

#[test]
fn the_requests_follow_what_has_changed() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let (course, moodle) = (pushed(&world, 6), &world.moodle);
    // For each page two uploads, the save and emptying the draft, and for each section a few more.
    let first = moodle.take_requests().len();
    assert!(first <= 60 * 4 + 6 * 16 + 30, "{first}");
    for command in ["status", "push"] {
        course.ok(command).prints("in sync").never("changed");
        let requests = moodle.take_requests();
        assert!(requests.len() <= 10, "{command}: {requests:?}");
    }
    assert_eq!(filled_drafts(moodle), 0);

    let watch = course.watch("--push");
    crate::support::eventually(|| {
        let count = watch.get("/").split("data-region=\"main\"").nth(1).unwrap().matches(">in sync<").count();
        if count == 66 { Ok(()) } else { Err(format!("{count} badges")) }
    });
    moodle.take_requests();
    course.append("0/3.md", " More.");
    watch.logs("pushed (page)");
    let requests = moodle.take_requests();
    assert!(requests.len() <= 5 && !requests.iter().any(|request| request.is_upload()), "{requests:?}");
    drop(watch);

    course.ok("status --full").never("changed");
    assert!(moodle.take_requests().len() > 120);
    for layout in ["folders", "manifests"] {
        World::<Fake>::checkout(&world.ids, Route::Forms)
            .ok(&format!("pull {} . --layout {layout}", world.ids.course));
    }
    assert_eq!(filled_drafts(moodle), 0);
}

fn each_change_of_a_colleague_is_seen(world: &World<impl Moodle>) {
    let (course, moodle) = (pushed(world, 1), &world.moodle);
    let rows = moodle.outline();
    let id = |name: &str| rows.iter().find(|row| row.name == name).unwrap().id;
    course.write("0/4.md", format!("---\nvisible: true\n---\n{}", course.read("0/4.md"))).ok("push");
    moodle.edit("page", id("Topic 1"), Change::Text { area: "page", text: "Theirs" });
    moodle.edit("page", id("Topic 2"), Change::File { area: "page", name: "c.txt", content: "c" });
    moodle.edit("page", id("Topic 3"), Change::Removal { area: "page", remove: "a.svg" });
    moodle.edit("page", id("Topic 4"), Change::Visibility { visible: false });
    moodle.edit("section", id("Part 0"), Change::Text { area: "summary", text: "Theirs" });
    moodle.delete(id("Topic 5"));
    let status = course.run("status").says("`0/5.md` is held: it was deleted").stdout;
    let changed: Vec<_> =
        status.lines().filter_map(|line| line.strip_prefix("changed in Moodle  ")).collect();
    assert_eq!(changed, ["0/index.md", "0/1.md", "0/2.md", "0/3.md", "0/4.md"]);
}

/// Sections `Part 0` and so on, whose files give no text. Gives their ids.
fn pushed_bare_sections(world: &World<impl Moodle>, count: usize, visible: bool) -> Vec<u64> {
    let target = format!("[targets.a]\ncourse = {}", world.ids.course);
    world.course.write("mdl.toml", format!("layout = 'folders'\nvisible = {visible}\n{target}"));
    (0..count)
        .for_each(|n| _ = world.course.write(&format!("part-{n}/a.md"), format!("# Topic {n}\n\nText")));
    world.course.ok("push");
    let rows = world.moodle.outline();
    (0..count).map(|n| rows.iter().find(|row| row.name == format!("Part {n}")).unwrap().id).collect()
}

#[test]
fn a_section_with_no_text_is_opened_only_to_be_named() {
    for visible in [false, true] {
        let world = World::<Fake>::new(Route::Forms, 0);
        let section_requests = || {
            let requests = world.moodle.take_requests();
            requests.iter().filter(|request| request.what.ends_with("editsection.php")).count()
        };
        pushed_bare_sections(&world, 4, visible);
        assert_eq!(section_requests(), 4 * 2);
        world.course.append("part-1/a.md", " More.").ok("push").prints("1 pushed");
        world.course.ok("status").never("changed");
        assert_eq!(section_requests(), 0);
        world.course.ok("status --full").never("changed");
        assert_eq!(section_requests(), 4);
    }
}

#[test]
fn one_blank_form_serves_the_hidden_pages_of_every_section() {
    let world = World::<Fake>::new(Route::Forms, 0);
    pushed_bare_sections(&world, 4, false);
    let requests = world.moodle.take_requests();
    // Before its first write, a push reads the pages that the course has. It opens the record's twice after that.
    let later = requests.iter().skip_while(|request| !request.is_write);
    assert_eq!(
        later.filter(|request| request.what.ends_with("modedit.php") && !request.is_write).count(),
        1 + 2
    );
}

fn each_new_page_starts_in_its_section_as_its_file_says(world: &World<impl Moodle>) {
    // Whether the section and its two pages are visible.
    let parts = [
        [false, false, false],
        [true, false, true],
        [true, true, false],
        [false, false, false],
        [true, true, true],
    ];
    let (course, mut wanted) = (world.folder(), Vec::new());
    for (part, flags) in parts.into_iter().enumerate() {
        for (name, visible) in ["index", "a", "b"].into_iter().zip(flags) {
            let text = format!("---\nvisible: {visible}\n---\n# Item {part} {name}\n\nText");
            course.write(&format!("{part}/{name}.md"), text);
            wanted.push((format!("Item {part} {name}"), visible));
        }
    }
    course.ok("push");
    let rows = world.moodle.outline().into_iter().filter(|row| row.name.starts_with("Item"));
    assert_eq!(rows.map(|row| (row.name, row.visible)).collect::<Vec<_>>(), wanted);
}

fn each_change_to_a_section_with_no_text_is_seen(world: &World<impl Moodle>) {
    let (ids, World { course, moodle, .. }) = (pushed_bare_sections(world, 4, true), world);
    course.write("part-1/index.md", "---\nvisible: true\n---\n").ok("push");
    moodle.edit("section", ids[0], Change::Name { rename: "Theirs" });
    moodle.edit("section", ids[1], Change::Visibility { visible: false });
    moodle.edit("section", ids[2], Change::Text { area: "summary", text: "Theirs" });
    let status = course.run("status").stdout;
    let changed: Vec<_> =
        status.lines().filter_map(|line| line.strip_prefix("changed in Moodle  ")).collect();
    assert_eq!(changed, ["part-0", "part-1/index.md"]);
    course.write("part-2/index.md", "Ours").fails("push part-2").prints("held (changed in both)");
    assert_eq!(moodle.holds("section", ids[2]).text("summary"), "Theirs");
}

fn figure(content: &str) -> String {
    SVG.replace("</svg>", &format!("<!--{content}--></svg>"))
}

/// Pages whose images have the same names, the same content, both or neither. Every third links to the last.
fn with_figures(world: &World<impl Moodle>, pages: usize) -> Vec<Vec<(&'static str, String)>> {
    let sets: [&[_]; 6] = [
        &[("a.svg", "1"), ("b.svg", "2")],
        &[("a.svg", "1"), ("b.svg", "3")],
        &[("c.svg", "1")],
        &[],
        &[("a.svg", "4")],
        &[("d.svg", "5"), ("b.svg", "2")],
    ];
    let settings = format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {}", world.ids.course);
    world.course.write("mdl.toml", settings);
    let page = |page: usize| {
        let files: Vec<_> =
            sets[(page + page / 6) % 6].iter().map(|&(name, content)| (name, figure(content))).collect();
        let mut text = format!("# Topic {page}\n\nText {page}");
        for (name, content) in &files {
            world.course.write(&format!("part/{page}/{name}"), content);
            text += &format!(" ![]({name})");
        }
        if page % 3 == 1 {
            text += &format!(" [Last](../{}/text.md)", pages - 1);
        }
        world.course.write(&format!("part/{page}/text.md"), text);
        files
    };
    (0..pages).map(page).collect()
}

/// Checks those that are in Moodle, and counts them.
fn pages_with_their_own_files(moodle: &impl Moodle, wanted: &[Vec<(&str, String)>]) -> usize {
    let rows = moodle.outline();
    let pages =
        rows.iter().filter_map(|row| Some((row, row.name.strip_prefix("Topic ")?.parse::<usize>().ok()?)));
    let check = |&(row, page): &(&Row, usize)| {
        let hash = |content| format!("{:x}", <sha1::Sha1 as sha1::Digest>::digest(content));
        let wanted = wanted[page].iter().map(|(name, content)| (name.to_string(), hash(content))).collect();
        assert_eq!(moodle.holds("page", row.id).files["page"], wanted, "{}", row.name);
    };
    pages.filter(|(row, _)| row.visible).inspect(check).count()
}

fn each_new_page_gets_its_own_files_alone(world: &World<impl Moodle>) {
    let wanted = with_figures(world, 12);
    world.course.ok("push");
    assert_eq!(pages_with_their_own_files(&world.moodle, &wanted), 12);
    world.course.ok("status --full").never("changed");
}

#[test]
fn a_draft_that_cannot_be_emptied_is_not_saved_again() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let wanted = with_figures(&world, 12);
    let refusal = || crate::fake::Fault::Answer(200, r#"{"error": "No"}"#);
    world.moodle.hook(move |asked, _| asked.what.ends_with("draftfiles_ajax.php").then(refusal));
    world.course.fails("push");
    assert!(pages_with_their_own_files(&world.moodle, &wanted) > 0);
    world.moodle.heal();
    world.course.ok("push");
    assert_eq!(pages_with_their_own_files(&world.moodle, &wanted), 12);
}

#[test]
fn an_upload_that_arrives_late_reaches_no_other_page() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let (wanted, mut uploads, mut late) = (with_figures(&world, 12), 0, None);
    world.moodle.hook(move |asked, site| {
        uploads += usize::from(asked.is_upload());
        // The second upload is repeated. Its first attempt is carried out once its page is saved.
        let filled = site.drafts.iter().find(|(_, files)| !files.is_empty());
        late = late.take().or(filled.map(|(id, files)| (*id, files.values().next().unwrap().clone())));
        if let Some((id, file)) = late.clone().filter(|_| uploads > 5) {
            site.drafts.entry(id).or_default().insert("late.svg".into(), file);
        }
        (asked.is_upload() && uploads == 2).then_some(crate::fake::Fault::Answer(504, ""))
    });
    world.course.ok("push");
    assert_eq!(pages_with_their_own_files(&world.moodle, &wanted), 12);
}

#[test]
fn a_watched_login_is_kept_alive() {
    let mut world = World::<Fake>::new(Route::Forms, 0);
    world.course.env.insert("MDL_KEEP_ALIVE_SECONDS", "1".into());
    let watch = world.page("Text").watch("");
    watch.shows("/", "never pushed");
    world.moodle.site().forms.sessions.clear();
    watch.logs("has expired");
}

mod real {
    use super::*;

    #[test]
    #[ignore = "needs a real Moodle"]
    fn a_push_leaves_no_draft_and_a_status_opens_no_form() {
        let mut world = World::<Real>::new(Route::Forms, 0);
        pushed(&world, 2).append("0/3.md", " More.").ok("push");
        world.course.env.insert("RUST_LOG", "debug".into());
        let log = world.course.ok("status").never("changed").stderr;
        assert!(log.matches(" request").count() <= 10, "{log}");
        let drafts = || Real::php::<(u64, u64)>("course.php", &["drafts", &world.ids.teacher], "");
        let before = drafts();
        assert!(before.0 == 0 && before.1 < 10, "{before:?}");
        world.course.ok("status --full").never("changed");
        let fresh = World::<Real>::checkout(&world.ids, Route::Forms);
        fresh.ok(&format!("pull {} . --layout folders", world.ids.course));
        assert_eq!(drafts(), before);
        assert_eq!(fresh.files("").values().filter(|content| **content == SVG.as_bytes()).count(), 40);
        fresh.ok("push").never("pushed");
    }

    #[test]
    #[ignore = "needs a real Moodle"]
    fn a_first_push_takes_a_few_drafts_however_its_pages_link() {
        let world = World::<Real>::new(Route::Forms, 0);
        with_figures(&world, 48);
        world.course.ok("push");
        let (filled, used) = Real::php::<(u64, u64)>("course.php", &["drafts", &world.ids.teacher], "");
        assert!(filled == 0 && used <= 6, "{filled} hold files, and {used} were used");
    }

    #[test]
    #[ignore = "needs a real Moodle"]
    fn a_file_that_moodle_adds_to_a_draft_reaches_no_other_page() {
        let world = World::<Real>::new(Route::Forms, 0);
        let wanted = with_figures(&world, 12);
        let address = Real::php::<String>("course.php", &["pasted", &world.ids.teacher], "");
        world
            .course
            .write("a.svg", SVG)
            .write("pasted.md", format!("![](a.svg) <img src=\"{address}\">"))
            .ok("push");
        let rows = world.moodle.outline();
        let pasted = rows.iter().find(|row| row.name == "Pasted").unwrap();
        assert_eq!(world.moodle.holds("page", pasted.id).names("page"), ["a.svg", "pasted.txt"]);
        assert_eq!(pages_with_their_own_files(&world.moodle, &wanted), 12);
    }

    #[test]
    #[ignore = "needs a real Moodle"]
    fn a_chapter_is_not_shown_without_its_images() {
        let World { course, ids, moodle, .. } = &World::<Real>::new(Route::Forms, 0);
        course.write(
            "mdl.toml",
            format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {}", ids.course),
        );
        course.write("a/b/index.md", "---\nmod: book\n---\n").write("a/b/2.md", "# Second\n\nText");
        // Moodle refuses a file that holds nothing but zeros.
        course
            .write("a/b/1.md", "# First\n\n![](a.svg) [On](2.md)")
            .write("a/b/a.svg", [0; 2000])
            .fails("push");
        let rows = moodle.outline();
        let is_shown = |name: &str| rows.iter().any(|row| row.name == name && row.visible);
        assert_eq!([is_shown("First"), is_shown("Second")], [false, true]);
    }

    #[test]
    #[ignore = "needs a real Moodle"]
    fn a_save_that_moodle_answers_with_a_regrade_counts() {
        let World { course, ids, moodle, .. } = &World::<Real>::new(Route::Forms, 0);
        Real::php::<bool>("course.php", &["crowd", &ids.course.to_string()], "");
        let manifest =
            format!("---\nmod: assign\nname: New\nsection: {}\ngrade: 7\n---\nText", ids.sections[1]);
        course.write("a.md", manifest).ok("push").prints("1 created");
        course
            .write("a.md", course.read("a.md").replace("grade: 7", "grade: 9"))
            .ok("push")
            .prints("pushed (grade");
        assert_eq!(moodle.outline().iter().filter(|row| row.name == "New").count(), 1);
    }

    #[test]
    #[ignore = "needs a real Moodle"]
    fn an_activity_that_is_being_deleted_is_named_as_that() {
        let world = World::<Real>::new(Route::Forms, 0);
        Real::php::<bool>("course.php", &["doom", &world.ids.page.to_string()], "");
        world.page("Text").fails("push").says("being deleted");
    }
}
