//! What only a real Moodle can show: that a push is the same as pressing Save, and leaves no other trace.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::{Browser, Real, Route, SVG, Seeded, Tab, World, client};

const TEXT: &str = "<p>The same text</p>";

/// A client that is logged in as the course's student.
fn student(ids: &Seeded) -> reqwest::blocking::Client {
    let (client, url) = (client(), format!("{}/login/index.php", ids.url));
    let page = client.get(&url).send().unwrap().text().unwrap();
    let token = page.split("name=\"logintoken\" value=\"").nth(1).unwrap().split('"').next().unwrap();
    let form = [("logintoken", token), ("username", &ids.student), ("password", &ids.password)];
    client.post(&url).form(&form).send().unwrap();
    client
}

fn press_save(tab: &Tab, url: &str, editor: &str) {
    tab.go(url);
    tab.until("M.util.pending_js.length === 0");
    tab.eval(&format!(
        "const field = document.querySelector('[name=\"{editor}[text]\"]');
         field.value = '{TEXT}';
         window.tinyMCE?.get(field.id)?.setContent(field.value);
         setTimeout(() => (field.form.submitbutton2 ?? field.form.submitbutton).click())"
    ));
    tab.until(r"/course\/(view|section)\.php/.test(location.pathname)");
}

#[test]
#[ignore = "needs a real Moodle and Chromium"]
fn a_push_leaves_the_database_as_pressing_save_does() {
    let World { course, ids, .. } = &World::<Real>::new(Route::Forms, 0);
    let twins: Vec<(String, u64, u64)> = Real::php("forms.php", &["twins", &ids.course.to_string()], "");
    let rows = |kind: &str, id: u64| -> BTreeMap<String, Value> {
        Real::php("forms.php", &["rows", kind, &id.to_string()], "")
    };
    let browser = Browser::start();
    let tab = browser.open(&format!("{}/login/index.php", ids.url));
    let login = json!([ids.teacher, ids.password]);
    tab.eval(&format!(
        "const f = document.forms.login; [f.username.value, f.password.value] = {login}; f.submit()"
    ));
    tab.until("!location.pathname.includes('/login/') && document.readyState === 'complete'");

    course.write("text.html", TEXT);
    for (kind, ours, theirs) in twins {
        let (head, field, editor, form) = match &*kind {
            "section" => ("$section\nsection", "summary", "summary_editor", "editsection.php?id"),
            "page" => ("page\ncmid", "page", "page", "modedit.php?update"),
            _ => (&*format!("{kind}\ncmid"), "intro", "introeditor", "modedit.php?update"),
        };
        let before = rows(&kind, ours);
        assert_eq!(before, rows(&kind, theirs), "the twins of {kind} differ from the start");
        course
            .write("a.yaml", format!("mod: {head}: {ours}\n{field}: text.html"))
            .ok("push")
            .prints("1 pushed");
        press_save(&tab, &format!("{}/course/{form}={theirs}", ids.url), editor);

        let (pushed, saved) = (rows(&kind, ours), rows(&kind, theirs));
        let differing = |other: &BTreeMap<String, Value>| -> BTreeMap<_, _> {
            let keys = pushed.keys().chain(other.keys()).filter(|key| pushed.get(*key) != other.get(*key));
            keys.map(|key| (key.clone(), (pushed.get(key).cloned(), other.get(key).cloned()))).collect()
        };
        assert_eq!(differing(&saved), BTreeMap::new(), "{kind}: pushed, and saved in Chromium");
        let mut changed = differing(&before);
        // Any save makes Moodle write the calendar's entries anew.
        changed.retain(|key, _| !(key.starts_with("event.") && key.ends_with(".userid")));
        let texts: Vec<_> = changed.values().map(|(now, _)| now.clone()).collect();
        assert_eq!(texts, [Some(json!(TEXT))], "{kind}: now, and before: {changed:?}");
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_student_sees_what_was_created_and_nobody_is_notified_or_counted_as_viewing() {
    let World { course, ids, .. } = &World::<Real>::new(Route::Forms, 0);
    course.ok(&format!("pull {}", ids.course));
    let manifest =
        format!("---\nmod: page\nname: New\nsection: {}\nvisible: true\n---\n![](fig.svg)", ids.sections[1]);
    course.write("fig.svg", SVG).write("new.md", manifest).ok("push").prints("1 created");
    course.append("new.md", " Welcome").ok("push").prints("1 pushed");
    let traces = || Real::php::<Value>("forms.php", &["traces", &ids.course.to_string()], "");
    assert_eq!(traces(), json!({"views": 0, "notifications": 0}));

    let (student, cmid) = (student(ids), super::cmid(&course.read("new.md")));
    let get = |url: &str| student.get(url).send().unwrap().text().unwrap();
    let page = get(&format!("{}/mod/page/view.php?id={cmid}", ids.url));
    assert!(page.contains("Welcome"));
    assert_eq!(get(page.split('"').find(|part| part.ends_with("/fig.svg")).unwrap()), SVG);
    assert_eq!(traces()["views"], 1);
}
