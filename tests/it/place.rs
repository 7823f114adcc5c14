//! A tab keeps its place, in Chromium.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Browser, Course, Tab, Watch, eventually};

fn long_text(word: &str) -> String {
    let paragraphs: String = (0..120).map(|n| format!("\nParagraph {n} on {word}.\n")).collect();
    format!("# On {word}\n\n<details><summary>More</summary>Inside</details>\n{paragraphs}")
}

fn restart(course: &Course, watch: Watch, tabs: &[&Tab]) -> Watch {
    let port = watch.url.rsplit(':').next().unwrap().to_owned();
    drop(watch);
    tabs.iter().for_each(|tab| tab.until("document.body.dataset.live === 'off'"));
    Watch::start(course.command(&format!("watch --port {port}")))
}

fn rename(course: &Course, from: &str, to: &str) {
    fs::create_dir_all(course.path(to).parent().unwrap()).unwrap();
    fs::rename(course.path(from), course.path(to)).unwrap();
}

/// Scrolls to a paragraph, and opens the box above it.
const TAKE_PLACE: &str = "document.querySelector('[data-field] details').open = true;
    window.mark = () => [...document.querySelectorAll('[data-field] p')].find((p) => p.textContent.startsWith('Paragraph 60 '));
    mark().scrollIntoView({ block: 'start' }); window.was = mark().getBoundingClientRect().top";
const HAS_PLACE: &str = "Math.abs(mark().getBoundingClientRect().top - was) < 2 && document.querySelector('[data-field] details').open";

#[test]
#[ignore = "needs Chromium"]
fn a_tab_follows_its_file_through_renames_an_error_and_a_restart() {
    let course = Course::with(&[("a/1.md", &long_text("cables")), ("a/2.md", &long_text("radio"))]);
    course.append("a/1.md", "\n{mlang de}Kabel{mlang}{mlang en}Wire{mlang}\n");
    let (watch, browser) = (course.watch(""), Browser::start());
    let tab = browser.preview(&watch, "/p/a/1.md");
    tab.click("[data-action=language][data-target=de]");
    tab.shows("Kabel");
    tab.eval(TAKE_PLACE);
    let is_at = |path: &str| {
        tab.until(&format!("location.pathname === '/p/{path}' && document.querySelector('.mdl-path').textContent === '{path}' && {HAS_PLACE}"))
    };
    rename(&course, "a/1.md", "a/3.md");
    is_at("a/3.md");
    rename(&course, "a", "b");
    is_at("b/3.md");
    let good = course.read("b/3.md");
    course.write("b/3.md", format!("---\nname: [\n---\n{good}"));
    tab.until("(document.querySelector('.mdl-problem.mdl-error')?.getBoundingClientRect().top ?? 0) > 0");
    is_at("b/3.md");
    course.write("b/3.md", &good);
    tab.until("!document.querySelector('.mdl-problem')");
    is_at("b/3.md");
    course.write("b/3.md", good.replace("Paragraph 5 ", "<!-- Paragraph 5 "));
    tab.until("scrollY < 500 && new Promise(requestAnimationFrame).then(() => true)");
    course.write("b/3.md", &good);
    tab.until("!document.querySelector('.mdl-problem')");
    tab.until("Math.abs(mark()?.getBoundingClientRect().top - was) < 2");
    let port = watch.url.rsplit(':').next().unwrap().to_owned();
    drop(watch);
    rename(&course, "b/3.md", "c/4.md");
    rename(&course, "b/2.md", "b/3.md");
    let _again = Watch::start(course.command(&format!("watch --port {port}")));
    is_at("c/4.md");
    assert_eq!(tab.eval("document.querySelector('main').textContent.includes('Kabel')"), true);
}

