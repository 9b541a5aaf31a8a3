//! Whole retrievals, with their replies in any order.

use std::{cell::RefCell, collections::HashSet, sync::Arc};

use blindsum_core::{
    Digest, Field, Kernel, Kind, Manifest, ManifestBuilder, Query, Scan, Slab, protocol::Limits,
};
use rand::{Rng, RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};

use super::{held, info, silence, url};
use crate::{
    Error, Failure, Report, Result, Trust,
    reader::{
        Attempt, Demand, Functions, Progress, Results, Roster, Share,
        check::{Check, Fetched},
    },
};

const FILES: usize = 9;
const WANTED: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Conduct {
    Honest,
    /// It replies after all the others.
    Lags,
    /// It fails every query after this many.
    Vanishes(usize),
    /// It flips a bit in each answer.
    Lies,
    /// It sends answers of the wrong size.
    Garbles,
}

struct Memory(RefCell<Vec<Vec<u8>>>);

impl Results for Memory {
    fn count(&self) -> usize {
        self.0.borrow().len()
    }

    fn result_bytes(&self) -> u64 {
        self.0.borrow()[0].len() as u64
    }

    fn read(&self, result: usize, offset: u64, out: &mut [u8]) -> Result<()> {
        out.copy_from_slice(&self.0.borrow()[result][offset as usize..][..out.len()]);
        Ok(())
    }

