use std::ops::Range;

use blindsum_core::Slab;

use super::*;

fn page() -> Patched {
    Patched::whole(Slab::new([1]).unwrap())
}

fn tenure(is_current: bool) -> Tenure {
    let tenure = Tenure::new("d");
    tenure.set_current(is_current);
    tenure
}

fn key(n: u8) -> Digest {
    Digest::of(&[n])
}

/// Scans these slabs of one page each, and returns how many were in memory.
fn pass(cache: &Cache, slabs: Range<u8>, is_current: bool) -> u64 {
    let tenure = tenure(is_current);
    let before = cache.usage().hits;
    for key in slabs.map(key) {
        if cache.get(key, &tenure).is_none() {
            cache.offer(key, page(), &tenure);
        }
        assert!(cache.usage().bytes <= cache.usage().budget);
    }
    cache.usage().hits - before
}

#[test]
fn a_large_scan_keeps_its_share_and_new_data_takes_over() {
    for is_current in [true, false] {
        let cache = Cache::new(10 * page().base_memory());
        assert_eq!([(); 4].map(|()| pass(&cache, 0..40, is_current)), [0, 10, 10, 10]);
        assert_eq!([(); 3].map(|()| pass(&cache, 100..108, is_current)), [0, 0, 8]);
    }
}

#[test]
fn readers_of_a_replaced_version_get_only_the_room_that_the_current_one_leaves() {
    let cache = Cache::new(10 * page().base_memory());
    pass(&cache, 0..10, false);
    assert_eq!([(); 2].map(|()| pass(&cache, 100..108, true)), [0, 8]);
    assert_eq!([(); 3].map(|()| pass(&cache, 0..10, false)), [2, 2, 2]);
    assert_eq!(pass(&cache, 100..108, true), 8);
}

#[test]
fn a_shared_base_counts_once_and_until_its_last_sharer_goes() {
    let first = Patched::whole(Slab::new([100_000]).unwrap());
    let base = first.base.clone();
    let second = Patched::over(base.clone(), base.view(Some), Slab::new([0, 1]).unwrap());
    let both = second.base_memory() + second.own_memory();
    let cache = Cache::new(both);
    assert!(cache.offer(key(1), first, &tenure(false)));
    assert!(cache.offer(key(2), second, &tenure(true)));
    assert_eq!(cache.usage().bytes, both);
    // To evict the first would free nothing.
    assert!(!cache.offer(key(3), page(), &tenure(true)));
    cache.mark_replaced(key(2), &tenure(false));
    assert!(cache.offer(key(3), Patched::whole(Slab::new([50_000]).unwrap()), &tenure(true)));
    assert!(!cache.holds(key(1)) && !cache.holds(key(2)) && cache.usage().bytes < 60_000);
}
