//! For tests: a store on 127.0.0.1, and a run that knows of no other.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use super::Remote;
use super::client::Client;
use super::environment::Environment;
use super::session::Session;
use super::transport::RequestCounter;
use crate::cancel::Cancellation;
use crate::counts::Counters;
use crate::sync::lock;

pub(super) struct Request {
    /// The method and the target, such as `GET /bucket/key`.
    pub(super) line: String,
    pub(super) headers: HashMap<String, String>,
    pub(super) body: Vec<u8>,
}

/// The text of a reply. Each of the `headers` ends with a line break.
pub(super) fn reply(status: u16, headers: &str, body: &str) -> String {
    format!("HTTP/1.1 {status} Status\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len())
}

/// Starts a server that gives `answer(request)`. Returns a run with dummy keys, for which that
/// server is every store and every metadata service, and the requests as they arrive.
pub(super) fn start(
    answer: impl Fn(&Request) -> String + Send + Sync + 'static,
) -> (Remote, Arc<Mutex<Vec<Request>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let (requests, answer) = (Arc::<Mutex<Vec<Request>>>::default(), Arc::new(answer));
    let log = requests.clone();
    thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let (log, answer) = (log.clone(), answer.clone());
            thread::spawn(move || serve(&socket, &*answer, &log));
        }
    });

    let account = r#"{"private_key": "", "private_key_id": "", "client_email": "",
        "disable_oauth": true}"#;
    let environment = Environment::of(&[
        ("AWS_ACCESS_KEY_ID", "dummy"),
        ("AWS_SECRET_ACCESS_KEY", "dummy"),
        ("AWS_ENDPOINT_URL", &url),
        ("AWS_EC2_METADATA_SERVICE_ENDPOINT", &url),
        ("AZURE_STORAGE_ACCOUNT", "account"),
        ("AZURE_STORAGE_ACCOUNT_KEY", "ZHVtbXk="),
        ("AZURE_STORAGE_ENDPOINT", &url),
        ("IDENTITY_ENDPOINT", &url),
        ("GOOGLE_SERVICE_ACCOUNT_KEY", account),
        ("GOOGLE_BASE_URL", &url),
    ]);
    let (counters, memory) = (Arc::<Counters>::default(), 4 << 20);
    let cancellation = Cancellation::default();
    let client = Client::new(environment, RequestCounter(counters.clone()), cancellation.clone());
    let session = Arc::new(Session::new(client, memory)).into();
    (Remote { counters, memory, cancellation, session }, requests)
}

fn serve(
    mut socket: &TcpStream,
    answer: &dyn Fn(&Request) -> String,
    log: &Mutex<Vec<Request>>,
) -> io::Result<()> {
    let mut reader = BufReader::new(socket);
    loop {
        let mut head = (&mut reader).lines().map_while(Result::ok).take_while(|l| !l.is_empty());
        let Some(line) = head.next() else { return Ok(()) };
        let header = |line: String| line.split_once(": ").map(|(k, v)| (k.into(), v.into()));
        let headers: HashMap<String, String> = head.filter_map(header).collect();
        let mut body = vec![0; headers.get("content-length").map_or(0, |n| n.parse().unwrap())];
        reader.read_exact(&mut body)?;
        let request = Request { line: line.replace(" HTTP/1.1", ""), headers, body };
        let reply = answer(&request);
        lock(log).push(request);
        socket.write_all(reply.as_bytes())?;
    }
}
