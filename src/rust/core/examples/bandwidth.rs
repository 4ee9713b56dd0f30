//! How near the dense products come to the speed at which this machine can read memory.

use mmdust_core::{Affine, Dense, Design, Threads};
use std::hint::black_box;
use std::time::Instant;

/// 480 MB, far beyond any cache.
const ENTRIES: usize = 60_000_000;

/// Gigabytes a second, as the median of nine passes.
fn speed(mut pass: impl FnMut()) -> f64 {
    let mut seconds = [0.0; 9].map(|_| {
        let start = Instant::now();
        pass();
        start.elapsed().as_secs_f64()
    });
    seconds.sort_by(f64::total_cmp);
    8e-9 * ENTRIES as f64 / seconds[4]
}

/// Loads one entry of every cache line, from `streams` places at once, and does next to nothing else.
fn read(values: &[f64], streams: usize) {
    let length = values.len() / streams;
    let lines = (0..length).step_by(8).flat_map(|i| (0..streams).map(move |s| s * length + i));
    black_box(lines.fold(0, |bits, i| bits ^ values[i].to_bits()));
}

fn main() {
    let values: Vec<f64> = (0..ENTRIES).map(|i| (i % 7) as f64).collect();
    println!("| Threads | Rows | Plain read, GB/s | X'r | X beta |\n|---|---|---|---|---|");
    for threads in [1, 2] {
        let read_all = |streams| {
            std::thread::scope(|scope| {
                for part in values.chunks(ENTRIES / threads) {
                    scope.spawn(move || read(part, streams));
                }
            })
        };
        let limit =
            [1, 2, 4, 8].map(|streams| speed(|| read_all(streams))).into_iter().fold(0.0, f64::max);
        for n in [300, 5000] {
            let crew = Threads::new(threads);
            let design = Dense::new(&values, n, &crew).expect("n divides the entries");
            let p = design.columns();
            let (columns, affine): (Vec<u32>, _) =
                ((0..p as u32).collect(), vec![Affine::PLAIN; p]);
            let (mut by_row, mut by_column) = (vec![1.0; n], vec![1.0; p]);
            let [correlate, multiply] = [
                speed(|| design.correlate(&columns, &affine, &by_row, &mut by_column)),
                speed(|| design.add_product(&columns, &affine, &by_column, &mut by_row)),
            ]
            .map(|speed| format!("{speed:.1} ({:.0}%)", 100.0 * speed / limit));
            println!("| {threads} | {n} | {limit:.1} | {correlate} | {multiply} |");
        }
    }
}
