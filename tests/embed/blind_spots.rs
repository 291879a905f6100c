//! `assert_heap!` does not vouch for values that ogo cannot read.

#![allow(dead_code, reason = "only ogo reads the fields")]

use std::mem::MaybeUninit;

use ogo_agent::assert_heap;

struct Account(i64);
struct Limit(i64);

struct Bank {
    accounts: [MaybeUninit<Account>; 2],
    limits: Vec<Limit>,
}

fn bank() -> Bank {
    Bank { accounts: [MaybeUninit::new(Account(-5)), MaybeUninit::new(Account(1))], limits: vec![Limit(3)] }
}

#[test]
#[should_panic(expected = "`Account` may also be in 2 slots of `Bank.accounts`")]
fn an_invariant_on_a_hidden_type_does_not_pass() {
    assert_heap!(&bank(), "MATCH (a:Account) WHERE a.0 < 0 RETURN a");
}

#[test]
fn one_on_another_type_does() {
    assert_heap!(&bank(), "MATCH (l:Limit) WHERE l.0 < 0 RETURN l");
}
