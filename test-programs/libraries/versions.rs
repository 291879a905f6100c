//! Types that share a name: those of two versions of `record.rs`, and two that are local to one function.
//!
//? MATCH (l:ogo::Local)-[:value]->()-[:item]->(:Record)-[:next]->(:Record)-[:inner]->(i:Inner)
//? RETURN l.name, i.amount ORDER BY l.name
//= [["after", 4294967295], ["before", -1]]
//? MATCH (l:ogo::Local)-[:value]->(t:Twin) RETURN l.name, t.field ORDER BY l.name
//= [["float", 1.5], ["integer", 7]]

use std::any::Any;
use std::hint::black_box;

fn main() {
    let (before, after) = (old::records(), new::records());
    let integer: Box<dyn Any> = {
        struct Twin {
            field: u64,
        }
        Box::new(Twin { field: 7 })
    };
    let float: Box<dyn Any> = {
        struct Twin {
            field: f64,
        }
        Box::new(Twin { field: 1.5 })
    };
    black_box((&before, &after, &integer, &float));
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
    black_box((&before, &after, &integer, &float));
}
