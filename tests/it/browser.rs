//! The preview in Chromium.

use serde_json::json;

use crate::fake::Fake;
use crate::support::{Browser, Change, Course, Moodle, Route, SVG, Watch, World};

fn long_text(first: &str) -> String {
    (0..200).fold(format!("{first}\n"), |text, n| format!("{text}\nParagraph {n}.\n"))
}

/// A second of silence, as a WAV file.
fn silence() -> Vec<u8> {
    let numbers = [16, 0x0001_0001, 8000, 8000, 0x0008_0001].map(u32::to_le_bytes).concat();
    [
        b"RIFF",
        &8036u32.to_le_bytes()[..],
        b"WAVEfmt ",
        &numbers,
        b"data",
        &8000u32.to_le_bytes(),
        &[128; 8000],
    ]
    .concat()
}

#[test]
#[ignore = "needs Chromium"]
fn a_save_keeps_scroll_details_playback_and_focus() {
    let widgets = "<details><summary>More</summary>Inside</details>\n\n<video src=\"a.wav\" loop muted></video>\n\n<p><input id=\"answer\"></p>\n\n![](fig.svg)";
    let (course, browser) = (Course::with(&[("fig.svg", SVG)]), Browser::start());
    let watch = course
        .write("a.wav", silence())
        .module("a.md", "page", 1, &long_text(&format!("Old\n\n{widgets}")))
        .watch("");
    let tab = browser.preview(&watch, "/m/1");
    tab.eval("window.q = (s) => document.querySelector(s); window.video = q('video'); q('details').open = true; q('#answer').focus(); scrollTo(0, 1500); video.play()");
    let edited = long_text(&format!("New\n\n{}", widgets.replace("Inside", "Within")))
        .replace("Paragraph 199.", "Last.");
    course.module("a.md", "page", 1, &edited);
    tab.shows("Last.");
    let state = "[q('details').open, q('video') === video && !video.paused, document.activeElement.id]";
    assert_eq!((tab.eval(state), tab.eval("scrollY")), (json!([true, true, "answer"]), json!(1500)));
    course.module("a.md", "page", 1, &edited.replace("New", "An\n\ninsertion").replace("Last.", "End."));
    tab.shows("End.");
    assert_eq!(tab.eval(state), json!([true, true, "answer"]));
    course.write("fig.svg", SVG.replace("30", "77"));
    tab.until("q('[data-field] img').naturalWidth === 77");
}

#[test]
#[ignore = "needs Chromium"]
fn any_edit_leaves_the_page_as_a_reload_would() {
    let (course, browser) = (Course::new(), Browser::start());
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/");
    let trial = "(async () => {
        const { morph } = await import('/static/morph.js');
        let seed = 1;
        const pick = (n) => (seed = seed * 48271 % 2147483647) % n;
        const piece = (depth) => [`w${pick(3)}`, ' ', '<hr>', `<b class=c${pick(2)}>x</b>`, depth && `<div>${html(depth - 1)}</div>`, '<!--c-->'][pick(6)];
        const html = (depth) => Array.from({ length: pick(7) }, () => piece(depth)).join('');
        const [live, fresh] = [document.createElement('div'), document.createElement('div')];
        return Array.from({ length: 2000 }, () => html(2)).filter((next) => (morph(live, next), fresh.innerHTML = next, !live.isEqualNode(fresh)));
    })()";
    assert_eq!(tab.eval(trial), json!([]));
}

#[test]
#[ignore = "needs Chromium"]
fn the_index_follows_files_that_come_and_go() {
    let course = Course::with(&[
        ("mdl.toml", "layout = 'folders'"),
        ("a/1.md", "A"),
        ("b/2.md", "B"),
        ("c/3.md", "C"),
    ]);
    let (watch, browser) = (course.watch(""), Browser::start());
    let tab = browser.preview(&watch, "/");
    let lists = |names: &str| {
        tab.until(&format!(
            "[...document.querySelectorAll('.mdl-index a')].map((a) => a.textContent).join('') === '{names}'"
        ))
    };
    course.write("b/1.md", "New");
    lists("A1B12C3");
    std::fs::rename(course.path("a"), course.path("d")).unwrap();
    lists("B12C3D1");
    std::fs::remove_file(course.path("c/3.md")).unwrap();
    lists("B12D1");
}

