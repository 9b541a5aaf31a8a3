//! The syntaxes of blocklists, of which one is chosen for a whole file.
//!
//! Each syntax *claims* the lines that are written in it, and the one with most claims among the first
//! lines reads them all. It turns a line into rules, spelt as `rules` reads them, or says why it gives none.

mod adblock;
mod bare;
mod dnsmasq;
mod hosts;
mod rpz;
mod unbound;

use blindsum_core::internal::records::KeyType;

use crate::{
    input::{Row, trim},
    records::import::{Comments, Options, error::Result, intake::Intake, summary::Remark},
};

/// What a line gives.
enum Item {
    Rule(String),
    /// The list takes this rule back, wherever it stands.
    Cancels(String),
    /// The line, or a part of it, gives no rule.
    Skipped(Remark),
}

use Item::Skipped;

/// A rule for `name` and all below it.
fn covering(name: &str) -> Item {
    Item::Rule(format!("||{name}^"))
}

/// An exception for `name` and all below it, which a more specific rule beats.
fn excepting(name: &str) -> Item {
    Item::Rule(format!("~||{name}^"))
}

/// A rule for `name` alone, even where plain names cover all below them.
fn exactly(name: &str) -> Item {
    Item::Rule(format!("|{name}^"))
}

pub enum Syntax {
    Adblock,
    Dnsmasq,
    Unbound,
    Rpz(rpz::Zone),
    Hosts,
    /// A rule on each line, perhaps before a comment.
    Bare(KeyType),
}

impl Syntax {
    /// The syntax of a list that starts with `lines`, unless it has none or the `options` describe
    /// columns. Without a key type, it is only one whose lines would be junk as exact keys.
    pub fn choose<'l>(lines: impl Iterator<Item = &'l str>, options: &Options) -> Option<Self> {
        if options.describe_columns() {
            return None;
        }
        let lines: Vec<_> = lines.map(trim).filter(|line| !line.is_empty()).collect();
        let blocklists =
            [Self::Adblock, Self::Dnsmasq, Self::Unbound, Self::Rpz(rpz::Zone::default())];
        let key_type = options.records.key_type;
        let has_names = key_type.is_none_or(|key_type| key_type == KeyType::Domain);
        if has_names && lines.first().is_some_and(|line| adblock::is_title(line)) {
            return Some(Self::Adblock);
        }
        let content: Vec<_> = lines.into_iter().filter(|line| !bare::is_comment(line)).collect();
        let claims = |syntax: &Self| content.iter().filter(|line| syntax.claims(line)).count();
        let has_most = |syntax: &Self| claims(syntax) * 2 > content.len();
        let likeliest = blocklists.into_iter().max_by_key(claims).filter(|_| has_names);
        match key_type {
            None => likeliest.filter(has_most),
            // Settings and plain names stand among a blocklist's own lines, so a tenth of them is enough.
            Some(KeyType::Domain) => likeliest
                .filter(|syntax| claims(syntax) * 10 > content.len())
                .or(Some(Self::Hosts).filter(|hosts| claims(hosts) * 10 > content.len()))
                .or(Some(Self::Bare(KeyType::Domain)).filter(has_most)),
            Some(key_type) => Some(Self::Bare(key_type)).filter(has_most),
        }
    }

    fn claims(&self, line: &str) -> bool {
        match self {
            Self::Adblock => adblock::claims(line),
            Self::Dnsmasq => dnsmasq::claims(line),
            Self::Unbound => unbound::claims(line),
            Self::Rpz(_) => rpz::claims(line),
            Self::Hosts => hosts::claims(line),
            Self::Bare(key_type) => bare::claims(line, *key_type),
        }
    }

    /// What to call a list in this syntax.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Adblock => "an adblock list",
            Self::Dnsmasq => "dnsmasq's settings",
            Self::Unbound => "unbound's settings",
            Self::Rpz(_) => "a response policy zone",
            Self::Hosts => "a hosts file",
            Self::Bare(_) => "text with one rule on each line",
        }
    }

    /// Gives `intake` the rules of the line with this `number`.
    pub fn read(
        &mut self,
        line: &str,
        number: u64,
        comments: &Comments,
        intake: &mut Intake,
    ) -> Result<()> {
        let text = trim(line);
        let items = match self {
            _ if text.is_empty() => return Ok(()),
            _ if matches!(comments, Comments::Marked(mark) if text.starts_with(mark)) => {
                vec![Skipped(Remark::Comment)]
            }
            Self::Adblock => adblock::read(text),
            _ if bare::is_comment(text) => vec![Skipped(Remark::Comment)],
            Self::Dnsmasq => dnsmasq::read(text),
            Self::Unbound => unbound::read(text).into_iter().collect(),
            // A record's indentation says whose it is.
            Self::Rpz(zone) => zone.read(line).into_iter().collect(),
            Self::Hosts => hosts::read(text),
            Self::Bare(_) => vec![Item::Rule(bare::rule_in(text).into())],
        };
        let mut row = Row::default();
        row.line = number;
        for item in items {
            match item {
                Item::Rule(rule) => {
                    row.clear();
                    row.push(&rule);
                    intake.add(&row)?;
                }
                Item::Cancels(rule) => intake.cancelled.push(rule),
                Skipped(remark) => intake.tally.count(remark, number),
            }
        }
        Ok(())
    }
}
