//! The layouts. The program exits with them alive, so a `Drop` here only marks a type as an owner.

use std::alloc::{Layout, alloc};
use std::any::Any;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::{NonNull, null_mut};

use crate::Counted;

pub const LAYOUTS: [&str; 24] = [
    "uninit", "inline", "union", "raw_vec", "erased", "trailing", "bare_header", "vtable_header", "high_tag", "low_tag",
    "integer", "shifted", "secret", "xor_list", "addresses", "bytes", "spare", "dropped", "mapped", "packed",
    "own_erased", "own_header", "own_array", "own_integer",
];

pub struct Plan {
    pub layout: &'static str,
    pub len: usize,
    /// How many values are dropped in place again.
    pub removed: usize,
    /// For tags.
    pub bits: u64,
}

macro_rules! owners {
    ($($name:ident $(<$argument:ident>)?),*) => {
        $(impl$(<$argument>)? Drop for $name$(<$argument>)? { fn drop(&mut self) {} })*
    };
}

struct Uninit<T>(Box<[MaybeUninit<T>]>, usize);
struct Inline<T>([MaybeUninit<T>; 40], usize);
union Slot<T> {
    value: ManuallyDrop<T>,
    next: usize,
}
struct RawVec<T>(NonNull<T>, usize);
struct Erased<T>(NonNull<u8>, PhantomData<T>);
#[repr(C)]
struct Rec<T> {
    len: usize,
    items: [T; 0],
}
struct Thin<T>(NonNull<Rec<T>>);
struct Header(usize);
struct Bare<T>(NonNull<Header>, PhantomData<T>);
#[repr(C)]
struct Dynamic {
    free: unsafe fn(*mut u8),
}
#[repr(C)]
struct Object<T>(Dynamic, T);
struct Tagged<T>(*mut T);
struct Integer<T>(u64, PhantomData<T>);
struct XorNode<T>(usize, T);
struct XorList<T>(*mut XorNode<T>);
struct Addresses(Vec<usize>);
struct Bytes<T>(Vec<u64>, PhantomData<T>);
struct Spare<T>(Vec<T>, usize);
struct Dropped<T>(Vec<ManuallyDrop<T>>, usize);
struct Mapped<T>(*mut T, usize);
struct Opaque(*mut ());
struct Headed(NonNull<Header>);
struct Word(u64);
owners!(Uninit<T>, Inline<T>, RawVec<T>, Erased<T>, Thin<T>, Bare<T>, Tagged<T>, Integer<T>, XorList<T>, Addresses);
owners!(Bytes<T>, Spare<T>, Dropped<T>, Mapped<T>, Opaque, Headed, Word);

unsafe fn free<T>(object: *mut u8) {
    drop(Box::from_raw(object.cast::<Object<T>>()));
}

extern "C" {
    fn mmap(at: *mut u8, len: usize, protection: i32, flags: i32, file: i32, offset: i64) -> *mut u8;
}

/// Writes the values one after another, and drops the first again.
unsafe fn write<T: Counted>(plan: &Plan, first: *mut T) {
    (0..plan.len).for_each(|index| first.add(index).write_unaligned(T::new(index as u64)));
    (0..plan.removed).for_each(|index| drop(first.add(index).read_unaligned()));
}

/// A block with the values after `header` bytes, which hold their number.
unsafe fn block<T: Counted>(plan: &Plan, header: usize) -> *mut u8 {
    let start = alloc(Layout::from_size_align(header + plan.len * size_of::<T>(), 8).unwrap());
    start.copy_from(plan.len.to_le_bytes().as_ptr(), header.min(8));
    write::<T>(plan, start.add(header).cast());
    start
}

/// Each value in a block of its own.
fn each<T: Counted, H: 'static>(plan: &Plan, holder: impl Fn(u64) -> H) -> Box<dyn Any> {
    let addresses = (plan.removed..plan.len).map(|id| Box::into_raw(Box::new(T::new(id as u64))) as u64);
    Box::new(addresses.map(holder).collect::<Vec<_>>())
}

