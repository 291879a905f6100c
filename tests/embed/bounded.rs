use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;
use std::rc::Rc;

use ogo_agent::{assert_heap, cypher, query};

use crate::{User, assert_fails, chain, one, panic_of, used, users};

#[test]
fn a_query_sees_what_its_root_reaches_and_no_more() -> Result<(), Box<dyn std::error::Error>> {
    let map: HashMap<u32, User> = (0..).zip(users()).collect();
    let _others = used(users());
    let count: i64 = ogo_agent::query(&map, "MATCH (u:User) RETURN count(u)")?.one()?;
    assert_eq!(count, 3);
    assert_eq!(one::<usize>(&map, "MATCH (n) RETURN count(n)"), 1 + 2 * map.len());
    assert_eq!(one::<usize>(&map, cypher!("RETURN $root.len")), map.len());
    let rows = query(&map, format!("MATCH (u:User {{age: {}}}) RETURN u.name, u.age ORDER BY u.name", 31))?;
    assert_eq!(rows.all::<(String, u8)>()?, [("ann".into(), 31), ("cy".into(), 31)]);
    Ok(())
}

#[test]
fn an_assertion_shows_its_violations_with_their_paths() {
    let links = chain(3);
    let list = links[0].clone();
    assert_heap!(&list, "MATCH (n:Link)-[:next*]->(n) RETURN n");
    links[2].borrow_mut().next = Some(links[1].clone());
    let message = panic_of(|| assert_heap!(&list, "MATCH (n:Link)-[:next*]->(n) RETURN n"));
    for expected in ["is violated", "2 rows", "n = Link { id: 1 }", "<Link>.next.next = Link { id: 2 }"] {
        assert!(message.contains(expected), "{message}");
    }
    links[2].borrow_mut().next = None;
}

#[test]
fn a_root_inside_a_cycle_is_one_node() {
    let links = chain(3);
    links[2].borrow_mut().next = Some(links[0].clone());
    let text =
        "MATCH (n:Link) WITH count(n) AS links MATCH p = (r {$root})-[:next*]->(r) RETURN links, length(p), r.id";
    let first = links[1].borrow();
    assert_eq!(one::<(u8, u8, u32)>(&links[1], text), (3, 3, first.id));
    assert_eq!(one::<(u8, u8, u32)>(&*first, text), (3, 3, first.id));
    links[2].borrow_mut().next = None;
}

#[test]
fn ok_must_be_true_in_at_least_one_row() {
    let users = users();
    assert_heap!(
        &users,
        "MATCH (u:User) RETURN count(u) = $1 AND max(u.age) = $oldest AS ok",
        users.len(),
        oldest = 31
    );
    assert!(panic_of(|| assert_heap!(&users, "MATCH (u:User) RETURN u.age > 18 AS ok")).contains("1 row where `ok`"));
    assert!(panic_of(|| assert_heap!(&users, "MATCH (u:User {age: 0}) RETURN true AS ok")).contains("no row"));
}

#[test]
fn a_typo_fails_an_assertion_and_warns_a_query() {
    let users = users();
    assert!(panic_of(|| assert_heap!(&users, "MATCH (u:Usre) RETURN u")).contains("no type `Usre`"));
    assert!(panic_of(|| assert_heap!(&users, "MATCH (u:User) WHERE u.aeg > 99 RETURN u")).contains("aeg"));
    assert_eq!(query(&users, "MATCH (u:Usre) RETURN u").unwrap().warnings().count(), 1);
    assert_heap!(&users, "MATCH (n:Link) RETURN n");
}

#[test]
fn mistakes_are_errors_that_say_where() {
    assert_fails(query(&users(), "MATCH (u) RETURN v"), "at: v");
    assert_fails(query(&users(), "MATCH (u:User) SET u.age = 1"), "ogo_agent::update");
    assert_fails(query(&users(), "RETURN $nope"), "$nope has no value");
    assert_fails(query(&users(), "MATCH (u:User) RETURN u.age").unwrap().one::<u8>(), "has 3");
}

#[test]
fn unsized_generic_and_plain_roots_are_read() {
    fn type_of<T: ?Sized>(root: &T) -> String {
        one(root, "RETURN ogo.type($root)")
    }
    let users = users();
    assert_eq!(one::<Vec<u8>>(&users[1..], "MATCH (u:User) RETURN collect(u.age)"), [17, 31]);
    assert_eq!(one::<String>("héllo", "RETURN $root.value"), "héllo");
    assert_eq!(one::<i8>(&-7_i8, "RETURN $root"), -7);
    assert_eq!(one::<Option<u8>>(&None::<Box<User>>, "RETURN $root"), None);
    assert_eq!(one::<u8>(&users[..0], "RETURN $root.len"), 0);
    assert_eq!(type_of::<dyn Debug>(&users[0]), "embed::User");
    assert_eq!(type_of(&&Rc::<[u16]>::from([1, 2])), "[u16]");
    assert_eq!(type_of(&(1_u8, 'x')), "(u8, char)");
    let borrowed: BTreeMap<&str, &User> = users.iter().map(|user| (&*user.name, user)).collect();
    assert_eq!(one::<String>(&borrowed, "MATCH ()-[r:item]->(:User {age: 17}) RETURN r.key"), "bob");
}

#[test]
fn types_with_one_layout_or_one_name_are_told_apart() {
    #[derive(Debug)]
    struct Metres(#[expect(dead_code, reason = "a query reads it")] u64);
    #[derive(Debug)]
    struct Seconds(#[expect(dead_code, reason = "a query reads it")] u64);
    assert_eq!(one::<String>(&Metres(1), "RETURN labels($root)[0]"), "Metres");
    assert_eq!(one::<String>(&Seconds(1), "RETURN labels($root)[0]"), "Seconds");

    macro_rules! twin {
        ($field:ident: $type:ty = $value:expr) => {{
            struct Twin {
                $field: $type,
            }
            let twin = Twin { $field: $value };
            (one::<Vec<String>>(&twin, "RETURN keys($root)"), twin.$field)
        }};
    }
    assert_eq!(twin!(left: u64 = 1), (vec!["left".to_owned()], 1));
    assert_eq!(twin!(right: &'static str = "r"), (vec!["right".to_owned()], "r"));
}

#[test]
fn each_query_sees_the_heap_as_it_is() {
    let (links, total) = (chain(2), cypher!("MATCH (n:Link) RETURN sum(n.id)"));
    assert_eq!(one::<u32>(&links, total), 1);
    links[0].borrow_mut().id = 40;
    assert_eq!(one::<u32>(&links, total), 41);
}

#[test]
fn a_heap_of_many_pages_is_copied_whole() {
    let shared: Vec<_> = (0..3000_u32).map(|id| Rc::new((id, "x".repeat(id as usize % 50)))).collect();
    let expected = shared.iter().fold((0, 0), |(ids, len), item| (ids + item.0, len + item.1.len()));
    assert_eq!(one::<(u32, usize)>(&shared, "MATCH (t:tuple) RETURN sum(t.0), sum(size(t.1))"), expected);
}
