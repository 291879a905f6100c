//! Safe code that asks for references which it must not have, and for their nearest sound kin.

#![forbid(unsafe_code)]
#![expect(dead_code, reason = "only queries read most fields")]

use std::cell::{Cell, RefCell};
use std::fmt::Debug;
use std::hint::black_box;
use std::marker::PhantomData;
use std::pin::Pin;
use std::ptr;
use std::rc::Rc;
use std::sync::Mutex;

use ogo_agent::{Error, Store, query};

use crate::{assert_fails, one};

const ROOT: &str = "RETURN $root";

struct Text<'a>(&'a str);

/// The object itself, by way of a store.
fn stored<'a, R: 'static, T>(root: &'a R, label: &str) -> Result<&'a T, Error> {
    let mut store = Store::new();
    store.capture_all(root)?;
    store.query(format!("MATCH (n:{label}) RETURN n"))?.object()
}

/// Whether this compiler's `type_name` tells a type with a lifetime from one that only holds a `&'static`.
fn names_show_lifetimes() -> bool {
    std::any::type_name::<Text<'_>>().contains('\'')
}

#[test]
fn a_field_of_a_packed_struct_is_lent_only_where_it_is_aligned() {
    #[derive(Clone, Copy)]
    struct Inner(u64);
    #[repr(C, packed)]
    struct Packed(Inner, u8, Inner);
    let packed = Box::new(Packed(Inner(1), 0, Inner(7)));
    assert_fails(query(&packed, "MATCH (i:Inner {`0`: 7}) RETURN i").unwrap().object::<Inner>(), "misaligned");
    assert_eq!(query(&packed, "MATCH (i:Inner {`0`: 1}) RETURN i").unwrap().object::<Inner>().unwrap().0, 1);
}

