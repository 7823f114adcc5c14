//! What a released mdl has stored must open in every later one. The releases wrote these fixtures themselves.

mod fixture;
mod record;

use fixture::Setup;

use crate::fake::Fake;
use crate::support::{Change, Held, Moodle, SVG, sha1};

/// Runs each `fn(&Setup)` on the fixtures named.
macro_rules! on_fixtures {
    ($($test:ident: $($fixture:ident)+,)*) => {$(
        mod $test {$(
            #[test]
            fn $fixture() {
                super::$test(&super::Setup::open(&format!("0.3.0/{}", stringify!($fixture).replace('_', "-"))));
            }
        )+}
    )*};
}

on_fixtures! {
    a_course_stays_in_sync_with_no_write:
        pushed_plugin pushed_reading pushed_forms pulled_reading pulled_forms forced_reading forced_forms created,
    an_edit_in_moodle_is_held: pushed_plugin pushed_reading pushed_forms pulled_reading pulled_forms,
    a_file_added_in_moodle_is_held: pushed_plugin pushed_reading pushed_forms pulled_reading pulled_forms,
    a_name_or_visibility_set_in_moodle_is_kept: pushed_forms pulled_forms,
    an_edit_here_is_sent_alone_and_needs_no_backup: pushed_plugin pushed_reading pushed_forms,
    a_backup_is_restored: forced_reading forced_forms,
    a_manifest_that_lost_its_id_gets_it_back: created,
    an_interrupted_creation_is_finished_once: interrupted_page interrupted_label interrupted_unsent,
    a_creation_that_was_edited_since_is_not_repeated: interrupted_page interrupted_label,
}

/// The uploads and writes since the last call.
fn sent(moodle: &Fake) -> Vec<String> {
    let requests = moodle.take_requests().into_iter();
    requests.filter(|asked| asked.is_write || asked.is_upload()).map(|asked| asked.what).collect()
}

fn everything(moodle: &Fake) -> Vec<Held> {
    moodle.site().entries.iter().map(|entry| entry.held()).collect()
}

/// The modules of the last section, which is seeded empty.
fn new_modules(moodle: &Fake) -> Vec<(u64, Held)> {
    moodle
        .site()
        .modules()
        .filter(|module| module.number == 2)
        .map(|module| (module.id, module.held()))
        .collect()
}

fn has_read_access(setup: &Setup) -> bool {
    let login = setup.course.files("../home").into_values().next().unwrap();
    let login: serde_json::Value = serde_json::from_slice(&login).unwrap();
    login["read_token"].is_string() || login["route"] == "forms"
}

fn a_course_stays_in_sync_with_no_write(Setup { course, moodle }: &Setup) {
    course.ok("status").never("changed").never("never pushed");
    // The second push reads what the first has stored.
    for _ in 0..2 {
        let summary = course.ok("push").stdout;
        assert!(summary.trim_start_matches(char::is_numeric) == " in sync\n", "{summary}");
        assert_eq!(sent(moodle), [""; 0]);
    }
}

/// An mdl that ignored the stored state would back these texts up and overwrite them.
fn an_edit_in_moodle_is_held(setup @ Setup { course, moodle }: &Setup) {
    let mut texts = vec![("section", 12, "summary"), ("label", 3, "intro"), ("page", 4, "page")];
    if has_read_access(setup) {
        texts.extend([("assign", 1, "activity"), ("folder", 2, "intro"), ("resource", 5, "intro")]);
    }
    for &(kind, id, area) in &texts {
        moodle.edit(kind, id, Change::Text { area, text: "<p>Theirs</p>" });
    }
    let status = course.run("status").stdout;
    assert_eq!(
        status.lines().filter(|line| line.contains("changed in Moodle")).count(),
        texts.len(),
        "{status}"
    );
    course.fails("push");
    assert_eq!(sent(moodle), [""; 0]);
}

fn a_file_added_in_moodle_is_held(Setup { course, moodle }: &Setup) {
    moodle.edit("folder", 2, Change::File { area: "files", name: "theirs.txt", content: "Theirs" });
    course.fails("push");
    assert_eq!(sent(moodle), [""; 0]);
}

fn a_name_or_visibility_set_in_moodle_is_kept(Setup { course, moodle }: &Setup) {
    moodle.site().entry("page", 4).unwrap().name = "Theirs".into();
    moodle.site().entry("assign", 1).unwrap().visible = true;
    course.run("status").prints("changed in Moodle");
    course.run("push");
    assert_eq!(sent(moodle), [""; 0]);
}

