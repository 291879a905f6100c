//! Tasks that hold and want tokio's locks, and tasks that can or cannot wake. Each function's name says what it does.

use std::future::{pending, Future};
use std::hint::black_box;
use std::pin::{pin, Pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use crates::rest::until_all_sleep;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{mpsc, oneshot, Barrier, Mutex, Notify, RwLock, Semaphore};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

const HOUR: Duration = Duration::from_secs(3600);

static LEFT: Mutex<u32> = Mutex::const_new(0);
static RIGHT: Mutex<()> = Mutex::const_new(());
static PATIENT: [Mutex<u32>; 2] = [Mutex::const_new(0), Mutex::const_new(0)];
static PASSED_ON: Mutex<u32> = Mutex::const_new(0);
static GIVEN: Mutex<u32> = Mutex::const_new(0);
static TABLE: RwLock<u32> = RwLock::const_new(0);
static POOL: Semaphore = Semaphore::const_new(2);
static SLOTS: Semaphore = Semaphore::const_new(2);
static JOINED: Mutex<u32> = Mutex::const_new(0);
static MAIN: Mutex<u32> = Mutex::const_new(0);
static BLOCKING: std::sync::Mutex<u32> = std::sync::Mutex::new(0);


async fn left_first(both: Arc<Barrier>) {
    let left = LEFT.lock().await;
    both.wait().await;
    let _right = RIGHT.lock().await; // wants the right
    black_box(&left);
}

async fn right_first(both: Arc<Barrier>) {
    let _right = RIGHT.lock().await;
    both.wait().await;
    *LEFT.lock().await += 1; // wants the left
}

/// A deadlock but for the timeout.
async fn patient(own: usize, both: Arc<Barrier>) {
    let _own = PATIENT[own].lock().await;
    both.wait().await;
    let _ = timeout(HOUR, PATIENT[1 - own].lock()).await;
}

async fn relock(again: oneshot::Receiver<()>) {
    let guard = PASSED_ON.lock().await;
    black_box(&guard);
    drop(guard);
    again.await.unwrap();
    *PASSED_ON.lock().await += 1;
}

async fn keep_passed_on() {
    let _kept = PASSED_ON.lock().await;
    sleep(HOUR).await;
}

/// The lock goes to the first in its queue, which nobody polls any more.
async fn abandon() {
    let first = GIVEN.lock().await;
    let mut forgotten = pin!(GIVEN.lock());
    let _ = timeout(Duration::ZERO, &mut forgotten).await;
    drop(first);
    *GIVEN.lock().await += 1; // waits behind its own future
}

async fn reread(again: oneshot::Receiver<()>) {
    let first = TABLE.read().await;
    again.await.unwrap();
    black_box(*TABLE.read().await + *first);
}

async fn update() {
    *TABLE.write().await += 1;
}

async fn take_two(both: Arc<Barrier>) {
    let _first = POOL.acquire().await;
    both.wait().await;
    let _second = POOL.acquire().await;
}

async fn use_slot() {
    let _slot = SLOTS.acquire().await;
    sleep(HOUR).await;
}

async fn parent() {
    let _held = JOINED.lock().await;
    tokio::spawn(child(&JOINED)).await.unwrap();
}

async fn child(lock: &Mutex<u32>) {
    *lock.lock().await += 1;
}

async fn overfill() {
    let (sender, mut receiver) = mpsc::channel(2);
    for number in 0..3 {
        sender.send(number).await.unwrap();
    }
    receiver.recv().await;
}

async fn listen_to_itself() {
    let (sender, mut receiver) = mpsc::channel::<u32>(1);
    let senders = vec![Arc::new(sender.clone()), Arc::new(sender)];
    receiver.recv().await;
    black_box(&senders);
}

async fn listen_with_timeout() {
    let (_sender, mut receiver) = mpsc::channel::<u32>(1);
    let _ = timeout(HOUR, receiver.recv()).await;
}

async fn listen_to_main(mut receiver: mpsc::Receiver<u32>, _own: mpsc::Sender<u32>) {
    receiver.recv().await;
}

async fn listen_to_peer(mut receiver: mpsc::UnboundedReceiver<u32>, peer: mpsc::UnboundedSender<u32>) {
    peer.send(receiver.recv().await.unwrap()).unwrap();
}

async fn answer_itself() {
    let (sender, receiver) = oneshot::channel::<u32>();
    sender.send(receiver.await.unwrap()).unwrap();
}

async fn notify_itself() {
    let notify = Arc::new(Notify::new());
    notify.notified().await;
    notify.notify_one();
}

async fn supervise() {
    let mut children = JoinSet::new();
    children.spawn(pending::<()>());
    children.join_next().await;
}

async fn never_reap() {
    let children: Vec<_> = (0..4).map(|_| tokio::spawn(produce())).collect();
    sleep(HOUR).await;
    black_box(&children);
}

async fn produce() -> Vec<u8> {
    vec![1; 1 << 20]
}

/// A hand-written future that polls another through a lock.
struct Relay(Arc<std::sync::Mutex<Pin<Box<dyn Future<Output = ()> + Send>>>>);

impl Future for Relay {
    type Output = ();

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        self.0.lock().unwrap().as_mut().poll(context)
    }
}

