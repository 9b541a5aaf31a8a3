//! One `blindsum gateway` process on a free loopback port.

use std::process::Command;

use super::{Cluster, Replica};

/// A gateway is called, watched and stopped just as a replica is.
pub type Gateway = Replica;

impl Cluster {
    /// Starts a gateway to these replicas, and waits until it listens.
    pub fn gateway(&self, flags: &[&str]) -> Gateway {
        self.gateway_as(self.command(), flags)
    }

    /// Starts a gateway through `command`, which is given the arguments of `blindsum`.
    pub fn gateway_as(&self, mut command: Command, flags: &[&str]) -> Gateway {
        command.args(["gateway", "--listen", "127.0.0.1:0"]).args(flags);
        let mut gateway = Gateway::stopped(&[]);
        gateway.launch(command);
        gateway
    }
}