    fn write(&self, result: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        self.0.borrow_mut()[result][offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    fn add(&self, _: Field, result: usize, offset: u64, symbols: &[u8]) -> Result<()> {
        let sum = &mut self.0.borrow_mut()[result][offset as usize..];
        sum.iter_mut().zip(symbols).for_each(|(sum, symbol)| *sum ^= symbol);
        Ok(())
    }
}

struct World {
    random: StdRng,
    files: Vec<Vec<u8>>,
    conducts: Vec<Conduct>,
    /// How many shares each replica has been sent.
    asked: Vec<usize>,
}

impl World {
    /// `faults` go to some of the replicas, and the rest are honest or lag.
    fn new(seed: u64, replicas: usize, faults: &[Conduct]) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let mut files = vec![Vec::new(); FILES];
        for file in &mut files {
            file.resize(random.random_range(200..300), 0);
            random.fill_bytes(file);
        }
        let mut conducts = faults.to_vec();
        conducts
            .resize_with(replicas, || [Conduct::Honest, Conduct::Lags][random.random_range(0..2)]);
        conducts.shuffle(&mut random);
        Self { random, files, conducts, asked: vec![0; replicas] }
    }

    fn manifest(&self) -> Manifest {
        let mut builder = ManifestBuilder::new(Kind::Bytes);
        for (number, file) in self.files.iter().enumerate() {
            builder.file(&format!("f{number}"), file.len() as u64, Digest::of(file)).unwrap();
        }
        builder.finish().unwrap()
    }

    /// Drives a retrieval of some files as the client does, and compares what it releases with them.
    fn fetch(&mut self, trust: Trust) -> Result<Report> {
        let manifest = Arc::new(self.manifest());
        let mut infos: Vec<_> = (0..self.conducts.len()).map(info).collect();
        // One file at a time makes several steps, between which replicas can vanish.
        infos[0].limits.rows = 1;
        infos[0].shard_bytes = self.random.random::<bool>().then_some(1000);
        let version = held(manifest.dimensions().clone(), trust, infos);
        let version = version.admit(Demand::Functions(WANTED, version.smallest_field()), 0)?;
        let wanted: Vec<_> = (0..WANTED).map(|_| self.random.random_range(0..FILES)).collect();
        let mut roster = Roster::new(&version, Functions::Points(wanted.clone().into()))?;
        let results =
            Memory(vec![vec![0; roster.workload().result_bytes() as usize]; WANTED].into());

        for step in roster.pace()?.steps() {
            loop {
                let mut attempt = Attempt::plan(roster.lineup()?, step.clone())?;
                if self.exchange(&mut attempt, &mut roster) == Progress::Ready {
                    roster.record(&attempt.decode(&results)?)?;
                    break;
                }
            }
        }
        let check = Fetched { manifest, files: wanted[..].into() };
        if !check.passes(&results, roster.zero_past_end)? {
            return Err(Error::Unverified);
        }
        for (result, file) in results.0.take().iter().zip(wanted) {
            assert!(result.starts_with(&self.files[file]), "a wrong file was released");
        }
        roster.report()
    }

    fn exchange(&mut self, attempt: &mut Attempt, roster: &mut Roster) -> Progress {
        let mut shares = attempt.shares(roster);
        let replicas: HashSet<_> = shares.iter().map(|share| share.replica).collect();
        assert_eq!(replicas.len(), shares.len(), "a replica got two shares of one plan");
        assert!(attempt.shares(roster).is_empty(), "the shares were given out twice");
        replicas.iter().for_each(|&replica| self.asked[replica] += 1);
        shares.shuffle(&mut self.random);
        shares.sort_by_key(|share| self.conducts[share.replica] == Conduct::Lags);
        for share in shares {
            let progress = attempt.receive(roster, share.replica, self.reply(&share));
            if progress != Progress::Waiting {
                return progress;
            }
        }
        panic!("the attempt waits, though every replica has replied");
    }

    fn reply(&mut self, share: &Share) -> Result<Vec<u8>, Failure> {
        let query = Query::decode(&share.body, &Limits::default()).unwrap();
        let files: Vec<_> = self.files.iter().map(Vec::as_slice).collect();
        let slab = Slab::from_files(&files).unwrap();
        let mut scan = Scan::new(Kernel::best(), vec![query.into()]);
        scan.add(0, &[(0, &slab)], &|| false);
        let mut answer = scan.finish().remove(0);
        match self.conducts[share.replica] {
            Conduct::Vanishes(after) if self.asked[share.replica] > after => {
                return Err(silence(share.replica));
            }
            Conduct::Lies => {
                let place = self.random.random_range(0..answer.len());
                answer[place] ^= 1 << self.random.random_range(0..8);
            }
            Conduct::Garbles => answer.push(0),
            _ => {}
        }
        Ok(answer)
    }

    fn with(&self, conduct: impl Fn(Conduct) -> bool) -> Vec<usize> {
        (0..self.conducts.len()).filter(|&replica| conduct(self.conducts[replica])).collect()
    }
}

#[test]
fn faults_within_the_trust_are_survived_and_only_the_guilty_are_named() {
    for seed in 0..150 {
        let liar = [Conduct::Lies, Conduct::Garbles][seed as usize % 2];
        let vanisher = Conduct::Vanishes(seed as usize % 7);
        let mut world = World::new(seed, 5 + seed as usize % 3, &[liar, vanisher]);
        let trust = Trust::default().liars(1).spare(seed as usize / 2 % 2);
        let report = world.fetch(trust).unwrap_or_else(|error| panic!("seed {seed}: {error}"));

        let guilty = world.with(|conduct| conduct == liar || conduct == vanisher);
        let guilty: Vec<_> = guilty.into_iter().map(url).collect();
        assert!(report.faulty.iter().all(|url| guilty.contains(url)), "seed {seed}");
        let liar = world.with(|conduct| conduct == liar)[0];
        assert!(report.faulty.contains(&url(liar)), "seed {seed} did not name the liar");
        let most = *world.asked.iter().max().unwrap();
        assert_eq!(world.asked[liar], most, "seed {seed} dropped the liar");
    }
}

#[test]
fn faults_beyond_the_trust_give_an_error_and_never_a_wrong_file() {
    for seed in 0..60 {
        let lied =
            World::new(seed, 2 + seed as usize % 3, &[Conduct::Lies]).fetch(Trust::default());
        assert!(matches!(lied, Err(Error::Unverified)), "seed {seed}");

        let gone = [Conduct::Vanishes(seed as usize % 4), Conduct::Garbles];
        let left_alone = World::new(seed, 3, &gone).fetch(Trust::default());
        assert!(matches!(left_alone, Err(Error::Unavailable { needed: 2, .. })), "seed {seed}");

        let outvoted = World::new(seed, 4, &[Conduct::Lies; 2]).fetch(Trust::default().liars(1));
        assert!(outvoted.is_err(), "seed {seed}");
    }
}
