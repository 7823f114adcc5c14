//! Typst documents: what they read, what comes out, and what happens when they misbehave.

use crate::support::{Course, SVG};

fn page(body: &str) -> String {
    format!("#metadata((mod: \"page\", cmid: 1))<frontmatter>\n{body}")
}

#[test]
fn imports_includes_images_and_data_are_tracked() {
    let body = "#import \"lib.typ\": word\n#word #include \"part/p.typ\"\n#csv(\"d.csv\").flatten().join()";
    let course = Course::with(&[
        ("a.typ", &page(body)),
        ("lib.typ", "#let word = [One]"),
        ("part/p.typ", "#image(\"fig.svg\")"),
        ("part/fig.svg", SVG),
        ("d.csv", "x,y"),
    ]);
    course.ok("render a.typ").prints("src=\"@@PLUGINFILE@@/fig.svg\"").never("data:");
    assert_eq!(
        course.ok("dependencies a.typ --sort").stdout,
        "a.typ\nd.csv\nlib.typ\npart/fig.svg\npart/p.typ\n"
    );
    let watch = course.watch("");
    watch.shows("/m/1", "One");
    for (name, content, shown) in [
        ("lib.typ", "#let word = [Two]", "Two"),
        ("d.csv", "new,data", "newdata"),
        ("part/p.typ", "Included", "Included"),
    ] {
        course.write(name, content);
        watch.shows("/m/1", shown);
    }
}

#[test]
fn an_error_has_its_place_and_leaves_the_last_good_content() {
    let course = Course::with(&[
        ("a.typ", &page("#import \"lib.typ\": word\n#word")),
        ("lib.typ", "#let word = [Good]"),
    ]);
    let watch = course.watch("");
    watch.shows("/m/1", "Good");
    course.write("lib.typ", "\n#let word = a-b");
    assert!(watch.shows("/m/1", "lib.typ:2:13").contains("<p>Good"));
    course.fails("check").says("unknown variable: a-b").says("hint: ").prints("1 error");
    course.write("lib.typ", "#let word = [Fixed]");
    assert!(!watch.shows("/m/1", "Fixed").contains("mdl-error"));
}

#[test]
fn layout_that_the_export_drops_keeps_its_content() {
    let calls = [
        "align(center)[W0]",
        "grid(columns: 2, [W1], [W2])",
        "stack([W3])",
        "columns(2)[W4]",
        "place(top)[W5]",
        "pad(1em)[W6]",
        "rect[W7]",
    ];
    let course =
        Course::with(&[("a.typ", &page(&format!("#{}\n#hide[Solution] #circle()", calls.join("\n#"))))]);
    let run = (0..8).fold(course.ok("render a.typ"), |run, n| run.prints(&format!("W{n}")));
    run.prints("<svg").never("Solution").never("warning");
}

#[test]
fn code_keeps_its_lines_and_labels_keep_their_ids_apart() {
    let label = |id| {
        format!("#metadata((mod: \"label\", cmid: {id}))<frontmatter>\nNote#footnote[Here]\n```\na\n  b\n```")
    };
    let course = Course::with(&[("a.typ", &label(1)), ("b.typ", &label(2))]);
    let [a, b] = ["a", "b"].map(|name| course.ok(&format!("render {name}.typ")).stdout);
    let ids: Vec<_> = a.split(" id=\"").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(!ids.is_empty() && ids.iter().all(|id| !b.contains(&format!("\"{id}\""))), "{a}");
    assert!(a.replace("<br>", "\n").contains("a\n  b"), "{a}");
}

#[test]
fn a_runaway_is_stopped_while_the_rest_goes_on() {
    let course = Course::with(&[("a.typ", &page("Good")), ("mdl.toml", "[typst]\ntimeout_seconds = 5")]);
    let watch = course.module("b.md", "page", 2, "One").watch("");
    watch.shows("/m/1", "Good");
    course
        .write("a.typ", page("#for a in range(99999) { for b in range(99999) { let c = a * b } }"))
        .append("b.md", " two");
    watch.shows("/m/2", "One two");
    watch.shows("/m/1", "time limit of 5 s");
    course.write("a.typ", page("Recovered"));
    watch.shows("/m/1", "Recovered");
}

