//! The order is right whatever the keys are like, and each record is spilled as seldom as it can be.

use drawlot_core::Settings;
use drawlot_positions::Keys;

use super::*;

const MEMORY: usize = 512 << 10;

fn order(
    count: u64,
    key_count: Option<u64>,
    key: impl Fn(u64) -> u64,
    len: impl Fn(u64) -> usize,
) -> f64 {
    order_in(&Run::new(&Settings::default()).unwrap(), count, key_count, key, len).unwrap()
}

/// Orders records of these `len`s under these keys. Returns how many times their bytes were spilled.
fn order_in(
    run: &Run,
    count: u64,
    key_count: Option<u64>,
    key: impl Fn(u64) -> u64,
    len: impl Fn(u64) -> usize,
) -> Result<f64> {
    let record = |position: u64| {
        position.to_le_bytes().into_iter().cycle().take(len(position)).collect::<Vec<_>>()
    };
    let mut ranks: Vec<_> =
        (0..count).map(|position| Rank { key: key(position), position }).collect();
    let bytes: usize = (0..count).map(&len).sum();
    let mut orderer = Orderer::new(
        run,
        OrderSizes::new(MEMORY, count as f64, bytes as f64 / count as f64),
        key_count,
    );
    for (at, some) in ranks.chunks(100).enumerate() {
        let mut buffer = RecordBuffer::default();
        for &rank in some {
            let bytes = record(rank.position);
            match at % 2 {
                0 => orderer.push(rank, Record::Bytes(&bytes))?,
                _ => buffer.extend(&bytes, [(rank, 0..bytes.len())].into_iter()),
            }
        }
        orderer.take_all(&mut buffer)?;
    }

    let mut found = Vec::new();
    let put = &mut |ordered: Ordered<'_>| {
        match ordered {
            Ordered::Many(records) => {
                found.extend(records.iter().map(|(rank, bytes)| (rank, bytes.to_vec())))
            }
            Ordered::Long(rank, long) => found.push((rank, long.whole()?.into_owned())),
        }
        Ok(())
    };
    orderer.finish(put)?;
    ranks.sort_unstable();
    assert!(found.into_iter().eq(ranks.into_iter().map(|rank| (rank, record(rank.position)))));
    let spilled = run.io.counts().spill_blocks_written * run.io.block_size();
    Ok(spilled as f64 / (bytes + 16 * count as usize) as f64)
}

#[test]
fn a_fault_in_a_bucket_that_is_scattered_again_is_an_error_and_never_another_order() {
    crate::fault_sweep::sweep(|run| {
        // All the later records fall into the last bucket.
        let spilled = order_in(run, 160, None, |position| position, |_| 4000)?;
        assert!(spilled > 1.2, "{spilled}");
        Ok(())
    });
}

#[test]
fn random_keys_are_spilled_once_for_each_level() {
    let keys = Keys::new(1.into());
    for (count, levels) in [(1000, 0.0), (20_000, 1.0), (150_000, 2.0)] {
        let spilled = order(count, None, |position| keys.hash(position), |_| 100);
        assert!((levels..=levels * 1.1).contains(&spilled), "{count}: {spilled}");
    }
}

#[test]
fn keys_that_are_unlike_the_first_ones_take_one_more_level() {
    let count = 20_000;
    assert!(order(count, Some(count), |position| count - 1 - position, |_| 100) < 1.1);
    for key in [|position| position, |position: u64| !position, |_| 7] {
        assert!(order(count, None, key, |_| 100) < 2.2);
    }
    order(count, None, |position| position % 3, |_| 100);
    order(count, None, |position| 1 << (position % 64), |_| 100);
}

#[test]
fn records_of_any_length_keep_their_bytes() {
    let keys = Keys::new(2.into());
    let len = |position| {
        [0, 1, 8000, 8200, 32 << 10, (32 << 10) + 1, 600_000]
            [(keys.hash_wide(u128::from(position)) % 7) as usize]
    };
    for count in [1, 10, 300] {
        order(count, None, |position| keys.hash(position), len);
    }
}

#[test]
fn an_entry_keeps_any_position_and_length() {
    let payload = vec![7; 2 << 20];
    for position in [0, (1 << 48) - 1, 1 << 48, u64::MAX] {
        for (len, is_reference) in
            [(0, false), (24, true), (0xfeff, false), (0xff00, false), (2 << 20, false)]
        {
            let entry = Entry {
                rank: Rank { key: !position, position },
                payload: &payload[..len],
                is_reference,
            };
            let mut bytes = vec![0; entry.len()];
            entry.write(&mut bytes);
            let parsed = Entry::parse(&bytes).unwrap();
            assert!(
                (parsed.rank, parsed.payload, parsed.is_reference)
                    == (entry.rank, entry.payload, is_reference)
            );
            assert!(Entry::parse(&bytes[..bytes.len() - 1]).is_none());
        }
    }
}
