//! Workers on hosts of their own, on a network that loses packets and falls apart.
//!
//! The hosts are network namespaces, joined by a bridge in one more, where the coordinator runs.
//! None of them has a way to any other network.

use std::process::Command;

use crate::scene::*;

const HOSTS: usize = 3;

/// Its namespaces are deleted when it is dropped.
struct Network {
    names: Vec<String>,
}

impl Network {
    /// `None` where namespaces cannot be made, unless that is as root in CI.
    fn new(test: &str) -> Option<Self> {
        let name = |host| format!("deltafix-{}-{test}-{host}", std::process::id());
        let network = Self { names: (0..=HOSTS).map(name).collect() };
        let hub = &network.names[HOSTS];
        let probe = ip(&format!("netns add {hub}"));
        if let Err(why) = probe.and_then(|()| ip(&format!("netns exec {hub} nft list ruleset"))) {
            let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
            assert!(!(is_root && std::env::var("CI").is_ok_and(|ci| ci == "true")), "{why}");
            let skipped = format!("skipped the test `{test}` in network namespaces: {why}\n");
            // Unlike `eprintln`, this shows even though the test passes.
            std::io::Write::write_all(&mut std::io::stderr(), skipped.as_bytes()).unwrap();
            return None;
        }
        let mut steps = vec![
            format!("-n {hub} link add bridge0 up type bridge"),
            format!("-n {hub} address add {}/24 dev bridge0", address(HOSTS)),
        ];
        for (host, name) in network.names[..HOSTS].iter().enumerate() {
            steps.extend([
                format!("netns add {name}"),
                format!("-n {hub} link add to{host} type veth peer name wire netns {name}"),
                format!("-n {hub} link set to{host} master bridge0 up"),
                format!("-n {name} address add {}/24 dev wire", address(host)),
                format!("-n {name} link set wire up"),
            ]);
        }
        steps.iter().for_each(|step| ip(step).unwrap());
        for host in 0..HOSTS {
            network.nft(host, "add table ip faults");
            for chain in ["loss", "cut"] {
                let hook = "{ type filter hook input priority 0 ; }";
                network.nft(host, &format!("add chain ip faults {chain} {hook}"));
            }
            network.nft(host, "add rule ip faults loss numgen random mod 100 < 1 drop");
        }
        Some(network)
    }

    fn nft(&self, host: usize, line: &str) {
        ip(&format!("netns exec {} nft {line}", self.names[host])).unwrap();
    }

    fn deltafix(&self, host: usize) -> Command {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.names[host], DELTAFIX]);
        command
    }

    fn workers(&self, scene: &Scene) -> [Worker; HOSTS] {
        std::array::from_fn(|host| {
            let line = format!("worker --listen {}:7900 --key key -j 1", address(host));
            Worker::new(scene.start_as(self.deltafix(host), &line))
        })
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        self.names.iter().for_each(|name| _ = ip(&format!("netns delete {name}")));
    }
}

fn address(host: usize) -> String {
    format!("10.0.0.{}", host + 1)
}

fn ip(line: &str) -> Result<(), String> {
    match Command::new("ip").args(line.split(' ')).output() {
        Ok(output) if output.status.success() => Ok(()),
        Ok(output) => Err(format!("ip {line}: {}", String::from_utf8_lossy(&output.stderr).trim())),
        Err(error) => Err(format!("ip: {error}")),
    }
}

#[test]
fn a_worker_is_taken_back_when_a_partition_heals() {
    let Some(network) = Network::new("heals") else { return };
    let scene = Scene::new();
    let workers = network.workers(&scene);
    let line = format!("{LONG_SUM} {} {SAVING}", on(&workers));
    let mut run = scene.start_as(network.deltafix(HOSTS), &line);
    scene.await_checkpoint(&mut run);
    network.nft(1, "add rule ip faults cut drop");
    run.says("lost the");
    network.nft(1, "flush chain ip faults cut");
    run.ends().prints(&scene.answer(LONG_SUM)).says("with 3 workers, from the last checkpoint");
}

#[test]
fn a_worker_that_is_cut_off_only_from_its_peers_is_left_out() {
    let Some(network) = Network::new("peers") else { return };
    let scene = Scene::new();
    let workers = network.workers(&scene);
    let line = format!("{LONG_MIN} {} {SAVING} --stats stats.json", on(&workers));
    let mut run = scene.start_as(network.deltafix(HOSTS), &line);
    scene.await_checkpoint(&mut run);
    network.nft(0, &format!("add rule ip faults cut ip saddr != {} drop", address(HOSTS)));
    run.ends().prints(&scene.answer(LONG_MIN)).says("cannot reach each other");
    let survivors = &scene.stats()["workers"];
    assert_eq!(survivors[0]["address"], workers[1].address);
    assert_eq!(survivors[1]["address"], workers[2].address);
}
