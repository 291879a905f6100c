//! A binary without the types of the invariants.

#[test]
fn without_the_types() {
    let words = vec![String::from("a")];
    assert_eq!(words.len(), 1);
}
