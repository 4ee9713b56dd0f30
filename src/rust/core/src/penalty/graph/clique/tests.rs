use super::split::{Member, Split};
use crate::testing::{assert_close, Random};

const NODES: usize = 8;

#[test]
fn a_split_routes_all_but_its_levels_and_fills_the_pairs_that_part() {
    let mut random = Random(9);
    for case in 0..200 {
        let (supply, capacity) = (random.vector(NODES), 0.01 * random.below(30) as f64);
        let ground: Vec<f64> =
            random.vector(NODES).iter().map(|g| (case % 3) as f64 * 0.2 * g.max(0.0)).collect();
        let mut split = Split::default();
        split.members.extend((0..NODES).map(|j| Member::new(j, supply[j], ground[j], 0.0)));
        let mut left = supply.clone();
        // These are the optimality conditions of the proximal problem, which the levels solve.
        let check = |flow: f64, most: f64, rise: f64| {
            assert!(flow.abs() <= most + 1e-13);
            assert_close(&[flow * rise], &[most * rise.abs()], 1e-13);
        };
        split.solve(capacity, |a, b, flow| {
            check(flow, capacity, a.level - b.level);
            left[a.node] -= flow;
            left[b.node] += flow;
        });
        for member in &split.members {
            check(member.grounded, ground[member.node], member.level);
            assert_close(&[left[member.node] - member.grounded], &[member.level], 1e-13);
        }
    }
}
