use std::cell::Cell;
use std::fmt::Debug;
use std::ptr;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use ogo_agent::ogo_query::NodeId;
use ogo_agent::{Query, Store, query};

use crate::{Link, User, assert_fails, chain, users};

const BOB: &str = "MATCH (u:User {name: 'bob'}) RETURN u";

#[test]
fn a_result_is_the_real_object() {
    let users = users();
    assert!(ptr::eq(query(&users, BOB).unwrap().object::<User>().unwrap(), &users[1]));
    let rows = query(&users, "MATCH (u:User) RETURN u, u.age ORDER BY u.age LIMIT 1").unwrap();
    let (node, age): (NodeId, u8) = rows.one().unwrap();
    assert_eq!(rows.object_of::<User>(node).unwrap().age, age);
    assert_fails(rows.object_of::<User>(NodeId(u32::MAX)), "cannot read");

    let shared: Vec<Arc<dyn Debug>> = users.iter().map(|user| Arc::new(user.clone()) as _).collect();
    let found: Vec<&User> = query(&shared, "MATCH (u:User) RETURN u ORDER BY u.name").unwrap().objects().unwrap();
    assert!(found.into_iter().eq(&users));
}

#[test]
fn a_variant_is_lent_as_its_enum() {
    let results: Vec<Result<u8, User>> = vec![Ok(1), Err(users().remove(0))];
    let failed = query(&results, "MATCH (e:Result::Err) RETURN e").unwrap().object::<Result<u8, User>>().unwrap();
    assert!(ptr::eq(failed, &results[1]));
}

#[test]
fn another_type_is_refused() {
    assert_fails(query(&users(), BOB).unwrap().object::<(String, u8)>(), "cannot read a `embed::User` as");
    assert_fails(query(&users()[..], "RETURN $root").unwrap().object::<User>(), "cannot read a `[embed::User]`");
}

#[test]
fn what_could_change_is_not_lent() {
    let users = users();
    let kept = Rc::new(users[1].clone());
    assert_fails(query(&Mutex::new(users.clone()), BOB).unwrap().object::<User>(), "could change");
    assert_fails(query(&Cell::new(Some(kept.clone())), BOB).unwrap().object::<User>(), "could change");
    assert_fails(query(&(Rc::downgrade(&kept),), BOB).unwrap().object::<User>(), "could change");
    assert_fails(query(&(Rc::as_ptr(&kept),), BOB).unwrap().object::<User>(), "could change");
    let both = (Mutex::new(kept.clone()), kept.clone());
    assert!(ptr::eq(query(&both, BOB).unwrap().object::<User>().unwrap(), &*kept));
}

#[test]
fn a_promise_lends_what_lies_in_a_cell() {
    let (links, text) = (chain(2), "MATCH (n:Link {id: 1}) RETURN n");
    assert_fails(query(&links, text).unwrap().object::<Link>(), "assume_unchanged");
    // SAFETY: nothing changes the links.
    let link: &Link = query(&links, unsafe { Query::new(text).assume_unchanged() }).unwrap().object().unwrap();
    assert!(ptr::eq(link, links[1].as_ptr()));
}

#[test]
fn no_lifetime_can_be_lengthened() {
    struct Label<'a>(&'a str);
    let (text, statement) = (String::from("short-lived"), "MATCH (l:Label) RETURN l");
    assert_fails(query(&[Label(&text)], statement).unwrap().object::<Label<'static>>(), "lifetimes");
    let (constant, mut store) = ([Label("constant")], Store::new());
    store.capture_all(&constant).unwrap();
    assert_eq!(store.query(statement).unwrap().object::<Label<'static>>().unwrap().0, "constant");
}

#[test]
fn a_struct_keeps_its_cells_to_itself() {
    struct Counters(Vec<Cell<u8>>);
    let counters = Counters(vec![Cell::new(0)]);
    assert_fails(query(&counters, "MATCH (v:Vec) RETURN v").unwrap().object::<Vec<Cell<u8>>>(), "may rely on it");
    assert_eq!(query(&counters, "RETURN $root").unwrap().object::<Counters>().unwrap().0.len(), 1);
}
