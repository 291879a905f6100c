//! The benchmark heap: N users (the first argument), each with a name, a resume and a shared team.
//! It prints `ready SECONDS`: the time that the program itself takes to visit every object once.

use std::collections::{HashMap, HashSet};
use std::hint::black_box;
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// Something small to use as a root.
static SETTINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct World {
    users: HashMap<u64, Box<User>>,
    teams: Vec<Arc<Team>>,
}

struct User {
    id: u64,
    age: u32,
    name: String,
    member_of: Arc<Team>,
    about: Option<Box<Resume>>,
}

struct Team {
    id: u64,
    name: String,
}

struct Resume {
    score: u64,
    bio: String,
}

#[inline(never)]
fn populate(count: u64) -> World {
    let teams: Vec<_> = (0..1000).map(|id| Arc::new(Team { id, name: format!("team{id}") })).collect();
    let user = |id: u64| User {
        id,
        age: (id % 90) as u32,
        name: format!("user{id}"),
        member_of: teams[(id % 1000) as usize].clone(),
        about: Some(Box::new(Resume { score: id % 1009, bio: format!("bio {id}") })),
    };
    let users = (0..count).map(|id| (id, Box::new(user(id)))).collect();
    World { users, teams }
}

#[inline(never)]
fn visit(world: &World) -> u64 {
    let mut teams = HashSet::new();
    let mut sum = 0;
    for user in world.users.values() {
        teams.insert(Arc::as_ptr(&user.member_of));
        sum += u64::from(user.name.as_bytes()[0]);
        sum += user.about.as_ref().map_or(0, |r| r.score + u64::from(r.bio.as_bytes()[0]));
    }
    sum + teams.len() as u64
}

fn main() {
    let world = populate(std::env::args().nth(1).map_or(2_000_000, |n| n.parse().unwrap()));
    black_box(&SETTINGS).lock().unwrap().push("verbose".into());
    let start = Instant::now();
    black_box(visit(black_box(&world)));
    println!("ready {}", start.elapsed().as_secs_f64());
    std::io::stdin().read_line(&mut String::new()).unwrap();
    black_box(&world);
}
