//! Lets a program wait until its other threads have blocked, however busy the machine is.

/// Returns once every other thread has been asleep at three looks in a row.
pub fn until_all_sleep() {
    let is_awake = |thread: std::fs::DirEntry| {
        let status = std::fs::read_to_string(thread.path().join("stat")).unwrap_or_default();
        !status.rsplit_once(") ").is_some_and(|(_, rest)| rest.starts_with('S'))
    };
    let mut quiet = 0;
    while quiet < 3 {
        std::thread::sleep(std::time::Duration::from_millis(1));
        let awake = std::fs::read_dir("/proc/self/task").unwrap().flatten().map(is_awake).filter(|&it| it).count();
        quiet = if awake == 1 { quiet + 1 } else { 0 };
    }
}
