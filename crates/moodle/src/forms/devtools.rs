//! Starts a Chromium browser, and asks it questions over its DevTools protocol.
//!
//! On Unix that goes through a pipe, which no other program can reach. Elsewhere it takes a port of 127.0.0.1.

use std::io::{Error, Result};
use std::path::Path;
use std::process::Stdio;

use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};
pub use transport::start;

pub struct DevTools {
    connection: transport::Connection,
    last_id: u64,
}

impl DevTools {
    pub async fn connect(browser: &mut Child) -> Result<Self> {
        let mut tools = Self { connection: transport::Connection::open(browser).await?, last_id: 0 };
        tools.ask("Browser.getVersion").await.map_err(|_| Error::other("it ended at once"))?;
        Ok(tools)
    }

    /// The result of a method that takes no parameters.
    pub async fn ask(&mut self, method: &str) -> Result<Value> {
        self.last_id += 1;
        self.connection.send(json!({"id": self.last_id, "method": method}).to_string()).await?;
        loop {
            let mut answer: Value =
                serde_json::from_slice(&self.connection.receive().await?).unwrap_or_default();
            if answer["id"] == self.last_id {
                return answer
                    .get_mut("result")
                    .map(Value::take)
                    .ok_or_else(|| Error::other(format!("{method} was refused")));
            }
        }
    }
}

/// Without this, the browser tells pages that it is automated, and some providers of single sign-on refuse it.
const UNANNOUNCED: &str = "--disable-blink-features=AutomationControlled";

#[cfg(unix)]
mod transport {
    use tokio::io::AsyncWriteExt;
    use tokio::process::{ChildStdin, ChildStdout};

    use super::*;

    pub struct Connection(ChildStdin, BufReader<ChildStdout>);

    pub fn start(program: &Path, arguments: &[String]) -> Result<Child> {
        // The browser reads descriptor 3 and writes 4. The program and its arguments are no part of the script.
        let mut command = Command::new("/bin/sh");
        command
            .args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >/dev/null"#])
            .arg(program)
            .args(arguments);
        command.args(["--remote-debugging-pipe", UNANNOUNCED]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true).spawn()
    }

    impl Connection {
        pub async fn open(browser: &mut Child) -> Result<Self> {
            let pipes = browser.stdin.take().zip(browser.stdout.take());
            pipes
                .map(|(input, output)| Self(input, BufReader::new(output)))
                .ok_or_else(|| Error::other("it has no pipe"))
        }

        pub async fn send(&mut self, message: String) -> Result<()> {
            self.0.write_all(format!("{message}\0").as_bytes()).await
        }

        pub async fn receive(&mut self) -> Result<Vec<u8>> {
            let mut message = Vec::new();
            self.1.read_until(0, &mut message).await?;
            message.pop().map(|_| message).ok_or_else(|| Error::other("the connection ended"))
        }
    }
}

#[cfg(not(unix))]
mod transport {
    use futures_util::{SinkExt, StreamExt};
    use tokio::net::TcpStream;
    use tokio_tungstenite::tungstenite::Message;
    use tokio_tungstenite::{WebSocketStream, client_async};

    use super::*;

    pub struct Connection(WebSocketStream<TcpStream>);

    pub fn start(program: &Path, arguments: &[String]) -> Result<Child> {
        let mut command = Command::new(program);
        command.args(arguments).args(["--remote-debugging-port=0", UNANNOUNCED]);
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).kill_on_drop(true).spawn()
    }

    impl Connection {
        pub async fn open(browser: &mut Child) -> Result<Self> {
            let mut output =
                BufReader::new(browser.stderr.take().ok_or_else(|| Error::other("it has no pipe"))?);
            let (port, path) = loop {
                let mut line = Vec::new();
                if output.read_until(b'\n', &mut line).await? == 0 {
                    return Err(Error::other("it ended at once"));
                }
                let line = String::from_utf8_lossy(&line);
                let address =
                    line.split_once("ws://127.0.0.1:").and_then(|(_, rest)| rest.trim().split_once('/'));
                if let Some((port, path)) = address {
                    break (port.parse::<u16>().map_err(Error::other)?, path.to_owned());
                }
            };
            // A full pipe would stall the browser.
            tokio::spawn(async move { tokio::io::copy(&mut output, &mut tokio::io::sink()).await });
            let stream = TcpStream::connect((std::net::Ipv4Addr::LOCALHOST, port)).await?;
            Ok(Self(
                client_async(format!("ws://127.0.0.1:{port}/{path}"), stream).await.map_err(Error::other)?.0,
            ))
        }

        pub async fn send(&mut self, message: String) -> Result<()> {
            self.0.send(Message::text(message)).await.map_err(Error::other)
        }

        pub async fn receive(&mut self) -> Result<Vec<u8>> {
            let message = self.0.next().await.ok_or_else(|| Error::other("the connection ended"))?;
            Ok(message.map_err(Error::other)?.into_data().into())
        }
    }
}
