use ogo_agent::{Query, query};

use crate::{User, assert_fails, chain, one, users};

#[test]
fn values_go_by_position_or_by_name() {
    let (users, name) = (users(), String::from("cy"));
    let text = "MATCH (u:User) WHERE u.age = $1 AND u.name IN [$2, $other] AND u.name IN $all RETURN count(u)";
    let query = Query::new(text).arg(31).arg("ann").param("other", &name).param("all", vec!["ann", "bob", "cy"]);
    assert_eq!(one::<u8>(&users, query), 2);
}

#[test]
fn an_object_is_itself_and_not_its_equal() {
    let users = users();
    let copy = users[1].clone();
    let count = |user: &User| one::<u8>(&users, Query::new("MATCH (n {$1}) RETURN count(n)").arg(user));
    assert_eq!((count(&users[1]), count(&copy)), (1, 0));
    let equal = Query::new("MATCH (u:User) WHERE ogo.equal(u, $1) RETURN u.name + $1.name").arg(&copy);
    assert_eq!(one::<String>(&users, equal), "bobbob");
    assert_eq!(one::<String>(&users, Query::new("MATCH (u)-->(s {$1}) RETURN u.name").arg(&users[2].name)), "cy");
}

#[test]
fn an_example_gives_its_type_and_is_not_counted() {
    let (root, example) = ((users(), chain(2)), User { name: String::new(), age: 0 });
    assert_eq!(one::<u8>(&root, Query::new("MATCH (n:@1) RETURN count(n)").arg(&example)), 3);
    assert_eq!(one::<u8>(&root, Query::new("MATCH (n:@1) RETURN count(n)").arg(&root.1[1])), 2);
}

#[test]
fn a_collection_stands_for_each_of_its_objects() {
    let users = users();
    let (chosen, text) = (vec![&users[2], &users[0]], "MATCH (n {[]1}) RETURN n.name ORDER BY n.name");
    assert_eq!(query(&users, Query::new(text).arg(&chosen)).unwrap().all::<String>().unwrap(), ["ann", "cy"]);
    assert_eq!(query(&users, Query::new(text).arg(&users[1..])).unwrap().all::<String>().unwrap(), ["bob", "cy"]);
    assert_fails(query(&users, Query::new(text).arg(&users[0])), "needs a collection");
}
