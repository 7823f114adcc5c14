//! The files of the folder that a push does not send, each with its reason.

use maud::{Markup, html};
use mdl_base::paths;

use super::View;
use super::problems::with_code;
use crate::compile::left_out;

impl View<'_> {
    pub(super) fn left_out(self) -> Markup {
        let config = &self.snapshot.config;
        html! {
            h1.mdl-title { "Not sent" }
            ul.mdl-left-out {
                @for (path, reason) in left_out::list(self.build, &config.build) {
                    li { span.mdl-path { (paths::relative(&path, &config.root)) } " is left out, since " (with_code(&reason)) "." }
                }
            }
        }
    }
}
