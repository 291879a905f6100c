//! A package for `ogo test`. The name of each test says what ogo must make of it.

use std::cell::RefCell;
use std::rc::Rc;

pub struct Account {
    pub credit: i32,
    pub name: String,
    pub partner: RefCell<Option<Rc<Account>>>,
}

/// It has nothing to drop.
pub struct Rate {
    pub percent: i64,
    pub days: [u64; 2],
}

/// ```
/// let account = bank::open(-5);
/// assert_eq!(account.credit, -5);
/// ```
///
/// ```no_run
/// bank::open(1);
/// ```
pub fn open(credit: i32) -> Account {
    Account { credit, name: "ann".into(), partner: RefCell::default() }
}

/// ```should_panic
/// let rate = bank::rate(2);
/// assert_eq!(rate.percent, 3);
/// ```
pub fn rate(percent: i64) -> Rate {
    Rate { percent, days: [30, 60] }
}

#[cfg(test)]
mod held {
    use super::*;

    /// It is laid out as libtest's table of what the terminal can do.
    struct Setting {
        name: String,
        value: u32,
    }

    #[test]
    fn beside_the_blocks_of_the_harness() {
        let settings = vec![Setting { name: "width".into(), value: 80 }];
        assert_eq!((&*settings[0].name, settings[0].value), ("width", 80));
    }

    #[test]
    fn after_a_passing_debt() {
        let (mut account, other) = (open(-5), open(1));
        account.credit = other.credit;
    }

    #[test]
    fn after_debtors_are_gone() {
        let debtor = open(-5);
        drop(debtor);
        let moved = open(1);
        let accounts = vec![moved];
        for credit in -3..0 {
            let debtor = open(credit);
            assert!(debtor.credit < accounts[0].credit);
        }
    }

    #[test]
    fn after_a_block_with_nothing_to_drop() {
        let kept = rate(1);
        for percent in -3..0 {
            let passing = rate(percent);
            assert!(passing.percent < kept.percent);
        }
    }

    #[test]
    fn before_a_branch_that_is_not_taken() {
        let kept = rate(1);
        if kept.percent > 1 {
            let never = rate(-1);
            assert_eq!(never.percent, -1);
        }
    }

    #[test]
    fn with_nothing_in_it() {}

    #[tokio::test]
    async fn when_a_debt_is_paid_after_an_await() {
        let mut account = open(-5);
        tokio::task::yield_now().await;
        account.credit = 0;
    }
}

#[cfg(test)]
mod violated {
    use super::*;

    #[test]
    fn by_the_last_statement() {
        let mut account = open(1);
        account.credit -= 9;
    }

    #[test]
    fn by_a_variable_that_is_never_used() {
        let _account = open(-5);
    }

    #[test]
    fn by_a_value_with_nothing_to_drop() {
        let _account = open(1);
        let rate = rate(-1);
        assert_eq!(rate.days[0], 30);
    }

    #[test]
    fn at_an_early_return() -> Result<(), String> {
        let accounts = vec![open(-5)];
        if accounts.len() == 1 {
            return Ok(());
        }
        let later = open(2);
        Err(later.name)
    }

    #[test]
    #[should_panic]
    fn as_it_panics() {
        let account = Box::new(open(-5));
        assert!(account.credit > 0);
    }

    #[test]
    #[should_panic]
    fn as_it_panics_with_nothing_to_drop() {
        let rate = rate(-1);
        panic!("{}", rate.percent);
    }

    #[test]
    fn by_a_leak() {
        let account = Rc::new(open(1));
        *account.partner.borrow_mut() = Some(account.clone());
    }

    /// As `#[rstest]` and `#[test_case]` write it.
    mod in_a_case {
        #[test]
        fn case_1() {
            super::in_a_case(-5)
        }
    }

    fn in_a_case(credit: i32) {
        let account = open(credit);
        assert_eq!(account.credit, credit);
    }

    #[tokio::test]
    async fn across_an_await() {
        let account = open(-5);
        tokio::task::yield_now().await;
        assert_eq!(account.name, "ann");
    }

    #[tokio::test]
    async fn after_an_await_with_nothing_to_drop() {
        tokio::task::yield_now().await;
        let mut rate = rate(1);
        *std::hint::black_box(&mut rate.percent) -= 2;
    }
}

#[cfg(test)]
mod failed {
    #[test]
    fn by_itself() {
        let account = super::open(1);
        assert_eq!(account.credit, 2, "the bank has miscounted");
    }
}

#[cfg(test)]
mod skipped {
    #[test]
    #[ignore]
    fn as_it_is_ignored() {
        let _account = super::open(-5);
    }
}
