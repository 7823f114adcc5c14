//! Asks a Chromium browser on this machine questions, over its DevTools protocol.

use std::io::{Error, Result};
use std::net::Ipv4Addr;

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::{WebSocketStream, client_async};

pub struct DevTools {
    socket: WebSocketStream<TcpStream>,
    last_id: u64,
}

impl DevTools {
    /// `path` is the one that the browser announced.
    pub async fn connect(port: u16, path: &str) -> Result<Self> {
        let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await?;
        let (socket, _) =
            client_async(format!("ws://127.0.0.1:{port}{path}"), stream).await.map_err(Error::other)?;
        Ok(Self { socket, last_id: 0 })
    }

    /// The result of a method that takes no parameters.
    pub async fn ask(&mut self, method: &str) -> Result<Value> {
        self.last_id += 1;
        let question = json!({"id": self.last_id, "method": method}).to_string();
        self.socket.send(Message::text(question)).await.map_err(Error::other)?;
        while let Some(message) = self.socket.next().await {
            let Message::Text(text) = message.map_err(Error::other)? else { continue };
            let mut answer: Value = serde_json::from_str(&text).unwrap_or_default();
            if answer["id"] == self.last_id {
                let result = answer.get_mut("result").map(Value::take);
                return result.ok_or_else(|| Error::other(format!("{method} was refused")));
            }
        }
        Err(Error::other("the connection ended"))
    }
}
