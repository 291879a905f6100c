use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;
use std::num::NonZeroU8;
use std::rc::{Rc, Weak};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ogo_agent::{Error, Query};

use crate::{User, assert_fails, chain, users};

fn update<'a, T>(root: &mut T, query: impl Into<Query<'a>>) -> Result<(), Error> {
    // SAFETY: the types of these tests have no unsafe code.
    unsafe { ogo_agent::update(root, query) }.map(drop)
}

fn build<T>(text: &str) -> Result<T, Error> {
    // SAFETY: as above.
    unsafe { ogo_agent::build(text) }
}

#[track_caller]
fn assert_refused<T: Debug>(root: &mut T, text: &str, expected: &str) {
    let before = format!("{root:?}");
    assert_fails(update(root, text), expected);
    assert_eq!(format!("{root:?}"), before);
}

#[derive(Debug, PartialEq)]
struct Tree {
    key: i32,
    left: Option<Box<Tree>>,
    right: Option<Box<Tree>>,
}

fn tree(left: Option<Box<Tree>>, key: i32, right: Option<Box<Tree>>) -> Option<Box<Tree>> {
    Some(Box::new(Tree { key, left, right }))
}

fn leaf(key: i32) -> Option<Box<Tree>> {
    tree(None, key, None)
}

fn five() -> Tree {
    Tree { key: 4, left: tree(leaf(1), 2, leaf(3)), right: leaf(5) }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Off,
    On = -3,
}

#[derive(Debug, PartialEq)]
struct Id(u64);

#[derive(Debug, PartialEq)]
struct Settings {
    small: i8,
    huge: u128,
    ratio: f32,
    flag: bool,
    letter: char,
    name: String,
    note: Option<String>,
    shared: Rc<str>,
    mode: Mode,
    maybe: Option<Mode>,
    limit: Option<u32>,
    id: Id,
    slots: NonZeroU8,
    wait: Duration,
    tags: Vec<String>,
    boxed: Box<u16>,
}

fn settings() -> Settings {
    let text = "CREATE (s:Settings {small: 0, huge: 0, ratio: 0, flag: false, letter: 'a', name: 'old', note: 'n',
        shared: 's', mode: 'Off', id: 0, slots: 1, wait: duration('PT0S'), tags: ['t'], boxed: 0}) RETURN s";
    build(text).unwrap()
}

#[test]
fn set_writes_scalars_strings_and_variants() {
    let mut settings = settings();
    let text = "WITH $root AS s SET s += {small: -128, huge: $1, ratio: 0.5, flag: true, letter: 'é', note: null,
        name: s.name + 'er', shared: 'new', mode: 'On', maybe: 'Off', limit: 7, id: 9, slots: 255,
        wait: duration('P1DT1.5S'), tags: ['a', ''], boxed: 65535}";
    update(&mut settings, Query::new(text).arg(u128::MAX)).unwrap();
    let expected = Settings {
        small: -128,
        huge: u128::MAX,
        ratio: 0.5,
        flag: true,
        letter: 'é',
        name: "older".into(),
        note: None,
        shared: "new".into(),
        mode: Mode::On,
        maybe: Some(Mode::Off),
        limit: Some(7),
        id: Id(9),
        slots: NonZeroU8::MAX,
        wait: Duration::from_millis(86_401_500),
        tags: vec!["a".into(), String::new()],
        boxed: Box::new(65535),
    };
    assert_eq!(settings, expected);
}

#[test]
fn a_bad_value_changes_nothing() {
    for (assignment, expected) in [
        ("s.small = 128", "`Settings.small`: a `i8` cannot be 128"),
        ("s.huge = -1", "cannot be -1"),
        ("s.small = 1.0", "cannot be 1.0"),
        ("s.ratio = 1e300", "`f32` cannot be"),
        ("s.name = 5", "cannot be 5"),
        ("s.name = null", "needs a value"),
        ("s.letter = 'ab'", "`char` cannot be"),
        ("s.mode = 'Dim'", "cannot be 'Dim'"),
        ("s.slots = 0", "cannot be 0"),
        ("s.wait = duration('-PT1S')", "cannot be"),
        ("s.tags = [1]", "cannot be 1"),
        ("s.nope = 1", "no field `nope`"),
        ("(ogo.node(s, 'tags')).len = 9", "no field `len`"),
        ("s:Other", "labels are its type"),
    ] {
        assert_refused(
            &mut settings(),
            &format!("WITH $root AS s SET s.flag = true, s.note = 'x', {assignment}"),
            expected,
        );
    }
}

