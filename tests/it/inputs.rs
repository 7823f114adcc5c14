//! Files as people save them, mistakes in them, and limits.

use std::process::Command;

use crate::fake::Fake;
use crate::support::{Course, Moodle, Route, Run, SVG, World};

const CLEAN: &str = "---\nmod: page\ncmid: 12\npage:\n  source: a.md\n  attachments: [img/Übung.svg]\n---\nGrüße\n\n---\n\n![](@@PLUGINFILE@@/Übung.svg)\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let texts = [
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.trim_end().into(),
    ];
    let encoded = [
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
    ];
    texts.map(String::into_bytes).into_iter().chain(encoded).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let course = Course::with(&[("img/U\u{308}bung.svg", SVG), ("a.md", CLEAN)]);
    let expected = course.ok("render a.md").stdout;
    assert_eq!(expected, "Grüße\n\n---\n\n![](@@PLUGINFILE@@/Übung.svg)\n");
    let spellings = [
        ("---\nmod", "\n\n---  \nmod"),
        ("]\n---", "]\n..."),
        ("12", "\"12\""),
        ("mod: page", "mod: Page\ntitle: T\ntags: [a]\ndate: 2020-01-01\nauthor: A"),
        ("[img/Übung.svg]", "img\\Übung.svg"),
        ("page:\n  source: a.md", "x-own: &own a.md\npage:\n  source: *own"),
    ];
    for bytes in
        encodings(CLEAN).into_iter().chain(spellings.map(|(old, new)| CLEAN.replace(old, new).into()))
    {
        let run = course.write("a.md", &bytes).ok("render a.md");
        assert_eq!(run.stdout, expected, "{}", String::from_utf8_lossy(&bytes));
        assert_eq!(
            run.stderr.contains("Windows-1252"),
            bytes.contains(&0xdf) && !bytes.contains(&0),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn settings_and_typst_may_be_saved_in_any_of_those_ways() {
    let typst = "#metadata((mod: \"page\"))<frontmatter>\nGrüße\n";
    for (settings, source) in encodings("# Grüße\nmarkdown = 'html'\n").into_iter().zip(encodings(typst)) {
        let course = Course::with(&[
            ("A.YML", "mod: section\nsummary:\n  source: B.MD\n  attachments:"),
            ("B.MD", "*x*"),
        ]);
        course.write("mdl.toml", settings).ok("render A.YML").prints("<em>x</em>");
        course.write("c.typ", source).ok("render c.typ").prints("<p>Grüße</p>");
    }
}

#[test]
fn a_leading_rule_is_content_and_a_whole_document_gives_its_body() {
    let course =
        Course::with(&[("a.yaml", "mod: page\nintro: a.html\npage: a.md"), ("a.md", "---\n\nText\n\n---\n")]);
    course.write(
        "a.html",
        "<!DOCTYPE html><html><head><title>T</title></head><body class=x><p>Body</p></body></html>",
    );
    assert_eq!(course.ok("render a.yaml").stdout, "---\n\nText\n\n---\n");
    assert_eq!(course.ok("render a.yaml --field intro").stdout.trim(), "<p>Body</p>");
}

#[test]
fn a_file_name_with_an_emoticon_in_it_is_hidden_from_moodles_filter() {
    let course = Course::with(&[("a.yaml", "mod: page\nintro: a.html\npage: a.md"), ("08-outline.svg", SVG)]);
    course
        .write("a.html", "<img src=\"08-outline.svg\">")
        .write("a.md", "![](@@PLUGINFILE@@/08-outline.svg)");
    for source in ["a.html", "a.md"] {
        course.ok(&format!("render {source}")).prints("@@PLUGINFILE@@/08-%6Futline.svg");
    }
}

#[test]
fn each_mistake_has_a_place_and_a_hint() {
    let cases = [
        ("mod: assign\natachments: []", "a.yaml:2:1", "did you mean `attachments`?"),
        ("mod: page\ncmid: 1\ncmid: 2", "a.yaml:3:1", "keep one"),
        ("mod: page\npage: Text.md", "a.yaml:2:7", "did you mean `text.md`?"),
        ("mod: page\npage: txet.md", "a.yaml:2:7", "did you mean `text.md`?"),
        ("mod: page\ncmid: [1]", "a.yaml:2:7", "the number in"),
        ("mod: page\npage:\n\tsource: text.md", "a.yaml:3:", "spaces"),
        ("children: [a.yaml]", "a.yaml:1:12", "remove this entry"),
        ("mod: folder\nfiles: {../x: text.md}", "a.yaml:2:9", "map of destination"),
        ("mod: assign\nattachments:\n- QA.txt\n- Q&A.txt", "a.yaml:4:3", "rename one"),
        ("mod: page\ncmid:\u{a0}1\nname: A", "a.yaml:", "line 2 has a no-break space"),
        ("mod: pgae", "a.yaml:1:6", "did you mean `page`?"),
    ];
    for (manifest, place, hint) in cases {
        let course =
            Course::with(&[("a.yaml", manifest), ("text.md", "x"), ("QA.txt", "1"), ("Q&A.txt", "2")]);
        // A file system that ignores case finds this file.
        if manifest.ends_with("Text.md") && course.path("Text.md").exists() {
            continue;
        }
        course.fails("check").says(place).says(hint).prints("1 error,");
    }
    Course::new()
        .module("a.md", "page", 1, "![](@@PLUGINFILE@@/none.png)")
        .ok("check")
        .says("matches no file")
        .says("a.md:5:");
}

/// Runs mdl with its heap capped, where the system has such a cap.
fn capped(course: &Course, megabytes: u32, line: &str) -> Run {
    if !cfg!(target_os = "linux") {
        return course.run(line);
    }
    let mdl = course.command(line);
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &format!("ulimit -d {} && exec \"$0\" \"$@\"", megabytes << 10)])
        .arg(mdl.get_program())
        .args(mdl.get_args());
    shell
        .env_clear()
        .envs(mdl.get_envs().filter_map(|(name, value)| Some((name, value?))))
        .current_dir(course.path(""));
    let piped = std::process::Stdio::piped;
    Run::of(shell.stdin(piped()).stdout(piped()).stderr(piped()), "")
}

