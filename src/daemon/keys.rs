//! The keys of the watch terminal. Input that is no terminal gives them one a line.

use std::io::{BufRead, IsTerminal};
use std::sync::mpsc::Sender;

use mdl_base::diagnostic::Diagnostic;

use super::{Actions, Event};
use crate::preview::Action;
use crate::terminal;

/// Gives a guard if the terminal was switched to single keys. Dropping it puts the terminal back as it was.
pub fn listen(events: Sender<Event>, actions: Actions, url: String) -> Option<single::Mode> {
    let is_terminal = std::io::stdin().is_terminal();
    if is_terminal && !single::is_foreground() {
        return None; // Reading would suspend the process.
    }
    let mode = single::Mode::enter();
    let press = move |key: u8| match key.to_ascii_lowercase() {
        b'p' => drop(actions.send(Action::PushAll)),
        b'y' => drop(actions.send(Action::Release)),
        b'r' => drop(actions.send(Action::Refresh)),
        b'o' => open_browser(&url),
        b'q' => drop(events.send(Event::Quit)),
        _ => {}
    };
    let at_once = mode.is_some();
    std::thread::spawn(move || {
        let mut input = std::io::stdin().lock();
        if at_once {
            single::read(&mut input, press);
        } else {
            let lines = input.split(b'\n').map_while(Result::ok);
            lines.filter_map(|line| <[u8; 1]>::try_from(line.trim_ascii()).ok()).for_each(|[key]| press(key));
        }
    });
    mode
}

/// Waits for one key. `None` if the terminal gives none.
pub fn one_key() -> Option<u8> {
    let _mode = single::is_foreground().then(single::Mode::enter)??;
    single::key()
}

pub fn open_browser(url: &str) {
    if open::that_detached(url).is_err() {
        terminal::diagnostic(
            &Diagnostic::warning("found no browser to open").hint(format!("open {url} yourself")),
        );
    }
}

#[cfg(unix)]
mod single {
    use std::io::{Read, StdinLock, stdin};

    use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
    use tokio::signal::unix::{SignalKind, signal};

    /// The terminal hands over each key as it is pressed, and shows none.
    pub struct Mode(Termios);

    impl Mode {
        pub fn enter() -> Option<Self> {
            let before = termios::tcgetattr(stdin()).ok()?;
            let mut single = before.clone();
            single.local_modes.remove(LocalModes::ICANON | LocalModes::ECHO);
            single.special_codes[SpecialCodeIndex::VMIN] = 1;
            termios::tcsetattr(stdin(), OptionalActions::Now, &single).ok()?;
            // After Ctrl-Z and `fg`, the shell has put the terminal back as it likes it.
            if let Ok(mut resumed) = signal(SignalKind::from_raw(rustix::process::Signal::CONT.as_raw())) {
                tokio::spawn(async move {
                    while resumed.recv().await.is_some() {
                        if is_foreground() {
                            termios::tcsetattr(stdin(), OptionalActions::Now, &single).ok();
                        }
                    }
                });
            }
            Some(Self(before))
        }
    }

    impl Drop for Mode {
        fn drop(&mut self) {
            if is_foreground() {
                termios::tcsetattr(stdin(), OptionalActions::Now, &self.0).ok();
            }
        }
    }

    /// What was typed before the question is no answer to it.
    pub fn key() -> Option<u8> {
        termios::tcflush(stdin(), termios::QueueSelector::IFlush).ok();
        let mut bytes = [0; 4096];
        (stdin().read(&mut bytes).ok()? == 1).then_some(bytes[0])
    }

    pub fn read(input: &mut StdinLock<'_>, press: impl Fn(u8)) {
        // Several bytes at a time are an arrow key or pasted text, and a `p` in those must not push.
        let mut bytes = [0; 4096];
        while let Ok(n @ 1..) = input.read(&mut bytes) {
            if let [key] = bytes[..n].trim_ascii() {
                press(*key);
            }
        }
    }

    pub fn is_foreground() -> bool {
        termios::tcgetpgrp(stdin()).map_or(true, |group| group == rustix::process::getpgrp())
    }
}

#[cfg(not(unix))]
mod single {
    use std::io::{IsTerminal, StdinLock};
    use std::sync::mpsc;
    use std::time::Duration;

    use console::{Key, Term};

    /// Keys that follow each other more closely than this are pasted text, and a `p` in that must not push.
    const PAUSE: Duration = Duration::from_millis(30);

    /// The console of Windows hands over single keys without being switched.
    pub struct Mode;

    impl Mode {
        pub fn enter() -> Option<Self> {
            (std::io::stdin().is_terminal() && Term::stderr().is_term()).then_some(Self)
        }
    }

    pub fn key() -> Option<u8> {
        u8::try_from(Term::stderr().read_char().ok()?).ok()
    }

    pub fn read(_: &mut StdinLock<'_>, press: impl Fn(u8)) {
        let (sender, keys) = mpsc::channel();
        std::thread::spawn(
            move || while Term::stderr().read_key().is_ok_and(|key| sender.send(key).is_ok()) {},
        );
        while let Ok(key) = keys.recv() {
            let more = std::iter::from_fn(|| keys.recv_timeout(PAUSE).ok()).count();
            if let (Key::Char(key), 0) = (key, more) {
                u8::try_from(key).into_iter().for_each(&press);
            }
        }
    }

    pub fn is_foreground() -> bool {
        true
    }
}
