//! The request log: what it counts, and its filters, paging, exports, retention, charts and metrics.

use blindsum_core::{Field, Query, Rows, Vector, Window};
use reqwest::Method;
use serde_json::{Value, json};

use super::{ask, ask_in_binary, between, edit_database, logged, page, put, query};
use crate::support::{Cluster, Replica, Reply, TOKEN, assert_contains};

/// 4,500 requests, each with as many rows as its place. Each run of 900 shares one millisecond, and
/// they are 10 minutes, 2 hours, 2 days, 8 days and 20 days old.
const HISTORY: &str = "
    WITH RECURSIVE places (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM places WHERE n < 4499)
    INSERT INTO requests
        (at_millis, dataset, version, field, row_count, bytes_in, bytes_out, micros, status)
    SELECT (unixepoch() - 60 * ('[28800, 11520, 2880, 120, 10]' ->> (n / 900))) * 1000,
        iif(n % 2, 'odd', 'even'), '', 'gf2', n, 0, 0, 1, iif(n % 3, 200, 503)
    FROM places";

/// 100 requests of a minute ago, in three bands of durations, and 1,000 of two days ago.
const TOTALS: &str = "
    INSERT INTO request_totals (minute, micros, requests, errors, bytes_in, bytes_out) VALUES
        (unixepoch() / 60 - 1, 2048, 50, 0, 1024, 2048),
        (unixepoch() / 60 - 1, 8192, 48, 5, 1024, 2048),
        (unixepoch() / 60 - 1, 65536, 2, 0, 1024, 2048),
        (unixepoch() / 60 - 2880, 512, 1000, 0, 0, 1048576)";

fn column(requests: &[Value], name: &str) -> Vec<u64> {
    requests.iter().map(|request| request[name].as_u64().unwrap()).collect()
}

