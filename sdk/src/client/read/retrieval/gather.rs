//! Sends each replica its share of one plan, and collects enough answers.
//!
//! All shares go out at once, and answers are taken as they come. As soon as the decoder has as many
//! as it needs, the rest are abandoned: those are the spares. A replica that fails is left out of the
//! whole retrieval. Once too few requests are left for the plan to succeed, it is given up, and the
//! caller makes a new one for the replicas that remain.

use std::sync::atomic::Ordering::Relaxed;

use blindsum_core::Window;
use bytes::Bytes;
use futures_util::{StreamExt, stream::FuturesUnordered};
use zeroize::Zeroizing;

use super::roster::Roster;
use crate::{Failure, failure::Cause, scheme::Decoder};

/// For each share of a plan, its answer if one came.
pub type Answers = Vec<Option<Vec<u8>>>;

/// Sends `replicas` their `bodies`. Gives nothing if the plan has to be given up.
pub async fn gather(
    roster: &Roster<'_>,
    replicas: &[usize],
    bodies: Vec<Vec<u8>>,
    route: &str,
    decoder: &Decoder,
    window: Window,
) -> Option<Answers> {
    let mut replies = FuturesUnordered::new();
    for (place, body) in bodies.into_iter().enumerate() {
        let reply = ask(roster, replicas[place], body, route, decoder, window);
        replies.push(async move { (place, reply.await) });
    }
    let mut answers = vec![None; replicas.len()];
    let mut wanted = decoder.answers_needed();
    while wanted > 0 {
        if replies.len() < wanted {
            return None;
        }
        let (place, reply) = replies.next().await?;
        match reply {
            Ok(answer) => {
                answers[place] = Some(answer);
                wanted -= 1;
            }
            Err(failure) => roster.leave_out(replicas[place], failure),
        }
    }
    Some(answers)
}

async fn ask(
    roster: &Roster<'_>,
    replica: usize,
    body: Vec<u8>,
    route: &str,
    decoder: &Decoder,
    window: Window,
) -> Result<Vec<u8>, Failure> {
    let link = roster.link(replica);
    let size = decoder.answer_bytes(window);
    roster.sent_bytes.fetch_add(body.len() as u64, Relaxed);
    let body = Bytes::from_owner(Zeroizing::new(body));
    let reply = link.post("/answer", body).route(route).bytes(size).await;
    roster.received_bytes.fetch_add(reply.as_ref().map_or(0, Vec::len) as u64, Relaxed);
    let malformed = match reply {
        Ok(answer) if decoder.accepts(window, &answer) => return Ok(answer),
        Ok(_) => link.failure("sent a malformed answer"),
        Err(failure) if failure.cause == Cause::ReplyTooLong => failure,
        Err(failure) => return Err(failure),
    };
    // Where a liar is allowed for, this is one more wrong answer to correct.
    if roster.admit_liar(replica) { Ok(vec![0; size]) } else { Err(malformed) }
}
