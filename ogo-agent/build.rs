//! Stops the build on a platform that ogo has no port for, with one message in place of many errors.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let [system, processor] =
        ["OS", "ARCH"].map(|key| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default());
    if (&*system, &*processor) != ("linux", "x86_64") {
        println!("cargo::error=ogo runs on Linux on x86-64, and this build is for {system} on {processor}");
    }
}