/// The five figures at the top of the overview.
async fn figures(replica: &Replica, period: &str) -> Vec<String> {
    let overview = page(replica, &format!("/admin?period={period}")).await;
    between(&overview, r#"class="value">"#, "<").map(String::from).collect()
}

#[tokio::test]
async fn the_log_and_the_metrics_count_the_real_bodies() {
    let replica = Replica::start(&[]);
    let version = put(&replica, "a", "12345").await;
    let mut rows = Rows::new(Field::GF256, 1, 1);
    (0..2).for_each(|_| rows.push([(0, &Vector::from_elements(Field::GF256, &[7]).unwrap())]));
    let binary =
        Query::new("d", version.parse().unwrap(), Window::new(0, 5), rows).encode().unwrap();
    let json = format!("{:#}", query(&version, "gf2", json!([1])));
    let replies = [
        ask_in_binary(&replica, binary.clone()).await,
        ask(&replica, &json).await,
        ask_in_binary(&replica, vec![0; 3]).await,
    ];
    let sent = [binary.len(), json.len(), 3].map(|bytes| bytes as u64);
    let received = replies.map(|reply| reply.body.len() as u64);

    let request = replica.request(Method::GET, "/admin/requests").bearer_auth(TOKEN);
    let export = Reply::to(request.header("accept", "application/json")).await.json();
    let requests: Vec<_> = export["requests"].as_array().unwrap().iter().rev().cloned().collect();
    assert_eq!(column(&requests, "bytes_in"), sent);
    assert_eq!(column(&requests, "bytes_out"), received);
    assert_eq!(column(&requests, "rows"), [2, 1, 0]);
    assert_eq!(column(&requests, "status"), [200, 200, 400]);
    let names = ["dataset", "version", "field"].map(|name| requests[0][name].as_str().unwrap());
    assert_eq!(names, ["d", &version, "gf256"]);

    let sent = sent.iter().sum::<u64>();
    let received = received.iter().sum::<u64>();
    let totals = ["3".into(), format!("{sent} B"), format!("{received} B"), "33.3%".into()];
    assert_eq!(figures(&replica, "hour").await[..4], totals);
    let metrics = page(&replica, "/metrics").await;
    for line in [
        r#"blindsum_requests_total{dataset="d",status="200"} 2"#,
        r#"blindsum_requests_total{dataset="",status="400"} 1"#,
        &format!("blindsum_received_bytes_total {sent}"),
        &format!("blindsum_sent_bytes_total {received}"),
        "blindsum_request_duration_seconds_count 3",
        "blindsum_datasets 1",
    ] {
        assert_contains(&metrics, &format!("\n{line}\n"));
    }
    assert_contains(&metrics, "\n# TYPE blindsum_build_info gauge\nblindsum_build_info{release=");
    let plain = replica.request(Method::GET, "/metrics").header("accept", "text/plain");
    let plain = crate::support::Reply::to(plain.bearer_auth(TOKEN)).await.text();
    assert_contains(plain, "\n# TYPE blindsum_requests_total counter\n");
}

#[tokio::test]
async fn a_json_query_counts_as_if_its_numbers_had_their_full_width() {
    let cluster = Cluster::start(2);
    let replica = &cluster.replicas[0];
    put(replica, "a", "1234").await;
    let bytes = put(replica, "b", "5678").await;
    cluster.write("t.csv", "day,a,b\nmonday,1,2\n");
    cluster.run(&["publish", "t", "t.csv"]).ok();
    let table = replica.get("/datasets/t").await.json()["versions"][0]["version"].clone();
    let largest = (Field::P127.order() - 1).to_string();

    for (dataset, version, field, layers, widest) in [
        ("d", json!(bytes), "gf256", 1, json!(255)),
        ("d", json!(bytes), "gf2", 11, json!(1)),
        ("t", table, "p127", 101, json!(largest)),
    ] {
        for window in [json!({}), json!({"offset": 0, "length": 1})] {
            let with = |layer: u32, coefficient: &Value| {
                let term = json!({"layer": layer, "coefficients": [coefficient, coefficient]});
                let mut query = json!({"dataset": dataset, "version": version, "field": field,
                    "layers": layers, "rows": [[term, term], [term]]});
                query.as_object_mut().unwrap().extend(window.as_object().unwrap().clone());
                query.to_string()
            };
            let full = with(layers - 1, &widest);
            let narrow = with(0, &json!(0));
            for body in [&full, &narrow, &format!("{narrow:1000}")] {
                assert_eq!(ask(replica, body).await.status, 200);
            }
            assert_eq!(
                column(&logged(replica, "limit=3").await, "bytes_in"),
                [full.len() as u64; 3]
            );
        }
    }

    for coefficients in [json!([1]), json!([100]), json!([1, 256]), json!([100, 25600])] {
        assert_eq!(ask(replica, query(&bytes, "gf256", coefficients)).await.status, 422);
    }
    let refused = logged(replica, "outcome=failed").await;
    assert_eq!(column(&refused, "bytes_in"), [0; 4]);
    let replies = column(&refused, "bytes_out");
    assert_eq!((replies[0], replies[2]), (replies[1], replies[3]));
}

#[tokio::test]
async fn filters_pages_and_exports_give_each_request_once_and_in_order() {
    let replica = Replica::start(&[]);
    edit_database(&replica, HISTORY).await;
    let newest = |from: u64, passes: fn(&u64) -> bool| (from..4500).rev().filter(passes).collect();
    let cases: [(&str, Vec<u64>); 7] = [
        ("dataset=&outcome=&period=", newest(0, |_| true)),
        ("limit=2001", newest(2499, |_| true)),
        ("period=day", newest(2700, |_| true)),
        ("period=week&dataset=odd", newest(1800, |n| n % 2 == 1)),
        ("outcome=answered", newest(0, |n| n % 3 != 0)),
        ("dataset=absent", Vec::new()),
        ("period=hour&dataset=even&outcome=failed", newest(3600, |n| n % 6 == 0)),
    ];
    for (filters, expected) in &cases {
        assert_eq!(&column(&logged(&replica, filters).await, "rows"), expected, "{filters}");
    }

    let (filters, expected) = &cases[6];
    let mut next = Some(format!("?{filters}"));
    let mut shown = Vec::new();
    while let Some(address) = next {
        let page = page(&replica, &format!("/admin/requests{address}")).await;
        let rows = between(&page, r#""Rows">"#, "<");
        shown.extend(rows.map(|rows| rows.replace(',', "").parse::<u64>().unwrap()));
        let older = between(&page, r#"href=""#, "</a>").find_map(|a| a.strip_suffix("\">Older"));
        next = older.map(|address| address.replace("&#38;", "&"));
    }
    assert_eq!(&shown, expected);

    let csv = replica.get("/admin/requests?format=csv&outcome=answered").await.body;
    let mut csv = csv::Reader::from_reader(&*csv);
    let json = logged(&replica, cases[4].0).await;
    let columns = csv.headers().unwrap().clone();
    let records: Vec<_> = csv.records().map(Result::unwrap).collect();
    assert_eq!((records.len(), columns.len()), (3000, json[0].as_object().unwrap().len()));
    for (record, request) in records.iter().zip(json) {
        for (name, cell) in columns.iter().zip(record) {
            assert_eq!(cell, request[name].to_string().trim_matches('"'));
        }
    }
}

#[tokio::test]
async fn the_overview_sums_its_period_and_finds_its_percentiles() {
    let replica = Replica::start(&[]);
    assert_eq!(figures(&replica, "hour").await, ["0", "0 B", "0 B", "0%", "–"]);
    edit_database(&replica, TOTALS).await;
    assert_eq!(figures(&replica, "day").await, ["100", "3.0 KiB", "6.0 KiB", "5.0%", "2.0 ms"]);
    assert_eq!(figures(&replica, "week").await, ["1,100", "3.0 KiB", "1.0 MiB", "0.5%", "512 µs"]);
    let overview = page(&replica, "/admin").await;
    // The one bar is 6 KiB and 3 KiB, on an axis of 10 KiB.
    for part in ["p95 8.2 ms · p99 65.5 ms", "10.0 KiB", r#"y="10.00%" height="30.00%""#] {
        assert_contains(&overview, part);
    }
    let refreshes = |page: &str| page.contains(r#"http-equiv="refresh""#);
    assert!(!refreshes(&overview) && refreshes(&page(&replica, "/admin?paused=false").await));
}

#[tokio::test]
async fn the_overview_counts_what_the_log_lists_at_the_start_of_each_period() {
    // A failed call in each of the minutes around the starts of the three periods.
    const EDGES: &str = "
        WITH RECURSIVE ages (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM ages WHERE n < 10085)
        INSERT INTO request_totals (minute, micros, requests, errors, bytes_in, bytes_out)
        SELECT unixepoch() / 60 - n, 1, 1, 1, 0, 0 FROM ages
        WHERE abs(n - 60) < 5 OR abs(n - 1440) < 5 OR abs(n - 10080) < 5;
        INSERT INTO requests
            (at_millis, dataset, version, field, row_count, bytes_in, bytes_out, micros, status)
        SELECT minute * 60000, 'gone', '', '', 0, 0, 0, 1, 503 FROM request_totals";
    let replica = Replica::start(&[]);
    edit_database(&replica, EDGES).await;
    for period in ["hour", "day", "week"] {
        let filters = format!("outcome=failed&period={period}");
        // A minute may end between the requests, which takes one call out of the period.
        let before = logged(&replica, &filters).await.len();
        let counted: usize = figures(&replica, period).await[0].parse().unwrap();
        let after = logged(&replica, &filters).await.len();
        assert!(after > 0 && (after..=before).contains(&counted), "{period}: {counted}, {after}");
    }
    assert_contains(page(&replica, "/admin/requests").await, "<option>gone</option>");
}

#[tokio::test]
async fn requests_and_totals_past_the_retention_are_dropped() {
    let mut replica = Replica::start(&["--log-retention", "1d"]);
    replica.stop("TERM");
    edit_database(&replica, HISTORY).await;
    edit_database(&replica, TOTALS).await;
    replica.resume();
    // The log is trimmed at the start, beside the first requests.
    for attempts in 0.. {
        if figures(&replica, "week").await[0] == "100" {
            break;
        }
        assert!(attempts < 1000, "the totals were never trimmed");
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    }
    assert_eq!(column(&logged(&replica, "").await, "rows"), Vec::from_iter((2700..4500).rev()));
}
