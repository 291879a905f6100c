//! Pairs of values, each with what `==` says of it, or what `ogo.equal` should where Rust has no `==`.
//!
//? MATCH (p:Pair) WHERE coalesce(toString(ogo.equal(ogo.node(p, 'a'), ogo.node(p, 'b'))), 'unknown') <> p.expected RETURN p.line
//= []
//? MATCH (p:Pair) RETURN count(p), sum(toInteger(p.expected = 'true')), ogo.equal(null, null)
//= [[33, 13, null]]
//? MATCH (t:Twins) RETURN ogo.equal(ogo.node(t, 'owned'), ogo.node(t, 'shared')), ogo.equal(ogo.node(t, 'vector'), ogo.node(t, 'deque'))
//= [[true, true]]

use std::any::Any;
use std::cell::OnceCell;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet, VecDeque};
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::rc::Rc;

struct Pair<T> {
    line: u32,
    expected: &'static str,
    a: Box<T>,
    b: Box<T>,
}

#[track_caller]
fn given<T: 'static>(expected: &'static str, a: T, b: T) -> Box<dyn Any> {
    Box::new(Pair { line: std::panic::Location::caller().line(), expected, a: Box::new(a), b: Box::new(b) })
}

#[track_caller]
fn pair<T: PartialEq + 'static>(a: T, b: T) -> Box<dyn Any> {
    given(if a == b { "true" } else { "false" }, a, b)
}

#[derive(PartialEq)]
enum Shape {
    Circle(f64),
    Square(f64),
}

#[derive(PartialEq, Eq, Hash)]
struct Link(u32, Option<Box<Link>>);

/// Only its last link tells it from another.
fn chain(len: u32, last: u32) -> Link {
    (1..len).fold(Link(last, None), |next, _| Link(0, Some(Box::new(next))))
}

fn chains(lasts: impl Iterator<Item = u32>) -> HashMap<Link, u32> {
    lasts.map(|last| (chain(12, last), last % 2)).collect()
}

struct Ring(u8, OnceCell<Rc<Ring>>);

fn ring(values: &[u8]) -> Rc<Ring> {
    let ring: Vec<_> = values.iter().map(|&value| Rc::new(Ring(value, OnceCell::new()))).collect();
    (0..ring.len()).for_each(|index| _ = ring[index].1.set(ring[(index + 1) % ring.len()].clone()));
    ring[0].clone()
}

union Raw {
    byte: u8,
    word: u64,
}

struct Twins {
    owned: String,
    shared: Rc<str>,
    vector: Vec<u16>,
    deque: VecDeque<u16>,
}

fn main() {
    let words = |range: std::ops::Range<u32>| range.map(|number| (number.to_string(), vec![number]));
    let mut roomy = Vec::with_capacity(100);
    roomy.extend([1, 2]);
    let pairs = vec![
        pair(1_u128 << 100, 1 << 100),
        pair(1, 2),
        pair(0.0, -0.0),
        given("true", f32::NAN, f32::NAN),
        pair(String::from("same"), String::from("same")),
        pair(("literal", 1), ("literal!", 1)),
        pair(OsString::from_vec(vec![0xfe]), OsString::from_vec(vec![0xff])),
        pair((Some(None::<u8>),), (None,)),
        pair((Some(()),), (None,)),
        pair((None::<String>, 'a'), (None, 'a')),
        pair((Some(Box::new(0)),), (None,)),
        pair(Shape::Circle(1.0), Shape::Square(1.0)),
        pair(Box::new(Box::new(Shape::Circle(1.0))), Box::new(Box::new(Shape::Circle(2.0)))),
        pair(roomy, vec![1, 2]),
        pair(vec![1, 2], vec![2, 1]),
        pair(vec![1], vec![1, 1]),
        pair(vec![(); 3], vec![(); 4]),
        pair(vec![Some(1.5), None], vec![None, Some(1.5)]),
        pair::<&[&str]>(&["a", "b"], Vec::from(["a", "b"]).leak()),
        pair::<HashMap<_, _>>(words(0..300).collect(), words(0..300).rev().collect()),
        pair::<HashMap<_, _>>(words(0..300).collect(), words(1..301).collect()),
        pair(HashMap::from([(1, 'a'), (2, 'b')]), HashMap::from([(1, 'b'), (2, 'a')])),
        pair::<HashSet<_>>((0..50).collect(), (0..50).rev().collect()),
        pair::<BTreeMap<_, _>>(words(0..40).collect(), words(0..40).rev().collect()),
        given("true", BinaryHeap::from([1, 2, 3, 3]), BinaryHeap::from([3, 1, 3, 2])),
        pair(chains(0..20), chains((0..20).rev())),
        pair(chains(0..20), chains(2..22)),
        given("false", chain(100_000, 1), chain(100_000, 2)),
        given("true", ring(&[1, 2]), ring(&[1, 2, 1, 2])),
        given("false", ring(&[1, 2]), ring(&[1, 2, 1])),
        given::<Box<dyn Any>>("false", Box::new(1_u16), Box::new(1_u32)),
        given("unknown", (Raw { word: 1 },), (Raw { word: 257 },)),
        given("false", (Raw { word: 1 }, 1), (Raw { word: 257 }, 2)),
    ];
    let twins = Twins { owned: "text".into(), shared: "text".into(), vector: vec![1, 2], deque: [1, 2].into() };
    std::hint::black_box((&pairs, &twins));
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
    std::process::exit(0)
}
