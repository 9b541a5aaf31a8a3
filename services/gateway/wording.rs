//! The SDK's remedies, for someone who calls or runs a gateway, which cannot be given a version.

use blindsum_sdk::internal::remedy::Remedy;

pub fn words(remedy: &Remedy) -> String {
    let words = match remedy {
        Remedy::ListDatasets | Remedy::ListFiles | Remedy::ListSeries => {
            "see what there is with `blindsum ls`"
        }
        Remedy::ListVersions => "see what they hold with `blindsum status`",
        Remedy::Sync | Remedy::SyncStale | Remedy::SyncOrPin => {
            "have the publisher bring them up to date"
        }
        Remedy::Sign => "ask the publisher to sign a version",
        Remedy::AllowALiar => "starting the gateway with --liars 1 corrects it and names it",
        Remedy::AllowMoreLiars => "start the gateway with a larger --liars",
        Remedy::GiveToken => "put it in the gateway's blindsum.toml",
        other => return other.to_string(),
    };
    words.into()
}
