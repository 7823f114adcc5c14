//! Pushes the history of a teaching repository, commit by commit. `docs/testing.md` has the command.
//!
//! git is the oracle: a file is the one that had its path, or that git says it was renamed from.

use std::collections::HashMap;
use std::process::Command;

use crate::fake::Fake;
use crate::support::{Course, Moodle, Route, World};

fn git(course: &Course, line: &str) -> String {
    let mut command = Command::new("git");
    let output = command
        .current_dir(course.path(""))
        .args(["-c", "core.quotePath=false"])
        .args(line.split(' '))
        .output()
        .unwrap();
    assert!(output.status.success(), "git {line}: {output:?}");
    String::from_utf8_lossy(&output.stdout).into()
}

/// The module of each path, by the record in the course.
fn modules(moodle: &Fake) -> HashMap<String, String> {
    let page = moodle.outline().into_iter().find(|row| row.name.starts_with("mdl record"));
    let record = page.map(|page| moodle.holds("page", page.id).text("page")).unwrap_or_default();
    let record: serde_json::Value = serde_json::from_str(&record).unwrap_or_default();
    let entries = record["entries"].as_array().into_iter().flatten();
    let living =
        entries.filter(|entry| entry["is_removed"] != true && entry["id"].to_string().contains("odule"));
    living.map(|entry| (entry["id"].to_string(), entry["address"].as_str().unwrap().into())).collect()
}

#[test]
#[ignore = "needs a repository as MDL_REPLAY_REPOSITORY"]
fn history() {
    let repository = std::env::var("MDL_REPLAY_REPOSITORY").expect("`MDL_REPLAY_REPOSITORY` must name one");
    let most = std::env::var("MDL_REPLAY_COMMITS").map_or(usize::MAX, |most| most.parse().unwrap());
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = &world.course;
    git(course, &format!("clone --quiet --no-checkout {repository} ."));
    let commits = git(course, "rev-list --first-parent --reverse HEAD");
    // Each path has a number that it keeps through renames, and each module that of its first path.
    let (mut numbers, mut owners) = (HashMap::<String, usize>::new(), HashMap::new());
    let (mut count, mut next, mut renames, mut holds, mut wrong) = (0, 0, 0, 0, Vec::new());
    for commit in commits.lines().take(most) {
        git(course, &format!("checkout --quiet --force {commit}"));
        let (changes, before) =
            (git(course, "show --first-parent --format= --name-status -M HEAD"), numbers.clone());
        for change in changes.lines().map(|line| line.split('\t').collect::<Vec<_>>()) {
            if let [_, old, new] = change[..] {
                numbers.extend(before.get(old).map(|number| (new.into(), *number)));
            } else {
                next += 1;
                numbers.entry(change[1].into()).or_insert(next);
            }
        }
        let push = world.folder().run("push");
        assert!(matches!(push.code, Some(0 | 1)), "{commit}: {push:?}");
        let held: Vec<_> =
            push.stderr.split("`mdl adopt ").skip(1).filter_map(|rest| rest.split_once(" new`")).collect();
        for (path, _) in held.iter().filter(|(path, _)| !path.contains('`')) {
            let own = owners.iter().find(|(_, owner)| Some(*owner) == numbers.get(*path));
            let id = own
                .map_or("new".into(), |(id, _): (&String, _)| id.replace(|c: char| !c.is_ascii_digit(), ""));
            println!("{commit}: {path} is held, and is {id}");
            course.command("adopt").args([path, &*id]).output().unwrap();
            holds += 1;
        }
        if !held.is_empty() {
            course.run("push");
        }
        for (id, path) in modules(&world.moodle).into_iter().filter(|(_, path)| course.path(path).is_file()) {
            let Some(&number) = numbers.get(&path) else { continue };
            if owners.insert(id.clone(), number).is_some_and(|owner| owner != number) {
                wrong.push(format!("{commit}: {id} went to {path}"));
            }
        }
        (count, renames) = (count + 1, renames + push.stdout.matches(", which was `").count());
    }
    println!("{count} commits, {} modules, {renames} renames, {holds} holds", owners.len());
    assert!(!owners.is_empty() && wrong.is_empty(), "{wrong:#?}");
}
