//! The SDK's remedies, as flags and commands.

use blindsum_sdk::internal::remedy::Remedy;

pub fn words(remedy: &Remedy) -> String {
    let words = match remedy {
        Remedy::ListDatasets => "list the datasets with `blindsum ls`",
        Remedy::ListFiles => "list the files with `blindsum ls DATASET`",
        Remedy::ListSeries => "list its series with `blindsum ls DATASET`",
        Remedy::ListVersions => "see theirs with `blindsum status`",
        Remedy::Sync => "publish it again, or run `blindsum sync --at` with an id that you trust",
        Remedy::SyncStale => {
            "publish again to stale ones, or run `blindsum sync --at` with an id that you trust"
        }
        Remedy::SyncOrPin => {
            "publish again, or give an id that you trust to --at or to `blindsum sync --at`"
        }
        Remedy::Pin => "choose one with --at",
        Remedy::PinEither(one, other) => return format!("choose with --at {one} or --at {other}"),
        Remedy::AllowALiar => "allowing for a liar (--liars 1) corrects it and names it",
        Remedy::AllowMoreLiars => "allow for more liars (--liars)",
        Remedy::AllowHttp => "use https, or --allow-http on a network that you trust",
        Remedy::ServeTls => "use http://, or serve it with --tls-cert",
        Remedy::GiveToken => "put it in blindsum.toml",
        Remedy::CheckDatabase => "its operator should run `blindsum check`",
        Remedy::Sum => "use `sum`",
        Remedy::Get => "use `get`, or publish it with --records",
        Remedy::LookUp => "use `lookup`",
        Remedy::Sign => {
            "ask the publisher to run `blindsum sign`, or give an id that you trust to the --at of \
             `lookup`, `get`, `sum` or `sync`"
        }
        Remedy::NamePublisher => "name the key with --publisher, or leave --max-lag out",
        Remedy::NameOldKey => "if the key is yours, name it with --publisher and sign again",
        Remedy::GiveValidity => "give --valid-for",
        Remedy::Reunite => {
            "run the update that made it again, or `blindsum sync --at` with an id that you trust"
        }
        Remedy::AllowRemoval => "check the data, or give a larger --max-removed",
        Remedy::Retain => return remedy.to_string(),
        Remedy::GiveSeal => "give its seal key with --seal",
        Remedy::RaiseUpTo => "give --up-to a larger size",
    };
    words.into()
}
