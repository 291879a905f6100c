//! Tasks on each of tokio's schedulers, and messages that wait in its channels.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::{broadcast, mpsc, oneshot, watch, Mutex, Notify, OnceCell, RwLock};
use tokio::task::{JoinHandle, JoinSet, LocalSet};

const HOUR: Duration = Duration::from_secs(3600);

static STARTED: AtomicUsize = AtomicUsize::new(0);

struct Session {
    user: String,
    buffer: Vec<u8>,
}

impl Session {
    fn new(user: &str) -> Self {
        Self { user: user.into(), buffer: vec![0; 10_000] }
    }
}

#[derive(Clone, Debug)]
struct Message {
    via: &'static str,
    number: u32,
    body: String,
}

fn message(via: &'static str, number: u32) -> Message {
    Message { via, number, body: format!("{via} {number}") }
}

struct Report {
    text: String,
}

struct Ledger {
    name: &'static str,
}

async fn wait_for(signal: &Notify) {
    STARTED.fetch_add(1, SeqCst);
    signal.notified().await; // waits for the signal
}

async fn serve(session: Session, signal: Arc<Notify>) {
    wait_for(&signal).await; // serves
    black_box(&session);
}

async fn nap(session: Session) {
    let dropped = Session::new("dropped");
    drop(dropped);
    STARTED.fetch_add(1, SeqCst);
    tokio::time::sleep(HOUR).await; // naps
    black_box(&session);
}

/// tokio boxes a future this large.
async fn hoard(session: Session) {
    let scratch = [7_u8; 20_000];
    nap(session).await;
    black_box(&scratch);
}

async fn listen(session: Session) {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    STARTED.fetch_add(1, SeqCst);
    black_box((listener.accept().await.is_ok(), &session));
}

async fn supervise() {
    let mut children = JoinSet::new();
    children.spawn(nap(Session::new("child")));
    children.spawn(nap(Session::new("child")));
    STARTED.fetch_add(1, SeqCst);
    children.join_next().await;
}

fn until(condition: impl Fn() -> bool) {
    while !condition() {
        std::thread::sleep(Duration::from_millis(1));
    }
}

// Every task holds its session, on whichever scheduler it runs.
//? MATCH (s:Session) RETURN s.user, count(*) ORDER BY s.user
//= [["blocked",1],["boxed",1],["child",2],["listener",1],["local",2],["multi",5],["queued",1],["single",3],["unpolled",1]]
//? MATCH (:ogo::Task)-[:future]->(f:ogo::Future)-[:session]->(s:Session) RETURN s.user, ogo.variant(f), count(*) ORDER BY s.user
//= [["child","Suspend0",2],["listener","Suspend1",1],["local","Suspend0",2],["multi","Suspend0",5],["single","Suspend0",3],["unpolled","Unresumed",1]]
//? MATCH (:ogo::Task)-[:future]->(:ogo::Future)-[:awaiting]->()-[:session]->(s:Session {user: 'boxed'}) RETURN s.buffer[9999]
//= [[0]]
//? MATCH (s:Session) WHERE ogo.inferred(s) OR NOT ogo.reachable(s) RETURN s.user
//= []
//? MATCH (t:ogo::Task {state: 'idle'}) MATCH (holder)-[r]->(t) WHERE r.owns WITH t, collect(labels(holder)[0]) AS owners RETURN owners, count(*)
//= [[["LinkedList"],15]]
//? MATCH (:Waker)-[r:task]->(:ogo::Task) RETURN DISTINCT r.kind
//= [["raw"]]
//? MATCH (t:ogo::Task)-[:future]->()-[:session]->(:Session {user: 'unpolled'}) RETURN t.state
//= [["scheduled"]]
//? MATCH (:JoinHandle)-[r:task]->(t:ogo::Task)-[:output]->(:Result::Ok)-[:0]->(report:Report) RETURN r.owns, t.state, t.future, report.text
//= [[true,"finished",null,"not collected"]]
//? MATCH (r:Report) RETURN r.text ORDER BY r.text
//= [["collected"],["not collected"]]
struct Tasks {
    multi: Runtime,
    single: Runtime,
    local: LocalSet,
    waiting: JoinHandle<()>,
    finished: JoinHandle<Report>,
    collected: Report,
    blocking: Arc<Barrier>,
}

fn tasks() -> Box<Tasks> {
    let signal = Arc::new(Notify::new());
    let multi = Builder::new_multi_thread().worker_threads(2).max_blocking_threads(1).enable_all().build().unwrap();
    (0..4).for_each(|_| drop(multi.spawn(serve(Session::new("multi"), signal.clone()))));
    let waiting = multi.spawn(serve(Session::new("multi"), signal.clone()));
    multi.spawn(hoard(Session::new("boxed")));
    multi.spawn(listen(Session::new("listener")));
    multi.spawn(supervise());
    let finished = multi.spawn(async { Report { text: "not collected".into() } });
    let collected = multi.block_on(multi.spawn(async { Report { text: "collected".into() } })).unwrap();

    // The pool has one thread, so the second of these waits in its queue.
    let blocking = Arc::new(Barrier::new(2));
    let (barrier, blocked, queued) = (blocking.clone(), Box::new(Session::new("blocked")), Session::new("queued"));
    multi.spawn_blocking(move || block(blocked, &barrier));
    multi.spawn_blocking(move || drop(black_box(queued)));

    let (single, local) = (Builder::new_current_thread().enable_time().build().unwrap(), LocalSet::new());
    (0..3).for_each(|_| drop(single.spawn(nap(Session::new("single")))));
    (0..2).for_each(|_| drop(local.spawn_local(serve(Session::new("local"), signal.clone()))));
    local.block_on(&single, async {
        while STARTED.load(SeqCst) < 16 || !finished.is_finished() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    });
    single.spawn(nap(Session::new("unpolled")));
    Box::new(Tasks { multi, single, local, waiting, finished, collected, blocking })
}

