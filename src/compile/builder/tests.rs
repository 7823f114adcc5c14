use std::fs;

use mdl_base::config::{Config, Flags};
use mdl_base::disk::Loader;
use mdl_core::Field;

use super::*;

/// A course of one page with an image.
fn course() -> (tempfile::TempDir, PathBuf, Builder) {
    let dir = tempfile::tempdir().unwrap();
    let root = paths::real(dir.path());
    fs::write(root.join("a.svg"), "<svg/>").unwrap();
    save(&root, "", "Old");
    let config = Config::load(&root, &Flags::default(), &mut Loader::default()).unwrap();
    let builder = Builder::watching(config.build, Scope::Course(vec![root.clone()]), drop);
    (dir, root, builder)
}

fn save(root: &Path, keys: &str, text: &str) {
    fs::write(root.join("a.md"), format!("---\nmod: page\ncmid: 1\n{keys}\n---\n{text} ![](a.svg)")).unwrap();
}

fn has_text(build: &Build, part: &str) -> bool {
    build.modules[0].text(Field::Page).unwrap().text.contains(part)
}

#[test]
fn a_save_during_the_first_build_is_read_whole() {
    let (_dir, root, mut builder) = course();
    builder.outline_first();
    save(&root, "draft: true", "New");
    let build = builder.update();
    assert!(build.modules[0].spec.draft && has_text(build, "New"));
}

#[test]
fn a_page_that_is_awaited_during_a_save_gets_no_mixed_text() {
    let (_dir, root, mut builder) = course();
    builder.outline_first();
    save(&root, "name: [", "New");
    builder.render_some(&HashSet::new(), 1);
    assert!(builder.build().modules[0].is_pending);
    assert!(builder.update().modules[0].texts.is_empty());
}

#[test]
fn a_save_whose_event_has_yet_to_come_is_read_whole() {
    for (keys, is_draft, text) in [("draft: true", true, "New"), ("name: [", false, "Old")] {
        let (_dir, root, mut builder) = course();
        builder.update();
        fs::write(root.join("a.svg"), "<svg></svg>").unwrap();
        save(&root, keys, "New");
        assert!(builder.touch(&[root.join("a.svg")]));
        let build = builder.update();
        assert_eq!(build.modules[0].spec.draft, is_draft, "{keys}");
        assert!(has_text(build, text), "{keys}");
    }
}
