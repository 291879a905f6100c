use std::cell::Cell;
use std::ptr;

use ogo_agent::{Query, Store};

use crate::{User, assert_fails, chain, users};

fn names(store: &mut Store<'_>) -> String {
    store.query("MATCH (u:User) RETURN u.name ORDER BY u.name").unwrap().all::<String>().unwrap().join(" ")
}

#[test]
fn objects_are_captured_once_removed_and_shared_between_stores() {
    let (users, mut some, mut all) = (users(), Store::new(), Store::new());
    for _ in 0..2 {
        some.capture(&users[1]).unwrap();
        all.capture_all(&users).unwrap();
        all.capture(&users[1]).unwrap();
    }
    assert_eq!(some.query("MATCH (n) RETURN count(n)").unwrap().one::<u8>().unwrap(), 1);
    assert_eq!((names(&mut some), names(&mut all)), ("bob".into(), "ann bob cy".into()));
    all.remove(&users[1]).unwrap();
    assert_eq!((names(&mut some), names(&mut all)), ("bob".into(), "ann cy".into()));
    assert_eq!(all.query("MATCH (:Vec)-[r]->() RETURN count(r)").unwrap().one::<u8>().unwrap(), 2);
    all.capture_all(&users).unwrap();
    assert_eq!(names(&mut all), "ann bob cy");
    assert!(ptr::eq(some.query("MATCH (n) RETURN n").unwrap().object::<User>().unwrap(), &users[1]));
}

#[test]
fn ordinary_nodes_keep_pointing_at_objects_that_change() {
    let (links, mut store) = (chain(3), Store::new());
    store.capture_all(&links[0]).unwrap();
    store.query(Query::new("MATCH (n {$1}) CREATE (:Remark {text: 'last'})-[:about]->(n)").arg(&links[2])).unwrap();
    links[0].borrow_mut().next = Some(links[2].clone());
    links[2].borrow_mut().id = 9;
    let text = "MATCH (r:Remark) OPTIONAL MATCH (r)-[:about]->(n) RETURN r.text, n.id";
    assert_eq!(store.query(text).unwrap().one::<(String, Option<u8>)>().unwrap(), ("last".into(), Some(9)));
    store.remove(&links[2]).unwrap();
    store.capture(&links[2]).unwrap();
    assert_eq!(store.query(text).unwrap().one::<(String, Option<u8>)>().unwrap(), ("last".into(), None));
}

#[test]
fn a_store_changes_no_object() {
    let (users, mut store) = (users(), Store::new());
    store.capture_all(&users).unwrap();
    assert_fails(store.query("CREATE (:Remark) WITH 1 AS one MATCH (u:User) SET u.age = one"), "only borrows");
    assert_fails(store.query("MATCH (u:User) DETACH DELETE u"), "only borrows");
    assert_fails(store.query("CREATE (:User {name: 'di', age: 1})"), "is a Rust type");
    assert!(store.query("MATCH (r:Remark) RETURN r").unwrap().is_empty());
}

#[test]
fn closures_are_methods_of_their_receivers_types() {
    trait Shape {
        fn area(&self) -> f64;
    }
    struct Square(f64);
    struct Triangle(f64, f64);
    impl Shape for Square {
        fn area(&self) -> f64 {
            self.0 * self.0
        }
    }
    impl Shape for Triangle {
        fn area(&self) -> f64 {
            self.0 * self.1 / 2.0
        }
    }
    let shapes: Vec<Box<dyn Shape>> = vec![Box::new(Square(3.0)), Box::new(Triangle(2.0, 5.0))];
    let mut store = Store::new();
    store.capture_all(&shapes).unwrap();
    store.method("area", Square::area);
    store.method("area", Triangle::area);
    store.method("scaled", |square: &Square, by: f64| square.0 * by);
    let areas = store.query("MATCH (:Vec)-[r]->(s) RETURN s.area() ORDER BY r.index").unwrap().all::<f64>().unwrap();
    assert!(areas.into_iter().eq(shapes.iter().map(|shape| shape.area())));
    assert_eq!(store.query("MATCH (s:Square) RETURN s.scaled(2)").unwrap().one::<f64>().unwrap(), 6.0);
    assert_fails(store.query("MATCH (s:Triangle) RETURN s.scaled(2)"), "no method of that name");
    assert_fails(store.query("MATCH (s:Square) RETURN s.scaled()"), "takes 1");
}

#[test]
fn a_method_takes_objects_and_may_keep_state() {
    let (users, calls) = (users(), Cell::new(0));
    let (probe, mut store) = (users[2].clone(), Store::new());
    store.capture_all(&users).unwrap();
    store.method("equals", |a: &User, b: &User| {
        calls.set(calls.get() + 1);
        a == b
    });
    let found = store.query(Query::new("MATCH (n:User) WHERE n.equals($1) RETURN n").arg(&probe)).unwrap();
    assert!(ptr::eq(found.object::<User>().unwrap(), &users[2]));
    assert_eq!(calls.get(), users.len());
    assert_eq!(
        store.query("MATCH (n:User), (m:User) WHERE n.equals(m) RETURN count(*)").unwrap().one::<u8>().unwrap(),
        3
    );
}
