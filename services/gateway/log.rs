//! What the gateway tells whoever runs it: the faults of replicas, and nothing that was asked.
//!
//! A replica that is down fails every retrieval. So each line is written once in a period, which
//! also keeps the log from counting requests.

use std::{
    sync::Mutex,
    time::{Duration, Instant},
};

use blindsum_sdk::{Event, Warning};

use super::wording::words;

const PERIOD: Duration = Duration::from_secs(60);

/// The most lines in a period, since a replica can word each refusal differently.
const MOST_LINES: usize = 32;

/// The lines of the last period, each with its time.
static RECENT: Mutex<Vec<(String, Instant)>> = Mutex::new(Vec::new());

/// Logs a client's warnings about replicas. Its other events can quote a name, or size a batch.
pub fn on_event(event: Event) {
    match event {
        Event::Warning(Warning::Costly { .. }) => {}
        Event::Warning(warning) => warn(&warning.worded(words)),
        _ => {}
    }
}

pub fn warn(text: &str) {
    let is_news = admit(&mut RECENT.lock().unwrap(), text, Instant::now());
    if is_news {
        tracing::warn!("{}", text.replace("\n  ", "; "));
    }
}

fn admit(recent: &mut Vec<(String, Instant)>, text: &str, now: Instant) -> bool {
    recent.retain(|(_, at)| now.duration_since(*at) < PERIOD);
    let is_news = recent.len() < MOST_LINES && recent.iter().all(|(line, _)| line != text);
    if is_news {
        recent.push((text.into(), now));
    }
    is_news
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_comes_once_in_a_period_and_a_flood_is_cut_short() {
        let mut recent = Vec::new();
        let start = Instant::now();
        assert!(admit(&mut recent, "down", start));
        assert!(!admit(&mut recent, "down", start + PERIOD / 2));
        let flood = (0..1000).filter(|n| admit(&mut recent, &n.to_string(), start));
        assert_eq!(flood.count(), MOST_LINES - 1);
        assert!(admit(&mut recent, "down", start + PERIOD));
    }
}
