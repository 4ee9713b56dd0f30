//! Seeded numbers for the tests.

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    /// In `[0, 1)`.
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.uniform() * bound as f64) as usize
    }

    /// Entries in `[-1, 1)`.
    pub fn vector(&mut self, length: usize) -> Vec<f64> {
        (0..length).map(|_| 2.0 * self.uniform() - 1.0).collect()
    }

    /// Entries among `0, ..., bound - 1`.
    pub fn counts(&mut self, length: usize, bound: usize) -> Vec<f64> {
        (0..length).map(|_| self.below(bound) as f64).collect()
    }
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    for (i, (a, e)) in actual.iter().zip(expected).enumerate() {
        assert!((a - e).abs() <= tolerance * (1.0 + e.abs()), "entry {i} is {a}, not {e}");
    }
}

/// The slots of a matrix without its zeros.
pub fn slots(values: &[f64], n: usize) -> (Vec<i32>, Vec<i32>, Vec<f64>) {
    let (mut starts, mut entries) = (vec![0], (Vec::new(), Vec::new()));
    for column in values.chunks(n) {
        entries
            .extend((0..).zip(column.iter().copied()).filter(|entry: &(i32, f64)| entry.1 != 0.0));
        starts.push(entries.0.len() as i32);
    }
    (starts, entries.0, entries.1)
}
