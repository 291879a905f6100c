//! How a snapshot holds what each thread waits for and holds.

use crate::format::stored;
use crate::roots::activity::{Access, Activity, Awaited, Hold, Site, Status, Wait};
use crate::shape::RawState;

stored! {
    struct Activity {
        thread: u32,
        status: Status,
        wait: Option<Wait>,
        holds: Vec<Hold>,
        site: Option<Site>,
        is_optimized: bool,
    }

    enum Status {
        Running,
        Blocked,
        Unknown,
    }

    struct Site {
        function: String,
        location: Option<String>,
    }

    struct Wait {
        awaited: Awaited,
        is_timed: bool,
    }

    enum Awaited {
        Lock { address: u64, access: Access, state: RawState },
        Condvar(u64),
        Join(Vec<u32>),
    }

    enum Access {
        Read,
        Write,
        UpgradableRead,
        Upgrade,
    }

    struct Hold {
        address: u64,
        returns_permits: bool,
        raw: Option<RawState>,
        site: Option<Site>,
        value: Option<u64>,
        is_in_task: bool,
    }
}