#[test]
fn a_compile_that_eats_memory_or_crashes_is_an_error() {
    for body in ["#range(100000000).map(str).len()", "#range(9999999999999).len()"] {
        let course = Course::with(&[("a.typ", &page(body)), ("mdl.toml", "[typst]\nmemory_mb = 200")]);
        course.module("b.md", "page", 2, "Fine").fails("check").says("a.typ:").prints("1 module, 1 error");
    }
}

/// A package as the registry serves it: a gzipped tar.
fn package(course: &Course) -> Vec<u8> {
    course
        .write(
            "../package/typst.toml",
            "[package]\nname = \"greet\"\nversion = \"1.0.0\"\nentrypoint = \"lib.typ\"",
        )
        .write("../package/lib.typ", "#let hello = [Hello]");
    let mut archive = tar::Builder::new(flate2::write::GzEncoder::new(Vec::new(), Default::default()));
    for name in ["typst.toml", "lib.typ"] {
        archive.append_path_with_name(course.path("../package").join(name), name).unwrap();
    }
    archive.into_inner().unwrap().finish().unwrap()
}

#[test]
fn a_package_is_downloaded_once_and_offline_the_error_says_where_it_goes() {
    let mut course = Course::with(&[("a.typ", &page("#import \"@preview/greet:1.0.0\": hello\n#hello"))]);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    course.env.insert("MDL_TYPST_PACKAGE_URL", format!("http://{}", listener.local_addr().unwrap()));
    let archive = package(&course);
    runtime.spawn(
        axum::serve(
            listener,
            axum::Router::new()
                .route("/preview/greet-1.0.0.tar.gz", axum::routing::get(async move || archive)),
        )
        .into_future(),
    );
    course.ok("render a.typ").prints("Hello");
    drop(runtime);
    course.ok("render a.typ").prints("Hello");
    course.env.insert("TYPST_PACKAGE_CACHE_PATH", "../empty".into());
    course.fails("render a.typ").says("a.typ:2:").says("preview/greet/1.0.0");
}

#[test]
fn a_link_to_a_broken_document_is_an_error_and_attaches_nothing() {
    let course = Course::with(&[("a.typ", &page("#hide[Solution] #oops"))]);
    course.module("b.md", "page", 2, "[Task](a.typ)").fails("render b.md").says("`a.typ` has errors");
}

#[test]
fn what_would_vanish_unannounced_gets_a_warning() {
    let cases = [
        ("#ellipse(width: 100%)[Text]", "has no width"),
        ("#polygon((0%, 0pt), (50%, 9pt), (100%, 0pt))", "has no width"),
        ("$ a + #rect[b] $", "box inside an equation"),
        ("#set math.equation(numbering: \"(1)\")\n$ a $", "no numbers"),
    ];
    for (body, warning) in cases {
        Course::with(&[("a.typ", &page(body))]).ok("check").says(warning).says("a.typ:");
    }
    let sound = page("#scale(80%)[Small] #line(end: (100%, 0%)) #line(angle: 90deg) #circle(radius: 0.5pt)");
    Course::with(&[("a.typ", &sound)]).ok("render a.typ").prints("Small").prints("<hr").never("warning");
}

#[test]
fn a_link_to_a_manifest_outside_the_course_attaches_nothing() {
    let course = Course::with(&[("inner/a.typ", &page("// Solution")), ("inner/mdl.toml", "")]);
    course
        .module("b.md", "page", 2, "[Task](inner/a.typ)")
        .ok("render b.md")
        .says("no module of this course")
        .never("PLUGINFILE");
}

#[test]
fn spacing_keeps_its_width_in_an_equation_and_is_a_space_in_text() {
    let course = Course::with(&[("a.typ", &page("$ a quad b $ $c #h(2em) d$ one#h(1em)two"))]);
    course
        .ok("render a.typ")
        .prints("<mspace width=\"1em\"")
        .prints("<mspace width=\"2em\"")
        .prints("one two")
        .never("warning");
}
