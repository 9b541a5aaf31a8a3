//! What replicas see of a reader, in a form that can be compared.

use reqwest::header::HeaderMap;

use super::Cluster;

/// The path, headers and sizes of one exchange.
pub type Seen = (String, usize, usize, HeaderMap);

/// What each proxy has seen since the last call. Requests that overlap are put in one order.
pub fn traffic(cluster: &Cluster) -> Vec<Vec<Seen>> {
    let mut all = Vec::new();
    for proxy in &cluster.proxies {
        let exchanges = proxy.take().into_iter();
        let mut seen: Vec<Seen> = exchanges
            .map(|e| (e.path, e.request.len(), e.reply.len(), e.request_headers))
            .collect();
        seen.sort_by_key(|seen| format!("{seen:?}"));
        all.push(seen);
    }
    all
}