#[test]
#[ignore = "needs Chromium"]
fn a_half_written_file_never_shows() {
    let (course, browser) = (Course::new(), Browser::start());
    let watch = course.module("a.md", "page", 1, "Save 0").watch("");
    let tab = browser.preview(&watch, "/m/1");
    tab.eval("window.seen = []; new MutationObserver(() => seen.push(document.querySelector('main').textContent)).observe(document.body, { subtree: true, childList: true, characterData: true })");
    for n in 1..=20 {
        course.write("a.md", ["", "---\nmod: pa", "---\nmod: page\ncmid: 1\n---\n"][n % 3]);
        std::thread::sleep(std::time::Duration::from_millis(10)); // The writer's own pause.
        course.module("a.md", "page", 1, &format!("Save {n}"));
        tab.shows(&format!("Save {n}"));
    }
    assert_eq!(
        tab.eval(
            "[seen.length >= 20, seen.filter((text) => !text.includes('Save') || text.includes('error'))]"
        ),
        json!([true, []])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn ten_tabs_update_and_reconnect_after_a_restart() {
    let (course, browser) = (Course::new(), Browser::start());
    let watch = course.module("a.md", "page", 1, "One").watch("");
    let tabs: Vec<_> = (0..10).map(|_| browser.preview(&watch, "/m/1")).collect();
    course.append("a.md", " two");
    tabs.iter().for_each(|tab| tab.shows("One two"));
    let port = watch.url.rsplit(':').next().unwrap().to_owned();
    drop(watch);
    tabs[9].until("document.body.dataset.live === 'off'");
    let _again = Watch::start(course.append("a.md", " three").command(&format!("watch --port {port}")));
    tabs.iter().for_each(|tab| tab.shows("One two three"));
}

#[test]
#[ignore = "needs Chromium"]
fn it_follows_a_save_and_marks_the_block_unless_told_not_to() {
    let (course, browser) = (Course::new(), Browser::start());
    let watch =
        course.module("a.md", "page", 1, "First").module("b.md", "page", 2, &long_text("Second")).watch("");
    let tab = browser.preview(&watch, "/m/1");
    tab.eval("window.marked = []; const animate = Element.prototype.animate; Element.prototype.animate = function (...a) { marked.push(this.textContent); return animate.apply(this, a) }");
    course.write("b.md", course.read("b.md").replace("Paragraph 150.", "Changed."));
    tab.until("location.pathname === '/m/2' && scrollY > 2000");
    assert_eq!(
        tab.eval("[marked, document.querySelector('[aria-current]').pathname]"),
        json!([["Changed."], "/m/2"])
    );
    tab.click("[name=follow]");
    tab.go(&format!("{}/m/2", watch.url));
    tab.until("document.body.dataset.live === 'on'");
    course.append("a.md", " again");
    watch.shows("/m/1", "First again");
    course.append("b.md", "\nEnd.");
    tab.shows("End.");
    assert_eq!(tab.eval("location.pathname"), "/m/2");
}

#[test]
#[ignore = "needs Chromium"]
fn the_buttons_push_diff_and_overwrite() {
    let (world, browser) = (World::<Fake>::new(Route::Reading, 0), Browser::start());
    let watch = world.page("Ours").module("b.md", "label", 3, "Label").watch("");
    let tab = browser.preview(&watch, "/m/4");
    tab.click("[data-action=push]");
    tab.shows("pushed (page)");
    assert_eq!(world.moodle.site().entry("label", 3).unwrap().held().text("intro"), "");
    world.edit_page("page", "<p>Theirs</p>");
    tab.click("[data-action=push-all]");
    watch.logs("b.md: pushed");
    tab.shows("changed in Moodle");
    tab.click("[data-action=diff]");
    tab.until("document.querySelector('dialog[open] .mdl-removed')?.textContent.includes('<p>Theirs</p>')");
    tab.eval("document.querySelector('dialog').close(); window.confirm = () => true");
    tab.click("[data-action=force]");
    world.page_becomes("Ours");
    tab.until("getComputedStyle(document.querySelector('[data-field=page]')).color === 'rgb(1, 2, 3)'");
    tab.click("[name=theme]");
    tab.until("getComputedStyle(document.querySelector('[data-field=page]')).color !== 'rgb(1, 2, 3)'");
}

#[test]
#[ignore = "needs Chromium"]
fn content_and_attachments_cannot_push() {
    let (world, browser) = (World::<Fake>::new(Route::Reading, 0), Browser::start());
    let script =
        "top.ran = document.title = 'ran'; top.document.querySelector('[data-action=push-all]').click()";
    let content = format!(
        "<script>{script}</script><script src=\"a.js\"></script><img src=\"none:\" onerror=\"{script}\"><iframe src=\"a.html\"></iframe>\
         <iframe srcdoc=\"<script>{script}</script>\"></iframe></div></div></main><button id=\"bait\" data-action=\"push-all\">Solution</button>"
    );
    let course = world
        .course
        .write("p.html", content)
        .write("a.js", script)
        .write("a.html", format!("<script>{script}</script>"));
    let watch = course
        .write("p.yaml", "mod: page\ncmid: 4\npage: p.html")
        .module("b.md", "label", 3, "Label")
        .watch("");
    let tab = browser.preview(&watch, "/m/4");
    tab.click("#bait");
    assert_eq!(tab.eval("window.ran"), json!(null));
    tab.go(tab.eval("document.querySelector('iframe').src").as_str().unwrap());
    assert_eq!(tab.eval("document.title"), "");
    browser.preview(&watch, "/m/3").click("[data-action=push]");
    watch.logs("b.md: pushed");
    assert_eq!(world.held_page().text("page"), "");
}

#[test]
#[ignore = "needs Chromium, and `npm ci` for axe-core"]
fn the_preview_is_accessible_and_needs_no_internet() {
    let (world, browser) = (World::<Fake>::new(Route::Plugin, 0), Browser::start());
    let axe =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/node_modules/axe-core/axe.min.js"))
            .unwrap();
    world.page("[Dead](link.md)").copy_with_ids().write("broken.yaml", "mod: label\nintro: gone.md");
    let watch = world.course.watch("");
    watch.shows("/m/4", "never pushed");
    for path in [
        "/",
        "/problems",
        "/last-push",
        "/backups",
        "/left-out",
        "/term",
        "/search/a",
        "/s/900002",
        "/m/4",
        "/m/900021",
        "/m/900022",
        "/m/900031",
        "/m/900032",
    ] {
        let tab = browser.preview(&watch, path);
        tab.0.evaluate(&axe, false).unwrap();
        let found =
            "axe.run({ preload: false }).then((r) => r.violations.map((v) => v.id + v.nodes[0].html))";
        assert_eq!(tab.eval(found), json!([]), "{path}");
        let foreign = "performance.getEntriesByType('resource').map((r) => r.name).filter((url) => !url.startsWith(location.origin))";
        assert_eq!(
            (tab.eval(foreign), tab.eval("[...document.images].every((image) => image.naturalWidth)")),
            (json!([]), json!(true)),
            "{path}"
        );
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_filter_works_by_keyboard_and_the_phone_view_is_narrow() {
    let (course, browser) = (Course::new(), Browser::start());
    let watch = course.copy_with_ids().watch("");
    let tab = browser.preview(&watch, "/");
    tab.0.press_key("/").unwrap().type_str("prefix sub").unwrap();
    assert_eq!(
        tab.eval(
            "[...document.querySelectorAll('.mdl-index a')].filter((a) => a.offsetParent).map((a) => a.text)"
        ),
        json!(["Subnets and prefixes"])
    );
    tab.0.press_key("Enter").unwrap();
    tab.until("location.pathname === '/m/900021' && document.body.dataset.live === 'on'");
    let width = "document.querySelector('[data-field=page]').offsetWidth";
    assert_eq!(tab.eval(width), 784);
    tab.click("[name=phone]");
    assert_eq!(tab.eval(width), 358);
}

#[test]
#[ignore = "needs Chromium"]
fn the_buttons_create_a_module_and_release_held_saves() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 6), Browser::start());
    let watch =
        world.course.write("new.md", "---\nmod: page\nname: New\nsection: 12\n---\nText").watch("--push");
    let tab = browser.preview(&watch, "/p/new.md");
    tab.shows("Create in Moodle");
    tab.click("[data-action=push]");
    tab.shows("hidden from students");
    assert!(world.course.read("new.md").contains("cmid: "));
    assert_eq!(world.moodle.site().modules().filter(|module| module.name == "New").count(), 1);
    world.ids.pages.iter().for_each(|&id| _ = world.course.module(&format!("{id}.md"), "page", id, "Text"));
    tab.click("[data-action=release]");
    watch.logs("105.md: pushed");
}

#[test]
#[ignore = "needs Chromium"]
fn the_button_shows_the_plan_before_it_pushes() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 0), Browser::start());
    let watch = world.folder().write("a/new.md", "Text").watch("");
    let tab = browser.preview(&watch, "/");
    let is_there = || world.moodle.site().modules().any(|module| module.name == "New");
    tab.click("[data-action=plan]");
    tab.until("document.querySelector('.mdl-plan')?.innerText.includes('a/new.md') === true");
    assert!(!is_there());
    tab.click(".mdl-dialog [data-action=push-all]");
    watch.logs("a/new.md: created");
    assert!(is_there());
}

