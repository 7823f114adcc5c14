//! The chooser that Moodle's file picker embeds, and the plugin that receives a file from it.

use serde_json::json;

use crate::support::{Browser, Course, Real, Route, SVG, Tab, Watch, World, eventually};

const ODD_NAME: &str = "net (1) $' + x.svg";

fn with_files(course: &Course, site: &str) -> Watch {
    course.write("mdl.toml", format!("layout = 'folders'\npicker = true\nbase_url = '{site}'"));
    course
        .write("a/page.md", format!("![](<{ODD_NAME}>)\n\n::: teacher\n![](secret-key.svg)\n:::"))
        .write("a/sheet.typ", "Sums");
    course.write("a/quiz.md", "---\nmod: quiz\n---\n## Q\n![](secret-question.svg)\n\n= 1");
    course
        .write("a/draft.md", "---\ndraft: true\n---\n![](secret-draft.svg)")
        .write("a/hidden.md", "---\nvisible: false\n---\n![](secret-hidden.svg)");
    course.write(
        "a/task.md",
        "---\nmod: assign\nattachments: [.secret.svg, ../../secret-outside.svg]\n---\nDo it",
    );
    for name in [
        ODD_NAME,
        "secret-key.svg",
        "secret-question.svg",
        "secret-draft.svg",
        "secret-hidden.svg",
        "secret-unused.svg",
        ".secret.svg",
        "../../secret-outside.svg",
    ] {
        course.write(&format!("a/{name}"), SVG);
    }
    let watch = course.watch("");
    watch.shows("/picker", "sheet.pdf");
    watch
}

#[test]
fn only_published_files_are_offered_and_only_to_the_site() {
    let course = Course::new();
    let watch = with_files(&course, "http://127.0.0.1:9/moodle");
    let (page, images) = (watch.get("/picker"), watch.get("/picker?types=.png,.svg"));
    assert!(
        !page.contains("secret") && page.matches("<button").count() == 2 && !images.contains("sheet.pdf"),
        "{page}"
    );
    let address = images.split('"').find(|part| part.starts_with("/picker/")).unwrap();
    assert_eq!(watch.get(address), SVG);
    let status = |path: &str| watch.request(path).send().unwrap().status();
    assert_eq!(status(&format!("{}/secret-key.svg", address.rsplit_once('/').unwrap().0)), 404);
    assert_eq!(watch.request(address).header("Origin", "http://127.0.0.1:9").send().unwrap().status(), 403);
    let policy = |path: &str| {
        watch.request(path).send().unwrap().headers()["content-security-policy"].to_str().unwrap().to_owned()
    };
    assert!(
        policy("/picker").ends_with("frame-ancestors http://127.0.0.1:9")
            && policy("/").ends_with("frame-ancestors 'none'")
    );

    course.write("mdl.toml", course.read("mdl.toml").replace("picker = true", ""));
    watch.shows("/picker", "needs `picker = true`");
    assert_eq!(status(address), 404);
}

#[test]
#[ignore = "needs Chromium"]
fn another_origin_cannot_frame_the_chooser() {
    let (course, browser) = (Course::new(), Browser::start());
    let (site, other) = (
        World::<crate::fake::Fake>::new(Route::Plugin, 0),
        World::<crate::fake::Fake>::new(Route::Plugin, 0),
    );
    let watch = with_files(&course, &site.ids.url);
    for (world, messages) in [(&other, json!([])), (&site, json!(["ready"]))] {
        let tab = browser.open(&format!("{}/login/index.php", world.ids.url));
        tab.eval(&format!(
            "window.got = []; onmessage = (event) => got.push(event.data.type);
             new Promise((onload) => document.body.append(Object.assign(document.createElement('iframe'), {{ src: '{}/picker', onload }}))).then(() => 1)",
            watch.url
        ));
        tab.until(&format!("JSON.stringify(got) === '{messages}'"));
        let page =
            tab.0.call_method(headless_chrome::protocol::cdp::Page::GetFrameTree(None)).unwrap().frame_tree;
        let is_framed =
            page.child_frames.iter().flatten().any(|child| child.frame.url.starts_with(&watch.url));
        assert_eq!(is_framed, world.ids.url == site.ids.url);
    }
}

mod real {
    use super::*;

    const WRAPPER: &str = "[...document.querySelectorAll('.fp-object-container')].pop().contentDocument";

    fn picker() -> (u64, usize) {
        Real::php("course.php", &["picker"], "")
    }

    fn click_shown(tab: &Tab, selector: &str, words: &str) {
        let found = format!(
            "[...document.querySelectorAll({})].find((one) => one.offsetParent && one.textContent.includes('{words}'))",
            json!(selector)
        );
        tab.until(&format!("!!{found}"));
        tab.eval(&format!("{found}.click()"));
    }

    /// With the picker open. It uses the keyboard alone inside the chooser.
    fn pick(tab: &Tab, watch: &Watch, search: &str) {
        click_shown(tab, ".fp-repo a", "(mdl)");
        let port = watch.url.rsplit(':').next().unwrap();
        if tab.eval("localStorage.getItem('repository_mdl/port')") != port {
            tab.until(&format!("{WRAPPER}.body.innerText.includes('Run mdl watch')"));
            tab.eval(&format!(
                "{{ const form = {WRAPPER}.forms.help; form.port.value = {port}; form.requestSubmit() }}"
            ));
        }
        tab.until(&format!("{WRAPPER}.activeElement.matches('iframe:not([hidden])')"));
        tab.0
            .press_key("Tab")
            .unwrap()
            .type_str(search)
            .unwrap()
            .press_key("Enter")
            .unwrap()
            .press_key("Enter")
            .unwrap();
        click_shown(tab, ".fp-select-confirm", "");
    }

