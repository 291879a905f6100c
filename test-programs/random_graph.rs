//! A random graph of `Box`, `Rc`, `Weak`, `Vec` and maps, after moves and drops: `random_graph SEED`.
//!
//! It prints `ready` and a JSON list with an entry for each item that has not been dropped:
//! `[id, reachable, on a cycle, [least, most] own bytes, [least, most] retained bytes]`. The bytes are a range since
//! any one of its holders may account for the block of a dead `Weak`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hint::black_box;
use std::rc::{Rc, Weak};

struct Item {
    id: usize,
    name: String,
    boxed: Option<Box<Item>>,
    next: Option<Shared>,
    list: Vec<Link>,
    hashed: HashMap<u8, Link>,
    ordered: BTreeMap<u8, Link>,
}

type Shared = Rc<RefCell<Item>>;

enum Link {
    Boxed(Box<Item>),
    Shared(Shared),
    Weak(Weak<RefCell<Item>>),
}

const ITEMS: usize = 1024;
const NOBODY: usize = 0;

/// The program's books. Addresses are plain numbers, so they keep nothing reachable.
struct Books {
    random: Cell<u64>,
    made: Cell<usize>,
    is_alive: [Cell<bool>; ITEMS],
    /// For each item, where its `Rc` or its variable has it.
    shared_at: [Cell<usize>; ITEMS],
    root_at: [Cell<usize>; ITEMS],
    /// The item that new blocks are charged to, and each such block's address, size and item.
    payer: Cell<usize>,
    blocks: [Cell<[usize; 3]>; 4 * ITEMS],
}

// SAFETY: the program has one thread.
unsafe impl Sync for Books {}

#[global_allocator]
static BOOKS: Books = Books {
    random: Cell::new(0),
    made: Cell::new(0),
    is_alive: [const { Cell::new(false) }; ITEMS],
    shared_at: [const { Cell::new(0) }; ITEMS],
    root_at: [const { Cell::new(0) }; ITEMS],
    payer: Cell::new(NOBODY),
    blocks: [const { Cell::new([0; 3]) }; 4 * ITEMS],
};

// SAFETY: every request goes to `System` as it is.
unsafe impl GlobalAlloc for Books {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let block = System.alloc(layout);
        if self.payer.get() != NOBODY {
            self.entry(0).unwrap().set([block as usize, layout.size(), self.payer.get()]);
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.entry(block as usize).map(Cell::take);
        System.dealloc(block, layout)
    }
}

impl Books {
    fn entry(&self, address: usize) -> Option<&Cell<[usize; 3]>> {
        self.blocks.iter().find(|entry| entry.get()[0] == address)
    }
}

fn charge<T>(id: usize, allocate: impl FnOnce() -> T) -> T {
    BOOKS.payer.set(id);
    let result = allocate();
    BOOKS.payer.set(NOBODY);
    result
}

fn random(bound: usize) -> usize {
    BOOKS.random.set(BOOKS.random.get().wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407));
    (BOOKS.random.get() >> 33) as usize % bound
}

impl Drop for Item {
    fn drop(&mut self) {
        BOOKS.is_alive[self.id].set(false);
    }
}

impl Item {
    fn new() -> Self {
        let id = BOOKS.made.get() + 1;
        BOOKS.made.set(id);
        BOOKS.is_alive[id].set(true);
        let name = charge(id, || "n".repeat(1 + random(80)));
        Self { id, name, boxed: None, next: None, list: vec![], hashed: HashMap::new(), ordered: BTreeMap::new() }
    }

    fn into_box(self) -> Box<Self> {
        charge(self.id, || Box::new(self))
    }

    fn into_shared(self) -> Shared {
        let id = self.id;
        let shared = charge(id, || Rc::new(RefCell::new(self)));
        BOOKS.shared_at[id].set(Rc::as_ptr(&shared) as usize);
        shared
    }

    /// Returns what the link replaces.
    fn put(&mut self, link: Link) -> Option<Link> {
        charge(self.id, || match (link, random(5)) {
            (Link::Boxed(item), 0 | 1) => self.boxed.replace(item).map(Link::Boxed),
            (Link::Shared(item), 0 | 1) => self.next.replace(item).map(Link::Shared),
            (link, 2) => self.hashed.insert(random(6) as u8, link),
            (link, 3) => self.ordered.insert(random(6) as u8, link),
            (link, _) => {
                self.list.push(link);
                None
            }
        })
    }

    fn take(&mut self) -> Option<Link> {
        match random(5) {
            0 => self.boxed.take().map(Link::Boxed),
            1 => self.next.take().map(Link::Shared),
            2 => self.hashed.remove(&self.hashed.keys().copied().min()?),
            3 => self.ordered.pop_first().map(|(_, link)| link),
            _ => (!self.list.is_empty()).then(|| self.list.swap_remove(0)),
        }
    }
}

fn shared(id: usize) -> Option<Shared> {
    let address = BOOKS.shared_at[id].get() as *const RefCell<Item>;
    // SAFETY: the item is alive, so its `Rc` is.
    (BOOKS.is_alive[id].get() && !address.is_null()).then(|| unsafe {
        Rc::increment_strong_count(address);
        Rc::from_raw(address)
    })
}

/// One of the latest shared items, or else a new one.
fn any_shared() -> Shared {
    let made = BOOKS.made.get();
    (0..8).find_map(|_| shared(made.saturating_sub(random(24)))).unwrap_or_else(|| Item::new().into_shared())
}

