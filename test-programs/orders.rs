// Orders, customers, a tree and a list, each of the size given as the argument, for the questions of orders.cypher.
//
// After `ready` it prints the answer to each of those questions, in order.

#![allow(dead_code)]

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::{Rc, Weak};

struct Customer {
    id: u64,
    name: String,
    email: String,
}

struct Order {
    id: u64,
    customer: u64,
    contact: String,
}

struct Tree {
    id: u64,
    parent: Weak<Tree>,
    kids: RefCell<Vec<Rc<Tree>>>,
}

struct Link {
    id: u64,
    prev: Weak<Link>,
    next: RefCell<Option<Rc<Link>>>,
}

struct App {
    customers: HashMap<u64, Customer>,
    orders: Vec<Order>,
    tree: Rc<Tree>,
    list: Rc<Link>,
}

const KIDS: u64 = 4;

fn tree(size: u64) -> Rc<Tree> {
    let mut all = vec![Rc::new(Tree { id: 0, parent: Weak::new(), kids: RefCell::default() })];
    for id in 1..size {
        let parent = &all[((id - 1) / KIDS) as usize];
        let kid = Rc::new(Tree { id, parent: Rc::downgrade(parent), kids: RefCell::default() });
        parent.kids.borrow_mut().push(kid.clone());
        all.push(kid);
    }
    all.swap_remove(0)
}

fn list(size: u64) -> Rc<Link> {
    let first = Rc::new(Link { id: 0, prev: Weak::new(), next: RefCell::default() });
    (1..size).fold(first.clone(), |last, id| {
        let link = Rc::new(Link { id, prev: Rc::downgrade(&last), next: RefCell::default() });
        *last.next.borrow_mut() = Some(link.clone());
        link
    });
    first
}

fn app(size: u64) -> App {
    let customer = |id| (id, Customer { id, name: format!("c{}", id % (size - 10)), email: format!("C{id}@x") });
    let order = |id| Order { id, customer: id * 7 % (size + size / 10), contact: format!("c{}@x", 2 * id) };
    let (customers, orders) = ((0..size).map(customer).collect(), (0..size).map(order).collect());
    App { customers, orders, tree: tree(size), list: list(size) }
}

fn depth(tree: &Tree) -> usize {
    tree.kids.borrow().iter().map(|kid| 1 + depth(kid)).max().unwrap_or(0)
}

fn count_without(tree: &Tree, id: u64) -> usize {
    if tree.id == id { 0 } else { 1 + tree.kids.borrow().iter().map(|kid| count_without(kid, id)).sum::<usize>() }
}

fn answers(app: &App) -> Vec<usize> {
    let (size, depth, kept) = (app.orders.len(), depth(&app.tree), count_without(&app.tree, 2));
    let known = app.orders.iter().filter(|order| app.customers.contains_key(&order.customer)).count();
    let emails: HashSet<_> = app.customers.values().map(|customer| customer.email.to_lowercase()).collect();
    let by_email = app.orders.iter().filter(|order| emails.contains(&order.contact)).count();
    let namesakes = size - app.customers.values().map(|customer| &customer.name).collect::<HashSet<_>>().len();
    let descents = app.orders.windows(2).filter(|pair| pair[0].customer > pair[1].customer).count();
    let joins = [known, size - known, known, by_email, known, known, known, namesakes, descents, size - known, known, known];
    let paths = [1 + 2 * depth, 5, 3, size, 1 + 2 * depth, size, size, size, size];
    let groups = [kept - 1, size - kept, (size - 1) / 2, 0];
    [&joins[..], &paths, &groups].concat()
}

fn main() {
    let app = app(std::env::args().nth(1).map_or(1000, |size| size.parse().unwrap()));
    println!("ready {}", answers(&app).iter().map(usize::to_string).collect::<Vec<_>>().join(" "));
    std::io::stdin().read_line(&mut String::new()).unwrap();
    // Dropping the list would recurse once for each link.
    std::mem::forget(std::hint::black_box(app));
}
