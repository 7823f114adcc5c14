//! The first promise as a property: after any one slip, no private word is in what a push would send.
//!
//! `docs/testing.md` says how to run more cases.

mod places;
mod slip;

use std::collections::BTreeMap;
use std::path::Path;

use mdl_base::config::{Config, Flags};
use mdl_base::disk::Loader;
use mdl_base::paths;
use mdl_core::{Attr, Item, Location, Value};
use mdl_moodle::Credentials;
use places::Course;

use super::Syncer;
use super::selection::Selection;
use crate::compile::Build;

const CASES: u64 = 400;

#[tokio::test]
async fn no_slip_gets_a_private_word_to_students() {
    let number = |name: &str| std::env::var(name).ok().and_then(|number| number.parse::<u64>().ok());
    let (first, cases) = (number("MDL_SLIPS_SEED").unwrap_or(0), number("MDL_SLIPS_CASES").unwrap_or(CASES));
    let dir = tempfile::tempdir().unwrap();
    let root = paths::real(dir.path()).join("course");
    write(&root, &Course::default());
    let flags = Flags {
        base_url: Some("http://moodle.invalid".into()),
        token: Some("token".into()),
        ..Flags::default()
    };
    let config = Config::load(&root, &flags, &mut Loader::default()).unwrap();
    let syncer = Syncer::new(
        &root,
        Credentials::find(&config).unwrap().connect(mdl_content::render::stored_text).unwrap(),
    );
    let (mut failures, mut excused, mut slips) = (Vec::new(), 0, BTreeMap::<_, u64>::new());
    for seed in first..first + cases {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut course = Course::new(&mut random);
        let slip = slip::make(&mut course, &mut random);
        write(&root, &course);
        let build = Build::of(&config.build, std::slice::from_ref(&root));
        let seen = seen_by_students(&syncer, &build).await;
        let leaked =
            course.secrets.iter().filter(|word| !slip.excused.contains(word) && seen.contains(*word));
        // A slip may hold or hide the files that it is in.
        let due = if slip.kind == "none" { &course.public[..] } else { &course.public[..1] };
        let wrong: Vec<_> = leaked.chain(due.iter().filter(|word| !seen.contains(*word))).collect();
        if !wrong.is_empty() {
            failures.push(format!(
                "seed {seed}: {wrong:?} after {}: {}\n{course}\n{:?}",
                slip.kind,
                slip.place,
                build.diagnostics().first().map(ToString::to_string)
            ));
        }
        excused += u64::from(!slip.excused.is_empty());
        *slips.entry(slip.kind).or_default() += 1;
    }
    println!("{cases} cases: {slips:?}; {excused} left no trace of a wish");
    assert!(
        failures.is_empty(),
        "{} failed\n{}",
        failures.len(),
        failures[..failures.len().min(25)].join("\n\n")
    );
    assert!(cases < CASES || slips.len() == slip::KINDS.len() && excused < cases / 3);
}

fn write(root: &Path, course: &Course) {
    std::fs::remove_dir_all(root).ok();
    let files = course.files.iter().map(|file| (&*file.path, file.text()));
    for (path, text) in files.chain([("mdl.toml", "layout = 'folders'\nvisible = true".into())]) {
        std::fs::create_dir_all(paths::parent(&root.join(path))).unwrap();
        std::fs::write(root.join(path), text).unwrap();
    }
}

/// All in the wanted course that Moodle would show a student who knows no password and has answered no question.
async fn seen_by_students(syncer: &Syncer, build: &Build) -> String {
    let modules: Vec<_> = build.items().collect();
    let selection = Selection::new(syncer, &modules).await;
    let items: BTreeMap<_, _> = selection.wanted.items.iter().map(|item| (&item.address, item)).collect();
    let mut seen = String::new();
    for placed in &modules {
        let mut around =
            [*placed].into_iter().chain(placed.parents()).filter_map(|own| items.get(&own.module.address));
        if let Some(item) =
            items.get(&placed.module.address).filter(|_| around.all(|item| item.visible() != Some(false)))
        {
            seen.extend(item.attrs.iter().map(|(attr, value)| shown(item, *attr, value) + "\n"));
        }
    }
    seen
}

fn shown(item: &Item, attr: Attr, value: &Value) -> String {
    let has_password = item
        .attrs
        .iter()
        .any(|(attr, value)| attr.to_string() == "password" && *value != Value::Line(String::new()));
    match value {
        Value::Line(name) if attr == Attr::Name => name.clone(),
        Value::Text(text) => text.stored.clone(),
        Value::Files(files) => files
            .iter()
            .map(|file| match &file.location {
                Location::Disk(path) => std::fs::read_to_string(path).unwrap(),
                other => format!("{other:?}"),
            })
            .collect(),
        Value::Questions(questions) if !has_password => questions
            .list
            .iter()
            .flat_map(|question| question.xml.all("questiontext"))
            .map(|text| text.content())
            .collect(),
        _ => String::new(),
    }
}
