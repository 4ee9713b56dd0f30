//! The dimensions of a face that the data cannot see: its df less the rank of X on it.

use crate::error::Result;
use crate::exact::state::State;
use crate::path::Point;
use crate::penalty::Signs;

/// Counts them along a path.
#[derive(Default)]
pub struct Aliased {
    /// Those of the first face that was factorized. At the top, they lie in every later face.
    lasting: Option<usize>,
}

impl Aliased {
    /// Exact where the Hessian is factorized; elsewhere it misses new dependencies among columns.
    pub fn count(&mut self, state: &mut State) -> usize {
        if !state.metric.factorized {
            return without_data(state).max(self.lasting.unwrap_or(0));
        }
        // A shift of all classes is no degree of freedom to begin with.
        let shifts = state.model.count_shifts(state.signs.iter().map(|(i, _)| i));
        let count = state.metric.hessian.deficiency().saturating_sub(shifts);
        self.lasting.get_or_insert(if state.signs.open.is_empty() { count } else { 0 });
        count
    }
}

/// The vectors of the basis that move no coordinate with data, as on an island without a value.
fn without_data(state: &mut State) -> usize {
    let norm = &state.model.predictor.norm;
    if !norm.contains(&0.0) {
        return 0;
    }
    // Irregular entries, so that a product with a vector of the basis does not cancel.
    let entry = |(j, &norm): (usize, &f64)| if norm > 0.0 { 2.0 + (j as f64).sin() } else { 0.0 };
    let seen: Vec<f64> = norm.iter().enumerate().map(entry).collect();
    let mut reduced = vec![0.0; state.dimension()];
    state.structure.reduce(&seen, &mut reduced);
    reduced.iter().filter(|&&product| product == 0.0).count()
}

/// Counts them on the faces that the points' active rows give.
pub fn count_along(mut state: State, points: &mut [Point]) -> Result<()> {
    let mut aliased = Aliased::default();
    let mut count = aliased.count(&mut state);
    for point in points {
        if point.active != state.signs.open {
            state.signs = Signs::closed(state.rows.rows());
            state.signs.open_rows(&point.active.iter().map(|&i| (i, 1)).collect::<Vec<_>>());
            state.set_face()?;
            state.follow_face()?;
            count = aliased.count(&mut state);
        }
        point.aliased = count;
    }
    Ok(())
}
