//! A UDP relay on loopback that holds every datagram back for a fixed time, in both directions.
//!
//! Each client gets a socket of its own towards the server, so the server can tell them apart.
//! The relay shares cores with what is being timed. So where the system can, `quinn_udp` moves a
//! whole train of datagrams in one call, as QUIC's own sender does.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, IoSliceMut};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use quinn_udp::{RecvMeta, Transmit, UdpSocketState};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::retry_on_intr;

use super::background::Background;

/// Linux cuts this down to `net.core.rmem_max`, and macOS refuses much more.
const SOCKET_BUFFER: usize = 6 << 20;

/// How long an idle relay may take to notice that it should stop.
const IDLE: Duration = Duration::from_millis(20);

/// The port that clients send to.
const FRONT: usize = 0;

/// Returns the relay, and the address that stands for `server`.
pub fn start(server: SocketAddr, delay: Duration) -> Result<(Background, SocketAddr)> {
    let front = Port::open().context("cannot open a relay")?;
    let address = front.socket.local_addr()?;
    let mut relay = Relay {
        server,
        delay,
        ports: vec![front],
        clients: Vec::new(),
        held: VecDeque::new(),
        buffer: vec![0; 1 << 16],
    };
    Ok((Background::repeat(move || relay.step().context("a relay failed")), address))
}

struct Port {
    socket: UdpSocket,
    state: UdpSocketState,
}

impl Port {
    fn open() -> io::Result<Self> {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        let state = UdpSocketState::new((&socket).into())?;
        state.set_recv_buffer_size((&socket).into(), SOCKET_BUFFER)?;
        state.set_send_buffer_size((&socket).into(), SOCKET_BUFFER)?;
        Ok(Self { socket, state })
    }
}

/// Datagrams of `meta.stride` bytes each, but for the last.
struct Train {
    due: Instant,
    port: usize,
    destination: SocketAddr,
    meta: RecvMeta,
    bytes: Vec<u8>,
}

struct Relay {
    server: SocketAddr,
    delay: Duration,
    /// The front, then one for each of `clients`.
    ports: Vec<Port>,
    clients: Vec<SocketAddr>,
    /// In order of arrival, which is also the order in which they are due.
    held: VecDeque<Train>,
    buffer: Vec<u8>,
}

impl Relay {
    fn step(&mut self) -> Result<()> {
        let now = Instant::now();
        let patience = self.held.front().map_or(IDLE, |train| train.due.duration_since(now));
        let patience = patience.try_into()?;
        let readable = self.ports.iter().map(|port| PollFd::new(&port.socket, PollFlags::IN));
        let mut polled = Vec::from_iter(readable);
        retry_on_intr(|| poll(&mut polled, Some(&patience)))?;

        let ready = (0..polled.len()).filter(|&port| !polled[port].revents().is_empty());
        for port in Vec::from_iter(ready) {
            unless_blocked(self.receive(port))?;
        }
        unless_blocked(self.send_due())
    }

    /// Takes in what waits at the port, but gives way to a train that is due.
    fn receive(&mut self, port: usize) -> io::Result<()> {
        loop {
            let Port { socket, state } = &self.ports[port];
            let mut metas = [RecvMeta::default()];
            state.recv(socket.into(), &mut [IoSliceMut::new(&mut self.buffer)], &mut metas)?;
            let ([meta], now) = (metas, Instant::now());
            let (port, destination) = match port {
                FRONT => (self.port_for(meta.addr)?, self.server),
                _ => (FRONT, self.clients[port - 1]),
            };
            let bytes = self.buffer[..meta.len].to_vec();
            self.held.push_back(Train { due: now + self.delay, port, destination, meta, bytes });
            if self.held[0].due <= now {
                return Ok(());
            }
        }
    }

    fn port_for(&mut self, client: SocketAddr) -> io::Result<usize> {
        if let Some(index) = self.clients.iter().position(|&known| known == client) {
            return Ok(index + 1);
        }
        self.ports.push(Port::open()?);
        self.clients.push(client);
        Ok(self.clients.len())
    }