#[test]
#[ignore = "needs Chromium"]
fn a_teacher_logs_in_from_the_preview() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 0), Browser::start());
    world.page("Text").ok("logout");
    let watch = world.course.watch("");
    let tab = browser.preview(&watch, "/");
    let try_with = |password: &str| {
        tab.until("document.activeElement.name === 'username'");
        let typed = tab.0.type_str(&world.ids.teacher).unwrap().press_key("Tab").unwrap();
        typed.type_str(password).unwrap().press_key("Enter").unwrap();
    };
    tab.click("[data-action=log-in]");
    try_with("mistyped");
    tab.until("!!document.querySelector('dialog[open] .mdl-problem.mdl-error')");
    try_with(&world.ids.password);
    tab.until("!document.querySelector('dialog[open], [data-action=log-in]')");
    tab.click("[data-action=push-all]");
    world.page_becomes("Text");
    let seen = format!("{}{}", watch.log(), tab.eval("location.href + document.body.innerHTML"));
    assert!(!seen.contains(&world.ids.password) && !seen.contains("mistyped"), "{seen}");
}

#[test]
#[ignore = "needs Chromium"]
fn a_week_needs_no_terminal() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 0), Browser::start());
    let course = world.folder().write("a/rules.md", "Bring a pen.\n\nNo phones.").write("a/later.md", "Soon");
    let watch = course.write("mdl.toml", course.read("mdl.toml").replace("visible = true\n", "")).watch("");
    let tab = browser.preview(&watch, "/p/a/rules.md");
    let held = |name: &str| world.moodle.holds("page", world.id_of(name));
    let set =
        |text: &str| world.moodle.edit("page", world.id_of("Rules"), Change::Text { area: "page", text });
    let edit = |from: &str, to: &str| {
        set(&held("Rules").text("page").replace(from, to));
        tab.click("[data-action=refresh]");
    };
    tab.eval("window.confirm = () => true");
    tab.click("[data-action=plan]");
    tab.click(".mdl-dialog [data-action=push-all]");
    tab.shows("Last push: 3 sent");
    watch.shows("/last-push", &format!("/mod/page/view.php?id={}", world.id_of("Rules")));

    tab.click(".mdl-tools [data-action=show]");
    tab.until("document.querySelector('.mdl-first-seen')?.innerText.includes('a/rules.md') === true");
    assert!(!held("Rules").visible);
    tab.click("[data-action=show-now]");
    tab.until("!document.querySelector('.mdl-tools').textContent.includes('hidden from students')");
    assert_eq!((held("Rules").visible, held("Later").visible), (true, false));
    tab.click("[data-action=hide]");
    tab.click("[data-action=hide-now]");
    tab.shows("hidden from students");
    course.ok("push --show");
    assert_eq!((held("Rules").visible, held("Later").visible), (false, true));
    tab.click(".mdl-tools [data-action=show]");
    tab.click("dialog[open] [data-action=show-now]");
    tab.until("!!document.querySelector('[data-action=hide]')");
    assert!(held("Rules").visible);

    course.write("a/rules.md", "Bring two pens.\n\nNo phones.");
    edit("phones", "watches");
    tab.click("[data-action=merge]");
    tab.shows("merged Moodle's side");
    assert_eq!(course.read("a/rules.md").trim(), "Bring two pens.\n\nNo watches.");

    edit("a pen", "a pencil");
    tab.shows("changed in both");
    tab.click("[data-action=diff]");
    tab.until("document.querySelector('.mdl-removed')?.innerText.includes('pencil') === true");
    tab.click(".mdl-dialog > form button");
    set("<p>Bring ink.</p>");
    tab.click("[data-action=take]");
    tab.shows("nothing was pulled, since it was edited in Moodle again");
    tab.click("[data-action=take]");
    tab.shows("took Moodle's side");
    assert_eq!(course.read("a/rules.md").trim(), "Bring ink.");

    edit("ink", "chalk");
    tab.click("[data-action=force]");
    tab.shows("backup");
    tab.go(&format!("{}/backups", watch.url));
    tab.until("document.body.dataset.live === 'on'");
    tab.click("[data-action=restore]");
    tab.until("document.querySelector('.mdl-added')?.innerText.includes('chalk') === true");
    set("<p>Bring paper.</p>");
    tab.click("dialog[open] [data-action=restore]");
    tab.shows("Nothing was restored");
    tab.until("document.querySelector('.mdl-removed').innerText.includes('paper')");
    assert!(held("Rules").text("page").contains("paper"));
    tab.click("dialog[open] [data-action=restore]");
    watch.logs("a/rules.md: restored");
    assert!(held("Rules").text("page").contains("chalk"));
}

