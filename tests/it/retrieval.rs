//! Files and combinations come back exactly.

use std::sync::Once;

use blindsum_sdk::{Field, Files, Scheme, Trust};

use crate::support::{Cluster, assert_contains, blindsum, files, noise, run};

#[test]
fn a_folder_of_unequal_files_comes_back_from_2_3_and_5_replicas_even_after_a_restart() {
    let name = |n: usize| format!("part {}/Zürich-{n}.txt", n % 7);
    let content = |n: usize| noise(n as u64, n * n * 31 % 20_000);
    for replicas in [2, 3, 5] {
        let mut cluster = Cluster::start(replicas);
        (0..300).for_each(|n| cluster.write(&format!("docs/{}", name(n)), content(n)));
        cluster.run(&["publish", "docs", "docs"]).ok();
        assert_eq!(cluster.run(&["get", "docs", &name(17)]).ok().stdout, content(17));

        for replica in &mut cluster.replicas {
            assert!(replica.stop("TERM").success());
            replica.resume();
        }
        let names: Vec<_> = (0..300).map(name).collect();
        let get = ["get", "docs", "-o", "out"].into_iter().chain(names.iter().map(String::as_str));
        assert_contains(cluster.run(&get.collect::<Vec<_>>()).ok().stderr, "capacity bound");
        (0..300)
            .for_each(|n| assert!(cluster.read(&format!("out/{}", name(n))) == content(n), "{n}"));
    }
}

#[tokio::test]
async fn sizes_around_every_boundary_come_back() {
    // A kernel's block, the shortest window, a chunk, a put's spool, the longest window.
    let edges = [32, 64, 128, 4 << 10, 256 << 10, 512 << 10, 1 << 20, 4 << 20];
    let mut all =
        files(edges.into_iter().flat_map(|edge| [edge - 1, edge, edge + 1]).chain([0, 1]));
    all.push(("zeros".into(), vec![0; 300_000]));
    all.push(("ends in zeros".into(), [noise(1, 10), vec![0; 500]].concat()));
    let cluster = Cluster::start(4);
    cluster.publish("d", &all).await;
    for (replicas, trust) in
        [(2, Trust::default()), (4, Trust::default()), (4, Trust::default().collude(2))]
    {
        let dataset = cluster
            .builder_for(0..replicas)
            .trust(trust)
            .build()
            .unwrap()
            .dataset("d")
            .await
            .unwrap();
        let wanted: Vec<_> = all.iter().skip(replicas / 4).step_by(replicas / 2).collect();
        let retrieved = dataset.get_many(wanted.iter().map(|file| &file.0)).await.unwrap();
        for (index, (name, content)) in wanted.into_iter().enumerate() {
            assert!(
                retrieved.bytes(index).await.unwrap() == *content,
                "{name} of {}",
                content.len()
            );
        }
    }
}

#[tokio::test]
async fn one_file_comes_back_at_any_size_under_every_scheme() {
    let cluster = Cluster::start(2);
    for size in [0, 1, 3, (256 << 10) + 1, (4 << 20) - 1, 4 << 20, (4 << 20) + 1] {
        let one = files([size]);
        cluster.publish("d", &one).await;
        for &scheme in Scheme::ALL {
            let dataset =
                cluster.builder().scheme(scheme).build().unwrap().dataset("d").await.unwrap();
            assert!(dataset.get("f0").await.unwrap() == one[0].1, "{scheme}, {size} bytes");
        }
    }
}

#[tokio::test]
async fn combinations_are_exact_in_every_field() {
    let cluster = Cluster::start(3);
    let clients =
        [cluster.client(), cluster.builder_for(0..2).scheme(Scheme::General).build().unwrap()];
    for field in Field::all().filter(|&field| field != Field::P127) {
        let q = field.order();
        let symbols = |seed, size| {
            noise(seed, size).into_iter().map(|b| (u128::from(b) % q) as u8).collect::<Vec<_>>()
        };
        let a = symbols(1, 501);
        let b = symbols(2, 300);
        let both = Files::from_iter([("a", a.clone()), ("b", b.clone())]).in_field(field);
        clients[0].publish("d", both).await.unwrap();
        let sum = |at: usize| {
            field.add(field.mul(q - 1, a[at].into()), b.get(at).map_or(0, |&x| x.into())) as u8
        };
        for client in &clients[..if q < 32 { 2 } else { 1 }] {
            let dataset = client.dataset("d").await.unwrap();
            let function = dataset.function(field, [("a", q - 1), ("b", 1)]).unwrap();
            let result = dataset.compute(vec![function]).await.unwrap().bytes(0).await.unwrap();
            assert!(result.into_iter().eq((0..501).map(sum)), "{field}");
            assert_eq!(dataset.get("b").await.unwrap(), b);
        }
    }
}

#[test]
fn combine_reads_its_terms_and_pads_to_the_longest_file() {
    let cluster = Cluster::start(3);
    cluster.write("in/a", [1, 2, 0x80]);
    cluster.write("in/x=y", [0x10]);
    cluster.write("in/long", [9; 4]);
    cluster.run(&["publish", "d", "in"]).ok();
    assert_eq!(cluster.run(&["combine", "d", "a=2", "x=y=0x3"]).ok().stdout, [0x32, 4, 0x1b, 0]);
    for more in [&[][..], &["--collude", "2"]] {
        let xor = [&["combine", "d", "a", "x=y=1", "--field", "gf2"], more].concat();
        assert_eq!(cluster.run(&xor).ok().stdout, [0x11, 2, 0x80, 0]);
    }
}

#[tokio::test]
async fn a_dataset_larger_than_the_cache_streams_from_the_database() {
    let cluster = Cluster::of(
        ["0", "1MiB"].map(|cache| crate::support::Replica::start(&["--cache", cache])).into(),
    );
    let all = files((0..24).map(|n| 200_000 + n * 9_000));
    cluster.publish("d", &all).await;
    let dataset = cluster.client().dataset("d").await.unwrap();
    for (name, content) in all.iter().step_by(7) {
        assert!(dataset.get(name).await.unwrap() == *content);
    }
}

#[tokio::test]
async fn a_publish_does_not_disturb_a_retrieval_and_a_client_can_move_on() {
    let cluster = Cluster::start(2).proxied();
    let old = files([(20 << 20) + 5, 9]);
    let new = files([7]);
    cluster.publish("d", &old).await;
    cluster.write("new/f0", &new[0].1);
    // The first answer is held back until a new version is out and the old one has met a prune.
    let direct = cluster.replicas.iter().map(|replica| &*replica.url).collect::<Vec<_>>().join(",");
    let mut publish = cluster.command();
    publish.env("BLINDSUM_REPLICAS", direct).args(["publish", "d", "new"]);
    let mut prune = blindsum(cluster.replicas[0].folder.path());
    prune.args(["prune", "--retention", "0s"]);
    let mut publish_and_prune = move || {
        run(&mut publish).ok();
        assert_contains(run(&mut prune).ok().stderr, "kept 1 old version");
    };
    let first_answer = Once::new();
    cluster.proxies[0]
        .meddle_with_answers(move |_, _| first_answer.call_once(&mut publish_and_prune));
    let dataset = cluster.client().dataset("d").await.unwrap();
    let running = dataset.clone();
    assert!(
        tokio::spawn(async move { running.get("f0").await }).await.unwrap().unwrap() == old[0].1
    );
    assert_eq!(dataset.refresh().await.unwrap().get("f0").await.unwrap(), new[0].1);
}
