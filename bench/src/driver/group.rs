//! A process group that cannot outlive the driver.
//!
//! No code of the driver runs once it is killed. So the group's leader is a shell that waits on a
//! pipe from the driver, and kills the group when that pipe closes.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};

/// A group with a stopped member gets `SIGHUP` when it loses its parent.
const LEADER: &str = "trap '' HUP; read -r _; kill -s KILL -- -$$";

pub struct Group {
    leader: Child,
}

impl Group {
    pub fn new() -> Result<Self> {
        let mut shell = Command::new("sh");
        shell.args(["-c", LEADER]).stdin(Stdio::piped()).process_group(0);
        Ok(Self { leader: shell.spawn().context("cannot start sh")? })
    }

    /// What to give `process_group`, for a command to join.
    pub fn id(&self) -> i32 {
        self.leader.id().cast_signed()
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.leader.wait();
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use rustix::process::Signal;

    use super::*;

    #[test]
    fn the_end_of_a_group_kills_its_members_and_no_others() {
        let [ended, kept] = [(); 2].map(|()| Group::new().unwrap());
        let [mut member, mut other] = [&ended, &kept].map(|group| {
            Command::new("sleep").arg("60").process_group(group.id()).spawn().unwrap()
        });
        drop(ended);
        assert_eq!(member.wait().unwrap().signal(), Some(Signal::KILL.as_raw()));
        assert_eq!(other.try_wait().unwrap(), None);
        drop(kept);
        other.wait().unwrap();
    }
}
