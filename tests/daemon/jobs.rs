//! A job's way from its request to its removal.

use crate::harness::Daemon;
use crate::work::*;

#[test]
fn a_job_gives_its_rows_and_statistics() {
    let daemon = Daemon::start(&[]);
    let path = daemon.submit(roads());
    let job = daemon.reaches(&path, "done");
    assert_eq!(daemon.rows(&path, "dist"), distances());
    assert_eq!(job["stats"]["recursions"][0]["strategy"], "mra");
    assert!(job["progress"]["activity"].is_string() && job["error"].is_null(), "{job:#}");
}
