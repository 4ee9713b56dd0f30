//! Compiles `allocation_hook.rs` if this compiler can.
//!
//! Stable Rust has no way to survive a refused allocation short of checking each one, which no
//! dependency does. Its hook for this is still unstable, so only that one file is compiled with
//! unstable features allowed. Should the hook change, the package builds without it.

use std::env;
use std::process::Command;

const CRATE: &str = "allocation_hook";
const SOURCE: &str = "allocation_hook.rs";

fn main() -> Result<(), env::VarError> {
    let folder = env::var("OUT_DIR")?;
    let compiled = Command::new(env::var("RUSTC")?)
        .env("RUSTC_BOOTSTRAP", CRATE)
        .args([SOURCE, "--crate-name", CRATE, "--crate-type=rlib", "--edition=2021", "-O"])
        .args(["--target", &env::var("TARGET")?, "--out-dir", &folder])
        .status();
    println!("cargo::rerun-if-changed={SOURCE}");
    println!("cargo::rustc-check-cfg=cfg(has_allocation_hook)");
    if compiled.is_ok_and(|status| status.success()) {
        println!("cargo::rustc-cfg=has_allocation_hook");
        println!("cargo::rustc-link-search=crate={folder}");
    } else {
        println!("cargo::warning=With this Rust, a fit that runs out of memory will end R.");
    }
    Ok(())
}
