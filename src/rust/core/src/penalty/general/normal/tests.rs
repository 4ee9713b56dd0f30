use super::{Factor, Matrix, Normal};
use crate::penalty::Rows;
use crate::pulse::Pulse;

/// Second differences along both axes of a grid, with uneven entries.
fn surface(height: usize, width: usize) -> Rows {
    let mut rows = Rows::new(height * width);
    for j in 0..height * width {
        for (step, fits) in [(1, j % height + 2 < height), (height, j / height + 2 < width)] {
            if fits {
                rows.push((0..3).map(|k| (j + k * step, ((3 * j + k) as f64).cos())));
            }
        }
    }
    rows
}

#[test]
fn every_factor_solves_its_system() {
    let (pulse, mut kinds) = (Pulse::silent(), [false; 3]);
    for (height, width) in [(1, 9), (2, 7), (5, 6), (6, 5), (9, 11), (13, 13), (110, 3)] {
        let size = height * width;
        let matrix = Matrix::new(surface(height, width).into(), size, &pulse);
        let mut normal = Normal::new(&matrix).unwrap();
        kinds[match normal.factor {
            Factor::Banded(_) => 0,
            Factor::Wide(_) => 1,
            Factor::Sparse(_) => 2,
        }] = true;
        let weight = |i: usize| (i % 4 * 10) as f64;
        let weights: Vec<f64> = normal.stencils.rows.iter().map(|&i| weight(i as usize)).collect();
        let h: Vec<f64> = (0..size).map(|j| (1 + j % 3) as f64).collect();
        let x: Vec<f64> = (0..size).map(|j| (j as f64).sin()).collect();
        let mut product: Vec<f64> = x.iter().zip(&h).map(|(x, h)| x * h).collect();
        for i in 0..matrix.rows.rows() {
            matrix.rows.add_row(i, weight(i) * matrix.rows.dot(i, &x), &mut product);
        }
        assert!(normal.factorize(&matrix, &h, &weights).unwrap());
        normal.solve(&mut product);
        assert!(product.iter().zip(&x).all(|(found, x)| (found - x).abs() < 1e-12));
    }
    assert_eq!(kinds, [true; 3]);
}
