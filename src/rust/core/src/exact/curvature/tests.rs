use super::cholesky::Cholesky;
use super::products::add_products;
use crate::kernels::dot;
use crate::testing::{assert_close, Random};
use crate::threads::Threads;

#[test]
fn the_factor_solves_after_appending_and_removing() {
    let mut random = Random(3);
    let mut columns: Vec<Vec<f64>> = Vec::new();
    let mut factor = Cholesky::default();
    for added in [5, 1, 30, 2] {
        columns.extend((0..added).map(|_| random.vector(60)));
        let new = &columns[columns.len() - added..];
        let mut border: Vec<f64> =
            new.iter().flat_map(|a| columns.iter().map(|b| dot(a, b))).collect();
        factor.append(&mut border, &vec![0.0; added]);
        let gone = random.below(columns.len());
        columns.remove(gone);
        factor.remove(gone);

        let solution = random.vector(columns.len());
        let row = |a: &Vec<f64>| columns.iter().zip(&solution).map(|(b, x)| dot(a, b) * x).sum();
        let mut vector: Vec<f64> = columns.iter().map(row).collect();
        factor.forward(&mut vector);
        factor.backward(&mut vector);
        assert_close(&vector, &solution, 1e-10);
    }
}

#[test]
fn products_match_plain_sums_and_ignore_the_number_of_threads() {
    // Several panels and runs of rows, with a remainder in every direction.
    let (n, mut random) = (1539, Random(4));
    let columns: Vec<Vec<f64>> = (0..138).map(|_| random.vector(n)).collect();
    let left: Vec<_> = columns[7..].iter().map(|column| (&column[..], column[0])).collect();
    let right: Vec<_> = columns[..7].iter().map(Vec::as_slice).collect();
    let plain = |&(a, centre): &(&[f64], f64), b: &[f64]| -> f64 {
        a.iter().zip(b).map(|(a, b)| (a - centre) * b).sum()
    };
    let expected: Vec<f64> = left.iter().flat_map(|a| right.iter().map(|b| plain(a, b))).collect();
    let [one, three] = [1, 3].map(|threads| {
        let mut out = vec![0.0; expected.len()];
        add_products(&left, &right, &Threads::new(threads), &mut out);
        out
    });
    assert_close(&one, &expected, 1e-10);
    assert!(one == three);
}
