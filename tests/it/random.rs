//! Random edits on both sides, faults and kills, from a seed. Nobody's work may be lost.

use std::sync::mpsc;

use crate::fake::{Fake, Fault};
use crate::support::{Change, Moodle, Route, World, sha1};

const STEPS: usize = 500;

/// A module, and the one field of it that everybody edits.
const MODULES: [(&str, u64, &str); 4] =
    [("page", 4, "page"), ("page", 100, "page"), ("label", 3, "intro"), ("section", 12, "summary")];

struct Trial {
    world: World<Fake>,
    random: fastrand::Rng,
    /// For each module, the mark of the edit that was last made in Moodle, and of all that mdl has since replaced.
    theirs: [Option<String>; MODULES.len() + 1],
    replaced: Vec<String>,
    kills: usize,
}

impl Trial {
    fn edit_here(&mut self, step: usize) {
        let index = self.random.usize(..=MODULES.len());
        match MODULES.get(index) {
            Some(&(kind, id, _)) => {
                self.world.course.module(&format!("{index}.md"), kind, id, &format!("ours-{step}."))
            }
            None => self.world.course.write("file.txt", format!("ours-{step}.")),
        };
    }

    fn edit_there(&mut self, step: usize) {
        let (index, mark) = (self.random.usize(..=MODULES.len()), format!("theirs-{step}."));
        match MODULES.get(index) {
            Some(&(kind, id, area)) => self.world.moodle.edit(kind, id, Change::Text { area, text: &mark }),
            None => self.world.moodle.edit(
                "folder",
                2,
                Change::File { area: "files", name: "file.txt", content: &mark },
            ),
        }
        self.theirs[index] = Some(mark);
    }

    fn holds(&self, index: usize, mark: &str) -> bool {
        match MODULES.get(index) {
            Some(&(kind, id, field)) => self.world.moodle.holds(kind, id).text(field).contains(mark),
            None => self.world.moodle.holds("folder", 2).files["files"].get("file.txt") == Some(&sha1(mark)),
        }
    }

    /// One request in a push may fail, or be the moment at which mdl is killed, before or after it is carried out.
    fn push(&mut self, is_forced: bool) {
        let (mut countdown, kind) = (self.random.usize(..10), self.random.usize(..6));
        let (sender, moment) = mpsc::channel();
        self.world.moodle.hook(move |_, _| {
            countdown = countdown.wrapping_sub(1);
            let fault = [Fault::Answer(503, ""), Fault::Dropped, Fault::ReplyLost][kind % 3].clone();
            (countdown == 0).then_some(fault).inspect(|_| _ = sender.send(kind >= 3))
        });
        let mut child =
            self.world.course.command(if is_forced { "push --force" } else { "push" }).spawn().unwrap();
        while child.try_wait().unwrap().is_none() {
            if moment.recv_timeout(std::time::Duration::from_millis(2)) == Ok(true) {
                self.kills += 1;
                child.kill().unwrap();
            }
        }
        self.world.moodle.heal();
        for index in 0..self.theirs.len() {
            if let Some(mark) = self.theirs[index].clone().filter(|mark| !self.holds(index, mark)) {
                assert!(is_forced, "a careful push overwrote {mark}");
                self.replaced.push(mark);
                self.theirs[index] = None;
            }
        }
    }
}

fn trial(route: Route, seed: u64) {
    let world = World::<Fake>::new(route, 1);
    MODULES.iter().enumerate().for_each(|(index, &(kind, id, _))| {
        _ = world.course.module(&format!("{index}.md"), kind, id, "ours-start.")
    });
    world
        .course
        .write("4.yaml", "mod: folder\ncmid: 2\nfiles: [file.txt]")
        .write("file.txt", "ours-start.")
        .ok("push");
    let mut trial = Trial {
        world,
        random: fastrand::Rng::with_seed(seed),
        theirs: Default::default(),
        replaced: Vec::new(),
        kills: 0,
    };
    for step in 0..STEPS {
        match trial.random.usize(..20) {
            0..9 => trial.edit_here(step),
            9..12 => trial.edit_there(step),
            12..18 => trial.push(false),
            _ => trial.push(true),
        }
    }
    let course = &trial.world.course;
    let run = course.run("push").never("failed").never("damaged");
    for (index, theirs) in trial.theirs.iter().enumerate() {
        let source =
            course.read(&if index < MODULES.len() { format!("{index}.md") } else { "file.txt".into() });
        let is_held =
            run.stdout.lines().any(|line| line.starts_with(&format!("{index}.")) && line.contains(": held"));
        assert_eq!(is_held, theirs.is_some(), "module {index}: {}", run.stdout);
        assert!(
            trial.holds(index, theirs.as_deref().unwrap_or(source.lines().last().unwrap())),
            "module {index}"
        );
    }
    let backups: Vec<_> =
        course.files(".mdl/backups").into_values().map(|bytes| String::from_utf8(bytes).unwrap()).collect();
    for mark in &trial.replaced {
        assert!(backups.iter().any(|saved| saved.contains(mark)), "{mark} is gone");
    }
    assert!(trial.replaced.len() > 10 && trial.kills > 10, "the trial was too tame");
}

#[test]
fn with_the_plugins_token_alone() {
    trial(Route::Plugin, 1);
}

#[test]
fn on_the_form_route() {
    trial(Route::Forms, 3);
}

#[test]
fn with_a_read_token() {
    trial(Route::Reading, 2);
}