fn relay(future: impl Future<Output = ()> + Send + 'static) -> Relay {
    Relay(Arc::new(std::sync::Mutex::new(Box::pin(future))))
}

async fn relayed() {
    sleep(HOUR).await // is relayed
}

async fn block_worker() {
    tokio::task::yield_now().await;
    let _held = BLOCKING.lock().unwrap();
    std::thread::sleep(HOUR); // blocks its worker
}

fn runtime(workers: usize) -> &'static Runtime {
    Box::leak(Box::new(Builder::new_multi_thread().worker_threads(workers).enable_time().build().unwrap()))
}

fn start(runtime: &Runtime, future: impl Future<Output = ()> + Send + 'static) {
    runtime.spawn(future);
    until_all_sleep();
}

fn pair() -> (Arc<Barrier>, Arc<Barrier>) {
    let both = Arc::new(Barrier::new(2));
    (both.clone(), both)
}

fn locks(runtime: &Runtime) {
    let (one, other) = pair();
    start(runtime, left_first(one));
    start(runtime, right_first(other));
    let (one, other) = pair();
    start(runtime, patient(0, one));
    start(runtime, patient(1, other));
    let (one, other) = pair();
    start(runtime, take_two(one));
    start(runtime, take_two(other));
    (0..3).for_each(|_| start(runtime, use_slot()));

    let (go, again) = oneshot::channel();
    start(runtime, relock(again));
    start(runtime, keep_passed_on());
    go.send(()).unwrap();
    let (go, again) = oneshot::channel();
    start(runtime, reread(again));
    start(runtime, update());
    go.send(()).unwrap();

    start(runtime, abandon());
    start(runtime, parent());
    start(runtime, overfill());
}

fn main() {
    let runtime = runtime(2);
    locks(runtime);
    (0..3).for_each(|_| start(runtime, listen_to_itself()));
    start(runtime, listen_with_timeout());
    let ((sender, receiver), (weak, weakly_heard)) = (mpsc::channel(1), mpsc::channel(1));
    let senders = Box::new((sender.clone(), weak.downgrade()));
    start(runtime, listen_to_main(receiver, sender));
    start(runtime, listen_to_main(weakly_heard, weak));
    let ((to_one, one), (to_other, other)) = (mpsc::unbounded_channel(), mpsc::unbounded_channel());
    start(runtime, listen_to_peer(one, to_other));
    start(runtime, listen_to_peer(other, to_one));
    start(runtime, answer_itself());
    start(runtime, notify_itself());
    start(runtime, supervise());
    start(runtime, never_reap());
    start(runtime, relay(relay(relayed())));
    start(runtime, block_worker());
    let lone = std::thread::Builder::new().name("lone".into());
    lone.spawn(|| Builder::new_current_thread().enable_io().build().unwrap().block_on(await_listener())).unwrap();
    let blocking = std::thread::Builder::new().name("blocking".into());
    blocking.spawn(|| drop(PASSED_ON.blocking_lock())).unwrap();

    let blocked = std::thread::Builder::new().name("blocked".into());
    blocked.spawn(|| runtime.block_on(hold_in_block_on())).unwrap();
    std::thread::sleep(Duration::from_millis(20));
    until_all_sleep();
    crates::ready("");
    black_box(&senders);
}

async fn hold_in_block_on() {
    let _held = MAIN.lock().await;
    tokio::spawn(child(&MAIN)).await.unwrap(); // awaits its child
}

/// Only the operating system can wake these two.
async fn await_listener() {
    tokio::spawn(accept()).await.unwrap();
}

async fn accept() {
    tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap().accept().await.unwrap();
}
