//! Every std collection, in awkward states. `Expected` holds what each one's own `.iter()` gives.
//!
//? MATCH (c:Collections), (e:Expected) RETURN c.deque = e.deque, c.heap = e.heap, c.set = e.set, c.sorted_set = e.sorted_set, c.list
//= [[true, true, true, true, ["a", "b", "c"]]]
//? MATCH (c:Collections), (e:Expected) RETURN c.map.keys = e.map_keys, [i IN c.map.items | i.id] = e.map_keys, c.map.len, c.map.capacity = e.map_capacity
//= [[true, true, 66, true]]
//? MATCH (:Collections)-[:map]->()-[r:item]->(i), (e:Expected) WHERE r.key = i.id AND e.map_keys[r.index] = i.id RETURN count(*)
//= [[66]]
//? MATCH (c:Collections) RETURN c.tree.len, c.tree.keys = range(0, 1999), c.tree.items = [k IN range(0, 1999) | -k]
//= [[2000, true, true]]
//? MATCH (:Collections)-[:by_name]->(m)-[k:key]->(name:String), (m)-[r:item {key: name.value}]->(i) RETURN k.index, r.index, name.value, i.id ORDER BY k.index
//= [[0, 0, "ann", 1001], [1, 1, "bob", 1002]]
//? MATCH (:Collections)-[:by_item]->(m)-[r:item]->(s) RETURN r.key.id, s.value
//= [[1003, "found"]]
// An index counts the elements that are no nodes too.
//? MATCH (c:Collections)-[:sparse]->(v)-[r:item]->(i) RETURN v.len, v.capacity, collect([r.index, i.id]), size(v.items)
//= [[4, 10, [[1, 1004], [3, 1005]], 4]]
// Spare capacity is no element.
//? MATCH (i:Item) WHERE i.id >= 1000 RETURN i.id ORDER BY i.id
//= [[1001], [1002], [1003], [1004], [1005]]
//? MATCH (c:Collections) RETURN c.units.len, c.unit_set.len, c.unit_deque.len, c.unit_map.keys, size([(c)-[:units]->()-[:item]->(u) | u])
//= [[4611686018427387904, 1, 3, [4], 0]]
//? MATCH (c:Collections) RETURN c.empty, c.empty_map.len, c.empty_tree.len, c.grid.items, ogo.size(c.empty_map)
//= [[[], 0, 0, [[1, 2], [3, 4]], 0]]
// A wide collection of pointers is walked in address order.
//? MATCH (:Collections)-[:wide]->()-[r:item]->(n) WHERE n.value = r.key RETURN count(*), max(r.index)
//= [[5000, 4999]]
//? MATCH (c:Collections) RETURN properties(ogo.node(c, 'list')), ogo.size(ogo.node(c, 'list'))
//= [[{"len": 3, "items": ["a", "b", "c"]}, 120]]

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};

#[derive(PartialEq, Eq, Hash)]
struct Item {
    id: u32,
}

struct Collections {
    deque: VecDeque<u32>,
    heap: BinaryHeap<u32>,
    set: HashSet<u32>,
    sorted_set: BTreeSet<u32>,
    list: LinkedList<String>,
    map: HashMap<u32, Item>,
    tree: BTreeMap<u16, i64>,
    by_name: BTreeMap<String, Box<Item>>,
    by_item: HashMap<Item, String>,
    sparse: Vec<Option<Item>>,
    units: Vec<()>,
    unit_set: HashSet<()>,
    unit_deque: VecDeque<()>,
    unit_map: BTreeMap<u8, ()>,
    empty: Vec<String>,
    empty_map: HashMap<u8, Item>,
    empty_tree: BTreeMap<u8, Item>,
    grid: [[u8; 2]; 2],
    wide: HashMap<u64, Box<u64>>,
}

struct Expected {
    deque: Vec<u32>,
    heap: Vec<u32>,
    set: Vec<u32>,
    sorted_set: Vec<u32>,
    map_keys: Vec<u32>,
    map_capacity: usize,
}

fn build() -> Collections {
    let mut deque = VecDeque::with_capacity(8);
    deque.extend(0..6);
    deque.drain(..4);
    deque.extend(6..11);
    assert!(!deque.as_slices().1.is_empty());
    let mut map: HashMap<_, _> = (0..100).map(|id| (id, Item { id })).collect();
    map.retain(|id, _| id % 3 != 0);
    let mut sparse = Vec::with_capacity(10);
    sparse.extend([None, Some(Item { id: 1004 }), None, Some(Item { id: 1005 }), Some(Item { id: 1006 })]);
    sparse.pop();
    let mut units = Vec::new();
    unsafe { units.set_len(1 << 62) };
    Collections {
        deque,
        heap: [3, 9, 1, 7, 5].into(),
        set: (0..40).collect(),
        sorted_set: (0..40).rev().collect(),
        list: ["a", "b", "c"].map(String::from).into(),
        map,
        tree: (0..2000).map(|key| (key * 7 % 2000, -i64::from(key * 7 % 2000))).collect(),
        by_name: [("bob".into(), Box::new(Item { id: 1002 })), ("ann".into(), Box::new(Item { id: 1001 }))].into(),
        by_item: [(Item { id: 1003 }, "found".into())].into(),
        sparse,
        units,
        unit_set: [()].into(),
        unit_deque: [(); 3].into(),
        unit_map: [(4, ())].into(),
        empty: Vec::new(),
        empty_map: HashMap::new(),
        empty_tree: BTreeMap::new(),
        grid: [[1, 2], [3, 4]],
        wide: (0..5000).map(|key| (key, Box::new(key))).collect(),
    }
}

fn main() {
    let collections = build();
    let expected = Expected {
        deque: collections.deque.iter().copied().collect(),
        heap: collections.heap.iter().copied().collect(),
        set: collections.set.iter().copied().collect(),
        sorted_set: collections.sorted_set.iter().copied().collect(),
        map_keys: collections.map.keys().copied().collect(),
        map_capacity: collections.map.capacity(),
    };
    std::hint::black_box((&collections, &expected));
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}
