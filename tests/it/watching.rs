//! How `mdl watch` follows a real file system, and how it starts and ends.

use std::fs;
use std::io::Write;
#[cfg(unix)]
use std::os::unix::fs::symlink;

use crate::support::{Course, Watch};
#[cfg(unix)]
use crate::support::{contains, eventually};

fn course() -> Course {
    Course::with(&[
        ("a.yaml", "mod: page\ncmid: 1\npage: text/a.md"),
        ("text/a.md", "Start"),
        ("b.md", "---\nmod: page\ncmid: 2\n---\nOther"),
    ])
}

fn both_ways(test: impl Fn(&Course, &Watch)) {
    for flags in ["", "--poll"] {
        let course = course();
        test(&course, &course.watch(flags));
    }
}

#[test]
fn every_editors_way_of_saving_is_seen() {
    both_ways(|course, watch| {
        let (path, aside) = (course.path("text/a.md"), course.path("text/a.md~"));
        course.write("text/a.md", "In place");
        watch.shows("/m/1", "In place");
        fs::rename(course.write("text/.a.md.tmp", "By rename").path("text/.a.md.tmp"), &path).unwrap();
        watch.shows("/m/1", "By rename");
        fs::rename(&path, &aside).unwrap();
        course.write("text/a.md", "Moved away first");
        fs::remove_file(aside).unwrap();
        watch.shows("/m/1", "Moved away first");
        let mut file = fs::File::create(&path).unwrap();
        file.write_all(b"Truncated, ").unwrap();
        file.write_all(b"and never closed").unwrap();
        watch.shows("/m/1", "Truncated, and never closed");
        assert!(!watch.log().contains("b.md") && !watch.log().contains("error"), "{}", watch.log());
    });
}

#[test]
fn files_and_folders_come_move_and_go() {
    both_ways(|course, watch| {
        course.module("new/deep/c.md", "page", 3, "Arrived");
        watch.shows("/m/3", "Arrived");
        fs::rename(course.path("new"), course.path("moved")).unwrap();
        watch.shows("/m/3", "moved/deep/c.md");
        course.append("moved/deep/c.md", " and edited");
        watch.shows("/m/3", "Arrived and edited");
        fs::remove_dir_all(course.path("moved")).unwrap();
        watch.shows("/m/3", "No such module");
        fs::remove_dir_all(course.path("text")).unwrap();
        watch.shows("/m/1", "cannot find");
        course.write("text/a.md", "Back again");
        assert!(!watch.shows("/m/1", "Back again").contains("cannot find"));
    });
}

#[cfg(unix)]
#[test]
fn symlinks_and_files_outside_the_folder_are_followed() {
    both_ways(|course, watch| {
        course
            .write("../shared/one.md", "Outside")
            .write("../shared/two.md", "Retargeted")
            .write("a.yaml", "mod: page\ncmid: 1\npage: link.md");
        symlink("../shared/one.md", course.path("link.md")).unwrap();
        watch.shows("/m/1", "Outside");
        course.write("../shared/one.md", "Edited outside");
        watch.shows("/m/1", "Edited outside");
        fs::remove_file(course.path("link.md")).unwrap();
        symlink("../shared/two.md", course.path("link.md")).unwrap();
        watch.shows("/m/1", "Retargeted");
    });
}

#[test]
fn a_change_with_no_event_is_still_seen() {
    let course = course();
    // Writing through a hard link elsewhere raises no event in the watched folder, as on a network mount.
    fs::hard_link(course.path("text/a.md"), course.write("../far/x", "").path("../far/twin.md")).unwrap();
    let watch = course.watch("");
    course.append("b.md", " saved");
    watch.shows("/m/2", "Other saved");
    course.write("../far/twin.md", "Silently");
    watch.shows("/m/1", "Silently");
}

#[test]
fn settings_and_gitignore_are_followed() {
    let course = course();
    let watch = course.watch("");
    course.write("mdl.toml", "name = 'Renamed'");
    watch.shows("/", "<title>Renamed");
    course.write("mdl.toml", "nmae = 'x'");
    assert!(watch.shows("/m/1", "did you mean <code>name</code>?").contains("Start"));
    course.write(".gitignore", "b.md");
    watch.shows("/m/2", "No such module");
}

#[test]
fn other_files_raise_no_noise() {
    let course = course();
    course
        .write("README.md", "# Read me")
        .write("lib.typ", "#let f = 1")
        .write("class.yaml", "children: [Anna, Ben]")
        .write("note.md", "mod: 5 is the rest\n\n---\n")
        .write("ci.yml", "on: push\njobs: {}")
        .write(".hidden/x.md", "---\nmod: oops\n---");
    let watch = course.watch("");
    course
        .write("text/.a.md.swp", "x")
        .write("text/.#a.md", "x")
        .write("text/a.md~", "x")
        .write(".git/index", "x")
        .write("text/a.md", "Start")
        .read("b.md");
    course.write("README.md", "# Edited").append("b.md", " saved");
    let log = watch.logs("rebuilt b.md in");
    assert!(
        log.contains("2 modules")
            && log.matches("rebuilt").count() == 1
            && !log.contains("warning")
            && !log.contains("error"),
        "{log}"
    );
}

#[test]
fn order_follows_children_and_then_natural_path_order() {
    let course = Course::with(&[("list.yaml", "children: [z.md, y.md, z.md]")]);
    for (id, name) in (1..).zip(["z", "y", "week-10", "week-2"]) {
        course.module(&format!("{name}.md"), "page", id, "Text");
    }
    let page = course.watch("").get("/problems");
    let links: Vec<_> = page.split("href=\"/m/").skip(1).map(|rest| &rest[..1]).collect();
    assert_eq!(links, ["1", "2", "4", "3"]);
}

#[cfg(unix)]
#[test]
fn signals_end_it_cleanly() {
    for signal in [rustix::process::Signal::INT, rustix::process::Signal::TERM] {
        let course = course();
        let mut command = course.command("watch --port 0");
        command.stdin(std::process::Stdio::null());
        let mut watch = Watch::start(command);
        watch.shows("/m/1", "Start");
        rustix::process::kill_process(rustix::process::Pid::from_child(&watch.child), signal).unwrap();
        assert_eq!(watch.child.wait().unwrap().code(), Some(0));
    }
}

#[test]
fn a_busy_default_port_moves_on_and_a_busy_chosen_one_is_an_error() {
    let course = course();
    let [first, second] = [(); 2].map(|()| Watch::start(course.command("watch")));
    assert_ne!(first.url, second.url);
    let port = first.url.rsplit(':').next().unwrap();
    course.fails(&format!("watch --port {port}")).says(&format!("port {port} is in use"));
    course.fails("watch nowhere").says("not a folder");
}

#[cfg(unix)]
#[test]
fn open_hands_the_address_to_the_desktop() {
    let mut course = course();
    let opener = course.write("../bin/xdg-open", "#!/bin/sh\necho \"$1\" > opened").path("../bin/xdg-open");
    fs::set_permissions(opener, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    course.env.insert("PATH", course.path("../bin").display().to_string());
    let watch = course.watch("--open");
    eventually(|| contains(fs::read_to_string(course.path("opened")).unwrap_or_default(), &watch.url));
}