    fn bytes(tab: &Tab, address: &str) -> Vec<u8> {
        serde_json::from_value(tab.eval(&format!(
            "fetch({address}).then((reply) => reply.arrayBuffer()).then((all) => [...new Uint8Array(all)])"
        )))
        .unwrap()
    }

    #[test]
    #[ignore = "needs a real Moodle with repository_mdl, and Chromium"]
    fn a_student_gets_the_bytes_that_a_teacher_has_picked_and_nobody_else_can_pick() {
        let (world, browser, (repository, _)) =
            (World::<Real>::new(Route::Forms, 0), Browser::start(), picker());
        let (course, site) = (Course::new(), &world.ids.url);
        world.folder().write("a/talk.md", "---\nmod: forum\n---\nTalk").ok("push");
        let (watch, tab) = (with_files(&course, site), browser.log_in(&world.ids, &world.ids.teacher));
        let saved = |page: &str| {
            tab.until(&format!("location.pathname.endsWith('{page}') && document.readyState === 'complete'"))
        };

        tab.go(&format!("{site}/course/modedit.php?add=resource&course={}&section=1", world.ids.course));
        tab.until("!!document.querySelector('.filemanager.fm-loaded')");
        click_shown(&tab, ".fp-btn-add a", "");
        pick(&tab, &watch, "sheet");
        tab.until("document.querySelector('.filemanager').innerText.includes('sheet.pdf')");
        tab.eval("document.querySelector('#id_name').value = 'Sheet'");
        tab.click("#id_submitbutton2");
        saved("/course/view.php");

        let forum = format!("{site}/mod/forum/view.php?id={}", world.id_of("Talk"));
        tab.go(&forum);
        let context = tab.eval("M.cfg.contextid");
        tab.go(&format!(
            "{site}/mod/forum/post.php?forum={}",
            tab.eval("+document.querySelector('[name=forum]').value")
        ));
        tab.until("window.tinymce?.activeEditor?.initialized === true");
        tab.eval("document.querySelector('#id_subject').value = 'Look'; tinymce.activeEditor.ui.registry.getAll().buttons.tiny_media_image.onAction(); 1");
        click_shown(&tab, ".modal button", "repositories");
        pick(&tab, &watch, "net");
        tab.click(".tiny_image_presentation");
        click_shown(&tab, ".tiny_image_urlentrysubmit", "");
        tab.until("tinymce.activeEditor.getContent().includes('<img')");
        tab.click("#id_submitbutton");
        saved("/mod/forum/view.php");
        assert_eq!(picker().1, 0);

        let callback = |tab: &Tab, key: &str, size: usize| {
            let script = format!(
                "{{ const body = new FormData(); body.set('file', new File([new Uint8Array({size})], 'a')); body.set('title', '</script>\"${{x}}.txt');
                    fetch(`{site}/repository/mdl/callback.php?repository={repository}&context={context}&sesskey=${{{key}}}`, {{ method: 'post', body }}).then((reply) => reply.text()) }}"
            );
            tab.eval(&script).as_str().unwrap().contains("data-file=")
        };
        let size_limit = 100_000;
        Real::php::<bool>(
            "course.php",
            &["limit", &world.ids.course.to_string(), &size_limit.to_string()],
            "",
        );
        assert!(
            !callback(&tab, "'forged'", 1)
                && !callback(&tab, "M.cfg.sesskey", size_limit + 1)
                && picker().1 == 0
        );
        assert!(callback(&tab, "M.cfg.sesskey", 1) && callback(&tab, "M.cfg.sesskey", 1) && picker().1 == 1);
        let download = format!(
            "fetch(`{site}/repository/repository_ajax.php?action=download`, {{ method: 'post', body: new URLSearchParams({{ repo_id: {repository}, ctx_id: {context}, sesskey: M.cfg.sesskey, source: '{site}', sourcekey: 'forged', title: 'a.txt', itemid: 5 }}) }}).then((reply) => reply.json())"
        );
        assert_eq!(tab.eval(&download)["errorcode"], "sourcekeymismatch");
        // The next file takes the place of the one that waits, and is then taken.
        tab.go(&format!("{site}/course/modedit.php?add=resource&course={}&section=1", world.ids.course));
        tab.until("!!document.querySelector('.filemanager.fm-loaded')");
        click_shown(&tab, ".fp-btn-add a", "");
        pick(&tab, &watch, "sheet");
        eventually(|| (picker().1 == 0).then_some(()).ok_or("a file still waits".into()));

        let other = Browser::start();
        let student = other.log_in(&world.ids, &world.ids.student);
        student.go(&forum);
        assert!(!callback(&student, "M.cfg.sesskey", 1) && picker().1 == 0);
        student.click("[href*='discuss.php']");
        student.until("!!document.querySelector('.post-content-container img')");
        assert_eq!(
            bytes(&student, "document.querySelector('.post-content-container img').src"),
            SVG.as_bytes()
        );
        let page = watch.get("/picker?types=.pdf");
        let own = watch
            .request(page.split('"').find(|part| part.starts_with("/picker/")).unwrap())
            .send()
            .unwrap()
            .bytes()
            .unwrap();
        assert!(own.starts_with(b"%PDF"));
        assert_eq!(
            bytes(
                &student,
                &format!("'{site}/mod/resource/view.php?id={}&redirect=1'", world.id_of("Sheet"))
            ),
            own
        );
    }
}
