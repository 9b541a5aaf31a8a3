//! Reading through a SOCKS proxy, such as Tor's.

use std::{
    collections::HashMap,
    io,
    sync::{Arc, Mutex},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, copy_bidirectional},
    net::{TcpListener, TcpStream},
};

use crate::{
    support::{Cluster, Replica, blindsum, files, run},
    tls::secured_as,
};

/// The names that only the proxy knows, each with the address that it stands for.
type Hosts = Arc<HashMap<String, String>>;

/// Starts a SOCKS 5 proxy, and gives its address and a count of its connections.
async fn start_proxy(hosts: Hosts) -> (String, Arc<Mutex<usize>>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("socks5h://{}", listener.local_addr().unwrap());
    let calls = Arc::new(Mutex::new(0));
    let counted = calls.clone();
    tokio::spawn(async move {
        loop {
            let (client, _) = listener.accept().await.unwrap();
            *counted.lock().unwrap() += 1;
            tokio::spawn(serve(client, hosts.clone()));
        }
    });
    (address, calls)
}

async fn serve(mut client: TcpStream, hosts: Hosts) -> io::Result<()> {
    let _version = client.read_u8().await?;
    let _methods = counted_bytes(&mut client).await?;
    client.write_all(&[5, 0]).await?;
    let connect_by_name = u32::from_be_bytes([5, 1, 0, 3]);
    assert_eq!(client.read_u32().await?, connect_by_name);
    let name = String::from_utf8(counted_bytes(&mut client).await?).unwrap();
    let _port = client.read_u16().await?;
    let mut server = TcpStream::connect(&hosts[&name]).await?;
    client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).await?;
    copy_bidirectional(&mut client, &mut server).await.map(drop)
}

async fn counted_bytes(client: &mut TcpStream) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; client.read_u8().await?.into()];
    client.read_exact(&mut bytes).await?;
    Ok(bytes)
}

#[tokio::test(flavor = "multi_thread")]
async fn tls_goes_through_the_proxy_by_name() {
    let reader = Cluster::of(Vec::new());
    let mut replicas: Vec<Replica> = Vec::new();
    let mut hosts = HashMap::new();
    let mut config = String::new();
    for name in ["a.test", "b.test"] {
        let (replica, authority) = secured_as(name);
        let token = replica.operate(&["token", "create", "--role", "publish"]).ok();
        reader.write(name, authority);
        let token = token.text();
        config +=
            &format!("[[replica]]\nurl = 'https://{name}'\ntoken = '{token}'\nca = '{name}'\n");
        hosts.insert(name.to_owned(), replica.url.replace("https://", ""));
        replicas.push(replica);
    }
    reader.write("blindsum.toml", config);
    reader.write("in/f", "by way of SOCKS");
    let (proxy, _) = start_proxy(hosts.into()).await;
    let through = |args| run(blindsum(&reader.path("")).env("ALL_PROXY", &proxy).args(args)).ok();
    through(["publish", "d", "in"]);
    assert_eq!(through(["get", "d", "f"]).text(), "by way of SOCKS");

    // Only the proxy knows these hosts, so a command that went around it would fail.
    let surroundings = [
        [("ALL_PROXY", ""), ("all_proxy", &proxy)],
        [("HTTPS_PROXY", ""), ("https_proxy", &proxy)],
        [("REQUEST_METHOD", "GET"), ("ALL_PROXY", &proxy)],
    ];
    for variables in surroundings {
        let mut get = blindsum(&reader.path(""));
        assert_eq!(run(get.envs(variables).args(["get", "d", "f"])).ok().text(), "by way of SOCKS");
    }

    // With no CA given, the system's are used behind the proxy too.
    reader.write("system.pem", [reader.read("a.test"), reader.read("b.test")].concat());
    let own_authorities = String::from_utf8(reader.read("blindsum.toml")).unwrap();
    reader.write("system.toml", own_authorities.replace("ca = ", "# "));
    let mut get = blindsum(&reader.path(""));
    get.env("ALL_PROXY", &proxy).env("SSL_CERT_FILE", "system.pem");
    run(get.args(["get", "d", "f", "--config", "system.toml"])).ok();

    // To connect directly in place of a mistyped proxy would show the reader's address.
    for mistyped in [proxy.replace("socks", "sock"), proxy.to_uppercase(), format!("{proxy} ")] {
        let mut get = blindsum(&reader.path(""));
        get.env("ALL_PROXY", mistyped).args(["get", "d", "f"]);
        run(&mut get).fails(2, "ALL_PROXY is not a proxy's address");
    }

    // It does no harm where another proxy is used in its place.
    let mut get = blindsum(&reader.path(""));
    get.env("HTTPS_PROXY", "socks://elsewhere").env("ALL_PROXY", &proxy).args(["get", "d", "f"]);
    assert_eq!(run(&mut get).ok().text(), "by way of SOCKS");
}

#[tokio::test(flavor = "multi_thread")]
async fn loopback_never_goes_through_the_proxy() {
    let cluster = Cluster::start(2);
    let all = files([9]);
    cluster.publish("d", &all).await;
    let (proxy, calls) = start_proxy(Hosts::default()).await;
    let mut get = cluster.command();
    get.env("ALL_PROXY", proxy).args(["get", "d", "f0"]);
    assert_eq!(run(&mut get).ok().stdout, all[0].1);
    assert_eq!(*calls.lock().unwrap(), 0);
}

#[test]
fn a_mistyped_proxy_does_no_harm_to_a_host_that_is_excepted() {
    // This address reaches a server on loopback, but does not count as loopback.
    let (replica, authority) = secured_as("0.0.0.0");
    let reader = Cluster::of(Vec::new());
    reader.write("ca.pem", authority);
    let url = replica.url.replace("127.0.0.1", "0.0.0.0");
    let token = replica.operate(&["token", "create", "--role", "read"]).ok();
    let token = token.text();
    let config = format!("[[replica]]\nurl = '{url}'\ntoken = '{token}'\nca = 'ca.pem'\n");
    reader.write("blindsum.toml", config);
    let status = |exceptions| {
        let mut command = blindsum(&reader.path(""));
        run(command.env("ALL_PROXY", "socks://unused").env("NO_PROXY", exceptions).arg("status"))
    };
    status("b.test").fails(2, "list the replica's host in NO_PROXY");
    status("b.test, 0.0.0.0").ok();
}
