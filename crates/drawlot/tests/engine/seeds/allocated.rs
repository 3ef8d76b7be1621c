//! A second, slow implementation of the allocations in `docs/seeds.md`.

use drawlot_positions::Keys;

use crate::support::common::*;

/// One group: its rows in the seed's order, each with its measure in billionths or with 1, and its weight.
pub(super) struct Group {
    pub(super) rows: Vec<(u64, u128)>,
    pub(super) weight: u128,
}

pub(super) struct Limits {
    pub(super) least: u128,
    pub(super) repeats: u128,
    pub(super) is_named: bool,
}

impl Group {
    fn size(&self) -> u128 {
        self.rows.iter().map(|row| row.1).sum()
    }
}

/// It tries every way of holding groups to their limits, and takes one that agrees with itself.
fn quotas(groups: &[Group], amount: u128, limits: &Limits) -> Vec<u128> {
    let most = |own: &Group| if limits.is_named { 1 << 60 } else { limits.repeats * own.size() };
    let least = |own: &Group| limits.least.min(most(own));
    let attempt = |way: usize| {
        let kinds = Vec::from_iter((0..groups.len() as u32).map(|at| way / 3usize.pow(at) % 3));
        let all = || groups.iter().zip(kinds.iter().copied());
        let held = |(own, kind): (&Group, usize)| [0, least(own), most(own)][kind];
        let left = amount.checked_sub(all().map(held).sum())?;
        let weights: u128 = all().filter(|own| own.1 == 0).map(|own| own.0.weight).sum();
        let agrees = all().all(|(own, kind)| {
            let [share, low, high] = [left * own.weight, least(own) * weights, most(own) * weights];
            [(low..=high).contains(&share), share <= low, share >= high][kind]
        });
        (agrees && weights > 0).then(|| {
            let share = |at: usize| if kinds[at] == 0 { left * groups[at].weight } else { 0 };
            let mut quotas =
                Vec::from_iter(all().zip(0..).map(|(own, at)| held(own) + share(at) / weights));
            let mut order = Vec::from_iter(0..groups.len());
            order.sort_by_key(|&at| weights - share(at) % weights);
            let spare = amount - quotas.iter().sum::<u128>();
            order[..spare as usize].iter().for_each(|&at| quotas[at] += 1);
            quotas
        })
    };
    (0..3usize.pow(groups.len() as u32))
        .find_map(attempt)
        .unwrap_or(groups.iter().map(most).collect())
}

/// The rows that are drawn, in random order.
pub(super) fn allocated(keys: &Keys, groups: &[Group], amount: u128, limits: &Limits) -> Vec<u64> {
    let mut draws = Vec::new();
    for (group, quota) in groups.iter().zip(quotas(groups, amount, limits)) {
        let rounds =
            (0..limits.repeats).flat_map(|round| group.rows.iter().map(move |row| (round, row)));
        let mut sum = 0;
        for (round, &(id, measure)) in rounds {
            if sum < quota {
                draws.push((keys.hash_wide(round << 64 | u128::from(id)), id));
            }
            sum += measure;
        }
    }
    draws.sort_unstable();
    draws.into_iter().map(|draw| draw.1).collect()
}

#[test]
fn random_allocations_are_as_specified_on_every_route() {
    let dir = Dir::new();
    for seed in 0..300 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (count, n) = (random.random_range(1..=5u64), random.random_range(5..400u64));
        // Each group has a row, and they are ever rarer.
        let mut cells = |id| {
            let group = if id < count {
                id
            } else {
                u64::from(random.random::<u8>().leading_zeros()) % count
            };
            (group, random.random_range(1..3000u64) >> (seed % 3 * 4) | 1)
        };
        let rows = Vec::from_iter((0..n).map(&mut cells));
        let text: String =
            (0..).zip(&rows).map(|(id, (g, w))| format!("{id},{g},{w}e-2\n")).collect();
        let (is_total, has_filter) = (random.random::<bool>(), random.random::<bool>());
        let amount = random.random_range(0..if is_total { 30 * n } else { 2 * n });
        let amount = amount >> random.random_range(0..6);
        let rule = random.random_range(0..3);
        let least = random.random_range(0..=amount / count) * random.random_range(0..2);
        let (repeats, unit) =
            (random.random_range(1..4u64), if is_total { 1_000_000_000 } else { 1 });
        let limits = Limits {
            least: unit * u128::from(least),
            repeats: repeats.into(),
            is_named: rule == 2,
        };

        let order = numbers_in_order(n, seed);
        let group = |g| {
            let is_member = |id: &&u64| {
                rows[**id as usize].0 == g && (!has_filter || **id < 5 || id.is_multiple_of(3))
            };
            let row = |&id: &u64| {
                (id, if is_total { u128::from(rows[id as usize].1) * unit / 100 } else { 1 })
            };
            let own = Group { rows: order.iter().filter(is_member).map(row).collect(), weight: 0 };
            Group { weight: [own.size(), 1, u128::from(1 + g * g)][rule], ..own }
        };
        let groups = Vec::from_iter((0..count).map(group));
        let named = |g: u64| (vec![g.to_string()], share(&(1 + g * g).to_string()));
        let shares = [
            Allocation::Proportional,
            Allocation::Equal,
            Allocation::Named((0..count).map(named).collect()),
        ];
        let request = match is_total {
            true => Request::total(amount, Measure::Column("w".into())),
            false => Request::num(amount),
        };
        let request = if has_filter { request.filter("id < 5 OR id % 3 = 0") } else { request };
        let request = (request.by("g").allocate(shares[rule].clone()).seed(seed).shuffle(true))
            .min_per_group(least)
            .max_repeats(repeats);

        let expected =
            allocated(&Keys::new(seed.into()), &groups, unit * u128::from(amount), &limits);
        let (text, options) = (format!("id,g,w\n{text}"), Options::new().block_size(16).threads(3));
        let indexed = dir.indexed(&format!("{seed}.csv"), &text, &options);
        for mut dataset in [
            open(pipe(&text, "t.csv"), &options),
            open(indexed, &options.clone().access(Access::Index)),
        ] {
            assert_eq!(ids(&mut dataset, &request), expected, "{seed}: {request:?}");
        }
    }
}

fn numbers_in_order(n: u64, seed: u64) -> Vec<u64> {
    ids(&mut table_of("x", &vec!["0"; n as usize]), &Request::all().shuffle(true).seed(seed))
}
