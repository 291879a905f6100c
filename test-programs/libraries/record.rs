//! Built twice, as two versions of one crate. Their types differ only deep inside.

#[cfg(old)]
type Amount = i32;
#[cfg(not(old))]
type Amount = u32;

pub struct Inner {
    pub amount: Amount,
}

pub struct Record {
    pub inner: Option<Box<Inner>>,
    pub next: Option<Box<Record>>,
}

pub fn records() -> Vec<Record> {
    let record = |next| Record { inner: Some(Box::new(Inner { amount: !0 })), next };
    vec![record(Some(Box::new(record(None))))]
}
