//! Every subset of the matches is as likely as any other, however they are found.

use crate::support::common::*;
use crate::support::laws::{Law, fits, mapped, subsets};

/// Three stand together, so that a sampler which favours those after a gap is far off.
const MATCHES: [u64; 6] = [3, 4, 5, 40, 70, 99];
const CONDITION: &str = "id IN (3, 4, 5, 40, 70, 99)";

fn law() -> Law {
    mapped(subsets(6, 2), |places| places.iter().map(|&place| MATCHES[place as usize]).collect())
}

/// Whether the samples of a file of 100 rows fit the law, and how many of them took a scan.
fn tried(options: &Options) -> (bool, u64) {
    let (dir, options) = (Dir::new(), &options.clone().block_size(64).threads(1));
    let rows: String = (0..100).map(|id| format!("{id},{}\n", "x".repeat(60))).collect();
    let path = dir.indexed("t.csv", format!("id,text\n{rows}"), options);
    let mut scans = 0;
    let does_fit = fits(&law(), 600, |seed| {
        let (drawn, stats) =
            records(&mut open(&path, options), &Request::num(2).filter(CONDITION).seed(seed));
        scans += u64::from(stats.access == Access::Scan);
        drawn.iter().map(|record| id(record)).collect()
    });
    (does_fit, scans)
}

#[test]
fn through_rounds() {
    assert_eq!(tried(&Options::new().access(Access::Index)), (true, 0));
}

#[test]
fn through_the_turn_to_a_scan() {
    let (does_fit, scans) = tried(&Options::new().device(CostModel::new(1e-3, 1e4)));
    assert!(does_fit && (300..600).contains(&scans), "{scans} of 600 turned to a scan");
}

#[test]
fn in_one_pass() {
    assert_eq!(tried(&Options::new().access(Access::Scan)), (true, 600));
}

#[test]
fn the_law_rejects_taking_the_next_match_after_a_random_place() {
    let wrong = |seed| {
        let (mut random, mut drawn) =
            (ChaCha8Rng::seed_from_u64(seed), std::collections::BTreeSet::new());
        while drawn.len() < 2 {
            let place = random.random_range(0..100);
            drawn.extend(MATCHES.into_iter().find(|&id| id >= place));
        }
        drawn.into_iter().collect()
    };
    assert!(!fits(&law(), 600, wrong));
}