#[test]
#[ignore = "needs Chromium"]
fn back_returns_to_where_a_save_has_led_away_from() {
    let course = Course::with(&[("a/1.md", &long_text("cables")), ("a/2.md", "Short")]);
    let (watch, browser) = (course.watch(""), Browser::start());
    let tab = browser.preview(&watch, "/p/a/1.md");
    tab.eval("scrollTo(0, 2000)");
    course.append("a/2.md", " and sweet");
    tab.until("location.pathname === '/p/a/2.md' && scrollY === 0");
    tab.eval("history.back()");
    tab.until("location.pathname === '/p/a/1.md' && document.title.includes('cables') && scrollY === 2000");
}

const QUIZ: &str = "---\nmod: quiz\n---\n## Port\nWhich is for mail?\n\n- [ ] 22\n- [x] 25\n\n## Sum\nTwo and two make {{4}}.\n";
const ANSWER: &str = "const gap = document.querySelector('.mdl-question input:not([type])'); gap.value = '4';
    gap.dispatchEvent(new Event('input', { bubbles: true })); document.querySelectorAll('[type=radio]')[1].click()";
const ANSWERS: &str =
    "[document.querySelector('[type=radio]:checked')?.parentElement.textContent.trim() ?? '',
    ...[...document.querySelectorAll('.mdl-question input:not([type])')].map((input) => input.value)]";

#[test]
#[ignore = "needs Chromium"]
fn answers_stay_with_their_words_and_are_marked_as_they_are_shown() {
    let course = Course::with(&[("a/q.md", QUIZ), ("a/twin.md", &QUIZ.replace("mail", "post"))]);
    let (watch, browser) = (course.watch(""), Browser::start());
    let tab = browser.preview(&watch, "/p/a/q.md");
    let earns = |total: &str| {
        tab.until("document.body.dataset.live === 'on'");
        tab.click("[data-quiz=mark]");
        tab.shows(total);
    };
    tab.eval(ANSWER);
    tab.go(&format!("{}/", watch.url));
    tab.eval("history.back()");
    tab.shows("for mail");
    earns("2 of 2 points");
    let edited = QUIZ.replace("- [ ] 22", "- [ ] 80\n- [ ] 22").replace("## Port", "## Mail port");
    course.write("a/q.md", edited.replace("Two and", "One is {{1}}. Two and"));
    tab.shows("One is");
    assert_eq!(tab.eval(ANSWERS), json!(["25", "", "4"]));
    rename(&course, "a/q.md", "a/r.md");
    tab.until("location.pathname === '/p/a/r.md'");
    let watch = restart(&course, watch, &[&tab]);
    tab.go(&format!("{}/p/a/r.md", watch.url));
    assert_eq!(tab.eval(ANSWERS), json!(["25", "", "4"]));
    earns("2 of 3 points");
    course.append("a/twin.md", "\nThink first.\n");
    tab.shows("for post");
    assert_eq!(tab.eval(ANSWERS), json!(["", ""]));
}

#[test]
#[ignore = "needs Chromium"]
fn a_lessons_page_stays_open_when_one_comes_before_it() {
    let lesson =
        "---\nmod: lesson\n---\n## One\nFirst.\n\n## Two\nSecond.\n\n## Three\nTwo and two?\n\n= 4\n";
    let course = Course::with(&[("a/l.md", lesson)]);
    let (watch, browser) = (course.watch(""), Browser::start());
    let tab = browser.preview(&watch, "/p/a/l.md");
    let open = "document.querySelector('.mdl-open').ariaLabel";
    tab.click(".mdl-open [data-quiz=go]");
    course.write("a/l.md", lesson.replace("## One", "## Zero\nBefore.\n\n## One"));
    tab.shows("Before.");
    assert_eq!(tab.eval(open), "Two");
    tab.click("[name=solutions]");
    tab.click("[aria-label=Three] [data-quiz=mark]");
    tab.until("document.querySelector('.mdl-verdict:not(:empty)')?.closest('section').ariaLabel === 'Three'");
}

