//! Tries the links that lead out of the course.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use mdl_base::diagnostic::Diagnostic;
use mdl_base::html::tokens::{Token, tokens};
use reqwest::blocking::Client;
use reqwest::{StatusCode, Url};

use super::Build;
use super::audit::warnings;

const TIMEOUT: Duration = Duration::from_secs(15);
/// Between two requests to one host.
const PAUSE: Duration = Duration::from_millis(500);
const HOSTS_AT_ONCE: usize = 8;

fn address(tag: &Token<'_>) -> Option<Url> {
    let mut url = Url::parse(&tag.attribute("href").or(tag.attribute("src"))?.value()).ok()?;
    url.set_fragment(None);
    Some(url).filter(|url| url.scheme().starts_with("http"))
}

/// Each address is asked for once, with no login.
pub fn problems(build: &Build) -> Vec<Diagnostic> {
    let modules = || build.items().filter(|item| !item.is_draft()).map(|item| item.module);
    let of_url = |module: &super::Module| {
        Url::parse(module.spec.setting("url")?).ok().filter(|url| url.scheme().starts_with("http"))
    };
    let in_texts = modules()
        .flat_map(|module| &module.texts)
        .flat_map(|(_, text)| tokens(text.html()))
        .filter_map(|tag| address(&tag));
    let mut by_host = BTreeMap::<_, BTreeSet<_>>::new();
    in_texts
        .chain(modules().filter_map(of_url))
        .for_each(|url| _ = by_host.entry(url.host_str().map(String::from)).or_default().insert(url));
    let client = match Client::builder()
        .timeout(TIMEOUT)
        .user_agent(concat!("mdl/", env!("CARGO_PKG_VERSION"), " (link check)"))
        .build()
    {
        Ok(client) => client,
        Err(error) => return vec![Diagnostic::error(format!("cannot try the links: {error}"))],
    };
    let mut found = BTreeMap::new();
    for hosts in Vec::from_iter(by_host.into_values()).chunks(HOSTS_AT_ONCE) {
        std::thread::scope(|scope| {
            let threads: Vec<_> =
                hosts.iter().map(|urls| scope.spawn(|| try_in_turn(&client, urls))).collect();
            found.extend(threads.into_iter().filter_map(|thread| thread.join().ok()).flatten());
        });
    }
    let own = |module: &super::Module| {
        let in_texts = module
            .texts
            .iter()
            .flat_map(|(_, text)| warnings(text, |tag| found.get(&address(tag)?).cloned()));
        in_texts
            .chain(of_url(module).and_then(|url| found.get(&url).cloned()))
            .map(|problem| module.blame(problem))
            .collect::<Vec<_>>()
    };
    modules().flat_map(own).collect()
}

fn try_in_turn(client: &Client, urls: &BTreeSet<Url>) -> Vec<(Url, Diagnostic)> {
    let (mut problems, mut refusal) = (Vec::new(), None);
    for (rank, url) in urls.iter().enumerate() {
        std::thread::sleep(if rank == 0 || refusal.is_some() { Duration::ZERO } else { PAUSE });
        // Only the head of the answer is read. A host that does not answer, or asks for a rest, is not asked again.
        let status = refusal.map_or_else(
            || client.get(url.clone()).send().map(|answer| answer.status()).map_err(|_| "it does not answer"),
            Err,
        );
        refusal = if status == Ok(StatusCode::TOO_MANY_REQUESTS) {
            Some("it asks for fewer requests")
        } else {
            status.err()
        };
        let unreachable = |why: &str| {
            Diagnostic::warning(format!("`{url}` is unreachable: {why}"))
                .hint("it may work in a browser, or later")
        };
        problems.extend(
            match status {
                Ok(status) if status.is_success() => None,
                Ok(status @ (StatusCode::NOT_FOUND | StatusCode::GONE)) => Some(
                    Diagnostic::warning(format!("`{url}` is dead: {status}"))
                        .hint("correct or remove the link"),
                ),
                Ok(status) => Some(unreachable(&status.to_string())),
                Err(why) => Some(unreachable(why)),
            }
            .map(|problem| (url.clone(), problem)),
        );
    }
    problems
}
