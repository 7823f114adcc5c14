//! Notes as Obsidian, MkDocs and Word leave them, and the preview as a place to write.

use crate::fake::Fake;
use crate::support::{Browser, Change, Course, Moodle, Real, Route, SVG, World, client};

on_routes! {
    students_get_nothing_that_is_for_teachers: forms,
    a_tidy_pull_changes_nothing_until_the_text_is_edited: forms,
}

fn folder(files: &[(&str, &str)]) -> Course {
    let course = Course::with(files);
    course.write("mdl.toml", "layout = 'folders'\nlanguage = 'de'\neditor_url = '#line-{line}'");
    course
}

#[test]
fn a_course_with_manifests_keeps_its_brackets_until_it_asks() {
    let course = Course::with(&[("mdl.toml", "markdown = 'html'")]);
    course.module("a.md", "page", 1, "[[1]] ==b== %%c%% <!-- d -->");
    assert_eq!(course.ok("render a.md").stdout.trim(), "<p>[[1]] ==b== %%c%% <!-- d --></p>");
    course.write("mdl.toml", "extended_markdown = true");
    assert_eq!(course.ok("render a.md").stdout.trim(), "<p><a>1</a> <mark>b</mark></p>");
}

#[test]
fn a_wiki_link_finds_its_file_by_name_wherever_it_comes_to_lie() {
    let course = folder(&[
        (".obsidian/app.json", "{}"),
        ("a/one.md", "[[two#Last part]]\n![[Net.svg|30]] [[three]]\n\n![[_shared#B]]"),
        ("b/deep/Two.md", "Text\n\n## Last part"),
        ("b/_shared.md", "# A\nNot this\n# B\nThis ![](../attachments/net.svg) %%no%%\n# C\nNor this"),
        ("attachments/net.svg", SVG),
    ]);
    let watch = course.watch("");
    let page = watch.shows("/p/a/one.md", "href=\"/p/b/deep/Two.md#last-part\">two &gt; Last part</a><br>");
    assert!(page.contains("This <img") && !page.contains("this</p>") && !page.contains("%%"), "{page}");
    course.ok("check").says("no note is called `three`").prints("0 errors, 1 warning");
    course.write("b/three.md", "Here");
    watch.shows("/p/a/one.md", "href=\"/p/b/three.md\"");
}

#[test]
fn nothing_private_can_be_included() {
    let course = folder(&[
        (".env", "A=SECRET"),
        ("../out.py", "SECRET"),
        ("a/quiz.md", "---\nmod: quiz\n---\n## Q\n= SECRET"),
    ]);
    course.write("a/draft.md", "---\npublish: false\n---\nSECRET").write("a/_note.md", "Open %%SECRET%%");
    for (text, words) in [
        ("```sh file=../.env\n```", "is hidden"),
        ("```py file=../../out.py\n```", "lies outside"),
        ("```md file=quiz.md\n```", "holds answers"),
        ("---\nmarkdown: moodle\nmod: page\n---\n::: teacher\nKey\n:::", "is not read as one"),
        ("![[quiz]]", "holds answers"),
        ("![[draft]]", "is a draft"),
        ("![[page]]", "embedded in itself"),
        ("[a](_note.md)", "has comments"),
    ] {
        course
            .write("a/page.md", text)
            .run("render a/page.md")
            .says(words)
            .never("SECRET")
            .never("PLUGINFILE");
    }
}

fn students_get_nothing_that_is_for_teachers(world: &World<impl Moodle>) {
    let text = "# Sums %%SECRET%%\n\nOne %%SECRET%%\n\n::: teacher\nSECRET ![](key.svg) [all](key.pdf)\n:::\n\n!!! tip\n    Two\n\n    Three\n\nFour\n\n```dot\ndigraph { a -> b }\n```\n";
    let course = world.folder().write("a/b.md", text).write("a/key.svg", SVG).write("a/key.pdf", "%PDF");
    course.write("a/c.html", "<p>Five<!-- SECRET --></p>").ok("push").prints("3 created");
    let (id, other) = (world.id_of("Sums"), world.moodle.holds("page", world.id_of("C")));
    let held = world.moodle.holds("page", id);
    assert!(!format!("{held:?}{other:?}").contains("SECRET"), "{held:?}{other:?}");
    assert!(matches!(held.names("page")[..], [only] if only.starts_with("diagram-")));
    assert!(course.watch("").shows("/p/a/b.md", "For teachers only").contains("key.svg"));

    for (pull, old, new) in [("--merge", "Four", "Vier"), ("--only a/b.md", "One", "Eins")] {
        let edited = world.moodle.holds("page", id).text("page").replace(old, new);
        world.moodle.edit("page", id, Change::Text { area: "page", text: &edited });
        course.ok(&format!("pull {pull}"));
        let now = course.read("a/b.md");
        assert!(
            now.contains(new) && now.contains("!!! tip\n    Two\n\n    Three") && now.contains("```dot"),
            "{now}"
        );
        assert_eq!(now.matches("SECRET").count(), 3, "{now}");
        course.ok("push");
        assert!(!world.moodle.holds("page", id).text("page").contains("SECRET"));
    }
}