/// `MDL_PLACE_SEED` and `MDL_PLACE_STEPS` choose the run.
#[test]
#[ignore = "needs Chromium"]
fn after_any_step_each_tab_shows_what_a_load_would_at_its_old_place() {
    let number = |name: &str, default| std::env::var(name).map_or(default, |number| number.parse().unwrap());
    let (seed, steps) = (number("MDL_PLACE_SEED", 1), number("MDL_PLACE_STEPS", 40));
    let (mut random, course) = (fastrand::Rng::with_seed(seed), Course::new());
    let mut files: Vec<_> =
        (0..5).map(|n| (format!("d{}/f{n}.md", n % 2), long_text(&format!("topic{n}")), false)).collect();
    files.iter().for_each(|(path, text, _)| _ = course.write(path, text));
    let (mut watch, browser) = (course.watch(""), Browser::start());
    let tabs: Vec<_> =
        files[..3].iter().map(|(path, ..)| browser.preview(&watch, &format!("/p/{path}"))).collect();
    for tab in &tabs {
        tab.eval("document.querySelector('[name=follow]').checked = false; document.querySelector('[name=follow]').dispatchEvent(new Event('change'))");
        tab.eval(TAKE_PLACE);
    }
    let is_as_loaded = "fetch(location.href).then((reply) => reply.text()).then((html) => {
        const loaded = new DOMParser().parseFromString(html, 'text/html');
        const text = (page) => [...page.querySelectorAll('[data-region]')].map((region) => region.textContent).join();
        return text(loaded) === text(document) && document.body.dataset.live === 'on';
    })";
    for step in 0..steps {
        let (index, action) = (random.usize(..files.len()), random.u8(..10));
        let (path, text, is_broken) = files[index].clone();
        match action {
            // A broken file has no last good content in a new place, or after a restart.
            _ if is_broken => {
                course.write(&path, &text);
                files[index].2 = false;
            }
            0..4 => {
                // One right above the tab's place would be on the screen.
                let before = format!("\nParagraph {} ", (62 + random.u16(..115)) % 120);
                files[index].1 = text.replace(&before, &format!("\nEdit {step}.\n{before}"));
                course.write(&path, &files[index].1);
            }
            4 | 5 => {
                files[index].0 = format!("d{}/f{}.md", random.u8(..3), step + 10);
                rename(&course, &path, &files[index].0);
            }
            6 => {
                course.write(&path, format!("---\nname: [\n---\n{text}"));
                files[index].2 = true;
            }
            _ if files.iter().any(|(.., is_broken)| *is_broken) => continue,
            7 | 8 => {
                let (old, new) = (path.split_once('/').unwrap().0, format!("e{step}"));
                rename(&course, old, &new);
                let inside = files.iter_mut().filter(|(path, ..)| path.starts_with(&format!("{old}/")));
                inside.for_each(|(path, ..)| *path = path.replacen(old, &new, 1));
            }
            _ => watch = restart(&course, watch, &tabs.iter().collect::<Vec<_>>()),
        }
        let (path, text, is_broken) = &files[index];
        eventually(|| {
            let page = watch.get(&format!("/p/{path}"));
            let has_edits =
                text.lines().filter(|line| line.starts_with("Edit")).all(|line| page.contains(line));
            let is_built =
                page.contains("Paragraph") && has_edits && page.contains("mdl-problem ") == *is_broken;
            is_built.then_some(()).ok_or(format!("seed {seed}, step {step}: {page}"))
        });
        for (tab, (path, ..)) in tabs.iter().zip(&files) {
            tab.0.bring_to_front().unwrap();
            tab.until(&format!(
                "/* seed {seed}, step {step}, action {action} */ location.pathname === {}",
                Value::from(format!("/p/{path}"))
            ));
            tab.until(is_as_loaded);
            tab.until(&format!("/* seed {seed}, step {step}, action {action} */ {HAS_PLACE}"));
            // The next step may come while the tab is at the back, where the browser lays nothing out.
            tab.eval("new Promise(requestAnimationFrame)");
        }
    }
}
