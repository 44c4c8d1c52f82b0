//! Nothing is built: `syn` is a build dependency for its features alone.

use syn as _;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
}