fn a_tidy_pull_changes_nothing_until_the_text_is_edited(world: &World<impl Moodle>) {
    let pasted = r#"<p class="MsoNormal"><span style="font-size:14pt;color:red">Big <b>news</b></span><o:p></o:p></p>"#;
    world.edit_page("page", pasted);
    let course = &world.course;
    course
        .ok(&format!("pull {} . --layout folders --tidy", world.ids.course))
        .prints("without its classes, colours, font sizes");
    let (name, _) = course
        .files("")
        .into_iter()
        .find(|(name, text)| !name.starts_with('.') && text.ends_with(b"---\nBig **news**\n"))
        .unwrap();
    course.ok("push").never("pushed");
    assert_eq!(world.held_page().text("page"), pasted);
    course.append(&name, "\nMore").ok("push");
    assert!(world.held_page().text("page").starts_with("<p>Big <strong>news</strong></p>"));
    course.ok("restore").prints("(page)");
}

#[test]
fn check_finds_missing_headings_and_on_request_barriers() {
    let course = folder(&[
        (
            "a/b.md",
            "# Name\n\n## Top\n\n[x](c.md#second) [y](c.md#other) [z](#top)\n\n#### Deep\n\nSee [it](c.md#secnod)\n\n![](net.svg)",
        ),
        ("a/net.svg", SVG),
    ]);
    course.write("a/c.md", "# Other\n\n## Second\n\n![A net](net.svg)");
    course
        .ok("check")
        .says("no heading `#secnod`")
        .says("a/b.md:9:")
        .says("did you mean `#second`")
        .prints("1 warning");
    course
        .ok("check --accessibility")
        .says("level 4 follows one of level 2")
        .says("a/b.md:7:")
        .says("a/b.md:11:")
        .prints("3 warnings");
}