#[test]
fn a_lifetime_is_seen_wherever_it_hides() {
    trait Brand<'a> {
        type Mark;
    }
    impl Brand<'_> for () {
        type Mark = u8;
    }
    struct Hook<'a, 'b>(fn(Text<'a>) -> Text<'b>);
    struct Ghost<'a>(u8, PhantomData<fn(Text<'a>)>);
    struct Branded<'a>(<() as Brand<'a>>::Mark);
    assert_fails(query(&Hook(|text| text), ROOT).unwrap().object::<Hook<'_, 'static>>(), "lifetimes");
    assert_fails(query(&Ghost(1, PhantomData), ROOT).unwrap().object::<Ghost<'static>>(), "lifetimes");
    if names_show_lifetimes() {
        assert_fails(query(&Branded(1), ROOT).unwrap().object::<Branded<'static>>(), "lifetimes");
    }
}

#[test]
fn a_store_shortens_no_lifetime_that_is_invariant() {
    trait Sink<'a> {}
    impl Sink<'_> for u8 {}
    struct InCell<'a>(Cell<&'a str>);
    struct InLock<'a>(Mutex<Vec<Text<'a>>>);
    struct InArgument<'a>(fn(Text<'a>));
    struct InTrait<'a>(Box<dyn Sink<'a>>);
    struct InBound<'a>(RefCell<Box<dyn Debug + 'a>>);
    struct BehindMut<'a>(&'a mut [Text<'a>]);
    let expected = "one may lie in a cell";
    assert_fails(stored::<_, InCell<'_>>(&InCell(Cell::new("")), "InCell"), expected);
    assert_fails(stored::<_, InLock<'_>>(&InLock(Mutex::default()), "InLock"), expected);
    assert_fails(stored::<_, InArgument<'_>>(&InArgument(|_| ()), "InArgument"), expected);
    assert_fails(stored::<_, InTrait<'_>>(&InTrait(Box::new(1)), "InTrait"), expected);
    assert_fails(stored::<_, InBound<'_>>(&InBound(RefCell::new(Box::new(1))), "InBound"), expected);
    assert_fails(stored::<_, BehindMut<'_>>(&BehindMut(&mut []), "BehindMut"), expected);
    assert_fails(stored::<_, Vec<Cell<&str>>>(&vec![Cell::new("")], "Vec"), expected);

    let (slot, mut store) = (InCell(Cell::new("")), Store::new());
    store.capture(&slot).unwrap();
    store.method("len", |slot: &InCell<'_>| slot.0.get().len());
    assert_fails(store.query("MATCH (n:InCell) RETURN n.len()"), expected);
}

#[test]
fn covariant_lifetimes_and_static_references_are_lent() {
    trait Draw {}
    impl Draw for u8 {}
    struct Entry<'a>(Vec<Text<'a>>, Cell<u8>, fn(u8) -> String, Box<dyn Debug + 'a>);
    struct Widget(Cell<&'static str>, Box<dyn Draw>, fn(&str) -> usize);
    let entry = Entry(vec![Text("a")], Cell::new(0), |number| number.to_string(), Box::new(1));
    assert!(ptr::eq(stored(&entry, "Entry").unwrap(), &entry));
    if names_show_lifetimes() {
        let widget = Widget(Cell::new("a"), Box::new(1), str::len);
        assert!(ptr::eq(stored(&widget, "Widget").unwrap(), &widget));
        assert!(ptr::eq(query(&widget, ROOT).unwrap().object().unwrap(), &widget));
        let drawn: Vec<Box<dyn Draw>> = vec![Box::new(1)];
        assert!(ptr::eq(stored(&drawn, "Vec").unwrap(), &drawn));
    }
}

/// Fails unless the query leaves the value untyped, or refuses to lend it.
#[track_caller]
fn assert_not_lent<T>(root: &(impl ?Sized + 'static), label: &str) {
    let lent = query(root, format!("MATCH (n:{label}) RETURN n")).and_then(|rows| rows.objects::<T>());
    assert!(lent.unwrap_or_default().is_empty());
}

#[test]
fn the_vtable_of_a_constant_proves_no_type_that_it_was_merged_with() {
    trait Tag {}
    trait Named {
        fn name(&self) -> u8;
    }
    struct Number(usize);
    struct Pointer(&'static Text<'static>);
    struct Flag(bool, [u8; 7], [usize; 0]);
    impl Tag for Number {}
    impl Tag for Pointer {}
    macro_rules! named {
        ($($type:ty),+) => {$(
            impl Named for $type {
                fn name(&self) -> u8 {
                    1
                }
            }
        )+};
    }
    named!(Number, Flag);
    const TAG: &dyn Tag = &Number(0x10_0000);
    const NAMED: &dyn Named = &Number(2);
    black_box((&Pointer(&Text("")) as &dyn Tag, &Flag(true, [0; 7], []) as &dyn Named));
    assert_not_lent::<Pointer>(&TAG, "Pointer");
    assert_not_lent::<Pointer>(TAG, "Pointer");
    assert_not_lent::<Flag>(&NAMED, "Flag");
    assert_not_lent::<Flag>(NAMED, "Flag");
}

#[test]
fn what_lies_behind_a_dyn_is_not_read_in_place() {
    #[derive(Debug)]
    struct Wild(*const String);
    let wild: Vec<Box<dyn Debug>> = vec![Box::new(Wild(ptr::without_provenance(0x10_0000)))];
    assert_eq!(one::<u8>(&wild, "MATCH (w:Wild) RETURN count(w)"), 1);

    let counter = Rc::new(Cell::new(Some(Box::new(1))));
    let erased: Box<dyn std::any::Any> = Box::new((counter.clone(),));
    let mut store = Store::new();
    store.capture_all(&erased).unwrap();
    let value = |store: &mut Store<'_>| store.query("MATCH (t:tuple) RETURN t.0").unwrap().one::<Option<u8>>().unwrap();
    assert_eq!(value(&mut store), Some(1));
    counter.set(None);
    assert_eq!(value(&mut store), None);
}

#[test]
fn a_namesake_with_the_same_layout_is_not_lent() {
    macro_rules! namesake {
        () => {{
            struct Twin(u64);
            ([Twin(7)], |rows: ogo_agent::Rows<'_>| rows.object::<Twin>().map(|twin| twin.0))
        }};
    }
    let ((first, as_first), (second, as_second)) = (namesake!(), namesake!());
    let text = "MATCH (t:Twin) RETURN t";
    assert_eq!(as_first(query(&first, text).unwrap()).unwrap(), 7);
    assert_eq!(as_second(query(&second, text).unwrap()).unwrap(), 7);
    assert_fails(as_second(query(&first, text).unwrap()), "same name and layout");
}

#[test]
fn a_function_item_is_no_function_pointer() {
    let items = Box::new((1_u8, [names_show_lifetimes; 100_000]));
    assert_eq!(one::<u8>(&items, "MATCH (t:tuple) RETURN t.0"), 1);
    assert_not_lent::<[fn() -> bool; 1]>(&(1_u64, [names_show_lifetimes]), "array");
}

#[test]
fn the_pointer_in_a_pin_is_not_lent() {
    struct Task(u8);
    let pinned: Box<Pin<Rc<Task>>> = Box::new(Rc::pin(Task(1)));
    let rows = query(&[&pinned][..], "MATCH (n) RETURN n").map(|rows| {
        let nodes = rows.all().unwrap();
        let lent = |lend: &dyn Fn(_) -> bool| nodes.iter().filter(|&&node| lend(node)).count();
        (lent(&|node| rows.object_of::<Rc<Task>>(node).is_ok()), lent(&|node| rows.object_of::<Task>(node).is_ok()))
    });
    assert_eq!(rows.unwrap(), (0, 1));
}
