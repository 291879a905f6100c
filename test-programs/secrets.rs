// Keeps one secret, and discards others in each way that leaves their bytes in memory.

use std::collections::HashMap;
use std::hint::black_box;

struct Vault {
    kept: String,
    shortened: String,
    pins: HashMap<u8, [u8; 64]>,
}

/// Made at run time, so that the binary does not hold it.
fn secret(kind: &str, copies: usize) -> String {
    format!("secret-{}-", kind.to_uppercase()).repeat(copies)
}

fn main() {
    let mut vault = Vault { kept: secret("kept", 4), shortened: secret("cut", 20), pins: HashMap::new() };
    vault.shortened.truncate(3);
    for key in 0..3 {
        let kind = if key == 1 { "removed" } else { "kept" };
        vault.pins.insert(key, secret(kind, 9).as_bytes()[..64].try_into().unwrap());
    }
    vault.pins.retain(|&key, _| key != 1);
    drop(black_box([4, 50, 3000].map(|copies| secret("freed", copies))));
    // This takes over the memory of a freed secret, and writes nothing over it.
    let reused: Vec<u8> = Vec::with_capacity(50 * "secret-FREED-".len());
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
    black_box((&vault, &reused));
}
