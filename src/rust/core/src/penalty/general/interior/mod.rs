//! What an interior-point method does for rows that depend on each other.

mod barrier;
mod escape;
mod pack;
mod proposal;
mod shortlist;

pub use escape::Escape;
pub use proposal::Proposal;
pub use shortlist::Shortlist;
