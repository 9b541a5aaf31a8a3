//! Owns the sockets to one replica, so that hanging up can end every one of them.
//!
//! The HTTP library leaves sockets to tasks that outlive its client: one that is still in its TLS
//! handshake, or still sending to a replica that has stopped reading. Those would close only when the
//! process exits, and so show a replica how long the result took to use. Nothing can reach such a
//! task but the runtime that it runs on. So a pool that will hang up has a runtime of its own, on a
//! thread of its own, and ends it.

use std::{sync::OnceLock, thread};

use futures_util::future::BoxFuture;
use tokio::sync::{mpsc, oneshot};

type Job = BoxFuture<'static, ()>;

pub struct Pool {
    pub http: reqwest::Client,
    /// It starts with the first request. A pool that never hangs up needs none.
    worker: Option<OnceLock<Worker>>,
}

/// The thread on which a pool's sockets live. It ends when this is dropped.
struct Worker {
    jobs: mpsc::UnboundedSender<Job>,
    /// Its sender is dropped once every socket is closed.
    ended: oneshot::Receiver<()>,
}

impl Pool {
    pub fn new(http: reqwest::Client, will_hang_up: bool) -> Self {
        Self { http, worker: will_hang_up.then(OnceLock::new) }
    }

    /// Runs `exchange` where the pool's sockets live. It gives nothing if no thread could be started.
    pub async fn run<T: Send + 'static>(
        &self,
        exchange: impl Future<Output = T> + Send + 'static,
    ) -> Option<T> {
        let Some(worker) = &self.worker else { return Some(exchange.await) };
        let (mut caller, outcome) = oneshot::channel();
        let job = async move {
            tokio::select! {
                value = exchange => drop(caller.send(value)),
                () = caller.closed() => {}
            }
        };
        worker.get_or_init(Worker::start).jobs.send(Box::pin(job)).ok()?;
        outcome.await.ok()
    }

    /// Ends every socket, whatever it is doing, and waits until they are closed.
    pub async fn close(self) {
        let Some(Worker { jobs, ended }) = self.worker.and_then(OnceLock::into_inner) else {
            return;
        };
        drop(jobs);
        let _ = ended.await;
    }
}

impl Worker {
    fn start() -> Self {
        let (jobs, queue) = mpsc::unbounded_channel();
        let (running, ended) = oneshot::channel();
        // A thread that fails to start drops the queue, which fails each request.
        let _ = thread::Builder::new().name("blindsum-link".into()).spawn(move || {
            work(queue);
            drop(running);
        });
        Self { jobs, ended }
    }
}

/// Runs jobs until the queue is closed, and then drops every task with its socket.
fn work(mut queue: mpsc::UnboundedReceiver<Job>) {
    let Ok(runtime) = tokio::runtime::Builder::new_current_thread().enable_all().build() else {
        return;
    };
    runtime.block_on(async {
        while let Some(job) = queue.recv().await {
            tokio::spawn(job);
        }
    });
    // A name lookup that hangs holds no socket to the replica, so it is not waited for.
    runtime.shutdown_background();
}