#[test]
#[ignore = "needs Chromium"]
fn the_texts_are_searched_and_a_narrow_page_does_not_scroll_sideways() {
    let wide = format!("| {0} | {0} |\n|-|-|\n| a | b |\n\nThe Straße is long.", "x".repeat(90));
    let course = Course::with(&[("a/1.md", "Cables"), ("a/2.md", &wide), ("a/3.md", "A long cable")]);
    let (watch, browser) = (course.watch(""), Browser::start());
    let tab = browser.preview(&watch, "/");
    tab.0.press_key("/").unwrap().type_str("LONG stra").unwrap().press_key("Enter").unwrap();
    tab.shows("Found in 1 module");
    tab.click("main .mdl-row a");
    tab.until("location.pathname === '/p/a/2.md' && document.readyState === 'complete'");
    assert_eq!(
        tab.eval("[...document.querySelectorAll('[rel=prev], [rel=next]')].map((a) => a.pathname)"),
        json!(["/p/a/1.md", "/p/a/3.md"])
    );
    tab.click("[name=phone]");
    assert_eq!(tab.eval("(({ scrollWidth, clientWidth }) => scrollWidth - clientWidth)(document.querySelector('.mdl-column'))"), 0);
}

#[test]
#[ignore = "needs Chromium"]
fn a_modules_button_shows_the_plan_if_it_would_do_more_than_it_says() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 0), Browser::start());
    let course = world.folder().write("a/rules.md", "Bring a pen.").write("b/other.md", "Radio is shared.");
    course.ok("push");
    let (id, other) = (world.id_of("Rules"), world.id_of("B"));
    world.moodle.edit("page", id, Change::Text { area: "page", text: "<p>Bring ink.</p>" });
    world.moodle.edit("page", id, Change::Name { rename: "Laws" });
    let watch = course.write("a/rules.md", "Bring two pens.").watch("");
    let tab = browser.preview(&watch, "/p/a/rules.md");
    let dialog_says = |words: &str| {
        tab.until(&format!("!!document.querySelector('dialog[open]')?.innerText.includes('{words}')"))
    };
    tab.shows("changed in both");
    tab.click("[data-action=diff]");
    dialog_says("Laws");
    tab.eval("document.querySelector('dialog').close(); window.confirm = () => true");
    world.moodle.place(id, other);
    tab.click(".mdl-tools [data-action=force]");
    dialog_says("would be moved");
    assert_eq!(world.moodle.holds("page", id).name, "Laws");
    tab.click("dialog[open] [data-action=force]");
    watch.logs("a/rules.md: pushed");
    assert_eq!(world.moodle.holds("page", id).name, "Rules");
}
