//! One attempt at one step: a fresh plan, a share of it for each replica, and their answers.
//!
//! All shares go out at once, and answers are taken as they come. As soon as the decoder has as many
//! as it needs, the rest are abandoned: those are the spares. A replica that fails is left out of the
//! whole retrieval. Once too few requests are left for the plan to succeed, it is given up, and the
//! caller makes a new attempt with the replicas that remain. So no replica ever gets a second share
//! of one plan.

use blindsum_core::Query;
use zeroize::Zeroizing;

use super::{Results, Roster, Step, roster::Lineup};
use crate::{
    Failure, Result,
    failure::Cause,
    scheme::{Decoder, Plan, Setting},
};

pub struct Attempt {
    lineup: Lineup,
    step: Step,
    decoder: Decoder,
    unsent: Vec<Zeroizing<Vec<u8>>>,
    /// For each replica of the lineup, its answer if one came.
    answers: Vec<Option<Vec<u8>>>,
    /// The requests that have neither been answered nor failed.
    open: usize,
}

/// The query for one replica.
pub struct Share {
    pub replica: usize,
    pub body: Zeroizing<Vec<u8>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Waiting,
    /// There are enough answers to decode.
    Ready,
    /// Too few requests are left, so the step needs a new attempt.
    GivenUp,
}

/// What decoding showed, beside the results.
pub struct Outcome {
    pub(super) liars: Vec<usize>,
    pub(super) zero_past_end: bool,
    /// The size of the results.
    pub bytes: u64,
}

impl Attempt {
    pub fn plan(lineup: Lineup, step: Step) -> Result<Self> {
        let Lineup { version, functions, workload, estimate, .. } = &lineup;
        let whole = workload.setting;
        let split = functions.split(step.units.start);
        let sums = split.map_or(1, |split| split.groups as usize);
        let vectors =
            functions.vectors(step.units.clone(), whole.field, whole.files, step.shard)?;
        let setting = Setting { files: step.shard.files, ..whole };
        let plan = Plan::of_part(estimate.scheme, &setting, &vectors, sums)?;
        let mut unsent = Vec::new();
        for rows in plan.shares {
            let mut query = Query::new(&*version.name, version.id, step.window, rows);
            query.split = split;
            query.shard = lineup.is_sharded().then_some(step.shard);
            unsent.push(query.encode()?.into());
        }
        let open = unsent.len();
        Ok(Self { lineup, step, decoder: plan.decoder, unsent, answers: vec![None; open], open })
    }

    /// The shares to send. They are given out only once.
    pub fn shares(&mut self, roster: &mut Roster) -> Vec<Share> {
        roster.sent_bytes += self.unsent.iter().map(|body| body.len() as u64).sum::<u64>();
        let bodies = self.lineup.replicas.iter().zip(self.unsent.drain(..));
        bodies.map(|(&replica, body)| Share { replica, body }).collect()
    }

    /// The key by which a load balancer picks a node.
    pub fn route(&self) -> String {
        let version = &self.lineup.version;
        let shard = self.lineup.is_sharded().then_some(self.step.shard);
        version.dimensions.route(version.id, self.step.window, shard)
    }

    /// The exact size of an answer.
    pub fn answer_bytes(&self) -> usize {
        self.decoder.answer_bytes(self.step.window)
    }

    /// Takes the `reply` of a replica that was given a share.
    pub fn receive(
        &mut self,
        roster: &mut Roster,
        replica: usize,
        reply: Result<Vec<u8>, Failure>,
    ) -> Progress {
        roster.received_bytes += reply.as_ref().map_or(0, Vec::len) as u64;
        let place = self.lineup.replicas.iter().position(|&asked| asked == replica);
        match self.answer_in(roster, replica, reply) {
            Ok(answer) => self.answers[place.expect("it was given a share")] = Some(answer),
            Err(failure) => roster.leave_out(replica, failure),
        }
        self.open -= 1;
        let answered = self.answers.iter().flatten().count();
        match self.decoder.answers_needed() {
            needed if answered >= needed => Progress::Ready,
            needed if answered + self.open < needed => Progress::GivenUp,
            _ => Progress::Waiting,
        }
    }

    fn answer_in(
        &self,
        roster: &mut Roster,
        replica: usize,
        reply: Result<Vec<u8>, Failure>,
    ) -> Result<Vec<u8>, Failure> {
        let malformed = match reply {
            Ok(answer) if self.decoder.accepts(self.step.window, &answer) => return Ok(answer),
            Ok(_) => Failure::new(roster.url(replica), "sent a malformed answer"),
            Err(failure) if failure.cause == Cause::ReplyTooLong => failure,
            Err(failure) => return Err(failure),
        };
        // Where a liar is allowed for, this is one more wrong answer to correct.
        if roster.admit_liar(replica) { Ok(vec![0; self.answer_bytes()]) } else { Err(malformed) }
    }

    /// Decodes the answers into `results`. A result is the sum of what each shard gives.
    pub fn decode(self, results: &impl Results) -> Result<Outcome> {
        let Step { window, units, .. } = self.step;
        let answers: Vec<_> = self.answers.iter().map(Option::as_deref).collect();
        let decoded = self.decoder.decode(window, &answers)?;

        let workload = self.lineup.workload;
        let field = workload.setting.field;
        let first = units.start * workload.sums_in_unit() as usize;
        let offset = (window.offset - workload.offset) * field.answer_bytes() as u64;
        let window_bytes = window.length as usize * field.answer_bytes();
        let sums = decoded.results.iter().flat_map(|sums| sums.chunks(window_bytes));
        for (result, sum) in (first..).zip(sums) {
            if self.lineup.is_sharded() {
                results.add(field, result, offset, sum)?;
            } else {
                results.write(result, offset, sum)?;
            }
        }
        Ok(Outcome {
            liars: decoded.liars.iter().map(|&place| self.lineup.replicas[place]).collect(),
            zero_past_end: decoded.zero_past_end,
            bytes: decoded.results.iter().map(|result| result.len() as u64).sum(),
        })
    }
}

impl Lineup {
    /// A query names its shard only if there are several.
    fn is_sharded(&self) -> bool {
        self.workload.shards().len() > 1
    }
}
