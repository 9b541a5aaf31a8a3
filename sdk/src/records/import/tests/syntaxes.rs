//! Blocklists, each of which must give exactly the rules that it means.

use super::*;

fn typed(key_type: KeyType) -> Options {
    let records = records::Options { key_type: Some(key_type), ..records::Options::default() };
    Options { records, ..auto() }
}

fn covering(key_type: KeyType) -> Options {
    let mut options = typed(key_type);
    options.records.cover = true;
    options
}

/// Expects a plain list of `rules`, which have spaces between them. It gives the notes.
#[track_caller]
fn means(list: &str, options: &Options, rules: &str) -> String {
    let layout = records::Options { cover: false, ..options.records.clone() };
    let mut expected = Builder::list(&layout).unwrap();
    rules.split(' ').for_each(|rule| expected.add(rule, [""; 0]).unwrap());
    let (records, summary) = read_list_from(list.as_bytes(), options).unwrap();
    let notes = summary.notes.join("\n");
    assert!(records.version() == expected.finish().unwrap().version(), "{summary}\n{notes}");
    notes
}

#[track_caller]
fn refusal(list: &str, options: &Options) -> String {
    read_list_from(list.as_bytes(), options).unwrap_err().to_string()
}

const ADBLOCK: &str = "[Adblock Plus 2.0]\n! Title\n||a.example^\n||B.example^| # why\n||c.example\n\
    @@||ok.a.example^\n||d.example^$important\n|e.example^\n@@|f.example^|\n||*.g.example^\nh.example\n\
    0.0.0.0 i.example\n||gone.example^\n||gone.example^$badfilter\n\
    ||j.example/ads\n||k.example^$third-party\n||l.*.example^\nm.example##.banner\n##.ad\n/ad[0-9]/\n\
    ||n.example.\n|https://o.example/\n||p.example^$dnsrewrite=192.0.2.1\n@@||q.example^$script\n";

#[test]
fn adblock_keeps_what_speaks_of_whole_names_and_widens_nothing() {
    let own = "||a.example^ ||b.example^ ||c.example^ @@||ok.a.example^ ||d.example^$important e.example \
               @@|f.example^ *.g.example";
    let notes = means(ADBLOCK, &typed(KeyType::Domain), &format!("{own} h.example i.example"));
    assert!(
        notes.contains("skipped 10 lines that cannot be a rule") && notes.contains("15-24"),
        "{notes}"
    );
    let notes = means("||*.a.example^$important\n", &typed(KeyType::Domain), "*.a.example");
    assert!(notes.contains("left $important off 1 rule"), "{notes}");
    means(ADBLOCK, &covering(KeyType::Domain), &format!("{own} ||h.example^ ||i.example^"));
}

const DNSMASQ: &str = "# list\nno-resolv\naddress=/a.example/.b.example/0.0.0.0\nlocal=/c.example/\n\
    server=/d.example/ # why\nserver=/ok.a.example/#\nserver=/fine.a.example/192.0.2.53\n\
    address=/*.e.example/#\naddress=/#/0.0.0.0\nipset=/f.example/set\n";

#[test]
fn dnsmasq_blocks_what_it_answers_itself_and_excepts_what_it_forwards() {
    let rules = "||a.example^ ||b.example^ ||c.example^ ||d.example^ ~||ok.a.example^ ~||fine.a.example^ *.e.example";
    let notes = means(DNSMASQ, &typed(KeyType::Domain), rules);
    assert!(notes.contains("lines 2, 9-10"), "{notes}");
}

const UNBOUND: &str = "server:\n  local-zone: \"a.example.\" always_nxdomain # why\n\
    local-zone: ok.a.example transparent\nlocal-data: 'b.example. 60 IN A 0.0.0.0'\n\
    local-zone: \"c.example\" nodefault\nlocal-data: \"d.example MX 10 mail.example\"\n";

#[test]
fn unbound_has_zones_that_cover_and_data_that_does_not() {
    means(UNBOUND, &covering(KeyType::Domain), "||a.example^ ~||ok.a.example^ b.example");
}

