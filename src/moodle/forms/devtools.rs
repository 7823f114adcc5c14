//! As much of a WebSocket client as it takes to ask a Chromium browser on this machine a question.

use std::io::{Error, Result};

use reqwest::{Client, StatusCode, Upgraded};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

const MAX_MESSAGE_BYTES: u64 = 16 << 20;
const FINAL: u8 = 0x80;
const MASKED: u8 = 0x80;
const TEXT: u8 = 1;
const CLOSE: u8 = 8;
/// Lengths that stand for "the length follows", in two bytes and in eight.
const LONG: u8 = 126;
const VERY_LONG: u8 = 127;

pub struct DevTools {
    socket: Upgraded,
    last_id: u64,
}

impl DevTools {
    /// `path` is the one that the browser announced.
    pub async fn connect(port: u16, path: &str) -> Result<Self> {
        let client = Client::builder().no_proxy().tls_certs_only([]).build().map_err(Error::other)?;
        let request = client
            .get(format!("http://127.0.0.1:{port}{path}"))
            .header("Connection", "Upgrade")
            .header("Upgrade", "websocket")
            .header("Sec-WebSocket-Version", "13")
            // The key and the mask guard against proxies, and there is none.
            .header("Sec-WebSocket-Key", "AAAAAAAAAAAAAAAAAAAAAA==");
        let response = request.send().await.map_err(Error::other)?;
        if response.status() != StatusCode::SWITCHING_PROTOCOLS {
            return Err(Error::other(format!("HTTP {}", response.status())));
        }
        Ok(Self { socket: response.upgrade().await.map_err(Error::other)?, last_id: 0 })
    }

    /// The result of a method that takes no parameters.
    pub async fn ask(&mut self, method: &str) -> Result<Value> {
        self.last_id += 1;
        let question = json!({"id": self.last_id, "method": method}).to_string();
        let length = u8::try_from(question.len()).ok().filter(|&length| length < LONG);
        let head = [FINAL | TEXT, MASKED | length.expect("the methods have short names"), 0, 0, 0, 0];
        self.socket.write_all(&[&head, question.as_bytes()].concat()).await?;
        loop {
            let mut answer: Value = serde_json::from_slice(&self.message().await?).unwrap_or_default();
            if answer["id"] == self.last_id {
                return answer
                    .get_mut("result")
                    .map(Value::take)
                    .ok_or(Error::other(format!("{method} was refused")));
            }
        }
    }

    async fn message(&mut self) -> Result<Vec<u8>> {
        let mut message = Vec::new();
        loop {
            let kind = self.socket.read_u8().await?;
            let length = match self.socket.read_u8().await? {
                LONG => self.socket.read_u16().await?.into(),
                VERY_LONG => self.socket.read_u64().await?,
                length => length.into(),
            };
            if kind == FINAL | CLOSE || length.saturating_add(message.len() as u64) > MAX_MESSAGE_BYTES {
                return Err(Error::other("the connection ended"));
            }
            (&mut self.socket).take(length).read_to_end(&mut message).await?;
            if kind & FINAL != 0 {
                return Ok(message);
            }
        }
    }
}
