//! Packs the program's relocations where the C library can load them so. The loader reads all of them at each
//! start, and unpacked they take 4 MB.

use std::env;
use std::process::Command;

const FIRST_GLIBC: (u32, u32) = (2, 36);

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // Another target or linker may stand for an older library, as for the wheels.
    let is_for_this_system = env::var("TARGET") == env::var("HOST") && env::var_os("RUSTC_LINKER").is_none();
    let has_glibc = env::var("TARGET").is_ok_and(|target| target.ends_with("linux-gnu"));
    if is_for_this_system && has_glibc && glibc().is_some_and(|version| version >= FIRST_GLIBC) {
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
}

fn glibc() -> Option<(u32, u32)> {
    let answer =
        String::from_utf8(Command::new("getconf").arg("GNU_LIBC_VERSION").output().ok()?.stdout).ok()?;
    let mut numbers = answer.trim().strip_prefix("glibc ")?.split('.').map(|number| number.parse().ok());
    Some((numbers.next()??, numbers.next()??))
}