const RPZ: &str = "$TTL 1h\n$ORIGIN rpz.local.\n@ IN SOA ns.example. admin.example. ( 1 ; serial\n  60 60\n  60 60 )\n\
    \tNS ns.example.\nA.example CNAME .\n*.a.example 60 IN CNAME *.\nok.a.example CNAME rpz-passthru.\n\
    old.a.example CNAME old.a.example.\nb.example.rpz.local. A 192.0.2.1\n  AAAA ::1\n\
    32.1.2.0.192.rpz-ip CNAME .\nns.example.rpz-nsdname CNAME .\n$ORIGIN c.example.rpz.local.\nwww CNAME rpz-drop.\n";

#[test]
fn a_policy_zone_loses_its_own_name_and_its_other_triggers() {
    let rules = "a.example *.a.example ~ok.a.example ~old.a.example b.example www.c.example";
    let notes = means(RPZ, &typed(KeyType::Domain), rules);
    assert!(notes.contains("lines 13-14"), "{notes}");
    let late = "@ SOA a. b. 1 1 1 1 1\n$ORIGIN rpz.local.\n 1a.example CNAME .\n zip CNAME .\n";
    means(late, &typed(KeyType::Domain), "1a.example zip");
}

#[test]
fn hosts_files_and_plain_lists_need_no_other_flag() {
    let hosts = "127.0.0.1 localhost local\n::1 ip6-loopback\n0.0.0.0 0.0.0.0\n0.0.0.0 a.example b.example#why\nc.example\n";
    means(hosts, &covering(KeyType::Domain), "||a.example^ ||b.example^ ||c.example^");
    let names = "! names\nBücher.example. # why\n*.a.example\n\"b.example\"\nhttps://c.example/ads\nd.example##.ad\n";
    let notes =
        means(names, &typed(KeyType::Domain), "xn--bcher-kva.example *.a.example b.example");
    assert!(notes.contains("skipped 2 rows (lines 5-6) whose key is not a domain name"), "{notes}");
    let networks = "; drop\n10.0.0.0/8 ; SBL1\n192.0.2.1 - 192.0.2.3\t# why\n2001:DB8::/32\n";
    means(networks, &typed(KeyType::Ip), "10.0.0.0/8 192.0.2.1 192.0.2.2/31 2001:db8::/32");
    means(
        "+1 202 555 01*\n0044 20 7946 0000\n",
        &typed(KeyType::Phone),
        "+120255501* +442079460000",
    );
}

#[test]
fn a_list_that_would_list_the_wrong_thing_is_refused() {
    let national = refusal("+12025550101\n(202) 555-0102\n020 7946 0000\n", &typed(KeyType::Phone));
    assert!(national.contains("line 3") && national.contains("national number"), "{national}");
    assert!(
        refusal("1,a.example\n2,b.example\n", &typed(KeyType::Domain)).contains("`Options::key`")
    );
    assert!(
        refusal("@@||a.example^\n", &typed(KeyType::Domain)).contains("every rule is an exception")
    );
    assert!(refusal("10.0.0.0,AA,10.0.0.255\n", &typed(KeyType::Ip)).contains("column 3"));
    assert!(refusal("10.0.0.0,8\n", &typed(KeyType::Ip)).contains("first addresses of networks"));
    for ranges in ["10.0.0.0,10.0.0.9,AA\n", "167772160,167772169,AA\n"] {
        assert!(
            refusal(ranges, &typed(KeyType::Ip))
                .contains("column 2 seems to hold the last address")
        );
    }
}

#[test]
fn without_a_key_type_a_blocklist_is_refused_and_networks_get_a_hint() {
    for list in [ADBLOCK, DNSMASQ, UNBOUND, RPZ, "||a.example^\n"] {
        assert!(refusal(list, &auto()).contains("key_type = Some(Domain)"), "{list}");
        assert!(read_list_from(list.as_bytes(), &Options { lines: true, ..auto() }).is_ok());
    }
    assert!(
        gives_keys("10.0.0.0/8\n10.0.0.1\n", &auto(), &["10.0.0.0/8", "10.0.0.1"])
            .contains("Some(Ip)")
    );
    assert!(gives_keys("*.a.example\n", &auto(), &["*.a.example"]).contains("Some(Domain)"));
    assert_eq!(gives_keys("10.0.0.1\n1/2\n", &auto(), &["10.0.0.1", "1/2"]), "");
}
