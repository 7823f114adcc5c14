//! The form that logs in to the course's site.

use maud::html;
use mdl_base::config::SiteUrl;
use mdl_base::diagnostic::Diagnostic;

use super::problems::problem_box;

/// `refusal` says why the last try has failed.
pub fn login_form(site: &SiteUrl, refusal: Option<&Diagnostic>) -> String {
    let markup = html! {
        @for problem in mdl_moodle::exposure(site).iter().chain(refusal) { (problem_box(problem, "")) }
        // Even if the script fails, a dialog's form puts nothing into an address.
        form.mdl-login method="dialog" data-site=(site) {
            p { "Log in to " strong { (site) } ". mdl stores the session, and never the password." }
            label { "User name" input name="username" autocomplete="off" required; }
            label { "Password" input name="password" type="password" autocomplete="off" required; }
            button.mdl-button.mdl-primary { "Log in" }
            p { "For single sign-on or a second factor, run " code { "mdl login --browser" } "." }
        }
    };
    markup.into_string()
}
