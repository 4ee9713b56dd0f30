//! Reads open rows at a point or a step on the face, with the rounding of each reading.

use crate::kernels::{max_abs, sum_of};
use crate::penalty::{Reading, Rows, Structure};

#[derive(Default)]
pub struct Gauge {
    readings: Vec<Reading>,
}

impl Gauge {
    /// Chooses the rows to read.
    pub fn aim(&mut self, rows: &[u32]) -> &mut Self {
        self.readings.clear();
        self.readings.extend(rows.iter().map(|&i| Reading {
            row: i as usize,
            value: 0.0,
            blur: 0.0,
        }));
        self
    }

    /// As [`Self::read`], for a point.
    pub fn read_point(
        &mut self,
        rows: &Rows,
        structure: &mut dyn Structure,
        diagonal: &[f64],
        x: &[f64],
    ) -> &[Reading] {
        self.read(rows, structure, diagonal, x);
        let first = rows.terms.first_level();
        for reading in self.readings.iter_mut().rev().take_while(|reading| reading.row >= first) {
            reading.value -= rows.term(reading.row).level;
        }
        &self.readings
    }

    /// The rows' changes along a step. `diagonal` is the `H` of the structure.
    pub fn read(
        &mut self,
        rows: &Rows,
        structure: &mut dyn Structure,
        diagonal: &[f64],
        vector: &[f64],
    ) -> &[Reading] {
        // The basis spreads rounding in proportion to the vector's length under `H`, and to its
        // largest entry. Either is far too high if the columns of X differ in scale.
        let (resolution, mut by_length, mut by_entry) = (structure.resolution(), 0.0, 0.0);
        if resolution > 0.0 {
            by_length = resolution * sum_of(vector, diagonal, |x, h| h * x * x).sqrt();
            by_entry = resolution * max_abs(vector) * (vector.len() as f64).sqrt();
        }
        let error = |j: usize| {
            let spread =
                if by_length > 0.0 { by_entry.min(by_length / diagonal[j].sqrt()) } else { 0.0 };
            4.0 * f64::EPSILON * vector[j].abs() + spread
        };
        for reading in &mut self.readings {
            (reading.value, reading.blur) =
                rows.entries(reading.row).fold((0.0, 0.0), |(value, blur), (j, d)| {
                    (value + d * vector[j], blur + d.abs() * error(j))
                });
        }
        structure.reread(vector, &mut self.readings);
        &self.readings
    }
}