#[test]
fn a_large_course_serves_any_page_at_once_and_then_all_of_them() {
    let course = folder(&[("a/index.md", "Summary")]);
    (0..300).for_each(|number| _ = course.write(&format!("a/{number}.md"), format!("Text {number}.")));
    let watch = course.write("a/299.md", "Last [dead](x.md)").watch("");
    for (page, part) in
        [("/p/a/298.md", "Text 298."), ("/", "Summary"), ("/problems", "x.md"), ("/p/a/0.md", "Text 0.")]
    {
        assert!(watch.get(page).contains(part), "{page}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_block_and_its_line_lead_to_each_other_and_a_warning_moves_nothing() {
    let text: String = (1..=60).map(|number| format!("The same words, {number}.\n\n")).collect();
    let (course, browser) = (folder(&[("a/b.md", &text), ("a/c.md", "Other")]), Browser::start());
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/p/a/c.md");
    let show =
        |file: &str| client().post(format!("{}/show", watch.url)).form(&[("file", file), ("line", "99")]);
    let block = "document.querySelectorAll('[data-field] p')[49]";
    assert_eq!(show("a/none.md").send().unwrap().status(), 404);
    assert_eq!(show("a/b.md").header("Origin", "http://other.test").send().unwrap().status(), 403);
    assert_eq!(show(course.path("a/b.md").to_str().unwrap()).send().unwrap().text().unwrap(), "/p/a/b.md\n");
    tab.until(&format!("Math.abs({block}.getBoundingClientRect().top - innerHeight / 2) < 60"));
    tab.eval(&format!("{block}.dispatchEvent(new MouseEvent('click', {{ altKey: true, bubbles: true }}))"));
    tab.until("location.hash === '#line-99'");

    let before = tab.eval(&format!("{block}.offsetTop"));
    course.write("a/b.md", text.replace("words, 50", "[[words]], 50"));
    tab.until(&format!(
        "{block}.matches('[data-warning]') && document.querySelectorAll('[data-warning]').length === 1"
    ));
    assert_eq!(
        (
            tab.eval(&format!("{block}.offsetTop")),
            tab.eval("document.querySelector('.mdl-warnings summary').innerText")
        ),
        (before, "1 warning".into())
    );
}

#[test]
#[ignore = "needs Chromium"]
fn the_preview_shows_one_language_at_a_time() {
    let text = r#"# {mlang de}Netze{mlang}{mlang en}Nets{mlang}

<span lang="de" class="multilang">Ja</span><span lang="en" class="multilang">Yes</span>"#;
    let (course, browser) = (folder(&[("a/b.md", text)]), Browser::start());
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/p/a/b.md");
    let shown = "['h1', '[aria-current]', '[data-field]'].map((part) => document.querySelector(part).innerText).join()";
    tab.until(&format!("{shown} === 'Netze,Netze,Ja'"));
    tab.click("[data-action=language][data-target=en]");
    tab.until(&format!("{shown} === 'Nets,Nets,Yes'"));
}

#[test]
fn a_file_that_is_only_embedded_holds_its_page_when_it_goes_missing() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = world.folder().write("a/b.md", "![[net.svg]]").write("img/net.svg", SVG);
    course.ok("push");
    let watch = course.watch("--push");
    watch.shows("/p/a/b.md", "in sync");
    std::fs::remove_file(course.path("img/net.svg")).unwrap();
    watch.logs("not pushed");
    assert_eq!(world.moodle.holds("page", world.id_of("B")).names("page"), ["net.svg"]);
}

mod real {
    use super::*;

    #[test]
    #[ignore = "needs a real Moodle and Chromium"]
    fn boxes_and_equations_survive_a_save_in_moodles_editor() {
        let (world, browser) = (World::<Real>::new(Route::Forms, 0), Browser::start());
        let typst = "#metadata((mod: \"page\", name: \"Sums\"))<frontmatter>\nIf $x_1 / 2$ is *small*, then\n$ a &= sum_(i=1)^n i \\ &= cases(1, hat(x)) $\n- in $y^2$ too";
        let course = world
            .folder()
            .write("a/b.typ", typst)
            .write("a/c.md", "??? tip\n    A ==mark==\n\n> [!bug] Title\n> Text\n\n## End");
        course.ok("push");
        let tab = browser.log_in(&world.ids, &world.ids.teacher);
        let shape = "[...document.querySelectorAll('[role=main] .no-overflow :is(math, mi, mark, summary, h2)')].map((part) => ['x', 'y'].map((side) => Math.round(part.getBoundingClientRect()[side] - document.querySelector('[role=main] .no-overflow').getBoundingClientRect()[side])))";
        for id in [world.id_of("Sums"), world.id_of("C")] {
            let page = format!("{}/mod/page/view.php?id={id}", world.ids.url);
            tab.go(&page);
            let (before, stored) = (tab.eval(shape), world.moodle.holds("page", id).text("page"));
            tab.go(&format!("{}/course/modedit.php?update={id}", world.ids.url));
            tab.until("window.tinymce?.get('id_page')?.initialized === true");
            tab.click("#id_submitbutton");
            tab.until(
                "location.pathname.endsWith('/mod/page/view.php') && document.readyState === 'complete'",
            );
            let saved = world.moodle.holds("page", id).text("page");
            assert!(saved != stored && before.as_array().unwrap().len() > 2);
            assert_eq!(tab.eval(shape), before, "{stored}\n{saved}");
        }
    }

    #[test]
    #[ignore = "needs a real Moodle and Chromium, and `npm ci` for MathJax"]
    fn the_preview_knows_the_commands_that_the_sites_mathjax_knows() {
        let (world, browser) = (World::<Real>::new(Route::Forms, 0), Browser::start());
        let formulas = [
            r"\frac{a}{b}",
            r"\mathbb{R} \dotsc \boxed{x}",
            r"\cancel{x}",
            r"\textcolor{blue}{x}",
            r"\ket{x}",
            r"\mathscr{L}",
            r"\bm{x}",
            r"\R",
        ];
        let course =
            world.folder().write("a/b.md", formulas.map(|formula| format!("- ${formula}$\n")).concat());
        course.ok("push");
        let _mathjax = crate::support::mathjax::serve();
        let tab = browser.log_in(&world.ids, &world.ids.student);
        tab.go(&format!("{}/mod/page/view.php?id={}", world.ids.url, world.id_of("B")));
        tab.until(&format!("[...document.querySelectorAll('[role=main] li')].filter((item) => item.querySelector('.MathJax :is(.mi, mjx-mi, .mtext, mjx-mtext)')).length === {}", formulas.len()));
        // Both versions draw a command that they lack in red, as the preview does.
        let red = |within: &str| {
            format!(
                "[...document.querySelectorAll('{within} li')].map((item) => [...item.querySelectorAll('*')].some((part) => getComputedStyle(part).color === 'rgb(255, 0, 0)'))"
            )
        };
        let theirs = tab.eval(&red("[role=main]"));
        assert!(theirs[0] == false && theirs[7] == true, "{theirs}");
        let watch = course.watch("");
        let preview = browser.preview(&watch, "/p/a/b.md");
        preview.until("!!document.querySelector('[data-theme]')");
        preview.until(&format!("JSON.stringify({}) === '{theirs}'", red("[data-field]")));
    }
}
