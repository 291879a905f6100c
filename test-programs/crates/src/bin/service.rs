//! A service whose memory lies in tasks, spans, metrics and buffers. Its argument says which of them is large.

use std::collections::HashMap;
use std::future::pending;
use std::hint::black_box;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use tracing::{span, Event, Instrument, Subscriber};
use tracing_subscriber::{layer::Context, prelude::*, registry::LookupSpan, Layer};

struct Session {
    data: Vec<u8>,
}

struct Line(Vec<u8>);

async fn read_line() {
    let line = Line(vec![1; 300]);
    pending::<()>().await;
    drop(line);
}

async fn serve(session: Session) {
    let _ = tokio::time::timeout(Duration::MAX, read_line()).await; // serving
    drop(session);
}

type Peers = Arc<Mutex<HashMap<u32, Vec<u8>>>>;

async fn gossip(peers: Peers, outbox: Vec<u8>) {
    tokio::time::sleep(Duration::from_secs(3600)).await; // gossiping
    drop((peers, outbox));
}

/// It keeps a sender of its own channel, which so never closes.
async fn relay(plan: Vec<u8>) {
    let (sender, mut inbox) = tokio::sync::mpsc::channel::<u32>(1);
    inbox.recv().await;
    drop((sender, plan));
}

struct Draft {
    text: Vec<u8>,
}

async fn compose() {
    let draft = Draft { text: vec![1; 100] };
    tokio::task::yield_now().await;
    std::thread::sleep(Duration::MAX); // composing
    drop(draft);
}

struct SpanBuffer {
    events: Vec<String>,
}

struct Exporter;

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Exporter {
    fn on_new_span(&self, _: &span::Attributes<'_>, id: &span::Id, context: Context<'_, S>) {
        context.span(id).unwrap().extensions_mut().insert(SpanBuffer { events: Vec::new() });
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let span = context.event_span(event).unwrap();
        let mut extensions = span.extensions_mut();
        let events = &mut extensions.get_mut::<SpanBuffer>().unwrap().events;
        events.push(format!("{:<200}", events.len()));
    }
}

struct Settings {
    motto: Vec<u8>,
}

fn main() {
    let mode = std::env::args().nth(1).unwrap_or_default();
    let many = |wanted: &str, count: u32| if mode == wanted { count } else { 1 };
    tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Exporter)).unwrap();
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_time().build().unwrap();

    let connection = tracing::info_span!("connection");
    (0..many("span", 5000)).for_each(|_| connection.in_scope(|| tracing::info!("frame")));
    tracing::info_span!("request").in_scope(|| tracing::info!("sent"));
    runtime.spawn(serve(Session { data: vec![1; 1000] }).instrument(connection));

    let peers = Peers::new(Mutex::new((0..many("peers", 1000)).map(|peer| (peer, vec![1; 1000])).collect()));
    (0..many("tasks", 200) + 1).for_each(|_| _ = runtime.spawn(gossip(peers.clone(), vec![1; 5000])));
    drop(peers);
    (0..many("stuck", 200)).for_each(|_| _ = runtime.spawn(relay(vec![1; 5000])));

    let samples = |name: String, count: u32| (metrics::Key::from_name(name), vec![0.5_f64; count as usize]);
    let mut histograms = HashMap::from([samples("request_seconds".into(), many("metric", 100_000))]);
    histograms.insert(metrics::Key::from_static_name("batch_seconds"), vec![0.5; 10]);

    let header = |_| Bytes::from(vec![1; if mode == "slices" { 1 << 16 } else { 8 }]).slice(..8);
    let headers: Vec<_> = (0..many("slices", 20)).map(header).collect();

    let jobs: Vec<_> = (0..many("jobs", 20)).map(|_| runtime.spawn(async { vec![1_u8; 50_000] })).collect();
    while !jobs.iter().all(|job| job.is_finished()) {
        std::thread::yield_now();
    }
    runtime.spawn(compose());

    runtime.block_on(async {
        let settings = Settings { motto: vec![1; 100] };
        tokio::time::sleep(Duration::from_millis(300)).await;
        let _ = tokio::task::spawn_blocking(|| crates::ready("")).await;
        drop(settings);
    });
    black_box((&histograms, &headers, &jobs));
    std::process::exit(0);
}