fn an_edit_here_is_sent_alone_and_needs_no_backup(Setup { course, moodle }: &Setup) {
    let (backups, mut expected) = (course.files(".mdl/backups"), everything(moodle));
    course.append("more.md", "\nOurs").ok("push").prints("1 pushed");
    assert_eq!(sent(moodle).len(), 1);
    let page = moodle.holds("page", 100);
    assert!(page.text("page").ends_with("Ours"));
    expected.iter_mut().find(|held| held.name == page.name).unwrap().texts = page.texts.clone();
    assert_eq!((everything(moodle), course.files(".mdl/backups")), (expected, backups));
}

fn a_backup_is_restored(Setup { course, moodle }: &Setup) {
    let file = course.files(".mdl/backups").into_keys().next().unwrap();
    let backup = file.split('/').next().unwrap();
    moodle.edit("folder", 2, Change::Removal { area: "intro", remove: "a?.svg" });
    course.ok("restore").prints(backup);
    course.ok(&format!("restore {backup}"));
    let held = moodle.holds("folder", 2);
    assert_eq!(held.texts["intro"], (r#"<p>Theirs <img src="@@PLUGINFILE@@/a%3F.svg"></p>"#.into(), 1));
    assert_eq!(held.files["intro"], [("a?.svg".into(), sha1(SVG))].into());
    assert_eq!(
        held.files["files"],
        [("a.txt".into(), sha1("Ours")), ("x/b.txt".into(), sha1("Theirs"))].into()
    );
    assert_eq!((&*held.name, held.visible), ("Theirs", false));
    course.run("status").prints("changed in Moodle");
}

fn a_manifest_that_lost_its_id_gets_it_back(Setup { course, moodle }: &Setup) {
    let manifest = course.read("new.md");
    course.write("new.md", manifest.replace("cmid: 101\n", "")).ok("push");
    assert_eq!(
        (course.read("new.md"), sent(moodle).iter().any(|what| what.contains("/course/"))),
        (manifest, false)
    );
}

fn an_interrupted_creation_is_finished_once(Setup { course, moodle }: &Setup) {
    course.ok("push").prints("1 created");
    let [(id, held)] = &new_modules(moodle)[..] else { panic!("{:?}", new_modules(moodle)) };
    assert!(held.files.values().any(|files| files.contains_key("fig.svg")), "{held:?}");
    assert!(course.read("new.md").contains(&format!("cmid: {id}\n")));
    assert_eq!(course.ok("push").stdout, "1 in sync\n");
}

/// 0.3.0 did not note what it sent, so mdl may refuse to take the module for its own.
fn a_creation_that_was_edited_since_is_not_repeated(Setup { course, moodle }: &Setup) {
    let push = course.append("new.md", "More").run("push");
    assert_eq!(new_modules(moodle).len(), 1, "{push:?}");
    assert!(course.read("new.md").contains("cmid: 101") || push.stderr.contains("cmid: 101"), "{push:?}");
}

#[test]
fn a_login_connects_on_its_route() {
    for (fixture, route, reads) in
        [("plugin", "plugin", false), ("reading", "plugin", true), ("forms", "forms", true)]
    {
        let setup = Setup::open(&format!("0.3.0/pushed-{fixture}"));
        let doctor = setup.course.ok("doctor").stdout;
        let words: Vec<_> = doctor.split_whitespace().map(|word| word.trim_end_matches(',')).collect();
        assert!(words.windows(2).any(|pair| pair == ["route:", route]), "{doctor}");
        assert_eq!(words.join(" ").contains("every text exactly"), reads, "{doctor}");
    }
}

#[test]
fn a_record_of_version_1_holds_nothing_falsely() {
    for has_state in [true, false] {
        let Setup { course, moodle } = &Setup::open("02dcb19/target");
        if !has_state {
            std::fs::remove_dir_all(course.path(".mdl")).unwrap();
        }
        let names = || moodle.outline().into_iter().map(|row| (row.id, row.name)).collect::<Vec<_>>();
        let before = names();
        assert_eq!(course.ok("status").stdout.matches("in sync").count(), 6);
        std::fs::rename(course.path("1-one/2-lab.md"), course.path("1-one/3-task.md")).unwrap();
        course.append("1-one/1-masks.md", " More.").ok("push").prints("1 pushed, 1 renamed");
        assert_eq!((names(), course.ok("push").stdout), (before, "6 in sync\n".into()));
    }
}