#[inline(never)]
fn block(session: Box<Session>, barrier: &Barrier) {
    let session = black_box(session);
    STARTED.fetch_add(1, SeqCst);
    barrier.wait();
    black_box(&session);
}

// What was received is gone.
//? MATCH (m:Message) RETURN m.via, count(*), min(m.number), max(m.number) ORDER BY m.via
//= [["bounded",3,2,4],["broadcast",3,3,5],["oneshot",1,0,0],["unbounded",60,40,99],["watch",1,2,2]]
//? MATCH (:Channels)-[:bounded]->()-[:1]->(:Receiver)-[:channel]->(c) RETURN c.len, c.capacity, [m IN c.items | m.body]
//= [[3,8,["bounded 2","bounded 3","bounded 4"]]]
//? MATCH (:UnboundedReceiver)-[:channel]->(c)-[r:item]->(m) RETURN c.len, all(ok IN collect(m.number = r.index + 40) WHERE ok)
//= [[60,true]]
//? MATCH (:Channels)-[:broadcast]->()-[:0]->(:Sender)-[:channel]->(c) RETURN c.capacity, [m IN c.items | m.number]
//= [[4,[3,4,5]]]
//? MATCH (c:Channels) RETURN c.oneshot.channel.value.body, c.watch.1.channel.value.body
//= [["oneshot 0","watch 2"]]
//? MATCH (:Channels)-[:signals]->()-[:channel]->(c) RETURN c.len, c.capacity
//= [[2,5]]
struct Channels {
    signals: mpsc::Receiver<()>,
    bounded: (mpsc::Sender<Message>, mpsc::Receiver<Message>),
    unbounded: mpsc::UnboundedReceiver<Message>,
    oneshot: oneshot::Receiver<Message>,
    emptied: oneshot::Receiver<Message>,
    broadcast: (broadcast::Sender<Message>, broadcast::Receiver<Message>),
    watch: (watch::Sender<Message>, watch::Receiver<Message>),
}

fn channels() -> Box<Channels> {
    let mut bounded = mpsc::channel(8);
    (0..5).for_each(|number| bounded.0.try_send(message("bounded", number)).unwrap());
    (0..2).for_each(|_| drop(bounded.1.try_recv()));
    let (sender, mut unbounded) = mpsc::unbounded_channel();
    (0..100).for_each(|number| sender.send(message("unbounded", number)).unwrap());
    (0..40).for_each(|_| drop(unbounded.try_recv()));
    let (sender, oneshot) = oneshot::channel();
    sender.send(message("oneshot", 0)).unwrap();
    let (sender, mut emptied) = oneshot::channel();
    sender.send(message("oneshot", 1)).unwrap();
    emptied.try_recv().unwrap();
    let mut broadcast = broadcast::channel(4);
    (0..6).for_each(|number| drop(broadcast.0.send(message("broadcast", number))));
    assert!(broadcast.1.try_recv().is_err() && broadcast.1.try_recv().unwrap().number == 2);
    let watch = watch::channel(message("watch", 1));
    watch.0.send(message("watch", 2)).unwrap();
    let (sender, mut signals) = mpsc::channel(5);
    (0..3).for_each(|_| sender.try_send(()).unwrap());
    signals.try_recv().unwrap();
    Box::new(Channels { signals, bounded, unbounded, oneshot, emptied, broadcast, watch })
}

//? MATCH (l:Ledger) RETURN l.name, ogo.lock(l) ORDER BY l.name
//= [["cell",null],["contended read","read"],["contended write","write"],["free","free"],["held","write"],["read","read"]]
//? MATCH (l:Locks) RETURN l.filled.name, l.empty
//= [["cell",null]]
struct Locks {
    mutexes: [Arc<Mutex<Ledger>>; 2],
    shared: [Arc<RwLock<Ledger>>; 3],
    filled: OnceCell<Ledger>,
    empty: OnceCell<Ledger>,
    guards: Vec<Box<dyn std::any::Any>>,
}

fn locks(runtime: &Runtime) -> Box<Locks> {
    let mutexes = ["free", "held"].map(|name| Arc::new(Mutex::new(Ledger { name })));
    let shared = ["read", "contended read", "contended write"].map(|name| Arc::new(RwLock::new(Ledger { name })));
    let mut guards: Vec<Box<dyn std::any::Any>> = vec![
        Box::new(mutexes[1].clone().try_lock_owned().unwrap()),
        Box::new(shared[0].clone().try_read_owned().unwrap()),
        Box::new(shared[1].clone().try_read_owned().unwrap()),
        Box::new(shared[2].clone().try_write_owned().unwrap()),
    ];
    let (mut writer, mut reader) =
        (Box::pin(shared[1].clone().write_owned()), Box::pin(shared[2].clone().read_owned()));
    runtime.block_on(async {
        assert!(tokio::time::timeout(Duration::ZERO, &mut writer).await.is_err());
        assert!(tokio::time::timeout(Duration::ZERO, &mut reader).await.is_err());
    });
    guards.push(Box::new((writer, reader)));
    let (filled, empty) = (OnceCell::from(Ledger { name: "cell" }), OnceCell::new());
    Box::new(Locks { mutexes, shared, filled, empty, guards })
}

fn main() {
    let tasks = tasks();
    let held = Box::leak(Box::new((channels(), locks(&tasks.multi), tasks)));
    let metrics = held.2.multi.metrics();
    until(|| (0..2).all(|worker| metrics.worker_park_unpark_count(worker) % 2 == 1));
    drop(metrics);
    crates::ready("");
    black_box(held);
}