    fn send_due(&mut self) -> io::Result<()> {
        let now = Instant::now();
        while let Some(train) = self.held.front().filter(|train| train.due <= now) {
            let RecvMeta { len, stride, ecn, .. } = train.meta;
            let transmit = Transmit {
                destination: train.destination,
                ecn,
                contents: &train.bytes,
                segment_size: (stride < len).then_some(stride),
                src_ip: None,
            };
            let Port { socket, state } = &self.ports[train.port];
            state.try_send(socket.into(), &transmit)?;
            self.held.pop_front();
        }
        Ok(())
    }
}

fn unless_blocked(result: io::Result<()>) -> Result<()> {
    match result {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(()),
        other => Ok(other?),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DELAY: Duration = Duration::from_millis(50);

    fn socket() -> UdpSocket {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        // A lost datagram must fail the test, and not hang it.
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        socket
    }

    fn relayed_server() -> (UdpSocket, Background, SocketAddr) {
        let server = socket();
        let (relay, front) = start(server.local_addr().unwrap(), DELAY).unwrap();
        (server, relay, front)
    }

    fn receive(socket: &UdpSocket) -> (Vec<u8>, SocketAddr) {
        let mut buffer = vec![0; 1 << 16];
        let (length, sender) = socket.recv_from(&mut buffer).unwrap();
        (buffer[..length].to_vec(), sender)
    }

    /// Sends numbered datagrams over time, and checks the order and the delay of each.
    fn stream(from: &UdpSocket, via: SocketAddr, to: &UdpSocket) -> SocketAddr {
        let send = |number| {
            std::thread::sleep(DELAY / 50);
            let sent = Instant::now();
            from.send_to(&[number], via).unwrap();
            sent
        };
        let (sent, received) = std::thread::scope(|scope| {
            let sender = scope.spawn(|| Vec::from_iter((0..100).map(send)));
            let received = Vec::from_iter((0..100).map(|_| (receive(to), Instant::now())));
            (sender.join().unwrap(), received)
        });
        for (number, ((bytes, _), arrived)) in received.iter().enumerate() {
            assert_eq!(bytes, &[number as u8]);
            assert!(*arrived - sent[number] >= DELAY, "datagram {number} came early");
        }
        received[0].0.1
    }

    #[test]
    fn datagrams_are_delayed_and_keep_their_order_in_both_directions() {
        let ((server, relay, front), client) = (relayed_server(), socket());
        let back = stream(&client, front, &server);
        assert_eq!(stream(&server, back, &client), front);
        relay.stop().unwrap();
    }

    #[test]
    fn each_client_gets_its_own_replies() {
        let (server, _relay, front) = relayed_server();
        let clients = [(socket(), b"one"), (socket(), b"two")];
        for (client, name) in &clients {
            client.send_to(*name, front).unwrap();
        }
        for (bytes, sender) in [receive(&server), receive(&server)] {
            server.send_to(&bytes, sender).unwrap();
        }
        for (client, name) in &clients {
            assert_eq!(receive(client).0, *name);
        }
    }

    #[test]
    #[cfg_attr(not(target_os = "linux"), ignore = "needs a loopback that carries 64 KB")]
    fn the_largest_datagram_arrives_whole() {
        let (server, _relay, front) = relayed_server();
        let bytes = Vec::from_iter((0..=250).cycle().take(65_507));
        socket().send_to(&bytes, front).unwrap();
        assert!(receive(&server).0 == bytes);
    }

    #[test]
    #[cfg_attr(not(target_os = "linux"), ignore = "needs segmentation offload")]
    fn a_train_arrives_as_its_datagrams() {
        let (server, _relay, destination) = relayed_server();
        let contents = &Vec::from_iter(0..250);
        let train =
            Transmit { destination, ecn: None, contents, segment_size: Some(100), src_ip: None };
        let Port { socket, state } = Port::open().unwrap();
        state.try_send((&socket).into(), &train).unwrap();
        for datagram in contents.chunks(100) {
            assert_eq!(receive(&server).0, datagram);
        }
    }
}