#[test]
fn one_query_builds_a_tree_of_five() {
    let text = "CREATE (top:Tree {key: 4})-[:left]->(two:Tree {key: 2})-[:left]->(:Tree {key: 1}),
        (two)-[:right]->(:Tree {key: 3}), (top)-[:right]->(:Tree {key: 5}) RETURN top";
    assert_eq!(build::<Tree>(text).unwrap(), five());
    assert_eq!(*build::<Rc<RefCell<Tree>>>(text).unwrap().borrow(), five());
    let all = build::<Vec<User>>(
        "UNWIND [['ann', 31], ['bob', 17], ['cy', 31]] AS u CREATE (n:User {name: u[0], age: u[1]}) RETURN n",
    );
    assert_eq!(all.unwrap(), users());
    assert_eq!(build::<Result<u8, Id>>("CREATE (e:Result::Err {`0`: 3}) RETURN e").unwrap(), Err(Id(3)));
}

#[test]
fn a_value_that_rust_could_not_have_is_not_built() {
    for (text, expected) in [
        ("CREATE (t:Tree) RETURN t", "`Tree.key`: a `i32` needs a value"),
        ("CREATE (t:Tree {key: 1})-[:left]->(c:Tree {key: 2})<-[:right]-(t) RETURN t", "second owner"),
        ("CREATE (t:Tree {key: 1})-[:left]->(t) RETURN t", "second owner"),
        ("CREATE (t:Tree {key: 1}), (:Tree {key: 2}) RETURN t", "nothing owns"),
        ("CREATE (:Tree {key: 0})<-[:left]-(t:Tree {key: 1})-[:left]->(:Tree {key: 2}) RETURN t", "holds one value"),
        ("CREATE (t:User) RETURN t", "names no struct"),
        ("CREATE (t:Tree {key: 1})", "needs a value"),
    ] {
        assert_fails(build::<Tree>(text), expected);
    }
}

#[test]
fn relationships_are_deleted_created_merged_and_moved() {
    let mut root = five();
    update(&mut root, "MATCH ({key: 2})-[r:left]->() DELETE r").unwrap();
    assert_eq!(root.left, tree(None, 2, leaf(3)));
    for _ in 0..2 {
        update(&mut root, "MATCH (n:Tree {key: 5}) MERGE (n)-[:right]->(:Tree {key: 6})").unwrap();
    }
    assert_eq!(root.right, tree(None, 5, leaf(6)));
    update(&mut root, "MATCH (a)-[:left]->(b)-[:right]->(c) DETACH DELETE b CREATE (a)-[:left]->(c)").unwrap();
    assert_eq!(root, Tree { key: 4, left: leaf(3), right: tree(None, 5, leaf(6)) });
    update(&mut root, "MATCH (a)-[r:right]->(b) DELETE r CREATE (a)-[:right]->(:Tree {key: 0})-[:left]->(b)").unwrap();
    assert_eq!(root.right, tree(tree(None, 5, tree(leaf(6), 0, None)), 0, None));
}

#[test]
fn a_box_keeps_one_owner() {
    let link = "MATCH (a {key: 5}), (b {key: 3}) CREATE (a)-[:left]->(b)";
    assert_refused(&mut five(), link, "second owner");
    assert_refused(&mut five(), "MATCH (a {key: 5}) CREATE (a)-[:left]->(r) ", "names no struct");
    assert_refused(&mut five(), "MATCH (a {key: 5}), (r {$root}) CREATE (a)-[:left]->(r)", "second owner");
    assert_refused(&mut five(), "MATCH (a {key: 2}) CREATE (a)-[:left]->(:Tree {key: 0})", "holds a value already");
    assert_refused(
        &mut five(),
        "MATCH ()-[r]->(a {key: 2})-[:left]->(b) DELETE r CREATE (b)-[:left]->(a)",
        "own itself",
    );
    assert_refused(&mut five(), "MATCH (r {$root}) DETACH DELETE r", "it is a root");
}

#[test]
fn a_vec_gains_and_loses_elements() {
    #[derive(Debug, PartialEq)]
    struct Team {
        members: Vec<User>,
        trees: Vec<Option<Box<Tree>>>,
    }
    let mut team = Team { members: users(), trees: vec![leaf(1), Some(five().into())] };
    for _ in 0..2 {
        update(
            &mut team,
            "MATCH (t:Team), (u:User {name: 'cy'}) SET u.age = 1 MERGE (t)-[:members]->(:User {name: 'di', age: 2})",
        )
        .unwrap();
    }
    update(&mut team, "MATCH (u:User {name: 'bob'}) DETACH DELETE u").unwrap();
    assert!(team.members.iter().map(|user| (&*user.name, user.age)).eq([("ann", 31), ("cy", 1), ("di", 2)]));
    update(&mut team, "MATCH (v)-[r:item]->({key: 4})-[s:right]->(t) DELETE r, s CREATE (v)-[:item]->(t)").unwrap();
    assert_eq!(team.trees, [leaf(1), leaf(5)]);
}