fn any_item() -> Item {
    let mut item = Item::new();
    while random(3) == 0 {
        item.put(any_link());
    }
    item
}

fn any_link() -> Link {
    match random(6) {
        0 => Link::Boxed(any_item().into_box()),
        1 | 2 => Link::Shared(any_item().into_shared()),
        3 => Link::Weak(Rc::downgrade(&any_shared())),
        _ => Link::Shared(any_shared()),
    }
}

fn store(link: Link) {
    let holder = any_shared();
    let replaced = holder.borrow_mut().put(link);
    drop(replaced);
}

fn mutate() {
    if random(3) > 0 {
        return store(any_link());
    }
    let holder = any_shared();
    let taken = holder.borrow_mut().take();
    taken.filter(|_| random(2) == 0).map(store);
}

fn keep(item: &Item) {
    BOOKS.root_at[item.id].set(item as *const Item as usize);
}

/// Each level has variables of its own, which it keeps, drops or moves into the graph.
fn level(levels_left: usize) {
    let (plain, boxed, counted) = (any_item(), any_item().into_box(), any_shared());
    let list = vec![any_shared(), any_shared()];
    (0..random(12)).for_each(|_| mutate());
    match random(3) {
        0 => keep(&plain),
        1 => drop(plain),
        _ => store(Link::Shared(plain.into_shared())),
    }
    match random(3) {
        0 => keep(&boxed),
        1 => drop(boxed),
        _ => store(Link::Boxed(boxed)),
    }
    match random(3) {
        0 => keep(&counted.borrow()),
        1 => drop(counted),
        _ => store(Link::Shared(counted)),
    }
    match random(4) {
        0 => list.iter().for_each(|item| keep(&item.borrow())),
        _ => drop(list),
    }
    (0..random(6)).for_each(|_| mutate());
    if levels_left > 0 {
        return level(levels_left - 1);
    }
    println!("ready {}", Census::take().to_json());
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

type Ids = BTreeSet<usize>;

/// For each live item, the items that it owns and the dead ones whose blocks it holds.
#[derive(Default)]
struct Census {
    owned: BTreeMap<usize, Ids>,
    dead: BTreeMap<usize, Ids>,
}

impl Census {
    fn take() -> Self {
        let mut census = Self::default();
        for id in 0..ITEMS {
            // SAFETY: a kept variable stays where it is.
            unsafe { (BOOKS.root_at[id].get() as *const Item).as_ref() }.map(|item| census.add(item));
            shared(id).map(|item| census.add(&item.borrow()));
        }
        assert!((0..ITEMS).all(|id| BOOKS.is_alive[id].get() == census.owned.contains_key(&id)));
        census
    }

    fn add(&mut self, item: &Item) -> usize {
        let (mut owned, mut dead) = (Ids::new(), Ids::new());
        owned.extend(item.boxed.as_ref().map(|boxed| self.add(boxed)));
        owned.extend(item.next.as_ref().map(|next| next.borrow().id));
        for link in item.list.iter().chain(item.hashed.values()).chain(item.ordered.values()) {
            match link {
                Link::Boxed(boxed) => owned.insert(self.add(boxed)),
                Link::Shared(shared) => owned.insert(shared.borrow().id),
                Link::Weak(weak) if weak.strong_count() > 0 => false,
                Link::Weak(weak) => dead.insert(BOOKS.entry(weak.as_ptr() as usize - 16).unwrap().get()[2]),
            };
        }
        self.owned.insert(item.id, owned);
        self.dead.insert(item.id, dead);
        item.id
    }

    fn reach(&self, starts: impl IntoIterator<Item = usize>, without: usize) -> Ids {
        let (mut reached, mut pending) = (Ids::new(), Vec::from_iter(starts));
        while let Some(id) = pending.pop() {
            if id != without && reached.insert(id) {
                pending.extend(&self.owned[&id]);
            }
        }
        reached
    }

    fn bytes(&self, items: &Ids) -> [usize; 2] {
        let holders = |block: usize| self.dead.iter().filter(move |(_, dead)| dead.contains(&block)).map(|(id, _)| id);
        let mut range = [0; 2];
        for [_, size, id] in BOOKS.blocks.iter().map(Cell::get).filter(|block| block[2] != NOBODY) {
            let may_count = items.contains(&id) || holders(id).any(|holder| items.contains(holder));
            let must_count = may_count && holders(id).all(|holder| items.contains(holder));
            range = [range[0] + usize::from(must_count) * size, range[1] + usize::from(may_count) * size];
        }
        range
    }

    fn to_json(&self) -> String {
        let is_root = |id: &usize| BOOKS.root_at[*id].get() != 0;
        let reachable = self.reach((0..ITEMS).filter(is_root), NOBODY);
        let entry = |&id: &usize| {
            let others = self.owned.keys().copied().filter(|other| is_root(other) || !reachable.contains(other));
            let retained = &self.reach([id], NOBODY) - &self.reach(others, id);
            let is_on_cycle = self.reach(self.owned[&id].clone(), NOBODY).contains(&id);
            let (own, retained) = (self.bytes(&Ids::from([id])), self.bytes(&retained));
            format!("[{id},{},{is_on_cycle},{own:?},{retained:?}]", reachable.contains(&id)).replace(' ', "")
        };
        format!("[{}]", self.owned.keys().map(entry).collect::<Vec<_>>().join(","))
    }
}

fn main() {
    BOOKS.random.set(std::env::args().nth(1).unwrap().parse().unwrap());
    level(black_box(1 + random(1 << 20) % 8));
}