#[test]
fn input_past_the_limits_is_refused_within_a_memory_cap() {
    let aliases: String =
        (1..30).map(|n| format!("x-{n}: &a{n} [*a{0}, *a{0}, *a{0}, *a{0}]\n", n - 1)).collect();
    let manifests = [
        format!("mod: page\nx-0: &a0 [x, x]\n{aliases}"),
        format!("mod: page\nx-0: &a {}\nx-1: [{}]", "x".repeat(100_000), "*a,".repeat(50_000)),
        format!("mod: page\nchildren: {}", "[".repeat(100_000)),
        format!("mod: page\n{}", "# comment\n".repeat(3_000_000)),
        "mod: page\npage: huge.md".into(),
    ];
    for manifest in manifests {
        let course = Course::with(&[("a.yaml", &manifest)]);
        std::fs::File::create(course.path("huge.md")).unwrap().set_len(4 << 30).unwrap();
        capped(&course, 300, "check").exits(1).says("a.yaml:").says("hint: ");
    }
}

#[test]
fn a_video_larger_than_the_memory_cap_is_hashed_and_uploaded() {
    let world = World::<Fake>::new(Route::Plugin, 0);
    world.moodle.site().file_limit = u64::MAX;
    world.moodle.site().post_limit = u64::MAX;
    world.course.write("a.yaml", "mod: resource\ncmid: 5\nfile: film.mp4");
    std::fs::File::create(world.course.path("film.mp4")).unwrap().set_len(1 << 30).unwrap();
    capped(&world.course, 100, "push").exits(0);
    assert_eq!(world.moodle.holds("resource", 5).names("files"), ["film.mp4"]);
    assert_eq!(world.moodle.site().entry("resource", 5).unwrap().files["files"]["film.mp4"].size, 1 << 30);
}

#[test]
fn slips_that_would_make_content_vanish_are_reported() {
    let cases = [
        ("---\nmod:page\n---\nText", "space after its colon"),
        ("mod: page\n---\nText", "no opening line"),
        ("---\nmod: page\nintro: other.md\n---\nText", "write `page: a.md`"),
        ("---\nmod: page\n---\n![](C:/Users/me/a.png)", "only this computer"),
        ("---\nmod: page\n---\n![](file:///home/me/a.png)", "only this computer"),
        ("---\nmod: page\n---\n[Other](/other.md)", "only this computer"),
        ("---\nmod: page\ndescription: other.md\n---\nText", "did you mean `intro`?"),
    ];
    for (text, message) in cases {
        Course::with(&[("a.md", text), ("other.md", "x")])
            .fails("check --strict")
            .says(message)
            .says("a.md:");
    }
}