#[test]
fn counts_follow_the_relationships() {
    struct Family {
        parent: Weak<RefCell<Family>>,
        children: Vec<Rc<RefCell<Family>>>,
        favourite: Option<Rc<RefCell<Family>>>,
    }
    let text = "CREATE (p:Family)-[:children]->(c:Family)-[:parent]->(p), (p)-[:favourite]->(c) RETURN p";
    let mut parent: Rc<RefCell<Family>> = build(text).unwrap();
    let child = Rc::downgrade(&parent.borrow().children[0]);
    assert_eq!((Rc::strong_count(&parent), Rc::weak_count(&parent), child.strong_count()), (1, 1, 2));
    assert!(child.upgrade().unwrap().borrow().parent.ptr_eq(&Rc::downgrade(&parent)));
    update(&mut parent, "MATCH ({$root})-[r:favourite]->() DELETE r").unwrap();
    assert!(parent.borrow().favourite.is_none() && child.strong_count() == 1);
    update(&mut parent, "MATCH (p {$root})-[:children]->()-[:item]->(c) CREATE (p)-[:favourite]->(c)").unwrap();
    assert_eq!(child.strong_count(), 2);
    update(&mut parent, "MATCH ({$root})-[:favourite]->(c) DETACH DELETE c").unwrap();
    assert_eq!((child.strong_count(), Rc::weak_count(&parent)), (0, 0));
}

#[test]
fn only_what_a_mutable_borrow_reaches_is_written() {
    let (age, user) = ("MATCH (u:User) SET u.age = 1", users().remove(0));
    let (shared, locked) = (Rc::new(user.clone()), Arc::new(Mutex::new(user.clone())));
    assert_refused(&mut shared.clone(), age, "it is shared");
    assert_refused(&mut (&user,), age, "it is shared");
    assert_refused(&mut locked.clone(), age, "shared lock");
    assert_refused(&mut BTreeMap::from([((1_u8,), ())]), "MATCH (k:tuple) SET k.0 = 2", "part of a key");
    assert_refused(&mut (1..=2_u8), "WITH $root AS r SET r.start = 2", "its own business");

    let mut alone = (shared, locked, HashMap::from([(1, user)]));
    update(&mut alone, age).unwrap();
    assert_eq!((alone.0.age, alone.1.lock().unwrap().age, alone.2[&1].age), (1, 1, 1));
    let mut cells = (AtomicBool::new(false), Arc::new(AtomicU32::new(0)), Rc::new(Cell::new(0_u8)));
    let handle = cells.2.clone();
    update(&mut cells, "WITH $root AS c SET c.0 = true, c.1 = 2, c.2 = 3").unwrap();
    assert_eq!((cells.0.into_inner(), cells.1.load(Ordering::Relaxed), handle.get()), (true, 2, 3));

    let links = chain(2);
    let reader = links[1].borrow();
    assert_fails(update(&mut links[0].clone(), "MATCH (n:Link) SET n.id = 7"), "a borrowed `RefCell`");
    drop(reader);
    update(&mut links[0].clone(), "MATCH (n:Link) SET n.id = 7").unwrap();
    assert_eq!(links[1].borrow().id, 7);
}

#[test]
fn what_is_cut_loose_is_dropped() {
    struct Guard(Rc<Cell<u8>>);
    impl Drop for Guard {
        fn drop(&mut self) {
            self.0.set(self.0.get() + 1);
        }
    }
    type Groups = BTreeMap<String, HashMap<u8, Rc<Cell<u8>>>>;
    let drops = Rc::new(Cell::new(0));
    let groups: Groups = (0..30).map(|key| (key.to_string(), [(key, drops.clone())].into())).collect();
    let erased: Box<dyn std::any::Any> = Box::new(Guard(drops.clone()));
    let mut root = (Some(Box::new(Guard(drops.clone()))), Some(erased), Some(groups));
    update(&mut root, "WITH $root AS r SET r.1 = null, r.2 = null").unwrap();
    assert_eq!((drops.get(), Rc::strong_count(&drops)), (1, 2));
    assert_fails(update(&mut root, "MATCH ({$root})-[r]->() DELETE r"), ".dropping::<");
    update(&mut root, Query::new("MATCH ({$root})-[r]->() DELETE r").dropping::<Guard>()).unwrap();
    assert_eq!((drops.get(), Rc::strong_count(&drops), root.0.is_none()), (2, 1, true));
}
