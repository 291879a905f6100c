// A chat server with a leak, which the tutorial finds.

// Some fields are read only by ogo.
#![allow(dead_code)]

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

struct Server {
    rooms: HashMap<String, Rc<RefCell<Room>>>,
}

struct Room {
    name: String,
    members: Vec<Rc<Member>>,
    backlog: Vec<u8>,
}

struct Member {
    nick: String,
    room: Rc<RefCell<Room>>,
}

impl Server {
    fn join(&mut self, name: &str, nick: &str) {
        let new_room = || Rc::new(RefCell::new(Room { name: name.into(), members: vec![], backlog: vec![1; 65536] }));
        let room = self.rooms.entry(name.into()).or_insert_with(new_room);
        let member = Member { nick: nick.into(), room: Rc::clone(room) };
        room.borrow_mut().members.push(Rc::new(member));
    }

    fn close(&mut self, name: &str) {
        self.rooms.remove(name);
    }
}

fn main() {
    let mut server = Server { rooms: HashMap::new() };
    server.join("lobby", "ann");
    for call in 1..=20 {
        let name = format!("call-{call}");
        server.join(&name, "bob");
        server.join(&name, "eve");
        server.close(&name);
    }
    serve(&server);
}

#[inline(never)]
fn serve(server: &Server) {
    println!("ready with {} room", server.rooms.len());
    std::io::stdin().read_line(&mut String::new()).unwrap();
}