unsafe fn hide<T: Counted>(plan: &Plan) -> Box<dyn Any> {
    let (len, high, low) = (plan.len, (plan.bits | 1) << 48, plan.bits & 3 | 1);
    match plan.layout {
        "uninit" => {
            let mut slots = Uninit::<T>((0..len + 3).map(|_| MaybeUninit::uninit()).collect(), len);
            write::<T>(plan, slots.0.as_mut_ptr().cast());
            Box::new(slots)
        }
        "inline" => {
            let mut slots = Box::new(Inline::<T>(MaybeUninit::uninit().assume_init(), len));
            write::<T>(&Plan { len: len.min(40), ..*plan }, slots.0.as_mut_ptr().cast());
            slots
        }
        "union" => {
            let slot = |id| match id < plan.removed {
                true => Slot { next: id },
                false => Slot { value: ManuallyDrop::new(T::new(id as u64)) },
            };
            Box::new((0..len).map(slot).collect::<Vec<_>>())
        }
        "raw_vec" => Box::new(RawVec::<T>(NonNull::new_unchecked(block::<T>(plan, 0).cast()), len)),
        "erased" => Box::new(Erased::<T>(NonNull::new_unchecked(block::<T>(plan, 16).add(16)), PhantomData)),
        "trailing" => Box::new(Thin::<T>(NonNull::new_unchecked(block::<T>(plan, 8).cast()))),
        "bare_header" => Box::new(Bare::<T>(NonNull::new_unchecked(block::<T>(plan, 8).cast()), PhantomData)),
        "vtable_header" => {
            let object = |id| Box::into_raw(Box::new(Object(Dynamic { free: free::<T> }, T::new(id as u64))));
            Box::new((plan.removed..len).map(|id| object(id).cast::<Dynamic>()).collect::<Vec<_>>())
        }
        "high_tag" => each::<T, _>(plan, |address| Tagged((address | high) as *mut T)),
        "low_tag" => each::<T, _>(plan, |address| Tagged((address | low) as *mut T)),
        "integer" => each::<T, _>(plan, |address| Integer::<T>(address | high | low, PhantomData)),
        "shifted" => each::<T, _>(plan, |address| Word(address << 16 | plan.bits)),
        "secret" => each::<T, _>(plan, |address| Integer::<T>(address ^ 0x5bd1_e995_9e37_79b9, PhantomData)),
        "xor_list" => {
            let node = |id| Box::into_raw(Box::new(XorNode(0, T::new(id as u64))));
            let (mut head, mut next) = (null_mut::<XorNode<T>>(), 0);
            for new in (plan.removed..len).map(node) {
                head.as_mut().into_iter().for_each(|head| head.0 = next ^ new as usize);
                ((*new).0, next, head) = (head as usize, head as usize, new);
            }
            Box::new(XorList(head))
        }
        "addresses" => {
            let address = |id| Box::into_raw(Box::new(T::new(id as u64))) as usize;
            Box::new(Addresses((plan.removed..len).map(address).collect()))
        }
        "bytes" => {
            let mut bytes = Bytes::<T>(vec![0; len * size_of::<T>() / 8 + 1], PhantomData);
            write::<T>(plan, bytes.0.as_mut_ptr().cast());
            Box::new(bytes)
        }
        "spare" => {
            let mut spare = Spare::<T>(Vec::with_capacity(len), len);
            write(plan, spare.0.as_mut_ptr());
            Box::new(spare)
        }
        "dropped" => {
            let mut values: Vec<_> = (0..len).map(|id| ManuallyDrop::new(T::new(id as u64))).collect();
            values[..plan.removed].iter_mut().for_each(|value| ManuallyDrop::drop(value));
            Box::new(Dropped(values, plan.removed))
        }
        "mapped" => {
            let (read_and_write, private_and_anonymous) = (3, 0x22);
            let first = mmap(null_mut(), 1 << 20, read_and_write, private_and_anonymous, -1, 0).cast::<T>();
            write(plan, first);
            Box::new(Mapped(first, len))
        }
        "packed" => Box::new(Erased::<T>(NonNull::new_unchecked(block::<T>(plan, 3)), PhantomData)),
        "own_erased" => Box::new(Opaque(block::<T>(plan, 0).cast())),
        "own_header" => Box::new(Headed(NonNull::new_unchecked(block::<T>(plan, 8).cast()))),
        "own_integer" => each::<T, _>(plan, |address| Word(address | high)),
        other => panic!("no layout is named {other}"),
    }
}

/// A module for each type, with the layouts that name it without being generic.
macro_rules! for_types {
    ($($module:ident: $name:ident),*) => {$(
        pub mod $module {
            use super::*;

            struct Array(*mut crate::$name, usize);

            pub fn hide(plan: &Plan) -> Box<dyn Any> {
                match plan.layout {
                    "own_array" => Box::new(Array(unsafe { block::<crate::$name>(plan, 0) }.cast(), plan.len)),
                    _ => unsafe { super::hide::<crate::$name>(plan) },
                }
            }
        }
    )*};
}

for_types!(of_named: Named, of_small: Small, of_point: Point, of_boxed: Boxed, of_empty: Empty);
