//! The one use of an unstable function, in a crate of its own. `build.rs` compiles it.

#![feature(alloc_error_hook)]

/// Makes a refused allocation unwind, without a message, where it would abort the process.
pub fn unwind_on_refusal() {
    std::alloc::set_alloc_error_hook(|_| std::panic::resume_unwind(Box::new(())));
}
