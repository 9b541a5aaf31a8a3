//! What each scheme costs, against what it moves.

use super::{decoding::Trial, setting};
use crate::scheme::{Scheme, Trust, Workload};

#[test]
fn general_has_the_published_layers_rows_and_rates() {
    let table = [
        (2, 3, 2, 8, 14, "0.571429 0.571429"),
        (3, 2, 2, 10, 16, "0.625000 0.666667"),
        (2, 2, 3, 33, 45, "0.733333 0.750000"),
        (3, 2, 3, 168, 240, "0.700000 0.750000"),
        (3, 3, 3, 1464, 2184, "0.670330 0.692308"),
        (5, 2, 3, 1272, 1872, "0.679487 0.750000"),
        (2, 2, 4, 196, 252, "0.777778 0.800000"),
        (5, 2, 4, 46996, 62496, "0.751984 0.800000"),
    ];
    for (q, k, n, layers, rows, rate_and_capacity) in table {
        let setting = setting(q, k, n);
        let shape = Scheme::General.shape(&setting).unwrap();
        assert_eq!((shape.layers, shape.rows), (layers, rows));
        assert_eq!(format!("{:.6} {:.6}", shape.rate(), setting.capacity()), rate_and_capacity);

        // With one symbol a layer, each of the two functions downloads one byte a row.
        let trial = Trial::new(Scheme::General, &setting, layers as usize, 1);
        assert_eq!(trial.answers.iter().flatten().map(Vec::len).sum::<usize>() as u64, 2 * rows);
        assert!(trial.is_right(&trial.decode().unwrap()));
    }
}

#[test]
fn general_is_never_below_the_papers_formula() {
    let table = [
        (2, 3, 2, "0.571429"),
        (3, 2, 2, "0.625000"),
        (3, 2, 3, "0.687500"),
        (3, 3, 3, "0.668639"),
        (5, 2, 3, "0.675926"),
        (5, 2, 4, "0.751157"),
    ];
    for (order, files, replicas, printed) in table {
        let q = f64::from(order);
        let n = replicas as f64;
        let directions = (q.powi(files as i32) - 1.0) / (q - 1.0);
        let formula = (1.0 - 1.0 / n) * (1.0 + 1.0 / (n - 1.0) / directions.powf(n - 1.0));
        assert_eq!(format!("{formula:.6}"), printed);
        assert!(
            Scheme::General.shape(&setting(order, files, replicas)).unwrap().rate()
                > formula - 1e-12
        );
    }
}

#[test]
fn auto_is_close_to_the_best_rate_for_every_number_of_files() {
    for (files, replicas) in (2..=1024).flat_map(|k| (2..=5).map(move |n| (k, n))) {
        let workload = Workload::uniform(setting(2, files, replicas), 4 << 20);
        let n = replicas as f64;
        let width = replicas as f64 - 1.0;
        let general =
            (width + (2_f64.powf(width) - 1.0) / (2_f64.powf(files as f64 * width) - 1.0)) / n;
        let moved = workload.cheapest().unwrap().total_bytes() as f64;
        let excess = moved * general / f64::from(4 << 20);
        assert!(
            (1.0..if replicas == 2 { 1.01 } else { 1.02 }).contains(&excess),
            "K = {files}, N = {replicas}"
        );
    }
}

#[test]
fn what_cannot_run_is_refused_with_its_size_and_an_alternative() {
    let refusal = |scheme: Scheme, setting| scheme.shape(&setting).unwrap_err().to_string();
    assert!(refusal(Scheme::Binary, setting(2, 40, 2)).contains("4398046511100 rows"));
    assert!(refusal(Scheme::Binary, setting(2, 1 << 20, 2)).contains("use the masked scheme"));
    assert!(refusal(Scheme::General, setting(256, 1024, 5)).contains("about 10^9865 rows"));
    assert!(refusal(Scheme::Threshold, setting(4, 2, 4)).contains("larger field"));
    let wary = Trust::default().collude(2).liars(1);
    assert!(
        refusal(Scheme::Threshold, setting(256, 2, 4).with_trust(wary)).contains("need 5 replicas")
    );
    assert!(refusal(Scheme::Masked, setting(256, 2, 5).with_trust(wary)).contains("threshold"));
}
