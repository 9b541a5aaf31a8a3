//! What replicas see of callers who come together, repeat a key or hang up.

use std::{
    io::{Read, Write},
    net::TcpStream,
    sync::mpsc::{Receiver, Sender, channel},
    thread::sleep,
    time::Duration,
};

use serde_json::json;

use super::{post, with_places};
use crate::support::{Cluster, Gateway, Proxy, assert_contains, files, traffic};

/// Long enough for the gateway to act on what has been sent to it.
const MOMENT: Duration = Duration::from_millis(500);

/// Keeps back the next answer that passes a proxy, whose replica takes one query at a time.
struct Hold {
    reached: Receiver<()>,
    release: Sender<()>,
}

impl Hold {
    fn at(proxy: &Proxy) -> Self {
        let (reach, reached) = channel();
        let (release, released) = channel();
        proxy.meddle(move |exchange| {
            exchange.change_info(|info| info["limits"]["queries"] = json!(1));
            if exchange.path == "/answer" && reach.send(()).is_ok() {
                _ = released.recv();
            }
        });
        Self { reached, release }
    }

    fn wait(&self) {
        self.reached.recv_timeout(Duration::from_secs(30)).unwrap();
    }

    fn release(self) {
        drop(self.release);
    }
}

/// Sends a request, and leaves its reply unread.
fn ask(gateway: &Gateway, path: &str) -> TcpStream {
    let mut caller = TcpStream::connect(gateway.url.trim_start_matches("http://")).unwrap();
    write!(caller, "GET {path} HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n\r\n").unwrap();
    caller
}

fn reply_to(mut caller: TcpStream) -> String {
    let mut reply = String::new();
    caller.read_to_string(&mut reply).unwrap();
    reply
}

/// The size of each query that the second replica has answered since the last call.
fn queries(cluster: &Cluster) -> Vec<usize> {
    let exchanges = cluster.proxies[1].take().into_iter();
    exchanges.filter(|seen| seen.path == "/answer").map(|seen| seen.request.len()).collect()
}

#[tokio::test]
async fn a_batch_is_padded_and_its_repeats_and_misses_do_not_show() {
    let cluster = with_places();
    let gateway = cluster.gateway(&["--pad-to", "4"]);
    let seen = async |keys: &[&str]| {
        post(&gateway, "/records/places", json!({ "keys": keys })).await.json();
        traffic(&cluster)
    };
    seen(&["opening"]).await;
    let four = seen(&["1201", "1202", "a", "b"]).await;
    assert_eq!(seen(&["absent"]).await, four);
    assert_eq!(seen(&[]).await, four);
    let five = seen(&["1201"; 5]).await;
    assert_ne!(five, four);
    assert_eq!(seen(&["a", "b", "c", "d", "e"]).await, five);
}

#[test]
fn callers_who_come_together_share_one_batch_even_with_one_who_hangs_up() {
    let cluster = with_places();
    let keys = ["1201", "absent", "1202", "1201"].repeat(5);
    cluster.run(&[&["lookup", "places"], &keys[..]].concat()).ok();
    let as_one_command = queries(&cluster);

    let gateway = cluster.gateway(&[]);
    let hold = Hold::at(&cluster.proxies[0]);
    let first = ask(&gateway, "/records/places/1202");
    hold.wait();
    let mut callers: Vec<_> =
        keys.iter().map(|key| ask(&gateway, &format!("/records/places/{key}"))).collect();
    sleep(MOMENT);
    callers.pop();
    sleep(MOMENT / 5);
    hold.release();

    assert_contains(reply_to(first), "Washington");
    for (key, caller) in keys.iter().zip(callers) {
        let found = *key != "absent";
        assert_contains(reply_to(caller), &format!(r#"{{"key": "{key}", "found": {found}"#));
    }
    assert_eq!(queries(&cluster)[1..], as_one_command);
}

#[cfg(unix)]
#[tokio::test]
async fn a_retrieval_goes_to_its_end_when_its_caller_hangs_up_and_the_gateway_is_stopped() {
    let cluster = Cluster::start(2);
    cluster.publish("d", &files([9 << 20, 10])).await;
    let cluster = cluster.proxied();
    cluster.run(&["get", "d", "f1"]).ok();
    let whole = queries(&cluster);
    assert!(whole.len() > 2);

    let mut gateway = cluster.gateway(&[]);
    let hold = Hold::at(&cluster.proxies[0]);
    let caller = ask(&gateway, "/files/d/f1");
    hold.wait();
    drop(caller);
    gateway.signal("TERM");
    sleep(MOMENT);
    hold.release();
    assert!(gateway.wait().success());
    assert_eq!(queries(&cluster).len(), whole.len());
}

#[cfg(unix)]
#[test]
fn a_caller_who_is_waiting_at_shutdown_is_answered() {
    let cluster = with_places();
    let mut gateway = cluster.gateway(&[]);
    let hold = Hold::at(&cluster.proxies[0]);
    let caller = ask(&gateway, "/records/places/1201");
    hold.wait();
    gateway.signal("TERM");
    sleep(MOMENT);
    hold.release();
    assert_contains(reply_to(caller), "New Jersey");
    assert!(gateway.wait().success());
}
