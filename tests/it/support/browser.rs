//! A headless Chromium. `CHROME` names the program if it is not found by itself.

use std::ffi::OsStr;
use std::sync::Arc;

use headless_chrome::LaunchOptions;
use serde_json::Value;

use super::eventually;

pub struct Browser(headless_chrome::Browser);

pub struct Tab(pub Arc<headless_chrome::Tab>);

impl Browser {
    pub fn start() -> Self {
        // Nothing but this machine resolves, so a page that needs the internet fails.
        let flags = [
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            "--no-proxy-server",
            "--disable-component-update",
            "--autoplay-policy=no-user-gesture-required",
        ];
        let options = LaunchOptions {
            #[cfg(unix)]
            sandbox: !rustix::process::geteuid().is_root(),
            window_size: Some((1400, 1000)),
            idle_browser_timeout: std::time::Duration::from_secs(600),
            args: flags.map(OsStr::new).into(),
            ..Default::default()
        };
        Self(headless_chrome::Browser::new(options).expect("Chromium is installed"))
    }

    pub fn open(&self, url: &str) -> Tab {
        let tab = Tab(self.0.new_tab().unwrap());
        tab.go(url);
        tab
    }

    /// A tab in which `user` is logged in to a real Moodle. It is in English, whichever language mdl gets.
    pub fn log_in(&self, site: &super::Seeded, user: &str) -> Tab {
        let tab = self.open(&format!("{}/login/index.php", site.url));
        let login = serde_json::json!([user, site.password]);
        tab.eval(&format!("const form = document.querySelector('#login'); [form.username.value, form.password.value] = {login}; form.submit()"));
        tab.until("!location.pathname.includes('login') && document.readyState === 'complete'");
        tab.go(&format!("{}/user/preferences.php?lang=en", site.url));
        tab
    }

    /// Opens a page of the preview, and waits until it gets live updates.
    pub fn preview(&self, watch: &super::Watch, path: &str) -> Tab {
        let tab = self.open(&format!("{}{path}", watch.url));
        tab.until("document.body.dataset.live === 'on'");
        tab
    }
}

impl Tab {
    pub fn go(&self, url: &str) {
        self.eval("window.left = true");
        self.0.navigate_to(url).unwrap();
        self.until("!window.left && document.readyState === 'complete'");
    }

    /// The value of a script's last expression, as JSON. A promise is waited for.
    #[track_caller]
    pub fn eval(&self, script: &str) -> Value {
        self.try_eval(script).unwrap()
    }

    fn try_eval(&self, script: &str) -> Result<Value, String> {
        let wrapped =
            format!("(async () => JSON.stringify(await eval({})) ?? 'null')()", Value::from(script));
        let result = self.0.evaluate(&wrapped, true).map_err(|error| error.to_string())?;
        let json = result
            .value
            .as_ref()
            .and_then(Value::as_str)
            .ok_or(format!("{script}: {:?}", result.description))?;
        Ok(serde_json::from_str(json).unwrap())
    }

    #[track_caller]
    pub fn until(&self, condition: &str) {
        let complaint = || format!("never true: {condition}\n{:?}", self.try_eval("document.body.innerText"));
        eventually(|| (self.try_eval(condition)? == true).then_some(()).ok_or_else(complaint));
    }

    #[track_caller]
    pub fn shows(&self, text: &str) {
        self.until(&format!("document.body.textContent.includes({})", Value::from(text)));
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.until(&format!("!!document.querySelector({})", Value::from(selector)));
        self.eval(&format!("document.querySelector({}).click()", Value::from(selector)));
    }
}
