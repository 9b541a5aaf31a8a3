//! The way to PostgreSQL: TLS that is verified, and a password that nothing shows.

use crate::support::{Database, Draft, Engine, PASSWORD, assert_contains, certify, files, run};

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_database_is_reached_over_tls_and_only_under_its_own_authority() {
    let mut db = Database::new(Engine::Postgres);
    let server = db.server.as_ref().unwrap();
    certify("127.0.0.1", db.folder.path());
    let [trusted, mistrusted] = [&server.folder, &db.folder].map(|folder| {
        server.url(&format!("sslmode=verify-full&sslrootcert={}/ca.pem", folder.path().display()))
    });

    db.location = trusted;
    let node = db.serve(&[]);
    Draft::of(&files([300_000])).finish(&node, "d").await.json();
    let connections = "pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE usename = 'blindsum'";
    assert!(db.number("count(*)", connections).await > 1);
    assert_eq!(db.number("count(*)", &format!("{connections} AND NOT ssl")).await, 0);

    db.location = mistrusted;
    db.run("check").fails(1, "certificate");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_password_reaches_no_log_no_error_and_no_page() {
    let mut db = Database::new(Engine::Postgres);
    let mut node = db.serve(&["--log", "trace"]);
    let mut shown = Vec::new();
    Draft::of(&files([10])).finish(&node, "d").await.json();
    let pages = ["/info", "/admin", "/admin/requests", "/metrics", "/datasets"];
    for page in pages {
        let reply = node.get(page).await;
        assert_eq!(reply.status, 200, "{page}");
        shown.push(reply.text());
    }
    let mut runs = vec![
        db.run("backup copy.db").ok(),
        db.run("restore copy.db").fails(1, "already has datasets"),
        run(db.command("backup").arg(&db.location)).fails(2, "a backup is a file"),
        run(db.command("serve --help").env("BLINDSUM_DB", &db.location)).ok(),
        run(Database::new(Engine::Sqlite).command("restore").arg(&db.location)).ok(),
    ];

    // The password changes under the running node, which has to connect again.
    db.sql("ALTER USER blindsum PASSWORD 'another'").await;
    runs.push(db.run("check").fails(1, "password authentication failed"));
    let server = db.server.as_mut().unwrap();
    server.stop("INT");
    runs.push(db.run("check").fails(1, "check that PostgreSQL runs there"));
    db.server.as_mut().unwrap().resume();
    for page in pages {
        shown.push(node.get(page).await.text());
    }
    node.stop("TERM");
    assert_contains(node.log(), "password authentication failed");

    let outputs = runs.iter().map(|ran| format!("{}{}", ran.text(), ran.stderr));
    for text in shown.into_iter().chain(outputs).chain([node.log()]) {
        assert!(!text.contains(PASSWORD), "{text}");
    }
}
